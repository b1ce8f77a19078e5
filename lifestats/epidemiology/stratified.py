"""One odds ratio from several two-by-two tables."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data.options import checks_types
from lifestats.data.validation import Floats, choice
from lifestats.display.numbers import number
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result
from lifestats.epidemiology import pooling
from lifestats.epidemiology.counts import cells_of, corrected, has_zero, listed, read_tables
from lifestats.epidemiology.theory import pooling as pooling_theory
from lifestats.epidemiology.theory import strata as theory
from lifestats.epidemiology.theory import tables as table_theory
from lifestats.errors import InputError
from lifestats.inference.distributions import confidence
from lifestats.inference.intervals import explain_limits
from lifestats.inference.results import Estimate, Test
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.worked import evaluate, worked

_VARIANCES = {
    "robins-breslow-greenland": theory.robins_breslow_greenland,
    "weighted": theory.weighted_variance,
}
_COMMON = "every stratum has the same odds ratio"


@dataclass(frozen=True, repr=False, eq=False)
class MantelHaenszel(Result):
    """The pooled `odds_ratio` and its `test`, with the `inverse_variance` estimate beside them.

    `homogeneity` is Woolf's test that the strata share one odds ratio, and `breslow_day` another.
    What the tables are too few or too sparse to give is None, and the notes say why.
    `dropped` counts the strata that were left out for an empty row or column.
    """

    table: pd.DataFrame
    odds_ratio: Estimate
    test: Test
    inverse_variance: Estimate | None
    homogeneity: Test | None
    breslow_day: Test | None
    crude_odds_ratio: float
    notes: tuple[str, ...]
    dropped: int

    def summary(self) -> Report:
        tests = (self.test, self.homogeneity, self.breslow_day)
        return Report(
            Heading("Stratified two-by-two tables"),
            Table.of(self.table, index="stratum"),
            (each.sentence() for each in (self.odds_ratio, self.inverse_variance) if each),
            f"Ignoring the strata, the odds ratio is {number(self.crude_odds_ratio)}.",
            (f"{each.name}: {each.sentence()}" for each in tests if each),
            self.notes,
        )

    def explain(self) -> Report:
        estimates = (self.odds_ratio, self.inverse_variance)
        return Report(
            (each.working() for each in estimates if each and each.working),
            (each.explain() for each in (self.test, self.homogeneity, self.breslow_day) if each),
            self.summary(),
            f"Within a stratum, the odds of disease are {number(self.odds_ratio.value)} times as "
            "high in the exposed.",
        )


@checks_types
def mantel_haenszel(
    tables: Any,
    *,
    labels: Any = None,
    variance: str = "robins-breslow-greenland",
    continuity: bool = False,
    correction: float | None = None,
    level: float = 0.95,
) -> MantelHaenszel:
    """Pool tables given as ``[(a, b, c, d), ...]``, or as a frame with those four columns.

    `variance` may be ``"weighted"``. `continuity` takes a half off the test. `correction` is added
    to the tables with a zero cell, only where a table's own log odds ratio is needed: in the
    weighted variance, the inverse-variance estimate and Woolf's test.

    >>> round(mantel_haenszel([(10, 20, 5, 25), (8, 12, 6, 24)]).odds_ratio.value, 4)
    2.5773
    """
    choice(variance, "variance", _VARIANCES)
    level, given = confidence(level), read_tables(tables, labels, "stratum")
    a, b, c, d = cells_of(given).values()
    useful = a * d + b * c > 0
    if not useful.any():
        raise InputError(
            "Every table has an empty row or column, so none says anything of the odds ratio. "
            "Check the order of the counts, or merge strata."
        )
    kept, notes = given[useful], []
    if not useful.all():
        notes.append(f"An empty row or column leaves no information in {listed(given, ~useful)}.")
    adjusted, said = corrected(kept, correction)
    if said:
        notes += [*said, "The Mantel-Haenszel estimate and its test use the counts as given."]
    whole = adjusted[~has_zero(adjusted)]
    if len(whole) < len(kept):
        notes.append(
            f"A zero cell gives {listed(adjusted, has_zero(adjusted))} no weight in the "
            "inverse-variance estimate and Woolf's test; correction=0.5 would bring it in."
        )
    ratio = _odds_ratio(kept, adjusted, variance, level, said)
    if ratio.se == math.inf:
        notes += ratio.notes
    if len(kept) < 2:
        notes.append("One table cannot be tested for homogeneity.")
    inverse, woolf = _inverse_variance(whole, level, tuple(notes))
    table = given.assign(odds_ratio=np.nan)
    table.loc[useful, "odds_ratio"] = _own_ratios(cells_of(kept))
    return MantelHaenszel(
        table,
        ratio,
        _test(kept, bool(continuity)),
        inverse,
        woolf,
        _breslow_day(kept, ratio.value) if len(kept) > 1 and 0 < ratio.value < math.inf else None,
        float(_own_ratios({cell: column.sum() for cell, column in cells_of(given).items()})),
        tuple(notes),
        len(given) - len(kept),
    )


def _own_ratios(cells: dict[str, Any]) -> Any:
    return compiled(table_theory.estimator("odds-ratio")).unchecked(**cells)


def _with_totals(tables: pd.DataFrame) -> dict[str, Floats]:
    cells = cells_of(tables)
    margins = {"e": cells["a"] + cells["b"], "m": cells["a"] + cells["c"]}
    return cells | margins | {"n": np.sum(list(cells.values()), axis=0)}


def _sums(tables: pd.DataFrame) -> dict[str, Any]:
    given = _with_totals(tables)
    return given | {name: evaluate(theory.odds_ratio()[name], **given) for name in "RS"}


def _odds_ratio(
    tables: pd.DataFrame, adjusted: pd.DataFrame, variance: str, level: float, said: tuple[str, ...]
) -> Estimate:
    given = _sums(tables)
    details: dict[str, Any] = {"name": "Mantel-Haenszel odds ratio", "level": level}
    if not (given["R"] and given["S"]):
        note = "Every table has a zero on the same diagonal, so the estimate has no standard error."
        details |= {"se_scale": "log", "notes": (note,), "working": theory.odds_ratio().summary}
        return Estimate(math.inf if given["R"] else 0.0, math.inf, 0, math.inf, **details)
    value, spread = evaluate(theory.odds_ratio().result, **given), given
    if variance == "weighted":
        if has_zero(adjusted).any():
            raise InputError(
                "The weighted variance divides by every cell, and "
                f"{listed(adjusted, has_zero(adjusted))} has a zero. Give correction=0.5, or use "
                "the Robins-Breslow-Greenland variance."
            )
        spread, details["notes"] = _sums(adjusted), said
    se = math.sqrt(evaluate(_VARIANCES[variance]().result, **spread))
    working = partial(_explain_ratio, given, spread, variance, value, se, level)
    name = variance if variance == "weighted" else variance.title()
    return Estimate.ratio(value, se, method=f"{name} variance", working=working, **details)


def _explain_ratio(
    given: dict[str, Any],
    spread: dict[str, Any],
    variance: str,
    value: float,
    se: float,
    level: float,
) -> Report:
    steps, second = theory.odds_ratio(), _VARIANCES[variance]()
    terms = {name: steps.up_to(name).compiled(**given) for name in ("u", "w")}
    return Report(
        steps.summary(),
        "With these data:",
        Table({name: given[name] for name in "abcdn"} | terms),
        worked("psi_hat", steps.result, **given),
        Heading(second.title),
        second.working(without=("OR", "w")),
        "With these data:",
        worked("Var", second.result, **spread),
        "Make the interval for g = log(psi), and exponentiate its limits.",
        explain_limits("g", math.log(value), se, level, "plain"),
    )


def _test(tables: pd.DataFrame, continuity: bool) -> Test:
    given, steps = _with_totals(tables), theory.statistic(continuity)
    columns = {
        name: steps.up_to(name[0].upper()).compiled(**given) for name in ("expected", "variance")
    }
    table = pd.DataFrame({"observed": given["a"], **columns}, tables.index)
    totals = {name: evaluate(steps[name], **given) for name in "UI"}
    return Test.chi_square(
        evaluate(steps.result, **totals),
        1,
        table,
        name=f"Mantel-Haenszel test{', corrected for continuity' if continuity else ''}",
        null="the odds ratio is 1 in every stratum",
        working=partial(_explain_test, table, totals, continuity),
    )


def _explain_test(table: pd.DataFrame, totals: dict[str, float], continuity: bool) -> Report:
    steps = theory.statistic(continuity)
    return Report(
        steps.working(),
        "With these data:",
        Table.of(table, index="stratum"),
        worked("X", steps.result, **totals),
    )


def _inverse_variance(
    tables: pd.DataFrame, level: float, notes: tuple[str, ...]
) -> tuple[Estimate | None, Test | None]:
    if tables.empty:
        return None, None
    cells = cells_of(tables)
    effects = np.log(_own_ratios(cells))
    variances = table_theory.log_odds_ratio_variance().compiled(**cells)
    mean, se = pooling.pool(effects, 1 / variances)
    working = partial(_explain_inverse_variance, effects, variances, level)
    name = "Inverse-variance odds ratio"
    estimate = Estimate.ratio(
        math.exp(mean), se, level=level, name=name, notes=notes, working=working
    )
    if len(tables) < 2:
        return estimate, None
    name = "Woolf's test of homogeneity"
    return estimate, pooling.cochran(effects, variances, tables.index, name=name, null=_COMMON)


def _explain_inverse_variance(effects: Floats, variances: Floats, level: float) -> Report:
    return Report(
        pooling_theory.variance().summary(),
        "Here y is a table's log odds ratio, with variance v. Exponentiate the mean and its "
        "limits.",
        Table({"y": effects, "v": variances, "w": 1 / variances}),
        pooling.worked_mean(effects, 1 / variances),
        explain_limits("mu_hat", *pooling.pool(effects, 1 / variances), level, "plain"),
    )


def _breslow_day(tables: pd.DataFrame, common: float) -> Test:
    cells, steps = cells_of(tables), theory.breslow_day()
    shift = steps.up_to("x_0").compiled(**cells, psi=common)
    terms = steps.compiled(**cells, x=shift)
    columns = {"observed": cells["a"], "fitted": cells["a"] - shift, "term": terms}
    table = pd.DataFrame(columns, tables.index)
    return Test.chi_square(
        terms.sum(),
        len(tables) - 1,
        table,
        name="Breslow-Day test of homogeneity",
        null=_COMMON,
        working=partial(_explain_breslow_day, table),
    )


def _explain_breslow_day(table: pd.DataFrame) -> Report:
    return Report(
        theory.breslow_day().working(),
        "At the Mantel-Haenszel estimate of psi, add up the terms:",
        Table.of(table, index="stratum"),
    )
