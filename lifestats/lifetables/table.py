"""The life table, from whatever is known of mortality."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.options import checks_types
from lifestats.display.report import Report
from lifestats.display.result import Result, to_plain
from lifestats.errors import InputError
from lifestats.lifetables import building, modelled, plots, readings, table_working
from lifestats.lifetables.ages import read_ages
from lifestats.lifetables.columns import Columns, stated_fractions
from lifestats.lifetables.crude import CrudeRates
from lifestats.lifetables.experience import crude_rates
from lifestats.lifetables.readings import Chance, StationaryPopulation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RADIX = 100_000


@dataclass(frozen=True, repr=False, eq=False)
class LifeTable(Result):
    """A life table. Make one with `from_q`, `from_l`, `from_rates`, `from_deaths` or `from_model`.

    These options are shared. `ages` lists the age at which each row starts, in place of
    `first_age`; with `abridged` each row runs up to the next. `radix` is the number who start.
    `assumption`, ``"uniform"`` or ``"constant-force"``, says how deaths fall between ages.
    `fraction` overrides the share of an interval lived by those who die in it: one number, one for
    each age, or a mapping such as ``{0: 0.1}``.

    >>> LifeTable.from_q([0.1, 0.5, 1], radix=1000).table["e_complete"].tolist()
    [1.85, 1.0, 0.5]
    """

    columns: Columns
    title: str = "Life table"
    notes: tuple[str, ...] = ()
    origin: building.Origin | None = field(default=None, repr=False)
    dropped: ClassVar[int] = 0  # A row with a missing value is refused, never left out.

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Columns):
            raise InputError("Say what the numbers are, as in LifeTable.from_q([0.1, 0.5, 1]).")
        if not np.isfinite(self.columns.frame["T"].iloc[0]):
            raise InputError("The years lived are too many to hold. Use a smaller radix.")

    @classmethod
    @checks_types
    def from_q(
        cls,
        q: Any,
        first_age: float | None = None,
        radix: float = RADIX,
        *,
        ages: Any = None,
        abridged: bool = False,
        assumption: str = "uniform",
        fraction: Any = None,
        open_rate: float | None = None,
    ) -> Self:
        """From the chance of death in each interval.

        `open_rate` is the death rate in an open last interval: the last row if its q is 1, and
        otherwise a row added after it.
        """
        rows = read_ages(q, "chance of death", ages, first_age, abridged)
        chances = validation.numbers(q, "chance of death", rows).copy()
        if rows.is_open and chances[-1] < 1:
            raise InputError(
                f"In {rows.name(len(rows) - 1)}, which is open, q must be 1. Correct it."
            )
        remedy = "Correct it. If the figures are per thousand or per cent, divide them first."
        rows.refuse((chances < 0) | (chances > 1), "q is {}, outside 0 to 1", remedy, chances)
        stated = stated_fractions(rows, fraction)
        return cls._of(building.from_chances(rows, chances, stated, radix, assumption, open_rate))

    @classmethod
    @checks_types
    def from_l(
        cls,
        survivors: Any,
        first_age: float | None = None,
        radix: float | None = None,
        *,
        ages: Any = None,
        abridged: bool = False,
        assumption: str = "uniform",
        fraction: Any = None,
        open_rate: float | None = None,
    ) -> Self:
        """From the number alive at each age. The last number closes the table, so end with 0.

        With no `radix` it is the cohort's own table; with one, a synthetic cohort. With
        `open_rate`, the last number starts an open interval.
        """
        rows = read_ages(survivors, "number alive", ages, first_age, abridged)
        alive = rows.counts(survivors, "number alive")
        return cls._of(building.from_survivors(rows, alive, radix, assumption, fraction, open_rate))

    @classmethod
    @checks_types
    def from_rates(
        cls,
        rates: Any,
        first_age: float | None = None,
        radix: float = RADIX,
        *,
        ages: Any = None,
        abridged: bool = False,
        assumption: str = "uniform",
        fraction: Any = None,
        open_ended: bool = False,
    ) -> Self:
        """From central death rates, m. With `open_ended`, the last row covers all later ages."""
        rows = read_ages(rates, "death rate", ages, first_age, abridged)
        rows = replace(rows, is_open=rows.is_open or bool(open_ended))
        central = rows.counts(rates, "death rate")
        return cls._of(building.from_rates(rows, central, radix, assumption, fraction))

    @classmethod
    @checks_types
    def from_deaths(
        cls,
        deaths: Any,
        exposure: Any = None,
        *,
        radix: float = RADIX,
        assumption: str = "uniform",
        fraction: Any = None,
        open_ended: bool = False,
        **experience: Any,
    ) -> Self:
        """From deaths and exposures, given in any way that `crude_rates` takes, or its result.

        With central exposure, the assumption picks the estimator of q: uniform deaths give the
        actuarial, and a constant force the Poisson. With initial exposure alone it is binomial.
        """
        is_crude = isinstance(deaths, CrudeRates)
        if is_crude and (exposure is not None or experience):
            raise InputError("Crude rates already have their ages and exposure. Give them alone.")
        crude = deaths if is_crude else crude_rates(deaths, exposure, **experience)
        return cls._of(building.from_crude(crude, radix, assumption, fraction, open_ended))

    @classmethod
    @checks_types
    def from_model(
        cls,
        model: Any,
        parameters: Any = None,
        *,
        first_age: float = 0,
        last_age: float = 110,
        width: float = 1,
        radix: float = RADIX,
        open_ended: bool = True,
    ) -> Self:
        """From a `Lifetime` with values for its parameters, or from a fit. Time is age.

        The years lived are integrals of the model's survival function, so no assumption enters the
        complete expectation. With `open_ended`, the row for `last_age` covers all later ages.
        """
        rows, chances, stated, open_rate = modelled.rows_of(
            model, parameters, first_age, last_age, width, open_ended
        )
        table = cls._of(building.from_chances(rows, chances, stated, radix, "uniform", open_rate))
        note = "Each q, and the years lived by those who die, come from the model's own curve."
        return replace(table, notes=(note, *table.notes))

    @classmethod
    def _of(cls, built: building.Built) -> Self:
        return cls(built.columns, notes=built.notes, origin=built.origin)

    @property
    def table(self) -> pd.DataFrame:
        """By age: q, p, l, d, L, T, e_complete, e_curtate and the central death rate m."""
        return self.columns.frame.copy()

    def survivors(self, ages: Any) -> Any:
        """The number alive at any exact age or ages, under the table's assumption."""
        return readings.survivors(self.columns, ages)

    def force(self, ages: Any) -> Any:
        """The force of mortality at any exact age or ages, under the table's assumption."""
        return readings.force(self.columns, ages)

    def survival(self, age: float, years: float = 1) -> Chance:
        """The chance that someone of exact `age` lives `years` more. Either may be fractional."""
        return readings.chance(self.columns, age, years, None)

    def death(self, age: float, years: float = 1, *, deferred: float = 0) -> Chance:
        """The chance that someone of that `age` lives `deferred` years, then dies in `years`."""
        deferred = validation.scalar(deferred, "deferral", 0, closed=True)
        return readings.chance(self.columns, age, years, deferred)

    def stationary(self) -> StationaryPopulation:
        """The population in which the radix enter every year and these rates never change."""
        return readings.stationary(self.columns)

    def abridge(self, ages: Any) -> "LifeTable":
        """The table with rows only at these ages. The last covers all that remains."""
        return LifeTable(building.abridged(self.columns, ages), self.title)

    @checks_types
    def summary(self, *, whole: bool = False) -> Report:
        """The table and its conventions. A long one shows only its ends, unless `whole`."""
        return table_working.summary(self, whole)

    @checks_types
    def explain(self, age: float | None = None, *, whole: bool = False) -> Report:
        """One row worked by hand, by default the first, and then the table."""
        row = 0 if age is None else self.columns.ages.row_of(age)
        return Report(table_working.explain_row(self, row), self.summary(whole=whole))

    @checks_types
    def plot(
        self, ax: "Axes | None" = None, *, column: str = "l", label: str | None = None
    ) -> "Axes":
        """One column against age; q and m are on a log scale."""
        return plots.column_plot(self, ax, column, label)

    def to_dict(self) -> dict[str, Any]:
        found = self.columns
        settings = {
            "radix": found.radix,
            "assumption": found.assumption,
            "open_rate": found.open_rate,
        }
        notes = [*table_working.conventions(found), *self.notes]
        return to_plain({"title": self.title, **settings, "table": found.frame, "notes": notes})
