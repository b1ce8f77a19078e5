"""Reading a lifetime model as someone types it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from lifestats.data.validation import GREATEST_SIZE
from lifestats.display.expressions import plain
from lifestats.errors import InputError, unknown
from lifestats.inference.likelihood import MOST_PARAMETERS
from lifestats.lifetimes.theory.functions import t
from lifestats.lifetimes.validity import Validator
from lifestats.symbolic.notation import REAL, Domain, by_name, name_of, with_domains
from lifestats.symbolic.parser import Reading, read
from lifestats.symbolic.working import Working


@dataclass(frozen=True)
class Definition:
    """A validated formula, whose symbols carry the domains that were inferred."""

    kind: str
    expression: sympy.Expr
    end: sympy.Expr
    domains: dict[str, Domain]
    is_valid_throughout: bool
    notes: tuple[str, ...]

    @property
    def validator(self) -> Validator:
        return Validator(self.kind, self.expression, self.end)


def define(
    kind: str, given: Any, assume: Mapping[Any, Any], names: Collection[str], limiting_age: Any
) -> Definition:
    """Read and validate one of the five functions."""
    try:
        return _define(kind, given, assume, names, limiting_age)
    except InputError as error:
        # The field also uses pi for a probability, such as the chance of a cure.
        if "pi" in names or not (isinstance(given, str) and ("pi" in given or "π" in given)):
            raise
        try:
            found = _define(kind, given, assume, [*names, "pi"], limiting_age)
        except InputError:
            raise error from None
        note = "pi was read as a parameter, since the model is not valid with pi = 3.14159."
        return replace(found, notes=(*found.notes, note))


def _define(
    kind: str, given: Any, assume: Mapping[Any, Any], names: Collection[str], limiting_age: Any
) -> Definition:
    stated = {name_of(name): Domain.read(each, str(name)) for name, each in assume.items()}
    if isinstance(given, sympy.Expr):
        signed = {n: Domain.of(s) for n, s in by_name(given).items() if n != "t" and s.is_negative}
        stated = signed | stated
    # Nothing may be simplified on the strength of a sign before the signs are known.
    reading = read(given, names=names, domains={**stated, "t": t}, default=lambda _: REAL)
    expression, notes = _in_time(reading), list(reading.notes)
    end = sympy.oo
    if limiting_age is not None:
        end = read(limiting_age, domains=by_name(expression), default=lambda _: REAL).expression
    if end.is_number and not end.is_extended_positive:
        raise InputError(f"The limiting age is {plain(end)}. Give a positive one.")
    if end.is_number and end.is_finite and end > GREATEST_SIZE:
        raise InputError("The limiting age is too large to work with. Leave it out.")
    if strangers := sorted(set(by_name(end)) - (set(by_name(expression)) - {"t"})):
        raise InputError(
            f"The limiting age has {strangers[0]}, which is not a parameter of the model. "
            "Give a number, or use the model's own letters."
        )
    found = by_name(sympy.Tuple(expression, end))
    parameters = [name for name in dict.fromkeys([*reading.names, *found]) if name in found]
    parameters = [name for name in parameters if name != "t"]
    for name in stated:
        if name not in parameters:
            raise unknown("parameter", name, parameters)
    if len(parameters) > MOST_PARAMETERS:
        raise InputError(f"The model has over {MOST_PARAMETERS} parameters. Use a simpler one.")
    validator = Validator(kind, expression, sympy.Abs(end) if end.free_symbols else end)
    ends = {name: Domain(lower=0) for name in by_name(end)}
    domains, throughout = validator.domains(parameters, ends | stated)
    for name in parameters:
        if found[name].is_positive and domains[name].lower < 0:
            domains[name] = Domain(0, domains[name].upper)
    if not throughout:
        notes.append("The model is valid for only some of these values; a fit checks its own.")
    if len(parameters) > 1 and not expression.has(t):
        notes.append("There is no t in the formula, so it is constant. Time must be called t.")
    expression, end = with_domains(sympy.Tuple(expression, end), domains)
    return Definition(kind, expression, end, domains, throughout, tuple(notes))


def _in_time(reading: Reading) -> sympy.Expr:
    """The formula, worked out, and in t even if it was headed ``h(x) = ...``."""
    expression, heading = reading.expression, reading.sides[0]
    if reading.signs and isinstance(heading, AppliedUndef) and not expression.has(t):
        expression = expression.xreplace({heading.args[0]: t} if heading.args[0].is_Symbol else {})
    for call in expression.atoms(AppliedUndef):
        hint = " The gamma function is Gamma, with a capital." * (call.name == "gamma")
        raise InputError(
            f"{call.name}(...) was read as a function, which is not one that lifestats knows. "
            f"If {call.name} multiplies the bracket, write {call.name}*(...).{hint}"
        )
    return Working("").value(expression)
