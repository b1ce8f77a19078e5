"""The ratio of two rates, and the test that they are equal."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from lifestats.data.sample import Sample, load_sample
from lifestats.display.report import Equation, Report
from lifestats.errors import InputError
from lifestats.inference.distributions import chi_square_quantile, confidence
from lifestats.inference.intervals import explain_limits
from lifestats.inference.results import Estimate, Test
from lifestats.lifetimes.rates import checked, refuse_rows, totals
from lifestats.lifetimes.theory import rates as theory
from lifestats.symbolic.derivation import Label
from lifestats.symbolic.worked import worked


@dataclass(frozen=True, repr=False, eq=False)
class RateRatio(Estimate):
    """The ratio of two rates, with the profile likelihood-ratio `test` that they are equal."""

    test: Test = field(kw_only=True)

    def summary(self) -> Report:
        return Report(super().summary(), f"Likelihood-ratio test: {self.test.sentence()}")

    def explain(self) -> Report:
        return Report(
            self.working() if self.working else None, super().summary(), self.test.explain()
        )


def rate_ratio(
    *given: Any, data: Any = None, level: float = 0.95, weights: Any = None
) -> RateRatio:
    """One rate over another: ``rate_ratio(events_1, time_1, events_0, time_0)``.

    With ``rate_ratio("Surv(time, died) ~ arm", data)``, it is the second group over the first.

    >>> round(rate_ratio(21, 182, 9, 359).value, 3)
    4.603
    """
    labels = ["1", "0"]
    details: dict[str, Any] = {"level": confidence(level), "notes": ()}
    if given and isinstance(given[0], str) and len(given) + (data is not None) == 2:
        sample = load_sample(given[0], given[-1] if data is None else data, weights=weights)
        labels, pairs = _two_groups(sample)
        details |= {"notes": sample.notes, "dropped": sample.dropped}
    elif len(given) == 4:
        refuse_rows(weights, data)
        pairs = [checked(*given[:2]), checked(*given[2:])]
    else:
        raise InputError("Give events_1, time_1, events_0, time_0; or a formula and a data frame.")
    values = dict(zip(("D_1", "Y_1", "D_0", "Y_0"), (*pairs[0], *pairs[1]), strict=True))
    if not values["D_1"] + values["D_0"]:
        raise InputError(
            "There are no events in either group, so the ratio has no estimate. Add data."
        )
    table = pd.DataFrame(pairs, pd.Index(labels, name="group"), ["events", "time_at_risk"])
    table["rate"] = theory.estimator().compiled(D=table["events"], Y=table["time_at_risk"])
    test = Test.chi_square(
        theory.ratio_test().compiled(**values),
        1,
        table,
        name="Likelihood-ratio test of two rates",
        null="the two rates are equal",
        working=partial(_explain_test, values),
    )
    value = float(theory.ratio().compiled(**values))
    details |= {"name": f"Rate ratio, {labels[0]} over {labels[1]}", "test": test}
    if values["D_1"] and values["D_0"]:
        log_se = math.sqrt(theory.log_ratio_variance().compiled(**values))
        working = partial(_explain_ratio, values, value, log_se, level)
        return RateRatio.ratio(value, log_se, working=working, **details)
    note = (
        "One group has no events, so there is no standard error; the limit is the profile "
        "likelihood's."
    )
    lower, upper = _one_sided_limits(values, level)
    details["notes"] += (note,)
    return RateRatio(value, math.inf, lower, upper, se_scale="log", **details)


def _two_groups(sample: Sample) -> tuple[list[str], list[tuple[float, float]]]:
    """The labels and the totals, with the second group first."""
    groups = sample.groups()
    if groups is None or len(groups) != 2:
        raise InputError('A ratio needs exactly two groups, as in "Surv(time, died) ~ arm".')
    members = list(groups.members())[::-1]
    pairs = [
        checked(*totals(sample.take(rows)), f" where {groups.describe(label)}")
        for label, rows in members
    ]
    return [str(label) for label, _ in members], pairs


def _one_sided_limits(values: dict[str, float], level: float) -> tuple[float, float]:
    from scipy.optimize import brentq

    def height(log_ratio: float) -> float:
        # The times at risk only scale the ratio, so the search is done with both at 1.
        counts = values | {"Y_1": 1.0, "Y_0": 1.0}
        return float(theory.ratio_profile().compiled(**counts, psi=math.exp(log_ratio)))

    top = -60 if values["D_0"] else 60
    target = height(top) - chi_square_quantile(level, 1) / 2
    limit = math.exp(brentq(lambda x: height(x) - target, -60, 60)) * values["Y_0"] / values["Y_1"]
    return (0.0, limit) if values["D_0"] else (limit, math.inf)


def _explain_ratio(values: dict[str, float], value: float, log_se: float, level: float) -> Report:
    return Report(
        theory.ratio().summary(),
        "With these data, and the delta method for the variance of the log:",
        worked("psi_hat", theory.ratio(), **values),
        worked("Var", theory.log_ratio_variance(), **values),
        "Make the interval for g = log(psi), and exponentiate its limits.",
        explain_limits("g", math.log(value), log_se, level, "plain"),
    )


def _explain_test(values: dict[str, float]) -> Report:
    derivation = theory.ratio_test()
    statistic = float(derivation.compiled(**values))
    return Report(
        derivation.working(),
        "With these data:",
        Equation(Label("W"), derivation.substituted(**values), statistic),
    )
