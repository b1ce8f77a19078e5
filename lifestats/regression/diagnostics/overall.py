"""Observed against expected events, in groups of the risk score."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.sorting import sort_with_order
from lifestats.data.validation import Floats
from lifestats.display import style
from lifestats.display.numbers import counted, number
from lifestats.display.report import Equation, Report, Table
from lifestats.errors import InputError
from lifestats.inference.distributions import two_sided_p
from lifestats.inference.results import Test
from lifestats.regression.cox.sums import Positions
from lifestats.regression.diagnostics import (
    fits,
    residual_values,
    scores,
    smoothing,
    subjects,
    theory,
)
from lifestats.regression.diagnostics.reading import NO_ALARM, reading
from lifestats.symbolic.notation import real

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_GROUPS = 50
_EVENTS_A_GROUP = 40


@dataclass(frozen=True, repr=False, eq=False)
class OverallFit(Test):
    """`table` has a row for each group, from the lowest risk score to the highest."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each group's observed and expected events, with two standard errors about the latter."""
        table = self.table
        ax = style.axes(ax, "Group, from lowest risk score to highest", "Events")
        look: Any = {"fmt": "_", "color": style.GUIDE, "capsize": 4, "markersize": 16}
        spread = 2 * np.sqrt(table["expected"])
        ax.errorbar(table.index, table["expected"], spread, label="Expected, ±2√E", **look)
        ax.plot(table.index, table["observed"], "o", color=style.COLOURS[1], label="Observed")
        ax.set_xticks(table.index)
        ax.set_xlim(0.5, table.index[-1] + 0.5)
        ax.set_ylim(bottom=0)
        smoothing.legend_above(ax)
        return ax

    def explain(self) -> Report:
        group = self.table["z"].abs().idxmax()
        row = self.table.loc[group]
        here = (
            f"the largest gap is in group {group}, with {counted(row['observed'], 'event')} "
            f"against {number(row['expected'])} expected (z = {number(row['z'], 3)})."
        )
        remedy = "Check each covariate's scale with ls.functional_form, and try interactions."
        holds = (
            "each group's events are within two standard errors of those expected, in no pattern."
        )
        return Report(
            super().explain(), reading(holds, here, remedy if self.p_value < 0.05 else NO_ALARM)
        )


def quantile_groups(values: Floats, weights: Floats, count: int) -> Positions:
    """Codes from 0 for groups of about equal size. Equal values stay together, in the lower."""
    order, ordered = sort_with_order(values)
    reached = np.cumsum(subjects.counts_of(weights)[order])
    ranks = np.floor((reached[-1] - 1) * np.arange(1, count) / count + 1 + 1e-9)
    cuts = ordered[np.searchsorted(reached, ranks - 1e-9).clip(max=order.size - 1)]
    places = np.searchsorted(cuts, values)
    return (np.cumsum(np.bincount(places) > 0) - 1)[places]


def overall_fit(fit: Any, groups: int | None = None) -> OverallFit:
    """Compare observed and expected events in quantile groups of a Cox model's risk score.

    Each group has z = (O - E)/sqrt(E). The overall test is Grønnesby and Borgan's: the score test
    for adding the groups to the model. By default there is a group for every 40 events, from 2
    to 10.
    """
    fit = fits.in_time_order(fits.cox_fit(fit, "the test of overall fit"))
    usual = int(np.clip(fit.likelihood.event.sum() // _EVENTS_A_GROUP, 2, 10))
    count = usual if groups is None else validation.count(groups, "number of groups", 2)
    if count > MOST_GROUPS:
        raise InputError(f"{count} groups are too many. Ask for {MOST_GROUPS} or fewer.")
    weights = subjects.weights_of(fit.sample)
    codes = quantile_groups(subjects.linear_predictor(fit), weights, count)
    made = int(codes.max()) + 1
    members = np.equal.outer(np.arange(1, made), subjects.by_piece(fit, codes)).T
    added = scores.AddedTerms.of_columns(fit.likelihood, fit.params.to_numpy(), members)
    statistic, df, chance = added.test() if made > 1 else (0.0, 0, 1.0)
    if not df:
        raise InputError(
            "The model already has a parameter for each group of the risk score, so observed and "
            "expected events must agree. Ask for more groups, or use ls.ph_test."
        )
    observed, expected = (
        np.bincount(codes, each * weights) for each in residual_values.counts(fit)
    )
    z, at_risk = np.zeros(made), expected > 0
    z[at_risk] = theory.group_z().compiled(O=observed[at_risk], E=expected[at_risk])
    columns = {"rows": np.bincount(codes), "observed": observed, "expected": expected, "z": z}
    index = pd.Index(np.arange(1, made + 1), name="group")
    table = pd.DataFrame(columns | {"p_value": two_sided_p(z)}, index)
    notes = [f"Equal risk scores stay together, which leaves {made} groups."] * (made < count)
    notes += ["Some groups expect fewer than 5 events, so the p-values are rough."] * bool(
        expected.min() < 5
    )
    return OverallFit(
        statistic,
        df,
        chance,
        table,
        name="Observed and expected events by risk score",
        null="the model fits in every group",
        notes=(*notes, *scores.independence_note(fit)),
        dropped=fit.dropped,
        working=partial(_explain, table),
    )


def _explain(table: pd.DataFrame) -> Report:
    steps, group = theory.group_z(), table["expected"].idxmax()
    row = table.loc[group]
    shown = steps.substituted(O=row["observed"], E=float(number(row["expected"])))
    return Report(
        "Sort the rows by risk score and cut them into groups. A group's E adds up its members' "
        "fitted cumulative hazards, so O - E adds up their martingale residuals.",
        steps.working(),
        f"In group {group}:",
        Equation(real("z"), shown, row["z"]),
        Table.of(table, index="group", longest=None),
        "The fit has already drawn E toward O, so each z is a little too small, and their squares "
        "do not add up to a chi-square. The overall statistic allows for that: it is the score "
        "test for adding the groups to the model as a factor.",
    )
