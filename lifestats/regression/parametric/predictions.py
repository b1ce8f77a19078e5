"""The lifetimes that a parametric regression predicts for new rows."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
import sympy

from lifestats.data.coding import MOST_CELLS
from lifestats.data.options import checks_types
from lifestats.data.validation import Floats, choice, scalar
from lifestats.display import style
from lifestats.display.numbers import as_given, number, percent
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result, to_plain
from lifestats.errors import InputError
from lifestats.inference.curve import Curve
from lifestats.inference.delta import propagate, standard_error
from lifestats.inference.distributions import confidence
from lifestats.inference.intervals import limits
from lifestats.inference.results import Estimate
from lifestats.lifetimes import explanation, inversion
from lifestats.lifetimes.theory import functions
from lifestats.lifetimes.theory.functions import t
from lifestats.regression.centring import Centred
from lifestats.regression.parametric.baseline import Baseline
from lifestats.regression.parametric.theory import ACCELERATED
from lifestats.symbolic import precise, quadrature
from lifestats.symbolic.compiler import compiled, with_derivatives

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STEPS = {"survival": "S", "hazard": "h", "cumulative_hazard": "H"}
_MOST_CURVES = 12


def _quantiles(baseline: Baseline, p: float, values: Mapping[str, Any]) -> tuple[Floats, Floats]:
    """The quantile for each predictor in `values`, and its slopes in the baseline's symbols."""
    model, steps, (eta, *own) = baseline.model, baseline.functions, baseline.symbols
    shared, predictors = {each.name: values[each.name] for each in own}, np.ravel(values[eta.name])
    rho, height = compiled(steps["rho"])(**{eta.name: predictors}), -np.log1p([-p])
    if baseline.kind == ACCELERATED:
        times = inversion.times_at(model, height, shared) / rho
    else:
        times = inversion.times_at(model, height / rho, shared)
    reached, slopes = np.isfinite(times), np.full((len(baseline.symbols), times.size), np.nan)
    there = shared | {eta.name: predictors[reached], "t": times[reached]}
    rises = with_derivatives(steps["H"], baseline.symbols, 1)(**there)[1:]
    hazards = compiled(steps["h"])(**there)
    slopes[:, reached] = functions.quantile_slope().compiled(H_theta=rises, h=hazards)
    return times, slopes


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PredictedCurve(Curve):
    """One subject's smooth survival curve. Every interval is by the delta method."""

    initial: ClassVar[float] = 1.0
    quantity: ClassVar[str] = "Survival probability"

    baseline: Baseline = field(repr=False)
    values: Mapping[str, float] = field(repr=False)
    covariance: Floats = field(repr=False)

    def _propagated(self, function: sympy.Expr, **more: Any) -> tuple[Any, Any, Any]:
        return propagate(function, self.baseline.symbols, self.covariance, **self.values, **more)

    def at(self, times: Any, *, function: str = "survival") -> pd.DataFrame:
        """The ``"survival"``, ``"hazard"`` or ``"cumulative_hazard"`` at any times.

        Limits are made on the log scale of a hazard, which is the log-log scale of survival.
        """
        steps, wanted = self.baseline.functions, self.baseline.model.times_asked(times)
        formula = steps["h" if choice(function, "function", _STEPS) == "hazard" else "H"]
        value, se = np.full(wanted.size, np.inf), np.zeros(wanted.size)
        inside = wanted < compiled(self.baseline.end)(**self.values)
        value[inside] = compiled(formula)(**self.values, t=wanted[inside])
        varies = (value > 0) & (value < 1e300)  # Beyond that, its error overflows.
        se[varies] = self._propagated(formula, t=wanted[varies])[2]
        if (lost := ~np.isfinite(se)).any():  # A slope has overflowed, and that of the log may not.
            se[lost] = value[lost] * self._propagated(sympy.log(formula), t=wanted[lost])[2]
        lower, upper = limits(value, se, self.level, "log")
        if function == "survival":
            se[varies] = self._propagated(steps["S"], t=wanted[varies])[2]
            value, lower, upper = np.exp(-value), np.exp(-upper), np.exp(-lower)
        columns = {"estimate": value, "se": se, "lower": lower, "upper": upper}
        return pd.DataFrame(columns, pd.Index(wanted, name="time"))

    @property
    def median(self) -> Estimate:
        """The predicted median."""
        return self.quantile(0.5)

    def quantile(self, p: float) -> Estimate:
        """The time by which a share `p` of such subjects have had the event."""
        p = inversion.probability(p)
        name = "Median" if p == 0.5 else f"{percent(p)} quantile"
        (time,), slopes = _quantiles(self.baseline, p, self.values)
        if math.isinf(time):
            nothing = math.nan, math.nan, math.nan
            return Estimate(time, *nothing, name, self.level, infinite_means="not reached")
        slopes, names = slopes[:, 0], list(self.values)
        se = float(standard_error(slopes, self.covariance))
        working = partial(explanation.explain_implicit, names, slopes, p, time, se, self.level)
        return Estimate.normal(time, se, scale="log", level=self.level, name=name, working=working)

    def _area(self, horizon: float) -> tuple[float, float]:
        """The area under the curve, with its standard error from the area under each slope."""
        survival, symbols = self.baseline.functions["S"], self.baseline.symbols
        function = with_derivatives(survival, symbols, 1)
        bends = [compiled(each)(**self.values) for each in precise.corners(survival, t)]

        def bodies(times: Floats) -> list[Any]:
            rows = function.unchecked(**self.values, t=times)
            return [*np.where(rows[0] == 0, 0.0, rows), *bends]

        last = min(horizon, float(compiled(self.baseline.end)(**self.values)))
        with np.errstate(all="ignore"):
            areas = quadrature.integrals(bodies, 1 + len(symbols), 0.0, last)
        return areas[0], standard_error(areas[1:], self.covariance)

    @property
    def mean(self) -> Estimate:
        """The predicted mean. It rests on the model's tail, beyond the last observation."""
        value, se = math.inf, math.nan
        if self.baseline.kind == ACCELERATED:
            formula = self.baseline.model.mean / self.baseline.functions["rho"]
            if math.isfinite(compiled(formula)(**self.values)):
                value, _, se = self._propagated(formula)
        elif math.isfinite(self.quantile(1 - 1e-12).value):
            value, se = self._area(math.inf)
        if not math.isfinite(value):
            notes = ("The predicted survival falls too slowly to have a finite mean.",)
            return Estimate(math.inf, math.nan, math.nan, math.nan, "Mean", notes=notes)
        return Estimate.normal(value, se, scale="log", level=self.level, name="Mean")

    def restricted_mean(self, horizon: float) -> Estimate:
        """The area under the curve up to `horizon`."""
        horizon = scalar(horizon, "horizon", 0)
        name = f"Restricted mean to {as_given(horizon)}"
        return Estimate.normal(*self._area(horizon), scale="log", level=self.level, name=name)

    def draw(self, ax: "Axes", index: int = 0, label: str | None = None, band: bool = True) -> None:
        table, line = self.at(np.linspace(0, self.end, 201)), style.line_style(index)
        text = None if label is None else style.literal(label)
        ax.plot(table.index, table["estimate"], label=text, **line)
        if band:
            look = {"color": line["color"], "alpha": style.BAND_OPACITY, "linewidth": 0}
            ax.fill_between(table.index, table["lower"], table["upper"], **look)
        ax.set(xlim=(0, self.end), ylim=(0, 1.02))

    def summary(self) -> Report:
        return Report(super().summary(), self.median.summary())

    def explain(self) -> Report:
        values = ", ".join(f"{name} = {number(value)}" for name, value in self.values.items())
        return Report(
            self.baseline.functions.summary(),
            f"For this subject, with the baseline where the fit centred the covariates: {values}. "
            "Limits are by the delta method for log H, so they stay between 0 and 1.",
            self.summary(),
        )

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"median": self.median.to_dict()}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Predictions(Result):
    """A curve for each new row, by position. Each is worked out when it is asked for."""

    baseline: Baseline
    centred: Centred
    columns: Floats
    predictors: Floats
    places: Any
    labels: pd.Index
    level: float
    end: float
    time_label: str

    def __post_init__(self) -> None:
        confidence(self.level)
        if (far := np.abs(self.predictors) > 300).any():
            raise InputError(
                f"New row {far.argmax() + 1} is too far from the data to predict for. Check the "
                "units of its covariates."
            )

    def __len__(self) -> int:
        return self.predictors.size

    def __iter__(self) -> Iterator[PredictedCurve]:
        return (self[row] for row in range(len(self)))

    def __getitem__(self, row: Any) -> Any:
        if isinstance(row, slice):
            return [self[each] for each in range(len(self))[row]]
        if not isinstance(row, Integral) or not -len(self) <= int(row) < len(self):
            raise InputError(
                f"There is no curve {row!r}. Give a position from 0 to {len(self) - 1}."
            )
        places, estimate = self.places[int(row)], self.centred.optimum.estimate
        slopes = np.zeros((1 + places.size, estimate.size))
        slopes[0, : self.columns.shape[1]] = self.columns[int(row)]
        slopes[np.arange(1, places.size + 1), places] = 1
        values = zip(
            self.baseline.symbols, [self.predictors[int(row)], *estimate[places]], strict=True
        )
        curve = PredictedCurve(
            table=pd.DataFrame(),
            name=f"Predicted survival for row {self.labels[int(row)]}",
            level=self.level,
            end=self.end,
            time_label=self.time_label,
            baseline=self.baseline,
            values={symbol.name: float(value) for symbol, value in values},
            covariance=slopes @ self.centred.covariance @ slopes.T,
        )
        return replace(curve, table=curve.at(np.linspace(0, self.end, 11)[1:]).reset_index())

    def at(self, times: Any) -> pd.DataFrame:
        """Every row's survival at once: a row for each, and a column for each time."""
        wanted, (eta, *own) = self.baseline.model.times_asked(times), self.baseline.symbols
        if len(self) * wanted.size > MOST_CELLS:
            raise InputError(f"That is over {MOST_CELLS:,} values. Ask for fewer rows or times.")
        estimates = self.centred.optimum.estimate[self.places].T[:, :, None]
        values = {each.name: value for each, value in zip(own, estimates, strict=True)}
        values |= {eta.name: self.predictors[:, None], "t": wanted[None, :]}
        found = compiled(self.baseline.functions["S"]).unchecked(**values)
        found = np.where(wanted < compiled(self.baseline.end).unchecked(**values), found, 0.0)
        found[:, wanted == 0] = 1.0
        return pd.DataFrame(found, self.labels, pd.Index(wanted, name="time"))

    @property
    def table(self) -> pd.DataFrame:
        """Each row's predicted median, with its limits. One that is never reached is infinite."""
        return self._medians(len(self))

    def _medians(self, count: int) -> pd.DataFrame:
        (eta, *own), estimate = self.baseline.symbols, self.centred.optimum.estimate
        medians, se = np.empty((2, count))
        strata, which = np.unique(self.places[:count], axis=0, return_inverse=True)
        for stratum, places in enumerate(strata):
            rows = np.flatnonzero(which.ravel() == stratum)
            values = {each.name: estimate[place] for each, place in zip(own, places, strict=True)}
            values[eta.name] = self.predictors[rows]
            medians[rows], slopes = _quantiles(self.baseline, 0.5, values)
            used = np.r_[: self.columns.shape[1], places]
            gradient = np.r_[slopes[0] * self.columns[rows].T, slopes[1:]]
            se[rows] = standard_error(gradient, self.centred.covariance[np.ix_(used, used)])
        ends, reached = np.full((2, count), np.nan), np.isfinite(medians)
        ends[:, reached] = limits(medians[reached], se[reached], self.level, "log")
        columns = {"median": medians, "lower": ends[0], "upper": ends[1]}
        return pd.DataFrame(columns, self.labels[:count])

    def summary(self) -> Report:
        more = f"These are the first of {len(self)} rows." if len(self) > _MOST_CURVES else None
        table = Table.of(self._medians(min(len(self), _MOST_CURVES)), index="row")
        return Report(Heading(f"Predicted medians, with {percent(self.level)} limits"), table, more)

    def explain(self) -> Report:
        return Report(self[0].explain() if len(self) else None, self.summary())

    def to_dict(self) -> dict[str, Any]:
        return {"medians": to_plain(self.table)}

    @checks_types
    def plot(self, ax: "Axes | None" = None, *, band: bool = True) -> "Axes":
        """The curves, labelled by the new rows' index."""
        if len(self) > _MOST_CURVES:
            raise InputError(f"{len(self)} curves are too many to read. Predict for fewer rows.")
        ax = style.axes(ax, self.time_label, PredictedCurve.quantity)
        for index, curve in enumerate(self):
            curve.draw(ax, index, str(self.labels[index]), band)
        ax.legend(frameon=False)
        return ax
