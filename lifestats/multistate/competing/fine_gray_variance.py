"""What each subject does to a Fine-Gray fit: by itself, and through everyone else's weights."""

from functools import cached_property
from typing import Any

import numpy as np

from lifestats.data.risk_sets import RiskSets, sum_by
from lifestats.data.validation import Floats
from lifestats.multistate.competing.influence import running_squares
from lifestats.multistate.competing.steps import neighbours
from lifestats.regression.cox.partial import State


class Influences:
    """The influences at `state`. Rows with the same code in `clusters` are added up.

    A step in log G rescales the later weights of all who are lingering by then. What that does to
    a sum is called the step's pull.
    """

    def __init__(self, state: State, clusters: Any) -> None:
        self.state, weights = state, state.likelihood.weights
        risk: Any = state.likelihood.risk
        self.risk, self.departed = risk, risk.departed(state.sums.risks)
        self.clusters = clusters
        # A row of weight w is w independent subjects, or w members of its cluster.
        copies = np.ones(risk.event.size) if weights is None else weights
        self.scale = np.sqrt(copies) if clusters is None else copies

    @cached_property
    def scores(self) -> Floats:
        """By subject or cluster, its whole part of the score."""
        risk, state = self.risk, self.state
        chance = risk.observation.chance[:, None]
        hazard = risk.accumulate(chance * state.hazard[:, None], backward=True, reuse=True)
        slope = risk.accumulate(chance * state.sums.hazard_slopes()[0], backward=True, reuse=True)
        pull = risk.departed(state.covariates, state.sums.risks)
        pull *= hazard
        pull += self.departed[:, None] * slope
        staying, leaving, marked = risk.observation.influence(pull)
        through_weights = RiskSets.sum_while_at_risk(risk, staying)
        through_weights[marked] += leaving[risk.exit_slot[marked]]
        scores = state.score_residuals - through_weights
        if self.clusters is None:
            return scores * self.scale[:, None]
        return sum_by(self.clusters, self.clusters.max() + 1, scores, self.scale)

    def baseline(self, moves: Floats) -> tuple[Floats, Floats]:
        """By slot: the variance of the cumulative baseline were beta known, and its covariance
        with the estimate of beta, which each subject or cluster changes by its row of `moves`.
        """
        risk, (entering, exiting, basis) = self.risk, self._baseline_terms()
        moves = moves if self.clusters is None else moves[self.clusters]
        shared: Any = 0.0
        for column, height in enumerate(basis.T):
            rises = sum_by(risk.first_slot, len(risk), moves, entering[:, column])
            rises += sum_by(risk.exit_slot, len(risk), moves, exiting[:, column])
            shared += risk.accumulate(rises, reuse=True) * height[:, None]
        return running_squares(risk, entering, exiting, basis, self.clusters), shared

    def _baseline_terms(self) -> tuple[Floats, Floats, Floats]:
        """The influences on the cumulative baseline, as `running_squares` takes them."""
        risk, state, r = self.risk, self.state, self.state.relative_risk
        first, last = risk.first_slot, risk.exit_slot
        # The baseline falls by `own` for each unit of risk that is present throughout, and by
        # `faded` for each that lingers. So up to t, a step's pull is departed*(faded(t) - earlier).
        own = risk.accumulate(state.hazard_variance)
        faded = risk.accumulate(risk.observation.chance * state.hazard_variance)
        earlier = neighbours(risk, faded, -1)
        pull = self.departed[:, None] * np.column_stack([earlier, -np.ones(len(risk))])
        staying, leaving, marked = risk.observation.influence(pull)
        staying = risk.accumulate(staying)
        basis = np.column_stack(
            [-own, staying[:, 0] + staying[:, 1] * faded, np.ones(len(risk)), faded]
        )
        # A row takes the first two columns while it is at risk, less what they were at its entry.
        # At its exit they are frozen, as multiples of the last two.
        ones, lingering = np.ones(r.size), risk.lingers * r
        entering = np.column_stack([r, ones, -neighbours(risk, staying, -1)[first]])
        entering[:, 2] += r * neighbours(risk, own, -1)[first]
        exiting = np.column_stack([-r, -ones, staying[last] + marked[:, None] * leaving[last]])
        exiting[:, 2] += lingering * faded[last] - r * own[last]
        exiting[risk.event, 2] += 1 / state.sums.total[last[risk.event]]
        exiting[:, 3] -= lingering
        return entering * self.scale[:, None], exiting * self.scale[:, None], basis
