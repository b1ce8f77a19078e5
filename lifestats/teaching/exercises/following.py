"""Follow-through: what a part comes to when it is worked from the student's earlier answers."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from lifestats.errors import InputError
from lifestats.symbolic import building
from lifestats.symbolic.budget import attempt_sympy
from lifestats.symbolic.notation import by_name, exact
from lifestats.teaching.exercises.numbers import value_of
from lifestats.teaching.exercises.parts import Part, formula_of


def sources(follows: str | None, parts: Mapping[str, Part]) -> list[str]:
    """The labels of the parts whose answers a formula uses."""
    names = set(re.findall(r"\b[xf]_[a-z]\b", follows or ""))
    return [label for label, part in parts.items() if part.stand_in in names]


def work_through(
    follows: str, part: Part, parts: Mapping[str, Part], given: Mapping[str, Any]
) -> Any:
    """The answer that the `given` values lead to, or None. Model answers fill the gaps."""
    used = [parts[label] for label in sources(follows, parts)]
    names = {name for each in (part, *used) for name in each.letters}
    functions = tuple(each.stand_in for each in used if each.kind == "formula")
    return outcome(formula_of(follows, tuple(sorted(names)), functions), part, used, given)


def outcome(
    expression: sympy.Expr, part: Part, used: Sequence[Part], given: Mapping[str, Any]
) -> Any:
    """`work_through`, for an expression in the stand-ins of the `used` parts."""
    values = {each.label: given.get(each.label, each.value(each.answer)) for each in used}
    try:
        for source in used:
            expression = _put(expression, source, values[source.label])
    except (InputError, TypeError, ValueError, ArithmeticError):
        return None  # A student's value may divide by zero, or make a comparison meaningless.
    if part.kind == "formula":
        return attempt_sympy(expression.doit) if expression.has(sympy.Derivative) else expression
    value = None if expression.free_symbols else value_of(expression)
    if part.kind == "choice":
        return next((x for at, x in enumerate(part.option_letters, start=1) if at == value), None)
    return value


def _put(expression: sympy.Expr, source: Part, value: Any) -> sympy.Expr:
    if source.kind == "number":
        symbol = by_name(expression).get(source.stand_in)
        return building.substituted(expression, {symbol: exact(value)}) if symbol else expression
    letters = by_name(value)

    def written_out(call: AppliedUndef) -> sympy.Expr:
        pairs = zip(source.letters, call.args, strict=True)
        return building.substituted(
            value, {letters[name]: new for name, new in pairs if name in letters}
        )

    return expression.replace(
        lambda node: isinstance(node, AppliedUndef) and node.name == source.stand_in, written_out
    )
