"""The ages that head the rows of a table, and errors that name them."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.validation import Floats, Rows
from lifestats.display.numbers import as_given
from lifestats.errors import InputError

# The exact age at which the year of age called x starts, less x. "calendar" is the age reached in
# the calendar year; on 1 January such lives are between x - 1 and x, so the figure is an average.
STARTS = {"last": 0.0, "nearest": -0.5, "next": -1.0, "calendar": -0.5}
DEFINITIONS = {
    "last": "age last birthday",
    "nearest": "age nearest birthday",
    "next": "age next birthday",
    "calendar": "age reached in the calendar year",
}
_NUMBER = r"(\d+(?:\.\d+)?)"
_BAND = re.compile(rf"{_NUMBER}\s*(?:[-–]|to)\s*{_NUMBER}")
_OPEN = re.compile(rf"{_NUMBER}\s*(?:\+|and over|or over|plus)")


@dataclass(frozen=True)
class Ages(Rows):
    """Intervals of age that follow on from one another. Errors name the age, not the row."""

    starts: Floats = None  # type: ignore[assignment]
    widths: Floats = None  # type: ignore[assignment]
    is_open: bool = False

    def __len__(self) -> int:
        return self.starts.size

    def name(self, element: int) -> str:
        return f"the row for age {as_given(self.starts[element])}"

    def listed(self, marked: Any) -> str:
        """The first few marked ages."""
        found = self.starts[marked]
        more = f" and {found.size - 8} more" if found.size > 8 else ""
        return "age" + "s" * (found.size > 1) + " " + ", ".join(map(as_given, found[:8])) + more

    @property
    def labels(self) -> pd.Index:
        is_whole = (self.starts == np.round(self.starts)).all() and self.starts.max() < 2**53
        return pd.Index(self.starts.astype(np.int64) if is_whole else self.starts, name="age")

    @property
    def end(self) -> float:
        return float(self.starts[-1] + self.widths[-1])

    @property
    def is_abridged(self) -> bool:
        return bool((self.widths[: len(self) - self.is_open] != 1).any())

    def part(self, chosen: slice) -> "Ages":
        keeps_last = range(len(self))[chosen][-1] == len(self) - 1
        starts, widths = self.starts[chosen], self.widths[chosen]
        return replace(self, starts=starts, widths=widths, is_open=self.is_open and keeps_last)

    def row_of(self, age: Any) -> int:
        """The row that starts at this age."""
        wanted = validation.scalar(age, "age")
        slack = 1e-9 + 1e-12 * abs(wanted)
        row = int(np.searchsorted(self.starts, wanted - slack))
        if row == len(self) or self.starts[row] > wanted + slack:
            raise InputError(
                f"No row starts at age {as_given(age)}. Choose one of the table's ages, from "
                f"{as_given(self.starts[0])} to {as_given(self.starts[-1])}."
            )
        return row

    def counts(self, values: Any, what: str) -> Floats:
        """A copy of one number for each age, none of them negative."""
        if (size := len(validation.column(values, what))) != len(self):
            raise InputError(
                f"There are {len(self)} ages, but the {what} has {size} values. Give one for each."
            )
        return validation.numbers(values, what, self, negative=False).copy()

    def amounts(self, values: Any, what: str) -> Floats:
        """`counts`, of a size whose square can be stored."""
        found = self.counts(values, what)
        cause = f"the {what} is {{}}, which is too extreme to work with"
        self.refuse(validation.is_extreme(found), cause, "Check its units.", found)
        return found


def read_ages(values: Any, what: str, ages: Any, first_age: Any, abridged: bool) -> Ages:
    """The ages of a column: `ages`, or its own index if that is called age, or consecutive years.

    Ages may be written as bands, "1-4", and the last as open, "85+". An abridged table may list
    one more age, to close its last interval; otherwise that is as wide as the one before.
    """
    series = validation.column(values, what)
    if not len(series):
        raise InputError(f"The {what} has no values. Give at least one.")
    if ages is None and first_age is None and str(series.index.name).lower() == "age":
        ages = series.index
    if ages is None:
        if abridged:
            raise InputError("An abridged table needs its ages, as in ages=[0, 1, 5, 10].")
        first = validation.scalar(first_age or 0, "first age", 0, 1e9, closed=True)
        return Ages(
            starts=first + np.arange(len(series), dtype=np.float64), widths=np.ones(len(series))
        )
    starts, ends = parse_ages(ages)
    is_open = bool(ends.size and ends[-1] == np.inf)
    if is_open:
        ends[-1] = np.nan
    if first_age and starts.size and first_age != starts[0]:
        raise InputError("first_age is not the first of the ages. Give only one of the two.")
    if starts.size not in (len(series), len(series) + abridged):
        raise InputError(
            f"There are {starts.size} ages, but the {what} has {len(series)} values. "
            "Give one for each."
        )
    stated = ends - starts
    steps = np.diff(starts)
    if abridged:
        last = steps[-1:] if steps.size else [1.0]
        widths = np.where(np.isnan(stated), np.append(steps, last), stated)
    else:
        widths = np.where(np.isnan(stated), 1.0, stated)
    _refuse_gaps(starts, widths)
    return Ages(starts=starts[: len(series)], widths=widths[: len(series)], is_open=is_open)


def parse_ages(ages: Any) -> tuple[Floats, Floats]:
    """Where each age starts, and where it ends if it is written as a band or as open."""
    series = validation.column(ages, "age")
    ends = np.full(len(series), np.nan)
    if series.dtype.kind == "O":
        cells = series.tolist()
        for i, text in enumerate(str(cell).strip().lower() for cell in cells):
            if band := _BAND.fullmatch(text):
                cells[i], ends[i] = band[1], float(band[2]) + 1
            elif last := _OPEN.fullmatch(text):
                cells[i], ends[i] = last[1], np.inf
            elif text.replace(" ", "") in ("<1", "under1"):
                cells[i] = 0
        series = pd.Series(cells, series.index, dtype=object)
    return validation.numbers(series, "age", negative=False).copy(), ends


def _refuse_gaps(starts: Floats, widths: Floats) -> None:
    steps = np.diff(starts)
    if (repeated := pd.Index(starts).duplicated()).any():
        raise InputError(
            f"Age {as_given(starts[repeated][0])} appears more than once. Keep one row for each "
            "age, by choosing one year and one sex, say, or by adding the rows up."
        )
    if (steps < 0).any():
        i = int(np.argmax(steps < 0))
        raise InputError(
            f"Age {as_given(starts[i + 1])} comes after age {as_given(starts[i])}. "
            "Sort the rows by age."
        )
    if (is_broken := ~np.isclose(steps, widths[:-1], 1e-9, 0)).any():
        i = int(np.argmax(is_broken))
        end, following = as_given(starts[i] + widths[i]), as_given(starts[i + 1])
        fault = (
            f"There is a gap in the ages: age {end} is missing, and the next row is for {following}"
            if steps[i] > widths[i]
            else f"The ages overlap: the row for age {as_given(starts[i])} runs to {end}, but the "
            f"next starts at {following}"
        )
        raise InputError(
            f"{fault}. Correct the rows; or, if each runs up to the next, say abridged=True "
            "(--abridged on the command line)."
        )
    if widths[-1] <= 0:
        raise InputError(f"The band from age {as_given(starts[-1])} runs backward. Correct it.")
