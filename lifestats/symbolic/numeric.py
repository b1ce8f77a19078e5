"""Expressions as NumPy functions, through ``lambdify`` with common subexpressions."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np
import sympy
from scipy import special
from sympy.printing.numpy import NumPyPrinter

from lifestats.errors import InputError
from lifestats.symbolic import precise, quadrature
from lifestats.symbolic.nearest import nearest_float
from lifestats.symbolic.special import SafeFunction

# Only these are trusted: SymPy's own printing of the incomplete gamma functions is wrong in ratios.
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "log", "expm1", "log1p", "floor", "sign")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")},
    **{name: getattr(special, name) for name in ("erf", "erfc", "erfinv", "erfcinv", "gamma")},
    "Abs": np.abs,
    "ceiling": np.ceil,
    "Heaviside": np.heaviside,
    "Min": lambda *values: reduce(np.minimum, values),
    "Max": lambda *values: reduce(np.maximum, values),
    "loggamma": special.gammaln,
    "factorial": lambda n: special.gamma(n + 1),
    "binomial": special.binom,
    "Ei": special.expi,
    "polygamma": lambda n, x: special.polygamma(int(n), x) if n else special.digamma(x),
    "uppergamma": lambda a, x: special.gammaincc(a, x) * special.gamma(a),
    "lowergamma": lambda a, x: special.gammainc(a, x) * special.gamma(a),
}


def implementation(node: sympy.Basic) -> Callable[..., Any] | None:
    """The array function that stands for a node's head, if there is one."""
    if isinstance(node, SafeFunction):
        return node.numeric
    if isinstance(node, sympy.core.function.AppliedUndef):
        raise InputError(
            f"{node.name}(...) is an unspecified function, so the formula has no numerical value. "
            f"Write it out, or put * after {node.name} if it multiplies the bracket."
        )
    return _FUNCTIONS.get(type(node).__name__)


def is_arithmetic(node: sympy.Basic) -> bool:
    """Whether NumPy's own operators can evaluate a node's head."""
    plain = sympy.Add | sympy.Mul | sympy.Pow | sympy.Piecewise | sympy.Tuple
    return node.is_Atom or isinstance(node, plain | sympy.logic.boolalg.Boolean)


def integrals_in(expressions: Sequence[sympy.Basic]) -> list[tuple[sympy.Integral, ...]]:
    """The outermost definite integrals, gathered by their limits."""
    groups: dict[sympy.Tuple, list[sympy.Integral]] = {}
    seen, pending = set(), list(expressions)
    while pending:
        if (node := pending.pop()) in seen:
            continue
        seen.add(node)
        if isinstance(node, sympy.Integral) and len(node.limits[-1]) == 3:
            groups.setdefault(node.limits[-1], []).append(node)
        elif is_arithmetic(node) or implementation(node):
            pending += node.args
    return [tuple(group) for group in groups.values()]


@lru_cache(maxsize=256)
def integrator(group: tuple[sympy.Integral, ...]) -> tuple[Callable[..., Any], list[sympy.Expr]]:
    """A function, and its arguments, that gives a row for each of some integrals over one range."""
    variable, lower, upper = group[0].limits[-1]
    bodies = [
        sympy.Integral(each.function, *each.limits[:-1]) if each.limits[1:] else each.function
        for each in group
    ]
    whole = sympy.Tuple(*bodies)
    others = sorted(whole.free_symbols - {variable}, key=sympy.default_sort_key)
    function = numpy_function([variable, *others], [*bodies, *precise.corners(whole, variable)])
    return partial(quadrature.integrals, function, len(group)), [lower, upper, *others]


def opaque(node: sympy.Basic) -> tuple[Callable[..., Any], list[sympy.Expr]]:
    """A function, and its arguments, for what only mpmath can evaluate."""
    symbols = sorted(node.free_symbols, key=sympy.default_sort_key)

    def one(*values: float) -> float:
        if not all(map(math.isfinite, values)):
            return math.nan
        return nearest_float(node, dict(zip(symbols, values, strict=True)))

    return (np.vectorize(one, otypes=[float]) if symbols else one), symbols


class _Printer(NumPyPrinter):
    def _print_Rational(self, value: sympy.Rational) -> str:
        return f"({float(value)!r})"

    def _print_Integer(self, value: sympy.Integer) -> str:
        return str(value) if abs(value) < 2**53 else f"float('{float(value)!r}')"

    def _print_Function(self, call: sympy.Function) -> str:
        return f"{call.name}({', '.join(self._print(each) for each in call.args)})"

    def _print_Piecewise(self, cases: sympy.Piecewise) -> str:
        text = "nan"
        for value, when in reversed(cases.args):
            text = f"where({self._print(when)}, {self._print(value)}, {text})"
        return text

    def _print_And(self, both: sympy.And) -> str:
        return "(" + " & ".join(self._print(each) for each in both.args) + ")"

    def _print_Or(self, either: sympy.Or) -> str:
        return "(" + " | ".join(self._print(each) for each in either.args) + ")"


def numpy_function(
    symbols: Sequence[sympy.Symbol], expressions: Sequence[sympy.Expr]
) -> Callable[..., list[Any]]:
    """One function of `symbols` that returns every expression's value.

    Symbols and functions are all renamed first, so no text of a user's reaches the generated code.
    """
    namespace: dict[str, Any] = {"where": np.where, "nan": np.nan, "row": operator.getitem}
    groups = {each: group for group in integrals_in(expressions) for each in group}
    heads: dict[Any, Any] = {}
    done: dict[sympy.Basic, Any] = {each: sympy.Symbol(f"v{i}") for i, each in enumerate(symbols)}
    arguments = list(done.values())
    done[sympy.I] = sympy.nan  # Only real values are wanted.

    def call(key: Any, function: Callable[..., Any], inputs: Sequence[sympy.Basic]) -> sympy.Expr:
        if key not in heads:
            heads[key] = sympy.Function(f"f{len(heads)}")
            namespace[heads[key].name] = function
        return heads[key](*(convert(each) for each in inputs))

    def convert(node: sympy.Basic) -> sympy.Basic:
        if node not in done:
            if isinstance(node, sympy.Piecewise):  # To tidy its conditions again would be slow.
                done[node] = node.func(*map(convert, node.args), evaluate=False)
            elif is_arithmetic(node):
                done[node] = node.func(*map(convert, node.args)) if node.args else node
            elif group := groups.get(node):
                rows = call(group, *integrator(group))
                done[node] = sympy.Function("row")(rows, group.index(node))
            elif function := implementation(node):
                done[node] = call(function, function, node.args)
            else:
                done[node] = call(node, *opaque(node))
        return done[node]

    converted = [convert(each) for each in expressions]
    printer = _Printer({"fully_qualified_modules": False})
    return sympy.lambdify(
        arguments,
        converted,
        modules=[namespace],
        printer=printer,
        cse=partial(sympy.cse, order="none"),
        docstring_limit=0,
    )
