"""What can be worked out by hand from a fitted model's printed table."""

import sympy
from sympy import IndexedBase, Sum, exp, sqrt

from lifestats.inference.delta import delta_method
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import Domain, positive, real, whole
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working


@formula("linear-predictor")
def linear_predictor() -> Derivation:
    j, count = whole("j p")
    beta, x = (IndexedBase(each) for each in real("beta x"))
    work = Working("The linear predictor")
    reason = "Multiply each of a subject's p covariates by its coefficient, and add."
    work.define("eta", Sum(beta[j] * x[j], (j, 1, count)), reason)
    return work.finish()


@formula("hazard-ratio-between-levels")
def ratio_between_levels() -> Derivation:
    """The ratio HR of level 2 to level 1, and the standard error of its log."""
    first, second, covariance = real("beta_1 beta_2 C")
    one, other = positive("s_1 s_2")
    baseline = sympy.Function("h_0")(positive("t"))
    work = Working("The hazard ratio between two levels", domains={"C": Domain(-1, 0)})
    reason = "Against the reference level, two levels have the coefficients beta_1 and beta_2."
    hazards = [
        work.assume(f"h_{i}", baseline * exp(b), reason) for i, b in ((1, first), (2, second))
    ]
    ratio = work.derive("HR", hazards[1] / hazards[0], "The baseline cancels.", sympy.powsimp)
    difference = work.derive("L", sympy.log(ratio), "Take the log.", sympy.expand_log)
    reason = "The coefficients have standard errors s_1 and s_2, and covariance C."
    spreads = {first: one**2, second: other**2, (first, second): covariance}
    variance = delta_method(work, "Var", difference, spreads, reason=reason)
    work.define("se", sqrt(variance), "The standard error of the log of the ratio.")
    return work.finish()
