"""Confidence limits from an estimate and its standard error, on any of the derived scales."""

from typing import Any

import numpy as np
import sympy

from lifestats.data.validation import choice
from lifestats.display.expressions import Substituted
from lifestats.display.numbers import number, percent
from lifestats.display.report import Equation, Report
from lifestats.inference import theory
from lifestats.inference.distributions import critical_z
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Label


def limits(estimate: Any, se: Any, level: float = 0.95, scale: str = "plain") -> tuple[Any, Any]:
    """The lower and upper limits. `se` is the estimate's own, whatever the `scale`.

    Where `se` is zero, both limits are the estimate.
    """
    derivation, z = theory.interval(choice(scale, "interval", theory.SCALES)), critical_z(level)
    estimate, se = np.broadcast_arrays(np.asarray(estimate, float), np.asarray(se, float))
    varies = se != 0
    everywhere = varies.all()
    values = (
        {"theta": estimate, "se": se}
        if everywhere
        else {"theta": estimate[varies], "se": se[varies]}
    )
    # Compiled together, the two limits share their costly parts.
    both = compiled(sympy.ImmutableMatrix([derivation["lower"], derivation["upper"]]))
    found = both(**values, z=z)[:, 0]
    if everywhere:
        return found[0], found[1]
    whole = np.stack([estimate, estimate])
    whole[:, varies] = found
    return whole[0], whole[1]


def explain_limits(name: str, estimate: float, se: float, level: float, scale: str) -> Report:
    """The formula for each limit, the substitution and the value."""
    derivation, z = theory.interval(scale, name), critical_z(level)
    values = {name: estimate, "se": se, "z": z}
    return Report(
        f"The {percent(level)} interval takes the estimate as normal on the {scale} scale, "
        f"with z = {number(z)}:",
        (
            Equation(Label(label), derivation[label], Substituted(derivation[label], values), value)
            for label, value in zip(
                ("lower", "upper"), limits(estimate, se, level, scale), strict=True
            )
        ),
    )
