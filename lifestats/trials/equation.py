"""The power equation for one design, solved in numbers for whichever of its three is missing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from scipy import special

from lifestats.data.validation import choice, count, scalar
from lifestats.display.numbers import number, percent
from lifestats.errors import InputError
from lifestats.symbolic import algebra
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import Domain
from lifestats.trials.theory import power as theory

Values = dict[str, Any]
LARGEST_SIZE = 1e12
OWN_SYMBOLS = frozenset({"n", "z_alpha", "z_beta", "z_sum"})
_DIRECTIONS = {"increase": 1, "decrease": -1}


def _below(z_beta: Any) -> Any:
    """The power at z_beta. Checked, a far tail would be worked out to thousands of digits."""
    return compiled(theory.normal_probability()).unchecked(z_beta=z_beta)


def polynomial(steps: Derivation, parameter: sympy.Symbol, given: Values) -> sympy.Poly:
    """A derived polynomial in the parameter, with fractions put for every other symbol."""
    known = {name: value for name, value in given.items() if name != parameter.name}
    coefficients = sympy.Poly(steps.exact(**known), parameter).all_coeffs()
    fractions = [each if each.is_Rational else sympy.Rational(each.n(60)) for each in coefficients]
    return sympy.Poly(fractions, parameter)


def real_roots(of: sympy.Poly) -> list[float]:
    """Isolated in exact arithmetic, since a large trial's roots lie very close together."""
    return [float(each) for each in of.real_roots(radicals=False)]


@dataclass(frozen=True)
class Solution:
    """The values of every symbol, and the derivation whose step `label` gave the missing one."""

    equation: "PowerEquation"
    solved_for: str
    given: Values
    label: str
    derivation: Derivation | None

    @property
    def power(self) -> float:
        return float(_below(self.given["z_beta"]))


@dataclass(frozen=True)
class PowerEquation:
    """`design` has steps ``delta``, ``V_0`` and ``V_1``; the effect is stated by `parameter`."""

    design: Derivation
    parameter: sympy.Symbol
    domain: Domain
    effect_name: str
    size_name: str
    words: tuple[tuple[str, str], ...] = ()  # What a summary calls the other symbols.

    def describe(self, value: float) -> str:
        """``a hazard ratio of 0.7``, or for a bare symbol ``psi = 0.7``."""
        if self.effect_name == self.parameter.name:
            return f"{self.effect_name} = {number(value)}"
        return f"a {self.effect_name} of {number(value)}"

    def _at(self, label: str, values: Mapping[str, Any]) -> Any:
        return compiled(self.design[label]).unchecked(**values)

    def sign(self, values: Values) -> int:
        return int(np.sign(self._at("delta", values)))

    def is_possible(self, values: Values) -> Any:
        """Where the parameter is in its range, with a finite effect and positive variances."""
        point = values[self.parameter.name]
        possible = (self.domain.lower < point) & (point < self.domain.upper)
        for label, least in (("delta", -math.inf), ("V_0", 0), ("V_1", 0)):
            found = self._at(label, values)
            possible = possible & (found > least) & (found < math.inf)
        return possible

    def power(self, values: Values) -> Any:
        """The power, whichever way the effect points."""
        rising, falling = (theory.power(self.design, sign).up_to("z_beta") for sign in (1, -1))
        is_rising = self._at("delta", values) >= 0
        return _below(np.where(is_rising, rising.compiled(**values), falling.compiled(**values)))

    def null_value(self, values: Values) -> float:
        """The value of the parameter at which there is no effect."""
        roots = algebra.solve([self.design["delta"]], [self.parameter])
        root = algebra.isolate(self.design["delta"], sympy.S.Zero, self.parameter)
        root = roots[0] if root is None and roots else root
        found = math.nan if root is None or root.has(sympy.zoo) else float(compiled(root)(**values))
        if not math.isfinite(found):
            raise InputError(
                f"No single value of {self.parameter} can be found at which the effect is 0. State "
                "the effect more simply, or solve for the size or the power."
            )
        return found

    def solve(
        self, values: Values, size: float | None, power: Any, alpha: Any, sides: Any, direction: Any
    ) -> Solution:
        """`values` lacks the parameter, or `size` or `power` is None."""
        name = self.parameter.name
        known = {"size": size is not None, "power": power is not None, "effect": name in values}
        missing = [each for each, is_known in known.items() if not is_known]
        if len(missing) != 1:
            problem = f"The {' and the '.join(missing)} are missing" if missing else "All are given"
            raise InputError(
                f"Of the size, the power and the effect ({self.effect_name}), give two, and the "
                f"third is solved for. {problem}."
            )
        if count(sides, "number of sides", 1) > 2:
            raise InputError(f"sides is {sides!r}, but a test has 1 or 2.")
        alpha = scalar(alpha, "significance level, alpha", 0, 1)
        if alpha > 0.5 or (sides == 1 and alpha == 0.5):
            raise InputError(
                f"alpha is {alpha:g}, but is the chance of a false alarm, such as 0.05."
            )
        given = values | {"z_alpha": float(-special.ndtri(alpha / sides))}
        if size is not None:
            given["n"] = size
        if power is not None:
            if scalar(power, "power", 0, 1) <= alpha:
                raise InputError(
                    f"A power of {percent(power)} is no more than alpha, which a test reaches with "
                    "no effect at all. Ask for more, such as 0.8."
                )
            given["z_beta"] = float(special.ndtri(float(power)))
            given["z_sum"] = given["z_alpha"] + given["z_beta"]
        choice(direction, "direction", _DIRECTIONS)
        if missing == ["effect"]:
            return self._effect(given, direction)
        self._refuse_impossible(given)
        if missing == ["size"]:
            return self._size(given)
        steps = theory.power(self.design, self.sign(given)).up_to("z_beta")
        return Solution(
            self, "power", given | {"z_beta": float(steps.compiled(**given))}, "z_beta", steps
        )

    def _refuse_impossible(self, given: Values) -> None:
        if not self.is_possible(given):
            found = (
                f"{label} = {number(self._at(label, given))}" for label in ("delta", "V_0", "V_1")
            )
            raise InputError(
                f"These values give {', '.join(found)}, but the effect must be finite and the "
                "variances finite and above zero. Check the values and their units."
            )
        if not self.sign(given):
            raise InputError(
                f"At {self.describe(given[self.parameter.name])} there is no effect, "
                "and no trial, however large, can detect it. Give the smallest effect that would "
                "matter."
            )

    def _size(self, given: Values) -> Solution:
        steps = theory.size(self.design)
        size = float(steps.compiled(**given))
        if not 0 < size <= LARGEST_SIZE:
            raise InputError(
                f"The size would be {number(size)}, which no trial can have. Check that the effect "
                "and its variance are in the same units."
            )
        # Squaring admits a false root where the power asked for is very low.
        reached = theory.power(self.design, self.sign(given)).up_to("z_beta").compiled
        if not math.isclose(reached(**given, n=size), given["z_beta"], abs_tol=1e-6):
            raise InputError("A trial of any size has more power than that. Ask for more.")
        return Solution(self, "size", given | {"n": size}, "n", steps)

    def _outward(self, given: Values, null: float, side: int) -> Any:
        """Values of the parameter, from no effect outward for as long as they are possible."""
        end = self.domain.upper if side > 0 else self.domain.lower
        if math.isfinite(end):
            grid = null + (end - null) * special.expit(np.linspace(-35, 35, 1401))
        else:
            grid = null + side * (abs(null) or 1) * np.geomspace(1e-100, 1e100, 4001)
        grid, kept = grid[grid != null], []
        for part in np.array_split(grid, max(1, grid.size // 20)):
            values = given | {self.parameter.name: part}
            possible = self.is_possible(values)
            kept.append(part[possible & (self._at("delta", values) != 0)])
            if not possible.all():
                break
        return np.concatenate(kept)

    def _candidates(self, given: Values, sign: int) -> list[tuple[float, Derivation]]:
        """The roots that algebra finds. Squaring will have let in some that do not fit."""
        if closed := theory.effects(self.design, self.parameter, sign):
            return [(float(steps.compiled(**given)), steps) for steps in closed]
        if (steps := theory.quartic(self.design, self.parameter)) is None:
            return []
        return [(root, steps) for root in real_roots(polynomial(steps, self.parameter, given))]

    def _effect(self, given: Values, direction: str) -> Solution:
        name, null, side = self.parameter.name, self.null_value(given), _DIRECTIONS[direction]
        grid = self._outward(given, null, side)
        sign = self.sign(given | {name: grid[0]}) if grid.size else 1
        reached = theory.power(self.design, sign).up_to("z_beta").compiled

        def shortfall(point: Any) -> Any:
            return given["z_beta"] - reached.unchecked(**given | {name: point})

        fits = []
        for point, steps in self._candidates(given, sign):
            is_allowed = (point - null) * side > 0 and self.is_possible(given | {name: point})
            if is_allowed and abs(shortfall(point)) < 1e-6:
                fits.append(Solution(self, "effect", given | {name: point}, name, steps))
        if fits:
            return min(fits, key=lambda each: abs(each.given[name] - null))
        enough = np.flatnonzero(shortfall(grid) <= 0)
        if not enough.size or not enough[0]:
            other = next(each for each in _DIRECTIONS if each != direction)
            raise InputError(
                f"At this size, no {direction} in {self.effect_name} from {number(null)} has that "
                f'power. Give a larger size or a lower power, or try direction="{other}".'
            )
        from scipy.optimize import brentq

        point = brentq(shortfall, grid[enough[0] - 1], grid[enough[0]], xtol=1e-300)
        return Solution(self, "effect", given | {name: point}, name, None)
