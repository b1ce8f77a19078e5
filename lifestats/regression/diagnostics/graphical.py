"""Plots that compare groups' hazards without assuming how they differ."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data.groups import Groups
from lifestats.data.sample import Sample
from lifestats.data.validation import choice
from lifestats.display import style
from lifestats.display.numbers import number, p_value
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.regression.diagnostics import group_curves, theory
from lifestats.regression.diagnostics.reading import NO_ALARM, REMEDIES, reading
from lifestats.symbolic.compiler import compiled

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Kind:
    """A plot's name and axes, what is measured early and late in it, and how it should look."""

    name: str
    x: str
    y: str
    measure: str
    holds: str


KINDS = {
    "log-log": Kind(
        "Log-log plot",
        "Log of {time}",
        "log(-log S)",
        "vertical gap",
        "each curve is the first moved up or down, by the log hazard ratio. If they are also "
        "straight, the lifetimes are Weibull. The left ends rest on few events.",
    ),
    "survival": Kind(
        "Survival against log time",
        "Log of {time}",
        "Survival probability",
        "horizontal gap",
        "under an accelerated life, each curve is the first moved sideways, by the log time ratio.",
    ),
    "difference": Kind(
        "Differences of log cumulative hazard",
        "{Time}",
        "log H, less that for {first}",
        "height",
        "each curve is level, at the log hazard ratio, once the first few events are past.",
    ),
    "andersen": Kind(
        "Andersen plot",
        "Cumulative hazard for {first}",
        "Cumulative hazard",
        "slope",
        "each curve is a straight line through the origin, whose slope is the hazard ratio. A "
        "convex curve means a rising ratio, and a concave one a falling ratio.",
    ),
    "arjas": Kind(
        "Arjas plot",
        "Expected events so far, ignoring the groups",
        "Observed events so far",
        "slope",
        "each curve is close to a straight line: the diagonal if the groups do not matter, and "
        "steeper for a group at higher risk. A bend means that the hazards are not proportional.",
    ),
}
_UNEVEN = 0.5  # A change in the log time ratio that is worth a remark.


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class GraphicalCheck(Result):
    """`table` has the plotted points: `group`, `time`, `x` and `y`.

    `halves` measures each curve early and late. `p_value` is that of the score test of
    proportional hazards for the groups, or None if their Cox model has no estimate.
    """

    kind: str
    halves: pd.DataFrame
    p_value: float | None
    table: pd.DataFrame
    notes: tuple[str, ...]
    dropped: int = 0
    labels: tuple[str, str] = field(repr=False)
    groups: tuple[str, ...] = field(repr=False)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """A curve for each group, or for each comparison with the first."""
        ax, table = style.axes(ax, *self.labels), self.table
        for name, own in table.groupby("group", sort=False):
            look: Any = style.line_style(self.groups.index(name)) | {"label": style.literal(name)}
            x, y = own["x"].to_numpy(), own["y"].to_numpy()
            if self.kind in ("andersen", "arjas"):
                ax.plot(np.r_[0, x], np.r_[0, y], **look)
            elif self.kind == "survival":
                ax.step(np.r_[table["x"].min(), x], np.r_[1, y], where="post", **look)
            else:
                ax.step(x, y, where="post", marker="o" if x.size == 1 else "", **look)
        guide: Any = {"color": style.GUIDE, "linewidth": 0.8}
        if self.kind == "difference":
            ax.axhline(0, label="Equal hazards", **guide)
        elif self.kind in ("andersen", "arjas"):
            ends = [0, min(table["x"].max(), table["y"].max())]
            ax.plot(ends, ends, label="Equal hazards", **guide)
        ax.legend(frameon=False)
        return ax

    def summary(self) -> Report:
        kind = KINDS[self.kind]
        against = "" if self.kind == "arjas" else f", against {self.groups[0]}"
        return Report(
            Heading(kind.name),
            f"The {kind.measure} in the first and second halves of each curve{against}:",
            Table.of(self.halves, index="group"),
            f"Score test of proportional hazards for the groups: {p_value(self.p_value)}."
            if self.p_value is not None and self.kind != "survival"
            else None,
            self.notes,
        )

    def explain(self) -> Report:
        if self.kind == "arjas":
            why = Report(
                theory.martingale().summary(),
                "Add d and E over a group's members, counting only what has happened by each "
                "event time. E comes from a Cox fit that ignores the groups.",
            )
        else:
            shift = theory.horizontal_shift if self.kind == "survival" else theory.vertical_shift
            why = shift().summary()
        return Report(why, self.summary(), reading(KINDS[self.kind].holds, *self._verdict()))

    def _verdict(self) -> tuple[str, str]:
        halves = self.halves.dropna()
        if halves.empty:
            return "the curves have too few points in common to compare.", "Merge some groups."
        change = halves["late"] - halves["early"]
        name = change.abs().idxmax()
        early, late = (number(each, 3) for each in halves.loc[name])
        here = f"for {name}, the {KINDS[self.kind].measure} goes from {early} to {late}."
        if self.kind == "survival":
            return here, (
                "That is far from one shift. Unless the groups are small, let each have its own "
                "shape, with strata(...) in ls.aft."
                if abs(change[name]) > _UNEVEN
                else "That is close to one shift. Fit ls.aft, and check its Cox-Snell residuals."
            )
        if self.p_value is None:
            return here, "The groups' Cox model has no estimate, so judge by eye."
        if self.p_value >= 0.05:
            return f"{here} Chance could explain that.", NO_ALARM
        trend = "rises" if change[name] > 0 else "falls"
        return f"{here} The test finds more than chance: its relative hazard {trend}.", REMEDIES


def graphical_check(
    formula: Any,
    data: Any = None,
    kind: str = "log-log",
    *,
    adjust: Any = None,
    weights: Any = None,
    ties: str = "efron",
) -> GraphicalCheck:
    """Compare the groups on the right of `formula`, to see which model would suit them.

    `kind` is ``"log-log"``, ``"survival"`` (against log time), ``"difference"`` (of log H),
    ``"andersen"`` or ``"arjas"``. With ``adjust="age + sex"``, each group's curve is from a Cox fit
    of its own, at its own means; Arjas's plot uses one fit to all the groups.
    """
    choice(kind, "kind of plot", KINDS)
    choice(ties, "method for ties", ("efron", "breslow"))
    sample, groups = group_curves.load(formula, data, adjust, weights)
    names, notes = [groups.describe(each) for each in groups.labels], list(sample.notes)
    if kind == "arjas":
        curves = dict(zip(names, group_curves.arjas(sample, groups, ties), strict=True))
        halves = {name: _slopes(each["x"], each["y"]) for name, each in curves.items()}
    else:
        curves, halves = _from_hazards(kind, sample, groups, ties)
    if adjust:
        how = (
            "one Cox fit without the groups" if kind == "arjas" else "a fit per group, at its means"
        )
        notes.append(f"Adjusted by {how}.")
    if kind in ("log-log", "survival") and (sample.response.time[sample.response.event] <= 0).any():
        notes.append("Times that are not positive have no log, and are not drawn.")
    if empty := [name for name, each in curves.items() if each.empty]:
        raise InputError(
            f"Where {empty[0]} there is no point to draw, since the events are too few or the "
            'groups are not followed together. Merge groups, or use kind="arjas".'
        )
    table = pd.concat([each.assign(group=name) for name, each in curves.items()], ignore_index=True)
    words = {"Time": sample.time_label, "time": sample.time_label.lower(), "first": names[0]}
    return GraphicalCheck(
        kind=kind,
        halves=pd.DataFrame(
            list(halves.values()), pd.Index(halves, name="group"), ["early", "late"]
        ),
        p_value=group_curves.trend_p_value(sample, groups, ties),
        table=table[["group", "time", "x", "y"]],
        notes=tuple(notes),
        dropped=sample.dropped,
        labels=(KINDS[kind].x.format(**words), KINDS[kind].y.format(**words)),
        groups=tuple(names),
    )


def _from_hazards(kind: str, sample: Sample, groups: Groups, ties: str) -> tuple[Any, Any]:
    hazards, ends, curves, halves = {}, {}, {}, {}
    for label, rows in groups.members():
        name = groups.describe(label)
        hazards[name] = group_curves.cumulative_hazard(sample.take(rows), ties, name)
        ends[name] = sample.response.time[rows].max()
    first, *others = hazards
    for name in others:
        end = min(ends[first], ends[name])
        times, one, two = group_curves.paired(hazards[first], hazards[name], end)
        begun = (one > 0) & (two > 0)
        gaps = np.log(two[begun]) - np.log(one[begun])
        if kind == "andersen":
            curves[name] = pd.DataFrame({"time": times, "x": one, "y": two})
            halves[name] = _slopes(one, two)
        elif kind == "survival":
            halves[name] = _sideways(hazards[first], hazards[name])
        else:
            halves[name] = [
                np.median(each) if each.size else np.nan for each in np.array_split(gaps, 2)
            ]
        if kind == "difference":
            curves[name] = pd.DataFrame({"time": times[begun], "x": times[begun], "y": gaps})
    if kind in ("log-log", "survival"):
        survival = compiled(theory.cox_snell()["S"]).unchecked
        for name, each in hazards.items():
            own = each[(each["time"] > 0) & (np.isfinite(each["H"]) | (kind == "survival"))]
            heights = np.log(own["H"]) if kind == "log-log" else survival(H=own["H"])
            curves[name] = own[["time"]].assign(x=np.log(own["time"]), y=heights)
    return curves, halves


def _slopes(x: Any, y: Any) -> list[float]:
    """The slopes of the chords from the origin to the middle point, and from there to the end."""
    if len(x) < 2:
        return [np.nan, np.nan]
    places = [0, len(x) // 2, len(x)]
    run, rise = (np.diff(np.r_[0.0, each][places]) for each in (x, y))
    return list(np.divide(rise, run, out=np.full(2, np.nan), where=run > 0))


def _sideways(first: pd.DataFrame, other: pd.DataFrame) -> list[float]:
    """The log time ratio, a quarter and three quarters of the way down the fall that both make."""
    fall = -np.expm1(-min(first["H"].iloc[-1], other["H"].iloc[-1]))
    heights = -np.log1p(-fall * np.array([0.25, 0.75]))
    one, two = (
        each["time"].to_numpy()[np.searchsorted(each["H"], heights)] for each in (first, other)
    )
    return [np.log(b / a) if min(a, b) > 0 else np.nan for a, b in zip(one, two, strict=True)]
