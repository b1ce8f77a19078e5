"""One comparison of two expressions: refute first, then prove."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import sympy
from sympy.core.function import AppliedUndef

from lifestats.symbolic.budget import attempt_sympy
from lifestats.symbolic.derivation import substitute
from lifestats.symbolic.notation import fresh
from lifestats.symbolic.vocabulary import STATISTICS
from lifestats.teaching.checking.hints import find_hint
from lifestats.teaching.checking.proving import proves
from lifestats.teaching.checking.refuting import Pair, Search, search, with_slopes
from lifestats.teaching.checking.setting import Setting, functions_in
from lifestats.teaching.checking.verdict import Hint, Verdict


@dataclass(frozen=True)
class Leeway:
    """A ``"constant"`` or a ``"factor"`` that is free of the `parameters`, and does not count."""

    kind: str
    parameters: Sequence[sympy.Symbol]

    def moved(self, *expressions: sympy.Expr) -> dict[sympy.Symbol, sympy.Symbol]:
        """A second symbol for each parameter."""
        return {p: fresh(f"{p}'", *expressions, **p.assumptions0) for p in self.parameters}

    def removed(
        self, expression: sympy.Expr, moved: dict[sympy.Symbol, sympy.Symbol]
    ) -> sympy.Expr:
        """The change between two values of the parameters, from which the leeway cancels."""
        elsewhere = substitute(expression, moved)
        if self.kind == "constant":
            return expression - elsewhere
        return expression / elsewhere if expression != 0 else expression

    def describe(self) -> str:
        names = ", ".join(map(str, self.parameters))
        primed = ", ".join(f"{each}'" for each in self.parameters)
        change = "change" if self.kind == "constant" else "ratio"
        return (
            f"A {self.kind} that is free of {names} does not count, so what is compared is each "
            f"formula's {change} from {primed} to {names}."
        )


def judge(
    answer: sympy.Expr,
    expected: sympy.Expr,
    setting: Setting,
    leeway: Leeway | None = None,
    *,
    name: str | None = None,
    hints: bool = True,
) -> Verdict:
    """The verdict on two expressions that were read together."""
    comparison = _Comparison(answer, expected, setting, leeway)
    notes = (comparison.leeway.describe(),) if comparison.leeway else ()
    verdict = partial(
        Verdict,
        answer=answer,
        expected=expected,
        notes=notes,
        assumptions=setting.describe(answer, expected),
    )
    if comparison.sides[0] == comparison.sides[1]:
        return verdict("proved", reason="The two are the same expression.")
    found = search(*comparison.sides, comparison.setting)
    if found.counterexample and _rests_on_statistics(answer, expected):
        reason = "The rules of variances and expectations are not known here: each is only a name."
        return verdict("undecided", reason=reason)
    if found.counterexample:
        worked = [with_slopes(each) for each in comparison.given] if hints else []
        matches = partial(comparison.matches, found)
        hint = (
            (comparison.outside_range(found) or find_hint(worked[0], worked[1], matches, name))
            if hints
            else None
        )
        reason = "One counterexample is enough, and this one was confirmed with more digits."
        return verdict("wrong", reason=reason, counterexample=found.counterexample, hint=hint)
    if comparison.is_proved(both_real=found.agreeing > 0):
        return verdict("proved", reason="Their difference reduces to zero wherever both are real.")
    if found.is_convincing:
        within = f" within {setting.tolerance:g} of their size" if setting.tolerance else ""
        reason = f"They agree{within} at every point tried, which is evidence but not proof."
        return verdict("agrees", reason=reason)
    reason = (
        "Too few points were found where both have a real value that can be worked out, and no "
        "proof. Look at the signs inside logs and roots, or give the letters' ranges with assume."
    )
    return verdict("undecided", reason=reason)


def _rests_on_statistics(answer: sympy.Expr, expected: sympy.Expr) -> bool:
    """Var(a*X) may well be a^2*Var(X), though an arbitrary function would say otherwise."""
    first, second = (
        {call for call in each.atoms(AppliedUndef) if call.name in STATISTICS}
        | {symbol for symbol in each.atoms(sympy.Symbol) if "(" in symbol.name}
        for each in (answer, expected)
    )
    return first != second


class _Comparison:
    """Two expressions, made ready: equalities put in, and any leeway taken out."""

    def __init__(
        self, answer: sympy.Expr, expected: sympy.Expr, setting: Setting, leeway: Leeway | None
    ) -> None:
        integrals = sympy.Tuple(answer, expected).atoms(sympy.Integral)
        open_ended = {limit[0] for each in integrals for limit in each.limits if len(limit) == 1}
        if open_ended and leeway is None:
            leeway = Leeway("constant", sorted(open_ended, key=str))
        self.given = [setting.applied(_closed(each)) for each in (answer, expected)]
        self.leeway, self.moved = leeway, leeway.moved(*self.given) if leeway else {}
        ranges = {new.name: setting.domain(old) for old, new in self.moved.items()}
        orders = {(a.xreplace(self.moved), b.xreplace(self.moved)) for a, b in setting.orders}
        self.setting = replace(
            setting,
            domains={**setting.domains, **ranges},
            orders=tuple(
                (setting.applied(a), setting.applied(b)) for a, b in {*setting.orders, *orders}
            ),
        )
        self.sides = (self._compared(self.given[0]), self._compared(self.given[1]))

    def _compared(self, expression: sympy.Expr) -> sympy.Expr:
        return self.leeway.removed(expression, self.moved) if self.leeway else expression

    def is_proved(self, both_real: bool) -> bool:
        return proves(*self.sides, self.setting, both_real)

    def outside_range(self, found: Search) -> Hint | None:
        """The hint for an answer that is right wherever letters and differences are positive."""
        if not sympy.Tuple(*self.sides).has(sympy.Abs, sympy.sign):
            return None
        pair = Pair.of(*self.sides, functions_in(*self.sides), found.rising, self.setting)
        usual = [
            point
            for point in found.witnesses
            if pair.is_natural(point) and all(isinstance(v, tuple) or v > 0 for v in point.values())
        ]
        results = attempt_sympy(lambda: {pair.differs(point) for point in usual[:8]}, 200_000)
        if not results or results - {None} != {False}:
            return None
        words = "The two differ only where something is negative. If it cannot be, assume so."
        return Hint("domain", words)

    def matches(self, found: Search, candidate: sympy.Expr) -> bool:
        """Whether the answer is this other expression, at the points where it went wrong."""
        names = functions_in(*self.sides)
        pair = Pair.of(self.sides[0], self._compared(candidate), names, found.rising, self.setting)
        if pair.is_far_apart(found.witnesses[0]):
            return False
        results = (pair.differs(point) for point in found.witnesses[:12])
        told = (each for each in results if each is not None)
        return next(told, True) is False and not any(islice(told, 4))


def _closed(expression: sympy.Expr) -> sympy.Expr:
    """Each indefinite integral as one from 1, which differs from any other by a constant."""

    def from_one(integral: sympy.Integral) -> sympy.Expr:
        body = integral.function
        for variable, *ends in integral.limits:
            u = variable if ends else fresh("u", body, **variable.assumptions0)
            body = sympy.Integral(body.subs(variable, u), (u, *(ends or (1, variable))))
        return body

    return expression.replace(
        lambda node: isinstance(node, sympy.Integral) and 1 in map(len, node.limits), from_one
    )
