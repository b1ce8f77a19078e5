"""Random choices that depend on the seed alone.

Neither NumPy nor Python promises to keep its streams from version to version. SHA-256 does.
"""

import hashlib
import json
import math
from collections.abc import Iterable
from typing import Any, TypeVar

from lifestats.data import validation
from lifestats.errors import InputError

Item = TypeVar("Item")
_MOST_DRAWN = 100_000


def digest(*labels: Any) -> int:
    """A 256-bit number that is fixed by some strings and whole numbers."""
    return int.from_bytes(hashlib.sha256(json.dumps(labels).encode()).digest(), "big")


def _in_order(items: Iterable[Item]) -> list[Item]:
    if isinstance(items, set | frozenset):
        raise InputError("A set has a different order in each run. Draw from a list.")
    return list(items)


def _how_many(count: int) -> int:
    return validation.count(count, "number to draw", most=_MOST_DRAWN)


class Draws:
    """A stream of choices. Ranges include both ends.

    >>> Draws("example", 1).integers(4, 1, 6)
    [6, 3, 3, 6]
    """

    def __init__(self, *labels: Any) -> None:
        self._labels, self._count = labels, 0

    def _below(self, bound: int) -> int:
        if bound < 1:
            raise InputError("There is nothing to draw from. Give a wider range, or more items.")
        self._count += 1
        return digest(*self._labels, self._count) % bound

    def integer(self, low: int, high: int, step: int = 1) -> int:
        """One of low, low + step, ..., high."""
        if low % 1 or step % 1 or not step:
            raise InputError(
                "A whole number needs a whole start and step. For others, use decimal."
            )
        return int(low + step * self._below(int((high - low) // step + 1)))

    def integers(self, count: int, low: int, high: int, step: int = 1) -> list[int]:
        """Whole numbers, which may repeat."""
        return [self.integer(low, high, step) for _ in range(_how_many(count))]

    def decimal(self, low: float, high: float, places: int = 2) -> float:
        """A number with so many decimal places."""
        scale = 10**places
        return self.integer(round(low * scale), round(high * scale)) / scale

    def chance(self, probability: float) -> bool:
        """True, with that probability."""
        return (
            self._below(2**53) < validation.scalar(probability, "chance", 0, 1, closed=True) * 2**53
        )

    def exponential(self, mean: float) -> int:
        """An exponential waiting time, rounded up to a whole number."""
        mean = validation.scalar(mean, "mean", 0)
        return math.ceil(-mean * math.log((1 + self._below(2**53 - 1)) / 2**53))

    def choice(self, items: Iterable[Item]) -> Item:
        """One of the items."""
        return self.sample(items, 1)[0]

    def sample(self, items: Iterable[Item], count: int) -> list[Item]:
        """So many of the items, none twice, in random order."""
        left = _in_order(items)
        return [left.pop(self._below(len(left))) for _ in range(_how_many(count))]

    def shuffled(self, items: Iterable[Item]) -> list[Item]:
        """All the items, in random order."""
        left = _in_order(items)
        return self.sample(left, len(left))

    def follow_up(
        self, subjects: int, *, censored: int, low: int = 1, high: int = 40, ties: bool = False
    ) -> tuple[list[int], list[int]]:
        """Whole times in rising order, and for each a 1 (event) or 0 (censored).

        Where times tie, the events come first.
        """
        validation.count(censored, "number censored", most=_how_many(subjects))
        span = range(low, high + 1)
        times = self.integers(subjects, low, high) if ties else self.sample(span, subjects)
        events = [0] * censored + [1] * (subjects - censored)
        rows = sorted(zip(times, events, strict=True), key=lambda row: (row[0], -row[1]))
        return [time for time, _ in rows], [event for _, event in rows]
