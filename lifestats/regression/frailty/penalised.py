"""The partial likelihood with a penalised coefficient for each group, at a given variance.

The information has a row for every group, so it is never stored: Newton's steps need only its
product with a vector, which is two passes over the data.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import islice

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from lifestats.data.risk_sets import sum_by
from lifestats.data.validation import Floats
from lifestats.errors import FitError
from lifestats.inference.newton import Evaluation, ascend
from lifestats.regression.cox.partial import PartialLikelihood, State
from lifestats.regression.cox.sums import Positions
from lifestats.regression.frailty import theory
from lifestats.symbolic.compiler import Compiled

_MOST_STEPS, _CELLS = 60, 2_000_000
_SMALL_GAIN = 1e-11  # The squared length of the last step, in standard errors.


@cache
def _penalty(distribution: str) -> Compiled:
    return Compiled([theory.penalty(distribution)[name] for name in ("P", "P_1", "P_2")])


@dataclass(frozen=True, eq=False)
class Shared:
    """A partial likelihood whose row i shares the frailty of group ``codes[i]``."""

    likelihood: PartialLikelihood
    codes: Positions
    count: int
    distribution: str

    @cached_property
    def events(self) -> Floats:
        """Each group's events."""
        return sum_by(self.codes, self.count, self.likelihood.event_weights)

    def given(self, effects: Floats) -> PartialLikelihood:
        """The likelihood of the coefficients, were the log frailties known."""
        own, offset = effects[self.codes], self.likelihood.offset
        return self.likelihood.with_offset(own if offset is None else own + offset)


@dataclass(frozen=True, eq=False)
class Point:
    """The model at a variance, coefficients `beta` and log frailties `effects`.

    It is a `Place` for the Newton solver. A vector of unknowns has the coefficients first, and
    then the log frailties.
    """

    model: Shared
    variance: float
    beta: Floats
    effects: Floats

    @cached_property
    def state(self) -> State:
        """The partial likelihood's pieces."""
        return self.model.given(self.effects).at(self.beta)

    @cached_property
    def _row_expected(self) -> Floats:
        return self.state.sums.risks * self.state.sums.exposure

    @cached_property
    def expected(self) -> Floats:
        """Each group's expected events, with its frailty."""
        return sum_by(self.model.codes, self.model.count, self._row_expected)

    @property
    def exposure(self) -> Floats:
        """Each group's expected events, were its frailty 1."""
        return self.expected * np.exp(-self.effects)

    @cached_property
    def _costs(self) -> Floats:
        return _penalty(self.model.distribution).unchecked(b=self.effects, theta=self.variance)

    @cached_property
    def partial(self) -> float:
        """The log partial likelihood."""
        state = self.state
        return float(state.likelihood.event_weights @ state.log_risk - state.sums.value)

    @property
    def height(self) -> float:
        """`partial`, less the frailties' penalties."""
        height = self.partial - float(self._costs[0].sum())
        return height if np.isfinite(height) else np.nan

    @cached_property
    def score(self) -> Floats:
        """The slope of `height` in every unknown."""
        score = self._collect(self.model.likelihood.event_weights - self._row_expected)
        score[self.beta.size :] -= self._costs[1]
        return score

    def _collect(self, by_row: Floats) -> Floats:
        by_group = sum_by(self.model.codes, self.model.count, by_row)
        return np.concatenate([self.state.covariates.T @ by_row, by_group])

    def information_times(self, vectors: Floats) -> Floats:
        """The penalised information times the columns of `vectors`."""
        sums, size = self.state.sums, self.beta.size
        change = self.state.covariates @ vectors[:size] + vectors[size:][self.model.codes]
        along = copy(sums)
        along.moments = sums.gather(change)
        moved = sums.risks[:, None] * sums.spread(*along.hazard_slopes())
        product = self._collect(self._row_expected[:, None] * change + moved)
        product[size:] += self._costs[2][:, None] * vectors[size:]
        return product

    @cached_property
    def information(self) -> Floats:
        """The whole matrix, for the purposes that need it."""
        axes = np.eye(self.score.size)
        width = max(_CELLS // self.model.codes.size, 1)
        blocks = (axes[:, start : start + width] for start in range(0, len(axes), width))
        return np.hstack([self.information_times(each) for each in blocks])

    def solve(self, vector: Floats, first: int = 0, tolerance: float = 1e-10) -> Floats:
        """Divide `vector` by the information, leaving out the unknowns before `first`."""
        covariates = self.state.covariates
        own = np.einsum("i,ij,ij->j", self._row_expected, covariates, covariates)
        scale = 1 / np.sqrt(np.r_[own, self.expected + self._costs[2]][first:])

        def times(scaled: Floats) -> Floats:
            whole = np.concatenate([np.zeros(first), scaled * scale])
            return self.information_times(whole[:, None])[first:, 0] * scale

        operator = LinearOperator((scale.size, scale.size), times, dtype=float)
        return cg(operator, vector * scale, rtol=tolerance, maxiter=2000)[0] * scale

    def profiled(self, loglik: float) -> Evaluation:
        """The coefficients' score and information, with the frailties allowed to follow them."""
        if not self.variance:
            return self.state.evaluation
        size = self.beta.size
        columns = self.information_times(np.eye(self.score.size, size))
        followed = np.array([self.solve(each, size) for each in columns[size:].T])
        left = columns[:size] - followed.reshape(size, self.model.count) @ columns[size:]
        return Evaluation(loglik, self.score[:size], (left + left.T) / 2)

    def newton_step(self) -> tuple[Floats, float]:
        """The step and its gain. It need not be exact, since the next one corrects it."""
        step = self.solve(self.score, tolerance=1e-5)
        return step, float(step @ self.score)

    def moved(self, step: Floats) -> "Point":
        """The point that a step in all the unknowns leads to."""
        beta, effects = np.split(step, [self.beta.size])
        return replace(self, beta=self.beta + beta, effects=self.effects + effects)

    @np.errstate(all="ignore")
    def maximised(self) -> "Point":
        """The maximum of `height`, which is concave, from here."""
        for here, gain in islice(ascend(self), _MOST_STEPS):
            if gain < _SMALL_GAIN:
                return here
        raise FitError(
            f"The frailties could not be estimated at a variance of {self.variance:.3g}. Look for "
            "extreme covariates, or use cluster(...) in place of frailty(...)."
        )
