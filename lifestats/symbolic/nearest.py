"""The float nearest to an expression's true value, found by adding digits until it settles."""

import math
from typing import Any

import sympy

from lifestats.symbolic.precise import NoValue, Point, context, evaluate, to_mpmath

_DIGITS = (30, 60, 130, 380, 1100)


def nearest_float(expression: sympy.Basic, point: Point) -> float:
    """The true value as a float: the limit at a removable singularity, NaN where there is none."""
    value = _settled(expression, point)
    if value is not None:
        return value
    mp = context()
    values = []
    for exponent in (40, 80):
        with mp.workdps(_DIGITS[-1]):
            step = mp.mpf(10) ** -exponent
            # Unequal steps leave a line such as a = b, as well as a point such as a = 0.
            moved = {
                key: to_mpmath(value) * (1 + step / (2 + i)) + (step if value == 0 else 0)
                for i, (key, value) in enumerate(point.items())
            }
        values.append(_settled(expression, moved, _DIGITS[3:]))
    near, nearer = values
    if near is None or nearer is None:
        return math.nan
    if math.isclose(near, nearer, rel_tol=1e-15):
        return nearer
    return 0.0 if abs(nearer) < 1e-10 * abs(near) else math.nan


def _settled(expression: sympy.Basic, point: Point, digits: tuple[int, ...] = _DIGITS) -> Any:
    """Raise the precision until the value stops changing."""
    previous = None
    for each in digits[:2] if expression.has(sympy.Integral) else digits:
        try:
            value = evaluate(expression, point, each)
        except NoValue:
            value = None
        # A zero, or a division by one, may be no more than too few digits.
        if value and previous and abs(value - previous) <= 1e-17 * abs(value):
            return float(value)
        previous = value
    return None if previous is None else float(previous)
