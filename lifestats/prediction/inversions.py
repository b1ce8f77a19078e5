"""Sums over the pairs that two orderings disagree on, in n log n time and linear memory."""

from typing import Any

import numpy as np

from lifestats.data.sorting import Positions
from lifestats.data.validation import Floats

_IN_CACHE = 2**14
_PAIR_BY_PAIR = 8


def sum_later_lower(ranks: Positions, weights: Floats) -> Floats:
    """For each element, the total weight of those that come after it and rank below it.

    `ranks` is a permutation. The pairs that straddle the middle rank are one running sum; the rest
    lie within the lower or the upper half, and each half is the same problem again.

    >>> sum_later_lower(np.array([2, 0, 3, 1]), np.array([1.0, 10, 100, 1000]))
    array([1010.,    0., 1000.,    0.])
    """
    if ranks.size <= _IN_CACHE:
        return _all_halves_at_once(ranks, weights)
    middle = 1 << (ranks.size - 1).bit_length() - 1
    is_low = ranks < middle
    low, high = np.flatnonzero(is_low), np.flatnonzero(~is_low)
    totals = suffix_sums(weights * is_low)
    totals[low] = sum_later_lower(ranks[low], weights[low])
    totals[high] += sum_later_lower(ranks[high] - middle, weights[high])
    return totals


def suffix_sums(values: Any) -> Floats:
    """The sum of each element and all after it, along the last axis."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def _all_halves_at_once(ranks: Positions, weights: Floats) -> Floats:
    """Padded to a power of two, the halves are all one size, and can be the rows of a matrix."""
    size = width = 1 << (ranks.size - 1).bit_length()
    padded = np.r_[ranks, ranks.size : size].astype(np.int16)
    weights, totals = np.r_[weights, np.zeros(size - ranks.size)], np.zeros(size)
    while width > _PAIR_BY_PAIR:
        is_low = padded & (width // 2) == 0
        is_high = ~is_low
        totals += (suffix_sums((weights * is_low).reshape(-1, width)).ravel()) * is_high
        order = np.concatenate([is_low.nonzero()[0], is_high.nonzero()[0]])
        padded, weights, totals = padded.take(order), weights.take(order), totals.take(order)
        width //= 2
    places, masses, sums = (x.reshape(-1, width).T.copy() for x in (padded, weights, totals))
    for gap in range(1, width):
        sums[:-gap] += masses[gap:] * (places[gap:] < places[:-gap])
    by_rank = np.empty(size)
    by_rank[places.astype(np.intp)] = sums
    return by_rank[ranks]
