"""The one delta method, in symbols for derivations and in numbers for fits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from lifestats.symbolic.algebra import tidy
from lifestats.symbolic.compiler import with_derivatives
from lifestats.symbolic.working import Name, Rewrite, Working, at

REASON = (
    "The delta method: near the estimate a smooth function is nearly linear, so its variance "
    "follows from its slope."
)


def delta_method(
    work: Working,
    name: Name,
    function: sympy.Expr,
    variances: Mapping[Any, sympy.Expr],
    *,
    estimates: Mapping[sympy.Symbol, sympy.Expr] | None = None,
    reason: str = REASON,
    using: Rewrite = tidy,
) -> sympy.Expr:
    """Add the step that gives the variance of `function`, and return its label.

    `variances` maps each random symbol to its variance, and a pair of symbols to their covariance.
    The slopes are taken at `estimates`, if given. Any of these may be written with labels.

    >>> from lifestats.symbolic.notation import positive
    >>> d = positive("d")
    >>> work = Working("The log of a Poisson count")
    >>> _ = delta_method(work, "V", sympy.log(d), {d: d})
    >>> work.finish().result
    1/d
    """

    def slope(symbol: sympy.Symbol) -> sympy.Expr:
        derivative = sympy.Derivative(function, symbol)
        return at(derivative, estimates) if estimates else derivative

    terms = [
        2 * slope(key[0]) * slope(key[1]) * spread
        if isinstance(key, tuple)
        else slope(key) ** 2 * spread
        for key, spread in variances.items()
    ]
    return work.approximate(name, sympy.Add(*terms), reason, using)


def propagate(
    function: sympy.Expr, symbols: tuple[sympy.Symbol, ...], covariance: Any, /, **values: Any
) -> tuple[Any, Any, Any]:
    """The value of `function`, its derived gradient in `symbols`, and its standard error.

    `values` gives every symbol's value by name; arrays among them give arrays back.
    """
    both = with_derivatives(function, symbols, 1)(**values)
    return both[0], both[1:], standard_error(both[1:], covariance)


def standard_error(gradient: Any, covariance: Any) -> Any:
    """The delta method's standard error, from slopes with a row for each parameter."""
    # Scaling first keeps the square from underflowing when the gradient is tiny.
    size = np.abs(gradient).max(axis=0, initial=0.0)
    with np.errstate(all="ignore"):
        unit = gradient / np.where(size > 0, size, 1.0)
        variance = np.einsum("i...,ij,j...->...", unit, np.asarray(covariance), unit)
        return size * np.sqrt(np.maximum(variance, 0.0))
