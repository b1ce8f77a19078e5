"""The look of every plot. Nothing here changes matplotlib's global settings."""

from typing import TYPE_CHECKING, Any

from lifestats.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GUIDE = "#666666"
BAND_OPACITY = 0.15
FIGURE_SIZE = (7.0, 4.4)
_DASHES = ("-", "--", "-.", ":")


def line_style(index: int) -> dict[str, Any]:
    """The colour and dash of the index-th line, so that it also reads in black and white."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": 1.8,
    }


def literal(text: object) -> str:
    """A user's text as a label: never mathematics, and never hidden from the legend."""
    words = str(text).replace("$", r"\$")
    return " " + words if words.startswith("_") else words


def axes(ax: "Axes | None", xlabel: str, ylabel: str) -> "Axes":
    """The given axes, or new ones, labelled and in the house style."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=FIGURE_SIZE, layout="constrained")
    elif not hasattr(ax, "set_xlabel"):
        raise InputError(
            f"ax is a {type(ax).__name__}, but must be one matplotlib Axes. Give the other "
            "options by name."
        )
    ax.set_xlabel(literal(xlabel), fontsize=12)
    ax.set_ylabel(literal(ylabel), fontsize=12)
    ax.tick_params(labelsize=11)
    ax.spines[["top", "right"]].set_visible(False)
    return ax
