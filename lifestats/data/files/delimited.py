"""Dividing text into cells at commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections import Counter
from dataclasses import replace
from itertools import islice

from lifestats.data.files.aligned import split_aligned
from lifestats.data.files.grid import Grid, check_size
from lifestats.data.files.spellings import is_number, is_value
from lifestats.errors import InputError, warn

# In order of preference: a comma often turns up inside the cells that the others divide.
DELIMITERS = ("\t", ";", "|", ",")

_SAMPLED_LINES = 100
_FENCE = re.compile(r"^[ \t]*+(?:`{3,}+|~{3,}+)[\w \t-]*+$|(?<!`)`{3,}+\s*+\Z", re.MULTILINE)


def split_text(text: str, delimiter: str | None = None) -> Grid:
    """The cells of a text file."""
    text = without_fences(text)
    if declared := re.match(r'\n?"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        delimiter = delimiter or declared[1]
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    delimiter = delimiter or _find_delimiter(text)
    check_size(text.count("\n") + (0 if delimiter == " " else text.count(delimiter)))
    if delimiter == " ":
        return split_aligned(text)
    rows, lines = _rows(text, delimiter)
    if delimiter == "\t" and len({len(row) for row in rows}) > 1:
        # Someone who lines columns up by eye types as many tabs as it takes.
        closed_up = [[cell for cell in row if cell] for row in rows]
        if len({len(row) for row in closed_up if len(row) > 1}) == 1:
            rows = closed_up if all(len(row) > 1 for row in closed_up) else rows
    return replace(Grid.of(rows, lines, delimiter), is_as_r_writes='\n"' in text)


def without_fences(text: str) -> str:
    """Text copied from a Markdown page, with the lines of its code fence left blank."""
    return _FENCE.sub("", text) if "```" in text or "~~~" in text else text


def _rows(text: str, delimiter: str) -> tuple[list[list[str]], list[int]]:
    if '"' in text:
        # Padding round a quoted cell would hide its quotation marks from the reader.
        mark = re.escape(delimiter)
        padded = rf'(?<![^\n{mark}]) *("(?:[^"]|"")*+") *(?![^\n{mark}])'
        text = re.sub(padded, r"\1", text) if ' "' in text or '" ' in text else text
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True)
    rows, lines, swallowed, line = [], [], [], 1
    try:
        for row in reader:
            if row:
                rows.append(row)
                lines.append(line)
            if reader.line_num > line and _has_swallowed_rows(row, delimiter):
                swallowed.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"In line {line}, a quotation mark has no partner, or a cell is far too long. Put the "
            'whole cell in quotation marks, and write any inside it twice ("").'
        ) from None
    if swallowed:
        warn(
            f"A quotation mark in line {swallowed[0]} makes what looks like the next row part of "
            "one cell. If it is a ditto mark or a slip, remove it."
        )
    return rows, lines


def _has_swallowed_rows(row: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines has a whole row's delimiters, with numbers between them."""
    pieces = [re.split(f"[{re.escape(delimiter)}\n]", cell) for cell in row if "\n" in cell]
    return len(row) > 1 and any(
        len(each) > len(row) and any(map(is_value, each)) for each in pieces
    )


def _find_delimiter(text: str) -> str:
    found = (each[0] for each in re.finditer(r"[^\n]+", text.lstrip()[:1_000_000]))
    lines = list(islice((each[:20_000] for each in found if each.strip()), _SAMPLED_LINES))
    # Delimiters inside quotation marks say nothing about the file.
    lines = re.sub(r'"[^"]*"', _without_delimiters, "\n".join(lines)).split("\n")
    agreement, values = {}, {}
    for delimiter in DELIMITERS:
        rows = [line.split(delimiter) for line in lines if delimiter in line]
        if len(rows) * 3 < len(lines) or not rows:
            continue
        width, count = Counter(map(len, rows)).most_common(1)[0]
        if delimiter == "," and _commas_are_in_numbers(lines, width):
            continue
        if len(rows) == 1 and len(lines) > 1 and delimiter not in lines[-1]:
            continue
        agreement[delimiter] = count + len(rows)
        values[delimiter] = sum(is_value(cell) for row in rows[:30] for cell in row[:30])
    best = max(agreement.values(), default=0)
    close = [delimiter for delimiter, score in agreement.items() if score >= 0.7 * best]
    return max(close, key=lambda each: values[each] + 2 * agreement[each], default=" ")


def _without_delimiters(quoted: re.Match[str]) -> str:
    return "0" if is_value(quoted[0][1:-1]) else "text"


def _commas_are_in_numbers(lines: list[str], width: int) -> bool:
    """Whether the commas are within numbers, as in ``4,5  1``, and no header has any."""
    for cells in (line.split(",") for line in lines):
        if len(cells) > 1 and len(cells) >= width - 1 and not any(map(is_value, cells)):
            words = [word for word in ",".join(cells).split() if "," in word]
            if not all(map(is_number, words)):
                return False
    words = [word for line in lines for word in line.split() if "," in word]
    return sum(map(is_number, words)) > 0.8 * len(words)
