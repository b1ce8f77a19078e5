"""Direct standardisation: a study's rates applied to a standard population."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from lifestats.data.validation import Floats, Rows, choice
from lifestats.display.report import Report, Table
from lifestats.epidemiology.rates import (
    AgeSpecificRates,
    amounts,
    rates_of,
    read_study,
    scaled,
    unit,
)
from lifestats.epidemiology.theory import standardisation as theory
from lifestats.errors import InputError
from lifestats.inference.intervals import explain_limits
from lifestats.inference.results import Estimate
from lifestats.symbolic.worked import evaluate, worked


@dataclass(frozen=True, repr=False, eq=False)
class DirectStandardisation(AgeSpecificRates):
    """The `standardised` rate: what the study's rates would give in the standard population."""

    standardised: Estimate

    def summary(self) -> Report:
        return Report(super().summary(), self.standardised.summary())

    def explain(self) -> Report:
        return Report(
            self.standardised.working() if self.standardised.working else None,
            self.summary(),
            "The standardised rate is the crude rate that the standard population would have at "
            "these age-specific rates. Compare it only with rates on the same standard.",
        )


def direct_standardisation(
    events: Any,
    population: Any,
    standard: Any,
    *,
    ages: Any = None,
    per: float = 1,
    model: str = "poisson",
    interval: str = "log",
    level: float = 0.95,
) -> DirectStandardisation:
    """Weight the age-specific rates by a `standard` population, given as numbers or shares.

    `model` is ``"poisson"``, or ``"binomial"`` where the population counts people who can each have
    one event. `interval` is ``"log"``, ``"plain"`` or ``"gamma"`` (Fay and Feuer's).

    >>> direct_standardisation([2, 18], [1000, 3000], [1, 1], per=1000).standardised.value
    4.0
    """
    choice(model, "model", ("poisson", "binomial"))
    choice(interval, "interval", ("log", "plain", "gamma"))
    table = read_study(events, population, ages, standard=standard)
    table["standard"] = amounts(standard, "standard population")
    given = {key: table[name].to_numpy() for key, name in zip("dnN", table.columns, strict=True)}
    if not given["N"].any():
        raise InputError("The standard population is 0 at every age. Give its numbers or shares.")
    if model == "binomial":
        remedy = 'Check the order, or use model="poisson" for person-years.'
        Rows.of(events).refuse(given["d"] > given["n"], "there are more events than people", remedy)
    rates, steps = rates_of(table, per, level), theory.direct(model)
    value, se = evaluate(steps["R"], **given), math.sqrt(evaluate(steps["Var"], **given))
    notes: tuple[str, ...] = ()
    if not se and interval != "gamma":
        interval, notes = "gamma", ("The variance is 0, so only the gamma interval has any width.",)
    working = partial(_explain_direct, model, given, value, se, interval, level)
    details: dict[str, Any] = {"name": "Rate", "level": level, "notes": notes, "working": working}
    if interval == "gamma":
        lower, upper = _gamma_limits(given, level)
        estimate = Estimate(value, se, lower, upper, method="gamma", **details)
    else:
        estimate = Estimate.normal(value, se, scale=interval, **details)
    estimate = scaled(estimate, rates.per, f"Directly standardised rate{unit(rates.per)}")
    return DirectStandardisation(rates.table, rates.crude, rates.per, estimate, notes=notes)


def _gamma_limits(given: dict[str, Floats], level: float) -> list[float]:
    """The upper limit allows for one more event, in the age group where it would count most."""
    one_more = given["d"].copy()
    one_more[np.argmax(given["N"] / given["n"])] += 1
    steps, gamma, ends = theory.direct("poisson"), theory.gamma_by_moments(), []
    for events, tail in ((given["d"], 1 - level), (one_more, 1 + level)):
        mean, variance = (evaluate(steps[name], **given | {"d": events}) for name in ("R", "Var"))
        if not mean:
            ends.append(0.0)
            continue
        shape, scale = (evaluate(gamma[name], R=mean, V=variance) for name in ("shape", "scale"))
        ends.append(scale * special.gammaincinv(shape, tail / 2))
    return ends


def _explain_direct(
    model: str, given: dict[str, Floats], value: float, se: float, interval: str, level: float
) -> Report:
    steps = theory.direct(model)
    columns = {name: steps.up_to(name).compiled(**given) for name in ("r_hat", "V_e")}
    columns["e"] = steps.up_to("e").compiled(N=given["N"], r=columns["r_hat"])
    if interval == "gamma":
        ends = Report(
            theory.gamma_by_moments().summary(),
            "The lower limit is a quantile of that gamma, with the Poisson variance. For the upper "
            "limit, first add one event to the age group in which it would raise the rate most.",
        )
    else:
        ends = explain_limits("R", value, se, level, interval)
    return Report(
        steps.summary(),
        "With these data:",
        Table(given | {name: columns[name] for name in ("r_hat", "e", "V_e")}),
        (worked(name, steps[name], **given) for name in ("R", "Var")),
        ends,
    )
