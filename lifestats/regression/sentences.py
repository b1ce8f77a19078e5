"""A regression's coefficients in words."""

from functools import lru_cache

import pandas as pd

from lifestats.data.coding import Coding
from lifestats.data.formulas import columns_used, label, split
from lifestats.display.numbers import as_given, number, percent
from lifestats.display.report import Report

_QUANTITIES = {"time": "the survival time", "rate": "the event rate", "mean": "the mean count"}


def quantity(measure: str) -> str:
    """What a ratio of this measure multiplies."""
    return _QUANTITIES.get(measure, f"the {measure}")


def change(ratio: float, measure: str) -> str:
    """``25% lower``, or ``10% longer``."""
    words = ("shorter", "longer") if measure == "time" else ("lower", "higher")
    return f"{percent(abs(ratio - 1))} {words[int(ratio > 1)]}"


def variables_of(coding: Coding, piece: str) -> list[str]:
    """The data's columns that one factor of a term reads."""
    return [piece] if piece in coding.variables else columns_used(piece, coding.variables)


def interpret(coding: Coding, ratios: pd.DataFrame, measure: str) -> Report:
    """A sentence for each row of `ratios`, as far as its term has a meaning by itself."""
    reads = {
        term: {name for piece in pieces for name in variables_of(coding, piece)}
        for term, pieces in coding.factors.items()
    }
    found = []
    for term, places in coding.terms.items():
        own = {label(piece) for piece in coding.factors[term]}
        is_spline = any(
            len(coding.terms.get(label(piece), ())) > 1 and piece not in coding.levels
            for piece in coding.factors[term]
        )
        others = (each for each in reads if len(coding.factors[each]) == 1 and each not in own)
        if is_spline or any(reads[other] & reads[term] for other in others if other != term):
            found.append(
                f"{term} is part of a curve in {' and '.join(sorted(reads[term]))}, so it cannot "
                "be read alone. Use ratio() to compare two values."
            )
        else:
            names = (coding.names[i] for i in places)
            found += [_sentence(coding, term, name, ratios.loc[name], measure) for name in names]
    held = "Each ratio compares subjects who are alike in the model's other covariates."
    return Report(found, held if len(coding.variables) > 1 else None)


def _sentence(coding: Coding, term: str, name: str, row: pd.Series, measure: str) -> str:
    ratio, pieces = row["ratio"], coding.factors[term]
    if not 1e-100 < ratio < 1e100:
        return f"One unit of {name} is far beyond the data. Use ratio() with a smaller step."
    interval = f"95% interval {number(row['lower'])} to {number(row['upper'])}"
    meanings = [_meaning(coding, piece, name) for piece in pieces]
    if any(kind == "other" for kind, _ in meanings):
        meanings = [("step", f"the contrast {name}")]
    changes = [(kind, words) for kind, words in meanings if kind != "within"]
    conditions = [words for kind, words in meanings if kind == "within"] + _held(coding, term)
    where = f", where {' and '.join(conditions)}" * bool(conditions)
    if not changes:
        return f"With all else at zero{where}, {quantity(measure)} is {number(ratio)} ({interval})."
    (kind, words), *rest = changes
    if rest and any(label(piece) in coding.terms for piece in pieces):
        by = " and ".join(f"for {each}" for _, each in rest).removesuffix(",")
        return (
            f"{name} is an interaction, a ratio of ratios: the {measure} ratio for {words} is "
            f"multiplied by {number(ratio)} {by}{where} ({interval})."
        )
    words = f"each unit more of {name}" if rest else f"having {words}" if kind == "level" else words
    size = f"{change(ratio, measure)}; " if ratio < 2 else ""
    return (
        f"{words[0].upper()}{words[1:]} multiplies {quantity(measure)} by {number(ratio)}{where} "
        f"({size}{interval})."
    )


def _meaning(coding: Coding, piece: str, name: str) -> tuple[str, str]:
    """What one factor puts into a column, in words.

    It is a ``"step"``, a ``"level"`` against others, ``"within"`` one level, or some ``"other"``.
    """
    if piece not in coding.levels:
        return "step", f"each unit more of {label(piece)}"
    for key, level in _levels(coding, piece).items():
        words = f"{_variable(piece)} = {level}"
        if _has(name, piece, key):
            return "within", words
        if _has(name, piece, f"S.{key}"):
            return "level", f"{words}, against the average over its levels,"
        if _has(name, piece, f"T.{key}") and (reference := _reference(coding, piece)):
            return "level", f"{words} rather than {reference}"
    return "other", ""


def _has(name: str, piece: str, level: str) -> bool:
    # A name is searched, not split, since a level may have colons and brackets of its own.
    return f":{label(piece)}[{level}]:" in f":{name}:"


def _held(coding: Coding, term: str) -> list[str]:
    """Where the covariates that interact with a term are, when its coefficient acts alone."""
    own, found = set(coding.factors[term]), []
    larger = (pieces for pieces in coding.factors.values() if own < set(pieces))
    for piece in dict.fromkeys(each for pieces in larger for each in pieces if each not in own):
        if reference := _reference(coding, piece):
            found.append(f"{_variable(piece)} = {reference}")
        elif piece in coding.levels:
            found.append(f"{_variable(piece)} is averaged over its levels")
        else:
            found.append(f"{label(piece)} is zero")
    return found


def _variable(piece: str) -> str:
    term = label(piece)
    return split(term[2:-1], ",")[0] if term.startswith("C(") else term


def _levels(coding: Coding, piece: str) -> dict[str, str]:
    """Each level as a column names it, and as a reader would: 1.0 is 1."""
    levels = coding.levels.get(piece, ())
    return {str(each): as_given(each) if isinstance(each, float) else str(each) for each in levels}


@lru_cache(maxsize=16)
def _reference(coding: Coding, piece: str) -> str | None:
    """The one level that has no column, if the others are each set against it."""
    names, levels = ":".join(coding.names), _levels(coding, piece)
    omitted = [each for key, each in levels.items() if not _has(names, piece, f"T.{key}")]
    return omitted[0] if len(omitted) == 1 else None
