"""What the renderers share: a cell or a paragraph's parts, and how an equation is laid out."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from lifestats.display.expressions import is_mathematics, latex, plain
from lifestats.display.numbers import number
from lifestats.display.remembering import remembered
from lifestats.display.report import Equation, Table, Text
from lifestats.display.words import OwnWords

_LONGEST_TYPESET_LINE = 60


def inline(item: Any, words: Callable[[str], str], mathematics: Callable[[Any], str]) -> str:
    """One cell or paragraph, given how a format writes words and how it writes mathematics."""
    if isinstance(item, OwnWords):
        item = Text(*item.parts())
    if isinstance(item, Text):
        return "".join(inline(part, words, mathematics) for part in item.parts)
    if isinstance(item, tuple):
        return words(", ").join(inline(part, words, mathematics) for part in item)
    if is_mathematics(item):
        return mathematics(item)
    if isinstance(item, bool | np.bool_):
        return words("yes" if item else "no")
    if isinstance(item, Real):
        return words(number(item))
    text = "" if item is None else str(item)
    # A line break would end a table's row, and an escape character would drive the terminal.
    return words("".join(each if each.isprintable() else " " for each in text))


def numeric_columns(table: Table) -> list[bool]:
    """Which columns hold numbers, and so are set flush right."""

    def is_numeric(cell: Any) -> bool:
        if isinstance(cell, str):
            return cell in ("", "...", "-") or cell.lstrip("-<>( ")[:1].isdigit()
        return cell is None or isinstance(cell, Real) or getattr(cell, "is_number", False)

    return [all(is_numeric(row[i]) for row in table.rows) for i in range(len(table.headings))]


@remembered
def latex_lines(equation: Equation) -> list[tuple[str, str]]:
    """An equation as (left, right) pairs: one if it is short, otherwise one for each sign."""
    first, *rest = (latex(side) for side in equation.sides)
    signs = [r"\approx" if equation.approximate else "=", *"=" * len(rest)]
    links = [f"{sign} {side}" for sign, side in zip(signs, rest, strict=False)]
    if len(links) < 2 or sum(len(plain(side)) for side in equation.sides) <= _LONGEST_TYPESET_LINE:
        return [(first, " ".join(links))]
    return [(first if i == 0 else "", link) for i, link in enumerate(links)]


def latex_equation(equation: Equation) -> str:
    """An equation as the body of a LaTeX display."""
    lines = latex_lines(equation)
    if len(lines) == 1:
        return " ".join(lines[0]).strip()
    body = r" \\ ".join(f"{left} &{right}" for left, right in lines)
    return rf"\begin{{aligned}} {body} \end{{aligned}}"
