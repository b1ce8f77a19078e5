"""What is read from a finished life table: survivors, chances, the stationary population."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import sympy
from pandas.api.types import is_list_like

from lifestats.data import validation
from lifestats.data.validation import Floats
from lifestats.display.expressions import Substituted
from lifestats.display.numbers import as_given, counted, number
from lifestats.display.report import Equation, Report
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.lifetables.columns import Columns
from lifestats.lifetables.table_working import WITHIN_A_ROW
from lifestats.lifetables.theory import columns as theory
from lifestats.lifetables.working import worked
from lifestats.symbolic.derivation import Label


def _exact_ages(columns: Columns, ages: Any) -> Floats:
    wanted = validation.numbers(ages if is_list_like(ages) else [ages], "age asked for")
    first, end = columns.ages.starts[0], math.inf if columns.is_complete else columns.ages.end
    if (is_outside := (wanted < first) | (wanted > end * (1 + 1e-12))).any():
        span = "on" if end == math.inf else f"to {as_given(end)}"
        raise InputError(
            f"Age {as_given(wanted[is_outside][0])} is outside the table, which runs from "
            f"{as_given(first)} {span}. Keep within it."
        )
    return wanted


def _refuse_unreached(columns: Columns, ages: Floats) -> None:
    if (is_unreached := columns.survivors(ages) <= 0).any():
        age = as_given(ages[is_unreached][0])
        raise InputError(f"No one in the table reaches age {age}. Ask about a younger age.")


def survivors(columns: Columns, ages: Any) -> Any:
    found = columns.survivors(_exact_ages(columns, ages))
    return found if is_list_like(ages) else float(found[0])


def force(columns: Columns, ages: Any) -> Any:
    wanted = _exact_ages(columns, ages)
    _refuse_unreached(columns, wanted)
    found = columns.between("mu_x", wanted)
    return found if is_list_like(ages) else float(found[0])


@dataclass(frozen=True, repr=False, eq=False)
class Chance(Result):
    """A probability read from a life table. ``float(chance)`` is its `value`."""

    value: float
    name: str
    working: Report = field(repr=False)

    def __float__(self) -> float:
        return self.value

    def summary(self) -> Report:
        return Report(f"{self.name}: {number(self.value, 6)}.")

    def explain(self) -> Report:
        return Report(self.working, self.summary())


def chance(columns: Columns, age: Any, years: Any, deferred: float | None) -> Chance:
    """Of living `years` more; or, after living `deferred` years, of dying within them."""
    age = validation.scalar(age, "age")
    years = validation.scalar(years, "number of years", 0, closed=True)
    later = [age + years] if deferred is None else [age + deferred, age + deferred + years]
    ages = _exact_ages(columns, [age, *later])
    _refuse_unreached(columns, ages[:1])
    alive, shown = columns.survivors(ages), [as_given(each) for each in ages]
    derivation = theory.survival_between() if ages.size == 2 else theory.deferred_death()
    values = {f"l_{i}": each for i, each in enumerate(alive)}
    event = f"reaches {shown[1]}" if ages.size == 2 else f"dies between {shown[1]} and {shown[2]}"
    working = Report(
        (
            _survivors_at(columns, age, count)
            for age, count in dict(zip(ages, alive, strict=True)).items()
        ),
        derivation.working(),
        "With these numbers:",
        worked(derivation.steps[-1].name, derivation, **values),
    )
    name = f"The chance that someone aged {shown[0]} {event}"
    return Chance(float(derivation.compiled(**values)), name, working)


def _survivors_at(columns: Columns, age: float, count: float) -> Report:
    (row,), (into,) = columns.locate(np.array([age]))
    width, is_open = columns.ages.widths[row], columns.ages.is_open and row == columns.q.size - 1
    if into < 1e-9 or (into >= width and not is_open):
        return Report(f"At age {as_given(age)} the table has {number(count, 7)} alive.")
    kind = columns.kinds[row]
    share = (theory.open_interval() if is_open else theory.BETWEEN_AGES[kind]())["p_x"]
    given = {"l": columns.alive[row], "q": columns.q[row], "n": width, "t": into}
    return Report(
        f"Age {as_given(age)} is t = {counted(into, 'year')} into the row for "
        f"{as_given(columns.ages.starts[row])}, where {WITHIN_A_ROW[kind]}:",
        worked(
            "l_t", theory.alive * share, **given, k=columns.tilts[row], m=columns.open_rate or 0
        ),
    )


@dataclass(frozen=True, repr=False, eq=False)
class StationaryPopulation(Result):
    """The `size`, yearly `deaths` and `crude_rate` of a table's population, and `shares` by age."""

    size: float
    deaths: float
    crude_rate: float
    expectation: float
    shares: pd.Series

    def summary(self) -> Report:
        return Report(
            f"With {number(self.deaths, 7)} entering and dying each year, the stationary "
            f"population is {number(self.size, 7)}. Its crude death rate is "
            f"{number(self.crude_rate)}, which is 1 over the expectation of life, "
            f"{number(self.expectation)}."
        )

    def explain(self) -> Report:
        derivation = theory.stationary_population()
        ratio = sympy.Symbol("D") / sympy.Symbol("P")
        return Report(
            derivation.summary(),
            "With this table, by both routes:",
            Equation(
                Label("R"),
                ratio,
                Substituted(ratio, {"D": self.deaths, "P": self.size}),
                self.crude_rate,
            ),
            worked("R", derivation, e_0=self.expectation),
            self.summary(),
        )


def stationary(columns: Columns) -> StationaryPopulation:
    if not columns.is_complete:
        raise InputError(
            f"Some are still alive at age {as_given(columns.ages.end)}, where the table stops. "
            "Close it with a last q of 1, or with an open last interval."
        )
    first = columns.frame.iloc[0]
    rate = float(theory.stationary_population().compiled(e_0=first["e_complete"]))
    shares = (columns.frame["L"] / first["T"]).rename("share")
    return StationaryPopulation(
        float(first["T"]), columns.radix, rate, float(first["e_complete"]), shares
    )
