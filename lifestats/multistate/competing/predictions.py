"""Predicted incidence for new rows: what the two kinds of regression model share."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np
import pandas as pd

from lifestats.data.options import checks_types
from lifestats.data.validation import Floats, query_times
from lifestats.display.report import Report
from lifestats.display.result import Result
from lifestats.errors import FitError, InputError
from lifestats.inference.curve_plots import plot_curves, refuse_crowding
from lifestats.multistate.causes import describe
from lifestats.multistate.competing.curves import Incidences
from lifestats.regression.cox.prediction import Predictions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_VALUES = 100_000_000
NO_EVENTS = "There are no events in this stratum, so the incidence stays at 0."
_MOST_LISTED = 4


def compared(rows: Predictions, chosen: Any) -> tuple[Floats, Floats]:
    """Some rows' log relative risks and covariates, measured from the fit's reference subject."""
    eta, x = rows.fit.state.compare(rows.columns[chosen], rows.offset[chosen], rows.strata[chosen])
    if np.abs(eta).max() > 300:
        raise FitError("These covariates are too far from the data. Keep nearer to its range.")
    return eta, x


@dataclass(frozen=True, repr=False, eq=False)
class PredictedIncidence(Result, Sequence[Any]):
    """A prediction for each row, by position. Each is worked out when it is asked for."""

    rows: Predictions
    interval: str

    @abstractmethod
    def _one(self, row: int) -> Any:
        """One row's curve, or its curve for each cause."""

    @abstractmethod
    def _all_at(self, times: Floats) -> pd.DataFrame:
        """What ``_one(row).at(times)`` holds, for one row after another."""

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, row: Any) -> Any:
        if not isinstance(row, SupportsIndex | slice) or (isinstance(row, np.ndarray) and row.ndim):
            raise InputError(f"Predictions go by position, so {row!r} picks none. Start from [0].")
        chosen: Any = range(len(self))[row]
        return list(map(self._one, chosen)) if isinstance(row, slice) else self._one(chosen)

    def at(self, times: Any) -> pd.DataFrame:
        """Every row's prediction at the same times, indexed by row and time."""
        wanted = query_times(times)
        _refuse_too_many(len(self) * wanted.size)
        index = pd.MultiIndex.from_product([range(len(self)), wanted], names=["row", "time"])
        return self._all_at(wanted).set_axis(index)

    @checks_types
    def plot(self, ax: "Axes | None" = None, *, cause: Any = None, band: bool = False) -> "Axes":
        """A curve for each row; where there are several causes, for one or for all of them."""
        refuse_crowding(len(self))
        curves = []
        for row, found in enumerate(self):
            label = self.rows.label(row) or "All"
            if not isinstance(found, Incidences):
                curves.append((label, found))
            elif cause is None:
                curves += [(f"{label}: {describe(j)}", each) for j, each in found.items()]
            else:
                curves.append((label, found[cause]))
        return plot_curves(curves, ax, band=band, marks=False, at_risk=False)

    def summary(self) -> Report:
        more = f"There are {len(self):,} rows in all." if len(self) > _MOST_LISTED else None
        return Report((each.summary() for each in self[:_MOST_LISTED]), more)

    def explain(self) -> Report:
        return self[0].explain()

    def to_dict(self) -> dict[str, Any]:
        _refuse_too_many(len(self) * self.rows.steps.time.size)
        return {"rows": [each.to_dict() for each in self]}

    def _setting(self, row: int) -> dict[str, Any]:
        """The fields that all of a row's curves share."""
        risk, sample = self.rows.fit.state.likelihood.risk, self.rows.fit.sample
        last = np.searchsorted(risk.stratum, self.rows.strata[row], side="right") - 1
        entry = sample.response.entry
        return {
            "level": self.rows.level,
            "start": 0.0 if entry is None else float(entry.min()),
            "end": float(risk.time[last]),
            "time_label": sample.time_label,
        }


def _refuse_too_many(values: int) -> None:
    if values > MOST_VALUES:
        raise InputError(f"That is over {MOST_VALUES:,} values. Ask for fewer rows or times.")
