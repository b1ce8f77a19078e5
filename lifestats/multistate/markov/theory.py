"""The derivations behind Markov models, birth-and-death processes and chains."""

from collections.abc import Iterable
from typing import Any

import sympy
from sympy import Derivative, Integral, exp, log

from lifestats.inference.likelihood import Likelihood, Maximum
from lifestats.multistate.markov.solution import solve_forward
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import UNIT, Domain, positive, real, whole
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working, at

t, u, mu, nu, sigma, rho, birth = positive("t u mu nu sigma rho lambda")
N, E, B, D, Y, q = positive("N E B D Y q")


@formula("markov-likelihood")
def transition_term() -> Derivation:
    """What one kind of transition adds to the log-likelihood."""
    work = Working("The likelihood of a transition rate")
    reason = (
        "Each spell in a state must escape a transition of rate q for as long as it lasts. The "
        "spells add up to a time E."
    )
    waiting = work.derive("S", exp(-Integral(q, (u, 0, E))), reason)
    reason = "Each of the N transitions that do happen multiplies the likelihood by q."
    work.derive("l", log(q**N * waiting), reason, sympy.expand_log)
    return work.finish()


@formula("forward-equation")
def forward_equation() -> Derivation:
    h, inward, outward, here, there = positive("h q_in q_out P_j P_k")
    work = Working("Kolmogorov's forward equation")
    reason = (
        "To be in state j a short time h from now, either be there now and not leave (the rates "
        "out add up to q_out), or be in another state k and move in. Two moves are far less likely."
    )
    arriving = there * (1 - exp(-inward * h))
    later = work.assume("P_next", here * exp(-outward * h) + arriving, reason)
    reason = "The slope of P_j is the flow in less the flow out, with one such inflow for each k."
    work.derive("slope", at(Derivative(later, h), {h: 0}), reason, sympy.expand)
    return work.finish()


def net_flow(chance: sympy.Expr, leaving: sympy.Expr, ways_in: Iterable[Any]) -> sympy.Expr:
    """The slope of a state's chance, from its rate of `leaving` and each way in: (chance, rate)."""
    slope = forward_equation().result
    inward, outward, here, there = positive("q_in q_out P_j P_k")
    inflows = (slope.xreplace({here: 0, there: other, inward: rate}) for other, rate in ways_in)
    return sympy.Add(*inflows, slope.xreplace({there: 0, here: chance, outward: leaving}))


def _illness_death(after: sympy.Expr, title: str) -> Derivation:
    rates = {(0, 1): sigma, (0, 2): mu, (1, 2): after}
    return solve_forward(rates, ("healthy", "ill", "dead"), 0, title).up_to("P_12")


@formula("illness-death")
def illness_death() -> Derivation:
    return _illness_death(nu, "The chance of being ill in the illness-death model")


@formula("illness-death-equal-rates")
def illness_death_with_equal_rates() -> Derivation:
    return _illness_death(sigma + mu, "The illness-death model when both states empty at one rate")


@formula("remaining-state")
def remaining_state() -> Derivation:
    first, second, third = positive("P_1 P_2 P_3")
    work = Working("The last of three states", domains={"P_1": UNIT, "P_2": UNIT})
    reason = "Everyone is in just one of three states, so their chances add up to 1."
    work.solve("P_3", first + second + third, 1, third, reason)
    return work.finish()


@formula("two-state-recovery")
def recovery() -> Derivation:
    return solve_forward(
        {(0, 1): sigma, (1, 0): rho}, ("healthy", "ill"), 0, "Illness and recovery"
    )


@formula("birth-death-rates")
def linear_rates() -> Maximum:
    term = transition_term().result
    reason = (
        "With n alive, births come at rate n lambda and deaths at rate n mu. The factors n are "
        "free of the parameters, and n times each spell adds up to the total time lived, Y."
    )
    loglik = term.subs({N: B, q: birth, E: Y}) + term.subs({N: D, q: mu, E: Y})
    return Likelihood(loglik, [birth, mu], reason=reason).maximise(title="Birth and death rates")


@formula("birth-death-moments")
def linear_moments() -> Derivation:
    """The ``mean`` and the variance of a linear process that starts from m."""
    n, start, growth = positive("n"), positive("m"), birth - mu
    work = Working("The mean and variance of a linear birth-and-death process")

    def drift(name: str, function: sympy.Expr, reason: str) -> sympy.Expr:
        up, down = (function.subs(n, n + step) - function for step in (1, -1))
        return work.derive(name, birth * n * up + mu * n * down, reason, sympy.expand)

    first = drift(
        "a", n, "The size n rises by 1 at rate n lambda and falls at rate n mu: on average,"
    )
    reason = "That is linear in n, so the mean grows exponentially from its start, m."
    mean = sympy.Function("M")
    exponent = Integral(Derivative(first, n), (u, 0, t))
    work.derive(mean(t), start * exp(exponent), reason, lambda x: x.replace(exp, _exp_factored))
    second = drift("b", n**2, "The square of n changes in the same way.")
    reason = "So the variance has slope 2 (lambda - mu) V + c M, where c is:"
    noise = work.derive("c", (second - 2 * n * first) / n, reason, sympy.cancel)
    reason = "Solve that with an integrating factor, from a variance of 0."
    body = noise * mean(u) * exp(2 * growth * (t - u))
    primitive = work.value(body) / -growth
    total = sympy.factor_terms(sympy.powsimp(primitive.subs(u, t) - primitive.subs(u, 0)))
    work.record("Var", Integral(body, (u, 0, t)), total, reason)
    return work.finish()


def _exp_factored(exponent: sympy.Expr) -> sympy.Expr:
    return exp(sympy.factor(exponent))


@formula("birth-death-extinction")
def extinction() -> Derivation:
    """The chance that one individual's line has died out by t."""
    p, w = positive("p w")
    domains = {"p": Domain(0, 0.3), "mu": Domain(1, 2), "lambda": Domain(2.5, 3)}
    work = Working("Extinction in a linear birth-and-death process", domains=domains)
    reason = (
        "Let p be the chance that one individual's line is extinct by t. If the first event is a "
        "death it is; if a birth, two independent lines must die out. So p has slope:"
    )
    slope = work.derive("b", mu * (1 - p) + birth * (p**2 - p), reason, sympy.factor)
    reason = "Separate the variables: the time that p takes to rise from 0 is log(A)/(lambda - mu)."
    parts = sympy.apart((birth - mu) / work.value(slope), p).as_ordered_terms()
    poles = [(sympy.solve(1 / each, p)[0], each) for each in parts]
    ratio = sympy.Mul(*((1 - p / z) ** sympy.cancel(each * (p - z)) for z, each in poles))
    source = exp((birth - mu) * Integral(at(1 / slope, {p: w}), (w, 0, p)))
    label = work.record("A", source, sympy.factor(ratio), reason)
    work.solve("p", label, exp((birth - mu) * t), p, "Solve for p.", sympy.factor)
    return work.finish()


@formula("chain-two-states")
def two_state_chain() -> Derivation:
    (a, b), x, n = positive("a b"), real("x"), whole("n")
    work = Working(
        "The n-step and stationary distributions of two states", domains={"a": UNIT, "b": UNIT}
    )
    reason = (
        "State 1 is left with chance a, and entered with chance b. If x is its chance now, next "
        "it is:"
    )
    following = work.define("x_next", x * (1 - a) + (1 - x) * b, reason)
    steady = work.solve("pi_1", following, x, x, "The stationary chance is unchanged by a step.")
    reason = "Each step multiplies the distance from it by this."
    factor = work.derive("r", Derivative(following, x), reason)
    reason = "So after n steps from state 1:"
    work.derive("P_11", steady + (1 - steady) * factor**n, reason, lambda each: each)
    return work.finish()


@formula("chain-estimate")
def chain_estimate() -> Derivation:
    """``p_hat`` and its variance, for N moves to one state out of n from another."""
    p, n = positive("p n")
    reason = "Of the n steps that start in a state, N go to a given state, each with chance p."
    binomial = Likelihood(N * log(p) + (n - N) * log(1 - p), [p], assume={"p": UNIT}, reason=reason)
    return binomial.maximise().with_variances("A chain's transition probability")[0].finish()
