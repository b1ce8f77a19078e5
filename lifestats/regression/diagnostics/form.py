"""The shape of a covariate's effect, from the martingale residuals of a fit without it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.formulas import columns_used
from lifestats.data.validation import Floats
from lifestats.display import style
from lifestats.display.numbers import number, p_value
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.inference.results import Test
from lifestats.regression.diagnostics import (
    fits,
    residual_values,
    scores,
    smoothing,
    subjects,
    theory,
)
from lifestats.regression.diagnostics.reading import reading

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FunctionalForm(Result):
    """`table` has the covariate and the residual by row; `curve` is the smooth through them.

    `linearity` is the score test of a straight line against one that bends at the tertiles.
    """

    covariate: str
    others: tuple[str, ...]
    linearity: Test
    curve: pd.DataFrame
    dropped: int = 0
    table: pd.DataFrame = field(repr=False)

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions about the test of a straight line."""
        return self.linearity.notes

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The residuals against the covariate, with their smooth."""
        label = f"Martingale residual without {self.covariate}"
        ax = style.axes(ax, self.covariate, label)
        smoothing.draw_points(ax, self.table["value"].to_numpy(), self.table["residual"].to_numpy())
        ax.axhline(0, color=style.GUIDE, linewidth=0.8)
        smoothing.draw_smooth(ax, self.curve)
        smoothing.legend_above(ax)
        return ax

    def _landmarks(self) -> tuple[Floats, Floats]:
        values = np.unique(np.quantile(self.table["value"], [0.05, 0.25, 0.5, 0.75, 0.95]))
        return values, np.interp(values, self.curve.index, self.curve["smooth"])

    def summary(self) -> Report:
        values, heights = self._landmarks()
        return Report(
            Heading(f"The functional form of {self.covariate}"),
            f"Martingale residuals from a fit with {', '.join(self.others) or 'no covariates'}.",
            Table({self.covariate: values, "smoothed residual": heights}),
            f"Score test of a straight line: {self.linearity.sentence()}",
            self.notes,
        )

    def explain(self) -> Report:
        values, heights = self._landmarks()
        middle, chance = values.size // 2, self.linearity.p_value
        here = (
            f"the smooth goes from {number(heights[0], 2)} at {number(values[0])}, through "
            f"{number(heights[middle], 2)} at {number(values[middle])}, to "
            f"{number(heights[-1], 2)} at {number(values[-1])}. It bends "
            f"{'more' if chance < 0.05 else 'no more'} than chance allows ({p_value(chance)})."
        )
        remedy = (
            "Give the covariate the shape of the smooth: a log if it flattens out, a square or a "
            "spline if it turns, a cut if it jumps. Then draw the residuals of the new fit."
            if chance < 0.05
            else "Keep the covariate as a straight line, if it is needed at all."
        )
        return Report(
            theory.martingale().summary(),
            "So where the missing covariate raises the log hazard, the residuals are positive on "
            "average, roughly in proportion. A strong tie to another covariate distorts this.",
            self.summary(),
            reading(
                "the smooth is a straight line, and level if there is no effect.", here, remedy
            ),
        )


def functional_form(fit: Any, covariate: Any, *, span: float = smoothing.SPAN) -> FunctionalForm:
    """The shape that a covariate's effect should have in a Cox model.

    `covariate` is the name of a column in the model, whose terms are then all left out, or any
    column of the data. `span` is the share of the points in each local line of the smooth.
    """
    fit = fits.cox_fit(fit, "a covariate's functional form", scores=False)
    fit, sample, design = fits.in_time_order(fit), fit.sample, fit.design
    column = subjects.column_of(sample, covariate, "covariate")
    name = str(column.name)
    values = validation.numbers(column, f"value of {name}", sample.rows)
    distinct = np.unique(values)
    if distinct.size < 3:
        raise InputError(f"{name} has fewer than three values, so has no shape. Enter it as it is.")
    others = tuple(
        term
        for term, pieces in design.coding.factors.items()
        if name not in (*pieces, *columns_used(" + ".join(pieces), sample.frame.columns))
    )
    kept = [place for term in others for place in design.terms[term]]
    names, columns = [fit.names[place] for place in kept], fit.likelihood.centred[:, kept]
    without = fit.likelihood.with_covariates(columns)
    expected = without.at(fits.refitted(fit, without, names)).expected
    excess = residual_values.from_counts("martingale", without.event.astype(float), expected)
    found = subjects.gathered(excess, fit.source)
    scaled = (subjects.by_piece(fit, values) - distinct[0]) / np.ptp(distinct)
    inner = (distinct[[1, -2]] - distinct[0]) / np.ptp(distinct)
    knots = np.unique(np.quantile(scaled, [1 / 3, 2 / 3]).clip(*inner))
    straight = fit.likelihood.with_covariates(np.column_stack([columns, scaled]))
    bends = np.maximum(scaled[:, None] - knots, 0)
    added = scores.AddedTerms.of_columns(
        straight, fits.refitted(fit, straight, [*names, name]), bends
    )
    weights = subjects.weights_of(sample)
    return FunctionalForm(
        covariate=name,
        others=others,
        linearity=Test(
            *added.test(),
            pd.DataFrame({"bend at": distinct[0] + knots * np.ptp(distinct)}),
            name="Score test of a straight line",
            null=f"the log hazard is linear in {name}",
            notes=scores.independence_note(fit),
        ),
        dropped=sample.dropped,
        curve=smoothing.smooth(values, found, weights, span),
        table=pd.DataFrame({"value": values, "residual": found}, sample.frame.index),
    )
