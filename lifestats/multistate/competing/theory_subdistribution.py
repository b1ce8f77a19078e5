"""The derivations behind Gray's test and the Fine-Gray model."""

from functools import cache

import sympy
from sympy import Derivative, exp, log

from lifestats.inference.delta import delta_method
from lifestats.multistate.competing.theory import HAZARDS, aalen_johansen, eventual, one_step
from lifestats.nonparametric.theory import kaplan_meier_factor, nelson_aalen_step
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import UNIT, Domain, positive, real
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working, at

d_1, n, h_1, h_2, S, F = positive("d_1 n h_1 h_2 S F")


@formula("gray-risk-set")
def gray_risk_set() -> Derivation:
    size = positive("m")
    work = Working("The risk set of the subdistribution hazard", domains={"F": UNIT})
    reason = (
        "The subdistribution hazard is the rise in F over 1 - F: its denominator keeps those who "
        "left by another cause."
    )
    rise = aalen_johansen()["f"]
    hazard = work.define("gamma", rise / (1 - F), reason)
    reason = "Write it as events over a number at risk, m."
    work.solve("m", d_1 / size, hazard, size, reason)
    return work.finish()


@cache
def gray_weight() -> Derivation:
    work = Working("The weight in Gray's test", domains={"F": UNIT})
    work.define("w", (1 - F) ** real("rho"), "F is the pooled incidence just before this time.")
    return work.finish()


@formula("gray-score")
def gray_score() -> Derivation:
    beta, (own, total, d, w) = real("beta"), positive("m M d w")
    work = Working("Gray's statistic")
    reason = (
        "One group has m of the M at risk, and a subdistribution hazard exp(beta) times the rest. "
        "Given d events at this time, this is the log-likelihood that d_1 are the group's."
    )
    loglik = work.assume("l", d_1 * beta - d * log(own * exp(beta) + total - own), reason)
    reason = "Its slope at beta = 0 is observed less expected. Weight it by w, and add over times."
    work.derive("Z", w * at(Derivative(loglik, beta), {beta: 0}), reason, sympy.factor_terms)
    return work.finish()


@cache
def gray_contrast() -> Derivation:
    """How a group's score moves with its ``own`` hazard, and with an ``other`` group's."""
    own, other, total, rest, first, second = positive("k_1 k_2 K d_0 gamma_1 gamma_2")
    work = Working("Gray's statistic as a contrast of hazards")
    reason = (
        "If the groups share one F, their numbers at risk are in proportion to k = n/S, which add "
        "up to K. Write the events as numbers at risk times hazards."
    )
    m, whole, d = positive("m M d")
    events = {d_1: own * first, d: own * first + other * second + rest, m: own, whole: total}
    score = work.derive("Z", at(gray_score().result, events), reason)
    for name, hazard in (("own", first), ("other", second)):
        work.derive(name, Derivative(score, hazard), "Differentiate in each group's hazard.")
    return work.finish()


@formula("gray-variance")
def gray_slopes() -> Derivation:
    """``b_1`` and ``b_2``: how a score moves with one group's two hazards at one event time."""
    (a, carried), (later, after, p) = real("a C"), positive("r F_now p")
    domains = HAZARDS | dict.fromkeys(("F", "S", "R"), Domain(0, 0.4))
    work = Working("The variance of Gray's statistic", domains=domains)
    incidence = eventual(work)
    reason = "At t, a share r of those who got past this time leave by the cause."
    hazard = work.define("gamma", S * one_step()["p"] * later / (1 - incidence), reason)
    reason = (
        "So each hazard now disturbs every later subdistribution hazard. Relative to gamma/(1 - F) "
        "the disturbance is the same at every t."
    )
    effects = [
        work.derive(name, Derivative(hazard, each) * (1 - incidence) / hazard, reason, sympy.factor)
        for name, each in (("e_1", h_1), ("e_2", h_2))
    ]
    reason = (
        "The score gives a rise in this group's F the weight a now, and C is the sum of a times "
        "gamma over later times. Write these slopes with the share p who stay and the new F. The "
        "variance adds their squares times the hazards' variances, over groups and times."
    )
    renamed = {F: after - S * h_1, h_2: 1 - p - h_1}
    for name, effect, each in zip(("b_1", "b_2"), effects, (h_1, h_2), strict=True):
        slope = a * Derivative(S * one_step()["g"], each) + carried * effect
        work.derive(name, at(slope, renamed), reason, _by_weight)
    return work.finish()


def _by_weight(expression: sympy.Expr) -> sympy.Expr:
    return sympy.collect(sympy.expand(sympy.cancel(expression)), real("a C"), sympy.factor)


@formula("fine-gray-weight")
def censoring_weight() -> Derivation:
    now, then, w = positive("G_t G_T w")
    work = Working("The weight of one who has left by another cause")
    reason = (
        "Someone who left by another cause at T stays in the risk set until they would have been "
        "censored. G is the chance of being uncensored just before a time. They were seen at T, "
        "with chance G_T; counted with weight w at a later t, they contribute on average:"
    )
    mean = work.define("m", w * then, reason)
    reason = "Anyone else is seen at t with chance G_t. Choose w so that the two count alike."
    work.solve("w", mean, now, w, reason)
    return work.finish()


@cache
def censoring_influence() -> Derivation:
    """``U``: how one subject at risk, with a flag e for being censored now, moves log G."""
    w, (lost, flag) = real("w"), positive("c e")
    work = Working("One subject's influence on the chance of being uncensored")
    reason = "When c of n are censored, log G falls by about their Nelson-Aalen step."
    step = work.assume("g", -nelson_aalen_step().result.subs(positive("d"), lost), reason)
    reason = "Add a little weight w to the subject, and take the slope."
    heavier = at(step, {lost: lost + w * flag, n: n + w})
    work.derive("U", at(Derivative(heavier, w), {w: 0}), reason)
    return work.finish()


@formula("fine-gray-late-entry")
def late_entry() -> Derivation:
    """``g``, the rise in log G from one exit time to the next, and a subject's influence on it."""
    w, (size, seen, following, now, then) = real("w"), positive("N G n_next x y")
    domains = {"d": UNIT, "n": Domain(2)}
    work = Working("The chance of being under observation, with late entry", domains=domains)
    reason = (
        "With late entry, G is the chance of having entered and not yet been censored. Of a "
        "cohort of N, the n at risk are those who are both free of every event and observed."
    )
    chance = work.solve("G", size * S * seen, n, seen, reason)
    reason = "After d events of any cause S has its Kaplan-Meier factor, and n_next are at risk."
    later = at(chance, {n: following, S: S * kaplan_meier_factor().result})
    rise = work.derive(
        "g", log(later / chance), reason, lambda each: each.func(*map(sympy.factor, each.args))
    )
    reason = (
        "Add a little weight w to one subject. The flag x says that it is at risk and has no "
        "event now, and y that it is at risk next. The slope in w is its influence."
    )
    work.familiar |= {n - positive("d")}
    heavier = at(rise, {n: n + w * now, following: following + w * then})
    work.derive("U", at(Derivative(heavier, w), {w: 0}), reason, _by_flag)
    return work.finish()


def _by_flag(expression: sympy.Expr) -> sympy.Expr:
    return sympy.collect(sympy.expand(expression), positive("x y"), sympy.factor)


@formula("fine-gray-incidence")
def subdistribution_incidence() -> Derivation:
    """``F`` from the cumulative subdistribution hazard H, and its variance from that of H."""
    total, spread = positive("H V")
    work = Working("The incidence that a Fine-Gray model predicts", domains={"F": UNIT})
    reason = (
        "The subdistribution hazard is the slope of -log(1 - F). Its integral, H, is the baseline "
        "times the relative risk. Solve for F."
    )
    incidence = work.solve("F", -log(1 - F), total, F, reason)
    delta_method(work, "Var", incidence, {total: spread})
    return work.finish()
