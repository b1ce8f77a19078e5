"""Integrals with no closed form, for many pairs of limits at once and at any scale.

The range is cut into panels that grow geometrically, so seconds and centuries are alike. Each panel
is integrated once and the results are accumulated, so a million limits cost one pass.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Integrand = Callable[[Array], Array]

_COARSE, _FINE = (np.polynomial.legendre.leggauss(nodes) for nodes in (6, 11))
_RATIO = 2.0
_PANELS_BELOW = 100  # Toward zero and infinity, what is left over is summed as a geometric series.
_PANELS_TO_INFINITY = 200
_TOLERANCE = 1e-11
_MOST_HALVINGS = 45
_MOST_EXTRA_PANELS = 2_000
_BLOCK = 20_000


def integral(body: Callable[..., Any], lower: Any, upper: Any, *others: Any) -> Array:
    """The integral of ``body(u, *others)`` from `lower` to `upper`, element by element."""
    lower, upper, *varying = np.broadcast_arrays(lower, upper, *others)
    result = np.empty(lower.size)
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
            return np.broadcast_to(body(u, *setting), u.shape)

        result[rows] = _signed(integrand, lower.ravel()[rows], upper.ravel()[rows])
    return result.reshape(lower.shape)


def _signed(integrand: Integrand, lower: Array, upper: Array) -> Array:
    start, end = np.minimum(lower, upper), np.maximum(lower, upper)
    total = _between(integrand, np.maximum(start, 0), np.maximum(end, 0))
    if (start < 0).any():
        total += _between(lambda u: integrand(-u), np.maximum(-end, 0), np.maximum(-start, 0))
    return np.where(lower > upper, -total, total)


def _between(integrand: Integrand, start: Array, end: Array) -> Array:
    """Integrals over ranges within [0, infinity]."""
    limits = np.concatenate([start, end]).astype(float)
    inner = np.unique(limits[(limits > 0) & (limits < np.inf)])
    from_zero, to_infinity = (start == 0).any(), (end == np.inf).any()
    if not inner.size and not to_infinity:
        return np.where(np.isnan(start + end), np.nan, 0.0)
    low, high = (inner[0], inner[-1]) if inner.size else (1.0, 1.0)
    below = (_PANELS_TO_INFINITY if to_infinity else _PANELS_BELOW) if from_zero else 0
    grid = [
        low * _RATIO ** np.arange(-below, np.log2(high) - np.log2(low)),
        high * _RATIO ** np.arange(_PANELS_TO_INFINITY if to_infinity else 1),
    ]
    knots = np.unique(np.concatenate([inner, *grid]))
    knots = knots[(knots > 0) & (knots < np.inf)]
    blocks = [knots[i : i + _BLOCK + 1] for i in range(0, knots.size - 1, _BLOCK)]
    panels = np.concatenate([[], *(_panels(integrand, each[:-1], each[1:]) for each in blocks)])
    if to_infinity:
        _forgive_overflow(panels)
    if from_zero:
        _forgive_overflow(panels[::-1])
    head = _remainder(panels[:2]) if from_zero else 0.0
    tail = _remainder(panels[:-3:-1]) if to_infinity else 0.0
    edges, panels = np.r_[0.0, knots, np.inf], np.r_[head, panels, tail]
    first, last = (np.searchsorted(edges, each).clip(max=edges.size - 1) for each in (start, end))
    # Accumulating from the nearer end keeps a far tail from being the difference of two totals.
    forward, backward = np.r_[0.0, np.cumsum(panels)], np.r_[np.cumsum(panels[::-1])[::-1], 0.0]
    use_backward = np.abs(backward[last]) < np.abs(forward[first])
    total = np.where(use_backward, backward[first] - backward[last], forward[last] - forward[first])
    return np.where(np.isnan(start + end), np.nan, np.where(first == last, 0.0, total))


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
    totals, owner, size = np.zeros(start.size), np.arange(start.size), np.zeros(0)
    for halving in range(_MOST_HALVINGS):
        middle, half = (start + end) / 2, (end - start) / 2
        coarse, fine = (integrand(middle[:, None] + half[:, None] * x) for x, _ in (_COARSE, _FINE))
        value = half * (fine @ _FINE[1])
        if not halving:
            size = np.nan_to_num(half * (np.abs(fine) @ _FINE[1]), posinf=0.0)
        error = np.abs(value - half * (coarse @ _COARSE[1]))
        again = (error > _TOLERANCE * size[owner] + 1e-300) & (halving < _MOST_HALVINGS - 1)
        if again.sum() > 2 * totals.size + _MOST_EXTRA_PANELS:
            again[:] = False
        totals += np.bincount(owner[~again], value[~again], totals.size)
        if not again.any():
            break
        start, end = np.r_[start[again], middle[again]], np.r_[middle[again], end[again]]
        owner = np.tile(owner[again], 2)
    return totals
