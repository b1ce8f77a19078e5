"""A model's formulas as numbers, at given values of its parameters."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import sympy

from lifestats.display.numbers import number
from lifestats.errors import InputError
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.parser import read

if TYPE_CHECKING:
    from lifestats.lifetimes.model import Lifetime

# The five functions, each with its value from the limiting age onward.
FUNCTIONS = {
    "survival": 0.0,
    "hazard": np.inf,
    "cumulative_hazard": np.inf,
    "density": 0.0,
    "distribution": 1.0,
}


def value_of(model: "Lifetime", expression: Any, values: Mapping[str, float]) -> Any:
    """The value of a formula or a matrix in the parameters."""
    if not isinstance(expression, sympy.MatrixBase):
        expression = read(
            expression, domains={each.name: each for each in model.parameters}
        ).expression
    value = compiled(sympy.ImmutableMatrix(expression) if expression.is_Matrix else expression)
    result = value(**values)
    if np.isnan(result).any():
        raise InputError(
            "The formula has no value with these parameters, as a variance has none where the "
            "mean is infinite. Use other values."
        )
    return result if np.ndim(result) else float(result)


def functions_at(model: "Lifetime", times: Any, values: Mapping[str, float]) -> pd.DataFrame:
    """The five functions, with a row for each time."""
    model.require_valid(values, times.max(initial=0))
    frame = pd.DataFrame(index=pd.Index(times, name="time"))
    inside = times < compiled(model.definition.end)(**values)
    for name, after_the_end in FUNCTIONS.items():
        column = np.full(times.size, after_the_end)
        column[inside] = compiled(getattr(model, name))(**values, t=times[inside])
        frame[name] = column
    # Far in the tail, a density over a survival that has underflowed is no true infinity.
    is_far = (frame["survival"] == 0) & np.isfinite(frame["cumulative_hazard"])
    frame["hazard"] = frame["hazard"].mask(is_far & np.isinf(frame["hazard"]))
    return _with_limits(model, frame, values) if frame.isna().any(axis=None) else frame


def _with_limits(
    model: "Lifetime", frame: pd.DataFrame, values: Mapping[str, float]
) -> pd.DataFrame:
    """Fill in the 0/0 of a hazard at time 0, and the 0*infinity of a far tail."""
    near, nearer = compiled(model.hazard)(**values, t=[1e-50, 1e-100])
    at_zero = np.inf if nearer > near * 1.001 else 0.0 if nearer < near / 1.001 else nearer
    frame.loc[(frame.index == 0) & frame["hazard"].isna(), ["hazard", "density"]] = at_zero
    frame.loc[(frame["survival"] == 0) & frame["density"].isna(), "density"] = 0.0
    if (lost := frame.isna().any(axis=1)).any():
        raise InputError(
            f"The model cannot be worked out at t = {number(lost.idxmax())}. Ask for a less "
            "extreme time."
        )
    return frame
