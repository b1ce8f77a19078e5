"""Derive a lifetime model, fit it to data, and show the working.

lifestats fit leukaemia "Surv(time, relapse)" --hazard "lambda*kappa*(lambda*t)^(kappa-1)"
lifestats fit "4, 7, 8+, 10, 15+, 20, 22+" --model exponential
lifestats fit lung "Surv(time, died) ~ age + sex" --model gompertz --regression ph
"""

import argparse
from typing import Any

from lifestats.cli.assignments import assignments
from lifestats.cli.data_input import add_data_arguments, load_response
from lifestats.cli.model_input import add_model_options, load_model
from lifestats.cli.output import add_output_options, show


def configure(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    add_model_options(parser)
    about = (
        "how covariates act: accelerated life (the default) or proportional hazards (the default "
        "with --cuts)"
    )
    parser.add_argument("--regression", choices=("aft", "ph"), help=about)
    parser.add_argument("--weights", metavar="COLUMN", help="how many subjects each row stands for")
    about = "a starting value, which is rarely needed; may be repeated"
    parser.add_argument("--start", metavar="NAME=VALUE", action="append", default=[], help=about)
    add_output_options(parser, plot=True)


def run(options: argparse.Namespace) -> None:
    from lifestats.regression import parametric
    from lifestats.symbolic import parse

    start = {name: parse(each) for name, each in assignments(options.start, "--start").items()}
    (response, data), model = load_response(options), load_model(options)
    settings = {"weights": options.weights, "start": start}
    if not options.regression and not _has_covariates(response, data):
        show(model.fit(response, data, **settings), options)
    elif (options.regression or ("ph" if options.cuts else "aft")) == "aft":
        show(parametric.aft(response, data, model, **settings), options)
    else:
        show(parametric.proportional_hazards(response, data, model, **settings), options)


def _has_covariates(response: Any, data: Any) -> bool:
    from lifestats.data.formulas import ModelFormula

    formula = None if data is None else ModelFormula.read(response, data.columns)
    return formula is not None and bool(formula.terms or formula.specials)
