"""The rows of a life table that a lifetime model implies."""

from typing import Any

import numpy as np
import sympy

from lifestats.data import validation
from lifestats.data.validation import Floats
from lifestats.errors import InputError
from lifestats.lifetables.ages import Ages
from lifestats.lifetables.columns import fractions_lived
from lifestats.lifetables.theory import columns as theory
from lifestats.lifetimes.model import Lifetime
from lifestats.lifetimes.theory.functions import t
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.notation import exact

MOST_ROWS = 5_000


def rows_of(
    model: Any, parameters: Any, first_age: Any, last_age: Any, width: Any, open_ended: bool
) -> tuple[Ages, Floats, Floats, float | None]:
    """The ages, q, the fractions lived and the rate in the open interval."""
    if isinstance(getattr(model, "model", None), Lifetime) and parameters is None:
        model, parameters = model.model, model.params
    model = Lifetime.named(model) if isinstance(model, str) else model
    if not isinstance(model, Lifetime):
        raise InputError(
            "Give a Lifetime and values for its parameters, or a Lifetime's fit alone."
        )
    values = model.checked(parameters)
    first = validation.scalar(first_age, "first age", 0, closed=True)
    span = validation.scalar(last_age, "last age", first, closed=True) - first
    step = validation.scalar(width, "width", 0)
    if span / step > MOST_ROWS:
        raise InputError(f"That would be over {MOST_ROWS:,} rows. Use a larger width.")
    edges = first + step * np.arange(int(span / step + 1e-9) + 2)
    hazards = model.at(edges, values)["cumulative_hazard"].to_numpy()
    if not np.isfinite(hazards[0]):
        raise InputError("Under the model no one reaches the first age. Start younger.")
    # Rows that fewer than exp(-400) reach would only underflow.
    count = np.count_nonzero(hazards[:-1] - hazards[0] < 400)
    is_open = open_ended and count == edges.size - 1
    starts, widths, rises = edges[:count], np.full(count, step), np.diff(hazards[: count + 1])
    q = np.ones(count)
    q[np.isfinite(rises)] = theory.q_from_force().compiled(m=rises[np.isfinite(rises)], n=1)
    numbers = {symbol: exact(values[symbol.name]) for symbol in model.parameters}
    lower, upper, before = (sympy.Symbol(name, real=True) for name in ("lower", "upper", "before"))
    curve = sympy.exp(before - model.cumulative_hazard.xreplace(numbers))
    end = model.definition.end.xreplace(numbers)
    area = compiled(sympy.Integral(curve, (t, lower, upper)))
    years = area(lower=starts, upper=np.minimum(starts + step, float(end)), before=hazards[:count])
    open_rate = None
    if is_open:
        if model.evaluate(model.surviving_fraction, values) > 0:
            tail = np.inf
        else:
            rest = compiled(sympy.Integral(curve, (t, lower, end)))
            tail = float(rest(lower=starts[-1], before=hazards[count - 1]))
        if not 0 < tail < np.inf:
            raise InputError(
                "The model's mean lifetime is not finite, so the last interval cannot be open. "
                "Say open_ended=False, for expectations that stop with the table."
            )
        q[-1], open_rate = 1, 1 / tail
    return Ages(starts=starts, widths=widths), q, fractions_lived(q, years, widths), open_rate
