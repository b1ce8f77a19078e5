"""Likelihoods that are small enough to solve by hand."""

import sympy
from sympy import Integral, log

from lifestats.inference.likelihood import add_score
from lifestats.lifetimes.model import Lifetime
from lifestats.lifetimes.theory.families import weibull_conversion
from lifestats.lifetimes.theory.functions import H, S, h, t
from lifestats.symbolic.algebra import logarithm
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import by_name, positive
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working, at

d, n = positive("d n")


def _exponential(title: str) -> Working:
    return Working(title, Lifetime.named("exponential").derivation.up_to("S"))


@formula("exponential-interval")
def exponential_interval() -> Derivation:
    """The chance P of an event in (t, r], and the number E of n subjects who have one there."""
    work, r = _exponential("An interval under a constant hazard"), positive("r")
    reason = "The event falls between t and r for those who last beyond t, but not beyond r."
    inside = work.derive("P", S(t) - S(r), reason, sympy.expand)
    reason = "Of n subjects, so many are expected beyond t, and so many between t and r."
    work.derive("E_beyond", n * S(t), reason)
    work.derive("E", n * inside, reason, lambda each: each)
    return work.finish()


@formula("current-status-rate")
def current_status_rate() -> Derivation:
    work = _exponential("A constant hazard from one test of each subject")
    rate = by_name(work.value(h(t)))["lambda"]
    clear = work.define("m", n - d, "Of n tested at time t, d have had the event, and m have not.")
    reason = "The d are left censored, with chance 1 - S(t), and the m are right censored."
    loglik = work.derive("l", d * log(1 - S(t)) - clear * H(t), reason, lambda each: each)
    add_score(work, loglik, [rate])
    reason = "The maximum is where the score is zero."
    work.solve("lambda_hat", work["U"], 0, rate, reason)
    return work.finish()


@formula("known-shape-likelihood")
def known_shape_likelihood() -> Derivation:
    a, kappa, u, flag, total = positive("a kappa u delta Q")
    work = Working("The log-likelihood of a Weibull whose shape is known")
    work.define(h(t), kappa * a * t ** (kappa - 1), "The hazard, in which only a is unknown.")
    work.derive(H(t), Integral(h(u), (u, 0, t)), "Its integral is the cumulative hazard.")
    reason = "An event at t has delta = 1, and a time censored at t has delta = 0."
    source = flag * log(h(t)) - H(t)
    one = work.record("l_1", source, flag * logarithm(work.value(h(t))) - work.value(H(t)), reason)
    constant = sympy.expand(work.value(one)).as_independent(a, as_Add=True)[0]
    kept = work.derive("l_a", one - constant, "Drop the terms that are free of a.", sympy.expand)
    reason = (
        "This is linear in delta and in the power of t. So the sum over subjects has their "
        "totals, d and Q, in their places."
    )
    work.derive("l", at(kept, {flag: d, t: total ** (1 / kappa)}), reason, sympy.expand)
    return work.finish()


@formula("weibull-rate-form")
def weibull_rate_form() -> Derivation:
    return weibull_conversion("survreg", "rate")
