"""The derivations behind the two exact likelihoods for tied events."""

from functools import cache
from itertools import combinations

import sympy
from sympy import Derivative, Integral, exp, log, oo

from lifestats.regression.cox.theory import r, x
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import Domain, positive, real
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working, at

LETTERS = "abc"  # Each stands for any one of the coefficients.
_MOVES = {letter: real(f"delta_{letter}") for letter in LETTERS}

Rule = tuple[sympy.Expr, ...]  # A value, then its derivatives in a, in a and b, and so on.


def _moved(letters: str) -> sympy.Expr:
    """B once these coefficients have moved, with its value and derivatives as symbols."""
    parts = (each for size in range(len(letters)) for each in combinations(letters, size + 1))
    terms = (real(f"B_{''.join(each)}") * sympy.Mul(*map(_MOVES.get, each)) for each in parts)
    return sympy.Add(positive("B"), *terms)


def _differentiated(work: Working, name: str, letters: str, reason: str) -> Derivation:
    moves = [_MOVES[each] for each in letters]
    work.domains |= {each.name: Domain(-0.01, 0.01) for each in moves}
    for order in range(len(letters) + 1):
        slope = Derivative(work[name], *moves[:order]) if order else work[name]
        work.derive(f"{name}_{letters[:order] or 0}", at(slope, dict.fromkeys(moves, 0)), reason)
    return work.finish()


def _subset_term(letters: str) -> Derivation:
    work = Working("The discrete likelihood without listing the subsets")
    reason = (
        "The denominator adds, over every subset of d subjects at risk, the product of their "
        "relative risks. Take the subjects in turn. The subsets that end with this one give its "
        "relative risk r times B, the same sum for d - 1 of those before it. Two coefficients "
        "have been moved by delta_a and delta_b, and subscripts on B mark its derivatives."
    )
    change = sum(_MOVES[each] * real(f"x_{each}") for each in letters)
    work.define("T", r * exp(change) * _moved(letters), reason)
    reason = "So running totals give the sum and its derivatives."
    return _differentiated(work, "T", letters, reason)


@formula("cox-discrete-ties")
def subset_recursion() -> Derivation:
    """What one more subject adds to the sum over subsets, with its derivatives."""
    return _subset_term("ab")


@cache
def subset_rule(order: int) -> Rule:
    """`subset_recursion`, carried to the derivatives of this order."""
    return tuple(step.expression for step in _subset_term(LETTERS[:order]).steps[1:])


@cache
def chain_rule(function: sympy.Expr, order: int) -> Rule:
    """The derivatives of a `function` of x, where x is B, from those of B."""
    work, letters = Working("The chain rule"), LETTERS[:order]
    work.define("g", function.subs(x, _moved(letters)), "The function, near the coefficients.")
    steps = _differentiated(work, "g", letters, "Differentiate.").steps
    return tuple(step.expression for step in steps[1:])


@formula("cox-marginal-ties")
def marginal_integrand() -> Derivation:
    """The marginal likelihood as an integral, with the case of two events worked."""
    u, r_1, r_2 = positive("u r_1 r_2")
    work = Working("The marginal likelihood without listing the orders")
    reason = (
        "Only order matters, so change the clock until every hazard is constant and the "
        "survivors' hazards add up to 1. A tied subject, with hazard r on this clock, has failed "
        "by time u with probability:"
    )
    failed = work.assume(sympy.Function("F")(r), 1 - exp(-r * u), reason)
    reason = "The first of the survivors fails at u with this density."
    density = work.derive("f", Derivative(failed.func(1), u), reason)
    reason = (
        "The likelihood is the chance that all the tied subjects fail before that: one integral, "
        "however many there are. For two, it is the sum over their two orders."
    )
    both = Integral(failed.func(r_1) * failed.func(r_2) * density, (u, 0, oo))
    work.derive("L", both, reason, sympy.factor)
    return work.finish()


@cache
def marginal_logs() -> tuple[sympy.Expr, sympy.Expr]:
    """The logs of a tied subject's factor and of the density, as functions of x.

    For the factor, x is log(r u). For the density it is log(u), the variable of integration.
    """
    steps, u = marginal_integrand(), positive("u")
    factor = log(steps["F"].subs({r: 1, u: exp(x)}))
    return factor, sympy.expand_log(log(steps["f"].subs(u, exp(x)) * exp(x).diff(x)))
