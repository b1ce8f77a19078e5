"""The Aalen-Johansen estimator of cumulative incidence."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from lifestats.data.responses import Competing, Surv
from lifestats.data.risk_sets import RiskSets
from lifestats.data.sample import Sample, load_sample
from lifestats.data.validation import choice
from lifestats.display.numbers import as_given
from lifestats.display.report import Heading, Report
from lifestats.inference.distributions import confidence
from lifestats.multistate.causes import Causes, describe, position
from lifestats.multistate.competing import aalen_johansen_working as working
from lifestats.multistate.competing.curves import (
    INTERVALS,
    GroupedIncidences,
    IncidenceCurve,
    Incidences,
    with_limits,
)
from lifestats.multistate.competing.steps import (
    Steps,
    aalen_variance,
    delta_variance,
    jackknife_variance,
)
from lifestats.nonparametric.grouping import by_group, setting
from lifestats.nonparametric.product_limit import kaplan_meier

VARIANCES = ("delta", "aalen", "jackknife")
_NAME = "Cumulative incidence (Aalen-Johansen)"


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class AalenJohansen(Incidences):
    """Each cause's estimated incidence, indexed by the cause."""

    interval: str
    variance: str
    sample: Sample = field(repr=False)

    def _kaplan_meier(self, event: Any) -> Any:
        response = self.sample.response
        times = Surv(response.time, event, entry=response.entry)
        interval = "log-log" if self.interval == "logit" else self.interval
        level, weights = self._first.level, self.sample.weights
        return kaplan_meier(times, interval=interval, level=level, weights=weights)

    @cached_property
    def survival(self) -> Any:
        """The Kaplan-Meier curve of survival from every cause."""
        return self._kaplan_meier(self.sample.response.event)

    def one_minus_kaplan_meier(self, cause: Any) -> IncidenceCurve:
        """What comes of treating the other causes as censoring. It overstates the incidence."""
        position(cause, self, "cause")
        curve = self._kaplan_meier(self.sample.response.cause == cause)
        table, first = curve.table, self._first
        flipped = {"estimate": table["estimate"], "lower": table["upper"], "upper": table["lower"]}
        return IncidenceCurve(
            table=table.assign(**{name: 1 - each for name, each in flipped.items()}),
            name=f"One minus Kaplan-Meier for {describe(cause)}",
            level=first.level,
            notes=("This treats other causes as censoring, and is not the chance of the event.",),
            start=first.start,
            end=first.end,
            time_label=first.time_label,
            working=working.explain_naive,
        )

    def explain(self) -> Report:
        return Report(Heading(self.name), working.explain_all(self), self.notes)


def cumulative_incidence(
    response: Any,
    data: Any = None,
    *,
    interval: str = "log-log",
    variance: str = "delta",
    level: float = 0.95,
    weights: Any = None,
) -> Any:
    """The Aalen-Johansen curve of each cause; with groups, such a set of curves for each.

    `variance` is ``"delta"`` (the counterpart of Greenwood's), ``"aalen"`` or ``"jackknife"``
    (infinitesimal). `interval` is ``"log-log"``, ``"log"``, ``"logit"`` or ``"plain"``.

    >>> incidence = cumulative_incidence(Competing([2, 2, 4, 5, 7], [1, 2, 1, 0, 2]))
    >>> incidence.at(4).iloc[0].round(4).to_dict()
    {1: 0.4, 2: 0.2, 'survival': 0.4}
    """
    options = choice(interval, "interval", INTERVALS), choice(variance, "variance", VARIANCES)
    sample = load_sample(response, data, weights=weights, accepts=(Competing,))
    estimate = partial(_estimate, Causes.of(sample.response).labels, *options, confidence(level))
    return by_group(sample, estimate, _NAME, GroupedIncidences)


def _estimate(
    causes: tuple[Any, ...],
    interval: str,
    variance: str,
    level: float,
    sample: Sample,
    name: str,
) -> AalenJohansen:
    response, risk, notes = sample.response, RiskSets.of(sample), sample.notes
    times, weights = np.flatnonzero(risk.events), 1.0 if risk.weights is None else risk.weights
    at_risk, curves = risk.at_risk[times], {}
    for cause in causes:
        is_own = response.event & (response.cause == cause)
        by_slot = [risk.sum_exits(each * weights) for each in (is_own, response.event & ~is_own)]
        own, others = (each[times] for each in by_slot)
        everyone = risk.events[times] >= at_risk
        steps = Steps.of(own, others, np.where(everyone, own + others, at_risk))
        if variance == "jackknife":
            spread = jackknife_variance(risk, is_own, *by_slot)[times]
        else:
            method = delta_variance if variance == "delta" else aalen_variance
            spread = method(steps, own, others, at_risk)
        # Where everyone has left by this cause, rounding must not leave F a little short of 1.
        is_certain = (steps.survival == 0) & (np.cumsum(others * steps.before) == 0)
        spread = np.where(is_certain & (variance != "aalen"), 0, spread)
        counts = {"time": risk.time[times], "at_risk": at_risk, "events": own, "competing": others}
        estimate = np.where(is_certain, 1, steps.incidence)
        curves[cause] = IncidenceCurve(
            table=with_limits(counts, estimate, spread, level, interval),
            name=f"Cumulative incidence of {describe(cause)}{name.removeprefix(_NAME)}",
            level=level,
            notes=notes,
            working=partial(working.explain_cause, cause, interval, variance),
            **setting(sample, risk.time[-1]),
        )
    if not times.size:
        notes = (*notes, "There are no events, so the incidence stays at 0 and survival at 1.")
    elif everyone.any() and risk.at_risk[times[everyone.argmax()] + 1 :].any():
        notes = (
            *notes,
            f"Everyone at risk at time {as_given(risk.time[times[everyone.argmax()]])} left, so "
            "the curves stop there although others enter later. Start from a later time.",
        )
    return AalenJohansen(
        curves,
        notes,
        name=name,
        remaining=steps.survival,
        dropped=sample.dropped,
        interval=interval,
        variance=variance,
        sample=sample,
    )
