"""The derivations behind residuals and the checks that are made from them."""

import sympy
from sympy import Derivative, Limit, exp, log, sqrt

from lifestats.lifetimes.theory.rates import pearson_term
from lifestats.regression.counts.theory import poisson_deviance
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import UNIT, Domain, by_name, positive, real
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working, at

beta, change, theta = real("beta delta theta")
d, r, t, E, H, R, V = positive("d r t E H R V")
_NEAR_ZERO = Domain(-0.01, 0.01)


@formula("cox-snell-residual")
def cox_snell() -> Derivation:
    work = Working("Cox-Snell residuals are unit exponential")
    reason = "A subject outlives the time at which their cumulative hazard is H with probability:"
    survival = work.define("S", exp(-H), reason)
    reason = (
        "The residual is the cumulative hazard at the subject's own event. H never falls, so the "
        "residual exceeds r just when the subject outlives the time at which H = r."
    )
    beyond = work.derive("S_r", at(survival, {H: r}), reason)
    reason = "So the residuals' own cumulative hazard is a line of slope 1, whatever the model."
    work.derive("H_r", -log(beyond), reason)
    return work.finish()


@formula("martingale-residual")
def martingale() -> Derivation:
    work = Working("The martingale residual")
    reason = (
        "A subject had d events, where the fitted hazard adds up to E over their time at risk. "
        "Were their hazard exp(theta) times the fitted one, they would add to the log-likelihood:"
    )
    loglik = work.define("l", d * theta - E * exp(theta), reason)
    reason = (
        "The residual is the score for theta at 0. The baseline is fitted so that raising "
        "everyone's hazard together gains nothing, so these scores add up to zero."
    )
    work.derive("M", at(Derivative(loglik, theta), {theta: 0}), reason)
    return work.finish()


@formula("deviance-residual")
def deviance() -> Derivation:
    """The size of the residual; its sign is the martingale residual's."""
    symbols = by_name(poisson_deviance().result)
    count, mean = symbols["y"], symbols["mu"]
    work = Working("The deviance residual")
    poisson = work.include(poisson_deviance())
    reason = "A subject's log-likelihood is that of a Poisson count d with mean E."
    own = work.derive("D_d", at(poisson, {count: d, mean: E}), reason, sympy.expand_mul)
    reason = "For a censored subject, let d fall to 0."
    work.derive("D_0", Limit(own, d, 0), reason)
    reason = "The residual has the sign of d - E, and its size is the deviance's square root."
    work.define("r", sqrt(own), reason)
    return work.finish()


@formula("signed-deviance-residual")
def signed_deviance() -> Derivation:
    work = Working("The deviance residual, with its sign")
    size = work.include(deviance())
    excess = work.define("M", martingale().result, "The martingale residual gives the sign.")
    work.derive("r_D", size * excess / abs(excess), "Put the two together.", lambda each: each)
    return work.finish()


@formula("scaled-schoenfeld-residual")
def scaled_schoenfeld() -> Derivation:
    first, second, residual = real("R_1 R_2 s")
    work = Working("Scaled Schoenfeld residuals trace the coefficient over time")
    work.domains["delta"] = _NEAR_ZERO
    reason = (
        "R, R_1 and R_2 add up the relative risks at an event time, times 1, x and x squared. If "
        "the coefficient is then really beta + delta, to second order they add up to:"
    )
    total = work.define("R_delta", R + first * change + second * change**2 / 2, reason)
    reason = (
        "The slope of its log is the true mean of x for the subject who fails. The residual s "
        "takes away the fitted mean, which leaves it this mean:"
    )
    true = Derivative(log(total), change)
    mean = work.derive("m", true - at(true, {change: 0}), reason, lambda each: each)
    reason = "Its slope in delta is the variance of x in the risk set: this event's information."
    work.derive("I_k", at(Derivative(mean, change), {change: 0}), reason, sympy.expand)
    reason = "Take each of the d events to have an equal share of the whole information, 1/V."
    share = work.approximate("I_bar", 1 / (V * d), reason)
    reason = "Match the residual to its mean."
    step = work.solve("delta_hat", share * change, residual, change, reason)
    work.derive("beta_t", beta + step, "This estimates the coefficient at that time.")
    return work.finish()


@formula("dfbeta-and-displacement")
def influence() -> Derivation:
    own = real("L")
    work = Working("A subject's influence, without refitting")
    reason = "If the estimate, whose variance is V, falls by delta, the log-likelihood changes by:"
    loglik = work.approximate("l", -(change**2) / (2 * V), reason)
    reason = (
        "Leaving a subject out takes their score residual L from the score. The new maximum is "
        "lower by this much, which is called dfbeta."
    )
    step = work.solve("dfbeta", Derivative(loglik + own * change, change), 0, change, reason)
    work.derive("dfbetas", step / sqrt(V), "In standard errors:")
    reason = "The likelihood displacement is twice the fall in the whole data's log-likelihood."
    work.derive("LD", -2 * at(loglik, {change: step}), reason)
    return work.finish()


@formula("proportional-hazards-score-test")
def time_trend() -> Derivation:
    """What one event adds to the score and information for a coefficient that drifts."""
    (residual, g), v = real("s g"), positive("v")
    work = Working("The score test of proportional hazards")
    reason = "Let the coefficient at an event time be off by delta + theta g, for a function g(t)."
    drift = work.assume("b", change + theta * g, reason)
    reason = "With Schoenfeld residual s and information v, that event's log-likelihood gains:"
    loglik = work.approximate("l", residual * drift - v * drift**2 / 2, reason, lambda each: each)
    reason = "The score for theta at the fit, where delta and theta are 0."
    work.derive("U", at(Derivative(loglik, theta), {change: 0, theta: 0}), reason)
    reason = "The information for theta, and that which it shares with beta."
    work.derive("I_theta", -Derivative(loglik, theta, 2), reason)
    work.derive("I_shared", -Derivative(loglik, theta, change), reason)
    return work.finish()


@formula("score-test-with-nuisance")
def adjusted_score() -> Derivation:
    (score, shared), (own, fitted) = real("U C"), positive("A B")
    work = Working("A score test that allows for the fitted coefficients")
    work.domains |= {"C": UNIT, "A": Domain(1), "B": Domain(1)}
    reason = (
        "A new parameter theta has score U and information A. It shares information C with the "
        "fitted coefficient, whose own is B, and which moves by delta."
    )
    curve = own * theta**2 + 2 * shared * theta * change + fitted * change**2
    loglik = work.approximate("l", score * theta - curve / 2, reason, sympy.expand)
    reason = "Refit the old coefficient for each theta."
    best = work.solve("delta_hat", Derivative(loglik, change), 0, change, reason)
    profile = work.derive("l_p", at(loglik, {change: best}), reason, sympy.expand)
    reason = "This much information is left for theta."
    left = work.derive("I", -Derivative(profile, theta, 2), reason, sympy.expand)
    work.define("X", score**2 / left, "The statistic is chi-square if theta is 0.")
    return work.finish()


@formula("correlation-test")
def correlation_test() -> Derivation:
    (rho, slope), (n, q) = real("rho b"), positive("n q")
    work = Working("The test of a correlation", domains={"rho": UNIT, "n": Domain(3), "q": UNIT})
    reason = "Standardise both variables. A line of slope b leaves this mean square:"
    square = work.define("Q", 1 - 2 * slope * rho + slope**2, reason)
    best = work.solve("b_hat", Derivative(square, slope), 0, slope, "The least-squares slope.")
    left = work.derive("Q_min", at(square, {slope: best}), "What it leaves.", sympy.expand)
    reason = (
        "F compares what q slopes explain with what is left among n events, each per degree of "
        "freedom. With one slope it is the square of Student's t."
    )
    work.define("F", ((1 - left) / q) / (left / (n - q - 1)), reason)
    return work.finish()


@formula("cumulative-residual-process")
def tied_down() -> Derivation:
    so_far, whole = real("W_t W")
    information = positive("I_t")
    work = Working("The running score is tied down by the fit")
    reason = (
        "At the true coefficient, the running sum of Schoenfeld residuals is a random walk W_t, "
        "with information I_t so far. At a coefficient that is higher by delta it is about:"
    )
    path = work.approximate("U_t", so_far - information * change, reason)
    reason = "The fit makes it end at 0, where the walk is W and the information is 1/V."
    ends = at(path, {so_far: whole, information: 1 / V})
    step = work.solve("delta_hat", ends, 0, change, reason)
    reason = "So this is the path that proportional hazards would give."
    work.derive("B_t", at(path, {change: step}), reason)
    return work.finish()


@formula("log-log-plot")
def vertical_shift() -> Derivation:
    base = positive("H_0")
    work = Working("Proportional hazards shift log(-log S) up or down")
    first = work.define("S_0", exp(-base), "The first group's survival at some time.")
    reason = "Another group's hazard is exp(beta) times as large at all times."
    other = work.assume("S_1", exp(-base * exp(beta)), reason)
    reason = "Its cumulative hazard is a fixed multiple of the first's: Andersen's straight line."
    hazard = work.derive("H_1", -log(other), reason)
    reason = "So the vertical gap between the curves is the same at all times."
    work.derive("gap", log(hazard) - log(-log(first)), reason, sympy.expand)
    return work.finish()


@formula("accelerated-life-plot")
def horizontal_shift() -> Derivation:
    gamma, first = real("gamma"), positive("t_0")
    work = Working("An accelerated life shifts S sideways against log t")
    reason = "At time t, another group has the survival that the first group has at this time:"
    clock = work.assume("u", t * exp(-gamma), reason)
    reason = "It falls to the height that the first group has at t_0 by the time:"
    reached = work.solve("t_1", clock, first, t, reason)
    reason = "So the horizontal gap between the curves is the same at all heights."
    work.derive("gap", log(reached) - log(first), reason, sympy.expand)
    return work.finish()


@formula("observed-against-expected")
def group_z() -> Derivation:
    work = Working("Observed against expected events in a group")
    work.include(pearson_term().up_to("I"))
    work.derive("z", work["U"] / sqrt(work["I"]), "The score in standard errors.", sympy.factor)
    return work.finish()
