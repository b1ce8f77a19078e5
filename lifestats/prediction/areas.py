"""ROC curves and the areas under them, for a yes-or-no outcome or for an event by a horizon."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.formulas import Call, split
from lifestats.data.responses import Surv
from lifestats.data.risk_sets import sum_by
from lifestats.data.sorting import Positions
from lifestats.data.validation import Flags, Floats, choice
from lifestats.display import style
from lifestats.display.numbers import as_given, counted, number, percent
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.inference.distributions import confidence
from lifestats.inference.results import Estimate
from lifestats.prediction import theory
from lifestats.prediction.bayes import at_every_cut
from lifestats.prediction.harrell import standard_error, worked_share
from lifestats.prediction.horizons import Horizons
from lifestats.prediction.inversions import suffix_sums
from lifestats.prediction.outcomes import METHODS, Outcomes, explain_method, from_the_start
from lifestats.prediction.pairs import rank_scores
from lifestats.prediction.scores import load_scores, read_times, rescaled
from lifestats.symbolic.derivation import Label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NO_ERROR = (
    "Each cut has Kaplan-Meier curves of its own, so the ROC curve may double back, and its area "
    'has no formula for a standard error. method="weighted" has neither fault.'
)


@dataclass(frozen=True, repr=False, eq=False)
class Roc(Result):
    """`table` has the accuracy of calling every score above each `cut` positive."""

    auc: Estimate
    table: pd.DataFrame
    name: str
    notes: tuple[str, ...] = ()
    dropped: int = 0

    def summary(self) -> Report:
        return Report(Heading(self.name), self.auc.sentence(), self.notes)

    def explain(self) -> Report:
        return Report(
            Heading(self.name),
            "Call a score above the cut positive. The curve joins sensitivity against one minus "
            "specificity, over every cut.",
            Table.of(self.table),
            self.auc.explain(),
            self.notes,
        )

    def plot(self, ax: "Axes | None" = None, *, label: str | None = None) -> "Axes":
        """The curve, over the diagonal of guessing. On used axes it takes the next colour."""
        ax = style.axes(ax, "1 - specificity", "Sensitivity")
        if not ax.lines:
            ax.plot([0, 1], [0, 1], color=style.GUIDE, linewidth=1)
        words = ("" if label is None else f"{label}: ") + f"AUC {number(self.auc.value, 3)}"
        line = style.line_style(len(ax.lines) - 1)
        ax.plot(
            1 - self.table["specificity"],
            self.table["sensitivity"],
            label=style.literal(words),
            **line,
        )
        ax.set_aspect("equal")
        ax.legend(frameon=False, loc="lower right")
        return ax


def roc(
    response: Any,
    data: Any = None,
    *,
    score: Any = None,
    horizon: float | None = None,
    method: str = "weighted",
    weights: Any = None,
    level: float = 0.95,
) -> Roc:
    """The ROC curve of a score, with its area. A higher score should point to a case.

    With a `horizon`, the cases are those with an event by then, and `method` says whether the
    censored are made up for (``"weighted"``) or left out (``"plain"``); ``"kaplan-meier"`` is
    `accuracy` at every cut. Without one, the outcome is yes or no:
    ``"ill ~ marker"``, or a list of 0 and 1 with `score`.

    >>> roc([0, 0, 1, 1], score=[1, 2, 2, 3]).auc.value
    0.875
    """
    by_bayes = choice(method, "method", (*METHODS, "kaplan-meier")) == "kaplan-meier"
    outcomes = None
    if horizon is None:
        sample, scores = load_scores(*_yes_or_no(response, data, score), weights, accepts=())
        is_case = validation.flags(sample.response, "outcome", sample.rows)
        masses = np.ones(len(sample)) if sample.weights is None else rescaled(sample.weights)[0]
    else:
        sample, scores = load_scores(response, data, score, weights)
        outcomes = Outcomes.at(
            horizon, sample, from_the_start(sample), "plain" if by_bayes else method
        )
        is_case, masses = outcomes.is_case, outcomes.weights
    cuts, ranks = rank_scores(scores)
    area, cases, controls = _area(ranks, is_case, masses, outcomes, confidence(level))
    positives, passed = np.r_[suffix_sums(cases), 0.0], np.r_[0.0, np.cumsum(controls)]
    columns = {
        "cut": np.r_[-np.inf, cuts],
        "sensitivity": positives / positives[0],
        "specificity": passed / passed[-1],
    }
    name = "ROC curve" + ("" if outcomes is None else f" at time {as_given(outcomes.horizon)}")
    if by_bayes and outcomes is not None:
        columns["sensitivity"], columns["specificity"] = at_every_cut(ranks, outcomes)
        area = _trapezia(columns["sensitivity"], columns["specificity"], area.name)
        return Roc(area, pd.DataFrame(columns), name, (*sample.notes, _NO_ERROR), sample.dropped)
    return Roc(area, pd.DataFrame(columns), name, sample.notes, sample.dropped)


def cumulative_auc(
    response: Any,
    data: Any = None,
    *,
    times: Any,
    score: Any = None,
    method: str = "weighted",
    weights: Any = None,
    level: float = 0.95,
) -> Horizons:
    """At each time, how often someone who has had the event outscores someone who has not.

    This is the area under `roc` at each horizon, by the ``"weighted"`` or the ``"plain"`` method.

    >>> round(cumulative_auc("4, 7, 8+, 10", score=[3, 1, 2, 1], times=7)[7].value, 4)
    0.625
    """
    choice(method, "method", METHODS)
    sample, scores = load_scores(response, data, score, weights)
    ranks, risk, areas = rank_scores(scores)[1], from_the_start(sample), {}
    for time in read_times(times).tolist():
        known = Outcomes.at(time, sample, risk, method)
        areas[time] = _area(ranks, known.is_case, known.weights, known, confidence(level))[0]
    return Horizons(
        areas,
        sample.notes,
        dropped=sample.dropped,
        name="Cumulative AUC",
        method=method,
        time_label=sample.time_label,
    )


def _trapezia(sensitivity: Floats, specificity: Floats, name: str) -> Estimate:
    steps = theory.area_of_one_step()
    value = steps.compiled.total(A=sensitivity[1:], a=-np.diff(sensitivity), b=np.diff(specificity))
    working = partial(Report, theory.accuracy(False).working(), steps.working())
    return Estimate(value, np.nan, np.nan, np.nan, name, working=working)


def _yes_or_no(response: Any, data: Any, score: Any) -> tuple[Any, Any, Any]:
    """A formula, its data and the score, where the outcome may have come as a bare column."""
    call = Call.read(split(response, "~")[0]) if isinstance(response, str) else None
    is_timed = isinstance(response, Surv) or (call is not None and call.name == "Surv")
    if is_timed or (isinstance(response, str) and data is None and "~" not in response):
        raise InputError("Survival times have cases only by some time. Give horizon=.")
    if isinstance(response, str):
        return response, data, score
    if data is not None:
        raise InputError('Give a formula with the data, as "ill ~ marker", or the score as score=.')
    if hasattr(score, "iloc") and not hasattr(response, "iloc"):
        score = score.to_numpy()  # A plain list has no index to match, so pair by position.
    return "outcome", {"outcome": validation.column(response, "outcome")}, score


def _area(
    ranks: Positions, is_case: Flags, weights: Any, outcomes: Outcomes | None, level: float
) -> tuple[Estimate, Floats, Floats]:
    """The AUC, with the weight of the cases and of the controls at each score."""
    size = int(ranks.max()) + 1
    cells = ranks + size * is_case
    controls, cases = sum_by(cells, 2 * size, weights).reshape(2, size)
    when = "" if outcomes is None else f" at time {as_given(outcomes.horizon)}"
    if not (cases.any() and controls.any()):
        remedy = "Check the outcome." if outcomes is None else "Choose another horizon."
        raise InputError(
            f"There are no {'controls' if cases.any() else 'cases'}{when}, so there is nothing "
            f"for the score to tell apart. {remedy}"
        )
    below, above = np.r_[0.0, np.cumsum(controls)[:-1]], np.r_[suffix_sums(cases)[1:], 0.0]
    counts = {"K": cases @ below, "T": cases @ controls, "N": cases.sum() * controls.sum()}
    value = float(np.clip(theory.concordance().compiled(**counts), 0, 1))
    # The influence of a unit of weight at each score: first a control's, and then a case's.
    by_cell = theory.concordance_influence().compiled.unchecked(
        **counts,
        k=np.r_[above, below],
        t=np.r_[cases, controls],
        n=np.repeat([cases.sum(), controls.sum()], size),
    )
    influence = weights * by_cell.take(cells)
    if outcomes is None:
        rows = int(is_case.sum()), int((~is_case).sum())
        setting = Report(f"There are {counted(rows[0], 'case')} and {counted(rows[1], 'control')}.")
    else:
        influence = outcomes.influence(influence)
        setting = Report(outcomes.describe())
    area = Estimate.normal(
        value, standard_error(value, influence), scale="logit", level=level, name=f"AUC{when}"
    )
    working = partial(_explain, setting, outcomes.method if outcomes else None, counts, value)
    return replace(area, working=working), cases, controls


def _explain(setting: Report, method: str | None, counts: dict[str, float], value: float) -> Report:
    return Report(
        setting,
        explain_method(method) if method else None,
        theory.area_of_one_step().working(),
        "Of the N pairs of a case and a control, counted by weight, the case scores higher in K "
        "and the two tie in T:",
        Equation(Label("AUC"), theory.concordance().result, *worked_share(counts), value),
        f"A case outscores a control {percent(value)} of the time, counting ties as halves.",
    )
