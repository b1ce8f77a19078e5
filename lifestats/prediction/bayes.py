"""Sensitivity, specificity and predictive values at a horizon, by Bayes' rule with Kaplan-Meier."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data.sorting import Positions
from lifestats.data.validation import Floats, choice, scalar
from lifestats.display.expressions import Substituted
from lifestats.display.numbers import as_given, percent
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.inference.delta import propagate
from lifestats.inference.distributions import confidence
from lifestats.inference.results import Estimate
from lifestats.nonparametric.theory import kaplan_meier_factor
from lifestats.prediction import theory
from lifestats.prediction.horizons import table_of
from lifestats.prediction.inversions import suffix_sums
from lifestats.prediction.outcomes import Outcomes, case_weights, from_the_start, survival_among
from lifestats.prediction.scores import load_scores, read_horizon
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.notation import positive

MOST_CELLS = 5_000_000
_MEASURES = {
    "Se": "sensitivity",
    "Sp": "specificity",
    "PPV": "positive_predictive_value",
    "NPV": "negative_predictive_value",
}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Accuracy(Result):
    """How well "a score above `cut`" foretells "an event by `horizon`"."""

    sensitivity: Estimate
    specificity: Estimate
    positive_predictive_value: Estimate
    negative_predictive_value: Estimate
    cut: float
    horizon: float
    notes: tuple[str, ...]
    dropped: int
    parts: dict[str, float] = field(repr=False)
    is_pooled: bool = field(repr=False)

    @property
    def table(self) -> pd.DataFrame:
        """The four measures, with their standard errors and limits."""
        return table_of(
            {words.replace("_", " "): getattr(self, words) for words in _MEASURES.values()},
            "measure",
        )

    def summary(self) -> Report:
        table = Table.of(self.table.rename(index=str.capitalize), index="measure")
        title = f"A score above {as_given(self.cut)}, for an event by time {as_given(self.horizon)}"
        return Report(Heading(title), table, self.notes)

    def explain(self) -> Report:
        steps = theory.accuracy(self.is_pooled)
        known = self.parts | {x.name: compiled(x.expression)(**self.parts) for x in steps.steps}
        return Report(
            steps.summary(),
            "For these data:",
            (
                Equation(
                    step.label, Substituted(step.source or step.expression, known), known[step.name]
                )
                for step in steps.steps
            ),
            self.summary(),
            f"The cut catches {percent(self.sensitivity.value)} of those who will have the event, "
            f"and clears {percent(self.specificity.value)} of those who will not. The standard "
            "errors are by the delta method.",
        )


def accuracy(
    response: Any,
    data: Any = None,
    *,
    cut: float,
    horizon: float,
    score: Any = None,
    overall: str = "mixture",
    weights: Any = None,
    level: float = 0.95,
) -> Accuracy:
    """The accuracy of calling a score above `cut` positive, for an event by `horizon`.

    Bayes' rule divides by `overall` survival: the ``"mixture"`` of the two sides' curves, or the
    ``"pooled"`` Kaplan-Meier curve of Heagerty, Lumley and Pepe, which can give a value above 1.

    >>> found = accuracy("4, 7, 8+, 10", score=[3, 1, 2, 1], cut=1, horizon=7)
    >>> found.sensitivity.value
    0.5
    """
    is_pooled = choice(overall, "overall survival", ("mixture", "pooled")) == "pooled"
    sample, scores = load_scores(response, data, score, weights)
    cut, horizon, risk = scalar(cut, "cut"), read_horizon(horizon, sample), from_the_start(sample)
    masses, is_high = case_weights(risk), scores > cut
    if not (masses[is_high].any() and masses[~is_high].any()):
        raise InputError(
            f"Every score is on one side of the cut {as_given(cut)}. Choose one from "
            f"{as_given(scores.min())} up to, and not including, {as_given(scores.max())}."
        )
    parts = {"P": float(np.average(is_high, weights=masses))}
    influences = np.zeros((4, scores.size))
    influences[0] = theory.mean_influence().compiled.unchecked(
        m=parts["P"], y=is_high, w=masses / masses.sum()
    )
    sides: dict[str, Any] = {
        "S_1": (is_high, "those above the cut"),
        "S_0": (~is_high, "those at or below the cut"),
        "S_all": (slice(None), "the data"),
    }
    for row, (name, (chosen, who)) in enumerate(sides.items(), 1):
        parts[name], influences[row, chosen] = survival_among(risk, chosen, horizon, who)
    if parts["S_all"] in (0, 1):
        raise InputError(
            f"{'No one' if parts['S_all'] else 'Everyone'} has had the event by time "
            f"{as_given(horizon)}, so there is nothing to tell apart. Choose another horizon."
        )
    steps, symbols, found = theory.accuracy(is_pooled), tuple(positive(" ".join(parts))), {}
    covariance, notes = influences @ influences.T, list(sample.notes)
    for short, name in _MEASURES.items():
        value, _, se = propagate(steps[short], symbols, covariance, **parts)
        words = name.replace("_", " ")
        if value > 1 + 1e-12:
            notes.append(f'The {words} is above 1. With overall="mixture" it cannot be.')
        scale = "logit" if 1e-12 < value < 1 - 1e-12 else "plain"
        found[name] = Estimate.normal(
            value, se, scale=scale, level=confidence(level), name=words.capitalize()
        )
    return Accuracy(
        **found,
        cut=cut,
        horizon=horizon,
        notes=tuple(notes),
        dropped=sample.dropped,
        parts=parts,
        is_pooled=is_pooled,
    )


def at_every_cut(ranks: Positions, outcomes: Outcomes) -> tuple[Floats, Floats]:
    """`accuracy`'s sensitivity and specificity with the cut below all scores, and then at each.

    A side whose follow-up ends before the horizon keeps its last survival.
    """
    risk, weights = outcomes.risk, case_weights(outcomes.risk)
    slots = np.unique(risk.exit_slot[outcomes.is_case])
    shape = (int(ranks.max()) + 1, slots.size + 1)
    if shape[0] * shape[1] > MOST_CELLS:
        raise InputError(
            f"A Kaplan-Meier curve for each of {shape[0]:,} cuts, over {slots.size:,} event times, "
            'is too much work. Use method="weighted", or round the score.'
        )
    # A cell is a score, with the number of event times at which the row is at risk.
    cells = ranks * shape[1] + np.searchsorted(slots, risk.exit_slot, side="right")
    exits, events = (
        np.bincount(cells, each, shape[0] * shape[1]).reshape(shape)
        for each in (weights, weights * outcomes.is_case)
    )
    at_risk, sides = suffix_sums(exits), []
    for step in (1, -1):
        d, n = (np.cumsum(each[::step, 1:], axis=0) for each in (events, at_risk))
        factors = kaplan_meier_factor().compiled.unchecked(d=d, n=np.where(d > 0, n, 1))
        sides.append(np.r_[1.0, factors.prod(axis=1)][::step])
    above = np.r_[suffix_sums(at_risk[:, 0]), 0.0]
    parts, steps = {"P": above / above[0], "S_0": sides[0], "S_1": sides[1]}, theory.accuracy(False)
    return compiled(steps["Se"]).unchecked(**parts), compiled(steps["Sp"]).unchecked(**parts)
