"""The slips that make categories of their own: a word among numbers, or a stray capital."""

import re
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data.validation import Rows, as_numbers
from lifestats.errors import InputError, warn

_MOST_LABELS = 10_000  # A column with more holds identifiers or measurements, not groups.


def meaning(value: Any) -> Any:
    """What "Dead " and "dead" have in common, or "2" and 2."""
    if not isinstance(value, str):
        return value
    text = " ".join(value.split()).casefold().removesuffix(".")
    return float(text) if re.fullmatch(r"-?\d{1,15}(\.\d*)?", text) else text


def distinct_values(column: pd.Series) -> list[Any]:
    """Each value that a column holds, once."""
    try:
        cells = np.asarray(column.unique(), dtype=object)
    except TypeError:
        raise InputError(f"{column.name} has a list in a cell. Give one value a row.") from None
    return cells[pd.notna(cells)].tolist()


def check_labels(column: pd.Series, rows: Rows) -> None:
    """Refuse a word in a column of numbers, and warn of one label spelt in two ways."""
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.CategoricalDtype):
        return
    cells = pd.Series(distinct_values(column), dtype=object)
    words = cells[as_numbers(cells).isna()]
    if len(cells) - len(words) >= max(6, 3 * len(words)):
        remedy = (
            f"Correct it, or leave it empty if it is missing. If {column.name} is a set of "
            f"categories, write C({column.name})."
        )
        cause = f"{column.name} is {{}}, among numbers"
        rows.refuse(column.isin(words).to_numpy(), cause, remedy, column)
    warn_of_two_spellings(column, cells.tolist(), rows, "groups")


def warn_of_two_spellings(column: pd.Series, labels: list[Any], rows: Rows, kind: str) -> None:
    """Warn if two of a column's distinct labels differ only in letter case or padding."""
    first: dict[Any, Any] = {}
    for label in labels[:_MOST_LABELS]:
        usual = first.setdefault(meaning(label), label)
        is_genotype = re.fullmatch(r"(?i)([a-z])\1", str(label))  # Aa and aa truly differ.
        if usual != label and not is_genotype:
            where = rows.names(column.isin([label]).to_numpy())
            warn(
                f"{column.name} has both {usual!r} and {label!r} ({where}), which count as "
                f"different {kind}. If they are one, spell them alike."
            )
            return
