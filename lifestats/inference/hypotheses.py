"""The Wald, score and likelihood-ratio tests of values for some of a fit's parameters."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import sympy

from lifestats.data.formulas import split
from lifestats.data.validation import choice, scalar
from lifestats.display.expressions import Substituted
from lifestats.display.numbers import number
from lifestats.display.report import Equation, Report, Table
from lifestats.errors import FitError, InputError
from lifestats.inference import theory
from lifestats.inference.distributions import chi_square_p
from lifestats.inference.newton import Array, NoMaximum, Optimum, invert, is_positive_definite
from lifestats.inference.results import Explainer, Test
from lifestats.symbolic.derivation import Label
from lifestats.symbolic.parser import parse

if TYPE_CHECKING:
    from lifestats.inference.fit import Fit

METHODS = {"likelihood-ratio": "Likelihood-ratio", "wald": "Wald", "score": "Score"}

Information = Callable[[Array], Array]


def read_null(fit: "Fit", null: Any) -> dict[int, float]:
    """Positions and values from ``{"kappa": 1}``, ``"kappa = 1"``, or names that are to be zero."""
    if null is None:
        null = fit.default_null()
    if isinstance(null, str):
        pairs = [
            (each, "", "0") if fit.names_within(each)[0] in fit.names else each.rpartition("=")
            for each in split(null, ",")
        ]
        null = {(name or value).strip(): parse(value) if name else 0 for name, _, value in pairs}
    if not isinstance(null, Iterable) or not (
        null := null if isinstance(null, Mapping) else dict.fromkeys(map(str, null), 0)
    ):
        raise InputError('Say what to test, as in test({"kappa": 1}).')
    fixed = {}
    for given, value in null.items():
        for name in fit.names_within(str(given)):
            index = fit.names.index(choice(name, "parameter", fit.names))
            domain = fit.domains[index]
            fixed[index] = scalar(
                value, f"null value of {name}", domain.lower, domain.upper, closed=True
            )
    return fixed


def wants_expected(method: str | None, information: str, **design: Any) -> bool:
    """Whether a test is to use the expected information, which the `design` serves to give."""
    if choice(information, "information", ("observed", "expected")) == "expected":
        if method not in (None, "score"):
            raise InputError('Only the score test takes information=. Use method="score".')
        return True
    for name, value in design.items():
        if value is not None:
            raise InputError(
                f'{name}= serves only the expected information. Add information="expected".'
            )
    return False


@np.errstate(over="ignore")  # A null value can be so far off that the statistic is infinite.
def hypothesis_test(
    fit: "Fit", fixed: dict[int, float], method: str, expected: Information | None = None
) -> Test:
    """Test that the parameters at these positions have these values; the rest are profiled out.

    The score test uses the observed information, unless a function gives the `expected` one.
    """
    method = choice("likelihood-ratio" if method == "lr" else method, "test", METHODS)
    tested, values = list(fixed), np.array(list(fixed.values()))
    table = pd.DataFrame(
        {"estimate": fit.params.iloc[tested], "se": fit.se.iloc[tested], "null_value": values}
    ).rename_axis("parameter")
    null = " and ".join(f"{fit.names[i]} = {number(value)}" for i, value in fixed.items())
    if method == "score":
        statistic, working = _score(fit, fixed, expected)
    else:
        statistic, working = (_wald if method == "wald" else _likelihood_ratio)(fit, fixed)
    p_value, notes = chi_square_p(statistic, len(fixed)), []
    on_edge = [i for i, value in fixed.items() if value not in fit.domains[i]]
    if on_edge and len(fixed) == 1:
        p_value /= 2
        notes = ["The null value is at the edge of the parameter's range, so p has been halved."]
    elif on_edge:
        notes = ["A null value is at the edge of its range, so this p-value is too large."]
    if expected:
        notes.append("The statistic uses the expected information at the null value.")
    name = f"{METHODS[method]} test of {null}"
    return Test(
        max(statistic, 0.0),
        len(fixed),
        p_value,
        table,
        name,
        null,
        notes=tuple(notes),
        working=working,
    )


def _restricted(fit: "Fit", fixed: dict[int, float]) -> Optimum:
    """The maximum under the null hypothesis, approached in stages if it is out of direct reach."""
    estimate, failure = fit.params.to_numpy(), None
    for shares in ((1.0,), np.linspace(0.1, 1.0, 10)):
        point = estimate
        try:
            for share in shares:
                stage = {i: (1 - share) * estimate[i] + share * value for i, value in fixed.items()}
                optimum = fit.restricted(stage, point)
                point = optimum.estimate
        except NoMaximum as error:
            failure = error
        else:
            return optimum
    raise FitError(f"The model cannot be fitted under the null hypothesis. {failure}")


def _likelihood_ratio(fit: "Fit", fixed: dict[int, float]) -> tuple[float, Explainer]:
    restricted = _restricted(fit, fixed).loglik
    return 2 * (fit.loglik - restricted), partial(explain_likelihood_ratio, fit.loglik, restricted)


def explain_likelihood_ratio(larger: float, smaller: float) -> Report:
    """Twice the difference of two maximised log-likelihoods, worked."""
    top, null = sympy.symbols("l_1 l_0")
    statistic = sympy.Mul(2, top - null, evaluate=False)
    shown = {"l_1": sympy.Float(larger), "l_0": sympy.Float(smaller)}
    return Report(
        "Maximise the log-likelihood freely, and again under the null hypothesis with any other "
        "parameters refitted. The statistic is twice the difference:",
        Equation(Label("W"), statistic, Substituted(statistic, shown), 2 * (larger - smaller)),
    )


def _wald(fit: "Fit", fixed: dict[int, float]) -> tuple[float, Explainer]:
    tested = list(fixed)
    distance = fit.params.to_numpy()[tested] - np.array(list(fixed.values()))
    covariance = fit.cov.to_numpy()[np.ix_(tested, tested)]
    if not is_positive_definite(covariance):
        raise FitError(
            "The covariance of these estimates is singular, as a robust one is with too few "
            "clusters, so there is no Wald statistic. Test fewer parameters."
        )
    precision = invert(covariance)
    statistic = float(distance @ precision @ distance)
    return statistic, partial(
        _explain_wald, fit.params.index[tested], distance, precision, statistic
    )


def _explain_wald(names: pd.Index, distance: Array, precision: Array, statistic: float) -> Report:
    words = (
        "The statistic is the squared distance of the estimate from the null value, measured "
        "against the inverse of its variance, I."
    )
    if len(names) > 1:
        return Report(words, _quadratic_form(names, ("distance", distance), ("I", precision)))
    formula = theory.wald_statistic().result.subs(
        theory.theta_hat, theory.theta_0 + sympy.Symbol("distance")
    )
    shown = Substituted(formula, {"distance": distance[0], "I": precision[0, 0]})
    return Report(words, Equation(Label("W"), formula, shown, statistic))


def _score(
    fit: "Fit", fixed: dict[int, float], expected: Information | None
) -> tuple[float, Explainer]:
    tested, null = list(fixed), _restricted(fit, fixed)
    kind, score = "expected" if expected else "observed", null.evaluation.score[tested]
    information = expected(null.estimate) if expected else null.evaluation.information
    if not (np.isfinite(score).all() and is_positive_definite(information)):
        raise FitError(
            f"The {kind} information at the null value is not positive, so there is no score "
            'statistic. Use method="likelihood-ratio".'
        )
    inverse = invert(information)[np.ix_(tested, tested)]
    statistic = float(score @ inverse @ score)
    names = fit.params.index[tested]
    return statistic, partial(_explain_score, names, kind, score, inverse, statistic)


def _explain_score(
    names: pd.Index, kind: str, score: Array, inverse: Array, statistic: float
) -> Report:
    words = (
        f"At the null value, with any other parameters refitted, take the score U and the {kind} "
        "information I that is left after allowing for those parameters."
    )
    if len(names) > 1:
        return Report(words, _quadratic_form(names, ("U", score), ("inverse of I", inverse)))
    formula = theory.score_statistic()
    shown = formula.substituted(U=score[0], I=1 / inverse[0, 0])
    return Report(words, Equation(Label("W"), formula.result, shown, statistic))


def _quadratic_form(names: pd.Index, vector: tuple[str, Any], matrix: tuple[str, Any]) -> Report:
    columns = {f"{matrix[0]}: {name}": matrix[1][:, i] for i, name in enumerate(names)}
    return Report(
        Table({"parameter": list(names), vector[0]: vector[1], **columns}),
        "Multiply the vector by the matrix, then by the vector again.",
    )
