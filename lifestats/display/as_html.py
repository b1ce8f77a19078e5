"""Reports as HTML whose mathematics is MathML, which browsers show with no script or network."""

import re
from collections.abc import Sequence
from functools import lru_cache
from html import escape
from typing import Any
from xml.etree import ElementTree

from latex2mathml.converter import convert_to_element

from lifestats.display.expressions import latex
from lifestats.display.inline import inline, latex_lines, numeric_columns
from lifestats.display.report import Block, Equation, Heading, Table

_STYLE = """
body { font: 17px/1.5 Georgia, serif; max-width: 48em; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.6em; }
h2 { font-size: 1.2em; margin-top: 1.6em; }
h3 { font-size: 1em; margin-top: 1.4em; }
p { overflow-wrap: anywhere; }
.wide { overflow-x: auto; padding: 0.3em 0; }
table { border-collapse: collapse; margin: 0 auto; }
th, td { padding: 0.2em 0.7em; text-align: left; }
thead { border-bottom: 1px solid; }
.number { text-align: right; }
.equation td { padding: 0.25em 0.15em; vertical-align: baseline; }
.equation math { display: inline math; math-style: normal; white-space: nowrap; }
"""


def render(blocks: Sequence[Block], heading: str = "h2") -> str:
    return "\n".join(_block(block, heading) for block in blocks)


def document(body: str, title: str = "lifestats") -> str:
    """A rendered fragment as a page of its own."""
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n{body}\n</body>\n</html>"
    )


@lru_cache(maxsize=4096)
def _mathml(source: str) -> str:
    if not source:
        return ""
    # TeX leaves a thin space before a function's name, and the converter does not.
    source = re.sub(r"(?<=[\w})]) (?=\\(?:log|exp|min|max)\b)", r"\\,", source)
    markup = ElementTree.tostring(convert_to_element(source), encoding="unicode")
    # The converter writes characters as references; everything else stays escaped.
    return markup.replace("&amp;#x", "&#x")


def _inline(item: Any) -> str:
    return inline(item, escape, lambda part: _mathml(latex(part)))


def _block(block: Block, heading: str) -> str:
    if isinstance(block, Heading):
        return f"<{heading}>{_inline(block.words)}</{heading}>"
    if isinstance(block, Equation):
        rows = "".join(
            f'<tr><td class="number">{_mathml(left)}</td><td>{_mathml(right)}</td></tr>'
            for left, right in latex_lines(block)
        )
        return f'<div class="wide"><table class="equation">{rows}</table></div>'
    if isinstance(block, Table):
        kinds = [' class="number"' if numeric else "" for numeric in numeric_columns(block)]

        def row(cells: Sequence[Any], tag: str) -> str:
            pairs = zip(kinds, cells, strict=True)
            return f"<tr>{''.join(f'<{tag}{k}>{_inline(cell)}</{tag}>' for k, cell in pairs)}</tr>"

        head, body = row(block.headings, "th"), "\n".join(row(each, "td") for each in block.rows)
        return f'<div class="wide"><table><thead>{head}</thead>\n{body}</table></div>'
    return f"<p>{_inline(block)}</p>"
