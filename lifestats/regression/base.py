"""What every regression fit shares: ratios, their meaning, and tests of whole terms."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data.design import Design
from lifestats.data.options import checks_types
from lifestats.data.sample import Sample
from lifestats.data.validation import choice
from lifestats.display.numbers import number
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import to_plain
from lifestats.errors import InputError
from lifestats.inference.distributions import two_sided_p
from lifestats.inference.fit import Fit
from lifestats.inference.newton import invert
from lifestats.inference.results import Estimate, Test
from lifestats.regression import adjustment, contrasts, forest, sentences

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RegressionFit(Fit):
    """A fit whose first parameters are the coefficients of `design`, in the columns' own units.

    The exponential of each is a ratio of the `measure`: ``"hazard"``, ``"time"``, ``"rate"``,
    ``"odds"`` or the like. With `is_robust`, `cov` is a sandwich estimate.
    """

    sample: Sample = field(repr=False)
    design: Design = field(repr=False)
    measure: str = "hazard"
    is_robust: bool = False

    @property
    def effects(self) -> list[str]:
        """The names of the covariates' coefficients: no intercept, and nothing of the baseline."""
        return list(self.design.names[self.design.coding.has_intercept :])

    @property
    def terms(self) -> dict[str, list[str]]:
        """The names of each term's coefficients."""
        names = self.design.names
        return {term: [names[i] for i in places] for term, places in self.design.terms.items()}

    @property
    def p_values(self) -> pd.Series:
        """The two-sided Wald p-value of each effect."""
        return two_sided_p(self.params[self.effects] / self.se[self.effects]).rename("p_value")

    def ratios(self, method: str = "wald", *, level: float = 0.95) -> pd.DataFrame:
        """Each effect's coefficient, standard error, ratio, limits for the ratio, and p-value."""
        effects = self.effects
        limits = self.conf_int(method, level=level, parameters=effects)
        with np.errstate(over="ignore"):
            columns = {
                "coefficient": self.params[effects],
                "se": self.se[effects],
                "ratio": np.exp(self.params[effects]),
                "lower": np.exp(limits["lower"]),
                "upper": np.exp(limits["upper"]),
                "p_value": self.p_values,
            }
        return pd.DataFrame(columns).rename_axis("term")

    @checks_types
    def ratio(
        self,
        variable: str,
        value: Any = None,
        reference: Any = None,
        *,
        units: float | None = None,
        at: Any = None,
        level: float = 0.95,
    ) -> Estimate:
        """The ratio for some `units` of a covariate, or for one `value` against a `reference`.

        ``ratio("age", units=10)``, ``ratio("stage", 3, 2)``. Under an interaction, `at` gives the
        other covariate's value: ``ratio("age", at={"sex": "male"})``.
        """
        if value is None and reference is None:
            return contrasts.per_units(self, variable, 1 if units is None else units, at, level)
        if value is None or reference is None or units is not None:
            raise InputError(
                'Give either two values, as in ratio("stage", 3, 2), or a step, as in '
                'ratio("age", units=10).'
            )
        return self.contrast({variable: value}, {variable: reference}, at=at, level=level)

    def contrast(self, first: Any, second: Any, *, at: Any = None, level: float = 0.95) -> Estimate:
        """The ratio between two subjects, each a mapping of the covariates that tell them apart."""
        return contrasts.contrast(self, first, second, at, level)

    def level_ratios(
        self, variable: str, *, reference: Any = None, at: Any = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Every level of a factor against the average level, as in effect coding.

        With `reference` they are against that level, whichever coding the model was fitted with.
        """
        return contrasts.level_ratios(self, variable, reference, at, level)

    @checks_types
    def confounding(self, adjusted: "RegressionFit", name: str) -> "adjustment.Confounding":
        """How the coefficient `name` changes in `adjusted`, a fit with more covariates."""
        return adjustment.confounding(self, adjusted, name)

    @checks_types
    def test(self, null: Any = None, method: str | None = None) -> Test:
        """Test values for some parameters; by default, that every effect is zero.

        A term's name stands for all its coefficients. See `Fit.test`.
        """
        found = super().test(null, method)
        if not self.is_robust or method in (None, "wald"):
            return found
        note = "This test takes the rows as independent. Wald's uses the robust variance."
        return replace(found, notes=(*found.notes, note))

    def default_null(self) -> Any:
        return self.effects

    def names_within(self, name: str) -> list[str]:
        terms = self.terms
        return terms.get(name) or terms.get(f"C({name})") or [name]

    def test_terms(self, method: str | None = None) -> pd.DataFrame:
        """A test of each whole term, with all the others kept in the model.

        By default it is the likelihood-ratio test, or Wald's where the variance is robust.
        """
        tests = {term: self.test(names, method) for term, names in self.terms.items()}
        rows = [(each.statistic, each.df, each.p_value) for each in tests.values()]
        return pd.DataFrame(rows, pd.Index(tests, name="term"), ["statistic", "df", "p_value"])

    def default_test(self) -> str:
        return "wald" if self.is_robust else "likelihood-ratio"

    def variance_inflation(self, basis: str = "design") -> pd.Series:
        """How many times larger each coefficient's variance is for its overlap with the others.

        On the ``"design"`` this is 1/(1 - R^2), where R^2 is from the column's regression on the
        rest. ``"covariance"`` takes the correlations from the fit's covariance matrix instead.
        """
        if not self.effects:
            raise InputError("The model has no covariates. Put some after the ~ of its formula.")
        if choice(basis, "basis", ("design", "covariance")) == "design":
            columns = self.design.matrix[:, self.design.coding.has_intercept :]
            spread = np.atleast_2d(np.cov(columns.T, aweights=self.sample.weights, ddof=0))
        else:
            spread = self.cov.loc[self.effects, self.effects].to_numpy()
        factors = np.diag(invert(spread)) * np.diag(spread)
        return pd.Series(factors, self.effects, name="variance_inflation")

    def plot_forest(
        self, ax: "Axes | None" = None, *, method: str = "wald", level: float = 0.95
    ) -> "Axes":
        """Each ratio with its interval, on a log scale."""
        return forest.plot_ratios(self.ratios(method, level=level), self.measure, level, ax)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The forest plot of the ratios."""
        return self.plot_forest(ax)

    def reported_ratios(self) -> pd.DataFrame:
        """The ratios as `summary` and `explain` give them."""
        return self.ratios()

    def ratio_table(self) -> Table | None:
        """The table of effects."""
        ratios = self.reported_ratios()
        columns = {
            "term": ratios.index,
            "coef": ratios["coefficient"],
            "robust se" if self.is_robust else "se": ratios["se"],
            f"{self.measure} ratio": ratios["ratio"],
            "95% interval": [
                f"{number(low)} to {number(high)}"
                for low, high in zip(ratios["lower"], ratios["upper"], strict=True)
            ],
            "p": ["<0.0001" if p < 1e-4 else number(p, 2) for p in ratios["p_value"]],
        }
        return Table(columns, longest=None) if len(ratios) else None

    def estimates(self) -> Report:
        others = self.table.drop(self.effects)[["estimate", "se"]]
        return Report(
            self.ratio_table(),
            Table.of(others, index="parameter") if len(others) else None,
            self._goodness(),
        )

    def _goodness(self) -> str:
        return f"Log-likelihood {number(self.loglik, 7)}; AIC {number(self.aic, 6)}."

    def interpretation(self) -> Report:
        """A sentence on what each coefficient means."""
        return sentences.interpret(self.design.coding, self.reported_ratios(), self.measure)

    def explain(self) -> Report:
        return Report(
            self.working() if self.working else None,
            Heading("Estimates"),
            self.estimates(),
            Report(Heading("What they mean"), self.interpretation()) if self.effects else None,
            self.notes,
        )

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"ratios": to_plain(self.reported_ratios())}
