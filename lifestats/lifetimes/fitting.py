"""A lifetime model fitted to data, and what follows from the estimates."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import sympy

from lifestats.data.options import checks_types
from lifestats.data.responses import Interval, Surv
from lifestats.data.sample import Sample, load_sample
from lifestats.data.validation import LARGEST_COUNT, choice
from lifestats.display.numbers import number, percent
from lifestats.display.report import Report
from lifestats.errors import FitError, InputError
from lifestats.inference import hypotheses
from lifestats.inference.closed_form import explain_closed_form
from lifestats.inference.delta import propagate, standard_error
from lifestats.inference.derived import read_function
from lifestats.inference.distributions import confidence
from lifestats.inference.fit import Fit
from lifestats.inference.intervals import limits
from lifestats.inference.newton import NoMaximum
from lifestats.inference.objective import SummedTerms
from lifestats.inference.resampling import Bootstrap, from_resamples
from lifestats.inference.results import Estimate, Test
from lifestats.inference.search import find_maximum
from lifestats.lifetimes import explanation, observations, plots
from lifestats.lifetimes.information import expected_information
from lifestats.lifetimes.inversion import probability
from lifestats.lifetimes.theory import functions
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.working import NoClosedForm

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifestats.lifetimes.model import Lifetime


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class LifetimeFit(Fit):
    """A `Fit` that also gives the fitted curves, quantiles and mean, each with its interval."""

    model: "Lifetime" = field(repr=False)
    sample: Sample = field(repr=False)

    def _propagated(self, function: sympy.Expr, **more: Any) -> tuple[Any, Any, Any]:
        return propagate(function, self.model.parameters, self.cov, **self.params, **more)

    def at(self, times: Any, *, function: str = "survival", level: float = 0.95) -> pd.DataFrame:
        """The fitted ``"survival"``, ``"hazard"`` or ``"cumulative_hazard"``, with limits.

        Limits are made on the log scale of a hazard, which is the log-log scale of survival.
        """
        choice(function, "function", ("survival", "hazard", "cumulative_hazard"))
        wanted = self.model.times_asked(times)
        plain = self.model.at(wanted, self.params)
        name = "hazard" if function == "hazard" else "cumulative_hazard"
        value, se = plain[name].to_numpy(), np.zeros(wanted.size)
        varies = (value > 0) & (value < np.inf)
        se[varies] = self._propagated(getattr(self.model, name), t=wanted[varies])[2]
        lower, upper = limits(value, se, level, "log")
        if function == "survival":
            se[varies] = self._propagated(self.model.survival, t=wanted[varies])[2]
            value, lower, upper = plain["survival"].to_numpy(), np.exp(-upper), np.exp(-lower)
        return pd.DataFrame(
            {"estimate": value, "se": se, "lower": lower, "upper": upper}, plain.index
        )

    @property
    def median(self) -> Estimate:
        """The fitted median, with its delta-method interval."""
        return self.quantile(0.5)

    def quantile(self, p: float, *, level: float = 0.95) -> Estimate:
        """The time by which a share `p` have had the event; the interval is on the log scale."""
        p = probability(p)
        name = "Median" if p == 0.5 else f"{percent(p)} quantile"
        unreached = partial(_endless, name, level=confidence(level), infinite_means="not reached")
        try:
            time = self.model.quantile(p, self.params)
        except InputError as error:
            return unreached(f"The fitted model stops being valid first. {error}")
        if math.isinf(time):
            return unreached(
                f"The fitted model is defective: fewer than {percent(p)} ever have the event."
            )
        try:
            formula = self.model.quantile(p)
            # An inverse that was found by undoing each operation can be on the wrong branch.
            if math.isclose(compiled(formula)(**self.params), time, rel_tol=1e-6):
                return self.delta(formula, scale="log", level=level, name=name)
        except NoClosedForm:
            pass
        _, by_parameter, _ = self._propagated(self.model.cumulative_hazard, t=time)
        hazard = compiled(self.model.hazard)(**self.params, t=time)
        slopes = functions.quantile_slope().compiled(H_theta=by_parameter, h=hazard)
        se = float(standard_error(slopes, self.cov))
        working = partial(explanation.explain_implicit, self.names, slopes, p, time, se, level)
        return Estimate.normal(time, se, scale="log", level=level, name=name, working=working)

    @property
    def mean(self) -> Estimate:
        """The fitted mean. It rests on the model's tail, beyond the last observation."""
        self.model.require_valid(dict(self.params))
        formula = self.model.mean
        if math.isinf(compiled(formula)(**self.params)):
            note = "The fitted survival function falls too slowly to have a finite mean."
            return _endless("Mean", note)
        found = self.delta(formula, scale="log", name="Mean")
        if formula.has(sympy.Integral):
            return replace(found, notes=("No closed form was found, so it is by quadrature.",))
        return found

    @checks_types
    def test(
        self,
        null: Any = None,
        method: str | None = None,
        *,
        information: str = "observed",
        closing_time: Any = None,
    ) -> Test:
        """Test values for some parameters, as `Fit.test` does.

        With ``information="expected"`` it is the score test that uses the expected information.
        For censored data that needs the `closing_time` of follow-up, one for all or one each.
        """
        if not hypotheses.wants_expected(method, information, closing_time=closing_time):
            return super().test(null, method)
        expected = expected_information(self.model, self.sample, closing_time)
        return hypotheses.hypothesis_test(self, hypotheses.read_null(self, null), "score", expected)

    def bootstrap(
        self,
        expression: Any,
        *,
        replicates: int = 1000,
        seed: Any = None,
        level: float = 0.95,
        executor: Executor | None = None,
    ) -> Bootstrap:
        """Refit to resampled subjects, for a function of the parameters such as ``"1/lambda"``."""
        found, weights = self.delta(expression, level=level), self.sample.weights
        if weights is not None and weights.sum() > LARGEST_COUNT:
            raise InputError("The weights add up to too many subjects to draw. Give smaller ones.")
        if max(self.observations, len(self.sample)) < 2:
            raise InputError("The bootstrap needs at least two subjects. Give more data.")
        function, start = read_function(self, expression), dict(self.params)
        task = partial(_refitted, self.model, self.sample, function, start)
        return from_resamples(found.value, task, replicates, seed, executor, level, found.name)

    def plot(self, ax: "Axes | None" = None, *, function: str = "survival") -> "Axes":
        """The fitted function with its band; survival is drawn over the Kaplan-Meier curve."""
        return plots.fit_plot(self, ax, function)

    def summary(self) -> Report:
        return Report(super().summary(), self.median.summary())

    def _in_closed_form(self) -> Report | None:
        rows = observations.as_one_formula(self.model, self.sample)
        return None if rows is None else explain_closed_form(self, rows)

    def explain(self) -> Report:
        return explanation.explain_fit(self, super().explain())

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"median": self.median.to_dict(), "model": self.model.to_dict()}


def _endless(name: str, note: str, **rest: Any) -> Estimate:
    return Estimate(math.inf, math.nan, math.nan, math.nan, name, notes=(note,), **rest)


def _refitted(
    model: "Lifetime",
    sample: Sample,
    function: sympy.Expr,
    start: dict[str, float],
    stream: np.random.Generator,
) -> float:
    """The function's estimate from one resample, or NaN if that has none."""
    # Weights with fractions count no subjects, so each stays with its row.
    if sample.weights is None or (sample.weights % 1).any():
        drawn = sample.take(stream.integers(len(sample), size=len(sample)))
    else:
        size = sample.weights.sum()
        counts = stream.multinomial(int(size), sample.weights / size)
        drawn = replace(sample, weights=counts.astype(float))
    try:
        return float(compiled(function)(**fit_sample(model, drawn, start).params))
    except InputError:
        return math.nan


def load(response: Any, data: Any, weights: Any, *, terms: bool = False) -> Sample:
    """A sample with any of the kinds of censoring and truncation that a model can allow for."""
    kinds = (Surv, Interval)
    return load_sample(
        response, data, weights=weights, accepts=kinds, terms=terms, right_truncation=True
    )


def fit_sample(model: "Lifetime", sample: Sample, start: Any = None) -> LifetimeFit:
    """Fit a model to validated rows."""
    symbols, domains = model.likelihood().parameters, model.domains
    # Quadrature costs about as much for few rows as for many, so it is best done in one pass.
    by_quadrature = model.cumulative_hazard.has(sympy.Integral)
    terms = [
        each.terms(sample) for each in observations.divide(model, sample, flagged=by_quadrature)
    ]
    scales = observations.typical_times(sample)
    if not model.definition.is_valid_throughout:
        terms.append(observations.barrier(model, sample))
    try:
        optimum, objective = find_maximum(
            SummedTerms(symbols, terms), list(domains.values()), scales, start
        )
    except NoMaximum as failure:
        if failure.kind == "stalled" and not model.definition.is_valid_throughout:
            _refuse_zero_hazard(model, terms[-1].columns["t"], failure)
        raise
    notes = list(sample.notes)
    if by_quadrature:
        notes.append("The cumulative hazard has no closed form, so it was found by quadrature.")
    model.require_valid(
        dict(zip(domains, optimum.estimate, strict=True)), sample.response.exit.max()
    )
    return LifetimeFit.from_optimum(
        optimum,
        objective,
        list(domains),
        list(domains.values()),
        name=f"Fit of the {model.name} model" if model.name else "Fit of the lifetime model",
        observations=len(sample) if sample.weights is None else float(sample.weights.sum()),
        dropped=sample.dropped,
        notes=tuple(notes),
        model=model,
        sample=sample,
    )


def _refuse_zero_hazard(model: "Lifetime", times: Any, failure: NoMaximum) -> None:
    """Say so if it was the barrier against a negative hazard that stopped the search."""
    values = dict(zip(model.domains, failure.estimate, strict=True))
    hazards = compiled(model.hazard).unchecked(**values, t=times)
    if hazards.min() < 1e-6 * np.median(hazards):
        raise FitError(
            "The likelihood keeps rising as the hazard falls to zero near t = "
            f"{number(times[hazards.argmin()])}, so there is no regular estimate. Use a hazard "
            "that cannot go negative, such as exp(a + b*t)."
        ) from None
