"""Checking one answer."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from lifestats.display.expressions import plain
from lifestats.display.headroom import with_headroom
from lifestats.display.names import GREEK
from lifestats.errors import InputError, unknown
from lifestats.symbolic.parser import Reading
from lifestats.teaching.catalogue import formulas
from lifestats.teaching.checking.approximations import approximation
from lifestats.teaching.checking.assumptions import clauses, spelt
from lifestats.teaching.checking.judging import Leeway, judge
from lifestats.teaching.checking.look_alikes import name_in_catalogue
from lifestats.teaching.checking.setting import Setting, functions_in, letters_in, read_together
from lifestats.teaching.checking.verdict import Verdict

_WORST_FIRST = ("wrong", "undecided", "agrees", "proved")


@with_headroom
def check(
    answer: Any,
    expected: Any = None,
    up_to: str | None = None,
    assume: Any = None,
    *,
    parameters: Sequence[Any] | str | None = None,
    letters: Mapping[Any, Any] | None = None,
    tolerance: float = 0.0,
) -> Verdict:
    """Whether `answer` is the same formula as `expected`, and if not, where and why.

    Each is text (plain, Python, Unicode or LaTeX), a number or a SymPy expression, and `expected`
    may be an entry of ``formulas`` or its name. An equation alone is checked as an identity.

    `up_to` is ``"constant"`` or ``"factor"``: one that is free of the `parameters` does not count.
    `assume` is a text such as ``"0 < p < 1, d < n"``, or a mapping such as ``{"mu": "real"}``.
    `letters` maps the answer's names to the expected formula's. `tolerance` is relative.

    >>> check("1/(n-d) - 1/n", "d/(n(n-d))").status
    'proved'
    >>> check("exp(-t/lambda)", "exp(-lambda*t)").hint.code
    'rate-for-scale'
    """
    expected, parameters = _looked_up(expected, answer), named(up_to, parameters)
    items = [answer] if expected is None else [answer, expected]
    readings, setting = read_together(items, assume, letters=letters, tolerance=tolerance)
    notes = [note for reading in readings for note in reading.notes]
    links = _links(readings, notes)
    sides = [side for link in links for side in link[:2]]
    if up_to is None and parameters and all(sign != "∝" for *_, sign in links):
        raise InputError('parameters has no use alone. Add up_to="constant" or "factor".')
    free = (
        leeway_for(up_to or "factor", parameters, sides).parameters if up_to or parameters else ()
    )
    name = name_in_catalogue(expected)
    verdicts = [judge_link(*link, setting, up_to, free, name) for link in links]
    return with_notes(worst(verdicts), notes)


def judge_link(
    new: sympy.Expr,
    old: sympy.Expr,
    sign: str,
    setting: Setting,
    up_to: str | None,
    parameters: Sequence[sympy.Symbol],
    name: str | None = None,
) -> Verdict:
    """The verdict on ``old = new``, ``old ≈ new`` or ``old ∝ new``."""
    if sign == "≈":
        return approximation(new, old, setting)
    kind = "factor" if sign == "∝" else up_to
    leeway = Leeway(kind, parameters) if kind and parameters else None
    if kind and not leeway:
        leeway = leeway_for(kind, (), [new, old])
    return judge(new, old, setting, leeway, name=name)


def worst(verdicts: Sequence[Verdict]) -> Verdict:
    """The first wrong verdict, or else the last of the least certain."""
    wrong = (each for each in verdicts if each.status == "wrong")
    return next(wrong, min(reversed(verdicts), key=lambda each: _WORST_FIRST.index(each.status)))


def with_notes(verdict: Verdict, notes: Sequence[str]) -> Verdict:
    return replace(verdict, notes=tuple(dict.fromkeys([*notes, *verdict.notes])))


def is_label(side: sympy.Expr, value: sympy.Expr) -> bool:
    """Whether the left of an equation, such as h(t), log L or dl/dmu, only names its right."""
    while isinstance(side, sympy.log | sympy.Derivative | sympy.Subs):
        side = side.args[0]
    if isinstance(side, AppliedUndef):
        return side.name not in functions_in(value)
    return isinstance(side, sympy.Symbol | sympy.Indexed) and not value.has(side)


def _looked_up(expected: Any, answer: Any) -> Any:
    """The entry of the catalogue that a text names, unless the answer uses it as a word."""
    is_name = isinstance(expected, str) and re.fullmatch(r"[a-z]{3,}(-[a-z0-9]+)*", expected)
    if not is_name or expected in GREEK.values() or expected in str(answer):
        return expected
    # Two long words and a hyphen are a misspelt name, not a subtraction.
    if expected in list(formulas) or re.search(r"[a-z]{6}-[a-z]{4}", expected):
        return formulas[expected]
    return expected


def _links(readings: Sequence[Reading], notes: list[str]) -> list[tuple[Any, Any, str]]:
    """Each comparison to be made: what is claimed, what it is compared with, and the sign."""
    given = readings[0]
    sides, signs = list(given.sides), list(given.signs)
    if len(readings) == 1 and not signs:
        raise InputError("There is nothing to compare with. Give the expected formula, or a = b.")
    if len(readings) > 1 and readings[1].signs and not is_label(*readings[1].sides[:2]):
        notes.append("Only the last side of the expected equation was compared with.")
    if signs and (len(readings) > 1 or len(signs) > 1) and is_label(*sides[:2]):
        notes.append(f"{plain(sides[0])} was taken as a name for what follows it.")
        sides, signs = sides[1:], signs[1:]
    links = [(new, old, sign) for (old, new), sign in zip(pairwise(sides), signs, strict=True)]
    if len(readings) > 1:
        links.append((sides[-1], readings[1].expression, "="))
    return links


def named(up_to: Any, parameters: Any) -> list[str]:
    """The names of the parameters, once they and `up_to` are seen to be of the right kind."""
    if not isinstance(up_to, str | None) or up_to not in (None, "constant", "factor"):
        raise unknown("kind of up_to", up_to, ("constant", "factor"))
    if isinstance(parameters, str | sympy.Symbol):
        parameters = clauses(str(parameters))
    if not isinstance(parameters, Collection | None):
        raise InputError(f'parameters is {parameters!r}. Give names, as in parameters=["mu"].')
    return [] if parameters is None else [spelt(each) for each in parameters]


def leeway_for(up_to: str, names: Sequence[str], sides: Sequence[sympy.Expr]) -> Leeway:
    """The leeway that `up_to` and the parameters' names ask for."""
    symbols = {each.name: each for each in letters_in(*sides)}
    if not names and len(symbols) != 1:
        raise InputError(
            f'A {up_to} must be free of something. Name the parameters, as in parameters=["mu"].'
        )
    for name in names:
        if name not in symbols:
            raise unknown("parameter", name, symbols)
    return Leeway(up_to, [symbols[name] for name in dict.fromkeys(names or symbols)])
