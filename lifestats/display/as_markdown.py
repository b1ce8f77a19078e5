"""Reports as Markdown with dollar mathematics, which is also what Jupyter typesets."""

import re
from collections.abc import Sequence
from typing import Any

from lifestats.display.expressions import latex
from lifestats.display.inline import inline, latex_equation, numeric_columns
from lifestats.display.report import Block, Equation, Heading, Table


def render(blocks: Sequence[Block], heading: str = "## {}") -> str:
    return "\n\n".join(_block(block, heading) for block in blocks)


def escape(words: str) -> str:
    """Anyone's text, made to stay text in Markdown."""
    words = words.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    # Brackets go as entities, because Jupyter reads an escaped bracket as mathematics.
    words = re.sub(r"([\\`*_$|#~{])", r"\\\1", words)
    return words.replace("[", "&#91;").replace("]", "&#93;")


def _inline(item: Any) -> str:
    return inline(item, escape, lambda part: "$" + latex(part).replace("|", r"\vert ") + "$")


def _block(block: Block, heading: str) -> str:
    if isinstance(block, Heading):
        return heading.format(_inline(block.words).strip())
    if isinstance(block, Equation):
        return f"$$\n{latex_equation(block)}\n$$"
    if isinstance(block, Table):
        rule = ["--:" if numeric else ":--" for numeric in numeric_columns(block)]
        rows = [[_inline(cell) for cell in row] for row in (block.headings, *block.rows)]
        return "\n".join(f"| {' | '.join(row)} |" for row in (rows[0], rule, *rows[1:]))
    # A paragraph that opens like a list item, a comment or a directive is still a paragraph.
    return re.sub(r"^(\d+(?=[.)])|(?=[-+%:=]))", r"\1\\", _inline(block).strip())
