"""The customary picture of each kind of residual."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.responses import Surv
from lifestats.data.validation import Floats
from lifestats.display import style
from lifestats.errors import InputError
from lifestats.nonparametric.hazard_curves import nelson_aalen
from lifestats.regression.cox.fit import CoxFit
from lifestats.regression.diagnostics import fits, residual_values, smoothing, subjects, theory
from lifestats.regression.diagnostics.residual_values import BY_EVENT

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifestats.regression.diagnostics.residual_sets import Residuals

OUTLYING = 2.5
_LABELLED = 3


def weights_of(found: "Residuals") -> Floats:
    """The weight that each residual has in a smooth."""
    return found.by_row(subjects.weights_of(found.fit.sample))


def dfbetas_limit(count: int) -> float:
    """The customary line, which is twice the usual size of dfbetas among so many subjects."""
    return 2 / np.sqrt(count)


def cox_snell_curve(found: "Residuals") -> pd.DataFrame:
    """The Nelson-Aalen estimate from the rows' residuals, censored where the rows are."""
    if found.groups is not None:
        raise InputError("The Cox-Snell plot is drawn from single rows. Leave out collapse=.")
    observed, expected = found.counts()
    weights = subjects.counts_of(weights_of(found))
    return nelson_aalen(Surv(expected, observed > 0), weights=weights).table


def horizontal(found: "Residuals", column: str, against: Any = None) -> tuple[Floats, str]:
    """What a kind of residual is plotted against, and the label of that axis."""
    fit, kind = found.fit, found.kind
    if against is not None:
        given = subjects.column_of(fit.sample, against, "covariate")
        values = validation.numbers(given, f"value of {given.name}", fit.sample.rows)
        return found.by_row(values), str(given.name)
    if kind in BY_EVENT:
        return found.time.to_numpy(), fit.sample.time_label
    if kind == "score" and isinstance(fit, CoxFit):
        return found.by_row(fit.likelihood.covariates[:, fit.names.index(column)]), column
    if kind == "displacement":
        return residual_values.from_counts("martingale", *found.counts()), "Martingale residual"
    if found.is_single and getattr(fit, "effects", None):
        name = "Risk score" if isinstance(fit, CoxFit) else "Linear predictor"
        return found.by_row(subjects.linear_predictor(fit)), f"{name} (centred)"
    if found.is_single and fits.extension_of(fit) == fits.TYPED:
        logs = fit.likelihood.log_risk(fit.params.to_numpy(), fit.likelihood.covariates)[0]
        return found.by_row(logs), "Log relative risk"
    order = "Row" if found.groups is None else "Subject"
    return np.arange(1.0, len(found.used) + 1), f"{order}, in order"


def label_points(ax: "Axes", x: Floats, y: Floats, labels: pd.Index, chosen: Any) -> None:
    """Write the index beside some points, in turn, unless it would cover one already there."""
    written: list[int] = []
    for place in chosen:
        across, up = np.abs(x[written] - x[place]), np.abs(y[written] - y[place])
        if np.any((across < 0.12 * np.ptp(x)) & (up < 0.05 * np.ptp(y))):
            continue
        written.append(place)
        point = x[place], y[place]
        name = style.literal(labels[place])
        ax.annotate(name, point, (4, 2), textcoords="offset points", fontsize=9)


def plot(found: "Residuals", ax: "Axes | None", column: str, against: Any, span: float) -> "Axes":
    kind = found.kind
    if kind == "cox-snell" and against is None:
        return _plot_cox_snell(found, ax)
    (x, label), y = horizontal(found, column, against), found.used[column].to_numpy()
    is_smoothed = kind in ("martingale", "deviance", *BY_EVENT)
    curve = smoothing.smooth(x, y, weights_of(found), span) if is_smoothed else None
    ax = style.axes(ax, label, found.name + ("" if found.is_single else f" for {column}"))
    smoothing.draw_points(ax, x, y)
    if found.has_coefficient:
        smoothing.draw_levels(ax, found.fit.params[column], label="Fitted coefficient")
    else:
        ax.axhline(0, color=style.GUIDE, linewidth=0.8)
    if curve is not None:
        smoothing.draw_smooth(ax, curve)
    largest = np.argsort(-np.abs(y))[:_LABELLED]
    if kind == "deviance":
        smoothing.draw_levels(ax, -OUTLYING, OUTLYING, label=f"±{OUTLYING}")
        label_points(ax, x, y, found.used.index, largest[np.abs(y[largest]) > OUTLYING])
    elif curve is None:
        label_points(ax, x, y, found.used.index, largest)
    if kind == "dfbetas":
        limit = dfbetas_limit(y.size)
        smoothing.draw_levels(ax, -limit, limit, label="±2/√n")
    if curve is not None or kind == "dfbetas":
        smoothing.legend_above(ax)
    return ax


def _plot_cox_snell(found: "Residuals", ax: "Axes | None") -> "Axes":
    table = cox_snell_curve(found)
    ax = style.axes(ax, found.name, "Cumulative hazard of the residuals")
    x, ends = np.r_[0, table["time"]], [0, table["time"].max()]
    ax.step(
        x, np.r_[0, table["estimate"]], where="post", label="Nelson-Aalen", **style.line_style(0)
    )
    look: dict[str, Any] = {"color": style.COLOURS[0], "alpha": style.BAND_OPACITY, "linewidth": 0}
    ax.fill_between(x, np.r_[0, table["lower"]], np.r_[0, table["upper"]], step="post", **look)
    perfect = theory.cox_snell().compiled(r=ends)
    ax.plot(ends, perfect, color=style.GUIDE, linestyle="--", linewidth=1, label="A perfect fit")
    ax.set_ylim(0, 1.1 * max(ends[1], table["estimate"].max()))
    smoothing.legend_above(ax)
    return ax
