"""Putting long columns in order, by counting their digits instead of comparing them.

NumPy orders 16-bit integers by counting, at much the same speed on any processor. Its comparison
sorts take two to four times as long on a million values.
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Positions = NDArray[np.intp]

_DIGIT = 16  # Bits.
_LONG = 20_000  # Values, from which an array is too long to search at random.
_SHORT = 1000  # Values, up to which comparing is the quicker.


def is_in_order(values: NDArray[Any]) -> bool:
    """Whether the values never fall. A glance at the first few usually settles it."""
    return all((part[1:] >= part[:-1]).all() for part in (values[:_SHORT], values))


def stable_order(codes: NDArray[np.integer[Any]]) -> Positions:
    """The positions that put whole numbers from 0 in order. Equal ones keep their order.

    >>> stable_order(np.array([70_000, 3, 70_000, 0]))
    array([3, 1, 0, 2])
    """
    if codes.size <= _SHORT:
        return np.argsort(codes, kind="stable")
    if is_in_order(codes):
        return np.arange(codes.size)
    width = int(codes.max()).bit_length()
    order = np.argsort(codes.astype(np.uint8 if width <= 8 else np.uint16), kind="stable")
    for shift in range(_DIGIT, width, _DIGIT):
        digits = (codes >> shift).astype(np.uint16).take(order)
        order = order.take(np.argsort(digits, kind="stable"))
    return order


def inverse(order: Positions) -> Positions:
    """Where each element stands in `order`."""
    places = np.empty_like(order)
    places[order] = np.arange(order.size)
    return places


def sort_with_order(values: NDArray[np.float64]) -> tuple[Positions, NDArray[np.float64]]:
    """The positions that put finite values in order, and the values in that order."""
    if values.size <= _SHORT:
        order = np.argsort(values, kind="stable")
        return order, values.take(order)
    if is_in_order(values):
        return np.arange(values.size), values.copy()
    codes = _leading_bits(values)
    order = stable_order(codes)
    ordered = values.take(order)
    if not is_in_order(ordered):
        # Values that share a code are neighbours by now, but may be out of order among themselves.
        codes = codes.take(order)
        alike = codes[1:] == codes[:-1]
        places = np.flatnonzero(np.r_[alike, False] | np.r_[False, alike])
        mended = places[np.argsort(ordered[places], kind="stable")]
        order[places], ordered[places] = order[mended], ordered[mended]
    return order, ordered


def search(ordered: NDArray[Any], values: Any, side: Literal["left", "right"] = "left") -> Any:
    """`numpy.searchsorted`. In a long array, values taken in order find their way in the cache."""
    if min(ordered.size, np.size(values)) < _LONG or np.ndim(values) != 1:
        return np.searchsorted(ordered, values, side)
    values = np.asarray(values)
    if is_in_order(values):
        return np.searchsorted(ordered, values, side)
    order = stable_order(_leading_bits(values.astype(float, copy=False)))
    places = np.empty_like(order)
    places[order] = np.searchsorted(ordered, values.take(order), side)
    return places


def rank_codes(codes: NDArray[np.int64]) -> tuple[NDArray[np.int64], Positions]:
    """The distinct whole numbers from 0 in order, and each element's place among them."""
    if counted := count_distinct(codes):
        return counted
    order = stable_order(codes)
    ordered = codes.take(order)
    is_new = np.r_[True, ordered[1:] != ordered[:-1]]
    places = np.empty_like(order)
    places[order] = np.cumsum(is_new) - 1
    return ordered[is_new], places


def _leading_bits(values: NDArray[np.float64]) -> NDArray[np.uint32]:
    """Two digits that never fall as the value rises: its own bits, read as an integer."""
    bits = (values + 0.0).view(np.int64)  # The addition makes a copy, and turns -0.0 into 0.0.
    if bits.min() < 0:
        bits ^= (bits >> 63) & np.iinfo(np.int64).max
        bits >>= 1  # So that the range fits.
    bits -= bits.min()
    bits >>= max(int(bits.max()).bit_length() - 2 * _DIGIT, 0)
    return bits.astype(np.uint32)


def count_distinct(values: NDArray[Any]) -> tuple[NDArray[np.intp], Positions] | None:
    """The distinct values in order and each element's place among them, with no sorting.

    This is for whole numbers within a modest range, such as days or group codes. For anything else
    it returns None.
    """
    low, high = float(values.min()), float(values.max())
    if high - low > 4 * values.size or max(-low, high) >= 1e10 or values[0] % 1:
        return None
    offsets = values.astype(np.intp)
    if values.dtype.kind == "f" and not (offsets == values).all():
        return None
    offsets -= int(low)
    seen = np.bincount(offsets) > 0
    places = offsets if seen.all() else (np.cumsum(seen) - 1).take(offsets)
    return np.flatnonzero(seen) + int(low), places
