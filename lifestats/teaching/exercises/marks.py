"""What marking finds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from lifestats.display.report import Heading, Report, Text
from lifestats.display.result import Result
from lifestats.errors import no_such_key

Status = Literal["right", "follow-through", "mistake", "wrong", "blank", "unreadable", "undecided"]


@dataclass(frozen=True, repr=False, eq=False)
class PartMark(Result):
    """The mark for one part. `mistake` is the code of a known slip, if one was recognised."""

    label: str
    given: str
    status: Status
    score: int
    out_of: int
    message: str
    mistake: str | None = None

    def summary(self) -> Report:
        quoted = self.given if len(self.given) <= 200 else self.given[:200] + "..."
        answer = f'You gave "{quoted}". ' if quoted else ""
        return Report(Text(f"({self.label}) {self.score}/{self.out_of}. {answer}{self.message}"))


@dataclass(frozen=True, repr=False, eq=False)
class Marked(Result):
    """The marks for one question. ``marked["a"]`` is one part's, with its `status`."""

    score: int
    out_of: int
    parts: tuple[PartMark, ...]

    def __getitem__(self, label: str) -> PartMark:
        parts = {part.label: part for part in self.parts}
        if not isinstance(label, str) or label not in parts:
            raise no_such_key("part", label, parts)
        return parts[label]

    @property
    def feedback(self) -> Mapping[str, str]:
        """What there is to say of each part, by its label."""
        return {part.label: part.message for part in self.parts}

    @property
    def flagged(self) -> tuple[str, ...]:
        """The parts that a person should look at."""
        return tuple(
            each.label for each in self.parts if each.status in ("undecided", "unreadable")
        )

    def summary(self) -> Report:
        return Report(
            Heading(f"{self.score} out of {self.out_of}"), (p.summary() for p in self.parts)
        )
