"""A comparison of groups period by period, for hazards that may cross."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.ties import count_before
from lifestats.data.validation import Floats
from lifestats.display.numbers import as_given, number
from lifestats.errors import InputError
from lifestats.inference.results import Test
from lifestats.nonparametric import theory_comparison
from lifestats.nonparametric.event_tables import EventTables
from lifestats.nonparametric.rank_tests_working import approximation

_ENOUGH_EXPECTED, _TOO_FEW_EXPECTED = 5.0, 4.0
_MOST_CHOSEN_PERIODS = 20


def logrank_by_period(
    response: Any, data: Any = None, *, cuts: Any = None, case_weights: Any = None
) -> Test:
    """The sum of (O - E)^2/E over k groups and m periods, on (k - 1)m degrees of freedom.

    An early excess and a late deficit add up here, where in `logrank` they cancel. `cuts` are the
    times at which periods end; by default each ends once every group expects five events.
    """
    tables = EventTables.load(response, data, case_weights)
    cuts = _chosen_cuts(tables) if cuts is None else _checked_cuts(cuts)
    held, period = np.unique(count_before(cuts, tables.time), return_inverse=True)
    observed, expected = (
        np.array([np.bincount(period, each) for each in matrix]).T
        for matrix in (tables.observed, tables.expected)
    )
    names = np.array([_period_name(cuts, each) for each in held])
    # A group with no one at risk in a period has no cell there, and adds no degree of freedom.
    rows, codes = np.nonzero(expected)
    df = rows.size - held.size
    if not df:
        raise InputError("No period has two groups at risk. Check that the groups overlap in time.")
    cells = {"O": observed[rows, codes], "E": expected[rows, codes]}
    table = pd.DataFrame(
        {
            "period": names[rows],
            "group": tables.index[codes],
            "observed": cells["O"],
            "expected": cells["E"],
            "term": theory_comparison.approximation_term().compiled(**cells),
        }
    )
    notes = tables.sample.notes
    if cells["E"].min() < _TOO_FEW_EXPECTED:
        notes += (
            f"One cell expects only {number(cells['E'].min())} events. The chi-square distribution "
            "needs about five in each, so take the p-value as rough, or use fewer periods.",
        )
    return Test.chi_square(
        table["term"].sum(),
        df,
        table,
        name="Log-rank comparison by period",
        null=tables.null(),
        notes=notes,
        dropped=tables.sample.dropped,
        working=partial(approximation, table),
    )


def _checked_cuts(given: Any) -> Floats:
    cuts = validation.numbers([given] if np.isscalar(given) else given, "cut")
    if (np.diff(cuts) <= 0).any():
        raise InputError("The cuts must be increasing times, such as [30, 180].")
    return cuts


def _chosen_cuts(tables: EventTables) -> Floats:
    """Periods in which every group expects enough events; what is left over joins the last."""
    times, places = np.unique(tables.time, return_inverse=True)
    running = np.array([np.cumsum(np.bincount(places, each)) for each in tables.expected])
    running = running[running[:, -1] > 0]
    enough = max(_ENOUGH_EXPECTED, running[:, -1].min() / _MOST_CHOSEN_PERIODS) * (1 - 1e-12)
    ends: list[int] = []
    so_far = np.zeros(len(running))
    while np.all(running[:, -1] - so_far >= enough):
        end = max(
            np.searchsorted(row, used + enough) for row, used in zip(running, so_far, strict=True)
        )
        ends.append(min(int(end), times.size - 1))
        so_far = running[:, ends[-1]]
    return times[ends[:-1]]


def _period_name(cuts: Floats, place: int) -> str:
    if not cuts.size:
        return "all"
    if place == cuts.size:
        return f"after {as_given(cuts[-1])}"
    return f"{as_given(cuts[place - 1]) if place else 'up'} to {as_given(cuts[place])}"
