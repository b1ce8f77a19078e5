"""A design of the user's own: its effect and its variance, and nothing else."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lifestats.data.options import checks_types
from lifestats.data.validation import choice, scalar
from lifestats.display.report import Report
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import POSITIVE, REAL, Domain, name_of
from lifestats.symbolic.parser import read
from lifestats.symbolic.working import Working
from lifestats.trials.equation import OWN_SYMBOLS, PowerEquation
from lifestats.trials.plan import Plan, Trial
from lifestats.trials.rounding import Recruitment
from lifestats.trials.theory import power as theory

_RESERVED = OWN_SYMBOLS | {"size", "power", "alpha", "sides", "ratio", "withdrawal", "direction"}


class Design(Result):
    """An `effect`, and n times the `variance` of its estimate, where n is the first group's size.

    `parameter` is the symbol to solve for when the effect is left out. With two `groups`, the
    symbol r stands for the allocation ratio. `null_variance` is what the test takes with no effect,
    if that differs. `assume` gives symbols their ranges, and keeps names such as ``sd`` whole.
    ``trial(random, sizes, values)`` returns one simulated trial's z, for `Plan.simulate`.

    >>> paired = Design("Delta", "sigma^2", parameter="Delta", groups=1)
    >>> paired.solve(Delta=5, sigma=10, power=0.8).total
    32
    """

    @checks_types
    def __init__(
        self,
        effect: Any,
        variance: Any,
        *,
        parameter: Any,
        null_variance: Any = None,
        groups: int = 2,
        assume: Mapping[str, Any] | None = None,
        name: str = "A design",
        trial: Trial | None = None,
    ) -> None:
        if groups not in (1, 2):
            raise InputError(f"groups is {groups!r}, but a design has 1 or 2.")
        if trial is not None and not callable(trial):
            raise InputError("trial must be a function of (random, sizes, values) that returns z.")
        self._groups, self._trial, parameter = int(groups), trial, name_of(parameter)
        ranges = {name_of(key): Domain.read(each, str(key)) for key, each in (assume or {}).items()}
        self._ranges = ({"r": POSITIVE} if groups == 2 else {}) | ranges
        texts = (effect, variance, variance if null_variance is None else null_variance)
        names = [parameter, *ranges]
        readings = [
            read(text, names=names, domains=self._ranges, default=_any_sign) for text in texts
        ]
        self._notes = tuple(dict.fromkeys(note for each in readings for note in each.notes))
        delta, alternative, null = (each.expression for each in readings)
        symbols = delta.free_symbols | alternative.free_symbols | null.free_symbols
        self._symbols = {each.name: each for each in sorted(symbols, key=str)}
        if clash := sorted(_RESERVED & set(self._symbols)):
            raise InputError(
                f"The power equation keeps the name {clash[0]} for itself. Rename that symbol; and "
                "give the variance times n, so that it has no n in it."
            )
        choice(parameter, "symbol in the effect called", sorted(map(str, delta.free_symbols)))
        for key in ranges:
            choice(key, "symbol", self._symbols)
        work = Working(str(name), domains=ranges)
        work.define("delta", delta, "The effect, which is 0 under the null hypothesis.")
        work.assume("V_1", alternative, "n times the variance of its estimate.")
        work.assume("V_0", null, "The same, as the test takes it when there is no effect.")
        domain = self._ranges.get(parameter, REAL)
        size_name = "subjects analysed" + (" in the first group" if groups == 2 else "")
        self._equation = PowerEquation(
            work.finish(), self._symbols[parameter], domain, parameter, size_name
        )

    @property
    def derivation(self) -> Derivation:
        """The steps from the design to the formula for its size."""
        return theory.size(self._equation.design)

    @property
    def notes(self) -> tuple[str, ...]:
        """How the typed formulas were read."""
        return self._notes

    @checks_types
    def solve(
        self,
        values: Mapping[str, float] | None = None,
        /,
        *,
        size: int | None = None,
        power: float | None = None,
        alpha: float = 0.05,
        sides: int = 2,
        ratio: float = 1,
        withdrawal: float = 0,
        direction: str = "increase",
        **more: float,
    ) -> Plan:
        """Give each symbol's value by name. Leave out the `size`, the `power` or the parameter."""
        recruitment, known = Recruitment.of(ratio, withdrawal, self._groups), {}
        has_ratio = self._groups == 2 and "r" in self._symbols
        if ratio != 1 and not has_ratio:
            raise InputError("This design has no allocation ratio. Put r in a two-group variance.")
        wanted = [name for name in self._symbols if not (has_ratio and name == "r")]
        for key, value in {**(values or {}), **more}.items():
            name = choice(name_of(key), "symbol", wanted)
            domain = self._ranges.get(name, REAL)
            if value is not None:
                known[name] = scalar(value, f"value of {name}", domain.lower, domain.upper)
        for name in wanted:
            if name not in known and name != self._equation.parameter.name:
                raise InputError(f"{name} has no value. Pass {name}=...")
        known |= {"r": float(ratio)} if has_ratio else {}
        remaining = recruitment.remaining(size, "size")
        solution = self._equation.solve(known, remaining, power, alpha, sides, direction)
        return replace(recruitment.plan(solution, alpha, sides, self._trial), notes=self._notes)

    def summary(self) -> Report:
        return Report(self.derivation.summary(), self._notes)

    def explain(self) -> Report:
        return Report(theory.power_equation().summary(), self.summary())

    def to_dict(self) -> dict[str, Any]:
        return self.derivation.to_dict()


def _any_sign(_: str) -> Domain:
    return REAL
