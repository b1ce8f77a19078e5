"""The answer sheet: a row for each student and a column for each part."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lifestats.data.files import Grid
from lifestats.data.formulas import folded
from lifestats.errors import InputError
from lifestats.teaching.exercises.marking import Spoilt
from lifestats.teaching.papers.keys import Key
from lifestats.teaching.papers.students import IDENTIFIERS, MOST_STUDENTS, tidied
from lifestats.teaching.papers.tables import headed, overflowing

Column = tuple[int, str]
MOST_ROWS = 2 * MOST_STUDENTS

# As English, German, French, Spanish, Italian and Dutch spreadsheets abbreviate them.
_MONTH = (
    "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mrz|mär|mai|okt|dez|fév|avr|juin|juil|aoû"
    r"|déc|ene|abr|ago|dic|gen|mag|giu|lug|set|ott|mrt|mei)[a-zäéû]*\.?"
)
_DATE = re.compile(
    rf"(?:\d{{1,2}}[-/. ]+{_MONTH}(?:[-/. ]+\d{{2,4}})?|{_MONTH}[-/. ]+\d{{1,4}}(?:, \d{{4}})?"
    r"|(?:19|20)\d\d([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:19|20)?\d\d|\d+月\d+日)"
    r"(?:[ T]\d\d?:\d\d(?::\d\d)?(?: [AP]M)?)?",
    re.IGNORECASE,
)
# A date whose format was cleared shows as the number of days since 1900.
_SERIAL_DAYS = range(43_000, 55_000)


@dataclass(frozen=True)
class Row:
    """One student's line. It `overflows` if its cells have slipped out of their columns."""

    place: str
    student: str
    code: str
    answers: dict[Column, str | Spoilt]
    overflows: bool


def heading(column: Column) -> str:
    return f"Q{column[0]}{column[1]}"


def blank_sheet(key: Key) -> list[list[str]]:
    """The headings, and a row for each paper."""
    named, columns = any(paper.name for paper in key.papers), key.columns
    head = ["student", *["name"] * named, "paper", *map(heading, columns)]
    rows = (
        [paper.student or "Student 1", *[paper.name] * named, paper.code, *[""] * len(columns)]
        for paper in key.papers
    )
    return [head, *rows]


def _column(cell: str) -> Column | None:
    found = re.fullmatch(r"(?:q|question)?(\d{1,3})(?:part)?([a-z])", folded(cell))
    return (int(found[1]), found[2]) if found else None


def _student_column(cells: Sequence[str]) -> int | None:
    headings = [folded(cell) for cell in cells]
    return next(
        (headings.index(x) for x in ("student", *IDENTIFIERS, "name") if x in headings), None
    )


def read_sheet(path: Path, key: Key, **reading: Any) -> tuple[list[Row], list[str]]:
    """The rows of a filled sheet, and what is amiss with its columns."""

    def is_header(cells: Sequence[str]) -> bool:
        return _student_column(cells) is not None and any(map(_column, cells))

    grid = headed(path, is_header, **reading)
    if grid is None:
        raise InputError(
            f'{path} has no row of headings with "student" and parts such as '
            f'"{heading(key.columns[0])}". Fill in the answers.xlsx that came with the papers.'
        )
    if sum(any(cells) for cells in grid.cells[1:]) > MOST_ROWS:
        raise InputError(f"{path} has over {MOST_ROWS:,} rows. Mark a part of it at a time.")
    head = list(grid.cells[0])
    who, names = _student_column(head), [folded(cell) for cell in head]
    places, problems = _places(head, key, path)
    rows = []
    for row, overflows in list(enumerate(overflowing(grid)))[1:]:
        cells = grid.cells[row]
        if any(map(tidied, cells)) and [folded(cell) for cell in cells] != names:
            answers = {column: _answer(grid, row, at) for column, at in places.items()}
            code = folded(cells[names.index("paper")]).upper() if "paper" in names else ""
            rows.append(Row(grid.place(row), tidied(cells[who]), code, answers, overflows))
    return rows, problems


def _places(head: Sequence[str], key: Key, path: Path) -> tuple[dict[Column, int], list[str]]:
    places: dict[Column, int] = {}
    for at, cell in enumerate(head):
        if (column := _column(cell)) in places:
            raise InputError(f"{path} has two columns for {heading(column)}. Remove one.")
        if column:
            places[column] = at
    expected = key.columns
    problems = [
        f"{words}: {', '.join(map(heading, sorted(columns)))}."
        for words, columns in (
            ("The sheet has no column for these, which score nothing", expected - places.keys()),
            ("These columns are on no paper, and were ignored", places.keys() - expected),
        )
        if columns
    ]
    return {column: at for column, at in places.items() if column in expected}, problems


def _answer(grid: Grid, row: int, at: int) -> str | Spoilt:
    text = grid.cells[row, at].strip()
    if grid.is_date[row, at] or _DATE.fullmatch(text):
        return Spoilt(
            text,
            "It is a date or a time, which is what a spreadsheet makes of a fraction such as 3/4. "
            "Type it again with an apostrophe first, as in '3/4.",
        )
    return text


def unless_serial(answer: str | Spoilt, expected: Any) -> str | Spoilt:
    """The answer, or a warning in its place if it is a date's serial number and far from right."""
    is_serial = (
        isinstance(answer, str) and re.fullmatch("[0-9]{5}", answer) and int(answer) in _SERIAL_DAYS
    )
    if is_serial and isinstance(expected, int | float) and abs(expected) < 100:
        reason = (
            "It may be a fraction that a spreadsheet took for a date, and then counted in days."
        )
        return Spoilt(str(answer), f"{reason} Type it again with an apostrophe first, as in '3/4.")
    return answer
