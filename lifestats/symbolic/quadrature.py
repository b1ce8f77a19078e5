"""Integrals with no closed form, for many pairs of limits at once and at any scale.

The range is cut into panels that double in length, so seconds and centuries are alike. Each panel
is integrated once and the results are accumulated, so a million limits cost one pass. Several
integrands, such as a function and its slopes, share the panels; each has a row of every array.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Integrand = Callable[[Array], Array]

_COARSE, _FINE = (np.polynomial.legendre.leggauss(nodes) for nodes in (6, 11))
_PANELS_BELOW = 100  # Toward zero and infinity, what is left over is summed as a geometric series.
_PANELS_TO_INFINITY = 200
_TOLERANCE = 1e-11
_MOST_HALVINGS = 45
_MOST_EXTRA_PANELS = 2_000
_BLOCK = 4_096


def integrals(
    bodies: Callable[..., list[Any]], count: int, lower: Any, upper: Any, *others: Any
) -> Array:
    """The integrals from `lower` to `upper`, element by element, of `count` functions.

    ``bodies(u, *others)`` lists their values, and then the places where any of them may jump or
    bend, which no rule could be sure to notice.
    """
    lower, upper, *varying = np.broadcast_arrays(lower, upper, *others)
    result = np.empty((count, lower.size))
    if all(np.ndim(each) == 0 for each in others):
        groups: Any = [(others, slice(None))]
    else:
        settings, which = np.unique([each.ravel() for each in varying], axis=1, return_inverse=True)
        order = np.argsort(which.ravel(), kind="stable")
        groups = zip(
            settings.T, np.split(order, np.cumsum(np.bincount(which.ravel()))), strict=False
        )
    for setting, rows in groups:

        def integrand(u: Array, setting: Any = setting) -> Array:
            return np.array([np.broadcast_to(x, u.shape) for x in bodies(u, *setting)[:count]])

        corners = np.array(bodies(np.ones(1), *setting)[count:], dtype=float)
        result[:, rows] = _signed(integrand, corners, lower.ravel()[rows], upper.ravel()[rows])
    return result.reshape(count, *lower.shape)


def _signed(integrand: Integrand, corners: Array, lower: Array, upper: Array) -> Array:
    start, end = np.minimum(lower, upper), np.maximum(lower, upper)
    total = _between(integrand, corners, np.maximum(start, 0), np.maximum(end, 0))
    if (start < 0).any():
        total = total + _between(
            lambda u: integrand(-u), -corners, np.maximum(-end, 0), np.maximum(-start, 0)
        )
    return np.where(lower > upper, -total, total)


def _between(integrand: Integrand, corners: Array, start: Array, end: Array) -> Array:
    """Integrals over ranges within [0, infinity]."""
    passed = corners[corners < np.fmax.reduce(end, initial=0)]
    limits = np.concatenate([start, end, passed]).astype(float)
    inner = np.unique(limits[(limits > 0) & (limits < np.inf)])
    from_zero, to_infinity = (start == 0).any(), (end == np.inf).any()
    if not inner.size and not to_infinity:
        return np.where(np.isnan(start + end), np.nan, 0.0)
    low, high = (inner[0], inner[-1]) if inner.size else (1.0, 1.0)
    # However far off the nearest limit is, the area may all lie at ordinary sizes.
    below = (_PANELS_TO_INFINITY if to_infinity else _PANELS_BELOW) + max(int(np.log2(low)), 0)
    grid = [
        np.ldexp(low, np.arange(-below * from_zero, int(np.ceil(np.log2(high) - np.log2(low))))),
        np.ldexp(high, np.arange(_PANELS_TO_INFINITY if to_infinity else 1)),
    ]
    knots = np.unique(np.concatenate([inner, *grid]))
    knots = knots[(knots > 0) & (knots < np.inf)]
    blocks = [knots[i : i + _BLOCK + 1] for i in range(0, max(knots.size - 1, 1), _BLOCK)]
    panels = np.hstack([_panels(integrand, each[:-1], each[1:]) for each in blocks])
    edges = np.r_[0.0, knots, np.inf]
    first, last = (np.searchsorted(edges, each).clip(max=edges.size - 1) for each in (start, end))
    totals = [_accumulated(each, from_zero, to_infinity, first, last) for each in panels]
    return np.where(np.isnan(start + end), np.nan, np.where(first == last, 0.0, totals))


def _accumulated(panels: Array, from_zero: Any, to_infinity: Any, first: Any, last: Any) -> Array:
    """One integrand's panels, added up from each `first` edge to its `last`."""
    if to_infinity:
        _forgive_overflow(panels)
    if from_zero:
        _forgive_overflow(panels[::-1])
    head = _remainder(panels[:2]) if from_zero else 0.0
    tail = _remainder(panels[:-3:-1]) if to_infinity else 0.0
    panels = np.r_[head, panels, tail]
    # Accumulating from the nearer end keeps a far tail from being the difference of two totals.
    forward, backward = np.r_[0.0, np.cumsum(panels)], np.r_[np.cumsum(panels[::-1])[::-1], 0.0]
    use_backward = np.abs(backward[last]) < np.abs(forward[first])
    return np.where(use_backward, backward[first] - backward[last], forward[last] - forward[first])


def _forgive_overflow(panels: Array) -> None:
    """Far out, 0*infinity gives NaN in an integrand that had already died away."""
    finite = np.flatnonzero(np.isfinite(panels))
    if finite.size and finite[-1] < panels.size - 1:
        last, peak = finite[-1], np.abs(panels[finite]).max()
        # From nothing at all to infinity is a true overflow, too steep to have been seen coming.
        if abs(panels[last]) <= 1e-14 * peak and (peak or np.isnan(panels[last + 1])):
            panels[last + 1 :] = 0.0


def _remainder(outermost: Array) -> float:
    """All that lies past the last panel, which is exact where the integrand is a power."""
    if outermost.size < 2 or outermost[0] == 0:
        return 0.0
    ratio = outermost[0] / outermost[1]
    return float(outermost[0] * (np.inf if ratio > 1 - 1e-9 else ratio / (1 - ratio)))


def _panels(integrand: Integrand, start: Array, end: Array) -> Array:
    """Gauss-Legendre on each panel, halving those on which two rules disagree."""
    count, owner = start.size, np.arange(start.size)
    for halving in range(_MOST_HALVINGS):
        middle, half = (start + end) / 2, (end - start) / 2
        coarse, fine = (integrand(middle[:, None] + half[:, None] * x) for x, _ in (_COARSE, _FINE))
        value = half * (fine @ _FINE[1])
        if not halving:
            totals = np.zeros(value.shape)
            size = np.nan_to_num(half * (np.abs(fine) @ _FINE[1]), posinf=0.0)
        is_rough = (
            np.abs(value - half * (coarse @ _COARSE[1])) > _TOLERANCE * size[:, owner] + 1e-300
        )
        # An integrand that is rough nearly everywhere is only noisy, and halving would not help.
        is_hopeful = is_rough.sum(axis=1) <= 2 * count + _MOST_EXTRA_PANELS
        again = is_rough[is_hopeful].any(axis=0) & (halving < _MOST_HALVINGS - 1)
        totals += [np.bincount(owner[~again], each[~again], count) for each in value]
        if not again.any():
            break
        start, end = np.r_[start[again], middle[again]], np.r_[middle[again], end[again]]
        owner = np.tile(owner[again], 2)
    return totals
