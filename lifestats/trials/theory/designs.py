"""Each design's effect and variance. The first group has n members, and the second r n."""

from functools import cache

import sympy
from sympy import Derivative, Integral, exp, log

from lifestats.epidemiology.theory import proportions
from lifestats.inference.delta import delta_method
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import UNIT, positive, real
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working, at
from lifestats.trials.theory import power
from lifestats.trials.theory.power import n

p_0, p_1, r, sigma, psi = positive("p_0 p_1 r sigma psi")
difference = real("Delta")
_SCALED = "V_1 is n times the variance of the estimate."
_UNCHANGED = "The test takes the same variance when there is no effect."


def _by_group(expression: sympy.Expr) -> sympy.Expr:
    """Multiply n through, and no more."""
    terms, rest = expression.as_independent(n, as_Add=False)[::-1]
    sums = [each for each in sympy.Mul.make_args(terms) if each.is_Add]
    if len(sums) != 1:
        return expression
    return sympy.Add(*(rest * terms / sums[0] * each for each in sums[0].args))


@cache
def two_proportions(pooled: bool) -> Derivation:
    work = Working("Two proportions", domains={"p_0": UNIT, "p_1": UNIT})
    effect = work.define("delta", p_1 - p_0, "The effect is the difference in risk.")
    reason = "The two estimates are independent binomial proportions, of n and of r n people."
    one = proportions.binomial()["V_p"]
    spreads = {
        share: work.assume(name, one.subs({proportions.p: share, proportions.n: people}), reason)
        for share, name, people in ((p_0, "W_0", n), (p_1, "W_1", r * n))
    }
    spread = delta_method(work, "Var", effect, spreads, using=lambda same: same)
    scaled = work.derive("V_1", n * spread, _SCALED, _by_group)
    if not pooled:
        work.assume("V_0", scaled, _UNCHANGED)
        return work.finish()
    reason = "With no effect the groups share one risk, which the test estimates by pooling them."
    both = work.define("p_bar", (p_0 + r * p_1) / (1 + r), reason)
    common = positive("p")
    shape = sympy.factor(work.value(at(scaled, {p_0: common, p_1: common})))
    source = at(scaled, {p_0: both, p_1: both})
    work.record("V_0", source, shape.subs(common, work.value(both)), reason)
    return work.finish()


@cache
def two_means() -> Derivation:
    work = Working("Two means")
    first, second = real("m_0 m_1")
    work.define("delta", difference, "The effect is the difference between the means.")
    reason = "It is estimated from the means of n and of r n values, each with variance sigma^2."
    estimate = work.assume("D", second - first, reason)
    spread = delta_method(work, "Var", estimate, {first: sigma**2 / n, second: sigma**2 / (r * n)})
    work.assume("V_0", work.derive("V_1", n * spread, _SCALED, sympy.factor), _UNCHANGED)
    return work.finish()


@cache
def logrank() -> Derivation:
    """Here n counts events, in both groups together."""
    work, beta, x = Working("The log-rank test"), real("beta"), real("x")
    work.define("delta", log(psi), "The effect is the log of the hazard ratio, psi.")
    reason = (
        "With r at risk in the second group for each in the first, and a log hazard ratio beta, "
        "this is the log of the chance that an event falls where it does (x = 1 in the second)."
    )
    loglik = work.assume("l", beta * x - log(1 + r * exp(beta)), reason)
    reason = "Schoenfeld: take the information from each event as it is when there is no effect."
    curvature = at(-Derivative(loglik, (beta, 2)), {beta: 0})
    information = work.approximate("I", curvature, reason, sympy.factor)
    reason = "So with n events the variance is 1/(n I), and V_1 is n times that."
    work.assume("V_0", work.derive("V_1", 1 / information, reason), _UNCHANGED)
    return work.finish()


@cache
def event_chance(given: str) -> Derivation:
    """The share of all subjects who have the event, from P, from S, or from a median and times."""
    work = Working("The chance of an event during the trial", domains={"S": UNIT})
    if given == "event_probability":
        work.assume("P", positive("P"), "A share P of all the subjects has the event.")
        return work.finish()
    ratio = positive("h")
    if given == "survival":
        reason = (
            "A share S of the first group is free of the event at the end. Where the hazard is h "
            "times theirs, the chance of the event is:"
        )
        chance = work.assume("F", 1 - positive("S") ** ratio, reason)
    else:
        accrual, follow_up, t = positive("A T t")
        hazard = _hazard_from_median(work)
        reason = (
            "Subjects enter evenly over a time A, and the trial runs T longer. Where the hazard is "
            "h times the first group's, average the chance of the event over the follow-up."
        )
        free = Integral(exp(-ratio * hazard * t), (t, follow_up, follow_up + accrual))
        chance = work.derive("F", 1 - free / accrual, reason)
    reason = "Average over the two groups, in the proportions 1 to r."
    both = (at(chance, {ratio: 1}) + r * at(chance, {ratio: psi})) / (1 + r)
    work.derive("P", both, reason, lambda same: same)
    return work.finish()


def _hazard_from_median(work: Working) -> sympy.Expr:
    median, rate = positive("m lambda")
    reason = "The first group's lifetimes are exponential, with median m."
    return work.solve("lambda", exp(-rate * median), sympy.S.Half, rate, reason)


@cache
def survival_from_median() -> Derivation:
    """The share free of the event at the end, when all enter at once."""
    work = Working("Survival at the end of the trial")
    hazard = _hazard_from_median(work)
    work.derive("S", exp(-hazard * positive("T")), "Everyone is followed for the time T.")
    return work.finish()


@cache
def logrank_by_subjects(given: str) -> Derivation:
    """`logrank`, with n counting the subjects of the first group."""
    work = Working("The log-rank test", logrank(), event_chance(given))
    reason = "Now let n count the first group's subjects: there are (1 + r) n P events."
    scaled = work.derive("V_1", work["V_1"] / ((1 + r) * work["P"]), reason, lambda same: same)
    work.assume("V_0", scaled, _UNCHANGED)
    return work.finish()


@formula("sample-size-two-proportions")
def proportions_size() -> Derivation:
    return power.size(two_proportions(False))


@formula("sample-size-two-proportions-pooled")
def pooled_size() -> Derivation:
    return power.size(two_proportions(True))


@formula("sample-size-two-means")
def means_size() -> Derivation:
    return power.size(two_means())


@formula("sample-size-logrank")
def logrank_size() -> Derivation:
    return power.size(logrank())


@formula("event-chance-with-accrual")
def chance_with_accrual() -> Derivation:
    return event_chance("median")
