"""Reports as LaTeX that needs only the packages of a basic installation."""

import re
from collections.abc import Sequence
from typing import Any

from lifestats.display.expressions import latex
from lifestats.display.inline import inline, latex_equation, numeric_columns
from lifestats.display.latex_text import OTHER_SCRIPT, OTHER_SCRIPT_PREAMBLE, escape_latex
from lifestats.display.report import Block, Equation, Heading, Table

# Tall formulas and wide tables shrink to the line instead of running off the page.
_PREAMBLE = r"""\documentclass[11pt,a4paper]{article}
\usepackage{iftex,amsmath,amssymb,graphicx}
\iftutex\usepackage{fontspec}\else\usepackage[T1]{fontenc}\usepackage{lmodern}\fi
\usepackage[margin=25mm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{6pt}
\setlength{\emergencystretch}{3em}
\renewcommand{\arraystretch}{1.3}
"""
_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"
_MOST_ROWS_ON_A_PAGE = 35


def render(blocks: Sequence[Block], heading: str = "subsection") -> str:
    return "\n\n".join(_block(block, heading) for block in blocks)


def document(body: str) -> str:
    """A rendered fragment as a file that compiles."""
    scripts = OTHER_SCRIPT_PREAMBLE if OTHER_SCRIPT in body else ""
    return f"{_PREAMBLE}{scripts}\\begin{{document}}\n{body}\n\\end{{document}}"


def _in_ascii(mathematics: str) -> str:
    """A symbol may be named after anyone's column, and mathematics mode knows only ASCII."""
    return re.sub(r"[^ -~]+", lambda run: rf"\text{{{escape_latex(run[0])}}}", mathematics)


def _inline(item: Any) -> str:
    return inline(item, escape_latex, lambda part: f"${_in_ascii(latex(part))}$")


def _block(block: Block, heading: str) -> str:
    if isinstance(block, Heading):
        return f"\\{heading}*{{{_inline(block.words)}}}"
    if isinstance(block, Equation):
        return _centred(rf"$\displaystyle {_in_ascii(latex_equation(block))}$")
    if isinstance(block, Table):
        alignment = "".join("r" if numeric else "l" for numeric in numeric_columns(block))
        head, *rows = (
            "{}" + " & ".join(_inline(cell) for cell in row) + r" \\"
            for row in (block.headings, *block.rows)
        )
        # A box cannot break, so a long table is set as one box for each page.
        return "\n\n".join(
            _boxed_table(alignment, head, rows[start : start + _MOST_ROWS_ON_A_PAGE])
            for start in range(0, len(rows) or 1, _MOST_ROWS_ON_A_PAGE)
        )
    return _inline(block)


def _boxed_table(alignment: str, head: str, rows: Sequence[str]) -> str:
    lines = [rf"\begin{{tabular}}{{{alignment}}}", head, r"\hline", *rows, r"\end{tabular}"]
    return _centred("\n".join(lines))


def _centred(box: str) -> str:
    return rf"\nopagebreak[2]\medskip\centerline{{{_FIT}{{{box}}}}}\smallskip"
