"""Quantiles of a survival curve: by inverting its band, from its slope, and by the bootstrap."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import sympy

from lifestats.data.risk_sets import RiskSets
from lifestats.data.validation import choice, scalar
from lifestats.display.numbers import as_given, number, percent
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.errors import InputError
from lifestats.inference.intervals import explain_limits, limits
from lifestats.inference.results import Estimate
from lifestats.nonparametric import theory, theory_summaries
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Label

if TYPE_CHECKING:
    from lifestats.nonparametric.survival_curve import SurvivalCurve

# A long product of fractions can land a rounding error away from a level such as 1/2.
_TOLERANCE = 1e-10
NOT_REACHED = "not reached"


@dataclass(frozen=True, repr=False, eq=False)
class BandQuantile(Estimate):
    """A quantile whose limits come from the band, and owe nothing to its rough standard error."""

    def sentence(self) -> str:
        return Estimate.sentence(replace(self, se=math.nan))


def height_for(p: Any) -> float:
    """The height of the curve when a share `p` have had the event."""
    return 1 - scalar(p, "quantile's probability", 0, 1)


def name_for(p: float) -> str:
    """``Median`` or ``25% quantile``."""
    return "Median" if p == 0.5 else f"{percent(p)} quantile"


def first_at_or_below(heights: Any, height: float) -> int | None:
    """The first position at which `heights` has fallen to `height`, if it ever does."""
    reached = heights <= height * (1 + _TOLERANCE)
    return int(reached.argmax()) if reached.any() else None


def step_crossing(times: Any, heights: Any, height: float, rule: str, end: float) -> float:
    """The time at which a step function, followed until `end`, falls to `height`."""
    first = first_at_or_below(heights, height)
    if first is None:
        return math.inf
    if rule == "first":
        return float(times[first])
    passed = first_at_or_below(heights, height * (1 - 2 * _TOLERANCE))
    return float(times[first] + (end if passed is None else times[passed])) / 2


def quantile(curve: "SurvivalCurve", p: float, rule: str, method: str, window: Any) -> Estimate:
    """See `SurvivalCurve.quantile`."""
    height, table = height_for(p), curve.table
    choice(rule, "rule for quantiles", ("first", "midpoint"))
    choice(method, "method for a quantile's interval", ("band", "slope"))
    window = None if window is None else scalar(window, "window", 0, 1)
    # Where the curve has reached zero it has no band, and so says nothing of the upper limit.
    upper = np.where(table["estimate"] > 0, table["upper"], 1.0)
    value, low, high = (
        curve._crossing(np.asarray(each), height, rule)
        for each in (table["estimate"], table["lower"], upper)
    )
    chord = _chord(curve, height, window)
    error = compiled(sympy.sqrt(theory_summaries.quantile_variance().result))
    se = float(error(**chord)) if chord else math.nan
    if method == "slope":
        if not chord:
            raise InputError(
                f"The curve has no slope with a standard error at height {number(height)}: it "
                'never falls so far, or falls straight to 0. Use method="band".'
            )
        low, high = limits(value, se, curve.level)
        low = max(low, min(curve.start, 0.0))
    notes = curve._quantile_notes(value)
    if method == "slope" and window is None:
        notes += (
            "A slope between neighbouring event times is so rough that this interval misses too "
            "often. Prefer the band's interval, or give window=0.1.",
        )
    return (Estimate if method == "slope" else BandQuantile)(
        value,
        se,
        low,
        high,
        name_for(p),
        curve.level,
        method="from the slope" if method == "slope" else "",
        notes=notes,
        dropped=curve.dropped,
        infinite_means=NOT_REACHED,
        working=partial(_explain, curve, height, rule, method, chord, value, se),
    )


def _chord(curve: "SurvivalCurve", height: float, window: float | None) -> dict[str, float]:
    """The two points that give the slope at a height, and the variance of the curve there."""
    times = np.r_[curve.start, curve.table["time"]]
    heights = np.r_[1.0, curve.table["estimate"]]
    index = first_at_or_below(heights, height)
    if not index or not (se := curve.table["se"].iloc[index - 1]) > 0:
        return {}
    before, after = index - 1, min(index + 1, times.size - 1)
    if window is not None:
        before = max(int(np.count_nonzero(heights >= (height + window) * (1 - _TOLERANCE))) - 1, 0)
        after = first_at_or_below(heights, height - window) or times.size - 1
    if times[before] == times[after]:
        return {}
    points = {"t_1": times[before], "S_1": heights[before], "t_2": times[after]}
    return points | {"S_2": heights[after], "V": se**2}


def _only_zero_is_below(curve: "SurvivalCurve", height: float) -> bool:
    below = curve.table["estimate"][curve.table["upper"] <= height]
    return len(below) > 0 and not below.any()


def _explain(
    curve: "SurvivalCurve",
    height: float,
    rule: str,
    method: str,
    chord: dict[str, float],
    value: float,
    se: float,
) -> Report:
    level, derivation = number(height), theory_summaries.quantile_variance()
    found = f"The curve never falls to {level}, so the quantile is not reached."
    if math.isfinite(value):
        found = f"The curve falls to {level} at time {as_given(value)}."
    return Report(
        Heading(f"Where the curve falls to {level}"),
        Table.of(curve.table[["time", "estimate", "lower", "upper"]]),
        found,
        f"The convention is the first time with S at or below {level}."
        if rule == "first"
        else f"Where S is flat at {level}, the convention is the middle of the flat.",
        f"The interval holds the times at which the band for S contains {level}: it runs from "
        "where the lower limit of S falls that far to where the upper limit does."
        if method == "band"
        else None,
        "Where the curve is 0 it has no band, so that row's limits of 0 do not close the interval."
        if method == "band" and _only_zero_is_below(curve, height)
        else None,
        Report(
            Heading("The standard error, from the slope"),
            derivation.working(),
            Equation(Label("Var"), derivation.substituted(**chord), se * se),
            Equation(Label("se"), se),
            "A slope between two near points is rough, and so is this standard error; window= "
            "sets the points further apart.",
        )
        if chord
        else None,
        explain_limits("t", value, se, curve.level, "plain") if method == "slope" else None,
    )


class QuantileResampler:
    """Draws one bootstrap sample of a Kaplan-Meier curve's subjects, and gives its quantile.

    Like subjects are pooled, so the answer depends neither on the order of the rows nor on
    whether they were repeated or weighted.
    """

    def __init__(self, risk: RiskSets, height: float, rule: str) -> None:
        self.height, self.rule = height, rule
        keys = 2 * (risk.first_slot * len(risk) + risk.exit_slot) + risk.event
        members, kinds = pd.factorize(keys, sort=True)
        self.counts = np.bincount(members, risk.weights)
        if np.any(self.counts % 1) or not 2 <= self.counts.sum() < 2**53:
            raise InputError(
                "The bootstrap draws whole subjects, and needs two or more. Give more rows, or "
                "weights that are whole numbers."
            )
        # Slots stand in for times, and an entry lies just before the first slot at risk.
        first, last = np.divmod(kinds // 2, len(risk))
        entry = None if risk.entry is None else first - 0.5
        self.risk, self.times = RiskSets(last * 1.0, kinds % 2 == 1, entry=entry), risk.time

    def __call__(self, stream: np.random.Generator) -> float:
        size, risk = self.counts.sum(), self.risk
        drawn = stream.multinomial(int(size), self.counts / size).astype(float)
        events, end = (
            risk.sum_exits(drawn * risk.event),
            self.times[risk.exit_slot[drawn > 0].max()],
        )
        steps = events > 0
        factor = theory.kaplan_meier_factor().compiled
        heights = np.cumprod(factor.unchecked(d=events[steps], n=risk.sum_at_risk(drawn)[steps]))
        return step_crossing(self.times[steps], heights, self.height, self.rule, end)
