"""A file's cells as untouched text, and the limits on their number."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifestats.data.validation import Flags
from lifestats.errors import InputError

MOST_CELLS = 30_000_000
MOST_COLUMNS = 10_000


def check_size(cells: int, columns: int = 1) -> None:
    """Refuse a table that is too large to hold as text."""
    if cells > MOST_CELLS or columns > MOST_COLUMNS:
        raise InputError(
            f"The table is past the limit of {MOST_CELLS:,} cells or {MOST_COLUMNS:,} columns. "
            "Keep only the part that you need, or load it with pandas and pass the data frame."
        )


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows of text, filled out with "" to one width. Empty lines are left out.

    `lines` numbers each row as an editor or a spreadsheet does, and `widths` is how many cells it
    came with. `is_number` and `is_date` mark the cells that a workbook stored so; their text is
    Python's spelling of the number, or the ISO date. `delimiter` is None for a workbook.
    `is_as_r_writes` says that lines start with quoted cells, or stand out to the left of the
    header.
    """

    cells: NDArray[np.object_]
    lines: NDArray[np.intp]
    widths: NDArray[np.intp]
    is_number: Flags
    is_date: Flags
    delimiter: str | None = None
    is_as_r_writes: bool = False

    @classmethod
    def of(cls, rows: Sequence[list[str]], lines: Sequence[int], delimiter: str | None) -> "Grid":
        widths = np.fromiter(map(len, rows), dtype=np.intp, count=len(rows))
        width = int(widths.max(initial=0))
        check_size(len(rows) * width, width)
        cells = np.empty((len(rows), width), dtype=object)
        if rows:
            cells[:] = [
                row if len(row) == width else row + [""] * (width - len(row)) for row in rows
            ]
        is_number, is_date = np.zeros((2, *cells.shape), dtype=bool)
        return cls(cells, np.array(lines, dtype=np.intp), widths, is_number, is_date, delimiter)

    def __len__(self) -> int:
        return len(self.cells)

    def take(self, chosen: Any) -> "Grid":
        """The chosen rows."""
        names = ("cells", "lines", "widths", "is_number", "is_date")
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})

    def place(self, row: int) -> str:
        """``line 7``, or ``row 7 of the sheet``."""
        number = self.lines[row]
        return f"row {number} of the sheet" if self.delimiter is None else f"line {number}"
