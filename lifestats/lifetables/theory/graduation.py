"""What a graduation maximises, and the statistics that test it."""

from functools import cache

import sympy
from sympy import Derivative, Function, binomial, exp, sqrt

from lifestats.inference.likelihood import Likelihood
from lifestats.lifetables.theory import estimation
from lifestats.lifetables.theory.columns import q
from lifestats.lifetables.theory.estimation import d, mu
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import UNIT, positive, real, whole
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working, at

crude, v = real("r v")
w, h = positive("w h")


@formula("graduation-least-squares")
def least_squares() -> Derivation:
    work = Working("One age's part in weighted least squares")
    reason = "The crude rate r misses the graduated rate v. Square the gap, and weight it by w."
    square = work.define("Q", w * (crude - v) ** 2, reason)
    reason = (
        "To minimise the sum of these is to maximise a normal log-likelihood with variance 1/w."
    )
    work.derive("l", -square / 2, reason, lambda each: each)
    return work.finish()


@cache
def roughness(order: int) -> Derivation:
    """One term of the Whittaker-Henderson penalty, in the neighbouring values v_0, v_1, ..."""
    work = Working("The Whittaker-Henderson penalty")
    value, j = Function("v"), whole("j")
    difference = value(j)
    for _ in range(order):
        difference = difference.subs(j, j + 1) - difference
    neighbours = {value(j + i): real(f"v_{i}") for i in range(order + 1)}
    reason = f"Difference neighbouring graduated values, to order {order}."
    step = work.define("Delta", difference.xreplace(neighbours), reason)
    reason = "Each such difference, squared and priced at h, is a charge for roughness."
    work.derive("R", h * step**2 / 2, reason, lambda each: each)
    return work.finish()


@formula("whittaker-henderson")
def whittaker_henderson() -> Derivation:
    values, rates, weights = real("v_0:3"), real("r_0:3"), positive("w_0:3")
    work = Working("Whittaker-Henderson smoothing, on three ages", roughness(2))
    terms = (
        least_squares().result.xreplace(dict(zip((v, crude, w), each, strict=True)))
        for each in zip(values, rates, weights, strict=True)
    )
    reason = "Maximise closeness to the crude rates r, less the charge."
    total = work.define("M", sympy.Add(*terms) - work["R"], reason)
    reason = "Each slope is linear in the v, so one linear system makes them all zero."
    for i, each in enumerate(values):
        work.derive(f"U_{i}", Derivative(total, each), reason, _by_weight)
    return work.finish()


def _by_weight(expression: sympy.Expr) -> sympy.Expr:
    return sympy.collect(sympy.expand(expression), [h, *positive("w_0:3")])


def _deviation(title: str, loglik: sympy.Expr, rate: sympy.Symbol) -> Derivation:
    """The score statistic for one age, which is (actual - expected)/sqrt(variance)."""
    work = Working(title, Likelihood(loglik, [rate]).derivation, domains={"q": UNIT})
    score, slope = work["U"], Derivative(work["U"], d)
    reason = "The score has mean zero and is linear in d, which gives the expected deaths."
    mean = work.solve("E", score, 0, d, reason)
    reason = "The score's variance is the expected information, which gives that of d."
    variance = work.derive("V", at(work["I"], {d: mean}) / slope**2, reason, sympy.factor)
    reason = "With enough expected deaths, this is nearly standard normal."
    work.derive("z", (d - mean) / sqrt(variance), reason, lambda each: each)
    return work.finish()


@formula("standardised-deviation-poisson")
def poisson_deviation() -> Derivation:
    return _deviation("A standardised deviation, Poisson", estimation.poisson()["l"], mu)


@formula("standardised-deviation-binomial")
def binomial_deviation() -> Derivation:
    return _deviation("A standardised deviation, binomial", estimation.binomial()["l"], q)


DEVIATIONS = {"poisson": poisson_deviation, "binomial": binomial_deviation}


@formula("cumulative-deviations")
def cumulative_deviations() -> Derivation:
    expected, variance, total_variance = positive("E V B")
    weight, total = real("w A")
    work = Working("The cumulative deviations test")
    term = work.define("g", weight * (d - expected), "One age's deviation, with a weight w.")
    reason = (
        "It is linear in d, whose variance is V, so its own variance is the slope squared times V."
    )
    work.derive("Var", Derivative(term, d) ** 2 * variance, reason)
    reason = "Ages are independent, so A, the sum of the g, has variance B, the sum of these."
    work.define("z", total / sqrt(total_variance), reason)
    return work.finish()


@formula("signs-test")
def signs() -> Derivation:
    ages, k = whole("m k")
    work = Working("The signs test")
    reason = "If the rates are right, each deviation is as likely to be positive as negative."
    chance = work.assume("p", sympy.S.Half, reason)
    reason = "So the chance of k positive signs among m is binomial."
    work.derive(
        "P", binomial(ages, k) * chance**k * (1 - chance) ** (ages - k), reason, sympy.powsimp
    )
    return work.finish()


def _as_is(expression: sympy.Expr) -> sympy.Expr:
    return expression


@formula("groups-of-signs")
def groups_of_signs() -> Derivation:
    plus, minus, groups = whole("n_1 n_2 g")
    work = Working("The groups of signs test")
    reason = "The n_2 negative signs leave n_2 + 1 gaps. Choose g of them to hold positive groups."
    places = work.define("A", binomial(minus + 1, groups), reason)
    reason = "Cut the row of n_1 positive signs into g groups, at g - 1 of its n_1 - 1 joins."
    cuts = work.define("B", binomial(plus - 1, groups - 1), reason)
    orders = work.assume("C", binomial(plus + minus, plus), "Every order of signs is as likely.")
    work.derive("P", places * cuts / orders, "This is the chance of exactly g groups.", _as_is)
    return work.finish()


@formula("four-cells")
def four_cells() -> Derivation:
    counts, shares = whole("O_1:5"), positive("p_1:5")
    work = Working("The chance of given counts in four cells")
    reason = "The deviations are independent, and each falls in cell i with chance p_i."
    one = work.assume("A", sympy.Mul(*map(sympy.Pow, shares, counts)), reason)
    reason = "Choose which go in the first cell, then which of the rest in the second, and so on."
    choices = sympy.Mul(*(binomial(sum(counts[i:]), counts[i]) for i in range(3)))
    orders = work.define("B", choices, reason)
    reason = "Each such order has the chance A. Written in factorials, most of B cancels."
    work.derive("P", orders * one, reason, lambda each: each.rewrite(binomial, sympy.factorial))
    return work.finish()


@formula("serial-correlation")
def serial_correlation() -> Derivation:
    u, r = real("u r")
    ages = positive("m")
    work = Working("The serial correlation test")
    reason = "Each deviation is standard normal, and so has this moment generating function."
    moments = work.assume("M", exp(u**2 / 2), reason)
    reason = "Its second slope at zero is a deviation's mean square."
    square = work.derive("s", at(Derivative(moments, (u, 2)), {u: 0}), reason)
    reason = (
        "The correlation r is nearly the mean of m products of independent z. The products have "
        "mean 0 and variance s squared, and are uncorrelated."
    )
    variance = work.approximate("V", square**2 / ages, reason)
    work.derive("Z", r / sqrt(variance), "So this is nearly standard normal.")
    return work.finish()
