"""Fine and Gray's regression model for the cumulative incidence of one cause."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from lifestats.data.design import Design
from lifestats.data.groups import Groups
from lifestats.data.responses import Competing
from lifestats.data.sample import load_sample
from lifestats.data.sorting import sort_with_order
from lifestats.data.validation import choice
from lifestats.display.numbers import counted, number
from lifestats.display.report import Heading, Report, Table
from lifestats.errors import InputError
from lifestats.inference.results import Test
from lifestats.inference.sandwich import sandwich
from lifestats.multistate.causes import Causes, describe
from lifestats.multistate.competing import theory_subdistribution as theory
from lifestats.multistate.competing.curves import INTERVALS
from lifestats.multistate.competing.fine_gray_prediction import (
    CumulativeBaseline,
    FineGrayPredictions,
)
from lifestats.multistate.competing.fine_gray_variance import Influences
from lifestats.multistate.competing.lingering import WeightedLikelihood
from lifestats.nonparametric.grouping import without_weightless_rows
from lifestats.regression.base import RegressionFit
from lifestats.regression.cox import theory as cox_theory
from lifestats.regression.cox.partial import State
from lifestats.regression.cox.prediction import Predictions


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FineGrayFit(RegressionFit):
    """`cov` is Fine and Gray's sandwich, and `naive_cov` the inverse of the information.

    `loglik` is a weighted pseudo-likelihood, so only Wald's tests and intervals are offered.
    """

    ties: ClassVar[str] = "breslow"

    cause: Any
    naive_cov: pd.DataFrame = field(repr=False)
    strata: Groups | None = field(repr=False)
    clusters: Any = field(repr=False)
    influences: Influences = field(repr=False)

    @property
    def state(self) -> State:
        """The weighted partial likelihood's pieces at the estimate."""
        return self.influences.state

    def test(self, null: Any = None, method: str | None = None) -> Test:
        """Wald's test of values for some coefficients; by default, that all are zero."""
        return super().test(null, _wald_only("wald" if method is None else method))

    def conf_int(self, method: str = "wald", **options: Any) -> pd.DataFrame:
        """Wald's limits for each coefficient, from the robust variance."""
        return super().conf_int(_wald_only(method), **options)

    def profile(self, parameter: str, values: Any) -> pd.Series:
        """Refused: a profile of the pseudo-likelihood would ignore the robust variance."""
        return _wald_only("profile")

    def predict(
        self, rows: Any = None, *, interval: str = "log-log", level: float = 0.95
    ) -> FineGrayPredictions:
        """The cause's incidence curve for each new row, with robust standard errors."""
        choice(interval, "interval", INTERVALS)
        model: Any = self
        found = Predictions.of(model, rows, "plain", level, None)
        return FineGrayPredictions(found, interval, self.cause, self._baseline)

    @cached_property
    def _baseline(self) -> CumulativeBaseline:
        return CumulativeBaseline.of(self.influences, self.naive_cov.to_numpy())

    def estimates(self) -> Report:
        own, seen = self.influences.risk.events.sum(), self.influences.risk.observation.seen
        return Report(
            f"{counted(own, 'event')} of {describe(self.cause)}, "
            f"{number(seen.events.sum() - own, 7)} of other causes and "
            f"{number(seen.censored.sum(), 7)} censored.",
            self.ratio_table(),
            f"Log pseudo-likelihood {number(self.loglik, 7)}. Wald test: {self.test().sentence()}",
        )

    def ratio_table(self) -> Table | None:
        # The measure's full name would push the table past the width of a terminal.
        table: Any = super().ratio_table()
        headings = [each.replace(f"{self.measure} ", "") for each in table.headings]
        return Table(dict(zip(headings, zip(*table.rows, strict=True), strict=True)), longest=None)

    def explain(self) -> Report:
        risk, state = self.influences.risk, self.state
        slots, first = np.flatnonzero(risk.events), self.effects[0]
        columns = {
            "time": risk.time,
            "events": risk.events,
            "event-free": risk.at_risk,
            "G": risk.observation.chance,
            "weighted at risk": risk.sum_at_risk(np.ones(len(self.sample)), risk.weights),
            "mean x": state.means[:, 0],
        }
        naive = np.sqrt(np.diag(self.naive_cov))
        return Report(
            Heading(self.name),
            "The model is Cox's for the subdistribution hazard, the slope of -log(1 - F). Its risk "
            "set holds everyone who has not had this event, even if another cause has struck.",
            theory.censoring_weight().working(),
            theory.late_entry().summary() if risk.is_late else None,
            (
                "Only ratios of G matter, so it is started from 1."
                if risk.is_late
                else "G is the Kaplan-Meier curve of the censoring times."
            )
            + " With each relative risk multiplied by its weight, the score and information are "
            "those of the Cox model:",
            cox_theory.score_and_information().working(),
            f"At the estimate, with x standing for {first}:",
            Table({name: each[slots] for name, each in columns.items()}),
            cox_theory.sandwich_variance().summary(),
            "A subject's score has two parts: its own residual, and its effect on everyone else's "
            "weights through G.",
            Table({"term": self.names, "se from I alone": naive, "robust se": self.se}),
            super().explain(),
            "A ratio above 1 means a higher cumulative incidence at every time. It is not a ratio "
            "of rates among the event-free. Conventions: ties follow Breslow's rule, "
            + "a weight counts as that many subjects, " * (risk.weights is not None)
            + "events come before any censoring or entry at the same time, " * risk.is_late
            + "and G is taken just before each time"
            + (", within each stratum." if self.strata else "."),
        )


def _wald_only(method: str) -> Any:
    if not isinstance(method, str) or method != "wald":
        raise InputError(
            f"The Fine-Gray model has no true likelihood, so method={method!r} would mislead. "
            'Use method="wald".'
        )
    return method


def fine_gray(
    formula: Any, data: Any = None, *, cause: Any = 1, weights: Any = None
) -> FineGrayFit:
    """Proportional subdistribution hazards for one cause, with the robust variance.

    The formula may have ``cluster()``, ``offset()`` and ``strata()`` terms; each stratum has its
    own baseline and its own distribution of entry and censoring. A row with weight 2 counts as
    two rows; for sampling weights, add ``cluster(id)``.

    >>> from lifestats.data import datasets
    >>> fit = fine_gray("Competing(time, cause) ~ age", datasets.load("mgus2"), cause=1)
    >>> float(fit.params["age"].round(3))
    -0.017
    """
    specials = ("strata", "cluster", "offset")
    sample = load_sample(formula, data, weights=weights, accepts=(Competing,), specials=specials)
    sample = without_weightless_rows(sample)
    response, causes = sample.response, Causes.of(sample.response)
    is_own = causes.codes == causes.chosen(cause)
    if sample.formula is None or not sample.formula.terms:
        raise InputError("There are no covariates. Add some after ~, or use cumulative_incidence.")
    strata, groups = sample.special_groups("strata"), sample.special_groups("cluster")
    design = Design.of(sample, strata=strata)
    clusters = np.arange(len(sample)) if groups is None else groups.codes
    if clusters.max() < len(design.names):
        raise InputError(
            "The robust variance needs more independent subjects or clusters than coefficients. "
            "Add data, or remove terms."
        )
    # With the rows in time order, every sum over them runs straight through memory.
    order, index = sort_with_order(response.time)[0], pd.Index(design.names, dtype=object)
    rows = {"time": response.time, "is_own": is_own, "has_event": response.event}
    rows |= {"columns": design.columns, "offset": design.offset, "entry": response.entry}
    rows |= {"weights": sample.weights, "strata": None if strata is None else strata.codes}
    ordered: Any = {k: None if v is None else v.take(order, axis=0) for k, v in rows.items()}
    likelihood = WeightedLikelihood(**ordered)
    optimum = likelihood.maximise(design.names)
    owners = None if groups is None else clusters.take(order)
    influences = Influences(likelihood.at(optimum.estimate), owners)
    return FineGrayFit.from_optimum(
        optimum,
        likelihood,
        design.names,
        name=f"Fine-Gray model: subdistribution hazard ratios for {describe(cause)}",
        cov=pd.DataFrame(sandwich(optimum.covariance, influences.scores), index, index),
        naive_cov=pd.DataFrame(optimum.covariance, index, index),
        observations=float(likelihood.risk.events.sum()),
        dropped=sample.dropped,
        notes=sample.notes,
        sample=sample,
        design=design,
        measure="subdistribution hazard",
        is_robust=True,
        cause=cause,
        strata=strata,
        clusters=clusters,
        influences=influences,
    )
