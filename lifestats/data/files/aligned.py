"""Dividing text into cells at spaces, which may also occur inside a name or stand for a gap."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from lifestats.data.files.grid import Grid, check_size
from lifestats.data.files.spellings import is_number, is_value
from lifestats.errors import InputError

_WORD = re.compile(r'"[^"]*"(?!\S)|\S+')
_PHRASE = re.compile(r'"[^"]*"(?!\S)|\S+(?: [^\s"]\S*)*')
_LONGEST_PREAMBLE = 50

Span = tuple[int, int]


def split_aligned(text: str) -> Grid:
    """The cells of a table whose columns are set apart by spaces."""
    # A quick estimate of the cells, before any is made: single spaces, or runs of about eight.
    spaces = text.count(" ")
    check_size(max(spaces - 2 * text.count("  "), spaces // 8))
    numbered = [
        (number, line.expandtabs())
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip() and not re.fullmatch(r"[-=_+ ]*[-=_]{3}[-=_+ ]*", line[:200])
    ]
    numbers, lines = [number for number, _ in numbered], [line for _, line in numbered]
    words = [_WORD.findall(line) for line in lines]
    top = _header_line(words)
    rows = _regular([_PHRASE.findall(line) for line in lines], lines, may_have_names=False)
    rows = rows or _regular(words, lines, may_have_names=True) or _by_position(lines, numbers, top)
    grid = Grid.of([[_unquoted(cell) for cell in row] for row in rows], numbers, " ")
    is_indented = top is not None and _indent(lines[top]) > _indent(lines[top + 1])
    return replace(grid, is_as_r_writes=is_indented or '\n"' in text)


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _header_line(words: list[list[str]]) -> int | None:
    """The first line without a value that has one below it."""
    has_value = map(_has_value, words[:_LONGEST_PREAMBLE])
    return next((at for at, pair in enumerate(pairwise(has_value)) if pair == (False, True)), None)


def _unquoted(cell: str) -> str:
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _has_value(cells: list[str]) -> bool:
    return any(is_value(_unquoted(cell)) for cell in cells)


def _is_two_values(cell: str) -> bool:
    words = cell.split()
    return len(words) > 1 and all(map(is_number, words)) and not is_value(cell)


def _regular(
    rows: list[list[str]], lines: list[str], *, may_have_names: bool
) -> list[list[str]] | None:
    """The rows, if a header and all below it have as many cells. Other lines stay whole."""
    if not rows:
        return None
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    if width == 1:
        is_one_column = may_have_names and not any(map(_is_two_values, lines[:1000]))
        is_one_column &= not _has_value([word for row in rows if len(row) > 1 for word in row][-1:])
        return [[line] for line in lines] if is_one_column else None
    end = max(at for at, row in enumerate(rows) if len(row) == width) + 1
    start = next((at + 1 for at in reversed(range(end)) if len(rows[at]) != width), 0)
    if start > _LONGEST_PREAMBLE or any(_has_value(row[:1]) for row in rows[end:]):
        return None
    if any(_is_two_values(cell) for row in rows[start : start + 100] for cell in row):
        return None
    if start and _has_value(rows[start]):
        above, first = rows[start - 1], [row[0] for row in rows[start:end]]
        are_names = len(above) == width - 1 and len(set(first)) == len(first)
        if not (may_have_names and are_names) or _has_value(above):
            return None
        start -= 1
    elif any(_has_value(row[:1]) and len(row) > 1 for row in rows[1:start]):
        return None
    return [row if start <= at < end else [lines[at]] for at, row in enumerate(rows)]


def _by_position(lines: list[str], numbers: list[int], top: int | None) -> list[list[str]]:
    """Put each word in the column whose name stands above it."""
    if top is None:
        return [[line] for line in lines]
    header, body = lines[top], lines[top + 1 :]
    spans = _columns([word.span() for word in _WORD.finditer(header)], body[:1000])
    rows = [[line] for line in lines[:top]] + [[header[start:end] for start, end in spans]]
    for number, line in zip(numbers[top + 1 :], body, strict=True):
        cells = [""] * len(spans)
        for word in _WORD.finditer(line):
            overlaps = [_overlap(word.span(), span) for span in spans]
            nearest = overlaps.index(max(overlaps))
            cells[nearest] = f"{cells[nearest]} {word[0]}".lstrip()
            if sum(each > 0 for each in overlaps) > 1 or _is_two_values(cells[nearest]):
                raise InputError(
                    f"In line {number}, {word[0][:40]!r} does not stand under one column's name, "
                    "and the lines differ in their number of cells. Write NA for each missing "
                    "value and put quotation marks round text with spaces, or save it as CSV."
                )
        rows.append(cells)
    return rows


def _overlap(one: Span, other: Span) -> int:
    """How many characters two spans share; if negative, the gap between them."""
    return min(one[1], other[1]) - max(one[0], other[0])


def _columns(names: list[Span], body: list[str]) -> list[Span]:
    """The header's words as columns. A word with nothing below it is part of a longer name."""
    check_size(len(names) ** 2 * len(body) // 10, len(names))
    below = {word.span() for line in body for word in _WORD.finditer(line)}
    spans: list[Span] = []
    if before := [end for _, end in below if end < names[0][0]]:
        starts = [word.span() for word in map(_WORD.search, body) if word]
        if all(end < names[0][0] for _, end in starts):
            spans.append((0, min(before)))  # R's row names
    was_used = True
    for name in names:
        is_used = any(_overlap(name, word) > 0 for word in below)
        is_bridged = bool(spans) and any(a < spans[-1][1] and b > name[0] for a, b in below)
        if spans and name[0] - spans[-1][1] == 1 and (is_bridged or not (is_used and was_used)):
            spans[-1], was_used = (spans[-1][0], name[1]), was_used or is_used
        else:
            spans.append(name)
            was_used = is_used
    return spans
