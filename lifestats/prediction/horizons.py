"""One measure of a prediction at each of several horizons."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from lifestats.display import style
from lifestats.display.report import Heading, Report, Table
from lifestats.inference.results import Estimate, Grouped

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def table_of(estimates: Mapping[Any, Estimate], heading: str) -> pd.DataFrame:
    """A row for each estimate, with its standard error and limits."""
    rows = [(each.value, each.se, each.lower, each.upper) for each in estimates.values()]
    index = pd.Index(list(estimates), name=heading)
    return pd.DataFrame(rows, index, ["estimate", "se", "lower", "upper"])


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Horizons(Grouped[Any]):
    """An `Estimate` for each time: ``result[365]``."""

    name: str
    method: str
    time_label: str = field(default="Time", repr=False)

    @property
    def table(self) -> pd.DataFrame:
        """The estimate, its standard error and its limits, by time."""
        return table_of(self.members, "time")

    def summary(self) -> Report:
        kind = "censoring-weighted" if self.method == "weighted" else "plain"
        return Report(
            Heading(f"{self.name}, {kind}"), Table.of(self.table, index="time"), self.notes
        )

    def explain(self) -> Report:
        return Report(
            next(iter(self.values())).explain(), self.summary() if len(self) > 1 else self.notes
        )

    def guide(self, ax: "Axes") -> None:
        """Draw what an uninformed prediction would score."""
        ax.axhline(0.5, color=style.GUIDE, linewidth=1, label="Guessing")

    def plot(self, ax: "Axes | None" = None, *, label: str = "Prediction") -> "Axes":
        """The measure against the horizon, with its band. On used axes it takes the next colour."""
        ax, table = style.axes(ax, self.time_label, self.name), self.table
        line = style.line_style(max(len(ax.lines) - 1, 0))
        if not ax.lines:
            self.guide(ax)
        ax.plot(table.index, table["estimate"], marker=".", label=style.literal(label), **line)
        look = {"color": line["color"], "alpha": style.BAND_OPACITY, "linewidth": 1}
        if len(table) == 1:
            look["alpha"] = 1  # The band has no width, so only its edge shows.
        ax.fill_between(table.index, table["lower"], table["upper"], **look)
        ax.legend(frameon=False)
        return ax
