"""The one risk-set builder: who is at risk when, and sums over them, in linear memory."""

from collections.abc import Iterator
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifestats.data.sorting import is_in_order, rank_codes, search, sort_with_order
from lifestats.data.ties import Ranking, count_before, count_up_to
from lifestats.data.validation import Flags, Floats

_BLOCK = 2048  # Rows of a matrix at a time, so that they stay in the processor's cache.
_FEW_CELLS = 20_000  # Below this, pandas takes longer to start than we take to finish.


def sum_by(codes: NDArray[np.intp], count: int, values: Any, scale: Any = None) -> Floats:
    """For each code from 0 to `count` - 1, the sum of its rows of `values`, each times `scale`."""
    if values is None or values.ndim == 1:
        terms = values if scale is None else scale if values is None else values * scale
        return np.bincount(codes, terms, count).astype(float, copy=False)
    from scipy.sparse import csc_array

    factors = np.ones(codes.size) if scale is None else scale
    return csc_array((factors, codes, np.arange(codes.size + 1)), (count, codes.size)) @ values


def spans(first: NDArray[np.intp], lengths: NDArray[np.intp]) -> tuple[Any, Any]:
    """Runs of consecutive numbers laid end to end: which run each is in, and the number itself.

    >>> spans(np.array([5, 0]), np.array([2, 3]))
    (array([0, 0, 1, 1, 1]), array([5, 6, 0, 1, 2]))
    """
    run = np.repeat(np.arange(lengths.size), lengths)
    return run, np.arange(run.size) - (np.cumsum(lengths) - lengths - first)[run]


class RiskSets:
    """The distinct exit times within each stratum, called slots, in order of stratum then time.

    Row i is at risk in slots ``first_slot[i]`` to ``exit_slot[i]``, both included: it is at risk on
    (entry, time], so a censored row counts at its own time and an entering row does not.
    Sums take one value a row, or a matrix with one row a row, and ignore the case weights.

    >>> risk = RiskSets(np.array([4.0, 7, 7, 9]), np.array([True, True, False, True]))
    >>> risk.time, risk.at_risk, risk.events
    (array([4., 7., 9.]), array([4., 3., 1.]), array([1., 1., 1.]))
    """

    _ranking: Ranking | None = None  # Held only while its ranks are the exit slots.

    def __init__(
        self,
        time: Floats,
        event: Flags,
        *,
        entry: Floats | None = None,
        weights: Floats | None = None,
        strata: NDArray[np.intp] | None = None,
    ) -> None:
        self.event, self.entry, self.weights = event, entry, weights
        ranking = Ranking(time)
        distinct = ranking.distinct
        entry_ranks = None if entry is None else count_up_to(distinct, entry)
        if strata is None:
            self.time, self._ranking = distinct, ranking
            self.stratum = np.zeros(distinct.size, dtype=np.intp)
        else:
            offsets = strata.astype(np.int64) * distinct.size
            keys, self.exit_slot = rank_codes(offsets + ranking.ranks)
            self.stratum, self.time = keys // distinct.size, distinct[keys % distinct.size]
            if entry_ranks is not None:
                entry_ranks = search(keys, offsets + entry_ranks)
        self.is_stratified = bool(self.stratum[0] != self.stratum[-1])
        self._entry_slot = None if entry_ranks is None else np.minimum(entry_ranks, self.exit_slot)

    @classmethod
    def of(cls, sample: Any, strata: NDArray[np.intp] | None = None) -> "RiskSets":
        """The risk sets of a `Sample` whose response has times and events."""
        response = sample.response
        return cls(
            response.time,
            response.event,
            entry=response.entry,
            weights=sample.weights,
            strata=strata,
        )

    def __len__(self) -> int:
        return self.time.size

    @cached_property
    def exit_slot(self) -> NDArray[np.intp]:
        """The slot in which each row leaves. A curve or a rank test can do without it."""
        assert self._ranking is not None
        ranks = self._ranking.ranks
        self._ranking = None  # Its memory is better spent on whatever needs the slots.
        return ranks

    @cached_property
    def starts_stratum(self) -> Flags:
        """Whether each slot is the first of its stratum."""
        return np.r_[True, self.stratum[1:] != self.stratum[:-1]]

    @cached_property
    def _doublings(self) -> list[int]:
        """1, 2, 4 and so on, short of the most slots in any stratum."""
        return [2**power for power in range(int(np.bincount(self.stratum).max() - 1).bit_length())]

    @cached_property
    def first_slot(self) -> NDArray[np.intp]:
        """The first slot in which each row is at risk."""
        if self._entry_slot is not None:
            return self._entry_slot
        starts = np.flatnonzero(self.starts_stratum)
        return starts[np.cumsum(self.starts_stratum) - 1][self.exit_slot]

    @cached_property
    def exits(self) -> Floats:
        """The weight that leaves in each slot, by an event or by censoring."""
        return self.sum_exits(self.weights)

    @cached_property
    def events(self) -> Floats:
        """The weight of the events in each slot."""
        return self.sum_exits(self.event if self.weights is None else self.event * self.weights)

    @cached_property
    def censored(self) -> Floats:
        """The weight that is censored in each slot."""
        if self.weights is None:
            return self.exits - self.events
        return self.sum_exits(~self.event * self.weights)

    @cached_property
    def at_risk(self) -> Floats:
        """The weight at risk in each slot."""
        total = self._at_risk(self.exits, self.weights)
        if self.weights is None:
            return total
        # Rounding must not leave a sliver of weight at risk where no one survives.
        present = self.weights > 0
        survivors = self.sum_at_risk(present) - self.sum_exits(present & self.event)
        return np.where(survivors == 0, self.events, np.maximum(total, self.events))

    def reordered(self, order: NDArray[np.intp]) -> "RiskSets":
        """The same risk sets, with the rows in another order."""
        other = copy(self)
        for name in ("first_slot", "_first_rows"):
            vars(other).pop(name, None)
        for name in ("event", "entry", "weights", "exit_slot", "_entry_slot"):
            if (values := getattr(self, name)) is not None:
                setattr(other, name, values.take(order))
        other._ranking = None
        return other

    def leaving_early(self, rows: NDArray[np.intp]) -> "RiskSets":
        """For sums only: the same slots, with these rows gone one slot sooner, if they can be."""
        other = copy(self)
        other.exit_slot = self.exit_slot.copy()
        other.exit_slot[rows] = np.maximum(self.exit_slot[rows] - 1, self.first_slot[rows])
        other._first_rows = other._ranking = None
        return other

    def sum_exits(self, values: Any, scale: Any = None) -> Floats:
        """In each slot, the sum of `values` over the rows that leave in it. None counts rows."""
        if self._ranking is not None and scale is None and np.ndim(values) < 2:
            return self._ranking.total(values)
        return sum_by(self.exit_slot, len(self), values, scale)

    def sum_at_risk(self, values: Any, scale: Any = None, *, careful: bool = False) -> Floats:
        """In each slot, the sum over the rows at risk of `values`, each row times its `scale`.

        Late entrants are ordinarily added and then taken away again. With `careful`, nothing is
        subtracted: this is slower, but right however unequal the values are.
        """
        if not careful or self._entry_slot is None:
            return self._at_risk(self.sum_exits(values, scale), values, scale)
        total = np.zeros((len(self), *values.shape[1:]))
        for rows, slots, size, backward in self._pieces(self.exit_slot):
            part = sum_by(slots, len(self), values[rows], None if scale is None else scale[rows])
            total += _within_blocks(np.add, part, size, backward)
        return total

    def blocks_at_risk(
        self, values: Floats, scale: Floats, *, careful: bool = False
    ) -> Iterator[tuple[slice, Floats]]:
        """`sum_at_risk` of a matrix, as runs of slots with their sums.

        Where the rows are in time order and none enters late, each run is small enough for the
        cache, and the sums of all the slots are never held at once.
        """
        if self._first_rows is None:
            yield slice(0, len(self)), self.sum_at_risk(values, scale, careful=careful)
            return
        carried, stop = 0.0, len(values)
        for first in reversed(range(0, len(self), _BLOCK)):
            slots = slice(first, min(first + _BLOCK, len(self)))
            start = self._first_rows[first]
            sums = values[start:stop] * scale[start:stop, None]
            sums[-1] += carried
            _run_back(sums)
            carried = sums[0].copy()
            is_untied = stop - start == slots.stop - first
            yield slots, sums if is_untied else sums.take(self._first_rows[slots] - start, axis=0)
            stop = start

    @cached_property
    def _first_rows(self) -> NDArray[np.intp] | None:
        """Where each slot's rows begin, if every risk set is simply all the rows from there on."""
        if self.is_stratified or self._entry_slot is not None:
            return None
        if not is_in_order(self.exit_slot):
            return None
        return np.flatnonzero(np.r_[True, self.exit_slot[1:] != self.exit_slot[:-1]])

    def largest_at_risk(self, values: Floats, *, survivors: bool = False) -> Floats:
        """In each slot, the largest of `values` among the rows at risk, or those that survive."""
        largest = np.full(len(self), -np.inf)
        for rows, slots, size, backward in self._pieces(self.exit_slot - (self.event & survivors)):
            part = np.full(len(self), -np.inf)
            np.maximum.at(part, slots, values[rows])
            largest = np.maximum(largest, _within_blocks(np.maximum, part, size, backward))
        return largest

    def needs_care(self, values: Floats, totals: Floats) -> bool:
        """Whether subtraction has cost `totals`, the sums of positive `values`, too many digits."""
        if self._entry_slot is None:
            return False
        return bool(np.any(self.accumulate(self.sum_exits(values), backward=True) > 1e7 * totals))

    def accumulate(self, by_slot: Floats, *, backward: bool = False, reuse: bool = False) -> Floats:
        """Running totals over slots, starting afresh in each stratum. `reuse` may overwrite."""
        step = -1 if backward else 1
        if self.is_stratified and by_slot.size:
            # One long running total, less offsets, would let a large stratum swamp a small one.
            if len(self._doublings) * by_slot.size < _FEW_CELLS:
                totals, strata = by_slot[::step].astype(float), self.stratum[::step]
                for reach in self._doublings:
                    later = reach + np.flatnonzero(strata[reach:] == strata[:-reach])
                    totals[later] += totals[later - reach]
                return totals[::step]
            grouped = pd.DataFrame(by_slot[::step]).groupby(self.stratum[::step], sort=False)
            return grouped.cumsum().to_numpy().reshape(by_slot.shape)[::step]
        if by_slot.ndim == 1:
            totals = np.empty_like(by_slot, dtype=np.result_type(by_slot, np.intp))
            np.cumsum(by_slot[::step], out=totals[::step])
            return totals
        totals, carried = by_slot if reuse else by_slot.astype(float), 0.0
        for start in range(0, len(by_slot), _BLOCK):
            block = totals[::step][start : start + _BLOCK]
            block[0] += carried
            carried = np.cumsum(block, axis=0, out=block)[-1]
        return totals

    def sum_while_at_risk(self, by_slot: Floats, *, careful: bool = False) -> Floats:
        """For each row, the sum of `by_slot` over the slots in which it is at risk."""
        if careful and self._entry_slot is not None:
            total = np.zeros((self.exit_slot.size, *by_slot.shape[1:]))
            for rows, slots, size, backward in self._pieces(self.exit_slot):
                total[rows] += _within_blocks(np.add, by_slot, size, not backward)[slots]
            return total
        running = self.accumulate(by_slot)
        total = running.take(self.exit_slot, axis=0)
        if self._entry_slot is not None:
            late = ~self.starts_stratum[self._entry_slot]
            total[late] -= running.take(self._entry_slot[late] - 1, axis=0)
        return total

    def members(self, slots: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Every pair of a row and a place in the sorted `slots` at which it is at risk, by row.

        There may be as many pairs as rows times slots, so check `at_risk` first.
        """
        first = np.searchsorted(slots, self.first_slot)
        return spans(first, np.searchsorted(slots, self.exit_slot, side="right") - first)

    def at_risk_at(self, times: Floats) -> Floats:
        """The weight at risk at any times, over all strata."""
        order, exits = sort_with_order(self.time)
        still_in = np.r_[np.cumsum(self.exits[order][::-1])[::-1], 0.0]
        total = still_in[count_before(exits, times)]
        if self.entry is not None:
            order, entries = sort_with_order(self.entry)
            weights = np.ones(order.size) if self.weights is None else self.weights[order]
            total -= np.r_[np.cumsum(weights[::-1])[::-1], 0.0][count_before(entries, times)]
        return np.maximum(total, 0.0)

    def _at_risk(self, exits: Floats, values: Any, scale: Any = None) -> Floats:
        if self._entry_slot is not None:
            # Going back in time, a row joins at its exit and is gone in the slot before its first.
            entries = sum_by(self._entry_slot, len(self), values, scale)
            entries[self.starts_stratum] = 0
            exits = exits if exits.ndim > 1 else exits.copy()
            exits[:-1] -= entries[1:]
        return self.accumulate(exits, backward=True, reuse=True)

    def _pieces(
        self, last: NDArray[np.intp]
    ) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp], int, bool]]:
        """Each row's slots up to `last`, as the end of one block and the start of the next.

        The blocks' size is the largest power of two with a multiple inside the run. Yields rows,
        the slot that each piece runs from, the size, and whether it runs backward from there.
        """
        levels = np.frexp(self.first_slot ^ last)[1]
        levels[last < self.first_slot] = -1
        for level in np.flatnonzero(np.bincount(levels[levels >= 0])):
            rows, size = np.flatnonzero(levels == level), 2 ** max(int(level) - 1, 0)
            yield rows, last[rows], size, True
            if level:
                yield rows, self.first_slot[rows], size, False


def _run_back(rows: Floats) -> None:
    """Overwrite each row with the sum of the rows from there to the last."""
    if rows.shape[1] % 2 == 0 and rows.flags.c_contiguous:
        # Each addition must wait for the one before. As complex numbers, two go at a time.
        rows = rows.view(complex)
    np.cumsum(rows[::-1], axis=0, out=rows[::-1])


def _within_blocks(operation: np.ufunc, values: Floats, size: int, backward: bool) -> Floats:
    """Running sums or maxima that start afresh every `size` slots."""
    filler = -np.inf if operation is np.maximum else 0.0
    padded = np.concatenate([values, np.full((-len(values) % size, *values.shape[1:]), filler)])
    step = -1 if backward else 1
    blocks = padded.reshape(len(padded) // size, size, *values.shape[1:])[:, ::step]
    return operation.accumulate(blocks, axis=1)[:, ::step].reshape(padded.shape)[: len(values)]
