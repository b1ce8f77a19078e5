"""From columns of text to numbers, dates, flags or labels.

A cell such as 1,234 or 03/04/2020 is read as the rest of its column shows, or failing that as the
rest of the file shows. If neither settles it, the user is asked.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifestats.data import dates
from lifestats.data.files.decimals import are_ordinary_decimals, is_a_count, likely_mark
from lifestats.data.files.grid import Grid
from lifestats.data.files.spellings import MISSING, MISSING_AMONG_VALUES, plain_number, trimmed
from lifestats.data.validation import Rows
from lifestats.errors import InputError, warn

# Spreadsheets write true and false in their own language.
_TRUTH = dict.fromkeys(["true", "wahr", "vrai", "verdadero", "vero", "waar"], True)
_TRUTH |= dict.fromkeys(["false", "falsch", "faux", "falso", "onwaar"], False)
_FLAGS = {"0", "1", "2", "yes", "no", "true", "false", "dead", "alive"}
_TWO_READINGS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}\s*\+?")
_NOT_PLAIN = re.compile(r"[^-+.\deE\n]")


@dataclass(frozen=True)
class _Lines(Rows):
    """Rows named by their place in the file."""

    grid: Grid | None = None

    def name(self, element: int) -> str:
        return self.grid.place(element) if self.grid else super().name(element)


@dataclass(frozen=True, eq=False)
class _Column:
    """Each distinct cell once: row i holds ``cells[codes[i]]``; the code -1 is missing."""

    name: str
    cells: list[str]
    codes: NDArray[np.intp]
    stored: frozenset[str]  # numbers that a workbook held as numbers, so beyond doubt

    @classmethod
    def of(cls, name: str, body: Grid, at: int, missing: Collection[str]) -> "_Column":
        codes, distinct = pd.factorize(body.cells[:, at])
        cells = [trimmed(cell) for cell in distinct]
        stored = frozenset(body.cells[body.is_number[:, at], at])
        column = cls(name, cells, codes, stored).without(missing)
        doubtful = MISSING_AMONG_VALUES.intersection(map(str.lower, column.cells))
        if doubtful:
            rest = column.without({cell for cell in column.cells if cell.lower() in doubtful})
            if rest.cells and (rest.is_numeric or rest.is_dates or rest.is_truth):
                return rest
        return column

    def without(self, missing: Collection[str]) -> "_Column":
        is_kept = np.array([cell not in missing for cell in self.cells], dtype=bool)
        renumbered = np.append(np.where(is_kept, np.cumsum(is_kept) - 1, -1), -1)
        cells = [cell for cell in self.cells if cell not in missing]
        return _Column(self.name, cells, renumbered[self.codes], self.stored)

    def spread(self, values: Any, gap: Any = np.nan) -> Any:
        """A value for each row, from one for each distinct cell."""
        return (np.append(values, gap) if (self.codes < 0).any() else values)[self.codes]

    def series(self, values: Sequence[Any]) -> pd.Series:
        """`spread`, for text or other objects."""
        return pd.Series(self.spread(np.array(values, dtype=object)))

    @cached_property
    def plain(self) -> NDArray[np.float64] | None:
        """The quick way for most columns: numbers just as Python spells them."""
        if _NOT_PLAIN.search("\n".join(self.cells)):
            return None
        try:
            return np.array(self.cells, dtype=object).astype(float)
        except ValueError:
            return None

    @cached_property
    def readings(self) -> list[tuple[str | None, str | None]]:
        """Each cell as a number with a decimal point, and with a decimal comma."""
        return [
            (cell, cell)
            if cell in self.stored
            else (plain_number(cell, "."), plain_number(cell, ","))
            for cell in self.cells
        ]

    @cached_property
    def is_numeric(self) -> bool:
        return self.plain is not None or all(map(any, self.readings))

    @cached_property
    def is_mostly_numeric(self) -> bool:
        return self.is_numeric or 2 * sum(map(any, self.readings)) > len(self.cells)

    @property
    def is_truth(self) -> bool:
        return all(cell.lower() in _TRUTH for cell in self.cells)

    @property
    def is_flag(self) -> bool:
        """Whether it could say who had the event, which suggests a row for each subject."""
        return 0 < len(self.cells) <= 4 and all(cell.lower() in _FLAGS for cell in self.cells)

    @cached_property
    def is_dates(self) -> bool:
        return not self.is_numeric and all(
            any(dates.read_date(cell, order) for order in dates.ORDERS) for cell in self.cells
        )

    @cached_property
    def doubtful(self) -> list[str]:
        """The cells, such as 1,234, whose value depends on the decimal mark."""
        return [
            cell for cell in filter(_TWO_READINGS.fullmatch, self.cells) if cell not in self.stored
        ]

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that cells such as 4.5 or 1.234,5 leave in no doubt."""
        if self.plain is not None:
            sure = (cell for cell in self.cells if "." in cell and cell not in self.stored)
            return set() if all(map(_TWO_READINGS.fullmatch, sure)) else {"."}
        return {
            "." if point else "," for point, comma in self.readings if bool(point) != bool(comma)
        }


def typed_table(
    names: list[str],
    body: Grid,
    *,
    decimal: str | None,
    order: str | None,
    missing: Collection[str],
    keep_unsettled_dates: bool = False,
) -> pd.DataFrame:
    """The rows as a data frame. Blank columns are left out, and row names become the index."""
    gaps = MISSING | set(missing)
    columns = [_Column.of(name, body, at, gaps) for at, name in enumerate(names)]
    columns = [column for column in columns if column.name or column.cells]
    marks = set().union(*(column.marks for column in columns if column.is_mostly_numeric))
    dated = [column for column in columns if column.is_dates]
    shared_order = dates.settled_order(cell for column in dated for cell in column.cells)
    is_by_subject = len(columns) == 1 or any(column.is_flag for column in columns)
    values = []
    for column in columns:
        if column.is_dates:
            values.append(_dates(column, order, shared_order, body, keep_unsettled_dates))
        elif column.is_mostly_numeric:
            mark = decimal or _decimal_mark(column, marks, body, is_by_subject)
            values.append(_numbers(column, mark))
        elif column.is_truth:
            truth = [_TRUTH[cell.lower()] for cell in column.cells]
            values.append(column.series(truth).infer_objects())
        else:
            values.append(column.series(column.cells))
    table = pd.DataFrame(dict(enumerate(values)))
    table.columns = [column.name or f"column {at + 1}" for at, column in enumerate(columns)]
    return table if columns[0].name else _with_row_names(table)


def _with_row_names(table: pd.DataFrame) -> pd.DataFrame:
    names = table.iloc[:, 0]
    if not names.is_unique or names.hasnans or names.dtype.kind == "f":
        return table
    is_count = names.tolist() in (list(range(len(names))), list(range(1, len(names) + 1)))
    rest = table.iloc[:, 1:].copy()
    return rest if is_count else rest.set_axis(names.rename(None))


def _dates(
    column: _Column, order: str | None, in_file: str | None, body: Grid, keep_unsettled: bool
) -> pd.Series:
    order = order or dates.settled_order(column.cells) or in_file
    text, what = column.series(column.cells), f"date in the column {column.name!r}"
    try:
        found = dates.as_dates(text, what, _Lines(grid=body), order=order, missing=True)
    except InputError:
        if order or not keep_unsettled:
            raise
        return text
    if body.delimiter is None:
        _warn_of_swapped_dates(column, found)
    return found


def _warn_of_swapped_dates(column: _Column, found: pd.Series) -> None:
    """A spreadsheet that expects the other order converts 03/04/2020, and leaves 25/04/2020."""
    is_text = column.series(column.cells).str.match(r"\d\d?[-/.]").eq(True)
    text, stored = found[is_text].dt.day, found[~is_text].dropna().drop_duplicates().dt.day
    if len(text) and len(stored) > 2 and text.min() > 12 >= stored.max():
        warn(
            f"In the column {column.name!r}, the dates after the 12th of a month are text, and the "
            "rest are stored as dates. The spreadsheet may have swapped their days and months. "
            "Check them against the original, or read that instead."
        )


def _decimal_mark(column: _Column, in_file: set[str], body: Grid, is_by_subject: bool) -> str:
    if len(column.marks) == 1:
        return next(iter(column.marks))
    if not column.doubtful:
        return "."
    first, guess = column.doubtful[0], None
    written, other = ".," if "." in first else ",."
    if not column.marks and all(written in cell for cell in column.doubtful):
        if len(in_file) == 1:
            return next(iter(in_file))
        guess, is_borne_out = likely_mark(column.cells, column.doubtful, body.delimiter)
        is_ordinary = (
            are_ordinary_decimals(column.name, column.doubtful, is_by_subject=is_by_subject)
            if guess == written
            else is_a_count(column.name)
        )
        if guess and (is_borne_out or is_ordinary):
            return guess
    row = int(np.argmax(column.codes == column.cells.index(first)))
    doubt = (
        f"In {body.place(row)}, {first!r} in the column {column.name!r} could be "
        f"{plain_number(first, written)} or {plain_number(first, other)}, and nothing in the file "
        "settles it."
    )
    remedy = 'Give the decimal mark: decimal="," or decimal="." (--decimal on the command line).'
    if guess is None:
        raise InputError(f"{doubt} {remedy}")
    warn(f"{doubt} It was read as {plain_number(first, guess)}. {remedy}")
    return guess


def _numbers(column: _Column, decimal: str) -> pd.Series:
    cells, values = column.cells, column.plain
    if values is None or (decimal == "," and column.doubtful):
        step = 1 if decimal == "." else -1
        cells = [
            next(filter(None, readings[::step]), cell)
            for cell, readings in zip(cells, column.readings, strict=True)
        ]
        if not column.is_numeric or any(cell.endswith("+") for cell in cells):
            # Still text, so that 8+ keeps its sign and a stray word is reported where it is used.
            return column.series(cells)
        values = np.array(cells, dtype=object).astype(float)
    is_whole = bool(cells) and not re.search(r"[^-+\d\n]", "\n".join(cells))
    if is_whole and np.abs(values).max() >= 2**53:
        # Long identifiers would be rounded into one another.
        return column.series(cells)
    return pd.Series(column.spread(values.astype(np.int64) if is_whole else values))
