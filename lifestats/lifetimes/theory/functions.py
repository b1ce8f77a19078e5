"""From any one of the five functions that describe a lifetime to the rest, and its moments."""

from collections.abc import Mapping

import sympy
from sympy import Derivative, Function, Integral, Limit, exp, log, oo

from lifestats.symbolic.algebra import logarithm, tidy
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.integration import integrate
from lifestats.symbolic.notation import UNIT, Domain, by_name, fresh, positive
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working

t = positive("t")
h, H, S, F, f = (Function(name) for name in "hHSFf")

KINDS = {"hazard": h, "cumulative_hazard": H, "survival": S, "density": f, "distribution": F}
_MEANINGS = {
    "hazard": "The hazard is the rate of events at time t among those still at risk.",
    "cumulative_hazard": "The cumulative hazard is the hazard added up from 0 to t.",
    "survival": "The survival function is the chance of lasting beyond time t.",
    "density": "The density is the chance of the event near time t, per unit of time.",
    "distribution": "The distribution function is the chance of the event by t.",
}
_MOMENTS = {1: "The mean", 2: "The variance"}


def lifetime_functions(
    kind: str, expression: sympy.Expr, domains: Mapping[str, Domain], *, is_proper: bool = False
) -> Derivation:
    """All five functions, labelled h, H, S, F and f. `is_proper`: a density is known to total 1."""
    work = Working("The lifetime model", domains=domains)
    work.define(KINDS[kind](t), expression, _MEANINGS[kind])
    u = fresh("u", expression, positive=True)
    if kind == "hazard":
        area, reason = Integral(h(u), (u, 0, t)), _MEANINGS["cumulative_hazard"]
        value = tidy(work.value(area))
        if unsigned := _needing_a_sign(value, expression, domains):
            value = Integral(expression.xreplace({t: u}), (u, 0, t))
            reason += (
                f" Its closed form is not real for every {unsigned[0]}, so it stays an integral. "
                f"If {unsigned[0]} is known to be positive, say so with assume=."
            )
        work.record(H(t), area, value, reason)
    reason = "To survive is not to have had the event by time t."
    if kind == "distribution":
        work.derive(S(t), 1 - F(t), reason)
    if kind == "density":
        source = 1 - Integral(f(u), (u, 0, t))
        if is_proper and work.value(source).has(Integral):
            source = Integral(f(u), (u, t, oo))  # One less a quadrature would lose the tail.
        work.derive(S(t), source, reason)
    if kind in ("density", "distribution", "survival"):
        reason = "The hazard is the slope of -log S, so the cumulative hazard is -log S."
        work.derive(H(t), -log(S(t)), reason, lambda _: _minus_log(work.value(S(t))))
    else:
        work.derive(S(t), exp(-H(t)), "The hazard is the slope of -log S, and S(0) = 1.", _as_it_is)
    if kind == "density":
        work.derive(h(t), f(t) / S(t), "The hazard is the density among those still at risk.")
    elif kind != "hazard":
        reason = "The hazard is the slope of the cumulative hazard."
        work.derive(h(t), Derivative(H(t), t), reason)
    if kind != "density":
        reason = "For the event to happen at t, one must survive to t and then meet the hazard."
        work.derive(f(t), h(t) * S(t), reason, _as_it_is)
    if kind != "distribution":
        work.derive(F(t), 1 - S(t), _MEANINGS["distribution"])
    return work.finish()


def _needing_a_sign(
    area: sympy.Expr, hazard: sympy.Expr, domains: Mapping[str, Domain]
) -> list[str]:
    """The parameters of either sign whose roots came in with an incomplete gamma function."""
    if not area.has(sympy.uppergamma, sympy.erf, sympy.erfc):
        return []
    powers = area.atoms(sympy.Pow) - hazard.atoms(sympy.Pow)
    bases = (each.base for each in powers if not (each.exp.is_integer or each.base.is_nonnegative))
    under_roots = by_name(sympy.Tuple(*bases))
    return [name for name, each in domains.items() if name in under_roots and 0 in each]


def _as_it_is(expression: sympy.Expr) -> sympy.Expr:
    return expression


def _minus_log(survival: sympy.Expr) -> sympy.Expr:
    # log(erfc(x)/2) and log(uppergamma/Gamma) are accurate near t = 0 only while they stay whole.
    is_ratio = survival.has(sympy.erfc, sympy.uppergamma)
    return -log(survival) if is_ratio else tidy(-logarithm(survival))


def moment(
    functions: Derivation, order: int, end: sympy.Expr, may_be_defective: bool
) -> Derivation:
    """E[T^order], as an integral of the survival function."""
    work = Working(_MOMENTS.get(order, f"The mean of T^{order}"), functions.up_to("f"), functions)
    name = "mean" if order == 1 else f"m_{order}"
    source = Integral(order * t ** (order - 1) * S(t), (t, 0, end))
    survival, density = functions["S"], functions["f"]

    def by_rules(body: sympy.Expr) -> sympy.Expr:
        return integrate(Integral(body, (t, 0, end)), work.domains, search=False)

    value = by_rules(order * t ** (order - 1) * survival)
    if value.has(Integral) and not may_be_defective:
        direct = by_rules(t**order * density)
        is_simpler = survival.has(Integral) and not density.has(Integral)
        value = direct if is_simpler or not direct.has(Integral) else value
    reason = (
        f"By parts, the mean of T{f'^{order}' * (order > 1)} is an area under the survival "
        "function."
    )
    if value.has(Integral):
        reason += " No closed form was found, so it is worked out by quadrature."
    work.record(name, source, value, reason)
    return work.finish()


def variance(mean: sympy.Expr, second: sympy.Expr) -> sympy.Expr:
    """The mean of T^2 less the mean squared. Wherever the first is finite, so is the mean."""
    finite_mean = mean.args[0].expr if isinstance(mean, sympy.Piecewise) else mean
    cases = second.args if isinstance(second, sympy.Piecewise) else [(second, True)]
    return sympy.Piecewise(
        *((value if value == oo else value - finite_mean**2, when) for value, when in cases)
    )


def quantile(functions: Derivation, p: sympy.Expr) -> Derivation:
    """The time by which a share p have had the event. Raises `NoClosedForm`."""
    work = Working("The quantile", functions, domains={str(p): UNIT})
    reason = "Set the survival function to 1 - p, and solve for the time."
    work.solve("t_p", S(t), 1 - p, t, reason, search=False)
    return work.finish()


@formula("hazard-from-survival")
def hazard_from_survival() -> Derivation:
    width, survival = positive("Delta"), S(t)
    work = Working("The hazard from the survival function")
    reason = "Among those alive at t, the chance of the event in the next Delta, per unit of time."
    rate = work.define("r", (survival - S(t + width)) / (width * survival), reason)

    def first_order(_: sympy.Expr) -> sympy.Expr:
        top, bottom = work.value(rate).as_numer_denom()
        return (top.diff(width) / bottom.diff(width)).subs(width, 0).doit()

    reason = (
        "The hazard is its limit. Minus the slope of S is the density f, so h = f/S = -d/dt log S."
    )
    work.derive(h(t), Limit(rate, width, 0), reason, first_order)
    return work.finish()


@formula("survival-from-hazard")
def survival_from_hazard() -> Derivation:
    u, y, c = positive("u"), positive("y"), positive("c")
    work = Working("The survival function from the hazard")
    reason = (
        "Since h = -d/dt log S, integrating from 0 to t is integrating -1/y as y = S falls from 1."
    )
    total = work.derive("A", Integral(-1 / y, (y, 1, c)), reason + " Write c for S(t).")
    work.define(
        H(t), Integral(h(u), (u, 0, t)), "That same integral of h is the cumulative hazard."
    )
    work.solve(S(t), total, H(t), c, "Equate the two, and solve.")
    return work.finish()


@formula("density-from-hazard")
def density_from_hazard() -> Derivation:
    work = Working("The density from the hazard", survival_from_hazard())
    work.derive(f(t), Derivative(1 - S(t), t), "The density is the slope of F = 1 - S.")
    return work.finish()


@formula("mean-from-survival")
def mean_from_survival() -> Derivation:
    u, horizon = positive("u tau")
    work = Working("The mean is the area under the survival function")
    work.derive(f(u), -Derivative(S(u), u), "The density is minus the slope of S.")
    reason = "By the product rule, the slope of u S(u) is S(u) - u f(u)."
    slope = work.derive("b", Derivative(u * S(u), u), reason)
    reason = (
        "Follow everyone to tau: those who die count their time, and the rest count tau. "
        "Integrating by parts leaves the area under S. The mean is the limit as tau grows."
    )
    source = Integral(u * f(u), (u, 0, horizon)) + horizon * S(horizon)
    area = Integral(sympy.expand(work.value(u * f(u) + slope)), (u, 0, horizon))
    work.record("mean", source, area, reason)
    return work.finish()


@formula("quantile-slope")
def quantile_slope() -> Derivation:
    """How a quantile with no closed form moves with a parameter."""
    change, step, by_parameter, hazard = sympy.symbols("b delta H_theta h", real=True)
    work = Working("The slope of a quantile in a parameter")
    reason = (
        "A parameter moves by delta and the quantile by b times that. H then moves by its slope "
        "in the parameter, H_theta, and its slope in time, h."
    )
    total = work.define("dH", by_parameter * step + hazard * change * step, reason)
    work.solve("b", total / step, 0, change, "At a quantile H is fixed, at -log(1 - p).")
    return work.finish()
