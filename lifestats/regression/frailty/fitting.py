"""From the frailty term of a formula to a fitted model."""

from dataclasses import replace
from typing import Any

import numpy as np

from lifestats.data.design import Design
from lifestats.data.groups import Groups
from lifestats.data.sample import Sample
from lifestats.data.validation import choice, scalar
from lifestats.errors import InputError
from lifestats.inference.newton import Optimum, invert
from lifestats.regression.cox.fit import CoxFit
from lifestats.regression.cox.solving import without_firth
from lifestats.regression.frailty.fitted import FrailtyFit, Held
from lifestats.regression.frailty.penalised import Shared
from lifestats.regression.frailty.variance import LARGEST, Search

MOST_GAUSSIAN_GROUPS, MOST_GAUSSIAN_CELLS = 1000, 50_000_000


@without_firth()
def fit_frailty(sample: Sample, design: Design, strata: Groups | None, ties: str) -> FrailtyFit:
    """Fit a validated sample whose formula has a ``frailty(...)`` term."""
    distribution, fixed = _read_term(sample.formula)
    groups: Any = sample.special_groups("frailty")
    _check_groups(groups, design, strata, distribution)
    plain = CoxFit.of(sample, design, strata, ties, robust=False)
    if plain.likelihood.exact is not None:
        raise InputError(f'A frailty cannot be fitted with {ties} ties. Use ties="efron".')
    model = Shared(plain.likelihood, groups.codes, len(groups), distribution)
    search = Search.from_cox(model, plain.params.to_numpy())
    best = search.estimate() if fixed is None else search.at(fixed)
    evaluation = best.point(model).profiled(best.loglik)
    path = tuple((each.beta, each.loglik) for each in search.trials)
    fit = FrailtyFit.from_optimum(
        Optimum(best.beta, evaluation, invert(evaluation.information), path),
        Held(model, fixed),
        design.names,
        name=f"Cox model with a shared {distribution.replace('gaus', 'Gaus')} frailty",
        observations=plain.observations,
        dropped=sample.dropped,
        sample=sample,
        design=design,
        distribution=distribution,
        is_fixed=fixed is not None,
        groups=groups,
        without_frailty=plain,
        model=model,
        best=best,
        trials=tuple(search.trials),
    )
    return replace(fit, notes=(*sample.notes, *_notes(sample)))


def _read_term(formula: Any) -> tuple[str, float | None]:
    """The distribution, and the variance if it is given."""
    if formula.special("cluster"):
        raise InputError("cluster(...) cannot be used with frailty(...). Leave one of them out.")
    call, *others = (each for each in formula.specials if each.name == "frailty")
    if others:
        raise InputError("A model can have one frailty(...). Use strata(...) for the other groups.")
    if any(each[0] in "\"'" for each in call.arguments):
        raise InputError(
            'Name the column without quotes, and any option: frailty(id, distribution="gaussian").'
        )
    options = {"distribution" if k == "dist" else k: v for k, v in call.keywords.items()}
    for name in options:
        choice(name, "option of frailty", ("distribution", "theta"))
    distribution = options.get("distribution", "gamma").strip("\"'").lower()
    choice(distribution, "frailty distribution", ("gamma", "gaussian"))
    if (given := options.get("theta")) is None:
        return distribution, None
    try:
        given = float(given)
    except ValueError:
        raise InputError(f"theta is {given}, but must be a number, as in theta=0.5.") from None
    return distribution, scalar(given, "frailty's variance", 0, LARGEST, closed=True)


def _check_groups(groups: Groups, design: Design, strata: Groups | None, distribution: str) -> None:
    name, rows = ", ".join(groups.variables), groups.codes.size
    if len(groups) == 1:
        raise InputError(f"{name} has one value, and a frailty needs groups to compare. Remove it.")
    if strata is not None and np.unique(strata.codes * len(groups) + groups.codes).size == len(
        strata
    ):
        raise InputError(
            f"No stratum has two values of {name}, so the strata absorb the frailties. Remove "
            "either strata(...) or frailty(...)."
        )
    if {name, f"C({name})"} & set(design.coding.levels):
        raise InputError(f"{name} is both a factor and the frailty's group. Remove one of them.")
    is_large = len(groups) > MOST_GAUSSIAN_GROUPS or rows * len(groups) > MOST_GAUSSIAN_CELLS
    if distribution == "gaussian" and is_large:
        raise InputError(
            f"A Gaussian frailty is limited to {MOST_GAUSSIAN_GROUPS:,} groups and "
            f"{MOST_GAUSSIAN_CELLS:,} rows times groups; this has {len(groups):,} groups and "
            f"{rows:,} rows. Use the gamma frailty, which has no limit."
        )


def _notes(sample: Sample) -> list[str]:
    notes = []
    if sample.weights is not None:
        notes.append("A row of weight w counts as w like members of its group.")
    if sample.response.entry is not None:
        notes.append(
            "The frailty's distribution is that of the groups as they come under observation: "
            "there is no allowance for frail groups being lost before entry."
        )
    return notes
