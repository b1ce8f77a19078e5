"""A model fitted by maximum likelihood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from lifestats.data.options import checks_types
from lifestats.data.validation import choice, query_times
from lifestats.display.numbers import number
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result, to_plain
from lifestats.errors import InputError
from lifestats.inference import derived, hypotheses, theory
from lifestats.inference.distributions import confidence
from lifestats.inference.intervals import limits
from lifestats.inference.newton import Objective, Optimum, maximise
from lifestats.inference.profile import Profile, plot_profile
from lifestats.inference.results import Estimate, Explainer, Test
from lifestats.symbolic.notation import REAL, UNIT, Domain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fit(Result):
    """Estimates with their covariance, and the likelihood to ask further questions of.

    `observations` is the n of the BIC, and `dropped` counts the rows that were left out.
    """

    name: str
    params: pd.Series
    cov: pd.DataFrame
    loglik: float
    iterations: int
    observations: float
    dropped: int = 0
    notes: tuple[str, ...] = ()
    objective: Objective = field(repr=False)
    domains: tuple[Domain, ...] = field(repr=False)
    path: tuple[Any, ...] = field(repr=False)
    working: Explainer | None = field(default=None, repr=False)

    @classmethod
    def from_optimum(
        cls,
        optimum: Optimum,
        objective: Objective,
        names: Sequence[str],
        domains: Sequence[Domain] | None = None,
        **rest: Any,
    ) -> Self:
        """A fit from what `newton.maximise` returned. `rest` fills the other fields."""
        index = pd.Index(names, dtype=object)
        rest.setdefault("cov", pd.DataFrame(optimum.covariance, index, index))
        return cls(
            params=pd.Series(optimum.estimate, index, name="estimate"),
            loglik=optimum.loglik,
            iterations=optimum.iterations,
            objective=objective,
            domains=tuple(domains or [REAL] * len(names)),
            path=optimum.path,
            **rest,
        )

    @property
    def names(self) -> list[str]:
        """The parameters' names."""
        return list(self.params.index)

    @property
    def se(self) -> pd.Series:
        """Standard errors."""
        return pd.Series(np.sqrt(np.diag(self.cov)), self.params.index, name="se")

    @property
    def aic(self) -> float:
        """Akaike's information criterion; smaller is better."""
        return float(theory.aic().compiled(k=len(self.params), l=self.loglik))

    @property
    def bic(self) -> float:
        """The Bayesian information criterion; smaller is better."""
        return float(theory.bic().compiled(k=len(self.params), l=self.loglik, n=self.observations))

    @property
    def table(self) -> pd.DataFrame:
        """Each parameter's estimate, standard error and 95% Wald limits."""
        return pd.concat([self.params, self.se, self.conf_int()], axis=1).rename_axis("parameter")

    @property
    def history(self) -> pd.DataFrame:
        """The parameters and the log-likelihood at each Newton iteration, from the start."""
        rows = [[*point, loglik] for point, loglik in self.path]
        return pd.DataFrame(rows, columns=[*self.names, "loglik"]).rename_axis("iteration")

    @checks_types
    def conf_int(
        self, method: str = "wald", *, level: float = 0.95, parameters: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Confidence limits for each parameter, or for those named.

        ``"wald"`` is the estimate plus or minus z standard errors. ``"log"`` does that on the log
        scale for positive parameters (the logit for probabilities). ``"profile"`` keeps the values
        that a likelihood-ratio test would not reject.
        """
        choice(method, "kind of interval", ("wald", "log", "profile"))
        names, errors, rows = self.names, self.se, []
        wanted = names if parameters is None else parameters
        places = [
            names.index(choice(each, "parameter", names))
            for each in ([wanted] if isinstance(wanted, str) else wanted)
        ]
        for index in places:
            value, se, domain = self.params.iloc[index], errors.iloc[index], self.domains[index]
            if method == "profile":
                profile = Profile(self, index)
                rows.append([profile.limit(confidence(level), side) for side in (-1, 1)])
            else:
                bounded = "logit" if domain == UNIT else "log" if domain.lower >= 0 else "plain"
                rows.append(list(limits(value, se, level, bounded if method == "log" else "plain")))
        return pd.DataFrame(rows, self.params.index[places], ["lower", "upper"], dtype=float)

    def default_null(self) -> Any:
        """What `test` tests when it is not told: for a regression, that every effect is zero."""
        return {}

    def default_test(self) -> str:
        """The method that `test` uses when it is not told."""
        return "likelihood-ratio"

    def names_within(self, name: str) -> list[str]:
        """The parameters that a name in a hypothesis stands for: a factor may have several."""
        return [name]

    def restricted(self, fixed: Mapping[int, float], start: Any) -> Optimum:
        """The maximum with the parameters at these positions held. Raises `NoMaximum`."""
        return maximise(self.objective, start, self.names, domains=self.domains, fixed=fixed)

    def test(self, null: Any = None, method: str | None = None) -> Test:
        """Test values for some parameters, with the others profiled out.

        `null` is ``{"kappa": 1}``, ``"kappa = 1"``, or names whose values are to be zero.
        `method` is ``"likelihood-ratio"``, ``"wald"`` or ``"score"``. The default is the first,
        or Wald's where the variance is robust.
        """
        method = self.default_test() if method is None else method
        return hypotheses.hypothesis_test(self, hypotheses.read_null(self, null), method)

    def delta(
        self, expression: Any, *, scale: str = "plain", level: float = 0.95, name: str = ""
    ) -> Estimate:
        """A function of the parameters, with its delta-method standard error and interval.

        `scale` is where the interval is made: ``"plain"``, ``"log"``, ``"log-log"`` or ``"logit"``.
        """
        return derived.estimate(self, expression, scale, level, name)

    def profile(self, parameter: str, values: Any) -> pd.Series:
        """The log-likelihood at values of one parameter, maximised over the others."""
        index = self.names.index(choice(parameter, "parameter", self.names))
        profile, wanted = Profile(self, index), query_times(values)
        if outside := [each for each in wanted if each not in self.domains[index]]:
            raise InputError(
                f"{number(outside[0])} is not a value that {parameter} can take. "
                f"Keep to {self.domains[index].describe(parameter)}."
            )
        # Working outward from the estimate gives each maximisation a good start.
        order = np.argsort(np.abs(wanted - self.params.iloc[index]))
        heights = np.empty(wanted.size)
        heights[order] = [profile(each) for each in wanted[order]]
        return pd.Series(heights, pd.Index(wanted, name=parameter), name="loglik")

    def plot_profile(
        self, parameter: str | None = None, ax: "Axes | None" = None, *, level: float = 0.95
    ) -> "Axes":
        """One parameter's profile log-likelihood, beside the quadratic that Wald's methods use."""
        chosen = self.names[0] if parameter is None else parameter
        return plot_profile(self, choice(chosen, "parameter", self.names), ax, level)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The profile log-likelihood of the first parameter."""
        return self.plot_profile(None, ax)

    def estimates(self) -> Report:
        """The table of estimates, and the figures by which fits are compared."""
        table = self.table
        crossing = [
            name
            for name, domain in zip(self.names, self.domains, strict=True)
            if table["lower"][name] not in domain or table["upper"][name] not in domain
        ]
        # A likelihood written on totals has no number of observations to charge by.
        bic = f"; BIC {number(self.bic, 6)}" if self.observations > 1 else ""
        return Report(
            Table.of(
                table.rename(columns={"lower": "lower 95%", "upper": "upper 95%"}),
                index="parameter",
            ),
            f"Log-likelihood {number(self.loglik, 7)}; AIC {number(self.aic, 6)}"
            f"{bic}. The limits are Wald's, from the observed information.",
            f"The limits for {' and '.join(crossing)} leave the allowed range, so the normal "
            'approximation is poor there. Prefer conf_int("profile").'
            if crossing
            else None,
        )

    def summary(self) -> Report:
        return Report(Heading(self.name), self.estimates(), self.notes)

    def _in_closed_form(self) -> Report | None:
        """The score equations solved in symbols, by a fit that knows how."""
        return None

    def explain(self) -> Report:
        return Report(
            self.working() if self.working else None,
            self._in_closed_form(),
            Heading("Estimates"),
            "Newton's method moves by the inverse of the information times the score, until the "
            "score is zero. The inverse of the information there is the covariance matrix.",
            self.estimates(),
            self.notes,
        )

    def to_dict(self) -> dict[str, Any]:
        extra = {"se": self.se, "table": self.table, "aic": self.aic, "bic": self.bic}
        return super().to_dict() | to_plain(extra | {"cov": self.cov.to_dict()})
