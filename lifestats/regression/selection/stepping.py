"""Forward, backward and stepwise selection."""

from concurrent.futures import Executor
from functools import partial
from typing import Any

from lifestats.data.validation import choice, scalar
from lifestats.errors import InputError
from lifestats.regression.selection.candidates import Candidates, Terms
from lifestats.regression.selection.trace import Move, Selection

_STOP = "stop before"
_NAMES = {
    "both": "Stepwise selection",
    "forward": "Forward selection",
    "backward": "Backward elimination",
}


def stepwise(
    formula: str,
    data: Any,
    *,
    direction: str = "both",
    enter: float = 0.15,
    remove: float = 0.20,
    keep: Any = None,
    model: Any = None,
    executor: Executor | None = None,
    **options: Any,
) -> Selection:
    """Choose among a formula's terms one at a time, by likelihood-ratio tests.

    ``"forward"`` adds the best term while its p is below `enter`. ``"backward"`` starts with all,
    and drops the worst while its p is above `remove`. ``"both"`` goes forward, and after each
    entry drops what is no longer needed. The terms in `keep` are forced in.

    `model` is the function that fits, by default `cox`; `options`, such as ``ties=``, go to it.

    >>> from lifestats.data import datasets
    >>> stepwise("Surv(time, died) ~ age + sex", datasets.load("lung"), enter=0.05).terms
    ('sex',)
    """
    choice(direction, "direction", _NAMES)
    enter, remove = (
        scalar(x, f"level to {name}", 0, 1, closed=True)
        for name, x in (("enter", enter), ("remove", remove))
    )
    if direction == "both" and remove < enter:
        raise InputError(
            f"With remove={remove:g} below enter={enter:g}, a term could enter and leave for ever. "
            "Make remove the higher."
        )
    rules = [f"A term enters if p < {enter:g}."] * (direction != "backward")
    rules += [f"A term leaves if p > {remove:g}."] * (direction != "forward")
    search = partial(_search, direction, enter, remove)
    candidates = Candidates(formula, data, model, keep, options, executor)
    return Selection.of(candidates, search, _NAMES[direction], " ".join(rules))


def _search(
    direction: str, enter: float, remove: float, candidates: Candidates
) -> tuple[Terms, list[Move]]:
    terms = frozenset(candidates.factors) if direction == "backward" else candidates.kept
    moves: list[Move] = []
    seen = {terms}
    while move := _next_move(direction, enter, remove, candidates, terms):
        changed = terms ^ {move.test.term}
        if move.action != _STOP and changed in seen:
            move = move._replace(action=_STOP, remark="That would go round in a circle.")
        moves.append(move)
        if move.action == _STOP:
            break
        terms = changed
        seen.add(terms)
    return terms, moves


def _next_move(
    direction: str, enter: float, remove: float, candidates: Candidates, terms: Terms
) -> Move | None:
    """A removal, or else an entry, or else the reason to stop; None if there is nothing to test."""
    inside = candidates.compare(
        terms, [] if direction == "forward" else candidates.may_leave(terms)
    )
    if inside and inside[-1].p_value > remove:
        return Move("", "remove", inside[-1], inside)
    offered = [] if direction == "backward" else candidates.may_enter(terms)
    outside = candidates.compare(terms, offered)
    if outside and outside[0].p_value < enter:
        return Move("", "enter", outside[0], outside)
    if outside:
        return Move("", _STOP, outside[0], outside, "Even the best term left does not pass.")
    if inside:
        return Move("", _STOP, inside[-1], inside, "Even the weakest term is needed.")
    return None
