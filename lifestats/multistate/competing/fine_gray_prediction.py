"""The incidence that a Fine-Gray model predicts, with its robust standard error."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from lifestats.data.risk_sets import RiskSets
from lifestats.data.ties import count_up_to, rank_times
from lifestats.data.validation import Floats
from lifestats.display.numbers import as_given, percent
from lifestats.display.report import Equation, Report, Table
from lifestats.inference.curve import VALUES
from lifestats.multistate.causes import describe
from lifestats.multistate.competing.curves import IncidenceCurve, with_limits
from lifestats.multistate.competing.fine_gray_variance import Influences
from lifestats.multistate.competing.predictions import NO_EVENTS, PredictedIncidence, compared
from lifestats.multistate.competing.theory_subdistribution import subdistribution_incidence
from lifestats.regression.cox.theory import hazard_step
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Label


@dataclass(frozen=True, eq=False)
class CumulativeBaseline:
    """By slot: the reference subject's cumulative hazard, its slopes in beta, its variance were
    beta known, and its covariance with the estimate of beta. A last row of zeros is for any time
    before a stratum's first.
    """

    risk: RiskSets
    hazard: Floats
    slopes: Floats
    variance: Floats
    covariance: Floats

    @classmethod
    def of(cls, influences: Influences, naive_cov: Floats) -> Self:
        risk, state = influences.risk, influences.state
        totals = map(risk.accumulate, (state.hazard, state.sums.hazard_slopes()[0]))
        spreads = influences.baseline(influences.scores @ naive_cov)
        return cls(risk, *(np.concatenate([each, 0 * each[:1]]) for each in (*totals, *spreads)))

    def slots(self, strata: Any, times: Floats) -> Any:
        """For each of `strata` (rows), the slot that is in force at each time (columns)."""
        distinct, ranks = rank_times(self.risk.time)
        keys, opening = self.risk.stratum * distinct.size + ranks, strata[:, None] * distinct.size
        found = np.searchsorted(keys, opening + count_up_to(distinct, times)) - 1
        return np.where(found < np.searchsorted(keys, opening), -1, found)


@dataclass(frozen=True, repr=False, eq=False)
class FineGrayPredictions(PredictedIncidence):
    """One cause's curve for each row."""

    cause: Any
    baseline: CumulativeBaseline

    def _values(self, eta: Floats, x: Floats, slots: Any) -> pd.DataFrame:
        """A curve's table in these slots, each for its own subject or all for one."""
        baseline, step = self.baseline, hazard_step()
        scaled, total = compiled(step["step"]).unchecked, baseline.hazard[slots]
        gradient = step.compiled.unchecked(
            eta=eta[:, None], h=total[:, None], h_beta=baseline.slopes[slots], x=x
        )
        shared = scaled(eta=eta[:, None], h=baseline.covariance[slots])
        spread = compiled(step["V"]).unchecked(eta=eta, v=baseline.variance[slots])
        spread += np.einsum(
            "ij,ij->i", 2 * shared + gradient @ self.rows.fit.cov.to_numpy(), gradient
        )
        given, derivation = (
            {"H": scaled(eta=eta, h=total), "V": spread},
            subdistribution_incidence(),
        )
        estimate, variance = (compiled(derivation[k]).unchecked(**given) for k in ("F", "Var"))
        columns = {"time": baseline.risk.time[slots], "cumulative_hazard": given["H"]}
        return with_limits(columns, estimate, variance, self.rows.level, self.interval)

    def _one(self, row: int) -> IncidenceCurve:
        risk = self.baseline.risk
        first, stop = np.searchsorted(risk.stratum, self.rows.strata[row] + np.arange(2))
        slots = first + np.flatnonzero(risk.events[first:stop])
        return IncidenceCurve(
            table=self._values(*compared(self.rows, [row]), slots),
            name=f"Predicted incidence of {describe(self.cause)}, {self.rows.label(row)}",
            working=_explain,
            **self._setting(row),
        )

    def _all_at(self, times: Floats) -> pd.DataFrame:
        eta, x = (np.repeat(each, times.size, axis=0) for each in compared(self.rows, slice(None)))
        values = self._values(eta, x, self.baseline.slots(self.rows.strata, times).ravel())
        return values[list(VALUES)]


def _explain(curve: IncidenceCurve) -> Report:
    if curve.table.empty:
        return Report(NO_EVENTS)
    derivation, row = subdistribution_incidence(), curve.table.iloc[len(curve.table) // 2]
    incidence = derivation.up_to("F").substituted(H=row["cumulative_hazard"])
    return Report(
        derivation.working(),
        "V, the variance of H, is the sum of the subjects' squared influences on it: through the "
        "baseline, the weights and the coefficients.",
        Table.of(curve.table),
        f"At time {as_given(row['time'])}:",
        Equation(Label("F"), incidence, row["estimate"]),
        f"So {percent(row['estimate'])} of such subjects have the event by then, with limits "
        f"{percent(row['lower'])} and {percent(row['upper'])}.",
    )
