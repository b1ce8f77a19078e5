"""The derivations behind what is read off a survival curve."""

from functools import cache

import sympy
from sympy import Derivative, Integral, exp, log

from lifestats.inference.delta import delta_method
from lifestats.nonparametric.theory import survival_variance
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import UNIT, positive, real
from lifestats.symbolic.register import formula
from lifestats.symbolic.worked import by_term
from lifestats.symbolic.working import Working, at

S, V = positive("S V")


@formula("quantile-variance")
def quantile_variance() -> Derivation:
    before, after, t = real("t_1 t_2 t")
    high, low = positive("S_1 S_2")
    work = Working("The variance of an estimated quantile")
    reason = "Estimate the slope of S by its chord between event times on either side."
    slope = work.define("b", (low - high) / (after - before), reason)
    reason = "Along that line, find the time t at which the curve has height S."
    time = work.solve("t_S", high + slope * (t - before), S, t, reason)
    reason = "The delta method: an error in the height, of variance V, moves the time."
    delta_method(work, "Var", time, {S: V}, reason=reason, using=sympy.factor)
    return work.finish()


@formula("restricted-mean-variance")
def area_term() -> Derivation:
    """What one event time adds to the variance of the area under the curve."""
    x, fitted = real("x x_hat")
    left, right, spread = positive("B A g")
    work = Working("The variance of a restricted mean")
    reason = (
        "Let x be the log of the curve's factor at one event time, with variance g. The area B "
        "before that time does not depend on it; the area A after it is proportional to exp(x)."
    )
    area = work.define("mu", left + right * exp(x - fitted), reason)
    reason = "The delta method gives this time's share. The times are uncorrelated, so shares add."
    delta_method(work, "Var", area, {x: spread}, estimates={x: fitted}, reason=reason)
    return work.finish()


@formula("difference-variance")
def difference_variance() -> Derivation:
    first, second = real("a b")
    work = Working("The variance of a difference between independent groups")
    difference = work.define("D", first - second, "The two estimates come from separate subjects.")
    spreads = dict(zip((first, second), positive("V_a V_b"), strict=True))
    delta_method(
        work,
        "Var",
        difference,
        spreads,
        reason="The delta method, which loses nothing here: D is linear.",
    )
    return work.finish()


@formula("survival-covariance")
def survival_covariance() -> Derivation:
    x, y = real("x y")
    last, greenwood = positive("S_e G")
    work = Working("The covariance of two points on a survival curve")
    reason = "V is the variance of S = exp(x). Recover the variance, G, of x."
    shared = work.solve("G_x", survival_variance().result, V, greenwood, reason)
    reason = (
        "Later the curve is S_e = exp(x + y), with y uncorrelated with x. Only x is shared, so the "
        "delta method gives the product of the two slopes in x, times its variance."
    )
    slopes = Derivative(exp(x), x) * Derivative(exp(x + y), x)
    work.approximate("C", at(slopes, {x: log(S), y: log(last / S)}) * shared, reason)
    return work.finish()


@formula("survival-given-event")
def given_event() -> Derivation:
    last, last_variance, covariance = positive("S_e V_e C")
    work = Working("Survival given that the event happens", domains={"S": UNIT, "S_e": UNIT})
    reason = (
        "Let S_e be survival at a time t* after which no event is expected. Of the share 1 - S_e "
        "who have the event, S - S_e have it after t."
    )
    ratio = work.define("S_c", (S - last) / (1 - last), reason)
    reason = "Its slopes in the two estimates."
    work.derive("a", Derivative(ratio, S), reason)
    work.derive("b", Derivative(ratio, last), reason)
    reason = "The delta method in two variables, with variances V and V_e and covariance C."
    spreads = {S: V, last: last_variance, (S, last): covariance}
    delta_method(work, "Var", ratio, spreads, reason=reason, using=by_term)
    return work.finish()


@formula("actuarial-interpolation")
def interpolation() -> Derivation:
    last, last_variance, u = positive("S_e V_e u")
    work = Working("Survival within an actuarial interval")
    reason = "Events are spread evenly, so a fraction u of the way from S to S_e the curve is"
    line = work.assume("S_u", (1 - u) * S + u * last, reason)
    spreads = {S: V, last: last_variance, (S, last): survival_covariance().result}
    reason = "The two ends have variances V and V_e, and the covariance of points on one curve."
    delta_method(work, "Var", line, spreads, reason=reason, using=lambda total: total)
    return work.finish()


@cache
def interval_area() -> Derivation:
    """The area under the actuarial curve over the first fraction c of an interval of width w."""
    u, covered, width = positive("u c w")
    work = Working("The area within an actuarial interval", interpolation().up_to("S_u"))
    work.derive("A", width * Integral(work["S_u"], (u, 0, covered)), "Integrate the line.")
    return work.finish()
