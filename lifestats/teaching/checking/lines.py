"""A chain of working as lines, each with what it says that it does to the one before."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from lifestats.errors import InputError
from lifestats.symbolic.tokens import LONGEST_TEXT
from lifestats.teaching.checking.assumptions import clauses

MOST_LINES = 100

_VERBS = {
    "differentiate": r"differentiat(?:e|ing)|diff\b|derivative|d/d(?=\S+$)",
    "integrate": r"integrat(?:e|ing)",
    "take logs": r"(?:tak(?:e|ing) )?(?:the )?(?:log(?:arithm)?s?|ln)$",
    "exponentiate": r"exponentiat(?:e|ing)$",
    "negate": r"negat(?:e|ing)$|change (?:the )?sign$",
    "substitute": r"substitut(?:e|ing)|put(?:ting)?\b",
    "solve": r"solv(?:e|ing)",
    "let": r"(?:let|define|given|definition)$",
    "rewrite": r"(?:simplify|expand|rearrange|factori[sz]e|factor|rewrite)$",
}
_STARTS = re.compile("|".join(f"(?:{each})" for each in _VERBS.values()), re.IGNORECASE)
_VARIABLE = re.compile(
    r"(?:(twice)\s*)?(?:(?:with respect to|w\.?r\.?t\.?|in|by|over|for)\s+)?(?!from\b)(\S+)?"
    r"\s*(?:from (.+) to (.+?))?\s*(twice)?"
)
_LAYOUT = r"(?:[\s$&]|\\[\[\]()]|\\q?quad|\\(?:begin|end)\{(?!d?cases)[a-z*]+\})*+"
_THEREFORE = r"(?:=>|[⇒⟹⇔∴]|\\(?:implies|Rightarrow|iff|therefore)|(?:so|hence|then)\b)?"
_SIGNS = {"≈": r"≈|≃|~=|\\approx|\\simeq", "∝": r"∝|\\propto", "=": "="}
_OPENING = re.compile(rf"{_LAYOUT}{_THEREFORE}{_LAYOUT}({'|'.join(_SIGNS.values())})?")
_SHAPES = (  # The instruction is group "says" of each.
    r"(?P<formula>[^#]*)#(?P<says>.*)",
    r"(?P<formula>.*)\\text\{[ (]*(?P<says>[a-zA-Z][^{}]*?)[ )]*\}[\s$]*",
    r"(?P<formula>.*\S)\s+[\[(](?P<says>[a-zA-Z]{4,}[^()\[\]]*)[\])]\s*",
    r"\s*(?P<says>[^:]+):(?!=)(?P<formula>.*)",
    r"\s*(?P<says>[Ll]et) (?P<formula>.*)",
)


@dataclass(frozen=True)
class Instruction:
    """A verb, and the mathematics that goes with it. A variable that was left out is empty."""

    verb: str
    operands: tuple[str, ...] = ()


@dataclass(frozen=True)
class Line:
    """A formula, the sign that it opens with (if any), and its instructions."""

    formula: Any
    sign: str = ""
    instructions: tuple[Instruction, ...] = ()
    says: str = ""


@contextmanager
def at_line(number: int) -> Iterator[None]:
    """Make an error name its line."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"Line {number}: {error}") from None


def read_lines(given: Any) -> list[Line]:
    r"""Lines from a list, or from one text that is broken by new lines or by LaTeX's ``\\``."""
    if isinstance(given, str):
        given = _rows(given)
    if not isinstance(given, Iterable) or isinstance(given, Mapping | bytes):
        raise InputError(f"The steps must be a list of lines, not {type(given).__name__}.")
    items = list(given)
    if not 0 < len(items) <= MOST_LINES:
        raise InputError(f"There are {len(items):,} lines. Give from 1 to {MOST_LINES}.")
    lines = []
    for number, item in enumerate(items, start=1):
        with at_line(number):
            lines.append(_line(item))
    return lines


def _rows(text: str) -> list[str]:
    if len(text) > MOST_LINES * LONGEST_TEXT:
        raise InputError(f"The working has {len(text):,} characters. Split it into shorter chains.")
    rows, depth, text = [""], 0, re.sub("\r\n?", "\n", text)
    pieces = re.split(r"(\\(?:begin|end)\{d?cases\}|\\\\(?:\[\w+\])?|\n)", text)
    is_aligned = r"\begin{al" in text or r"\begin{eqn" in text
    for piece in pieces:
        depth += piece.startswith((r"\begin{cases", r"\begin{dcases")) - piece.startswith(
            (r"\end{cases", r"\end{dcases")
        )
        if depth == 0 and (piece.startswith("\\\\") or (piece == "\n" and not is_aligned)):
            rows.append("")
        else:
            rows[-1] += piece.replace("\n", " ")
    return [row for row in rows if not re.fullmatch(rf"{_LAYOUT}(#.*)?", row)]


def _line(item: Any) -> Line:
    says = ""
    if isinstance(item, tuple | list) and len(item) == 2:
        says, item = item if isinstance(item[0], str) and _is_instruction(item[0]) else item[::-1]
    elif isinstance(item, str) and len(item) <= LONGEST_TEXT:
        item, says = _divided(item)
    instructions = tuple(map(_instruction, _parts(str(says))))
    if not isinstance(item, str):
        return Line(item, "", instructions, says)
    opening = _OPENING.match(item)
    typed = opening[1] if opening else None
    sign = next((sign for sign, ways in _SIGNS.items() if typed and re.match(ways, typed)), "")
    # Spaces keep the places of characters as the user counts them.
    start = opening.end() if opening else 0
    return Line(
        " " * start + re.sub(r"\\\\\s*$", "", item[start:]), sign, instructions, says.strip()
    )


def _divided(text: str) -> tuple[str, str]:
    """The formula and the instruction. A comment that is no instruction is left out."""
    for shape in _SHAPES:
        found = re.fullmatch(shape, text, re.DOTALL)
        if found and _is_instruction(found["says"]):
            return " " * found.start("formula") + found["formula"], found["says"]
        if found and "#" in shape:
            return _divided(found["formula"])
    prefix = re.match(r"\s*([A-Za-z][A-Za-z ]{2,60}):(?!=)", text)
    return (text[prefix.end() :], prefix[1]) if prefix else (text, "")


def _parts(says: str) -> list[str]:
    """Instructions that are joined by "then", or by "and" or a comma before another verb."""
    parts: list[str] = []
    says = re.sub(r"set(?:ting)? (?:it )?to (?:zero|0),? (?:and )?", "", says)
    for piece in clauses(re.sub(r"\bthen\b", ",", says.replace("$", ""))):
        if not parts or _STARTS.match(piece):
            parts.append(piece)
        else:
            parts[-1] += f", {piece}"
    return parts


def _is_instruction(says: str) -> bool:
    parts = _parts(says) if len(says) < 400 else []
    return bool(parts and _STARTS.match(parts[0]))


def _instruction(says: str) -> Instruction:
    for verb, spellings in _VERBS.items():
        if not (found := re.match(spellings, says, re.IGNORECASE)):
            continue
        rest = says[found.end() :].strip()
        if verb == "substitute" and rest:
            return Instruction(verb, tuple(clauses(rest)))
        parts = _VARIABLE.fullmatch(rest) if len(rest) < 400 and verb != "substitute" else None
        if parts and (verb == "integrate" or not parts[3]):
            twice = verb == "differentiate" and (parts[1] or parts[5])
            operands = [parts[2] or "", *(parts.group(3, 4) if parts[3] else ())]
            return Instruction("differentiate twice" if twice else verb, tuple(operands))
    raise InputError(
        f"The instruction {says[:60]!r} is not understood. Use one such as: differentiate in t; "
        "integrate over t from 0 to t; take logs; exponentiate; negate; substitute a = 1; "
        "solve for mu; let."
    )
