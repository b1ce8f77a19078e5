"""Graduation by a formula, or by reference to a standard table."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import sympy

from lifestats.data.options import checks_types
from lifestats.data.validation import Floats
from lifestats.display.expressions import Substituted
from lifestats.display.numbers import as_given
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.errors import FitError, InputError
from lifestats.inference.fit import Fit
from lifestats.inference.likelihood import Likelihood
from lifestats.inference.newton import NoMaximum, Optimum, maximise
from lifestats.inference.objective import SummedTerms, Terms
from lifestats.inference.search import find_maximum
from lifestats.lifetables.criteria import Criterion, criterion
from lifestats.lifetables.crude import CrudeRates
from lifestats.lifetables.curve import NAMED, Curve, read_curve
from lifestats.lifetables.experience import as_crude
from lifestats.lifetables.graduated import Graduation
from lifestats.lifetables.standard import as_standard, covers, standard_rates
from lifestats.lifetables.table import LifeTable
from lifestats.lifetables.theory.graduation import v
from lifestats.symbolic.compiler import compiled, with_derivatives
from lifestats.symbolic.derivation import Label
from lifestats.symbolic.notation import assumed, by_name, fresh

LARGEST_SHIFT = 30
_WHERE = {
    "mu": "Here x is the exact age at the middle of each interval.",
    "q": "Here x is the exact age at the start of each interval.",
}


@checks_types
def graduate(
    data: Any,
    formula: Any = "gompertz",
    *,
    standard: Any = None,
    method: str | None = None,
    weights: Any = None,
    assume: Mapping[str, Any] | None = None,
    names: Collection[str] = (),
    start: Mapping[str, Any] | None = None,
) -> Graduation:
    """Fit a formula to crude rates, or to a frame of age, deaths and exposure.

    `formula` gives the force, ``"A + B*c^x"``, or is an equation for mu or q, such as
    ``"log(q/(1 - q)) = a + b*x"``. Age is x; q_s and mu_s are the rates of the `standard` table.
    It may also be a `Lifetime`, or one of ``"gompertz"``, ``"makeham"``, ``"perks"``,
    ``"standard-q"`` (a + b q_s), ``"standard-mu"`` and ``"age-shift"``.

    `method` is ``"poisson"``, ``"binomial"`` or ``"least-squares"``; by default, the likelihood of
    the crude rates' estimator. Least squares takes `weights`: ``"inverse-variance"``,
    ``"exposure"`` or one for each age. `assume` and `names` are as for `Lifetime`.

    >>> data = {"age": [60, 61, 62], "deaths": [10, 20, 40], "exposure": [1000, 1000, 1000]}
    >>> float(graduate(data, "B*c^x").params["c"].round(6))
    2.0
    """
    crude = as_crude(data)
    if not crude.deaths.any():
        raise FitError("There are no deaths, so there is nothing to graduate. Add data.")
    word = formula.strip().lower() if isinstance(formula, str) else ""
    curve = None if word == "age-shift" else read_curve(formula, assume or {}, names)
    if (curve is None or curve.needs_standard) != (standard is not None):
        raise InputError(
            "This graduation refers to a standard table. Give one, with standard= or --standard."
            if standard is None
            else "The formula does not use the standard table. Call its rates q_s or mu_s."
        )
    table = None if standard is None else as_standard(standard)
    if curve is None:
        assert table is not None
        return _by_age_shift(crude, table, criterion(crude, method, "mu", weights))
    columns = {"x": crude.exact_middles if curve.quantity == "mu" else crude.exact_starts}
    if table is not None:
        columns |= {f"{name}_s": each for name, each in standard_rates(table, crude).items()}
    name = word.capitalize().replace("-", " ") if word in NAMED else "Formula"
    return _by_formula(
        crude, curve, columns, criterion(crude, method, curve.quantity, weights), name, start
    )


def _terms(curve: Curve, aim: Criterion, columns: dict[str, Floats]) -> Terms:
    """The criterion in the parameters. Data whose letter a parameter has taken get another."""
    symbols = {name: each for name, each in by_name(aim.term).items() if each != v}
    renamed = {
        each: fresh(name, curve.expression, **each.assumptions0) for name, each in symbols.items()
    }
    data = {renamed[each].name: aim.data[name] for name, each in symbols.items()}
    if aim.method == "least-squares":
        # The solver measures its steps in standard errors, so give the weights that scale.
        typical = np.mean(aim.data["w"] * aim.data["V"])
        data[renamed[symbols["w"]].name] = aim.data["w"] / (typical or 1)
    return Terms(aim.term.xreplace(renamed | {v: curve.expression}), data | columns)


def _optimum(
    curve: Curve, aim: Criterion, columns: dict[str, Floats], scales: list[float], start: Any
) -> tuple[Curve, Optimum, SummedTerms]:
    """The maximum. A parameter that ends on the edge of its inferred range is let past it.

    A lifetime model must be valid at every age, but a graduation only at those in the data.
    """
    objective = SummedTerms(curve.parameters, [_terms(curve, aim, columns)])
    try:
        return curve, *find_maximum(objective, list(curve.domains.values()), scales, start)
    except NoMaximum as failure:
        stuck = failure
    while stuck.kind == "boundary":
        bounded = [
            n for n in stuck.names if n not in curve.stated and np.isfinite(curve.domains[n].lower)
        ]
        if not bounded:
            break
        curve = curve.freed(bounded)
        objective = SummedTerms(curve.parameters, [_terms(curve, aim, columns)])
        try:
            domains = list(curve.domains.values())
            return (
                curve,
                maximise(objective, stuck.estimate, list(curve.domains), domains=domains),
                objective,
            )
        except NoMaximum as failure:
            stuck = failure
    raise stuck


def _by_formula(
    crude: CrudeRates,
    curve: Curve,
    columns: dict[str, Floats],
    aim: Criterion,
    name: str,
    start: Any,
) -> Graduation:
    names, count = list(curve.domains), int(crude.observed.sum())
    if len(names) > count:
        raise InputError(
            f"The formula has {len(names)} parameters, but only {count} ages have exposure. Use "
            "fewer parameters."
        )
    used = {key: each[crude.observed] for key, each in columns.items()}
    scales = [
        float(np.abs(used["x"]).mean()) or 1.0,
        float(crude.central.sum() / crude.deaths.sum()),
    ]
    curve, optimum, objective = _optimum(curve, aim, used, scales, start)
    params = pd.Series(optimum.estimate, pd.Index(names, dtype=object), name="estimate")
    where = [_WHERE[curve.quantity]] * ("x" in by_name(curve.expression))
    notes = (*where, str(assumed(curve.domains)), *curve.notes)
    likelihood = Likelihood(
        objective.terms[0].expression,
        names,
        assume=curve.domains,
        reason=f"One age's part in the {aim.description}, with the formula put in.",
    )
    fit = None
    if aim.method == "least-squares":
        se = _least_squares_errors(curve, aim, used | dict(params))
    else:
        details: dict[str, Any] = {
            "name": name,
            "observations": count,
            "working": likelihood.summary,
        }
        fit = Fit.from_optimum(optimum, objective, names, list(curve.domains.values()), **details)
        se = fit.se.to_numpy()
    values = compiled(curve.expression)(**columns, **params)
    first = {key: each[0] for key, each in columns.items()} | dict(params)
    return Graduation(
        name=name,
        degrees=len(names),
        params=params,
        se=pd.Series(se, params.index, name="se"),
        notes=notes,
        fit=fit,
        crude=crude,
        criterion=aim,
        values=values,
        statement=Report(Equation(Label(curve.quantity), curve.expression)),
        working=partial(
            _explain_formula, curve, likelihood, crude.ages.starts[0], first, values[0]
        ),
    )


def _least_squares_errors(curve: Curve, aim: Criterion, values: dict[str, Any]) -> Floats:
    """The delta method: near the minimum, the estimates are linear in the crude rates."""
    slopes = with_derivatives(curve.expression, curve.parameters, 1)(**values)[1:].T
    root = np.sqrt(aim.data["w"])
    sizes = np.linalg.norm(slopes * root[:, None], axis=0)
    response = np.linalg.pinv(slopes * root[:, None] / sizes) * root
    return np.sqrt(response**2 @ aim.data["V"]) / sizes


def _explain_formula(
    curve: Curve, likelihood: Likelihood, age: float, given: dict[str, Any], value: float
) -> Report:
    return Report(
        Heading("Graduation by a formula"),
        Equation(Label(curve.quantity), curve.expression),
        likelihood.derivation.working(),
        "Newton's method finds the parameters at which the scores, summed over the ages, are zero. "
        f"With them, the graduated rate in the row for age {as_given(age)} is:",
        Equation(Label(curve.quantity), Substituted(curve.expression, given), float(value)),
    )


def _by_age_shift(crude: CrudeRates, table: LifeTable, aim: Criterion) -> Graduation:
    shifts = [k for k in range(-LARGEST_SHIFT, LARGEST_SHIFT + 1) if covers(table, crude, k).all()]
    forces = {k: standard_rates(table, crude, k)["mu"] for k in shifts or [0]}
    term = with_derivatives(aim.term, ())
    heights = pd.Series(
        {k: term.total(**aim.data, v=each[crude.observed])[0] for k, each in forces.items()}
    )
    if not np.isfinite(heights).any():
        raise FitError(
            "At every shift, the standard has a rate of zero where there are deaths. Use another."
        )
    best = int(heights.idxmax())
    notes = [f"The shift k is the best whole number of years from {min(forces)} to {max(forces)}."]
    if best in (min(forces), max(forces)):
        notes.append(
            "It is at the end of those that could be tried, so a larger shift may be better. "
            "Graduate fewer ages, or use a longer standard table."
        )
    x, k = sympy.symbols("x k")
    statement = Report(Equation(Label("mu"), sympy.Function("mu_s")(x + k)))
    return Graduation(
        name="Age shift",
        degrees=1,
        params=pd.Series({"k": float(best)}, name="estimate"),
        notes=tuple(notes),
        crude=crude,
        criterion=aim,
        values=forces[best],
        statement=statement,
        working=partial(_explain_shift, aim, heights.loc[best - 3 : best + 3]),
    )


def _explain_shift(aim: Criterion, heights: pd.Series) -> Report:
    return Report(
        Heading("Graduation by an age shift"),
        "Give each age x the standard's force at age x + k, and call that v. Then this is the "
        f"age's part in the {aim.description}:",
        Equation(Label("l"), aim.term),
        "Add it up over the ages for each k, and keep the largest:",
        Table({"k": heights.index, "total less the largest": heights - heights.max()}),
    )
