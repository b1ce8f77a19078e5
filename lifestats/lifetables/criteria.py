"""What a graduation maximises at each age: a likelihood, or weighted least squares."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from lifestats.data import validation
from lifestats.data.validation import Floats
from lifestats.errors import InputError
from lifestats.lifetables.crude import CrudeRates
from lifestats.lifetables.experience import refuse_open_row, usual_model
from lifestats.lifetables.theory import columns, estimation
from lifestats.lifetables.theory import graduation as theory
from lifestats.symbolic.compiler import compiled

METHODS = {
    "poisson": "Poisson likelihood",
    "binomial": "binomial likelihood",
    "least-squares": "least squares",
}
WEIGHTS = ("inverse-variance", "exposure")


def converted(rate: sympy.Expr, quantity: str, wanted: str, width: Any) -> sympy.Expr:
    """A force as a chance of death, or the reverse, with the force constant over the interval."""
    if quantity == wanted:
        return rate
    if wanted == "q":
        return columns.q_from_force().result.xreplace({columns.m: rate, columns.n: width})
    return columns.constant_force()["m"].xreplace({columns.q: rate, columns.n: width})


def both_rates(values: Floats, quantity: str, widths: Floats) -> dict[str, Floats]:
    """The forces and the chances of death, from either."""
    return {
        wanted: compiled(converted(theory.v, quantity, wanted, columns.n))(v=values, n=widths)
        for wanted in ("mu", "q")
    }


def crude_values(crude: CrudeRates, quantity: str) -> tuple[Floats, Floats]:
    """The crude force or chance of death, and its variance. Chances are over initial exposure."""
    if quantity == "mu":
        return crude.evaluate(estimation.poisson()), crude.evaluate(estimation.poisson_variance())
    q, se = crude.chances("binomial")
    return q, se**2


@dataclass(frozen=True)
class Criterion:
    """One age's term, in the graduated rate v of `quantity`, and the observed ages' data."""

    method: str
    quantity: str
    term: sympy.Expr
    data: dict[str, Floats]
    description: str

    @property
    def model(self) -> str:
        """The distribution of deaths by which the result is tested."""
        if self.method == "least-squares":
            return "poisson" if self.quantity == "mu" else "binomial"
        return self.method


def criterion(crude: CrudeRates, method: Any, quantity: str, weights: Any) -> Criterion:
    """`method` None is the likelihood that suits the crude rates."""
    method = validation.choice(usual_model(crude) if method is None else method, "method", METHODS)
    refuse_open_row(crude)
    if method == "binomial" or (method, quantity) == ("least-squares", "q"):
        crude.refuse_excess_deaths("binomial", 'Check the row, or use method="poisson".')
    data = crude.values(crude.observed)
    if method != "least-squares":
        if weights is not None:
            raise InputError(
                'A likelihood has no weights. Leave them out, or say method="least-squares".'
            )
        maximum = getattr(estimation, method)()
        (rate,) = maximum.parameters
        width = columns.n if crude.ages.is_abridged else sympy.S.One
        term = maximum["l"].xreplace({rate: converted(theory.v, quantity, rate.name, width)})
        return Criterion(method, quantity, term, data, METHODS[method])
    rates, variances = crude_values(crude, quantity)
    weights = WEIGHTS[0] if weights is None else weights
    if not isinstance(weights, str):
        found, words = crude.ages.amounts(weights, "weight")[crude.observed], "the given weights"
    elif validation.choice(weights, "kind of weight", WEIGHTS) == "exposure":
        found, words = data["E_c" if quantity == "mu" else "E_0"], "exposure"
    else:
        cause = "the crude rate ({}) has an estimated variance of zero, and so an infinite weight"
        crude.ages.refuse(variances == 0, cause, 'Use weights="exposure", or a likelihood.', rates)
        found, words = 1 / variances[crude.observed], "inverse variance"
    if not np.any(found):
        raise InputError("Every weight is zero. Give some ages a weight.")
    given = {"r": rates[crude.observed], "w": found, "n": data["n"], "V": variances[crude.observed]}
    return Criterion(
        method,
        quantity,
        theory.least_squares().result,
        given,
        f"least squares, weighted by {words}",
    )
