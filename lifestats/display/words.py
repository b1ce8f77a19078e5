"""The package's own sentences and headings, in which the mathematics is found and typeset."""

import re
from dataclasses import dataclass

from lifestats.display.names import latex_name

# Beta, gamma, delta and chi are also plain words, so they need a subscript or a likely place.
_GREEK = "alpha|eta|theta|kappa|lambda|mu|nu|pi|rho|sigma|tau|phi|psi|omega|Delta"
_NAME = (
    rf"(?:[A-Za-z]|beta|gamma|delta|{_GREEK})(?:_[A-Za-z0-9]+)+|{_GREEK}"
    r"|beta(?! (?:function|distribution|density|integral))|gamma(?= x\b)"
)
_BASE = rf"{_NAME}|[A-Za-z]|\([A-Za-z0-9] [-+] [A-Za-z0-9]\)"
_EXPONENT = rf"{_GREEK}|[A-Za-z]|\d+|\(-\d+\)"
_PHRASE = re.compile(rf"(?<![\w^])((?:{_BASE})\^(?:{_EXPONENT})|{_NAME})(?![\w^]|\.\d)")


@dataclass(frozen=True)
class Phrase:
    """A symbol, or a simple power, as it is spelt in a sentence."""

    text: str

    def latex(self) -> str:
        base, _, exponent = self.text.partition("^")
        head = re.sub(r"[A-Za-z]\w*", lambda name: latex_name(name[0]), base)
        return f"{head}^{{{Phrase(exponent.strip('()')).latex()}}}" if exponent else head


class OwnWords(str):
    """Words in which ``n_1``, ``lambda`` and ``tau^2`` are typeset. In a terminal they are as
    given.

    Keep users' labels out of them. Whatever is joined to one, or cut from it, is plain text again.

    >>> OwnWords("Add tau^2 to each.").parts()
    ['Add ', Phrase(text='tau^2'), ' to each.']
    """

    __slots__ = ()

    def parts(self) -> list[str | Phrase]:
        pieces = _PHRASE.split(str(self))
        return [Phrase(piece) if index % 2 else piece for index, piece in enumerate(pieces)]
