"""Predicted survival from a Cox model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from lifestats.data.coding import new_frame, require, strata_of
from lifestats.data.formulas import columns_used
from lifestats.data.options import checks_types
from lifestats.data.risk_sets import spans, sum_by
from lifestats.data.ties import count_before
from lifestats.data.validation import Floats, choice, query_times
from lifestats.display.numbers import counted, number
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.inference.curve_plots import plot_curves
from lifestats.inference.distributions import confidence
from lifestats.nonparametric.survival_curve import INTERVALS, with_band
from lifestats.regression.cox import theory
from lifestats.regression.cox.baseline import Baseline, scaled
from lifestats.regression.cox.baseline_curves import ends_of, log_risks, start_of, steps_of
from lifestats.regression.cox.curves import (
    PredictedSurvival,
    variance_along,
    within_follow_up,
)
from lifestats.regression.cox.sums import Positions
from lifestats.symbolic.compiler import compiled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifestats.regression.cox.model import CoxModel

MOST_CELLS = 50_000_000  # Rows times times.
MOST_WORK = 5_000_000_000  # Rows, times periods of constant effects, times values for each.
_MOST_DRAWN, _MOST_LISTED, _MOST_WRITTEN = 12, 8, 10_000_000
_MOST_MEDIANS = 1_000
_BLOCK = 250_000


class _NoSuchRow(InputError, IndexError):
    """Also an `IndexError`, which is what ends a loop over the curves."""


@dataclass(frozen=True, repr=False, eq=False)
class Predictions(Result, Sequence[PredictedSurvival]):
    """A survival curve for each row, by position. Each is worked out when it is asked for."""

    fit: "CoxModel"
    steps: Baseline
    frame: pd.DataFrame
    columns: Floats
    offset: Floats
    strata: Positions
    interval: str
    level: float
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, fit: "CoxModel", rows: Any, interval: str, level: float, method: Any) -> Self:
        frame = fit.sample.frame if rows is None else new_frame(rows)
        columns, offset = fit.design.code(frame), fit.design.offset_for(frame)
        strata, formula = strata_of(frame, fit.sample, fit.strata), fit.sample.formula
        specials = [*formula.special("strata"), *formula.special("offset")] if formula else []
        others = columns_used(" + ".join(specials), fit.sample.frame.columns)
        return cls(
            fit,
            steps_of(fit, method),
            require(frame, [*fit.design.coding.variables, *others]).copy(),
            columns,
            np.zeros(len(frame)) if offset is None else offset,
            strata,
            choice(interval, "interval", INTERVALS),
            confidence(level),
        )

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, row: Any) -> Any:
        if isinstance(row, slice):
            return [self[each] for each in range(len(self))[row]]
        if not isinstance(row, Integral) or not -len(self) <= int(row) < len(self):
            raise _NoSuchRow(f"There is no curve {row!r}. Give a position below {len(self):,}.")
        row = int(row) % len(self)
        title = f"Predicted survival, {self.label(row)}".removesuffix(", ")
        return self._curve(self.steps.of_stratum(self.strata[row]), row, row, title)

    def label(self, row: int) -> str:
        """One row's covariates, in words."""
        cells = ((name, self.frame[name].iloc[row]) for name in self.frame)
        return ", ".join(f"{k} = {number(v) if isinstance(v, float) else v}" for k, v in cells)

    def along(self, changes: Any) -> PredictedSurvival:
        """The rows as stages of one subject, who moves to the next just after each change."""
        changes = query_times(changes) if len(self) > 1 or np.size(changes) else np.zeros(0)
        if changes.size != len(self) - 1 or np.any(np.diff(changes) <= 0):
            raise InputError(
                f"A path of {counted(len(self), 'row')} needs {counted(len(self) - 1, 'time')} of "
                "change, in increasing order. Give one time between each row and the next."
            )
        stage = count_before(changes, self.steps.time)
        places = np.flatnonzero(self.strata[stage] == self.steps.stratum)
        places = places[np.argsort(self.steps.time[places], kind="stable")]
        curve = self._curve(places, stage[places], -1, "Predicted survival along a covariate path")
        note = (
            "This is a probability only if the path is external: fixed in advance, or going on "
            "whether or not the subject survives."
        )
        return replace(curve, notes=(*self.notes, note))

    def _table(
        self, first: dict[str, Any], hazard: Floats, own: Floats, slopes: Floats
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Survival with its error and limits, and the parts that they come from."""
        parts = {"H": hazard, "V_0": own, "V_beta": variance_along(slopes, self.fit.cov.to_numpy())}
        steps = theory.predicted_survival()
        survival = compiled(steps["S"]).unchecked(**parts)
        se = np.sqrt(steps.compiled.unchecked(**parts))
        return with_band(first, survival, se, self.level, self.interval), pd.DataFrame(parts)

    def _curve(self, places: Positions, rows: Any, last: int, name: str) -> PredictedSurvival:
        fit, steps = self.fit, self.steps
        own = log_risks(fit, steps, places, self.columns[rows], self.offset[rows])
        found = steps.along(places, *own)
        table, parts = self._table(steps.counts(places), *found)
        return PredictedSurvival(
            table=table,
            name=name,
            level=self.level,
            interval=self.interval,
            method=self.steps.method,
            parts=parts,
            slopes=found[2],
            covariance=self.fit.cov.to_numpy(),
            start=start_of(fit),
            end=float(ends_of(fit, self.strata[last])),
            time_label=fit.sample.time_label,
            notes=self.notes,
        )

    @cached_property
    def _periods(self) -> Positions:
        """Numbers for the runs of event times in which neither stratum nor effects change."""
        changes = self.fit._effects_change(self.steps.time) | (np.diff(self.steps.stratum) > 0)
        return np.cumsum(np.r_[False, changes])

    def _pairs(self, width: int) -> Iterator[tuple[slice, Positions, Positions, Floats, Floats]]:
        """Each row with each period of its stratum, and its `log_risks` then, a block at a time.

        Rows are numbered within their block. Each pair is to be used for `width` values.
        """
        starts = np.flatnonzero(np.diff(self._periods, prepend=-1))
        first, last = np.searchsorted(self.steps.stratum[starts], [self.strata, self.strata + 1])
        counts = last - first
        if float(counts.sum()) * (width + 10 * len(self.fit.params)) > MOST_WORK:
            raise InputError(
                f"With effects that change so often, that is over {MOST_WORK:,} steps. Ask for "
                "fewer rows or times."
            )
        size = max(_BLOCK // counts.max(initial=1), 1)
        for start in range(0, len(self), size):
            block = slice(start, start + size)
            row, period = spans(first[block], counts[block])
            subjects = self.columns[block][row], self.offset[block][row]
            yield block, row, period, *log_risks(self.fit, self.steps, starts[period], *subjects)

    def at(self, times: Any) -> pd.DataFrame:
        """Survival probabilities alone: a row for each subject and a column for each time."""
        wanted, steps = query_times(times), self.steps
        places = np.flatnonzero(np.isin(steps.stratum, self.strata))
        used, own = np.unique(self._periods[places], return_inverse=True)
        if max(len(self), used.size) * wanted.size > MOST_CELLS:
            raise InputError(f"That is over {MOST_CELLS:,} values. Ask for fewer rows or times.")
        grid, column = np.unique(wanted, return_inverse=True)
        # Each period's jumps are added up between one time of the grid and the next.
        cells = own * (grid.size + 1) + count_before(grid, steps.time[places])
        totals = sum_by(cells, used.size * (grid.size + 1), steps.jumps[places])
        totals = totals.reshape(used.size, grid.size + 1).cumsum(axis=1).take(column, axis=1)
        hazards, step = np.empty((len(self), wanted.size)), compiled(theory.hazard_step()["step"])
        for block, row, period, log_risk, _ in self._pairs(wanted.size):
            risks = step.unchecked(eta=log_risk, h=1), (row, np.searchsorted(used, period))
            hazards[block] = csr_array(risks, (len(hazards[block]), used.size)) @ totals
        values = compiled(theory.predicted_survival()["S"]).unchecked(H=hazards)
        return pd.DataFrame(values, self.frame.index, pd.Index(wanted, name="time"))

    def risk_by(self, horizon: float) -> pd.DataFrame:
        """Each row's probability of the event by `horizon`, with its standard error and limits."""
        horizon = within_follow_up(horizon, ends_of(self.fit, self.strata).min(initial=np.inf))
        pooled, count = self.steps.pooled(self._periods, horizon), len(self.fit.params)
        found = [np.empty(len(self)), np.empty(len(self)), np.empty((len(self), count))]
        for block, row, period, log_risk, gradient in self._pairs(count):
            parts = scaled(log_risk, gradient, *(each[period] for each in pooled))
            for total, each in zip(found, parts, strict=True):
                total[block] = sum_by(row, len(total[block]), each)
        table = self._table({}, *found)[0]
        risks = (1 - table).assign(
            se=table["se"], lower=1 - table["upper"], upper=1 - table["lower"]
        )
        return risks.set_axis(self.frame.index)

    @checks_types
    def plot(self, ax: "Axes | None" = None, *, band: bool | None = None) -> "Axes":
        """All the curves; by default with their bands only if there are three or fewer."""
        if len(self) > _MOST_DRAWN:
            raise InputError(
                f"{len(self)} curves are too many to read. Predict for {_MOST_DRAWN} or fewer."
            )
        named = [(self.label(row) or None, curve) for row, curve in enumerate(self)]
        band = len(self) <= 3 if band is None else band
        return plot_curves(named, ax, band=band, marks=False, at_risk=False)

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each row's median with its limits. One that is never reached is infinite."""
        if len(self) > _MOST_MEDIANS:
            raise InputError(
                f"Each median takes a whole curve, so the limit is {_MOST_MEDIANS:,} rows. Predict "
                "for fewer, or use at(times) or risk_by(horizon)."
            )
        medians = (curve.median for curve in self)
        rows = [(each.value, each.lower, each.upper) for each in medians]
        return pd.DataFrame(rows, self.frame.index, ["median", "lower", "upper"])

    def summary(self) -> Report:
        rows = range(min(len(self), _MOST_LISTED))
        medians = [self[row].median for row in rows]
        columns = {
            "row": list(rows),
            "covariates": [self.label(row) for row in rows],
            "median": [each.show(each.value) for each in medians],
        }
        more = f"There are {len(self):,} curves in all." if len(self) > len(rows) else None
        return Report(Heading("Predicted survival"), Table(columns), more, self.notes)

    def explain(self) -> Report:
        if len(self) == 1:
            return self[0].explain()
        return Report(replace(self[0], notes=()).explain(), self.summary())

    def to_dict(self) -> dict[str, Any]:
        if len(self) * self.steps.time.size > _MOST_WRITTEN * len(self.fit.strata or [0]):
            raise InputError(
                f"These curves have over {_MOST_WRITTEN:,} steps in all. Predict for fewer rows, "
                "or take their values at a few times with at(times)."
            )
        return {"curves": [curve.to_dict() for curve in self]}
