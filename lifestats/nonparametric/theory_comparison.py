"""The derivations behind the log-rank family of tests."""

from functools import lru_cache

import sympy
from sympy import Integral, binomial, exp, oo

from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import Domain, exact, positive, real
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working, at

d, n, n_1, n_2 = positive("d n n_1 n_2")
observed = real("O")
S_before, P_before, P = positive("S_before P_before P")

_MODIFIED = "the pooled product of (n + 1 - d)/(n + 1)"
# Each test's name, its weight at an event time, and what that weight means.
WEIGHTS = {
    "logrank": ("Log-rank", sympy.S.One, "Every event time counts equally."),
    "gehan": ("Gehan", n, "Each event time is weighted by the number at risk."),
    "tarone-ware": ("Tarone-Ware", sympy.sqrt(n), "The weight is the root of the number at risk."),
    "peto": ("Peto", P_before * n / (n + 1), f"P_before is {_MODIFIED} over earlier event times."),
    "peto-prentice": ("Peto-Prentice", P, f"P is {_MODIFIED}, up to and including this time."),
}


@lru_cache(maxsize=64)
def weight(name: str, *powers: float) -> Derivation:
    """The definition of a test's weight; with `powers`, that of Fleming and Harrington."""
    if powers:
        p, q = map(exact, powers)
        title = f"Fleming-Harrington ({powers[0]:g}, {powers[1]:g})"
        expression = S_before**p * (1 - S_before) ** q
        reason = "S_before is the pooled Kaplan-Meier estimate just before the event time."
    else:
        title, expression, reason = WEIGHTS[name]
    work = Working(f"{title} test")
    work.define("w", expression, reason)
    return work.finish()


def _all_have_the_event(work: Working, size: int, reason: str) -> sympy.Expr:
    chance = at(work["P"], {n_1: size, observed: size})
    return work.derive(
        f"p_{size}", chance, reason, lambda each: sympy.factor(each.expand(func=True))
    )


@formula("logrank-expected")
def expected_events() -> Derivation:
    work = Working("Expected events in the log-rank test")
    work.domains |= {"n": Domain(5, 9), "d": Domain(2, 4)}
    reason = (
        "If the groups share one hazard, the d events at an event time are equally likely to be "
        "any d of the n at risk. So the number O in a group of n_1 is hypergeometric."
    )
    work.assume(
        "P", binomial(d, observed) * binomial(n - d, n_1 - observed) / binomial(n, n_1), reason
    )
    one = _all_have_the_event(work, 1, "A group of one: the chance that a subject has the event.")
    work.derive("E", n_1 * one, "Add that chance over the group's n_1 subjects at risk.")
    return work.finish()


def _pairs(title: str) -> tuple[Working, sympy.Expr, sympy.Expr]:
    work = Working(title)
    mean = work.include(expected_events())
    both = _all_have_the_event(work, 2, "A group of two: the chance that both have the event.")
    return work, mean, both


@formula("logrank-variance")
def variance() -> Derivation:
    work, mean, both = _pairs("The hypergeometric variance in the log-rank test")
    reason = "O(O - 1) counts ordered pairs of events in the group, so this is its mean."
    pairs = work.derive("M", n_1 * (n_1 - 1) * both, reason)
    reason = "The variance is the mean of O^2 less the square of the mean."
    work.derive("V", pairs + mean - mean**2, reason, sympy.factor)
    return work.finish()


@formula("logrank-covariance")
def covariance() -> Derivation:
    work, mean, both = _pairs("The covariance of two groups' events in the log-rank test")
    reason = (
        "The product of two groups' counts is the number of pairs of events with one in each. "
        "Take its mean, less the product of the means."
    )
    work.familiar |= {n - 1}
    work.derive("C", n_1 * n_2 * both - mean * at(mean, {n_1: n_2}), reason, sympy.factor)
    return work.finish()


@formula("logrank-statistic")
def logrank_statistic() -> Derivation:
    total, expected, spread = positive("O E V")
    work = Working("The log-rank statistic for two groups")
    reason = (
        "Add one group's events O, their means E and their variances V over the event times, and "
        "over any strata. If the groups share one hazard, this is about standard normal:"
    )
    z = work.assume("Z", (total - expected) / sympy.sqrt(spread), reason)
    work.derive("X", z**2, "Its square is chi-square on one degree of freedom.", lambda each: each)
    return work.finish()


@formula("logrank-approximation")
def approximation_term() -> Derivation:
    expected = positive("E")
    work = Working("The hand approximation to the log-rank test")
    reason = (
        "Treat a group's events O as Poisson with mean E, so that their variance is E. That is "
        "more than the hypergeometric variance, and the test errs toward finding nothing."
    )
    deviate = work.assume("Z", (observed - expected) / sympy.sqrt(expected), reason)
    work.derive("term", deviate**2, "Square it; the statistic is the sum of these terms.")
    return work.finish()


@formula("censoring-spoils-two-sample-tests")
def recorded_means() -> Derivation:
    rate, loss, first, second, t = positive("lambda c c_1 c_2 t")
    work = Working("Why censoring rules out the usual two-sample tests")
    reason = (
        "Lifetimes have hazard lambda and censoring strikes at rate c. The recorded time is the "
        "sooner of the two, and exceeds t with this probability."
    )
    recorded = work.assume("R", exp(-rate * t) * exp(-loss * t), reason)
    mean = work.derive("m", Integral(recorded, (t, 0, oo)), "The mean of the recorded times.")
    reason = (
        "Two groups with the same lifetimes but different censoring have different means, and "
        "different ranks. A t-test or a rank-sum test would report a difference in follow-up."
    )
    work.derive("ratio", at(mean, {loss: first}) / at(mean, {loss: second}), reason)
    return work.finish()
