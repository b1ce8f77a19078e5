"""Estimators of the chance of death, and the exposure beneath them."""

import sympy
from sympy import Integral, Limit, log

from lifestats.inference.likelihood import Likelihood, Maximum
from lifestats.lifetables.theory import columns
from lifestats.lifetables.theory.columns import m, n, q, t
from lifestats.lifetimes.theory import rates
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import UNIT, Domain, positive
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working, at

d, E_0, E_c, mu = positive("d E_0 E_c mu")
_FEWER_DEATHS_THAN_LIVES = {"d": UNIT, "E_0": Domain(lower=1)}


@formula("binomial-q")
def binomial() -> Maximum:
    reason = "Each of E_0 lives starts the interval, and dies in it with chance q; d of them do."
    loglik = d * log(q) + (E_0 - d) * log(1 - q)
    model = Likelihood(loglik, [q], assume={"q": UNIT, **_FEWER_DEATHS_THAN_LIVES}, reason=reason)
    return model.maximise(title="The binomial estimator of q")


@formula("binomial-q-variance")
def binomial_variance() -> Derivation:
    return binomial().with_variances("The variance of the binomial estimator")[0].finish()


@formula("poisson-force")
def poisson() -> Maximum:
    reason = "With a constant force mu, the d deaths in E_c years lived have a Poisson likelihood."
    loglik = rates.estimator()["l"].xreplace({rates.D: d, rates.Y: E_c, rates.rate: mu})
    return Likelihood(loglik, [mu], reason=reason).maximise(title="The Poisson estimator of mu")


@formula("poisson-force-variance")
def poisson_variance() -> Derivation:
    return poisson().with_variances("The variance of the Poisson estimator")[0].finish()


_CHANCE = "A constant force over n years gives this chance of death."


@formula("poisson-q")
def poisson_q() -> Derivation:
    work = Working("The Poisson estimator of q", poisson())
    work.derive("q_hat", columns.q_from_force().result.subs(m, work["mu_hat"]), _CHANCE)
    return work.finish()


@formula("poisson-q-variance")
def poisson_q_variance() -> Derivation:
    chance = columns.q_from_force().result.subs(m, mu)
    return poisson().delta_method(chance, title="The variance of the Poisson q", reason=_CHANCE)


@formula("initial-exposure")
def initial_exposure() -> Derivation:
    work = Working("Initial exposure from central exposure")
    reason = (
        "If deaths fall evenly over the n years, this is the time that each one leaves unlived."
    )
    unlived = work.derive("u", Integral((n - t) / n, (t, 0, n)), reason)
    reason = "Initial exposure counts that time too, and is measured in whole intervals."
    work.derive("E_tilde_0", (E_c + d * unlived) / n, reason, sympy.expand)
    return work.finish()


@formula("central-exposure")
def central_exposure() -> Derivation:
    work = Working("Central exposure from initial exposure", initial_exposure())
    work.solve("E_c", work["E_tilde_0"], E_0, E_c, "Turn that round.")
    return work.finish()


def _actuarial(title: str, name: str, earlier: Derivation) -> Derivation:
    work = Working(title, earlier, initial_exposure())
    source = at(earlier.steps[-1].label, {E_0: work["E_tilde_0"]})
    work.approximate(name, source, "Use it in the binomial result.", lambda each: each)
    return work.finish()


@formula("actuarial-q")
def actuarial() -> Derivation:
    return _actuarial("The actuarial estimator of q", "q_hat", binomial())


@formula("actuarial-q-variance")
def actuarial_variance() -> Derivation:
    return _actuarial("The variance of the actuarial estimator", "Var", binomial_variance())


@formula("actuarial-against-poisson")
def estimators_compared() -> Derivation:
    work = Working("How far the actuarial estimator is from the Poisson")
    reason = "Write both, for one year of age, in terms of the crude rate m = d/E_c."
    first, second = (
        work.define(name, sympy.cancel(each.result.subs({d: m * E_c, n: 1})).expand(), reason)
        for name, each in (("q_A", actuarial()), ("q_P", poisson_q()))
    )
    reason = "They agree in m and in m squared. The gap is this multiple of m cubed."
    work.derive("c", Limit((first - second) / m**3, m, 0), reason)
    return work.finish()


@formula("binomial-efficiency")
def efficiency() -> Derivation:
    work = Working("What is lost by ignoring the times of death", columns.constant_force())
    counts = {d: E_0 * q, E_c: E_0 * work["Y"]}
    reason = "Follow E_0 lives through the interval. Put the expected d and E_c into each variance."
    timed = work.derive("V_P", at(poisson_q_variance().result, counts), reason)
    counted = work.derive("V_B", at(binomial_variance().result, {d: E_0 * q}), reason)
    reason = (
        "The binomial estimator's efficiency is their ratio, which is near 1 unless q is large."
    )
    work.derive("R", timed / counted, reason, sympy.factor)
    return work.finish()


@formula("census-exposure")
def census() -> Derivation:
    first, last, gap = positive("P_0 P_1 h")
    work = Working("The census approximation")
    reason = "Between censuses h years apart, the number alive moves in a straight line."
    line = work.assume("P", first + (last - first) * t / gap, reason)
    reason = "Central exposure is the area under the number alive: a trapezium."
    work.derive("E_c", Integral(line, (t, 0, gap)), reason, sympy.factor)
    return work.finish()


@formula("census-correspondence")
def correspondence() -> Derivation:
    younger, older, shift, u = positive("P_younger P_older s u")
    work = Working("A census count moved to another year of age", domains={"s": UNIT})
    reason = (
        "The deaths' year of age starts s of the way through one of the census's, whose count is "
        "P_younger, and ends in the next, whose count is P_older. With birthdays spread evenly, "
        "it takes a share of each count."
    )
    source = Integral(younger, (u, shift, 1)) + Integral(older, (u, 1, 1 + shift))
    work.derive("P", source, reason, lambda each: sympy.collect(each.expand(), [younger, older]))
    return work.finish()
