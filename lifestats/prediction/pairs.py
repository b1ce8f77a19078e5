"""Comparing each event with everyone who outlasts it, without listing the pairs."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from lifestats.data.risk_sets import RiskSets, sum_by
from lifestats.data.sorting import Positions, inverse, sort_with_order, stable_order
from lifestats.data.validation import Floats
from lifestats.prediction.inversions import suffix_sums, sum_later_lower


class Rivals(NamedTuple):
    """For each row, the weight of its partners: in concordant pairs, tied on score, and in all."""

    concordant: Floats
    tied: Floats
    comparable: Floats


def rank_scores(score: Floats) -> tuple[Floats, Positions]:
    """The distinct scores in order, and each row's place among them. Only equal scores tie."""
    order, ordered = sort_with_order(score)
    is_new = np.r_[True, ordered[1:] != ordered[:-1]]
    ranks = np.empty_like(order)
    ranks[order] = np.cumsum(is_new) - 1
    return ordered[is_new], ranks


class Pairs:
    """The rows as a queue of items in order of time, with events ahead of censoring at one time.

    An event is compared with every item in a later moment. A row that enters late has a second
    item, of opposite sign, at its entry: for the events before that, the two cancel.
    """

    def __init__(self, risk: RiskSets, score: Floats) -> None:
        self.risk = risk
        self.weights = np.ones(score.size) if risk.weights is None else risk.weights
        distinct, ranks = rank_scores(score)
        if risk.is_stratified:
            # A later stratum then ranks wholly higher, so no pair across strata is ever counted.
            ranks = ranks + risk.stratum[risk.exit_slot].astype(np.int64) * score.size
        moments = 2 * risk.exit_slot + ~risk.event
        late = np.zeros(0, dtype=np.intp)
        if risk.entry is not None:
            late = np.flatnonzero(~risk.starts_stratum[risk.first_slot])
            moments = np.r_[moments, 2 * risk.first_slot[late] - 1]
            ranks = np.r_[ranks, ranks[late]]
        # Within a moment scores rise, and within a score moments do, so no tie is an inversion.
        self._is_untied = distinct.size == ranks.size and not risk.is_stratified
        by_score = inverse(ranks) if self._is_untied else stable_order(ranks)
        queue = by_score[stable_order(moments[by_score])]
        self._moments, self._ranks = moments[queue], ranks[queue]
        self._rows = np.r_[: score.size, late][queue]
        self._signs = np.where(queue < score.size, 1.0, -1.0)
        self._places = self._ranks if self._is_untied else inverse(self._by_score)

    @cached_property
    def _by_score(self) -> Positions:
        return stable_order(self._ranks)

    @cached_property
    def _runs(self) -> tuple[Positions, Positions, Positions] | None:
        """In order of score: where each run of one score and moment starts, with two codes."""
        if self._is_untied:
            return None
        is_new_score = np.r_[True, np.diff(self._ranks[self._by_score]) != 0]
        if is_new_score.all():
            return None
        is_new = is_new_score | np.r_[True, np.diff(self._moments[self._by_score]) != 0]
        starts = np.flatnonzero(is_new)
        return starts, np.cumsum(is_new_score[starts]) - 1, (np.cumsum(is_new) - 1)[self._places]

    def _tied(self, values: Floats, step: int) -> Floats:
        """For each item, the sum of `values` with its score, in earlier moments or (-1) later."""
        if self._runs is None:
            return np.zeros(values.size)
        starts, scores, own = self._runs
        sums, scores = np.add.reduceat(values[self._by_score], starts)[::step], scores[::step]
        before = np.r_[0.0, np.cumsum(sums[:-1])]
        firsts = np.where(np.r_[True, scores[1:] != scores[:-1]], np.arange(scores.size), 0)
        return (before - before[np.maximum.accumulate(firsts)])[::step][own]

    def _by_row(self, values: Floats) -> Floats:
        size = self.weights.size
        return sum_by(self._rows, size, values) if values.any() else np.zeros(size)

    @cached_property
    def survivors(self) -> Floats:
        """By slot, the weight that is at risk and has no event there."""
        return self.risk.at_risk - self.risk.events

    def outlasting(self) -> Rivals:
        """For each row with an event, those still at risk after it; zero for the other rows."""
        weights = self.weights[self._rows] * self._signs
        is_event = self._moments & 1 == 0
        return Rivals(
            self._by_row(sum_later_lower(self._places, weights) * is_event),
            self._by_row(self._tied(weights, -1) * is_event),
            self.survivors[self.risk.exit_slot] * self.risk.event,
        )

    def outlasted(self, events: Floats) -> Rivals:
        """For each row, the events that it outlasts, each with its weight in `events`."""
        risk, values = self.risk, events[self._rows] * (self._signs > 0)
        higher = sum_later_lower(values.size - 1 - self._places[::-1], values[::-1])[::-1]
        by_slot = risk.sum_exits(events)
        return Rivals(
            self._by_row(higher * self._signs),
            self._by_row(self._tied(values, 1) * self._signs),
            risk.sum_while_at_risk(by_slot) - by_slot[risk.exit_slot] * risk.event,
        )

    def among_survivors(self, masses: Floats) -> Floats:
        """By slot, the sum over its survivors of their `masses`, each times the weight of the
        survivors that it outscores, with ties as halves. There must be one stratum.
        """
        masses, weights = (x[self._rows] * self._signs for x in (masses, self.weights))
        # Breaking ties one way and then the other gives each of them half a credit.
        orders = [self._places]
        if self._runs is not None:
            orders.append(inverse(stable_order(self._ranks[::-1]))[::-1])
        joining = masses * weights / 2
        for places in orders:
            lower = sum_later_lower(places, weights)
            higher = sum_later_lower(places.size - 1 - places, masses)
            joining += (masses * lower + weights * higher) / len(orders)
        firsts = np.searchsorted(self._moments, 2 * np.arange(len(self.risk)) + 1)
        return np.r_[suffix_sums(joining), 0.0][firsts]
