"""Schoenfeld and score residuals: the steps of `residual_theory`, added up over the risk sets.

Each derivation's last step is run as it is written, in terms of the steps before it, with their
sums over the denominators in their places.
"""

from typing import TYPE_CHECKING

import numpy as np

from lifestats.data.risk_sets import sum_by
from lifestats.data.validation import Floats
from lifestats.regression.cox import residual_theory, theory
from lifestats.symbolic.compiler import compiled

if TYPE_CHECKING:
    from lifestats.regression.cox.partial import State


class ScoreShares:
    """A partial likelihood's score, shared out among its events or among its rows.

    The arrays held have a row for each denominator: first the untied ones, and then Efron's.
    """

    def __init__(self, state: "State") -> None:
        self.state, sums, terms = state, state.sums, state.sums.terms
        self.tied = slice(terms.plain.size, None)
        self.place = np.repeat(np.arange(terms.repeats.size), terms.repeats)
        self.slots = np.r_[terms.plain, terms.tied.slots[self.place]]
        self.weights = np.r_[terms.plain_weights, terms.weights]
        self.totals = self._remaining(sums.total[:, None], sums.tied_total[:, None])
        mean = compiled(residual_theory.schoenfeld()["x_bar"]).unchecked
        self.means = mean(R=self.totals, R_1=self._remaining(*sums.moments))

    def _remaining(self, of_all: Floats, of_tied: Floats) -> Floats:
        """A sum over each risk set, less the share of its tied events that has already gone."""
        found: Floats = np.take(of_all, self.slots, axis=0)
        gone = self.state.sums.terms.shares[:, None]
        efron = compiled(theory.efron_term()["A"]).unchecked
        found[self.tied] = efron(R=found[self.tied], D=of_tied[self.place], f=gone)
        return found

    def _while_at_risk(self, values: Floats) -> Floats:
        """`_remaining` in reverse: each row's sum over its shares of the denominators."""
        sums = self.state.sums
        gone = sum_by(self.place, sums.tied.slots.size, values[self.tied], sums.terms.shares)
        return sums.spread(sum_by(self.slots, len(sums.risk), values), -gone)

    def means_by_slot(self) -> Floats:
        """The mean of the covariates in each risk set, or 0 where there is no event."""
        risk = self.state.likelihood.risk
        return sum_by(self.slots, len(risk), self.means, self.weights / risk.events[self.slots])

    def by_event(self) -> Floats:
        """The Schoenfeld residuals, unweighted, in the order of the rows."""
        likelihood = self.state.likelihood
        rows = np.flatnonzero(likelihood.event)
        return compiled(residual_theory.schoenfeld().steps[-1].source).unchecked(
            x=self.state.covariates.take(rows, axis=0),
            x_bar=self.means_by_slot().take(likelihood.risk.exit_slot[rows], axis=0),
        )

    def by_row(self) -> Floats:
        """The score residuals, unweighted."""
        state, steps = self.state, residual_theory.score_residual()
        event, known = state.likelihood.event, {"D": self.weights[:, None], "R": self.totals}
        slope = self._while_at_risk(compiled(steps["a"]).unchecked(**known))
        found = self._while_at_risk(compiled(steps["b"]).unchecked(**known, x_bar=self.means))
        own, schoenfeld = np.zeros(event.size), self.by_event()
        residual = compiled(steps.steps[-1].source).unchecked
        # A column at a time, so that nothing else is as large as the covariates.
        for column, x in enumerate(state.covariates.T):
            own[event] = schoenfeld[:, column]
            found[:, column] = residual(
                d=event, s=own, r=state.relative_risk, x=x, a=slope[:, 0], b=found[:, column]
            )
        return found
