"""Dates as people spell them, and the time between two of them."""

import calendar
import datetime
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.options import checks_types
from lifestats.data.validation import Rows
from lifestats.errors import InputError

ORDERS = ("dmy", "mdy", "ymd")
DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_NAMES.split(), start=1)
    for length in (3, 4, None)
}
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_CLOCK = re.compile(
    r"(?:t|,?\s+|(?<=\d{4}):)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]m)?"
    r"\s*(?:z|utc|gmt|([+-])(\d\d):?(\d\d)?)?$"
)
_FIGURES = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?")
_DAY, _MONTH, _YEAR = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<m>[a-z]{3,9})", r"(?P<y>\d{4}|\d\d)"
_UNAMBIGUOUS = [
    re.compile(rf"{_DAY}[-/. ]*(?:of )?{_MONTH}[-/., ]*{_YEAR}"),
    re.compile(rf"{_MONTH}[-/. ]*{_DAY}[-/., ]+{_YEAR}"),
    re.compile(rf"(?P<y>\d{{4}})[-/. ]*{_MONTH}[-/. ]*{_DAY}"),
    re.compile(r"(?P<y>(?:18|19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)"),
    re.compile(r"(?P<y>\d{4})([-/.]) ?(?P<m>\d\d?)\2 ?(?P<d>\d\d?)\.?"),
]


def read_date(cell: Any, order: str) -> datetime.datetime | None:
    """One date, or None if it is not one. `order` decides only what the spelling leaves open."""
    if isinstance(cell, datetime.date | np.datetime64):
        moment = pd.Timestamp(cell)
        return (moment.tz_convert(None) if moment.tz else moment).to_pydatetime(warn=False)
    text = str(cell).strip().lower()
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    if clock := _CLOCK.search(text):
        text = text[: clock.start()]
    if found := next(filter(None, (each.fullmatch(text) for each in _UNAMBIGUOUS)), None):
        parts = found.groupdict()
    elif found := _FIGURES.fullmatch(text):
        parts = dict(zip(order, found.group(1, 3, 4), strict=True))
    else:
        return None
    month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.get(parts["m"], 0)
    year, day = int(parts["y"]), int(parts["d"])
    if len(parts["y"]) == 2:
        # Data record the past, so a short year is the latest that has begun.
        now = datetime.date.today().year
        year = now - (now - year) % 100
    if not (1000 <= year < 9999 and 1 <= month <= 12):
        return None
    if not 1 <= day <= calendar.monthrange(year, month)[1]:
        return None
    return _at_time(datetime.datetime(year, month, day), clock)


def _at_time(day: datetime.datetime, clock: re.Match[str] | None) -> datetime.datetime | None:
    if clock is None:
        return day
    hour, minute, second, half, sign, zone_hours, zone_minutes = clock.groups("0")
    hours = int(hour) if half == "0" else int(hour) % 12 + 12 * (half == "pm")
    seconds = float(second.replace(",", "."))
    if hours > 24 or int(minute) > 59 or seconds >= 61:
        return None
    ahead = (60 * int(zone_hours) + int(zone_minutes)) * (-1 if sign == "-" else 1)
    return day + datetime.timedelta(hours=hours, minutes=int(minute) - ahead, seconds=seconds)


def settled_order(cells: Iterable[Any]) -> str | None:
    """The order that the dates themselves show, as 25/04/2020 does, if they show just one."""
    texts = [cell for cell in cells if isinstance(cell, str) and _FIGURES.match(cell.strip())]
    possible = ([order for order in ("dmy", "mdy") if read_date(cell, order)] for cell in texts)
    shown = {orders[0] for orders in possible if len(orders) == 1}
    if len(shown) != 1 or (shown == {"dmy"} and _may_start_with_years(texts)):
        return None
    return shown.pop()


def _may_start_with_years(texts: list[str]) -> bool:
    """Whether dates such as 20-04-23 lie far closer together if the year comes first."""
    parts = [_FIGURES.match(text.strip()) for text in texts]
    if not all(each and len(each[1]) == len(each[4]) == 2 for each in parts):
        return False
    firsts, lasts = ({int(each[place]) for each in parts if each} for place in (1, 4))
    # A day that was not recorded is often given as the 15th.
    is_narrow = 3 * (max(firsts) - min(firsts) + 1) < max(lasts) - min(lasts) and firsts != {15}
    if not is_narrow or len(lasts) < 3 or not all(read_date(text, "ymd") for text in texts):
        return False
    by_day, by_year = (
        pd.DatetimeIndex([read_date(text, order) for text in texts]) for order in ("dmy", "ymd")
    )
    # Valuations and censuses fall on the last of a month.
    if by_day.is_month_end.all():
        return False
    return bool(by_year.max() - by_year.min() < by_day.max() - by_day.min())


def _distinct(series: pd.Series) -> tuple[Any, list[Any]]:
    codes, cells = pd.factorize(series)
    # A column of numbers such as 20200403 holds floats once one of them is missing.
    return codes, [f"{cell:.15g}" if isinstance(cell, float) else cell for cell in cells.tolist()]


def as_dates(
    values: Any,
    what: str,
    rows: Rows | None = None,
    *,
    order: str | None = None,
    missing: bool = False,
) -> pd.Series:
    """A column as datetimes without a time zone. `missing` allows gaps, which become NaT.

    `order` is "dmy", "mdy" or "ymd". It is needed only where nothing in the column shows whether
    03/04/2020 is in April or in March.
    """
    rows, series = rows or Rows.of(values), validation.column(values, what)
    if order is not None:
        validation.choice(order, "order of dates", ORDERS)
    if not missing:
        remedy = "Fill it in, or drop the row."
        rows.refuse(series.isna().to_numpy(), f"the {what} is missing", remedy)
    if series.dtype.kind == "M":
        return (series.dt.tz_convert(None) if series.dt.tz else series).dt.as_unit("us")
    codes, cells = _distinct(series)
    order = order or settled_order(cells)

    def read_as(chosen: str) -> Any:
        # Missing cells have the code -1, which picks the None at the end.
        found = [*(read_date(cell, chosen) for cell in cells), None]
        return np.array(found, dtype="datetime64[us]")[codes]

    dates = read_as(order or "dmy")
    other = dates if order else read_as("mdy")
    is_unread = (codes >= 0) & np.isnat(dates) & np.isnat(other)
    cause = f"the {what} is {{}}, which is not a date" + (f" in the order {order}" if order else "")
    remedy = "Write it as 2020-04-03 or 3 April 2020."
    if series.dtype.kind in "iuf":
        remedy += " If these are a spreadsheet's day numbers, give its cells a date format."
    rows.refuse(is_unread, cause, remedy, series)
    cause = f"the {what} is {{}}, and the dates do not settle whether day or month comes first"
    remedy = (
        'Say which: dates="dmy" or dates="mdy" in read_table, order= elsewhere in Python, or '
        "--dates dmy or --dates mdy on the command line. If the year comes first, say ymd."
    )
    rows.refuse(dates.view(np.int64) != other.view(np.int64), cause, remedy, series)
    return pd.Series(dates, index=series.index, name=series.name)


@checks_types
def follow_up(start: Any, end: Any, *, unit: str = "days", order: str | None = None) -> pd.Series:
    """The time from each start date to each end date, in days, weeks, months or years.

    A year is 365.25 days and a month a twelfth of that. Either argument may be one date for all
    rows. A missing date gives a missing time. It also works inside a formula, as in
    ``Surv(follow_up(entered, left), died)``. `order` is "dmy", "mdy" or "ymd", for dates such as
    03/04/2020.

    >>> follow_up(["2020-02-01", "25/02/2020"], "1 March 2020").tolist()
    [29.0, 5.0]
    """
    return follow_up_in(None, start, end, unit=unit, order=order)


def follow_up_in(
    rows: Rows | None, start: Any, end: Any, *, unit: str = "days", order: str | None = None
) -> pd.Series:
    """`follow_up` for rows that have been taken from a larger table."""
    days = DAYS_IN[validation.choice(unit, "unit", DAYS_IN)]
    given = {"start": start, "end": end}
    columns = {name: each for name, each in given.items() if not pd.api.types.is_scalar(each)}
    validation.same_length(**columns)
    rows = rows or next((Rows.of(each) for each in columns.values()), Rows())
    table = pd.DataFrame(given, index=None if columns else [0])
    if order is None:
        order = settled_order(cell for name in table for cell in _text_dates(table[name]))
    start, end = (
        as_dates(table[name], f"{name} date", rows, order=order, missing=True) for name in table
    )
    if (is_early := (end < start).to_numpy()).any():
        cause = "the end date {} is before the start date {}"
        remedy = "Correct the row, or check the order: follow_up(start, end)."
        rows.refuse(is_early, cause, remedy, end.astype(str), start.astype(str))
    return (end - start) / pd.Timedelta(days=1) / days


def _text_dates(series: pd.Series) -> Iterable[Any]:
    return validation.distinct(series, "date")[1] if series.dtype.kind == "O" else ()


def are_dates(series: pd.Series) -> bool:
    """Whether a column of text starts with a date, so that it is worth reading as dates."""
    if series.dtype.kind != "O" or not (is_present := series.notna().to_numpy()).any():
        return False
    first = series.iloc[int(is_present.argmax())]
    return not str(first).isdigit() and any(read_date(first, order) for order in ORDERS)


def are_packed_dates(series: pd.Series) -> bool:
    """Whether every number in a column spells a date, as 20200403 does."""
    if series.dtype.kind not in "iuf":
        return False
    present = series.dropna()
    if present.empty or not present.between(18_000_101, 20_991_231).all():
        return False
    return all(read_date(cell, "ymd") for cell in _distinct(present)[1])


def refuse_dates(series: pd.Series, what: str) -> None:
    """Refuse dates where a length of time is wanted."""
    if series.dtype.kind == "M" or are_dates(series):
        raise InputError(
            f"The {what} holds dates, not lengths of time. For the time between two dates, write "
            "Surv(follow_up(start, end), event)."
        )
