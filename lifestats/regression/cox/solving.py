"""Maximising a partial likelihood, and naming the cause where it has no maximum."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from lifestats.data.validation import Floats
from lifestats.inference.newton import NoMaximum, Optimum, maximise

if TYPE_CHECKING:
    from lifestats.regression.cox.partial import PartialLikelihood

_MANY_SLOTS = 50_000  # With more, adding rows into their slots in any order outruns the cache.
_MANY_ROWS, _PILOT_STEP = 200_000, 32
_FAR = 25.0  # A range of log relative risks at which rounding can hide a rising likelihood.
_NO_INFORMATION = 1e-10  # As a share of what a column would give if risk sets were random.


def solve(likelihood: "PartialLikelihood", names: Sequence[str], start: Floats | None) -> Optimum:
    """Newton's method from `start`; from zero if there is none, or if it leads nowhere."""
    if start is None:
        start = pilot(likelihood, names, np.zeros(likelihood.size))
    likelihood = quickest(likelihood)
    zero = np.zeros(likelihood.size)
    for first in [zero] if start is None else [start, zero]:
        try:
            optimum = maximise(likelihood, first, names)
        except NoMaximum as error:
            failure = error
            continue
        if _is_genuine(likelihood, optimum):
            return optimum
        failure = NoMaximum.of("", "singular", names, optimum.estimate, optimum.loglik)
    check_determined(likelihood, names)
    raise _diagnosis(likelihood, names, failure)


def _is_genuine(likelihood: "PartialLikelihood", optimum: Optimum) -> bool:
    """Rounding error can pass for a maximum where there is next to no information."""
    if _uninformed(likelihood, optimum.evaluation.information).any():
        return False
    is_far = np.ptp(likelihood.centred @ optimum.estimate) > _FAR
    return not is_far or _runaway(likelihood, optimum.estimate) is None


@contextmanager
def without_firth() -> Iterator[None]:
    """For a model that has no Firth's penalty: do not offer it as the remedy for separation."""
    try:
        yield
    except NoMaximum as error:
        error.args = (str(error).replace("Use firth=True, merge", "Merge"),)
        raise


def quickest(likelihood: "PartialLikelihood") -> "PartialLikelihood":
    """The same function of beta, with its rows in whatever order evaluates it soonest."""
    is_scattered = len(likelihood.risk) > _MANY_SLOTS and likelihood.exact is None
    return likelihood.in_time_order() if is_scattered else likelihood


def pilot(likelihood: "PartialLikelihood", names: Sequence[str], start: Floats) -> Floats | None:
    """If rows are very many, the estimate from a few, which saves steps on all of them."""
    rows = slice(None, None, _PILOT_STEP)
    if len(likelihood.time) < _MANY_ROWS or likelihood.exact is not None:
        return None
    if likelihood.event[rows].sum() < 100 * likelihood.size + 1:
        return None
    try:
        return maximise(likelihood.take(rows), start, names).estimate
    except NoMaximum:
        return None


def _spreads(likelihood: "PartialLikelihood") -> Floats:
    centred = likelihood.centred
    spreads = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(centred))
    return np.where(spreads > 0, spreads, 1.0)


def _standardised(likelihood: "PartialLikelihood", information: Floats) -> Floats:
    scale = _spreads(likelihood) * np.sqrt(likelihood.risk.events.sum())
    return information / scale / scale[:, None]


def _uninformed(likelihood: "PartialLikelihood", information: Floats) -> Any:
    """Which columns take part in a combination that the information says nothing about."""
    values, vectors = np.linalg.eigh(_standardised(likelihood, information))
    return np.abs(vectors[:, values < _NO_INFORMATION]).max(axis=1, initial=0.0) > 1e-3


def independent_columns(likelihood: "PartialLikelihood") -> list[int]:
    """The columns that each add something, within risk sets, to those before them."""
    left, kept = _standardised(likelihood, likelihood(np.zeros(likelihood.size)).information), []
    for place in range(likelihood.size):
        if left[place, place] > _NO_INFORMATION:
            kept.append(place)
            left = left - np.outer(left[place], left[place]) / left[place, place]
    return kept


def check_determined(likelihood: "PartialLikelihood", names: Sequence[str]) -> None:
    """Refuse columns that, alone or combined, never differ between subjects at risk together."""
    zero = np.zeros(likelihood.size)
    here = likelihood.with_offset(None)(zero)
    if not here.is_finite():
        return
    blamed = [
        n for n, bad in zip(names, _uninformed(likelihood, here.information), strict=True) if bad
    ]
    if not blamed:
        return
    cause = (
        "the strata or the baseline hazard absorb"
        if likelihood.strata is not None
        else "the baseline hazard absorbs"
    )
    subject = blamed[0] if len(blamed) == 1 else f"{', '.join(blamed)}, or a combination of them,"
    raise NoMaximum.of(
        f"At every event time, {subject} does not differ between the subjects who are compared, so "
        f"{cause} it and its effect cannot be estimated. Remove "
        f"{'it' if len(blamed) == 1 else 'one of them'} from the formula.",
        "singular",
        blamed,
        zero,
        here.loglik,
    )


def _is_monotone(likelihood: "PartialLikelihood", direction: Floats, slack: float = 1e-9) -> bool:
    """Whether, along `direction`, no event is ever outranked by a subject it is compared with."""
    risk, score = likelihood.risk, likelihood.centred @ direction
    rivals = (
        score if likelihood.weights is None else np.where(likelihood.weights > 0, score, -np.inf)
    )
    # Under the exact likelihoods, events at one time are not compared with each other.
    best = risk.largest_at_risk(rivals, survivors=likelihood.exact is not None)
    gaps = (best[risk.exit_slot] - score)[likelihood.event]
    return bool(np.ptp(score) > 0 and gaps.max() <= slack * np.ptp(score))


def _runaway(likelihood: "PartialLikelihood", reached: Floats) -> Floats | None:
    """A direction in which the likelihood rises for ever, if one can be shown."""
    axes = np.eye(likelihood.size)
    alone = [s * axis for axis in axes for s in (1, -1) if _is_monotone(likelihood, s * axis)]
    if alone:
        return np.sum(alone, axis=0) / _spreads(likelihood)
    # The information drains away along the direction of escape, and stays across it.
    scale = _spreads(likelihood)
    information = likelihood(reached).information / scale / scale[:, None]
    vectors = np.linalg.eigh(np.nan_to_num(information))[1]
    for count in range(1, likelihood.size + 1):
        weakest = vectors[:, :count]
        direction = weakest @ (weakest.T @ (reached * scale)) / scale
        if _is_monotone(likelihood, direction, 1e-6):
            return direction
    return None


def _diagnosis(
    likelihood: "PartialLikelihood", names: Sequence[str], failure: NoMaximum
) -> NoMaximum:
    direction = _runaway(likelihood, failure.estimate)
    if direction is None:
        return NoMaximum.of(
            "Newton's method did not converge: the relative risks became too unequal to work "
            f"with. Look for extreme values in {', '.join(names) or 'the offset'}, and correct or "
            "transform them. If the covariates all but decide the order of events, remove one.",
            "stalled",
            names,
            failure.estimate,
            failure.loglik,
        )
    sizes = direction * _spreads(likelihood)
    moving = np.flatnonzero(np.abs(sizes) > 1e-3 * np.abs(sizes).max()).tolist()
    runs = " and ".join(f"{names[i]} runs to {'-' * bool(sizes[i] < 0)}infinity" for i in moving)
    ranked = (
        f"the {'lowest' if sizes[moving[0]] < 0 else 'highest'} {names[moving[0]]}"
        if len(moving) == 1
        else "the highest value of a combination of these"
    )
    return NoMaximum.of(
        f"There is no finite estimate: the partial likelihood keeps rising as the coefficient of "
        f"{runs}. This is monotone likelihood, or separation: whoever has an event has {ranked} "
        "among those at risk, as happens when a group has no events. Use firth=True, merge sparse "
        "levels, or remove the term.",
        "boundary",
        [names[i] for i in moving],
        failure.estimate,
        failure.loglik,
    )
