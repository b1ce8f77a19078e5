"""The arguments that the commands for life tables share, and what those commands print."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from lifestats.cli.assignments import assignments
from lifestats.cli.data_input import add_table_argument, load_table
from lifestats.errors import InputError

_RECORD_ROLES = ("birth", "entry", "exit", "died")


def add_mortality_arguments(parser: argparse.ArgumentParser) -> None:
    """DATA, the choice of its rows and columns, and the treatment of individual records."""
    add_table_argument(parser)
    about = "keep only these rows, as in sex=female; may be repeated"
    parser.add_argument("--where", metavar="COLUMN=VALUE", action="append", default=[], help=about)
    about = (
        "the column for age, year, q, l, m, deaths, exposure, initial_exposure, birth, entry, "
        "exit or died"
    )
    parser.add_argument("--column", metavar="ROLE=NAME", action="append", default=[], help=about)
    parser.add_argument("--ages", metavar="FROM-TO", help="keep only these ages, as in 60-95")
    parser.add_argument("--abridged", action="store_true", help="each row runs up to the next age")
    kinds = ("last", "nearest", "next", "calendar")
    about = "the birthday by which deaths and exposure are classified; default: last"
    parser.add_argument("--age-definition", choices=kinds, default="last", help=about)
    records = parser.add_argument_group("records of birth, entry, exit and died")
    records.add_argument("--start", metavar="DATE", help="the first day of the study")
    records.add_argument("--end", metavar="DATE", help="the last day of the study")
    records.add_argument("--count-exit-day", action="store_true", help="count the day of exit too")


def rows_where(frame: Any, conditions: dict[str, str]) -> Any:
    """The rows in which each named column has that value."""
    import pandas as pd

    from lifestats.data.formulas import find_column
    from lifestats.errors import unknown

    for name, value in conditions.items():
        column = frame[find_column(name, frame.columns)]
        if column.dtype.kind in "iuf":
            is_kept = column == pd.to_numeric(value, errors="coerce")
        else:
            is_kept = column.astype(str).str.strip().str.casefold() == value.casefold()
        if not is_kept.any():
            raise unknown(f"row whose {name} is", value, column.dropna().unique())
        frame = frame[is_kept]
    return frame


def load_mortality(options: argparse.Namespace) -> tuple[Any, dict[str, str]]:
    """The chosen rows as a table by age, and the roles of its columns. Records are tabulated."""
    from lifestats.lifetables.frames import mortality_columns, within_ages

    frame = rows_where(load_table(options), assignments(options.where, "--where"))
    roles = assignments(options.column, "--column")
    headings = {str(each).strip().casefold() for each in frame.columns}
    if roles.keys() & set(_RECORD_ROLES) or {"entry", "exit"} <= headings:
        frame, roles = _tabulated(frame, roles, options), {}
    elif options.start or options.end or options.count_exit_day:
        raise InputError(
            "--start, --end and --count-exit-day are for records with the columns birth, entry, "
            "exit and died. Name those with --column, or leave the options out."
        )
    if options.ages and (ages := mortality_columns(frame, roles).get("age")) is not None:
        frame = frame[within_ages(ages, *_span(options.ages))]
    return frame, roles


def _tabulated(frame: Any, roles: dict[str, str], options: argparse.Namespace) -> Any:
    from lifestats.data.validation import choice
    from lifestats.lifetables import exact_exposure

    named: dict[str, Any] = {
        choice(role, "role for a record's column", _RECORD_ROLES): name
        for role, name in roles.items()
    }
    window = {name: _edge(getattr(options, name)) for name in ("start", "end")}
    settings = {"age_definition": options.age_definition, "count_exit_day": options.count_exit_day}
    return exact_exposure(frame, **named, **window, **settings, order=options.dates).as_frame()


def _edge(text: str | None) -> Any:
    """A decimal year as a number; anything else is a date."""
    is_year = text is not None and text.replace(".", "", 1).isdecimal() and float(text) < 10_000
    return float(str(text)) if is_year else text


def _span(text: str) -> tuple[float, float]:
    try:
        youngest, oldest = map(float, text.split("-"))
    except ValueError:
        raise InputError(f"--ages was given {text!r}. Write the span as 60-95.") from None
    return youngest, oldest


@dataclass(frozen=True)
class Shown:
    """What a command prints, draws and gives as JSON, when that is more than a result's own."""

    summary: Callable[[], Any]
    explain: Callable[[], Any]
    plot: Callable[[], Any]
    to_dict: Callable[[], Any]
