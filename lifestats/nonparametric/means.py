"""The area under a survival curve: the mean and the restricted mean."""

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lifestats.data.ties import count_before
from lifestats.data.validation import scalar
from lifestats.display.numbers import as_given, number
from lifestats.display.report import Heading, Report, Table
from lifestats.inference.intervals import explain_limits, limits
from lifestats.inference.results import Estimate

if TYPE_CHECKING:
    from lifestats.nonparametric.survival_curve import SurvivalCurve


def restricted_mean(curve: "SurvivalCurve", horizon: Any) -> Estimate:
    """See `SurvivalCurve.restricted_mean`."""
    heights = curve.table["estimate"].to_numpy()
    first = curve.table["time"].iloc[0] if heights.size else 0.0
    return _area(curve, scalar(horizon, "horizon", min(first, 0.0)))


def _area(curve: "SurvivalCurve", horizon: float) -> Estimate:
    heights = curve.table["estimate"].to_numpy()
    opening, widths = curve._widths(horizon)
    # Squares of very large or very small times would leave the range of floating point.
    unit = widths.max(initial=0.0) or 1.0
    value, se = opening + widths @ heights, unit * math.sqrt(curve._variance_of_sum(widths / unit))
    notes = list(curve._area_notes(horizon))
    if count_before(np.array([curve.end]), horizon) and (not heights.size or heights[-1] > 0):
        notes.append(
            f"Follow-up ends at {as_given(curve.end)}; from there to the horizon the curve is "
            "taken to stay level, which the data cannot show. Choose an earlier horizon."
        )
    if curve.start > 0:
        notes.append(f"This is for those who survive to time {as_given(curve.start)}.")
    lower = upper = math.nan
    if math.isnan(se):
        notes.append("This curve has no covariances, so the area has no standard error.")
    else:
        lower, upper = np.clip(limits(value, se, curve.level), min(curve.start, 0.0), horizon)
    name = f"Restricted mean to {as_given(horizon)}"
    working = partial(_explain, curve, horizon, value, se)
    rest: dict[str, Any] = {"notes": tuple(notes), "working": working, "dropped": curve.dropped}
    return Estimate(value, se, lower, upper, name, curve.level, **rest)


def mean(curve: "SurvivalCurve") -> Estimate:
    """See `SurvivalCurve.mean`."""
    heights = curve.table["estimate"].to_numpy()
    area = _area(curve, curve.end)
    if heights.size and heights[-1] == 0:
        return replace(area, name="Mean")
    note = (
        f"The curve is still at {number(heights[-1] if heights.size else 1)} when follow-up ends "
        f"at {as_given(curve.end)}. The area so far is {number(area.value)}, and the rest could be "
        "any size. Report a restricted mean or the median."
    )
    rest: dict[str, Any] = {"notes": (note,), "infinite_means": "out of reach"}
    return Estimate(math.inf, math.nan, math.nan, math.nan, "Mean", curve.level, **rest)


def _explain(curve: "SurvivalCurve", horizon: float, value: float, se: float) -> Report:
    opening, widths = curve._widths(horizon)
    used, table = widths > 0, curve.table
    heights, spans = np.r_[1.0, table["estimate"][used]], np.r_[opening, widths[used]]
    columns = {"time": np.r_[0.0, table["time"][used]], "S": heights, "width": spans}
    return Report(
        Heading(f"The area under the curve up to {as_given(horizon)}"),
        "A mean lifetime is the area under its survival curve. Stopping at a horizon gives the "
        "mean time lived before it. Multiply each height by the width of time that it stands for.",
        Table(columns | {"area": heights * spans}),
        f"The areas add up to {number(value)}.",
        curve._explain_variance(widths),
        None if math.isnan(se) else explain_limits("mu", value, se, curve.level, "plain"),
    )
