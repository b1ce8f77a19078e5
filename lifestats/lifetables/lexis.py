"""Lexis diagrams: age against calendar time."""

from typing import TYPE_CHECKING, Any

import numpy as np
from pandas.api.types import is_list_like

from lifestats.data import validation
from lifestats.data.options import checks_types
from lifestats.display import style
from lifestats.display.numbers import as_given
from lifestats.errors import InputError
from lifestats.lifetables.lives import Lives, calendar_times, read_lives

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LINES = 500
Span = tuple[float, float]


@checks_types
def lexis_diagram(
    data: Any = None,
    ax: "Axes | None" = None,
    *,
    birth: str = "birth",
    entry: str = "entry",
    exit: str = "exit",
    died: str = "died",
    age: Any = None,
    period: Any = None,
    cohort: Any = None,
    years: Any = None,
    ages: Any = None,
    order: str | None = None,
) -> "Axes":
    """Draw each life as a line, with a dot for a death, and shade regions.

    `age`, `period` and `cohort` (a year of birth) each take one year, or a span ``(from, to)``.
    `years` and `ages` are the spans of the two axes; they are needed if there is no `data`.
    """
    names = {"birth": birth, "entry": entry, "exit": exit, "died": died}
    lives = None if data is None else read_lives(data, names, order=order)
    return draw(lives, ax, age=age, period=period, cohort=cohort, years=years, ages=ages)


def _span(given: Any, what: str) -> Span:
    if not is_list_like(given):
        first = validation.scalar(given, what, -1e9, 1e9)
        return first, first + 1
    ends = validation.numbers(given, what)
    if ends.size != 2 or ends[0] >= ends[1]:
        raise InputError(f"Give the {what} as one year, or as (from, to) with the smaller first.")
    return float(ends[0]), float(ends[1])


def draw(
    lives: Lives | None,
    ax: "Axes | None",
    *,
    age: Any = None,
    period: Any = None,
    cohort: Any = None,
    years: Any = None,
    ages: Any = None,
) -> "Axes":
    from matplotlib.ticker import MaxNLocator

    if lives is None and (years is None or ages is None):
        raise InputError("Give records to draw, or the axes: years=(2000, 2005), ages=(60, 65).")
    lines = np.empty((0, 2, 2)) if lives is None else _life_lines(lives)
    across, up = (
        _span(given, name)
        if given is not None
        else (np.floor(values.min()), np.floor(values.max()) + 1)
        for given, name, values in ((years, "years", lines[..., 0]), (ages, "ages", lines[..., 1]))
    )
    has_calendar = lives is None or lives.has_births
    ax = style.axes(ax, "Calendar year" if has_calendar else "Years since birth", "Age")
    _shade(ax, across, up, age, period, cohort)
    if lives is not None:
        _draw_lives(ax, lines, lives.died[lives.is_seen])
    ax.set(xlim=across, ylim=up)
    # Equal scales put life lines at 45 degrees, but would squeeze a long, narrow study to nothing.
    if 1 / 3 <= (up[1] - up[0]) / (across[1] - across[0]) <= 1.5:
        ax.set_aspect("equal")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(
            MaxNLocator(7 if axis is ax.xaxis else 10, integer=True, steps=[1, 2, 5, 10])
        )
    ax.ticklabel_format(useOffset=False)
    ax.grid(color=style.GUIDE, alpha=0.3, linewidth=0.6)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1.02, 1), borderaxespad=0)
    return ax


def _life_lines(lives: Lives) -> Any:
    """For each life seen, its two ends, each as a calendar time and an age."""
    ends = [
        np.column_stack([calendar_times(each), lives.ages(each)])
        for each in (lives.entry, lives.exit)
    ]
    return np.stack(ends, axis=1)[lives.is_seen]


def _draw_lives(ax: "Axes", lines: Any, died: Any) -> None:
    from matplotlib.collections import LineCollection

    label, colour = "Life observed", style.COLOURS[0]
    if len(lines) > MOST_LINES:
        shown = np.linspace(0, len(lines) - 1, MOST_LINES).astype(np.intp)
        lines, died, label = lines[shown], died[shown], f"{MOST_LINES} of {len(lines):,} lives"
    size = 6 if len(lines) < 20 else 3.5
    ax.add_collection(
        LineCollection(list(lines), colors=colour, linewidths=size / 3.5, label=label)
    )
    for chosen, name, face in ((died, "Death", colour), (~died, "Left alive", "white")):
        if chosen.any():
            ax.plot(
                *lines[chosen, 1].T,
                "o",
                color=colour,
                markerfacecolor=face,
                markersize=size,
                label=name,
            )


def _shade(ax: "Axes", across: Span, up: Span, age: Any, period: Any, cohort: Any) -> None:
    for index, (name, given) in enumerate({"Age": age, "Period": period, "Born": cohort}.items()):
        if given is None:
            continue
        low, high = _span(given, name.lower().replace("born", "cohort"))
        (left, right), (bottom, top) = across, up
        corners = {
            "Age": [(left, low), (right, low), (right, high), (left, high)],
            "Period": [(low, bottom), (high, bottom), (high, top), (low, top)],
            "Born": [
                (low + bottom, bottom),
                (high + bottom, bottom),
                (high + top, top),
                (low + top, top),
            ],
        }[name]
        words = as_given(low) if high == low + 1 else f"{as_given(low)} up to {as_given(high)}"
        colour = style.COLOURS[(4, 2, 3)[index]]
        ax.fill(
            *zip(*corners, strict=True),
            color=colour,
            alpha=0.3,
            linewidth=0,
            label=f"{name} {words}",
        )
