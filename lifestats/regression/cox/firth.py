"""Firth's penalised partial likelihood, whose maximum is always finite."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lifestats.data.validation import Floats
from lifestats.inference.newton import Evaluation, NoMaximum, Optimum, invert, maximise
from lifestats.regression.cox import theory
from lifestats.regression.cox.partial import PartialLikelihood, State
from lifestats.regression.cox.solving import check_determined, pilot, quickest
from lifestats.symbolic.compiler import compiled


class Penalised:
    """The log partial likelihood plus half the log determinant of its information."""

    def __init__(self, likelihood: PartialLikelihood, names: Sequence[str]) -> None:
        self.likelihood = likelihood = quickest(likelihood)
        check_determined(likelihood, names)
        # Each step changes no subject's log relative risk by more than this.
        self.steps = 1e-5 / np.abs(likelihood.centred).max(axis=0)

    def _penalty(self, information: Floats) -> tuple[float, Floats]:
        """The penalty, and its slope in each element of the information."""
        scale = np.sqrt(np.diag(information))
        scaled = information / scale / scale[:, None]
        if not np.isfinite(scaled).all():
            return np.nan, scaled
        values, vectors = np.linalg.eigh(scaled)
        steps = theory.firth_penalty()
        value = compiled(steps["P"]).unchecked(I=np.r_[values, scale**2]).sum()
        slope = (vectors * steps.compiled.unchecked(I=values)) @ vectors.T
        return float(value), slope / scale / scale[:, None]

    def _gradient(self, state: State) -> Floats:
        """The penalty's slope in beta, through the likelihood's third derivatives."""
        matrix, exact = self._penalty(state.evaluation.information)[1], self.likelihood.exact
        if exact is None:
            return state.sums.hessian_slope(matrix)
        return exact.information_slope(
            matrix, state.log_risk, state.relative_risk, state.covariates
        )

    def _curvature(self, beta: Floats, gradient: Floats) -> Floats:
        """Differences of the gradient. They steer the search, and do not move where it ends."""
        moved = [self._gradient(self.likelihood.at(beta + each)) for each in np.diag(self.steps)]
        bend = (np.array(moved) - gradient) / self.steps[:, None]
        return (bend + bend.T) / 2

    def __call__(self, beta: Floats) -> Evaluation:
        with np.errstate(all="ignore"):
            state = self.likelihood.at(np.asarray(beta, dtype=float))
            loglik, score, information = state.evaluation
            penalty = self._penalty(information)[0]
            if not np.isfinite(penalty):
                return Evaluation(np.nan, score, information)
            gradient = self._gradient(state)
            bend = self._curvature(state.beta, gradient)
            return Evaluation(loglik + penalty, score + gradient, information - bend)

    def maximise(self, names: Sequence[str], start: Floats | None = None) -> Optimum:
        """The maximum, with the inverse of the unpenalised information there as its covariance."""
        zero = np.zeros(len(names))
        start = self._unpenalised(names, zero) if start is None else start
        try:
            optimum = maximise(self, zero if start is None else start, names)
        except NoMaximum:
            if start is None:
                raise
            optimum = maximise(self, zero, names)
        return replace(optimum, covariance=invert(self.likelihood(optimum.estimate).information))

    def _unpenalised(self, names: Sequence[str], zero: Floats) -> Floats | None:
        """Among very many rows the penalty counts for little, and the plain estimate is near."""
        if (rough := pilot(self.likelihood, names, zero)) is None:
            return None
        try:
            return maximise(self.likelihood, rough, names).estimate
        except NoMaximum:
            return None
