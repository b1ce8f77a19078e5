"""Checking a chain of working, each line against the one before."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from lifestats.display.headroom import with_headroom
from lifestats.symbolic.parser import read
from lifestats.teaching.checking.answers import leeway_for, named
from lifestats.teaching.checking.follower import Follower, Step
from lifestats.teaching.checking.lines import Line, at_line, read_lines
from lifestats.teaching.checking.setting import Setting, read_together
from lifestats.teaching.checking.verdict import Chain


def check_steps(
    lines: Sequence[Any] | str,
    *,
    assume: Any = None,
    up_to: str | None = None,
    parameters: Sequence[Any] | str | None = None,
    tolerance: float = 0.0,
) -> Chain:
    """Check each line against the one before, so that one slip is reported once.

    `lines` is a list, or one text such as an aligned LaTeX block. A line may open with ``=``, ``≈``
    or ``∝``, or with what it does: ``differentiate in t:``, ``integrate over t from 0 to t:``,
    ``take logs:``, ``exponentiate:``, ``negate:``, ``substitute a = 1:``, ``solve for mu:`` or
    ``let``. The options are those of `check`.

    >>> chain = check_steps([
    ...     "L = mu^d * exp(-mu*Y)",
    ...     "take logs: d*log(mu) + mu*Y",
    ...     "differentiate in mu: d/mu + Y",
    ... ])
    >>> chain.first_error, [verdict.status for verdict in chain.verdicts]
    (1, ['proved', 'wrong', 'proved'])
    """
    return _chain(read_lines(lines), assume, up_to, named(up_to, parameters), tolerance)


@with_headroom
def _chain(
    lines: list[Line], assume: Any, up_to: str | None, parameters: Any, tolerance: float
) -> Chain:
    steps, setting = _read_steps(lines, assume, tolerance)
    sides = [side for step in steps for side in step.reading.sides]
    if up_to is not None or parameters:
        parameters = leeway_for(up_to or "constant", parameters, sides).parameters
    follower = Follower(setting, up_to, parameters or ())
    verdicts = []
    for number, (step, following) in enumerate(zip_longest(steps, steps[1:]), start=1):
        with at_line(number):
            verdicts.append(follower.follow(step, following))
    readings = tuple(replace(s.reading, signs=(s.line.sign, *s.reading.signs)) for s in steps)
    return Chain(tuple(verdicts), readings)


def _read_steps(lines: list[Line], assume: Any, tolerance: float) -> tuple[list[Step], Setting]:
    items = []
    for number, line in enumerate(lines, start=1):
        own = [
            line.formula,
            *(text for each in line.instructions for text in each.operands if text),
        ]
        with at_line(number):
            for text in (each for each in own if isinstance(each, str)):
                read(text)  # Alone first, so that an error can name its line.
        items += own
    readings, setting = read_together(items, assume, tolerance=tolerance)
    remaining = iter(readings)
    return [
        Step(
            line,
            next(remaining),
            tuple(
                tuple(next(remaining) for text in each.operands if text)
                for each in line.instructions
            ),
        )
        for line in lines
    ], setting
