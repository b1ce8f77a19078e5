"""Marking a class: from the key and the filled sheet to marks and feedback."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from lifestats.data.options import checks_types
from lifestats.display.numbers import counted, number
from lifestats.display.report import Report, Table, Text
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.teaching.exercises.marks import Marked
from lifestats.teaching.papers.documents import SUFFIXES, addressed, document
from lifestats.teaching.papers.folders import all_or_nothing, as_path, edited
from lifestats.teaching.papers.keys import Key, Paper, read_key
from lifestats.teaching.papers.progress import progress
from lifestats.teaching.papers.register import Entry, take_register
from lifestats.teaching.papers.sheets import Row, heading, read_sheet, unless_serial
from lifestats.teaching.papers.students import file_stems
from lifestats.teaching.papers.tables import as_csv, as_workbook

_WRITTEN = ("feedback", "marks.csv", "marks.xlsx", "review.csv", "report.txt")
_REVIEW = ("student", "part", "answer", "status", "reason")
_MOST_SHOWN = 10


@dataclass(frozen=True, repr=False, eq=False)
class ClassMarks(Result):
    """`table` has a row for each student, and `review` one for each answer that needs a person."""

    folder: Path
    table: pd.DataFrame
    review: pd.DataFrame
    problems: tuple[str, ...]

    def _report(self, most: int | None) -> Report:
        marked = self.table[self.table["total"].notna()]
        totals = marked["total"]
        spread = (
            f" The mean is {number(totals.mean(), 3)} out of {marked['out of'].max()}, and the "
            f"range is {totals.min()} to {totals.max()}."
            if len(marked)
            else ""
        )
        flagged = [
            f"{student!r}, {part}, {answer[:60]!r}: {reason}"
            for student, part, answer, _, reason in self.review.itertuples(index=False)
        ]
        return Report(
            f"Marked {len(marked)} of {counted(len(self.table), 'student')}.{spread}",
            self.problems,
            "For a person to look at, and scoring nothing meanwhile: "
            f"{counted(len(flagged), 'answer')}, listed in review.csv."
            if flagged
            else None,
            flagged[:most],
            f"The marks and the feedback are in {self.folder}.",
        )

    def summary(self) -> Report:
        return self._report(_MOST_SHOWN)

    def explain(self) -> Report:
        brief = self.table[["student", "total", "out of", "status"]].astype("string").fillna("-")
        return Report(Table.of(brief, longest=None), self._report(None))


@checks_types
def mark_exam(
    exam: str | os.PathLike[str],
    answers: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> ClassMarks:
    """Mark a filled answer sheet by the key in the folder `exam`, or by the key's file itself.

    Marks and feedback go to `out`, by default the folder ``marks`` beside the key. They replace
    those of an earlier run, unless a file there has been edited since and `overwrite` is not set.
    """
    place, filled = as_path(exam, "exam"), as_path(answers, "answer sheet")
    key = read_key(place)
    beside = (place if place.is_dir() else place.parent) / "marks"
    folder = beside if out is None or str(out) == "" else as_path(out, "folder to write")
    if not overwrite and (changed := edited(folder, _WRITTEN)):
        raise InputError(
            f"{folder / changed[0]} was not written by marking, or has been edited since. Choose "
            "another folder with --out, or add --overwrite to replace it."
        )
    rows, problems = read_sheet(filled, key, sheet=sheet, encoding=encoding)
    entries, absences = take_register(key, rows)
    stems = file_stems(str(each.paper.student) for each in entries)
    lines: list[list[Any]] = []
    review: list[list[Any]] = []
    with all_or_nothing(folder, _WRITTEN, record=True) as write:
        for entry, stem in progress(list(zip(entries, stems, strict=True)), "Marking"):
            marks = _marks(entry.paper, entry.row, problems) if entry.row else []
            lines.append(_line(key, entry, marks))
            review += _flagged(entry.paper, marks)
            for format in ("markdown", "html") if marks else ():
                write(
                    f"feedback/{stem}.{SUFFIXES[format]}",
                    _feedback(format, key, entry.paper, marks),
                )
        scores = ["total", "out of", *map(heading, key.columns)]
        head = ["student", "name", "status", *scores]
        write("marks.csv", as_csv([head, *lines]))
        write("marks.xlsx", as_workbook([head, *lines], "Marks"))
        write("review.csv", as_csv([_REVIEW, *review]))
        table = pd.DataFrame(lines, columns=head).astype(dict.fromkeys(scores, "Int64"))
        result = ClassMarks(
            folder, table, pd.DataFrame(review, columns=_REVIEW), (*problems, *absences)
        )
        write("report.txt", result.explain().render() + "\n")
    return result


def _marks(paper: Paper, row: Row, problems: list[str]) -> list[Marked]:
    left, marks = dict(row.answers), []
    for at, scheme in enumerate(paper.questions, start=1):
        given = {
            x.label: unless_serial(left.pop((at, x.label), ""), x.answer) for x in scheme.parts
        }
        marks.append(paper.mark(at, given))
    if strays := [heading(column) for column, answer in left.items() if answer]:
        problems.append(
            f"{paper.student!r} answered {', '.join(strays)}, which their paper does not have."
        )
    return marks


def _line(key: Key, entry: Entry, marks: Sequence[Marked]) -> list[Any]:
    paper = entry.paper
    scores = {
        (at, x.label): x.score for at, marked in enumerate(marks, start=1) for x in marked.parts
    }
    status = "to review" if any(each.flagged for each in marks) else entry.status
    total = sum(scores.values()) if marks else None
    out_of = sum(part.marks for scheme in paper.questions for part in scheme.parts)
    return [paper.student, paper.name, status, total, out_of, *map(scores.get, key.columns)]


def _flagged(paper: Paper, marks: Sequence[Marked]) -> Iterator[list[Any]]:
    for at, marked in enumerate(marks, start=1):
        for part in (marked[label] for label in marked.flagged):
            yield [paper.student, heading((at, part.label)), part.given, part.status, part.message]


def _feedback(format: str, key: Key, paper: Paper, marks: Sequence[Marked]) -> str:
    sections = []
    for at, (scheme, marked) in enumerate(zip(paper.questions, marks, strict=True), start=1):
        comments = [
            Text(*found.summary().blocks)
            if found.status == "right"
            else Text(
                *found.summary().blocks, " The model answer is ", part.shown(part.answer), "."
            )
            for part, found in zip(scheme.parts, marked.parts, strict=True)
        ]
        sections.append(
            (f"Question {at}. {scheme.title}: {marked.score}/{marked.out_of}", Report(comments))
        )
    total = (
        f"Paper {paper.code}: {sum(x.score for x in marks)} out of {sum(x.out_of for x in marks)}."
    )
    opening = Report(f"For {addressed(paper.student, paper.name)}", total)
    return document(format, f"{key.title}: feedback", opening, sections)
