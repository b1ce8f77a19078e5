"""A student's answer of each kind: a number, a formula or a choice.

Each has a `value`, a `verdict` (None if undecided), says whether it `matches` some other answer,
and has a `remark` for when it is wrong. Text that cannot be read raises `InputError`.
"""

import math
from functools import lru_cache
from typing import Any

import sympy

from lifestats.data.formulas import folded
from lifestats.display.numbers import number
from lifestats.errors import InputError
from lifestats.teaching.checking.answers import check, leeway_for
from lifestats.teaching.checking.judging import judge
from lifestats.teaching.checking.setting import read_together
from lifestats.teaching.checking.verdict import Verdict
from lifestats.teaching.exercises.numbers import Precision, read_number
from lifestats.teaching.exercises.parts import Part

_EQUAL = ("proved", "agrees")
_NOT_WORKED_OUT = (sympy.Integral, sympy.Derivative, sympy.Limit)


class _Number:
    def __init__(self, part: Part, text: str) -> None:
        self.part, self.readings = part, read_number(text, part.unit)
        # Of two readings a thousandfold apart, the one nearer the truth is the one that was meant.
        self.value = min(self.readings, key=lambda each: _orders_apart(each, part.answer))

    def verdict(self) -> bool | None:
        return any(map(self.matches, (self.part.answer, *self.part.also)))

    def matches(self, target: float) -> bool:
        return any(self.part.precision.accepts(each, target) for each in self.readings)

    def remark(self) -> str:
        precision, answer = self.part.precision, self.part.answer
        if not precision.is_exact and Precision(figures=2).accepts(self.value, answer):
            return f"It is close, but not right {precision.words()}. Keep more digits as you work."
        if answer and precision.accepts(self.value / 100, answer):
            return "It is 100 times too large. If you meant a percentage, write the % sign."
        if answer and precision.accepts(-self.value, answer):
            return "The sign is reversed."
        return f"It was read as {number(self.value, 6)}."


def _orders_apart(one: float, other: float) -> float:
    return abs(math.log(abs(one)) - math.log(abs(other))) if one and other else math.inf


class _Formula:
    """Comparisons are kept by expression, since a class types the same few in many ways."""

    def __init__(self, part: Part, text: str) -> None:
        self.expected = part.value(part.answer)
        self.terms = (part.up_to, part.assume, part.parameters)
        (reading, _), _ = read_together([text, self.expected], dict(part.assume), tolerance=0)
        self.value = reading.expression
        # Every link of a chain is checked, and not only its end.
        self.claim = text if reading.signs else self.value
        self.is_unfinished = any(
            self.value.has(each) and not self.expected.has(each) for each in _NOT_WORKED_OUT
        )

    def verdict(self) -> bool | None:
        status = "wrong" if self.is_unfinished else _status(self.value, self.expected, *self.terms)
        if status == "wrong" or (status in _EQUAL and self.claim is self.value):
            return status != "wrong"
        found = _checked(self.claim, self.expected, *self.terms)
        return None if found.status == "undecided" else bool(found)

    def matches(self, target: sympy.Expr) -> bool:
        try:
            status = _status(self.value, target, *self.terms)
        except InputError:
            return False
        # The right formula at the end of a false chain follows from nothing.
        is_other = _status(self.value, self.expected, *self.terms) not in _EQUAL
        return status in _EQUAL and is_other and not self.is_unfinished

    def remark(self) -> str:
        if self.is_unfinished:
            return "An integral, derivative or limit is still to be worked out."
        found = _checked(self.claim, self.expected, *self.terms)
        reason = found.reason if found.status == "undecided" else None
        return " ".join(filter(None, [f"It was read as {found.reading}.", found.hint, reason]))


@lru_cache(maxsize=4096)
def _checked(claim: Any, target: sympy.Expr, up_to: Any, assume: Any, parameters: Any) -> Verdict:
    return check(claim, target, up_to, dict(assume), parameters=parameters or None)


@lru_cache(maxsize=4096)
def _status(value: sympy.Expr, target: sympy.Expr, up_to: Any, assume: Any, parameters: Any) -> str:
    """The checker's judgement without its search for a hint, which is most of the cost."""
    readings, setting = read_together([value, target], dict(assume), tolerance=0)
    sides = [each.expression for each in readings]
    leeway = leeway_for(up_to, parameters, sides) if up_to else None
    return judge(sides[0], sides[1], setting, leeway, hints=False).status


class _Choice:
    def __init__(self, part: Part, text: str) -> None:
        self.part, letters = part, part.option_letters
        spellings = {
            spelling: letter
            for letter, option in zip(letters, part.options, strict=True)
            for spelling in (_words(option), _words(letter + option))
        }
        spellings |= {_words(before + each): each for each in letters for before in ("", "option")}
        exactly = dict(zip(part.options, letters, strict=True))
        self.value = exactly.get(text) or spellings.get(_words(text))
        if self.value is None:
            raise InputError(f"Give one letter, from A to {letters[-1]}.")

    def verdict(self) -> bool | None:
        return self.matches(self.part.answer)

    def matches(self, target: str) -> bool:
        return self.value == target

    def remark(self) -> str:
        return ""


def _words(text: str) -> str:
    """Text without its case or punctuation, but with the signs that change a number's meaning."""
    return "".join(each if each in "-<>/" else folded(each) for each in text)


READERS: dict[str, Any] = {"number": _Number, "formula": _Formula, "choice": _Choice}
