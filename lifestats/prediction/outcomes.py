"""What is known at a horizon: who had the event, who survived, and whom they stand for."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lifestats.data.risk_sets import RiskSets, sum_by
from lifestats.data.sample import Sample
from lifestats.data.sorting import Positions
from lifestats.data.ties import count_up_to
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


def _censoring(risk: RiskSets, slots: int) -> tuple[Floats, Floats]:
    """In the first slots, the weight that is censored and the weight that is at risk of it.

    An event comes before censoring at the same time, so is not at risk of it.
    """
    lost = risk.censored[:slots]
    return lost, lost + np.r_[risk.at_risk[1 : slots + 1], 0.0][:slots]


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
    reached: int  # How many slots there are up to the horizon.
    slots: Positions  # Where each row leaves, with one last slot for all after the horizon.

    @classmethod
    def at(cls, horizon: float, sample: Sample, risk: RiskSets, method: str) -> Self:
        """The outcomes of a sample whose risk sets are `risk`."""
        horizon = read_horizon(horizon, sample)
        reached = int(count_up_to(risk.time, horizon))
        slots = np.minimum(risk.exit_slot, reached)
        is_control = slots == reached
        is_case = risk.event & ~is_control
        weights = case_weights(risk) * (is_case | is_control)
        if method == "weighted":
            lost, left = _censoring(risk, reached)
            steps, factors = np.flatnonzero(lost), np.ones(reached + 1)
            factors[steps + 1] = kaplan_meier_factor().compiled(d=lost[steps], n=left[steps])
            followed = np.cumprod(factors)
            if followed[-1] == 0:
                raise InputError(
                    f"By time {as_given(horizon)} everyone without an event has been censored, so "
                    "the chance of being followed that long is zero, and it has no weight. Choose "
                    "an earlier horizon."
                )
            weights *= theory.censoring_weight().compiled(G=followed).take(slots)
        if not weights.any():
            raise InputError(
                f"Everyone is censored by time {as_given(horizon)}. Choose an earlier horizon."
            )
        return cls(risk, horizon, method, is_case, is_control, weights, reached, slots)

    def influence(self, direct: Floats) -> Floats:
        """Each row's whole influence, from its influence with the censoring curve held fixed."""
        if self.method == "plain":
            return direct
        # A factor of the censoring curve divides the weight of everyone who is seen after it.
        pull = -suffix_sums(sum_by(self.slots, self.reached + 1, direct))[1:]
        staying, going = _slopes(*_censoring(self.risk, self.reached), pull)
        earlier = np.r_[0.0, np.cumsum(staying)]
        # Only a row that is censored by the horizon takes part in its own slot's factor.
        by_fate = np.r_[earlier, earlier[1:] + going]
        is_lost = ~(self.is_case | self.is_control)
        return direct + case_weights(self.risk) * by_fate.take(self.slots + earlier.size * is_lost)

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
