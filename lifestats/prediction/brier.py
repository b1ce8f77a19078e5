"""The Brier score: the mean squared error of predicted survival."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data.validation import Floats, choice
from lifestats.display import style
from lifestats.display.numbers import as_given, number, percent
from lifestats.display.report import Heading, Report, Table
from lifestats.errors import InputError
from lifestats.inference.distributions import confidence
from lifestats.inference.results import Estimate
from lifestats.prediction import theory
from lifestats.prediction.harrell import standard_error
from lifestats.prediction.horizons import Horizons
from lifestats.prediction.outcomes import METHODS, Outcomes, explain_method, from_the_start
from lifestats.prediction.scores import load_survival, read_times
from lifestats.symbolic.compiler import compiled

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BrierScore(Estimate):
    """The score at one horizon. `reference` is that of giving everyone the overall survival."""

    reference: float
    weighting: str
    setting: Report = field(repr=False)

    def explain(self) -> Report:
        gain = 1 - self.value / self.reference if self.reference else 0.0
        return Report(
            Heading(self.name),
            theory.brier().working(),
            explain_method(self.weighting),
            self.setting,
            theory.mean_influence().working(),
            self.sentence(),
            f"Giving everyone the overall survival scores {number(self.reference)}."
            + bool(self.reference)
            * f" These have {percent(abs(gain))} {'less' if gain > 0 else 'more'} error.",
        )


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BrierScores(Horizons):
    """A `BrierScore` for each time."""

    @property
    def table(self) -> pd.DataFrame:
        """The score with its standard error and limits, and the reference score, by time."""
        return super().table.assign(reference=[each.reference for each in self.values()])

    @property
    def integrated(self) -> float:
        """The mean from the first time to the last, with each score held until the next time."""
        if len(self) < 2:
            raise InputError("One time has nothing to integrate over. Give several in times=.")
        scores = self.table["estimate"]
        return float(np.average(scores.iloc[:-1], weights=np.diff(scores.index)))

    def guide(self, ax: "Axes") -> None:
        reference = self.table["reference"]
        ax.plot(reference.index, reference, color=style.GUIDE, linewidth=1, label="No covariates")


def brier_score(
    response: Any,
    data: Any = None,
    *,
    survival: Any,
    times: Any,
    method: str = "weighted",
    weights: Any = None,
    level: float = 0.95,
) -> BrierScores:
    """The mean squared error of predicted survival at each time; smaller is better.

    `survival` is ``fit.predict(data)``, a curve for each row or one for all, or probabilities with
    a column for each time. `method` says whether the censored are made up for (``"weighted"``) or
    left out (``"plain"``). The standard errors take the predictions as fixed.

    >>> round(brier_score("4, 7, 8+, 10", survival=[0.2, 0.5, 0.7, 0.9], times=7)[7].value, 4)
    0.0975
    """
    choice(method, "method", METHODS)
    times, level = read_times(times), confidence(level)
    sample, predicted = load_survival(response, data, survival, times, weights)
    risk, positions = from_the_start(sample), sample.rows.positions
    rows = range(1, len(sample) + 1) if positions is None else positions + 1
    scores = {
        time: _score(Outcomes.at(time, sample, risk, method), column, rows, level)
        for time, column in zip(times.tolist(), predicted.T, strict=True)
    }
    return BrierScores(
        scores,
        sample.notes,
        dropped=sample.dropped,
        name="Brier score",
        method=method,
        time_label=sample.time_label,
    )


def _score(known: Outcomes, predicted: Floats, rows: Any, level: float) -> BrierScore:
    # The censoring weights add up to the whole sample, so both methods are a weighted mean.
    steps, shares = theory.brier(), known.weights / known.weights.sum()
    losses = compiled(steps["loss"]).unchecked(y=known.is_control, p=predicted)
    value = min(float(shares @ losses), 1.0)
    influence = theory.mean_influence().compiled.unchecked(m=value, y=losses, w=shares)
    overall = np.average(known.is_control, weights=known.weights)
    columns = {
        "row": rows,
        "y": known.is_control.astype(int),
        "p": predicted,
        "loss": losses,
        "share of weight": shares,
    }
    setting = Report(
        known.describe(), Table(columns), "The score adds up each loss times its share of weight."
    )
    return BrierScore.normal(
        value,
        standard_error(value, known.influence(influence)),
        scale="logit",
        level=level,
        name=f"Brier score at time {as_given(known.horizon)}",
        reference=float(steps.compiled(S=overall)),
        weighting=known.method,
        setting=setting,
    )
