"""The value of an expression at a point, in as many digits as it takes.

Derivatives, integrals, sums and limits are worked out numerically, never symbolically, so this is
an independent route by which to check them.
"""

import threading
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import mpmath
import sympy
from sympy.codegen.cfunctions import expm1, log1p

from lifestats.symbolic.special import SafeFunction

Point = Mapping[Any, Any]

_MOST_TERMS = 2_000
_MOST_STEPS = 4_000_000  # Sums and integrals multiply their work when they are nested.
_LARGEST_ORDER = 1e7  # Of the special functions whose series grow longer with their order.
_BLUR = "blur"
_EXACT = (sympy.floor, sympy.ceiling, sympy.sign, sympy.Abs, sympy.Min, sympy.Max, sympy.Heaviside)
_LARGEST_ARGUMENT = 1e40  # Past this, exp would need more digits than any machine has.
_RENAMED = {"ceiling": "ceil", "LambertW": "lambertw", "polygamma": "psi"}
_contexts = threading.local()


class NoValue(ArithmeticError):
    """The expression has no real value at the point, or none that can be found."""


class NotReal(NoValue):
    """The expression is complex at the point."""


def context() -> Any:
    """This thread's own mpmath context, since the shared one has one precision for all."""
    if not hasattr(_contexts, "mp"):
        _contexts.mp, _contexts.steps = mpmath.mp.clone(), 0
    return _contexts.mp


def evaluate(expression: sympy.Basic, point: Point, digits: int, *, blur: bool = False) -> Any:
    """The value when working to `digits` digits, of which some may be lost. Raises `NoValue`.

    1 - (1 - exp(-1000)) is 0 at every precision under 400 digits, and so looks settled. With
    `blur`, whatever was rounded is also disturbed, and a value that was lost changes with `digits`.
    A sequence's ``IndexedBase`` may be given a tuple of terms, which repeats.
    """
    mp = context()
    _contexts.steps = 0
    try:
        with mp.workdps(digits):
            values = {key: to_mpmath(value) for key, value in point.items()}
            return +_value(expression, values | {_BLUR: True} if blur else values)
    except NoValue:
        raise
    except (ArithmeticError, ValueError, TypeError, mpmath.libmp.NoConvergence) as error:
        raise NoValue(str(error)) from None


def to_mpmath(value: Any) -> Any:
    """A number of any kind, in the digits of this thread's context."""
    mp = context()
    if isinstance(value, sympy.Basic):
        return _value(value, {})
    if isinstance(value, tuple):
        return tuple(map(to_mpmath, value))
    if hasattr(value, "denominator"):
        return mp.mpf(int(value.numerator)) / int(value.denominator)
    return mp.convert(value)


def _real(value: Any) -> Any:
    mp = _contexts.mp
    if type(value) is mp.mpf and value._mpf_ != mpmath.libmp.fnan:
        return value
    if mp.isnan(value):
        raise NoValue("undefined")
    if abs(mp.im(value)) > mp.sqrt(mp.eps) * abs(value):
        raise NotReal
    return mp.re(value)


def _exp(x: Any, point: Point) -> Any:
    mp = context()
    if _BLUR in point and _LARGEST_ARGUMENT <= abs(x) < mp.inf:
        raise NoValue("too large")
    return mp.exp(x) if abs(x) < _LARGEST_ARGUMENT else mp.inf if x > 0 else mp.zero


def _value(node: sympy.Basic, point: Point) -> Any:
    mp = _contexts.mp
    if (node.is_symbol or node.is_Function) and (known := point.get(node)) is not None:
        return known
    if node.is_Integer:
        return mp.mpf(node.p)
    if node.is_Rational:
        return mp.mpf(node.p) / node.q
    if node.is_Atom and not node.is_Indexed:
        if not node.is_number:
            raise NoValue(f"{node} has no value")
        return _real(mp.convert(node._to_mpmath(mp.prec)))
    _contexts.steps += 1
    if _contexts.steps > _MOST_STEPS:
        raise NoValue("too much work")
    if rule := _rule_for(node.__class__):
        return rule(node, point)
    arguments = [_value(each, point) for each in node.args]
    if node.is_Add:
        total = _real(mp.fsum(arguments))
        is_rounded = (
            _BLUR in point
            and min(mp.mag(a or total) for a in arguments) < mp.mag(total) - mp.prec + 4
        )
        return _blurred(total, point) if is_rounded else total
    if node.is_Mul:
        return _real(mp.fprod(arguments))
    if node.is_Pow:
        if node.exp.is_Integer and arguments[0] and abs(node.exp.p) < 1000:
            return arguments[0] ** node.exp.p
        return _power(arguments[0], arguments[1], point)
    if isinstance(node, sympy.exp):
        return _blurred(_exp(arguments[0], point), point)
    value = _real(_function(node, arguments, point))
    return value if isinstance(node, _EXACT) else _blurred(value, point)


@lru_cache(maxsize=256)
def _rule_for(kind: type) -> Callable[[Any, Point], Any] | None:
    return next((rule for kinds, rule in _RULES.items() if issubclass(kind, kinds)), None)


def _blurred(value: Any, point: Point) -> Any:
    if _BLUR not in point:
        return value
    # The amount varies from step to step, or two disturbances could cancel.
    mp = _contexts.mp
    return (
        value + mp.ldexp(value * (8 + _contexts.steps % 59), -mp.prec)
        if mp.isnormal(value)
        else value
    )


def _power(base: Any, exponent: Any, point: Point) -> Any:
    mp = context()
    if base > 0 and abs(exponent) > 1e6:
        return _blurred(_exp(exponent * mp.log(base), point), point)
    if base < 0 and abs(exponent) > _LARGEST_ARGUMENT:
        raise NoValue("too large")
    if not base and exponent > 0:
        return base
    if not base and exponent < 0:
        raise NoValue("division by zero")
    value = _real(base**exponent)
    return _blurred(value, point) if 0 < abs(exponent) < 1e-9 else value


def _function(node: sympy.Basic, arguments: list[Any], point: Point) -> Any:
    mp = context()
    if isinstance(node, sympy.Abs):
        return abs(arguments[0])
    if isinstance(node, sympy.polygamma | sympy.expint) and abs(arguments[0]) > 200:
        raise NoValue("too large")
    is_series = isinstance(node, sympy.uppergamma | sympy.lowergamma | sympy.polygamma)
    if is_series and (arguments[0] > _LARGEST_ORDER or min(arguments) < -1e4):
        raise NoValue("too large")
    if isinstance(node, sympy.Min | sympy.Max):
        return (min if isinstance(node, sympy.Min) else max)(arguments)
    if isinstance(node, expm1):
        return mp.expm1(arguments[0]) if arguments[0] < 1 else _exp(arguments[0], point) - 1
    if not isinstance(node, sympy.log | log1p) and any(
        _LARGEST_ARGUMENT < abs(each) < mp.inf for each in arguments
    ):
        tails = (sympy.erfc, sympy.erf, sympy.uppergamma, sympy.lowergamma)
        if isinstance(node, tails) and _BLUR not in point:
            arguments[-1] = mp.sign(arguments[-1]) * mp.inf
        else:
            raise NoValue("too large")
    if isinstance(node, sympy.uppergamma):
        return mp.gammainc(*arguments) if arguments[1] < mp.inf else mp.zero
    if isinstance(node, sympy.lowergamma):
        return mp.gammainc(arguments[0], 0, arguments[1])
    if isinstance(node, sympy.erfcinv):
        return mp.erfinv(1 - arguments[0])
    if isinstance(node, sympy.Heaviside):
        return arguments[1] if arguments[0] == 0 else mp.mpf(arguments[0] > 0)
    name = type(node).__name__
    function = getattr(mp, _RENAMED.get(name, name.lower()), None)
    # The name of an unspecified function is the user's text, and must select nothing.
    if isinstance(node, sympy.core.function.AppliedUndef) or not node.is_Function or not function:
        raise NoValue(f"{name} cannot be evaluated")
    return function(*arguments)


def _along(body: sympy.Basic, variable: sympy.Symbol, point: Point) -> Callable[[Any], Any]:
    key = _term(variable, point) if isinstance(variable, sympy.Indexed) else variable
    return lambda value: _value(body, {**point, key: value})


def _outermost(node: Any, point: Point) -> tuple[Callable[[Any], Any], Any, Any]:
    """The body of an integral, sum or product as a function of its variable, and its limits."""
    *inner, (variable, *limits) = node.limits
    if len(limits) != 2:
        raise NoValue("no limits")
    body = node.func(node.function, *inner) if inner else node.function
    return _along(body, variable, point), _value(limits[0], point), _value(limits[1], point)


def _integral(node: sympy.Integral, point: Point) -> Any:
    # An inner integral is often the same at every node of an outer one.
    bases = node.atoms(sympy.IndexedBase)
    free = node.free_symbols | bases | {each.label for each in bases}
    relevant = tuple(item for item in point.items() if item[0] in free or type(item[0]) is tuple)
    mp = context()
    value = _quadrature(node, relevant, mp.prec, threading.get_ident())
    # More digits do not make the quadrature finer, so its blur must be as large as its error.
    return (
        value * (1 + mp.mpf(1e-11) * (1 + _contexts.steps % 7) / mp.dps)
        if _BLUR in point
        else value
    )


def corners(body: sympy.Expr, variable: sympy.Symbol) -> list[sympy.Expr]:
    """The values of `variable` at which an integrand is seen to change from one rule to another."""
    pieces = body.atoms(sympy.core.relational.Relational, sympy.Min, sympy.Max)
    sides = {side for piece in pieces if variable in piece.args for side in piece.args}
    outside = body.free_symbols - {variable}
    return [side for side in sympy.ordered(sides) if side.free_symbols <= outside]


@lru_cache(maxsize=256)
def _quadrature(node: sympy.Integral, values: tuple[Any, ...], _bits: int, _thread: int) -> Any:
    mp, point = context(), dict(values)
    body, lower, upper = _outermost(node, point)
    bends = {_value(each, point) for each in corners(node.function, node.variables[-1])}
    if upper == mp.inf and mp.isfinite(lower):
        bends |= {lower + 1, lower + 16}
    knots = [lower, *sorted(each for each in bends if lower < each < upper), upper]

    def integrand(u: Any) -> Any:
        # Rounding can put a node on the very end of the range, where its weight is nothing.
        return mp.zero if u in knots else body(u)

    value, error = mp.quad(integrand, knots, error=True, maxdegree=6)
    # mpmath never reports an error above 1, however far an integral is from converging.
    if not error <= min(1e-14 * abs(value), 0.01) + mp.eps:
        raise NoValue("the integral did not converge")
    return _real(value)


def _series(node: sympy.Sum | sympy.Product, point: Point) -> Any:
    mp = context()
    body, lower, upper = _outermost(node, point)
    is_sum = isinstance(node, sympy.Sum)
    if upper == mp.inf and is_sum:
        total, small = mp.zero, 0
        for index in range(_MOST_TERMS):
            term = body(lower + index)
            total += term
            small = small + 1 if abs(term) < mp.eps * abs(total) or not term else 0
            if small > 8:
                return total
        raise NoValue("the series converges too slowly")
    if not (mp.isint(upper - lower) and -1 <= upper - lower < _MOST_TERMS):
        raise NoValue("the limits are not whole numbers in order")
    terms = [body(lower + index) for index in range(int(upper - lower) + 1)]
    return _real(mp.fsum(terms) if is_sum else mp.fprod(terms))


def _derivative(node: sympy.Derivative, point: Point) -> Any:
    *inner, (variable, order) = node.variable_count
    body = sympy.Derivative(node.expr, *inner) if inner else node.expr
    return context().diff(_along(body, variable, point), _value(variable, point), int(order))


def _limit(node: sympy.Limit, point: Point) -> Any:
    mp = context()
    body, variable, target, side = node.args
    end, function = _value(target, point), _along(body, variable, point)
    with mp.workprec(8 * mp.prec):
        steps = [mp.mpf(10) ** -exponent for exponent in (30, 36)]
        sign = -1 if str(side) == "-" else 1
        near, nearer = (
            function(mp.sign(end) / step if mp.isinf(end) else end + sign * step) for step in steps
        )
    if abs(nearer) < abs(near) * 1e-3 or not nearer:
        return mp.zero
    if not abs(near - nearer) <= 1e-15 * abs(nearer):
        raise NoValue("no limit was found")
    return nearer


def _at(node: sympy.Subs, point: Point) -> Any:
    values = {old: _value(new, point) for old, new in zip(node.variables, node.point, strict=True)}
    return _value(node.expr, {**point, **values})


def _holds(condition: sympy.Basic, point: Point) -> bool:
    if isinstance(condition, sympy.And | sympy.Or):
        truths = (_holds(each, point) for each in condition.args)
        return all(truths) if isinstance(condition, sympy.And) else any(truths)
    if not condition.is_Relational:
        return bool(condition)
    gap = _value(condition.lhs, point) - _value(condition.rhs, point)
    return bool(condition.func(int(context().sign(gap)), 0))


def _piecewise(node: sympy.Piecewise, point: Point) -> Any:
    for value, condition in node.args:
        if _holds(condition, point):
            return _value(value, point)
    raise NoValue("no piece applies")


def _indexed(node: sympy.Indexed, point: Point) -> Any:
    """A term of a sequence: a point gives each sequence one number, which is varied by index."""
    key = _term(node, point)
    if key in point:
        return point[key]
    if node.base in point:
        return term_of(point[node.base], key[1:])
    offset = sum((2 * i + 1) * index for i, index in enumerate(key[1:]))
    spread = (offset * (3 + sum(map(ord, node.base.name)) % 5) + 2) % 11
    return _value(node.base.label, point) * (10 + spread) / 20


def _term(node: sympy.Indexed, point: Point) -> tuple[Any, ...]:
    indices = [_value(index, point) for index in node.indices]
    if any(abs(index) > _LARGEST_ARGUMENT for index in indices):
        raise NoValue("too large")
    return (node.base, *map(int, indices))


def term_of(terms: tuple[Any, ...], indices: tuple[int, ...]) -> Any:
    """The term that these indices, counted from 1, pick from a tuple that repeats."""
    return terms[sum((2 * i + 1) * (index - 1) for i, index in enumerate(indices)) % len(terms)]


def _generalised(node: sympy.hyper | sympy.meijerg, point: Point) -> Any:
    def values(item: Any) -> Any:
        is_list = isinstance(item, sympy.Tuple)
        return [values(each) for each in item] if is_list else _value(item, point)

    return _real(getattr(context(), type(node).__name__)(*(values(each) for each in node.args)))


_RULES: dict[Any, Callable[[Any, Point], Any]] = {
    SafeFunction: lambda node, point: _value(node.definition(*node.args), point),
    sympy.Integral: _integral,
    (sympy.Sum, sympy.Product): _series,
    sympy.Derivative: _derivative,
    sympy.Limit: _limit,
    sympy.Subs: _at,
    sympy.Piecewise: _piecewise,
    sympy.Indexed: _indexed,
    (sympy.hyper, sympy.meijerg): _generalised,
}
