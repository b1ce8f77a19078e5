"""A log-rank test as a student would hand it in."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import sympy

from lifestats.display.expressions import Joined, Substituted
from lifestats.display.numbers import as_given, counted, number
from lifestats.display.report import Equation, Heading, Report, Table, Text
from lifestats.display.words import OwnWords
from lifestats.nonparametric import theory_comparison
from lifestats.nonparametric.by_hand import by_row, conventions, is_small
from lifestats.symbolic.derivation import Label
from lifestats.symbolic.notation import positive, real

if TYPE_CHECKING:
    from lifestats.nonparametric.rank_tests import LogRank

_LONGEST_HAND_TABLE = 60
_MOST_GROUPS_SHOWN = 6
_LARGEST_DENOMINATOR = 10**6
_RATIO = real("U") ** 2 / positive("V")


def explain(test: "LogRank") -> Report:
    tables, count = test.tables, len(test.table)
    is_weighted = test.weight.result != 1
    shown = range(1 if count == 2 else min(count, _MOST_GROUPS_SHOWN))
    worked = [_one_group(test, code, is_weighted) for code in shown]
    return Report(
        Heading(test.name),
        f"There are {count} groups and {counted(tables.d.sum(), 'event')}. The null hypothesis is "
        f"that {test.null}. Censoring hides some lifetimes, so their means and ranks cannot be "
        "compared; instead the groups are compared at each event time, among those still at risk.",
        theory_comparison.variance().working(),
        [Heading("The weights"), test.weight.working()] if is_weighted else None,
        (report for report, _ in worked),
        "The other groups are worked likewise." if count > _MOST_GROUPS_SHOWN else None,
        Heading("The statistic"),
        OwnWords(
            "A group's score U adds w (O - E) over the event times, and its variance adds w^2 V."
        )
        if is_weighted
        else "A group's score U adds O - E over the event times, and its variance adds V.",
        Table.of(test.table, index=test.table.index.name),
        _statistic(test, worked[0][1]),
        test.sentence(),
        None if is_weighted or "dose" in test.table else _by_hand(test),
        Heading("Conclusion"),
        f"{test.conclusion()} {_direction(test)}",
        conventions(tables.sample.response.entry, tables.sample.weights)
        + " A risk set of one adds nothing to the variance. There is no continuity correction.",
        test.notes,
    )


def _one_group(test: "LogRank", code: int, is_weighted: bool) -> tuple[Report, dict[str, Any]]:
    """The hand table of one group, and its score and variance: exact, if the data are small."""
    tables = test.tables
    expected: Any = tables.expected[code]
    variance: Any = tables.variance[code]
    totals = {"U": test.table["score"].iloc[code], "V": test.table["variance"].iloc[code]}
    mean, spread = theory_comparison.expected_events(), theory_comparison.variance()
    if is_small(tables.d, tables.n):
        counts = {"d": tables.d, "n": tables.n, "n_1": tables.at_risk[code]}
        expected = by_row(mean, **counts)
        # With one subject at risk nothing is left to chance, and the formula is 0/0.
        variance = [each if each.is_finite else sympy.S.Zero for each in by_row(spread, **counts)]
        exact = {"U": int(tables.observed[code].sum()) - sum(expected), "V": sum(variance)}
        if not is_weighted and sympy.Rational(exact["V"]).q < _LARGEST_DENOMINATOR:
            totals = exact
    columns: dict[str, Any] = {"time": tables.time, "at risk n": tables.n, "events d": tables.d}
    if tables.strata is not None:
        columns = {
            "stratum": np.array(list(map(str, tables.strata.labels)))[tables.stratum]
        } | columns
    columns |= {
        OwnWords("n_1"): tables.at_risk[code],
        "O": tables.observed[code],
        "E": expected,
        "V": variance,
    }
    if is_weighted:
        columns["w"] = tables.weights(test.weight)
    first = {"d": tables.d[0], "n": tables.n[0], "n_1": tables.at_risk[code, 0]}
    report = Report(
        Heading(
            f"At risk, observed and expected: {tables.groups.describe(tables.groups.labels[code])}"
        ),
        Table(columns, longest=_LONGEST_HAND_TABLE),
        [
            f"At time {as_given(tables.time[0])}, for example:",
            Equation(Label("E"), mean.substituted(**first), expected[0]),
            Equation(Label("V"), spread.substituted(**first), variance[0]),
        ]
        if code == 0 and first["n"] > 1
        else None,
    )
    return report, totals


def _statistic(test: "LogRank", totals: dict[str, Any]) -> Report:
    covariance = None
    if len(test.table) > 2:
        matrix = test.covariance.rename(columns=str).reset_index(drop=True).round(10)
        covariance = Report(
            Text(
                "The same argument gives the covariance of two groups' events at one time, ",
                theory_comparison.covariance().result,
                ". Added up like the variances, these make the matrix V:",
            ),
            Table({"": list(matrix.columns)} | dict(matrix.items()))
            if len(matrix) <= _MOST_GROUPS_SHOWN
            else None,
        )
    if "dose" in test.table:
        doses = test.table["dose"].to_numpy()
        totals = {"U": doses @ test.table["score"], "V": doses @ test.covariance.to_numpy() @ doses}
        how = "For trend, U adds each dose x times its group's score, and has variance x'Vx."
    elif covariance is not None:
        how = OwnWords(
            "The scores add up to zero, so leave out any one group; the statistic is U'V^(-1)U."
        )
        return Report(covariance, how)
    else:
        how = "The two scores add up to zero, so either one serves."
    exact = [_RATIO.subs({each: totals[each.name] for each in _RATIO.free_symbols})]
    exact = exact if isinstance(totals["V"], sympy.Rational) else []
    return Report(
        covariance,
        how,
        Equation(Label("X") ** 2, _RATIO, Substituted(_RATIO, totals), *exact, test.statistic),
    )


def _by_hand(test: "LogRank") -> Report:
    quick = test.approximation
    return Report(
        "The hand approximation needs no variance, and is a little smaller:",
        _sum_of_terms(quick.table),
    )


def _sum_of_terms(table: pd.DataFrame) -> Equation:
    term = theory_comparison.approximation_term()
    pairs = table[["observed", "expected"]].to_numpy()[: _MOST_GROUPS_SHOWN + 1]
    terms: list[Any] = [term.substituted(O=observed, E=mean) for observed, mean in pairs]
    if len(terms) > _MOST_GROUPS_SHOWN:
        terms[_MOST_GROUPS_SHOWN // 2 :] = [...]
    return Equation(Label("X") ** 2, Joined("+", terms), float(table["term"].sum()))


def approximation(table: pd.DataFrame) -> Report:
    """The working of any sum of (O - E)^2/E."""
    index = None if isinstance(table.index, pd.RangeIndex) else table.index.name
    return Report(
        theory_comparison.expected_events().working(),
        Heading(OwnWords("The sum of (O - E)^2/E")),
        theory_comparison.approximation_term().working(),
        Table.of(table, index=index, longest=_LONGEST_HAND_TABLE),
        _sum_of_terms(table),
    )


def _direction(test: "LogRank") -> str:
    groups, table = test.tables.groups, test.table
    code = int(np.argmax(table["score"]))
    return (
        f"The subjects with {groups.describe(groups.labels[code])} had "
        f"{counted(table['observed'].iloc[code], 'event')} where "
        f"{number(table['expected'].iloc[code])} would be expected."
    )
