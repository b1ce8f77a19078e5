"""A life table in words: its conventions, its summary and a row worked by hand."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import sympy

from lifestats.display.numbers import as_given, number
from lifestats.display.report import LONGEST_TABLE, Heading, Report, Table
from lifestats.lifetables.columns import Columns
from lifestats.lifetables.theory import columns as theory
from lifestats.lifetables.theory import estimation
from lifestats.lifetables.working import added_up, worked

if TYPE_CHECKING:
    from lifestats.lifetables.table import LifeTable

WITHIN_A_ROW = {
    "uniform": "deaths are spread uniformly",
    "constant-force": "the force of mortality is constant",
    "open": "the force of mortality is constant",
    "tilted": "deaths thin out at the rate k that gives the row's own fraction lived",
}


def conventions(columns: Columns) -> Iterator[str]:
    """The assumptions under which the table was filled in."""
    ages, is_own = columns.ages, columns.kinds == "tilted"
    words = f"Within each interval {WITHIN_A_ROW[columns.assumption]}"
    if is_own.all() or is_own.sum() > 8:
        yield "Deaths fall within each interval so as to give its own fraction lived."
    elif is_own.any():
        yield f"{words}, except at {ages.listed(is_own)}, where the fraction lived is its own."
    elif columns.assumption == "uniform":
        yield f"{words}, so those who die live half of it."
    else:
        yield f"{words}."
    if ages.is_open:
        yield (
            f"The last row is open: from age {as_given(ages.starts[-1])} on, the death rate is "
            f"{number(columns.open_rate)}."
        )
    elif not columns.is_complete:
        yield (
            f"At age {as_given(ages.end)}, where the table stops, {number(columns.alive[-1])} are "
            "still alive. T and both expectations count only the years before that age. To count "
            "them all, close the table or give it an open last interval."
        )
    elif columns.assumption == "constant-force":
        yield "No constant force gives q = 1, so in the last row deaths are spread uniformly."


def summary(table: "LifeTable", whole: bool) -> Report:
    frame, ages = table.columns.frame, table.columns.ages
    shown = frame.drop(columns="p").rename(columns={"e_complete": "e", "e_curtate": "curtate"})
    first = frame.iloc[0]
    limit = "" if table.columns.is_complete else f" before age {as_given(ages.end)}"
    return Report(
        Heading(table.title),
        Table.of(shown, index="age", longest=None if whole else LONGEST_TABLE),
        f"At age {as_given(ages.starts[0])} the complete expectation of life{limit}, e, is "
        f"{number(first['e_complete'])} years; the curtate expectation, which counts only whole "
        f"years, is {number(first['e_curtate'])}.",
        " ".join([*conventions(table.columns), *table.notes]),
    )


def _origin(table: "LifeTable", row: int) -> Report:
    """How this row's q was found from what was given."""
    if table.origin is None:
        return Report()
    formulas, columns = table.origin
    given = {name: each[row] for name, each in columns.items()}
    return Report(
        "From what was given:",
        worked("m", estimation.poisson(), **given) if {"m", "d"} <= given.keys() else None,
        worked("q", formulas[row], **given),
    )


def explain_row(table: "LifeTable", row: int) -> Report:
    columns, ages = table.columns, table.columns.ages
    found, age = columns.frame.iloc[row], as_given(ages.starts[row])
    given = {"q": found["q"], "l": found["l"], "n": ages.widths[row], "a": columns.fraction[row]}
    is_open = ages.is_open and row == len(ages) - 1
    if is_open:
        derivation = theory.open_interval()
        lines = [worked("L", derivation, l=found["l"], m=found["m"])]
    else:
        derivation = theory.row()
        given |= {"d": found["d"], "l_next": columns.alive[row + 1], "L": found["L"]}
        steps = derivation.steps if found["L"] else derivation.steps[:-1]
        lines = [worked(each.name, each.source or each.expression, **given) for each in steps]
    whole_years = found["e_curtate"] * found["l"]
    is_listed = not ages.is_abridged and not ages.is_open
    later = [each for each in columns.alive[row + 1 :] if each] or [0]
    return Report(
        Heading(f"The row for age {age}"),
        derivation.working(),
        None if is_open else _origin(table, row),
        f"With l = {number(found['l'], 7)} alive at age {age}:",
        lines,
        "Add up L from this row down, and share it among those alive:",
        added_up("T", columns.frame["L"].iloc[row:]),
        worked("e_complete", theory.expectation(), T=found["T"], l=found["l"]),
        "For the curtate expectation, add up instead the numbers alive at each later birthday:",
        added_up("K", later if is_listed else [whole_years]),
        worked(
            "e_curtate",
            theory.expectation().result.xreplace({theory.T: sympy.Symbol("K", positive=True)}),
            K=whole_years,
            l=found["l"],
        ),
    )
