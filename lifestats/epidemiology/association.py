"""Measures of association in one two-by-two table."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data.options import checks_types
from lifestats.data.validation import scalar
from lifestats.display.numbers import number, percent
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result
from lifestats.epidemiology.counts import CELLS, corrected, one_count
from lifestats.epidemiology.theory import tables as theory
from lifestats.errors import InputError
from lifestats.inference.distributions import confidence
from lifestats.inference.intervals import explain_limits, limits
from lifestats.inference.results import Estimate, Test
from lifestats.lifetimes.theory.rates import pearson_term
from lifestats.symbolic.notation import positive
from lifestats.symbolic.worked import evaluate, over_rows, worked

_MOST_FOR_EXACT_LIMIT = 100_000


@dataclass(frozen=True, repr=False, eq=False)
class TwoByTwo(Result):
    """Four measures of association, and Pearson's `test`. `table` has the counts as given."""

    table: pd.DataFrame
    relative_risk: Estimate
    odds_ratio: Estimate
    attributable_risk: Estimate
    population_attributable_risk: Estimate
    test: Test
    notes: tuple[str, ...]
    corrections: tuple[str, ...] = field(default=(), repr=False)

    def _measures(self) -> list[Estimate]:
        return [each for each in vars(self).values() if isinstance(each, Estimate)]

    def summary(self) -> Report:
        return Report(
            Heading("A two-by-two table"),
            Table.of(self.table, index=""),
            (each.sentence() for each in self._measures()),
            f"Pearson's test: {self.test.sentence()}",
            self.notes,
        )

    def explain(self) -> Report:
        return Report(
            "The exposed are a ill and b well; the unexposed are c ill and d well.",
            self.corrections,
            (each.working() for each in self._measures() if each.working),
            self.test.explain(),
            self.summary(),
            "In a case-control study the numbers ill and well are chosen, so only the odds ratio "
            "and the test have a meaning.",
        )


@checks_types
def two_by_two(
    a: int,
    b: int,
    c: int,
    d: int,
    *,
    correction: float | None = None,
    exposed_share: float | None = None,
    level: float = 0.95,
) -> TwoByTwo:
    """`a` and `b` are the exposed with and without the disease; `c` and `d` the unexposed.

    `correction`, such as 0.5, is added to every cell if one of them is zero. The population
    attributable risk takes the table as one random sample, unless the population's
    `exposed_share` is given.

    >>> two_by_two(20, 380, 6, 594).relative_risk.value
    5.0
    """
    level = confidence(level)
    counts = [one_count(n, f"count {cell}") for cell, n in zip(CELLS, (a, b, c, d), strict=True)]
    a, b, c, d = counts
    margins = {"exposed": a + b, "unexposed": c + d, "ill": a + c, "well": b + d}
    for word, total in margins.items():
        if not total:
            raise InputError(
                f"Nobody in the table is {word}, so there is nothing to compare. Check the order: "
                "exposed ill, exposed well, unexposed ill, unexposed well."
            )
    used, notes = corrected(pd.DataFrame([counts], columns=list(CELLS), dtype=float), correction)
    cells = {cell: float(used[cell].iloc[0]) for cell in CELLS}
    fraction = "population"
    if exposed_share is not None:
        fraction = "population-known-share"
        cells["s"] = scalar(exposed_share, "share exposed", 0, 1)
    keys = ("relative-risk", "odds-ratio", "attributable-risk", fraction)
    risk, odds, difference, share = (_measure(key, cells, level, notes) for key in keys)
    table = pd.DataFrame({"ill": [a, c], "well": [b, d]}, ["exposed", "unexposed"])
    test = _pearson(table)
    table["risk"] = table["ill"] / table.sum(axis=1)
    parts = (risk, odds, difference, share, test)
    every_note = dict.fromkeys([*notes, *(note for each in parts for note in each.notes)])
    return TwoByTwo(table, *parts, tuple(every_note), notes)


def _measure(key: str, cells: dict[str, float], level: float, notes: tuple[str, ...]) -> Estimate:
    measure = theory.MEASURES[key]
    top, bottom = (evaluate(part, **cells) for part in theory.estimator(key).as_numer_denom())
    value = evaluate(theory.estimator(key), **cells) if bottom else math.inf
    details: dict[str, Any] = {"name": measure.name.capitalize(), "level": level}
    if measure.is_ratio and not (top and bottom):
        lower, upper, method = _unbounded_limits(key, cells, level)
        note = (
            "A zero cell makes a ratio 0 or infinite, with no standard error. A correction of 0.5 "
            "would add a half to every cell."
        )
        details |= {"se_scale": "log", "method": method, "notes": (note,)}
        working = partial(_explain_unbounded, key, cells, value)
        return Estimate(value, math.inf, lower, upper, **details, working=working)
    se = math.sqrt(evaluate(theory.measure(key).result, **cells))
    details |= {"notes": notes, "working": partial(_explain, key, cells, value, se, level)}
    if measure.is_ratio:
        return Estimate.ratio(value, se, **details)
    is_difference = key == "attributable-risk"
    if not se:
        note = (
            f"The {measure.name}'s variance is 0 at this edge, so its interval is the whole range."
        )
        details["notes"] = (*notes, note)
        return Estimate(value, se, -1 if is_difference else -math.inf, 1, **details)
    if is_difference:
        lower, upper = np.clip(limits(value, se, level), -1, 1)
        return Estimate(value, se, lower, upper, method="plain scale", **details)
    least, most = limits(1 - value, se, level, "log")
    return Estimate(value, se, 1 - most, 1 - least, method="log(1 - PAR) scale", **details)


def _unbounded_limits(key: str, cells: dict[str, float], level: float) -> tuple[float, float, str]:
    counts = [int(cells[cell]) for cell in CELLS]
    if key != "odds-ratio" or sum(counts) > _MOST_FOR_EXACT_LIMIT:
        return 0.0, math.inf, ""
    from scipy.stats.contingency import odds_ratio

    lower, upper = odds_ratio([counts[:2], counts[2:]]).confidence_interval(level)
    return lower, upper, "exact, given the margins"


def _explain_unbounded(key: str, cells: dict[str, float], value: float) -> Report:
    steps = theory.measure(key).up_to(theory.MEASURES[key].label)
    counts = ", ".join(f"{cell} = {number(cells[cell])}" for cell in CELLS)
    return Report(steps.summary(), f"With {counts}, that is {number(value)}.")


def _explain(key: str, cells: dict[str, float], value: float, se: float, level: float) -> Report:
    measure, steps = theory.MEASURES[key], theory.measure(key)
    if measure.is_ratio:
        ends = Report(
            f"Make the interval for g = log({measure.label}), and exponentiate its limits.",
            explain_limits("g", math.log(value), se, level, "plain"),
        )
        quantity = "odds of disease are" if key == "odds-ratio" else "risk of disease is"
        meaning = f"The {quantity} {number(value)} times as high in the exposed."
    elif key == "attributable-risk":
        ends = explain_limits("AR", value, se, level, "plain")
        change = "more" if value >= 0 else "fewer"
        meaning = f"In every 1000 exposed there are {number(1000 * abs(value))} {change} cases."
    else:
        ends = Report(
            "Make the interval for q = 1 - PAR, which is positive, and take its limits from 1.",
            explain_limits("q", 1 - value, se, level, "log") if se else None,
        )
        change = f"{percent(abs(value))} {'fewer' if value >= 0 else 'more'}"
        meaning = f"If exposure is the cause, without it there would be {change} cases."
    return Report(
        steps.summary(),
        "With these data:",
        (worked(name, steps[name], **cells) for name in (measure.label, "Var")),
        ends if se else None,
        meaning,
    )


def _pearson(table: pd.DataFrame) -> Test:
    observed = table.to_numpy(float)
    expected = np.outer(observed.sum(axis=1), observed.sum(axis=0)) / observed.sum()
    given = {"O": observed.ravel(), "E": expected.ravel()}
    few = "An expected count is below 5, so Pearson's p-value is only rough."
    frame = pd.DataFrame(
        {"observed": given["O"], "expected": given["E"]}, pd.Index(CELLS, name="cell")
    )
    return Test.chi_square(
        evaluate(over_rows(pearson_term().result, *positive("O E")), **given),
        1,
        frame,
        name="Pearson's test, with no continuity correction",
        null="exposure and disease are independent",
        notes=(few,) if expected.min() < 5 else (),
        working=partial(_explain_pearson, frame, given),
    )


def _explain_pearson(frame: pd.DataFrame, given: dict[str, Any]) -> Report:
    return Report(
        "Each cell's expected count is its row total times its column total, over the whole.",
        Table.of(frame, index="cell"),
        worked("X", over_rows(pearson_term().result, *positive("O E")), **given),
    )
