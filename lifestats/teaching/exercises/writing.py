"""What a topic writes its question with."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from string import ascii_lowercase, ascii_uppercase
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from lifestats.data.validation import choice, count
from lifestats.display.numbers import as_given
from lifestats.display.report import Equation, Table, Text
from lifestats.errors import InputError, unknown
from lifestats.inference.distributions import critical_z
from lifestats.inference.theory_scales import limits_from_log_scale
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import exact
from lifestats.symbolic.parser import read
from lifestats.teaching.checking.setting import letters_in
from lifestats.teaching.exercises.draws import Draws
from lifestats.teaching.exercises.following import outcome
from lifestats.teaching.exercises.numbers import Precision
from lifestats.teaching.exercises.parts import Mistake, Part
from lifestats.teaching.exercises.storing import as_text, in_plain_words, ranges_of
from lifestats.teaching.exercises.wording import paragraph

Mistakes = Mapping[str, tuple[Any, str] | None]
_MOST_MARKS = 1000
_TAILS = (0.2, 0.1, 0.05, 0.025)


class Degenerate(Exception):
    """These draws make a poor question, so others are to be tried."""


@dataclass(frozen=True)
class Asked:
    """A part with its wording, its mistakes' `reasons`, and the working for its solution."""

    part: Part
    prompt: Text
    options: tuple[Text, ...]
    reasons: tuple[Text, ...]
    working: Any


class Question:
    """What a topic's ``write(q)`` is given: it draws numbers, tells a story and asks its parts.

    Words are text with mathematics between dollar signs, or a tuple of text and expressions.

    Each way of asking takes `marks`, and also:

    - `mistakes`: ``{"code": (the answer it leads to, "What went wrong.")}``;
    - `follows`: the answer in terms of what earlier parts returned, which earns `method_marks`
      (by default all but one, and at least one) when worked from the student's own answers;
    - `working`: a derivation, a result, a report or words, a function that gives one, or a list.
    """

    def __init__(self, draw: Draws) -> None:
        if not isinstance(draw, Draws):
            raise InputError("A Question is not made by hand. Give exercise a function write(q).")
        self.draw = draw
        self._items: list[Any] = []
        self._asked: list[Asked] = []
        self._working: list[Any] = []

    def require(self, condition: Any, reason: str = "a requirement failed") -> None:
        """Start again with fresh draws, unless the condition holds."""
        if not condition:
            raise Degenerate(reason)

    def say(self, *words: Any) -> None:
        """Add a paragraph."""
        self._items.append(paragraph(*words))

    def equation(self, *sides: Any) -> None:
        """Display ``a = b``, each side being an expression or its text."""
        shown: list[Any] = []
        for each in sides:
            parts = paragraph(f"${each.strip()}$").parts if isinstance(each, str) else (each,)
            if set(parts[1::2]) - {" = "}:
                raise InputError(f"{each!r} is not an equation. Put it in q.say, between $ signs.")
            shown += parts[::2]
        self._items.append(Equation(*shown))

    def table(self, columns: Mapping[Any, Iterable[Any]]) -> None:
        """Display columns under their headings. Numbers keep all their digits."""
        cells = {
            paragraph(heading): [as_given(x) if isinstance(x, float) else x for x in column]
            for heading, column in columns.items()
        }
        if len({len(column) for column in cells.values()}) > 1:
            raise InputError(
                "The table's columns differ in length. Give each a cell for every row."
            )
        self._items.append(Table(cells, longest=None))

    def normal_points(self) -> dict[float, float]:
        """Display a short table of the normal distribution, and return each tail's point."""
        points = {tail: _normal_point(tail, 4) for tail in _TAILS}
        self.table(
            {
                "upper tail": [f"{100 * tail:g}%" for tail in points],
                "normal point": [f"{point:.4f}" for point in points.values()],
            }
        )
        return points

    @staticmethod
    def listed(times: Iterable[float], events: Iterable[Any]) -> str:
        """Times as a textbook lists them, and as the estimators read them: ``4, 7, 8+``."""
        pairs = zip(times, events, strict=True)
        return ", ".join(as_given(time) + ("" if event else "+") for time, event in pairs)

    def solution(self, *working: Any) -> None:
        """Add working that serves the whole question, such as ``curve.explain``."""
        self._working += working

    def number(
        self,
        words: Any,
        answer: Any,
        *,
        marks: int = 2,
        decimals: int | None = None,
        figures: int | None = None,
        exact: bool = False,
        tolerance: float = 0.0,
        also: Sequence[Any] = (),
        unit: str = "",
        mistakes: Mistakes | None = None,
        follows: Any = None,
        method_marks: int | None = None,
        working: Any = None,
    ) -> sympy.Symbol:
        """Ask for a number, and return a symbol that stands for the student's answer.

        It is wanted to 3 `decimals`, unless others, `figures` or `exact` (for a count, or a time
        from the data) are given. `also` lists the answers of other conventions that are as good.
        """
        if (decimals is not None) + (figures is not None) + exact > 1:
            raise InputError("Give only one of decimals, figures and exact.")
        if decimals is None and figures is None and not exact:
            decimals = 3
        # A key holds plain numbers, and not NumPy's.
        decimals, figures = (None if x is None else operator.index(x) for x in (decimals, figures))
        precision = Precision(decimals, figures, float(tolerance))
        if not precision.is_usable:
            raise InputError("Give up to 15 decimals or figures, and a tolerance of 0 or more.")
        measure = f"in {unit}" if unit and not unit.startswith("per ") else unit
        wanted = ", ".join(filter(None, [measure, precision.words()]))
        part = Part(
            label=self._next_label(),
            kind="number",
            marks=marks,
            answer=self._stored(answer),
            precision=precision,
            unit=unit,
            also=tuple(map(self._stored, also)),
        )
        slips = self._mistakes(part, mistakes, self._stored)
        prompt = paragraph(words, f" Give your answer {wanted}." if wanted else "")
        self._add(replace(part, mistakes=slips), prompt, follows, method_marks, working)
        return sympy.Symbol(part.stand_in, real=True)

    def standard_error(
        self,
        words: Any,
        answer: Any,
        variance: Any,
        *,
        mistakes: Mistakes | None = None,
        **options: Any,
    ) -> sympy.Symbol:
        """Ask for a standard error, whose `variance` is written in terms of earlier answers.

        It is `number`, with the follow-through and the mistake of leaving out the root.
        """
        usual = {"variance-for-standard-error": (variance, "That is the variance: take its root.")}
        slips = {**usual, **(mistakes or {})}
        return self.number(words, answer, follows=sympy.sqrt(variance), mistakes=slips, **options)

    def limit(
        self,
        words: Any,
        answer: Any,
        estimate: Any,
        log_variance: Any = None,
        *,
        log_se: Any = None,
        side: str = "lower",
        mistakes: Mistakes | None = None,
        **options: Any,
    ) -> sympy.Symbol:
        """Ask for one limit of a 95% interval that is made on the log scale.

        It is `number`, following from the student's `estimate` and the variance or the standard
        error of its log, with the mistakes of a one-sided z and of leaving out the root.
        """
        if (log_variance is None) == (log_se is None):
            raise InputError("Give one of log_variance and log_se.")
        formula = limits_from_log_scale().up_to(choice(side, "side", ("lower", "upper")))
        both, one = _normal_point(0.025, 3), _normal_point(0.05, 3)
        reached = partial(formula.exact, theta=estimate)
        error = sympy.sqrt(log_variance) if log_se is None else log_se
        slip = f"A one-sided z of {one} was used, in place of {both}."
        slips: dict[str, Any] = {"one-sided-z": (reached(z=one, s=error), slip)}
        if log_se is None:
            slip = "The variance of the log was used in place of its standard error."
            slips["variance-for-standard-error"] = (reached(z=both, s=log_variance), slip)
        slips |= mistakes or {}
        follows = reached(z=both, s=error)
        return self.number(words, answer, follows=follows, mistakes=slips, **options)

    def formula(
        self,
        words: Any,
        answer: Any,
        *,
        marks: int = 2,
        up_to: str | None = None,
        parameters: Sequence[str] = (),
        assume: Mapping[str, str] | None = None,
        mistakes: Mistakes | None = None,
        follows: Any = None,
        method_marks: int | None = None,
        working: Any = None,
    ) -> Callable[..., sympy.Expr]:
        """Ask for a formula, and return a function that stands for the student's: ``f(d=1, n=7)``.

        `answer` is a derivation, which is then also the `working`, or an expression. `up_to`,
        `parameters` and `assume` (a mapping, as in ``{"d": "d < n"}``) go to `check`.
        """
        if len(parameters) and up_to is None:
            raise InputError('parameters has no use alone. Add up_to="constant" or "factor".')
        derived = isinstance(answer, Derivation)
        expression = read(answer.result if derived else answer).expression
        symbols = {each.name: each for each in letters_in(expression)}
        ranges = ranges_of(symbols, answer.domains if derived else {})
        part = Part(
            label=self._next_label(),
            kind="formula",
            marks=marks,
            answer=as_text(expression, symbols),
            letters=tuple(symbols),
            assume=tuple({**ranges, **(assume or {})}.items()),
            up_to=up_to,
            parameters=tuple(map(str, parameters)),
        )
        slips = self._mistakes(part, mistakes, lambda value: as_text(value, symbols))
        working = answer if working is None and derived else working
        self._add(replace(part, mistakes=slips), paragraph(words), follows, method_marks, working)

        def students(**values: Any) -> sympy.Expr:
            for name in values.keys() - symbols.keys():
                raise unknown("letter", name, symbols)
            arguments = (exact(values.get(name, each)) for name, each in symbols.items())
            return sympy.Function(part.stand_in)(*arguments)

        return students

    def choice(
        self,
        words: Any,
        answer: Any,
        options: Mapping[Any, str],
        *,
        marks: int = 1,
        follows: Mapping[Any, Any] | None = None,
        method_marks: int | None = None,
        working: Any = None,
    ) -> None:
        """Ask for one of some options, which are shuffled.

        `options` maps each wrong option to why it is wrong; `answer` may be among them or not.
        `follows` maps options to the conditions, such as ``z > 1.96``, on which each would be
        right.
        """
        order = self.draw.shuffled(dict.fromkeys([answer, *options]))
        if not 2 <= len(order) <= len(ascii_uppercase):
            raise InputError("A choice needs from 2 to 26 different options.")
        shown = tuple(map(paragraph, order))
        letters = dict(zip(order, ascii_uppercase, strict=False))
        part = Part(
            label=self._next_label(),
            kind="choice",
            marks=marks,
            answer=letters[answer],
            options=tuple(map(in_plain_words, shown)),
            mistakes=tuple(
                Mistake("misconception", options[each], letters[each])
                for each in order
                if each != answer
            ),
        )
        cases = [(order.index(each) + 1, when) for each, when in (follows or {}).items()]
        place = sympy.Piecewise(*cases, (0, True)) if cases else None
        self._add(part, paragraph(words), place, method_marks, working, shown)

    def _next_label(self) -> str:
        if len(self._asked) == len(ascii_lowercase):
            raise InputError("A question can have 26 parts at most. Split it in two.")
        return ascii_lowercase[len(self._asked)]

    def _stored(self, value: Any) -> float | int:
        """Twelve digits, since the last few of a float differ from machine to machine."""
        rounded = float(f"{float(value):.12g}")
        self.require(
            math.isfinite(rounded), f"({self._next_label()}) has an answer that is not finite"
        )
        return int(rounded) if rounded.is_integer() and abs(rounded) < 1e12 else rounded

    def _mistakes(
        self, part: Part, mistakes: Mistakes | None, store: Callable[[Any], Any]
    ) -> tuple[Mistake, ...]:
        found = []
        for code, mistake in (mistakes or {}).items():
            if mistake is None:
                continue
            if not (isinstance(mistake, tuple) and len(mistake) == 2):
                raise InputError(f'Write the mistake {code!r} as (its answer, "What went wrong.").')
            value, message = mistake
            atoms = value.atoms(sympy.Symbol, AppliedUndef) if hasattr(value, "atoms") else ()
            names, follows = {each.name for each in atoms}, None
            if used := [each.part for each in self._asked if each.part.stand_in in names]:
                # It is stored both as it follows from any answers, and as it comes from ours.
                follows, value = as_text(value, ()), outcome(value, part, used, {})
                self.require(value is not None, f"the mistake {code}, {follows}, has no value")
            found.append(Mistake(code, message, store(value), follows))
        return tuple(found)

    def _add(
        self,
        part: Part,
        prompt: Text,
        follows: Any,
        method_marks: int | None,
        working: Any,
        options: tuple[Text, ...] = (),
    ) -> None:
        count(part.marks, f"number of marks for ({part.label})", 1, most=_MOST_MARKS)
        part = replace(part, marks=int(part.marks))
        if follows is not None:
            earned = max(part.marks - 1, 1) if method_marks is None else method_marks
            if earned not in range(part.marks + 1):
                raise InputError(f"Give part ({part.label}) from 0 to {part.marks} method marks.")
            part = replace(part, follows=as_text(follows, part.letters), method_marks=int(earned))
        # A solution typesets the mathematics in a mistake's message, and a key spells it out.
        reasons = tuple(paragraph(each.message) for each in part.mistakes)
        spelt = (replace(each, message=in_plain_words(each.message)) for each in part.mistakes)
        part = replace(part, mistakes=tuple(spelt))
        self._asked.append(Asked(part, prompt, options, reasons, working))
        self._items.append(self._asked[-1])


def _normal_point(tail: float, places: int) -> float:
    return round(float(critical_z(1 - 2 * tail)), places)
