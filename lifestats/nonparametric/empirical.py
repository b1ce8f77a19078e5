"""The empirical survival function, and the two tempting ways to misuse it under censoring."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from lifestats.data.risk_sets import RiskSets
from lifestats.data.sample import Sample, load_sample
from lifestats.data.validation import choice
from lifestats.display.numbers import counted, number
from lifestats.display.report import LONGEST_TABLE, Heading, Report, Table
from lifestats.errors import InputError
from lifestats.inference.distributions import confidence
from lifestats.nonparametric import theory
from lifestats.nonparametric.grouping import by_group, setting
from lifestats.nonparametric.product_limit import multiply
from lifestats.nonparametric.survival_curve import INTERVALS, ProductCurve, with_band
from lifestats.symbolic.compiler import compiled

_MISUSES = {
    "drop": ("left out", theory.bias_of_dropping_censored),
    "as-events": ("counted as events", theory.bias_of_counting_censored),
}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class EmpiricalSurvival(ProductCurve):
    """The share of the lifetimes that exceed each time."""

    size: float
    misuse: str | None = field(default=None, repr=False)

    def explain(self) -> Report:
        derivation, table = theory.empirical_variance(), self.table
        columns = {"time": table["time"], "surviving m": table["surviving"]}
        if len(table) <= LONGEST_TABLE and not np.any(np.r_[table["surviving"], self.size] % 1):
            share = derivation.up_to("S_hat")
            columns["S"] = [share.exact(m=each, n=self.size) for each in table["surviving"]]
        return Report(
            Heading(self.name),
            derivation.working(),
            f"Here n = {number(self.size, 7)}.",
            Table(columns | {name: table[name] for name in ("estimate", "se", "lower", "upper")}),
            self.median.sentence(),
            self.notes,
            _MISUSES[self.misuse][1]().summary() if self.misuse else None,
        )


def empirical_survival(
    response: Any,
    data: Any = None,
    *,
    censored: str = "refuse",
    interval: str = "log-log",
    level: float = 0.95,
    weights: Any = None,
) -> Any:
    """The share still surviving at each time, which is right only when nothing is censored.

    To see the bias of the naive repairs, set `censored` to ``"drop"`` or ``"as-events"``. With
    groups, there is one curve for each.

    >>> empirical_survival("1, 2, 2, 5").table["estimate"].tolist()
    [0.75, 0.25, 0.0]
    """
    choice(censored, "treatment of censored times", ("refuse", *_MISUSES))
    choice(interval, "interval", INTERVALS)
    sample = load_sample(response, data, weights=weights)
    if sample.response.entry is not None:
        raise InputError("A plain share cannot allow for late entry. Use kaplan_meier.")
    build = partial(_shares, censored=censored, interval=interval, level=confidence(level))
    return by_group(sample, build, "Empirical survival function")


def _shares(
    sample: Sample, censored: str, interval: str, level: float, name: str
) -> EmpiricalSurvival:
    times, event = sample.response.time, sample.response.event
    if censored == "refuse":
        remedy = 'Use kaplan_meier, or see the bias with censored="drop" or "as-events".'
        sample.rows.refuse(~event, "the time {} is censored", remedy, times)
    kept = event | (censored != "drop")
    if not kept.any():
        raise InputError("There are no events, so nothing is left. Use kaplan_meier.")
    weights = np.ones(times.size, dtype=int) if sample.weights is None else sample.weights
    risk = RiskSets(times[kept], kept[kept], weights=weights[kept])
    counts = {"m": risk.at_risk - risk.events, "n": risk.at_risk[0]}
    derivation = theory.empirical_variance()
    survival, se = compiled(derivation["S_hat"])(**counts), np.sqrt(derivation.compiled(**counts))
    columns = {"time": risk.time, "surviving": counts["m"]}
    misuse, notes = None if event.all() else censored, sample.notes
    if misuse:
        treated = f"{counted(weights[~event].sum(), 'censored time')} {_MISUSES[misuse][0]}"
        notes += (f"With {treated}, this curve is biased: it tends to lie below the truth.",)
    return EmpiricalSurvival(
        table=with_band(columns, survival, se, level, interval),
        name=name,
        level=level,
        notes=notes,
        size=weights[kept].sum().item(),
        terms=multiply(risk.events, risk.at_risk)[2],
        misuse=misuse,
        **setting(sample, risk.time[-1]),
    )
