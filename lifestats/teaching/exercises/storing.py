"""Formulas, their letters' ranges and words, as the text that a key keeps."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import sympy

from lifestats.display.expressions import plain
from lifestats.display.inline import inline
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import NAMED_DOMAINS, Domain
from lifestats.symbolic.parser import read
from lifestats.teaching.exercises.wording import paragraph


def ranges_of(
    symbols: Mapping[str, sympy.Symbol], narrowed: Mapping[str, Domain]
) -> dict[str, str]:
    """Each letter's range, in the words that `check` takes."""
    words = {domain: name for name, domain in NAMED_DOMAINS.items()}
    ranges = {}
    for name, symbol in symbols.items():
        domain = narrowed.get(name, Domain.of(symbol))
        is_whole = symbol.is_integer and symbol.is_positive
        ranges[name] = "whole" if is_whole else words.get(domain) or domain.describe(name)
    return ranges


def as_text(value: Any, names: Iterable[str]) -> str:
    """A formula in our own grammar, with every digit of its numbers."""
    value = value.result if isinstance(value, Derivation) else value
    return _spelt(value, tuple(names))


@lru_cache(maxsize=1024)
def _spelt(value: Any, names: tuple[str, ...]) -> str:
    return plain(read(value, names=names).expression)


def in_plain_words(words: Any) -> str:
    return inline(paragraph(words), str, plain)
