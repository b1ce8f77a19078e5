"""The log-rank statistic for two groups, from its totals."""

from sympy import sqrt

from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import positive
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working


@formula("logrank-statistic")
def logrank_statistic() -> Derivation:
    observed, expected, variance = positive("O E V")
    work = Working("The log-rank statistic for two groups")
    reason = (
        "Add one group's events O, their means E and their variances V over the event times, and "
        "over any strata. If the groups share one hazard, this is about standard normal:"
    )
    z = work.assume("Z", (observed - expected) / sqrt(variance), reason)
    work.derive("X", z**2, "Its square is chi-square on one degree of freedom.", lambda each: each)
    return work.finish()
