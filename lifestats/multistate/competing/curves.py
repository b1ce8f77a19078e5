"""Cumulative incidence curves: one cause's, every cause's, and those of several groups."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from lifestats.data.options import checks_types
from lifestats.data.ties import count_up_to
from lifestats.data.validation import Floats, query_times
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import to_plain
from lifestats.inference.curve import Curve, Curves
from lifestats.inference.curve_plots import plot_curves
from lifestats.inference.results import Explainer, Grouped, caption
from lifestats.multistate import plots
from lifestats.multistate.causes import describe, position
from lifestats.nonparametric.survival_curve import with_band

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INTERVALS = ("log-log", "log", "logit", "plain")


def with_limits(
    columns: dict[str, Any], estimate: Floats, variance: Floats, level: float, interval: str
) -> pd.DataFrame:
    """An incidence curve's table, from values that rounding may have put just out of range."""
    se = np.sqrt(np.maximum(variance, 0))
    return with_band(columns, np.clip(estimate, 0, 1), se, level, interval)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class IncidenceCurve(Curve):
    """The chance of having left by one cause, as time goes on."""

    quantity: ClassVar[str] = "Cumulative incidence"

    working: Callable[["IncidenceCurve"], Report] = field(repr=False)

    def explain(self) -> Report:
        return Report(Heading(self.name), self.working(self), self.notes)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Incidences(Grouped[IncidenceCurve]):
    """A curve for each cause, indexed by the cause. They step at the same times."""

    name: str
    remaining: Floats = field(repr=False)
    working: Explainer | None = field(default=None, repr=False)

    def __getitem__(self, cause: Any) -> IncidenceCurve:
        position(cause, self.members, "cause")
        return self.members[cause]

    @property
    def _first(self) -> IncidenceCurve:
        return next(iter(self.values()))

    @property
    def table(self) -> pd.DataFrame:
        """Each cause's incidence, and the survival from all of them, at every event time."""
        return self.at(self._first.table["time"])

    def at(self, times: Any) -> pd.DataFrame:
        """Each cause's incidence, and the survival from all of them, at any times."""
        wanted = query_times(times)
        steps = count_up_to(self._first.table["time"].to_numpy(), wanted)
        columns = {cause: np.r_[0, each.table["estimate"]][steps] for cause, each in self.items()}
        frame = pd.DataFrame(columns, pd.Index(wanted, name="time"))
        frame.insert(len(self), "survival", np.r_[1, self.remaining][steps], allow_duplicates=True)
        return frame

    @checks_types
    def plot(self, ax: "Axes | None" = None, *, stacked: bool = True, band: bool = True) -> "Axes":
        """The incidences stacked; or each as a curve of its own, with its confidence band."""
        first = self._first
        if not stacked:
            return _overlay(ax, {describe(cause): each for cause, each in self.items()}, band)
        times = np.r_[first.start, first.table["time"], first.end]
        heights = {cause: np.r_[0, each.table["estimate"]] for cause, each in self.items()}
        shares = {describe(cause): np.r_[each, each[-1]] for cause, each in heights.items()}
        return plots.stack(ax, times, shares, first.time_label, rest="no event yet", steps=True)

    def summary(self) -> Report:
        table = self.table
        columns: dict[str, Any] = {"time": table.index}
        for cause, curve in self.items():
            columns[f"F: {describe(cause)}"] = curve.table["estimate"]
            if len(self) <= 3:
                columns[f"se: {cause}"] = curve.table["se"]
        shown = Table(columns | {"survival": self.remaining}) if len(table) else None
        return Report(Heading(self.name), shown, self.notes)

    def explain(self) -> Report:
        return Report(Heading(self.name), self.working() if self.working else None, self.notes)

    def to_dict(self) -> dict[str, Any]:
        found = {"causes": dict(self.members), "survival": self.remaining, "notes": self.notes}
        return to_plain({"name": self.name, "dropped": self.dropped} | found)


@dataclass(frozen=True, repr=False, eq=False)
class GroupedIncidences(Curves):
    """Indexed by group and then by cause: ``curves["female"][1]``."""

    @checks_types
    def plot(self, ax: "Axes | None" = None, *, cause: Any = None, band: bool = False) -> "Axes":  # type: ignore[override]
        """A curve for each group, for one cause or for all."""
        causes = list(next(iter(self.values()))) if cause is None else [cause]
        curves = {
            f"{caption(group)}, {describe(each)}": member[each]
            for each in causes
            for group, member in self.items()
        }
        return _overlay(ax, curves, band)


def _overlay(ax: "Axes | None", curves: dict[str, IncidenceCurve], band: bool) -> "Axes":
    return plot_curves(list(curves.items()), ax, band=band, marks=False, at_risk=False)
