"""What chances and counts add up to."""

from sympy import Sum, oo, simplify

from lifestats.multistate.processes.theory import count
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import UNIT, by_name, positive
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working


@formula("remaining-state")
def remaining_state() -> Derivation:
    first, second, third = positive("P_1 P_2 P_3")
    work = Working("The last of three states", domains={"P_1": UNIT, "P_2": UNIT})
    reason = "Everyone is in just one of three states, so their chances add up to 1."
    work.solve("P_3", first + second + third, 1, third, reason)
    return work.finish()


@formula("poisson-mean")
def poisson_mean() -> Derivation:
    work = Working("The expected number of events in a Poisson process")
    k = by_name(count().result)["k"]
    chance = work.assume("P", count().result, "At a rate lambda, the chance of k events by t is:")
    reason = "Weight each count by its chance. What is left is the series of the exponential."
    work.derive("mean", Sum(k * chance, (k, 1, oo)), reason, simplify)
    return work.finish()
