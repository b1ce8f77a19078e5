"""Harrell's concordance, with its infinitesimal-jackknife standard error."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data.risk_sets import RiskSets
from lifestats.data.sample import Sample
from lifestats.data.sorting import Positions
from lifestats.data.validation import Floats
from lifestats.display.numbers import as_given, percent
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.errors import InputError
from lifestats.inference.distributions import confidence
from lifestats.inference.results import Estimate
from lifestats.prediction import theory
from lifestats.prediction.pairs import Pairs
from lifestats.prediction.scores import is_by, load_scores, read_horizon, rescaled
from lifestats.symbolic.derivation import Label


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Concordance(Estimate):
    """The concordance, with the weighted numbers of pairs of each kind.

    `tied` counts comparable pairs with equal scores. `table` has the pairs at each event time.
    """

    concordant: float
    discordant: float
    tied: float
    table: pd.DataFrame = field(repr=False)

    @property
    def comparable(self) -> float:
        """The pairs in which it is known who had the event first."""
        return self.concordant + self.discordant + self.tied

    def explain(self) -> Report:
        counts = {"K": self.concordant, "T": self.tied, "N": self.comparable}
        return Report(
            Heading(self.name),
            "Pair each event with everyone in its stratum who is at risk then and has no event "
            "then. So two events at one time are not compared, and a time censored at an event "
            "time counts as the longer.",
            Table.of(self.table),
            theory.concordance_influence().working(),
            "For these data:",
            Equation(Label("C"), *worked_share(counts), self.value),
            self.sentence(),
            f"In {percent(self.value)} of comparable pairs the higher score had the event first, "
            "counting ties as halves. Guessing would get 50%."
            + " Below that, the score points the wrong way: change its sign."
            * (self.value < 0.5),
            self.notes,
        )


def concordance(
    response: Any,
    data: Any = None,
    *,
    score: Any = None,
    weights: Any = None,
    horizon: float | None = None,
    level: float = 0.95,
) -> Concordance:
    """Harrell's C: how often, of two subjects, the one with the higher score fails sooner.

    The score is the formula's one term, or `score`. Pairs are formed within ``strata(...)``, and
    ``cluster(id)`` tells the standard error which rows are one subject's. With a `horizon`, only
    events up to it count. `weights` are sampling weights.

    >>> concordance("4, 7, 8+, 10", score=[3, 1, 2, 1]).value
    0.7
    """
    sample, scores = load_scores(response, data, score, weights, ("strata", "cluster"))
    strata, clusters = (sample.special_groups(name) for name in ("strata", "cluster"))
    return concordance_of(
        sample,
        scores,
        strata=None if strata is None else strata.codes,
        clusters=None if clusters is None else clusters.codes,
        horizon=None if horizon is None else read_horizon(horizon, sample),
        level=confidence(level),
        notes=sample.notes,
    )


def concordance_of(
    sample: Sample,
    score: Floats,
    *,
    strata: Positions | None = None,
    clusters: Positions | None = None,
    after: float | None = None,
    horizon: float | None = None,
    level: float = 0.95,
    notes: tuple[str, ...] = (),
) -> Concordance:
    """The concordance of validated rows. `strata` and `clusters` hold codes from 0.

    Only events later than `after`, and no later than `horizon`, count.
    """
    response, (weights, unit) = sample.response, rescaled(sample.weights)
    event = response.event
    if horizon is not None:
        event = event & is_by(response.time, horizon)
    if after is not None:
        event = event & ~is_by(response.time, after)
    risk = RiskSets(response.time, event, entry=response.entry, weights=weights, strata=strata)
    pairs = Pairs(risk, score)
    events, outlasting = pairs.weights * event, pairs.outlasting()
    right, tied, total = (risk.sum_exits(each, events) for each in outlasting)
    if not total.any():
        raise InputError(
            "No pair of subjects can be compared: that takes an event, and someone else in its "
            "stratum who is still at risk afterwards. Check which value marks an event, or add "
            "data."
        )
    counts = {"K": right.sum(), "T": tied.sum(), "N": total.sum()}
    value = float(np.clip(theory.concordance().compiled(**counts), 0, 1))
    own = (
        pairs.weights * (a + b) for a, b in zip(outlasting, pairs.outlasted(events), strict=True)
    )
    influence = theory.concordance_influence().compiled.unchecked(
        **counts, **dict(zip("ktn", own, strict=True))
    )
    if clusters is not None:
        influence = np.bincount(clusters, influence)
    slots = np.flatnonzero(risk.events)
    kinds = {"concordant": right, "discordant": np.maximum(total - right - tied, 0), "tied": tied}
    with np.errstate(over="ignore"):
        kinds = {name: each[slots] * unit * unit for name, each in kinds.items()}
    columns: dict[str, Any] = {"stratum": risk.stratum[slots] + 1} if risk.is_stratified else {}
    columns |= {"time": risk.time[slots], "events": risk.events[slots] * unit}
    return Concordance.normal(
        value,
        standard_error(value, influence),
        scale="logit",
        level=level,
        name="Concordance"
        + ("" if after is None else f" after time {as_given(after)}")
        + ("" if horizon is None else f" up to time {as_given(horizon)}"),
        notes=notes,
        dropped=sample.dropped,
        table=pd.DataFrame(
            columns | {"survivors": pairs.survivors[slots] * unit} | kinds, copy=False
        ),
        **{name: float(each.sum()) for name, each in kinds.items()},
    )


def standard_error(share: float, influence: Floats) -> float:
    """The root of the sum of squared influences. A share of 0 or 1 has none but rounding."""
    return float(np.linalg.norm(influence)) if 1e-14 < share < 1 - 1e-14 else 0.0


def worked_share(counts: dict[str, float]) -> list[Any]:
    """The share of pairs with K, T and N put in, and as a fraction if they are small and whole."""
    steps = theory.concordance()
    is_small = counts["N"] < 1e4 and all(float(each).is_integer() for each in counts.values())
    return [steps.substituted(**counts), *([steps.exact(**counts)] if is_small else [])]
