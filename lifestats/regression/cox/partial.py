"""The partial likelihood of arrays, which can be evaluated and inspected at any coefficients."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np

from lifestats.data.risk_sets import RiskSets, sum_by
from lifestats.data.sorting import inverse, is_in_order, stable_order
from lifestats.data.validation import Flags, Floats
from lifestats.errors import FitError, InputError
from lifestats.inference.newton import Evaluation, Optimum
from lifestats.inference.sandwich import sandwich
from lifestats.regression.cox import theory
from lifestats.regression.cox.discrete import DiscreteTies
from lifestats.regression.cox.marginal import MarginalTies
from lifestats.regression.cox.residuals import ScoreShares
from lifestats.regression.cox.sums import BLOCK, Denominators, Positions, RiskSums

TIES = ("efron", "breslow", "discrete", "marginal")
_WIDE = 100.0  # A range of log relative risks.


def no_events() -> FitError:
    """The error for data in which every row is censored."""
    return FitError(
        "There are no events, so there is nothing to fit. Check which value marks an event, as in "
        "Surv(time, status == 2)."
    )


class PartialLikelihood:
    """Call it with beta for the log-likelihood, score and information; `at` gives the pieces.

    The arrays are trusted. `strata` holds codes from 0, and a row of weight 0 is as good as
    absent. Everything that has a value for each row keeps the order of the rows given.

    >>> x = np.array([[1.0], [0.0], [1.0]])
    >>> likelihood = PartialLikelihood(np.array([1.0, 2, 3]), np.ones(3, dtype=bool), x)
    >>> likelihood.maximise(["x"]).estimate.round(4)
    array([-0.3466])
    >>> likelihood.at(np.zeros(1)).means.round(4).ravel()
    array([0.6667, 0.5   , 1.    ])
    """

    def __init__(
        self,
        time: Floats,
        event: Flags,
        covariates: Floats,
        *,
        entry: Floats | None = None,
        strata: Positions | None = None,
        weights: Floats | None = None,
        offset: Floats | None = None,
        ties: str = "efron",
    ) -> None:
        self.time, self.entry, self.strata, self.weights = time, entry, strata, weights
        self.event = event if weights is None else event & (weights > 0)
        if not self.event.any():
            raise no_events()
        self.offset, self.ties = offset, ties
        self._hold(covariates)
        self.risk = RiskSets(time, self.event, entry=entry, weights=weights, strata=strata)
        self._arrange_ties()

    @classmethod
    def of(cls, sample: Any, covariates: Floats, strata: Any, offset: Any, ties: str) -> Self:
        """The likelihood of a `Sample`, whose `strata` are `Groups` or None."""
        response, codes = sample.response, None if strata is None else strata.codes
        rows = {"entry": response.entry, "weights": sample.weights}
        return cls(
            response.time,
            response.event,
            covariates,
            strata=codes,
            offset=offset,
            ties=ties,
            **rows,
        )

    @classmethod
    def of_design(cls, sample: Any, design: Any, strata: Any, ties: str) -> Self:
        """`of` for a `Design`'s columns in their own units, without another copy of them."""
        likelihood = cls.of(sample, design.matrix, strata, design.offset, ties)
        likelihood._scale, likelihood._origin = design.scale, design.centre
        return likelihood

    def _hold(self, covariates: Floats) -> None:
        self._columns, self._means = covariates, self.stratum_means(covariates)
        self._scale, self._origin = np.ones(covariates.shape[1]), np.zeros(covariates.shape[1])
        vars(self).pop("centred", None)

    def _arrange_ties(self) -> None:
        risk, is_tied = self.risk, self.risk.sum_exits(self.event) > 1
        self.has_ties = bool(is_tied.any())
        self.terms = Denominators.efron(risk, is_tied & (self.ties == "efron"))
        self.event_weights: Floats = np.where(
            self.event, 1.0 if self.weights is None else self.weights, 0.0
        )
        self.exact: DiscreteTies | MarginalTies | None = None
        if self.has_ties and self.ties in ("discrete", "marginal"):
            if self.weights is not None and np.any(self.weights != 1):
                raise InputError(
                    f"The {self.ties} likelihood counts subjects one by one, and has no place for "
                    'weights. Repeat each row instead, or use ties="efron".'
                )
            kind = DiscreteTies if self.ties == "discrete" else MarginalTies
            self.exact = kind(risk, is_tied)

    @property
    def size(self) -> int:
        """How many coefficients there are."""
        return self._columns.shape[1]

    def stratum_means(self, values: Floats) -> Floats:
        """The mean of `values` in each stratum, or over all rows as the only stratum."""
        if self.strata is None:
            return (np.ones(len(values)) @ values / len(values))[None]
        counts = np.maximum(np.bincount(self.strata), 1)
        if values.ndim == 1 or values.flags.c_contiguous:
            return (sum_by(self.strata, counts.size, values).T / counts).T
        return np.column_stack([self.stratum_means(column) for column in values.T])

    @property
    def covariates(self) -> Floats:
        """The covariates in their own units: a new array each time."""
        return self._columns * self._scale + self._origin

    @property
    def centres(self) -> Floats:
        """What each stratum's covariates are measured from, which changes only the rounding."""
        return self._means * self._scale + self._origin

    @cached_property
    def centred(self) -> Floats:
        """The covariates less their stratum's centre, stored row by row."""
        return self._centred(None)

    def _centred(self, places: Positions | None) -> Floats:
        """`centred`, with each row moved to its place."""
        centred = np.empty(self._columns.shape)
        for start in range(0, len(centred), BLOCK):
            rows = slice(start, start + BLOCK)
            own = self._means if self.strata is None else self._means[self.strata[rows]]
            block = (self._columns[rows] - own) * self._scale
            centred[rows if places is None else places[rows]] = block
        return centred

    @cached_property
    def is_idle(self) -> Flags:
        """Whether each row has no weight, or is at risk at no event time."""
        seen = self.risk.sum_while_at_risk((self.risk.events > 0).astype(float)) > 0
        return ~seen if self.weights is None else ~seen | (self.weights == 0)

    def log_risk(self, beta: Floats, covariates: Floats) -> tuple[Floats, Floats]:
        """The log relative risk of any rows of covariates, and its gradient in beta."""
        return covariates @ beta, covariates

    def at(self, beta: Floats) -> "State":
        """The risk sets' means, the baseline's steps and the rows' residuals at `beta`."""
        return State(self, beta)

    def __call__(self, beta: Floats) -> Evaluation:
        with np.errstate(all="ignore"):
            return self.at(np.asarray(beta, dtype=float)).evaluation

    def maximise(self, names: Sequence[str], start: Floats | None = None) -> Optimum:
        """The maximum. Where there is none, `NoMaximum` names the columns and the cause."""
        from lifestats.regression.cox.solving import solve

        return solve(self, names, start)

    def with_covariates(self, covariates: Floats) -> Self:
        """The same risk sets with other columns, such as ``likelihood.covariates[:, kept]``."""
        other = copy(self)
        other._hold(covariates)
        return other

    def with_offset(self, offset: Floats | None) -> Self:
        """The same risk sets and columns, with this offset in place of the present one."""
        other = copy(self)
        other.offset = offset
        return other

    def take(self, rows: Any) -> "PartialLikelihood":
        """The likelihood of some of the rows, given as positions or as a mask."""
        names = ("time", "event", "entry", "strata", "weights", "offset")
        kept: Any = {k: v[rows] for k in names if (v := getattr(self, k)) is not None}
        covariates = self._columns[rows] * self._scale + self._origin
        return PartialLikelihood(**kept, covariates=covariates, ties=self.ties)

    def in_time_order(self) -> Self:
        """The same likelihood with its rows sorted, which is quicker where times are many."""
        if is_in_order(self.risk.exit_slot):
            return self
        order, other = stable_order(self.risk.exit_slot), copy(self)
        for name in ("time", "event", "entry", "strata", "weights", "offset"):
            if (values := getattr(self, name)) is not None:
                setattr(other, name, values.take(order))
        other._hold(self._centred(inverse(order)))
        other.centred = other._columns
        vars(other).pop("is_idle", None)
        other.risk = self.risk.reordered(order)
        other._arrange_ties()
        return other


class State:
    """A partial likelihood at one beta.

    Arrays by slot follow ``likelihood.risk``, and are 0 where there is no event. `relative_risk`
    is measured against a reference subject within each stratum, whose hazard is `hazard`, and
    `covariates` and `means` are measured from the stratum's mean. Under the discrete and marginal
    likelihoods, all but `evaluation` are Breslow's.
    """

    def __init__(self, likelihood: PartialLikelihood, beta: Floats) -> None:
        self.likelihood, self.beta = likelihood, beta
        log_risk, self.covariates = likelihood.log_risk(beta, likelihood.centred)
        if likelihood.offset is not None:
            self._offsets = likelihood.stratum_means(likelihood.offset)
            own = self._offsets if likelihood.strata is None else self._offsets[likelihood.strata]
            log_risk = log_risk + (likelihood.offset - own)
        # Measuring from the middle of the range puts off overflow for as long as can be.
        low, high = log_risk.min(), log_risk.max()
        is_wide = high - low > _WIDE
        if is_wide:
            # A risk may vanish where there is no event, and may be anything in an idle row.
            low, high = log_risk[likelihood.event].min(), log_risk[~likelihood.is_idle].max()
        self._middle = (low + high) / 2
        self.log_risk = log_risk - self._middle
        self.relative_risk = theory.relative_risk().compiled.unchecked(eta=self.log_risk)
        if is_wide:
            self.relative_risk[likelihood.is_idle] = 0.0

    def compare(self, covariates: Floats, offset: Any, strata: Any) -> tuple[Floats, Floats]:
        """`log_risk` and `covariates` for new rows, in the strata with these codes."""
        likelihood = self.likelihood
        log_risk, gradient = likelihood.log_risk(self.beta, covariates - likelihood.centres[strata])
        if likelihood.offset is not None:
            log_risk = log_risk + (offset - self._offsets[strata])
        return log_risk - self._middle, gradient

    @cached_property
    def sums(self) -> RiskSums:
        """The denominators, with their derivatives."""
        likelihood, risks = self.likelihood, self.relative_risk
        risks = risks if likelihood.weights is None else risks * likelihood.weights
        return RiskSums(likelihood.risk, likelihood.terms, self.covariates, risks)

    @cached_property
    def evaluation(self) -> Evaluation:
        """The log-likelihood, score and information."""
        likelihood = self.likelihood
        if likelihood.exact is not None:
            return likelihood.exact.evaluate(self.log_risk, self.relative_risk, self.covariates)
        return self.sums.evaluation(likelihood.event_weights, self.log_risk)

    @property
    def hazard(self) -> Floats:
        """By slot, the step of the reference subject's cumulative hazard."""
        return self.sums.g_R

    @property
    def hazard_variance(self) -> Floats:
        """By slot, the variance of that step, were beta known."""
        return -self.sums.g_RR

    @cached_property
    def expected(self) -> Floats:
        """By row, the expected number of events, unweighted. Tied events share out their step."""
        return self.relative_risk * self.sums.exposure

    @cached_property
    def centred_means(self) -> Floats:
        """By slot, the risk-weighted mean of `covariates`, averaged over Efron's denominators."""
        return ScoreShares(self).means_by_slot()

    @property
    def means(self) -> Floats:
        """`centred_means` on the covariates' own scale."""
        likelihood = self.likelihood
        centres = likelihood.centres[likelihood.risk.stratum]
        return (self.centred_means + centres) * (likelihood.risk.events > 0)[:, None]

    @cached_property
    def schoenfeld(self) -> Floats:
        """By row with an event, its covariates less its risk set's mean, unweighted."""
        return ScoreShares(self).by_event()

    @cached_property
    def score_residuals(self) -> Floats:
        """By row, its part of the score, unweighted."""
        return ScoreShares(self).by_row()

    def information_weighted(self, by_slot: Floats) -> Floats:
        """The sum over slots of each one's information times a number, such as g(t)."""
        return self.sums.hessian(by_slot)

    def robust_covariance(self, covariance: Floats, clusters: Positions | None) -> Floats:
        """The sandwich around `covariance`. Without `clusters`, each row is its own."""
        if self.likelihood.exact is not None:
            raise InputError(
                f"The {self.likelihood.ties} likelihood has no score residuals, and so no robust "
                'variance. Use ties="efron", or leave out cluster(...).'
            )
        weights, scores = self.likelihood.weights, self.score_residuals
        return sandwich(
            covariance, scores if weights is None else scores * weights[:, None], clusters
        )
