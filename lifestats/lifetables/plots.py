"""Life-table columns, crude and graduated rates, and standardised deviations."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lifestats.data.validation import choice
from lifestats.display import style
from lifestats.display.numbers import percent
from lifestats.lifetables.ages import DEFINITIONS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifestats.lifetables.crude import CrudeRates
    from lifestats.lifetables.table import LifeTable

MEANINGS = {
    "q": "Chance of death, q",
    "p": "Chance of survival, p",
    "l": "Number alive, l",
    "d": "Deaths, d",
    "L": "Years lived, L",
    "T": "Years still to be lived, T",
    "e_complete": "Complete expectation of life",
    "e_curtate": "Curtate expectation of life",
    "m": "Central death rate, m",
}


def column_plot(table: "LifeTable", ax: "Axes | None", column: str, label: str | None) -> "Axes":
    ax = style.axes(ax, "Age", MEANINGS[choice(column, "column", MEANINGS)])
    ages, values = table.columns.ages, table.columns.frame[column].to_numpy()
    x = ages.starts
    if column == "l" and not ages.is_open:
        x, values = np.append(x, ages.end), table.columns.alive
    elif ages.is_open and column in ("q", "p", "d", "L"):
        x, values = x[:-1], values[:-1]  # The open row's figure is for all later ages together.
    is_logged = column in ("q", "m") and (values > 0).any()
    ax.plot(
        x,
        np.where(values > 0, values, np.nan) if is_logged else values,
        marker="o" if x.size < 25 else None,
        markersize=4,
        label=None if label is None else style.literal(label),
        **style.line_style(len(ax.lines)),
    )
    if is_logged:
        ax.set_yscale("log")
    else:
        ax.set_ylim(0, 1.05 * ax.dataLim.y1 or 1)
    if label:
        ax.legend(frameon=False)
    return ax


def _age_axes(crude: "CrudeRates", ax: "Axes | None", ylabel: str) -> "Axes":
    return style.axes(ax, DEFINITIONS[crude.age_definition].capitalize(), ylabel)


def _crude_points(ax: "Axes", ages: Any, rates: Any) -> None:
    """Crude rates on a log scale. Zero has no place on it, so it is marked at the foot."""
    look: dict[str, Any] = {"linestyle": "none", "color": style.COLOURS[0], "markersize": 4}
    ax.plot(ages[rates > 0], rates[rates > 0], marker="o", label="Crude", **look)
    if (is_zero := rates == 0).any():
        foot = np.full(is_zero.sum(), 0.02)
        transform = ax.get_xaxis_transform()
        ax.plot(ages[is_zero], foot, marker="v", transform=transform, label="No deaths", **look)


def crude_plot(crude: "CrudeRates", ax: "Axes | None") -> "Axes":
    ax, table = _age_axes(crude, ax, "Chance of death, q (log scale)"), crude.table
    ages, q, lower, upper = (
        crude.ages.starts,
        *(table[each].to_numpy() for each in ("q", "lower", "upper")),
    )
    _crude_points(ax, ages, q)
    foot = np.nanmin(np.where(lower > 0, lower, upper / 10))
    label = f"{percent(crude.level)} interval"
    ax.vlines(ages, np.maximum(lower, foot), upper, color=style.COLOURS[0], alpha=0.35, label=label)
    ax.set_yscale("log")
    ax.legend(frameon=False, loc="upper left")
    return ax


def rates_plot(
    crude: "CrudeRates", ax: "Axes | None", quantity: str, observed: Any, fitted: Any, label: str
) -> "Axes":
    """Crude rates as points, and a graduation or a standard table as a line."""
    meaning = "Chance of death, q" if quantity == "q" else "Force of mortality"
    ax = _age_axes(crude, ax, f"{meaning} (log scale)")
    earlier = [each.get_label() for each in ax.lines]
    if "Crude" not in earlier:
        _crude_points(ax, crude.ages.starts, observed)
    curves = len([each for each in earlier if each not in ("Crude", "No deaths")])
    look = style.line_style(curves) | {"color": style.line_style(curves + 1)["color"]}
    ax.plot(
        crude.ages.starts, np.where(fitted > 0, fitted, np.nan), label=style.literal(label), **look
    )
    ax.set_yscale("log")
    ax.legend(frameon=False, loc="upper left")
    return ax


def deviations_plot(crude: "CrudeRates", ax: "Axes | None", ages: Any, z: Any) -> "Axes":
    ax = _age_axes(crude, ax, "Standardised deviation, z")
    ax.axhspan(
        -1.96,
        1.96,
        color=style.GUIDE,
        alpha=style.BAND_OPACITY,
        linewidth=0,
        label="95% should lie here",
    )
    ax.vlines(ages, 0, z, color=style.COLOURS[0], linewidth=1)
    ax.plot(ages, z, "o", color=style.COLOURS[0], markersize=4)
    ax.axhline(0, color=style.GUIDE, linewidth=1)
    ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    return ax
