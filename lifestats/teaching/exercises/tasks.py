"""One question, drawn from a topic by a seed."""

import re
import secrets
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import combinations
from numbers import Integral
from typing import Any

from lifestats.display.numbers import counted
from lifestats.display.report import Heading, Report, Text
from lifestats.display.result import Result, to_plain
from lifestats.errors import DataWarning, FitError, InputError
from lifestats.teaching.exercises.draws import Draws
from lifestats.teaching.exercises.finding import Topic, fault_in, find_topic
from lifestats.teaching.exercises.marking import mark
from lifestats.teaching.exercises.marks import Marked
from lifestats.teaching.exercises.parts import Part
from lifestats.teaching.exercises.solutions import solution
from lifestats.teaching.exercises.writing import Asked, Degenerate, Question

MOST_DRAWS, _MOST_DIGITS = 300, 4000


@dataclass(frozen=True, repr=False, eq=False)
class Exercise(Result):
    """A `question`, its worked `solution`, its model `answers`, and the means to `mark` others."""

    topic: str
    seed: int
    title: str
    question: Report
    parts: tuple[Part, ...] = field(repr=False)
    solve: Callable[[], Report] = field(repr=False)

    @cached_property
    def solution(self) -> Report:
        """Each part's answer and its common mistakes, with the working."""
        return self.solve()

    @property
    def answers(self) -> dict[str, Any]:
        """Each part's label, with its number, its expression or its option's letter."""
        return {part.label: part.value(part.answer) for part in self.parts}

    @property
    def out_of(self) -> int:
        """The marks on offer."""
        return sum(part.marks for part in self.parts)

    def mark(self, answers: Mapping[str, Any]) -> Marked:
        """Mark answers, as text or as values, by their parts' labels. Any may be left out."""
        return mark(self.parts, answers)

    def _heading(self) -> Heading:
        return Heading(f"{self.title} (seed {self.seed}, {counted(self.out_of, 'mark')})")

    def summary(self) -> Report:
        return Report(self._heading(), self.question)

    def explain(self) -> Report:
        return Report(self.summary(), Heading("Solution"), self.solution)

    def to_dict(self) -> dict[str, Any]:
        parts = [
            {"label": each.label, "kind": each.kind, "marks": each.marks} for each in self.parts
        ]
        return {**super().to_dict(), "parts": parts}

    def __reduce__(self) -> tuple[Any, ...]:
        solved = partial(Report, self.solution)
        return Exercise, (self.topic, self.seed, self.title, self.question, self.parts, solved)


@dataclass(frozen=True, repr=False, eq=False)
class Solved(Result):
    """An exercise whose every form, JSON too, includes the solution."""

    task: Exercise

    def summary(self) -> Report:
        return self.task.explain()

    def to_dict(self) -> dict[str, Any]:
        task = self.task
        return task.to_dict() | to_plain({"answers": task.answers, "solution": task.solution})


def exercise(topic: Any, *, seed: int | None = None) -> Exercise:
    """An exam-style question. A seed gives the same one on any machine; with none, it is new.

    `topic` is one of `exercise_topics`, the path of a topic's Python file, or its function.

    >>> task = exercise("kaplan-meier", seed=7)
    >>> task.mark(task.answers).score == task.out_of
    True
    """
    found = find_topic(topic)
    seed = secrets.randbelow(10**6) if seed is None else whole_seed(seed)
    reasons: Counter[str] = Counter()
    for attempt in range(MOST_DRAWS):
        try:
            return _drawn(found, seed, Question(Draws(found.name, seed, attempt)))
        except (Degenerate, FitError, DataWarning) as poor:
            reasons[str(poor)] += 1
        except Exception as error:
            raise _fault(found, error) from error
    raise InputError(
        f"The topic {found.name} made no usable question in {MOST_DRAWS} draws, most often "
        f"because {reasons.most_common(1)[0][0].rstrip('.')}. Change what it draws or asks."
    )


def whole_seed(seed: Any) -> int:
    if isinstance(seed, bool) or not isinstance(seed, Integral):
        raise InputError(f"The seed is {seed!r}. Give a whole number, such as 7.")
    if abs(int(seed)) >= 10**_MOST_DIGITS:
        raise InputError(f"The seed has over {_MOST_DIGITS} digits. Give a shorter one.")
    return int(seed)


def _fault(topic: Topic, error: Exception) -> InputError:
    code = getattr(topic.write, "__code__", None)
    return fault_in(code.co_filename if code else topic.name, error)


def _drawn(topic: Topic, seed: int, draft: Question) -> Exercise:
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        topic.write(draft)
    if not draft._asked:
        raise InputError("The topic asks nothing. Call q.number, q.formula or q.choice.")
    parts = tuple(each.part for each in draft._asked)
    question = Report(_posed(item) if isinstance(item, Asked) else item for item in draft._items)
    figures = [float(each) for each in re.findall(r"\d+\.\d+|\d{3,}", question.render())]
    for part in parts:
        if part.kind == "number":
            _require_telling(part, figures, draft)
    solve = partial(_solution, topic, draft._asked, draft._working)
    return Exercise(topic.name, seed, topic.title, question, parts, solve)


def _require_telling(part: Part, figures: Sequence[float], draft: Question) -> None:
    """An answer must tell a right method from each wrong one, and not stand in the question."""
    precision = part.precision
    right = [("the answer", each) for each in (part.answer, *part.also)]
    named = [*right, *((f"the mistake {each.code}", each.answer) for each in part.mistakes)]
    for (name, one), (other_name, other) in combinations(named, 2):
        confused = name != other_name and any(
            precision.accepts(spelling, target)
            for value, target in ((one, other), (other, one))
            for spelling in (value, float(precision.shown(value)))
        )
        draft.require(not confused, f"{name} and {other_name} agree in ({part.label})")
    if not precision.is_exact:
        is_shown = any(precision.accepts(each, abs(part.answer)) for each in figures)
        draft.require(not is_shown, f"the answer to ({part.label}) stands in the question")
        draft.require(not precision.accepts(0, part.answer), f"({part.label}) rounds to zero")


def _posed(asked: Asked) -> Report:
    part = asked.part
    options = zip(part.option_letters, asked.options, strict=True)
    return Report(
        Text(f"({part.label}) ", asked.prompt, f" ({counted(part.marks, 'mark')})"),
        (Text(f"{letter}. ", option) for letter, option in options),
    )


def _solution(topic: Topic, asked: Sequence[Asked], working: list[Any]) -> Report:
    try:
        return solution(asked, working)
    except Exception as error:
        raise _fault(topic, error) from error
