"""Whether a typed formula is a lifetime model, and for which values of its parameters."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from lifestats.display.expressions import plain
from lifestats.display.numbers import number
from lifestats.errors import InputError
from lifestats.lifetimes.theory.functions import t
from lifestats.symbolic import precise
from lifestats.symbolic.algebra import differentiate
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.domains import Points, infer_domains, probe_points
from lifestats.symbolic.notation import POSITIVE, Domain, by_name
from lifestats.symbolic.stable import stable_form

CORNERS = (sympy.Piecewise, sympy.floor, sympy.ceiling, sympy.sign)

_TIMES = np.unique(np.r_[np.geomspace(1e-6, 1e12, 37), np.arange(1, 41) / 4])
_SHARES_OF_SUPPORT = np.r_[np.geomspace(1e-6, 0.01, 5), np.arange(1, 50) / 50, 0.999]
_ROUNDING = 1e-6
# Trial densities can be spread over more than a hundred orders of magnitude.
_MASS_TOLERANCE = 1e-3


class Validator:
    """Tries a definition at many times, for each of many settings of its parameters."""

    def __init__(self, kind: str, expression: sympy.Expr, end: sympy.Expr) -> None:
        self.kind, self.expression, self.end = kind, expression, end
        self.words = kind.replace("_", " ") + " function" * (kind in ("survival", "distribution"))
        # Each of these must never be negative; beside it is what a negative value means.
        self.signs = [(expression, "is negative")]
        if kind == "survival":
            self.signs.append((-differentiate(expression, t), "rises"))
        elif kind == "distribution":
            self.signs += [(1 - expression, "is above 1"), (differentiate(expression, t), "falls")]
        elif kind == "cumulative_hazard":
            self.signs.append((differentiate(expression, t), "falls"))

    def faults(self, points: Points, times: Any = None) -> list[str | None]:
        """For each setting, what is wrong with the model there, if anything."""
        columns = {name: values[:, None] for name, values in points.items()}
        count = len(next(iter(points.values()), [0]))
        if times is None:
            is_bounded = self.end.is_finite
            times = compiled(self.end)(**columns) * _SHARES_OF_SUPPORT if is_bounded else _TIMES
        times = np.broadcast_to(times, (count, np.shape(times)[-1]))
        found: list[str | None] = list(self._faults_at_ends(columns, count))
        settings = [{name: float(x[row]) for name, x in points.items()} for row in range(count)]
        for expression, meaning in self.signs:
            values = compiled(expression).unchecked(**columns, t=times)
            for row in (row for row in range(count) if not found[row]):
                if fault := self._sign_fault(expression, settings[row], times[row], values[row]):
                    found[row] = f"the {self.words} {fault[0] or meaning} at t = {number(fault[1])}"
        # The last of the signs is a rate of events. Underflow can hide that it is ever positive.
        for row in np.flatnonzero(~((values > 0) & (values < np.inf)).any(axis=1)).tolist():
            time = times[row, 9 % times.shape[1]]
            if not found[row] and not 0 < compiled(expression)(**settings[row], t=time) < np.inf:
                found[row] = "no event can ever happen"
        return found

    def _sign_fault(
        self, expression: sympy.Expr, setting: dict[str, float], times: Any, values: Any
    ) -> tuple[str, float] | None:
        """Floating point only raises the suspicion; more digits confirm it."""
        suspects = {int(mask.argmax()) for mask in (values < 0, np.isnan(values)) if mask.any()}
        for index in sorted(suspects):
            named = {**setting, "t": float(times[index])}
            point = {symbol: named[name] for name, symbol in by_name(expression).items()}
            try:
                rough, fine = (
                    precise.evaluate(stable_form(expression), point, d) for d in (30, 50)
                )
            except precise.NotReal:
                return "has no real value", times[index]
            except precise.NoValue:
                continue
            if fine < 0 and (rough == fine or abs(rough / fine - 1) < _ROUNDING):
                return "", times[index]
        return None

    def total_mass(self, columns: Mapping[str, Any]) -> Any:
        """The integral of a density."""
        return compiled(sympy.Integral(self.expression, (t, 0, self.end))).unchecked(**columns)

    def _faults_at_ends(self, columns: Mapping[str, Any], count: int) -> list[str | None]:
        function = compiled(self.expression).unchecked
        if self.kind == "hazard":
            near, nearer = (time * function(**columns, t=time) for time in (1e-30, 1e-60))
            bad = (nearer > 0) & (nearer >= 0.999 * near)
            values, text = (
                near,
                "the hazard has an infinite integral near t = 0, so no one survives",
            )
        elif self.kind == "density":
            values = self.total_mass(columns)
            bad = values > 1 + _MASS_TOLERANCE
            text = "the density integrates to {}, which is more than 1"
        else:
            wanted, values = float(self.kind == "survival"), function(**columns, t=0.0)
            if np.isnan(values).any():
                values = np.where(
                    np.isnan(values), compiled(self.expression)(**columns, t=1e-300), values
                )
            bad = np.abs(values - wanted) > _ROUNDING
            text = f"the {self.words} is {{}} at t = 0, where it must be {wanted:g}"
        values, bad = (np.broadcast_to(np.ravel(each), count) for each in (values, bad))
        return [
            text.format(number(v)) if wrong else None for v, wrong in zip(values, bad, strict=True)
        ]

    def domains(
        self, names: Sequence[str], given: Mapping[str, Domain]
    ) -> tuple[dict[str, Domain], bool]:
        """Each parameter's domain, and whether the model is valid throughout them."""

        def is_valid(points: Points) -> Any:
            return np.array([fault is None for fault in self.faults(points)])

        found = infer_domains(names, is_valid, given)
        if found is not None and not self._is_unnormalised(found, given):
            return found, True
        # Letting one parameter go negative is no reason to hold the others positive.
        one_signed = {name: each for name, each in given.items() if 0 not in each}
        usual = infer_domains(names, is_valid, one_signed) if one_signed != given else None
        domains = {**dict.fromkeys(names, POSITIVE), **(usual or {}), **given}
        points = probe_points(domains)
        faults = self.faults(points)
        # A model such as a - b*exp(-t) holds for some positive values only. A slip in a density's
        # constant also passes for some, so a density gets no such benefit of the doubt.
        if None in faults and (self.kind != "density" or given):
            return domains, False
        row = next(i for i, fault in enumerate(faults) if fault)
        where = ", ".join(f"{name} = {number(values[row], 2)}" for name, values in points.items())
        remedies = ["Check the signs and the constants"]
        if self.kind not in ("hazard", "density") and not self.expression.has(t):
            remedies.append("note that time must be called t")
        elif self.kind != "density" and " at t = 0," not in str(faults[row]):
            remedies.append("if lifetimes end at some age, give limiting_age=")
            remedies += ["if a parameter is negative, say so with assume="] * bool(names)
        raise InputError(
            f"{plain(self.expression)} is not a valid {self.words}: "
            f"{f'with {where}, ' if where else ''}{faults[row]}. {'; '.join(remedies)}."
        )

    def _is_unnormalised(self, found: Mapping[str, Domain], given: Mapping[str, Domain]) -> bool:
        """exp(-lambda*t) is a defective density if lambda > 1, but far more likely a slip."""
        if self.kind != "density" or all(d.lower < 1 or name in given for name, d in found.items()):
            return False
        return not self.is_proper(found)

    def is_proper(self, domains: Mapping[str, Domain]) -> bool:
        """Whether this is a density that integrates to 1."""
        if self.kind != "density":
            return False
        masses = np.ravel(self.total_mass(probe_points(domains)))
        return bool(np.mean(np.abs(masses - 1) < _ROUNDING) > 0.7)


def check_derived(hazard: sympy.Expr, total: sympy.Expr, points: Points, end: sympy.Expr) -> None:
    """Refuse a hazard with a pole, or an S with a jump: H would not be h's integral."""
    has_corners = total.has(*CORNERS)
    has_poles = any(
        each.base.has(t)
        and each.exp.is_negative
        and not (each.base.is_positive or each.base.is_Function)
        for each in hazard.atoms(sympy.Pow)
    )
    if end.is_finite or total.has(sympy.Integral) or not (has_corners or has_poles):
        return
    setting = {name: float(np.median(values)) for name, values in points.items()}
    times, u = _TIMES[_TIMES <= 1e4], sympy.Dummy("(u)", positive=True)
    heights = compiled(total).unchecked(**setting, t=times)
    areas = compiled(sympy.Integral(hazard.subs(t, u), (u, 0, t))).unchecked(**setting, t=times)
    with np.errstate(all="ignore"):
        broken = (heights < 15) & (np.abs(heights - areas) > 1e-4 * (1 + np.abs(heights)))
    if broken.any():
        raise InputError(
            f"The model breaks by t = {number(times[broken.argmax()])}: its hazard is infinite, or "
            "its survival function jumps. If lifetimes end there, give limiting_age=; otherwise "
            "make the function continuous."
        )
