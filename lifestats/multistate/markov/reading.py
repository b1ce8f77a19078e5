"""From what a user types to a model's transitions and rates."""

import re
import sys
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np
import sympy

from lifestats.data import validation
from lifestats.display.expressions import plain
from lifestats.errors import InputError
from lifestats.symbolic.notation import POSITIVE, REAL, Domain, by_name, name_of, with_domains
from lifestats.symbolic.parser import read


def read_transition(given: Any) -> tuple[Any, Any]:
    """The two states of ``("healthy", "ill")`` or ``"healthy -> ill"``."""
    pair = [each.strip() for each in re.split("->|→", given)] if isinstance(given, str) else given
    is_pair = isinstance(pair, list | tuple) and len(pair) == 2
    if not is_pair or not all(np.isscalar(each) and each != "" for each in pair):
        raise InputError(f'{given!r} is not a transition. Write "healthy -> ill", or a pair.')
    if pair[0] == pair[1]:
        raise InputError(f"{given!r} goes nowhere. List only moves between different states.")
    return pair[0], pair[1]


def arrow(pair: tuple[Any, Any]) -> str:
    """``healthy -> ill``."""
    return f"{pair[0]} -> {pair[1]}"


def read_rate(given: Any, what: str, names: Collection[str] = ()) -> sympy.Expr:
    """A number that is not negative, or a formula whose letters are all taken as real."""
    if isinstance(given, Real):
        validation.scalar(given, what, 0, closed=True)
    try:
        reading = read(given, names=names, default=lambda _: REAL)
    except InputError as error:
        raise InputError(f"In the {what}: {error}") from None
    rate = reading.expression
    if reading.signs or rate.atoms(sympy.core.function.AppliedUndef) or rate.has(sympy.oo):
        raise InputError(f"The {what}, {given!r}, is not a formula. Write, say, 0.1 or 'theta*mu'.")
    return rate


def read_domains(rates: Collection[sympy.Expr], assume: Any) -> dict[str, Domain]:
    """A parameter is positive, unless it appears only in exponents or `assume` says otherwise."""
    domains: dict[str, Domain] = {}
    for rate in rates:
        outside = rate.replace(sympy.exp, lambda _: sympy.Dummy()).replace(
            sympy.Pow, lambda base, _: base
        )
        for name in by_name(rate):
            is_positive = name in by_name(outside) or domains.get(name) == POSITIVE
            domains[name] = POSITIVE if is_positive else REAL
    if not isinstance(assume, Mapping | None):
        raise InputError('Give assume= as a mapping, such as {"b": "real"}.')
    for key, value in (assume or {}).items():
        name = validation.choice(name_of(key), "parameter", domains)
        domains[name] = Domain.read(value, name)
    return domains


def settled(rate: sympy.Expr, domains: Mapping[str, Domain], what: str) -> sympy.Expr:
    """The rate with its parameters in their domains, if it can then be a rate at all."""
    rate = with_domains(rate, domains)
    if rate.is_negative or rate.is_real is False:
        raise InputError(f"The {what} is {plain(rate)}, but must be zero or more. Correct it.")
    sizes = (abs(each) for each in rate.atoms(sympy.Number) if each)
    if not all(sys.float_info.min <= each <= sys.float_info.max for each in sizes):
        raise InputError(
            f"The {what} holds a number too extreme to work with. Change the unit of time."
        )
    return rate
