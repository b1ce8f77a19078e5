"""What every fit of a partial likelihood can do, whatever the form of its relative risk."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
import sympy

from lifestats.data import validation
from lifestats.data.coding import new_frame
from lifestats.data.design import Design
from lifestats.data.groups import Groups
from lifestats.data.options import checks_types
from lifestats.data.sample import Sample
from lifestats.data.validation import Flags, Floats, choice
from lifestats.display.numbers import counted, number
from lifestats.display.report import Heading, Report, Table
from lifestats.errors import InputError
from lifestats.inference.fit import Fit
from lifestats.inference.hypotheses import METHODS, read_null
from lifestats.inference.results import Test
from lifestats.regression.cox import baseline_curves, comparisons, prediction, theory
from lifestats.regression.cox.firth import Penalised
from lifestats.regression.cox.inspection import Inspection
from lifestats.regression.cox.partial import PartialLikelihood, State
from lifestats.regression.cox.sums import Positions
from lifestats.regression.diagnostics.methods import Checkable
from lifestats.symbolic.notation import exact, real

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifestats.inference.likelihood import Likelihood


def read_coefficients(given: Any, names: Sequence[str], default: Floats) -> Floats:
    """One number for all, a list in order, or a mapping by name with `default` for the rest."""
    if isinstance(given, Mapping | pd.Series):
        values = default.copy()
        for name, value in given.items():
            place = names.index(choice(name, "coefficient", names))
            values[place] = validation.scalar(value, f"value of {name}")
        return values
    values = validation.numbers(
        [given] * len(names) if np.isscalar(given) else given, "coefficient"
    )
    if len(values) != len(names):
        raise InputError(
            f"Got {counted(len(values), 'value')} for {counted(len(names), 'coefficient')}. "
            f"Give one for each of: {', '.join(names)}."
        )
    return values.copy()


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CoxModel(Checkable, Fit):
    """A fit with an unspecified baseline hazard. `observations`, the BIC's n, counts events.

    `naive_cov` is the inverse of the information, which is also `cov` unless `is_robust`.
    """

    varies_with_time: ClassVar[bool] = False

    ties: str
    firth: bool = False
    is_robust: bool = False
    sample: Sample = field(repr=False)
    design: Design = field(repr=False)
    strata: Groups | None = field(repr=False)
    clusters: Positions | None = field(repr=False)
    source: Positions | None = field(repr=False)
    naive_cov: pd.DataFrame = field(repr=False)
    likelihood: PartialLikelihood = field(repr=False)

    @classmethod
    def maximising(
        cls,
        likelihood: PartialLikelihood,
        names: Sequence[str],
        sample: Sample,
        *,
        firth: bool = False,
        robust: bool | None = None,
        start: Any = None,
        source: Positions | None = None,
        notes: Sequence[str] = (),
        **rest: Any,
    ) -> Self:
        """Fit a likelihood. If the sample's rows were split, `source` gives each piece's row."""
        groups, said = sample.special_groups("cluster"), [*sample.notes, *notes]
        clusters = None if groups is None else groups.codes
        if source is not None:
            clusters = source if clusters is None else clusters[source]
        if robust is None:
            is_fractional = sample.weights is not None and bool(np.any(sample.weights % 1))
            robust = groups is not None or is_fractional
        if robust and names:
            said.append(_robust_note(groups, len(sample), len(names)))
        first = None if start is None else read_coefficients(start, names, np.zeros(len(names)))
        objective: Any = Penalised(likelihood, names) if firth and names else likelihood
        optimum = objective.maximise(names, first)
        if first is not None and not np.array_equal(optimum.path[0][0], first):
            said.append("Newton's method made no headway from the start given, so began at zero.")
        index, covariance = pd.Index(names, dtype=object), optimum.covariance
        if robust:
            covariance = likelihood.at(optimum.estimate).robust_covariance(covariance, clusters)
        return cls.from_optimum(
            optimum,
            objective,
            names,
            name="Cox model" + " with Firth's penalty" * firth,
            cov=pd.DataFrame(covariance, index, index),
            naive_cov=pd.DataFrame(optimum.covariance, index, index),
            observations=float(likelihood.risk.events.sum()),
            dropped=sample.dropped,
            notes=tuple(said),
            ties=likelihood.ties,
            firth=firth,
            is_robust=bool(robust),
            sample=sample,
            clusters=clusters,
            source=source,
            likelihood=likelihood,
            **rest,
        )

    @cached_property
    def state(self) -> State:
        """The partial likelihood's pieces at the estimate."""
        return self.likelihood.at(self.params.to_numpy())

    @cached_property
    def null_loglik(self) -> float:
        """The log-likelihood with every coefficient at zero."""
        return float(self.objective(np.zeros(len(self.params))).loglik)

    def at(self, beta: Any) -> Inspection:
        """The log-likelihood, score, information and risk sets at any coefficients.

        `beta` is a number, a list, or a mapping; those that it leaves out keep their estimates.
        """
        return Inspection.of(self, read_coefficients(beta, self.names, self.params.to_numpy()))

    def symbols(self) -> list[sympy.Symbol]:
        """The coefficients' symbols: beta, or beta_1, beta_2 and so on."""
        count = len(self.params)
        return [theory.beta] if count == 1 else [real(f"beta_{i + 1}") for i in range(count)]

    def risk_in_symbols(self, covariates: Floats) -> sympy.Expr:
        """The relative risk of one row of the likelihood's covariates."""
        terms = (b * exact(x) for b, x in zip(self.symbols(), covariates, strict=True))
        return theory.relative_risk().result.subs(theory.eta, sympy.Add(*terms))

    def written_out(self) -> "Likelihood":
        """On small data, the log partial likelihood in symbols, with its score and information."""
        from lifestats.regression.cox.written import written_out

        return written_out(self)

    def default_null(self) -> Any:
        if not self.names:
            raise InputError("The model has no covariates to test. Put some after the ~.")
        return self.names

    def default_test(self) -> str:
        return "wald" if self.is_robust else "likelihood-ratio"

    @checks_types
    def test(self, null: Any = None, method: str | None = None) -> Test:
        """Test values for some coefficients; by default, that all are zero.

        With a robust variance, the Wald and score tests use it. The likelihood ratio cannot.
        """
        if self.is_robust and method == "score":
            return comparisons.robust_score_test(self, read_null(self, null))
        found = super().test(null, method)
        if self.is_robust and method in ("likelihood-ratio", "lr") and not found.notes:
            note = "This test takes the rows as independent. Prefer the Wald or the score test."
            return replace(found, notes=(note,))
        return found

    def tests(self) -> pd.DataFrame:
        """The likelihood-ratio, Wald and score tests that every coefficient is zero."""
        found = [self.test(None, method) for method in METHODS]
        rows = [(each.statistic, each.df, each.p_value) for each in found]
        return pd.DataFrame(rows, pd.Index(METHODS, name="test"), ["statistic", "df", "p_value"])

    def plot_likelihood(self, parameter: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """One coefficient's log-likelihood, marked with what each of the three tests measures."""
        from lifestats.regression.cox.plots import plot_likelihood

        parameter = self.default_null()[0] if parameter is None else parameter
        return plot_likelihood(self, choice(parameter, "coefficient", self.names), ax)

    def columns_at(self, columns: Floats, times: Floats) -> Floats:
        """The likelihood's covariates for rows of the design's columns, each at its time."""
        return columns

    def _effects_change(self, times: Floats) -> Flags:
        """Whether any effect differs between each of these times and the next."""
        return np.zeros(times.size - 1, dtype=bool)

    def _scores(self, columns: Floats, time: float | None) -> Floats:
        """The log relative risk of rows of the design's columns, with no offset."""
        return self._linear(columns, self.params)

    @staticmethod
    def _linear(columns: Floats, coefficients: pd.Series) -> Floats:
        # A matrix product may round equal rows differently, and so break their tie.
        pairs = zip(columns.T, coefficients, strict=True)
        return sum((column * value for column, value in pairs), np.zeros(len(columns)))

    @checks_types
    def risk_score(
        self, rows: Any = None, *, centred: bool = False, time: float | None = None
    ) -> pd.Series:
        """Each row's log relative risk: its linear predictor, with any offset.

        Without `rows` it has the index of the data given to the fit, and is missing where a row
        was left out. With `centred` it is measured from the columns' means, as `baseline` can be.
        Effects that change need a `time`.

        >>> import lifestats as ls
        >>> fit = ls.cox("Surv(time) ~ x", {"time": [1, 2, 3], "x": [1, 0, 1]})
        >>> fit.risk_score({"x": [1, 2]}).round(4).tolist()
        [-0.3466, -0.6931]
        """
        from lifestats.regression.diagnostics.subjects import in_input_order

        design, frame = self.design, self.sample.frame if rows is None else new_frame(rows)
        time = None if time is None else validation.scalar(time, "time")
        means, mean_offset = baseline_curves.means_of(self)
        with np.errstate(all="ignore"):
            scores, offset = self._scores(design.code(frame), time), design.offset_for(frame)
            if centred:
                scores = scores - self._scores(means[None], time)
            if offset is not None:
                scores = scores + offset - mean_offset * centred
        cause, remedy = (
            "the relative risk is not positive, or is too extreme",
            "Keep nearer the data.",
        )
        validation.Rows.of(frame).refuse(~np.isfinite(scores), cause, remedy)
        if rows is None:
            return in_input_order(self.sample, scores[:, None], ["risk_score"])["risk_score"]
        return pd.Series(scores, frame.index, name="risk_score")

    @checks_types
    def baseline(
        self, *, centred: bool = False, method: str | None = None, level: float = 0.95
    ) -> Any:
        """The cumulative hazard where every column is zero; with strata, a curve for each.

        With `centred` it is at the columns' means. `method` is ``"efron"``, ``"breslow"`` or
        ``"discrete"`` (maximum likelihood); by default it follows the fit's ties.
        """
        return baseline_curves.baseline(self, centred, method, level)

    def predict(
        self,
        rows: Any = None,
        *,
        interval: str = "log-log",
        level: float = 0.95,
        method: str | None = None,
    ) -> prediction.Predictions:
        """A survival curve for each new row, or for each row of the data if none is given."""
        return prediction.Predictions.of(self, rows, interval, level, method)

    def predict_path(self, rows: Any, changes: Any, **options: Any) -> prediction.PredictedSurvival:
        """One subject's survival as their covariates change: the next row holds after each of
        the times in `changes`. It takes the options of `predict`.
        """
        return self.predict(rows, **options).along(changes)

    def description(self) -> str:
        """The data and the method in a sentence."""
        events, rows = counted(self.observations, "event"), counted(len(self.sample), "row")
        strata = ""
        if self.strata is not None:
            count = counted(len(self.strata), "stratum", "strata")
            strata = f", in {count} of {' and '.join(self.strata.variables)}"
        rule = {"efron": "Efron's rule", "breslow": "Breslow's rule"}.get(
            self.ties, f"the {self.ties} likelihood"
        )
        ties = f"Ties are handled by {rule}." if self.likelihood.has_ties else "No events are tied."
        return f"{events} among {rows}{strata}. {ties}"

    def coefficient_table(self) -> Table:
        """Each coefficient with its standard error and interval."""
        bounds = self.conf_int("profile" if self.firth and not self.is_robust else "wald")
        error = "robust se" if self.is_robust else "se"
        columns = {"term": self.names, "coef": self.params, error: self.se}
        return Table(columns | {f"{side} 95%": bounds[side] for side in bounds}, longest=None)

    def findings(self) -> Report:
        """The log-likelihood, and the test that all the coefficients are zero."""
        kind = "Penalised log" if self.firth else "Log"
        height = f"{kind} partial likelihood {number(self.loglik, 7)}"
        if not self.names:
            return Report(f"{height}.")
        if not np.isfinite(self.null_loglik):
            return Report(f"{height}; AIC {number(self.aic, 6)}.")
        return Report(
            f"{height}, against {number(self.null_loglik, 7)} with every coefficient zero; "
            f"AIC {number(self.aic, 6)}.",
            f"{METHODS[self.default_test()]} test: {self.test().sentence()}",
            "The coefficients' intervals and tests come from the profile of the penalised "
            "likelihood."
            if self.firth and not self.is_robust
            else None,
        )

    @abstractmethod
    def interpretation(self) -> Report:
        """What the estimates mean, in words."""

    def summary(self) -> Report:
        return Report(Heading(self.name), self.description(), self.estimates(), self.notes)

    def explain(self) -> Report:
        from lifestats.regression.cox.explanation import explain

        return explain(self)


def _robust_note(groups: Groups | None, rows: int, coefficients: int) -> str:
    count = rows if groups is None else len(groups)
    if count <= coefficients:
        raise InputError(
            f"The robust variance needs more clusters than coefficients, and has "
            f"{counted(count, 'cluster')} for {coefficients}. Use strata(...) for so few groups."
        )
    if groups is None:
        return "The standard errors are robust (sandwich) ones, with each row independent."
    few = " With so few clusters they tend to be too small." * (count < 20)
    return (
        f"The standard errors are robust (sandwich) ones, from {counted(count, 'cluster')} of "
        f"{' and '.join(groups.variables)}.{few}"
    )
