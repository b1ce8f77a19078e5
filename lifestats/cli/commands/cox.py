"""Fit a Cox model, showing the partial likelihood, Newton's steps and the three tests.

lifestats cox leukaemia "Surv(time, relapse) ~ arm"
lifestats cox lung "Surv(time, died) ~ age + strata(sex)" --ties breslow --brief
lifestats cox lung "Surv(time, died) ~ sex" --varying "sex=log(t)" --plot ratio.png
lifestats cox kidney "Surv(time, infection) ~ sex + frailty(patient)"
"""

import argparse
from typing import Any

from lifestats.cli.data_input import add_data_arguments, load_response
from lifestats.cli.output import add_output_options, show
from lifestats.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    kinds = ("efron", "breslow", "discrete", "marginal")
    parser.add_argument("--ties", choices=kinds, default="efron", help="default: efron")
    parser.add_argument("--firth", action="store_true", help="penalise, for finite estimates")
    parser.add_argument("--weights", metavar="COLUMN", help="each row's weight")
    parser.add_argument(
        "--robust",
        action=argparse.BooleanOptionalAction,
        help="the sandwich variance; default: with cluster() or fractional weights",
    )
    parser.add_argument(
        "--varying",
        metavar="TERM=G",
        action="append",
        help='an effect that changes with time: "arm=log(t)", or cuts as in "arm=90,365"',
    )
    parser.add_argument("--relative-risk", metavar="TEXT", help='such as "1 + beta*dose"')
    parser.add_argument(
        "--first-event", action="store_true", help="stop each cluster at its first event"
    )
    add_output_options(parser, plot=True)


def _shape(text: str) -> tuple[str, Any]:
    term, _, shape = text.partition("=")
    if not shape.strip():
        raise InputError(f'--varying {text!r} does not say how. Write it as "arm=log(t)".')
    try:
        return term.strip(), [float(each) for each in shape.split(",")]
    except ValueError:
        return term.strip(), shape


def run(options: argparse.Namespace) -> None:
    from lifestats.regression.cox import cox

    names = ("ties", "firth", "weights", "robust", "relative_risk", "first_event")
    settings = {name: getattr(options, name) for name in names}
    varying = dict(map(_shape, options.varying)) if options.varying else None
    if varying and len(varying) < len(options.varying):
        raise InputError("--varying names a term more than once. Give each term one shape.")
    show(cox(*load_response(options), varying=varying, **settings), options)
