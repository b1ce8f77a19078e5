"""A number as a student types it, and the precision at which it is right."""

import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

import sympy

from lifestats.display.numbers import as_given, counted
from lifestats.errors import InputError
from lifestats.symbolic import precise
from lifestats.symbolic.parser import read

_ROUNDING_ERROR = 1e-10
_PERCENT = re.compile(r"\s*(?:\\?%|per\s?cent)$", re.IGNORECASE)
_PLAIN = re.compile(r"[-+]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d{1,2})?")
_MIXED = re.compile(r"(-?)(\d+) (\d+/\d+)")
_THOUSANDS = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+{fraction}")
    for mark, fraction in ((",", r"(?:\.\d+)?"), (" '’", r"(?:[.,]\d+)?"), (".", r",\d+"))
}


@dataclass(frozen=True)
class Precision:
    """So many `decimals`, so many significant `figures`, or with neither, exact.

    `tolerance` allows a greater distance than the rounding does.

    >>> [Precision(decimals=3).accepts(x, 15 / 28) for x in (0.536, 0.5357, 0.535, 0.54)]
    [True, True, False, False]
    """

    decimals: int | None = None
    figures: int | None = None
    tolerance: float = 0.0

    @property
    def is_exact(self) -> bool:
        return self.decimals is None and self.figures is None

    @property
    def is_usable(self) -> bool:
        """Whether a float has such digits."""
        has_digits = self.decimals in (None, *range(-9, 16)) and self.figures in (
            None,
            *range(1, 16),
        )
        return has_digits and 0 <= self.tolerance < math.inf

    def _places(self, value: float) -> int:
        if self.figures is None:
            return self.decimals or 0
        return self.figures - 1 - Decimal(f"{value:.12g}").adjusted()

    def half_unit(self, value: float) -> float:
        """How far rounding can move a number of this size."""
        return 0.0 if self.is_exact else 10.0 ** -self._places(value) / 2

    def shown(self, value: float) -> str:
        """The value as the model answer gives it. A half goes up, as it does by hand."""
        if self.is_exact or abs(value) > 1e12:
            return as_given(value)
        rounded = Decimal(f"{value:.12g}")
        for _ in range(2):  # Rounding 0.0996 up to 0.100 makes one figure too many.
            unit = Decimal(1).scaleb(-self._places(float(rounded)))
            rounded = rounded.quantize(unit, ROUND_HALF_UP) + 0
        return f"{rounded:f}"

    def accepts(self, given: float, value: float) -> bool:
        """Whether `given` is within half a last place of the value, or rounds as it does."""
        half, slack = self.half_unit(value), _ROUNDING_ERROR * abs(value)
        if abs(given - value) <= max(half, self.tolerance) + slack:
            return True
        return abs(given - float(self.shown(value))) < half - slack

    def words(self) -> str:
        """``to 3 decimal places``, or nothing for an exact answer."""
        if self.figures is not None:
            return f"to {counted(self.figures, 'significant figure')}"
        if self.decimals == 0:
            return "to the nearest whole number"
        return "" if self.decimals is None else f"to {counted(self.decimals, 'decimal place')}"


def value_of(expression: sympy.Expr) -> float | None:
    """An expression with no letters as a float, or None if it has no finite real value."""
    try:
        value = float(precise.evaluate(expression, {}, 30))
    except (precise.NoValue, OverflowError):
        return None
    return value if math.isfinite(value) else None


def read_number(text: str, unit: str = "") -> list[float]:
    """What a text may mean: one number, or two where a comma may or may not be a decimal point.

    >>> read_number("53,6 %"), read_number("S = 3/4"), read_number("1,250 days", "days")
    ([0.536], [0.75], [1250.0, 1.25])
    >>> read_number("21 per cent", "%"), read_number("21%", "per cent")
    ([21.0], [21.0])
    """
    text = " ".join(text.replace("−", "-").split())
    text = "".join(str(unicodedata.decimal(each, each)) for each in text)
    text = re.split(r"[=≈~]|\\approx", text)[-1].strip(" $") if "$" not in text[1:-1] else text
    text = re.sub(r"(?<=[\w%)])\.$", "", text)
    if _PERCENT.fullmatch(unit):
        text = _PERCENT.sub("", text)  # However it is spelt, it is the unit asked for.
    elif unit:
        spelt = re.escape(unit.removesuffix("s")).replace("per\\ ", "(?:per |/ ?)")
        text = re.sub(rf"\s*{spelt}s?$", "", text, flags=re.IGNORECASE)
    text, is_percentage = _PERCENT.subn("", text) if text.count("%") < 2 else (text, 0)
    text = re.sub(r"(\d+(?:[.,]\d+)?) ?\\?%", r"(\1/100)", text)
    values, errors = [], []
    for spelling in _spellings(text):
        try:
            values.append(float(_value(spelling) / (100 if is_percentage else 1)))
        except InputError as error:
            errors.append(error)
    if not values:
        raise errors[-1]
    return list(dict.fromkeys(values))


def _spellings(text: str) -> list[str]:
    if mixed := _MIXED.fullmatch(text):
        return [f"{mixed[1]}({mixed[2]} + {mixed[3]})"]
    with_points = re.sub(r"(?<=\d)(?:,|\{,\})(?=\d)|^,(?=\d)", ".", text)
    for marks, pattern in _THOUSANDS.items():
        if pattern.fullmatch(text):
            closed_up = re.sub(f"[{marks}]", "", text).replace(",", ".")
            return [closed_up, with_points] if marks == "," else [closed_up]
    # Within an expression a comma may be a decimal point, mark thousands, or divide arguments.
    without_thousands = re.sub(
        r"(?<![\d.])[1-9]\d{0,2}(?:,\d{3})+(?!\d)", lambda run: run[0].replace(",", ""), text
    )
    return list(dict.fromkeys([with_points, without_thousands, text]))


def _value(text: str) -> Fraction | float:
    if _PLAIN.fullmatch(text):
        return Fraction(text)
    expression = read(text).expression
    if expression.free_symbols or not expression.is_number:
        raise InputError("It has letters or words in it. Give the number alone, as in 0.75 or 3/4.")
    if (value := value_of(expression)) is None:
        raise InputError("It has no finite value. Give a number, as in 0.75 or 3/4.")
    return value
