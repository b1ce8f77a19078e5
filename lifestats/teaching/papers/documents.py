"""A paper, its solutions or its feedback, as a file in each format."""

import json
import textwrap
from collections.abc import Sequence
from typing import Any

from lifestats.display import as_html, as_latex, as_markdown
from lifestats.display.remembering import remembered
from lifestats.display.report import Block, Heading, Report
from lifestats.teaching.papers.keys import Paper, sealed

SUFFIXES = {"markdown": "md", "latex": "tex", "html": "html", "notebook": "ipynb"}
Sections = Sequence[tuple[str, Report]]

_RENDERERS: dict[str, Any] = {"markdown": as_markdown, "latex": as_latex, "html": as_html}
# Each format's three levels of heading.
_LEVELS = {
    "markdown": ("# {}", "## {}", "### {}"),
    "latex": ("section", "subsection", "subsubsection"),
    "html": ("h1", "h2", "h3"),
}


@remembered
def _rendered(item: tuple[str, str, Block]) -> str:
    """One block, which most of a class's papers are likely to share."""
    format, level, block = item
    return _RENDERERS[format].render([block], level)


def _pieces(format: str, title: str, opening: Report, sections: Sections) -> list[str]:
    top, middle, low = _LEVELS[format]

    def headed(level: str, words: str, body: Report) -> str:
        blocks = [(level, Heading(words)), *((low, block) for block in body.blocks)]
        return "\n\n".join(_rendered((format, *each)) for each in blocks)

    return [headed(top, title, opening), *(headed(middle, *each) for each in sections)]


def document(format: str, title: str, opening: Report, sections: Sections) -> str:
    """A whole file: a title, some opening words, and headed sections."""
    body = "\n\n".join(_pieces(format, title, opening, sections))
    if format == "html":
        return as_html.document(body, title) + "\n"
    return (as_latex.document(body) if format == "latex" else body) + "\n"


def notebook(paper: Paper, title: str, opening: Report, sections: Sections) -> str:
    """The questions, each with a cell that marks what is typed into it."""
    how = (
        "Run the next cell once. Then type each answer between its quotation marks, and run that "
        "cell to have it marked."
    )
    head, *questions = _pieces("markdown", title, Report(opening, how), sections)
    scheme = "\n".join(textwrap.wrap(sealed(paper), 96, break_on_hyphens=False))
    start = f'import lifestats as ls\n\npaper = ls.open_paper("""\n{scheme}\n""")'
    cells = [("markdown", head), ("code", start)]
    for number, (text, question) in enumerate(
        zip(questions, paper.questions, strict=True), start=1
    ):
        # Raw strings, so that LaTeX such as \frac arrives as it was typed.
        blanks = "".join(f'    "{part.label}": r"",  # a {part.kind}\n' for part in question.parts)
        cells += [("markdown", text), ("code", f"paper.mark({number}, {{\n{blanks}}})")]
    unrun: dict[str, Any] = {"execution_count": None, "outputs": []}
    stored = [
        {"cell_type": kind, "id": f"cell-{at}", "source": source.splitlines(keepends=True)}
        | {"metadata": {"jupyter": {"source_hidden": True}} if source is start else {}}
        | (unrun if kind == "code" else {})
        for at, (kind, source) in enumerate(cells)
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    whole = {
        "cells": stored,
        "metadata": {"kernelspec": kernel},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    return json.dumps(whole, indent=1) + "\n"


def addressed(student: str | None, name: str) -> str:
    """``Ann Lee (1042)``."""
    return f"{name} ({student})" if name else student or ""
