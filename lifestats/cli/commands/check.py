"""Check a formula or a chain of working, and say where it went wrong.

lifestats check "1/(n-d) - 1/n" "d/(n(n-d))"
lifestats check "d/n^2" greenwood
lifestats check "log(a*b) = log(a) + log(b)"
lifestats check --steps working.txt

The exit status is 0 for right, 1 for wrong, 2 for bad input and 3 for undecided.
"""

import argparse

from lifestats.cli.data_input import load_text
from lifestats.cli.output import add_output_options, show
from lifestats.errors import InputError

RIGHT, WRONG, UNDECIDED = 0, 1, 3


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("answer", metavar="ANSWER", nargs="?", help="a formula, or an equation alone")
    add("expected", metavar="EXPECTED", nargs="?", help="a formula, or the name of one of ours")
    add("--steps", metavar="FILE", help="a chain of lines; - for standard input")
    add("--up-to", choices=("constant", "factor"), help="one free of the parameters is ignored")
    add("--parameters", metavar="NAMES", help="such as lambda,kappa")
    add("--assume", metavar="TEXT", action="append", help='such as "0 < p < 1"; may be repeated')
    add("--letters", metavar="PAIRS", help="your letters and ours, such as r=n,e=d")
    add("--tolerance", type=float, default=0.0, help="relative, for rounded numbers; default: 0")
    add_output_options(parser)


def run(options: argparse.Namespace) -> int:
    from lifestats.teaching.checking import check, check_steps

    if (options.answer is None) == (options.steps is None) or (options.steps and options.letters):
        raise InputError("Give either ANSWER and EXPECTED (with any --letters), or --steps FILE.")
    settings = {key: vars(options)[key] for key in ("up_to", "parameters", "assume", "tolerance")}
    if options.steps is not None:
        chain = check_steps(load_text(options.steps), **settings)
        show(chain, options)
        return RIGHT if chain else WRONG if chain.errors else UNDECIDED
    verdict = check(options.answer, options.expected, letters=_pairs(options.letters), **settings)
    show(verdict, options)
    return RIGHT if verdict else WRONG if verdict.status == "wrong" else UNDECIDED


def _pairs(text: str | None) -> dict[str, str]:
    pairs = [each.split("=") for each in text.split(",")] if text else []
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"The letters {text!r} are not in pairs. Write them as r=n,e=d.")
    return dict(pairs)
