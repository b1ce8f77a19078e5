"""The Aalen-Johansen estimate as a student would hand it in."""

from itertools import accumulate
from operator import mul
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from lifestats.display.expressions import Joined
from lifestats.display.numbers import as_given, percent
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.display.words import OwnWords
from lifestats.inference.intervals import explain_limits
from lifestats.multistate.causes import describe
from lifestats.multistate.competing import theory
from lifestats.multistate.competing.curves import IncidenceCurve
from lifestats.multistate.competing.steps import Steps, step_variance
from lifestats.nonparametric.by_hand import abridged, by_row, is_small
from lifestats.symbolic.derivation import Label

if TYPE_CHECKING:
    from lifestats.multistate.competing.aalen_johansen import AalenJohansen

_NO_EVENTS = "With no events, the incidence stays at 0."
_VARIANCES = {
    "delta": theory.variance_term,
    "aalen": theory.aalen_term,
    "jackknife": theory.influence_term,
}


def explain_cause(cause: Any, interval: str, variance: str, curve: IncidenceCurve) -> Report:
    if curve.table.empty:
        return Report(_NO_EVENTS)
    return Report(_method(variance), _worked(cause, curve, interval, variance), _conventions())


def explain_all(result: "AalenJohansen") -> Report:
    if not result.remaining.size:
        return Report(_NO_EVENTS)
    last = result.table.iloc[-1]
    naive = (
        f"{percent(result.one_minus_kaplan_meier(cause).at(last.name)['estimate'].iloc[0])} "
        f"for {describe(cause)}"
        for cause in result
    )
    return Report(
        _method(result.variance),
        (_worked(cause, each, result.interval, result.variance) for cause, each in result.items()),
        Heading("A check"),
        f"At the last event time, {as_given(last.name)}, the incidences and the survival add up:",
        Equation(Joined("+", last.tolist()), 1),
        f"One minus Kaplan-Meier, with the other causes censored, would give {', '.join(naive)}. "
        "It supposes that those who left by another cause can still have the event."
        if len(result) > 1
        else None,
        _conventions(),
    )


def explain_naive(curve: IncidenceCurve) -> Report:
    return Report(theory.overstatement().working(), Table.of(curve.table))


def _method(variance: str) -> Report:
    derivation = _VARIANCES[variance]()
    shown = [step.name for step in theory.exits().steps]
    return Report(
        theory.aalen_johansen().working(),
        Heading(derivation.title),
        derivation.working(without=shown),
    )


def _conventions() -> str:
    return (
        "Conventions: tied events of different causes share one risk set, with no jitter. A "
        "subject censored at an event time is at risk then; one who enters at that time is not."
    )


def _recursion(table: Any) -> tuple[Any, Any, Any]:
    """Survival after each time, and the rise and level of F: fractions, if the data are small."""
    counts = {"d_1": table["events"], "d_2": table["competing"], "n": table["at_risk"]}
    if not is_small(*counts.values()):
        steps = Steps.of(*(each.to_numpy() for each in counts.values()))
        return steps.survival, steps.rise, steps.incidence
    derivation = theory.aalen_johansen()
    survival = list(accumulate(by_row(derivation.up_to("p"), **counts), mul))
    rows = zip([1, *survival], counts["d_1"], counts["n"], strict=False)
    rises = [derivation.exact(S=before, d_1=d, n=n) for before, d, n in rows]
    return survival, rises, list(accumulate(rises))


def _worked(cause: Any, curve: IncidenceCurve, interval: str, variance: str) -> Report:
    table = curve.table
    survival, rises, incidence = _recursion(table)
    counts = {"n": table["at_risk"], "d_1": table["events"], "d_2": table["competing"]}
    counts, before = {OwnWords(k): v for k, v in counts.items()}, np.insert(survival, 0, 1)[:-1]
    shown = {"time": table["time"], **counts, "S before": before, "rise f": rises, "F": incidence}
    opening = Report(Heading(f"Worked for {describe(cause)}"), Table(shown | {"se": table["se"]}))
    steps = np.flatnonzero(table["events"])
    if not steps.size:
        return Report(opening, "No one leaves by this cause, so its incidence stays at 0.")
    index = int(steps[steps.size // 2])
    row = table.iloc[index]
    rise = theory.aalen_johansen().substituted
    terms = [
        i if i is ... else rise(S=before[i], d_1=table["events"][i], n=table["at_risk"][i])
        for i in abridged(steps[steps <= index])
    ]
    return Report(
        opening,
        f"At time {as_given(row['time'])}:",
        Equation(Label("F"), Joined("+", terms), incidence[index], row["estimate"]),
        _variance_terms(table.iloc[: index + 1], variance),
        Equation(Label("se"), sympy.sqrt(Label("Var")), row["se"]),
        explain_limits("F", row["estimate"], row["se"], curve.level, interval)
        if 0 < row["estimate"] < 1
        else None,
        f"An estimated {percent(row['estimate'])} have left by {describe(cause)} by then, and the "
        f"data are compatible with anything from {percent(row['lower'])} to "
        f"{percent(row['upper'])}.",
    )


def _variance_terms(table: Any, variance: str) -> Equation:
    total = table["se"].iloc[-1] ** 2
    if variance == "jackknife":
        return Equation(Label("Var"), total)
    own, others, n = table[["events", "competing", "at_risk"]].to_numpy().T
    steps = Steps.of(own, others, n)
    values = {"S": steps.before, "d_1": own, "d_2": others, "n": n}
    values |= {"V_1": step_variance(own, n), "V_2": step_variance(others, n)}
    later = (steps.incidence[-1] - steps.incidence) * steps.scale
    terms = _VARIANCES[variance]().compiled.unchecked(R=later, **values)
    shown = abridged(np.where(terms > 1e-15 * terms.max(), terms, 0.0))
    return Equation(Label("Var"), Joined("+", shown), total)
