"""What was observed of each lifetime. Building a response validates it."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifestats.data import dates, validation
from lifestats.data.labels import meaning, warn_of_two_spellings
from lifestats.data.ties import are_tied
from lifestats.data.validation import Flags, Floats, Rows
from lifestats.display.numbers import as_given
from lifestats.errors import InputError, warn

_SHOWN = 12


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Response:
    """What the three kinds of response share."""

    entry: Floats | None
    rows: Rows

    def _store(self, **fields: Any) -> None:
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                # A copy, so that later changes to the user's data cannot reach a result.
                value = value.copy()
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    def take(self, chosen: NDArray[np.intp]) -> Self:
        """The response at the given positions."""
        subset = object.__new__(type(self))
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            object.__setattr__(subset, field.name, None if value is None else value.take(chosen))
        return subset

    @property
    def exit(self) -> Floats:
        """The last time that is known to lie within each subject's observation."""
        return vars(self)["time"]

    def __len__(self) -> int:
        return len(self.exit)

    def _cell(self, row: int) -> str:
        return as_given(self.exit[row])

    def __repr__(self) -> str:
        cells = [self._cell(row) for row in range(min(len(self), _SHOWN))]
        if self.entry is not None:
            cells = [f"{as_given(a)} to {cell}" for a, cell in zip(self.entry, cells, strict=False)]
        more = f", ... ({len(self)} rows)" if len(self) > _SHOWN else ""
        return f"{type(self).__name__}({', '.join(cells)}{more})"


def _length_of_time(values: Any, what: str) -> pd.Series:
    """A difference of dates counts in days."""
    series = validation.column(values, what)
    dates.refuse_dates(series, what)
    if series.dtype.kind == "b":
        raise InputError(f"The {what} holds true/false. Check the order: Surv(time, event).")
    return series / pd.Timedelta(days=1) if series.dtype.kind == "m" else series


def _entry_and_time(entry: Any, time: Any, rows: Rows) -> tuple[Floats | None, Floats]:
    time = validation.numbers(_length_of_time(time, "time"), "time", rows)
    if entry is None:
        remedy = "Times start at 0. If subjects enter earlier, use Surv(entry, time, event)."
        rows.refuse(time < 0, "the time is {}, which is negative", remedy, time)
        return None, time
    entry = validation.numbers(_length_of_time(entry, "entry time"), "entry time", rows)
    cause = "the exit at {} comes before the entry at {}"
    remedy = "Correct the row, or check the order: Surv(entry, time, event)."
    rows.refuse((time < entry) & ~are_tied(time, entry), cause, remedy, time, entry)
    return entry, time


def _right_truncation(given: Any, latest: Floats, rows: Rows) -> Floats | None:
    if given is None:
        return None
    given = np.full(latest.size, given) if np.isscalar(given) else given
    validation.same_length(time=latest, right_truncation=given)
    limit = validation.numbers(given, "right-truncation time", rows, infinite=True)
    cause = "the time {} is past the right-truncation time {}"
    remedy = "Such a lifetime could not have been seen; correct one of the two."
    rows.refuse((latest > limit) & ~are_tied(latest, limit), cause, remedy, latest, limit)
    return np.maximum(limit, latest)


def _split_plus(time: Any) -> tuple[Any, Flags]:
    """Times written as ``8+``: the numbers, and which carry the sign."""
    series = validation.column(time, "time")
    if series.dtype.kind != "O":
        return time, np.zeros(len(series), dtype=bool)
    codes, cells = validation.distinct(series, "time")
    marked = np.array([isinstance(cell, str) and cell.rstrip().endswith("+") for cell in cells])
    cells[marked] = [cell.rstrip()[:-1] for cell in cells[marked]]
    return cells[codes], marked[codes]


def _named_causes(series: pd.Series, rows: Rows) -> tuple[NDArray[np.object_], Flags]:
    """Causes given in words: each row's word, and whether it is an event."""
    codes, cells = validation.distinct(series, "cause")
    words = np.array([str(each).strip() for each in cells], dtype=object)
    # A gap that has been through astype(str) reads "nan".
    rows.refuse(np.isin(words, ["", "nan"])[codes], "the cause is missing", "Use 0 for censored.")
    is_event = np.array([meaning(word) not in (0, "censored", "censor") for word in words])
    causes = pd.Series(words[codes], name=series.name or "The cause")
    warn_of_two_spellings(causes, words[is_event].tolist(), rows, "causes")
    # Where censoring has a word of its own, loss to follow-up is meant as a cause.
    unsure = (word for word in words[is_event] if is_event.all() or word[:4].lower() != "lost")
    if doubtful := next(filter(validation.NO_EVENT.fullmatch, unsure), None):
        warn(
            f"{doubtful!r} is counted as a cause. If it means that there was no event, write 0 or "
            f'"censored" in its place, as with .replace({doubtful!r}, "censored").'
        )
    return words[codes], is_event[codes]


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Surv(Response):
    """Right-censored times: ``Surv(time, event)``, or ``Surv(entry, time, event)``.

    A subject is at risk on (entry, time]. With one column, every time is an event unless it is
    written with a plus. `right_truncation` is the time by which the event had to happen for the
    subject to be in the data at all.

    >>> Surv([4, 7, 8], [1, 1, 0])
    Surv(4, 7, 8+)
    """

    time: Floats
    event: Flags
    right_truncation: Floats | None

    def __init__(
        self,
        *columns: Any,
        time: Any = None,
        event: Any = None,
        entry: Any = None,
        right_truncation: Any = None,
        _rows: Rows | None = None,
    ) -> None:
        places = {0: (), 1: ("time",), 2: ("time", "event"), 3: ("entry", "time", "event")}
        given = {"entry": entry, "time": time, "event": event}
        names = places.get(len(columns))
        if len(columns) == 2 and event is not None:
            names = ("entry", "time")
        if (
            names is None
            or any(given[name] is not None for name in names)
            or not (names or time is not None)
        ):
            raise InputError("Write Surv(time, event) or Surv(entry, time, event).")
        entry, time, event = (given | dict(zip(names, columns, strict=True))).values()
        validation.same_length(entry=entry, time=time, event=event)
        rows = _rows or Rows.of(time)
        time, marked = _split_plus(time)
        entry, time = _entry_and_time(entry, time, rows)
        if event is None:
            event = ~marked
        else:
            name = getattr(event, "name", None) or "status"
            event = validation.flags(event, "event flag", rows, name=str(name))
            cause = "the time has a + for censored, but the event flag says there was an event"
            rows.refuse(marked & event, cause, "Correct one of the two.")
        limit = _right_truncation(right_truncation, time, rows)
        self._store(entry=entry, time=time, event=event, right_truncation=limit, rows=rows)

    def _cell(self, row: int) -> str:
        return as_given(self.time[row]) + ("" if self.event[row] else "+")


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Interval(Response):
    """Lifetimes known only to lie in (lower, upper].

    A missing or zero `lower` is left censoring, a missing or infinite `upper` is right censoring,
    and equal limits are an exact time. `entry` and `right_truncation` are as for `Surv`.

    >>> Interval([None, 2, 3, 4], [5, 6, None, 4])
    Interval((0, 5], (2, 6], 3+, 4)
    """

    lower: Floats
    upper: Floats
    right_truncation: Floats | None

    def __init__(
        self,
        lower: Any,
        upper: Any,
        *,
        entry: Any = None,
        right_truncation: Any = None,
        _rows: Rows | None = None,
    ) -> None:
        validation.same_length(lower=lower, upper=upper, entry=entry)
        rows = _rows or Rows.of(lower)
        lower, upper = _length_of_time(lower, "lower limit"), _length_of_time(upper, "upper limit")
        lower = validation.numbers(lower, "lower limit", rows, missing=True, negative=False)
        upper = validation.numbers(
            upper, "upper limit", rows, missing=True, infinite=True, negative=False
        )
        remedy = "Give one of them, or drop the row."
        rows.refuse(np.isnan(lower) & np.isnan(upper), "both limits are missing", remedy)
        lower, upper = np.nan_to_num(lower), np.where(np.isnan(upper), np.inf, upper)
        upper = np.where(are_tied(lower, upper), lower, upper)
        cause = "the lower limit {} is above the upper limit {}"
        rows.refuse(lower > upper, cause, "Write Interval(lower, upper).", lower, upper)
        latest = np.where(np.isinf(upper), lower, upper)
        if entry is not None:
            entry, _ = _entry_and_time(entry, latest, rows)
            # Whoever entered was alive then, so the lifetime cannot be shorter.
            lower = np.minimum(np.maximum(lower, entry), upper)
        limit = _right_truncation(right_truncation, latest, rows)
        self._store(entry=entry, lower=lower, upper=upper, right_truncation=limit, rows=rows)

    @property
    def exit(self) -> Floats:
        return np.where(np.isinf(self.upper), self.lower, self.upper)

    def _cell(self, row: int) -> str:
        lower, upper = self.lower[row], self.upper[row]
        if upper in (lower, np.inf):
            return as_given(lower) + ("" if upper == lower else "+")
        return f"({as_given(lower)}, {as_given(upper)}]"


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Competing(Response):
    """Times with a cause: ``Competing(time, cause)`` or ``Competing(entry, time, cause)``.

    Causes are whole numbers or words, and 0 is censored.

    >>> Competing([2, 4, 5], [1, 2, 0])
    Competing(2:1, 4:2, 5+)
    """

    time: Floats
    cause: NDArray[Any]
    event: Flags

    def __init__(self, *columns: Any, entry: Any = None, _rows: Rows | None = None) -> None:
        if len(columns) not in ((2, 3) if entry is None else (2,)):
            raise InputError("Write Competing(time, cause) or Competing(entry, time, cause).")
        entry, time, cause = (entry, *columns)[-3:]
        validation.same_length(entry=entry, time=time, cause=cause)
        rows = _rows or Rows.of(time)
        entry, time = _entry_and_time(entry, time, rows)
        series = validation.column(cause, "cause")
        rows.refuse(series.isna().to_numpy(), "the cause is missing", "Use 0 for censored.")
        if (behind := validation.coded(series)) is not series and behind.eq(0).any():
            # Whatever the file's label for the code 0 is, it means censored.
            series = series.astype(object).mask(behind.eq(0), "censored")
        if series.dtype.kind in "iufb" or validation.as_numbers(series).notna().all():
            codes = validation.numbers(series, "cause", rows, negative=False)
            remedy = "Number the causes 1, 2, ..., and use 0 for censored."
            rows.refuse(codes % 1 != 0, "the cause is {}, not a whole number", remedy, codes)
            rows.refuse(codes > validation.LARGEST_COUNT, "the cause is {}", remedy, codes)
            cause, event = codes.astype(np.int64), codes != 0
        else:
            cause, event = _named_causes(series, rows)
        self._store(entry=entry, time=time, cause=cause, event=event, rows=rows)

    def _cell(self, row: int) -> str:
        return as_given(self.time[row]) + (f":{self.cause[row]}" if self.event[row] else "+")
