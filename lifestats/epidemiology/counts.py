"""Two-by-two tables as they are given, checked; and the correction for zero cells."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.validation import Floats, Rows
from lifestats.display.numbers import number
from lifestats.errors import InputError

CELLS = ("a", "b", "c", "d")
LARGEST_COUNT = 10**15  # Beyond this a float no longer holds every whole number.
_LAYOUT = "Give each as (a, b, c, d): exposed with and without the disease, then unexposed."


def one_count(value: Any, what: str, least: int = 0) -> int:
    """A whole number of people."""
    return validation.count(value, what, least, most=LARGEST_COUNT)


def counts(values: Any, what: str) -> Floats:
    """A column of whole numbers, zero or more."""
    found = validation.numbers(values, what, negative=False)
    bad = (found != np.floor(found)) | (found > LARGEST_COUNT)
    remedy = "Give the number of people, not a rate or a corrected count."
    Rows.of(values).refuse(bad, f"the {what} is {{}}, which is not a count", remedy, found)
    return found


def row_labels(labels: Any, rows: int, name: str, source: Any = None) -> pd.Index:
    """The labels given; or else a frame's own index, if that is text; or else 1, 2, 3..."""
    if labels is None:
        labels = Rows.of(source).index
        if labels is None or labels.dtype.kind in "iuf":
            return pd.RangeIndex(1, rows + 1, name=name)
    column = validation.column(labels, "labels")
    if len(column) != rows:
        raise InputError(f"There are {len(column)} labels for {rows} rows. Give one for each.")
    return pd.Index(column.to_numpy(), name=name)


def read_tables(tables: Any, labels: Any, name: str) -> pd.DataFrame:
    """A row for each table, from a list, a mapping by label, an array or a four-column frame."""
    if isinstance(tables, Mapping):
        labels = [str(each) for each in tables] if labels is None else labels
        tables = list(tables.values())
    if not isinstance(tables, pd.DataFrame):
        try:
            array = np.asarray(tables) if _is_numeric(tables) else np.array(list(tables), object)
        except (TypeError, ValueError):
            array = np.empty(0)
        if array.shape[1:] not in ((4,), (2, 2)):
            raise InputError(f"The tables must be a list of one or more. {_LAYOUT}")
        tables = pd.DataFrame(array.reshape(-1, 4), columns=list(CELLS))
        columns = [tables[cell].to_numpy() for cell in CELLS]
    elif tables.shape[1] != 4 or tables.empty:
        shape = f"{len(tables)} rows and {tables.shape[1]} columns"
        raise InputError(f"The frame has {shape}, but needs a row for each table. {_LAYOUT}")
    else:
        if set(tables.columns) == set(CELLS):
            tables = tables[list(CELLS)]
        columns = [tables.iloc[:, place] for place in range(4)]
    cells = {
        cell: counts(column, f"count {heading}")
        for cell, column, heading in zip(CELLS, columns, tables.columns, strict=True)
    }
    return pd.DataFrame(cells, row_labels(labels, len(tables), name, tables))


def _is_numeric(tables: Any) -> bool:
    return type(tables) is np.ndarray and tables.dtype.kind in "iuf" and tables.size > 0


def cells_of(tables: pd.DataFrame) -> dict[str, Floats]:
    """The four columns, by the names that the formulas use."""
    return {cell: tables[cell].to_numpy(float) for cell in CELLS}


def has_zero(tables: pd.DataFrame) -> Any:
    return (tables[list(CELLS)] == 0).any(axis=1).to_numpy()


def listed(tables: pd.DataFrame, marked: Any) -> str:
    """The labels of the first few marked tables."""
    labels = tables.index[marked]
    more = f" and {len(labels) - 5} more" if len(labels) > 5 else ""
    return f"{tables.index.name} {', '.join(map(str, labels[:5]))}{more}"


def corrected(tables: pd.DataFrame, correction: Any) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The tables with `correction` added to those that have a zero cell, and a note if any has."""
    if correction is None:
        return tables, ()
    amount = validation.scalar(correction, "correction (such as 0.5)", 0, 10, closed=True)
    needy = has_zero(tables)
    if not (amount and needy.any()):
        return tables, ()
    where = f" in {listed(tables, needy)}" if len(tables) > 1 else ""
    note = f"Because of a zero cell, {number(amount)} was added to all four cells{where}."
    return tables.add(amount * needy, axis=0), (note,)
