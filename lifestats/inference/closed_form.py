"""The estimators of a fit in symbols, where the data enter the score only through totals."""

from typing import Any

import numpy as np
import sympy

from lifestats.display.report import Heading, Report
from lifestats.inference.fit import Fit
from lifestats.inference.objective import Terms
from lifestats.symbolic.algebra import differentiate
from lifestats.symbolic.notation import by_name, fresh, hat, with_domains
from lifestats.symbolic.worked import evaluate, worked
from lifestats.symbolic.working import NoClosedForm

_MOST_PARAMETERS = 3


def explain_closed_form(fit: Fit, rows: Terms) -> Report | None:
    """The score equations of the total over the rows, solved and worked, if they can be."""
    from lifestats.inference.likelihood import Likelihood  # Its own fits are explained here.

    term = with_domains(rows.expression, dict(zip(fit.names, fit.domains, strict=True)))
    parameters = [by_name(term)[name] for name in fit.names]
    values, weights = dict(rows.columns), rows.weights
    if weights is not None:
        weight = fresh("w", term, positive=True)
        term, values[weight.name] = weight * term, weights
    varying = [each for name, each in by_name(term).items() if np.ndim(values.get(name, 0))]
    if len(parameters) > _MOST_PARAMETERS or not _separates(term, parameters, varying):
        return None
    reason = "The log-likelihood."
    if varying:
        i, n = (fresh(name, term, integer=True, positive=True) for name in "in")
        indexed = term.xreplace({each: sympy.IndexedBase(each)[i] for each in varying})
        term, values[n.name] = sympy.Sum(indexed, (i, 1, n)), len(rows)
        reason = f"Add up the {n} rows{'' if weights is None else f', each with weight {weight}'}."
    try:
        maximum = Likelihood(term, parameters, reason=reason).maximise()
    except NoClosedForm:
        return None
    # An equation can have other roots than the maximum.
    roots = np.array([evaluate(each, **values) for each in maximum.estimators.values()])
    if not (np.abs(roots - fit.params) < 1e-4 * fit.se).all():
        return None
    shown = [step.name for step in maximum.steps if step.unknown is None]
    return Report(
        Heading("The estimate in closed form"),
        maximum.working(without=[] if varying else shown),
        "With these data:",
        (worked(hat(name), each, **values) for name, each in maximum.estimators.items()),
    )


def _separates(term: sympy.Expr, parameters: list[Any], data: list[Any]) -> bool:
    """Whether each term of the score is a function of the parameters times one of the data."""
    scores = (sympy.expand(differentiate(term, each)) for each in parameters)
    parts = (part for score in scores for part in sympy.Add.make_args(score))
    return not any(each.as_independent(*parameters, as_Add=False)[1].has(*data) for each in parts)
