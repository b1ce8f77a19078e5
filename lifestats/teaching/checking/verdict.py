"""What a check finds: a verdict, with its counterexample and its hint."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import sympy

from lifestats.display.expressions import plain
from lifestats.display.report import Equation, Heading, Report, Text
from lifestats.display.result import Result, to_plain
from lifestats.display.words import OwnWords
from lifestats.symbolic.parser import Reading

Status = Literal["proved", "agrees", "wrong", "undecided"]
Slip = tuple[sympy.Expr, str, str]  # What a slip would give, its code, and its description.

_HEADINGS = {
    "proved": "Right: proved",
    "agrees": "Right: agrees numerically, though no proof was found",
    "wrong": "Wrong",
    "undecided": "Undecided",
}


class Hint(str):
    """A sentence that names a slip, with a `code` that stays the same from release to release."""

    code: str

    def __new__(cls, code: str, message: str) -> "Hint":
        hint = super().__new__(cls, message)
        hint.code = code
        return hint

    def __reduce__(self) -> tuple[Any, ...]:
        return Hint, (self.code, str(self))


@dataclass(frozen=True, eq=False)
class Counterexample(Mapping[str, sympy.Expr]):
    """A value for each name, and what the `answer` and the `expected` formula then come to."""

    point: tuple[tuple[str, sympy.Expr], ...]
    answer: sympy.Expr
    expected: sympy.Expr

    def __getitem__(self, name: str) -> sympy.Expr:
        return dict(self.point)[str(name)]

    def __iter__(self) -> Iterator[str]:
        return (name for name, _ in self.point)

    def __len__(self) -> int:
        return len(self.point)

    def __bool__(self) -> bool:
        return True  # Two unequal numbers are a counterexample with nothing to substitute.

    def sentence(self) -> Text:
        where = ", ".join(f"{name} = {plain(value)}" for name, value in self.point)
        # Enough digits to show the two apart.
        figures = (n for n in (6, 12, 24, 48) if str(self.answer.n(n)) != str(self.expected.n(n)))
        digits = next(figures, 6)
        answer, expected = (_shown(each, digits) for each in (self.answer, self.expected))
        opening = f"At {where} it gives" if where else "It comes to"
        return Text(f"{opening} {answer}, and should give {expected}.")


def _shown(value: sympy.Expr, digits: int) -> str:
    is_exact = value.is_Rational or value.is_infinite
    return plain(value) if is_exact else sympy.sstr(value.n(digits), full_prec=False)


@dataclass(frozen=True, repr=False, eq=False)
class Verdict(Result):
    """Whether an answer is right. It is true when `status` is ``"proved"`` or ``"agrees"``.

    `answer` and `expected` are the two formulas as they were read, `notes` tell which reading was
    taken where there was a choice, and `reason` says what the verdict rests on. In a chain, `step`
    is what the line does to the one before.
    """

    status: Status
    answer: sympy.Expr
    expected: sympy.Expr
    reason: str
    counterexample: Counterexample | None = None
    hint: Hint | None = None
    assumptions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    step: str | None = None
    approximate: bool = False

    def __bool__(self) -> bool:
        return self.status in ("proved", "agrees")

    @property
    def reading(self) -> str:
        """The answer as it was read, in plain text."""
        return plain(self.answer)

    def findings(self) -> Report:
        """The counterexample, the hint and the notes, as far as there are any."""
        return Report(
            self.counterexample.sentence() if self.counterexample else None,
            self.reason if self.status == "undecided" else None,
            f"Hint ({self.hint.code}): {self.hint}" if self.hint else None,
            [f"Note: {note}" for note in self.notes],
        )

    def summary(self) -> Report:
        return Report(
            Heading("An approximation" if self.approximate else _HEADINGS[self.status]),
            Text("The answer was read as"),
            Equation(self.answer),
            Text("and compared with"),
            Equation(self.expected),
            self.findings(),
            OwnWords(f"Assumed: {'; '.join(self.assumptions)}.") if self.assumptions else None,
        )

    def explain(self) -> Report:
        return Report(self.summary(), None if self.status == "undecided" else self.reason)

    def to_dict(self) -> dict[str, Any]:
        found = super().to_dict() | {"hint_code": self.hint.code if self.hint else None}
        if example := self.counterexample:
            values = {"at": example, "answer": example.answer, "expected": example.expected}
            found["counterexample"] = to_plain(values)
        return found


@dataclass(frozen=True, repr=False, eq=False)
class Chain(Result):
    """A verdict for each line of some working. It is true when every line is right.

    An approximation counts as right if a case was found in which it is close.
    """

    verdicts: tuple[Verdict, ...]
    readings: tuple[Reading, ...] = field(repr=False)

    @property
    def errors(self) -> tuple[int, ...]:
        """The indices of the wrong lines, from 0."""
        return tuple(i for i, verdict in enumerate(self.verdicts) if verdict.status == "wrong")

    @property
    def first_error(self) -> int | None:
        """The index of the first wrong line, from 0, or None."""
        return next(iter(self.errors), None)

    def __bool__(self) -> bool:
        return all(v or (v.hint and v.hint.code == "approximation") for v in self.verdicts)

    def _heading(self) -> str:
        if self.first_error is not None:
            return f"The first slip is in line {self.first_error + 1}"
        return "Every line follows" if self else "No slip was found, but not every line was decided"

    def _line(self, index: int) -> Report:
        verdict, reading = self.verdicts[index], self.readings[index]
        word: str = (
            "an approximation"
            if verdict.approximate and verdict.status != "wrong"
            else verdict.status
        )
        if verdict.step == "given" and verdict.answer == verdict.expected:
            word = "given"
        elif verdict.step not in ("given", "follows"):
            word += f" ({verdict.step})"
        if (
            verdict
            and word != "given"
            and self.first_error is not None
            and index > self.first_error
        ):
            word += ", from the line before"
        is_wrong = verdict.status == "wrong"
        return Report(
            f"Line {index + 1}: {word}",
            Equation(*reading.sides, approximate=reading.signs[1:2] == ("≈",)),
            Text("It should equal ", verdict.expected, ".") if is_wrong else None,
            verdict.findings(),
        )

    def summary(self) -> Report:
        return Report(Heading(self._heading()), map(self._line, range(len(self.verdicts))))

    def explain(self) -> Report:
        assumed = (
            f"Line {number} assumes: {'; '.join(verdict.assumptions)}."
            for number, verdict in enumerate(self.verdicts, start=1)
            if verdict.assumptions
        )
        return Report(self.summary(), Heading("Assumptions"), " ".join(assumed) or "None.")

    def to_dict(self) -> dict[str, Any]:
        return {"first_error": self.first_error, **super().to_dict()}
