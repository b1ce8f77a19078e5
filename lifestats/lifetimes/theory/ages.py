"""The lifetime that remains at an age, in continuous time and in whole years."""

from functools import cache

import sympy
from sympy import Derivative, Function, IndexedBase, Integral, Product, Sum, exp, oo

from lifestats.lifetimes.theory.functions import H, S, t
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import UNIT, fresh, positive, whole
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working, at

p, q = Function("p_x"), Function("q_x")
x, mu = positive("x mu")


def remaining(work: Working, age: sympy.Expr, *, by_hazard: bool = False) -> sympy.Symbol:
    """Add the steps p_x, q_x and P (the curtate lifetime's distribution); returns P's index."""
    reason = "Given survival to age x, the chance of lasting t more is a ratio of survival chances."
    source = exp(H(age) - H(age + t)) if by_hazard else S(age + t) / S(age)
    work.derive(p(t), source, reason)
    work.derive(q(t), 1 - p(t), "Otherwise death comes within t.")
    k = fresh("k", work.value(p(t)), integer=True, nonnegative=True)
    reason = f"The curtate lifetime K counts whole years: K = {k} if death falls in the next one."
    work.derive(Function("P")(k), p(k) - p(k + 1), reason, lambda each: each)
    return k


@formula("residual-lifetime")
def residual_lifetime() -> Derivation:
    work = Working("The lifetime that remains at age x")
    remaining(work, x)
    return work.finish().up_to("p_x")


@formula("curtate-lifetime")
def curtate_lifetime() -> Derivation:
    work = Working("The distribution of the curtate lifetime")
    remaining(work, x)
    return work.finish()


def _constant_force(title: str) -> Working:
    work = Working(title)
    work.assume(S(t), exp(-mu * t), "The force of mortality is a constant, mu.")
    return work


@formula("lack-of-memory")
def lack_of_memory() -> Derivation:
    work = _constant_force("Lack of memory")
    reason = "The age cancels: a survivor to x has the same prospects as a newborn."
    work.derive(p(t), S(x + t) / S(x), reason, sympy.simplify)
    return work.finish()


@formula("complete-expectation")
def complete_expectation() -> Derivation:
    work = Working("The complete expectation of life", residual_lifetime())
    reason = "A mean is the area under its survival function."
    work.derive("e_complete", Integral(p(t), (t, 0, oo)), reason)
    return work.finish()


@formula("curtate-expectation")
def curtate_expectation() -> Derivation:
    k, last = whole("k n")
    work = Working("The curtate expectation of life", residual_lifetime())
    reason = (
        "Follow the life for n years. Death in year k + 1 scores k, and outliving them all scores "
        "n. Gathering the terms in each p_x(k) leaves each once. The expectation is the limit in n."
    )
    source = Sum((k - 1) * (p(k - 1) - p(k)), (k, 1, last)) + last * p(last)
    gathered = sympy.expand(k * p(k) - (k - 1) * p(k))
    work.record("e_curtate", source, Sum(work.value(gathered), (k, 1, last)), reason)
    return work.finish()


@formula("fractional-lifetime")
def fractional_lifetime() -> Derivation:
    k, s = whole("k"), positive("s")
    work = _constant_force("The fraction of the last year lived, under a constant force")
    work.domains["s"] = UNIT
    reason = (
        "Given death in year k + 1, the chance that it comes in the first s of it is free of k."
    )
    share = (S(k) - S(k + s)) / (S(k) - S(k + 1))
    chance = work.derive("G", share, reason, lambda each: sympy.factor(sympy.expand(each)))
    density = work.derive("g", Derivative(chance, s), "Its slope is the fraction's density.")
    reason = "The mean fraction is a little under a half, and tends to a half as mu falls."
    work.derive("mean", Integral(s * density, (s, 0, 1)), reason, sympy.simplify)
    return work.finish()


@formula("constant-force-curtate")
def constant_force_curtate() -> Derivation:
    k, ratio = whole("k"), positive("p")
    work = Working("The curtate expectation under a constant force", domains={"p": UNIT})
    reason = "With a chance p of surviving each year, the sum of the p_x(k) is geometric."
    source = Sum(ratio**k, (k, 1, oo))
    total = work.record("e_curtate", source, source.doit().args[0].expr, reason)
    work.derive("e_curtate", at(total, {ratio: exp(-mu)}), "Here p = exp(-mu).", sympy.simplify)
    return work.finish()


@formula("discrete-hazard")
def discrete_hazard() -> Derivation:
    before, after, hazard = positive("S_before S_after h")
    work = Working("One step of a discrete lifetime", domains={"h": UNIT})
    chance = work.define("f", before - after, "The chance of the event at this time is S's drop.")
    reason = "The discrete hazard h is that chance, given survival until then. Solve for S."
    survival = work.solve("S", chance / before, hazard, after, reason, sympy.factor)
    work.derive("p", survival / before, "So each time multiplies S by this factor.")
    return work.finish()


@cache
def discrete_chance() -> Derivation:
    """The chance of the event at a time, from the hazard there and the survival before it."""
    work = Working("The chance of a discrete lifetime's ending", discrete_hazard())
    drop = at(work["f"], {positive("S_after"): work["S"]})
    work.derive("f", drop, "Put that S into its drop.", sympy.expand)
    return work.finish()


@formula("discrete-survival")
def discrete_survival() -> Derivation:
    j, k = whole("j k")
    work = Working("Survival as a product of discrete hazards", discrete_hazard())
    factor = work.value(work["p"]).xreplace({positive("h"): IndexedBase(positive("h"))[j]})
    work.define(
        "S_k", Product(factor, (j, 1, k)), "Starting from 1, multiply over the first k times."
    )
    return work.finish()
