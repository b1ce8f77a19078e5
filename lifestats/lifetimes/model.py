"""A lifetime distribution, from any one of the functions that describe it."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import sympy

from lifestats.data import validation
from lifestats.data.options import checks_types
from lifestats.display.expressions import plain
from lifestats.display.numbers import number
from lifestats.display.report import Report
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.inference.likelihood import Likelihood
from lifestats.inference.results import text
from lifestats.lifetimes import evaluation, explanation, inversion, plots, simulation
from lifestats.lifetimes.definition import define
from lifestats.lifetimes.evaluation import FUNCTIONS
from lifestats.lifetimes.fitting import LifetimeFit, fit_sample, load
from lifestats.lifetimes.inversion import probability
from lifestats.lifetimes.names import PIECEWISE, family_called, piecewise_hazard, title
from lifestats.lifetimes.residual import ResidualLifetime
from lifestats.lifetimes.theory import censoring, functions
from lifestats.lifetimes.theory.families import FAMILIES
from lifestats.lifetimes.theory.functions import t
from lifestats.lifetimes.validity import CORNERS, check_derived
from lifestats.symbolic.algebra import limit
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Derivation, substitute
from lifestats.symbolic.domains import probe_points
from lifestats.symbolic.equivalence import agree
from lifestats.symbolic.notation import Domain, by_name, exact, fresh, name_of
from lifestats.symbolic.parser import read
from lifestats.symbolic.working import NoClosedForm

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HIGHEST_MOMENT = 20


class Lifetime(Result):
    """A lifetime model. Time is ``t``, and every other symbol is a parameter, named as typed.

    Give exactly one of the five functions, as text, LaTeX or SymPy. Each parameter's range is
    inferred from what makes the model valid; `assume` overrides that, with ``"positive"``,
    ``"negative"``, ``"real"``, ``"probability"`` or ``(lower, upper)``. `names` lists runs of
    letters to keep whole. `limiting_age` is a time that no one outlives.

    >>> Lifetime(hazard="a + b*t").cumulative_hazard
    a*t + b*t**2/2
    """

    @checks_types
    def __init__(
        self,
        *,
        hazard: Any = None,
        survival: Any = None,
        density: Any = None,
        cumulative_hazard: Any = None,
        distribution: Any = None,
        assume: Mapping[str, Any] | None = None,
        names: Collection[str] = (),
        limiting_age: Any = None,
        name: str = "",
    ) -> None:
        offered = (hazard, cumulative_hazard, survival, density, distribution)
        given = [pair for pair in zip(functions.KINDS, offered, strict=True) if pair[1] is not None]
        if len(given) != 1:
            raise InputError(
                "Give exactly one of hazard=, survival=, density=, cumulative_hazard= and "
                "distribution=."
            )
        self.name = text(name, "name")
        self.definition = found = define(*given[0], assume or {}, names, limiting_age)
        self.derivation: Derivation = functions.lifetime_functions(
            found.kind,
            found.expression,
            found.domains,
            is_proper=found.validator.is_proper(found.domains),
        )
        if found.is_valid_throughout:
            check_derived(
                self.hazard, self.cumulative_hazard, probe_points(found.domains), found.end
            )

    @classmethod
    def named(cls, name: str, *, cuts: Sequence[float] | None = None) -> "Lifetime":
        """A named family.

        The names are exponential, weibull, gompertz, makeham, log-normal, log-logistic, gamma and
        piecewise-constant. The last needs `cuts`; a time exactly at a cut is in the earlier piece.
        """
        family = family_called(name)
        if (family == PIECEWISE) != (cuts is not None):
            raise InputError("The piecewise-constant model, and no other, takes cuts=[...].")
        return _named(family) if cuts is None else cls(hazard=piecewise_hazard(cuts), name=family)

    # The model's functions, as SymPy expressions in t

    hazard = property(lambda self: self.derivation["h"], doc="h(t).")
    cumulative_hazard = property(lambda self: self.derivation["H"], doc="H(t).")
    survival = property(lambda self: self.derivation["S"], doc="S(t).")
    density = property(lambda self: self.derivation["f"], doc="f(t).")
    distribution = property(lambda self: self.derivation["F"], doc="F(t) = 1 - S(t).")

    @property
    def domains(self) -> dict[str, Domain]:
        """The range of each parameter."""
        return dict(self.definition.domains)

    @property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The parameters, in the order in which they were typed."""
        return tuple(each.symbol(name) for name, each in self.domains.items())

    @cached_property
    def _defects(self) -> Any:
        """At which trial values of the parameters the cumulative hazard levels off."""
        if self.definition.end.is_finite:
            return np.zeros(1, dtype=bool)
        times = (1e7, 1e9) if self.cumulative_hazard.has(sympy.Integral) else (1e150, 1e300)
        function, points = compiled(self.cumulative_hazard), probe_points(self.domains)
        near, far = (np.atleast_1d(function.unchecked(**points, t=each)) for each in times)
        return np.isfinite(far) & np.isclose(near, far, rtol=1e-5, atol=0) & (near != 0)

    @property
    def is_defective(self) -> bool:
        """Whether some never have the event, whatever the parameters."""
        return bool(self._defects.mean() > 0.9)

    @property
    def may_be_defective(self) -> bool:
        """Whether some never have the event, for at least some values of the parameters."""
        return bool(self._defects.any())

    @property
    def surviving_fraction(self) -> sympy.Expr:
        """The limit of S(t): the share who never have the event."""
        if not self.may_be_defective:
            return sympy.S.Zero
        value = limit(self.survival, t, sympy.oo, self.domains)
        return sympy.Limit(self.survival, t, sympy.oo) if value is None else value

    @property
    def is_memoryless(self) -> bool:
        """Whether the remaining lifetime is the same at every age."""
        # Trial times could all fall on one side of a jump.
        jumps = self.hazard.has(t) and self.hazard.has(
            *CORNERS, sympy.Min, sympy.Max, sympy.Heaviside
        )
        if jumps or self.definition.end != sympy.oo:
            return False
        return agree(self.hazard, self.hazard.subs(t, 7 * t + 100), self.domains)

    def moment_derivation(self, order: int) -> Derivation:
        """The steps to the mean of T, or of T squared."""
        order = validation.count(order, "order of the moment", 1, most=_HIGHEST_MOMENT)
        return functions.moment(self.derivation, order, self.definition.end, self.may_be_defective)

    @cached_property
    def mean(self) -> sympy.Expr:
        """E[T]. With no closed form it is an ``Integral``, which `evaluate` does by quadrature."""
        return sympy.oo if self.is_defective else self.moment_derivation(1).result

    @cached_property
    def variance(self) -> sympy.Expr:
        """Var[T]."""
        if self.mean == sympy.oo:
            return sympy.oo
        return functions.variance(self.mean, self.moment_derivation(2).result)

    def quantile_derivation(self, p: Any = None) -> Derivation:
        """The steps to a quantile, in the symbol p unless it is given. Raises `NoClosedForm`."""
        share = fresh("p", self.survival, positive=True) if p is None else exact(probability(p))
        try:
            return functions.quantile(self.derivation, share)
        except NoClosedForm:
            raise NoClosedForm(
                "This model's quantiles have no closed form. Give values for the parameters, "
                "as in quantile(0.5, {...}), to solve for one numerically."
            ) from None

    def quantile(self, p: Any = None, parameters: Mapping[str, Any] | None = None) -> Any:
        """The time by which a share `p` have had the event.

        With `parameters` it is a number. Without, it is a formula, in the symbol p if `p` is None.
        """
        if parameters is None and (self.parameters or p is None):
            return self.quantile_derivation(p).result
        if p is None:
            raise InputError("Give the probability too, as in quantile(0.5, {...}).")
        return inversion.quantile(self, probability(p), self.checked(parameters))

    def residual(self, age: Any = "x") -> ResidualLifetime:
        """The lifetime that remains to a survivor at `age`, a number or a letter."""
        return ResidualLifetime(self, age)

    # Numbers

    def checked(
        self, parameters: Mapping[str, Any] | None, *, complete: bool = True
    ) -> dict[str, float]:
        """Values for the parameters, each within its domain."""
        values, domains = {}, self.domains
        if parameters is not None and not hasattr(parameters, "items"):
            raise InputError('Give the parameters by name, as in {"lambda": 0.1}.')
        for key, value in ({} if parameters is None else parameters).items():
            name = validation.choice(name_of(key), "parameter", domains)
            values[name] = validation.scalar(
                value, f"value of {name}", domains[name].lower, domains[name].upper
            )
        if missing := [name for name in domains if complete and name not in values]:
            raise InputError(f'{missing[0]} has no value. Give one, as in {{"{missing[0]}": 1.5}}.')
        return values

    def require_valid(self, values: Mapping[str, float], until: float | None = None) -> None:
        """Refuse values with which the formula is no model, at any time or up to a given one."""
        if self.definition.is_valid_throughout or until == 0:
            return
        times = None if until is None else np.linspace(0, until, 400)[1:]
        points = {name: np.array([value]) for name, value in values.items()}
        if fault := self.definition.validator.faults(points, times)[0]:
            where = ", ".join(f"{name} = {number(value)}" for name, value in values.items())
            raise InputError(
                f"With {where}, {fault}. Use other values, or narrower ranges in assume=."
            )

    def fix(self, parameters: Mapping[str, Any]) -> "Lifetime":
        """The model with some or all of its parameters given values."""
        values, found = self.checked(parameters, complete=False), self.definition
        numbers = {self.domains[name].symbol(name): exact(value) for name, value in values.items()}
        expression, end = (substitute(each, numbers) for each in (found.expression, found.end))
        assume = {name: each for name, each in self.domains.items() if name in by_name(expression)}
        settings: dict[str, Any] = {
            "assume": assume,
            "limiting_age": end if end.is_finite else None,
            "name": self.name,
        }
        return Lifetime(**{found.kind: expression}, **settings)

    def evaluate(self, expression: Any, parameters: Mapping[str, Any] | None = None) -> Any:
        """The value of a formula or matrix in the parameters, such as `mean`."""
        return evaluation.value_of(self, expression, self.checked(parameters))

    def at(self, times: Any, parameters: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """The five functions at some times."""
        return evaluation.functions_at(self, self.times_asked(times), self.checked(parameters))

    @staticmethod
    def times_asked(times: Any) -> Any:
        """Times at which a model is to be evaluated."""
        return validation.numbers(validation.query_times(times), "time asked for", negative=False)

    # Likelihood

    def likelihood(self) -> Likelihood:
        """One subject's log-likelihood: an event (d = 1) or a censoring (d = 0) at time t."""
        return self._likelihood

    @cached_property
    def _likelihood(self) -> Likelihood:
        step = censoring.contributions(self.derivation).up_to("l").steps[-1]
        if not self.parameters:
            raise InputError("This model has no parameters. Put a letter where a value is unknown.")
        return Likelihood(step.expression, self.parameters, assume=self.domains, reason=step.reason)

    def expected_information(self, closing_time: Any = None) -> sympy.ImmutableMatrix:
        """One subject's expected information, if follow-up stops at `closing_time`."""
        return self._expectation(self.likelihood().information, closing_time)

    def expected_score(self, closing_time: Any = None) -> sympy.ImmutableMatrix:
        """The expectation of one subject's score, which is zero in any regular model."""
        return self._expectation(self.likelihood().score, closing_time)

    def _expectation(self, matrix: sympy.ImmutableMatrix, closing_time: Any) -> Any:
        end = self.definition.end
        if closing_time is not None:
            end = read(
                closing_time, domains={each.name: each for each in self.parameters}
            ).expression
        if end.has(t) or (end.is_number and not end.is_extended_positive):
            raise InputError(
                f"The closing time is {plain(end)}. Give a positive number or a new letter."
            )
        if (end - self.definition.end).is_positive:
            end = self.definition.end
        return matrix.applyfunc(lambda each: censoring.expectation(each, self.derivation, end))

    def fit(
        self, response: Any, data: Any = None, *, weights: Any = None, start: Any = None
    ) -> LifetimeFit:
        """Fit by maximum likelihood, under any censoring and truncation. `start` is optional."""
        return fit_sample(self, load(response, data, weights), start)

    def simulate(
        self,
        size: int,
        parameters: Mapping[str, Any] | None = None,
        *,
        seed: Any = None,
        closing_time: Any = None,
        stop_after: int | None = None,
        censoring: "Lifetime | None" = None,
        entry: Any = None,
    ) -> pd.DataFrame:
        """Random lifetimes, as columns ``time``, ``event`` and the uncensored ``lifetime``.

        Type I censoring is at `closing_time`, one for all or one each. Type II stops at event
        number `stop_after`. Random censoring times come from the model `censoring`, whose
        parameters are fixed. With `entry`, each subject is a survivor at that time.
        """
        schemes = simulation.Censoring(closing_time, stop_after, censoring)
        return simulation.simulate(self, size, self.checked(parameters), seed, schemes, entry)

    # Display

    def plot(
        self,
        parameters: Any = None,
        ax: "Axes | None" = None,
        *,
        function: str = "survival",
        until: float | None = None,
    ) -> "Axes":
        """One function of the model, for one set of parameters or a list of them."""
        return plots.model_plot(
            self, parameters, ax, validation.choice(function, "function", FUNCTIONS), until
        )

    def summary(self) -> Report:
        return explanation.summarise_model(self)

    def explain(self) -> Report:
        return explanation.explain_model(self)

    def to_dict(self) -> dict[str, Any]:
        formulas: dict[str, Any] = {
            name: plain(getattr(self, name)) for name in (*FUNCTIONS, "mean")
        }
        if self.parameters:
            formulas["likelihood"] = self.likelihood().to_dict()
        domains = {name: each.describe(name) for name, each in self.domains.items()}
        return {**formulas, "parameters": domains, "steps": self.derivation.to_dict()["steps"]}


@lru_cache
def _named(family: str) -> Lifetime:
    definition: dict[str, Any] = FAMILIES[family]
    return Lifetime(**definition, name=title(family))
