"""Lines of a worked solution, as life tables write them."""

import math
from typing import Any

import sympy

from lifestats.display.expressions import Joined
from lifestats.display.report import Equation
from lifestats.symbolic.derivation import Derivation, Label
from lifestats.symbolic.notation import by_name
from lifestats.symbolic.worked import worked_in_decimals


def worked(label: str, formula: Derivation | sympy.Expr, /, **values: Any) -> Equation:
    """The worked line in decimals. A width n of one year is left out, as it is on the board."""
    expression = formula.result if isinstance(formula, Derivation) else formula
    if values.get("n") == 1 and (width := by_name(expression).get("n")) is not None:
        expression = expression.xreplace({width: sympy.S.One})
    return worked_in_decimals(label, expression, **values)


def added_up(label: str, terms: Any) -> Equation:
    """``label = first + second + ... + last = total``."""
    values = [float(each) for each in terms]
    shown = values if len(values) <= 5 else [*values[:3], ..., values[-1]]
    return Equation(Label(label), Joined("+", shown), math.fsum(values))
