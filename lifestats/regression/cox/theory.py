"""The derivations behind the Cox model."""

from functools import cache

import sympy
from sympy import Derivative, Integral, Sum, exp, log, oo

from lifestats.inference.delta import delta_method
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import UNIT, Domain, positive, real, whole
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working, at

beta, eta, x = real("beta eta x")
d, f, h, m, n, r, t, D, R = positive("d f h m n r t D R")


@formula("cox-partial-likelihood")
def conditional_probability() -> Derivation:
    """One event's factor in the partial likelihood."""
    j, size = whole("j n")
    covariate, hazard = sympy.IndexedBase(real("z")), sympy.Function("h")
    work = Working("The partial likelihood, by conditioning")
    reason = "A subject's hazard is a baseline h_0, which may be anything, times a relative risk."
    work.assume(hazard(x), positive("h_0") * exp(beta * x), reason)
    reason = (
        "Given that one of the n at risk, whose covariates are z_j, has the event now, the chance "
        "that it is the one with covariate x is that subject's share of the total hazard. The "
        "baseline cancels."
    )
    work.derive("L", hazard(x) / Sum(hazard(covariate[j]), (j, 1, size)), reason)
    return work.finish()


@cache
def relative_risk() -> Derivation:
    work = Working("The relative risk")
    work.assume("r", exp(eta), "The log of the relative risk is eta, which is beta times x.")
    return work.finish()


@formula("cox-profile-likelihood")
def profile_likelihood() -> Derivation:
    work = Working("The partial likelihood, by profiling out the baseline")
    reason = (
        "Let the baseline be constant between successive times in the data, adding up to h over "
        "one such piece. There, d events occur, whose log relative risks add up to eta, and the "
        "relative risks of all at risk add up to R."
    )
    loglik = work.assume("l", d * log(h) + eta - h * R, reason)
    reason = "For a given beta, the best h is Breslow's estimate."
    best = work.solve("h_hat", Derivative(loglik, h), 0, h, reason)
    reason = "Put it back. Apart from terms free of beta, this is the log partial likelihood."
    work.derive("l_p", at(loglik, {h: best}), reason, sympy.expand)
    return work.finish()


@formula("cox-efron")
def efron_term() -> Derivation:
    """What one denominator takes from the log partial likelihood; Breslow's has f = 0."""
    work = Working("Efron's rule for tied events", domains={"f": UNIT, "D": UNIT, "R": Domain(1)})
    reason = (
        "Tied events happened in some order. Once a share f of them have gone, each of the tied "
        "subjects is still there with probability 1 - f. Their relative risks add up to D, and "
        "those of all at risk to R, so the denominator is on average:"
    )
    total = work.approximate("A", (R - D) + (1 - f) * D, reason, sympy.expand)
    reason = "Each event, of weight m, takes the log of its denominator from the log-likelihood."
    work.define("g", m * log(total), reason)
    return work.finish()


@cache
def denominator_slopes(order: int, is_shared: bool) -> tuple[sympy.Expr, ...]:
    """`efron_term` and its derivatives up to `order`: g, g_R, g_D, g_RR, g_RD, g_DD and so on.

    Where no events share a time there is no D, which leaves g, g_R, g_RR.
    """
    term = efron_term().result if is_shared else efron_term().result.subs(f, 0)
    return tuple(
        term.diff(R, total - own, D, own)
        for total in range(order + 1)
        for own in range(total + 1 if is_shared else 1)
    )


@formula("cox-score-and-information")
def score_and_information() -> Derivation:
    """One event's score and information, from sums over its risk set."""
    change, first, second = real("delta R_1 R_2")
    work = Working("The score and information of the partial likelihood")
    work.domains["delta"] = Domain(-0.01, 0.01)
    risk = work.define("r", exp(beta * x), "A subject's relative risk.")
    reason = "Each derivative in beta multiplies it by x."
    work.derive("r_1", Derivative(risk, beta), reason)
    work.derive("r_2", Derivative(risk, beta, 2), reason)
    reason = (
        "Let R, R_1 and R_2 be the sums of these over the risk set. If beta moves by delta, then "
        "to second order the event's term in the log-likelihood is:"
    )
    total = R + first * change + second * change**2 / 2
    loglik = work.define("l", (beta + change) * x - log(total), reason)
    reason = "The score is the subject's x less the risk set's mean of x, weighted by risk."
    work.derive("U", at(Derivative(loglik, change), {change: 0}), reason, sympy.expand)
    reason = "The information is the variance of x in the risk set, with the same weights."
    work.derive("I", at(-Derivative(loglik, change, 2), {change: 0}), reason, sympy.expand)
    return work.finish()


@formula("cox-score-is-logrank")
def score_test_as_logrank() -> Derivation:
    exposed, observed, c = positive("n_1"), positive("d_1"), real("c")
    work = Working("The score test is the log-rank test", domains={"n_1": UNIT, "n": Domain(2)})
    work.define("s", n - d, "Of n at risk, d have the event and s survive.")
    reason = "Let n_1 of them have x = 1, with d_1 events. First take the case of one event."
    loglik = work.define("l", beta * observed - log(n - exposed + exposed * exp(beta)), reason)
    reason = "At beta = 0 the score is observed less expected."
    work.derive("U", at(Derivative(loglik, beta), {beta: 0}), reason, sympy.expand)
    reason = "The information is the log-rank variance for one event."
    one = work.derive("I", at(-Derivative(loglik, beta, 2), {beta: 0}), reason, sympy.factor)
    reason = (
        "With d tied events, the discrete likelihood's information at 0 is the variance of the sum "
        "of x over d subjects drawn without replacement, any two of whom have covariance c."
    )
    spread = work.define("V", d * one + d * (d - 1) * c, reason)
    reason = "Drawing all n leaves nothing to vary."
    pair = work.solve("c_0", at(spread, {d: n}), 0, c, reason, sympy.factor)
    reason = "This is the hypergeometric variance of the log-rank test."
    work.derive("I_d", at(spread, {c: pair}), reason, sympy.factor)
    return work.finish()


@formula("cox-discrete-baseline")
def discrete_baseline() -> Derivation:
    """The maximum-likelihood step of the baseline, and Breslow's as its approximation."""
    work = Working("The baseline by maximum likelihood", domains={"r": UNIT, "R": Domain(1)})
    reason = (
        "At an event time the baseline survival is multiplied by exp(-h), and a subject's by "
        "exp(-h r). One with relative risk r fails; the rest, whose risks add up to R - r, do not."
    )
    loglik = work.assume("l", log(1 - exp(-h * r)) - h * (R - r), reason)
    work.derive("U", Derivative(loglik, h), "The score for h.")
    reason = "With no ties the score has a root in closed form (Kalbfleisch and Prentice)."
    kept = positive("p")
    score = at(work["U"], {h: -log(kept) / r})
    work.domains["p"] = UNIT
    chance = work.solve("p", score, 0, kept, reason + " Write p for exp(-h r).")
    best = work.derive("h_hat", -log(chance) / r, "So the step is:", lambda each: each)
    reason = (
        "Where the subject is a small part of the risk set, the first order in r is Breslow's step."
    )
    work.approximate("h_B", at(Derivative(r * best, r), {r: 0}), reason)
    return work.finish()


@formula("cox-predicted-survival")
def predicted_survival() -> Derivation:
    """The variance of a predicted survival probability."""
    H, own, shared = positive("H V_0 V_beta")
    work = Working("Predicted survival and its variance")
    reason = "H adds up the baseline's steps, each times the subject's relative risk at the time."
    survival = work.define("S", exp(-H), reason)
    reason = (
        "H varies because the baseline's steps do (V_0), and because beta is estimated (V_beta). "
        "The two are uncorrelated. By the delta method:"
    )
    delta_method(work, "Var", survival, {H: own + shared}, reason=reason)
    return work.finish()


@formula("cox-hazard-step")
def hazard_step() -> Derivation:
    """A subject's step of cumulative hazard, with its variance and its slope in beta."""
    change, slope, spread = real("delta"), real("h_beta"), positive("v")
    work = Working("One step of a subject's cumulative hazard")
    reason = (
        "The baseline's step h has variance v, and slope h_beta in beta. If beta moves by delta, "
        "the step of a subject with covariate x and log relative risk eta is:"
    )
    moved = work.define("g", exp(eta + change * x) * (h + slope * change), reason)
    step = work.derive("step", at(moved, {change: 0}), "At the estimate:")
    delta_method(work, "V", step, {h: spread}, reason="Its variance, were beta known:")
    reason = "Its slope in beta. Summed over time, this carries beta's variance into H."
    work.derive("slope", at(Derivative(moved, change), {change: 0}), reason)
    return work.finish()


@cache
def firth_penalty() -> Derivation:
    work = Working("Firth's penalty")
    reason = "Half the log of the information (of its determinant, with several coefficients)."
    penalty = work.define("P", log(positive("I")) / 2, reason)
    work.derive("P_I", Derivative(penalty, positive("I")), "Its slope in the information.")
    return work.finish()


@formula("cox-firth")
def firth_estimate() -> Derivation:
    events, others, odds = positive("d_1 d_0 psi")
    work = Working("Firth's penalty adds half an event to each group")
    reason = "Two groups stay equal in size, and have d_1 and d_0 events."
    loglik = work.define("l", events * beta - (events + others) * log(1 + exp(beta)), reason)
    reason = "The information falls to zero as beta runs off in either direction."
    information = work.derive("I", -Derivative(loglik, beta, 2), reason, sympy.factor)
    penalty = firth_penalty()["P"].subs(positive("I"), information)
    penalised = work.define("l_F", loglik + penalty, "Firth adds half its logarithm.")
    reason = "The penalised score, in terms of the hazard ratio psi."
    slope = at(Derivative(penalised, beta), {beta: log(odds)})
    score = work.derive("U_F", slope, reason, sympy.factor)
    reason = "The root is finite even if a group has no events."
    work.solve("psi_hat", score, 0, odds, reason, sympy.factor)
    return work.finish()


@formula("sandwich-variance")
def sandwich_variance() -> Derivation:
    score, information, spread = real("U"), positive("I"), positive("B")
    work = Working("The sandwich variance")
    reason = "The estimate's error is about one Newton step from the truth, where the score is U."
    error = real("epsilon")
    step = work.solve("epsilon", score - information * error, 0, error, reason)
    reason = (
        "U is a sum over independent clusters, so its variance is estimated by B, the sum of their "
        "squared scores. If the model is right and rows are independent, B is about I."
    )
    delta_method(work, "Var", step, {score: spread}, reason=reason)
    return work.finish()


@formula("cox-current-age")
def current_age() -> Derivation:
    first, second = positive("a_1 a_2")
    work = Working("Current age is absorbed by the baseline")
    reason = "A subject who was aged x at the start is aged x + t now."
    risk = work.assume(sympy.Function("r")(x), exp(beta * (x + t)), reason)
    reason = "All in a risk set share t, so it cancels, and the fit is that of age at the start."
    share = risk.func(first) / (risk.func(first) + risk.func(second))
    work.derive("L", share, reason, lambda each: sympy.cancel(sympy.expand(each)))
    return work.finish()


@formula("cox-immortal-time")
def immortal_time() -> Derivation:
    rate, offer, u = positive("lambda c u")
    work = Working("Immortal time makes a useless treatment look good")
    reason = (
        "Everyone's hazard is lambda, treated or not. Treatment is offered at rate c. W is the "
        "chance of being alive and still waiting at time u."
    )
    waiting = work.assume("W", exp(-(rate + offer) * u), reason)
    reason = "The never treated are those who die while waiting. Their share who live past t is:"
    naive = work.derive(
        "S_never", Integral(waiting, (u, t, oo)) / Integral(waiting, (u, 0, oo)), reason
    )
    reason = "So they appear to have a hazard that is too high by the rate of treatment."
    work.derive("h_never", -Derivative(log(naive), t), reason)
    return work.finish()
