"""A rate, with its standard error and four kinds of interval."""

import math
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import sympy

from lifestats.data.sample import Sample, load_sample
from lifestats.data.validation import choice, scalar
from lifestats.display.numbers import number, percent
from lifestats.display.report import Equation, Heading, Report
from lifestats.errors import InputError, warn
from lifestats.inference.distributions import chi_square_quantile, confidence
from lifestats.inference.intervals import explain_limits
from lifestats.inference.results import Estimate, Grouped
from lifestats.lifetimes.theory import rates as theory
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Derivation, Label
from lifestats.symbolic.worked import worked

INTERVALS = ("log", "plain", "exact", "chi-square")


def totals(sample: Sample) -> tuple[float, float]:
    """The events and the time at risk."""
    response = sample.response
    lived = response.time - (0 if response.entry is None else response.entry)
    weights = np.ones(len(sample)) if sample.weights is None else sample.weights
    return float(weights @ response.event), float(weights @ lived)


def checked(events: Any, time: Any, whose: str = "") -> tuple[float, float]:
    """A number of events and a time at risk, whose ratio can be stored."""
    events = scalar(events, f"number of events{whose}", 0, closed=True)
    time = scalar(time, f"time at risk{whose}", 0)
    if not 1e-300 < (events or 1) / time < 1e300:
        raise InputError(
            f"{events:.3g} events in a time of {time:.3g} are out of range. Change the units."
        )
    return events, time


def refuse_rows(weights: Any, data: Any) -> None:
    """Totals have no rows for these to apply to."""
    if data is not None:
        raise InputError("data= goes with a formula, not with totals. Leave it out.")
    if weights is not None:
        warn("weights= was ignored, since totals have no rows to weight. Leave it out.")


def rate(
    events: Any,
    time: Any = None,
    *,
    data: Any = None,
    interval: str = "log",
    level: float = 0.95,
    weights: Any = None,
) -> Any:
    """Events over time at risk: ``rate(4, 86)``, ``rate("4, 7, 8+")`` or ``rate(formula, data)``.

    `interval` is ``"log"``, ``"plain"``, ``"exact"`` (Poisson) or ``"chi-square"`` (exact for
    complete or type II data). With no events, only the exact interval exists, and it is used.

    >>> rate(4, 86)
    Rate: 0.04651 (standard error 0.02326; 95% interval 0.01746 to 0.1239, log
    scale).
    """
    choice(interval, "interval", INTERVALS)
    level = confidence(level)
    if isinstance(events, Real):
        refuse_rows(weights, data)
        return _rate(*checked(events, time), interval, level, "Rate")
    if time is not None and data is not None:
        raise InputError("The data frame was given twice. Give it once, after the formula.")
    sample = load_sample(events, time if data is None else data, weights=weights)
    if (groups := sample.groups()) is None:
        found = _rate(*checked(*totals(sample)), interval, level, "Rate")
        return replace(found, notes=(*sample.notes, *found.notes), dropped=sample.dropped)
    members = {}
    for label, rows in groups.members():
        name = groups.describe(label)
        own = checked(*totals(sample.take(rows)), f" where {name}")
        members[label] = _rate(*own, interval, level, f"Rate, {name}")
    return Grouped(members, sample.notes, dropped=sample.dropped)


def _rate(events: float, time: float, interval: str, level: float, name: str) -> Estimate:
    notes: tuple[str, ...] = ()
    if not events and interval != "exact":
        interval, notes = "exact", ("With no events there is only the exact interval.",)
    value = float(theory.estimator().compiled(D=events, Y=time))
    se = float(compiled(sympy.sqrt(theory.variance().result))(D=events, Y=time))
    details: dict[str, Any] = {"name": name, "level": level, "notes": notes}
    details["working"] = partial(_explain_rate, events, time, value, se, interval, level)
    if interval in ("log", "plain"):
        return Estimate.normal(value, se, scale=interval, **details)
    derivation, points = _chi_square_points(events, interval, level)
    lower, upper = derivation.compiled(c=[point for _, point in points], Y=time)
    return Estimate(value, se, lower, upper, method=interval, **details)


def _chi_square_points(events: float, interval: str, level: float) -> tuple[Derivation, list[Any]]:
    is_exact, tail = interval == "exact", (1 - level) / 2
    freedoms = ((2 * events, tail), (2 * events + 2 * is_exact, 1 - tail))
    derivation = theory.exact_interval() if is_exact else theory.chi_square_interval()
    return derivation, [(df, chi_square_quantile(p, df)) for df, p in freedoms]


def _explain_rate(
    events: float, time: float, value: float, se: float, interval: str, level: float
) -> Report:
    if interval in ("log", "plain"):
        limits = explain_limits("lambda_hat", value, se, level, interval)
    else:
        derivation, points = _chi_square_points(events, interval, level)
        limits = Report(
            derivation.summary(),
            (
                (
                    f"For the {side} {percent(level)} limit, c is on {number(df)} degrees of "
                    "freedom:",
                    worked(side, derivation, c=point, Y=time),
                )
                for side, (df, point) in zip(("lower", "upper"), points, strict=True)
            ),
        )
    return Report(
        Heading("A rate"),
        theory.variance().working(),
        "With these data:",
        worked("lambda_hat", theory.estimator(), D=events, Y=time),
        Equation(Label("se"), sympy.sqrt(theory.variance().result), se),
        Equation(
            Label("se_log"),
            sympy.sqrt(theory.log_variance().result),
            math.sqrt(theory.log_variance().compiled(D=events)),
        ),
        limits,
        f"In every {number(1 / value)} units of time at risk, one event is expected."
        if value
        else None,
    )
