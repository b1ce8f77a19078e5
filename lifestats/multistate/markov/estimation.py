"""Maximum likelihood for rates that are formulas in parameters, from events and times at risk."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import sympy

from lifestats.data import validation
from lifestats.data.options import checks_types
from lifestats.display.report import Equation, Report
from lifestats.errors import FitError, InputError
from lifestats.inference.fit import Fit
from lifestats.inference.objective import SummedTerms, Terms
from lifestats.inference.results import Test
from lifestats.inference.search import find_maximum
from lifestats.lifetimes.rates import rate
from lifestats.lifetimes.theory import rates as rate_theory
from lifestats.multistate.markov import theory
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Label
from lifestats.symbolic.notation import POSITIVE, by_name, hat

MOST_SEARCHED = 25  # The information has a derived entry for each pair of parameters.
MOST_WORKED = 6


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RatesFit(Fit):
    """A fit in which a rate with no events is estimated as 0, on the edge of its range.

    `pooled` holds the events and the time at risk of each parameter whose estimate is their ratio.
    """

    pooled: dict[str, tuple[float, float]] = field(repr=False)

    @cached_property
    def _interior(self) -> Fit:
        """The fit without the parameters that are on the edge, where the usual theory holds."""
        kept = [name for name in self.names if self.pooled.get(name, (1,))[0]]
        given = {each.name: getattr(self, each.name) for each in fields(Fit)}
        domains = tuple(self.domains[self.names.index(name)] for name in kept)
        smaller = {"params": self.params[kept], "cov": self.cov.loc[kept, kept], "domains": domains}
        return Fit(**given | smaller)

    @checks_types
    def conf_int(
        self, method: str = "wald", *, level: float = 0.95, parameters: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """As for any fit; a rate with no events has the exact Poisson limits."""
        listed = [parameters] if isinstance(parameters, str) else parameters
        wanted = [validation.choice(k, "parameter", self.names) for k in listed or self.names]
        inside = [name for name in wanted if name in self._interior.names]
        found = self._interior.conf_int(method, level=level, parameters=inside).reindex(wanted)
        for name in set(wanted) - set(inside):
            found.loc[name] = 0.0, rate(*self.pooled[name], level=level).upper
        return found

    def test(self, null: Any = None, method: str | None = None) -> Test:
        """Test values for some parameters; any that are estimated as 0 stay there."""
        return self._interior.test(null, method)

    def profile(self, parameter: str, values: Any) -> pd.Series:
        """The log-likelihood at values of one parameter, maximised over the others."""
        return self._interior.profile(parameter, values)

    def worked_ratios(self) -> Report:
        """The estimates that are events over time at risk, with the numbers put in."""
        estimator = rate_theory.estimator()
        return Report(
            Equation(Label(hat(name)), estimator.substituted(D=events, Y=time), self.params[name])
            for name, (events, time) in list(self.pooled.items())[:MOST_WORKED]
        )


def fit_rates(
    rates: list[sympy.Expr],
    events: Any,
    times: Any,
    domains: dict[str, Any],
    start: Any,
    constant: float = 0.0,
) -> dict[str, Any]:
    """The fields of a `RatesFit`, where each of `rates` has its `events` in its time at risk.

    `constant` is any part of the log-likelihood that is free of the parameters.
    """
    if not domains:
        raise InputError("This model has no parameters. Put a letter where a rate is unknown.")
    if validation.is_extreme(np.r_[events, times]).any():
        raise InputError(
            "A count or a time at risk is too extreme to work with. Change the unit of time, or "
            "check the counts."
        )
    symbols = {name: each.symbol(name) for name, each in domains.items()}
    places: dict[str, list[int]] = {name: [] for name in domains}
    for place, each in enumerate(rates):
        for name in by_name(each):
            places[name].append(place)
    pooled = {}
    for name, used in places.items():
        if not times[used].any():
            raise FitError(
                f"No time was spent at risk of the transitions that use {name}, so it cannot be "
                "estimated. Merge bands, share the rate with another, or remove the transition."
            )
        factors = [rates[place] / symbols[name] for place in used]
        if domains[name] == POSITIVE and all(each.is_number for each in factors):
            pooled[name] = events[used].sum(), times[used] @ np.array(factors, dtype=float)
    empty = [name for name, (count, _) in pooled.items() if not count]
    live = [i for i in range(len(rates)) if not any(i in places[name] for name in empty)]
    term, data = theory.transition_term().result, (theory.N, theory.E, theory.q)
    exact = [(sympy.Rational(events[i]), sympy.Rational(times[i]), rates[i]) for i in live]
    total = sympy.Add(*(term.xreplace(dict(zip(data, each, strict=True))) for each in exact))
    total += sympy.Rational(constant)
    inside = [name for name in domains if name not in empty]
    objective = SummedTerms(tuple(symbols[name] for name in inside), [Terms(total, {})])
    index = pd.Index(list(domains), dtype=object)
    path: tuple[Any, ...] = ()
    params, cov = pd.Series(0.0, index, name="estimate"), pd.DataFrame(0.0, index, index)
    if len(pooled) == len(domains):
        counts = dict(zip("DY", np.array(list(pooled.values())).T, strict=True))
        params[:] = rate_theory.estimator().compiled(**counts)
        cov[:] = np.diag(rate_theory.variance().compiled(**counts))
    else:
        if len(inside) > MOST_SEARCHED:
            raise InputError(
                f"Newton's method takes at most {MOST_SEARCHED} parameters. Use fewer."
            )
        if not events.any():
            raise FitError("There are no events, so there is nothing to fit. Add data.")
        scales, ranges = [times.sum() / events.sum()], [domains[name] for name in inside]
        optimum, objective = find_maximum(objective, ranges, scales, start)
        params[inside], cov.loc[inside, inside] = optimum.estimate, optimum.covariance
        path = tuple(
            (params.index.map(dict(zip(inside, x, strict=True))).fillna(0.0), height)
            for x, height in optimum.path
        )
    notes = [
        f"There are no events for {name}, so its estimate is 0 and its standard error means "
        "nothing. Its limits are the exact Poisson ones."
        for name in empty
    ]
    return {
        "params": params,
        "cov": cov,
        "loglik": float(compiled(total).unchecked(**params)),
        "iterations": max(len(path) - 1, 0),
        "observations": max(float(events.sum()), 1.0),
        "objective": objective,
        "domains": tuple(domains.values()),
        "path": path,
        "pooled": pooled,
        "notes": tuple(notes),
    }
