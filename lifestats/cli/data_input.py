"""The DATA and FORMULA arguments."""

import argparse
import os
import re
import sys
from typing import Any

from lifestats.errors import InputError, warn

_READING_OPTIONS = (
    "sheet",
    "encoding",
    "delimiter",
    "decimal",
    "dates",
    "header",
    "missing",
    "labels",
)


def add_table_argument(parser: argparse.ArgumentParser, about: str = "") -> None:
    """DATA, for a command that reads a table."""
    text = about or "a file, - for standard input, or a bundled data set's name"
    parser.add_argument("data", metavar="DATA", help=text)
    reading = parser.add_argument_group("reading a file (needed only where the file is unclear)")
    reading.add_argument("--sheet", metavar="NAME", help="a sheet's name, or its number from 1")
    reading.add_argument("--encoding", metavar="NAME", help="such as cp1250")
    reading.add_argument("--delimiter", metavar="MARK", help="one character, tab or space")
    reading.add_argument("--decimal", metavar="MARK", help="a point or a comma, to settle 1,234")
    reading.add_argument("--dates", choices=("dmy", "mdy", "ymd"), help="to settle 03/04/2020")
    reading.add_argument("--header", metavar="LINE", type=int, help="the line with the names")
    about = "a further code for a missing value; may be repeated"
    reading.add_argument("--missing", metavar="CODE", action="append", help=about)
    about = "use the codes of a Stata or SPSS file, not their labels"
    reading.add_argument("--no-labels", dest="labels", action="store_false", help=about)


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    """DATA and FORMULA, for a command that also takes a textbook list."""
    add_table_argument(
        parser, 'a file, - for standard input, a bundled data set, or a list such as "4, 7, 8+"'
    )
    about = 'such as "Surv(time, died)"; left out for a list'
    parser.add_argument("formula", metavar="FORMULA", nargs="?", help=about)


def _is_file(source: str) -> bool:
    # A named pipe counts, though os.path.isfile says not.
    return os.path.exists(source) and not os.path.isdir(source)


def _opened(source: str) -> Any:
    if source == "-" and sys.stdin is None:
        raise InputError("Standard input is closed. Pipe the data in, or name a file.")
    return getattr(sys.stdin, "buffer", sys.stdin) if source == "-" else source


def load_table(options: argparse.Namespace) -> Any:
    """DATA as a data frame."""
    from lifestats.data import datasets
    from lifestats.data.files import read_table
    from lifestats.data.files.reading import with_gaps

    source = options.data
    if source == "-" or _is_file(source):
        settings = {name: getattr(options, name, None) for name in _READING_OPTIONS}
        given = {name: value for name, value in settings.items() if value is not None}
        # Dates that the command never uses need not be settled; those that it does use still must.
        return read_table(_opened(source), **given, _keep_unsettled_dates=True)
    if source in datasets.names():
        # These are clean, so the other reading options have nothing to settle.
        return with_gaps(datasets.load(source), getattr(options, "missing", None) or [])
    raise InputError(
        f"{source!r} is neither a file nor a bundled data set. Check the path, or choose from: "
        f"{', '.join(datasets.names())}."
    )


def load_response(options: argparse.Namespace) -> tuple[Any, Any]:
    """The first two arguments of an estimator: a formula and a frame, or a list and None."""
    if options.formula is not None:
        return options.formula, load_table(options)
    if options.missing:
        warn("--missing was ignored: it is for a table. From a list, delete the codes.")
    if options.data == "-" or _is_file(options.data):
        if (times := _listed_times(options)) is not None:
            return times, None
    elif re.search(r"^[\s\[\-.]*\d|,", options.data) and not re.search(
        r"\.[a-z]{3}\w*$", options.data
    ):
        return options.data, None
    columns = ", ".join(map(str, load_table(options).columns))
    raise InputError(
        f'Say which columns of {options.data} to use, with a formula such as "Surv(time, died)". '
        f"Its columns are: {columns}."
    )


def load_text(source: str, encoding: str | None = None) -> str:
    """The text of a file, or of standard input for "-"."""
    from lifestats.data.files import read_text
    from lifestats.data.files.delimited import without_fences

    return without_fences(read_text(_opened(source), encoding=encoding))


def _listed_times(options: argparse.Namespace) -> str | None:
    """The text of a file that holds a textbook list, and None for a file with names in it."""
    if options.data == "-":
        text = load_text("-", options.encoding)
        if re.match(r'\s*"?[^\W\d]', text):
            raise InputError('For a table, give a formula too, such as "Surv(time, died)".')
        return text
    try:
        text = load_text(options.data, options.encoding)
    except InputError:
        return None  # It may be a workbook, and if not, reading it as a table will say why.
    is_table = re.search(r"[^\W\deE]", text) or len(re.findall(r"(?m)^\d+[,;\t]\d", text)) > 1
    return None if is_table else text
