"""The Aalen-Johansen recursion for one cause, and the three ways to its variance."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lifestats.data.risk_sets import RiskSets
from lifestats.data.validation import Flags, Floats
from lifestats.multistate.competing import theory
from lifestats.multistate.competing.influence import running_squares
from lifestats.symbolic.compiler import compiled


def lagged(values: Floats, first: float) -> Floats:
    """Each value just before its own time."""
    return np.concatenate([np.full((1, *values.shape[1:]), first), values])[:-1]


def neighbours(risk: RiskSets, by_slot: Floats, step: int) -> Floats:
    """For each slot, the value in the one before (-1) or after (1) it; 0 past its stratum."""
    shifted = np.roll(by_slot, -step, axis=0)
    shifted[risk.starts_stratum if step < 0 else np.roll(risk.starts_stratum, -1)] = 0
    return shifted


def product_before(risk: RiskSets, factors: Floats) -> Floats:
    """The product of the factors in a stratum's earlier slots, leaving out any that is zero.

    With no late entry, a factor is zero only where no one is left to need the product.
    """
    logs = np.log(factors, out=np.zeros(factors.shape), where=factors > 0)
    earlier = neighbours(risk, risk.accumulate(logs, reuse=True), -1)
    return np.exp(earlier, out=earlier)


@dataclass(frozen=True)
class Steps:
    """At each time: survival from all causes, and the rise in one cause's incidence."""

    survival: Floats
    rise: Floats

    @classmethod
    def of(cls, own: Floats, others: Floats, at_risk: Floats) -> "Steps":
        """From counts. Where no one is at risk, nothing moves."""
        derivation = theory.aalen_johansen()
        n = np.where(at_risk > 0, at_risk, 1.0)
        # Passing the exits as one count lets the factor be exactly 0 when everyone leaves.
        stay = derivation.up_to("p").compiled.unchecked(d_1=own + others, d_2=0, n=n)
        survival: Any = np.cumprod(np.where(own + others >= n, 0.0, stay))
        return cls(survival, derivation.compiled.unchecked(S=lagged(survival, 1), d_1=own, n=n))

    @property
    def before(self) -> Floats:
        return lagged(self.survival, 1)

    @property
    def incidence(self) -> Floats:
        return np.cumsum(self.rise)

    @property
    def scale(self) -> Floats:
        """What turns a later rise in F into R. Once no one is left, there is no later rise."""
        alive = self.survival > 1e-150
        return alive / np.where(alive, self.survival, 1.0)

    def total(self, coefficients: Any) -> Floats:
        """At each time t, the sum over times so far of a polynomial in R, of degree 1 or 2.

        Each R grows by the same rise in F, times its own scale, so running totals are enough. The
        coefficients of a polynomial of degree 1 may have a column for each of several sums.
        """
        constant, linear, *square = coefficients
        shape = (-1,) + (1,) * (np.ndim(constant) - 1)
        scale, rise = self.scale.reshape(shape), self.rise.reshape(shape)
        slope = lagged(np.cumsum(linear * scale, axis=0), 0)
        if square:
            bend = lagged(np.cumsum(square[0] * scale**2), 0)
            slope = slope + 2 * lagged(np.cumsum(bend * rise), 0) + bend * rise
        return np.cumsum(constant + slope * rise, axis=0)


def step_variance(events: Floats, at_risk: Floats) -> Floats:
    """The variance of events/at_risk. For a lone event it does not depend on any tie."""
    is_tied = (events > 1) & (at_risk != 1)
    n = np.where(at_risk > 0, at_risk, 1.0)
    result = events * compiled(theory.lone_step_variance()).unchecked(n=n)
    result[is_tied] = theory.step_variance().compiled.unchecked(d=events[is_tied], n=n[is_tied])
    return result


def delta_variance(steps: Steps, own: Floats, others: Floats, at_risk: Floats) -> Floats:
    """The delta method on each time's multinomial: the counterpart of Greenwood's formula."""
    powers = theory.in_powers_of_r(theory.variance_term().result, 2)
    return steps.total(powers.unchecked(S=steps.before, d_1=own, d_2=others, n=at_risk))


def aalen_variance(steps: Steps, own: Floats, others: Floats, at_risk: Floats) -> Floats:
    """The counting-process variance, with each cause's ties allowed for."""
    spreads = {"V_1": step_variance(own, at_risk), "V_2": step_variance(others, at_risk)}
    powers = theory.in_powers_of_r(theory.aalen_term().result, 2)
    return steps.total(powers.unchecked(S=steps.before, **spreads))


def jackknife_variance(risk: RiskSets, is_own: Flags, own: Floats, others: Floats) -> Floats:
    """The sum of the subjects' squared influences, in every slot."""
    steps = Steps.of(own, others, risk.at_risk)
    powers = theory.in_powers_of_r(theory.influence_term().result, 1)
    counts = {"S": steps.before, "d_1": own, "d_2": others}
    counts["n"] = np.where(risk.at_risk > 0, risk.at_risk, 1.0)
    incidence, scale = steps.incidence, steps.scale

    def through(slots: Any, first: Any, second: Any) -> Floats:
        """The influence through these slots, as a constant and a multiple of F at t."""
        chosen = {name: each[slots] for name, each in counts.items()}
        constant, linear = powers.unchecked(**chosen, e_1=first, e_2=second)
        linear = linear * scale[slots]
        return np.column_stack([constant - linear * incidence[slots], linear])

    staying = np.cumsum(through(slice(None), 0, 0), axis=0)
    earlier, last = lagged(staying, 0), risk.exit_slot
    ones, exits = np.ones(last.size), through(last, is_own, risk.event & ~is_own) + earlier[last]
    # A row of weight w is w subjects. Column by column is how the rows will be read.
    copies = 1.0 if risk.weights is None else np.sqrt(risk.weights)
    entering = (np.vstack([ones, -earlier[risk.first_slot].T]) * copies).T
    exiting = (np.vstack([-ones, exits.T]) * copies).T
    basis = np.array([staying[:, 0] + staying[:, 1] * incidence, np.ones(len(risk)), incidence]).T
    return running_squares(risk, entering, exiting, basis)
