"""Pearson's test of fit, with parameters estimated from the same data."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.ties import count_before, count_up_to
from lifestats.display.numbers import as_given, counted
from lifestats.display.report import Report, Table
from lifestats.errors import InputError
from lifestats.inference.results import Test
from lifestats.lifetimes.fitting import LifetimeFit
from lifestats.lifetimes.names import increasing_cuts
from lifestats.lifetimes.observations import bounds, entries, weights_of
from lifestats.lifetimes.theory.rates import pearson_term


def pearson_test(observed: Any, expected: Any, *, estimated: int = 0) -> Test:
    """Compare counts with those that a model expects, having estimated that many parameters.

    >>> pearson_test([18, 12], [15, 15]).statistic
    1.2
    """
    validation.same_length(observed=observed, expected=expected)
    seen = validation.numbers(observed, "observed count", negative=False)
    due = validation.numbers(expected, "expected count", negative=False)
    if not np.isclose(seen.sum(), due.sum(), rtol=0.01):
        raise InputError(
            f"The observed counts total {as_given(seen.sum())} and the expected "
            f"{as_given(due.sum())}. Give expected counts, not probabilities, for cells that cover "
            "every outcome."
        )
    cells = pd.RangeIndex(1, seen.size + 1, name="cell")
    return _test(
        seen, due, cells, validation.count(estimated, "number estimated"), has_fixed_total=True
    )


def _test(
    observed: Any, expected: Any, cells: pd.Index, estimated: int, *, has_fixed_total: bool
) -> Test:
    validation.Rows().refuse(
        expected <= 0, "no events are expected", "Merge that cell with the next."
    )
    df = len(cells) - estimated - has_fixed_total
    if df < 1:
        raise InputError(
            f"{counted(len(cells), 'cell')} leave no degrees of freedom. Use {len(cells) + 1 - df} "
            "or more."
        )
    terms = pearson_term().compiled(O=observed, E=expected)
    table = pd.DataFrame({"observed": observed, "expected": expected, "term": terms}, cells)
    freedom = (
        f"The degrees of freedom are the {len(cells)} cells, less "
        f"{'1 for the total and ' * has_fixed_total}{estimated} for the parameters estimated."
    )
    small = (
        ("Some cells expect fewer than 5, so the p-value is rough.",) if expected.min() < 5 else ()
    )
    details = {"name": "Pearson's test of fit", "null": "the model fits", "notes": small}
    return Test.chi_square(
        terms.sum(), df, table, working=partial(_explain, table, freedom), **details
    )


def _explain(table: pd.DataFrame, freedom: str) -> Report:
    return Report(pearson_term().working(), Table.of(table, index=table.index.name), freedom)


def goodness_of_fit(fit: LifetimeFit, cuts: Any) -> Test:
    """Pearson's test of a fitted lifetime model, in the cells between `cuts`.

    Where every subject's cell is known, the expected counts are n times the fitted chances. Under
    other right censoring, or late entry, they are the fitted hazard summed over the time at risk.
    """
    if not isinstance(fit, LifetimeFit):
        raise InputError("Give a fitted lifetime model, from Lifetime.fit.")
    ends = increasing_cuts(cuts)
    if not fit.model.at(ends[-1], fit.params)["survival"].iloc[0]:
        raise InputError(f"The model has no one left at the cut {as_given(ends[-1])}. Cut earlier.")
    sample, response = fit.sample, fit.sample.response
    if response.right_truncation is not None:
        raise InputError(
            "This test cannot allow for right truncation. Compare models by their AIC."
        )
    lower, upper = bounds(sample)
    weights = weights_of(sample)
    cell, edges = count_before(ends, upper), np.r_[0.0, ends]
    is_placed = (lower == upper) | (count_up_to(ends, lower) == cell)
    names = [f"{as_given(a)} to {as_given(b)}" for a, b in zip(edges, ends, strict=False)]
    cells = pd.Index([*names, f"over {as_given(ends[-1])}"], name="time")
    is_multinomial = bool(is_placed.all()) and response.entry is None
    if is_multinomial:
        observed = np.bincount(cell, weights, len(cells))
        expected = -weights.sum() * np.diff(fit.model.at(edges, fit.params)["survival"], append=0)
    else:
        remedy = "Choose cuts at the ends of the intervals."
        sample.rows.refuse(
            (lower < upper) & np.isfinite(upper),
            "the interval spans a cut, or others are censored early",
            remedy,
        )
        observed = np.bincount(cell, weights * (lower == upper), len(cells))
        expected = _hazard_in_cells(fit, edges, lower) - _hazard_in_cells(
            fit, edges, entries(sample)
        )
    test = _test(observed, expected, cells, len(fit.params), has_fixed_total=is_multinomial)
    notes = [*test.notes]
    if not is_multinomial:
        notes.append("Expected counts are the fitted hazard summed over the time at risk.")
    if (lower == upper).any():
        notes.append(
            "The parameters were estimated from exact times, so the true p-value is a little "
            "larger."
        )
    return replace(test, notes=tuple(notes), dropped=fit.dropped)


def _hazard_in_cells(fit: LifetimeFit, edges: Any, times: Any) -> Any:
    """The fitted hazard that falls in each cell, over everyone's life from 0 to their time."""
    weights, cell = weights_of(fit.sample), count_before(edges[1:], times)
    at_edges, own = (
        fit.model.at(each, fit.params)["cumulative_hazard"].to_numpy() for each in (edges, times)
    )
    ending = np.bincount(cell, weights, edges.size)
    passing = np.cumsum(ending[::-1])[::-1][1:]
    in_part = np.bincount(cell, weights * (own - at_edges[cell]), edges.size)
    return in_part + np.r_[passing * np.diff(at_edges), 0.0]
