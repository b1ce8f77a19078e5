"""Exact confidence limits for binomial and Poisson counts, one at a time or in arrays."""

from typing import Any

import numpy as np
from scipy import special

from lifestats.inference.theory_exact import binomial_interval
from lifestats.symbolic.compiler import compiled


def binomial_limits(count: Any, total: Any, level: float) -> tuple[Any, Any]:
    """Clopper and Pearson's limits for the chance behind `count` out of `total`.

    >>> round(float(binomial_limits(0, 12, 0.95)[1]), 5)
    0.26465
    """

    def shapes(least: Any) -> list[Any]:
        """Of the beta distribution whose lower tail at p is the chance of `least` or more."""
        return [compiled(binomial_interval()[each])(x=least, n=total) for each in ("s_1", "s_2")]

    tail = (1 - level) / 2
    return (
        np.where(count > 0, special.betaincinv(*shapes(count), tail), 0.0)[()],
        np.where(count < total, special.betainccinv(*shapes(count + 1), tail), 1.0)[()],
    )


def poisson_points(count: Any, level: float) -> tuple[Any, Any]:
    """The degrees of freedom, and the chi-square points c, for the limits of a Poisson count.

    Each has the lower limit's in its first row. ``rate-exact-interval`` turns c into a limit.
    """
    shapes, tail = np.array([count, count + 1], dtype=float), (1 - level) / 2
    lower = np.where(count > 0, special.gammaincinv(shapes[0], tail), 0.0)
    return 2 * shapes, 2 * np.array([lower, special.gammainccinv(shapes[1], tail)])
