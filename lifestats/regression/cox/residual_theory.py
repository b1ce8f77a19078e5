"""The derivations of each event's and each subject's part in the score."""

import sympy
from sympy import Derivative

from lifestats.regression.cox.theory import score_and_information
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import positive, real
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working, at

x = real("x")


@formula("schoenfeld-residual")
def schoenfeld() -> Derivation:
    work = Working("The Schoenfeld residual")
    score = work.include(score_and_information().up_to("U"))
    reason = (
        "That mean belongs to the risk set. Under Efron's rule tied events have several "
        "denominators, each with a mean of its own, and these are averaged."
    )
    mean = work.derive("x_bar", x - score, reason)
    reason = "The residual is this one event's part of the score, so they add up to the score."
    work.derive("s", x - mean, reason, sympy.expand)
    return work.finish()


@formula("score-residual")
def score_residual() -> Derivation:
    (mean, total), (d, r, w, D, R) = real("x_bar X"), positive("d r w D R")
    work = Working("The score residual")
    reason = (
        "At one time D events occur, whose covariates add up to X, in a risk set with total risk R "
        "and mean x_bar. Add a subject with weight w, risk r, covariate x and d events there."
    )
    score = work.define(
        "U", total + w * d * x - (D + w * d) * (R * mean + w * r * x) / (R + w * r), reason
    )
    reason = "The slope in w is their distance from the mean, times observed less expected events."
    own = work.derive("U_w", at(Derivative(score, w), {w: 0}), reason, sympy.factor)
    reason = "An event brings its Schoenfeld residual."
    by_event = work.derive("s", Derivative(own, d), reason)
    reason = "Being at risk brings r times a line in x, whose two coefficients are everyone's."
    slope = work.derive("a", Derivative(own, r, x), reason)
    height = work.derive("b", at(Derivative(own, r), {x: 0}), reason)
    reason = (
        "The score residual adds this over the subject's time at risk, which takes only the "
        "running totals of a and b. The residuals add up to the score."
    )
    work.derive("L", d * by_event + r * (slope * x + height), reason, sympy.factor)
    return work.finish()
