"""One proportion, with an exact, Wilson or plain interval."""

import math
from functools import partial

import numpy as np

from lifestats.data.validation import choice
from lifestats.display.numbers import number, percent
from lifestats.display.report import Report
from lifestats.epidemiology.counts import one_count
from lifestats.epidemiology.theory import proportions as theory
from lifestats.errors import InputError
from lifestats.inference.distributions import confidence, critical_z
from lifestats.inference.exact_limits import binomial_limits
from lifestats.inference.intervals import explain_limits, limits
from lifestats.inference.results import Estimate
from lifestats.inference.theory_exact import binomial_interval
from lifestats.symbolic.worked import evaluate, worked

INTERVALS = ("exact", "wilson", "plain")


def proportion(count: int, total: int, *, interval: str = "exact", level: float = 0.95) -> Estimate:
    """`count` out of `total`, with an ``"exact"`` (Clopper-Pearson), ``"wilson"`` or ``"plain"``
    interval.

    >>> round(proportion(0, 12).upper, 5)
    0.26465
    """
    x, n = one_count(count, "count"), one_count(total, "total", 1)
    if x > n:
        raise InputError(f"The count, {x}, is more than the total, {n}. Give the count first.")
    return estimate_proportion(x, n, choice(interval, "interval", INTERVALS), confidence(level))


def estimate_proportion(
    x: int, n: int, interval: str, level: float, name: str = "Proportion"
) -> Estimate:
    """`proportion`, of arguments that have been checked."""
    value = evaluate(theory.binomial()["p_hat"], x=x, n=n)
    se = math.sqrt(evaluate(theory.binomial()["V"], x=x, n=n))
    notes: tuple[str, ...] = ()
    if interval == "plain" and not se:
        interval = "exact"
        notes = (f"At {x} of {n} the plain interval has no width; this is exact.",)
    if interval == "exact":
        lower, upper = binomial_limits(x, n, level)
    elif interval == "wilson":
        given = {"x": x, "n": n, "z": critical_z(level)}
        lower, upper = (evaluate(theory.wilson()[side], **given) for side in ("lower", "upper"))
    else:
        lower, upper = limits(value, se, level)
    lower, upper = np.clip([lower, upper], 0, 1)
    working = partial(_explain_proportion, x, n, value, se, interval, level)
    method = "Wilson" if interval == "wilson" else interval
    return Estimate(
        value, se, lower, upper, name, level, method=method, notes=notes, working=working
    )


def _explain_proportion(
    x: int, n: int, value: float, se: float, interval: str, level: float
) -> Report:
    if interval == "plain":
        ends = Report(explain_limits("p_hat", value, se, level, "plain"), "Keep within 0 and 1.")
    elif interval == "wilson":
        given, steps = {"x": x, "n": n, "z": critical_z(level)}, theory.wilson()
        ends = Report(
            steps.steps[-1].reason, (worked(s, steps[s], **given) for s in ("lower", "upper"))
        )
    else:
        tail, (lower, upper) = percent((1 - level) / 2), binomial_limits(x, n, level)
        ends = Report(
            binomial_interval().summary(),
            f"The lower limit is the p at which {x} or more has a chance of {tail} (or 0, if there "
            f"are none): {number(lower)}. The upper limit is the p at which "
            f"{x} or fewer has that chance (or 1, for all): {number(upper)}.",
        )
    steps = theory.binomial()
    values = (worked(name, steps[name], x=x, n=n) for name in ("p_hat", "V"))
    return Report(steps.summary(), "With these data:", values, ends)
