"""Crude rates: deaths over exposure at each age, by three estimators."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.options import checks_types
from lifestats.data.validation import Floats
from lifestats.display.numbers import as_given, counted, number, percent
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result, to_plain
from lifestats.errors import InputError
from lifestats.inference.distributions import confidence
from lifestats.inference.exact_limits import binomial_limits, poisson_points
from lifestats.lifetables import plots
from lifestats.lifetables.ages import DEFINITIONS, STARTS, Ages, read_ages
from lifestats.lifetables.frames import missing_columns, mortality_columns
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
        if np.ndim(width):
            firsts = sorted({0, *(self.ages.row_of(each) for each in width)})
        else:
            span = validation.scalar(width, "width of a band", 0)
            band = np.floor((self.ages.starts - self.ages.starts[0]) / span + 1e-9)
            firsts = list(np.flatnonzero(np.diff(band, prepend=-1)))
        return np.array(firsts)

    def pooled(self, width: Any) -> "CrudeRates":
        """Deaths and exposure added up in wider bands, with Poisson estimates."""
        firsts = self.bands(width)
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
        return Report(
            f"Ages are {DEFINITIONS[self.age_definition]}, so the row for x starts at exact age "
            f"x - {number(-start)}."
            if start
            else None,
            None
            if self.observed.all()
            else f"There is no exposure at {self.ages.listed(~self.observed)}, and so no rate.",
            self.notes,
        )

    def summary(self) -> Report:
        return Report(
            Heading(f"Crude rates, {self.estimator.replace('poisson', 'Poisson')} estimator"),
            Table.of(self._table, index="age"),
            f"In all, {counted(self.deaths.sum(), 'death')} in {number(self.central.sum(), 7)} "
            f"years lived. The limits for q are exact, at {percent(self.level)}. Each q belongs to "
            "the start of its interval, and each mu to the middle.",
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


@checks_types
def crude_rates(
    deaths: Any,
    exposure: Any = None,
    *,
    initial_exposure: Any = None,
    estimator: str | None = None,
    ages: Any = None,
    first_age: float | None = None,
    abridged: bool = False,
    age_definition: str | None = None,
    columns: Mapping[str, str] | None = None,
    level: float = 0.95,
) -> CrudeRates:
    """Estimate mortality at each age from deaths and central `exposure`, or `initial_exposure`.

    The first argument may instead be a frame with those columns and age, or the result of
    `exact_exposure` or `census_exposure`. `estimator` is ``"poisson"`` (the default),
    ``"actuarial"`` or ``"binomial"`` (the default with initial exposure alone). `age_definition`
    is ``"last"``, ``"nearest"``, ``"next"`` or ``"calendar"``.

    >>> crude_rates([10], [95], estimator="actuarial").table["q"].tolist()
    [0.1]
    """
    if hasattr(deaths, "as_frame"):
        if age_definition not in (None, deaths.age_definition):
            raise InputError(
                f"These deaths and exposures are by {DEFINITIONS[deaths.age_definition]}. "
                "Leave age_definition out."
            )
        age_definition, deaths = deaths.age_definition, deaths.as_frame()
    if isinstance(deaths, pd.DataFrame | Mapping):
        if exposure is not None or initial_exposure is not None:
            raise InputError('With a table, name its columns so: columns={"exposure": "years"}.')
        found = mortality_columns(deaths, columns)
        if "deaths" not in found or not found.keys() & {"exposure", "initial_exposure"}:
            raise missing_columns(deaths, "age, deaths, and exposure or initial_exposure")
        if "age" not in found and ages is None and first_age is None:
            raise missing_columns(deaths, "a column of ages")
        deaths, exposure, initial_exposure = map(
            found.get, ("deaths", "exposure", "initial_exposure")
        )
        ages = found.get("age") if ages is None else ages
    if exposure is None and initial_exposure is None:
        raise InputError("Give the exposure (years lived) or initial_exposure beside the deaths.")
    if np.isscalar(deaths):
        deaths, exposure, initial_exposure = (
            [each] if np.isscalar(each) else each for each in (deaths, exposure, initial_exposure)
        )
    rows = read_ages(deaths, "number of deaths", ages, first_age, abridged)
    validation.same_length(deaths=deaths, exposure=exposure, initial_exposure=initial_exposure)
    default = "binomial" if exposure is None else "poisson"
    estimator = validation.choice(estimator or default, "estimator", ESTIMATORS)
    definition = validation.choice(age_definition or "last", "definition of age", STARTS)
    counts = rows.counts(deaths, "number of deaths")
    central, initial, notes = _exposures(rows, counts, exposure, initial_exposure, estimator)
    for what, amounts in (("number of deaths", counts), ("exposure", central)):
        cause = f"the {what} is {{}}, which is too extreme to work with"
        rows.refuse(validation.is_extreme(amounts), cause, "Check its units.", amounts)
    crude = CrudeRates(
        rows, counts, central, initial, estimator, definition, confidence(level), notes
    )
    if estimator != "poisson":
        crude.refuse_excess_deaths(estimator, "Check the row, or use the Poisson estimator.")
    return crude


def _exposures(
    ages: Ages, deaths: Floats, central: Any, initial: Any, estimator: str
) -> tuple[Floats, Floats, tuple[str, ...]]:
    """Both kinds of exposure, the one that was not given being worked out from the other."""
    central = None if central is None else ages.counts(central, "exposure")
    initial = None if initial is None else ages.counts(initial, "initial exposure")
    for given in (each for each in (central, initial) if each is not None):
        cause, remedy = (
            "there are deaths ({}) but no exposure",
            "Correct the exposure, or the deaths.",
        )
        ages.refuse((deaths > 0) & (given == 0), cause, remedy, deaths)
        if not given.any():
            raise InputError("There is no exposure at any age, so there are no rates. Add data.")
    notes: tuple[str, ...] = ()
    if central is None:
        cause = "there are more deaths ({}) than initial exposure ({})"
        ages.refuse(deaths > initial, cause, "Correct one of them.", deaths, initial)
        central = theory.central_exposure().compiled(d=deaths, E_0=initial, n=ages.widths)
        notes = ("Central exposure was worked out by giving each death half the interval.",)
    elif initial is None:
        initial = theory.initial_exposure().compiled(d=deaths, E_c=central, n=ages.widths)
        if estimator == "binomial":
            notes = (
                "With no initial exposure given, this is the same as the actuarial estimator.",
            )
    else:
        cause = "the initial exposure ({}) is less than the central exposure ({}) allows"
        remedy = "Check that the two have not changed places."
        ages.refuse(initial * ages.widths < central * (1 - 1e-9), cause, remedy, initial, central)
    return central, initial, notes


def as_crude(given: Any) -> CrudeRates:
    """Crude rates as they are, or from a frame or an exposure calculation."""
    if isinstance(given, CrudeRates):
        return given
    if isinstance(given, pd.DataFrame | Mapping) or hasattr(given, "as_frame"):
        return crude_rates(given)
    raise InputError(
        "Give the experience as a table with columns age, deaths and exposure, or as "
        f"ls.crude_rates(deaths, exposure, first_age=...), not as {type(given).__name__}."
    )
