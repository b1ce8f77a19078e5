"""Build a life table from q, l, rates, deaths with exposure, or dated records.

lifestats lifetable us_life_tables --where sex=female --year 2012 --row 65
lifestats lifetable denmark --where sex=male --year 2012 --open --fraction 0=0.1
"""

import argparse
from functools import partial
from typing import Any

from lifestats.cli.assignments import assignments
from lifestats.cli.mortality_input import Shown, add_mortality_arguments, load_mortality
from lifestats.cli.output import add_output_options, show
from lifestats.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    add_mortality_arguments(parser)
    parser.add_argument("--year", type=int, help="the period table of this year")
    parser.add_argument("--born", type=int, help="the cohort table of those born in this year")
    about = "what to build it from; default: the first of these that the data have"
    parser.add_argument("--source", choices=("deaths", "q", "m", "l"), help=about)
    parser.add_argument("--radix", type=float, help="the number who start; default: 100000")
    about = "how deaths fall between ages; default: uniform"
    parser.add_argument(
        "--assumption", choices=("uniform", "constant-force"), default="uniform", help=about
    )
    about = "the share of an interval lived by those who die, as 0.5, or 0=0.1 for one age"
    parser.add_argument("--fraction", metavar="[AGE=]SHARE", action="append", help=about)
    parser.add_argument("--open", action="store_true", help="the last row covers all later ages")
    parser.add_argument(
        "--open-rate", metavar="RATE", type=float, help="that row's death rate, for q or l"
    )
    parser.add_argument(
        "--row", metavar="AGE", type=float, help="the row to work; default: the first"
    )
    add_output_options(parser, plot=True)


def _fraction(texts: list[str] | None) -> Any:
    if texts is None:
        return None
    by_age = None if len(texts) == 1 and "=" not in texts[0] else assignments(texts, "--fraction")
    try:
        return (
            float(texts[0]) if by_age is None else {float(k): float(v) for k, v in by_age.items()}
        )
    except ValueError:
        raise InputError(
            "--fraction takes numbers. Write it as 0.5, or as 0=0.1 for one age."
        ) from None


def run(options: argparse.Namespace) -> None:
    from lifestats.lifetables import life_table

    frame, columns = load_mortality(options)
    names = (
        "year",
        "born",
        "source",
        "radix",
        "abridged",
        "assumption",
        "open_rate",
        "age_definition",
    )
    table = life_table(
        frame,
        columns=columns,
        fraction=_fraction(options.fraction),
        open_ended=options.open,
        **{name: getattr(options, name) for name in names},
    )
    summary, explain = (
        partial(table.summary, whole=True),
        partial(table.explain, options.row, whole=True),
    )
    show(Shown(summary, explain, table.plot, table.to_dict), options)
