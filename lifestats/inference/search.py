"""Maximising a typed likelihood with no starting values, whatever the scale of the data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from lifestats.inference import starts
from lifestats.inference.newton import (
    MOST_ITERATIONS,
    Array,
    Evaluation,
    NoMaximum,
    Optimum,
    maximise,
)
from lifestats.inference.objective import SummedTerms
from lifestats.symbolic.notation import Domain

Outcome = Optimum | NoMaximum

_TRIAL_ITERATIONS = 50
_EVALUATIONS_PER_ITERATION = 4
_ROWS_FOR_TRIALS = 3_000
_AGREEING_RUNS = 3


def find_maximum(
    objective: SummedTerms,
    domains: Sequence[Domain],
    scales: Sequence[float],
    start: Mapping[str, Any] | None = None,
) -> tuple[Optimum, SummedTerms]:
    """The best maximum from several starts, and the objective that is safe to use near it.

    `scales` are typical sizes of the data. A parameter may be a size, a rate, a log of either or a
    pure number, so each is tried as all of these.
    """
    given = starts.checked({} if start is None else start, objective.names, domains)
    points = starts.promising(objective, domains, scales, given)
    trials = _Trials(objective.thinned(_ROWS_FOR_TRIALS), domains)
    for point in points:
        trials.run(point)
        if trials.agreeing >= _AGREEING_RUNS * (2 if trials.is_doubtful else 1):
            break
    # A ridge often lies where a parameter is zero, and no run crosses it. Quadrature makes each
    # start dear, so there the far side is tried only for want of a maximum.
    if trials.is_doubtful and not (objective.needs_quadrature and isinstance(trials.best, Optimum)):
        for point in starts.with_other_signs(objective, domains, scales, given, points[0]):
            trials.run(point)
    best = trials.best
    if isinstance(best, NoMaximum) and best.kind == "stalled":
        best = _run(trials.objective, best.estimate, domains, MOST_ITERATIONS)
    if any(len(each) > _ROWS_FOR_TRIALS for each in objective.terms):
        # What holds for a part of the rows is only a start for all of them.
        point = best.estimate if isinstance(best, Optimum) else points[0]
        best = _run(objective, point, domains, MOST_ITERATIONS)
    if isinstance(best, NoMaximum):
        raise best
    if objective.is_sound_at(best.estimate, best.evaluation.information):
        return best, objective
    objective = replace(objective, careful=True)
    polished = maximise(objective, best.estimate, objective.names, domains=domains, iterations=20)
    return polished, objective


class _Trials:
    """Short runs of Newton's method from several starts, and how they ended."""

    def __init__(self, objective: SummedTerms, domains: Sequence[Domain]) -> None:
        self.objective, self.domains = objective, domains
        self.sound: list[Outcome] = []
        self.spoilt: list[Outcome] = []

    def run(self, start: Array) -> None:
        outcome = _run(self.objective, start, self.domains, _TRIAL_ITERATIONS)
        # A run can climb a peak that is made of nothing but rounding error.
        is_sound = self.objective.is_sound_at(outcome.estimate)
        (self.sound if is_sound else self.spoilt).append(outcome)

    @property
    def best(self) -> Outcome:
        return max(self.sound or self.spoilt, key=_rank)

    @property
    def agreeing(self) -> int:
        top = self.best.loglik
        return sum(math.isclose(each.loglik, top, abs_tol=1e-6) for each in self.sound)

    @property
    def is_doubtful(self) -> bool:
        """With three parameters or more, several maxima are common enough to look harder."""
        return len(self.domains) > 2 or isinstance(self.best, NoMaximum)


def _run(objective: SummedTerms, start: Array, domains: Sequence[Domain], limit: int) -> Outcome:
    calls = count()

    def rationed(values: Array) -> Evaluation:
        # A run that must shorten step after step is scraping along a wall, and is given up.
        if next(calls) > _EVALUATIONS_PER_ITERATION * limit:
            return Evaluation(math.nan, values, np.diag(values))
        return objective(values)

    try:
        return maximise(rationed, start, objective.names, domains=domains, iterations=limit)
    except NoMaximum as failure:
        return failure


def _rank(outcome: Outcome) -> tuple[bool, float]:
    """Summits come first. A plateau at an edge is one; a run that was still climbing is not.

    Some likelihoods, Makeham's among them, rise without bound along a spike at one observation.
    The regular maximum is the estimate that the theory speaks of.
    """
    if isinstance(outcome, Optimum):
        return True, outcome.loglik + 1e-7
    height = outcome.loglik if math.isfinite(outcome.loglik) else -math.inf
    # Among equal heights a maximum is preferred, and then an edge, which has the clearer message.
    bonus = 5e-8 if outcome.kind == "boundary" else 0.0
    return outcome.kind in ("boundary", "singular"), height + bonus
