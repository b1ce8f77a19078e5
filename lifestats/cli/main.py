"""Finding the commands, running one, and turning bad input into a message and exit status 2."""

import argparse
import errno
import os
import pkgutil
import sys
import textwrap
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, TextIO

import lifestats
from lifestats.cli import commands
from lifestats.errors import DataWarning, InputError

BAD_INPUT = 2


class _Parser(argparse.ArgumentParser):
    def _parse_optional(self, text: str) -> Any:
        # A formula or a list may well start with a minus sign, and every option has two.
        is_option = text.startswith("--") or text == "-h"
        return super()._parse_optional(text) if is_option else None


def build_parser() -> argparse.ArgumentParser:
    """The parser for every command."""
    parser = _Parser(prog="lifestats", description=(lifestats.__doc__ or "").split("\n")[0])
    parser.add_argument("--version", action="version", version=lifestats.__version__)
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        module = import_module(f"{commands.__name__}.{found.name}")
        about = module.__doc__ or ""
        command = choices.add_parser(
            found.name.replace("_", "-"),
            help=about.split("\n")[0],
            description=about,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        return _run(arguments)
    except InputError as error:
        _complain("error", str(error))
        return BAD_INPUT
    except OSError as error:
        if _is_closed_pipe(error):
            _discard(sys.stdout)  # The reader has had enough.
            return 0
        if error.filename is not None:
            cause = f"{str(error.filename)[:200]!r} cannot be used: {error.strerror}."
            _complain("error", f"{cause} Check the path.")
            return BAD_INPUT
        if error.errno != errno.ENOSPC:
            raise
        _discard(sys.stdout)
        _complain("error", "The output cannot be written: the disk is full. Make room on it.")
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130


def _run(arguments: Sequence[str] | None) -> int:
    try:
        options = build_parser().parse_args(arguments)
        with warnings.catch_warnings():
            warnings.simplefilter("always", DataWarning)
            warnings.showwarning = lambda message, *_, **__: _complain("warning", str(message))
            return options.run(options) or 0
    finally:
        # Even --help must meet a closed pipe here, and not as Python exits.
        if sys.stdout is not None:
            sys.stdout.flush()


def _is_closed_pipe(error: OSError) -> bool:
    is_as_on_windows = error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or (os.name == "nt" and is_as_on_windows)


def _discard(stream: TextIO) -> None:
    """Otherwise Python would complain again when it flushes at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _complain(kind: str, message: str) -> None:
    for line in f"lifestats: {kind}: {message}".splitlines():
        # An indented line quotes the input, with a mark under it that must stay in place.
        wrapped = line if line.startswith(" ") else textwrap.fill(line, 79, break_on_hyphens=False)
        try:
            if sys.stderr is not None:
                print(wrapped, file=sys.stderr)
        except OSError:
            _discard(sys.stderr)  # The result and the exit status still matter.
