"""The definition that a family's name stands for."""

import re
from typing import Any

import numpy as np

from lifestats.data.validation import Floats, numbers
from lifestats.errors import InputError, unknown
from lifestats.inference.likelihood import MOST_PARAMETERS
from lifestats.lifetimes.theory.families import FAMILIES
from lifestats.symbolic.notation import exact

PIECEWISE = "piecewise-constant"
_SPELLINGS = {each.replace("-", ""): each for each in (*FAMILIES, PIECEWISE)}
_SPELLINGS |= {"piecewise": PIECEWISE, "piecewiseexponential": PIECEWISE}


def family_called(name: Any) -> str:
    """A family's own name, however it was capitalised or hyphenated."""
    family = _SPELLINGS.get(re.sub(r"[-_ ]", "", str(name).lower()))
    if family is None:
        raise unknown("model", name, (*FAMILIES, PIECEWISE))
    return family


def title(family: str) -> str:
    """A family's name as it stands in a sentence."""
    return family.title() if family in ("weibull", "gompertz", "makeham") else family


def increasing_cuts(cuts: Any) -> Floats:
    """One cut point or several, checked."""
    ends = numbers([cuts] if np.isscalar(cuts) else cuts, "cut")
    if not ends.size or (np.diff(ends, prepend=0) <= 0).any():
        raise InputError("The cuts must be positive and increasing, as in cuts=[10, 20].")
    return ends


def piecewise_hazard(cuts: Any) -> str:
    """A rate for each piece. A time exactly at a cut is in the earlier one."""
    ends = increasing_cuts(cuts)
    if ends.size >= MOST_PARAMETERS:
        raise InputError(f"{ends.size} cuts make over {MOST_PARAMETERS} parameters. Use fewer.")
    pieces = [f"(lambda_{i + 1}, t <= {exact(end)})" for i, end in enumerate(ends)]
    return f"piecewise({', '.join(pieces)}, (lambda_{ends.size + 1}, otherwise))"
