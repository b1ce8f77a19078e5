"""A partial likelihood laid open at any value of its coefficients."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from lifestats.data.validation import Floats
from lifestats.display.numbers import number
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result
from lifestats.display.words import OwnWords
from lifestats.errors import InputError

if TYPE_CHECKING:
    from lifestats.regression.cox.model import CoxModel


@dataclass(frozen=True, repr=False, eq=False)
class Inspection(Result):
    """The unpenalised log partial likelihood at `beta`, with its score and information.

    `table` has a row for each event time: the numbers at risk and of events, and the mean of each
    column over the risk set, weighted by relative risk.
    """

    beta: pd.Series
    loglik: float
    score: pd.Series
    information: pd.DataFrame
    table: pd.DataFrame

    @classmethod
    def of(cls, fit: "CoxModel", beta: Floats) -> Self:
        index, risk, here = fit.params.index, fit.likelihood.risk, fit.likelihood(beta)
        if not here.is_finite():
            raise InputError(
                "At these coefficients a relative risk is not positive, or is too extreme to work "
                "with. Try values nearer the estimates."
            )
        slots = np.flatnonzero(risk.events)
        columns = {"time": risk.time[slots], "at_risk": risk.at_risk[slots]}
        if fit.strata is not None:
            labels = pd.Series([str(each) for each in fit.strata.labels])
            columns = {"stratum": labels.to_numpy()[risk.stratum[slots]], **columns}
        means = fit.likelihood.at(beta).means[slots]
        columns["events"] = risk.events[slots]
        columns |= {f"mean {name}": each for name, each in zip(index, means.T, strict=True)}
        return cls(
            pd.Series(beta, index, name="beta"),
            float(here.loglik),
            pd.Series(here.score, index, name="score"),
            pd.DataFrame(here.information, index, index),
            pd.DataFrame(columns),
        )

    def derivatives(self) -> Table:
        """The coefficients, the score and the information side by side."""
        # At the maximum the score is rounding error, whose digits mean nothing.
        is_zero = np.abs(self.score) < 1e-7 * np.sqrt(np.abs(np.diag(self.information)))
        names = self.beta.index
        columns = {
            "term": names,
            OwnWords("beta"): self.beta,
            "score U": self.score.mask(is_zero, 0.0),
        }
        if len(names) > 4:
            return Table(columns | {"diagonal of I": np.diag(self.information)})
        headings = (
            ["information I"]
            if len(names) == 1
            else [OwnWords(f"I_{i + 1}") for i in range(len(names))]
        )
        return Table(columns | dict(zip(headings, self.information.to_numpy().T, strict=True)))

    def summary(self) -> Report:
        return Report(
            Heading("The partial likelihood at given coefficients"),
            f"Log partial likelihood {number(self.loglik, 7)}.",
            self.derivatives() if len(self.beta) else None,
        )

    def explain(self) -> Report:
        return Report(
            self.summary(),
            "Each event adds to the score its own covariates less its risk set's mean, in which "
            "subjects count in proportion to their relative risks:",
            Table.of(self.table),
        )
