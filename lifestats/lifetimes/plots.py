"""Pictures of lifetime models and their fits."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from lifestats.data.responses import Surv
from lifestats.data.validation import scalar
from lifestats.display import style
from lifestats.display.numbers import number
from lifestats.errors import InputError
from lifestats.inference.curve_plots import refuse_crowding
from lifestats.lifetimes.inversion import times_at

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifestats.lifetimes.fitting import LifetimeFit
    from lifestats.lifetimes.model import Lifetime

_LABELS = {
    "survival": "Survival probability",
    "hazard": "Hazard",
    "cumulative_hazard": "Cumulative hazard",
    "density": "Density",
    "distribution": "Probability of the event",
}


def _finish(ax: "Axes", function: str, end: float, heights: Any) -> "Axes":
    ax.set_xlim(0, end)
    # A hazard may be infinite at 0, and must not flatten the rest of the picture.
    finite = heights[np.isfinite(heights)]
    top = 1.25 * np.quantile(finite, 0.97) if finite.size else 0
    ax.set_ylim(0, 1.03 if function in ("survival", "distribution") else top or 1)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False)
    return ax


def model_plot(
    model: "Lifetime", parameters: Any, ax: "Axes | None", function: str, until: float | None
) -> "Axes":
    is_several = isinstance(parameters, Iterable) and not hasattr(parameters, "items")
    settings = [model.checked(each) for each in (parameters if is_several else [parameters])]
    if not settings:
        raise InputError('Give at least one set of parameters, as in plot({"lambda": 0.1}).')
    refuse_crowding(len(settings))
    if until is None:
        heights = -np.log1p(-np.array([0.001, 0.01, 0.1, 0.5, 0.95]))
        late = np.concatenate([times_at(model, heights, each) for each in settings])
        until = max(late[np.isfinite(late)], default=1.0)
    times = np.linspace(0, scalar(until, "end of the plot", 0), 301)[1:]
    ax = style.axes(ax, "Time", _LABELS[function])
    curves = [model.at(times, each)[function].to_numpy() for each in settings]
    for values, heights in zip(settings, curves, strict=True):
        label = ", ".join(f"{name} = {number(value)}" for name, value in values.items())
        ax.plot(
            times, heights, label=style.literal(label) or None, **style.line_style(len(ax.lines))
        )
    return _finish(ax, function, until, np.concatenate(curves))


def fit_plot(fit: "LifetimeFit", ax: "Axes | None", function: str) -> "Axes":
    from lifestats.nonparametric.product_limit import product_limit

    response = fit.sample.response
    end = float(response.exit.max())
    fitted = fit.at(np.linspace(0, end, 201)[1:], function=function)
    ax = style.axes(ax, fit.sample.time_label, _LABELS[function])
    line = style.line_style(0)
    label = f"Fitted {fit.model.name or 'model'}, with 95% band"
    ax.plot(fitted.index, fitted["estimate"], label=style.literal(label), **line)
    look = {"color": line["color"], "alpha": style.BAND_OPACITY, "linewidth": 0}
    ax.fill_between(fitted.index, fitted["lower"], fitted["upper"], **look)
    # After late entry Kaplan-Meier is conditional on the first entry, and so is not comparable.
    starts_at_zero = response.entry is None or response.entry.min() <= 0
    if (
        function == "survival"
        and isinstance(response, Surv)
        and starts_at_zero
        and response.right_truncation is None
    ):
        product_limit(fit.sample, "log-log", 0.95, "").draw(ax, 1, "Kaplan-Meier", band=False)
    return _finish(ax, function, end, fitted["upper"].to_numpy())
