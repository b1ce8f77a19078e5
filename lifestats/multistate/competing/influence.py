"""Sums of squared influences at every time, without a table of subjects by times."""

from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data.risk_sets import RiskSets, sum_by
from lifestats.data.sorting import stable_order
from lifestats.data.validation import Floats


def running_squares(
    risk: RiskSets, entering: Floats, exiting: Floats, basis: Floats, clusters: Any = None
) -> Floats:
    """In each slot, the sum over rows, or over their `clusters`, of the squared influence.

    An influence is some coefficients times that slot's row of `basis`. They start at zero, and a
    row adds its `entering` to them in its first slot and its `exiting` in its last. So the square
    needs only running totals of products of coefficients.
    """
    if clusters is None:
        moves = [(risk.first_slot, 0 * entering, entering), (risk.exit_slot, entering, exiting)]
    else:
        moves = [_in_clusters(risk, np.vstack([entering, exiting]), np.tile(clusters, 2))]
    total = np.zeros(len(basis))
    for a, b in combinations_with_replacement(range(basis.shape[1]), 2):
        rises = np.zeros(len(basis))
        for slots, before, change in moves:
            rise = change[:, a] * (before[:, b] + change[:, b]) + before[:, a] * change[:, b]
            rises += sum_by(slots, len(risk), rise)
        total += (1 if a == b else 2) * basis[:, a] * basis[:, b] * risk.accumulate(rises)
    return total


def _in_clusters(risk: RiskSets, changes: Floats, clusters: Any) -> tuple[Any, Floats, Floats]:
    """Every change in time order: its slot, its cluster's coefficients so far, and itself."""
    slots = np.r_[risk.first_slot, risk.exit_slot]
    order = stable_order(slots)
    slots, changes = slots[order], changes[order]
    keys = risk.stratum[slots] * (clusters.max() + 1) + clusters[order]
    after = pd.DataFrame(changes).groupby(keys, sort=False).cumsum().to_numpy()
    return slots, after - changes, changes
