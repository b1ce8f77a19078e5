"""The one rule for when two times are the same: they agree to ten significant figures."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifestats.data.sorting import Positions, count_distinct, search, sort_with_order

TOLERANCE = 1e-10


def are_tied(first: Any, second: Any) -> Any:
    """Whether finite times differ by no more than rounding, as 0.1 + 0.2 and 0.3 do."""
    with np.errstate(invalid="ignore"):
        return np.abs(first - second) <= TOLERANCE * np.minimum(np.abs(first), np.abs(second))


def count_up_to(sorted_times: NDArray[np.float64], times: Any) -> Any:
    """How many of `sorted_times` are before, or tied with, each of `times`."""
    return search(sorted_times, times * (1 + TOLERANCE * np.sign(times)), side="right")


def count_before(sorted_times: NDArray[np.float64], times: Any) -> Any:
    """How many of `sorted_times` are before, and not tied with, each of `times`."""
    return search(sorted_times, times * (1 - TOLERANCE * np.sign(times)), side="left")


class Ranking:
    """The `distinct` times in order, and each element's place among them."""

    def __init__(self, times: NDArray[np.float64]) -> None:
        self._firsts = None
        if counted := count_distinct(times):
            self.distinct, self.ranks = counted[0].astype(float), counted[1]
            return
        order, ordered = sort_with_order(times)
        is_new = np.ones(times.size, dtype=bool)
        if ordered[0] >= 0:  # `are_tied`, for times that are in order and need no absolute values.
            np.greater(np.diff(ordered), TOLERANCE * ordered[:-1], out=is_new[1:])
        else:
            is_new[1:] = ~are_tied(ordered[1:], ordered[:-1])
        repeats = np.flatnonzero(~is_new)
        self.distinct, self._firsts = ordered[is_new], order[is_new]
        self._repeats, self._repeat_ranks = order[repeats], repeats - np.arange(1, repeats.size + 1)

    @cached_property
    def ranks(self) -> Positions:
        """Each element's place in `distinct`."""
        ranks = np.empty(self.distinct.size + self._repeats.size, dtype=np.intp)
        ranks[self._firsts] = np.arange(self.distinct.size)
        ranks[self._repeats] = self._repeat_ranks
        return ranks

    def total(self, values: Any) -> NDArray[np.float64]:
        """At each distinct time, the sum of `values` over its elements. None counts them."""
        if self._firsts is None:
            return np.bincount(self.ranks, values, self.distinct.size).astype(float, copy=False)
        # Where most times stand alone, fetching values is far quicker than adding them in.
        if values is None:
            totals, rest = np.ones(self.distinct.size), 1.0
        else:
            totals, rest = values.take(self._firsts), values[self._repeats].astype(float)
            totals = totals.astype(float, copy=False)
        np.add.at(totals, self._repeat_ranks, rest)
        return totals


def rank_times(times: NDArray[np.float64]) -> tuple[NDArray[np.float64], Positions]:
    """The distinct times in order, and each element's place among them."""
    ranking = Ranking(times)
    return ranking.distinct, ranking.ranks
