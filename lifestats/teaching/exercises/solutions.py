"""A question's solution, laid out from the working that its topic named."""

from collections.abc import Sequence
from typing import Any

from lifestats.display.numbers import counted
from lifestats.display.report import Heading, Report, Text
from lifestats.symbolic.derivation import Derivation
from lifestats.teaching.exercises.wording import paragraph
from lifestats.teaching.exercises.writing import Asked


def solution(asked: Sequence[Asked], working: list[Any]) -> Report:
    """Each part's working, answer and mistakes, and then the working that they share."""
    shared = _worked(working)
    is_headed = not shared.blocks or isinstance(shared.blocks[0], Heading)
    return Report(map(_solved, asked), None if is_headed else Heading("Working"), shared)


def _solved(asked: Asked) -> Report:
    part = asked.part
    answer = [part.shown(part.answer)]
    if part.kind == "choice":
        answer += [". ", asked.options[part.option_letters.index(part.answer)]]
    ending = "" if part.kind == "choice" else "."
    if part.also:
        ending = f" (also accepted: {', '.join(dict.fromkeys(map(part.shown, part.also)))})."
    # A heading within one part's working would seem to govern the parts after it.
    steps = [
        Text(f"{b.words}.") if isinstance(b, Heading) else b for b in _worked(asked.working).blocks
    ]
    return Report(
        Heading(f"Part ({part.label}), {counted(part.marks, 'mark')}"),
        steps,
        Text("Answer: ", *answer, ending),
        (
            Text("Not ", part.shown(each.answer), ". ", reason)
            for each, reason in zip(part.mistakes, asked.reasons, strict=True)
        ),
    )


def _worked(working: Any) -> Report:
    """Whatever was given as working, as a report."""
    if isinstance(working, Derivation):
        return working.working()
    if hasattr(working, "explain"):
        return working.explain()
    if callable(working):
        return _worked(working())
    if isinstance(working, list):
        return Report(map(_worked, working))
    return Report(paragraph(working) if isinstance(working, str | tuple) else working)
