"""Indirect standardisation: standard rates applied to a study's population, and the SMR."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from lifestats.data.validation import Floats, Rows, choice, same_length, scalar
from lifestats.display.numbers import number, percent
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result
from lifestats.epidemiology.counts import counts, one_count, row_labels
from lifestats.epidemiology.rates import (
    LARGEST,
    SMALLEST,
    amounts,
    multiplier,
    scaled,
    unit,
)
from lifestats.epidemiology.theory import standardisation as theory
from lifestats.errors import InputError
from lifestats.inference.distributions import confidence
from lifestats.inference.exact_limits import poisson_points
from lifestats.inference.intervals import explain_limits
from lifestats.inference.results import Estimate
from lifestats.lifetimes.rates import rate
from lifestats.lifetimes.theory import rates as rate_theory
from lifestats.symbolic.worked import evaluate, worked


def smr(
    observed: int, expected: float, *, interval: str = "exact", level: float = 0.95
) -> Estimate:
    """The standardised mortality ratio, with an ``"exact"``, ``"log"`` or ``"plain"`` interval.

    Being a ratio, its `se` is that of its log, except with the plain (normal) interval.

    >>> smr(15, 10)
    SMR: 1.5 (standard error of its log 0.2582; 95% interval 0.8395 to 2.474,
    exact).
    """
    choice(interval, "interval", ("exact", "log", "plain"))
    level, what = confidence(level), "number of events expected"
    given = {"O": one_count(observed, "number of events observed"), "E": scalar(expected, what, 0)}
    scalar(expected, what, SMALLEST, LARGEST)
    value = evaluate(theory.smr().result, **given)
    notes: tuple[str, ...] = ()
    if not value and interval != "exact":
        interval, notes = "exact", ("With no events there is only the exact interval.",)
    se = math.sqrt(evaluate(theory.smr_variance().result, **given))
    log_se = math.sqrt(evaluate(theory.log_smr_variance().result, **given)) if value else math.inf
    working = partial(_explain_smr, given, value, se, interval, level)
    details: dict[str, Any] = {"name": "SMR", "level": level, "notes": notes, "working": working}
    if interval == "plain":
        return Estimate.normal(value, se, **details)
    if interval == "log":
        return Estimate.ratio(value, log_se, **details)
    # A ratio to E is a Poisson rate with E for its time at risk.
    exact = rate(given["O"], given["E"], interval="exact", level=level)
    return Estimate(
        value, log_se, exact.lower, exact.upper, se_scale="log", method="exact", **details
    )


def _explain_smr(
    given: dict[str, float], value: float, se: float, interval: str, level: float
) -> Report:
    steps = theory.log_smr_variance()
    if interval == "exact":
        limit, tails = rate_theory.exact_interval(), ((1 - level) / 2, (1 + level) / 2)
        sides = zip(("lower", "upper"), tails, *poisson_points(given["O"], level), strict=True)
        ends = Report(
            limit.summary(),
            "Here D is O, and Y is E.",
            (
                (
                    f"The {percent(tail)} point on {number(df)} degrees of freedom gives:",
                    worked(side, limit.result, c=point, Y=given["E"]),
                )
                for side, tail, df, point in sides
            ),
        )
    else:
        ends = explain_limits("theta_hat", value, se, level, interval)
    names = ("theta_hat", "V", "Var") if value else ("theta_hat",)
    return Report(
        steps.summary(),
        "With these data:",
        (worked(name, steps[name], **given) for name in names),
        ends,
        f"There were {number(value)} times as many events as the standard rates predict.",
    )


@dataclass(frozen=True, repr=False, eq=False)
class IndirectStandardisation(Result):
    """The `smr`; and the `standardised` rate, if the standard population was given."""

    table: pd.DataFrame
    observed: int
    expected: float
    smr: Estimate
    standardised: Estimate | None
    given: dict[str, Floats] = field(repr=False)
    dropped: ClassVar[int] = 0  # A row with a missing value is refused, never left out.

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes of the SMR."""
        return self.smr.notes

    def summary(self) -> Report:
        return Report(
            Heading("Indirect standardisation"),
            Table.of(self.table, index="age"),
            f"Observed {self.observed}; expected {number(self.expected, 6)}.",
            self.smr.summary(),
            self.standardised.summary() if self.standardised else None,
        )

    def explain(self) -> Report:
        rule = "The standardised rate is the SMR times the standard population's own crude rate."
        return Report(
            theory.expected_events().summary(),
            worked("E", theory.expected_events().result, **self.given),
            self.smr.working() if self.smr.working else None,
            rule if self.standardised else None,
            self.summary(),
        )


def indirect_standardisation(
    events: Any,
    population: Any,
    standard_rates: Any,
    *,
    standard_population: Any = None,
    ages: Any = None,
    per: float = 1,
    interval: str = "exact",
    level: float = 0.95,
) -> IndirectStandardisation:
    """Compare the events, a total or one number for each age, with those at `standard_rates`.

    The standard rates are events `per` so many of the population, as the standardised rate is.

    >>> indirect_standardisation(30, [1000, 3000], [2, 6], per=1000).smr.value
    1.5
    """
    per = multiplier(per)
    by_age = None if np.isscalar(events) or events is None else events
    columns = {"population": population, "standard_rates": standard_rates}
    n, rates = amounts(population, "population"), amounts(standard_rates, "standard rate")
    same_length(events=by_age, standard_population=standard_population, **columns)
    given = {"n": n, "m": rates / per}
    table = pd.DataFrame(
        {"population": n, "standard_rate": rates}, row_labels(ages, n.size, "age", population)
    )
    table["expected"] = given["m"] * n
    if by_age is not None:
        table["observed"] = counts(by_age, "number of events")
        unexplained = (table["observed"].to_numpy() > 0) & (n == 0)
        Rows.of(by_age).refuse(unexplained, "there are events but no population", "Check the row.")
        events = table["observed"].sum()
    expected = evaluate(theory.expected_events().result, **given)
    ratio, standardised = smr(events, expected, interval=interval, level=level), None
    if standard_population is not None:
        people = amounts(standard_population, "standard population")
        if not people @ rates:
            raise InputError("The standard population has no events. Check its numbers and rates.")
        crude = evaluate(theory.crude().result, d=people * rates, n=people)
        own_se = math.sqrt(evaluate(theory.smr_variance().result, O=events, E=expected))
        name = f"Indirectly standardised rate{unit(per)}"
        standardised = scaled(replace(ratio, se=own_se, se_scale="plain"), crude, name)
    return IndirectStandardisation(table, int(events), expected, ratio, standardised, given)
