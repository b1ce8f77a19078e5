"""A symbolic log-likelihood, summed over rows of data, as something for Newton's method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from lifestats.inference.newton import Array, Evaluation
from lifestats.symbolic.compiler import unpack, with_derivatives


@dataclass(frozen=True)
class Terms:
    """Rows that each add the same expression to the log-likelihood, `weights` times."""

    expression: sympy.Expr
    columns: Mapping[str, Any]
    weights: NDArray[np.float64] | None = None

    def __len__(self) -> int:
        sizes = [np.size(each) for each in self.columns.values()]
        return max(sizes, default=1) if self.weights is None else self.weights.size

    def summed(self, values: Array) -> Array:
        """The weighted total over the last axis, which runs over the rows."""
        return (values if self.weights is None else values * self.weights).sum(axis=-1)

    def thinned(self, most: int) -> "Terms":
        """About `most` rows at even steps, weighted to stand for all of them."""
        if len(self) <= most:
            return self
        weights = np.ones(len(self)) if self.weights is None else self.weights
        rows = np.linspace(0, len(self) - 1, most).astype(np.intp)
        columns = {
            name: each[rows] if np.ndim(each) else each for name, each in self.columns.items()
        }
        return Terms(self.expression, columns, weights[rows] * weights.sum() / weights[rows].sum())


@dataclass(frozen=True)
class SummedTerms:
    """The log-likelihood, score and information, each compiled from the terms' expressions.

    With `careful`, every row goes through the compiler's error bound, which is slower.
    """

    parameters: tuple[sympy.Symbol, ...]
    terms: Sequence[Terms]
    careful: bool = False

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.parameters]

    @property
    def needs_quadrature(self) -> bool:
        return any(each.expression.has(sympy.Integral) for each in self.terms)

    def _named(self, values: Any) -> dict[str, Any]:
        return dict(zip(self.names, values, strict=True))

    def _total(self, terms: Terms, named: dict[str, Any]) -> Array:
        function = with_derivatives(terms.expression, self.parameters)
        if not self.careful:
            return function.total(terms.weights, **terms.columns, **named)
        rows = function(**terms.columns, **named)
        return terms.summed(rows.reshape(len(rows), -1))

    def __call__(self, values: Array) -> Evaluation:
        named = self._named(values)
        totals = sum(self._total(each, named) for each in self.terms)
        loglik, score, hessian = unpack(np.asarray(totals), self.parameters)
        return Evaluation(float(loglik), score, -hessian)

    def is_sound_at(self, values: Array, information: Array | None = None) -> bool:
        """Whether rounding leaves the quick log-likelihood intact here.

        Given the `information`, the derivatives are judged too, on the scale of a standard error.
        """
        variables = () if information is None else self.parameters
        errors = sum(
            with_derivatives(each.expression, variables).total_error(
                each.weights, **each.columns, **self._named(values)
            )
            for each in self.terms
        )
        loglik, score, hessian = unpack(np.asarray(errors), variables)
        if information is None:
            return bool(loglik <= 1e-6 * sum(map(len, self.terms)))
        scale = np.sqrt(np.abs(np.diag(information)))
        return bool(
            np.all(score <= 1e-7 * scale) and np.all(hessian <= 1e-8 * np.outer(scale, scale))
        )

    def logliks(self, candidates: Array) -> Array:
        """The log-likelihood alone at each row of `candidates`; minus infinity where it fails."""
        named, totals = self._named(candidates.T[:, :, None]), np.zeros(len(candidates))
        for terms in self.terms:
            columns = {name: np.atleast_1d(each)[None, :] for name, each in terms.columns.items()}
            rows = with_derivatives(terms.expression, ()).unchecked(**columns, **named)[0]
            with np.errstate(all="ignore"):
                totals += terms.summed(rows)
        return np.where(np.isfinite(totals), totals, -np.inf)

    def thinned(self, most: int) -> "SummedTerms":
        return replace(self, terms=[each.thinned(most) for each in self.terms])
