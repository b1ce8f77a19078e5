"""Hazards that compete for one life: when it leaves, and by which cause."""

from collections.abc import Mapping
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import sympy

from lifestats.data import validation
from lifestats.data.options import checks_types
from lifestats.display.expressions import plain
from lifestats.display.numbers import percent
from lifestats.display.report import Equation, Heading, Report, Table, Text
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.inference.resampling import generator
from lifestats.lifetimes.model import Lifetime
from lifestats.lifetimes.theory.functions import t
from lifestats.multistate import plots
from lifestats.multistate.causes import MOST_CAUSES, describe, position
from lifestats.multistate.parameters import checked_values
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.integration import integrate
from lifestats.symbolic.notation import REAL, Domain, assumed, fresh, with_domains
from lifestats.symbolic.working import Working

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Values = Mapping[str, Any] | None


class CompetingHazards(Result):
    """A hazard for each cause: a number, a formula in ``t``, or a `Lifetime`.

    Letters with the same name are the same parameter, whichever cause they appear in.

    >>> CompetingHazards({"death": "mu", "lapse": "nu"}).probability("death")
    mu/(mu + nu)
    """

    @checks_types
    def __init__(self, hazards: Mapping[Any, Any]) -> None:
        if not isinstance(hazards, Mapping) or not 0 < len(hazards) <= MOST_CAUSES:
            raise InputError(
                f"Give a hazard for each of 1 to {MOST_CAUSES} causes, as in "
                '{"death": 0.01, "lapse": "a + b*t"}.'
            )
        self._models = {cause: _lifetime(cause, each) for cause, each in hazards.items()}
        self.causes = tuple(hazards)
        self.domains: dict[str, Domain] = {}
        for model in self._models.values():
            for name, domain in model.domains.items():
                known = self.domains.get(name, REAL)
                lower, upper = max(known.lower, domain.lower), min(known.upper, domain.upper)
                self.domains[name] = Domain.read((lower, upper), name)
        ends = (each.definition.end for each in self._models.values())
        self._end = with_domains(sympy.Min(*ends), self.domains)

    @cached_property
    def derivation(self) -> Derivation:
        """The steps from the hazards to each cause's incidence and its eventual chance."""
        work = Working("Competing hazards", domains=self.domains)
        hazards, totals = (
            [with_domains(getattr(each, name), self.domains) for each in self._models.values()]
            for name in ("hazard", "cumulative_hazard")
        )
        u, survival = fresh("u", *hazards, positive=True), sympy.Function("S")
        rates = [sympy.Function(f"h_{j + 1}") for j in range(len(hazards))]
        for rate, hazard, cause in zip(rates, hazards, self.causes, strict=True):
            work.define(rate(t), hazard, f"The hazard of {describe(cause)}.")
        reason = "Hazards add. Integrate their sum for the chance that no cause has struck by t."
        total = sympy.Integral(sum(rate(u) for rate in rates), (u, 0, t))
        left = sympy.exp(-sympy.collect(sympy.Add(*totals), t))
        work.record(survival(t), sympy.exp(-total), left, reason)
        steps = {
            "F": (t, "To leave by a cause at u is to survive all until u, and then meet that one."),
            "pi": (self._end, "Over all time, this is the chance that each is the cause."),
        }
        for letter, (upper, reason) in steps.items():
            for j, rate in enumerate(rates):
                body = hazards[j].subs(t, u) * left.subs(t, u)
                # A blind search seldom finds what the rules miss here, and takes seconds to fail.
                value = integrate(sympy.Integral(body, (u, 0, upper)), self.domains, search=False)
                source = sympy.Integral(rate(u) * survival(u), (u, 0, upper))
                work.record(f"{letter}_{j + 1}", source, value, reason)
        return work.finish()

    def _step(self, letter: str, cause: Any) -> sympy.Expr:
        return self.derivation[f"{letter}_{position(cause, self.causes, 'cause') + 1}"]

    @property
    def survival(self) -> sympy.Expr:
        """The chance that no cause has struck by time t."""
        return self.derivation["S"]

    @cached_property
    def first_exit(self) -> Lifetime:
        """The time to the first exit as a lifetime, with its mean, quantiles and the rest."""
        total = sympy.Add(*(self._step("h", each) for each in self.causes))
        end = self._end if self._end.is_finite else None
        return Lifetime(hazard=total, assume=self.domains, limiting_age=end)

    def incidence(self, cause: Any) -> sympy.Expr:
        """The chance of leaving by this cause by time t; an integral if it has no closed form."""
        return self._step("F", cause)

    def probability(self, cause: Any) -> sympy.Expr:
        """The chance that this cause is the one that strikes first."""
        return self._step("pi", cause)

    def share(self, cause: Any) -> sympy.Expr:
        """The chance that an exit at time t is due to this cause."""
        return self._step("h", cause) / sympy.Add(*(self._step("h", j) for j in self.causes))

    def without(self, cause: Any) -> "CompetingHazards":
        """The model with one cause removed, and the other hazards left as they were."""
        position(cause, self.causes, "cause")
        if len(self.causes) == 1:
            raise InputError(f"{cause!r} is the only cause. Keep at least one.")
        return CompetingHazards({j: each for j, each in self._models.items() if j != cause})

    def probabilities(self, parameters: Values = None) -> pd.Series:
        """The chance that each cause strikes first, as numbers."""
        values = checked_values(parameters, self.domains)
        chances = [float(compiled(self.probability(each))(**values)) for each in self.causes]
        return pd.Series(chances, pd.Index(self.causes, name="cause"), name="probability")

    def at(self, times: Any, parameters: Values = None) -> pd.DataFrame:
        """Each cause's cumulative incidence, and the survival from all, at some times."""
        wanted, values = Lifetime.times_asked(times), checked_values(parameters, self.domains)
        inside = wanted < compiled(self._end)(**values)
        columns = {}
        for cause in self.causes:
            columns[cause] = np.zeros(wanted.size)
            columns[cause][inside] = compiled(self.incidence(cause))(**values, t=wanted[inside])
            if not inside.all():
                columns[cause][~inside] = compiled(self.probability(cause))(**values)
        left = np.zeros(wanted.size)
        left[inside] = compiled(self.survival)(**values, t=wanted[inside])
        frame = pd.DataFrame(columns, pd.Index(wanted, name="time"))
        frame.insert(len(columns), "survival", left, allow_duplicates=True)
        return frame

    def simulate(
        self, size: int, parameters: Values = None, *, seed: Any = None, closing_time: Any = None
    ) -> pd.DataFrame:
        """Start one clock for each cause, and keep the first to ring. Cause 0 is censored."""
        values, stream = checked_values(parameters, self.domains), generator(seed)
        rings = [
            model.simulate(
                size,
                {name: values[name] for name in model.domains},
                seed=stream,
                closing_time=closing_time,
            )
            for model in self._models.values()
        ]
        times = np.array([each["time"] for each in rings])
        first = times.argmin(axis=0)
        rang = np.choose(first, [each["event"] for each in rings]).astype(bool)
        causes = pd.Series([*self.causes, 0]).to_numpy()[np.where(rang, first, -1)]
        return pd.DataFrame({"time": times.min(axis=0), "cause": causes})

    def plot(
        self, ax: "Axes | None" = None, *, until: float | None = None, parameters: Values = None
    ) -> "Axes":
        """The incidences, stacked; by default, until nearly all who will leave have left."""
        if until is None:
            trials = np.geomspace(1e-9, 1e12, 400)
            gone = 1 - self.at(trials, parameters).iloc[:, -1].to_numpy()
            until = trials[np.argmax(gone >= 0.99 * gone[-1])]
        frame = self.at(np.linspace(0, validation.scalar(until, "last time", 0), 201), parameters)
        shares = {describe(cause): frame.iloc[:, j] for j, cause in enumerate(self.causes)}
        return plots.stack(ax, frame.index, shares, "Time", rest="no event yet")

    def summary(self) -> Report:
        rows = {"cause": self.causes, "hazard": [self._step("h", each) for each in self.causes]}
        if self.domains:
            chances = [self.probability(each) for each in self.causes]
            found: Any = [
                Text(f"The chance that {describe(cause)} comes first is ", chance, ".")
                for cause, chance in zip(self.causes, chances, strict=True)
            ]
            return Report(Heading("Competing hazards"), Table(rows), found, assumed(self.domains))
        table = Table(rows | {"chance of being first": self.probabilities()})
        survival = Equation(sympy.Function("S")(t), self.survival)
        return Report(Heading("Competing hazards"), table, survival)

    def explain(self) -> Report:
        is_open = any(self.probability(each).has(sympy.Integral) for each in self.causes)
        meaning = None
        if not self.domains:
            chances = self.probabilities().items()
            listed = ", ".join(f"{percent(p)} by {describe(cause)}" for cause, p in chances)
            meaning = f"In the long run the cohort leaves {listed}."
        return Report(
            self.derivation.summary(),
            "An integral with no closed form is done by quadrature." if is_open else None,
            meaning,
        )

    def to_dict(self) -> dict[str, Any]:
        names = {"hazard": "h", "incidence": "F", "probability": "pi"}
        causes = {
            str(cause): {name: plain(self._step(letter, cause)) for name, letter in names.items()}
            for cause in self.causes
        }
        return {"survival": plain(self.survival), "causes": causes}


def _lifetime(cause: Any, hazard: Any) -> Lifetime:
    if cause == 0 or not np.isscalar(cause):
        raise InputError(f"A cause cannot be called {cause!r}. Use a word, or a number from 1 up.")
    if isinstance(hazard, Lifetime):
        return hazard
    if isinstance(hazard, Real):
        validation.scalar(hazard, f"hazard of {describe(cause)}", 0)
    try:
        return Lifetime(hazard=hazard)
    except InputError as error:
        raise InputError(f"For {describe(cause)}: {error}") from None
