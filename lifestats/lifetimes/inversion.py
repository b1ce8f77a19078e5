"""The times at which a cumulative hazard reaches given heights."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lifestats.data.validation import scalar
from lifestats.symbolic.compiler import compiled

if TYPE_CHECKING:
    from lifestats.lifetimes.model import Lifetime

_STRIDE = 16.0
_LARGEST = 1e290


def probability(p: Any) -> float:
    """A quantile's probability, checked."""
    return scalar(p, "quantile's probability", 0, 1)


def quantile(model: "Lifetime", p: float, values: Mapping[str, float]) -> float:
    """The time by which a share `p` have had the event."""
    time = float(times_at(model, -np.log1p([-p]), values)[0])
    model.require_valid(values, time if np.isfinite(time) else None)
    return time


def times_at(model: "Lifetime", heights: Any, values: Mapping[str, float]) -> Any:
    """The least t with H(t) at or above each height; infinity where H never gets there."""
    function = compiled(model.cumulative_hazard)
    end = min(float(compiled(model.definition.end)(**values)), _LARGEST)

    def total(times: Any) -> Any:
        # A formula that has overflowed, or passed the limiting age, is above every height.
        found = function.unchecked(**values, t=times)
        return np.where(np.isnan(found) | ((times >= end) & (end < _LARGEST)), np.inf, found)

    low = high = min(1.0, end / 2)
    while low > 1 / _LARGEST and total(low) >= heights.min():
        low /= _STRIDE
    while high < end and total(high) < heights.max():
        high = min(high * _STRIDE * max(1.0, high**0.25), end)
    grid = np.geomspace(low, high, 2000)
    places = np.searchsorted(np.maximum.accumulate(total(grid)), heights)
    below, above = grid[(places - 1).clip(0, grid.size - 1)], grid[places.clip(0, grid.size - 1)]
    for _ in range(52):
        middle = (below + above) / 2
        reached = total(middle) >= heights
        below, above = np.where(reached, below, middle), np.where(reached, middle, above)
    return np.where(places == grid.size, np.inf, above)
