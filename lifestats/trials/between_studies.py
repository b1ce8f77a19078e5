"""Estimating tau squared, the variance of the true effects between studies."""

from functools import partial

import numpy as np

from lifestats.data.validation import Floats
from lifestats.epidemiology.pooling import pool
from lifestats.epidemiology.theory import pooling
from lifestats.errors import InputError
from lifestats.symbolic.worked import evaluate, evaluate_unchecked
from lifestats.trials.theory import random_effects as theory

# Past this the other weights are lost in rounding when they are added to the largest.
_MOST_DOMINANT = 1e9
_WIDEST = 1e100
_POINTS_PER_DECADE = 8


def between_variance(effects: Floats, variances: Floats, method: str) -> float:
    """By ``"dl"`` or ``"reml"``. Never negative."""
    least, second = np.partition(variances, 1)[:2]
    if second > _MOST_DOMINANT * least:
        raise InputError(
            f"In row {variances.argmin() + 1}, the variance is over {_MOST_DOMINANT:g} times "
            "smaller than any other, so that study is the whole analysis. Check that all share "
            "one unit."
        )
    # Centred and scaled, the search is the same whatever the units.
    y, v = (effects - pool(effects, 1 / variances)[0]) / np.sqrt(least), variances / least
    if np.ptp(y) ** 2 + v.max() > _WIDEST:
        raise InputError(
            "The effects or the variances are too far apart to pool. Check that all share one unit."
        )
    if method == "reml":
        return float(least * _restricted_maximum(y, v))
    q = evaluate(pooling.cochran().result, y=y, w=1 / v, mu=0)
    return float(least * evaluate(theory.dersimonian_laird().result, Q=q, w=1 / v, k=y.size))


def _profile(label: str, y: Floats, v: Floats, between: float) -> float:
    mean = evaluate_unchecked(
        pooling.mean().result, y=y, w=theory.weight().compiled.unchecked(v=v, B=between)
    )
    return evaluate_unchecked(theory.restricted()[label], y=y, v=v, B=between, mu=mean)


def _restricted_maximum(y: Floats, v: Floats) -> float:
    """The likelihood may have several peaks, or its best at zero, so every peak is compared.

    Each is found from the score's sign alone. Newton's method would need the curvature too, which
    is lost to rounding when one study is far more precise than the rest.
    """
    from scipy.optimize import brentq

    score, height = (partial(_profile, label, y, v) for label in ("U", "l_R"))
    top = 10 * (np.ptp(y) ** 2 + v.max())
    grid = [0.0, *np.geomspace(0.01, top, int(_POINTS_PER_DECADE * np.log10(100 * top)))]
    rising = np.array([score(each) > 0 for each in grid])
    turns = np.flatnonzero(rising[:-1] & ~rising[1:])
    peaks = [brentq(score, grid[each], grid[each + 1], xtol=1e-15) for each in turns]
    return max(peaks if rising[0] else [0.0, *peaks], key=height)
