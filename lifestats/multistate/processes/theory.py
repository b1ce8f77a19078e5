"""The derivations behind the Poisson process and counting-process martingales."""

import sympy
from sympy import Derivative, Integral, Limit, Sum, exp, factorial, oo

from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import UNIT, Domain, positive, whole
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working, at

rate, other, s, t, u = positive("lambda mu s t u")
j, k, n = whole("j k n")
_ORDERED = {"s": UNIT, "t": Domain(1), "k": Domain(0, 4), "n": Domain(3, 8)}


@formula("poisson-count")
def count() -> Derivation:
    """The chance of k events by time t."""
    m = positive("m")
    work = Working("The number of events in a Poisson process")
    reason = (
        "Cut (0, t] into m short pieces. Each holds an event with chance lambda t/m, whatever the "
        "others do. As they shrink, the chance that all are empty tends to:"
    )
    empty = work.derive(
        "P_0", Limit((1 - rate * t / m) ** m, m, oo), reason, lambda each: each.doit()
    )
    reason = (
        "Events at k given instants multiply that by lambda each. The ordered instants fill a "
        "volume t^k/k!, since all k! orders share the cube equally."
    )
    volume = work.derive("V", Integral(1, (u, 0, t)) ** k / factorial(k), reason)
    work.derive("P", rate**k * empty * volume, reason, lambda x: x)
    return work.finish()


def _chance(events: sympy.Expr, time: sympy.Expr, speed: sympy.Expr = rate) -> sympy.Expr:
    return count().result.xreplace({k: events, t: time, rate: speed})


@formula("poisson-mean")
def poisson_mean() -> Derivation:
    work = Working("The expected number of events in a Poisson process")
    chance = work.assume("P", count().result, "At a rate lambda, the chance of k events by t is:")
    reason = "Weight each count by its chance. What is left is the series of the exponential."
    work.derive("mean", Sum(k * chance, (k, 1, oo)), reason, sympy.simplify)
    return work.finish()


@formula("poisson-gap")
def gap() -> Derivation:
    """``S``, the chance that a gap is longer than t; then its density and mean."""
    work = Working("The gaps of a Poisson process are exponential")
    chance = work.define("P", count().result, "The chance of k events in a time t.")
    reason = "A gap outlasts t if there is no event in that time, whatever went before."
    survival = work.derive("S", at(chance, {k: 0}), reason)
    density = work.derive("f", -Derivative(survival, t), "Its density is minus the slope.")
    work.derive("mean", Integral(t * density, (t, 0, oo)), "And its mean:")
    return work.finish()


@formula("poisson-waiting-time")
def waiting_time() -> Derivation:
    """The density ``f`` and the ``mean`` of the time of the k-th event, and its distribution."""
    work = Working("Waiting times are gamma, by their duality with counts")
    reason = "The k-th event comes after t exactly when there are fewer than k events by t."
    later = work.define("S", Sum(_chance(j, t), (j, 0, k - 1)), reason)
    reason = (
        "The slope of each term is lambda times the term before it less itself. All but the last "
        "cancel, and leave a gamma density."
    )
    # Minus a term's slope has two parts: the chance that flows out of it, less what flows in.
    leaving = next(
        each for each in (-_chance(j, t).diff(t)).args if not each.could_extract_minus_sign()
    )
    last = sympy.powsimp(leaving.subs(j, k - 1))
    density = work.record("f", -Derivative(later, t), last, reason)
    reason = "Its mean is that of k gaps."
    work.derive("mean", Integral(t * density, (t, 0, oo)), reason, sympy.gammasimp)
    reason = "Its integral is the chance that the k-th event has come by t: of k or more events."
    source = Integral(at(density, {t: u}), (u, 0, t))
    work.derive("F", source, reason, _as_lower_tail)
    return work.finish()


def _as_lower_tail(expression: sympy.Expr) -> sympy.Expr:
    """The upper tail's form would lose every digit of a small chance."""
    lower = expression.replace(
        sympy.uppergamma, lambda a, x: sympy.gamma(a) - sympy.lowergamma(a, x)
    )
    return sympy.powsimp(
        sympy.expand(lower.rewrite(factorial).replace(factorial, lambda x: sympy.gamma(x + 1)))
    )


@formula("poisson-superposition")
def superposition() -> Derivation:
    work = Working("Two Poisson processes merge into one")
    reason = "With independent processes of rates lambda and mu, j of k events come from the first."
    split = work.define("p", _chance(j, t) * _chance(k - j, t, other), reason)
    reason = "Add over j by the binomial theorem. The result is Poisson, with the rates added."
    total = sympy.Sum(work.value(split), (j, 0, k))
    x = positive("x")
    expansion = Sum(sympy.binomial(k, j) * x**j, (j, 0, k))
    outside = sympy.gammasimp(
        sympy.powsimp(total.function / expansion.function.subs(x, rate / other), force=True)
    )
    closed = sympy.factor(1 + rate / other) ** k
    work.record("P", total, sympy.simplify(sympy.expand_power_base(outside * closed)), reason)
    return work.finish()


@formula("poisson-binomial")
def count_given_total() -> Derivation:
    """The chance of k events by s, given n by t."""
    work = Working("Given the total, an earlier count is binomial", domains=_ORDERED)
    rest = positive("r")
    reason = "There are k events in (0, s], and independently n - k in the remaining time r."
    both = work.define("p", _chance(k, s) * _chance(n - k, rest), reason)
    reason = "Divide by the chance of n in all. The rate cancels."
    ratio = work.derive("c", both / _chance(n, s + rest), reason, _cancelled)
    reason = "With r = t - s, it is binomial: each event falls before s with chance s/t."
    work.derive("P", at(ratio, {rest: t - s}), reason, lambda x: x)
    return work.finish()


def _cancelled(expression: sympy.Expr) -> sympy.Expr:
    return sympy.powsimp(expression.replace(exp, lambda x: exp(sympy.expand(x))), combine="exp")


@formula("poisson-order-statistics")
def order_statistics() -> Derivation:
    """The joint density ``g`` of n event times given N(t) = n, and the mean of the k-th."""
    last = positive("t_n")
    work = Working("Given the total, the times are uniform order statistics", domains=_ORDERED)
    reason = (
        "The n exponential gaps add up to the last event's time t_n, and the next gap must outlast "
        "the remaining time."
    )
    joint = work.define("f", rate**n * exp(-rate * last) * gap()["S"].subs(t, t - last), reason)
    reason = (
        "Divide by the chance of n events. What is left is free of the times and of the rate: it "
        "is the density of n uniform times put in order."
    )
    work.derive("g", joint / _chance(n, t), reason, _cancelled)
    reason = (
        "That density is unchanged by swapping any of the n + 1 gaps, which add up to t, so they "
        "share one mean, m."
    )
    m = positive("m")
    spacing = work.solve("m", (n + 1) * m, t, m, reason)
    work.derive("mean", k * spacing, "The k-th time is the sum of k of them.")
    return work.finish()


@formula("counting-martingale")
def martingale() -> Derivation:
    """The ``intensity``, and the mean and variance per unit time of N less its compensator."""
    at_risk, hazard, width, jump = positive("Y h Delta x")
    work = Working("The compensator, and why N less it is a martingale")
    reason = "Each of the Y at risk has hazard h. The chance of an event within a short time Delta:"
    chance = work.assume("p", 1 - exp(-at_risk * hazard * width), reason)
    reason = "The intensity is that chance per unit of time. Its integral is the compensator."
    intensity = work.derive("intensity", at(Derivative(chance, width), {width: 0}), reason)
    reason = "M is N less the compensator. If N moves by x, which is 0 or 1, then M moves by:"
    step = work.define("dM", jump - intensity * width, reason)

    def expected(value: sympy.Expr) -> sympy.Expr:
        mean = chance * at(value, {jump: 1}) + (1 - chance) * at(value, {jump: 0})
        return at(Derivative(mean, width), {width: 0})

    work.derive("drift", expected(step), "Given the past, that has mean zero: M is a martingale.")
    reason = "Its variance grows at the intensity, so the compensator estimates the variance of M."
    work.derive("spread", expected(step**2), reason)
    return work.finish()
