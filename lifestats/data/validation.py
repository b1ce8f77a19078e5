"""Turning what users give into clean arrays, or into errors that name the row."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifestats.errors import InputError, unknown, warn

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# Where a frame from a Stata or SPSS file keeps the code behind each label, in its `attrs`.
CODES = "codes"

# Between these sizes a number's square and cube, which variances need, can still be stored.
LEAST_SIZE, GREATEST_SIZE = 1e-100, 1e100
# Beyond this, floating point skips whole numbers.
LARGEST_COUNT = 2**53

NO_EVENT = re.compile(r"alive|living|cens(or(ed|ing))?|lost.*|none|no event|event.free", re.I)

_FLAG_WORDS = {"1": 1, "true": 1, "yes": 1, "t": 1, "y": 1, "1.0": 1}
_FLAG_WORDS |= {"0": 0, "false": 0, "no": 0, "f": 0, "n": 0, "0.0": 0}


@dataclass(frozen=True)
class Rows:
    """Where each element stood in the user's input: its position there, and the frame's index."""

    positions: NDArray[np.intp] | None = None
    index: pd.Index | None = None

    @classmethod
    def of(cls, values: Any) -> "Rows":
        return cls(None, values.index if isinstance(values, pd.Series | pd.DataFrame) else None)

    def take(self, chosen: NDArray[np.intp]) -> "Rows":
        return Rows(chosen if self.positions is None else self.positions[chosen], self.index)

    def name(self, element: int) -> str:
        """``row 3``, counting from 1, with the index label if there is one."""
        position = int(element if self.positions is None else self.positions[element])
        return f"row {position + 1}" + (
            "" if self.index is None else f" (index {self.index[position]})"
        )

    def names(self, marked: Flags) -> str:
        """The first few marked rows."""
        found = np.flatnonzero(marked)
        more = f" and {found.size - 5} more" if found.size > 5 else ""
        return ", ".join(self.name(each) for each in found[:5]) + more

    def refuse(self, bad: Any, cause: str, remedy: str, *values: Any) -> None:
        """Raise for the first bad row. ``{}`` in `cause` shows that row's element of `values`."""
        if not np.any(bad):
            return
        first, count = int(np.argmax(bad)), int(np.count_nonzero(bad))
        cause, *pieces = cause.split("{}", len(values))
        for column, piece in zip(values, pieces, strict=False):
            cause += _shown(np.asarray(column)[first]) + piece
        others = "" if count == 1 else f" ({count - 1} more like it)"
        raise InputError(f"In {self.name(first)}, {cause}{others}. {remedy}")


def _shown(cell: Any) -> str:
    is_number = isinstance(cell, Real) and not isinstance(cell, np.timedelta64)
    return f"{_as_float(cell):.10g}" if is_number else repr(str(cell)[:40])


def _as_float(cell: Any) -> float:
    """A number of any type, such as a fraction, as a float. Anything else is NaN."""
    is_number = isinstance(cell, Real) or getattr(cell, "is_number", False)
    try:
        return float(cell) if is_number else math.nan
    except OverflowError:
        return math.inf if cell > 0 else -math.inf
    except TypeError:
        return math.nan


def as_numbers(cells: pd.Series) -> pd.Series:
    """Cells of any type as numbers, with NaN for each that is not one."""
    cells = cells.astype(object)
    try:
        found = pd.to_numeric(cells, errors="coerce")
    except OverflowError:
        return cells.map(_as_float)
    if (is_unread := (found.isna() & cells.notna()).to_numpy()).any():
        found = found.copy()
        found[is_unread] = np.fromiter(map(_as_float, cells[is_unread]), float)
    return found


def column(values: Any, what: str) -> pd.Series:
    """Any one-dimensional collection as a Series, without copying where that is possible."""
    if isinstance(values, pd.Series):
        return values
    if isinstance(values, pd.MultiIndex):
        values = values.to_flat_index()
    if isinstance(values, np.ma.MaskedArray):
        kind = float if values.dtype.kind in "iufb" else object
        values = np.where(np.ma.getmaskarray(values), np.nan, values.data.astype(kind))
    try:
        if isinstance(values, str | bytes | dict | set) or np.ndim(values) != 1:
            raise ValueError
        return pd.Series(values, copy=False)
    except OverflowError:
        return pd.Series(values, dtype=object)
    except (TypeError, ValueError):
        raise InputError(
            f"The {what} must be a list, an array or a column, with one value a row, "
            f"not {str(values)[:40]!r}."
        ) from None


def distinct(series: pd.Series, what: str) -> tuple[NDArray[np.intp], NDArray[np.object_]]:
    """Each distinct cell once, a missing one too, and each row's place among them."""
    try:
        codes, cells = pd.factorize(series.to_numpy(dtype=object), use_na_sentinel=False)
    except TypeError:
        raise InputError(f"The {what} has a list in a cell. Give one value a row.") from None
    return codes, np.array(cells, dtype=object)


def coded(series: pd.Series) -> pd.Series:
    """The codes behind the labels of a column from a Stata or SPSS file; any other as it is."""
    codes = series.attrs.get(CODES, {}).get(series.name)
    is_labelled = codes and isinstance(series.dtype, pd.CategoricalDtype)
    if not is_labelled or not set(series.cat.categories) <= set(codes):
        return series
    return series.astype(object).map(codes)


def numbers(
    values: Any,
    what: str,
    rows: Rows | None = None,
    *,
    missing: bool = False,
    infinite: bool = False,
    negative: bool = True,
) -> Floats:
    """A column as floats. The keywords say what is allowed."""
    rows, series = rows or Rows.of(values), coded(column(values, what))
    kind = series.dtype.kind
    if kind in "mMc":
        raise InputError(
            f"The {what} holds {'complex numbers' if kind == 'c' else 'dates or durations'}. "
            "Give plain numbers, such as (end - start).dt.days."
        )
    if kind not in "iufb":
        given, series = series, as_numbers(series)
        unread = (series.isna() & given.notna()).to_numpy()
        remedy = "Correct it, or leave the row out."
        rows.refuse(unread, f"the {what} is {{}}, which is not a number", remedy, given)
    array = np.asarray(series, dtype=float) if isinstance(series.dtype, np.dtype) else None
    if array is None:
        array = series.to_numpy(dtype=float, na_value=np.nan)
    if not np.isfinite(array).all():
        if not missing:
            rows.refuse(np.isnan(array), f"the {what} is missing", "Fill it in, or drop the row.")
        if not infinite:
            rows.refuse(np.isinf(array), f"the {what} is infinite", "Give a finite number.")
    if not negative:
        remedy = "Correct it: it must be zero or more."
        rows.refuse(array < 0, f"the {what} is {{}}, which is negative", remedy, array)
    return array


def is_extreme(amounts: Floats) -> Flags:
    """Which amounts, zero apart, are too large or too small for their variances to be stored."""
    return (amounts > GREATEST_SIZE) | ((amounts > 0) & (amounts < LEAST_SIZE))


def flags(values: Any, what: str, rows: Rows | None = None, *, name: str = "status") -> Flags:
    """A column of 0/1, true/false or yes/no. `name` is what the remedy calls the column."""
    rows, series = rows or Rows.of(values), column(values, what)
    if series.dtype == bool:
        return series.to_numpy()
    codes_behind = coded(series)
    if codes_behind is not series and codes_behind.isin([0, 1]).all():
        # The label is what was meant, should the file code "yes" as 0.
        is_plain = all(str(each).strip().lower() in _FLAG_WORDS for each in series.unique())
        counted = str(series[codes_behind == 1].iloc[0]) if codes_behind.any() else ""
        if NO_EVENT.fullmatch(counted.strip()):
            warn(
                f"The code 1 is taken as the event, but in {name} its label is {counted!r}. Say "
                f"which is the event, as in Surv(time, {name} == 0)."
            )
        series = series if is_plain else codes_behind
    rows.refuse(series.isna().to_numpy(), f"the {what} is missing", "Fill it in, or drop the row.")
    if series.dtype.kind in "iufb":
        array = series.to_numpy()
    else:
        codes, words = distinct(series, what)
        array = np.array([_FLAG_WORDS.get(str(each).strip().lower(), -1) for each in words])[codes]
    result = np.asarray(array == 1, dtype=bool)
    bad = ~result & np.asarray(array != 0, dtype=bool)
    if bad.any():
        cell = _likely_event(series, series.iloc[int(bad.argmax())])
        name = name if name.isidentifier() else f"`{name}`"
        is_fraction = isinstance(cell, Real) and not _as_float(cell).is_integer()
        example = "2" if is_fraction else _shown(cell)
        remedy = f"Say which value means the event, as in Surv(time, {name} == {example})."
        cause = f"the {what} is {{}}, not 0/1, true/false or yes/no"
        rows.refuse(bad, cause, remedy, series)
    return result


def _likely_event(series: pd.Series, otherwise: Any) -> Any:
    """The value to show in an example, which must not suggest that "alive" is the event."""
    words = (each for each in series.unique() if isinstance(each, str))
    likely = (each for each in words if re.match(r"\s*(de[ac]|died|event|fail|rel)", each, re.I))
    return next(likely, int(otherwise) if str(otherwise).isdecimal() else otherwise)


def same_length(**columns: Any) -> None:
    """Refuse columns that do not pair up row by row."""
    given = {name: each for name, each in columns.items() if each is not None}
    lengths = {name: len(column(each, name)) for name, each in given.items()}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(f"The columns differ in length: {listed}. Give one value a row in each.")
    if 0 in lengths.values():
        raise InputError("There are no rows. Give at least one.")
    indexes = [each.index for each in given.values() if isinstance(each, pd.Series)]
    if any(not indexes[0].equals(each) for each in indexes[1:]):
        raise InputError(
            f"The columns ({', '.join(given)}) have different indexes, so their rows may not "
            "match. Take them from one frame, or pass .to_numpy() to pair them by position."
        )


def scalar(
    value: Any,
    what: str,
    lower: float = -math.inf,
    upper: float = math.inf,
    *,
    closed: bool = False,
) -> float:
    """One finite number strictly between the limits, or with `closed` possibly on them."""
    number = math.nan if isinstance(value, bool) else _as_float(value)
    if math.isfinite(number) and (lower <= number <= upper if closed else lower < number < upper):
        return number
    limits = [f"{'at least' if closed else 'above'} {lower:g}"] * math.isfinite(lower)
    limits += [f"{'at most' if closed else 'below'} {upper:g}"] * math.isfinite(upper)
    is_percentage = upper == 1 and 1 < number <= 100
    hint = f" For {number:g}%, write {number / 100:g}." if is_percentage else ""
    wanted = f"a finite number {' and '.join(limits)}".strip()
    raise InputError(f"The {what} is {value!r}, but must be {wanted}.{hint}")


def count(value: Any, what: str, least: int = 0, *, most: float = LARGEST_COUNT) -> int:
    """One whole number, from `least` to `most`."""
    is_whole = isinstance(value, Integral) or (
        isinstance(value, Real) and float(value).is_integer()
    )
    if not is_whole or isinstance(value, bool) or value < least:
        raise InputError(f"The {what} is {value!r}, but must be a whole number, {least} or more.")
    if value > most:
        raise InputError(f"The {what} is too large: the limit is {most:,}. Give a smaller one.")
    return int(value)


def choice(value: Any, what: str, options: Collection[str]) -> str:
    """One of the named options."""
    if not isinstance(value, str) or value not in options:
        raise unknown(what, value, options)
    return value


def query_times(times: Any) -> Floats:
    """The time or times at which a result is wanted."""
    return numbers([times] if np.isscalar(times) else times, "time asked for")
