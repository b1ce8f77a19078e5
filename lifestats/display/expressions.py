"""SymPy expressions as plain text that the grammar reads back, and as LaTeX."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Context, Decimal
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from lifestats.display.headroom import with_headroom
from lifestats.display.names import ACCENTS, is_spellable, latex_name
from lifestats.display.numbers import number
from lifestats.display.remembering import remembered
from lifestats.display.words import Phrase

_FLOAT_DIGITS = 6  # A SymPy float is one that the reader is about to do arithmetic with.
_PLAIN_FUNCTIONS = {"gamma": "Gamma", "Abs": "abs", "Min": "min", "Max": "max", "ceiling": "ceil"}


@dataclass(frozen=True)
class Substituted:
    """An expression shown with numbers in place of its symbols, and nothing worked out.

    >>> d, n = sympy.symbols("d n")
    >>> plain(Substituted(d / (n * (n - d)), {"d": 1, "n": 7}))
    '1/(7*(7 - 1))'
    """

    expression: sympy.Basic
    values: Mapping[str, Any]


@dataclass(frozen=True)
class Joined:
    """Terms shown in the order given, joined by ``+``, ``*`` or ``,``. ``...`` marks a gap.

    >>> plain(Joined("*", [sympy.Rational(6, 7), ..., sympy.Rational(5, 6)]))
    '(6/7) * ... * (5/6)'
    """

    operator: str
    terms: Any

    def needs_brackets(self, term: Any) -> bool:
        if self.operator == "," or term is ... or len(self.terms) == 1:
            return False
        text = plain(term)
        inner = term.expression if isinstance(term, Substituted) else term
        is_sum = isinstance(inner, Joined | sympy.Add)
        return text.startswith("-") or (self.operator == "*" and (is_sum or "/" in text))


def is_mathematics(item: object) -> bool:
    """Whether an item is typeset as a formula, as opposed to words or a plain number."""
    return isinstance(item, sympy.Basic | sympy.MatrixBase | Substituted | Joined | Phrase)


@with_headroom
@remembered
def plain(item: Any) -> str:
    """Mathematics as ASCII text."""
    if isinstance(item, Joined):
        terms = (f"({plain(t)})" if item.needs_brackets(t) else plain(t) for t in item.terms)
        return (", " if item.operator == "," else f" {item.operator} ").join(terms)
    if isinstance(item, Substituted):
        return _Plain(item.values).doprint(item.expression)
    if isinstance(item, Phrase):
        return item.text
    if item is ...:
        return "..."
    return _Plain({}).doprint(item) if is_mathematics(item) else number(item)


@with_headroom
@remembered
def latex(item: Any) -> str:
    """Mathematics as LaTeX, without delimiters."""
    if isinstance(item, Joined):
        terms = (
            rf"\left({latex(term)}\right)" if item.needs_brackets(term) else latex(term)
            for term in item.terms
        )
        return {"+": " + ", "*": r" \times ", ",": r",\; "}[item.operator].join(terms)
    if isinstance(item, Substituted):
        return _Latex(item.values, "times").doprint(item.expression)
    if isinstance(item, Phrase):
        return item.latex()
    if item is ...:
        return r"\cdots"
    if is_mathematics(item):
        has_words = any("mathrm" in latex_name(each.name)[:8] for each in item.atoms(sympy.Symbol))
        return _Latex({}, "dot" if has_words else None).doprint(item)
    return _latex_number(number(item))


def _latex_number(text: str) -> str:
    mantissa, _, exponent = text.replace("infinity", r"\infty").partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def _in_order(total: sympy.Expr, order: Any) -> list[sympy.Expr]:
    """The terms of a sum as they are read: ``n - d``, not ``-d + n``."""
    # To place a term SymPy works out its constant factors, which for an integral takes seconds.
    slow = [
        term
        for term in total.args
        if any(each.is_number and each.has(sympy.Integral) for each in sympy.Mul.make_args(term))
    ]
    rest = (
        sympy.Add._from_args([each for each in total.args if each not in slow]) if slow else total
    )
    terms = [*(rest.as_ordered_terms(order) if rest != 0 else ()), *slow]
    return sorted(terms, key=lambda term: term.could_extract_minus_sign())


class _Late(sympy.Symbol):
    """A symbol that sorts after the others in a product."""

    def sort_key(self, order: Any = None) -> Any:
        return sympy.Symbol("~" + self.name).sort_key(order)


class _Sealed(sympy.Expr):
    """A power whose exponent SymPy is not to test for being constant, which may never end."""

    is_commutative = True

    @classmethod
    def around(cls, factor: sympy.Expr) -> sympy.Expr:
        is_power = factor.is_Pow or isinstance(factor, sympy.exp)
        return cls(factor) if is_power and factor.exp.free_symbols else factor

    def sort_key(self, order: Any = None) -> Any:
        return self.args[0].sort_key(order)


def _time_last(product: sympy.Mul) -> sympy.Mul:
    """``theta*t`` and ``beta*x``, as the field writes them, not in alphabetical order."""
    if not product.is_Mul:  # SymPy prints a negative power by its rule for products.
        return product
    is_late = [type(each) is sympy.Symbol and each.name[0] in "tuxYT" for each in product.args]
    factors = [
        _Late(each.name) if late and not each.name[1:2].isalpha() else each
        for each, late in zip(product.args, is_late, strict=True)
    ]
    return sympy.Mul._from_args(factors)


def _digits(whole: int) -> str:
    # Python's own conversion refuses a number of more than 4,300 digits.
    return str(Decimal(whole))


def _scientific(value: sympy.Basic) -> str | None:
    """A number such as 1.5e-90, which is exact in a few figures and long in full."""
    if not isinstance(value, sympy.Rational) or max(abs(value.p), value.q) < 10**21:
        return None
    short = Context(prec=15).divide(value.p, value.q).normalize(Context(prec=15))
    return f"{short:e}" if short.as_integer_ratio() == (value.p, value.q) else None


def _is_e(base: sympy.Basic) -> bool:
    """Whether a base is the letter e, which with a power would be read as the constant."""
    return isinstance(base, sympy.Symbol) and base.name == "e"


def _is_bare(value: Any) -> bool:
    """Whether a substituted value can stand anywhere without brackets."""
    return plain(value).replace(".", "").isdigit()


class _Plain(StrPrinter):
    printmethod = "_plain_text"

    def __init__(self, values: Mapping[str, Any]) -> None:
        super().__init__()
        self.values = values

    def _as_ordered_terms(self, expression: sympy.Expr, order: Any = None) -> list[sympy.Expr]:
        return _in_order(expression, order)

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        if symbol.name in self.values:
            value = self.values[symbol.name]
            return plain(value) if _is_bare(value) else f"({plain(value)})"
        return symbol.name if is_spellable(symbol.name) else f"`{symbol.name}`"

    _print_Dummy = _print_Symbol

    def _print_Float(self, value: sympy.Float) -> str:
        return number(float(value), _FLOAT_DIGITS)

    def _print_Rational(self, value: sympy.Rational) -> str:
        below = f"/{_digits(value.q)}" if value.q != 1 else ""
        return _scientific(value) or _digits(value.p) + below

    _print_Integer = _print_Rational

    def _print_Exp1(self, _: sympy.Expr) -> str:
        return "exp(1)"

    def _print_Infinity(self, _: sympy.Expr) -> str:
        return "infinity"

    def _print_NegativeInfinity(self, _: sympy.Expr) -> str:
        return "-infinity"

    def _print_Pow(self, power: sympy.Pow, rational: bool = False) -> str:
        text = super()._print_Pow(power, rational).replace("**", "^")
        return f"(e){text[1:]}" if _is_e(power.base) and text.startswith("e^") else text

    def _print_And(self, both: sympy.And) -> str:
        return self.stringify(sympy.ordered(both.args), " and ", PRECEDENCE["Or"])

    def _print_Or(self, either: sympy.Or) -> str:
        return self.stringify(sympy.ordered(either.args), " or ")

    def _print_Unequality(self, unequal: sympy.Unequality) -> str:
        return f"{self._print(unequal.lhs)} != {self._print(unequal.rhs)}"

    def _print_Mul(self, product: sympy.Mul) -> str:
        if len(product.args) == 2 and product.args[0] == -1 and product.args[1].is_Derivative:
            return "-" + self._print(product.args[1])
        return super()._print_Mul(_time_last(product)).replace("**", "^")

    def _print_Function(self, call: sympy.Function) -> str:
        name = call.func.__name__
        if not isinstance(call, sympy.core.function.AppliedUndef):
            name = _PLAIN_FUNCTIONS.get(name, name)
        return f"{name}({self.stringify(call.args, ', ')})"

    _print_LatticeOp = _print_Function

    def _print_Indexed(self, item: sympy.Indexed) -> str:
        index = ",".join(self._print(each).replace(" ", "") for each in item.indices)
        name = item.base.name
        if index.isalnum():
            return f"{name}_{index}"
        base, *subscripts = name.split("_")
        accents = [subscripts.pop(0)] if subscripts and subscripts[0] in ACCENTS else []
        return "_".join([base, *accents, "{" + ",".join([*subscripts, index]) + "}"])

    def parenthesize(self, item: sympy.Basic, level: int, strict: bool = False) -> str:
        if isinstance(item, sympy.Derivative) and level >= PRECEDENCE["Add"]:
            return f"({self._print(item)})"
        return super().parenthesize(item, level, strict)

    def _print_Derivative(self, derivative: sympy.Derivative) -> str:
        operators = (
            f"d/d{self._print(variable)}"
            if order == 1
            else f"d^{order}/d{self._print(variable)}^{order}"
            for variable, order in derivative.variable_count
        )
        operand = self._print(derivative.expr)
        if not (derivative.expr.is_Atom or derivative.expr.is_Function):
            operand = f"({operand})"
        return " ".join([*operators, operand])

    def _over_limits(self, name: str, operation: Any) -> str:
        text = self._print(operation.function)
        for limit in operation.limits:
            text = f"{name}({text}, {self.stringify(limit, ', ')})"
        return text

    def _print_Integral(self, integral: sympy.Integral) -> str:
        return self._over_limits("integral", integral)

    def _print_Sum(self, total: sympy.Sum) -> str:
        return self._over_limits("sum", total)

    def _print_Product(self, product: sympy.Product) -> str:
        return self._over_limits("product", product)

    def _print_Limit(self, limit: sympy.Limit) -> str:
        return f"limit({self.stringify(limit.args[:3], ', ')})"

    def _print_Subs(self, at: sympy.Subs) -> str:
        pairs = zip(at.variables, at.point, strict=True)
        where = ", ".join(f"{self._print(old)} = {self._print(new)}" for old, new in pairs)
        return f"[{self._print(at.expr)} at {where}]"

    def _print_Piecewise(self, cases: sympy.Piecewise) -> str:
        pieces = (
            f"({self._print(value)}, {'otherwise' if when is sympy.true else self._print(when)})"
            for value, when in cases.args
        )
        return f"piecewise({', '.join(pieces)})"

    def _print_Equality(self, equation: sympy.Equality) -> str:
        return f"{self._print(equation.lhs)} = {self._print(equation.rhs)}"

    def _print_MatrixBase(self, matrix: sympy.MatrixBase) -> str:
        rows = (f"[{self.stringify(row, ', ')}]" for row in matrix.tolist())
        return f"[{', '.join(rows)}]"


class _Latex(LatexPrinter):
    printmethod = "_latex_text"

    def __init__(self, values: Mapping[str, Any], times: str | None) -> None:
        super().__init__({"mul_symbol": times, "diff_operator": "d"})
        self.values = values

    def _as_ordered_terms(self, expression: sympy.Expr, order: Any = None) -> list[sympy.Expr]:
        return _in_order(expression, order)

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        if symbol.name in self.values:
            value = self.values[symbol.name]
            return latex(value) if _is_bare(value) else rf"\left({latex(value)}\right)"
        return latex_name(symbol.name)

    def _print_Mul(self, product: sympy.Mul) -> str:
        if product.is_Mul:
            product = sympy.Mul._from_args([_Sealed.around(each) for each in product.args])
        return super()._print_Mul(_time_last(product))

    def _print_factorial(self, call: sympy.factorial, exp: str | None = None) -> str:
        # Without a space, twice D! would read as the factorial of 2D.
        return r"\," + super()._print_factorial(call, exp)

    def _print__Sealed(self, sealed: _Sealed) -> str:
        return self._print(sealed.args[0])

    def _print_Rational(self, value: sympy.Rational) -> str:
        if short := _scientific(value):
            return _latex_number(short)
        if value.q == 1:
            return _digits(value.p)
        return "- " * (value.p < 0) + rf"\frac{{{_digits(abs(value.p))}}}{{{_digits(value.q)}}}"

    def parenthesize(self, item: sympy.Basic, level: int, *rest: Any, **options: Any) -> str:
        if level >= PRECEDENCE["Pow"] and _scientific(item):
            return rf"\left({self._print(item)}\right)"
        return super().parenthesize(item, level, *rest, **options)

    def _print_Basic(self, item: sympy.Basic) -> str:
        # Constants such as pi and infinity know their own LaTeX, and the printer does not.
        return item._latex(self) if hasattr(item, "_latex") else super()._print_Basic(item)

    def _print_Exp1(self, _: sympy.Expr) -> str:
        return "e^{1}"

    def _print_Indexed(self, item: sympy.Indexed) -> str:
        head, _, subscript = latex_name(item.base.name).partition("_{")
        indices = [subscript[:-1]] * bool(subscript) + [self._print(each) for each in item.indices]
        return f"{head}_{{{','.join(indices)}}}"

    def _needs_mul_brackets(
        self, factor: sympy.Expr, first: bool = False, last: bool = False
    ) -> bool:
        # These act on all that follows them.
        reaches = isinstance(factor, sympy.Derivative | sympy.Limit) and not last
        return reaches or super()._needs_mul_brackets(factor, first, last)

    def _hprint_Function(self, name: str) -> str:
        return latex_name(name)

    def _print_Float(self, value: sympy.Float) -> str:
        return _latex_number(number(float(value), _FLOAT_DIGITS))

    def _print_Derivative(self, derivative: sympy.Derivative) -> str:
        # A label such as l stands for a function of several parameters, which SymPy cannot see.
        is_partial = derivative.expr.is_Symbol or len(derivative.free_symbols) > 1
        sign = r"\partial" if is_partial else "d"
        total = derivative.derivative_count
        below = r"\,".join(
            f"{sign} {self._print(variable)}" + ("" if order == 1 else f"^{{{order}}}")
            for variable, order in derivative.variable_count
        )
        above = sign if total == 1 else f"{sign}^{{{total}}}"
        operand = self.parenthesize(derivative.expr, PRECEDENCE["Mul"], strict=False)
        return rf"\frac{{{above}}}{{{below}}} {operand}"

    def _print_Subs(self, at: sympy.Subs) -> str:
        pairs = zip(at.variables, at.point, strict=True)
        where = r",\,".join(f"{self._print(old)}={self._print(new)}" for old, new in pairs)
        return rf"\left[{self._print(at.expr)}\right]_{{{where}}}"
