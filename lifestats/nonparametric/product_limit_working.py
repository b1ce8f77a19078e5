"""The Kaplan-Meier estimate as a student would hand it in."""

import math
from itertools import accumulate
from operator import mul
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from lifestats.display.expressions import Joined, Substituted
from lifestats.display.numbers import as_given, counted, number, percent
from lifestats.display.report import Equation, Heading, Report, Table, Text
from lifestats.inference.intervals import explain_limits
from lifestats.nonparametric import theory
from lifestats.nonparametric.by_hand import abridged, by_row, conventions, counts_of, is_small
from lifestats.symbolic.derivation import Label

if TYPE_CHECKING:
    from lifestats.nonparametric.product_limit import KaplanMeier


def explain(curve: "KaplanMeier") -> Report:
    risk, table = curve.risk, curve.table
    opening = (
        f"There are {counted(risk.exits.sum(), 'subject')}, with "
        f"{counted(risk.events.sum(), 'event')} and {number(risk.censored.sum(), 7)} censored."
    ).replace("There are 1 subject,", "There is 1 subject,")
    if table.empty:
        return Report(
            Heading(curve.name), opening, "With no events, the curve stays at 1.", curve.notes
        )
    factor, term = theory.kaplan_meier_factor(), theory.greenwood_term()
    counts = {"d": table["events"], "n": table["at_risk"]}
    factors, products = by_row(factor, **counts), {}
    terms: Any = np.where(table["estimate"] > 0, curve.terms, np.inf)
    if is_small(*counts.values()):
        terms = [each if each.is_finite else math.inf for each in by_row(term, **counts)]
        products = {"S exactly": list(accumulate(factors, mul))}
    time = table["time"]
    sums = np.cumsum(np.array(terms, dtype=float))
    errors = {"term": terms, "sum G": sums, "se": table["se"]}
    band = {f"{side} {percent(curve.level)}": table[side] for side in ("lower", "upper")}
    return Report(
        Heading(curve.name),
        opening,
        factor.working(),
        Table({**counts_of(table), "factor p": factors, **products, "S": table["estimate"]}),
        Heading("Greenwood's variance"),
        term.working(without=[step.name for step in theory.deaths().steps]),
        Text(
            "Add these terms to get the variance, G, of log S. By the delta method once more, the "
            "variance of S is ",
            theory.survival_variance().result,
            ".",
        ),
        Table({"time": time, "S": table["estimate"], **errors, **band}),
        "Where S is 0, G is infinite and the interval collapses to a point; it should not be read "
        "as certainty."
        if table["estimate"].iloc[-1] == 0
        else None,
        _one_time_worked(curve, factors, terms),
        Heading("Median and interpretation"),
        _median(curve),
        f"{conventions(risk.entry, risk.weights)} Intervals are made on the {curve.interval} "
        "scale and kept within 0 and 1.",
        curve.notes,
    )


def _worked_row(curve: "KaplanMeier") -> int | None:
    """The last step at which the curve is still above one half; failing that, the first."""
    estimates = curve.table["estimate"].to_numpy()
    return max(int(np.count_nonzero(estimates > 0.5)) - 1, 0) if estimates[0] > 0 else None


def _one_time_worked(curve: "KaplanMeier", factors: Any, terms: Any) -> Report | None:
    index = _worked_row(curve)
    if index is None:
        return None
    row, factors, terms = curve.table.iloc[index], factors[: index + 1], terms[: index + 1]
    survival, total = (math.prod(factors), sum(terms))
    error = sympy.sqrt(theory.survival_variance().result)
    return Report(
        Heading(f"Worked at time {as_given(row['time'])}"),
        Equation(Label("S"), Joined("*", abridged(factors)), survival, row["estimate"]),
        Equation(Label("G"), Joined("+", abridged(terms)), total, float(total)),
        Equation(Label("se"), error, Substituted(error, {"S": survival, "G": total}), row["se"]),
        explain_limits("S", row["estimate"], row["se"], curve.level, curve.interval),
    )


def _median(curve: "KaplanMeier") -> Report:
    median, index = curve.median, _worked_row(curve)
    if math.isinf(median.value):
        finding = "The curve never falls to 1/2, so the median is not reached."
    else:
        finding = f"The curve first falls to 1/2 or below at time {as_given(median.value)}."
    meaning = None
    if index is not None:
        row = curve.table.iloc[index]
        meaning = (
            f"An estimated {percent(row['estimate'])} are still free of the event just after time "
            f"{as_given(row['time'])}, and the data are compatible with anything from "
            f"{percent(row['lower'])} to {percent(row['upper'])}."
        )
    return Report(
        f"{finding} Its limits are the times at which the lower and upper limits of S fall to 1/2.",
        median.sentence(),
        meaning,
    )
