"""A standard table, read at the exact ages of an experience."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data.validation import Floats
from lifestats.errors import InputError
from lifestats.lifetables.crude import CrudeRates
from lifestats.lifetables.sources import life_table
from lifestats.lifetables.table import LifeTable
from lifestats.lifetables.theory import columns as theory


def as_standard(standard: Any) -> LifeTable:
    """A life table as it is, or from a frame. Given rates stay exactly the forces that they are."""
    if isinstance(standard, LifeTable):
        return standard
    if isinstance(standard, pd.DataFrame | Mapping):
        return life_table(standard, assumption="constant-force")
    hint = " A graduation has its own .tests() and .life_table()." * hasattr(standard, "tests")
    raise InputError(
        "The standard must be a LifeTable, or a table with a column of ages and one of q, l or m, "
        f"not {type(standard).__name__}.{hint}"
    )


def covers(table: LifeTable, crude: CrudeRates, shift: float = 0) -> Any:
    """At which ages the standard has some who survive the whole interval."""
    columns = table.columns
    end = (
        columns.ages.starts[-1]
        if columns.is_complete and not columns.ages.is_open
        else columns.ages.end
    )
    starts = crude.exact_starts + shift
    is_within = (starts + crude.ages.widths <= end + 1e-9) | columns.ages.is_open
    return (starts >= columns.ages.starts[0] - 1e-9) & is_within


def standard_rates(table: LifeTable, crude: CrudeRates, shift: float = 0) -> dict[str, Floats]:
    """The standard's q over each interval, and the constant force that gives that q."""
    remedy = "Keep to the ages that it covers, as in crude.between(40, 90), or --ages 40-90."
    crude.ages.refuse(~covers(table, crude, shift), "the standard table has no rate", remedy)
    starts, widths = (
        np.maximum(crude.exact_starts + shift, table.columns.ages.starts[0]),
        crude.ages.widths,
    )
    first, last = (table.columns.survivors(each) for each in (starts, starts + widths))
    q = np.maximum(theory.q_from_survivors().compiled(l=first, l_next=last), 0)
    return {"q": q, "mu": theory.constant_force().up_to("m").compiled(q=q, n=widths)}
