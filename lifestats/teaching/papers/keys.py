"""The key: every paper's marking scheme as JSON, which later releases must mark the same.

Names and meanings here are fixed for version 1. A change to either needs a new version, and the
old one must still be read.
"""

import base64
import json
import math
import re
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any

import lifestats
from lifestats.data.files import read_text
from lifestats.display.report import Report, Table
from lifestats.display.result import Result
from lifestats.errors import InputError, unknown
from lifestats.teaching.exercises.marking import mark
from lifestats.teaching.exercises.marks import Marked
from lifestats.teaching.exercises.numbers import Precision
from lifestats.teaching.exercises.parts import Mistake, Part

FORMAT, VERSION = "lifestats-exam-key", 1
KEY_FILE = "key.json"
_LARGEST_SEALED = 10_000_000
_FIELDS = {
    "number": ("precision", "unit", "also"),
    "formula": ("letters", "assume", "up_to", "parameters"),
    "choice": ("options",),
}


@dataclass(frozen=True)
class Scheme:
    """How one question is marked. Its `topic` and `seed` are a record, and marking uses neither."""

    topic: str
    seed: int | None
    title: str
    parts: tuple[Part, ...]


@dataclass(frozen=True, repr=False, eq=False)
class Paper(Result):
    """One variant. `student` is None where the whole class sits it; `code` is printed on it."""

    student: str | None
    name: str
    code: str
    questions: tuple[Scheme, ...] = field(repr=False)

    def mark(self, question: int, answers: Mapping[str, Any]) -> Marked:
        """Mark the answers to one question. The first is question 1."""
        numbered = dict(enumerate(self.questions, start=1))
        if not isinstance(question, Real) or question not in numbered:
            raise unknown("question", question, numbered)
        return mark(numbered[question].parts, answers)

    def summary(self) -> Report:
        columns = {
            "question": range(1, len(self.questions) + 1),
            "about": [each.title for each in self.questions],
            "marks": [sum(part.marks for part in each.parts) for each in self.questions],
        }
        return Report(f"Paper {self.code}", Table(columns, longest=None))


@dataclass(frozen=True)
class Key:
    title: str
    papers: tuple[Paper, ...]

    @cached_property
    def columns(self) -> list[tuple[int, str]]:
        """Every question's number and part's label that is on any paper."""
        return sorted(
            {
                (number, part.label)
                for paper in self.papers
                for number, scheme in enumerate(paper.questions, start=1)
                for part in scheme.parts
            }
        )

    def as_json(self) -> str:
        papers = [
            {"student": paper.student, "name": paper.name, "code": paper.code}
            | {"questions": [_scheme_as_data(each) for each in paper.questions]}
            for paper in self.papers
        ]
        head = {"format": FORMAT, "version": VERSION, "written_by": lifestats.__version__}
        return json.dumps(head | {"title": self.title, "papers": papers}, indent=1, allow_nan=False)


def _scheme_as_data(scheme: Scheme) -> dict[str, Any]:
    parts = []
    for part in scheme.parts:
        data = asdict(part) | {"assume": dict(part.assume)}
        shared = ("label", "kind", "marks", "answer", "mistakes", "follows", "method_marks")
        parts.append({name: data[name] for name in (*shared, *_FIELDS[part.kind])})
    return {"topic": scheme.topic, "seed": scheme.seed, "title": scheme.title, "parts": parts}


def read_key(place: Path) -> Key:
    """The key in an exam's folder, or at that path itself."""
    path = place / KEY_FILE if place.is_dir() else place
    if not path.is_file() or path.suffix.lower() in (".xlsx", ".csv"):
        raise InputError(
            f"There is no key at {path}. Give first the folder that lifestats exam wrote."
        )
    return _from_json(read_text(path), str(path))


def _from_json(text: str, name: str) -> Key:
    try:
        data = json.loads(text)
        _require(isinstance(data, dict) and data.get("format") == FORMAT, "it is some other file")
        if data["version"] == VERSION:
            papers = tuple(map(_paper, data["papers"]))
            _require(papers, "it has no papers")
            return Key(_text(data["title"]), papers)
    except (
        ValueError,
        TypeError,
        KeyError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"{name} is damaged, or is not an exam's key ({cause}). Use a copy of it, or set the "
            "exam again with the same seed and class list."
        ) from None
    raise InputError(
        f"{name} is in format version {data['version']}, and this release reads version {VERSION}. "
        "Upgrade lifestats."
    )


def _require(condition: Any, cause: str) -> None:
    if not condition:
        raise ValueError(cause)


def _text(value: Any) -> str:
    _require(isinstance(value, str), f"{value!r} should be text")
    return value


def _paper(data: Any) -> Paper:
    questions = tuple(
        Scheme(each["topic"], each["seed"], _text(each["title"]), tuple(map(_part, each["parts"])))
        for each in data["questions"]
    )
    student = None if data["student"] is None else _text(data["student"])
    return Paper(student, _text(data["name"]), _text(data["code"]), questions)


def _part(data: Any) -> Part:
    """One part, checked now so that a slip in editing the key is never blamed on a student."""
    fields: dict[str, Any] = {
        name: tuple(x) if isinstance(x, list) else x for name, x in data.items()
    }
    fields["mistakes"] = tuple(Mistake(**each) for each in data["mistakes"])
    fields["precision"] = Precision(**data.get("precision", {}))
    fields["assume"] = tuple(data.get("assume", {}).items())
    part = Part(**fields)
    _require(
        part.kind in _FIELDS and re.fullmatch("[a-z]", part.label), "a part is of no known kind"
    )
    _require(
        isinstance(part.marks, int) and part.method_marks in range(part.marks + 1),
        f"the marks for ({part.label}) are not whole, or fewer than its method marks",
    )
    _require(part.precision.is_usable, f"({part.label}) has no usable precision")
    for answer in (part.answer, *part.also, *(each.answer for each in part.mistakes)):
        if part.kind == "formula":
            part.value(_text(answer))
        else:
            is_usable = (
                math.isfinite(answer) if part.kind == "number" else answer in part.option_letters
            )
            _require(is_usable, f"{answer!r} is no answer to ({part.label})")
    follows = [part.follows or "", *(each.follows or "" for each in part.mistakes)]
    for each in (part.unit, *part.options, *follows):
        _text(each)
    return part


def sealed(paper: Paper) -> str:
    """One paper's key as text that cannot be read at a glance. It is no secret."""
    return base64.b64encode(zlib.compress(Key("", (paper,)).as_json().encode())).decode()


def open_paper(text: str) -> Paper:
    """The marking scheme that an exam's notebook carries: ``paper.mark(1, {"a": "3/4"})``."""
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(text), _LARGEST_SEALED).decode()
    except (ValueError, TypeError, zlib.error):
        data = ""
    return _from_json(data, "The notebook's marking scheme").papers[0]
