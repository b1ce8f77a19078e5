"""Score tests of terms that a Cox model might have had, with no need to fit them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data.validation import Floats
from lifestats.errors import InputError
from lifestats.inference.distributions import chi_square_p
from lifestats.regression.cox.fit import CoxFit
from lifestats.regression.cox.partial import PartialLikelihood, State
from lifestats.regression.diagnostics import theory
from lifestats.symbolic.compiler import compiled

_NOTHING_LEFT = 1e-9  # The share of a new parameter's information that the fit leaves over.


class AddedTerms:
    """The score and information of new parameters, once the first `fitted` are allowed for.

    `sizes` are what each new parameter's information is judged against.
    """

    def __init__(self, score: Floats, information: Floats, fitted: int, sizes: Floats) -> None:
        old, new = slice(fitted), slice(fitted, None)
        # Along their information's own axes the old coefficients are independent, so each follows
        # a new parameter just as the single one in the derivation does.
        scale = np.sqrt(np.diag(information)[old])
        own, axes = np.linalg.eigh(information[old, old] / scale / scale[:, None])
        axes /= scale[:, None]
        shared = information[new, old] @ axes
        moves = compiled(theory.adjusted_score()["delta_hat"]).unchecked(C=shared, B=own, theta=1)
        self.score = score[new] + moves @ (score[old] @ axes)
        self.information = information[new, new] + moves @ shared.T
        self._scale = np.sqrt(np.where(sizes > 0, sizes, np.inf))

    @classmethod
    def of_columns(cls, likelihood: PartialLikelihood, beta: Floats, extra: Any) -> "AddedTerms":
        """For more covariates."""
        wide = likelihood.with_covariates(np.hstack([likelihood.centred, extra]))
        here = wide(np.r_[beta, np.zeros(extra.shape[1])])
        sizes = np.array([each.var() for each in extra.T]) * likelihood.risk.events.sum()
        return cls(here.score, here.information, beta.size, sizes)

    @classmethod
    def of_trend(cls, state: State, by_slot: Floats) -> "AddedTerms":
        """For each covariate times a function of time."""
        likelihood, steps = state.likelihood, theory.time_trend()
        events, rows = likelihood.risk.events, np.flatnonzero(likelihood.event)
        g = np.where(events > 0, by_slot - np.average(by_slot, weights=events), 0.0)
        g /= np.abs(g).max() or 1.0
        own = g[likelihood.risk.exit_slot[rows], None]
        score = likelihood.event_weights[rows] @ compiled(steps["U"]).unchecked(
            g=own, s=state.schoenfeld
        )
        shared, trend = (
            state.information_weighted(compiled(steps[name]).unchecked(g=g, v=1))
            for name in ("I_shared", "I_theta")
        )
        fitted = state.evaluation
        information = np.block([[fitted.information, shared], [shared, trend]])
        sizes = np.diag(fitted.information) * np.average(g**2, weights=events) * 1e-2
        sizes = np.maximum(sizes, np.diag(trend))
        return cls(np.r_[fitted.score, score], information, likelihood.size, sizes)

    def test(self, places: Sequence[int] | None = None) -> tuple[float, int, float]:
        """The statistic, its degrees of freedom and p. What the fit absorbs is not counted."""
        chosen = list(range(self.score.size) if places is None else places)
        scale = self._scale[chosen]
        values, vectors = np.linalg.eigh(
            self.information[np.ix_(chosen, chosen)] / scale / scale[:, None]
        )
        kept = values > _NOTHING_LEFT
        scores = (self.score[chosen] / scale) @ vectors[:, kept]
        terms = compiled(theory.adjusted_score().steps[-1].source)(U=scores, I=values[kept])
        statistic, df = float(np.sum(terms)), int(kept.sum())
        return statistic, df, chi_square_p(statistic, df) if df else 1.0


def by_term(rows: Mapping[str, Sequence[float]], columns: Sequence[str]) -> pd.DataFrame:
    """A test's table, with a row for each term."""
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name="term"), list(columns))


def with_global(terms: Mapping[str, Sequence[int]]) -> dict[str, list[int]]:
    """Each term's columns, and then all of them as ``"global"``."""
    if "global" in terms:
        raise InputError("A term is called 'global', as the test of all terms is. Rename it.")
    every = sorted(place for places in terms.values() for place in places)
    return {term: list(places) for term, places in terms.items()} | {"global": every}


def independence_note(fit: CoxFit) -> tuple[str, ...]:
    """The caution for a model-based test after a fit with a robust variance."""
    note = "This test takes the rows as independent, and weights as counts of subjects."
    return (note,) * fit.is_robust
