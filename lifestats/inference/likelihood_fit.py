"""A typed log-likelihood, summed over rows of data and maximised."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from lifestats.data import validation
from lifestats.data.options import checks_types
from lifestats.data.sample import as_frame
from lifestats.display.report import Report
from lifestats.errors import InputError
from lifestats.inference import hypotheses
from lifestats.inference.closed_form import explain_closed_form
from lifestats.inference.fit import Fit
from lifestats.inference.newton import Array
from lifestats.inference.objective import SummedTerms, Terms
from lifestats.inference.results import Test
from lifestats.inference.search import find_maximum
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.notation import assumed, by_name

if TYPE_CHECKING:
    from lifestats.inference.likelihood import Likelihood


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class LikelihoodFit(Fit):
    """A `Fit` that keeps its likelihood in symbols, and so can take expectations."""

    likelihood: "Likelihood" = field(repr=False)
    rows: Terms = field(repr=False)

    @checks_types
    def test(
        self,
        null: Any = None,
        method: str | None = None,
        *,
        information: str = "observed",
        means: Mapping[str, Any] | None = None,
    ) -> Test:
        """Test values for some parameters, as `Fit.test` does.

        With ``information="expected"`` it is the score test that uses the expected information.
        That needs the `means` of the data that are random, as in ``means={"d": "n*p"}``.
        """
        if not hypotheses.wants_expected(method, information, means=means):
            return super().test(null, method)
        if not means:
            raise InputError('Give the means of the random data too, as in means={"d": "n*p"}.')
        expected = partial(self._summed, self.likelihood.expected_information(means))
        return hypotheses.hypothesis_test(self, hypotheses.read_null(self, null), "score", expected)

    def _summed(self, matrix: sympy.ImmutableMatrix, point: Array) -> Array:
        size, values = len(self.rows), dict(zip(self.names, point, strict=True))
        each_row = compiled(matrix)(**self.rows.columns, **values).reshape(*matrix.shape, -1)
        return self.rows.summed(np.broadcast_to(each_row, (*matrix.shape, size)))

    def _in_closed_form(self) -> Report | None:
        return explain_closed_form(self, self.rows)


def fit_rows(
    likelihood: "Likelihood", data: Any, values: Mapping[str, Any], weights: Any, start: Any
) -> LikelihoodFit:
    """Maximise the sum, over the rows, of a likelihood whose data are in `data` or `values`."""
    rows, domains = _rows(likelihood, data, values, weights), likelihood.domains
    sizes = {float(np.mean(np.abs(each))) for each in rows.columns.values()} - {0.0}
    scales = [min(sizes), max(sizes), max(sizes) / min(sizes)] if sizes else [1.0]
    optimum, objective = find_maximum(
        SummedTerms(likelihood.parameters, [rows]), list(domains.values()), scales, start
    )
    return LikelihoodFit.from_optimum(
        optimum,
        objective,
        list(domains),
        list(domains.values()),
        name="Maximum-likelihood fit",
        observations=len(rows) if rows.weights is None else float(rows.weights.sum()),
        notes=(assumed(domains),),
        working=likelihood.summary,
        likelihood=likelihood,
        rows=rows,
    )


def _rows(likelihood: "Likelihood", data: Any, values: Mapping[str, Any], weights: Any) -> Terms:
    if likelihood.expression.has(sympy.Indexed):
        raise InputError("Write one row's term without the sum; fit() adds up the rows.")
    wanted = [name for name in by_name(likelihood.expression) if name not in likelihood.domains]
    for name in values:
        validation.choice(name, "data symbol", wanted)
    table = data if isinstance(data, Mapping) else {} if data is None else as_frame(data)
    given = {**table, **values}
    if isinstance(weights, str):
        weights = table[validation.choice(weights, "column", list(table))]
    if missing := [name for name in wanted if name not in given]:
        name = missing[0]
        raise InputError(f"{name} has no value. Pass {name}=..., or a column of that name.")
    columns = {name: _value(given[name], f"value of {name}") for name in wanted}
    if weights is not None:
        weights = validation.numbers(weights, "weight", negative=False)
    validation.same_length(
        **{k: v for k, v in (columns | {"weights": weights}).items() if np.ndim(v)}
    )
    if weights is None:
        return Terms(likelihood.expression, columns)
    if not weights.any() or validation.is_extreme(weights.max()):
        raise InputError(
            f"The largest weight is {weights.max():.3g}. Give the number of subjects that each row "
            "stands for."
        )
    # A row of weight zero adds nothing, even if the model could not have produced it.
    kept = weights > 0
    columns = {name: x[kept] if np.ndim(x) else x for name, x in columns.items()}
    return Terms(likelihood.expression, columns, weights[kept])


def _value(given: Any, what: str) -> Any:
    if np.isscalar(given) or isinstance(given, sympy.Expr):
        return validation.scalar(given, what)
    return validation.numbers(given, what).copy()
