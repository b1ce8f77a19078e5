"""A solved design: its sizes, its power and its effect, explained, plotted and simulated."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import sympy

from lifestats.data import validation
from lifestats.display import style
from lifestats.display.numbers import counted, number, percent
from lifestats.display.report import Equation, Heading, Report
from lifestats.display.result import Result
from lifestats.display.words import OwnWords
from lifestats.epidemiology.proportions import proportion
from lifestats.errors import InputError
from lifestats.inference.distributions import confidence
from lifestats.inference.resampling import replicate
from lifestats.inference.results import Estimate
from lifestats.symbolic.derivation import Derivation, Label
from lifestats.symbolic.worked import worked
from lifestats.trials.equation import PowerEquation, Solution, polynomial, real_roots
from lifestats.trials.theory import power as theory

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from matplotlib.axes import Axes

# One simulated trial: from a random generator, the groups' sizes and the design's values, to z.
Trial = Callable[[np.random.Generator, tuple[int, ...], Mapping[str, float]], float]
_MOST_REPLICATES = 1_000_000


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Result):
    """A size, a power and an effect, of which `solved_for` was found from the other two.

    `groups` are the numbers to recruit, and `analysed` those left after withdrawal. `exact` is the
    size before any rounding. `achieved_power` is at the rounded size. `effect` is the value of the
    design's parameter, such as the second proportion or the hazard ratio.
    """

    name: str
    solved_for: str
    groups: tuple[int, ...] | None
    analysed: tuple[int, ...] | None
    events: int | None
    exact: float
    power: float
    achieved_power: float
    effect: float
    alpha: float
    sides: int
    withdrawal: float
    values: Mapping[str, float]
    solution: Solution = field(repr=False)
    rounding: Report = field(repr=False)
    trial: Trial | None = field(repr=False)
    notes: tuple[str, ...] = ()

    @property
    def per_group(self) -> int:
        """The number to recruit to the first group, and with equal allocation to each."""
        return self._recruits()[0]

    @property
    def total(self) -> int:
        """The number to recruit in all."""
        return sum(self._recruits())

    @property
    def table(self) -> pd.DataFrame:
        """The power at sizes up to twice this one, as `power_curve` gives it."""
        return self.power_curve()

    def _recruits(self) -> tuple[int, ...]:
        if self.groups is None:
            raise InputError(
                "Events become subjects only once the chance of an event is known. Give "
                "event_probability, survival, or median with accrual and follow_up."
            )
        return self.groups

    @property
    def _equation(self) -> PowerEquation:
        return self.solution.equation

    def to_dict(self) -> dict[str, Any]:
        sizes = {"per_group": self.per_group, "total": self.total} if self.groups else {}
        return super().to_dict() | sizes

    def _sizes(self) -> str:
        parts = [] if self.events is None else [counted(self.events, "event")]
        if self.groups and len(self.groups) == 1:
            parts.append(counted(self.total, "subject"))
        elif self.groups:
            first, second = self.groups
            split = f"{first} a group" if first == second else f"groups of {first} and {second}"
            parts.append(f"{split} ({self.total} in all)")
        return " among ".join(parts)

    def summary(self) -> Report:
        equation = self._equation
        effect = equation.describe(self.effect)
        if self.solved_for == "size":
            finding = f"To detect {effect} with power {percent(self.power)} takes {self._sizes()}."
        elif self.solved_for == "power":
            finding = (
                f"With {self._sizes()}, the power to detect {effect} is {percent(self.power)}."
            )
        else:
            finding = (
                f"With {self._sizes()}, a power of {percent(self.power)} is reached at {effect}."
            )
        others = (
            f"{dict(equation.words).get(name, name)} = {number(value, 6)}"
            for name, value in self.values.items()
            if name != equation.parameter.name and (name, value) != ("r", 1)
        )
        settings = [
            f"{'two' if self.sides == 2 else 'one'}-sided at {percent(self.alpha)}",
            *others,
        ]
        if self.withdrawal:
            settings.append(f"{percent(self.withdrawal)} are expected to withdraw")
        return Report(
            Heading(self.name), finding, f"The test is {'; '.join(settings)}.", self.notes
        )

    def explain(self) -> Report:
        solution, given = self.solution, self.solution.given
        tail = percent(self.alpha / self.sides)
        points = (
            f"z_alpha = {number(given['z_alpha'])} has {tail} of the normal distribution above it"
        )
        if self.solved_for != "power":
            points += f", and z_beta = {number(given['z_beta'])} has {percent(self.power)} below it"
        steps, found = _worked_solution(solution)
        probability = Equation(Label("power"), sympy.Function("Phi")(theory.z_beta), self.power)
        return Report(
            theory.power_equation().summary(),
            steps.summary(),
            OwnWords(f"Here {points}:"),
            found,
            probability if self.solved_for == "power" else None,
            self.rounding,
            self.summary(),
            "As is usual, rejections in the wrong direction are not counted in the power."
            if self.sides == 2
            else None,
        )

    def power_curve(self, *, sizes: Any = None, effects: Any = None) -> pd.DataFrame:
        """The power at other `sizes` (as analysed) or at other `effects`; by default, at sizes up
        to twice this one.
        """
        equation, given = self._equation, dict(self.solution.given)
        given["n"] = math.ceil(self.exact) if self.solved_for == "size" else self.exact
        if sizes is not None and effects is not None:
            raise InputError("Give sizes or effects, not both: a curve varies one of them.")
        if effects is None:
            chosen = np.linspace(0.02, 2, 100) * given["n"] if sizes is None else sizes
            heading, name, points = "size", "n", validation.numbers(chosen, "size")
            validation.Rows.of(chosen).refuse(
                points <= 0, "the size is {}", "Give more than 0.", points
            )
        else:
            heading, name = "effect", equation.parameter.name
            points = validation.numbers(effects, "effect")
            bad = ~equation.is_possible(given | {name: points})
            validation.Rows.of(effects).refuse(
                bad, f"{name} cannot be {{}}", "Leave it out.", points
            )
        return pd.DataFrame({heading: points, "power": equation.power(given | {name: points})})

    def plot(self, ax: "Axes | None" = None, *, against: str = "size") -> "Axes":
        """The power against ``"size"`` or ``"effect"``, with this plan marked."""
        equation = self._equation
        if validation.choice(against, "axis", ("size", "effect")) == "size":
            curve, here, words = self.power_curve(), self.exact, equation.size_name
        else:
            null, name = equation.null_value(self.solution.given), equation.parameter.name
            grid = null + np.linspace(-1.7, 1.7, 201) * (self.effect - null)
            grid = grid[equation.is_possible(self.solution.given | {name: grid})]
            if self.sides == 1:
                grid = grid[(grid - null) * (self.effect - null) >= 0]
            curve, here, words = self.power_curve(effects=grid), self.effect, equation.effect_name
        ax = style.axes(ax, words[:1].upper() + words[1:] if " " in words else words, "Power")
        ax.plot(curve[against].to_numpy(), curve["power"].to_numpy(), **style.line_style(0))
        ax.axhline(self.power, color=style.GUIDE, linewidth=0.8, linestyle=":")
        ax.scatter([here], [self.power], color=style.COLOURS[1], zorder=3)
        ax.set_ylim(0, 1.02)
        return ax

    def simulate(
        self,
        replicates: int = 2000,
        *,
        seed: Any = None,
        executor: "Executor | None" = None,
        level: float = 0.95,
    ) -> Estimate:
        """The share of simulated trials of this size, after withdrawal, that detect the effect."""
        if self.trial is None:
            raise InputError(
                "This design does not say how to simulate a trial. Give it "
                "trial=function(random, sizes, values), which returns one trial's z statistic."
            )
        level = confidence(level)
        validation.count(replicates, "number of replicates", 2, most=_MOST_REPLICATES)
        values = dict(self.values) | ({} if self.events is None else {"events": self.events})
        task = partial(_one_trial, self.trial, self.analysed or (), values)
        z = np.array(replicate(task, replicates, seed, executor), float)
        if self.sides == 1:
            z = z * self._equation.sign(self.solution.given)
        detected = (np.abs(z) if self.sides == 2 else z) > self.solution.given["z_alpha"]
        return replace(proportion(int(detected.sum()), z.size, level=level), name="Simulated power")


def _worked_solution(solution: Solution) -> tuple[Derivation, Any]:
    """The derivation that gave the missing quantity, and its working on the numbers."""
    steps, label, given = solution.derivation, solution.label, solution.given
    if steps is not None and steps.steps[-1].name == label:
        return steps, worked(label, steps, **given)
    parameter, size = solution.equation.parameter, theory.size(solution.equation.design)
    if steps is None:
        how = Report(
            f"No algebra gives {label} alone, so find numerically the value at which this formula "
            f"gives n = {number(given['n'], 7)}:"
        )
    else:
        quartic = polynomial(steps, parameter, given)
        coefficients = ", ".join(number(float(each), 7) for each in quartic.all_coeffs())
        how = Report(
            f"From the highest power down, F then has the coefficients {coefficients}. Its real "
            f"roots are {', '.join(map(number, real_roots(quartic)))}. Take the one on the side "
            "asked for that fits the power equation itself, and check it against the size:"
        )
    return steps or size, (how, Equation(Label(label), given[label]), worked("n", size, **given))


def _one_trial(
    trial: Trial, sizes: tuple[int, ...], values: Mapping[str, float], random: np.random.Generator
) -> float:
    z = trial(random, sizes, values)
    if not isinstance(z, Real) or math.isnan(z):
        raise InputError(f"A simulated trial gave {z!r}. Have it return one number, its z.")
    return float(z)
