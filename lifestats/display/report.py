"""What a result has to say, as data that any format can render.

Words are always ``str`` and are escaped by every renderer, so a user's text stays text.
Mathematics is a SymPy expression, a number, `Substituted`, `Joined`, or found in `OwnWords`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any, TypeAlias

from lifestats.display.headroom import with_headroom
from lifestats.errors import unknown

FORMATS = ("text", "markdown", "latex", "html")
LONGEST_TABLE = 30
# Only their differences matter, so these keep their decimals however large they are.
_COMPARED = {"loglik", "AIC", "BIC", "aic", "bic"}


@dataclass(frozen=True)
class Heading:
    """The title of a part of a report."""

    words: str


@dataclass(frozen=True, init=False)
class Text:
    """A paragraph of words, numbers and inline mathematics."""

    parts: tuple[Any, ...]

    def __init__(self, *parts: Any) -> None:
        object.__setattr__(self, "parts", parts)


@dataclass(frozen=True, init=False)
class Equation:
    """A displayed chain ``a = b = c``. With `approximate`, its first sign is ``≈``."""

    sides: tuple[Any, ...]
    approximate: bool

    def __init__(self, *sides: Any, approximate: bool = False) -> None:
        from lifestats.display.expressions import plain

        # A side that reads the same as the one before it adds nothing.
        texts = [plain(side) for side in sides]
        kept = [side for i, side in enumerate(sides) if i == 0 or texts[i] != texts[i - 1]]
        object.__setattr__(self, "sides", tuple(kept))
        object.__setattr__(self, "approximate", approximate)


@dataclass(frozen=True, init=False)
class Table:
    """Columns under their headings. A long table shows its two ends, unless `longest` is None."""

    headings: tuple[Any, ...]
    rows: tuple[tuple[Any, ...], ...]

    def __init__(self, columns: Mapping[Any, Any], *, longest: int | None = LONGEST_TABLE) -> None:
        # A Series is read by position, whatever its index.
        cells = [column.array if hasattr(column, "iloc") else column for column in columns.values()]
        length = len(cells[0]) if cells else 0
        shown: Iterable[int | None] = range(length)
        if longest is not None and length > longest:
            shown = [*range(longest // 3), None, *range(length - longest // 6, length)]
        rows = (tuple("..." if i is None else column[i] for column in cells) for i in shown)
        object.__setattr__(self, "headings", tuple(columns))
        object.__setattr__(self, "rows", tuple(rows))

    @classmethod
    def of(cls, frame: Any, *, index: str | None = None, **options: Any) -> "Table":
        """A data frame's columns, after its index if `index` gives that a heading."""
        columns = {str(name).replace("_", " "): frame[name] for name in frame.columns}
        for name in _COMPARED & set(columns):
            columns[name] = [f"{each:.3f}" if each == each else "-" for each in columns[name]]
        return cls(columns if index is None else {index: frame.index, **columns}, **options)


Block: TypeAlias = Heading | Text | Equation | Table


@dataclass(frozen=True, init=False, repr=False)
class Report:
    """A worked solution or a summary: plain text in a terminal, typeset in Jupyter.

    It is made from blocks, strings (paragraphs), other reports, or iterables of these.

    >>> Report(Heading("Deaths"), "There were 4.")
    Deaths
    ------
    There were 4.
    """

    blocks: tuple[Block, ...]

    def __init__(self, *items: Any) -> None:
        blocks: list[Block] = []
        for item in items:
            if isinstance(item, Block):
                blocks.append(item)
            elif isinstance(item, str):
                blocks.append(Text(item))
            elif isinstance(item, Report):
                blocks.extend(item.blocks)
            elif isinstance(item, Iterable):
                blocks.extend(Report(*item).blocks)
            elif item is not None:
                blocks.append(Text(item))
        object.__setattr__(self, "blocks", tuple(blocks))

    @with_headroom
    def render(self, format: str = "text") -> str:
        """The report as ``"text"``, ``"markdown"``, or a ``"latex"`` or ``"html"`` fragment."""
        if not isinstance(format, str) or format not in FORMATS:
            raise unknown("format", format, FORMATS)
        return import_module(f"lifestats.display.as_{format}").render(self.blocks)

    def __repr__(self) -> str:
        return self.render()

    def __contains__(self, words: str) -> bool:
        return " ".join(str(words).split()) in " ".join(self.render().split())

    @with_headroom
    def _repr_markdown_(self) -> str:
        from lifestats.display import as_markdown

        # Real headings would join the outline of the notebook that shows the report.
        return as_markdown.render(self.blocks, heading="**{}**")
