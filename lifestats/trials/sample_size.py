"""Sample sizes. Leave out the size, the power or the effect, and that one is solved for.

Every design takes `alpha`, `sides` (1 or 2), `ratio` (the second group's size over the first's),
`withdrawal` (the share expected to leave) and `direction` (of an effect that is solved for).
"""

from dataclasses import replace
from functools import partial
from typing import Any

from lifestats.data.options import checks_types
from lifestats.data.validation import scalar
from lifestats.display.numbers import number
from lifestats.display.report import Report
from lifestats.errors import InputError
from lifestats.symbolic.notation import POSITIVE, REAL, UNIT
from lifestats.symbolic.worked import evaluate, worked
from lifestats.trials import simulation
from lifestats.trials.design import Design
from lifestats.trials.equation import PowerEquation
from lifestats.trials.plan import Plan
from lifestats.trials.rounding import Recruitment, whole_size
from lifestats.trials.theory import designs
from lifestats.trials.theory.recruitment import subjects_from_events

__all__ = ["Design", "logrank", "two_means", "two_proportions"]

_FIRST_GROUP = "subjects analysed in the first group"
_WORDS = (
    ("p_0", "first proportion"),
    ("r", "allocation ratio"),
    ("sigma", "standard deviation"),
    ("P", "chance of an event"),
    ("S", "first group's survival"),
    ("m", "first group's median"),
    ("A", "accrual"),
    ("T", "follow-up"),
)


@checks_types
def two_proportions(
    first: float,
    second: float | None = None,
    *,
    per_group: int | None = None,
    power: float | None = None,
    alpha: float = 0.05,
    sides: int = 2,
    ratio: float = 1,
    withdrawal: float = 0,
    pooled: bool = False,
    direction: str = "decrease",
) -> Plan:
    """Compare the risk in a `first` (control) group with that in a `second`.

    With `pooled`, the test takes its variance from the two groups together, as the chi-square does.

    >>> two_proportions(0.10, 0.05, power=0.8).per_group
    432
    """
    recruitment = Recruitment.of(ratio, withdrawal)
    values = {"p_0": scalar(first, "first proportion", 0, 1), "r": float(ratio)}
    if second is not None:
        values["p_1"] = scalar(second, "second proportion", 0, 1)
    design = designs.two_proportions(bool(pooled))
    equation = PowerEquation(design, designs.p_1, UNIT, "second proportion", _FIRST_GROUP, _WORDS)
    size = recruitment.remaining(per_group, "size of a group")
    solution = equation.solve(values, size, power, alpha, sides, direction)
    plan = recruitment.plan(
        solution, alpha, sides, partial(simulation.two_proportions, bool(pooled))
    )
    notes = [f"The variance under the null hypothesis is {'pooled' if pooled else 'unpooled'}."]
    risks = zip(plan.analysed or (), (values["p_0"], plan.effect), strict=True)
    if any(people * min(risk, 1 - risk) < 5 for people, risk in risks):
        notes.append(
            "An expected count is below 5, so the formula is rough: check it by simulation."
        )
    return replace(plan, notes=tuple(notes))


@checks_types
def two_means(
    difference: float | None = None,
    sd: float | None = None,
    *,
    per_group: int | None = None,
    power: float | None = None,
    alpha: float = 0.05,
    sides: int = 2,
    ratio: float = 1,
    withdrawal: float = 0,
    direction: str = "increase",
) -> Plan:
    """Compare two means that differ by `difference`, with standard deviation `sd` in each group.

    >>> two_means(difference=5, sd=10, power=0.8).per_group
    63
    """
    recruitment = Recruitment.of(ratio, withdrawal)
    values = {"sigma": scalar(sd, "standard deviation, sd,", 0), "r": float(ratio)}
    if difference is not None:
        values["Delta"] = scalar(difference, "difference")
    equation = PowerEquation(
        designs.two_means(), designs.difference, REAL, "difference in means", _FIRST_GROUP, _WORDS
    )
    size = recruitment.remaining(per_group, "size of a group")
    solution = equation.solve(values, size, power, alpha, sides, direction)
    plan = recruitment.plan(solution, alpha, sides, simulation.two_means)
    note = "The standard deviation is taken as known; a t test needs about one more in each group."
    return replace(plan, notes=(note,))


@checks_types
def logrank(
    hazard_ratio: float | None = None,
    *,
    events: int | None = None,
    per_group: int | None = None,
    power: float | None = None,
    alpha: float = 0.05,
    sides: int = 2,
    ratio: float = 1,
    withdrawal: float = 0,
    event_probability: float | None = None,
    survival: float | None = None,
    median: float | None = None,
    accrual: float | None = None,
    follow_up: float | None = None,
    direction: str = "decrease",
) -> Plan:
    """The events for a log-rank test, by Schoenfeld's formula; the size is `events` or `per_group`.

    To count subjects, give one of: the overall `event_probability`; the first group's `survival` at
    the end; or its `median`, with the lengths of `accrual` and of further `follow_up`.

    >>> logrank(hazard_ratio=0.7, power=0.8).events
    247
    """
    recruitment = Recruitment.of(ratio, withdrawal)
    model, values = _event_model(event_probability, survival, median, accrual, follow_up)
    values["r"] = float(ratio)
    if hazard_ratio is not None:
        values["psi"] = scalar(hazard_ratio, "hazard ratio", 0)
    if events is not None and per_group is not None:
        raise InputError("Give the size as events or as subjects per group, not both.")
    if model is None and (per_group is not None or withdrawal):
        raise InputError(
            "Subjects and withdrawal need the chance of an event. Give event_probability, "
            "survival, or median with accrual and follow_up."
        )
    if per_group is None:
        design, unit = designs.logrank(), "number of events"
        size = None if events is None else float(whole_size(events, "number of events"))
    else:
        design, unit = designs.logrank_by_subjects(model), _FIRST_GROUP
        size = recruitment.remaining(per_group, "size of a group")
    equation = PowerEquation(design, designs.psi, POSITIVE, "hazard ratio", unit, _WORDS)
    solution = equation.solve(values, size, power, alpha, sides, direction)
    if per_group is not None:
        plan = recruitment.plan(solution, alpha, sides, simulation.logrank)
        chance = evaluate(designs.event_chance(model).result, **plan.values)
        return replace(plan, events=max(1, round(chance * sum(plan.analysed or ()))))
    # The events are one count, from which nobody withdraws.
    counted = Recruitment.of(1, 0, groups=1).plan(solution, alpha, sides, simulation.logrank)
    plan = replace(counted, events=counted.total, groups=None, analysed=None)
    return plan if model is None else _with_subjects(plan, counted.total, model, recruitment)


def _event_model(
    probability: Any, survival: Any, median: Any, accrual: Any, follow_up: Any
) -> tuple[Any, dict[str, float]]:
    has_times = any(each is not None for each in (median, accrual, follow_up))
    if (probability is not None) + (survival is not None) + has_times > 1:
        raise InputError("Give only one of event_probability, survival, and median with its times.")
    if probability is not None:
        chance = 1.0 if probability == 1 else scalar(probability, "event probability", 0, 1)
        return "event_probability", {"P": chance}
    if survival is not None:
        return "survival", {"S": scalar(survival, "survival in the first group", 0, 1)}
    if not has_times:
        return None, {}
    values = {
        "m": scalar(median, "median", 0),
        "A": scalar(0 if accrual is None else accrual, "length of accrual", 0, closed=True),
        "T": scalar(follow_up, "length of follow-up", 0, closed=True),
    }
    if not values["A"] + values["T"]:
        raise InputError(
            "With no accrual and no follow-up there are no events. Give their lengths."
        )
    if not values["A"]:
        survival = float(designs.survival_from_median().compiled(**values))
        return "survival", {"S": scalar(survival, "survival at the end", 0, 1)}
    return "median", values


def _with_subjects(plan: Plan, events: int, model: str, recruitment: Recruitment) -> Plan:
    steps = designs.event_chance(model)
    chance = evaluate(steps.result, **plan.values)
    if chance < events / 1e12:
        raise InputError(
            f"The chance of an event is only {number(chance)}. Follow subjects longer."
        )
    needed = evaluate(subjects_from_events().result, D=events, P=chance, r=plan.values["r"])
    groups, analysed, rounding = recruitment.for_needed(needed)
    working = Report(
        plan.rounding,
        steps.summary(),
        worked("P", steps.result, **plan.values),
        f"So {events} events take {events}/{number(chance)} = {number(events / chance, 6)} "
        "subjects, of whom 1/(1 + r) are in the first group.",
        rounding,
    )
    return replace(
        plan, groups=groups, analysed=analysed, withdrawal=recruitment.withdrawal, rounding=working
    )
