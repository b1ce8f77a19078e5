"""Marking answers against a question's parts.

Each answer is tried as the right one, then as following from the student's own earlier answers,
then as each known mistake.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from itertools import combinations
from typing import Any

import pandas as pd
import sympy

from lifestats.data.files.spellings import trimmed
from lifestats.data.formulas import folded
from lifestats.display.expressions import plain
from lifestats.errors import InputError, unknown
from lifestats.teaching.exercises.following import sources, work_through
from lifestats.teaching.exercises.kinds import READERS
from lifestats.teaching.exercises.marks import Marked, PartMark, Status
from lifestats.teaching.exercises.parts import Part

LONGEST_ANSWER = 2_000
_MOST_CARRIED = 4
_WIDEST_SPREAD = 0.05


@dataclass(frozen=True)
class Spoilt:
    """An answer that was damaged on its way to us, and the reason for thinking so."""

    text: str
    reason: str


def mark(parts: Sequence[Part], answers: Mapping[str, Any]) -> Marked:
    """Mark the answers, which are text or values under the parts' labels."""
    by_label = {part.label: part for part in parts}
    if not hasattr(answers, "items"):
        raise InputError('Give the answers by part, as in {"a": "15/28", "b": 0.2}.')
    given: dict[str, Any] = {}
    for name, answer in answers.items():
        label = folded(name)
        if label not in by_label:
            raise unknown("part", name, by_label)
        if label in given:
            raise InputError(f"Part ({label}) is answered twice. Give it one answer.")
        given[label] = answer
    script = _Script(by_label)
    marks = tuple(script.mark(part, given.get(part.label)) for part in parts)
    return Marked(sum(each.score for each in marks), sum(part.marks for part in parts), marks)


def _as_text(answer: Any) -> str:
    if isinstance(answer, Spoilt):
        return answer.text
    if isinstance(answer, sympy.Basic):
        return plain(
            answer.xreplace({x: sympy.Rational(str(x)) for x in answer.atoms(sympy.Float)})
        )
    if pd.api.types.is_scalar(answer) and pd.isna(answer):
        return ""
    if isinstance(answer, int) and answer.bit_length() > 4 * LONGEST_ANSWER:
        return f"{Decimal(answer):f}"  # So long a number has no str.
    return trimmed(str(answer))


def _read(part: Part, answer: Any, text: str) -> Any:
    if isinstance(answer, Spoilt):
        raise InputError(answer.reason)
    if len(text) > LONGEST_ANSWER:
        raise InputError(f"It is longer than {LONGEST_ANSWER:,} characters. Give the result only.")
    # A spreadsheet's user may open with either of these.
    return READERS[part.kind](part, text.lstrip("'=") or text)


def _in_one_line(error: InputError) -> str:
    """The grammar quotes the text with a mark under it, which a paragraph cannot show."""
    lines = (line for line in str(error).splitlines() if not line.startswith(" "))
    return " ".join(re.sub(":$", ".", line) for line in lines)


class _Script:
    """One student's answers to one question, as far as they have been marked."""

    def __init__(self, parts: Mapping[str, Part]) -> None:
        self.parts = parts
        self.right: dict[str, Any] = {}
        self.wrong: dict[str, Any] = {}

    def mark(self, part: Part, answer: Any) -> PartMark:
        text = _as_text(answer)
        outcome = partial(PartMark, part.label, text, out_of=part.marks)
        if not text:
            return outcome("blank", 0, message="No answer.")
        try:
            reading = _read(part, answer, text)
            status, score, message, code = self._judge(part, reading)
        except InputError as error:
            message = f"This could not be read. {_in_one_line(error)}"
            return outcome("unreadable", 0, message=message)
        except Exception as error:  # No one answer may cost a whole class its marks.
            message = f"A person needs to mark this. The check failed ({type(error).__name__})."
            return outcome("undecided", 0, message=message)
        (self.right if status == "right" else self.wrong)[part.label] = reading.value
        return outcome(status, score, message=message.strip(), mistake=code)

    def _judge(self, part: Part, reading: Any) -> tuple[Status, int, str, str | None]:
        is_right = reading.verdict()
        if is_right:
            return "right", part.marks, "Right.", None
        carried = self._carried(part.follows, part, reading)
        if carried == ():
            return "right", part.marks, "Right, working from your rounded answers.", None
        if carried:
            where = " and ".join(f"({label})" for label in carried)
            words = (
                f"This follows correctly from your answer to {where}, and earns the method marks."
            )
            return "follow-through", part.method_marks, words, None
        for slip in part.mistakes:
            is_made = reading.matches(part.value(slip.answer))
            if is_made or self._carried(slip.follows, part, reading) is not None:
                return "mistake", 0, f"Not right. {slip.message}", slip.code
        if is_right is None:
            return "undecided", 0, f"A person needs to mark this. {reading.remark()}", None
        return "wrong", 0, f"Not right. {reading.remark()}", None

    def _carried(self, follows: str | None, part: Part, reading: Any) -> tuple[str, ...] | None:
        """The fewest wrong answers from which this one follows; None if it follows from none."""
        used = sources(follows, self.parts)
        wrong = [label for label in used if label in self.wrong]
        # A formula that was right would only lead back to the model answer.
        rounded = part.kind == "number" and any(
            label in self.right and self.parts[label].kind == "number" for label in used
        )
        for count in range(0 if rounded else 1, min(len(wrong), _MOST_CARRIED) + 1):
            for labels in combinations(wrong, count):
                if self._leads_to(str(follows), part, reading, labels):
                    return labels
        return None

    def _leads_to(self, follows: str, part: Part, reading: Any, labels: Sequence[str]) -> bool:
        given = self.right | {label: self.wrong[label] for label in labels}
        target = work_through(follows, part, self.parts, given)
        if target is None or target == 0:  # Zero follows from zero whatever the method.
            return False
        if reading.matches(target):
            return True
        if part.kind != "number":
            return False
        # The calculator may have held more digits of a wrong answer than were written down.
        spread = 0.0
        for label in labels:
            if self.parts[label].kind == "number":
                moved = given[label] + self.parts[label].precision.half_unit(given[label])
                other = work_through(follows, part, self.parts, given | {label: moved})
                spread += 0.0 if other is None else abs(other - target)
        allowed = min(spread, _WIDEST_SPREAD * abs(target)) + part.precision.half_unit(target)
        return abs(reading.value - target) <= allowed
