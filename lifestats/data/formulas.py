"""Model formulas: their parts, the columns that they use, and the values of their pieces.

A model formula is the analyst's own code, as in R, and formulaic evaluates it. None is ever taken
from a data file or from a submitted answer.
"""

import keyword
import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data import dates
from lifestats.data.validation import Rows
from lifestats.errors import InputError, unknown

SPECIALS = ("strata", "cluster", "frailty", "offset")

_QUOTED = r"""`[^`]*`|"[^"]*"|'[^']*'"""
_WORD = re.compile(rf"{_QUOTED}|(?<![\w.])[^\W\d][\w.]*")
_WORDS = re.compile(rf"{_QUOTED}|(?<![\w.])[^\W\d][\w.]*(?: +\w[\w.]*)*")
_CALL = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)
_KEYWORD_ARGUMENT = re.compile(r"\s*(\w+)\s*=(?!=)(.*)", re.DOTALL)
_NOT_COLUMNS = {"np", "numpy", "pd", "contr", "Sum", "Treatment", "Helmert", "Poly", "Diff"}
_NOT_COLUMNS |= {"int", "float", "str", "bool"}
_STRAIGHT_QUOTES = str.maketrans("“”", '""')


@dataclass(frozen=True)
class Call:
    """``name(arguments, keyword=...)``, with each argument as text."""

    name: str
    arguments: tuple[str, ...]
    keywords: dict[str, str]

    @classmethod
    def read(cls, text: str) -> "Call | None":
        match = _CALL.fullmatch(text)
        if match is None or any(depth < 0 for _, _, depth in _scan(match[2])):
            return None
        parts = [(part, _KEYWORD_ARGUMENT.fullmatch(part)) for part in split(match[2], ",") if part]
        keywords = {named[1]: named[2].strip() for _, named in parts if named}
        return cls(match[1], tuple(part for part, named in parts if not named), keywords)


@dataclass(frozen=True)
class ModelFormula:
    """``left ~ terms + specials``. `terms` is what is left for formulaic to code."""

    text: str
    left: str
    terms: tuple[str, ...]
    specials: tuple[Call, ...]

    @classmethod
    def read(cls, text: str, columns: Collection[Any]) -> "ModelFormula":
        """Divide a formula, with each column named as the data name it, in backticks if need be."""
        names = [str(each) for each in columns]
        quoted = _quote_columns(text.translate(_STRAIGHT_QUOTES), names)
        _check_brackets(quoted)
        sides = split(_respell_columns(quoted, names), "~")
        if len(sides) > 2 or not all(sides[1:]):
            raise InputError(
                f"The formula {text!r} needs one ~ with something after it, or none. "
                'Write it as "Surv(time, died) ~ age + arm".'
            )
        terms, specials = [], []
        for term in split(sides[1], "+") if len(sides) == 2 else ():
            call = Call.read(term)
            if not term or (call and call.name in SPECIALS and not call.arguments):
                raise InputError(f"The formula {text!r} has an empty term. Fill it or remove it.")
            if call and call.name in SPECIALS:
                specials.append(call)
            elif term != "1":
                terms.append(term)
        return cls(text, sides[0], tuple(terms), tuple(specials))

    def special(self, name: str) -> tuple[str, ...]:
        """The arguments of every ``strata(...)``, or of another special."""
        return tuple(each for call in self.specials if call.name == name for each in call.arguments)


def _scan(text: str) -> Iterator[tuple[int, str, int]]:
    """Each character outside quotes, with its position and the depth of brackets after it."""
    depth = 0
    for match in re.finditer(rf"{_QUOTED}|(.)", text, re.DOTALL):
        if character := match[1]:
            depth += (character in "([{") - (character in ")]}")
            yield match.start(), character, depth


def _check_brackets(text: str) -> None:
    opened: list[int] = []
    for position, character, depth in _scan(text):
        if depth < 0 or character in "`'\"":
            opened = [position]
            break
        opened = [*opened, position][:depth]
    if opened:
        raise InputError(
            f"In the formula {text!r}, the {text[opened[-1]]} at character {opened[-1] + 1} has no "
            "partner. Add the missing bracket or quotation mark."
        )


def split(text: str, separator: str) -> list[str]:
    """Split at a character wherever it is outside brackets and quotes."""
    cuts = [at for at, character, depth in _scan(text) if character == separator and depth == 0]
    return [text[a + 1 : b].strip() for a, b in zip([-1, *cuts], [*cuts, len(text)], strict=True)]


def folded(name: Any) -> str:
    """A name without its letter case, accents, spaces and punctuation."""
    letters = unicodedata.normalize("NFKD", str(name)).casefold()
    return "".join(filter(str.isalnum, letters))


def _matching_column(name: Any, columns: Collection[Any]) -> Any:
    if name in columns:
        return name
    for fold in (lambda each: str(each).strip().casefold(), folded):
        wanted = fold(name)
        found = list(dict.fromkeys(each for each in columns if wanted and fold(each) == wanted))
        if len(found) > 1:
            raise InputError(
                f"{name!r} could be the column {found[0]!r} or {found[1]!r}. Spell it exactly."
            )
        if found:
            return found[0]
    return None


def find_column(name: Any, columns: Collection[Any]) -> Any:
    """The column that a name stands for, whatever its letter case, spaces, dots or accents.

    >>> find_column("survival_time", ["Âge", "Survival Time"])
    'Survival Time'
    """
    found = _matching_column(name, list(columns))
    if found is None:
        raise unknown("column", name, columns)
    if list(columns).count(found) > 1:
        raise InputError(f"Two columns are both named {found!r}. Rename one of them.")
    return found


def _respell_columns(text: str, columns: list[str]) -> str:
    def respell(match: re.Match[str]) -> str:
        words, after = match[0], text[match.end() :].lstrip()
        if words[0] in "\"'" or re.match(r"=(?!=)", after):
            return words
        if words[0] == "`":
            return f"`{_matching_column(words[1:-1], columns) or words[1:-1]}`"
        # The longest beginning that names a column: what follows may be a method, as in age.abs().
        ends = [found.start() for found in re.finditer(r"[ .]", words)]
        for end in reversed(ends if after.startswith("(") else [*ends, len(words)]):
            name = words[:end]
            is_reserved = keyword.iskeyword(name) or name in _NOT_COLUMNS
            if not is_reserved and (column := _matching_column(name, columns)):
                is_plain = column.isidentifier() and not keyword.iskeyword(column)
                return (column if is_plain else f"`{column}`") + words[end:]
        return words

    return _WORDS.sub(respell, text)


def _quote_columns(text: str, columns: list[str]) -> str:
    awkward = [
        name
        for name in columns
        if (keyword.iskeyword(name) or not name.isidentifier()) and re.search(r"[^\W\d]", name)
    ]
    if not awkward:
        return text
    names = "|".join(re.escape(name) for name in sorted(awkward, key=len, reverse=True))
    pattern = rf"{_QUOTED}|(?<![\w.])({names})(?!\w)"
    return re.sub(pattern, lambda match: f"`{match[1]}`" if match[1] else match[0], text)


def columns_used(code: str, columns: Collection[Any]) -> list[str]:
    """The columns that a piece of a formula reads. A name that is not a column is an error."""
    used = []
    for match in _WORD.finditer(code):
        word, after = match[0], code[match.end() :].lstrip()
        is_call = after.startswith("(")
        if word[0] in "\"'" or re.match(r"=(?!=)", after) or (is_call and "." not in word):
            continue
        name = word[1:-1] if word[0] == "`" else word.split(".")[0]
        if name in columns:
            used.append(name)
        elif word[0] == "`" or not (keyword.iskeyword(name) or name in _NOT_COLUMNS):
            raise unknown("column", word.strip("`"), columns)
    return list(dict.fromkeys(used))


def label(code: str) -> str:
    """A piece of a formula as a reader should see it."""
    return code.replace("`", "")


def evaluate(code: str, frame: pd.DataFrame, rows: Rows | None = None) -> pd.Series:
    """The value, row by row, of a piece of a formula such as ``status == 2``."""
    if label(code) in frame.columns:
        return frame[label(code)]
    from formulaic.transforms import TRANSFORMS
    from formulaic.utils.stateful_transforms import stateful_eval

    used = {name: frame[name] for name in columns_used(code, frame.columns)}
    if "-" in code and "follow_up" not in code:
        used |= _dates_among(used, rows)
    names = {**TRANSFORMS, "follow_up": partial(dates.follow_up_in, rows), **used}
    try:
        with np.errstate(all="ignore"):
            value = stateful_eval(code, names, None, None, None)
        value = getattr(value, "__wrapped__", value)
        series = pd.Series(value, index=frame.index, name=label(code))
        return series / pd.Timedelta(days=1) if series.dtype.kind == "m" else series
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"In the formula, {label(code)!r} could not be worked out: {error}. Check its "
            "spelling, and that its columns hold the kind of value that it needs."
        ) from None


def _dates_among(columns: dict[str, pd.Series], rows: Rows | None) -> dict[str, pd.Series]:
    """The columns that spell dates, as dates, so that one can be taken from another."""
    texts = {name: each for name, each in columns.items() if dates.are_dates(each)}
    packed = {name: each for name, each in columns.items() if dates.are_packed_dates(each)}
    if len(texts) + len(packed) > 1:
        texts |= packed
    order = dates.settled_order(cell for each in texts.values() for cell in each.unique())
    return {
        name: dates.as_dates(each, f"date in {name}", rows, order=order, missing=True)
        for name, each in texts.items()
    }
