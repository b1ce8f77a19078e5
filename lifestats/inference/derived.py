"""A typed function of a fit's estimates, with its delta-method standard error."""

import re
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from lifestats.data.validation import choice
from lifestats.display.expressions import Substituted, plain
from lifestats.display.numbers import number
from lifestats.display.report import Equation, Report
from lifestats.errors import InputError, unknown
from lifestats.inference import theory
from lifestats.inference.delta import propagate
from lifestats.inference.intervals import explain_limits
from lifestats.inference.results import Estimate, text
from lifestats.symbolic.algebra import differentiate, tidy
from lifestats.symbolic.derivation import Label
from lifestats.symbolic.notation import by_name
from lifestats.symbolic.parser import read

if TYPE_CHECKING:
    from lifestats.inference.fit import Fit


def estimate(fit: "Fit", expression: Any, scale: str, level: float, name: str) -> Estimate:
    """The function's value at the estimates, with an interval made on `scale`."""
    function = read_function(fit, expression)
    used = by_name(function)
    covariance = fit.cov.loc[list(used), list(used)]
    value, gradient, se = propagate(function, tuple(used.values()), covariance, **fit.params)
    allowed = theory.SCALES[choice(scale, "scale", theory.SCALES)][1]
    if value not in allowed or not np.isfinite(se):
        found = "undefined" if np.isnan(value) else number(value)
        raise InputError(
            f"At the estimates the expression is {found}, which has no interval on the "
            f"{scale} scale. Check the expression and the scale."
        )
    slopes = dict(zip(used, gradient, strict=True))
    working = partial(_explain, function, slopes, value, se, level, scale)
    return Estimate.normal(
        value,
        se,
        scale=scale,
        level=level,
        name=text(name, "name") or plain(function),
        working=working,
    )


def read_function(fit: "Fit", expression: Any) -> sympy.Expr:
    """Read mathematics in which a name such as ``sex[T.male]`` stands as one symbol."""
    symbols = {name: each.symbol(name) for name, each in zip(fit.names, fit.domains, strict=True)}
    awkward = sorted((name for name in symbols if not name.isidentifier()), key=len, reverse=True)
    aliases = {name: f"coefficient_{place}" for place, name in enumerate(awkward)}
    if isinstance(expression, str) and awkward:
        pattern = rf"`?(?<![\w.])({'|'.join(map(re.escape, awkward))})`?"
        expression = re.sub(pattern, lambda found: f" {aliases[found[1]]} ", expression)
    standing = {
        aliases.get(name, name): sympy.Symbol(aliases.get(name, name), **symbol.assumptions0)
        for name, symbol in symbols.items()
    }
    function = read(expression, domains=standing).expression
    function = function.xreplace({standing[each]: symbols[name] for name, each in aliases.items()})
    for name in by_name(function):
        if name not in symbols:
            raise unknown("parameter", name, symbols)
    return function


def _explain(
    function: sympy.Expr,
    slopes: dict[str, float],
    value: float,
    se: float,
    level: float,
    scale: str,
) -> Report:
    g, symbols = Label("g"), by_name(function)
    return Report(
        "The quantity, and its slope in each parameter at the estimates:",
        Equation(g, function, value),
        (
            Equation(
                sympy.Derivative(g, symbols[name]),
                tidy(differentiate(function, symbols[name])),
                slope,
            )
            for name, slope in slopes.items()
        ),
        "By the delta method its variance is the sum, over every pair of parameters, of their two "
        "slopes times their covariance:",
        Equation(Label("se"), Substituted(sympy.sqrt(sympy.Symbol("V")), {"V": se**2}), se),
        explain_limits("g", value, se, level, scale) if se else None,
    )
