"""The log-rank test and its weighted, stratified and trend versions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.validation import Floats
from lifestats.display.numbers import counted, number, p_value
from lifestats.display.report import Report
from lifestats.errors import InputError, unknown
from lifestats.inference.distributions import chi_square_p
from lifestats.inference.results import Test
from lifestats.nonparametric import rank_tests_working, theory_comparison
from lifestats.nonparametric.event_tables import EventTables
from lifestats.nonparametric.grouping import by_group
from lifestats.nonparametric.product_limit import product_limit
from lifestats.symbolic.derivation import Derivation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SINGULAR = 1e-11


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class LogRank(Test):
    """The table has a row for each group; its ``score`` is the weighted sum of O - E."""

    covariance: pd.DataFrame
    dropped: int = 0
    tables: EventTables = field(repr=False)
    weight: Derivation = field(repr=False)

    @property
    def event_table(self) -> pd.DataFrame:
        """At risk, observed, expected and variance, for each event time and group."""
        tables, count = self.tables, len(self.table)
        columns: dict[str, Any] = {}
        if tables.strata is not None:
            labels = pd.Index(list(tables.strata.labels), tupleize_cols=False)
            columns["stratum"] = labels[np.repeat(tables.stratum, count)]
        columns["time"] = np.repeat(tables.time, count)
        columns["group"] = tables.index[np.tile(np.arange(count), tables.time.size)]
        for name in ("at_risk", "observed", "expected", "variance"):
            columns[name] = getattr(tables, name).T.flatten()
        return pd.DataFrame(columns | {"weight": np.repeat(tables.weights(self.weight), count)})

    @property
    def approximation(self) -> Test:
        """The sum of (O - E)^2/E: the unweighted test as it is approximated by hand."""
        table = self.table.loc[self.table["expected"] > 0, ["observed", "expected"]]
        terms = theory_comparison.approximation_term().compiled(
            O=table["observed"], E=table["expected"]
        )
        table = table.assign(term=terms)
        return Test.chi_square(
            terms.sum(),
            len(table) - 1,
            table,
            name="The log-rank test by the hand approximation",
            null=self.tables.null(),
            dropped=self.dropped,
            working=partial(rank_tests_working.approximation, table),
        )

    def explain(self) -> Report:
        return rank_tests_working.explain(self)

    def plot(self, ax: "Axes | None" = None, **options: bool) -> "Axes":
        """The groups' Kaplan-Meier curves, over all strata, under the test's result."""
        build = partial(product_limit, interval="log-log", level=0.95)
        ax = by_group(self.tables.sample, build, "").plot(ax, **options)
        ax.set_title(f"{self.name}: {p_value(self.p_value)}", fontsize=12, loc="left")
        return ax


def logrank(
    response: Any,
    data: Any = None,
    *,
    weights: Any = "logrank",
    trend: Any = False,
    case_weights: Any = None,
) -> LogRank:
    """Test whether groups have the same survival, within any ``strata(...)``.

    `weights` is ``"logrank"``, ``"gehan"``, ``"tarone-ware"``, ``"peto"``, ``"peto-prentice"`` or
    ``("fleming-harrington", p, q)``. For a test of trend, `trend` is a dose for each group, as a
    list or by label; True takes numeric labels as they are, and numbers others in order.
    `case_weights` says how many subjects each row stands for.

    >>> arms = {"time": [2, 6, 4, 9], "arm": ["a", "a", "b", "b"]}
    >>> round(logrank("Surv(time) ~ arm", arms).statistic * 13, 6)
    8.0
    """
    definition, tables = _weight(weights), EventTables.load(response, data, case_weights)
    by_time, index = tables.weights(definition), tables.index
    expected, score, covariance = tables.totals(by_time)
    columns = {
        "subjects": np.bincount(tables.groups.codes, tables.sample.weights),
        "observed": tables.observed.sum(axis=1),
        "expected": expected,
        "score": score,
        "variance": np.diag(covariance),
    }
    statistic, df = _quadratic_form(score, covariance)
    name, notes = definition.title, list(tables.sample.notes)
    if df < len(index) - 1:
        notes.append(
            "Some groups are never at risk together at an event time that counts, so the "
            f"comparison of all {len(index)} has only {counted(df, 'degree')} of freedom."
        )
    if trend is not False and trend is not None:
        doses = _doses(trend, tables.groups.labels)
        if np.abs(doses).max() > validation.GREATEST_SIZE:
            raise InputError("The doses are too large to work with. Give them in a larger unit.")
        along = _along(doses, score, covariance)
        if df > 1:
            rest = max(statistic - along, 0.0)
            notes.append(
                f"Departure from the trend: chi-square = {number(round(rest, 10))} on "
                f"{counted(df - 1, 'degree')} of freedom, {p_value(chi_square_p(rest, df - 1))}."
            )
        statistic, df, name, columns = along, 1, f"{name} for trend", {"dose": doses} | columns
    if tables.strata is not None:
        name += f", stratified by {', '.join(tables.strata.variables)}"
    return LogRank.chi_square(
        statistic,
        df,
        pd.DataFrame(columns, index=index),
        name=name,
        null=tables.null(),
        notes=tuple(notes),
        covariance=pd.DataFrame(covariance, index=index, columns=index),
        dropped=tables.sample.dropped,
        tables=tables,
        weight=definition,
    )


def _weight(given: Any) -> Derivation:
    if isinstance(given, str) and given in theory_comparison.WEIGHTS:
        return theory_comparison.weight(given)
    name, *powers = given if isinstance(given, tuple | list) and given else [given]
    if not isinstance(name, str):
        raise InputError(
            'weights= names the kind of test, such as "gehan". For the subjects that each '
            "row stands for, use case_weights=."
        )
    if name != "fleming-harrington":
        raise unknown("test weight", name, [*theory_comparison.WEIGHTS, "fleming-harrington"])
    if len(powers) != 2:
        raise InputError('Give both of the powers: weights=("fleming-harrington", p, q).')
    checked = (
        validation.scalar(each, "Fleming-Harrington power", 0, 50, closed=True) for each in powers
    )
    return theory_comparison.weight(name, *checked)


def _quadratic_form(score: Floats, covariance: Floats) -> tuple[float, int]:
    """U' V^- U and the rank of V. The scores add up to zero, so V is always singular."""
    scale = np.sqrt(np.diag(covariance))
    varies = scale > 0
    if not varies.any():
        raise InputError(
            "The test has no variance: at no event time that counts were two groups at risk with "
            "someone surviving. Check that the groups overlap in time, and within the strata."
        )
    scale = scale[varies]
    values, vectors = np.linalg.eigh(covariance[np.ix_(varies, varies)] / scale / scale[:, None])
    kept = values > _SINGULAR
    parts = (score[varies] / scale @ vectors[:, kept]) ** 2 / values[kept]
    return float(parts.sum()), parts.size


def _doses(trend: Any, labels: tuple[Any, ...]) -> Floats:
    if trend is True:
        is_numeric = all(isinstance(each, Real) for each in labels)
        trend = labels if is_numeric else range(1, len(labels) + 1)
    elif isinstance(trend, Mapping | pd.Series):
        trend = [trend[each] for each in labels if each in trend]
    if np.ndim(trend) != 1 or len(trend) != len(labels):
        raise InputError(f"trend= needs a dose for each group: {', '.join(map(repr, labels))}.")
    return validation.numbers(list(trend), "dose")


def _along(doses: Floats, score: Floats, covariance: Floats) -> float:
    """The chi-square for the one contrast of the scores that the doses define."""
    # Neither the origin nor the unit of the doses matters, and both could cost digits.
    contrast = doses - np.average(doses, weights=np.diag(covariance))
    contrast /= np.abs(contrast).max() or 1.0
    variance = contrast @ covariance @ contrast
    if not np.ptp(doses[np.diag(covariance) > 0]) or variance <= _SINGULAR * (
        contrast**2 @ np.diag(covariance)
    ):
        raise InputError(
            "The groups that can be compared all have one dose. Give doses that differ."
        )
    return float((contrast @ score) ** 2 / variance)
