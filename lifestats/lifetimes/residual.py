"""The lifetime that remains to someone who has reached an age."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import sympy

from lifestats.data import validation
from lifestats.display.expressions import plain
from lifestats.display.report import Equation, Heading, Report, Text
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.lifetimes.theory import ages
from lifestats.lifetimes.theory.functions import t
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Label
from lifestats.symbolic.integration import integrate
from lifestats.symbolic.notation import POSITIVE, exact
from lifestats.symbolic.parser import read
from lifestats.symbolic.working import Working

if TYPE_CHECKING:
    from lifestats.lifetimes.model import Lifetime

_TERMS_SUMMED = 200_000


def _is_out_of_reach(model: "Lifetime", age: sympy.Expr) -> bool:
    """Whether H at this age is so large that what remains of a life is lost in its rounding."""
    if model.parameters or not (age.is_number and model.hazard.has(t)):
        return False
    return not compiled(model.cumulative_hazard)(t=float(age)) < 1e12


class ResidualLifetime(Result):
    """What remains at an age. Its parts are SymPy expressions, and numbers once nothing is unknown.

    `survival` is tpx and `distribution` is tqx, both in t. `curtate` is P(K = k).
    """

    def __init__(self, model: "Lifetime", age: Any) -> None:
        if isinstance(age, str):
            age = read(age, default=lambda _: POSITIVE).expression
        if not getattr(age, "free_symbols", None):
            age = exact(validation.scalar(age, "age", 0, closed=True))
        if {each.name for each in age.free_symbols} & {"t", *model.domains}:
            raise InputError(
                f"{plain(age)} already means something in this model. Use another letter for the "
                "age."
            )
        self.model, self.age, self._span = model, age, model.definition.end - age
        if self._span.is_extended_nonpositive or _is_out_of_reach(model, age):
            raise InputError(
                f"No one reaches age {plain(age)} in this model. Choose a younger age."
            )
        work = Working(f"The lifetime that remains at age {plain(age)}", model.derivation)
        self._k = ages.remaining(work, age, by_hazard=isinstance(model.survival, sympy.exp))
        self.derivation = work.finish()
        self.survival, self.distribution, self.curtate = (
            self.derivation[n] for n in ("p_x", "q_x", "P")
        )

    @property
    def _is_numerical(self) -> bool:
        return self.survival.free_symbols <= {t}

    def _values(self, function: sympy.Expr, times: Any, after_the_end: float) -> Any:
        if not self._is_numerical:
            raise InputError(
                "Numbers need a numerical age and model.fix({...}) for every parameter."
            )
        inside, values = times < float(self._span), np.full(times.size, after_the_end)
        values[inside] = compiled(function)(t=times[inside])
        return values

    def _chances(self, times: Any) -> Any:
        return self._values(self.survival, times, 0.0)

    def at(self, times: Any) -> pd.DataFrame:
        """tpx and tqx, and the chance of dying in the year that follows: P(K = t) for whole t."""
        wanted = self.model.times_asked(times)
        alive, dead = self._chances(wanted), self._values(self.distribution, wanted, 1.0)
        # Of the two equal differences, that of the smaller chances keeps more digits.
        fall = alive - self._chances(wanted + 1)
        rise = self._values(self.distribution, wanted + 1, 1.0) - dead
        columns = {"p": alive, "q": dead, "dies_next_year": np.where(alive < dead, fall, rise)}
        return pd.DataFrame(columns, pd.Index(wanted, name="t"))

    @cached_property
    def complete_expectation(self) -> sympy.Expr:
        """The mean remaining lifetime."""
        if self.model.is_defective:
            return sympy.oo
        value = integrate(
            sympy.Integral(self.survival, (t, 0, self._span)), self.model.domains, search=False
        )
        return (
            sympy.Float(compiled(value)())
            if value.has(sympy.Integral) and self._is_numerical
            else value
        )

    @cached_property
    def curtate_expectation(self) -> sympy.Expr:
        """The mean number of whole years that remain."""
        if self.complete_expectation == sympy.oo:
            return sympy.oo
        if self.model.is_memoryless:
            return ages.constant_force_curtate().result.subs(ages.mu, self.model.hazard)
        if not self._is_numerical:
            last = sympy.floor(self._span) if self._span.is_finite else sympy.oo
            return sympy.Sum(self.survival.subs(t, self._k), (self._k, 1, last))
        total, first = 0.0, 1
        while first < _TERMS_SUMMED:
            terms = self._chances(np.arange(first, 2 * first + 63.0))
            total, first = total + terms.sum(), first + terms.size
            if terms[-1] <= 1e-17 * total:
                return sympy.Float(total)
        # So far out the terms change slowly, and their sum is the integral by the midpoint rule.
        tail = sympy.Integral(self.survival, (t, first - sympy.S.Half, self._span))
        return sympy.Float(total + compiled(tail)())

    def _expectations(self) -> list[Equation]:
        pairs = (("e_complete", self.complete_expectation), ("e_curtate", self.curtate_expectation))
        return [
            Equation(Label(name), e, *([e.evalf()] if e.is_number else [])) for name, e in pairs
        ]

    def summary(self) -> Report:
        return Report(
            Heading(self.derivation.title), Equation(ages.p(t), self.survival), self._expectations()
        )

    def explain(self) -> Report:
        return Report(
            Heading(self.derivation.title),
            self.derivation.working(without=[step.name for step in self.model.derivation.steps]),
            Text(
                "The complete expectation is the area under ",
                ages.p(t),
                ", and the curtate one is its sum over t = 1, 2, 3 and so on. Where there is no "
                "closed form, they are found by quadrature and by adding up.",
            ),
            self._expectations(),
            "The difference is the mean fraction lived of the year of death, usually near a half.",
        )

    def to_dict(self) -> dict[str, Any]:
        names = (
            "age",
            "survival",
            "distribution",
            "curtate",
            "complete_expectation",
            "curtate_expectation",
        )
        return {name: plain(getattr(self, name)) for name in names}
