"""Fitted regressions for counts."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.coding import new_frame
from lifestats.data.formulas import find_column
from lifestats.data.validation import Floats
from lifestats.display.numbers import counted, number
from lifestats.display.report import Heading, Report, Table
from lifestats.display.words import OwnWords
from lifestats.errors import InputError
from lifestats.inference.delta import standard_error
from lifestats.inference.distributions import chi_square_p
from lifestats.inference.hypotheses import explain_likelihood_ratio
from lifestats.inference.intervals import limits
from lifestats.inference.results import Test
from lifestats.inference.theory_scales import likelihood_ratio_statistic
from lifestats.regression.centring import CentredFit
from lifestats.regression.counts import theory
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Derivation

_MOST_ROWS_SHOWN = 12


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CountFit(CentredFit):
    """A Poisson regression. `exposure` is the name of the exposure's column, if it has one."""

    is_mixed: ClassVar[bool] = False

    exposure: str | None = field(default=None, repr=False)

    @property
    def derivation(self) -> Derivation:
        """The steps from the chance of a count to its score and information."""
        return theory.poisson_regression()

    def _arguments(self) -> dict[str, Any]:
        likelihood = self.centred.likelihood
        found = likelihood.arguments(likelihood.pieces[0], self.centred.optimum.estimate)
        return found | {"mu": np.exp(found["eta"])}

    def _weights(self) -> Floats:
        return np.ones(len(self.sample)) if self.sample.weights is None else self.sample.weights

    def _variances(self) -> Floats:
        return self._arguments()["mu"]

    @property
    def fitted(self) -> pd.Series:
        """Each row's expected count."""
        return pd.Series(self._arguments()["mu"], self.sample.frame.index, name="expected")

    def residuals(self, kind: str = "deviance") -> pd.Series:
        """``"deviance"``, ``"pearson"`` or ``"response"`` residuals, weighted as R's are."""
        validation.choice(kind, "kind of residual", ("deviance", "pearson", "response"))
        arguments = self._arguments()
        values = arguments["y"] - arguments["mu"]
        if kind == "pearson":
            values = values * np.sqrt(self._weights() / self._variances())
        elif kind == "deviance":
            each = theory.deviance(self.is_mixed).compiled.unchecked(**arguments)
            values = np.sign(values) * np.sqrt(self._weights() * np.maximum(each, 0))
        return pd.Series(values, self.sample.frame.index, name=kind)

    @property
    def deviance(self) -> float:
        """Twice the log-likelihood by which the fit falls short of matching every count."""
        return float((self.residuals() ** 2).sum())

    @property
    def residual_df(self) -> int:
        """The number of rows less the number of coefficients."""
        return int(np.count_nonzero(self._weights())) - len(self.design.names)

    @property
    def dispersion(self) -> float:
        """Pearson's statistic for each degree of freedom: near 1 if the model's variance holds."""
        if not self.residual_df:
            raise InputError("The model fits every row exactly. Remove a term, or add rows.")
        return float((self.residuals("pearson") ** 2).sum() / self.residual_df)

    def predict(self, rows: Any, *, exposure: Any = None, level: float = 0.95) -> pd.DataFrame:
        """Each new row's expected count, with limits made on the log scale.

        The exposure is read from the column that the fit used. If the rows lack it, or with
        ``exposure=1``, the result is the rate for one unit.
        """
        frame = new_frame(rows)
        if exposure is None:
            exposure = 1.0
            with suppress(InputError):
                exposure = find_column(self.exposure, frame.columns) if self.exposure else 1.0
        if isinstance(exposure, str):
            exposure = frame[find_column(exposure, frame.columns)]
        exposure = np.full(len(frame), exposure) if np.isscalar(exposure) else exposure
        validation.same_length(rows=frame.index, exposure=exposure)
        columns, predictor = self._predictors(frame)
        if (far := np.abs(predictor) > 300).any():
            raise InputError(
                f"New row {far.argmax() + 1} is too far from the data. Check its units."
            )
        spread = self.centred.covariance[: columns.shape[1], : columns.shape[1]]
        value = np.exp(predictor) * validation.numbers(exposure, "exposure", negative=False)
        se = standard_error(value * columns.T, spread)  # An exponential is its own slope.
        lower, upper = limits(value, se, level, "log")
        found = {"estimate": value, "se": se, "lower": lower, "upper": upper}
        return pd.DataFrame(found, frame.index)

    def _tally(self) -> str:
        events = counted(self._weights() @ self.sample.response, "event")
        return f"{counted(len(self.sample), 'row')}, {events}."

    def _adequacy(self) -> Report:
        if not self.residual_df:
            return Report("The model is saturated: it fits every row exactly.")
        dispersion, df = self.dispersion, self.residual_df
        is_over = dispersion > 1.3 and chi_square_p(dispersion * df, df) < 0.01
        return Report(
            f"Deviance {number(self.deviance, 5)} on {counted(df, 'degree')} of freedom; Pearson "
            f"dispersion {number(dispersion, 3)}.",
            "The counts vary more than Poisson counts do, so these intervals may be too narrow. "
            "Try robust=True or negative_binomial."
            if is_over and not (self.is_mixed or self.is_robust)
            else None,
        )

    def estimates(self) -> Report:
        return Report(super().estimates(), self._adequacy())

    def explain(self) -> Report:
        rows = None
        if len(self.sample) <= _MOST_ROWS_SHOWN:
            arguments = self._arguments()
            shown = {name: arguments[name] for name in ("y", "eta", "mu")}
            shown |= {name: compiled(self.derivation[name])(**arguments) for name in "lUI"}
            shown["U"] = shown["U"].round(9)
            if self.sample.weights is not None:
                shown["weight"] = self.sample.weights
            rows = Report(
                "At the estimates, the rows' terms are:",
                Table({OwnWords(name): column for name, column in shown.items()}),
            )
        return Report(
            Heading(self.name),
            self._tally(),
            self.derivation.working(),
            "Newton's method moves the parameters until every score is zero.",
            rows,
            super().explain(),
        )

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"deviance": self.deviance, "residual_df": self.residual_df}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class NegativeBinomialFit(CountFit):
    """A negative binomial regression. Its last parameter is theta."""

    is_mixed: ClassVar[bool] = True

    poisson_loglik: float

    @property
    def derivation(self) -> Derivation:
        return theory.negative_binomial_regression()

    def _variances(self) -> Floats:
        return theory.negative_binomial_variance().compiled(**self._arguments())

    def overdispersion_test(self) -> Test:
        """The likelihood-ratio test of the Poisson model, which is at the edge of this one."""
        gain = likelihood_ratio_statistic().compiled(l_1=self.loglik, l_0=self.poisson_loglik)
        statistic = max(float(gain), 0.0)
        models = pd.Index(["Poisson", "negative binomial"], name="model")
        return Test(
            statistic,
            1,
            chi_square_p(statistic, 1) / 2,
            pd.DataFrame({"loglik": [self.poisson_loglik, self.loglik]}, models),
            "Likelihood-ratio test of overdispersion",
            "the counts are Poisson",
            notes=(OwnWords("The variance 1/theta cannot be below 0, so p has been halved."),),
            working=partial(explain_likelihood_ratio, self.loglik, self.poisson_loglik),
        )

    def interpretation(self) -> Report:
        spread = 1 / math.sqrt(self.params.iloc[-1])
        return Report(
            super().interpretation(),
            OwnWords(
                "Rates also differ between subjects with the same covariates, with a standard "
                f"deviation 1/sqrt(theta) = {number(spread, 3)} times their mean. Against the "
                f"Poisson model: {self.overdispersion_test().sentence()}"
            ),
        )
