"""The options that state a lifetime model."""

import argparse
from typing import Any

from lifestats.cli.assignments import assignments
from lifestats.errors import InputError

_FUNCTIONS = ("hazard", "survival", "density", "cumulative_hazard", "distribution")


def add_model_options(parser: argparse.ArgumentParser) -> None:
    one = parser.add_mutually_exclusive_group(required=True)
    for name in _FUNCTIONS:
        about = f"the {name.replace('_', ' ')} as a formula in t"
        one.add_argument(f"--{name.replace('_', '-')}", metavar="TEXT", help=about)
    one.add_argument("--model", metavar="NAME", help="a named family, such as weibull")
    about = "where the pieces of the piecewise-constant model end"
    parser.add_argument("--cuts", metavar="TIME", type=float, nargs="+", help=about)
    about = "positive, negative, real, probability or LOWER,UPPER; may be repeated"
    parser.add_argument("--assume", metavar="NAME=RANGE", action="append", default=[], help=about)
    parser.add_argument("--limiting-age", metavar="TEXT", help="a time that no one outlives")


def load_model(options: argparse.Namespace) -> Any:
    from lifestats.lifetimes import Lifetime

    if options.model is not None:
        if options.assume or options.limiting_age:
            raise InputError("--assume and --limiting-age go with a typed formula, not --model.")
        return Lifetime.named(options.model, cuts=options.cuts)
    if options.cuts:
        raise InputError("--cuts goes with --model piecewise-constant. Remove it.")
    ranges = assignments(options.assume, "--assume")
    assume = {name: each.split(",") if "," in each else each for name, each in ranges.items()}
    typed = {name: getattr(options, name) for name in _FUNCTIONS}
    return Lifetime(**typed, assume=assume, limiting_age=options.limiting_age)
