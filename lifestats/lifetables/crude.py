"""Crude rates: deaths over exposure at each age, by three estimators."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from lifestats.data import validation
from lifestats.data.validation import Floats
from lifestats.display.numbers import as_given, counted, number, percent
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result, to_plain
from lifestats.display.words import OwnWords
from lifestats.errors import InputError
from lifestats.inference.exact_limits import binomial_limits, poisson_points
from lifestats.lifetables import plots
from lifestats.lifetables.ages import DEFINITIONS, STARTS, Ages
from lifestats.lifetables.theory import columns as relations
from lifestats.lifetables.theory import estimation as theory
from lifestats.lifetables.working import worked
from lifestats.lifetimes.theory.rates import exact_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ESTIMATORS = {
    "poisson": (theory.poisson_q, theory.poisson_q_variance),
    "actuarial": (theory.actuarial, theory.actuarial_variance),
    "binomial": (theory.binomial, theory.binomial_variance),
}


@dataclass(frozen=True, repr=False, eq=False)
class CrudeRates(Result):
    """Deaths and exposure at each age, and the estimates that they give.

    `central` is years lived. `initial` is lives at the start of the interval, less the parts of it
    that were not observed for reasons other than death.
    """

    ages: Ages
    deaths: Floats
    central: Floats
    initial: Floats
    estimator: str = "poisson"
    age_definition: str = "last"
    level: float = 0.95
    notes: tuple[str, ...] = field(default=())

    def __post_init__(self) -> None:
        for each in (self.deaths, self.central, self.initial):
            each.flags.writeable = False

    @property
    def observed(self) -> Any:
        """Which ages have some exposure."""
        return self.central > 0

    @property
    def dropped(self) -> int:
        """How many ages have no exposure, and so no rate."""
        return int(np.count_nonzero(~self.observed))

    @property
    def exact_starts(self) -> Floats:
        """The exact age at which each interval starts: the age that its q belongs to."""
        return self.ages.starts + STARTS[self.age_definition]

    @property
    def exact_middles(self) -> Floats:
        """The exact age that each interval's force of mortality belongs to."""
        return self.exact_starts + self.ages.widths / 2

    def values(self, rows: Any) -> dict[str, Any]:
        """The data of some rows, under the names that the derivations use."""
        columns = (self.deaths, self.central, self.initial, self.ages.widths)
        return {
            name: each[rows] for name, each in zip(("d", "E_c", "E_0", "n"), columns, strict=True)
        }

    def evaluate(self, derivation: Any) -> Floats:
        """A derived formula at each age; missing where there is no exposure."""
        result = np.full(len(self.ages), np.nan)
        result[self.observed] = derivation.compiled(**self.values(self.observed))
        return result

    def chances(self, estimator: str) -> tuple[Floats, Floats]:
        """One estimator's q and standard error; missing where it would pass 1."""
        q, variance = (self.evaluate(each()) for each in ESTIMATORS[estimator])
        is_possible = q <= 1 + 1e-12
        se = np.sqrt(np.maximum(variance, 0))
        return np.where(is_possible, np.minimum(q, 1), np.nan), np.where(is_possible, se, np.nan)

    def refuse_excess_deaths(self, estimator: str, remedy: str) -> None:
        """Refuse an age at which a binomial model is impossible."""
        cause = (
            f"{{}} deaths are more than the initial exposure allows, so the {estimator} q passes 1"
        )
        is_excess = self.observed & np.isnan(self.chances(estimator)[0])
        self.ages.refuse(is_excess, cause, remedy, self.deaths)

    def _limits(self) -> tuple[Floats, Floats]:
        """Exact limits for q: the Poisson's, or Clopper and Pearson's for the binomial."""
        given, both = self.values(self.observed), np.full((2, len(self.ages)), np.nan)
        if self.estimator == "poisson":
            points = poisson_points(given["d"], self.level)[1]
            rates = exact_interval().compiled(c=points, Y=given["E_c"])
            both[:, self.observed] = relations.q_from_force().compiled(m=rates, n=given["n"])
        else:
            is_given = self.estimator == "binomial"
            lives = given["E_0"] if is_given else theory.initial_exposure().compiled(**given)
            both[:, self.observed] = binomial_limits(given["d"], lives, self.level)
        return both[0], both[1]

    @cached_property
    def _table(self) -> pd.DataFrame:
        columns = {"deaths": self.deaths, "exposure": self.central}
        if self.estimator == "binomial":
            columns["initial_exposure"] = self.initial
        columns["mu"] = self.evaluate(theory.poisson())
        columns["mu_se"] = np.sqrt(self.evaluate(theory.poisson_variance()))
        columns["q"], columns["q_se"] = self.chances(self.estimator)
        columns["lower"], columns["upper"] = self._limits()
        return pd.DataFrame(columns, self.ages.labels)

    @property
    def table(self) -> pd.DataFrame:
        """By age: the data, the force `mu`, and `q`, with standard errors and limits for q."""
        return self._table.copy()

    def compare(self) -> pd.DataFrame:
        """The three estimators of q side by side. One that would pass 1 is left missing."""
        columns = {}
        for name in ESTIMATORS:
            columns[name], columns[f"{name}_se"] = self.chances(name)
        return pd.DataFrame(columns, self.ages.labels)

    def between(self, youngest: float, oldest: float) -> "CrudeRates":
        """The rows from one age to another, both included."""
        rows = slice(self.ages.row_of(youngest), self.ages.row_of(oldest) + 1)
        if rows.start >= rows.stop or not self.observed[rows].any():
            raise InputError("There is no exposure between those ages. Give the younger first.")
        data = (self.deaths[rows], self.central[rows], self.initial[rows])
        return CrudeRates(
            self.ages.part(rows), *data, self.estimator, self.age_definition, self.level, self.notes
        )

    def bands(self, width: Any) -> Any:
        """The first row of each wider band: `width` years each, or starting at the listed ages."""
        if is_list_like(width):
            cuts = validation.numbers(list(width), "age at which a band starts")
            firsts = sorted({0, *map(self.ages.row_of, cuts)})
        else:
            span = validation.scalar(width, "width of a band", 0)
            band = np.floor((self.ages.starts - self.ages.starts[0]) / span + 1e-9)
            firsts = list(np.flatnonzero(np.diff(band, prepend=-1)))
        return np.array(firsts)

    def pooled(self, width: Any = None, *, cuts: Any = None) -> "CrudeRates":
        """Deaths and exposure added up in wider bands, with Poisson estimates.

        The bands are `width` years each, or a new one starts at each age in `cuts`.
        """
        if (width is None) == (cuts is None):
            raise InputError("Give the bands by their width, or by cuts=[40, 50], but not both.")
        firsts = self.bands(width if cuts is None else validation.column(cuts, "cuts"))
        deaths, central, widths = (
            np.add.reduceat(each, firsts) for each in (self.deaths, self.central, self.ages.widths)
        )
        ages = replace(self.ages, starts=self.ages.starts[firsts], widths=widths)
        initial = theory.initial_exposure().compiled(d=deaths, E_c=central, n=widths)
        return CrudeRates(
            ages, deaths, central, initial, "poisson", self.age_definition, self.level
        )

    def remarks(self) -> Report:
        """What a reader must know of the ages and the exposure."""
        start = STARTS[self.age_definition]
        remarks = []
        if start:
            remarks.append(
                f"Ages are {DEFINITIONS[self.age_definition]}, so the row for x starts at exact "
                f"age x - {number(-start)}."
            )
        if self.dropped:
            ages = self.ages.listed(~self.observed)
            remarks.append(f"There is no exposure at {ages}, and so no rate.")
        if self.ages.is_open:
            remarks.append(
                f"The last row is open. Its q is for {counted(self.ages.widths[-1], 'year')} at "
                "its average rate."
            )
        return Report(remarks, self.notes)

    def summary(self) -> Report:
        return Report(
            Heading(f"Crude rates, {self.estimator.replace('poisson', 'Poisson')} estimator"),
            Table.of(self._table, index="age"),
            OwnWords(
                f"In all, {counted(self.deaths.sum(), 'death')} in {number(self.central.sum(), 7)} "
                f"years lived. The limits for q are exact, at {percent(self.level)}. Each q "
                "belongs to the start of its interval, and each mu to the middle."
            ),
            self.remarks(),
        )

    def explain(self, age: float | None = None) -> Report:
        """The estimator derived, and worked at one age: by default, that with most deaths."""
        row = int(np.argmax(self.deaths + self.observed)) if age is None else self.ages.row_of(age)
        self.ages.part(slice(row, row + 1)).refuse(
            ~self.observed[row : row + 1], "there is no exposure", "Choose another age."
        )
        estimate, variance = (each() for each in ESTIMATORS[self.estimator])
        given, found = self.values(row), self._table.iloc[row]
        return Report(
            Heading(estimate.title),
            variance.working(),
            f"At age {as_given(self.ages.starts[row])}:",
            worked("mu_hat", theory.poisson(), **given) if self.estimator == "poisson" else None,
            worked("q_hat", estimate, **given),
            worked("Var", variance, **given),
            f"So someone of exact age {as_given(self.exact_starts[row])} has an estimated chance "
            f"{number(found['q'])} of dying within {counted(given['n'], 'year')}, with standard "
            f"error {number(found['q_se'])}.",
            self.summary(),
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The crude q with their limits, on a log scale."""
        return plots.crude_plot(self, ax)

    def to_dict(self) -> dict[str, Any]:
        names = ("estimator", "age_definition", "level", "table", "notes")
        return {name: to_plain(getattr(self, name)) for name in names}
