"""State diagrams: a box for each state, and an arrow for each transition."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lifestats.data import validation
from lifestats.display import style
from lifestats.display.expressions import Joined, is_mathematics, latex, plain
from lifestats.display.numbers import number
from lifestats.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_DRAWN = 12
_BEND = 0.22
_PER_ROW = 5
_LONGEST_FRACTION = 12  # The largest denominator that is shown as one.


def draw(
    ax: "Axes | None",
    names: Sequence[str],
    arrows: Mapping[tuple[int, int], Any],
    positions: Any = None,
) -> "Axes":
    """`arrows` labels each transition with words or mathematics. Absorbing states are grey."""
    if len(names) > MOST_DRAWN:
        raise InputError(f"A diagram has room for {MOST_DRAWN} states. Draw a smaller model.")
    places = _layout(len(names), arrows) if positions is None else _given(positions, len(names))
    ax = style.axes(ax, "", "")
    ax.set_axis_off()
    boxes, is_line = [], positions is None and _is_line(arrows)
    for index, (name, place) in enumerate(zip(names, places, strict=True)):
        colour = style.COLOURS[0] if any(i == index for i, _ in arrows) else style.GUIDE
        box = {"boxstyle": "round,pad=0.7", "facecolor": (colour, 0.12), "edgecolor": colour}
        text = ax.text(
            place[0], place[1], style.literal(name), ha="center", va="center", size=12, bbox=box
        )
        boxes.append(text.get_bbox_patch())
    # Beside a 0.02, a typed 0.2 should not turn into 1/5.
    in_decimals = any(_denominator(label) > _LONGEST_FRACTION for label in arrows.values())
    for (i, j), label in arrows.items():
        bend, along = _BEND * ((j, i) in arrows), places[j] - places[i]
        look = {
            "arrowstyle": "-|>,head_length=0.7,head_width=0.3",
            "connectionstyle": f"arc3,rad={-bend}",
            "color": "black",
            "patchA": boxes[i],
            "patchB": boxes[j],
        }
        ax.annotate("", tuple(places[j]), tuple(places[i]), arrowprops=look, annotation_clip=False)
        # Diagonals cross at their middles, so a label there would belong to both.
        share = 0.36 if len(names) > 3 and along.all() and not bend else 0.5
        middle = places[i] + share * along + bend / 2 * np.array([-along[1], along[0]])
        clear = {"boxstyle": "round,pad=0.2", "facecolor": "white", "linewidth": 0}
        # Along a line the arrows are short, so their labels stand outside the curves.
        side = np.sign([-along[1], along[0]]).astype(int) * (is_line and bend > 0)
        ax.annotate(
            _caption(label, in_decimals),
            tuple(middle),
            tuple(6 * side),
            textcoords="offset points",
            ha=("right", "center", "left")[side[0] + 1],
            va=("top", "center", "bottom")[side[1] + 1],
            size=12,
            bbox=None if side.any() else clear,
            zorder=4,
            annotation_clip=False,
        )
    low, high = places.min(axis=0), places.max(axis=0)
    margin = max((high - low).max(), 1e-9) * np.array([0.16, 0.11])
    margin[1] = max(margin[1], 0.2 * np.abs(places[1] - places[0]).max()) if len(names) > 1 else 1
    ax.set(xlim=(low[0] - margin[0], high[0] + margin[0]), aspect="equal")
    ax.set_ylim(low[1] - margin[1], high[1] + margin[1])
    return ax


def _is_line(arrows: Mapping[tuple[int, int], Any]) -> bool:
    return all(abs(i - j) == 1 for i, j in arrows)


def _layout(count: int, arrows: Mapping[tuple[int, int], Any]) -> Any:
    places = np.arange(count)
    if _is_line(arrows):
        row, column = np.divmod(places, _PER_ROW)
        return np.column_stack([np.where(row % 2, _PER_ROW - 1 - column, column), -1.0 * row])
    if all(i == 0 for i, _ in arrows):
        heights = np.r_[0, np.linspace(0.5, -0.5, count - 1)]
        return np.column_stack([1.6 * (places > 0), heights])
    # Clockwise from the top left, which puts the last of three states at the bottom.
    angles = np.pi / 2 + np.pi / count - 2 * np.pi * places / count
    return np.column_stack([1.5 * np.cos(angles), np.sin(angles)]).round(12)


def _given(positions: Any, count: int) -> Any:
    is_listed = isinstance(positions, Sequence | np.ndarray) and len(positions) == count
    rows = [validation.numbers(each, "position") for each in positions] if is_listed else []
    if not rows or any(each.size != 2 for each in rows):
        raise InputError(f"Give positions as a list of {count} (x, y) pairs, one for each state.")
    return np.array(rows)


def _denominator(label: Any) -> int:
    return int(label.q) if getattr(label, "is_Rational", False) else 1


def _caption(label: Any, in_decimals: bool) -> str:
    from matplotlib.mathtext import MathTextParser

    if isinstance(label, float):
        return number(label, 3)
    if not is_mathematics(label):
        return style.literal(label)
    below = _denominator(label)
    if below > _LONGEST_FRACTION or (in_decimals and below in (2, 4, 5, 8, 10)):
        return plain(float(label))
    try:
        MathTextParser("path").parse(f"${latex(label)}$")
    except ValueError:
        return style.literal(plain(label))  # Matplotlib knows only part of LaTeX.
    return f"${latex(label)}$"


def joined(labels: list[Any]) -> Any:
    """One arrow's labels for successive bands of time, as one label."""
    if len(set(labels)) == 1:
        return labels[0]
    shown = labels if len(labels) <= 3 else [labels[0], ..., labels[-1]]
    return Joined(",", shown)
