"""The search for a counterexample, in as many digits as it takes to be sure of one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from lifestats.display.expressions import plain
from lifestats.symbolic import precise
from lifestats.symbolic.budget import attempt, attempt_sympy
from lifestats.symbolic.building import MOST_DIGITS
from lifestats.teaching.checking.points import Point, near_corners, points
from lifestats.teaching.checking.setting import Setting, functions_in, letters_in
from lifestats.teaching.checking.verdict import Counterexample

_CALLS = 1_200_000
_TRIES = 240
_ENOUGH, _ENOUGH_INTEGRALS, _FEWEST = 24, 4, 3


def _example(name: str, rank: int, rising: bool, x: sympy.Expr, setting: Setting) -> sympy.Expr:
    """A simple function to stand for an unspecified one, true to any value assumed for it."""

    def shape(u: sympy.Expr) -> sympy.Expr:
        if rising:
            return rank + 2 + u + (rank + 1) * u**2
        return (rank + 2 + u**2) * sympy.exp(-(rank + 1) * u)

    for left, right in setting.equalities:
        if not left.is_Symbol and left.name == name and left.args[0].is_Rational:
            there = shape(left.args[0])
            return shape(x) * right / there if right else shape(x) - there
    return shape(x)


def made_concrete(
    expressions: Sequence[sympy.Expr], names: Sequence[str], rising: bool, setting: Setting
) -> list[sympy.Expr]:
    """The expressions with an example for each unspecified function, ready to be evaluated."""

    def example(call: AppliedUndef) -> sympy.Expr:
        x = sympy.Add(*(each / (i + 1) for i, each in enumerate(call.args)))
        return _example(call.name, names.index(call.name), rising, x, setting)

    return [
        with_slopes(each.replace(lambda node: isinstance(node, AppliedUndef), example))
        for each in expressions
    ]


def with_slopes(expression: sympy.Expr) -> sympy.Expr:
    """The expression with its derivatives worked out, where that is easy."""

    def slope(node: sympy.Derivative) -> sympy.Expr:
        is_easy = not node.has(sympy.uppergamma, sympy.lowergamma, sympy.Product, sympy.Abs)
        is_easy &= all(each.is_Symbol for each in node.variables)
        found = attempt_sympy(lambda: node.doit(deep=False), 100_000) if is_easy else None
        return node if found is None else found

    return expression.replace(lambda node: isinstance(node, sympy.Derivative), slope)


def _gap(one: Any, other: Any) -> Any:
    # Outside an evaluation the context has few digits, but an exact difference could be endless.
    return precise.context().fsub(one, other, dps=2 * MOST_DIGITS)


class Pair:
    """Two concrete expressions, to be compared at points."""

    def __init__(self, answer: sympy.Expr, expected: sympy.Expr, setting: Setting) -> None:
        self.sides, self.setting = (answer, expected), setting
        both = sympy.Tuple(answer, expected)
        is_endless = any(each.has(sympy.oo) for each in both.atoms(sympy.Sum))
        self.is_slow = is_endless or both.has(sympy.Integral, sympy.Limit)
        self.has_roots = all(
            any(not p.exp.is_integer for p in s.atoms(sympy.Pow)) for s in self.sides
        )
        is_arithmetic = not both.has(sympy.Function) and all(
            p.exp.is_Integer for p in both.atoms(sympy.Pow)
        )
        most = MOST_DIGITS if is_arithmetic else 400
        longest = max((max(abs(n.p), n.q) for n in both.atoms(sympy.Rational)), default=1)
        self.digits = 18 if self.is_slow else 50 + min(int(math.log10(longest)), most)
        self.floor = 1e-10 if self.is_slow else precise.context().mpf(10) ** (8 - self.digits)

    @classmethod
    def of(
        cls,
        answer: sympy.Expr,
        expected: sympy.Expr,
        names: Sequence[str],
        rising: bool,
        setting: Setting,
    ) -> "Pair":
        """The pair, with an example for each of the functions named."""
        answer, expected = made_concrete((answer, expected), names, rising, setting)
        return cls(answer, expected, setting)

    def values(self, point: Point, digits: int) -> list[Any]:
        return [precise.evaluate(side, point, digits, blur=True) for side in self.sides]

    def is_allowed(self, point: Point) -> bool:
        return all(
            precise.evaluate(smaller, point, 30) < precise.evaluate(larger, point, 30)
            for smaller, larger in self.setting.orders
        )

    def differs(self, point: Point) -> bool | None:
        """Whether they differ at the point, or None if the point cannot tell."""
        try:
            return self._differs(point) if self.is_allowed(point) else None
        except precise.NoValue:
            return None

    def is_far_apart(self, point: Point) -> bool:
        """Whether they seem to differ widely there, without the digits that would confirm it."""
        try:
            one, other = self.values(point, self.digits)
        except precise.NoValue:
            return False
        return abs(one - other) > max(1e-3, self.setting.tolerance) * max(
            abs(one), abs(other), 1e-9
        )

    def _differs(self, point: Point) -> bool | None:
        mp = precise.context()
        one, other = self.values(point, self.digits)
        if mp.isinf(one) or mp.isinf(other):
            # An infinity that was not written down is a pole or an overflow.
            is_meant = all(
                mp.isfinite(value) or side.has(sympy.oo, -sympy.oo)
                for value, side in zip((one, other), self.sides, strict=True)
            )
            return one != other if is_meant else None
        gap, size = _gap(one, other), max(abs(one), abs(other))
        if abs(gap) <= max(self.floor, self.setting.tolerance) * size:
            # Where a root stops being real, as sqrt(p - 1) and sqrt(1 - p) do at 1, both are 0.
            return None if not size and self.has_roots else False
        # A real gap stays as it is when there are more digits; rounding error does not.
        finer = _gap(*self.values(point, self.digits + (8 if self.is_slow else 40)))
        change = abs(_gap(finer, gap))
        if self.is_slow:
            return True if change < 1e-6 * abs(gap) else False if abs(gap) < 1e-9 else None
        if not change < 1e-4 * abs(gap):
            return False if abs(finer) < 1e-20 * abs(gap) else None
        # The log of a lost value changes little, but goes on changing.
        finest = _gap(*self.values(point, self.digits + 80))
        is_settled = abs(_gap(finest, finer)) <= 1e-20 * change + 1e-30 * self.floor * size
        return True if is_settled else None

    def is_natural(self, point: Point) -> bool:
        """Whether differences such as n - d and 1 - p are positive, as a reader expects."""
        differences = (
            each
            for each in self.sides[1].atoms(sympy.Add)
            if len(each.args) == 2 and all((-a).is_Atom or a.is_Atom for a in each.args)
        )
        try:
            return all(precise.evaluate(each, point, 15) > 0 for each in differences)
        except precise.NoValue:
            return True


@dataclass
class Search:
    """What the search saw. It is filled in as it goes, so an exhausted budget loses nothing."""

    agreeing: int = 0
    needed: int = _FEWEST
    counterexample: Counterexample | None = None
    witnesses: list[Point] = field(default_factory=list)
    rising: bool = False

    @property
    def is_convincing(self) -> bool:
        return self.agreeing >= self.needed


def search(answer: sympy.Expr, expected: sympy.Expr, setting: Setting) -> Search:
    """Compare the two at points, until they differ or enough have agreed."""
    found, names = Search(), functions_in(answer, expected)

    def look(rising: bool) -> None:
        pair = Pair.of(answer, expected, names, rising, setting)
        if not (letters_in(answer, expected) or sympy.Tuple(*pair.sides).has(sympy.Indexed)):
            found.needed = 1
        enough = found.agreeing + (_ENOUGH_INTEGRALS if pair.is_slow else _ENOUGH)
        remaining = points((answer, expected), setting, 24 if pair.is_slow else _TRIES)
        for point in _with_corners(pair, remaining, lambda: found.agreeing >= enough):
            differs = pair.differs(point)
            found.agreeing += differs is False
            if differs:
                record(pair, point, rising)
                others = list(islice(remaining, 0 if pair.is_slow else 24))
                found.witnesses += others
                natural = (p for p in (point, *others) if pair.is_natural(p) and pair.differs(p))
                if (better := next(natural, point)) is not point:
                    record(pair, better, rising)
                return

    def record(pair: Pair, point: Point, rising: bool) -> None:
        examples = [] if not names else _examples(answer, expected, names, rising, setting)
        values = [_exact(value, pair) for value in pair.values(point, pair.digits + 8)]
        found.counterexample = Counterexample((*_listed(point, pair), *examples), *values)
        found.rising = rising
        found.witnesses.insert(0, point)

    for rising in (True, False) if names else (False,):
        if found.counterexample is None:
            attempt(lambda: look(rising), _CALLS // (2 if names else 1))  # noqa: B023
    return found


def _with_corners(pair: Pair, ordinary: Iterator[Point], is_enough: Any) -> Iterator[Point]:
    first = None
    for point in ordinary:
        first = first or point
        yield point
        if is_enough():
            break
    yield from near_corners(pair.sides, pair.setting, first or {})


def _exact(value: Any, pair: Pair) -> sympy.Expr:
    """A value as a short fraction where it is one, and otherwise as a decimal."""
    mp = precise.context()
    if mp.isinf(value):
        return sympy.oo if value > 0 else -sympy.oo
    if not value or 1e-4 < abs(value) < 1e6:
        near = Fraction(float(value)).limit_denominator(2_000)
        with mp.workdps(pair.digits + 8):
            if abs(value * near.denominator - near.numerator) <= pair.floor * abs(near.numerator):
                return sympy.Rational(near)
    return sympy.Float(value, pair.digits)


def _listed(point: Point, pair: Pair) -> Iterator[tuple[str, sympy.Expr]]:
    counts = [int(v) for key, v in point.items() if key.is_Symbol and key.is_integer]
    terms = sympy.Tuple(*pair.sides).atoms(sympy.Indexed)
    for key, value in point.items():
        if not isinstance(value, tuple):
            yield key.name, sympy.Rational(value)
            continue
        own = [term.indices for term in terms if term.base == key]
        is_plain = counts and all(len(each) == 1 and each[0].is_Symbol for each in own)
        shown = range(1, max(counts) + 1) if is_plain else range(len(value) + 1)
        for index in islice(shown, 9):
            rank = max(map(len, own), default=1)
            name = (
                f"{key.name}_{index}" if rank == 1 else f"{key.name}_{{{index}{',1' * (rank - 1)}}}"
            )
            yield name, sympy.Rational(precise.term_of(value, (index,)))


def _examples(
    answer: sympy.Expr, expected: sympy.Expr, names: list[str], rising: bool, setting: Setting
) -> list[tuple[str, sympy.Expr]]:
    shapes = {(c.name, len(c.args)) for c in sympy.Tuple(answer, expected).atoms(AppliedUndef)}
    calls = [
        sympy.Function(name)(
            *(sympy.symbols(f"u_1:{count + 1}") if count > 1 else [sympy.Symbol("u")])
        )
        for name, count in sorted(shapes)
    ]
    return list(zip(map(plain, calls), made_concrete(calls, names, rising, setting), strict=True))
