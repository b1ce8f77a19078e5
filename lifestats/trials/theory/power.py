"""The one power equation, and its solution for a size, a power or an effect."""

from functools import lru_cache

import sympy
from sympy import sqrt

from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import positive, real
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import NoClosedForm, Working

n, z_alpha, z_sum = positive("n z_alpha z_sum")
z_beta = real("z_beta")


def _same(expression: sympy.Expr) -> sympy.Expr:
    return expression


@formula("power-equation")
def power_equation() -> Derivation:
    """The effect that size n detects, given the variances times n under each hypothesis."""
    null, alternative, effect = positive("V_0 V_1 delta")
    work = Working("The power equation")
    reason = (
        "With no effect, the estimate is normal about 0 with variance V_0/n. The test rejects "
        "beyond this point, where z_alpha cuts off the chance of a type I error."
    )
    critical = work.define("c", z_alpha * sqrt(null / n), reason)
    reason = (
        "With an effect delta, it is normal about delta with variance V_1/n. The power is the "
        "chance of passing c, so c lies z_beta of those standard errors below delta."
    )
    work.solve("delta", effect - z_beta * sqrt(alternative / n), critical, effect, reason)
    return work.finish()


def _equation(design: Derivation, sign: int) -> tuple[Working, sympy.Expr, sympy.Expr]:
    """The working so far, and the two sides of the power equation for this design."""
    work = Working(design.title, design)
    labels = {positive(name): work[name] for name in ("V_0", "V_1")}
    if design["V_0"] == design["V_1"]:
        labels = dict.fromkeys(labels, work["V_1"])
    return work, sign * work["delta"], sympy.factor(power_equation().result.xreplace(labels))


@lru_cache(maxsize=64)
def size(design: Derivation) -> Derivation:
    """`design` has steps ``delta``, ``V_0`` and ``V_1``. The result is n, before rounding."""
    work, left, right = _equation(design, 1)
    work.solve("n", left**2, right**2, n, "Square the power equation, and solve for n.", _same)
    return work.finish()


@lru_cache(maxsize=64)
def power(design: Derivation, sign: int) -> Derivation:
    """The step ``z_beta``, then the power, for an effect with that sign."""
    work, left, right = _equation(design, sign)
    z = work.solve("z_beta", left, right, z_beta, "Solve the power equation for z_beta.", _same)
    reason = "The power is the normal probability below z_beta."
    work.define("power", normal_probability().subs(z_beta, z), reason)
    return work.finish()


def normal_probability() -> sympy.Expr:
    """The standard normal distribution function at z_beta."""
    return sympy.erfc(-z_beta / sqrt(2)) / 2


@lru_cache(maxsize=64)
def effects(design: Derivation, parameter: sympy.Symbol, sign: int) -> tuple[Derivation, ...]:
    """Each closed-form candidate for the parameter: one, a quadratic's two, or none."""
    work, left, right = _equation(design, sign)
    try:
        reason = f"Solve the power equation for {parameter}."
        work.solve(parameter.name, left, right, parameter, reason, _same, search=False)
        return (work.finish(),)
    except NoClosedForm:
        pass
    roots = []
    reason = f"Squared, the power equation is a quadratic in {parameter}. Take the root that fits."
    for root in (-1, 1):
        work, left, right = _equation(design, sign)
        work.define("z_sum", z_alpha + z_beta, "For short.")
        right = right.subs(z_alpha + z_beta, z_sum)
        try:
            work.solve_quadratic(parameter.name, left**2, right**2, parameter, root, reason)
        except NoClosedForm:
            return ()
        roots.append(work.finish())
    return tuple(roots)


@lru_cache(maxsize=64)
def quartic(design: Derivation, parameter: sympy.Symbol) -> Derivation | None:
    """The power equation with its square roots cleared, if that is a quartic in the parameter."""
    parts = [design[name].as_poly(parameter) for name in ("delta", "V_0", "V_1")]
    if None in parts or max(2 * parts[0].degree(), parts[1].degree(), parts[2].degree()) > 2:
        return None
    work, left, right = _equation(design, 1)
    gap = sympy.expand(sqrt(n) * (left - right))
    reason = (
        "Take one side of the power equation from the other. Multiply that by its three copies "
        f"with other signs before the square roots, which leaves a quartic in {parameter}."
    )
    signs = ({z_alpha: a * z_alpha, z_beta: b * z_beta} for a in (1, -1) for b in (1, -1))
    cleared = sympy.expand(sympy.Mul(*(gap.xreplace(each) for each in signs)))
    work.derive("F", cleared, reason, _same)
    return work.finish()
