"""Several two-by-two tables that share an odds ratio."""

from functools import cache

import sympy
from sympy import log

from lifestats.epidemiology.theory import tables
from lifestats.epidemiology.theory.tables import CELLS, a, b, c, d
from lifestats.inference.delta import delta_method
from lifestats.nonparametric import theory_comparison
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import Domain, positive, real
from lifestats.symbolic.register import formula
from lifestats.symbolic.worked import over_rows
from lifestats.symbolic.working import Rewrite, Working, at

n, psi, R, S = positive("n psi R S")


def _one_table(title: str) -> Working:
    work = Working(title)
    reason = "One table, of n people, has its own odds ratio and is given the weight w."
    work.define("OR", tables.estimator("odds-ratio"), reason)
    work.define("w", b * c / n, reason)
    return work


@formula("mantel-haenszel")
def odds_ratio() -> Derivation:
    work = _one_table("The Mantel-Haenszel odds ratio")
    reason = "The weight cancels the divisor, so a zero cell does no harm."
    term = work.derive("u", work["w"] * work["OR"], reason)
    reason = "Add these up over the tables, and the weights too."
    top = work.define("R", over_rows(work.value(term), *CELLS, n), reason)
    bottom = work.define("S", over_rows(work.value(work["w"]), *CELLS, n), reason)
    work.define("psi_hat", top / bottom, "The weighted mean of the odds ratios.")
    return work.finish()


@cache
def _weighted_term() -> Derivation:
    work = _one_table("One table's part in the variance")
    reason = "The variance of that table's log odds ratio."
    spread = work.assume("v", tables.log_odds_ratio_variance().result, reason)
    y, weight = real("y"), work["w"]
    reason = (
        "The log of the weighted mean, as a function of this table's log odds ratio, y. The "
        "weights are taken as fixed, with total S, and the other tables are at the common psi."
    )
    g = work.define("g", log((weight * sympy.exp(y) + (S - weight) * psi) / S), reason)
    delta_method(work, "T", g, {y: spread}, estimates={y: log(psi)}, using=_keeping(work, spread))
    return work.finish()


def _keeping(work: Working, factor: sympy.Expr) -> Rewrite:
    """Factorise all but one factor, which stays as it was written."""
    kept = work.value(factor)
    return lambda expression: sympy.factor(expression / kept) * kept


def _add_up(work: Working, term: sympy.Expr) -> Derivation:
    constant, varying = work.value(term).as_independent(*CELLS, n, as_Add=False)
    reason = "The tables are independent, so their parts add up to the variance of log psi."
    work.assume("Var", constant * over_rows(varying, *CELLS, n), reason)
    return work.finish()


@formula("mantel-haenszel-weighted-variance")
def weighted_variance() -> Derivation:
    work = Working("The weighted variance of the Mantel-Haenszel log odds ratio", _weighted_term())
    return _add_up(work, work["T"])


@formula("robins-breslow-greenland")
def robins_breslow_greenland() -> Derivation:
    work = Working("The Robins-Breslow-Greenland variance", _weighted_term())
    rest, diagonal = work.value(work["v"]).as_independent(a, d, as_Add=True)
    reason = (
        "T divides by a d, which may be zero. Replace the table's own odds ratio in that part by "
        "the common one, psi, and no cell is left in a divisor."
    )
    source = work["T"] / work["v"] * (diagonal * work["OR"] / psi + rest)
    first = work.approximate("T_1", source, reason, sympy.factor)
    reason = "Swapping the rows inverts psi and turns S into R, but cannot change the variance."
    swapped = at(first, {a: c, b: d, c: a, d: b, psi: 1 / psi, S: R})
    second = work.derive("T_2", swapped, reason, sympy.factor)
    reason = "So take the mean of the two, with psi = R/S."
    mean = work.derive("T", at((first + second) / 2, {psi: R / S}), reason, sympy.factor)
    return _add_up(work, mean)


@cache
def moments() -> Derivation:
    """Steps ``E`` and ``V``: the mean and variance of a, given the margins, under independence."""
    work = Working("The mean and variance of a cell, given the margins")
    reason = (
        "With no association, the m who are ill are a random draw from the n, of whom e are "
        "exposed. So a is hypergeometric, with the mean and variance found for the log-rank test."
    )
    margins = {"n": n, "n_1": positive("e"), "d": positive("m")}
    for name in "EV":
        found = theory_comparison.variance()[name]
        renamed = {symbol: margins[symbol.name] for symbol in found.free_symbols}
        work.assume(name, found.xreplace(renamed), reason)
    return work.finish()


@cache
def statistic(continuity: bool) -> Derivation:
    work = Working("The Mantel-Haenszel test", moments())
    margins = (a, *positive("e m"), n)
    reason = "Add up observed less expected, and the variances, over the independent tables."
    work.define("U", over_rows(a - work.value(work["E"]), *margins), reason)
    work.define("I", over_rows(work.value(work["V"]), *margins), reason)
    excess, spread = real("U"), positive("I")
    reason = "U is about normal, so this is about chi-square on one degree of freedom."
    if continuity:
        excess = sympy.Max(0, abs(excess) - sympy.S.Half)
        reason += " A half is taken off for continuity."
    work.define("X", excess**2 / spread, reason)
    return work.finish()


@formula("mantel-haenszel-test")
def uncorrected_statistic() -> Derivation:
    return statistic(False)


def _root_below(fraction: sympy.Expr) -> sympy.Expr:
    """Multiply the top and bottom of (sqrt(D) - B)/C by sqrt(D) + B."""
    top, bottom = sympy.fraction(fraction)
    (root,) = (term for term in top.args if term.is_Pow)
    rest = root - top
    return sympy.factor(sympy.expand(root**2 - rest**2) / bottom) / (root + rest)


@formula("breslow-day")
def breslow_day() -> Derivation:
    """One table's term; the step ``x_0`` is its observed less its fitted count."""
    x = real("x")
    work = Working("One table's part in the Breslow-Day test", domains={"psi": Domain(2, 4)})
    reason = "Move x people out of a and d and into b and c, which keeps the margins."
    moved = {a: a - x, b: b + x, c: c + x, d: d - x}
    top, bottom = tables.estimator("odds-ratio").as_numer_denom()
    reason += " Choose x so that the odds ratio is the common psi, with no cell below zero."
    left, right = psi * bottom.xreplace(moved), top.xreplace(moved)
    root = work.solve_quadratic("x_0", left, right, x, 1, reason)
    reason = "That is 0/0 at psi = 1, so clear the square root from the top."
    work.derive("x_0", root, reason, _root_below)
    reason = (
        "The log odds ratio falls with x at a rate g, which turns its variance into the variance "
        "of a."
    )
    log_odds = sympy.expand_log(log(tables.estimator("odds-ratio"))).xreplace(moved)
    spread = tables.log_odds_ratio_variance().result.xreplace(moved)
    rate = work.derive("g", -sympy.Derivative(log_odds, x), reason, lambda same: same)
    variance = work.derive("V", spread / rate**2, reason, lambda same: same)
    work.derive(
        "X", x**2 / variance, "The table's term, to be taken at x = x_0.", lambda same: same
    )
    return work.finish()
