"""Ratios between two kinds of subject, whatever terms the model codes them with."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import sympy

from lifestats.data.validation import choice, scalar
from lifestats.display.numbers import number
from lifestats.display.report import Equation, Report, Table
from lifestats.errors import InputError
from lifestats.inference.distributions import two_sided_p
from lifestats.inference.intervals import explain_limits, limits
from lifestats.inference.results import Estimate
from lifestats.regression import sentences
from lifestats.symbolic.derivation import Label

if TYPE_CHECKING:
    from lifestats.regression.base import RegressionFit


def _values(fit: "RegressionFit", given: Any, what: str) -> dict[str, Any]:
    given = given.to_dict() if isinstance(given, pd.Series) else {} if given is None else given
    if not isinstance(given, Mapping) or any(np.ndim(each) for each in given.values()):
        raise InputError(f'Give {what} as one value for each covariate, such as {{"age": 60}}.')
    variables = fit.design.coding.variables
    return {choice(name, "covariate", variables): value for name, value in given.items()}


def _difference(fit: "RegressionFit", first: dict[str, Any], second: dict[str, Any]) -> Any:
    """How two subjects' columns differ. What is not given must be unable to affect that."""
    coding, frame = fit.design.coding, fit.sample.frame
    changed = {name for name in first if first[name] != second[name]}
    for term, pieces in coding.factors.items():
        used = [name for piece in pieces for name in sentences.variables_of(coding, piece)]
        if changed & set(used) and (open_ended := [name for name in used if name not in first]):
            raise InputError(
                f"Through the term {term}, this ratio depends on {open_ended[0]}. Give its value "
                f"too, as in at={{{open_ended[0]!r}: {frame[open_ended[0]].tolist()[0]!r}}}."
            )
    others = {name: frame[name].iloc[0] for name in coding.variables}
    rows = coding.code([others | first, others | second]) if others else np.zeros((2, 0))
    return rows[0] - rows[1]


def _combined(fit: "RegressionFit", weights: Any) -> tuple[float, float]:
    width = weights.size
    if np.abs(weights).max(initial=0) > 1e150:
        raise InputError("These values are too far apart to compare. Keep nearer the data.")
    variance = weights @ fit.cov.to_numpy()[:width, :width] @ weights
    return float(weights @ fit.params.to_numpy()[:width]), float(np.sqrt(max(variance, 0.0)))


def _described(values: Mapping[str, Any]) -> str:
    shown = {k: number(v, 7) if isinstance(v, float) else v for k, v in values.items()}
    return ", ".join(f"{name} = {value}" for name, value in shown.items())


def _estimate(fit: "RegressionFit", weights: Any, words: str, level: float) -> Estimate:
    value, se = _combined(fit, weights)
    if abs(value) > 700:
        raise InputError(f"The log ratio is {number(value)}, too extreme. Compare nearer values.")
    used = np.flatnonzero(weights)
    table = {
        "column": [fit.names[i] for i in used],
        "difference": weights[used],
        "coefficient": fit.params.to_numpy()[used],
    }
    name = f"{fit.measure.capitalize()} ratio for {words}"
    working = partial(_explain, table, value, se, level, fit.measure)
    return Estimate.ratio(float(np.exp(value)), se, level=level, name=name, working=working)


def _explain(table: dict[str, Any], value: float, se: float, level: float, measure: str) -> Report:
    total, ratio = Label("L"), float(np.exp(value))
    return Report(
        "Code both subjects as the model does. The baseline cancels from their ratio, and so does "
        "every column in which they agree. These are left:",
        Table({**table, "product": table["difference"] * table["coefficient"]}),
        f"The products add to the log ratio, L = {number(value)}. Its variance is the sum, over "
        "every pair of columns, of their two differences times the covariance of their "
        f"coefficients; so se = {number(se)}.",
        explain_limits("L", value, se, level, "plain") if se else None,
        "Take the exponential of L and of its limits:",
        Equation(Label("ratio"), sympy.exp(total), ratio),
        f"So {sentences.quantity(measure)} is {sentences.change(ratio, measure)} for the first "
        "subject than for the second.",
    )


def two_subjects(
    fit: Any, first: Any, second: Any, at: Any
) -> tuple[dict[str, Any], dict[str, Any], str]:
    """Each subject's values, with those that they share, and the comparison in words."""
    shared = _values(fit, at, "at=")
    first, second = (_values(fit, each, "each subject") for each in (first, second))
    if set(first) != set(second) or not first or set(shared) & set(first):
        raise InputError(
            "Give values of the same covariates for both subjects, and put those that they share "
            'in at=, as in contrast({"age": 70}, {"age": 60}, at={"sex": "male"}).'
        )
    words = f"{_described(first)} against {_described(second)}"
    words += f" at {_described(shared)}" * bool(shared)
    return first | shared, second | shared, words


def contrast(fit: "RegressionFit", first: Any, second: Any, at: Any, level: float) -> Estimate:
    first, second, words = two_subjects(fit, first, second, at)
    return _estimate(fit, _difference(fit, first, second), words, level)


def per_units(fit: "RegressionFit", variable: str, units: Any, at: Any, level: float) -> Estimate:
    coding, units, shared = fit.design.coding, scalar(units, "step"), _values(fit, at, "at=")
    words = f"{number(units)} unit{'s' * (units != 1)} of {variable}"
    if variable in fit.effects and variable not in coding.variables and not shared:
        weights = units * (np.array(coding.names) == variable)
        return _estimate(fit, weights, variable if units == 1 else words, level)
    choice(variable, "covariate", coding.variables)
    pieces = {
        piece
        for each in coding.factors.values()
        for piece in each
        if variable in sentences.variables_of(coding, piece)
    }
    if pieces != {variable} or variable in coding.levels:
        low, high = pd.unique(fit.sample.frame[variable]).tolist()[:2]
        raise InputError(
            f"{variable} is a factor or enters as a curve, so it has no one ratio for a unit. Name "
            f"two values, as in ratio({variable!r}, {high!r}, {low!r})."
        )
    weights = _difference(fit, shared | {variable: units}, shared | {variable: 0.0})
    return _estimate(fit, weights, words + f" at {_described(shared)}" * bool(shared), level)


def level_ratios(
    fit: "RegressionFit", variable: str, reference: Any, at: Any, level: float
) -> pd.DataFrame:
    variable = choice(variable, "covariate", fit.design.coding.variables)
    shared, levels = _values(fit, at, "at="), pd.factorize(fit.sample.frame[variable], sort=True)[1]
    if len(levels) > 100:
        raise InputError(f"{variable} has {len(levels)} values. Compare two of them with ratio().")
    base = shared | _values(
        fit, {variable: levels[0] if reference is None else reference}, "reference="
    )
    weights = np.array([_difference(fit, base | {variable: each}, base) for each in levels])
    if reference is None:
        weights -= weights.mean(axis=0)
    value, se = np.array([_combined(fit, each) for each in weights]).T
    return ratio_frame(value, se, level, pd.Index(levels.tolist(), name=variable))


def ratio_frame(value: Any, se: Any, level: float, index: pd.Index) -> pd.DataFrame:
    """Log ratios with their standard errors, and each one's ratio, Wald limits and p-value."""
    z = np.divide(value, se, out=np.zeros(se.size), where=se > 0)
    with np.errstate(over="ignore"):
        ratio, lower, upper = np.exp([value, *limits(value, se, level)])
    columns = {"coefficient": value, "se": se, "ratio": ratio, "lower": lower, "upper": upper}
    return pd.DataFrame(columns | {"p_value": two_sided_p(z)}, index)
