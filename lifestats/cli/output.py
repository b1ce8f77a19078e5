"""The options and the printing that every command shares."""

import argparse
import json
import os
import stat
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from lifestats.errors import InputError

FORMATS = ("text", "markdown", "latex", "html", "json")


def add_output_options(parser: argparse.ArgumentParser, *, plot: bool = False) -> None:
    """``--format`` and ``--brief``, and ``--plot`` for a result that has a picture."""
    parser.add_argument("--format", choices=FORMATS, default="text", help="default: text")
    parser.add_argument("--brief", action="store_true", help="the findings without the working")
    if plot:
        parser.add_argument("--plot", metavar="FILE", help="save the picture (.png, .pdf or .svg)")


def add_level_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--level", type=float, default=0.95, help="confidence level; default: 0.95")


def show(result: Any, options: argparse.Namespace) -> None:
    """Save a `Result`'s picture if one was asked for, then print it in the chosen format."""
    if getattr(options, "plot", None) is not None:
        _save_plot(result, Path(options.plot))
    if options.format == "json":
        print(json.dumps(result.to_dict(), indent=2, allow_nan=False))
        return
    report = result.summary() if options.brief else result.explain()
    text = report.render(options.format)
    if options.format == "latex":
        from lifestats.display import as_latex

        text = as_latex.document(text)
    elif options.format == "html":
        from lifestats.display import as_html

        # References keep the page right even where the console is not UTF-8.
        text = as_html.document(text).encode("ascii", "xmlcharrefreplace").decode()
    if options.format in ("markdown", "latex"):
        _save_as_utf8()
    print(text)


def _save_as_utf8() -> None:
    """A document sent to a file must be UTF-8, whatever the console's code page is."""
    with suppress(AttributeError, OSError):
        is_file = stat.S_ISREG(os.fstat(sys.stdout.fileno()).st_mode)
        if is_file and "PYTHONIOENCODING" not in os.environ:
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]


def _save_plot(result: Any, path: Path) -> None:
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    figure = result.plot().figure
    try:
        figure.savefig(path, dpi=150, format=path.suffix[1:] or "png")
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"The plot cannot be saved as {path}: {error}. Name a .png, .pdf or .svg file in a "
            "folder that exists."
        ) from None
    finally:
        pyplot.close(figure)
