"""A survival curve, and what is read off it."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from lifestats.data.validation import Floats
from lifestats.display.numbers import number
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.inference.curve import Curve
from lifestats.inference.intervals import limits
from lifestats.inference.results import Estimate
from lifestats.nonparametric import means, quantiles, theory_summaries
from lifestats.symbolic.derivation import Label

INTERVALS = ("log-log", "log", "plain")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SurvivalCurve(Curve):
    """A curve that falls from 1.

    A subclass that knows how its heights covary gives its restricted mean a standard error by
    overriding `_variance_of_sum`.
    """

    initial: ClassVar[float] = 1.0
    quantity: ClassVar[str] = "Survival probability"

    @property
    def median(self) -> Estimate:
        """The first time at which the curve is at or below one half."""
        return self.quantile(0.5)

    def quantile(
        self, p: float, *, rule: str = "first", method: str = "band", window: float | None = None
    ) -> Estimate:
        """The time by which a share `p` have had the event, with limits from inverting the band.

        Where the curve is flat at 1 - p, ``rule="midpoint"`` takes the middle of the flat, as R
        does. The standard error is the curve's own over its slope between the neighbouring event
        times or, given a `window` such as 0.05, between heights that far above and below 1 - p.
        ``method="slope"`` makes the limits from that standard error.
        """
        return quantiles.quantile(self, p, rule, method, window)

    @property
    def mean(self) -> Estimate:
        """The whole area under the curve. It is out of reach unless the curve falls to zero."""
        return means.mean(self)

    def restricted_mean(self, horizon: float) -> Estimate:
        """The mean time lived before `horizon`: the area under the curve up to there."""
        return means.restricted_mean(self, horizon)

    def summary(self) -> Report:
        return Report(super().summary(), self.median.summary())

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"median": self.median.to_dict()}

    def _crossing(self, heights: Floats, height: float, rule: str) -> float:
        times = self.table["time"].to_numpy()
        return quantiles.step_crossing(times, heights, height, rule, self.end)

    def _widths(self, horizon: float) -> tuple[float, Floats]:
        """The area to `horizon` is the first of these, plus the second times the heights."""
        edges = np.minimum(np.r_[self.table["time"], horizon], horizon)
        return float(edges[0]), np.diff(edges)

    def _variance_of_sum(self, coefficients: Floats) -> float:
        """The variance of the sum of the table's estimates, each times its coefficient."""
        return math.nan

    def _explain_variance(self, coefficients: Floats) -> Report | None:
        variance = self._variance_of_sum(coefficients)
        if math.isnan(variance):
            return None
        return Report(
            "The area is linear in the heights, so its variance follows from their covariances: "
            f"it is {number(variance)}."
        )

    def _quantile_notes(self, value: float) -> tuple[str, ...]:
        return ()

    def _area_notes(self, horizon: float) -> tuple[str, ...]:
        return ()


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ProductCurve(SurvivalCurve):
    """A product of uncorrelated factors; `terms` holds the variance of each factor's logarithm."""

    terms: Floats = field(repr=False)

    def _shares(self, coefficients: Floats) -> tuple[Floats, Floats]:
        later = np.cumsum((coefficients * self.table["estimate"].to_numpy())[::-1])[::-1]
        return later, theory_summaries.area_term().compiled(A=np.abs(later), g=self.terms)

    def _variance_of_sum(self, coefficients: Floats) -> float:
        return float(self._shares(coefficients)[1].sum())

    def _explain_variance(self, coefficients: Floats) -> Report:
        later, shares = self._shares(coefficients)
        columns = {"time": self.table["time"], "area after A": later, "g": self.terms}
        return Report(
            Heading("The variance of the area"),
            theory_summaries.area_term().working(),
            Table({k: np.asarray(v)[later > 0] for k, v in (columns | {"share": shares}).items()}),
            Equation(Label("Var"), float(shares.sum())),
            Equation(Label("se"), math.sqrt(shares.sum())),
        )


def with_band(
    columns: dict[str, Any], survival: Floats, se: Floats, level: float, interval: str
) -> pd.DataFrame:
    """A survival curve's table: the columns, then the estimate with its error and limits."""
    inside = (survival > 0) & (survival < 1)
    lower, upper = limits(survival, se if inside.all() else se * inside, level, interval)
    band = {"lower": lower.clip(0, 1, out=lower), "upper": upper.clip(0, 1, out=upper)}
    return pd.DataFrame(columns | {"estimate": survival, "se": se} | band, copy=False)
