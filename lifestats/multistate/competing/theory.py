"""The derivations behind cumulative incidence."""

from functools import cache

import sympy
from sympy import Derivative, Integral, exp, log

from lifestats.inference.delta import delta_method
from lifestats.inference.likelihood import Likelihood, Maximum
from lifestats.symbolic.compiler import Compiled
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import UNIT, Domain, positive, real
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working, at

d_1, d_2, n, h_1, h_2, S, F, R, V_1, V_2 = positive("d_1 d_2 n h_1 h_2 S F R V_1 V_2")
HAZARDS = {"h_1": Domain(0, 0.5), "h_2": Domain(0, 0.5)}
SURVIVAL_FORMS = ("product", "exponential", "plug-in")


@cache
def exits() -> Maximum:
    """The estimates of the two hazards at one event time."""
    reason = (
        "At an event time, each of the n at risk leaves by the cause of interest with probability "
        "h_1, and by another with probability h_2; d_1 and d_2 do: the multinomial log-likelihood."
    )
    loglik = d_1 * log(h_1) + d_2 * log(h_2) + (n - d_1 - d_2) * log(1 - h_1 - h_2)
    return Likelihood(loglik, [h_1, h_2], assume=HAZARDS, reason=reason).maximise()


@cache
def one_step(form: str = "product") -> Derivation:
    """Of those present before an event time: the share ``p`` who stay, and ``g`` who leave."""
    work = Working("One step of a cumulative incidence", domains=HAZARDS)
    u, total = positive("u"), h_1 + h_2
    if form == "product":
        reason = "Take the steps h_1 and h_2 as chances of leaving, so that survival is a product."
        work.assume("p", 1 - total, reason)
    else:
        reason = "Take survival as exp(-H), where H adds up the steps h_1 and h_2 of every cause."
        work.assume("p", exp(-total), reason)
    if form == "exponential":
        reason = "Spread the step over a moment, in which the causes compete at constant rates."
        body = Integral(h_1 * exp(-total * u), (u, 0, 1))
        work.derive("g", body, reason, sympy.factor_terms)
    else:
        work.assume("g", h_1, "This share of those present leaves by the cause of interest.")
    return work.finish()


@formula("aalen-johansen")
def aalen_johansen() -> Derivation:
    """``p``, which multiplies S at an event time, and ``f``, which is added to F."""
    work = Working("The Aalen-Johansen estimator", exits())
    estimates = {h_1: work["h_hat_1"], h_2: work["h_hat_2"]}
    reason = "Survival from every cause, S, is multiplied by the chance of staying."
    work.derive("p", at(one_step()["p"], estimates), reason, sympy.factor)
    reason = (
        "To leave by the cause now, one must have survived every cause so far. So the cumulative "
        "incidence F rises by f, where S is the survival just before this time."
    )
    work.derive("f", at(S * one_step()["g"], estimates), reason)
    return work.finish()


def eventual(work: Working, form: str = "product") -> sympy.Expr:
    """Add the step that writes F at a later time in terms of one event time's two hazards."""
    reason = (
        "See how F at a later time t depends on one event time. F and S are the values just "
        "before it, and R is the chance that one who gets past it leaves by the cause by t."
    )
    step = one_step(form)
    return work.define("F_t", F + S * step["g"] + S * step["p"] * R, reason)


def _factored(expression: sympy.Expr) -> sympy.Expr:
    return sympy.factor(sympy.together(expression))


def _in_powers(expression: sympy.Expr) -> sympy.Expr:
    return sympy.Add(*(sympy.factor(c) * R**k for k, c in enumerate(_powers(expression, 2))))


@formula("aalen-johansen-variance")
def variance_term() -> Derivation:
    """What one event time adds to the variance of F at a later time."""
    work = Working("The variance of the cumulative incidence", exits())
    estimates = {h_1: work["h_hat_1"], h_2: work["h_hat_2"]}
    reason = "The observed information is minus the slope of the score, at the estimates."
    first, mixed, second = (
        work.derive(f"I_{i}{j}", at(-Derivative(work[f"U_{i}"], h), estimates), reason, _factored)
        for i, j, h in ((1, 1, h_1), (1, 2, h_2), (2, 2, h_2))
    )
    inverse = sympy.Matrix([[first, mixed], [mixed, second]]).inv(method="ADJ")
    reason = "Its inverse holds the variances of the two hazards, and their covariance."
    entries = (("V_1", h_1, 0), ("V_2", h_2, 3), ("C", (h_1, h_2), 1))
    spreads = {
        key: work.approximate(name, inverse[i], reason, _factored) for name, key, i in entries
    }
    reason = (
        "The delta method gives this time's term. Event times are uncorrelated, so the variance "
        "of F at t is the sum of the terms up to t."
    )
    delta_method(work, "Var", eventual(work), spreads, reason=reason, using=_in_powers)
    return work.finish()


@cache
def independent_term(form: str = "product") -> Derivation:
    """`variance_term`, where the two steps are uncorrelated, with variances V_1 and V_2."""
    work = Working("Aalen's variance of the cumulative incidence", domains=HAZARDS)
    reason = "In continuous time two causes never strike at once, so their steps are uncorrelated."
    delta_method(work, "Var", eventual(work, form), {h_1: V_1, h_2: V_2}, reason=reason)
    return work.finish()


@formula("aalen-incidence-variance")
def aalen_term() -> Derivation:
    return independent_term()


@cache
def slopes(form: str) -> Derivation:
    """``b_1`` and ``b_2``: how F at a later time moves with each step."""
    work = Working("The slopes of the cumulative incidence", domains=HAZARDS)
    later = eventual(work, form)
    for name, each in (("b_1", h_1), ("b_2", h_2)):
        work.derive(name, Derivative(later, each), "Differentiate in each step.", lambda x: x)
    return work.finish()


@formula("incidence-influence")
def influence_term() -> Derivation:
    """What one subject, with flags e_1 and e_2 for leaving now, does to F through one time."""
    w, (e_1, e_2) = real("w"), positive("e_1 e_2")
    work = Working("One subject's influence on the cumulative incidence", domains=HAZARDS)
    later = eventual(work)
    reason = (
        "Add a little weight w to one subject at risk, whose flags e_1 and e_2 say whether it "
        "leaves now. The slope in w, added over event times, is its influence; the variance is "
        "the sum of the subjects' squared influences."
    )
    heavier = {d_1: d_1 + w * e_1, d_2: d_2 + w * e_2, n: n + w}
    moved = {
        each: exits().estimators[each.name].subs(heavier, simultaneous=True) for each in (h_1, h_2)
    }
    nudged = work.derive("F_w", at(later, moved), reason, lambda x: x)
    work.derive("U", at(Derivative(nudged, w), {w: 0}), reason, _in_powers)
    return work.finish()


@formula("tied-step-variance")
def step_variance() -> Derivation:
    """An unbiased estimate of the variance of d/n."""
    d, h, c = positive("d h c")
    work = Working("The variance of a step when events are tied", domains={"h": UNIT})
    reason = "A binomial count d among n, with chance h."
    binomial = Likelihood(d * log(h) + (n - d) * log(1 - h), [h], assume={"h": UNIT})
    spread = sympy.factor(1 / binomial.expected_information({"d": n * h})[0])
    true = work.assume("V", spread, f"{reason} This is the variance of d/n.")
    reason = "With d/n in place of h its mean is too low, since (d/n)^2 has mean h^2 + V."
    mean = work.derive("m", (h - h**2 - true) / n, reason, sympy.factor)
    factor = work.solve("c", c * mean, true, c, "Find the factor that removes the bias.")
    work.derive("V_hat", factor * at(true, {h: d / n}), "Apply it.", sympy.factor)
    return work.finish()


@cache
def lone_step_variance() -> sympy.Expr:
    """`step_variance` for one event, cancelled so that it holds for a risk set of one too."""
    return sympy.cancel(step_variance().exact(d=1))


@cache
def in_powers_of_r(expression: sympy.Expr, degree: int) -> Compiled:
    """The coefficients of 1, R, R^2..., which are free of the later time and so can be summed."""
    return Compiled(_powers(expression, degree))


def _powers(expression: sympy.Expr, degree: int) -> list[sympy.Expr]:
    return [expression.diff(R, k).subs(R, 0) / sympy.factorial(k) for k in range(degree + 1)]


@formula("one-minus-kaplan-meier")
def overstatement() -> Derivation:
    t, u, first, second = positive("t u mu_1 mu_2")
    work = Working("Why one minus Kaplan-Meier overstates the incidence")
    reason = "Take constant rates. Censoring the other cause estimates this, which ignores mu_2."
    naive = work.derive("K", Integral(first * exp(-first * u), (u, 0, t)), reason)
    reason = "The true incidence counts only those whom the other cause has spared."
    body = first * exp(-(first + second) * u)
    true = work.derive("F", Integral(body, (u, 0, t)), reason, sympy.factor_terms)
    reason = (
        "The gap starts at 0, and this is its slope. It is positive at every t: it is the exits "
        "that are credited to people who have already left by the other cause."
    )
    work.derive("b", Derivative(naive - true, t), reason, _gathered_exponentials)
    return work.finish()


def _gathered_exponentials(expression: sympy.Expr) -> sympy.Expr:
    return sympy.factor_terms(sympy.expand(sympy.simplify(expression)))
