"""Pictures of a shared frailty model."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifestats.display import style
from lifestats.inference.distributions import chi_square_quantile
from lifestats.regression.frailty.variance import LARGEST

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifestats.regression.frailty.fitted import FrailtyFit


def plot_variance(fit: "FrailtyFit", top: float, ax: "Axes | None") -> "Axes":
    """The profile of the variance, as far as a little beyond its interval."""
    upper = 2 * fit.theta + 1 if fit.is_fixed else 1.25 * fit.variance.upper
    heights = fit.profile_variance(min(upper, LARGEST) * np.linspace(0, 1, 25) ** 1.5)
    ax = style.axes(ax, fit.variance.name.removesuffix(", as given"), "Integrated log-likelihood")
    ax.plot(heights.index, heights.to_numpy(), label="Profile", **style.line_style(0))
    ax.plot(fit.theta, fit.loglik, "o", color=style.COLOURS[1], label="Fitted")
    if not fit.is_fixed:
        cut = top - chi_square_quantile(0.95, 1) / 2
        ax.axhline(cut, color=style.GUIDE, linewidth=1, label="95% cut-off")
    ax.legend(frameon=False)
    return ax


def plot_frailties(frailties: pd.DataFrame, ax: "Axes | None") -> "Axes":
    """The frailties against their ranks, with the raw ratios that they are shrunk from."""
    table = frailties.sort_values("frailty", kind="stable")
    ranks, raw = np.arange(1, len(table) + 1), table["events"] / table["expected"]
    ax = style.axes(ax, f"Rank of {table.index.name}", "Multiple of the hazard (log scale above 1)")
    ax.plot(ranks, table["frailty"].to_numpy(), "o", color=style.COLOURS[0], label="Frailty")
    ax.plot(ranks, raw.to_numpy(), "x", color=style.COLOURS[1], label="Observed / expected")
    ax.axhline(1, color=style.GUIDE, linewidth=1)
    # Raw ratios run from zero to very large, so the scale is linear up to 1 and logarithmic above.
    ax.set_yscale("symlog", linthresh=1)
    ticks = np.r_[0, 0.25, 0.5, 0.75, np.outer(10.0 ** np.arange(4), [1, 2, 5]).ravel()]
    ax.set_yticks(ticks[ticks <= ax.get_ylim()[1]])
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set_ylim(bottom=-0.05)
    ax.legend(frameon=False)
    return ax
