"""From the power equation's n to whole people: rounding up, allocation and withdrawal."""

import math
from dataclasses import dataclass
from typing import Any

from lifestats.data.validation import count, scalar
from lifestats.display.numbers import as_given, number
from lifestats.display.report import Report
from lifestats.errors import InputError
from lifestats.symbolic.notation import exact
from lifestats.trials.equation import LARGEST_SIZE, OWN_SYMBOLS, Solution
from lifestats.trials.plan import Plan, Trial
from lifestats.trials.theory import recruitment


def round_up(value: Any) -> int:
    """The next whole number, where an excess that is only rounding error does not count."""
    return max(1, math.ceil(float(value) * (1 - 1e-14)))


def whole_size(size: Any, what: str) -> int:
    """A size that the user gave."""
    return count(size, what, 1, most=int(LARGEST_SIZE))


@dataclass(frozen=True)
class Recruitment:
    """Each group's size as a multiple of the first's, and the share expected to withdraw."""

    shares: tuple[float, ...]
    withdrawal: float

    @classmethod
    def of(cls, ratio: Any, withdrawal: Any, groups: int = 2) -> "Recruitment":
        ratio = scalar(ratio, "allocation ratio", 1e-6, 1e6, closed=True)
        withdrawal = scalar(withdrawal, "share who withdraw", 0, 1, closed=True)
        if withdrawal == 1:
            raise InputError("If everyone withdraws, no trial is large enough. For 1%, write 0.01.")
        return cls((1.0, ratio)[:groups], withdrawal)

    @property
    def staying(self) -> Any:
        return 1 - exact(self.withdrawal)

    def remaining(self, size: Any, what: str) -> float | None:
        """How many of the first group's recruits are expected to stay, if their number is given."""
        return None if size is None else float(whole_size(size, what) * self.staying)

    def for_needed(self, needed: float) -> tuple[tuple[int, ...], tuple[int, ...], Report]:
        """The numbers to recruit and to analyse, with the working, when the first group needs so
        many.
        """
        first = round_up(needed)
        analysed = tuple(round_up(first * exact(share)) for share in self.shares)
        recruits = [recruitment.withdrawal().exact(n=each, w=self.withdrawal) for each in analysed]
        groups = tuple(map(round_up, recruits))
        lines = [f"Round {number(needed, 7)} up to {first}, since rounding down would lose power."]
        if self.shares[-1] != 1:
            lines.append(
                f"The second group has {as_given(self.shares[1])} times as many: {analysed[1]}."
            )
        if self.withdrawal:
            staying = as_given(float(self.staying))
            sums = (
                f"{each}/{staying} = {number(float(more), 6)}"
                for each, more in zip(analysed, recruits, strict=True)
            )
            lines.append(
                "Divide by the share expected to stay, and round up again: "
                f"{' and '.join(dict.fromkeys(sums))}."
            )
        return groups, analysed, Report(" ".join(lines))

    def for_recruited(self, remaining: float) -> tuple[tuple[int, ...], tuple[int, ...], Report]:
        """The same, when so many of the first group remain."""
        first = round(remaining / float(self.staying))
        groups = tuple(round_up(first * exact(share)) for share in self.shares)
        analysed = tuple(max(1, round(float(each * self.staying))) for each in groups)
        words = (
            f"Of {first} recruited to the first group, n = {as_given(remaining)} are expected to "
            "stay."
        )
        return groups, analysed, Report(words if self.withdrawal else None)

    def plan(self, solution: Solution, alpha: float, sides: int, trial: Trial | None) -> Plan:
        """The plan, where n is the size of the first group."""
        given, equation = solution.given, solution.equation
        is_size = solution.solved_for == "size"
        groups, analysed, rounding = (self.for_needed if is_size else self.for_recruited)(
            given["n"]
        )
        rounded = {"n": analysed[0], "r": analysed[-1] / analysed[0]} if is_size else {}
        if len(analysed) == 1:
            rounded.pop("r", None)
        return Plan(
            name=equation.design.title,
            solved_for=solution.solved_for,
            groups=groups,
            analysed=analysed,
            events=None,
            exact=given["n"],
            power=solution.power,
            achieved_power=float(equation.power(given | rounded)),
            effect=given[equation.parameter.name],
            alpha=float(alpha),
            sides=int(sides),
            withdrawal=self.withdrawal,
            values={key: given[key] for key in given if key not in OWN_SYMBOLS},
            solution=solution,
            rounding=rounding,
            trial=trial,
        )
