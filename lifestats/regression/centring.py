"""Fitting where the covariates are at their means, and reporting where they are zero."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import sympy

from lifestats.data.design import Design
from lifestats.data.groups import Groups
from lifestats.data.sample import Sample
from lifestats.display.numbers import counted
from lifestats.display.report import Heading, Report
from lifestats.errors import FitError, InputError, warn
from lifestats.inference.newton import Array, NoMaximum, Optimum, maximise
from lifestats.inference.sandwich import sandwich
from lifestats.regression.base import RegressionFit
from lifestats.regression.predictor import PredictorLikelihood
from lifestats.symbolic.compiler import with_derivatives
from lifestats.symbolic.notation import Domain

_ROWS_FOR_A_START = 25_000
_MOST_CAREFUL_ROWS = 2_000  # Each spoilt row is redone in high precision, which is slow.


@dataclass(frozen=True)
class Move:
    """What the parameter at `place` becomes when it absorbs a predictor. See `Piece`."""

    place: int
    expression: sympy.Expr
    symbols: tuple[sympy.Symbol, ...]
    places: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Centred:
    """A maximum whose baseline is that of the columns at `centre`, where it is well conditioned.

    `moves` carry the baseline from there to where every column is zero.
    """

    likelihood: PredictorLikelihood
    optimum: Optimum
    covariance: Array
    centre: Array
    moves: tuple[Move, ...] = ()

    def moved(self, point: Array, sign: int = -1) -> tuple[Array, Array]:
        """The parameters as reported, and their Jacobian. A `sign` of 1 goes back."""
        width, result, jacobian = self.centre.size, point.copy(), np.eye(point.size)
        predictor = sign * self.centre @ point[:width]
        for move in self.moves:
            values = zip(move.symbols, [predictor, *point[list(move.places)]], strict=True)
            function = with_derivatives(move.expression, move.symbols, 1)
            found = function.unchecked(**{symbol.name: value for symbol, value in values})
            with np.errstate(invalid="ignore"):
                jacobian[move.place, :width] = sign * self.centre * found[1]
            result[move.place], jacobian[move.place, list(move.places)] = found[0], found[2:]
        return result, jacobian


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CentredFit(RegressionFit):
    """A regression that was fitted, and is tested and predicts, on centred columns."""

    centred: Centred = field(repr=False)

    @classmethod
    def from_centred(
        cls, centred: Centred, names: Sequence[str], domains: Sequence[Domain], **rest: Any
    ) -> Self:
        """The fit, with the baseline moved. `rest` fills the other fields."""
        estimate, jacobian = centred.moved(centred.optimum.estimate)
        path = tuple((centred.moved(point)[0], loglik) for point, loglik in centred.optimum.path)
        objective, sample, index = centred.likelihood, rest["sample"], pd.Index(names, dtype=object)
        if centred.moves:
            objective = replace(objective, shift=centred.centre / objective.scale)
        subjects = len(sample) if sample.weights is None else float(sample.weights.sum())
        return cls.from_optimum(
            replace(centred.optimum, estimate=estimate, path=path),
            objective,
            names,
            domains,
            cov=pd.DataFrame(jacobian @ centred.covariance @ jacobian.T, index, index),
            centred=centred,
            **{"observations": subjects, "dropped": sample.dropped, **rest},
        )

    def restricted(self, fixed: Mapping[int, float], start: Any) -> Optimum:
        centred = self.centred
        if any(move.place in fixed for move in centred.moves):
            return super().restricted(fixed, start)
        point = centred.moved(np.asarray(start, float), 1)[0]
        if not all(value in domain for value, domain in zip(point, self.domains, strict=True)):
            point = centred.optimum.estimate
        found = maximise(centred.likelihood, point, self.names, domains=self.domains, fixed=fixed)
        return replace(found, estimate=centred.moved(found.estimate)[0])

    @abstractmethod
    def _tally(self) -> str:
        """How many rows and events there are, in words."""

    def summary(self) -> Report:
        return Report(Heading(self.name), self._tally(), self.estimates(), self.notes)

    def _predictors(self, rows: Any) -> tuple[Array, Array]:
        """New rows' centred columns, and their predictors on that footing."""
        columns, offset = self.design.code(rows) - self.centred.centre, self.design.offset_for(rows)
        predictor = columns @ self.centred.optimum.estimate[: columns.shape[1]]
        return columns, predictor if offset is None else predictor + offset


def nearer(
    likelihood: PredictorLikelihood, start: Array, names: Sequence[str], domains: Sequence[Domain]
) -> Array:
    """A better start for many rows: the maximum for a part of them, if that part has one."""
    if (step := len(likelihood) // _ROWS_FOR_A_START) > 2:
        with suppress(NoMaximum):
            return maximise(
                likelihood.thinned(step), start, names, domains=domains, iterations=25
            ).estimate
    return start


def climb(
    likelihood: PredictorLikelihood, start: Array, names: Sequence[str], domains: Sequence[Domain]
) -> tuple[Optimum, PredictorLikelihood]:
    """The maximum, and the objective that is safe to use near it. Raises `NoMaximum`."""
    optimum = maximise(likelihood, start, names, domains=domains)
    rounding = likelihood.rounding_at(optimum.estimate, optimum.evaluation.information)
    if rounding < 1e-6 or len(likelihood) > _MOST_CAREFUL_ROWS:
        if rounding > 1e-2:
            warn(
                "The likelihood is nearly flat in some parameter, and rounding may have moved its "
                "estimate and standard error. Prefer a simpler model."
            )
        return optimum, likelihood
    likelihood = replace(likelihood, careful=True)
    polished = maximise(likelihood, optimum.estimate, names, domains=domains, iterations=20)
    return replace(polished, path=optimum.path[:-1] + polished.path), likelihood


def diagnosed(failure: NoMaximum, design: Design) -> FitError:
    """The solver's failure, in a regression's terms if a coefficient has run away."""
    spans = failure.estimate[: len(design.names)] * design.scale
    if spans.size and failure.kind != "start":
        spans = spans * np.ptp(design.matrix, axis=0)
        runaways = [
            f"{name} runs to {'minus ' * bool(span < 0)}infinity"
            for name, span in zip(design.names, spans, strict=True)
            if name in failure.names and abs(span) > 8
        ]
        if runaways:
            return FitError(
                "There is no finite estimate: the likelihood keeps rising as the coefficient of "
                f"{' and that of '.join(runaways)}. This happens when a level, or one end of a "
                "covariate's range, has no events. Merge levels, or remove the term."
            )
    return failure


def robust_covariance(
    centred: Centred, sample: Sample, robust: bool, clusters: Groups | None
) -> tuple[Centred, tuple[str, ...]]:
    """The sandwich covariance if it was asked for or there are clusters, with a note to print."""
    if clusters is None and not robust:
        return centred, ()
    count, estimate = len(sample if clusters is None else clusters), centred.optimum.estimate
    if count < 2:
        raise InputError("A robust variance needs two clusters or more. Remove cluster(...).")
    scores = centred.likelihood.scores(estimate, len(sample))
    spread = sandwich(centred.covariance, scores, None if clusters is None else clusters.codes)
    note = f"Standard errors are robust (sandwich), from {counted(count, 'cluster')}."
    if count < 20:
        note += " With so few, they tend to be too small."
    return replace(centred, covariance=spread), (note,)


def distinct(name: str, design: Design) -> str:
    """A name for one of the model's own parameters that no covariate has taken."""
    return f"{name}[model]" if name in design.names else name
