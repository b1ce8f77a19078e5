"""The derivations behind shared frailty models."""

from functools import cache

import sympy
from sympy import Derivative, Function, Integral, exp, gamma, log, oo, pi, sqrt

from lifestats.regression.counts.theory import gamma_integral
from lifestats.symbolic.algebra import logarithm
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import positive, real
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working, at

A, H, nu, theta, u = positive("A H nu theta u")
D = sympy.Symbol("D", nonnegative=True)
b = real("b")
g = Function("g")


def _gamma_frailty(title: str) -> Working:
    work = Working(title)
    reason = (
        "The hazards of a group's members are all multiplied by its frailty u, which has a gamma "
        "density with mean 1 and variance theta = 1/nu."
    )
    work.assume(g(u), nu**nu * u ** (nu - 1) * exp(-nu * u) / gamma(nu), reason)
    return work


def _average(work: Working, name: str, function: sympy.Expr, reason: str) -> sympy.Expr:
    value = gamma_integral(Integral(work.value(function * g(u)), (u, 0, oo)))
    return work.record(name, Integral(function * g(u), (u, 0, oo)), value, reason)


@cache
def _one_group() -> Derivation:
    work = _gamma_frailty("One group's likelihood")
    reason = (
        "The group has D events, and its cumulative hazards would add up to A were u equal to 1. "
        "Given u, the part of its likelihood that involves u is:"
    )
    given = work.define("L", u**D * exp(-u * A), reason)
    _average(work, "M", given, "u is not seen, so average over it. This is a gamma integral.")
    return work.finish()


@cache
def given_frailty() -> sympy.Expr:
    """The log of a group's likelihood, given its log frailty b."""
    return logarithm(_one_group()["L"].subs(u, exp(b)))


@formula("frailty-em")
def expected_frailty() -> Derivation:
    """The E step."""
    work = Working("A group's expected gamma frailty", _one_group())
    reason = "By Bayes' rule, the mean of u given the group's data is a ratio of two integrals."
    top = _average(work, "M_1", u * work["L"], reason)
    mean = work.derive("m", top / work["M"], reason, lambda each: sympy.gammasimp(each).simplify())
    reason = "In terms of the variance, this is observed over expected, pulled toward 1."
    work.derive("u_hat", at(mean, {nu: 1 / theta}), reason, sympy.factor)
    return work.finish()


@formula("frailty-integrated-likelihood")
def integrated_likelihood() -> Derivation:
    """A group's term, and its slope in the variance."""
    work = Working("The integrated likelihood of a gamma frailty", _one_group())
    reason = "Its log is the group's term in the integrated log-likelihood."
    term = work.record("l", log(work["M"]), logarithm(work.value(work["M"])), reason)
    reason = "The slope in theta = 1/nu. At the estimate, these add up to zero over the groups."
    work.derive("U", -(nu**2) * Derivative(term, nu), reason, sympy.factor_terms)
    return work.finish()


@formula("frailty-population-hazard")
def population_hazard() -> Derivation:
    work = _gamma_frailty("Frailty bends the population's hazard")
    reason = "A subject survives with chance exp(-u H). The population's survival is the average."
    survival = _average(work, "S", exp(-u * H), reason)
    reason = (
        "The population's hazard is that of a subject with u = 1, times this factor. It is the "
        "survivors' mean frailty, which falls because the frail leave first."
    )
    factor = work.derive("m", -Derivative(log(survival), H), reason, sympy.simplify)
    reason = "So a ratio r between individuals appears between populations as:"
    r = positive("r")
    seen = at(r * at(factor, {H: r * H}) / factor, {nu: 1 / theta})
    work.derive("R", seen, reason, sympy.factor)
    return work.finish()


def _gaussian_frailty(title: str) -> Working:
    work = Working(title)
    reason = "The log of a group's frailty, b, is normal with mean 0 and variance theta."
    work.assume("f", exp(-(b**2) / (2 * theta)) / sqrt(2 * pi * theta), reason)
    return work


@cache
def penalty(distribution: str) -> Derivation:
    """The steps P, P_1 and P_2: what a log frailty costs, and the derivatives of that."""
    if distribution == "gamma":
        work = _gamma_frailty("The gamma frailty as a penalty")
        density = at(g(exp(b)) * Derivative(exp(b), b), {nu: 1 / theta})
        work.derive("f", density, "The density of b = log u.", lambda each: each)
    else:
        work = _gaussian_frailty("The Gaussian frailty as a penalty")
    logged = logarithm(work.value(work["f"]))
    height = work.record("l", log(work["f"]), logged, "Take logs.")
    reason = "Each group takes from the log partial likelihood what its b loses against b = 0."
    cost = work.derive("P", at(height, {b: 0}) - height, reason, _collected)
    reason = "Its derivatives enter the score and the information."
    work.derive("P_1", Derivative(cost, b), reason, _collected)
    work.derive("P_2", Derivative(cost, b, 2), reason, _collected)
    return work.finish()


def _collected(expression: sympy.Expr) -> sympy.Expr:
    return sympy.factor(sympy.expand(expression))


@formula("frailty-gamma-penalty")
def gamma_penalty() -> Derivation:
    work = Working("EM maximises a penalised partial likelihood", penalty("gamma"))
    reason = (
        "The partial likelihood's score for b is observed less expected events, D - A u. Set that "
        "equal to the penalty's slope: the root is the frailty that the E step gives."
    )
    work.solve("u_hat", D - A * u, at(work["P_1"], {b: log(u)}), u, reason, sympy.factor)
    return work.finish()


@formula("frailty-gaussian")
def gaussian_variance() -> Derivation:
    work = Working("The variance of a Gaussian frailty", penalty("gaussian"))
    estimate, spread = real("b_hat"), positive("v")
    reason = (
        "Given the data, b is about normal with mean b_hat and variance v, from the inverse of the "
        "penalised information. The log density is quadratic, so its average is exactly that of "
        "its values one standard deviation either side."
    )
    sides = (at(work["l"], {b: estimate + sign * sqrt(spread)}) for sign in (1, -1))
    average = work.approximate("Q", sympy.Add(*sides) / 2, reason, sympy.expand)
    reason = "The slope in theta. At the estimate, these add up to zero over the groups."
    slope = work.derive("U", Derivative(average, theta), reason, sympy.factor)
    reason = "So the estimate of theta is the average over groups of:"
    work.solve("theta_hat", slope, 0, theta, reason)
    return work.finish()


@formula("frailty-laplace")
def laplace_term() -> Derivation:
    work = _gaussian_frailty("Laplace's approximation to the integrated likelihood")
    bend = positive("K")
    reason = (
        "Near its peak the penalised log-likelihood is about quadratic, with curvature K along "
        "each of its principal axes. Integrating along one multiplies the peak's height by:"
    )
    width = 2 * Integral(exp(-bend * u**2 / 2), (u, 0, oo))
    factor = work.approximate("c", at(work["f"], {b: 0}) * width, reason)
    reason = "So each axis adds this to the penalised log-likelihood."
    work.record("l", log(factor), logarithm(work.value(factor)), reason)
    return work.finish()
