"""One proportion, its intervals, and the predictive values of a test."""

from functools import cache

import sympy
from sympy import Derivative, log

from lifestats.inference.delta import delta_method
from lifestats.inference.likelihood import Likelihood
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import UNIT, Domain, positive
from lifestats.symbolic.register import formula
from lifestats.symbolic.worked import by_term
from lifestats.symbolic.working import Working, at

x, n, p, z = positive("x n p z")
sensitivity, specificity, prevalence = positive("Se Sp P")


@formula("binomial-proportion")
def binomial() -> Derivation:
    """Steps ``p_hat``, ``V_p`` (the variance at the true p) and ``V`` (at the estimate)."""
    reason = "Each of n people independently has the outcome with chance p, and x of them have it."
    likelihood = Likelihood(x * log(p) + (n - x) * log(1 - p), [p], reason=reason)
    work = Working("A proportion and its variance", likelihood.maximise())
    reason = "The expected information is minus the slope of the score, with x at its mean, n p."
    information = work.derive("I", at(-Derivative(work["U"], p), {x: n * p}), reason, sympy.factor)
    spread = work.derive("V_p", 1 / information, "The variance is its inverse.")
    work.approximate("V", at(spread, {p: work["p_hat"]}), "Put the estimate for p.", sympy.factor)
    return work.finish()


@formula("wilson-interval")
def wilson() -> Derivation:
    work = Working("Wilson's interval for a proportion", domains={"n": Domain(3, 9)})
    work.include(binomial().up_to("V_p"))
    reason = "Keep every p from which the estimate is within z of that p's own standard errors."
    for name, sign in (("lower", -1), ("upper", 1)):
        work.solve_quadratic(name, (work["p_hat"] - p) ** 2, z**2 * work["V_p"], p, sign, reason)
    return work.finish()


@cache
def predictive(is_positive: bool) -> Derivation:
    """The chance that a positive (or negative) result is right."""
    word = "positive" if is_positive else "negative"
    work = Working(f"The {word} predictive value", domains=dict.fromkeys(("Se", "Sp", "P"), UNIT))
    ill, well = (sensitivity, 1 - specificity) if is_positive else (1 - sensitivity, specificity)
    reason = (
        f"A share P has the disease. These are the chances of being ill and testing {word}, and of "
        f"being well and testing {word}, for sensitivity Se and specificity Sp."
    )
    both = [work.define("P_ill", prevalence * ill, reason)]
    both.append(work.define("P_well", (1 - prevalence) * well, reason))
    reason = f"Bayes' theorem: of all who test {word}, the share for whom that is right."
    right = both[0 if is_positive else 1]
    work.derive("PPV" if is_positive else "NPV", right / sum(both), reason, lambda same: same)
    return work.finish()


@cache
def predictive_variance(is_positive: bool) -> Derivation:
    """The variance of the log odds of a predictive value, from n_1 ill and n_0 well people."""
    value = predictive(is_positive)
    work = Working(f"{value.title}: the variance of its log odds", value)
    reason = "Sensitivity and specificity are independent binomial proportions, of n_1 and n_0."
    spreads = {
        share: work.define(name, binomial()["V_p"].subs({p: share, n: positive(size)}), reason)
        for share, name, size in ((sensitivity, "V_1", "n_1"), (specificity, "V_0", "n_0"))
    }
    odds = work["P_ill"] / work["P_well"]
    reason = "The log odds is nearer to normal than the value is. The prevalence is taken as known."
    g = work.define("g", log(odds if is_positive else 1 / odds), reason)
    delta_method(work, "Var", g, spreads, using=by_term)
    return work.finish()


@cache
def value_variance(is_positive: bool) -> Derivation:
    """The variance of the value itself, which exists even where its log odds does not."""
    work = Working(
        "The variance of a predictive value", predictive_variance(is_positive).up_to("V_0")
    )
    spreads = {sensitivity: work["V_1"], specificity: work["V_0"]}
    delta_method(work, "Var", work["PPV" if is_positive else "NPV"], spreads, using=by_term)
    return work.finish()


@formula("positive-predictive-value")
def positive_value() -> Derivation:
    return predictive(True)


@formula("negative-predictive-value")
def negative_value() -> Derivation:
    return predictive(False)


@formula("predictive-value-variance")
def positive_value_variance() -> Derivation:
    return predictive_variance(True)
