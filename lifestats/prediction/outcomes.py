"""What is known at a horizon: who had the event, who survived, and whom they stand for."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lifestats.data.risk_sets import RiskSets
from lifestats.data.sample import Sample
from lifestats.data.sorting import Positions
from lifestats.data.validation import Flags, Floats
from lifestats.display.numbers import as_given, counted
from lifestats.display.report import Report
from lifestats.errors import InputError
from lifestats.nonparametric.theory import kaplan_meier_factor
from lifestats.prediction import theory
from lifestats.prediction.inversions import suffix_sums
from lifestats.prediction.scores import is_by, read_horizon, rescaled
from lifestats.symbolic.compiler import compiled

METHODS = ("weighted", "plain")


def from_the_start(sample: Sample) -> RiskSets:
    """The risk sets of subjects who are all followed from one origin, with weights near 1."""
    response = sample.response
    if response.entry is not None and np.ptp(response.entry):
        raise InputError(
            "An outcome at a horizon needs one row for each subject, all followed from the same "
            "start. With late entry or start-stop rows, use ls.concordance or ls.incident_auc."
        )
    weights = rescaled(sample.weights)[0]
    return RiskSets(response.time, response.event, weights=weights)


def case_weights(risk: RiskSets) -> Floats:
    """Each row's weight, which is 1 if none were given."""
    return np.ones(risk.event.size) if risk.weights is None else risk.weights


def _slopes(leaving: Floats, at_risk: Floats, pull: Floats) -> tuple[Floats, Floats]:
    """By slot, `pull` times the slopes of the log factor, in those who stay and those who leave."""
    steps, live = theory.product_limit_slopes(), (at_risk > leaving) & (pull != 0)
    staying, going = np.zeros((2, pull.size))
    for slope, name in ((staying, "by_staying"), (going, "by_leaving")):
        slope[live] = pull[live] * compiled(steps[name]).unchecked(d=leaving[live], n=at_risk[live])
    return staying, going


def survival_among(
    risk: RiskSets, chosen: Flags | Positions | slice, horizon: float, who: str
) -> tuple[float, Floats]:
    """Kaplan-Meier at the horizon for some rows, and each one's influence on it.

    Without weights, the squared influences add up to Greenwood's variance.
    """
    weights = None if risk.weights is None else risk.weights[chosen]
    own = RiskSets(risk.time[risk.exit_slot[chosen]], risk.event[chosen], weights=weights)
    counts = is_by(own.time, horizon) & (own.events > 0)
    factors = kaplan_meier_factor().compiled(d=own.events[counts], n=own.at_risk[counts])
    survival, last = float(np.prod(factors)), own.time[own.exits > 0][-1:]
    if survival > 0 and not is_by(np.array([horizon]), last[0])[0]:
        raise InputError(
            f"The horizon {as_given(horizon)} is past the follow-up of {who}, which ends at "
            f"{as_given(last[0])}. Choose an earlier horizon, or larger groups."
        )
    staying, going = _slopes(own.events, own.at_risk, np.where(counts, survival, 0.0))
    return survival, case_weights(own) * (
        np.cumsum(staying)[own.exit_slot] + going[own.exit_slot] * own.event
    )


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Cases had the event by the horizon, and controls were seen after it. The rest weigh nothing.

    Under the weighted method, those who were seen also carry the weight of the censored.
    """

    risk: RiskSets
    horizon: float
    method: str
    is_case: Flags
    is_control: Flags
    weights: Floats

    @classmethod
    def at(cls, horizon: float, sample: Sample, risk: RiskSets, method: str) -> Self:
        """The outcomes of a sample whose risk sets are `risk`."""
        horizon = read_horizon(horizon, sample)
        reached = int(is_by(risk.time, horizon).sum())
        is_control = risk.exit_slot >= reached
        is_case = risk.event & ~is_control
        weights = case_weights(risk) * (is_case | is_control)
        if method == "weighted":
            # An event comes before censoring at the same time, so is not at risk of it.
            lost, factors = np.flatnonzero(risk.censored[:reached]), np.ones(reached + 1)
            left = np.r_[risk.at_risk[1:], 0.0][lost] + risk.censored[lost]
            factors[lost + 1] = kaplan_meier_factor().compiled(d=risk.censored[lost], n=left)
            followed = np.cumprod(factors)
            if followed[-1] == 0:
                raise InputError(
                    f"By time {as_given(horizon)} everyone without an event has been censored, so "
                    "the chance of being followed that long is zero, and it has no weight. Choose "
                    "an earlier horizon."
                )
            weights *= theory.censoring_weight().compiled(G=followed)[
                np.minimum(risk.exit_slot, reached)
            ]
        if not weights.any():
            raise InputError(
                f"Everyone is censored by time {as_given(horizon)}. Choose an earlier horizon."
            )
        return cls(risk, horizon, method, is_case, is_control, weights)

    def influence(self, direct: Floats) -> Floats:
        """Each row's whole influence, from its influence with the censoring curve held fixed."""
        if self.method == "plain":
            return direct
        risk = self.risk
        # A factor of the censoring curve divides the weight of everyone who is seen after it.
        pull = -np.r_[suffix_sums(risk.sum_exits(direct))[1:], 0.0] * is_by(risk.time, self.horizon)
        left = np.r_[risk.at_risk[1:], 0.0] + risk.censored
        staying, going = _slopes(risk.censored, left, pull)
        own = np.where(risk.event, -staying[risk.exit_slot], going[risk.exit_slot])
        return direct + case_weights(risk) * (np.cumsum(staying)[risk.exit_slot] + own)

    def describe(self) -> str:
        """The three kinds of subject, counted."""
        cases, controls = int(self.is_case.sum()), int(self.is_control.sum())
        return (
            f"By time {as_given(self.horizon)} there were {counted(cases, 'event')} (the cases), "
            f"{controls} were seen to survive (the controls), and "
            f"{self.is_case.size - cases - controls} were censored."
        )


def explain_method(method: str) -> Report:
    """What is done about the censored."""
    if method == "plain":
        return Report(
            "The censored are left out. That is biased where they are many, since an early event "
            'is likelier to be seen than a long survival; method="weighted" corrects for it.'
        )
    return Report(
        theory.censoring_weight().working(),
        "G is the Kaplan-Meier curve of the censoring times: just before the event for a case, "
        "and at the horizon for a control. The standard error allows for its being estimated.",
    )
