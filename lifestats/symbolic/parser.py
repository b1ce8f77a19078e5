"""The way in for mathematics: text, Unicode, LaTeX or a SymPy expression."""

import re
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import sympy

from lifestats.display.headroom import FRAMES, is_borrowing, keep_headroom, with_headroom
from lifestats.errors import InputError
from lifestats.symbolic.budget import attempt
from lifestats.symbolic.grammar import Grammar
from lifestats.symbolic.notation import (
    Domain,
    as_exponent,
    by_name,
    conventional_domain,
    exact,
    in_exponents,
)
from lifestats.symbolic.tokens import error_at

# What Python's usual number of frames can read, and what SymPy can then work with.
_FEW_BRACKETS, _FEW_LEVELS = 25, 64


@dataclass(frozen=True)
class Reading:
    """How a text was read: its sides, the signs between them, and notes on ambiguous places."""

    sides: tuple[sympy.Expr, ...]
    signs: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    names: tuple[str, ...] = ()  # In the order in which they were typed.

    @property
    def expression(self) -> sympy.Expr:
        """The last side, so that ``h(t) = a + b*t`` reads as its right-hand side."""
        return self.sides[-1]


def read(
    given: Any,
    *,
    names: Collection[str] = (),
    domains: Mapping[str, Domain | sympy.Symbol] | None = None,
    default: Callable[[str], Domain] = conventional_domain,
    functions: Collection[str] = (),
    count: str = "n",
) -> Reading:
    """Read mathematics. `names` are kept whole.

    `domains` gives a name its range, or the very symbol to use; `default` decides for the rest.
    `functions` are letters known from elsewhere to be functions, and `count` is where a sum that
    has no limits ends.
    """
    domains = domains or {}
    if isinstance(given, Real | Decimal) and not isinstance(given, sympy.Basic):
        given = exact(given)
    if isinstance(given, sympy.Expr):
        if given.has(sympy.nan, sympy.zoo) or given.is_Matrix or given.has(sympy.Lambda):
            raise InputError(
                f"The formula {str(given)[:60]} is not a real number. Give one that is."
            )
        return Reading((_adopt(given, domains, default),))
    if not isinstance(given, str):
        raise InputError(
            f"A formula must be text or a SymPy expression, not {type(given).__name__}. "
            'Write it in quotes, as in "lambda*t".'
        )
    grammar = Grammar(given, names, domains, default, functions, count)
    sides, signs = _sides(grammar)
    if grammar.survey.depth > _FEW_BRACKETS and _levels(sides) > _FEW_LEVELS:
        # Such a formula can be checked, but a model would take minutes to multiply it out.
        if not is_borrowing() and _nested_products(sides) > _FEW_BRACKETS:
            raise InputError(
                f"The formula's products are nested {grammar.survey.depth} deep, which is too deep "
                f"to work with. Keep to {_FEW_BRACKETS}."
            )
        keep_headroom()
    typed = tuple(dict.fromkeys(token.name for token in grammar.tokens))
    return Reading(tuple(sides), tuple(signs), tuple(dict.fromkeys(grammar.notes)), typed)


@with_headroom
def _sides(grammar: Grammar) -> tuple[list[sympy.Expr], list[str]]:
    if grammar.survey.depth > _FEW_BRACKETS and sys.getrecursionlimit() < FRAMES:
        raise RecursionError  # Now, since the budget would take it for too much work.
    parsed = attempt(grammar.sides)
    if parsed is None:
        cause = "The formula is too involved to read"
        raise grammar.fail(grammar.peek(), cause, "Split it into shorter ones.")
    return parsed


def _levels(expressions: Collection[sympy.Basic]) -> int:
    """The height of the tallest of their trees."""
    count = 0
    while expressions := {id(part): part for each in expressions for part in each.args}.values():
        count += 1
    return count


def _nested_products(expressions: Collection[sympy.Basic]) -> int:
    """How many levels of their trees hold a product with a sum as a factor."""
    count = 0
    while expressions := {id(part): part for each in expressions for part in each.args}.values():
        count += any(each.is_Mul and any(x.is_Add for x in each.args) for each in expressions)
    return count


@with_headroom
def parse(text: Any, *, names: Collection[str] = ()) -> sympy.Expr:
    r"""Plain text, Unicode or LaTeX as a SymPy expression. Nothing in the text is run.

    `names` lists runs of letters to keep whole.

    >>> parse(r"\frac{d}{n(n-d)}")
    d/(n*(-d + n))
    >>> parse("λκ(λt)^(κ−1)")
    kappa*lambda*(lambda*t)**(kappa - 1)
    """
    if not isinstance(names, Collection) or not all(isinstance(each, str) for each in names):
        raise InputError(f'names is {names!r}, but must be a list of names, such as ["rate"].')
    reading = read(text, names=names)
    if reading.signs:
        place = re.search(r"[=≈∝]|\\(?:approx|propto|equiv)|$", text)
        raise error_at(
            text, place.start() if place else 0, "An equation starts", "Give one side of it."
        )
    return reading.expression


def _adopt(
    expression: sympy.Expr,
    domains: Mapping[str, Domain | sympy.Symbol],
    default: Callable[[str], Domain],
) -> sympy.Expr:
    """Give a SymPy expression the symbols and exact numbers that its text would have had."""
    changes = {each: exact(float(each)) for each in expression.atoms(sympy.Float)}
    changes |= {
        each: as_exponent(changes[each]) for each in in_exponents(expression) & set(changes)
    }
    for symbol in expression.atoms(sympy.Symbol):
        is_plain = symbol.is_real is None and symbol.name in by_name(expression)
        domain = domains.get(symbol.name, default(symbol.name) if is_plain else symbol)
        changes[symbol] = domain.symbol(symbol.name) if isinstance(domain, Domain) else domain
    return expression.xreplace(changes)
