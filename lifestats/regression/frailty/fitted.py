"""The fitted shared frailty model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import islice
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from lifestats.data.groups import Groups
from lifestats.data.validation import Floats, count, query_times, scalar
from lifestats.display.numbers import counted, number
from lifestats.display.report import Heading, Report
from lifestats.display.result import to_plain
from lifestats.errors import InputError
from lifestats.inference import theory as inference
from lifestats.inference.distributions import chi_square_p
from lifestats.inference.hypotheses import explain_likelihood_ratio
from lifestats.inference.newton import Evaluation, Optimum, maximise
from lifestats.inference.results import Estimate, Test
from lifestats.regression.base import RegressionFit
from lifestats.regression.cox.fit import CoxFit, Extension
from lifestats.regression.diagnostics.methods import Checkable
from lifestats.regression.frailty import explanation, plots
from lifestats.regression.frailty.penalised import Point, Shared
from lifestats.regression.frailty.variance import LARGEST, Search, Trial, em_cycles

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Held:
    """The integrated likelihood with coefficients held, and all else estimated again."""

    model: Shared
    variance: float | None

    def maximum(self, fixed: Mapping[int, float], start: Any) -> Optimum:
        """The maximum with the coefficients at these positions held."""
        if self.model.distribution == "gaussian":
            raise InputError(
                "A Gaussian frailty's likelihood is approximate, and is not used to judge "
                'coefficients. Use method="wald", or the gamma frailty.'
            )
        likelihood, beta = self.model.likelihood, np.array(start, dtype=float)
        held, free = list(fixed), [i for i in range(beta.size) if i not in fixed]
        beta[held] = list(fixed.values())
        known = likelihood.centred[:, held] @ beta[held]
        rest = likelihood.with_covariates(likelihood.centred[:, free]).with_offset(
            known if likelihood.offset is None else known + likelihood.offset
        )
        first = maximise(rest, beta[free], [f"coefficient {i + 1}" for i in free]).estimate
        search = Search.from_cox(replace(self.model, likelihood=rest), first)
        best = search.estimate() if self.variance is None else search.at(self.variance)
        beta[free] = best.beta
        evaluation = Point(self.model, best.variance, beta, best.effects).profiled(best.loglik)
        return Optimum(beta, evaluation, np.zeros((beta.size,) * 2), ((beta, best.loglik),))

    def __call__(self, beta: Floats) -> Evaluation:
        return self.maximum(dict(enumerate(beta)), beta).evaluation


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FrailtyFit(Extension, Checkable, RegressionFit):
    """A Cox model with a shared frailty. Its hazard ratios compare subjects of equal frailty.

    `loglik` has the frailties integrated out, and can be compared with that of `without_frailty`,
    the ordinary Cox fit. `cov` allows for the frailties being unknown, but not for their variance.
    """

    _extension: ClassVar[str] = "frailty(...)"
    _instead: ClassVar[str] = "The ordinary Cox fit is fit.without_frailty."

    distribution: str
    is_fixed: bool
    objective: Held = field(repr=False)
    groups: Groups = field(repr=False)
    without_frailty: CoxFit = field(repr=False)
    model: Shared = field(repr=False)
    best: Trial = field(repr=False)
    trials: tuple[Trial, ...] = field(repr=False)

    def _search(self) -> Search:
        return Search(self.model, self.trials)

    @cached_property
    def _top(self) -> Trial:
        return self.best if self.is_fixed else self._search().highest(self.best)

    @property
    def theta(self) -> float:
        """The variance of a gamma frailty, or of the log of a Gaussian one."""
        return self.best.variance

    @cached_property
    def variance(self) -> Estimate:
        """`theta`, with its standard error and 95% profile-likelihood interval."""
        name = f"Variance of the {'log ' * (self.distribution == 'gaussian')}frailty"
        if self.is_fixed:
            return Estimate(self.theta, np.nan, np.nan, np.nan, f"{name}, as given")
        search = self._search()
        note = "The estimate is at the edge of its range, where it has no standard error."
        return Estimate(
            self.theta,
            search.standard_error(self.best),
            *search.limits(self._top, 0.95),
            name,
            method="profile likelihood",
            notes=() if self.theta else (note,),
        )

    @property
    def frailties(self) -> pd.DataFrame:
        """Each group's events, those expected of it at a frailty of 1, and its frailty."""
        columns = {
            "events": self.model.events,
            "expected": self.best.point(self.model).exposure,
            "frailty": np.exp(self.best.effects),
        }
        name = ", ".join(self.groups.variables)
        return pd.DataFrame(columns, pd.Index(self.groups.labels, name=name, tupleize_cols=False))

    @property
    def history(self) -> pd.DataFrame:
        """Each variance that was tried, with the best coefficients and log-likelihood there."""
        rows = [[each.variance, *each.beta, each.loglik] for each in self.trials]
        return pd.DataFrame(rows, columns=["theta", *self.names, "loglik"]).rename_axis("iteration")

    def em_steps(self, cycles: int = 10) -> pd.DataFrame:
        """EM alone at the fitted variance, from the ordinary Cox fit: a row for each cycle."""
        if self.distribution != "gamma" or not self.theta:
            raise InputError(
                "EM needs a gamma frailty with a variance above 0. Try frailty(id, theta=0.5)."
            )
        start = replace(self.trials[0], variance=self.theta).point(self.model)
        points = islice(em_cycles(start), count(cycles, "number of cycles"))
        rows = [[*start.beta, 1.0, 1.0]]
        rows += [[*p.beta, np.exp(p.effects.min()), np.exp(p.effects.max())] for p in points]
        columns = [*self.names, "least_frailty", "greatest_frailty"]
        return pd.DataFrame(rows, columns=columns).rename_axis("cycle")

    def profile_variance(self, values: Any) -> pd.Series:
        """The integrated log-likelihood at each variance, with the coefficients refitted."""
        search, wanted = self._search(), query_times(values)
        checked = [scalar(each, "frailty's variance", 0, LARGEST, closed=True) for each in wanted]
        heights = [search.at(each).loglik for each in checked]
        return pd.Series(heights, pd.Index(wanted, name="theta"), name="loglik")

    def test_frailty(self) -> Test:
        """The likelihood-ratio test that the variance is zero, allowing for the boundary."""
        if self.is_fixed:
            raise InputError("The variance was given, so there is no test of it. Leave out theta=.")
        top, null = self._top, self.trials[0]
        statistic = max(2 * (top.loglik - null.loglik), 0.0)
        table = pd.DataFrame(
            {"variance": [0.0, top.variance], "loglik": [null.loglik, top.loglik]},
            pd.Index(["no frailty", "frailty"], name="model"),
        )
        notes = [
            "A variance cannot be negative. With no frailty the statistic is 0 half of the time "
            "and chi-square otherwise, so the p-value of a positive one is halved."
        ]
        if self.distribution == "gaussian":
            notes.append("The likelihood is Laplace's approximation, taken at its own maximum.")
        return Test(
            statistic,
            1,
            chi_square_p(statistic, 1) / 2 if statistic else 1.0,
            table,
            "Likelihood-ratio test of the frailty",
            "the groups do not differ in frailty",
            notes=tuple(notes),
            working=partial(explain_likelihood_ratio, top.loglik, null.loglik),
        )

    def restricted(self, fixed: Mapping[int, float], start: Any) -> Optimum:
        return self.objective.maximum(fixed, start)

    def default_null(self) -> Any:
        return self.without_frailty.default_null()

    def default_test(self) -> str:
        return "wald" if self.distribution == "gaussian" else "likelihood-ratio"

    @property
    def _charged(self) -> dict[str, float]:
        return {"k": len(self.params) + (not self.is_fixed), "l": self.loglik}

    @property
    def aic(self) -> float:
        """Akaike's criterion, in which an estimated variance counts as a parameter."""
        return float(inference.aic().compiled(**self._charged))

    @property
    def bic(self) -> float:
        """The Bayesian criterion, in which an estimated variance counts as a parameter."""
        return float(inference.bic().compiled(**self._charged, n=self.observations))

    @cached_property
    def given_frailties(self) -> CoxFit:
        """These estimates as an ordinary fit, with the log frailties in its offset."""
        fields = {"params": self.params, "cov": self.cov, "naive_cov": self.cov}
        likelihood = self.model.given(self.best.effects)
        return replace(self.without_frailty, likelihood=likelihood, **fields)

    def baseline(self, **options: Any) -> Any:
        """`CoxFit.baseline` at a frailty of 1. Its band takes the groups' frailties as known."""
        return self.given_frailties.baseline(**options)

    def predict(self, rows: Any = None, **options: Any) -> Any:
        """`CoxFit.predict` at a frailty of 1. Its bands take the groups' frailties as known."""
        note = (
            "This is survival in a group whose frailty is 1, and not the average over groups. The "
            "limits take the fitted frailties as known."
        )
        return replace(self.given_frailties.predict(rows, **options), notes=(note,))

    def predict_path(self, rows: Any, changes: Any, **options: Any) -> Any:
        """`CoxFit.predict_path` at a frailty of 1."""
        return self.predict(rows, **options).along(changes)

    def risk_score(self, rows: Any = None, *, centred: bool = False) -> pd.Series:
        """`CoxFit.risk_score` at a frailty of 1."""
        return self.given_frailties.risk_score(rows, centred=centred)

    def plot_variance(self, ax: "Axes | None" = None) -> "Axes":
        """The integrated log-likelihood against the variance, with the 95% cut-off."""
        return plots.plot_variance(self, self._top.loglik, ax)

    def plot_frailties(self, ax: "Axes | None" = None) -> "Axes":
        """Each group's frailty, in order of size, beside its observed over expected events."""
        return plots.plot_frailties(self.frailties, ax)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The forest plot of the ratios; with no covariates, the frailties."""
        return self.plot_forest(ax) if self.effects else self.plot_frailties(ax)

    def description(self) -> str:
        """The data and the method in a sentence."""
        groups = f"{counted(len(self.groups), 'group')} of {' and '.join(self.groups.variables)}"
        return f"{self.without_frailty.description()} The frailty is shared within {groups}."

    def estimates(self) -> Report:
        return Report(
            self.ratio_table(),
            self.variance.summary(),
            f"Integrated log-likelihood {number(self.loglik, 7)}, against "
            f"{number(self.trials[0].loglik, 7)} with no frailty; AIC {number(self.aic, 6)}.",
            None
            if self.is_fixed
            else "Likelihood-ratio test of no frailty, allowing for the boundary: "
            + self.test_frailty().sentence(),
        )

    def summary(self) -> Report:
        return Report(Heading(self.name), self.description(), self.estimates(), self.notes)

    def explain(self) -> Report:
        return explanation.explain(self)

    def to_dict(self) -> dict[str, Any]:
        test = None if self.is_fixed else self.test_frailty()
        extra = {"variance": self.variance, "frailty_test": test, "frailties": self.frailties}
        return super().to_dict() | to_plain(extra)
