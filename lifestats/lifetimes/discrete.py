"""A lifetime that can end only at separate times."""

from dataclasses import dataclass, field
from itertools import accumulate
from operator import mul
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.display.numbers import number
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.lifetimes.theory import ages
from lifestats.symbolic.notation import exact

_MOST_EXACT_STEPS = 8


@dataclass(frozen=True, repr=False, eq=False)
class DiscreteLifetime(Result):
    """`table` has each time's hazard, the chance of the event then, and survival just after."""

    table: pd.DataFrame
    hazards: tuple[Any, ...] = field(repr=False)

    def _leftover(self) -> str | None:
        left = self.table["survival"].iloc[-1]
        return f"A share {number(left)} outlive the last time." if left else None

    def summary(self) -> Report:
        return Report(Heading("Discrete lifetime"), Table.of(self.table), self._leftover())

    def explain(self) -> Report:
        derivation, table = ages.discrete_hazard(), self.table
        factors: Any = derivation.compiled(h=table["hazard"])
        survival: Any = table["survival"]
        if len(table) <= _MOST_EXACT_STEPS and all(exact(each).q <= 1000 for each in self.hazards):
            factors = [derivation.exact(h=each) for each in self.hazards]
            survival = list(accumulate(factors, mul))
        columns = {"time": table["time"], "hazard h": table["hazard"], "factor p": factors}
        return Report(
            Heading("Discrete lifetime"),
            derivation.working(),
            "S is the running product of the factors, and the chance of each time is S's drop "
            "there.",
            Table({**columns, "S": survival, "probability": table["probability"]}),
            self._leftover(),
        )


def discrete_lifetime(hazards: Any, *, times: Any = None) -> DiscreteLifetime:
    """Survival from discrete hazards at `times`, which are 0, 1, 2 and so on unless given.

    >>> discrete_lifetime([0.1, 0.5, 1]).table["survival"].tolist()
    [0.9, 0.45, 0.0]
    """
    validation.same_length(hazards=hazards, times=times)
    values = validation.numbers(hazards, "hazard", negative=False)
    remedy = "A discrete hazard is a probability, from 0 to 1."
    validation.Rows.of(hazards).refuse(values > 1, "the hazard is {}", remedy, values)
    when = np.arange(values.size) if times is None else validation.numbers(times, "time")
    if (np.diff(when) <= 0).any():
        raise InputError("The times are not in increasing order. Sort them, with their hazards.")
    survival = np.cumprod(ages.discrete_hazard().compiled(h=values))
    chances = ages.discrete_chance().compiled(h=values, S_before=np.r_[1.0, survival[:-1]])
    table = pd.DataFrame(
        {"time": when, "hazard": values, "probability": chances, "survival": survival}
    )
    given = tuple(
        each if hasattr(each, "denominator") else value
        for each, value in zip(hazards, values, strict=True)
    )
    return DiscreteLifetime(table, given)
