"""Dividing rows into groups, strata or clusters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifestats.data.sorting import count_distinct, rank_codes, stable_order
from lifestats.data.validation import LARGEST_COUNT, Rows
from lifestats.errors import InputError

MOST_GROUPS = 1000


@dataclass(frozen=True)
class Groups:
    """Row i is in the group called ``labels[codes[i]]``. Several variables give tuples."""

    variables: tuple[str, ...]
    codes: NDArray[np.intp]
    labels: tuple[Any, ...]

    @classmethod
    def of(cls, columns: Sequence[pd.Series], rows: Rows) -> "Groups":
        """The combinations that occur, in sorted order, or in a categorical's own order."""
        codes, labels = _levels(columns[0], rows)
        if len(columns) > 1:
            labels = [(each,) for each in labels]
        for column in columns[1:]:
            own, names = _levels(column, rows)
            seen, codes = rank_codes(codes.astype(np.int64) * len(names) + own)
            before, last = (each.tolist() for each in np.divmod(seen, len(names)))
            labels = [(*labels[i], names[j]) for i, j in zip(before, last, strict=True)]
        return cls(tuple(str(column.name) for column in columns), codes, tuple(labels))

    def __len__(self) -> int:
        return len(self.labels)

    def members(self) -> Iterator[tuple[Any, NDArray[np.intp]]]:
        """Each label with the positions of its rows."""
        order = stable_order(self.codes)
        ends = np.cumsum(np.bincount(self.codes, minlength=len(self)))
        return zip(self.labels, np.split(order, ends[:-1]), strict=True)

    def for_results(self) -> Iterator[tuple[Any, NDArray[np.intp]]]:
        """`members`, if there are few enough for each to have a result of its own."""
        if len(self) > MOST_GROUPS:
            raise InputError(
                f"{', '.join(self.variables)} makes {len(self)} groups, and the limit is "
                f"{MOST_GROUPS}. Cut it into bands, or use a regression model."
            )
        return self.members()

    def describe(self, label: Any) -> str:
        """``arm = placebo``."""
        values = label if len(self.variables) > 1 else (label,)
        return ", ".join(
            f"{name} = {value}" for name, value in zip(self.variables, values, strict=True)
        )


def _levels(column: pd.Series, rows: Rows) -> tuple[NDArray[np.intp], list[Any]]:
    """Each row's code, and the distinct values in order."""
    is_whole = isinstance(column.dtype, np.dtype) and column.dtype.kind == "i"
    if is_whole and len(column) and (counted := count_distinct(column.to_numpy())):
        return counted[1], counted[0].tolist()
    try:
        codes, levels = pd.factorize(column, sort=True)
    except TypeError:
        raise InputError(
            f"{column.name} mixes values of kinds that have no order. Make them all text, with "
            ".astype(str)."
        ) from None
    rows.refuse(codes < 0, f"{column.name} has no value", "Fill it in, or drop the row.")
    names = levels.tolist()
    if levels.dtype.kind == "f" and all(
        each.is_integer() and abs(each) <= LARGEST_COUNT for each in names
    ):
        # A gap turns a column of whole numbers into floats, and 2.0 should read as 2.
        names = [int(each) for each in names]
    return codes, names
