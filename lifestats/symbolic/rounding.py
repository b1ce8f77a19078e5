"""A running bound on rounding error: which values of a formula floating point has spoilt."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from lifestats.symbolic.numeric import (
    implementation,
    integrals_in,
    integrator,
    is_arithmetic,
    numpy_function,
    opaque,
)
from lifestats.symbolic.special import TimesLog

_EPSILON = np.finfo(float).eps
_UNDERFLOW = 1e-323
_NUDGE = 1e-7


@lru_cache(maxsize=1024)
def _whole(node: sympy.Basic) -> tuple[Callable[..., Any], list[Any]]:
    """A function for a part that is evaluated in one piece, and its arguments."""
    if not is_arithmetic(node):
        return opaque(node)
    symbols = list(node.free_symbols)
    function = numpy_function(symbols, [node])
    return (lambda *values: function(*values)[0]), symbols


class Tracker:
    """Evaluates expressions together with a first-order bound on their absolute error."""

    def __init__(self, values: Mapping[sympy.Symbol, Any], forms: Sequence[sympy.Expr]) -> None:
        self.known: dict[sympy.Basic, tuple[Any, Any]] = {
            symbol: (value, 0.0) for symbol, value in values.items()
        }
        self.groups = {each: group for group in integrals_in(forms) for each in group}

    def track(self, node: sympy.Basic) -> tuple[Any, Any]:
        if node not in self.known:
            value, inherited = self._combine(node)
            own = 0.0 if node.is_Integer else _EPSILON * np.abs(value)
            if not (node.is_Atom or node.is_Add):
                own = own + _UNDERFLOW
            self.known[node] = value, inherited + own
        return self.known[node]

    def _combine(self, node: sympy.Basic) -> tuple[Any, Any]:
        if node.is_Atom:
            return np.float64(float(node) if node.is_extended_real else np.nan), 0.0
        if isinstance(node, sympy.Piecewise):
            return self._piecewise(node)
        if group := self.groups.get(node):
            function, inputs = integrator(group)
            rows = function(*(self.track(each)[0] for each in inputs))
            self.known |= {
                each: (x, _EPSILON * np.abs(x)) for each, x in zip(group, rows, strict=True)
            }
            return rows[group.index(node)], 0.0
        if not is_arithmetic(node) and implementation(node) is None:
            function, inputs = _whole(node)
            return function(*(self.track(each)[0] for each in inputs)), 0.0
        values, errors = zip(*(self.track(each) for each in node.args), strict=True)
        if node.is_Add:
            partial_sums = _EPSILON * sum(map(np.abs, values)) if len(values) > 2 else 0.0
            return sum(values), sum(errors) + partial_sums
        if node.is_Mul or isinstance(node, TimesLog):
            value, error = values[0], errors[0]
            for factor, slack in zip(values[1:], errors[1:], strict=True):
                error = np.abs(value) * slack + np.abs(factor) * error + _UNDERFLOW
                value = value * factor
            if node.is_Mul:
                return value, error
            return TimesLog.numeric(*values), np.where(values[0] == 0, 0.0, error)
        return _through(np.power if node.is_Pow else implementation(node), values, errors)

    def _piecewise(self, node: sympy.Piecewise) -> tuple[Any, Any]:
        value: Any = np.nan
        error: Any = 0.0
        for piece, condition in reversed(node.args):
            function, inputs = _whole(condition)
            holds = function(*(self.track(each)[0] for each in inputs))
            new_value, new_error = self.track(piece)
            value, error = np.where(holds, new_value, value), np.where(holds, new_error, error)
        return value, error


def _through(function: Any, values: tuple[Any, ...], errors: tuple[Any, ...]) -> tuple[Any, Any]:
    """A function's value, and its arguments' errors carried through it by finite differences."""
    value = function(*values)
    inherited: Any = 0.0
    for i, error in enumerate(errors):
        if np.any(error):
            step = np.maximum(error, _NUDGE * np.abs(values[i]))
            moved = function(*values[:i], values[i] + step, *values[i + 1 :])
            inherited = inherited + np.where(
                error == 0, 0.0, np.abs(moved - value) * (error / step)
            )
    return value, inherited
