"""The steps of the baseline hazard, and a subject's cumulative hazard built from them."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from lifestats.data.risk_sets import sum_by
from lifestats.data.ties import count_before
from lifestats.data.validation import Flags, Floats
from lifestats.regression.cox import theory
from lifestats.regression.cox.marginal import bisect
from lifestats.regression.cox.partial import State
from lifestats.regression.cox.sums import Denominators, Positions, RiskSums
from lifestats.symbolic.compiler import Compiled, compiled

METHODS = ("efron", "breslow", "discrete")


@cache
def _step() -> tuple[Compiled, Compiled]:
    steps = theory.hazard_step()
    return Compiled([steps["step"], steps["V"]]), steps.compiled


@dataclass(frozen=True, eq=False)
class Baseline:
    """At each event time, the reference subject's step, its variance and its slope in beta.

    `jumps` are the steps that the method estimates. They differ from `steps` only for the
    maximum-likelihood baseline, which borrows Breslow's variance.
    """

    method: str
    time: Floats
    stratum: Positions
    at_risk: Floats
    events: Floats
    jumps: Floats
    steps: Floats
    variances: Floats
    slopes: Floats

    @classmethod
    def of(cls, state: State, method: str) -> Self:
        risk, slots = state.likelihood.risk, np.flatnonzero(state.likelihood.risk.events)
        is_tied = (risk.sum_exits(risk.event) > 1) & (method == "efron")
        sums = RiskSums(risk, Denominators.efron(risk, is_tied), state.covariates, state.sums.risks)
        steps = sums.g_R[slots]
        return cls(
            method,
            risk.time[slots],
            risk.stratum[slots],
            risk.at_risk[slots],
            risk.events[slots],
            _maximum_likelihood(state, slots, steps) if method == "discrete" else steps,
            steps,
            -sums.g_RR[slots],
            sums.hazard_slopes()[0][slots],
        )

    def of_stratum(self, code: int) -> Positions:
        """The places of one stratum's event times."""
        return np.arange(*np.searchsorted(self.stratum, [code, code + 1]))

    def along(
        self, places: Positions, log_risk: Floats, gradient: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """One subject's cumulative hazard at these places, its own variance, and its slopes."""
        own = (each[places] for each in (self.jumps, self.steps, self.variances, self.slopes))
        hazard, variance, slopes = scaled(log_risk, gradient, *own)
        return np.cumsum(hazard), np.cumsum(variance), np.cumsum(slopes, axis=0)

    def counts(self, places: Positions) -> dict[str, Floats]:
        """The first columns of a curve's table."""
        return {name: getattr(self, name)[places] for name in ("time", "at_risk", "events")}

    def pooled(self, periods: Positions, horizon: float) -> list[Floats]:
        """The jumps, steps, variances and slopes up to a horizon, added up within each period."""
        places = np.flatnonzero(count_before(np.array([horizon]), self.time) == 0)
        own = (each[places] for each in (self.jumps, self.steps, self.variances, self.slopes))
        return [sum_by(periods[places], periods[-1] + 1, each) for each in own]


def scaled(log_risk: Floats, gradient: Floats, *steps: Floats) -> tuple[Floats, Floats, Floats]:
    """From the reference subject's jumps, steps, variances and slopes to another subject's."""
    (step, slope), (jumps, own, variances, slopes) = _step(), steps
    hazard, variance = step.unchecked(eta=log_risk, h=jumps, v=variances)
    return (
        hazard,
        variance,
        slope.unchecked(eta=log_risk[:, None], h=own[:, None], h_beta=slopes, x=gradient),
    )


def _maximum_likelihood(state: State, slots: Positions, breslow: Floats) -> Floats:
    """The root of the score for each step, which is infinite where no one survives."""
    risk, rows = state.likelihood.risk, np.flatnonzero(state.likelihood.event)
    place, own = np.searchsorted(slots, risk.exit_slot[rows]), state.relative_risk[rows]
    weights, score = state.likelihood.event_weights[rows], compiled(theory.discrete_baseline()["U"])
    # The score is linear in R, so the survivors' risk can be shared out among the events.
    survivors = state.sums.total[slots] - sum_by(place, slots.size, own, weights)
    totals = own + (survivors / risk.events[slots])[place]

    def is_below(logs: Floats) -> Flags:
        terms = score.unchecked(h=np.exp(logs)[place], r=own, R=totals)
        return sum_by(place, slots.size, terms, weights) > 0

    roots = np.exp(bisect(is_below, np.log(breslow), np.log(breslow) + 40, 48))
    return np.where(risk.at_risk[slots] > risk.events[slots], roots, np.inf)
