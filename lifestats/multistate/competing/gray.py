"""Gray's test that groups share one cumulative incidence."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import sympy

from lifestats.data.responses import Competing
from lifestats.data.risk_sets import RiskSets, sum_by
from lifestats.data.sample import Sample, load_sample
from lifestats.data.validation import Flags, Floats, scalar
from lifestats.display.expressions import Substituted
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.errors import InputError
from lifestats.inference.results import Test
from lifestats.multistate.causes import Causes, describe
from lifestats.multistate.competing import theory_subdistribution as theory
from lifestats.multistate.competing.steps import neighbours, product_before, step_variance
from lifestats.multistate.competing.theory import aalen_johansen
from lifestats.nonparametric.grouping import whole_subjects
from lifestats.symbolic.compiler import BLOCK, compiled
from lifestats.symbolic.derivation import Label

# The covariance costs the times by the cube of the groups, and a score of tables of cells.
MOST_GROUPS, MOST_CELLS = 30, 50_000_000


def gray_test(
    response: Any = None,
    data: Any = None,
    *,
    cause: Any = 1,
    rho: float = 0,
    weights: Any = None,
    formula: Any = None,
) -> Test:
    """Test that the incidence of one cause is the same in every group.

    The formula may have ``strata(...)``. Each time is weighted by (1 - F)^rho, so a positive `rho`
    stresses early differences. `weights` says how many subjects each row stands for. `formula` is
    another name for `response`.

    >>> from lifestats.data import datasets
    >>> gray_test("Competing(time, cause) ~ sex", datasets.load("mgus2"), cause=1).sentence()
    'Chi-square = 1.195 on 1 degree of freedom, p = 0.274.'
    """
    if (response is None) == (formula is None):
        raise InputError('Give one formula, such as "Competing(time, cause) ~ arm", then the data.')
    rho, given = scalar(rho, "power rho", -20, 20), formula if response is None else response
    sample = load_sample(given, data, weights=weights, accepts=(Competing,), specials=("strata",))
    sample = whole_subjects(sample, "fine_gray")
    groups, causes, entry = sample.groups(), Causes.of(sample.response), sample.response.entry
    if groups is None or not 2 <= len(groups) <= MOST_GROUPS:
        raise InputError(
            f'The test compares 2 to {MOST_GROUPS} groups, as in "Competing(time, cause) ~ arm". '
            "For a continuous covariate, use fine_gray."
        )
    if entry is not None and np.ptp(entry):
        raise InputError(
            "Gray's test needs everyone followed from the same start. With delayed entry, use "
            "fine_gray with the group as its only term."
        )
    times = _Times(sample, causes.codes == causes.chosen(cause), groups.codes, rho)
    score, covariance = times.score, times.covariance()
    spectrum = np.linalg.eigvalsh(covariance[1:, 1:]) if np.isfinite(covariance).all() else [0.0]
    if spectrum[0] <= 1e-10 * abs(spectrum[-1]):
        raise InputError(
            f"The groups cannot be compared: too few are at risk together when {describe(cause)} "
            "strikes. Merge small groups, or remove strata that hold only one group."
        )
    statistic = float(score[1:] @ np.linalg.solve(covariance[1:, 1:], score[1:]))
    observed = times.own.sum(axis=0)
    columns = {
        "subjects": np.bincount(groups.codes, sample.weights),
        "observed": observed.astype(int) if sample.weights is None else observed,
        "expected": times.expected,
        "score": score,
        "variance": np.diag(covariance),
    }
    index = pd.Index(groups.labels, name=", ".join(groups.variables), tupleize_cols=False)
    table = pd.DataFrame(columns, index)
    detail = None if times.risk.is_stratified else times.shown()
    return Test.chi_square(
        statistic,
        len(groups) - 1,
        table,
        name=f"Gray's test for {describe(cause)}",
        null=f"the cumulative incidence of {describe(cause)} is the same in every group",
        notes=sample.notes,
        dropped=sample.dropped,
        working=partial(_explain, table, detail, covariance, statistic, rho),
    )


class _Times:
    """The counts, with a row for each exit time within a stratum and a column for each group."""

    def __init__(self, sample: Sample, is_own: Flags, codes: Any, rho: float) -> None:
        response, strata = sample.response, sample.special_groups("strata")
        self.risk = risk = RiskSets(
            response.time, response.event, strata=None if strata is None else strata.codes
        )
        groups, weights = codes.max() + 1, 1.0 if sample.weights is None else sample.weights
        if len(risk) * groups > MOST_CELLS:
            raise InputError(
                f"{groups} groups at {len(risk):,} times are too many: the limit is "
                f"{MOST_CELLS:,} cells. Merge groups, round the times, or use fine_gray."
            )
        cells = risk.exit_slot * groups + codes
        exits, self.own, self.others = (
            sum_by(cells, len(risk) * groups, flags * weights).reshape(-1, groups)
            for flags in (np.ones(codes.size), is_own, response.event & ~is_own)
        )
        self.n, self.events = (
            risk.accumulate(exits, backward=True, reuse=True),
            self.own @ np.ones(groups),
        )
        self._estimate_curves()
        # With one group left there is nothing to compare, and the pooled F may have passed 1.
        compared = ((self.n > 0) @ np.ones(groups) > 1) & (self.events > 0)
        self.pooled_before = np.where(compared, neighbours(risk, self.pooled, -1), 0.0)
        self.weight = compared * theory.gray_weight().compiled.unchecked(
            F=self.pooled_before, rho=rho
        )
        whole, term = self.at_risk @ np.ones(groups), theory.gray_score().compiled
        pairs = zip(self.own.T, self.at_risk.T, strict=True)
        counts = [{"d": self.events, "M": whole, "d_1": own, "m": size} for own, size in pairs]
        self.expected = np.array([-term.total(**each | {"d_1": 0}, w=1) for each in counts])
        self.score = np.array([term.total(**each, w=self.weight) for each in counts])
        self._first = counts[0]

    def _estimate_curves(self) -> None:
        """Each group's survival and incidence, the risk sets that they give, and the pooled F."""
        risk, step, n = self.risk, aalen_johansen(), np.maximum(self.n, 1)
        self.stay = compiled(step["p"]).unchecked(d_1=self.own + self.others, d_2=0, n=n)
        self.before = product_before(risk, self.stay)
        rises = step.compiled.unchecked(S=self.before, d_1=self.own, n=n)
        incidence, size = (
            neighbours(risk, risk.accumulate(rises, reuse=True), -1),
            theory.gray_risk_set(),
        )
        self.at_risk, self.shares = (
            size.compiled.unchecked(n=self.n, S=self.before, F=F) for F in (incidence, 0)
        )
        self.total = self.shares @ np.ones(n.shape[1])
        self.pooled = risk.accumulate(step.compiled.unchecked(S=1, d_1=self.events, n=self.total))

    def covariance(self) -> Floats:
        """That of the groups' scores: a part from each group's two hazards at each time."""
        contrast = theory.gray_contrast()
        hazard = compiled(theory.gray_risk_set()["gamma"]).unchecked(
            S=1, d_1=self.events, n=self.total, F=self.pooled_before
        )
        total = np.zeros((self.n.shape[1],) * 2)
        for group, own in enumerate(self.shares.T):
            shared = {"w": self.weight, "K": self.total, "k_1": own, "k_2": own}
            # Another group's weight is in proportion to its own k, so one evaluation serves all.
            now = self.shares * contrast.compiled.unchecked(**shared | {"k_1": 1})[:, None]
            now[:, group] = compiled(contrast["own"]).unchecked(**shared)
            with np.errstate(all="ignore"):
                onward = self.risk.accumulate(now * hazard[:, None], backward=True, reuse=True)
                later = neighbours(self.risk, onward, 1)
                for start in range(0, hazard.size, BLOCK):
                    total += self._part(group, slice(start, start + BLOCK), now, later)
        return total

    def _part(self, group: int, times: slice, now: Floats, later: Floats) -> Floats:
        """What one group's hazards add at some times, given their weights `now` and `later`."""
        n, before, stay = (each[times, group] for each in (self.n, self.before, self.stay))
        # Under the null hypothesis the group's hazard is that of all the events among this many at
        # risk, of whom the group itself has only n.
        pooled = self.total[times] * before
        spreads = {
            "b_1": step_variance(self.events[times], pooled) * pooled / np.where(n > 0, n, np.inf),
            "b_2": step_variance(self.others[times, group], n),
        }
        # Where a group empties nothing comes later, so the share that stays does not matter.
        values = {"S": before, "F_now": self.pooled[times], "p": np.where(stay > 0, stay, 1.0)}
        values |= {"a": now[times].T, "C": later[times].T}
        first, second = (compiled(theory.gray_slopes()[k]).unchecked(**values) for k in spreads)
        return (first * spreads["b_1"]) @ first.T + (second * spreads["b_2"]) @ second.T

    def shown(self) -> Table:
        """The first group's terms."""
        term, kept = theory.gray_score().compiled.unchecked, self.events > 0
        counts = {name: self._first[name][kept] for name in ("m", "M", "d_1", "d")}
        terms = {
            "expected": -term(**counts | {"d_1": 0}, w=1),
            "Z": term(**counts, w=self.weight[kept]),
        }
        return Table({"time": self.risk.time[kept], "n": self.n[kept, 0]} | counts | terms)


def _explain(
    table: pd.DataFrame, detail: Table | None, covariance: Any, statistic: float, rho: float
) -> Report:
    if len(table) == 2:
        score, variance = sympy.symbols("Z V")
        values = {"Z": table["score"].iloc[0], "V": table["variance"].iloc[0]}
        ratio = score**2 / variance
        last: Any = Equation(Label("W"), ratio, Substituted(ratio, values), statistic)
    else:
        columns = {f"V: {name}": covariance[:, i] for i, name in enumerate(table.index)}
        last = (
            Table({"group": table.index, **columns}),
            "The scores add to zero, so leave one group out. The statistic is the rest of them, "
            "times the inverse of their covariance, times themselves again.",
        )
    return Report(
        theory.gray_risk_set().working(),
        "Here n, S and F are one group's own, just before the event time.",
        theory.gray_score().summary(),
        f"The weight is w = (1 - F)^{rho:g}, with F pooled." if rho else "The weight w is 1.",
        (f"For the group {table.index[0]}:", detail)
        if detail
        else "Scores and covariances are worked out within each stratum, and added.",
        theory.gray_slopes().summary(),
        Heading("The statistic"),
        Table.of(table, index=table.index.name),
        last,
    )
