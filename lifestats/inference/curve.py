"""An estimated function of time, with pointwise confidence limits."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from lifestats.data.options import checks_types
from lifestats.data.risk_sets import RiskSets
from lifestats.data.ties import count_up_to
from lifestats.data.validation import query_times
from lifestats.display import style
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result
from lifestats.inference.curve_plots import plot_curves
from lifestats.inference.results import Grouped, caption

if TYPE_CHECKING:
    from matplotlib.axes import Axes

VALUES = ("estimate", "se", "lower", "upper")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Curve(Result):
    """A step function, continuous from the right.

    `table` has a row for each step, with columns ``time``, ``estimate``, ``se``, ``lower`` and
    ``upper`` among others. The curve is drawn from `start` to `end`. Given the `risk` sets
    that it came from, its plot shows censoring marks and the numbers at risk.
    """

    initial: ClassVar[float] = 0.0
    quantity: ClassVar[str] = "Estimate"
    is_stepped: ClassVar[bool] = True

    table: pd.DataFrame
    name: str
    level: float = 0.95
    notes: tuple[str, ...] = ()
    dropped: int = field(default=0, repr=False)
    start: float = field(default=0.0, repr=False)
    end: float = field(default=0.0, repr=False)
    time_label: str = field(default="Time", repr=False)
    risk: RiskSets | None = field(default=None, repr=False)

    def at(self, times: Any) -> pd.DataFrame:
        """The curve at any times. After the last step it keeps its last value."""
        wanted = query_times(times)
        steps = count_up_to(self.table["time"].to_numpy(), wanted)
        columns = {
            name: np.r_[0.0 if name == "se" else self.initial, self.table[name].to_numpy()][steps]
            for name in VALUES
        }
        return pd.DataFrame(columns, index=pd.Index(wanted, name="time"))

    def summary(self) -> Report:
        return Report(Heading(self.name), Table.of(self.table), self.notes)

    def outline(self, column: str) -> tuple[Any, Any]:
        """The times and heights through which a column of the table is drawn."""
        times, heights = (
            np.r_[self.start, self.table["time"]],
            np.r_[self.initial, self.table[column]],
        )
        # An infinite height cannot be drawn, so the line stops where it would leave the page.
        heights = np.where(np.isinf(heights), np.nan, heights)
        return np.r_[times, max(self.end, times[-1])], np.r_[heights, heights[-1]]

    def draw(self, ax: "Axes", index: int = 0, label: str | None = None, band: bool = True) -> None:
        """Put the curve on existing axes, in the style of the index-th line."""
        line = style.line_style(index)
        text = None if label is None else style.literal(label)
        drawstyle = "steps-post" if self.is_stepped else "default"
        ax.plot(*self.outline("estimate"), drawstyle=drawstyle, label=text, **line)
        if band:
            (times, lower), (_, upper) = self.outline("lower"), self.outline("upper")
            look = {"color": line["color"], "alpha": style.BAND_OPACITY, "linewidth": 0}
            ax.fill_between(times, lower, upper, step="post" if self.is_stepped else None, **look)

    @checks_types
    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        band: bool = True,
        marks: bool = True,
        at_risk: bool = True,
        label: str | None = None,
    ) -> "Axes":
        """The curve with its band and, where it has them, censoring marks and numbers at risk.

        On axes that already hold curves it takes the next colour; `label` names it in the legend.
        """
        return plot_curves([(label, self)], ax, band=band, marks=marks, at_risk=at_risk)


@dataclass(frozen=True, repr=False, eq=False)
class Curves(Grouped[Any]):
    """A curve for each group or cause. `title` heads the legend."""

    title: str = field(default="", repr=False)

    def at(self, times: Any) -> pd.DataFrame:
        """Every curve at the same times, indexed by group and time."""
        frames = {caption(label): curve.at(times) for label, curve in self.items()}
        return pd.concat(frames, names=["group"])

    @checks_types
    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        band: bool = True,
        marks: bool = True,
        at_risk: bool = True,
    ) -> "Axes":
        """The curves together, with their bands, censoring marks and numbers at risk."""
        named = [(str(caption(label)), curve) for label, curve in self.items()]
        return plot_curves(named, ax, band=band, marks=marks, at_risk=at_risk, title=self.title)
