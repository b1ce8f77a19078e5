"""Symbols, and the ranges of values that they stand for."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from lifestats.display.names import GREEK
from lifestats.display.numbers import number
from lifestats.display.words import OwnWords
from lifestats.errors import InputError, unknown

SIGNED_LETTERS = frozenset({"beta", "theta", "eta", "x", "z", "Z", "U", "Delta", "epsilon"})


@dataclass(frozen=True)
class Domain:
    """An open interval of real numbers."""

    lower: float = -math.inf
    upper: float = math.inf

    @classmethod
    def read(cls, given: Any, name: str) -> "Domain":
        """A domain from its name (``"positive"``) or its two ends (``(0, 1)``)."""
        if isinstance(given, Domain):
            return given
        if isinstance(given, str):
            if given not in NAMED_DOMAINS:
                raise unknown("domain", given, NAMED_DOMAINS)
            return NAMED_DOMAINS[given]
        try:
            lower, upper = (float(end) for end in given)
        except (TypeError, ValueError):
            lower = upper = math.nan
        if not lower < upper:
            raise InputError(
                f"The domain of {name}, {given!r}, is not a range. Give (lower, upper) with lower "
                f"below upper, or one of: {', '.join(NAMED_DOMAINS)}."
            )
        return cls(lower, upper)

    @classmethod
    def of(cls, symbol: sympy.Expr) -> "Domain":
        """What SymPy's own assumptions say of a symbol."""
        return POSITIVE if symbol.is_nonnegative else NEGATIVE if symbol.is_negative else REAL

    def symbol(self, name: str) -> sympy.Symbol:
        """A symbol that carries as much of this domain as SymPy can express."""
        if self.lower >= 0:
            return sympy.Symbol(name, positive=True)
        if self.upper <= 0:
            return sympy.Symbol(name, negative=True)
        return sympy.Symbol(name, real=True)

    def from_positive(self, positive: sympy.Expr) -> sympy.Expr:
        """A map from the positive numbers onto this domain."""
        lower, upper = (exact(end) for end in (self.lower, self.upper))
        if lower.is_finite and upper.is_finite:
            return (lower + upper * positive) / (1 + positive)
        if lower.is_finite:
            return lower + positive
        return upper - positive if upper.is_finite else sympy.log(positive)

    def __contains__(self, value: float) -> bool:
        return bool(self.lower < value < self.upper)

    def describe(self, name: str) -> str:
        """``kappa > 0``, ``0 < p < 1`` or ``mu real``."""
        lower, upper = number(self.lower), number(self.upper)
        if math.isfinite(self.lower) and math.isfinite(self.upper):
            return f"{lower} < {name} < {upper}"
        if math.isfinite(self.lower):
            return f"{name} > {lower}"
        return f"{name} < {upper}" if math.isfinite(self.upper) else f"{name} real"


REAL, POSITIVE, NEGATIVE, UNIT = Domain(), Domain(lower=0), Domain(upper=0), Domain(0, 1)
NAMED_DOMAINS = {"real": REAL, "positive": POSITIVE, "negative": NEGATIVE, "probability": UNIT}


def assumed(domains: Mapping[str, Domain]) -> OwnWords | None:
    """The sentence that tells the reader of some domains, if there are any."""
    ranges = ", ".join(domain.describe(name) for name, domain in domains.items())
    return OwnWords(f"Assumed: {ranges}.") if ranges else None


def conventional_domain(name: str) -> Domain:
    """Positive, unless the letter is one that by custom may take either sign."""
    return REAL if re.split(r"[_\d]", name)[0] in SIGNED_LETTERS else POSITIVE


def positive(names: str) -> Any:
    """Positive symbols: ``d, n = positive("d n")``."""
    return sympy.symbols(names, positive=True)


def real(names: str) -> Any:
    """Symbols of either sign."""
    return sympy.symbols(names, real=True)


def whole(names: str) -> Any:
    """Symbols for positive whole numbers, such as the limits and indices of sums."""
    return sympy.symbols(names, positive=True, integer=True)


def hat(name: str) -> str:
    """The name of an estimate: ``lambda_1`` gives ``lambda_hat_1``."""
    base, separator, subscript = name.partition("_")
    return f"{base}_hat{separator}{subscript}"


def name_of(given: Any) -> str:
    """A parameter's name, from its symbol or its text: ``λ`` is ``lambda``."""
    return "".join(GREEK.get(each, each) for each in str(given)).removeprefix("\\")


def fresh(name: str, *expressions: sympy.Basic, **assumptions: bool) -> sympy.Symbol:
    """A symbol called `name`, or something near it if the expressions already use that name."""
    taken = {symbol.name for each in expressions for symbol in each.atoms(sympy.Symbol)}
    choices = (name, *(f"{name}_{index}" for index in range(1, len(taken) + 2)))
    return sympy.Symbol(next(choice for choice in choices if choice not in taken), **assumptions)


def by_name(expression: sympy.Basic) -> dict[str, sympy.Symbol]:
    """An expression's free symbols, in alphabetical order."""
    symbols = (each for each in expression.free_symbols if isinstance(each, sympy.Symbol))
    return {symbol.name: symbol for symbol in sorted(symbols, key=lambda symbol: symbol.name)}


def with_domains(expression: sympy.Basic, domains: Mapping[str, Domain]) -> Any:
    """The same expression, with the named symbols assumed to lie in their domains."""
    symbols = by_name(expression)
    return expression.xreplace(
        {symbols[name]: domain.symbol(name) for name, domain in domains.items() if name in symbols}
    )


def exact(value: Any) -> sympy.Expr:
    """A number as the fraction that was meant: 0.1 is 1/10. Text is never accepted."""
    if isinstance(value, sympy.Basic):
        return value
    if isinstance(value, str):
        raise TypeError("Text must go through the grammar.")
    if hasattr(value, "denominator"):
        return sympy.Rational(int(value.numerator), int(value.denominator))
    value = float(value)
    if not math.isfinite(value):
        return sympy.nan if math.isnan(value) else sympy.oo if value > 0 else -sympy.oo
    return sympy.Rational(f"{value:.15g}")


def as_exponent(value: sympy.Expr) -> sympy.Expr:
    """A long fraction as a 60-digit float, and anything else as it is.

    To raise a number to the power p/q exactly, SymPy builds integers with about q digits.
    """
    is_long = value.is_Rational and value.q > 1 and max(abs(value.p), value.q) > 10_000
    return sympy.Float(value, 60) if is_long else value


def in_exponents(expression: sympy.Basic) -> set[sympy.Basic]:
    """The symbols and numbers that stand in the exponent of some power."""
    return set().union(*(power.exp.atoms() for power in expression.atoms(sympy.Pow)))
