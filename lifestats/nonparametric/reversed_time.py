"""Left censoring and right truncation, which reversing time turns into the usual kinds."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from lifestats.data.responses import Interval, Surv
from lifestats.data.risk_sets import RiskSets
from lifestats.data.sample import Sample, load_sample
from lifestats.data.ties import count_up_to, rank_times
from lifestats.data.validation import Flags, Floats, choice
from lifestats.display.numbers import as_given, percent
from lifestats.display.report import Heading, Report, Table, Text
from lifestats.errors import InputError
from lifestats.inference.curve import VALUES
from lifestats.inference.distributions import confidence
from lifestats.nonparametric import theory, theory_summaries
from lifestats.nonparametric.by_hand import by_row, counts_of
from lifestats.nonparametric.grouping import by_group, setting
from lifestats.nonparametric.product_limit import multiply
from lifestats.nonparametric.survival_curve import INTERVALS, SurvivalCurve, with_band


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ReversedTime(SurvivalCurve):
    """One less a product that runs from the last event time back to the first."""

    dropped: int = 0
    terms: Floats = field(repr=False)

    def _variance_of_sum(self, coefficients: Floats) -> float:
        # The factor at an event time scales 1 - S at every earlier time.
        earlier = np.cumsum(coefficients * (1 - self.table["estimate"].to_numpy()))
        shares = theory_summaries.area_term().compiled(A=np.r_[0.0, earlier[:-1]], g=self.terms)
        return float(shares.sum())

    def explain(self) -> Report:
        table, factor = self.table.iloc[::-1], theory.kaplan_meier_factor()
        steps = table[table["events"] > 0]
        factors = by_row(factor, d=steps["events"], n=steps["at_risk"])
        row = self.table.iloc[(len(table) - 1) // 2]
        return Report(
            Heading(self.name),
            "Run the clock backward. An event known only to have happened by some time is then "
            "right censored, and a subject seen only because the event came early enough is a late "
            "entrant. At risk at t are those known to have had the event by t, who would have been "
            "seen had it come at t.",
            factor.working(),
            "With the clock reversed, to get past t is to have had the event before t. So here "
            "the product estimates F = 1 - S, just before each event time.",
            Table({**counts_of(steps), "factor p": factors, "F before": np.cumprod(factors)}),
            Text(
                "S has the variance of F, which is Greenwood's: F squared times the sum of ",
                theory.greenwood_term().result,
                " over the later event times.",
            ),
            Table.of(self.table[["time", *VALUES]]),
            f"An estimated {percent(row['estimate'])} have the event after time "
            f"{as_given(row['time'])}.",
            self.median.sentence(),
            "Conventions: left censored at c means that the event came at or before c, so that "
            "subject is at risk only at earlier times; an event at its truncation time is seen.",
            self.notes,
        )


def reverse_time_kaplan_meier(
    response: Any,
    data: Any = None,
    *,
    interval: str = "log-log",
    level: float = 0.95,
    weights: Any = None,
) -> Any:
    """The survival curve under left censoring, right truncation or both, by reversing time.

    Give ``Interval(lower, upper)`` with a missing `lower` for a left-censored time, or
    ``Surv(time, right_truncation=limit)``.

    >>> onset = Interval([2, None, 4, 5], [2, 3, 4, 5])
    >>> reverse_time_kaplan_meier(onset).table["estimate"].round(4).tolist()
    [0.5, 0.25, 0.0]
    """
    choice(interval, "interval", INTERVALS)
    sample = load_sample(
        response, data, weights=weights, accepts=(Interval, Surv), right_truncation=True
    )
    if sample.response.entry is not None:
        raise InputError(
            "Reversing time cannot allow for late entry. Fit a lifetime model instead."
        )
    build = partial(_reversed, interval=interval, level=confidence(level))
    return by_group(sample, build, "Kaplan-Meier estimate in reversed time")


def _times_and_exactness(sample: Sample) -> tuple[Floats, Flags]:
    response = sample.response
    if isinstance(response, Surv):
        time, exact, usable = response.time, response.event, response.event
    else:
        time, exact = response.upper, response.lower == response.upper
        usable = exact | ((response.lower == 0) & np.isfinite(time))
    cause = "the time is neither exact nor left censored"
    sample.rows.refuse(~usable, cause, "Use turnbull, or fit a lifetime model.")
    return time, exact


def _reversed(sample: Sample, interval: str, level: float, name: str) -> ReversedTime:
    time, exact = _times_and_exactness(sample)
    distinct, ranks = rank_times(time)
    limit = sample.response.right_truncation
    # Places in the order stand in for times. An event by time c may be at c, so in reversed time
    # it is censored just before c; and an entry falls just before its truncation time.
    entry = None if limit is None else -count_up_to(distinct, limit).astype(float)
    risk = RiskSets(-(ranks + 0.5 * ~exact), exact, entry=entry, weights=sample.weights)
    steps = np.flatnonzero(risk.events)
    events, at_risk = risk.events[steps], risk.at_risk[steps]
    before, se, terms = multiply(events, at_risk)
    times, notes = distinct[(-risk.time[steps]).astype(np.intp)], list(sample.notes)
    before, se = np.r_[1.0, before], np.r_[0.0, se]
    if not steps.size or (before[-1] > 0 and times[-1] > distinct[0]):
        times = np.r_[times, distinct[0]]
        events, at_risk, terms = (np.r_[each, 0.0] for each in (events, at_risk, terms))
        notes.append(
            f"The earliest time, {as_given(distinct[0])}, is left censored. The first drop is "
            "drawn there, but may come at any time before it."
        )
    before, se = before[: times.size], se[: times.size]
    if (before == 0).any():
        notes.append(
            f"Everyone at risk at time {as_given(times[np.count_nonzero(before) - 1])} had the "
            "event then, so earlier events get no probability. The risk sets are too small to "
            "trust there."
        )
    if limit is not None and np.isfinite(limit).all():
        notes.append(
            f"No event after time {as_given(limit.max())} could be seen, so this is survival among "
            "those who have the event by then."
        )
    columns = {"time": times[::-1], "at_risk": at_risk[::-1], "events": events[::-1]}
    return ReversedTime(
        table=with_band(columns, 1 - before[::-1], se[::-1], level, interval),
        name=name,
        level=level,
        notes=tuple(notes),
        terms=terms[::-1],
        **setting(sample, distinct[-1]),
    )
