"""Data as a counting process: N, Y, the intensity, the compensator and the martingale."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.options import checks_types
from lifestats.data.risk_sets import RiskSets
from lifestats.data.sample import Sample, load_sample
from lifestats.data.ties import are_tied, count_before, count_up_to, rank_times
from lifestats.data.validation import Floats
from lifestats.display import style
from lifestats.display.expressions import Joined, Substituted
from lifestats.display.numbers import as_given, number
from lifestats.display.report import Equation, Heading, Report, Table, Text
from lifestats.display.result import Result, to_plain
from lifestats.errors import InputError
from lifestats.inference.distributions import critical_z
from lifestats.inference.results import Grouped
from lifestats.lifetimes.fitting import LifetimeFit
from lifestats.lifetimes.model import Lifetime
from lifestats.lifetimes.rates import rate
from lifestats.multistate.processes import theory
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Label
from lifestats.symbolic.notation import by_name, exact, positive

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PANELS = {
    "count": "Events",
    "at_risk": "At risk, Y(t)",
    "intensity": "Intensity",
    "martingale": "Martingale, M(t)",
}


@dataclass(frozen=True, repr=False, eq=False)
class CountingProcess(Result):
    """The events so far and the number at risk, set against a hazard."""

    name: str
    is_fitted: bool
    notes: tuple[str, ...]
    hazard: Any
    cumulative_hazard: Any = field(repr=False)
    sample: Sample = field(repr=False)
    risk: RiskSets = field(repr=False)
    knots: Floats = field(repr=False)

    @property
    def dropped(self) -> int:
        """How many rows were left out."""
        return self.sample.dropped

    def _total(self, times: Floats) -> Floats:
        return compiled(self.cumulative_hazard)(t=times)

    def at(self, times: Any) -> pd.DataFrame:
        """N, Y, the intensity, the compensator and the martingale, exactly, at any times."""
        wanted, knots, risk = validation.query_times(times), self.knots, self.risk
        inside, totals = wanted.clip(knots[0], knots[-1]), self._total(knots)
        # Y is constant from each entry or exit to the next, so there the integral is Y times H.
        between = risk.at_risk_at(knots[1:])
        reached = np.r_[0, np.cumsum(between * np.diff(totals))]
        last = np.maximum(count_before(knots, inside) - 1, 0)
        compensator = reached[last] + np.r_[between, 0][last] * (self._total(inside) - totals[last])
        count = np.r_[0, np.cumsum(risk.events)][count_up_to(risk.time, wanted)]
        at_risk = np.where(wanted < knots[0], 0, risk.at_risk_at(wanted))
        intensity, present = np.zeros(wanted.size), at_risk > 0
        intensity[present] = (
            theory.martingale()
            .up_to("intensity")
            .compiled(Y=at_risk[present], h=compiled(self.hazard)(t=inside[present]))
        )
        columns = {"count": count, "at_risk": at_risk, "intensity": intensity}
        left_over = np.where(are_tied(count, compensator), 0.0, count - compensator)
        columns |= {"compensator": compensator, "martingale": left_over}
        return pd.DataFrame(columns, pd.Index(wanted, name="time"))

    @property
    def table(self) -> pd.DataFrame:
        """The processes at every time at which someone has an event or leaves."""
        return self.at(self.risk.time)

    @property
    def residuals(self) -> pd.Series:
        """Each row's own martingale at its exit: its event less its cumulative hazard."""
        response = self.sample.response
        entered = 0 if response.entry is None else self._total(response.entry)
        values = response.event - (self._total(response.time) - entered)
        return pd.Series(values, self.sample.frame.index, name="martingale")

    def plot(self, ax: "Axes | None" = None, *, show: str = "count") -> "Axes":
        """``"count"`` with its compensator, ``"at_risk"``, ``"intensity"`` or ``"martingale"``."""
        ax = style.axes(
            ax, self.sample.time_label, PANELS[validation.choice(show, "panel", PANELS)]
        )
        knots = self.knots[np.unique(np.linspace(0, self.knots.size - 1, 4000).astype(int))]
        # A point just to each side of every knot makes the jumps upright.
        margin = 1e-8 * np.abs(knots) + 1e-9 * np.ptp(knots)
        smooth = np.linspace(knots[0], knots[-1], 200)[1:]
        path = self.at(np.unique(np.r_[knots[1:] - margin[1:], knots + margin, smooth]))
        label = {"count": "Count, N(t)", "martingale": "M(t)"}.get(show)
        ax.plot(path.index, path[show], label=label, **style.line_style(0))
        if show == "count":
            ax.plot(path.index, path["compensator"], label="Compensator", **style.line_style(1))
        if show == "martingale":
            ax.axhline(0, color=style.GUIDE, linewidth=1)
            if not self.is_fitted:
                reach = critical_z(0.95) * np.sqrt(path["compensator"])
                look: Any = {"color": style.GUIDE, "alpha": style.BAND_OPACITY, "linewidth": 0}
                ax.fill_between(path.index, -reach, reach, label="Pointwise 95% range", **look)
        else:
            ax.set_ylim(bottom=0)
        ax.set_xlim(left=knots[0])
        if show == "count" or (show == "martingale" and not self.is_fitted):
            ax.legend(frameon=False, loc="upper left")
        return ax

    def plot_panels(self) -> Any:
        """All four pictures in one figure; returns their axes."""
        from matplotlib import pyplot

        _, grid = pyplot.subplots(2, 2, figsize=(9, 6.4), layout="constrained", sharex=True)
        return [self.plot(ax, show=show) for ax, show in zip(grid.flat, PANELS, strict=True)]

    def _shown(self) -> Any:
        return self.hazard.xreplace(
            {r: r.evalf(6) for r in self.hazard.atoms() if r.is_Rational and r.q > 12}
        )

    def summary(self) -> Report:
        source = "The fitted hazard is " if self.is_fitted else "The hazard is "
        table = self.table.rename(columns={"count": "N", "at_risk": "Y"})
        return Report(
            Heading(self.name),
            Text(source, self._shown(), "."),
            Table.of(table, index="time"),
            self.notes,
        )

    def explain(self) -> Report:
        knots, (size, rise) = self.knots, positive("Y Delta")
        end, last = knots[-1], self.at(knots[-1]).iloc[0]
        pieces = zip(self.risk.at_risk_at(knots[1:7]), np.diff(self._total(knots[:7])), strict=True)
        terms: list[Any] = [Substituted(size * rise, {"Y": y, "Delta": h}) for y, h in pieces]
        verdict = (
            "The hazard was fitted to these data, which pulls the end of M toward 0. Look instead "
            "at its path: a long rise is a stretch with more events than the hazard allows for."
            if self.is_fitted
            else f"If the hazard is right, M has mean 0 and a standard deviation of about "
            f"{number(np.sqrt(last['compensator']))}, the square root of the compensator."
        )
        return Report(
            theory.martingale().summary(),
            self.summary(),
            "Between entries and exits Y is constant, so the compensator adds up the rise in the "
            f"cumulative hazard times Y. At the end, time {as_given(end)}:",
            Equation(
                Label("Lambda"),
                Joined("+", terms + [...] * (knots.size > 7) or [0]),
                last["compensator"],
            ),
            f"That many events were expected and {number(last['count'], 7)} were seen. {verdict}",
            "Conventions: N counts the events up to and at t; Y counts those at risk just before "
            "t.",
        )

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"table": to_plain(self.table)}


@checks_types
def counting_process(
    response: Any,
    data: Any = None,
    *,
    hazard: Any = None,
    parameters: Mapping[str, Any] | None = None,
    weights: Any = None,
) -> Any:
    """The counting process of the data, with its compensator; with groups, one for each.

    `hazard` is a number, a formula in ``t`` or a `Lifetime` (with its `parameters`), or a fitted
    lifetime model. By default it is the constant rate of all the data together. For recurrent
    events, give a row for each spell: ``Surv(start, stop, event)``.

    >>> counting_process("1, 2+, 4", hazard=0.5).at(3).to_numpy()
    array([[ 1. ,  1. ,  0.5,  3. , -2. ]])
    """
    sample = load_sample(response, data, weights=weights)
    times = sample.response
    if times.entry is not None and not (hazard is None or isinstance(hazard, Real)):
        remedy = "A hazard that varies starts at time 0: shift the times."
        sample.rows.refuse(times.entry < 0, "the entry time is {}", remedy, times.entry)
    is_fitted = hazard is None or isinstance(hazard, LifetimeFit)
    if parameters is not None and (is_fitted or isinstance(hazard, Real)):
        raise InputError("parameters= goes with a formula or a Lifetime. Leave it out.")
    if hazard is None:
        hazard = rate(times, weights=sample.weights).value
    functions = _functions(hazard, parameters, float(times.time.max()))
    build = partial(_build, is_fitted, functions)
    if (groups := sample.groups()) is None:
        return build(sample, "Counting process", sample.notes)
    members = {
        label: build(
            replace(sample.take(rows), dropped=0), f"Counting process, {groups.describe(label)}", ()
        )
        for label, rows in groups.members()
    }
    return Grouped(members, sample.notes, dropped=sample.dropped)


def _functions(hazard: Any, parameters: Any, last: float) -> tuple[Any, Any]:
    """The hazard and the cumulative hazard, in t alone."""
    if isinstance(hazard, Real):
        constant = exact(validation.scalar(hazard, "hazard", 0, closed=True))
        return constant, constant.integrate(positive("t"))
    if isinstance(hazard, LifetimeFit):
        hazard, parameters = hazard.model, hazard.params
    model = hazard if isinstance(hazard, Lifetime) else Lifetime(hazard=hazard)
    values = model.checked(parameters)
    if not np.isfinite(model.at(last, values)["cumulative_hazard"].iloc[0]):
        raise InputError(
            f"Under this hazard no one lasts until {as_given(last)}, but someone did. Change it."
        )
    first, second = (
        each.xreplace(
            {symbol: exact(values[name]) for name, symbol in by_name(each).items() if name != "t"}
        )
        for each in (model.hazard, model.cumulative_hazard)
    )
    return first, second


def _build(
    is_fitted: bool, functions: tuple[Any, Any], sample: Sample, name: str, notes: tuple[str, ...]
) -> CountingProcess:
    response = sample.response
    knots = rank_times(np.r_[0.0 if response.entry is None else response.entry, response.time])[0]
    return CountingProcess(name, is_fitted, notes, *functions, sample, RiskSets.of(sample), knots)
