"""Individual records: dates of birth, entry and exit, as exact ages and calendar times."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.dates import as_dates, settled_order
from lifestats.data.formulas import find_column
from lifestats.data.sample import as_frame
from lifestats.data.validation import Flags, Floats, Rows
from lifestats.errors import InputError

LEAP_BIRTHDAYS = {"1-march": "1 March", "28-february": "28 February"}
OLDEST = 1000
DAY = np.timedelta64(1, "D")


def are_years(values: pd.Series) -> bool:
    """Whether a column holds decimal years, such as 1950.25, and not dates such as 19500401."""
    if values.dtype.kind == "O":
        values = values.astype(object).infer_objects()
    return values.dtype.kind in "iuf" and not (values.abs() >= 10_000).any()


def calendar_times(moments: Any) -> Floats:
    """Dates as decimal years, in which each calendar year lasts exactly 1."""
    if moments.dtype.kind != "M":
        return moments
    years = moments.astype("datetime64[Y]")
    start, end = (each.astype("datetime64[D]") for each in (years, years + 1))
    return 1970 + years.astype(float) + (moments - start) / (end - start)


@dataclass(frozen=True)
class Lives:
    """Each life is observed from `entry` up to `exit`. `last` is the moment of death, if it died.

    All are arrays of dates, or all of decimal years. Without `has_births` they are ages, and every
    birth is 0. `came_early` marks those who entered before the study started.
    """

    birth: Any
    entry: Any
    exit: Any
    last: Any
    died: Flags
    is_seen: Flags
    came_early: Flags
    rows: Rows
    leap_birthday: str
    days_in_year: float | None
    has_births: bool

    @property
    def has_dates(self) -> bool:
        return bool(self.birth.dtype.kind == "M")

    def take(self, chosen: Any) -> "Lives":
        """The lives at these positions."""
        arrays = {name: v[chosen] for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays, rows=self.rows.take(chosen))

    def birthday(self, age: Any) -> Any:
        month = self.birth.astype("datetime64[M]")
        later = month + (12 * age).astype("timedelta64[M]")
        # Counting days on from the 1st puts 29 February on 1 March in a common year.
        day = later.astype("datetime64[D]") + (self.birth - month.astype("datetime64[D]"))
        if self.leap_birthday == "28 February":
            return np.minimum(day, (later + 1).astype("datetime64[D]") - DAY)
        return day

    def ages(self, moments: Any) -> Floats:
        """Exact ages. Each year of age lasts exactly 1, unless `days_in_year` fixes its length."""
        if not self.has_dates:
            return np.round(moments - self.birth, 10)  # 2010.3 - 1950.3 must be 60.
        if self.days_in_year is not None:
            return (moments - self.birth) / DAY / self.days_in_year
        years = (moments.astype("datetime64[Y]") - self.birth.astype("datetime64[Y]")).astype(int)
        years = years - (self.birthday(years) > moments)
        before, after = self.birthday(years), self.birthday(years + 1)
        return years + (moments - before) / (after - before)


def read_lives(
    data: Any,
    names: dict[str, Any],
    window: tuple[Any, Any] = (None, None),
    *,
    count_exit_day: bool = False,
    leap_birthday: str = "1-march",
    days_in_year: float | None = None,
    order: str | None = None,
) -> Lives:
    """Validate records, and cut them to the window. `names` gives birth, entry, exit and died."""
    frame = as_frame(data)
    rows = Rows.of(frame)
    given = {
        role: pd.Series(0.0, frame.index)
        if name is None
        else frame[find_column(name, frame.columns)]
        for role, name in names.items()
    }
    died = validation.flags(given.pop("died"), "death flag", rows, name=str(names["died"]))
    if leap_birthday not in LEAP_BIRTHDAYS.values():
        what = "birthday for 29 February"
        leap_birthday = LEAP_BIRTHDAYS[validation.choice(leap_birthday, what, LEAP_BIRTHDAYS)]
    if days_in_year is not None:
        days_in_year = validation.scalar(days_in_year, "number of days in a year", 300, 400)
    kinds = {are_years(each) for each in given.values()}
    if len(kinds) > 1:
        raise InputError(
            "Birth, entry and exit mix dates with plain numbers. Give all three as dates, or all "
            "as decimal years; or give ages at entry and exit, with birth=None."
        )
    if kinds == {True}:
        if count_exit_day or days_in_year:
            raise InputError("count_exit_day and days_in_year are for dates. Leave them out.")
        birth, entry, last = (validation.numbers(v, role, rows) for role, v in given.items())
        start, end = (
            None if v is None else validation.scalar(v, "edge of the study") for v in window
        )
        leaving, closing = last, end
    else:
        texts = (
            each
            for column in given.values()
            if column.dtype.kind == "O"
            for each in column.unique()
        )
        order = order or settled_order([*texts, *window])
        birth, entry, last = (_days(v, f"date of {role}", rows, order) for role, v in given.items())
        start, end = (None if v is None else _one_day(v, order) for v in window)
        leaving, closing = last + DAY * bool(count_exit_day), None if end is None else end + DAY
    _refuse_disorder(rows, birth, entry, last)
    if start is not None and end is not None and end < start:
        raise InputError(f"The study ends ({end}) before it starts ({start}). Swap the two.")
    first = entry if start is None else np.maximum(entry, start)
    came_early = entry < first
    # The study's first day is within it, but its first instant is the end of what went before.
    is_before = came_early & (last <= first if kinds == {True} else last < first)
    counted = died & ~is_before & (True if end is None else last <= end)
    until = leaving if closing is None else np.minimum(leaving, closing)
    is_seen = (until > first) | counted
    if not is_seen.any():
        raise InputError("No one is observed for any time within the study. Check the dates.")
    moments = (birth, first, np.maximum(until, first), last)
    settings = (leap_birthday, days_in_year, names["birth"] is not None)
    lives = Lives(*moments, counted, is_seen, came_early, rows, *settings)
    oldest = lives.ages(lives.exit)
    rows.refuse(is_seen & (oldest > OLDEST), "the age at exit is {}", "Check the dates.", oldest)
    return lives


def _days(values: Any, what: str, rows: Rows | None, order: str | None) -> Any:
    return as_dates(values, what, rows, order=order).to_numpy().astype("datetime64[D]")


def _one_day(value: Any, order: str | None) -> Any:
    if pd.api.types.is_scalar(value):
        with suppress(InputError):
            return _days([value], "date", None, order)[0]
    raise InputError(
        f"The edge of the study, {value!r}, is not a clear date. Write it as 2020-12-31."
    )


def _refuse_disorder(rows: Rows, birth: Any, entry: Any, last: Any) -> None:
    for earlier, later, cause in (
        (birth, entry, "entry ({}) is before birth ({})"),
        (entry, last, "exit ({}) is before entry ({})"),
    ):
        rows.refuse(later < earlier, cause, "Correct the row, or leave it out.", later, earlier)
