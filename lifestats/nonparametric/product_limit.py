"""The Kaplan-Meier estimator."""

from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from lifestats.data.risk_sets import RiskSets
from lifestats.data.sample import Sample, load_sample
from lifestats.data.validation import Floats, choice
from lifestats.display.numbers import as_given
from lifestats.display.report import Report
from lifestats.errors import InputError
from lifestats.inference.distributions import confidence
from lifestats.inference.resampling import Bootstrap, from_resamples
from lifestats.nonparametric import quantiles, theory
from lifestats.nonparametric.differences import KaplanMeierCurves
from lifestats.nonparametric.given_event import GivenEvent, given_event
from lifestats.nonparametric.grouping import by_group, setting
from lifestats.nonparametric.hazard_curves import HazardFromSurvival, minus_log
from lifestats.nonparametric.product_limit_working import explain
from lifestats.nonparametric.survival_curve import INTERVALS, ProductCurve, with_band


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class KaplanMeier(ProductCurve):
    """The product-limit curve. Its table has a row for each event time."""

    interval: str
    dropped: int = 0
    risk: RiskSets = field(repr=False)

    @property
    def cumulative_hazard(self) -> HazardFromSurvival:
        """Minus the log of the curve, with Greenwood's sum as its variance."""
        return minus_log(self)

    def given_event(self, by: float | None = None, *, horizon: float | None = None) -> GivenEvent:
        """Survival among those who have the event by `horizon`, by default the last event time.

        `by` is another name for `horizon`.
        """
        if by is not None and horizon is not None:
            raise InputError("by and horizon are two names for one time. Give only one of them.")
        return given_event(self, horizon if by is None else by)

    def bootstrap_quantile(
        self,
        p: float = 0.5,
        *,
        rule: str = "first",
        replicates: int = 1000,
        seed: Any = None,
        executor: Executor | None = None,
    ) -> Bootstrap:
        """A quantile, by default the median, with its bootstrap standard error and interval."""
        found = self.quantile(p, rule=rule)
        task = quantiles.QuantileResampler(self.risk, quantiles.height_for(p), rule)
        result = from_resamples(
            found.value, task, replicates, seed, executor, self.level, found.name
        )
        return replace(result, infinite_means=quantiles.NOT_REACHED)

    def explain(self) -> Report:
        return explain(self)


def kaplan_meier(
    response: Any,
    data: Any = None,
    *,
    interval: str = "log-log",
    level: float = 0.95,
    weights: Any = None,
) -> Any:
    """The Kaplan-Meier curve with Greenwood's standard errors; with groups, one curve for each.

    `interval` is ``"log-log"``, ``"log"`` or ``"plain"``. A row with weight 2 counts as two rows.

    >>> kaplan_meier("4, 7, 8+, 10, 15+, 20, 22+").at(10).iloc[0].round(4).to_dict()
    {'estimate': 0.5357, 'se': 0.2008, 'lower': 0.132, 'upper': 0.825}
    """
    choice(interval, "interval", INTERVALS)
    sample = load_sample(response, data, weights=weights)
    build = partial(product_limit, interval=interval, level=confidence(level))
    return by_group(sample, build, "Kaplan-Meier estimate", KaplanMeierCurves)


def multiply(events: Floats, at_risk: Floats) -> tuple[Floats, Floats, Floats]:
    """The running product of the factors, its standard error, and Greenwood's terms."""
    survival = np.cumprod(theory.kaplan_meier_factor().compiled(d=events, n=at_risk))
    # Once the curve is zero there is nothing left to vary, and Greenwood's sum is infinite.
    alive = slice(np.count_nonzero(survival))
    terms, se = np.zeros(events.size), np.zeros(events.size)
    terms[alive] = theory.greenwood_term().compiled(d=events[alive], n=at_risk[alive])
    variance = theory.survival_variance().compiled(S=survival[alive], G=np.cumsum(terms[alive]))
    np.sqrt(variance, out=se[alive])
    return survival, se, terms


def product_limit(sample: Sample, interval: str, level: float, name: str) -> KaplanMeier:
    """The curve of one validated sample."""
    risk = RiskSets.of(sample)
    steps = np.flatnonzero(risk.events > 0)
    events, at_risk = risk.events.take(steps), risk.at_risk.take(steps)
    survival, se, terms = multiply(events, at_risk)
    columns = {"time": risk.time.take(steps), "at_risk": at_risk, "events": events}
    table, alive = with_band(columns, survival, se, level, interval), np.count_nonzero(survival)
    notes = list(sample.notes)
    if (
        alive < steps.size
        and steps[alive] < len(risk) - 1
        and risk.at_risk[steps[alive] + 1 :].any()
    ):
        notes.append(
            f"Everyone at risk at time {as_given(risk.time[steps[alive]])} had the event, so the "
            "curve stays at 0 although others enter later. Start from a time when more are at "
            "risk."
        )
    return KaplanMeier(
        table=table,
        name=name,
        level=level,
        notes=tuple(notes),
        interval=interval,
        risk=risk,
        terms=terms,
        **setting(sample, risk.time[-1]),
    )
