"""Calibration: predicted risk against Kaplan-Meier risk, in groups of like prediction."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data.groups import Groups
from lifestats.data.options import checks_types
from lifestats.data.sample import Sample
from lifestats.data.sorting import Positions
from lifestats.data.validation import Floats, choice, count, scalar
from lifestats.display import style
from lifestats.display.numbers import as_given, counted
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.errors import InputError
from lifestats.inference import theory as inference_theory
from lifestats.inference.intervals import limits
from lifestats.inference.results import Test
from lifestats.prediction import theory
from lifestats.prediction.outcomes import from_the_start, survival_among
from lifestats.prediction.pairs import rank_scores
from lifestats.prediction.scores import load_survival
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_GROUPS = 1000
_FEW_EXPECTED = 5
_MUCH_CENSORING = 0.1


@dataclass(frozen=True, repr=False, eq=False)
class Calibration(Test):
    """`table` has each group's predicted and observed risk, and its part of the statistic."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Observed against predicted risk, with 95% limits, over the diagonal."""
        ax = style.axes(ax, "Predicted risk", "Observed risk (Kaplan-Meier)")
        predicted, seen, se = (self.table[x].to_numpy() for x in ("predicted", "risk", "se"))
        ax.plot([0, 1], [0, 1], color=style.GUIDE, linewidth=1, label="Perfect calibration")
        ax.vlines(predicted, *limits(seen, se, 0.95, "logit"), color=style.COLOURS[0], linewidth=1)
        ax.plot(predicted, seen, "o", color=style.COLOURS[0], label="Risk groups")
        ax.set_aspect("equal")
        ax.legend(frameon=False, loc="best")
        return ax

    def summary(self) -> Report:
        return Report(
            Heading(self.name), Table.of(self.table, index="group"), self.sentence(), self.notes
        )


@checks_types
def calibration(
    response: Any,
    data: Any = None,
    *,
    survival: Any,
    horizon: float,
    groups: int = 10,
    external: bool = False,
    variance: str = "binomial",
    weights: Any = None,
) -> Calibration:
    """The Hosmer-Lemeshow test that predicted risks by `horizon` are the true ones.

    `survival` is as for `brier_score`. With K `groups` there are K - 2 degrees of freedom, or K if
    the data are `external` to the fit. ``variance="greenwood"`` allows for censoring, which the
    ``"binomial"`` variance does not. Whole `weights` count as copies of their rows. Any others are
    sampling weights, and a group's size is then its effective size.

    >>> known = {"survival": [0.8, 0.8, 0.6, 0.6, 0.4, 0.4], "weights": [1, 3, 2, 2, 3, 1]}
    >>> test = calibration("1, 6, 2, 8, 3, 9", horizon=5, groups=3, **known)
    >>> test.table["observed"].round(4).tolist()
    [1.0, 2.0, 3.0]
    """
    choice(variance, "variance", ("binomial", "greenwood"))
    least, horizon = 1 if external else 3, scalar(horizon, "horizon")
    if count(groups, "number of groups", least) > MOST_GROUPS:
        raise InputError(f"{groups} groups are too many. Ask for {MOST_GROUPS} or fewer.")
    sample, predicted = load_survival(response, data, survival, np.array([horizon]), weights)
    if sample.weights is not None:
        kept = np.flatnonzero(sample.weights)
        sample, predicted = sample.take(kept), predicted[kept]
    masses = np.ones(len(sample)) if sample.weights is None else sample.weights
    risks = 1 - predicted[:, 0]
    divided = Groups.of([pd.Series(_quantile_groups(risks, masses, int(groups)))], sample.rows)
    if len(divided) < least:
        raise InputError(
            f"The predictions fall into only {counted(len(divided), 'group')}, and the test needs "
            "three. Judge a model with more distinct predictions."
        )
    table = _with_terms(_compared(sample, risks, masses, divided, horizon), variance)
    notes = list(sample.notes)
    if len(table) < groups:
        notes.append(f"Equal predictions stay together, which leaves {len(table)} groups.")
    if np.any(masses % 1):
        notes.append("The weights are not whole, so each size is (sum of w)^2 over the sum of w^2.")
    if np.minimum(table["expected"], table["size"] - table["expected"]).min() < _FEW_EXPECTED:
        notes.append("A group expects under five events or survivors, so the p-value is rough.")
    is_censored = ~sample.response.event & (sample.response.time < horizon)
    if variance == "binomial" and np.average(is_censored, weights=masses) > _MUCH_CENSORING:
        notes.append(
            "Over a tenth are censored before the horizon, which makes this p-value too small. "
            'variance="greenwood" allows for them.'
        )
    return Calibration.chi_square(
        table["term"].sum(),
        len(table) - (0 if external else 2),
        table,
        name=f"Calibration at time {as_given(horizon)}",
        null="the predicted risks are right",
        notes=tuple(notes),
        dropped=sample.dropped,
        working=partial(_explain, table, variance),
    )


def _quantile_groups(risks: Floats, weights: Floats, groups: int) -> Positions:
    """Groups of nearly equal weight. Equal risks all go where the middle one of them falls."""
    ranks = rank_scores(risks)[1]
    sizes = np.bincount(ranks, weights)
    # Rounding in the weights' sums must not move a risk that falls just on a boundary.
    places = (np.cumsum(sizes) - sizes / 2) * groups / sizes.sum() + 1e-11
    return np.minimum(places, groups - 1).astype(np.intp)[ranks]


def _compared(
    sample: Sample, risks: Floats, weights: Floats, groups: Groups, horizon: float
) -> pd.DataFrame:
    """Each group's size, its mean predicted risk, and its Kaplan-Meier risk with standard error."""
    sets, are_copies, rows = from_the_start(sample), not np.any(weights % 1), []
    for place, (_, members) in enumerate(groups.members(), 1):
        seen, influence = survival_among(sets, members, horizon, f"risk group {place}")
        own = weights[members]
        if are_copies:
            # Each copy has its share of the row's influence, and is independent of the others.
            size, influence = own.sum(), influence / np.sqrt(own)
        else:
            size = 1 / np.sum((own / own.sum()) ** 2)
        size = members.size if sample.weights is None else size
        predicted = np.average(risks[members], weights=own)
        rows.append((size, predicted, 1 - seen, np.linalg.norm(influence)))
    index = pd.RangeIndex(1, len(rows) + 1, name="group")
    return pd.DataFrame(rows, index, ["size", "predicted", "risk", "se"])


def _with_terms(table: pd.DataFrame, variance: str) -> pd.DataFrame:
    steps, size, predicted = theory.hosmer_lemeshow(), table["size"], table["predicted"]
    observed = size * table["risk"]
    is_flat = predicted.isin([0, 1]) if variance == "binomial" else table["se"] == 0
    if is_flat.any():
        which = "predicted" if variance == "binomial" else "observed"
        raise InputError(
            f"In risk group {is_flat.idxmax()} the {which} risk is 0 or 1, which has no variance. "
            "Use fewer groups, or another horizon."
        )
    if variance == "binomial":
        terms = steps.compiled(O=observed, N=size, p=predicted)
    else:
        wald = inference_theory.wald_statistic().compiled
        terms = wald(theta_hat=table["risk"], theta_0=predicted, I=table["se"] ** -2)
    return table.assign(
        observed=observed, expected=compiled(steps["E"])(N=size, p=predicted), term=terms
    )


def _explain(table: pd.DataFrame, variance: str) -> Report:
    steps, first = theory.hosmer_lemeshow(), table.iloc[0]
    shown = steps.substituted(O=first["observed"], N=first["size"], p=first["predicted"])
    return Report(
        "Sort the subjects by predicted risk into groups. In each, the observed number of events, "
        "O, is its size times the Kaplan-Meier risk, which allows for the censored.",
        Report(
            steps.working(), "In the first group:", Equation(Label("term"), shown, first["term"])
        )
        if variance == "binomial"
        else "Each term is the squared gap between the two risks, over Greenwood's variance.",
        Table.of(table, index="group"),
        "Add the terms. In the plot, good predictions lie along the diagonal. A flatter line means "
        "that they are too extreme, as after overfitting; a line to one side, that they are all "
        "too high or too low.",
    )
