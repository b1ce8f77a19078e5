"""Purposeful selection, after Hosmer, Lemeshow and May."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from lifestats.data.validation import scalar
from lifestats.display.numbers import number, percent
from lifestats.errors import InputError
from lifestats.regression.diagnostics.outliers import influence
from lifestats.regression.diagnostics.overall import overall_fit
from lifestats.regression.diagnostics.proportional import ph_test
from lifestats.regression.selection.candidates import Candidates, Terms
from lifestats.regression.selection.trace import Move, Selection
from lifestats.regression.theory import change_in_estimate

_CONTINUOUS = 6  # With this many distinct values, a column is checked for curvature.


def purposeful_selection(
    formula: str,
    data: Any,
    *,
    keep: Any = None,
    screen: float = 0.25,
    stay: float = 0.05,
    change: float = 0.20,
    model: Any = None,
    executor: Executor | None = None,
    **options: Any,
) -> Selection:
    """Build a model as an analyst would, keeping confounders as well as predictors.

    Each term is tested alone at `screen`. Of those that pass, the weakest go until all have p below
    `stay`, but one is restored if its loss moves a forced or significant coefficient by more than
    `change`. Those screened out are retried; continuous terms are offered a square; interactions
    are tried (the formula's own, or else every pair); and the result holds its `diagnostics`.

    `keep`, `model` and `options` are as for `stepwise`.
    """
    screen = scalar(screen, "screening level", 0, 1, closed=True)
    stay = scalar(stay, "level to stay", 0, 1)
    search = _Purposeful(screen, stay, scalar(change, "change that marks a confounder", 0, 1))
    rules = (
        f"Terms are screened at {screen:g} and stay if p < {stay:g}, or if leaving them out moves "
        f"a forced or significant coefficient by over {percent(change)}."
    )
    candidates = Candidates(formula, data, model, keep, options, executor)
    found = Selection.of(candidates, search, "Purposeful selection", rules)
    checks: dict[str, Any] = {
        "Proportional hazards": ph_test,
        "Overall fit": overall_fit,
        "Influence": influence,
    }
    made, notes = {}, []
    for name, check in checks.items():
        try:
            made[name] = check(found.fit)
        except InputError as error:
            notes.append(f"{name} was not checked. {error}")
    return replace(found, diagnostics=made, notes=(*notes, *found.notes))


@dataclass(frozen=True)
class _Purposeful:
    screen: float
    stay: float
    change: float

    def __call__(self, candidates: Candidates) -> tuple[Terms, list[Move]]:
        offered = [x for x in candidates.factors if x not in candidates.kept]
        higher = [x for x in offered if candidates.parents(x)]
        alone = candidates.compare(frozenset(), [x for x in offered if x not in higher])
        moves = [
            Move("screen", "pass" if x.p_value < self.screen else "set aside", x) for x in alone
        ]
        passed = {each.term for each in alone if each.p_value < self.screen}
        terms = self._delete(candidates, candidates.kept | passed, moves)
        terms = self._retry(
            candidates, terms, [x.term for x in alone if x.term not in passed], moves
        )
        return self._refine(candidates, terms, higher, moves), moves

    def _refine(
        self, candidates: Candidates, terms: Terms, higher: list[str], moves: list[Move]
    ) -> Terms:
        """Try powers and then interactions: the formula's `higher` terms, and others besides."""
        single = {name for name, pieces in candidates.factors.items() if len(pieces) == 1}
        mains = [x for x in candidates.ordered(terms & single) if not candidates.parents(x)]
        squares = [f"I({candidates.code(x)} ** 2)" for x in mains if _is_continuous(candidates, x)]
        powers = [x for x in higher if x in single] + [candidates.add([x]) for x in squares]
        terms = self._extend(candidates, terms, powers, "linearity", moves)
        products = [x for x in higher if x not in single] or [
            candidates.add(candidates.factors[a] + candidates.factors[b])
            for a, b in combinations(mains, 2)
        ]
        return self._extend(candidates, terms, products, "interactions", moves)

    def _delete(self, candidates: Candidates, terms: Terms, moves: list[Move]) -> Terms:
        restored: set[str] = set()
        while True:
            tests = candidates.compare(
                terms, [x for x in candidates.may_leave(terms) if x not in restored]
            )
            if not tests or tests[-1].p_value < self.stay:
                return terms
            weakest = tests[-1]
            confounds, remark = self._confounds(candidates, terms, weakest.term)
            moves.append(
                Move("delete", "restore" if confounds else "remove", weakest, tests, remark)
            )
            if confounds:
                restored.add(weakest.term)
            else:
                terms -= {weakest.term}

    def _retry(
        self, candidates: Candidates, terms: Terms, aside: list[str], moves: list[Move]
    ) -> Terms:
        for name in aside:
            for test in candidates.compare(terms, [name]):
                confounds, remark = self._confounds(candidates, terms | {name}, name)
                is_wanted = confounds or test.p_value < self.stay
                moves.append(Move("retry", "enter" if is_wanted else "leave out", test, (), remark))
                terms = terms | {name} if is_wanted else terms
        return terms

    def _extend(
        self,
        candidates: Candidates,
        terms: Terms,
        offered: list[str],
        stage: str,
        moves: list[Move],
    ) -> Terms:
        while tests := candidates.compare(
            terms, [x for x in candidates.may_enter(terms) if x in offered]
        ):
            if tests[0].p_value >= self.stay:
                remark = "No other does better." * (len(tests) > 1)
                moves.append(Move(stage, "leave out", tests[0], tests, remark))
                break
            moves.append(Move(stage, "enter", tests[0], tests))
            terms |= {tests[0].term}
        return terms

    def _confounds(self, candidates: Candidates, terms: Terms, term: str) -> tuple[bool, str]:
        """Whether leaving a term out moves a coefficient that matters, and by how much."""
        adjusted, crude = candidates[terms], candidates[terms - {term}]
        # A coefficient that is only noise about zero moves by a large percentage for no reason.
        others = candidates.compare(terms, [x for x in candidates.may_leave(terms) if x != term])
        watched = candidates.kept | {each.term for each in others if each.p_value < self.stay}
        names = [name for each in candidates.ordered(watched) for name in adjusted.terms[each]]
        names = [name for name in names if name in crude.params and adjusted.params[name]]
        if not names:
            return False, ""
        moved = change_in_estimate().compiled(
            beta_crude=crude.params[names], beta_adjusted=adjusted.params[names]
        )
        most = int(np.abs(moved).argmax())
        confounds = bool(abs(moved[most]) > 100 * self.change)
        return confounds, (
            f"Without it the largest change is {number(moved[most], 3)}%, in {names[most]}"
            f"{', so it is a confounder' * confounds}."
        )


def _is_continuous(candidates: Candidates, term: str) -> bool:
    column = candidates.frame.get(term)
    return column is not None and column.dtype.kind in "iuf" and column.nunique() >= _CONTINUOUS
