"""Exact tail areas for counts, where a normal approximation will not do."""

import sympy
from sympy import Derivative, Sum

from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import UNIT, Domain, positive, whole
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working


@formula("binomial-exact-interval")
def binomial_interval() -> Derivation:
    p = positive("p")
    j, count, size = whole("j x n")
    domains = {"p": UNIT, "x": Domain(0, 4), "n": Domain(4, 9)}
    work = Working("The exact (Clopper-Pearson) interval for a proportion", domains=domains)
    term = sympy.binomial(size, j) * p**j * (1 - p) ** (size - j)
    tail = work.define("P", Sum(term, (j, count, size)), "The chance of x or more among n.")
    reason = (
        "The terms' slopes in p cancel in pairs, leaving one piece of the first. It is the density "
        "of a beta distribution, so P is that distribution's lower tail."
    )
    density = work.record(
        "f", Derivative(tail, p), sympy.powsimp((j * term / p).subs(j, count)), reason
    )
    reason = "The beta's two shapes are one more than the powers of p and of 1 - p."
    powers = sympy.powsimp(work.value(density)).as_powers_dict()
    for name, base in (("s_1", p), ("s_2", 1 - p)):
        work.define(name, powers[base] + 1, reason)
    return work.finish()
