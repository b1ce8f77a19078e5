"""The usual diagnostic plots of a fit, in one figure."""

from collections.abc import Callable
from functools import partial
from textwrap import fill
from typing import Any

import numpy as np

from lifestats.display.numbers import p_value
from lifestats.errors import InputError
from lifestats.regression.cox.model import CoxModel
from lifestats.regression.diagnostics import fits
from lifestats.regression.diagnostics.proportional import TrendTest, ph_test
from lifestats.regression.diagnostics.residual_sets import residuals
from lifestats.regression.diagnostics.residual_values import BY_COUNT

MOST_TRENDS = 6

Plot = Callable[[Any], Any]


def plot_diagnostics(fit: Any) -> Any:
    """Draw the usual panel, and return an array of its Axes.

    Every fit has its Cox-Snell, martingale and deviance residuals. A Cox model adds the likelihood
    displacement and each coefficient over time: of more than six, those with the smallest p.
    """
    from matplotlib import pyplot

    model = fits.lifetime_fit(fit, "the panel of diagnostics")
    plots: list[Plot] = [residuals(fit, kind).plot for kind in BY_COUNT]
    if isinstance(model, CoxModel) and model.names:
        try:
            if fits.extension_of(fit) != fits.FRAILTY:
                plots.append(residuals(fit, "displacement").plot)
            plots += _over_time(fit)
        except InputError as error:
            plots.append(partial(_say, str(error)))
    rows = -(-len(plots) // 2)
    grid = pyplot.subplots(rows, 2, figsize=(10, 3.7 * rows), layout="constrained")[1]
    axes = np.ravel(grid)
    for draw, ax in zip(plots, axes, strict=False):
        draw(ax)
    for spare in axes[len(plots) :]:
        spare.remove()
    return axes[: len(plots)]


def _over_time(fit: Any) -> list[Plot]:
    if fits.extension_of(fit) in (fits.VARYING, fits.TYPED):
        found = residuals(fit, "schoenfeld")
        return [partial(found.plot, column=name) for name in fit.names[:MOST_TRENDS]]
    test = ph_test(fit)
    by_term = test.table["p_value"]
    chances = {name: by_term[term] for term, names in fit.terms.items() for name in names}
    shown = sorted(chances, key=chances.__getitem__)[:MOST_TRENDS]
    return [partial(_trend, test, name, chances[name]) for name in fit.names if name in shown]


def _trend(test: TrendTest, name: str, chance: float, ax: Any) -> None:
    test.plot(ax, column=name).set_title(p_value(chance), loc="right", fontsize=10)


def _say(words: str, ax: Any) -> None:
    ax.set_axis_off()
    ax.text(0.5, 0.5, fill(words, 45), ha="center", va="center")
