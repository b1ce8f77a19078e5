"""The actuarial estimator, for lifetimes that are grouped into intervals."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.options import checks_types
from lifestats.data.sample import Sample, load_sample
from lifestats.data.ties import count_up_to
from lifestats.data.validation import Floats
from lifestats.display.expressions import Substituted
from lifestats.display.numbers import as_given, number, percent
from lifestats.display.report import Equation, Heading, Report, Table, Text
from lifestats.errors import InputError
from lifestats.inference.curve import VALUES
from lifestats.inference.distributions import confidence
from lifestats.nonparametric import theory, theory_summaries
from lifestats.nonparametric.grouping import by_group
from lifestats.nonparametric.product_limit import multiply
from lifestats.nonparametric.quantiles import first_at_or_below
from lifestats.nonparametric.survival_curve import INTERVALS, ProductCurve, with_band
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Label


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Actuarial(ProductCurve):
    """Each row is an interval from ``start`` to ``time``, with S at its end. S is linear within."""

    is_stepped: ClassVar[bool] = False

    interval: str
    dropped: int = 0

    def at(self, times: Any) -> pd.DataFrame:
        """The curve at any times, with each interval's events spread evenly over it."""
        wanted, table = validation.query_times(times), self.table
        row = np.minimum(np.searchsorted(table["time"], wanted), len(table) - 1)
        start, stop = table["start"].to_numpy()[row], table["time"].to_numpy()[row]
        heights = np.r_[1.0, table["estimate"]]
        spreads = np.r_[0.0, table["se"]] ** 2
        values = {"S": heights[row], "V": spreads[row], "S_e": heights[row + 1]}
        values |= {"V_e": spreads[row + 1], "u": np.clip((wanted - start) / (stop - start), 0, 1)}
        derivation = theory_summaries.interpolation()
        survival, se = compiled(derivation["S_u"])(**values), np.sqrt(derivation.compiled(**values))
        return with_band({"time": wanted}, survival, se, self.level, self.interval).set_index(
            "time"
        )

    def summary(self) -> Report:
        shown = self.table[["start", "time", "entering", "events", *VALUES]]
        return Report(Heading(self.name), Table.of(shown), self.notes, self.median.summary())

    def explain(self) -> Report:
        derivation, table, row = theory.actuarial_risk(), self.table, self.table.iloc[0]
        spans = [f"{as_given(a)} to {as_given(b)}" for a, b in table[["start", "time"]].to_numpy()]
        counts = {"n": table["entering"], "d": table["events"], "c": table["censored"]}
        risks = {"m": table["effective"], "q": table["q"], "hazard": table["hazard"]}
        first = {name: each.iloc[0] for name, each in counts.items()}
        return Report(
            Heading(self.name),
            derivation.working(),
            "In the first interval:",
            Equation(Label("q"), Substituted(derivation.result, first), row["q"]),
            Table({"interval": spans} | counts | risks),
            Text(
                "S at the end of an interval is the product of 1 - q so far. Its variance is S "
                "squared times the sum of Greenwood's terms, with m for n in ",
                theory.greenwood_term().result,
                ".",
            ),
            Table.of(table[["time", *VALUES]]),
            f"An estimated {percent(table['estimate'].iloc[-1])} reach time {as_given(self.end)}.",
            self.median.sentence(),
            "Conventions: an interval includes its start and not its end. Quantiles and areas join "
            "the ends of the intervals with straight lines.",
            self.notes,
        )

    def _crossing(self, heights: Floats, height: float, rule: str) -> float:
        first = first_at_or_below(heights, height)
        if first is None:
            return math.inf
        if rule == "midpoint" and math.isclose(heights[first], height):
            flat = self.table["time"][np.isclose(heights, height, rtol=1e-9, atol=0)]
            return float(flat.min() + flat.max()) / 2
        ends = [heights[first], heights[first - 1] if first else 1.0]
        return float(np.interp(height, ends, self.table[["time", "start"]].iloc[first]))

    def _widths(self, horizon: float) -> tuple[float, Floats]:
        start, stop = self.table["start"].to_numpy(), self.table["time"].to_numpy()
        spans = {"w": stop - start, "c": (np.clip(horizon, start, stop) - start) / (stop - start)}
        # The area is linear in the heights at an interval's two ends.
        area = theory_summaries.interval_area().compiled.unchecked
        to_end = area(S=0, S_e=1, **spans)
        to_start = np.r_[area(S=1, S_e=0, **spans), max(horizon - self.end, 0.0)]
        return min(self.start, horizon) + to_start[0], to_end + to_start[1:]


def actuarial_survival(
    response: Any,
    data: Any = None,
    *,
    breaks: Any,
    interval: str = "log-log",
    level: float = 0.95,
    weights: Any = None,
) -> Any:
    """The actuarial curve from individual times, grouped at `breaks`, such as ``[0, 1, 2, 5]``."""
    sample = load_sample(response, data, weights=weights)
    if sample.response.entry is not None:
        raise InputError("The actuarial estimator cannot allow for late entry. Use kaplan_meier.")
    breaks, time = _checked_breaks(breaks), sample.response.time
    cause, remedy = "the time {} is before the first break", "Start the breaks at 0."
    sample.rows.refuse(count_up_to(breaks, time) == 0, cause, remedy, time)
    build = partial(_grouped, breaks=breaks, interval=interval, level=level)
    return by_group(sample, build, "Actuarial estimate")


@checks_types
def actuarial_from_counts(
    breaks: Any,
    events: Any,
    censored: Any,
    *,
    at_start: float | None = None,
    interval: str = "log-log",
    level: float = 0.95,
) -> Actuarial:
    """The actuarial curve from the events and the censored in each interval between `breaks`.

    `at_start` is the size of the cohort; by default, it is everyone who is counted.

    >>> actuarial_from_counts([0, 1, 2], [9, 8], [20, 62], at_start=100).table["q"].tolist()
    [0.1, 0.2]
    """
    breaks = _checked_breaks(breaks)
    events = validation.numbers(events, "number of events", negative=False)
    censored = validation.numbers(censored, "number censored", negative=False)
    if not events.size == censored.size == breaks.size - 1:
        raise InputError(
            f"{breaks.size} breaks make {breaks.size - 1} intervals, but there are {events.size} "
            f"counts of events and {censored.size} of censored. Give one of each for each interval."
        )
    leaving = events.sum() + censored.sum()
    size = leaving if at_start is None else validation.scalar(at_start, "number at the start", 0)
    if not size or leaving > size * (1 + 1e-12):
        raise InputError(
            f"The counts add up to {number(leaving, 7)}, of {number(size, 7)} at the start. The "
            "cohort must have someone in it, and no fewer than are counted; check the counts."
        )
    return _curve(
        breaks, events, censored, max(size - leaving, 0), interval, level, "Actuarial estimate"
    )


def _checked_breaks(given: Any) -> Floats:
    breaks = validation.numbers(given, "break", negative=False)
    if breaks.size < 2 or (np.diff(breaks) <= 0).any():
        raise InputError("The breaks must be two or more increasing times, such as [0, 1, 2, 5].")
    return breaks


def _grouped(sample: Sample, breaks: Floats, interval: str, level: float, name: str) -> Actuarial:
    places, event = count_up_to(breaks, sample.response.time) - 1, sample.response.event
    weights = 1.0 if sample.weights is None else sample.weights
    events, censored = (
        np.bincount(places, each * weights, breaks.size) for each in (event, ~event)
    )
    rest = {"notes": sample.notes, "time_label": sample.time_label, "dropped": sample.dropped}
    beyond = events[-1] + censored[-1]
    return _curve(breaks, events[:-1], censored[:-1], beyond, interval, level, name, **rest)


def _curve(
    breaks: Floats,
    events: Any,
    censored: Any,
    beyond: float,
    interval: str,
    level: float,
    name: str,
    **rest: Any,
) -> Actuarial:
    validation.choice(interval, "interval", INTERVALS)
    entering = np.cumsum((events + censored)[::-1])[::-1] + beyond
    # Once no one is left, later intervals say nothing.
    count, derivation = np.count_nonzero(entering), theory.actuarial_risk()
    start, stop = breaks[:count], breaks[1 : count + 1]
    counts = {"n": entering[:count], "d": events[:count], "c": censored[:count], "w": stop - start}
    effective, risk, hazard = (
        compiled(derivation[each])(**counts) for each in ("m", "q", "hazard")
    )
    survival, se, terms = multiply(counts["d"], effective)
    columns = {"start": start, "time": stop, "entering": counts["n"], "events": counts["d"]}
    columns |= {"censored": counts["c"], "effective": effective, "q": risk, "hazard": hazard}
    return Actuarial(
        table=with_band(columns, survival, se, confidence(level), interval).copy(),
        name=name,
        level=level,
        start=float(start[0]),
        end=float(stop[-1]),
        terms=terms,
        interval=interval,
        **rest,
    )
