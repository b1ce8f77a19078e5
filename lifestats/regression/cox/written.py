"""The partial likelihood of a small data set, written out in symbols."""

from dataclasses import dataclass
from itertools import combinations, permutations
from math import comb, factorial
from typing import TYPE_CHECKING

import numpy as np
import sympy

from lifestats.errors import InputError
from lifestats.inference.likelihood import Likelihood
from lifestats.regression.cox import theory
from lifestats.regression.cox.sums import Positions
from lifestats.symbolic.algebra import logarithm, size
from lifestats.symbolic.notation import exact

if TYPE_CHECKING:
    from lifestats.regression.cox.model import CoxModel

MOST_ROWS, MOST_COEFFICIENTS, MOST_ARRANGEMENTS = 30, 3, 130
MOST_WORK = 200_000
MOST_WORK_ON_ORDERS = 5000  # The log of a sum over four events' orders is far slower for its size.
_MOST_MULTIPLIED_OUT = 400  # Terms.


@dataclass(frozen=True)
class Factor:
    """One event time: who is at risk, who has the event, and the log of its factor."""

    slot: int
    at_risk: Positions
    events: Positions
    logarithm: sympy.Expr


def arrangements(fit: "CoxModel") -> int:
    """The most subsets or orders that any one of a small data set's factors would list."""
    risk = fit.likelihood.risk
    if fit.likelihood.exact is None:
        return 1
    counts = zip(risk.at_risk.astype(int).tolist(), risk.events.astype(int).tolist(), strict=True)
    return max(comb(n, d) if fit.ties == "discrete" else 5 * factorial(d) for n, d in counts)


def factors(fit: "CoxModel") -> list[Factor]:
    """The factor of each event time, from the definition of the fit's rule for ties."""
    likelihood, risk = fit.likelihood, fit.likelihood.risk
    if len(fit.sample) > MOST_ROWS or not 0 < len(fit.names) <= MOST_COEFFICIENTS:
        raise InputError(
            f"The likelihood is written out for up to {MOST_ROWS} rows, with 1 to "
            f"{MOST_COEFFICIENTS} coefficients. Use fewer, or see it in numbers with at(beta)."
        )
    if arrangements(fit) > MOST_ARRANGEMENTS:
        raise InputError('The ties can be arranged in too many ways to list. Use ties="efron".')
    count = len(likelihood.time)
    weights = np.ones(count) if likelihood.weights is None else likelihood.weights
    offsets = np.zeros(count) if likelihood.offset is None else likelihood.offset
    # Centring and scaling have left rounding error in the last digits of the user's numbers.
    largest = np.abs(likelihood.covariates).max(axis=0)
    rounded = np.vectorize(round)(
        likelihood.covariates, 12 - np.ceil(np.log10(largest)).astype(int)
    )
    risks = [
        fit.risk_in_symbols(row) * sympy.exp(exact(offset))
        for row, offset in zip(rounded, offsets, strict=True)
    ]
    slots = np.flatnonzero(risk.events)
    rows, places = risk.members(slots)
    found = []
    for place, slot in enumerate(slots):
        members = rows[(places == place) & (weights[rows] > 0)]
        events = members[risk.event[members] & (risk.exit_slot[members] == slot)]
        own = {row: (exact(weights[row]), risks[row]) for row in members}
        method = fit.ties if likelihood.exact is not None and events.size > 1 else None
        term = _listed(own, events, method) if method else _shared(own, events, fit.ties == "efron")
        found.append(Factor(int(slot), members, events, term))
    return found


Members = dict[int, tuple[sympy.Expr, sympy.Expr]]


def _log_of(product: sympy.Expr) -> sympy.Expr:
    """The log of a product of positive sums, term by term and with no fractions inside."""
    powers = (each.as_base_exp() for each in sympy.Mul.make_args(sympy.factor_terms(product)))
    return sympy.Add(*(exponent * sympy.log(base) for base, exponent in powers))


def _shared(members: Members, events: Positions, is_efron: bool) -> sympy.Expr:
    sums = {
        theory.R: sum(weight * risk for weight, risk in members.values()),
        theory.D: sum(members[row][0] * members[row][1] for row in events),
        theory.m: sum(members[row][0] for row in events) / events.size,
    }
    shares = (sympy.Rational(gone * is_efron, events.size) for gone in range(events.size))
    below = (theory.efron_term().result.xreplace(sums | {theory.f: each}) for each in shares)
    above = sum(members[row][0] * logarithm(members[row][1]) for row in events)
    return above - sum(
        sympy.expand_mul(each.replace(sympy.log, _log_of), deep=False) for each in below
    )


def _listed(members: Members, events: Positions, ties: str) -> sympy.Expr:
    risks = {row: risk for row, (_, risk) in members.items()}
    above = sum(logarithm(risks[row]) for row in events)
    if ties == "discrete":
        subsets = combinations(risks.values(), events.size)
        return above - sympy.log(sympy.Add(*(sympy.Mul(*each) for each in subsets)))
    total = sum(risks.values())
    orders = (
        sympy.Mul(*(1 / (total - sum(order[:gone])) for gone in range(events.size)))
        for order in permutations(risks[row] for row in events)
    )
    # Over a common denominator, the numerator is a polynomial of this degree in the risks.
    degree = 2**events.size - 1 - events.size
    if comb(len(set(risks.values())) + degree, degree) > _MOST_MULTIPLIED_OUT:
        return above + sympy.log(sympy.Add(*orders))
    top, bottom = sympy.fraction(sympy.together(sympy.Add(*orders)))
    return above + _log_of(sympy.expand(top)) - _log_of(bottom)


def work(fit: "CoxModel", found: list[Factor]) -> int:
    """How long the derivatives take: the likelihood's size, once for each pair of coefficients."""
    return sum(size(each.logarithm) for each in found) * comb(len(fit.names) + 1, 2)


def written_out(fit: "CoxModel") -> Likelihood:
    """The sum of the factors' logs, ready to be differentiated."""
    found = factors(fit)
    has_orders = fit.ties == "marginal" and any(each.events.size > 3 for each in found)
    if work(fit, found) > (MOST_WORK_ON_ORDERS if has_orders else MOST_WORK):
        raise InputError(
            "The likelihood is too long to differentiate in symbols. Use fewer rows or "
            "coefficients, round the covariates, or see it in numbers with at(beta)."
        )
    total = sympy.Add(*(each.logarithm for each in found))
    names = [each.name for each in fit.symbols()]
    reason = "The log partial likelihood adds the logs of the event times' factors."
    return Likelihood(total, names, assume=dict.fromkeys(names, "real"), reason=reason)
