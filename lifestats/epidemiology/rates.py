"""Crude and age-specific rates, on which both kinds of standardisation build."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from lifestats.data.validation import Floats, Rows, numbers, same_length, scalar
from lifestats.display import style
from lifestats.display.numbers import as_given, number
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result
from lifestats.epidemiology.counts import counts, row_labels
from lifestats.epidemiology.theory import standardisation as theory
from lifestats.inference.distributions import confidence
from lifestats.inference.exact_limits import poisson_points
from lifestats.inference.results import Estimate
from lifestats.lifetimes.rates import rate
from lifestats.lifetimes.theory import rates as rate_theory
from lifestats.symbolic.worked import worked

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SMALLEST, LARGEST = 1e-30, 1e30


def amounts(values: Any, what: str) -> Floats:
    """A column of populations or rates, whose products and squares can all be stored."""
    found = numbers(values, what, negative=False)
    extreme = (found > LARGEST) | ((found > 0) & (found < SMALLEST))
    cause = f"the {what} is {{}}, which is out of all proportion"
    Rows.of(values).refuse(extreme, cause, "Check its units.", found)
    return found


def read_study(events: Any, population: Any, ages: Any, **others: Any) -> pd.DataFrame:
    """The events and population by age. `others` are columns that must pair up with them."""
    same_length(events=events, population=population, **others)
    d, n = counts(events, "number of events"), amounts(population, "population")
    remedy = "Give the people or person-years at risk, or merge the age group with the next."
    Rows.of(population).refuse(n == 0, "the population is 0", remedy)
    return pd.DataFrame({"events": d, "population": n}, row_labels(ages, len(d), "age", events))


def multiplier(per: Any) -> float:
    return scalar(per, "multiplier, per", SMALLEST, LARGEST)


def unit(per: float) -> str:
    return "" if per == 1 else f" per {as_given(per)}"


def scaled(estimate: Estimate, factor: float, name: str) -> Estimate:
    """The estimate in other units."""
    values = {key: getattr(estimate, key) * factor for key in ("value", "se", "lower", "upper")}
    return replace(
        estimate, **values, name=name, working=partial(_explain_scaled, estimate, factor)
    )


def _explain_scaled(estimate: Estimate, factor: float) -> Report:
    if factor == 1:
        return Report(estimate.working() if estimate.working else None)
    return Report(estimate.explain(), f"Multiply the value and its limits by {number(factor, 7)}.")


@dataclass(frozen=True, repr=False, eq=False)
class AgeSpecificRates(Result):
    """The `crude` rate, and a `table` of each age group's rate with exact Poisson limits."""

    table: pd.DataFrame
    crude: Estimate
    per: float
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    dropped: ClassVar[int] = 0  # A row with a missing value is refused, never left out.

    def summary(self) -> Report:
        return Report(
            Heading(f"Age-specific rates{unit(self.per)}"),
            Table.of(self.table, index="age"),
            self.crude.summary(),
        )

    def explain(self) -> Report:
        given = {"d": self.table["events"].to_numpy(), "n": self.table["population"].to_numpy()}
        return Report(
            theory.crude().summary(),
            worked("R", theory.crude().result, **given),
            "An age-specific rate is the same ratio within one age group. Every interval is the "
            "exact Poisson one.",
            self.summary(),
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each age group's rate with its interval, and the crude rate."""
        ax, table = style.axes(ax, "Age group", f"Rate{unit(self.per)}"), self.table
        places = np.arange(len(table))
        errors = abs(table[["lower", "upper"]].T - table["rate"].to_numpy())
        look: dict[str, Any] = {"fmt": "o", "capsize": 3, "color": style.COLOURS[0]}
        ax.errorbar(
            places, table["rate"].to_numpy(), errors.to_numpy(), label="Age-specific", **look
        )
        ax.axhline(self.crude.value, label="Crude", **style.line_style(1))
        every = 1 + len(table) // 41
        ax.set_xticks(places[::every], [style.literal(each) for each in table.index[::every]])
        if len(table) > 7:
            ax.tick_params(axis="x", labelrotation=90)
        ax.set_ylim(bottom=0)
        ax.legend(frameon=False)
        return ax


def age_specific_rates(
    events: Any, population: Any, *, ages: Any = None, per: float = 1, level: float = 0.95
) -> AgeSpecificRates:
    """The rate in each age group and the crude rate, as events `per` so many of the population.

    >>> age_specific_rates([2, 18], [1000, 3000], per=1000).crude.value
    5.0
    """
    return rates_of(read_study(events, population, ages), per, level)


def rates_of(table: pd.DataFrame, per: Any, level: Any) -> AgeSpecificRates:
    """`age_specific_rates`, of a table from `read_study`."""
    per, level = multiplier(per), confidence(level)
    d, n = table["events"].to_numpy(), table["population"].to_numpy()
    columns = {"rate": rate_theory.estimator().compiled(D=d, Y=n)}
    ends = rate_theory.exact_interval().compiled(c=poisson_points(d, level)[1], Y=n)
    columns["lower"], columns["upper"] = ends
    crude = rate(float(d.sum()), float(n.sum()), interval="exact", level=level)
    table = table.assign(**{name: per * column for name, column in columns.items()})
    return AgeSpecificRates(table, scaled(crude, per, f"Crude rate{unit(per)}"), per)
