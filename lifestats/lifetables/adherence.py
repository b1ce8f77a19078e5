"""Whether an experience adheres to a set of rates: all the tests in one call."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from lifestats.data import validation
from lifestats.data.options import checks_types
from lifestats.data.validation import Floats
from lifestats.display.numbers import as_given, counted
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result, to_plain
from lifestats.errors import InputError, no_such_key
from lifestats.inference.results import Test
from lifestats.lifetables import deviation_tests as each_test
from lifestats.lifetables import plots
from lifestats.lifetables.criteria import crude_values
from lifestats.lifetables.crude import CrudeRates
from lifestats.lifetables.experience import as_crude, refuse_open_row, usual_model
from lifestats.lifetables.standard import as_standard, standard_rates
from lifestats.lifetables.theory import graduation as theory
from lifestats.lifetables.working import worked
from lifestats.symbolic.compiler import compiled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_AGES = 2_000


def deviations(crude: CrudeRates, rates: Mapping[str, Floats], model: str) -> pd.DataFrame:
    """Actual and expected deaths, the variance and z. Where no death is expected, z is missing."""
    derivation = theory.DEVIATIONS[model]()
    given = crude.values(slice(None)) | dict(rates)
    expected, variance = (compiled(derivation[name])(**given) for name in ("E", "V"))
    z, varies = np.full(expected.size, np.nan), variance > 0
    z[varies] = derivation.compiled(**{name: each[varies] for name, each in given.items()})
    z[np.abs(z) < 1e-7] = 0  # A rate that passes through its crude value has no sign.
    columns = {"deaths": crude.deaths, "expected": expected, "variance": variance, "z": z}
    return pd.DataFrame(columns, crude.ages.labels)


@dataclass(frozen=True)
class Comparison:
    """An experience, and the rates that it is tested against."""

    crude: CrudeRates
    rates: Mapping[str, Floats]
    model: str
    parameters: float
    name: str
    is_fitted: bool


@dataclass(frozen=True, repr=False, eq=False)
class MortalityTests(Result):
    """The tests by name, as in ``tests["signs"]``, and the `deviations` that they share."""

    tests: Mapping[str, Test]
    deviations: pd.DataFrame
    notes: tuple[str, ...]
    comparison: Comparison = field(repr=False)

    def __getitem__(self, name: str) -> Test:
        if not isinstance(name, str) or name not in self.tests:
            raise no_such_key("test", name, self.tests)
        return self.tests[name]

    def __iter__(self) -> Any:
        return iter(self.tests)

    @property
    def table(self) -> pd.DataFrame:
        """Each test's statistic, p-value and finding."""
        rows = {
            name: (each.statistic, each.p_value, each.notes[0]) for name, each in self.tests.items()
        }
        return pd.DataFrame.from_dict(
            rows, "index", columns=["statistic", "p_value", "finding"]
        ).rename_axis("test")

    @property
    def dropped(self) -> int:
        """How many ages the tests leave out, as no deaths are expected there."""
        return int(self.deviations["z"].isna().sum())

    @property
    def failed(self) -> list[str]:
        """The names of the tests that reject at the 5% level."""
        return [name for name, each in self.tests.items() if each.p_value < each_test.LEVEL]

    def _verdict(self) -> str:
        if not self.failed:
            return "No test rejects the rates at the 5% level."
        names = ", ".join(self[name].name.lower() for name in self.failed)
        return (
            f"At the 5% level, {len(self.failed)} of {len(self.tests)} tests reject the rates: "
            f"{names}."
        )

    def summary(self) -> Report:
        def line(test: Test) -> str:
            return f"{test.name}. {test.notes[0]} {test.sentence()}"

        return Report(
            Heading(f"Tests of the rates: {self.comparison.name}"),
            map(line, self.tests.values()),
            self._verdict(),
            self.notes,
        )

    def explain(self) -> Report:
        against, row = self.comparison, int(np.argmax(self.deviations["z"].notna()))
        derivation = theory.DEVIATIONS[against.model]()
        given = against.crude.values(row) | {
            name: each[row] for name, each in against.rates.items()
        }
        return Report(
            derivation.summary(),
            f"At age {as_given(self.deviations.index[row])}:",
            worked("z", derivation, **given),
            Table.of(self.deviations, index="age"),
            (each.explain() for each in self.tests.values()),
            Heading("In all"),
            self._verdict(),
            self.notes,
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The crude rates against those tested, on a log scale."""
        against = self.comparison
        quantity = "mu" if against.model == "poisson" else "q"
        crude = crude_values(against.crude, quantity)[0]
        tested = against.rates[quantity]
        return plots.rates_plot(against.crude, ax, quantity, crude, tested, against.name)

    def plot_deviations(self, ax: "Axes | None" = None) -> "Axes":
        """The standardised deviations by age."""
        z = self.deviations["z"].dropna()
        return plots.deviations_plot(self.comparison.crude, ax, z.index.to_numpy(), z.to_numpy())

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | to_plain({"failed": self.failed})


@checks_types
def mortality_tests(
    data: Any,
    standard: Any,
    *,
    model: str | None = None,
    parameters: float = 0,
    ages: Any = None,
    weights: Any = None,
    lag: int = 1,
) -> MortalityTests:
    """Test an experience against a standard table, or against rates graduated elsewhere.

    `standard` is a `LifeTable`, or a frame with age and q, l or m. `parameters` is how many were
    fitted to these data. `model` is ``"poisson"`` or ``"binomial"``; by default, that of the crude
    rates. For the cumulative deviations, `ages` is a span ``(youngest, oldest)``, and `weights`
    has one for each age; by default each age is weighted by one over its standard deviation. `lag`
    is for the serial correlation.
    """
    crude = as_crude(data)
    model = validation.choice(model or usual_model(crude), "model", theory.DEVIATIONS)
    fitted = validation.scalar(parameters, "number of parameters", 0, closed=True)
    refuse_open_row(crude)
    rates = standard_rates(as_standard(standard), crude)
    return run_tests(
        Comparison(crude, rates, model, fitted, "Standard table", fitted > 0), ages, weights, lag
    )


def run_tests(against: Comparison, ages: Any, weights: Any, lag: Any) -> MortalityTests:
    crude, lag = against.crude, validation.count(lag, "lag", 1)
    if len(crude.ages) > MOST_AGES:
        raise InputError(
            f"The exact tests take up to {MOST_AGES:,} ages. Pool them in wider bands."
        )
    whole = deviations(crude, against.rates, against.model)
    is_used = whole["z"].notna().to_numpy()
    cause = "there are deaths ({}) where the rates expect none, which alone rejects them"
    crude.ages.refuse(~is_used & (crude.deaths > 0), cause, "Check the rate.", crude.deaths)
    z = whole["z"].to_numpy()[is_used]
    if z.size - against.parameters < 1e-6:
        raise InputError(
            f"With {counted(z.size, 'age')} and "
            f"{counted(round(against.parameters, 2), 'parameter')}, nothing is left to test. Use "
            "more ages, or fewer parameters."
        )
    tests = {
        "standardised-deviations": each_test.standardised_deviations(z, crude.ages.starts[is_used]),
        "chi-square": each_test.chi_square(z, against.parameters),
        "signs": each_test.signs(z),
        **_cumulative_tests(crude, whole, ages, weights),
        "groups-of-signs": each_test.groups_of_signs(z),
    }
    notes = []
    if (serial := each_test.serial_correlation(whole["z"], lag)) is not None:
        tests["serial-correlation"] = serial
    else:
        notes.append("There are too few differing deviations for a serial correlation.")
    if against.is_fitted and ages is None:
        notes.append(
            "Fitting draws the total deviation toward zero, so over all ages the cumulative tests "
            "are lenient. Try them on a span of ages chosen beforehand."
        )
    if not is_used.all():
        notes.append(
            f"No deaths are expected at {crude.ages.listed(~is_used)}, which the tests leave out."
        )
    if (is_thin := is_used & (whole["expected"] < 5).to_numpy()).any():
        notes.append(
            f"Under five deaths are expected at {crude.ages.listed(is_thin)}, where z is far from "
            "normal. Pool those ages before trusting the p-values."
        )
    return MortalityTests(tests, whole, tuple(notes), against)


def _cumulative_tests(
    crude: CrudeRates, whole: pd.DataFrame, ages: Any, weights: Any
) -> dict[str, Test]:
    chosen = whole["z"].notna().to_numpy()
    if ages is not None:
        if not is_list_like(ages) or len(validation.column(ages, "ages")) != 2:
            raise InputError("Give the span as ages=(youngest, oldest).")
        first, last = (crude.ages.row_of(each) for each in ages)
        chosen = chosen & (np.arange(chosen.size) >= first) & (np.arange(chosen.size) <= last)
    table = whole[chosen]
    if weights is None:
        given, words = table["variance"].to_numpy() ** -0.5, ", with each age's z counting equally"
    else:
        given, words = crude.ages.amounts(weights, "weight")[chosen], ", with the weights given"
    if not given.any():
        raise InputError(
            "No age in that span has both weight and exposure. Give the younger age first."
        )
    return {
        "cumulative-deviations": each_test.cumulative(
            table, np.ones(len(table)), "Cumulative deviations", ""
        ),
        "weighted-deviations": each_test.cumulative(
            table, given, "Weighted cumulative deviations", words
        ),
    }
