"""A topic's words as blocks of a report, with mathematics between dollar signs."""

import re
from functools import lru_cache
from typing import Any

import sympy

from lifestats.display.report import Text
from lifestats.errors import InputError
from lifestats.symbolic.parser import read

_COMPARISONS = {
    spelling: sign
    for sign, others in {
        "≤": r"<= \leq \le",
        "≥": r">= \geq \ge",
        "≠": r"!= \neq \ne",
        "<": "",
        ">": "",
    }.items()
    for spelling in (sign, *others.split())
}
_COMPARISON = re.compile(r"([<>!]=|[<>≤≥≠]|\\[lgn]eq?(?![A-Za-z]))")


def paragraph(*pieces: Any) -> Text:
    """Words, numbers and expressions as one paragraph. A tuple is a run of such pieces.

    >>> paragraph("It costs $5. ", "Find $S(t) = exp(-λt)$.").parts
    ('It costs $5. ', 'Find ', S(t), ' = ', exp(-lambda*t), '.')
    >>> paragraph("$0 < p <= 1$").parts
    (0, ' < ', p, ' ≤ ', 1)
    """
    parts: list[Any] = []
    for piece in pieces:
        if isinstance(piece, Text):
            parts += piece.parts
        elif isinstance(piece, tuple):
            parts += paragraph(*piece).parts
        elif isinstance(piece, str):
            runs = re.split(r"\$(?=\S)([^$]*[^\s$])\$(?!\d)", re.sub(r"\s+", " ", piece))
            for index, run in enumerate(runs):
                parts += _mathematics(run) if index % 2 else [run] * bool(run)
        else:
            parts.append(piece)
    return Text(*parts)


@lru_cache(maxsize=1024)
def _mathematics(text: str) -> tuple[Any, ...]:
    try:
        return _equation(text)
    except InputError:
        # The grammar knows a comparison only as the condition of a formula in cases.
        if len(pieces := _COMPARISON.split(text)) == 1 or not all(map(str.strip, pieces)):
            raise
    return tuple(
        part
        for index, piece in enumerate(pieces)
        for part in ([f" {_COMPARISONS[piece]} "] if index % 2 else _equation(piece))
    )


def _equation(text: str) -> tuple[Any, ...]:
    reading = read(text)
    sides = [with_decimals(side) if "." in text else side for side in reading.sides]
    linked = ((f" {sign} ", side) for sign, side in zip(reading.signs, sides[1:], strict=True))
    return (sides[0], *(part for pair in linked for part in pair))


def with_decimals(expression: sympy.Expr) -> sympy.Expr:
    """Show 0.05, which the grammar holds exactly, as it was typed and not as 1/20."""
    decimals = (x for x in expression.atoms(sympy.Rational) if x.q > 1 and 10**12 % x.q == 0)
    return expression.xreplace({each: sympy.Float(each) for each in decimals})
