"""Graduated rates, however they were made."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data.options import checks_types
from lifestats.data.validation import Floats
from lifestats.display.numbers import as_given, number
from lifestats.display.report import LONGEST_TABLE, Heading, Report, Table
from lifestats.display.result import Result, to_plain
from lifestats.display.words import OwnWords
from lifestats.errors import FitError
from lifestats.inference.fit import Fit
from lifestats.inference.results import Explainer
from lifestats.lifetables import adherence, plots
from lifestats.lifetables.adherence import MortalityTests
from lifestats.lifetables.criteria import Criterion, both_rates, crude_values
from lifestats.lifetables.crude import CrudeRates
from lifestats.lifetables.table import RADIX, LifeTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Graduation(Result):
    """Smooth rates beside the crude ones.

    `params` and `se` are empty for a smoother. `degrees` is the number of parameters that the
    graduation used, which need not be whole. `fit` is the likelihood fit of a formula, or None.
    """

    name: str
    degrees: float
    params: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    se: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    notes: tuple[str, ...] = ()
    fit: Fit | None = field(default=None, repr=False)
    crude: CrudeRates = field(repr=False)
    criterion: Criterion = field(repr=False)
    values: Floats = field(repr=False)
    statement: Report = field(repr=False)
    working: Explainer = field(repr=False)

    def __post_init__(self) -> None:
        ceiling = 1 if self.criterion.quantity == "q" else np.inf
        if (is_impossible := ~((self.values >= 0) & (self.values < ceiling))).any():
            row = int(np.argmax(is_impossible))
            raise FitError(
                f"At age {as_given(self.crude.ages.starts[row])} the graduated "
                f"{self.criterion.quantity} is {number(self.values[row])}, which is not a possible "
                "rate. Use the Poisson likelihood with a formula or smoother for log(mu), or "
                "fewer ages."
            )

    @property
    def dropped(self) -> int:
        """How many ages have no exposure, and so no part in the fit."""
        return self.crude.dropped

    @property
    def rates(self) -> dict[str, Floats]:
        """The graduated ``"mu"`` and ``"q"`` at each age."""
        return both_rates(self.values, self.criterion.quantity, self.crude.ages.widths)

    @property
    def table(self) -> pd.DataFrame:
        """By age: deaths, the crude rate, graduated `mu` and `q`, expected deaths, and `z`."""
        found = adherence.deviations(self.crude, self.rates, self.criterion.model)
        columns = {
            "deaths": self.crude.deaths,
            "crude": crude_values(self.crude, self.criterion.quantity)[0],
        }
        return pd.DataFrame(columns | self.rates, found.index).join(found[["expected", "z"]])

    def tests(self, *, ages: Any = None, weights: Any = None, lag: int = 1) -> MortalityTests:
        """All the tests of adherence to the data; the options are those of `mortality_tests`."""
        against = adherence.Comparison(
            self.crude, self.rates, self.criterion.model, self.degrees, self.name, is_fitted=True
        )
        return adherence.run_tests(against, ages, weights, lag)

    def life_table(
        self, *, radix: float = RADIX, assumption: str = "uniform", open_rate: float | None = None
    ) -> LifeTable:
        """The life table of the graduated q."""
        ages = np.append(
            self.crude.exact_starts, self.crude.exact_starts[-1] + self.crude.ages.widths[-1]
        )
        options: dict[str, Any] = {"assumption": assumption, "open_rate": open_rate}
        return LifeTable.from_q(self.rates["q"], radix=radix, ages=ages, abridged=True, **options)

    @checks_types
    def summary(self, *, whole: bool = False) -> Report:
        """The formula and the rates. A long table shows only its ends, unless `whole`."""
        estimates = {
            "parameter": self.params.index,
            "estimate": [number(each, 6) for each in self.params],
        }
        return Report(
            Heading(f"Graduation: {self.name}"),
            self.statement,
            Table(estimates | ({"se": self.se} if len(self.se) else {}))
            if len(self.params)
            else None,
            Table.of(self.table, index="age", longest=None if whole else LONGEST_TABLE),
            f"Fitted by {self.criterion.description}. The crude column is "
            f"{self.criterion.quantity}.",
            OwnWords(" ".join(self.notes)) or None,
            self.crude.remarks(),
        )

    def explain(self) -> Report:
        return Report(self.working(), self.summary())

    @checks_types
    def plot(self, ax: "Axes | None" = None, *, label: str | None = None) -> "Axes":
        """Crude against graduated rates, on a log scale. Several may share one `ax`."""
        quantity = self.criterion.quantity
        crude = crude_values(self.crude, quantity)[0]
        return plots.rates_plot(self.crude, ax, quantity, crude, self.values, label or self.name)

    def to_dict(self) -> dict[str, Any]:
        more = {"method": self.criterion.description, "table": self.table}
        return super().to_dict() | to_plain(more)
