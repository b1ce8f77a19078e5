"""The denominators of the partial likelihood, and what follows from them by the chain rule.

A denominator depends on beta only through two sums of relative risks: R, over the risk set, and
D, over its tied events. `theory.denominator_slopes` has the derivatives in R and D. The rest is
adding up, arranged so that no risk set needs a matrix of its own.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from lifestats.data.risk_sets import RiskSets, spans, sum_by
from lifestats.data.validation import Flags, Floats
from lifestats.inference.newton import Evaluation
from lifestats.regression.cox import theory
from lifestats.symbolic.compiler import Compiled

Positions = NDArray[np.intp]
BLOCK = 4096


@cache
def _slopes(order: int, is_shared: bool) -> Compiled:
    return Compiled(theory.denominator_slopes(order, is_shared), is_stable=True)


def weighted_products(left: Floats, weights: Floats, right: Floats | None = None) -> Floats:
    """The sum over rows of weight times left' times right, in blocks that fit the cache."""
    right = left if right is None else right
    total = np.zeros((left.shape[1], right.shape[1]))
    for start in range(0, len(left), BLOCK):
        block = slice(start, start + BLOCK)
        total += (left[block].T * weights[block]) @ right[block]
    return total


class TiedEvents:
    """The slots that are marked, and the rows that have their event in one of them."""

    def __init__(self, risk: RiskSets, marked: Flags) -> None:
        self.slots = np.flatnonzero(marked)
        is_member = risk.event & marked[risk.exit_slot]
        self.rows = np.flatnonzero(is_member)
        self.place = (np.cumsum(marked) - 1)[risk.exit_slot[self.rows]]
        self.counts = np.bincount(self.place, minlength=self.slots.size)
        self._before = np.r_[0, np.cumsum(is_member)]

    def total(self, values: Any, scale: Floats) -> Floats:
        """In each marked slot, the sum over its events of `values` (or of 1) times `scale`."""
        if values is None:
            return sum_by(self.place, self.slots.size, scale[self.rows])
        shape = (self.slots.size, scale.size)
        return csc_array((scale[self.rows], self.place, self._before), shape) @ values


@dataclass(frozen=True)
class Denominators:
    """The terms m log(R - f D). In the `plain` slots f is 0.

    Each `tied` slot has `repeats` terms, which stand together in `weights` and `shares`.
    """

    plain: Positions
    plain_weights: Floats
    tied: TiedEvents
    repeats: Positions
    weights: Floats
    shares: Floats

    @classmethod
    def untied(cls, risk: RiskSets, slots: Positions, weights: Floats) -> "Denominators":
        """A term with f = 0 in each of these slots, and none elsewhere."""
        none, nothing = TiedEvents(risk, np.zeros(len(risk), dtype=bool)), np.zeros(0)
        return cls(slots, weights, none, none.counts, nothing, nothing)

    @classmethod
    def efron(cls, risk: RiskSets, is_tied: Flags) -> "Denominators":
        """Efron's rule in the marked slots, and Breslow's in the rest."""
        tied, plain = TiedEvents(risk, is_tied), np.flatnonzero((risk.events > 0) & ~is_tied)
        place, gone = spans(np.zeros_like(tied.counts), tied.counts)
        weights = (risk.events[tied.slots] / tied.counts)[place]
        return cls(plain, risk.events[plain], tied, tied.counts, weights, gone / tied.counts[place])


class RiskSums:
    """The denominators at given relative risks, each already multiplied by its row's weight."""

    def __init__(
        self, risk: RiskSets, terms: Denominators, covariates: Floats, risks: Floats
    ) -> None:
        self.risk, self.terms, self.covariates, self.risks = risk, terms, covariates, risks
        self.tied = terms.tied
        self.total = risk.sum_at_risk(risks)
        self.careful = risk.needs_care(risks, self.total)
        if self.careful:
            self.total = risk.sum_at_risk(risks, careful=True)
        self.tied_total = self.tied.total(None, risks)
        plain, shared = self.slopes(2)
        self.value = float(plain[0].sum() + shared[0].sum())
        self.g_R, self.g_RR = self.by_slot(plain[1], shared[1]), self.by_slot(plain[2], shared[3])
        self.g_D, self.g_RD, self.g_DD = shared[2], shared[4], shared[5]

    def slopes(self, order: int) -> tuple[Floats, Floats]:
        """`theory.denominator_slopes` in the plain slots, and summed within each tied slot."""
        terms = self.terms
        plain = _slopes(order, False).unchecked(m=terms.plain_weights, R=self.total[terms.plain])
        shared = _slopes(order, True).unchecked(
            m=terms.weights,
            f=terms.shares,
            R=np.repeat(self.total[self.tied.slots], terms.repeats),
            D=np.repeat(self.tied_total, terms.repeats),
        )
        return plain, np.add.reduceat(shared, np.cumsum(terms.repeats) - terms.repeats, axis=1)

    def by_slot(self, plain: Any, tied: Floats) -> Floats:
        """Values for the two kinds of slot as one array, with 0 where there is no event."""
        values = np.zeros((len(self.risk), *tied.shape[1:]))
        values[self.terms.plain], values[self.tied.slots] = plain, tied
        return values

    def gather(self, values: Floats) -> tuple[Floats, Floats]:
        """Risk-weighted sums of `values`, over each risk set and over each set of tied events."""
        at_risk = self.risk.sum_at_risk(values, self.risks, careful=self.careful)
        return at_risk, self.tied.total(values, self.risks)

    def spread(self, by_slot: Floats, by_tied_slot: Floats) -> Floats:
        """`gather` in reverse, without the risks: each row's sum over the sets that it is in."""
        total = self.risk.sum_while_at_risk(by_slot, careful=self.careful)
        total[self.tied.rows] += by_tied_slot[self.tied.place]
        return total

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """The slopes of R and of D in beta."""
        of_all = self.risk.sum_at_risk(self.covariates, self.risks, careful=self.careful)
        return of_all, self._tied_moments

    @cached_property
    def _tied_moments(self) -> Floats:
        return self.tied.total(self.covariates, self.risks)

    def _moments_in_blocks(self) -> Iterable[tuple[slice, Floats]]:
        if "moments" in vars(self):
            return [(slice(0, len(self.risk)), self.moments[0])]
        return self.risk.blocks_at_risk(self.covariates, self.risks, careful=self.careful)

    @cached_property
    def exposure(self) -> Floats:
        """The baseline hazard that each row was exposed to."""
        return self.spread(self.g_R, self.g_D)

    def hessian(self, by_slot: Floats | None = None) -> Floats:
        """The Hessian of `value` in beta, with each slot's part multiplied by `by_slot`."""
        slots, of_tied = self.tied.slots, self._tied_moments
        if by_slot is None:
            exposure, bend, factor = self.exposure, self.g_RR, np.ones(slots.size)
        else:
            bend, factor = self.g_RR * by_slot, by_slot[slots]
            exposure = self.spread(self.g_R * by_slot, self.g_D * factor)
        total = weighted_products(self.covariates, self.risks * exposure)
        around_tied = np.empty_like(of_tied)
        for run, of_all in self._moments_in_blocks():
            total += weighted_products(of_all, bend[run])
            tied = slice(*np.searchsorted(slots, [run.start, run.stop]))
            around_tied[tied] = of_all[slots[tied] - run.start]
        mixed = weighted_products(around_tied, self.g_RD * factor, of_tied)
        return total + weighted_products(of_tied, self.g_DD * factor) + mixed + mixed.T

    def evaluation(self, event_weights: Floats, log_risk: Floats) -> Evaluation:
        """The weighted sum of the events' log relative risks less `value`, with derivatives."""
        score = (event_weights - self.risks * self.exposure) @ self.covariates
        return Evaluation(float(event_weights @ log_risk) - self.value, score, self.hessian())

    def hazard_slopes(self) -> tuple[Floats, Floats]:
        """The slopes in beta of g_R, the baseline's step, and of g_D, its correction for ties."""
        (of_all, of_tied), slots = self.moments, self.tied.slots
        step = self.g_RR[:, None] * of_all
        step[slots] += self.g_RD[:, None] * of_tied
        return step, self.g_RD[:, None] * of_all[slots] + self.g_DD[:, None] * of_tied

    def hessian_slope(self, matrix: Floats) -> Floats:
        """The gradient in beta of the trace of a fixed symmetric `matrix` times the Hessian."""
        (of_all, of_tied), slots = self.moments, self.tied.slots
        turned = self.covariates @ matrix
        lengths = np.einsum("ij,ij->i", turned, self.covariates)
        q_all, q_tied = self.gather(lengths)
        square = np.einsum("ij,ij->i", of_all @ matrix, of_all)
        squares = np.stack(
            [
                square[slots],
                2 * np.einsum("ij,ij->i", of_tied @ matrix, of_all[slots]),
                np.einsum("ij,ij->i", of_tied @ matrix, of_tied),
            ]
        )
        plain, shared = self.slopes(3)
        through_all = self.g_RR * q_all + self.by_slot(
            plain[3] * square[self.terms.plain], self.g_RD * q_tied + (shared[6:9] * squares).sum(0)
        )
        through_tied = self.g_RD * q_all[slots] + self.g_DD * q_tied + (shared[7:] * squares).sum(0)
        by_row = lengths * self.exposure + self.spread(through_all, through_tied)
        by_row += 2 * np.einsum("ij,ij->i", turned, self.spread(*self.hazard_slopes()))
        return (self.risks * by_row) @ self.covariates
