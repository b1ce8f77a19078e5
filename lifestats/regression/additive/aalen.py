"""Aalen's additive hazards model: its cumulative coefficients, their tests and their plots."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.design import Design
from lifestats.data.sample import Sample, load_sample
from lifestats.data.validation import Floats
from lifestats.display import style
from lifestats.display.numbers import counted, number, percent
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result, to_plain
from lifestats.errors import FitError, InputError, no_such_key
from lifestats.inference.curve import Curve, Curves
from lifestats.inference.distributions import confidence, two_sided_p
from lifestats.inference.intervals import limits
from lifestats.inference.newton import invert
from lifestats.inference.results import Test
from lifestats.regression.additive import theory
from lifestats.regression.additive.steps import LeastSquaresSteps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PREDICTED = 20_000_000  # Rows times events.


def additive_hazards(
    formula: Any,
    data: Any = None,
    *,
    weights: Any = None,
    least_at_risk: int | None = None,
    level: float = 0.95,
) -> "AdditiveFit":
    """Aalen's model: the hazard is b_0(t) + b_1(t) x_1 + ..., and each b may be any function.

    What is estimated is the integral of each b. An event time is used if the covariates of those
    at risk are not collinear and they number `least_at_risk`, by default three for each covariate.

    >>> data = {"time": [1, 2, 3, 4, 5], "died": [1, 1, 0, 0, 0], "x": [1, 0, 1, 0, 0]}
    >>> fit = additive_hazards("Surv(time, died) ~ x", data)
    >>> fit["x"].table["estimate"].round(4).tolist()
    [0.5, 0.1667]
    """
    level, sample = confidence(level), load_sample(formula, data, weights=weights)
    design = Design.of(sample, intercept=True)
    if not design.names:
        raise InputError("The formula leaves nothing to estimate. Add a term, or remove the 0.")
    if least_at_risk is None:
        least_at_risk = 3 * (len(design.names) - design.coding.has_intercept)
    least = validation.count(least_at_risk, "least number at risk")
    steps, notes = LeastSquaresSteps.of(sample, design, least), list(sample.notes)
    if steps.skipped.size:
        first, last = number(steps.skipped[0]), number(steps.skipped[-1])
        notes.append(
            f"No step is estimated at {counted(steps.skipped.size, 'event time')} "
            f"({first if first == last else f'between {first} and {last}'}), where fewer than "
            f"{least} are at risk or their covariates are collinear."
        )
    if sample.weights is not None:
        notes.append("The weights are taken as sampling weights: each row is one subject.")
    return AdditiveFit(level, sample.dropped, tuple(notes), sample, design, steps)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CumulativeCoefficient(Curve):
    """The integral of a coefficient. Its slope is the hazard that one unit of the column adds."""

    quantity: ClassVar[str] = "Cumulative coefficient"

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """The curve and its pointwise band, over a line at zero."""
        ax = super().plot(ax, **options)
        ax.axhline(0, color=style.GUIDE, linewidth=1)
        ax.autoscale(axis="y")
        return ax


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class AdditiveHazard(CumulativeCoefficient):
    """One subject's cumulative hazard. Nothing in the model stops it from falling."""

    quantity: ClassVar[str] = "Cumulative hazard"


@dataclass(frozen=True, repr=False, eq=False)
class AdditiveFit(Result):
    """``fit["age"]`` is a column's cumulative coefficient, as a `Curve`."""

    level: float
    dropped: int
    notes: tuple[str, ...]
    sample: Sample = field(repr=False)
    design: Design = field(repr=False)
    steps: LeastSquaresSteps = field(repr=False)

    @property
    def names(self) -> list[str]:
        """The coefficients' names."""
        return list(self.design.names)

    @property
    def effects(self) -> list[str]:
        """The names of all but the intercept."""
        return self.names[self.design.coding.has_intercept :]

    def __getitem__(self, name: str) -> CumulativeCoefficient:
        if not isinstance(name, str) or name not in self.names:
            raise no_such_key("coefficient", name, map(repr, self.names))
        columns = np.eye(len(self.names))[self.names.index(name)]
        return self._curve(CumulativeCoefficient, f"Cumulative coefficient of {name}", columns)

    def _curve(self, kind: Any, name: str, columns: Floats) -> Any:
        steps, entry = self.steps, self.sample.response.entry
        total, variance = steps.accumulated(columns)
        lower, upper = limits(total, np.sqrt(variance), self.level)
        counts = {"time": steps.time, "at_risk": steps.at_risk, "events": steps.events}
        values = {"estimate": total, "se": np.sqrt(variance), "lower": lower, "upper": upper}
        return kind(
            table=pd.DataFrame(counts | values),
            name=name,
            level=self.level,
            notes=self.notes,
            start=0.0 if entry is None else float(entry.min()),
            end=float(steps.time[-1]),
            time_label=self.sample.time_label,
        )

    def at(self, times: Any) -> pd.DataFrame:
        """Every cumulative coefficient at these times, indexed by term and time."""
        return pd.concat({name: self[name].at(times) for name in self.names}, names=["term"])

    def cumulative_hazard(self, rows: Any) -> Curves:
        """A curve for each new row, indexed by its position."""
        columns = self.design.code(rows)
        if len(columns) > max(_MOST_PREDICTED // self.steps.place.size, 10):
            raise InputError(f"{len(columns):,} curves are too many to hold. Give fewer rows.")
        curves = {
            place: self._curve(AdditiveHazard, f"Cumulative hazard of row {place}", each)
            for place, each in enumerate(columns)
        }
        return Curves(curves, title="row")

    def _weighted_steps(self, weights: str) -> Floats:
        steps = self.steps
        is_aalen = validation.choice(weights, "test weight", ("aalen", "at-risk")) == "aalen"
        return (
            steps.by_event * (steps.precision if is_aalen else steps.at_risk[:, None])[steps.place]
        )

    def _statistics(self, weights: str) -> pd.DataFrame:
        moves = self._weighted_steps(weights)
        total = moves.sum(axis=0)
        se = np.sqrt(theory.step_variance().compiled.unchecked(c=moves, y=1).sum(axis=0))
        # Steps that are zero but for rounding, as when a group has no events, are no evidence.
        natural = np.abs(self.steps.by_event) * self.design.scale
        is_flat = natural.max(axis=0) <= 1e-10 * natural.max()
        z = np.divide(total, se, out=np.zeros(se.size), where=~is_flat)
        columns = {"statistic": total, "se": se, "z": z, "p_value": two_sided_p(z)}
        return pd.DataFrame(columns, pd.Index(self.names, name="term"))

    @property
    def table(self) -> pd.DataFrame:
        """Each cumulative coefficient at the last time, and Aalen's test that it is always zero."""
        last = self.at(self.steps.time[-1]).droplevel("time")
        return last.join(self._statistics("aalen")[["z", "p_value"]])

    def test(self, term: str | None = None, *, weights: str = "aalen") -> Test:
        """Test that a term, or by default every term, adds nothing to the hazard at any time.

        The statistic adds up the steps, weighted by their precision or by the number ``"at-risk"``.
        """
        if not self.effects:
            raise InputError("The model has no covariates to test. Put some after the ~.")
        known = {name: [place] for place, name in enumerate(self.names)} | dict(self.design.terms)
        places = [self.names.index(name) for name in self.effects]
        if term is not None:
            term = f"C({term})" if f"C({term})" in known else term
            places = list(known[validation.choice(term, "term", known)])
        moves, table = self._weighted_steps(weights)[:, places], self._statistics(weights)
        sizes = np.linalg.norm(moves, axis=0)
        if not sizes.all() or np.linalg.matrix_rank(moves / sizes, 1e-7) < len(places):
            raise FitError("There are too few events to test these together. Test fewer terms.")
        total = moves.sum(axis=0)
        return Test.chi_square(
            total @ invert(moves.T @ moves) @ total,
            len(places),
            table.iloc[places],
            name="Test of additive effects",
            null=f"{term} adds nothing to the hazard"
            if term
            else "no covariate adds to the hazard",
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """A panel for each coefficient, of which the first is returned.

        Given axes, it draws the covariates' curves together there.
        """
        if ax is not None:
            for name in self.effects or self.names:
                self[name].plot(ax, label=name)
            return ax
        from matplotlib import pyplot

        across = 2 if len(self.names) == 4 else min(len(self.names), 3)
        down = -(-len(self.names) // across)
        figure = pyplot.figure(figsize=(max(3.4 * across, 6), 3.4 * down), layout="constrained")
        for place, name in enumerate(self.names, 1):
            self[name].plot(figure.add_subplot(down, across, place)).set_title(style.literal(name))
        return figure.axes[0]

    def _estimates(self) -> Report:
        try:
            overall = f"Test of every covariate: {self.test().sentence()}" if self.effects else None
        except FitError as error:
            overall = str(error)
        table = self.table
        shown = table.drop(columns="p_value").assign(
            p=["<0.0001" if p < 1e-4 else number(p, 2) for p in table["p_value"]]
        )
        return Report(
            f"The cumulative coefficients at time {number(self.steps.time[-1])}, with "
            f"{percent(self.level)} limits. Each z tests the whole curve, by a sum of its steps "
            "weighted by their precision.",
            Table.of(shown, index="term", longest=None),
            overall,
        )

    def _opening(self) -> Report:
        events, rows = counted(self.steps.place.size, "event"), counted(len(self.sample), "row")
        return Report(Heading("Aalen's additive hazards model"), f"{events} used, among {rows}.")

    def summary(self) -> Report:
        return Report(self._opening(), self._estimates(), self.notes)

    def explain(self) -> Report:
        steps, derivations = self.steps, (theory.least_squares(), theory.step_variance())
        curves = {name: self[name].table["estimate"].to_numpy() for name in self.names}
        columns = {"time": steps.time, "n": steps.at_risk, "d": steps.events}
        # The last steps rest on few subjects, so the sentences speak of the middle event.
        middle = int(np.sort(steps.place)[steps.place.size // 2])
        return Report(
            self._opening(),
            ((Heading(each.title), each.working()) for each in derivations),
            Heading("The steps"),
            Table(
                columns | {f"b: {k}": np.diff(v, prepend=0) for k, v in curves.items()}, longest=12
            ),
            Heading("Estimates"),
            self._estimates(),
            Heading("What they mean") if self.effects else None,
            (
                f"By time {number(steps.time[middle])}, each unit more of {name} has "
                f"{'added' if curves[name][middle] >= 0 else 'taken away'} "
                f"{number(abs(curves[name][middle]), 3)} in cumulative hazard."
                for name in self.effects
            ),
            "Read a plot by its slope, which is the hazard added at that time: a straight line is "
            "a constant effect, and a flat stretch is none.",
            self.notes,
        )

    def to_dict(self) -> dict[str, Any]:
        curves = {name: self[name].table for name in self.names}
        return super().to_dict() | to_plain({"table": self.table, "curves": curves})
