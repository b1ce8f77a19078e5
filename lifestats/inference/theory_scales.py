"""From the log scale, on which estimates and likelihoods are worked, back to what is reported."""

from functools import cache

from sympy import exp, expand_log, log, sqrt

from lifestats.inference.delta import delta_method
from lifestats.inference.theory import log_interval, se
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import positive, real
from lifestats.symbolic.register import formula
from lifestats.symbolic.working import Working, at


@formula("variance-from-log-scale")
def variance_from_log_scale() -> Derivation:
    y, estimate = real("y"), positive("theta")
    work = Working("The variance of an estimate, from that of its log")
    back = work.define("g", exp(y), "The log of the estimate is y, with variance V.")
    delta_method(work, "Var", back, {y: positive("V")}, estimates={y: log(estimate)})
    return work.finish()


@cache
def limits_from_log_scale() -> Derivation:
    """The log interval's ``lower`` and ``upper``, where the log has the standard error s."""
    interval = log_interval()
    work = Working(interval.title, variance_from_log_scale())
    source = sqrt(at(work["Var"], {positive("V"): positive("s") ** 2}))
    error = work.derive("se", source, "The standard error of the estimate itself.")
    for side in ("lower", "upper"):
        work.derive(side, at(interval[side], {se: error}), "Put it into the log interval.")
    return work.finish()


@formula("likelihood-ratio-statistic")
def likelihood_ratio_statistic() -> Derivation:
    larger, smaller = real("l_1 l_0")
    work = Working("The likelihood-ratio statistic")
    reason = "The greatest log-likelihood is l_1 in a model, and l_0 in a special case of it."
    ratio = work.define("R", exp(larger) / exp(smaller), reason)
    reason = "If the special case is true, twice the log of this ratio is about chi-square."
    work.derive("W", 2 * log(ratio), reason, expand_log)
    return work.finish()
