"""Subjects who fit badly or sway the estimates, and the fit without them."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.validation import Flags, Floats
from lifestats.display import style
from lifestats.display.numbers import counted, number
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result
from lifestats.errors import FitError, InputError
from lifestats.regression.cox.model import CoxModel
from lifestats.regression.diagnostics import fits, residual_plots, smoothing, subjects, theory
from lifestats.regression.diagnostics.reading import NO_ALARM, reading
from lifestats.regression.diagnostics.residual_plots import OUTLYING
from lifestats.regression.diagnostics.residual_sets import residuals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_REFITTED = 200_000_000  # Refits, times rows.
_LABELLED = 5


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Influence(Result):
    """`table` has every subject, and `flagged` those who stand out, by falling displacement.

    `changes` is how each coefficient moves when one of them is left out, and `together` when all
    are. A change is the new estimate less the old, so it is about minus dfbeta.
    """

    flagged: pd.DataFrame
    changes: pd.DataFrame
    together: pd.DataFrame
    deviance_limit: float
    displacement_limit: float
    notes: tuple[str, ...]
    dropped: int = 0
    table: pd.DataFrame = field(repr=False)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Displacement against the martingale residual, with the flagged subjects marked."""
        table = self.table
        x, y = table["martingale"].to_numpy(), table["displacement"].to_numpy()
        ax = style.axes(ax, "Martingale residual", "Likelihood displacement")
        smoothing.draw_points(ax, x, y)
        smoothing.draw_levels(ax, self.displacement_limit, label="Influential above this")
        if (far := table["outlying"].to_numpy()).any():
            look: Any = {"facecolors": "none", "edgecolors": style.COLOURS[1], "s": 70}
            ax.scatter(
                x[far], y[far], label=f"Deviance beyond {number(self.deviance_limit)}", **look
            )
        largest = np.argsort(-y)[:_LABELLED]
        chosen = largest[y[largest] > self.displacement_limit]
        residual_plots.label_points(ax, x, y, table.index, chosen)
        smoothing.legend_above(ax)
        return ax

    def summary(self) -> Report:
        flagged = self.flagged
        tally = (
            f"Of {counted(len(self.table), 'subject')}, {flagged['outlying'].sum()} outlying "
            f"(deviance beyond {number(self.deviance_limit)}) and {flagged['influential'].sum()} "
            f"influential (displacement above {number(self.displacement_limit, 3)})."
        )
        if flagged.empty:
            return Report(Heading("Outlying and influential subjects"), tally, self.notes)
        marks = {name: np.where(flagged[name], "yes", "") for name in ("outlying", "influential")}
        changes = subjects.labels_of(self.changes.index) | dict(self.changes.items())
        return Report(
            Heading("Outlying and influential subjects"),
            tally,
            Table(subjects.labels_of(flagged.index) | dict(flagged.items()) | marks),
            Report("The change in each coefficient on refitting without one:", Table(changes))
            if len(self.changes)
            else None,
            "And without them all:",
            Table.of(self.together, index="term", longest=None),
            self.notes,
        )

    def explain(self) -> Report:
        sizes = self.table["displacement"]
        here = (
            f"the largest displacement is {number(sizes.max(), 3)}, for "
            f"{sizes.index.name or 'row'} {sizes.idxmax()}."
        )
        moves = self.together["in_errors"].abs().dropna()
        if len(self.flagged) and len(moves):
            here += (
                f" Without all the flagged subjects, {moves.idxmax()} moves most: by "
                f"{number(moves.max(), 2)} standard errors."
            )
        remedy = (
            "Check the flagged subjects' records. Correct errors, but do not drop a subject for "
            "fitting badly: that makes effects look stronger than they are. If a conclusion rests "
            "on a few subjects, report both fits."
        )
        holds = (
            "the points make a shallow cup, and none stands far above the rest. A few pass the "
            "line in any data."
        )
        return Report(
            theory.influence().summary(),
            self.summary(),
            reading(holds, here, remedy if len(self.flagged) else NO_ALARM),
        )


def influence(
    fit: Any,
    *,
    collapse: Any = None,
    deviance: float = OUTLYING,
    displacement: float | None = None,
    refits: int = 10,
) -> Influence:
    """Flag a Cox model's outlying and influential subjects, and refit without them.

    Outlying is a deviance residual beyond `deviance`. Influential is a likelihood displacement
    above `displacement`, by default 4p/n for p coefficients: four times its usual size. The first
    `refits` of them are left out one at a time. A subject is a row, or a cluster if the model has
    them, unless `collapse` says whose rows are whose.
    """
    fit = fits.cox_fit(fit, "measures of influence", also=(fits.VARYING, fits.TYPED))
    deviance = validation.scalar(deviance, "limit for the deviance", 0)
    refits = validation.count(refits, "number of refits")
    if collapse is None and (clusters := fit.sample.special_groups("cluster")) is not None:
        collapse = clusters
    kinds = ("martingale", "deviance", "displacement")
    found = [residuals(fit, kind, collapse=collapse) for kind in kinds]
    table = pd.DataFrame(
        {each.kind: each.used[each.kind].array for each in found}, found[0].used.index
    )
    usual = len(fit.names) * residual_plots.dfbetas_limit(len(table)) ** 2
    usual *= subjects.weights_of(fit.sample).mean()
    limit = usual if displacement is None else validation.scalar(displacement, "displacement", 0)
    table["outlying"] = table["deviance"].abs() > deviance
    table["influential"] = table["displacement"] > limit
    chosen = np.flatnonzero(table["outlying"] | table["influential"])
    chosen = chosen[np.argsort(-table["displacement"].to_numpy()[chosen], kind="stable")]
    owners = np.arange(len(table)) if found[0].groups is None else found[0].groups.codes
    fit = fits.in_time_order(fit)
    owners = subjects.by_piece(fit, owners)
    estimate, singly = fit.params.to_numpy(), chosen[:refits]
    if singly.size * owners.size > MOST_REFITTED:
        raise InputError(
            f"{singly.size:,} refits of {owners.size:,} rows are too many. Ask for "
            f'{MOST_REFITTED // owners.size:,} or fewer; the "dfbeta" residuals stand for the rest.'
        )
    alone = np.array([_without(fit, owners == each) for each in singly]).reshape(-1, estimate.size)
    without = _without(fit, np.isin(owners, chosen)) if chosen.size else estimate
    notes = [f"Only the first {refits} were left out singly."] * (chosen.size > refits > 0)
    if np.isnan(alone).any() or np.isnan(without).any():
        notes.append("Where a change is missing, the remaining rows have no finite estimate.")
    together = {"estimate": estimate, "without": without, "change": without - estimate}
    together["in_errors"] = together["change"] / fit.se.to_numpy()
    return Influence(
        flagged=table.iloc[chosen],
        changes=pd.DataFrame(alone - estimate, table.index[singly], fit.names),
        together=pd.DataFrame(together, pd.Index(fit.names, name="term")),
        deviance_limit=deviance,
        displacement_limit=float(limit),
        notes=tuple(notes),
        dropped=fit.dropped,
        table=table,
    )


def _without(fit: CoxModel, left_out: Flags) -> Floats:
    try:
        return fits.refitted(fit, fit.likelihood.take(~left_out), fit.names, fit.state.beta)
    except FitError:
        return np.full(len(fit.names), np.nan)
