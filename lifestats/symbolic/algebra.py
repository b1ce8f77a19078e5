"""Tidying, differentiating, solving and limits: cheap rules first, then SymPy on a budget."""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import Any

import sympy

from lifestats.symbolic.budget import attempt_sympy
from lifestats.symbolic.notation import Domain, by_name, fresh

_LARGEST_TO_FACTOR = 60
_FEW_LETTERS = 7
_HIGHEST_DEGREE = 100


def size(expression: sympy.Basic) -> int:
    """How much there is to read."""
    return sum(1 for _ in sympy.preorder_traversal(expression))


def split_powers(expression: sympy.Expr) -> sympy.Expr:
    """(a*b)^(c - 1) as a^c*b^c/(a*b), so that factors can cancel."""
    return expression.expand(
        power_base=True, power_exp=True, mul=False, multinomial=False, log=False, basic=False
    )


def _as_upper_tails(expression: sympy.Expr) -> sympy.Expr:
    """Write each incomplete gamma and error function as the upper tail."""
    return expression.replace(
        sympy.lowergamma, lambda a, x: sympy.gamma(a) - sympy.uppergamma(a, x)
    ).replace(sympy.erf, lambda x: 1 - sympy.erfc(x))


@lru_cache(maxsize=2048)
def tidy(expression: sympy.Expr) -> sympy.Expr:
    """The shortest of a few cheap rewritings. Unlike ``simplify``, it returns, and soon."""
    if expression.is_Atom or expression.has(sympy.Derivative, sympy.Sum, sympy.Product):
        return expression
    if isinstance(expression, sympy.Piecewise):
        return sympy.Piecewise(*((tidy(value), when) for value, when in expression.args))
    if expression.has(sympy.Integral, sympy.Piecewise):
        return expression
    if expression.has(sympy.lowergamma, sympy.erf):
        upper = sympy.expand_mul(_as_upper_tails(expression), deep=False)
        expression = min(upper, expression, key=size)
    forms = [expression]
    if size(expression) <= 4 * _LARGEST_TO_FACTOR:
        forms.append(_multiplied_out(expression))
        if _may_factor(expression):
            factored = attempt_sympy(lambda: sympy.factor(expression))
            forms.append(expression if factored is None else factored)
        else:
            forms.append(sympy.factor_terms(forms[-1]))
    return min((with_natural_signs(each) for each in forms), key=size)


def _may_factor(expression: sympy.Expr) -> bool:
    """Whether it is worth looking for factors, which is slow with many letters."""
    if not expression.is_rational_function() or size(expression) > 2 * _LARGEST_TO_FACTOR:
        return False
    # SymPy takes exp(-2500) for a polynomial of degree 2500, and writes out every coefficient.
    exponents = (each.as_base_exp()[1] for each in expression.atoms(sympy.Pow, sympy.exp))
    if any(each.is_Rational and abs(each.p) > _HIGHEST_DEGREE for each in exponents):
        return False
    # A sum has none if one of its terms is a letter that appears nowhere else.
    letters = (term.as_coeff_Mul()[1] for term in sympy.Add.make_args(expression))
    is_prime = any(each.is_Symbol and expression.count(each) == 1 for each in letters)
    return len(expression.free_symbols) <= _FEW_LETTERS or not is_prime


def _multiplied_out(expression: sympy.Expr) -> sympy.Expr:
    """Brackets multiplied out in each numerator; ``expand_mul`` would spoil denominators too."""
    terms = []
    for term in sympy.Add.make_args(expression):
        factors = sympy.Mul.make_args(term)
        sums = (each.args for each in factors if each.is_Add)
        rest = sympy.Mul(*(each for each in factors if not each.is_Add))
        terms += [sympy.Mul(rest, *chosen) for chosen in product(*sums)]
    return sympy.Add(*terms)


def with_natural_signs(expression: sympy.Expr, familiar: Collection[sympy.Expr] = ()) -> sympy.Expr:
    """d/(n*(n - d)) for -d/(n*(d - n)): differences face as the `familiar` ones do, or drop a
    minus.
    """
    if expression.is_Atom or not (expression.is_Add or expression.is_Mul or expression.is_Pow):
        is_call = expression.is_Function and not isinstance(expression, sympy.Piecewise)
        if is_call and all(isinstance(each, sympy.Expr) for each in expression.args):
            return expression.func(*(with_natural_signs(a, familiar) for a in expression.args))
        return expression
    if expression.is_Add:
        return sympy.Add(*(with_natural_signs(term, familiar) for term in expression.args))
    coefficient, rest = expression.as_coeff_Mul()
    powers = [list(factor.as_base_exp()) for factor in sympy.Mul.make_args(rest)]
    turnable = []
    for power in powers:
        base, exponent = power[:] = [with_natural_signs(each, familiar) for each in power]
        if not (base.is_Add and exponent.is_Integer) or base in familiar:
            continue
        if -base in familiar:
            power[0], coefficient = -base, coefficient * (-1) ** exponent
        elif exponent.is_odd and any(term.could_extract_minus_sign() for term in base.args):
            turnable.append(power)
    if coefficient.is_negative and turnable:
        turnable[0][0], coefficient = -turnable[0][0], -coefficient
    return sympy.Mul(coefficient, *(base**exponent for base, exponent in powers))


def logarithm(expression: sympy.Expr) -> sympy.Expr:
    """The log of a positive expression, as a sum wherever its factors are positive."""
    if isinstance(expression, sympy.Piecewise):
        return sympy.Piecewise(*((logarithm(value), when) for value, when in expression.args))
    terms, rest = [], sympy.S.One
    for factor in sympy.Mul.make_args(expression):
        base, exponent = factor.as_base_exp()
        if isinstance(factor, sympy.exp):
            terms.append(exponent)
        elif (
            base.is_positive
            or isinstance(base, sympy.erfc | sympy.uppergamma)
            or not exponent.is_number
        ):
            terms.append(exponent * sympy.log(base))
        else:
            rest *= factor
    return sympy.Add(*terms, sympy.log(rest))


def split_sum(total: sympy.Sum) -> sympy.Expr:
    """A sum over data, term by term and with constant factors in front."""
    index, first, last = total.limits[-1]
    if len(total.limits) > 1:
        return total
    terms = []
    for term in sympy.Add.make_args(sympy.expand(total.function, power_exp=False, log=False)):
        constant, varying = term.as_independent(index, as_Add=False)
        count = last - first + 1
        terms.append(constant * (count if varying == 1 else sympy.Sum(varying, total.limits[0])))
    return sympy.Add(*terms)


class _GammaTail(sympy.Function):
    """The k-th derivative in a of uppergamma(a, x), for which SymPy would bring in meijerg."""

    def fdiff(self, argindex: int = 3) -> sympy.Expr:
        k, a, x = self.args
        if argindex == 2:
            return _GammaTail(k + 1, a, x)
        return -(sympy.log(x) ** k) * x ** (a - 1) * sympy.exp(-x)


def differentiate(expression: sympy.Expr, *variables: Any) -> sympy.Expr:
    """The derivative, with that of an incomplete gamma function in its shape as an integral."""
    if not expression.has(sympy.uppergamma, sympy.lowergamma):
        # Pieces with equal slopes are merged, under conditions such as t <= 5 or t <= 12.
        return expression.diff(*variables).replace(
            sympy.Or, lambda *each: sympy.Or(*each).simplify()
        )
    v = fresh("v", expression, positive=True)

    def written_out(k: sympy.Expr, a: sympy.Expr, x: sympy.Expr) -> sympy.Expr:
        body = sympy.log(v) ** k * v ** (a - 1) * sympy.exp(-v)
        return sympy.Integral(body, (v, x, sympy.oo)) if k else sympy.uppergamma(a, x)

    hidden = expression.replace(
        sympy.lowergamma, lambda a, x: sympy.gamma(a) - sympy.uppergamma(a, x)
    ).replace(sympy.uppergamma, lambda a, x: _GammaTail(0, a, x))
    return hidden.diff(*variables).replace(_GammaTail, written_out)


def limit(
    expression: sympy.Expr,
    variable: sympy.Symbol,
    point: sympy.Expr,
    domains: Mapping[str, Domain] | None = None,
) -> sympy.Expr | None:
    """The limit from above (or at infinity), or None if it is not found."""
    # SymPy cannot be told that b > -1, but it can be told that b = q - 1 with q positive.
    forward, back = {}, {}
    for name, symbol in by_name(expression).items():
        domain = (domains or {}).get(name)
        if domain and domain.lower not in (0, -float("inf")) and symbol != variable:
            shift, excess = sympy.Rational(domain.lower), sympy.Dummy(positive=True)
            forward[symbol], back[excess] = shift + excess, symbol - shift
    shifted = expression.xreplace(forward)

    def is_settled(value: sympy.Expr | None) -> bool:
        doubts = (sympy.nan, sympy.zoo, sympy.Limit, sympy.AccumBounds, sympy.I)
        if value is None or value.has(*doubts) or any(p.base == 0 for p in value.atoms(sympy.Pow)):
            return False
        return value in (sympy.oo, -sympy.oo) or not value.has(sympy.oo, -sympy.oo)

    value = attempt_sympy(lambda: _by_substitution(shifted, variable, point))
    if not is_settled(value):
        value = attempt_sympy(lambda: sympy.limit(shifted, variable, point), 600_000)
    return value.xreplace(back) if value is not None and is_settled(value) else None


def _by_substitution(node: sympy.Expr, variable: sympy.Symbol, point: sympy.Expr) -> sympy.Expr:
    """Substitution from the leaves up, where log(0) is minus infinity and its sign is kept."""
    if node == variable:
        return point
    if not node.has(variable):
        return node
    if isinstance(node, sympy.Integral | sympy.Piecewise):
        value = node.subs(variable, point)
        return sympy.S.Zero if value.is_zero else value
    parts = [_by_substitution(each, variable, point) for each in node.args]
    if isinstance(node, sympy.log) and parts[0] == 0:
        return -sympy.oo
    if node.is_Pow and parts[0] == 0 and parts[1].is_negative and node.base.is_positive:
        return sympy.oo
    if node.is_Pow and parts[0] == 1 and parts[1].is_infinite:
        return sympy.nan
    if node.is_Pow and parts[1] == 0 and (parts[0] == 0 or parts[0].is_infinite):
        return sympy.nan
    if node.is_Add or node.is_Mul:
        endless = [each for each in parts if each.is_infinite]
        rest = node.func(*(each for each in parts if not each.is_infinite))
        if endless and rest.is_real and (node.is_Add or rest.is_positive or rest.is_negative):
            return node.func(*endless, sympy.sign(rest) if node.is_Mul else 0)
    return node.func(*parts)


def isolate(expression: sympy.Expr, target: sympy.Expr, unknown: sympy.Symbol) -> sympy.Expr | None:
    """Solve ``expression = target`` by undoing one operation at a time, as one would by hand."""
    while expression != unknown:
        holders = [each for each in expression.args if each.has(unknown)]
        if len(holders) != 1:
            return None
        (inner,) = holders
        rest = [each for each in expression.args if each is not inner]
        if expression.is_Add:
            target -= sympy.Add(*rest)
        elif expression.is_Mul:
            target /= sympy.Mul(*rest)
        elif expression.is_Pow and inner is expression.base:
            target = target ** (1 / expression.exp)
        elif expression.is_Pow:
            target = sympy.log(target) / sympy.log(expression.base)
        elif type(expression) in _INVERSES:
            target = _INVERSES[type(expression)](target)
        else:
            return None
        expression = inner
    return target


_INVERSES = {
    sympy.exp: sympy.log,
    sympy.log: sympy.exp,
    sympy.erf: sympy.erfinv,
    sympy.erfc: sympy.erfcinv,
}


def solve(equations: Sequence[sympy.Expr], unknowns: Sequence[sympy.Symbol]) -> list[Any] | None:
    """The one solution of ``equations = 0`` that the symbols' signs allow, or None."""
    numerators = [sympy.together(each).as_numer_denom()[0] for each in equations]
    if len(unknowns) == 1 and numerators[0].is_polynomial(unknowns[0]):
        polynomial = sympy.Poly(numerators[0], unknowns[0])
        if polynomial.degree() == 1:
            return [-polynomial.nth(0) / polynomial.nth(1)]
    roots = attempt_sympy(lambda: sympy.solve(numerators, unknowns, dict=True, simplify=False))
    usable = [
        [root[each] for each in unknowns]
        for root in roots or []
        if set(root) == set(unknowns)
        and not any(value.has(sympy.I, sympy.LambertW, *unknowns) for value in root.values())
    ]
    if len(usable) > 1 and len(unknowns) == 1:
        return _positive_root(numerators[0], unknowns[0])
    return usable[0] if len(usable) == 1 else None


def _positive_root(equation: sympy.Expr, unknown: sympy.Symbol) -> list[Any] | None:
    """Of a*x^n + c = 0. There is at most one, though SymPy cannot tell the sign of a sum."""
    polynomial = equation.as_poly(unknown)
    if not unknown.is_positive or polynomial is None or polynomial.length() != 2:
        return None
    ((high,), first), ((low,), second) = polynomial.terms()
    return [(-second / first) ** sympy.Rational(1, high - low)]


def quadratic_root(equation: sympy.Expr, unknown: sympy.Symbol, sign: int) -> sympy.Expr | None:
    """The root of ``equation = 0`` with `sign` before its square root, if it is a quadratic."""
    polynomial = sympy.together(equation).as_numer_denom()[0].as_poly(unknown)
    if polynomial is None or polynomial.degree() != 2:
        return None
    first, second, third = polynomial.all_coeffs()
    discriminant = second**2 - 4 * first * third
    spread = sympy.sqrt(min(sympy.factor(discriminant), discriminant, key=size))
    return sympy.factor_terms(tidy(-second) + sign * spread) / (2 * tidy(first))
