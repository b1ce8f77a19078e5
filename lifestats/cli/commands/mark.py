"""Mark a filled answer sheet, and write the marks and each student's feedback.

lifestats mark final final/answers.xlsx
"""

import argparse

from lifestats.cli.output import FORMATS, show


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("exam", metavar="DIR", help="the exam's folder, or its key.json")
    parser.add_argument("answers", metavar="ANSWERS", help="the filled sheet, as .xlsx or CSV")
    parser.add_argument("--out", metavar="DIR", help="where to write; default: DIR/marks")
    parser.add_argument("--overwrite", action="store_true", help="replace marks that were edited")
    parser.add_argument("--format", choices=FORMATS, default="text", help="default: text")
    parser.add_argument("--full", dest="brief", action="store_false", help="print every total too")
    reading = parser.add_argument_group("reading the sheet (needed only where it is unclear)")
    reading.add_argument("--sheet", metavar="NAME", help="a sheet's name, or its number from 1")
    reading.add_argument("--encoding", metavar="NAME", help="such as cp1250")


def run(options: argparse.Namespace) -> None:
    from lifestats.teaching.papers import mark_exam

    settings = {name: getattr(options, name) for name in ("out", "overwrite", "sheet", "encoding")}
    show(mark_exam(options.exam, options.answers, **settings), options)
