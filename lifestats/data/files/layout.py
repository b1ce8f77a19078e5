"""Finding the table in a grid: its header, its rows, and what is only title, note or total."""

import re
from dataclasses import replace

import numpy as np

from lifestats.data.files.grid import Grid
from lifestats.data.files.spellings import MISSING, MISSING_AMONG_VALUES, is_value, trimmed
from lifestats.errors import InputError, warn

_LONGEST_PREAMBLE = 60
_TOTAL = re.compile(
    r"(grand )?(totals?|sum|mean|average|summe|gesamt|mittelwert|somme|moyenne|totaal"
    r"|totale|razem|celkem|итого|合计|合計)( ?\(.*\))?:?",
    re.IGNORECASE,
)
# Among labels, these are as likely to be data: SD is stable disease, or South Dakota.
_TOTAL_OF_NUMBERS = re.compile(r"(median|sd|suma)( ?\(.*\))?:?", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]\D.*[)\]]|days|weeks|months|years|-|%|[mk]?g|[cm]m|0/1", re.IGNORECASE)
_LEGEND = re.compile(r"[^\W\d]|[(\[%°]|\d ?[=/:]")
_SAY_HEADER = "give the header's line number with header= or --header"


def find_table(grid: Grid, header: int | None = None) -> tuple[list[str], Grid]:
    """The names of the columns, "" where there is none, and the rows of data beneath them."""
    grid = grid.take(np.array([not _is_blank(row) for row in grid.cells], dtype=bool))
    if not len(grid):
        raise InputError("The file is empty. It needs a row of column names, and rows of data.")
    if header is not None and header not in grid.lines:
        raise InputError(f"Line {header} is blank or past the end, so it is not the header.")
    top = _find_header(grid) if header is None else int(np.searchsorted(grid.lines, header))
    names = [" ".join(trimmed(cell).split()) for cell in grid.cells[top]]
    body = grid.take(slice(top + 1, None))
    if len(body) > 1 and _are_units(body.cells[0], body.cells[1]):
        body = body.take(slice(1, None))
    elif len(body) > 2 and _is_legend(body.cells[0], body.cells[1:20]):
        text = " ".join(" ".join(body.cells[0]).split())[:40]
        warn(
            f"Left out {body.place(0)} ({text!r}): it has words where the rows below have numbers, "
            "as a row of units does. Delete it, or correct it if it is data."
        )
        body = body.take(slice(1, None))
    # A header is repeated where pages were printed or files were joined.
    first = next(at for at, name in enumerate(names) if name)
    alike = np.flatnonzero(body.cells[:, first] == grid.cells[top, first])
    if repeats := [row for row in alike if (body.cells[row] == grid.cells[top]).all()]:
        body = body.take(np.delete(np.arange(len(body)), repeats))
    body = _without_foot(body, sum(map(bool, names)))
    if not len(body):
        raise InputError(
            f"There are no rows of data under the header in {grid.place(top)}. Add some, or "
            f"{_SAY_HEADER}."
        )
    if grid.delimiter is None:
        return names, body
    width = int(grid.widths[top])
    if _has_row_names(body, width):
        names, width = ["", *names[:-1]], width + 1
    _check_widths(body, width, max(at for at, name in enumerate(names) if name) + 1)
    return names[:width], replace(body, cells=body.cells[:, :width])


def _is_blank(row: np.ndarray) -> bool:
    if row[0][:1].isalnum():
        return False
    text = trimmed("".join(row))
    is_rule = not text.strip("-: ") and any(re.search("---|:-|-:", cell) for cell in row)
    return not text or is_rule or text.startswith("```")


def _find_header(grid: Grid) -> int:
    rows = [[trimmed(cell) for cell in row] for row in grid.cells[: 2 * _LONGEST_PREAMBLE]]
    filled = [_count_filled(row) for row in rows]
    candidates = [
        at
        for at, row in enumerate(rows[:_LONGEST_PREAMBLE])
        if 2 * filled[at] > max(filled[len(rows) // 3 :]) and not _is_remark(row)
    ]
    top, *later = candidates or [0]
    for at in later:
        if any(is_value(cell) or cell in MISSING - {""} for cell in rows[at]):
            break
        is_apart = grid.lines[at] > grid.lines[at - 1] + 1
        has_spaces = grid.delimiter == " " or " " in "".join(grid.cells[top])
        if _is_better_header(rows[top], rows[at], rows[at + 1 :], is_apart, has_spaces):
            top = at
    if all(is_value(cell) for cell in rows[top] if cell):
        raise InputError(
            f"The table starts in {grid.place(top)} with values, not with the names of columns. "
            f"Add a row of names above it or, if these are the names, {_SAY_HEADER}."
        )
    below = rows[top + 1 :]
    words = [(at, cell) for at, cell in enumerate(rows[top]) if cell and not is_value(cell)]
    recurs = any(cell == row[at] for row in below if row != rows[top] for at, cell in words)
    if recurs and any(map(is_value, rows[top])):
        warn(
            f"The names of the columns were taken from {grid.place(top)}, which looks like a row "
            f"of data. Add a row of names above it or, if these are the names, {_SAY_HEADER}."
        )
    return top


def _are_units(row: np.ndarray, below: np.ndarray) -> bool:
    pairs = [(trimmed(cell), under) for cell, under in zip(row, below, strict=True) if cell.strip()]
    stands_over_number = any(cell != "-" and is_value(under) for cell, under in pairs)
    has_no_units = len(pairs) > 1 and all(cell == "-" for cell, _ in pairs)
    return has_no_units or (stands_over_number and all(_UNIT.fullmatch(cell) for cell, _ in pairs))


def _is_legend(row: np.ndarray, below: np.ndarray) -> bool:
    """Units or codes that `_UNIT` does not know, such as ``per 1000`` or ``1=dead``."""
    cells = {at: trimmed(cell) for at, cell in enumerate(row) if not _is_gap(cell)}
    under = [[cell for cell in below[:, at] if not _is_gap(cell)] for at in cells]
    are_over_values = all(column and all(map(is_value, column)) for column in under)
    are_words = all(_LEGEND.match(cell) and not is_value(cell) for cell in cells.values())
    return len(row) > 1 and bool(cells) and are_words and are_over_values


def _is_gap(cell: str) -> bool:
    return trimmed(cell) in MISSING or trimmed(cell).lower() in MISSING_AMONG_VALUES


def _count_filled(row: list[str]) -> int:
    # The corner above row names is blank in a header that is otherwise whole.
    return sum(map(bool, row)) + (len(row) == 2 and not row[0])


def _is_remark(row: list[str]) -> bool:
    """``# exported today`` or ``Study:, lung``."""
    cells = [cell for cell in row if cell]
    is_labelled = len(cells) <= 2 and cells[0].endswith(":") and not cells[-1].endswith(":")
    return is_labelled or (cells[0].startswith("# ") and len(cells[0].split()) > 2)


def _is_better_header(
    first: list[str], second: list[str], below: list[list[str]], is_apart: bool, has_spaces: bool
) -> bool:
    """Whether `first` is only a title that happens to fill several cells."""
    names = [cell for cell in second if cell]
    if not below or len(set(names)) < len(names) or all(map(_UNIT.fullmatch, names)):
        return False
    if any(name and name == row[at] for row in below for at, name in enumerate(second)):
        return False
    headed = sum(bool(name) and is_value(cell) for name, cell in zip(second, below[0], strict=True))
    if sum(map(bool, second[1:])) > sum(map(bool, first[1:])):
        return headed > 0 or is_apart
    is_prose = any(is_value(cell) or len(cell.split()) > 2 for cell in first)
    # With nothing else to go on, `second` may as well be a first row of data with words in it.
    is_title = headed > 0 if is_apart or is_prose else has_spaces and headed > 1
    return is_title and len(names) >= sum(map(bool, first))


def _without_foot(body: Grid, width: int) -> Grid:
    end = len(body)
    while end > max(1, len(body) - _LONGEST_PREAMBLE) and _is_foot(body, end - 1, width):
        end -= 1
    if end < len(body):
        text = " ".join(" ".join(body.cells[end]).split())[:40]
        warn(
            f"Left out {body.place(end)} ({text!r}){' and all below it' * (end + 1 < len(body))}: "
            "it is a note or a total, not a row of data. Delete it to be rid of this warning."
        )
    return body.take(slice(end))


def _is_foot(body: Grid, row: int, width: int) -> bool:
    cells = [(at, text) for at, cell in enumerate(body.cells[row]) if (text := trimmed(cell))]
    at, text = cells[0]
    if _TOTAL_OF_NUMBERS.fullmatch(text):
        return is_value(body.cells[0, at])
    if _TOTAL.fullmatch(text):
        return not any(_TOTAL.fullmatch(trimmed(cell)) for cell in body.cells[:row, at][:1000])
    if len(cells) > 1 or width == 1 or is_value(text) or text in MISSING:
        return False
    is_apart = body.lines[row] > body.lines[row - 1] + 1
    return bool(is_apart or len(text.split()) > 2 or (" " in text and is_value(body.cells[0, at])))


def _has_row_names(body: Grid, width: int) -> bool:
    """R's write.table gives each row a name, and the header no cell for it."""
    if not (body.widths == width + 1).all() or not any(map(str.strip, body.cells[:, width])):
        return False
    names = [cell.strip() for cell in body.cells[:, 0]]
    if names == [str(number + 1) for number in range(len(names))]:
        return True
    are_digits = all(map(str.isdigit, [*names, *body.cells[:, 1]]))
    may_be_decimals = body.delimiter == "," and are_digits and not body.is_as_r_writes
    if may_be_decimals or len(set(names)) < len(names):
        return False
    if not body.is_as_r_writes:
        warn(
            "Every row has one cell more than the header, so the first cells, such as "
            f"{names[0]!r}, were taken as row names. If they are a column, give every column a "
            f"name, and put quotation marks round any cell that contains {body.delimiter!r}."
        )
    return True


def _check_widths(body: Grid, width: int, named: int) -> None:
    for row in np.flatnonzero(body.widths > width).tolist():
        if "".join(body.cells[row, width:]).strip():
            raise InputError(
                f"There are {body.widths[row]} cells in {body.place(row)}, but {width} in the "
                f"header. Put quotation marks round a cell that contains {body.delimiter!r}, name "
                f"every column, or {_SAY_HEADER}."
            )
    if (short := np.flatnonzero(body.widths < named)).size:
        others = f" ({short.size - 1} more like it)" * (short.size > 1)
        warn(
            f"The header has {named} cells, but {body.place(short[0])} has only "
            f"{body.widths[short[0]]}{others}. Its last columns were taken as missing; check that "
            "no earlier cell was left out."
        )
