"""Starting values for a typed likelihood, found by trying each parameter at many sizes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice, product
from typing import Any

import numpy as np

from lifestats.data.validation import GREATEST_SIZE, LEAST_SIZE, scalar
from lifestats.errors import FitError, InputError, unknown
from lifestats.inference.newton import Array
from lifestats.inference.objective import SummedTerms
from lifestats.symbolic.notation import Domain, name_of

_ROWS_FOR_SCREENING = 60
_MOST_CANDIDATES, _MOST_BY_QUADRATURE = 3_000, 250
_MOST_STARTS, _LOWEST_RANK = 14, 150
_MOST_SIGN_CHANGES = 7


def checked(
    start: Mapping[str, Any], names: list[str], domains: Sequence[Domain]
) -> dict[str, float]:
    """The starting values that a user gave, each within its domain."""
    if not hasattr(start, "items"):
        raise InputError(f"Give the starting values by name, as in start={{{names[0]!r}: 0.5}}.")
    given = {}
    for key, value in dict(start).items():
        name = name_of(key)
        if name not in names:
            raise unknown("parameter", name, names)
        domain = domains[names.index(name)]
        given[name] = scalar(value, f"starting value of {name}", domain.lower, domain.upper)
    return given


def promising(
    objective: SummedTerms,
    domains: Sequence[Domain],
    scales: Sequence[float],
    given: Mapping[str, float],
) -> Array:
    """The most promising combinations of values, best first."""
    ranked = _ranked(objective, _options(objective.names, domains, scales, given))
    if not len(ranked):
        raise FitError(
            "The likelihood is zero or undefined at every starting value tried. Check that the "
            "model allows every observation, or give starting values with start=."
        )
    # The best few are often one point with an idle parameter changed, so spread out over the ranks.
    return ranked[np.unique(np.geomspace(1, len(ranked), _MOST_STARTS).round().astype(int)) - 1]


def with_other_signs(
    objective: SummedTerms,
    domains: Sequence[Domain],
    scales: Sequence[float],
    given: Mapping[str, float],
    tried: Array,
) -> Iterator[Array]:
    """The best start for each way of changing the signs in `tried`, fewest changes first."""
    names = objective.names
    signed = [i for i, each in enumerate(domains) if 0 in each and names[i] not in given]
    changes = (each for size in range(len(signed)) for each in combinations(signed, size + 1))
    for changed in islice(changes, _MOST_SIGN_CHANGES):
        halves = list(domains)
        for i in signed:
            is_negative = (tried[i] < 0) != (i in changed)
            halves[i] = Domain(domains[i].lower, 0) if is_negative else Domain(0, domains[i].upper)
        yield from _ranked(objective, _options(names, halves, scales, given))[:1]


def _options(
    names: list[str], domains: Sequence[Domain], scales: Sequence[float], given: Mapping[str, float]
) -> list[list[float]]:
    return [
        [given[name]] if name in given else _values_to_try(domain, scales)
        for name, domain in zip(names, domains, strict=True)
    ]


def _values_to_try(domain: Domain, scales: Sequence[float]) -> list[float]:
    if math.isfinite(domain.lower) and math.isfinite(domain.upper):
        return [domain.lower + share * (domain.upper - domain.lower) for share in (0.15, 0.5, 0.85)]
    sizes = [0.4, 1.0, 2.5]
    scales = [min(max(scale, LEAST_SIZE), GREATEST_SIZE) for scale in scales]
    for scale in scales:
        sizes += [size * scale**power for power in (-1, 1) for size in (0.2, 1.0, 5.0)]
        sizes += [0.01 / scale, scale**-2, scale**-3, scale**2, 1 + 1 / scale]
    if math.isfinite(domain.lower) or math.isfinite(domain.upper):
        shifted = [
            domain.lower + s if math.isfinite(domain.lower) else domain.upper - s for s in sizes
        ]
        return [each for each in dict.fromkeys(shifted) if each in domain]
    logs = [power * math.log(scale) for scale in scales for power in (-2, -1, 1)]
    negatives = [-1.0, *(-(scale**power) for scale in scales for power in (-1, 1))]
    return list(dict.fromkeys([*sizes, *logs, *negatives, 0.0]))


def _ranked(objective: SummedTerms, options: list[list[float]]) -> Array:
    """The leading combinations of the options, by their likelihood on a few of the rows."""
    screen = objective.thinned(_ROWS_FOR_SCREENING)
    most = _MOST_BY_QUADRATURE if objective.needs_quadrature else _MOST_CANDIDATES
    if math.prod(map(len, options)) <= most:
        candidates = np.array(list(product(*options)))
    else:
        generator = np.random.default_rng(0)
        candidates = np.column_stack([generator.choice(each, most) for each in options])
        candidates = np.vstack([candidates, _swept(screen, candidates, options)])
    candidates = np.unique(candidates, axis=0)
    logliks = screen.logliks(candidates)
    order = [i for i in np.argsort(-logliks, kind="stable") if np.isfinite(logliks[i])]
    if not order:
        return candidates[:0]
    order = _lively_first(screen, candidates, logliks, order[: most // 4])
    sound = (i for i in order[: 4 * _LOWEST_RANK] if screen.is_sound_at(candidates[i]))
    if not screen.is_sound_at(candidates[order[0]]):
        order = list(islice(sound, _LOWEST_RANK)) or order
    return candidates[order[:_LOWEST_RANK]]


def _lively_first(
    screen: SummedTerms, candidates: Array, logliks: Array, order: list[Any]
) -> list[Any]:
    """Put last the candidates at which some parameter has no effect: they sit on a plateau."""
    is_lively = np.ones(len(order), dtype=bool)
    for i in range(candidates.shape[1]):
        nudged = candidates[order]
        nudged[:, i] *= 0.7
        is_lively &= (np.abs(screen.logliks(nudged) - logliks[order]) > 0.02) | (nudged[:, i] == 0)
    return [order[rank] for rank in np.argsort(~is_lively, kind="stable")]


def _swept(screen: SummedTerms, candidates: Array, options: list[list[float]]) -> Array:
    """The best few candidates, improved one parameter at a time."""
    leaders = candidates[np.argsort(-screen.logliks(candidates), kind="stable")[:3]]
    for i in [*range(len(options))] * 2:
        trials = np.repeat(leaders[:, None, :], len(options[i]), axis=1)
        trials[:, :, i] = options[i]
        logliks = screen.logliks(trials.reshape(-1, len(options))).reshape(len(leaders), -1)
        leaders = trials[np.arange(len(leaders)), logliks.argmax(axis=1)]
    return leaders
