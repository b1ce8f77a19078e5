"""Exposure from censuses, made to correspond with the way deaths were classified."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.dates import as_dates
from lifestats.data.options import checks_types
from lifestats.data.validation import Floats
from lifestats.display import style
from lifestats.display.numbers import as_given, number
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.display.result import Result
from lifestats.display.words import OwnWords
from lifestats.errors import InputError
from lifestats.lifetables.ages import DEFINITIONS, STARTS, Ages, read_ages
from lifestats.lifetables.lives import calendar_times
from lifestats.lifetables.theory import estimation as theory
from lifestats.lifetables.working import added_up, worked
from lifestats.symbolic.derivation import Label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GAPS_WORKED = 4


@dataclass(frozen=True)
class Censuses:
    """Counts by age (rows) and time (columns), and the two definitions of age."""

    ages: Ages
    times: Floats
    counts: Floats
    census_age: str
    death_age: str

    def shift(self, census: int, year: float) -> float:
        """How much older the deaths' age x is than the census's, when seen from within `year`."""
        time = self.times[census]
        # By calendar year, those called x are between x - 1 and x on 1 January, and grow older.
        deaths = time - year - 1 if self.death_age == "calendar" else STARTS[self.death_age]
        counted = time % 1 - 1 if self.census_age == "calendar" else STARTS[self.census_age]
        return round(float(deaths - counted), 10)

    def overlap(self, census: int, year: float, ages: Floats) -> "Overlap":
        """What that census counted of these years of age, as the deaths define them."""
        whole, share = divmod(self.shift(census, year), 1)
        counts = pd.Series(self.counts[:, census], np.round(self.ages.starts, 9))
        younger, older = (
            counts.reindex(np.round(ages + whole + step, 9)).to_numpy() for step in (0, share > 0)
        )
        return Overlap(ages + whole, {"P_younger": younger, "P_older": older, "s": share})

    def trapezia(self, ages: Floats) -> Iterator["Trapezium"]:
        """One for each gap between censuses."""
        for i, (start, end) in enumerate(pairwise(self.times)):
            first, last = (self.overlap(each, np.floor(start), ages) for each in (i, i + 1))
            yield Trapezium(start, end, first, last)


class Overlap(NamedTuple):
    """The two census ages that a year of age at death covers. A count not given is missing."""

    younger_age: Floats
    values: dict[str, Any]

    @property
    def alive(self) -> Floats:
        return theory.correspondence().compiled(**self.values)

    def worked(self, label: str) -> Report:
        """For the first age."""
        given = {name: np.ravel(each)[0] for name, each in self.values.items()}
        age, share = self.younger_age[0], given["s"]
        if not share:
            words = (
                f"{label} is the {number(given['P_younger'], 7)} counted at age {as_given(age)}."
            )
            return Report(OwnWords(words))
        words = (
            f"{label} takes {number(1 - share)} of those counted at age {as_given(age)}, and "
            f"{number(share)} of those at age {as_given(age + 1)}:"
        )
        moved = theory.correspondence().substituted(**given)
        return Report(OwnWords(words), Equation(Label(label), moved, float(self.alive[0])))


class Trapezium(NamedTuple):
    start: float
    end: float
    first: Overlap
    last: Overlap

    @property
    def area(self) -> Floats:
        ends = {"P_0": self.first.alive, "P_1": self.last.alive}
        return theory.census().compiled(**ends, h=self.end - self.start)

    def worked(self, is_moved: bool) -> Report:
        """For the first age."""
        ends = {"P_0": self.first, "P_1": self.last}
        counts = {label: float(each.alive[0]) for label, each in ends.items()}
        return Report(
            f"From {number(self.start, 7)} to {number(self.end, 7)}:",
            (each.worked(label) for label, each in ends.items() if is_moved),
            worked("E_c", theory.census(), **counts, h=self.end - self.start),
        )


@dataclass(frozen=True, repr=False, eq=False)
class CensusExposure(Result):
    """`table` has the central `exposure` by the deaths' definition of age, and any deaths given."""

    table: pd.DataFrame
    age_definition: str
    notes: tuple[str, ...]
    censuses: Censuses = field(repr=False)
    dropped: ClassVar[int] = 0  # A row with a missing value is refused, never left out.

    def as_frame(self) -> pd.DataFrame:
        """The table, with age as a column."""
        return self.table.reset_index()

    def summary(self) -> Report:
        times = self.censuses.times
        return Report(
            Heading(f"Census exposure, by {DEFINITIONS[self.age_definition]}"),
            Table.of(self.table, index="age"),
            f"From {times.size} censuses, between {number(times[0], 7)} and "
            f"{number(times[-1], 7)}, with the number alive taken to move in a straight line from "
            "each to the next.",
            " ".join(self.notes) or None,
        )

    def explain(self, age: float | None = None) -> Report:
        """The approximation derived, and worked at one age: by default the first."""
        ages, found = self.table.index, self.censuses
        shown = Ages(starts=ages.to_numpy(float), widths=np.ones(len(ages)))
        age = ages[0 if age is None else shown.row_of(age)]
        trapezia = list(found.trapezia(np.array([age], float)))
        is_moved = found.census_age != found.death_age or found.death_age == "calendar"
        is_split = any(end.values["s"] for each in trapezia for end in (each.first, each.last))
        total = added_up("E_c", (each.area[0] for each in trapezia))
        return Report(
            theory.census().summary(),
            theory.correspondence().summary() if is_split else None,
            Heading(f"At age {as_given(age)}"),
            (each.worked(is_moved) for each in trapezia[:_GAPS_WORKED]),
            ("In all:", total) if len(trapezia) > 1 else None,
            self.summary(),
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Exposure against age."""
        ax = style.axes(ax, DEFINITIONS[self.age_definition].capitalize(), "Years lived")
        ax.bar(self.table.index, self.table["exposure"], color=style.COLOURS[0])
        ax.locator_params(axis="x", integer=True)
        return ax


@checks_types
def census_exposure(
    counts: Any,
    deaths: Any = None,
    *,
    first_age: float | None = None,
    census_age: str = "last",
    death_age: str | None = None,
    mismatch: str = "correct",
) -> CensusExposure:
    """Central exposure by the trapezium rule, from the numbers alive at two censuses or more.

    `counts` is a frame or a mapping, with a column for each census, headed by its date or decimal
    year. Its index is age, or its rows start at `first_age`. `deaths` maps age to the deaths
    between the first census and the last. `census_age` and `death_age` are ``"last"``,
    ``"nearest"``, ``"next"`` or ``"calendar"``. If they differ the counts are moved to the deaths'
    definition, or with ``mismatch="refuse"`` it is an error.

    >>> census_exposure({2020: [100, 80], 2021: [110, 90]}, first_age=60).table["exposure"].tolist()
    [105.0, 85.0]
    """
    death_age = census_age if death_age is None else death_age
    for each in (census_age, death_age):
        validation.choice(each, "definition of age", STARTS)
    validation.choice(mismatch, "way to treat a mismatch", ("correct", "refuse"))
    notes = []
    if census_age != death_age:
        clash = (
            f"Deaths are by {DEFINITIONS[death_age]}, but the censuses by {DEFINITIONS[census_age]}"
        )
        if mismatch == "refuse":
            raise InputError(
                f"{clash}, which breaks the principle of correspondence. Classify both alike, or "
                'say mismatch="correct".'
            )
        notes.append(f"{clash}, so the counts were moved to match the deaths.")
    found = Censuses(*_read_counts(counts, first_age), census_age, death_age)
    if death_age == "calendar" and (found.times[1:] > np.floor(found.times[:-1]) + 1).any():
        raise InputError(
            "Age in the calendar year changes on 1 January, so exposure by it needs a census on "
            "each 1 January of the study. Add those, or classify the deaths by a birthday."
        )
    labels = found.ages.labels
    # Moving the counts may bring in the age below the youngest, or that above the oldest.
    ages = pd.Index([labels[0] - 1, *labels, labels[-1] + 1], name="age")
    exposure = sum(each.area for each in found.trapezia(ages.to_numpy(float)))
    table = pd.DataFrame({"exposure": exposure}, ages).dropna()
    table = table[table.index >= 0]
    if table.empty:
        raise InputError("Moving the counts needs the neighbouring age as well. Give more ages.")
    if deaths is not None:
        table = _with_deaths(table, deaths)
    elif lost := [as_given(each) for each in labels if each not in table.index]:
        notes.append(f"Age {' and '.join(lost)} would need a count beyond the ages given.")
    return CensusExposure(table, death_age, tuple(notes), found)


def _read_counts(counts: Any, first_age: Any) -> tuple[Ages, Floats, Floats]:
    if not isinstance(counts, pd.DataFrame | Mapping):
        raise InputError("Give the counts by census, as in {2020: [100, 80], 2021: [110, 90]}.")
    columns = {
        key: pd.Series(each) if isinstance(each, Mapping) else each for key, each in counts.items()
    }
    ages = next((columns.pop(key) for key in list(columns) if str(key).lower() == "age"), None)
    if len(columns) < 2:
        raise InputError("The census approximation needs two censuses or more. Add one.")
    validation.same_length(**{f"census of {key}": each for key, each in columns.items()})
    first = next(iter(columns.values()))
    if ages is None and first_age is None:
        if not isinstance(first, pd.Series) or (first.index.name is None and first.index[0] == 0):
            raise InputError("Say which ages were counted: give first_age, or a column called age.")
        ages = first.index
    rows = read_ages(first, "count", ages, first_age, False)
    if rows.is_abridged or rows.is_open:
        raise InputError("The censuses must be by single years of age. Leave wider groups out.")
    times = np.array([_time(key) for key in columns])
    if np.unique(times).size < times.size:
        raise InputError("Two censuses have the same date. Keep one of them.")
    table = np.column_stack(
        [rows.counts(each, f"count for {key}") for key, each in columns.items()]
    )
    return rows, np.sort(times), table[:, np.argsort(times)]


def _time(heading: Any) -> float:
    is_number = isinstance(heading, Real) or str(heading).replace(".", "", 1).isdecimal()
    if is_number and abs(float(heading)) < 10_000:
        return float(heading)
    try:
        return float(calendar_times(as_dates([heading], "date").to_numpy())[0])
    except InputError:
        raise InputError(
            f"The census headed {heading!r} has no clear date. Head it 2020, 2020.5 or 2020-07-01."
        ) from None


def _with_deaths(table: pd.DataFrame, deaths: Any) -> pd.DataFrame:
    if not isinstance(deaths, pd.Series | Mapping):
        raise InputError("Give the deaths by age, as in {60: 12, 61: 15}.")
    series = pd.Series(deaths)
    ages = read_ages(series, "number of deaths", series.index, None, False)
    if ages.is_abridged or ages.is_open:
        raise InputError("The deaths must be by single years of age. Leave wider groups out.")
    counts = ages.counts(series, "number of deaths")
    cause = "there are deaths, but the censuses do not cover all of that year of age"
    ages.refuse(
        ~ages.labels.isin(table.index), cause, "Count the neighbouring age too, or leave it out."
    )
    exposure = table["exposure"].reindex(ages.labels).to_numpy()
    cause = "there are deaths ({}) but no exposure"
    ages.refuse((counts > 0) & (exposure == 0), cause, "Check the censuses.", counts)
    return pd.DataFrame({"deaths": counts, "exposure": exposure}, ages.labels)
