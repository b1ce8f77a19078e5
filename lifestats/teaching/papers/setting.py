"""Setting an exam: a paper for each student, with solutions, an answer sheet and a key."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from lifestats.data.options import checks_types
from lifestats.data.validation import choice
from lifestats.display.latex_text import OTHER_SCRIPT
from lifestats.display.numbers import counted
from lifestats.display.report import Report, Table
from lifestats.display.result import Result
from lifestats.errors import InputError, warn
from lifestats.teaching.exercises.audit import faults_of
from lifestats.teaching.exercises.draws import Draws
from lifestats.teaching.exercises.finding import Topic, exercise_topics, find_topic
from lifestats.teaching.exercises.tasks import Exercise, exercise, whole_seed
from lifestats.teaching.papers.documents import SUFFIXES, addressed, document, notebook
from lifestats.teaching.papers.folders import all_or_nothing, as_path, present
from lifestats.teaching.papers.keys import KEY_FILE, Key, Paper, Scheme
from lifestats.teaching.papers.progress import progress
from lifestats.teaching.papers.sheets import blank_sheet
from lifestats.teaching.papers.students import Student, class_list, file_stems, recognisable
from lifestats.teaching.papers.tables import as_csv, as_workbook

MOST_QUESTIONS = 50
_MOST_REDRAWS, _MOST_NAMED = 10, 5
_CONTENTS = {
    "questions": "the papers, to hand out",
    "notebooks": "for practice only: each holds its own answers",
    "solutions": "the worked solutions",
    "answers.xlsx": "the sheet to fill in",
    "answers.csv": "the same sheet",
    KEY_FILE: "all that marking needs: keep it safe",
}
# Without vowels or digits, a code is never a word, a number or a date.
_CODE_LETTERS = "BCDFGHJKLMNPQRSTVWXZ"
_INSTRUCTIONS = (
    "A number may be given as a decimal, a fraction or a percentage, and a choice as its letter. A "
    "part that is worked correctly from an earlier wrong answer can earn method marks."
)


@dataclass(frozen=True, repr=False, eq=False)
class Exam(Result):
    """Where an exam was written, for whom, and what its folder holds."""

    folder: Path
    students: tuple[str, ...]
    topics: tuple[str, ...]
    contents: tuple[str, ...]
    notes: tuple[str, ...] = ()

    def summary(self) -> Report:
        papers = counted(len(self.students) or 1, "paper")
        return Report(
            f"{papers} of {counted(len(self.topics), 'question')}, in {self.folder}:",
            Table({"name": self.contents, "holds": [_CONTENTS[each] for each in self.contents]}),
            self.notes,
        )


@checks_types
def set_exam(
    topics: Any,
    out: str | os.PathLike[str],
    *,
    seed: int,
    students: Any = None,
    title: str = "Examination",
    formats: Sequence[str] | str = tuple(SUFFIXES),
    overwrite: bool = False,
    student_column: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> Exam:
    """Write an exam with a question from each topic into the folder `out`.

    `students` is a class list's file, or a list of names. Each one's variant depends only on the
    `seed` and on who they are, so a late addition to the class changes no one else's paper.
    """
    folder, seed, chosen = as_path(out, "folder to write"), whole_seed(seed), _topics(topics)
    formats = [choice(each, "format", SUFFIXES) for each in _listed(formats) or [""]]
    if not isinstance(title, str | Integral):
        raise InputError(f"The title is of type {type(title).__name__}. Give it as text.")
    reading: dict[str, Any] = {"column": student_column, "sheet": sheet, "encoding": encoding}
    people = [] if students is None else class_list(students, **reading)
    if not overwrite and (earlier := present(folder, list(_CONTENTS))):
        raise InputError(
            f"{folder} already has {', '.join(earlier)}. Choose another folder, or add --overwrite "
            "to replace the earlier exam, with any answers typed into its sheets."
        )
    stems = file_stems(each.identity for each in people) or ["paper"]
    sitters: Sequence[Student | None] = people if people else (None,)
    papers: list[Paper] = []
    seen: set[str] = set()
    foreign: set[str] = set()
    with all_or_nothing(folder, list(_CONTENTS)) as write:
        for student, stem in progress(list(zip(sitters, stems, strict=True)), "Setting"):
            tasks = _variant(chosen, seed, student, seen)
            if not papers:
                _audit(tasks, chosen)
            papers.append(_paper(student, tasks))
            for kind, format, text in _documents(str(title), papers[-1], tasks, formats):
                write(f"{kind}/{stem}.{SUFFIXES[format]}", text)
                if format == "latex" and OTHER_SCRIPT in text:
                    foreign.add(f"{stem}.tex")
        key = Key(str(title), tuple(papers))
        write("answers.csv", as_csv(blank_sheet(key)))
        write("answers.xlsx", as_workbook(blank_sheet(key), "Answers", for_typing=True))
        write(KEY_FILE, key.as_json() + "\n")
    if len(seen) < len(papers):
        warn(f"These topics gave only {len(seen)} different papers. Add a topic that varies more.")
    names = tuple(each.name for each in chosen)
    contents, notes = tuple(present(folder, list(_CONTENTS))), _on_scripts(foreign)
    if not isinstance(students, str | os.PathLike) and any(x is not None for x in reading.values()):
        notes += (
            "No class list was read from a file, so the options for reading one were unused.",
        )
    return Exam(folder, tuple(x.identity for x in people), names, contents, notes)


def _on_scripts(files: set[str]) -> tuple[str, ...]:
    listed = ", ".join(sorted(files)[:_MOST_NAMED]) + ", ..." * (len(files) > _MOST_NAMED)
    note = (
        f"Compile {listed} with lualatex or xelatex. With pdflatex, letters of other scripts may "
        "lose their accents, or be shown by their codes."
    )
    return (note,) if files else ()


def _listed(given: Any) -> list[Any]:
    if isinstance(given, str):
        return [each.strip() for each in given.split(",") if each.strip()]
    return list(islice(given, MOST_QUESTIONS + 1)) if np.iterable(given) else [given]


def _topics(given: Any) -> list[Topic]:
    if not 0 < len(listed := _listed(given)) <= MOST_QUESTIONS:
        raise InputError(
            f"Give from 1 to {MOST_QUESTIONS} topics. To see them, run: lifestats exercise"
        )
    return [find_topic(each) for each in listed]


def _variant(
    topics: Sequence[Topic], seed: int, student: Student | None, seen: set[str]
) -> list[Exercise]:
    """One student's questions, drawn again should they be the very same as someone else's."""
    who = recognisable(student.identity) if student else None
    for attempt in range(_MOST_REDRAWS):
        tasks: list[Exercise] = []
        for topic in topics:
            repeat = sum(each.topic == topic.name for each in tasks)
            own = Draws(seed, who, topic.name, repeat, attempt).integer(0, 10**12)
            tasks.append(exercise(topic, seed=own if student or repeat else seed))
        text = "".join(task.question.render() for task in tasks)
        if text not in seen:
            break
    seen.add(text)
    return tasks


def _audit(tasks: Sequence[Exercise], topics: Sequence[Topic]) -> None:
    """Our own topics have had their audit, but a lecturer's may not have."""
    for task, topic in zip(tasks, topics, strict=True):
        is_ours = topic.name in exercise_topics() and find_topic(topic.name) == topic
        if not is_ours and (fault := next(faults_of(task), None)):
            raise InputError(f"The topic {topic.name} has a fault: {fault}. Correct its file.")


def _paper(student: Student | None, tasks: Sequence[Exercise]) -> Paper:
    draw = Draws(*(task.question.render() for task in tasks))
    code = "".join(draw.choice(_CODE_LETTERS) for _ in range(6))
    schemes = tuple(Scheme(task.topic, task.seed, task.title, task.parts) for task in tasks)
    return Paper(
        student.identity if student else None, student.name if student else "", code, schemes
    )


def _documents(
    title: str, paper: Paper, tasks: Sequence[Exercise], formats: Sequence[str]
) -> Iterator[tuple[str, str, str]]:
    """Each file's folder, format and text."""
    whose = f"For {addressed(paper.student, paper.name)}" if paper.student else None
    total = (
        f"Paper {paper.code}. Answer every question: "
        f"{counted(sum(x.out_of for x in tasks), 'mark')} in all."
    )
    # A topic's title may name the method that the student is to choose, so only solutions have it.
    questions = [
        (f"Question {at} ({counted(task.out_of, 'mark')})", task.question)
        for at, task in enumerate(tasks, start=1)
    ]
    opening = Report(whose, total, _INSTRUCTIONS)
    for format in formats:
        if format == "notebook":
            yield "notebooks", format, notebook(paper, title, opening, questions)
            continue
        solutions = [
            (f"Question {at}. {task.title}", Report(task.question, task.solution))
            for at, task in enumerate(tasks, start=1)
        ]
        yield "questions", format, document(format, title, opening, questions)
        yield (
            "solutions",
            format,
            document(
                format, f"{title}: solutions", Report(whose, f"Paper {paper.code}."), solutions
            ),
        )
