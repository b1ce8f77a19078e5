"""The cells of a sheet in an .xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
from itertools import islice
from typing import Any

from lifestats.data.files.grid import Grid, check_size
from lifestats.data.formulas import folded
from lifestats.errors import InputError, unknown, warn

MOST_UNPACKED_BYTES = 100_000_000
_MOST_ROWS = 2**20


def read_sheet(data: bytes, name: str, sheet: str | int | None) -> Grid:
    """The chosen sheet, or else the first that holds a table."""
    try:
        _check_archive(data, name)
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it skips; none affects a value.
            warnings.simplefilter("ignore")
            book = _open(data, values=True)
            titles = _tables(book) if sheet is None else [_title(book, sheet)]
            grid = _grid(book[titles[0]], data)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in its many parts.
        raise InputError(
            f"{name} is damaged, or is not an .xlsx workbook ({error}). Open it and save it again "
            "as .xlsx or CSV."
        ) from None
    if len(titles) > 1:
        warn(
            f"{name} has tables on the sheets {', '.join(map(repr, titles))}; the first was read. "
            f"Choose one with sheet={titles[1]!r} or --sheet."
        )
    return grid


def _check_archive(data: bytes, name: str) -> None:
    # zipfile never gives more bytes than an entry declares, so the declared sizes can be trusted.
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
    if sum(part.file_size for part in parts) > MOST_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {MOST_UNPACKED_BYTES // 10**6} MB. Save the "
            "sheet that you need as CSV."
        )
    if not any(part.filename.endswith("workbook.xml") for part in parts):
        raise InputError(
            f"{name} is an archive, but not an .xlsx workbook. Unpack it, or save the table as "
            ".xlsx or CSV."
        )


def _open(data: bytes, *, values: bool) -> Any:
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=values, keep_links=False
    )
    for sheet in book.worksheets:
        # Some programs record a wrong extent, which would cut the table short.
        sheet.reset_dimensions()
    return book


def _title(book: Any, wanted: str | int) -> str:
    """The sheet of that name or, failing that, the tab of that number."""
    titles = [sheet.title for sheet in book.worksheets]
    found = [title for title in titles if title == str(wanted)]
    found = found or [title for title in titles if folded(title) == folded(wanted)]
    if len(found) == 1:
        return found[0]
    if not re.fullmatch(r"-?\d{1,9}", str(wanted)):
        raise unknown("sheet named", wanted, titles)
    tabs = [sheet.title for sheet in _visible(book)]
    if not 1 <= int(wanted) <= len(tabs):
        listed = ", ".join(f"{number} is {title!r}" for number, title in enumerate(tabs[:30], 1))
        raise InputError(f"There is no sheet {wanted}. They are counted from 1: {listed}.")
    return tabs[int(wanted) - 1]


def _visible(book: Any) -> list[Any]:
    return [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]


def _tables(book: Any) -> list[str]:
    """The visible sheets with two columns and two rows, or failing that with anything at all."""
    visible = _visible(book)
    filled = {
        sheet.title: [len(row) - row.count(None) for row in islice(sheet.values, 200)]
        for sheet in visible
    }
    tables = [title for title, rows in filled.items() if sum(count > 1 for count in rows) > 1]
    return tables or [title for title, rows in filled.items() if any(rows)] or [visible[0].title]


def _grid(sheet: Any, data: bytes) -> Grid:
    rows: dict[int, list[Any]] = {}
    unsaved, seen = set(), 0
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        seen += len(cells) + 1
        check_size(seen)
        if line > _MOST_ROWS:
            raise ValueError(f"a sheet has at most {_MOST_ROWS:,} rows")
        values = [cell.value for cell in cells]
        while values and values[-1] is None:
            values.pop()
        if values:
            rows[line] = values
        if any(
            cell.value is None and cell.data_type == "n" and hasattr(cell, "row") for cell in cells
        ):
            unsaved.add(line)
    if unsaved:
        _show_formulas(rows, unsaved, _open(data, values=False)[sheet.title])
    lines = sorted(rows)
    grid = Grid.of([[_text(value) for value in rows[line]] for line in lines], lines, None)
    for at, line in enumerate(lines):
        values = rows[line]
        grid.is_number[at, : len(values)] = [type(value) in (int, float) for value in values]
        grid.is_date[at, : len(values)] = [
            isinstance(value, datetime.date | datetime.time | datetime.timedelta)
            for value in values
        ]
    return grid


def _show_formulas(rows: dict[int, list[Any]], lines: set[int], sheet: Any) -> None:
    """A formula that was saved without its value is given as its text, not as a missing value."""
    for line, formulas in enumerate(sheet.values, start=1):
        for at, formula in enumerate(formulas if line in lines else ()):
            if isinstance(formula, str):
                values = rows.setdefault(line, [])
                values += [None] * (at + 1 - len(values))
                values[at] = formula if values[at] is None else values[at]


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool):
        return str(value).upper()
    return "" if value is None else str(value)
