"""Graduate deaths and exposures, and test the result.

lifestats graduate denmark --where sex=male --where year=2012 --ages 50-95
lifestats graduate deaths.csv --formula "log(mu) = a + b*x + c*x^2" --plot rates.png
lifestats graduate deaths.csv --formula standard-q --standard table.csv
lifestats graduate deaths.csv --smooth whittaker-henderson
"""

import argparse
from typing import Any

from lifestats.cli.assignments import assignments
from lifestats.cli.data_input import load_table
from lifestats.cli.mortality_input import (
    Shown,
    add_mortality_arguments,
    load_mortality,
    rows_where,
)
from lifestats.cli.output import add_output_options, show
from lifestats.errors import InputError, warn

# Each option that only some ways of graduating take, and those ways.
_TAKEN_BY = {
    "standard": ("formula",),
    "method": ("formula", "whittaker-henderson"),
    "weights": ("formula", "whittaker-henderson"),
    "smoothing": ("whittaker-henderson",),
    "order": ("whittaker-henderson",),
    "width": ("bands",),
}


def configure(parser: argparse.ArgumentParser) -> None:
    add_mortality_arguments(parser)
    way = parser.add_mutually_exclusive_group()
    about = (
        'in age x, such as "A + B*c^x" or "q = a + b*q_s"; or gompertz (the default), makeham, '
        "perks, standard-q, standard-mu or age-shift"
    )
    way.add_argument("--formula", metavar="TEXT", help=about)
    way.add_argument("--smooth", choices=("whittaker-henderson", "bands"), help="use no formula")
    about = (
        "a standard table, with age and q, l or m; with no --formula, test against it. Of the "
        "reading options only --decimal applies to it, so save an unclear one as a UTF-8 CSV"
    )
    parser.add_argument("--standard", metavar="DATA", help=about)
    about = "keep only these rows of the standard; may be repeated"
    parser.add_argument(
        "--standard-where", metavar="COLUMN=VALUE", action="append", default=[], help=about
    )
    about = "default: Poisson, or binomial if there is only initial exposure"
    parser.add_argument("--method", choices=("poisson", "binomial", "least-squares"), help=about)
    parser.add_argument(
        "--weights", choices=("inverse-variance", "exposure"), help="for least squares"
    )
    parser.add_argument("--smoothing", metavar="H", type=float, help="default: chosen by the AIC")
    parser.add_argument("--order", type=int, help="of the differences smoothed; default: 3")
    parser.add_argument("--width", type=float, help="of a band; default: 5")
    add_output_options(parser, plot=True)


def _settings(options: argparse.Namespace) -> dict[str, Any]:
    given = {
        name: getattr(options, name) for name in _TAKEN_BY if getattr(options, name) is not None
    }
    for name in given:
        if (options.smooth or "formula") not in _TAKEN_BY[name]:
            raise InputError(
                f"--{name} is for graduation by {' or '.join(_TAKEN_BY[name])}. Leave it out."
            )
    if options.standard_where and "standard" not in given:
        warn("--standard-where was ignored: it chooses rows of a table given by --standard.")
    if "standard" in given:
        frame = load_table(argparse.Namespace(data=options.standard, decimal=options.decimal))
        given["standard"] = rows_where(
            frame, assignments(options.standard_where, "--standard-where")
        )
    return given


def run(options: argparse.Namespace) -> None:
    from lifestats import lifetables
    from lifestats.display.report import Report

    frame, columns = load_mortality(options)
    crude = lifetables.crude_rates(
        frame, columns=columns, abridged=options.abridged, age_definition=options.age_definition
    )
    settings = _settings(options)
    if options.standard and not options.formula:
        if options.weights:
            warn("--weights was ignored: it is for a fit by least squares, with --formula.")
        show(lifetables.mortality_tests(crude, settings["standard"], model=options.method), options)
        return
    if options.smooth == "bands":
        graduation = lifetables.graduate_in_bands(crude, **settings)
    elif options.smooth:
        graduation = lifetables.whittaker_henderson(crude, **settings)
    else:
        graduation = lifetables.graduate(crude, options.formula or "gompertz", **settings)
    tests = graduation.tests()
    shown = Shown(
        lambda: Report(graduation.summary(whole=True), tests.summary()),
        lambda: Report(graduation.working(), graduation.summary(whole=True), tests.explain()),
        graduation.plot,
        lambda: (
            graduation.to_dict() | tests.to_dict() | {"notes": [*graduation.notes, *tests.notes]}
        ),
    )
    show(shown, options)
