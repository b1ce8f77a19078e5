"""The incident/dynamic AUC: how well a score picks out each event from its own risk set."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data.risk_sets import RiskSets
from lifestats.data.sample import Sample
from lifestats.data.validation import Floats, choice, scalar
from lifestats.display import style
from lifestats.display.numbers import number
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.inference.distributions import confidence
from lifestats.prediction import theory
from lifestats.prediction.harrell import Concordance, concordance_of
from lifestats.prediction.pairs import Pairs
from lifestats.prediction.scores import is_by, load_scores, read_horizon, rescaled
from lifestats.symbolic.compiler import compiled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Ranges of log hazard ratios. Late entrants are subtracted from sums, which costs digits.
_WIDEST, _WIDEST_WITH_ENTRY = 600.0, 20.0
_MOST_POINTS = 2000


@dataclass(frozen=True, repr=False, eq=False)
class IncidentAuc(Result):
    """`table` has the AUC at each event time that leaves survivors, and its share of the `weight`.

    `mean` is their weighted mean. Under the empirical method it is Harrell's `concordance`.
    """

    table: pd.DataFrame
    method: str
    mean: float
    concordance: Concordance
    notes: tuple[str, ...]
    sample: Sample = field(repr=False)
    score: Floats = field(repr=False)
    clusters: Any = field(repr=False)

    @property
    def dropped(self) -> int:
        """How many rows were left out."""
        return self.sample.dropped

    def between(self, start: float, end: float) -> Concordance:
        """The mean empirical AUC over the events in (start, end], with its standard error."""
        start, end = scalar(start, "start"), read_horizon(end, self.sample)
        times = self.table["time"].to_numpy()
        if not np.any(is_by(times, end) & ~is_by(times, start)):
            raise InputError("No event between those times leaves a survivor. Widen the period.")
        level = self.concordance.level
        return concordance_of(
            self.sample, self.score, clusters=self.clusters, after=start, horizon=end, level=level
        )

    def _findings(self) -> Report:
        return Report(
            Table.of(self.table),
            f"The mean, weighted by d(n - d), is {number(self.mean)}.",
            self.concordance.sentence(),
            self.notes,
        )

    def summary(self) -> Report:
        kind = "model-based" if self.method == "model" else "empirical"
        return Report(Heading(f"Incident/dynamic AUC, {kind}"), self._findings())

    def explain(self) -> Report:
        return Report(
            "At each event time the cases are those who fail then, and the controls those who "
            "stay at risk. The AUC is the chance that a case outscores a control.",
            theory.incident_auc().summary(),
            theory.chance_of_being_the_case().summary() if self.method == "model" else None,
            self.summary(),
            "The curve is smooth because it trusts the model: it cannot show an effect that fades. "
            "If its mean is far from the concordance, doubt the model."
            if self.method == "model"
            else "Each value rests on few cases, so read the trend. A fall toward 0.5 means that "
            "the score goes out of date.",
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The AUC against time. Empirical values are points, with a running mean through them."""
        ax = style.axes(ax, self.sample.time_label, "Incident/dynamic AUC")
        times, areas, weights = (self.table[x].to_numpy() for x in ("time", "estimate", "weight"))
        if not ax.lines:
            ax.axhline(0.5, color=style.GUIDE, linewidth=1)
        if self.method == "model":
            ax.plot(times, areas, label="Model-based", **style.line_style(1))
        else:
            shown = slice(None, None, -(-times.size // _MOST_POINTS))
            ax.plot(times[shown], areas[shown], ".", color=style.COLOURS[0], alpha=0.3)
            reach, places = max(1, times.size // 6), np.arange(times.size)
            ends = np.maximum(places - reach, 0), np.minimum(places + reach + 1, times.size)
            top, bottom = (np.r_[0.0, np.cumsum(each)] for each in (weights * areas, weights))
            running = (top[ends[1]] - top[ends[0]]) / (bottom[ends[1]] - bottom[ends[0]])
            ax.plot(times, running, label="Empirical, running mean", **style.line_style(0))
        ax.set_ylim(-0.02, 1.02)
        ax.legend(frameon=False, loc="lower right")
        return ax


def incident_auc(
    response: Any,
    data: Any = None,
    *,
    score: Any = None,
    method: str = "empirical",
    weights: Any = None,
    level: float = 0.95,
) -> IncidentAuc:
    """At each event time, how often someone who fails then outscores someone who stays at risk.

    ``method="model"`` is Heagerty and Zheng's estimate, for a score that is a log hazard ratio.
    ``cluster(id)`` tells the standard errors which rows are one subject's.

    >>> incident_auc("4, 7, 8+, 10", score=[3, 1, 2, 1]).table["estimate"].tolist()
    [1.0, 0.25]
    """
    choice(method, "method", ("empirical", "model"))
    sample, scores = load_scores(response, data, score, weights, ("cluster",))
    groups = sample.special_groups("cluster")
    clusters = None if groups is None else groups.codes
    index = concordance_of(sample, scores, clusters=clusters, level=confidence(level))
    steps, pairs = theory.incident_auc(), index.table[index.table["survivors"] > 0]
    counts = {"d": pairs["events"], "n": pairs["events"] + pairs["survivors"]}
    if method == "model":
        areas = _model_based(sample, scores)
    else:
        areas = compiled(steps["AUC"])(K=pairs["concordant"], T=pairs["tied"], **counts)
    shares = compiled(steps["weight"])(**counts)
    columns = {
        "time": pairs["time"],
        "at_risk": counts["n"],
        "events": counts["d"],
        "weight": shares / shares.sum(),
        "estimate": np.clip(areas, 0, 1),
    }
    table = pd.DataFrame(columns).reset_index(drop=True)
    mean = float(table["weight"] @ table["estimate"])
    return IncidentAuc(table, method, mean, index, sample.notes, sample, scores.copy(), clusters)


def _model_based(sample: Sample, scores: Floats) -> Floats:
    """The AUC at each event time that leaves survivors, with all at risk standing as its case."""
    response, weights = sample.response, rescaled(sample.weights)[0]
    risk = RiskSets(response.time, response.event, entry=response.entry, weights=weights)
    pairs = Pairs(risk, scores)
    stands = pairs.weights * _relative_hazards(scores, response.entry is not None)
    right, tied = (risk.sum_exits(each, stands) for each in pairs.outlasting()[:2])
    right += pairs.among_survivors(stands)
    total = risk.sum_at_risk(stands, careful=True) * pairs.survivors
    slots = np.flatnonzero((risk.events > 0) & (pairs.survivors > 0))
    return theory.concordance().compiled(K=right[slots], T=tied[slots], N=total[slots])


def _relative_hazards(scores: Floats, has_entry: bool) -> Floats:
    widest = _WIDEST_WITH_ENTRY if has_entry else _WIDEST
    if scores.max() / 2 - scores.min() / 2 > widest / 2:
        raise InputError(
            f"The scores span more than {widest:g}, too much for log hazard ratios. Give a "
            'model\'s linear predictor, or use method="empirical".'
        )
    return theory.chance_of_being_the_case().compiled.unchecked(x=scores - scores.max(), R=1)
