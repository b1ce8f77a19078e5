"""The curves that a Cox model gives: its baseline hazard, and a subject's survival."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import sympy

from lifestats.data.ties import count_up_to
from lifestats.data.validation import Floats, scalar
from lifestats.display.expressions import Substituted
from lifestats.display.numbers import as_given
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.errors import InputError
from lifestats.inference.curve import Curve
from lifestats.inference.intervals import explain_limits, limits
from lifestats.inference.results import Estimate
from lifestats.nonparametric import theory_summaries
from lifestats.nonparametric.survival_curve import SurvivalCurve
from lifestats.regression.cox import theory
from lifestats.symbolic.derivation import Label


def within_follow_up(horizon: Any, end: float) -> float:
    """A horizon, checked against the last time at which anyone was seen."""
    horizon = scalar(horizon, "horizon")
    if horizon > end:
        raise InputError(
            f"Follow-up ends at {as_given(end)}, so the data say nothing of the risk by "
            f"{as_given(horizon)}. Choose an earlier horizon, or fit a parametric model."
        )
    return horizon


def variance_along(slopes: Floats, covariance: Floats) -> Any:
    """The variance of linear functions of beta, one for each row of `slopes`."""
    return np.maximum(np.einsum("...j,...j->...", slopes @ covariance, slopes), 0.0)


def ratio_table(
    logs: Floats, slopes: Floats, covariance: Any, level: float, index: Any
) -> pd.DataFrame:
    """Ratios with their limits, from their logs and the slopes of those in beta."""
    with np.errstate(all="ignore"):
        se = np.sqrt(variance_along(slopes, np.asarray(covariance)))
    if not np.isfinite(logs + se).all():
        raise InputError("The ratio is too extreme to work with. Keep nearer the data.")
    exponential = theory.relative_risk().compiled.unchecked
    ratio, lower, upper = exponential(eta=[logs, *limits(logs, se, level)])
    return pd.DataFrame({"ratio": ratio, "se": se, "lower": lower, "upper": upper}, index)


def explain_steps(method: str) -> Report:
    """Where the baseline's steps come from."""
    if method == "discrete":
        return Report(
            theory.discrete_baseline().working(),
            "With ties, the events' scores are added and the root is found numerically. The "
            "standard errors are those of Breslow's steps.",
        )
    step = theory.denominator_slopes(1, True)[1]
    return Report(
        theory.profile_likelihood().up_to("h_hat").working(),
        Report(
            "Under Efron's rule, each of the tied events adds its weight m over its own "
            "denominator, from which a share f of their risk D has gone:",
            Equation(Label("h"), step),
        )
        if method == "efron"
        else None,
    )


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BaselineHazard(Curve):
    """The baseline cumulative hazard. Its standard errors allow for the estimate of beta."""

    quantity: ClassVar[str] = "Cumulative hazard"
    method: str

    def explain(self) -> Report:
        return Report(
            Heading(self.name),
            explain_steps(self.method),
            "The cumulative hazard adds up these steps. Its interval is made on the log scale.",
            Table.of(self.table),
            self.notes,
        )


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PredictedSurvival(SurvivalCurve):
    """One subject's predicted survival. `parts` holds H and the two parts of its variance."""

    interval: str
    method: str
    parts: pd.DataFrame = field(repr=False)
    slopes: Floats = field(repr=False)
    covariance: Floats = field(repr=False)

    def _variance_of_sum(self, coefficients: Floats) -> float:
        # The baseline's steps are uncorrelated with each other and with the estimate of beta.
        heights = coefficients * self.table["estimate"].to_numpy()
        later, steps = np.cumsum(heights[::-1])[::-1], np.diff(self.parts["V_0"], prepend=0.0)
        own = theory_summaries.area_term().compiled(A=np.abs(later), g=steps).sum()
        return float(own + variance_along(heights @ self.slopes, self.covariance))

    def risk_by(self, horizon: float) -> Estimate:
        """The probability of the event by `horizon`, with its interval."""
        horizon = within_follow_up(horizon, self.end)
        row = self.at(horizon).iloc[0]
        return Estimate(
            1 - row["estimate"],
            row["se"],
            1 - row["upper"],
            1 - row["lower"],
            f"Risk by time {as_given(horizon)}",
            self.level,
            method=f"{self.interval} scale",
            working=partial(
                self._worked, horizon, "Subtract these from 1 to get the risk and its limits."
            ),
        )

    def _worked(self, time: float, ending: str | None = None) -> Report:
        place = count_up_to(self.table["time"].to_numpy(), time) - 1
        if place < 0:
            return Report("No event has been seen by this time, so the curve is still at 1.")
        steps, row = theory.predicted_survival(), self.table.iloc[place]
        values, error = self.parts.iloc[place].to_dict(), sympy.sqrt(steps.result)
        return Report(
            f"At time {as_given(time)}:",
            Equation(Label("S"), steps["S"], Substituted(steps["S"], values), row["estimate"]),
            Equation(Label("se"), error, Substituted(error, values), row["se"]),
            explain_limits("S", row["estimate"], row["se"], self.level, self.interval)
            if row["se"]
            else None,
            ending,
        )

    def explain(self) -> Report:
        times = self.table["time"]
        return Report(
            Heading(self.name),
            explain_steps(self.method),
            Heading("From the baseline to this subject"),
            theory.predicted_survival().working(),
            Table(
                {"time": times, **self.parts, "S": self.table["estimate"], "se": self.table["se"]}
            ),
            self._worked(times.iloc[(len(times) - 1) // 2]) if len(times) else None,
            self.median.summary(),
            self.notes,
        )
