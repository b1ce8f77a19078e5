"""The class list, how a student is recognised again, and the name of their files."""

import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data.files import Grid
from lifestats.data.files.spellings import trimmed
from lifestats.data.formulas import find_column, folded
from lifestats.errors import InputError, warn
from lifestats.teaching.papers.folders import as_path
from lifestats.teaching.papers.tables import headed, overflowing, reread

MOST_STUDENTS, LONGEST_NAME = 5_000, 200
# Headings as `folded` spells them, the likeliest to tell students apart first.
IDENTIFIERS = (
    "studentid", "studentnumber", "studentno", "id", "idnumber", "candidatenumber",
    "matriculationnumber", "student", "candidate", "username", "email", "emailaddress",
)  # fmt: skip
_NAMES = ("name", "fullname", "studentname", "names", "students")
_GIVEN_NAMES = ("firstname", "firstnames", "givenname", "forename", "forenames")
_FAMILY_NAMES = ("lastname", "surname", "familyname")
_KNOWN = {*IDENTIFIERS, *_NAMES, *_GIVEN_NAMES, *_FAMILY_NAMES}
_DEVICES = re.compile(r"con|prn|aux|nul|(?:com|lpt)\d")
_NO_DELIMITER = "\x1f"
_LONGEST_STEM = 40


@dataclass(frozen=True)
class Student:
    """`identity` is unique in the class. `name` is empty where the identity is the name."""

    identity: str
    name: str = ""


def tidied(text: str) -> str:
    return " ".join(trimmed(text).split())


def recognisable(identity: str) -> str:
    """An identity less what a spreadsheet or a typist changes: case, spacing, leading zeros.

    >>> recognisable("'=Ann  LEE"), recognisable("00123"), recognisable("123.0")
    ('=ann lee', '123', '123')
    """
    visible = "".join(each if each.isprintable() else " " for each in tidied(identity))
    text = " ".join(visible.lstrip("'").replace("’", "'").casefold().split())
    number = re.fullmatch(r"\+?0*(\d+)(?:[.,]0+)?", text)
    return number[1] if number else text


def file_stems(identities: Iterable[str]) -> list[str]:
    """For each student a file name that is safe on every system, and unlike the others."""
    stems: dict[str, None] = {}
    for identity in identities:
        # Without accents: file systems disagree on how to store them.
        letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", identity).casefold())
        kept = (
            x if unicodedata.category(x)[0] in "LMN" else " "
            for x in unicodedata.normalize("NFC", letters)
        )
        stem = "-".join("".join(kept).split())[:_LONGEST_STEM].strip("-") or "student"
        stem = unique = f"student-{stem}" if _DEVICES.fullmatch(stem) else stem
        count = 1
        while unique in stems:
            count += 1
            unique = f"{stem}-{count}"
        stems[unique] = None
    return list(stems)


def class_list(students: Any, *, column: str | None = None, **reading: Any) -> list[Student]:
    """The students in a file, or in a list of names or numbers."""
    if isinstance(students, str | os.PathLike):
        placed = _from_file(as_path(students, "class list"), column, reading)
    elif np.iterable(students) and not isinstance(students, bytes | pd.DataFrame):
        given = islice(students, MOST_STUDENTS + 1)
        placed = [(f"item {at}", Student(_as_name(x))) for at, x in enumerate(given, start=1)]
    else:
        raise InputError("Give the students as a file's path, or as a list of names or numbers.")
    if not 0 < len(placed) <= MOST_STUDENTS:
        size = f"over {MOST_STUDENTS:,}" if placed else 0
        raise InputError(f"The class list has {size} students. Give from 1 to {MOST_STUDENTS:,}.")
    seen: dict[str, str] = {}
    for place, student in placed:
        known_as = recognisable(student.identity)
        if not known_as or max(len(student.identity), len(student.name)) > LONGEST_NAME:
            raise InputError(
                f"In {place} of the class list, the student's name or number is missing, or is "
                f"longer than {LONGEST_NAME} characters. Correct it."
            )
        if known_as in seen:
            raise InputError(
                f"The class list has {student.identity!r} in both {seen[known_as]} and {place}. "
                'Remove one, or if they are two people, add a column "id" that tells them apart.'
            )
        if not known_as.strip("-–—_=*.#/ "):
            warn(f"{student.identity!r}, in {place}, was taken as a student. If not, remove it.")
        seen[known_as] = place
    return [student for _, student in placed]


def _as_name(item: Any) -> str:
    if np.iterable(item) and not isinstance(item, str):
        raise InputError(
            f"The class list has an item of type {type(item).__name__}. Give one name or number "
            "for each student, or the path of a file."
        )
    return "" if pd.isna(item) else tidied(str(item))


def _from_file(
    path: Path, column: str | None, reading: dict[str, Any]
) -> list[tuple[str, Student]]:
    wanted = {folded(column)} if column else _KNOWN

    def is_header(cells: Sequence[str]) -> bool:
        return any(folded(cell) in wanted and not re.search("[,;|\t]", cell) for cell in cells)

    grid = headed(path, is_header, **reading)
    if grid is None:
        if column:
            raise InputError(f"{path} has no column {column!r}. Give the heading as it is written.")
        return _one_in_each_line(path, reading)
    if grid.widths[0] == 1 and grid.delimiter is not None:
        lines = reread(path, _NO_DELIMITER, **reading)
        grid = lines.take(lines.lines >= grid.lines[0])
    headings = [folded(cell) for cell in grid.cells[0]]

    def first(choices: Sequence[str]) -> list[int]:
        present = [each for each in choices if each in headings][:1]
        return [headings.index(find_column(each, headings)) for each in present]

    given, family = first(_GIVEN_NAMES), first(_FAMILY_NAMES)
    names = given + (family or first(_NAMES)) if given else first(_NAMES) + family
    identity = first([folded(column)] if column else IDENTIFIERS) or names
    placed = []
    for row, is_overflowing in list(enumerate(overflowing(grid)))[1:]:
        cells = grid.cells[row]
        if is_overflowing:
            raise InputError(
                f"In {grid.place(row)} of {path} there are more cells than headings. Put a name "
                "that has a comma in quotation marks."
            )
        if any(map(tidied, cells)) and list(map(folded, cells)) != headings:
            who, name = (tidied(" ".join(cells[at] for at in each)) for each in (identity, names))
            placed.append((grid.place(row), Student(who, "" if name == who else name)))
    return placed


def _one_in_each_line(path: Path, reading: dict[str, Any]) -> list[tuple[str, Student]]:
    grid = reread(path, None, **reading)
    if _has_columns(grid):
        raise InputError(
            f'{path} has several columns, and none is headed "id", "student" or "name". Add a '
            "heading, or say which to use with --student-column."
        )
    if grid.delimiter is not None:
        grid = reread(path, _NO_DELIMITER, **reading)
    names = [tidied(" ".join(cells)).strip(",;") for cells in grid.cells]
    placed = [(grid.place(row), Student(name)) for row, name in enumerate(names) if name]
    # A word above a column of numbers is likely to be its heading.
    have_digits = [bool(re.search(r"\d", student.identity)) for _, student in placed[:3]]
    if have_digits == [False, True, True]:
        warn(
            f"{placed[0][1].identity!r} was taken as a student. If it is a heading, give it to "
            "--student-column."
        )
    return placed


def _has_columns(grid: Grid) -> bool:
    """Whether most rows have several cells, other than as in ``Lee, Ann``."""
    if grid.delimiter == " ":
        return False
    rows = [[cell for cell in cells if cell.strip()] for cells in grid.cells]
    divided = [
        cells
        for cells in rows
        if len(cells) > 1
        and not (
            grid.delimiter == "," and cells[1].startswith(" ") and not re.search(r"\d", cells[0])
        )
    ]
    return len(divided) > len(rows) / 2
