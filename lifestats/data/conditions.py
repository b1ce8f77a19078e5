"""Conditions that name the event, such as ``status == "dead"``.

One that matches nothing would censor every row and still give a tidy curve, so each is checked
against the values that its column holds.
"""

import ast
import difflib
import re
from collections.abc import Collection, Iterator
from typing import Any

import pandas as pd

from lifestats.data import validation
from lifestats.data.formulas import evaluate, label
from lifestats.data.labels import distinct_values, meaning
from lifestats.data.validation import Rows
from lifestats.display.numbers import counted
from lifestats.errors import InputError, unknown, warn

_COLUMN = r"""(?<![\w."'])(?P<column>`[^`]+`|[^\W\d]\w*)"""
_LITERAL = r"""(?P<wanted>"[^"]*"|'[^']*'|(?<![\w.])-?\d+\.?\d*(?![\w.]))"""
_NOT_KNOWN = {"", "?", "-", "na", "n/a", "n.a", "nan", "null", "missing", "unknown", "not known"}
_COMPARISONS = [
    re.compile(rf"{_COLUMN}\s*[=!]=\s*{_LITERAL}(?!\s*[-+*/])"),
    re.compile(rf"{_LITERAL}\s*[=!]=\s*{_COLUMN}(?![\w.(])"),
    re.compile(rf"{_COLUMN}\.isin\((?P<wanted>[\[({{][^\])}}]*[\])}}])\)"),
]


def evaluate_outcome(code: str, frame: pd.DataFrame, rows: Rows) -> pd.Series:
    """A piece of a response. Its conditions take no notice of letter case or padding."""
    matched: dict[str, pd.Series] = {}
    for name, wanted in _comparisons(code):
        if name in frame.columns:
            matched[name] = _matched(matched.get(name, frame[name]), wanted)
    if matched:
        frame = frame.copy(deep=False)
        for name, column in matched.items():
            frame[name] = column
    return evaluate(code, frame, rows)


def _comparisons(code: str) -> Iterator[tuple[str, list[Any]]]:
    for pattern in _COMPARISONS:
        for found in pattern.finditer(code):
            try:
                wanted = ast.literal_eval(found["wanted"])
            except (ValueError, SyntaxError):
                continue
            is_several = isinstance(wanted, list | tuple | set)
            yield label(found["column"]), list(wanted) if is_several else [wanted]


def _matched(column: pd.Series, wanted: list[Any]) -> pd.Series:
    """The column, with each value that means a wanted one spelt as that is."""
    if column.dtype.kind in "mM":
        return column
    if not any(isinstance(each, str) for each in wanted):
        column = validation.coded(column)
    held = distinct_values(column)
    spelling = {meaning(each): each for each in wanted}
    keys = {meaning(value) for value in held}
    for key, each in spelling.items():
        if key not in keys:
            _report_absent(column, each, held, is_alone=keys.isdisjoint(spelling))
    _warn_of_slips(column, held, spelling)
    changes = {value: spelling.get(meaning(value), value) for value in held}
    if all(old == new for old, new in changes.items()):
        return column
    return column.astype(object).map(changes)


def _warn_of_slips(column: pd.Series, held: list[Any], wanted: Collection[Any]) -> None:
    """A mistyped "dead", or a word for "not known", would fail the condition like any other."""
    if len(held) < 3:
        return  # The one other value is the other outcome, such as "-" beside "+".
    for value in held[:1000]:
        if isinstance(value, str) and meaning(value) not in wanted:
            key = meaning(value)
            if key in _NOT_KNOWN or any(_is_slip_for(key, each) for each in wanted):
                warn(
                    f"The column {column.name!r} has {value!r} in "
                    f"{counted(int((column == value).sum()), 'row')}, which the condition treats "
                    "as any other value that does not match. If it is a slip, correct it; if the "
                    "value is not known, leave it empty or name it with missing=."
                )
                return


def _is_slip_for(found: Any, wanted: Any) -> bool:
    if not isinstance(found, str):
        return False
    if not isinstance(wanted, str):
        return meaning(found.strip("?*!()[] ")) == wanted
    are_words = len(wanted) > 3 and wanted.isalpha() and abs(len(found) - len(wanted)) < 2
    # Words that start differently, as progression and regression do, are meant to differ.
    are_words = are_words and found[:1] == wanted[0]
    return are_words and bool(difflib.get_close_matches(found, [wanted], cutoff=0.75))


def _report_absent(column: pd.Series, wanted: Any, held: list[Any], *, is_alone: bool) -> None:
    is_text = isinstance(wanted, str) or any(isinstance(each, str) for each in held)
    if wanted in (0, 1) and set(held) <= {0, 1}:
        return
    message = f"In the column {column.name!r}: {unknown('value', wanted, sorted(map(str, held)))}"
    # One value throughout, or a code that no one has, may truly mean that there was no event.
    if is_text and is_alone and len(held) > 1:
        raise InputError(message)
    warn(f"{message} No row matches it.")
