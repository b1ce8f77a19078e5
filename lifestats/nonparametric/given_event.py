"""Survival among those who have the event at all."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from lifestats.data.ties import count_up_to
from lifestats.data.validation import Floats, scalar
from lifestats.display.expressions import Substituted
from lifestats.display.numbers import as_given, number, percent
from lifestats.display.report import Equation, Heading, Report, Table, Text
from lifestats.display.words import OwnWords
from lifestats.errors import InputError
from lifestats.nonparametric import theory_summaries
from lifestats.nonparametric.survival_curve import SurvivalCurve, with_band
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Label

if TYPE_CHECKING:
    from lifestats.nonparametric.product_limit import KaplanMeier


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class GivenEvent(SurvivalCurve):
    """The chance that the event comes after each time, given that it comes by time `by`."""

    by: float
    whole: "KaplanMeier" = field(repr=False)

    def _variance_of_sum(self, coefficients: Floats) -> float:
        derivation, count = theory_summaries.given_event(), len(self.table)
        heights = self.whole.table["estimate"].to_numpy()
        points = {"S": heights[:count], "S_e": heights[count - 1]}
        own, last = (compiled(derivation[each])(**points) for each in "ab")
        chained = np.zeros(heights.size)
        chained[:count] = coefficients * own
        chained[count - 1] += coefficients @ last
        return self.whole._variance_of_sum(chained)

    def explain(self) -> Report:
        derivation, inputs = theory_summaries.given_event(), _inputs(self.whole, len(self.table))
        row = max(int(np.count_nonzero(self.table["estimate"] > 0.5)) - 1, 0)
        worked = []
        if len(self.table) > 1:
            values = {k: v[row] if np.ndim(v) else v for k, v in inputs.items()}
            time, estimate, se = self.table.iloc[row][["time", "estimate", "se"]]
            worked = [
                Heading(f"Worked at time {as_given(time)}"),
                Equation(Label("S_c"), Substituted(derivation["S_c"], values), estimate),
                Equation(Label("Var"), derivation.substituted(**values), se**2),
                Text(
                    f"Of those who have the event by time {as_given(self.by)}, an estimated "
                    f"{percent(estimate)} have it after time {as_given(time)}."
                ),
            ]
        return Report(
            Heading(self.name),
            derivation.working(),
            Text(
                "Two points on the curve have covariance ",
                theory_summaries.survival_covariance().result,
                ".",
            ),
            OwnWords(
                f"Here t* = {as_given(self.by)}, S_e = {number(inputs['S_e'])} and "
                f"V_e = {number(inputs['V_e'])}."
            ),
            Table.of(self.table),
            worked,
            self.median.sentence(),
            self.notes,
        )


def _inputs(curve: "KaplanMeier", count: int) -> dict[str, Any]:
    """What the formulas need at each of the first `count` steps but the last, which is t*."""
    heights, spreads = curve.table["estimate"].to_numpy(), curve.table["se"].to_numpy() ** 2
    inputs = {"S": heights[: count - 1], "V": spreads[: count - 1]}
    inputs |= {"S_e": heights[count - 1], "V_e": spreads[count - 1]}
    return inputs | {"C": theory_summaries.survival_covariance().compiled(**inputs)}


def given_event(curve: "KaplanMeier", by: Any) -> GivenEvent:
    """See `KaplanMeier.given_event`."""
    times = curve.table["time"].to_numpy()
    if not times.size:
        raise InputError("There are no events to condition on. Give data with at least one.")
    by = float(times[-1]) if by is None else scalar(by, "time by which the event happens")
    count = min(int(count_up_to(times, by)), int(np.count_nonzero(curve.table["estimate"])) + 1)
    if not count:
        raise InputError(
            f"No event happens by time {as_given(by)}. Choose {as_given(times[0])} or later."
        )
    derivation, inputs = theory_summaries.given_event(), _inputs(curve, count)
    survival = np.r_[compiled(derivation["S_c"])(**inputs), 0.0]
    se = np.r_[np.sqrt(np.maximum(derivation.compiled(**inputs), 0)), 0.0]
    columns = {"time": times[:count], "unconditional": curve.table["estimate"].to_numpy()[:count]}
    return GivenEvent(
        table=with_band(columns, survival, se, curve.level, curve.interval),
        name=f"{curve.name}, given the event by time {as_given(by)}",
        level=curve.level,
        notes=curve.notes,
        start=curve.start,
        end=by,
        time_label=curve.time_label,
        dropped=curve.dropped,
        by=by,
        whole=curve,
    )
