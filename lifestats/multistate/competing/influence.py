"""Sums of squared influences at every time, without a table of subjects by times."""

from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data.risk_sets import RiskSets, sum_by
from lifestats.data.sorting import stable_order
from lifestats.data.validation import Floats


def running_squares(
    risk: RiskSets, slots: Any, owners: Any, changes: Floats, basis: Floats
) -> Floats:
    """In each slot, the sum over owners of their squared influence.

    An owner's influence is its coefficients times that slot's row of `basis`. The coefficients
    start at zero in each stratum, and move by row i of `changes` in ``slots[i]``. So the square
    needs only running totals of products of coefficients.
    """
    order = stable_order(slots)
    slots, changes = slots[order], changes[order]
    keys = risk.stratum[slots] * (owners.max() + 1) + owners[order]
    after = pd.DataFrame(changes).groupby(keys, sort=False).cumsum().to_numpy()
    before, total = after - changes, np.zeros(len(basis))
    for a, b in combinations_with_replacement(range(basis.shape[1]), 2):
        moved = after[:, a] * after[:, b] - before[:, a] * before[:, b]
        products = risk.accumulate(sum_by(slots, len(risk), moved))
        total += (1 if a == b else 2) * basis[:, a] * basis[:, b] * products
    return total
