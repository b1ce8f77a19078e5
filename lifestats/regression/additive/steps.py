"""The least-squares steps of Aalen's estimator, for every event time at once."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Self

import numpy as np

from lifestats.data.design import Design
from lifestats.data.risk_sets import RiskSets, sum_by
from lifestats.data.sample import Sample
from lifestats.data.validation import Floats
from lifestats.display.numbers import counted
from lifestats.errors import FitError, InputError
from lifestats.regression.additive import theory
from lifestats.regression.cox.partial import no_events
from lifestats.regression.cox.sums import Positions
from lifestats.symbolic.compiler import compiled

MOST_CELLS = 100_000_000  # Event times, times the square of the number of coefficients.
_SINGULAR = 1e-10  # The least eigenvalue of M, against its greatest.
_BLOCK = 4096


@dataclass(frozen=True, eq=False)
class LeastSquaresSteps:
    """Event i moves the coefficients by ``by_event[i]``, at ``time[place[i]]``.

    `precision` is, at each time, one over the diagonal of the inverse of M. `skipped` has the event
    times at which there is no estimate. All are in the columns' own units.
    """

    time: Floats
    at_risk: Floats
    events: Floats
    precision: Floats
    place: Positions
    by_event: Floats
    skipped: Floats

    @classmethod
    def of(cls, sample: Sample, design: Design, least_at_risk: int) -> Self:
        weights = np.ones(len(sample)) if sample.weights is None else sample.weights
        risk, is_event = RiskSets.of(sample), sample.response.event & (weights > 0)
        if not is_event.any():
            raise no_events()
        slots, change = np.flatnonzero(risk.events), design.to_natural
        inverses = _matrices(risk, slots, design.matrix, weights)
        is_usable = risk.sum_at_risk(weights > 0)[slots] >= least_at_risk
        for start in range(0, slots.size, _BLOCK):
            block, usable = inverses[start : start + _BLOCK], is_usable[start : start + _BLOCK]
            values = np.linalg.eigvalsh(block)
            usable &= values[:, 0] > _SINGULAR * values[:, -1]
            block[usable] = change @ np.linalg.inv(block[usable])
        if not is_usable.any():
            raise FitError(
                f"No event time has {counted(least_at_risk, 'subject')} or more at risk who differ "
                "in every covariate. Use fewer covariates, or lower least_at_risk."
            )
        used = slots[is_usable]
        rows = np.flatnonzero(is_event & np.isin(risk.exit_slot, used))
        own = np.searchsorted(slots, risk.exit_slot[rows])
        sides = compiled(theory.least_squares()["v_j"]).unchecked(
            w=weights[rows, None], x_j=design.matrix[rows], y=1
        )
        columns = [np.einsum("ij,ij->i", inverses[own, j], sides) for j in range(len(change))]
        return cls(
            risk.time[used],
            risk.at_risk[used],
            risk.events[used],
            1 / np.einsum("tjk,jk->tj", inverses, change)[is_usable],
            np.searchsorted(used, risk.exit_slot[rows]),
            np.column_stack(columns),
            risk.time[slots[~is_usable]],
        )

    def accumulated(self, columns: Floats) -> tuple[Floats, Floats]:
        """The cumulative coefficients times these columns, with its variance, at each time."""
        moves = self.by_event @ columns
        variances = theory.step_variance().compiled.unchecked(c=moves, y=1)
        total, variance = (sum_by(self.place, self.time.size, each) for each in (moves, variances))
        return np.cumsum(total), np.cumsum(variance)


def _matrices(risk: RiskSets, slots: Positions, matrix: Floats, weights: Floats) -> Floats:
    """M at each of these slots."""
    size = matrix.shape[1]
    if slots.size * size**2 > MOST_CELLS:
        raise InputError(
            f"{slots.size:,} event times with {size} coefficients need over {MOST_CELLS:,} "
            "numbers. Round the times, or use fewer covariates."
        )
    found, term = np.empty((slots.size, size, size)), theory.least_squares().compiled
    for j, k in combinations_with_replacement(range(size), 2):
        terms = term.unchecked(w=weights, x_j=matrix[:, j], x_k=matrix[:, k])
        found[:, j, k] = found[:, k, j] = risk.sum_at_risk(terms, careful=True)[slots]
    return found
