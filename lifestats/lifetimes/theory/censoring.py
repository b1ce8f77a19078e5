"""What each kind of observation adds to the log-likelihood, and what censoring must be like."""

from collections.abc import Callable
from functools import lru_cache

import sympy
from sympy import Derivative, Function, Integral, exp, log

from lifestats.lifetimes.theory.functions import H, S, f, h, t
from lifestats.symbolic.algebra import logarithm
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.integration import integrate
from lifestats.symbolic.notation import UNIT, fresh, positive
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working, at


def event_flag(*expressions: sympy.Expr) -> sympy.Symbol:
    """The symbol d, which is 1 for an event and 0 for a censored time."""
    return fresh("d", *expressions, nonnegative=True)


def later_time(*expressions: sympy.Expr) -> sympy.Symbol:
    """The symbol r, for the right-hand end of an interval that starts at t."""
    return fresh("r", *expressions, positive=True)


@lru_cache(maxsize=128)
def contributions(functions: Derivation) -> Derivation:
    """A subject's log-likelihood, from a derivation that has steps h and H.

    Its steps are ``l`` (an event or right censoring, by the flag d), ``l_left``, ``l_interval``,
    and the corrections ``l_entry``, ``l_cutoff`` and ``l_window`` for truncation.
    """
    hazard, total = functions["h"], functions["H"]
    d, r = event_flag(hazard, total), later_time(hazard, total)
    work = Working("The log-likelihood of one subject", functions)
    reason = (
        f"An event at t ({d} = 1) has likelihood f = h S, and a time censored at t ({d} = 0) has "
        "likelihood S. Take logs, with log S = -H."
    )
    work.record("l", d * log(h(t)) - H(t), d * logarithm(hazard) - total, reason)
    reason = "Left censored: the event came some time before t, with probability 1 - S(t)."
    left = work.record("l_left", log(1 - exp(-H(t))), log(1 - exp(-total)), reason)
    reason = f"Interval censored: survive to t, and then fail to survive on to {r}."
    source = log(1 - exp(H(t) - H(r))) - H(t)
    inside = work.derive("l_interval", source, reason, lambda each: each)
    reason = "Late entry at t: only survivors to t are seen, so divide the likelihood by S(t)."
    work.derive("l_entry", H(t), reason, lambda each: each)
    reason = "Right truncation at t: only events by t are seen, so divide by 1 - S(t)."
    work.derive("l_cutoff", -left, reason, lambda each: each)
    reason = f"Both: only events between t and {r} are seen, so divide by the chance of that."
    work.derive("l_window", -inside, reason, lambda each: each)
    return work.finish()


def expectation(entry: sympy.Expr, functions: Derivation, end: sympy.Expr) -> sympy.Expr:
    """The mean of a function of one subject's t and d, who is followed until `end`."""
    d = event_flag(functions["h"], functions["H"])
    seen = Integral(entry.subs(d, 1) * functions["f"], (t, 0, end))
    any_left = end != sympy.oo and functions["S"].subs(t, end) != 0
    unseen = (entry.subs(d, 0) * functions["S"]).subs(t, end) if any_left else 0
    total = integrate(seen, functions.domains, search=False) + unseen
    return total if total.has(Integral) else sympy.factor_terms(sympy.expand(total))


def _general() -> Derivation:
    u = positive("u")
    work = Working("Any lifetime")
    work.define(h(t), Function("mu")(t), "Take any hazard, mu.")
    work.define(H(t), Integral(h(u), (u, 0, t)), "Its integral is the cumulative hazard.")
    return work.finish()


def _listed(name: str, label: str, title: str) -> Callable[[], Derivation]:
    def derive() -> Derivation:
        steps = contributions(_general()).up_to(label).steps
        needed = {"h", "H", label, {"l_cutoff": "l_left"}.get(label)}
        return Derivation(title, tuple(step for step in steps if step.name in needed))

    return formula(name)(derive)


_listed("censored-likelihood", "l", "The log-likelihood under right censoring")
_listed("left-censored-likelihood", "l_left", "The log-likelihood under left censoring")
_listed("interval-censored-likelihood", "l_interval", "The log-likelihood of an interval")
_listed("left-truncation", "l_entry", "What late entry adds to the log-likelihood")
_listed("right-truncation", "l_cutoff", "What right truncation adds to the log-likelihood")


@formula("independent-censoring")
def censoring_factors_out() -> Derivation:
    d, theta, g, K = positive("d"), positive("theta"), Function("g"), Function("K")
    work = Working("Why the censoring distribution drops out", domains={"d": UNIT})
    reason = (
        "Censoring is independent of the lifetime, with density g and survival function K, and "
        "non-informative: neither involves theta. An event needs censoring to come later, and a "
        "censored time needs the event to come later."
    )
    both = d * log(f(t, theta) * K(t)) + (1 - d) * log(S(t, theta) * g(t))
    loglik = work.assume("l", both, reason)
    reason = (
        "The logs split, and the terms in g and K are constants that leave no trace in the score."
    )
    work.derive("U", Derivative(loglik, theta), reason, lambda each: each)
    return work.finish()


@formula("untestable-censoring")
def censoring_cannot_be_tested() -> Derivation:
    rate, loss, rho, u = positive("lambda c rho u")
    work = Working("Why the data cannot show that censoring is independent")
    reason = (
        "Events come at rate lambda and censoring at rate c. Once censored, a subject's hazard is "
        "rho times lambda, so rho = 1 is independence. This is the chance of neither by t."
    )
    work.assume(Function("P")(t), exp(-(rate + loss) * t), reason)
    neither = Function("P")
    reason = "All that is ever seen has these two densities, and rho is in neither."
    work.derive("f_event", rate * neither(t), reason)
    work.derive("f_censored", loss * neither(t), reason)
    reason = (
        "Yet true survival also counts those censored at some u and still alive, and needs rho."
    )
    unseen = Integral(loss * neither(u) * exp(-rho * rate * (t - u)), (u, 0, t))
    truth = work.derive(S(t), neither(t) + unseen, reason)
    reason = "Only under independence is it what the usual estimators estimate."
    work.derive("S_independent", at(truth, {rho: 1}), reason, sympy.expand)
    return work.finish()
