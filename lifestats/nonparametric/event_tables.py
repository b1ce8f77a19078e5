"""The table of groups by outcome at each event time, from which every log-rank test is made."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data.groups import MOST_GROUPS, Groups
from lifestats.data.risk_sets import RiskSets
from lifestats.data.sample import Sample, load_sample
from lifestats.data.validation import Floats
from lifestats.errors import InputError
from lifestats.nonparametric import theory, theory_comparison
from lifestats.nonparametric.grouping import whole_subjects
from lifestats.symbolic.compiler import BLOCK
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import by_name

MOST_CELLS = 50_000_000
# A grouping variable must not share its name with a column of a result's table.
_COLUMNS = ("dose", "subjects", "observed", "expected", "score", "variance", "term")
_BY_TIME = ("time", "stratum", "at_risk", "observed", "n", "d")


@dataclass(frozen=True, eq=False)
class EventTables:
    """Each matrix has a row for each group and a column for each event time within a stratum."""

    sample: Sample
    groups: Groups
    strata: Groups | None
    time: Floats
    stratum: Any
    at_risk: Floats
    observed: Floats
    n: Floats
    d: Floats

    @classmethod
    def load(cls, response: Any, data: Any, case_weights: Any) -> "EventTables":
        """From an estimator's arguments."""
        sample = load_sample(response, data, weights=case_weights, specials=("strata",))
        sample = whole_subjects(sample, "cox")
        groups, strata = sample.groups(), sample.special_groups("strata")
        if groups is None or len(groups) < 2:
            raise InputError(
                "There is only one group, so nothing to compare. Name a column with two or more "
                'values on the right of the formula: "Surv(time, died) ~ arm".'
            )
        risk = RiskSets.of(sample, None if strata is None else strata.codes)
        steps = np.flatnonzero(risk.events > 0)
        if not steps.size:
            raise InputError(
                "There are no events, so the groups cannot be compared. Check the event column."
            )
        if len(groups) > MOST_GROUPS or len(groups) * steps.size > MOST_CELLS:
            raise InputError(
                f"{len(groups)} groups at {steps.size} event times are too many: the limits are "
                f"{MOST_GROUPS} groups and {MOST_CELLS:,} cells. Merge groups, or use cox."
            )
        n, d = risk.at_risk.take(steps), risk.events.take(steps)
        at_risk, observed = np.empty((2, len(groups), steps.size))
        at_risk[0], observed[0] = n, d  # The first group is what the others leave.
        for code in range(1, len(groups)):
            member = groups.codes == code
            counts = member if sample.weights is None else member * sample.weights
            at_risk[code] = risk.sum_at_risk(counts).take(steps)
            observed[code] = risk.sum_exits(counts * risk.event).take(steps)
            at_risk[0] -= at_risk[code]
            observed[0] -= observed[code]
        stratum = risk.stratum.take(steps) if risk.is_stratified else risk.stratum[: steps.size]
        return cls(sample, groups, strata, risk.time.take(steps), stratum, at_risk, observed, n, d)

    @cached_property
    def expected(self) -> Floats:
        """The events that each group would have, on average, if the groups did not differ."""
        mean = theory_comparison.expected_events().compiled
        return np.array([mean.unchecked(d=self.d, n=self.n, n_1=each) for each in self.at_risk])

    @cached_property
    def variance(self) -> Floats:
        """The variance of each group's events."""
        term = theory_comparison.variance()
        return np.array([self._spread(term, n_1=each) for each in self.at_risk])

    def totals(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Each group's expected events, its weighted sum of O - E, and those sums' covariance."""
        size = len(self.groups)
        expected, score, covariance = np.zeros(size), np.zeros(size), np.zeros((size, size))
        for start in range(0, self.d.size, BLOCK):
            block = slice(start, start + BLOCK)
            columns = {name: getattr(self, name)[..., block] for name in _BY_TIME}
            part = replace(self, **columns)
            expected += part.expected.sum(axis=1)
            score += (part.observed - part.expected) @ weights[block]
            covariance += part._covariance(weights[block])
        return expected, score, covariance

    def _covariance(self, weights: Floats) -> Floats:
        # The covariance is proportional to each group's size, so all pairs are one matrix product.
        unit = self._spread(theory_comparison.covariance(), n_1=1, n_2=1) * weights**2
        matrix = (self.at_risk * unit) @ self.at_risk.T
        np.fill_diagonal(matrix, self.variance @ weights**2)
        return matrix

    def _spread(self, term: Derivation, **sizes: Any) -> Floats:
        values = term.compiled.unchecked(d=self.d, n=self.n, **sizes)
        # With one subject at risk nothing is left to chance, and the formula is 0/0.
        values[self.n == 1] = 0
        return values

    def weights(self, definition: Derivation) -> Floats:
        """A test's weight at each event time."""
        wanted, values = by_name(definition.result), {"n": self.n}
        factor = theory.kaplan_meier_factor().compiled
        if "S_before" in wanted:
            values["S_before"] = self._products(factor.unchecked(d=self.d, n=self.n))[0]
        if "P" in wanted or "P_before" in wanted:
            modified = factor.unchecked(d=self.d, n=self.n + 1)
            values["P_before"], values["P"] = self._products(modified)
        return definition.compiled.unchecked(**values)

    def _products(self, factors: Any) -> tuple[Floats, Floats]:
        """The running product within each stratum, just before and just after each event time."""
        if self.strata is None:
            after = np.cumprod(factors)
        else:
            after = pd.Series(factors).groupby(self.stratum, sort=False).cumprod().to_numpy()
        opens = np.diff(self.stratum, prepend=-1) != 0
        return np.where(opens, 1.0, np.roll(after, 1)), after

    @property
    def index(self) -> pd.Index:
        """The groups, as the index of a result's table."""
        name = ", ".join(self.groups.variables)
        name += " group" if name in _COLUMNS else ""
        return pd.Index(list(self.groups.labels), name=name, tupleize_cols=False)

    def null(self) -> str:
        """The null hypothesis, in words."""
        within = "" if self.strata is None else " within each stratum"
        return f"the groups have the same survival{within}"
