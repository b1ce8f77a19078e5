"""Reading one name from a text, with the digits, accent and subscript that belong to it."""

import re
import unicodedata
from dataclasses import replace

from lifestats.display.names import ACCENTS
from lifestats.errors import InputError
from lifestats.symbolic.spellings import COMBINING, COMMAND_NAMES, LETTERS
from lifestats.symbolic.tokens import Token, error_at
from lifestats.symbolic.vocabulary import FUNCTIONS

FONT = re.compile(r"\\(?:math(?:rm|it|bf|sf|cal|bb|scr)|boldsymbol|bm|rm|bf|it)(?![A-Za-z])")
COMMAND = re.compile(r"\\([A-Za-z]+|[{}%])")
UPRIGHT = re.compile(
    r"\\(?:math(?:rm|it|bf|sf|cal|bb|scr)|text(?:rm|it|bf)?|mbox|operatorname)\s*\{([^{}]*)\}"
)
DIGITS = re.compile(r"[0-9]+(?![0-9.])")
_RAISED_FIRST = re.compile(r"\^(\d|\{\d+\})(?=_)")
_ACCENT_SUFFIX = re.compile(rf"_({'|'.join(ACCENTS)})(?![A-Za-z0-9])")


def script(character: str) -> str:
    """``<super>`` or ``<sub>`` for a raised or lowered character."""
    return unicodedata.decomposition(character).partition(" ")[0] if character else ""


def plain_form(characters: str) -> str:
    return unicodedata.normalize("NFKC", characters).replace("−", "-")


class NameReader:
    """A place in a text, the tokens so far, and the rules for names. `Lexer` adds the rest."""

    def __init__(self, text: str) -> None:
        self.text, self.at, self.is_latex = text, 0, "\\" in text
        self.tokens: list[Token] = []
        self.notes: list[str] = []
        self.prefix = ""  # The t of the actuary's {}_t p_x, until its name comes.

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        match = pattern.match(self.text, self.at)
        if match:
            self.at = match.end()
        return match

    def _peek(self) -> str:
        return self.text[self.at : self.at + 1]

    def _fail(self, position: int, cause: str, remedy: str) -> InputError:
        return error_at(self.text, position, cause, remedy)

    def _scripted(self) -> str:
        start, kind = self.at, script(self._peek())
        while script(self._peek()) == kind:
            self.at += 1
        return plain_form(self.text[start : self.at])

    def _argument(self) -> str:
        """What an accent or a subscript applies to, spelt in ASCII."""
        self._take(re.compile(r"\s+"))
        start = self.at
        if self._peek() in ("{", "("):
            depth = 0
            for self.at in range(start, len(self.text)):  # noqa: B020
                depth += {"{": 1, "(": 1, "}": -1, ")": -1}.get(self._peek(), 0)
                if depth == 0:
                    break
            if depth:
                raise self._fail(start, "This bracket is never closed", "Add the closing one.")
            self.at += 1
        elif not (self._take(UPRIGHT) or self._take(COMMAND)):
            self.at += 1
        raw = FONT.sub("", UPRIGHT.sub(r"\1", self.text[start : self.at]))
        raw = re.sub(r"\\(?:left|right)\b|\\[,;! ]", "", raw)
        raw = COMMAND.sub(lambda match: COMMAND_NAMES.get(match[1], match[1]), raw)
        spelt = "".join(LETTERS.get(each, each) for each in re.sub(r"[\s{}]", "", raw))
        spelt = re.sub(r"^\((.*)\)$", r"\1", plain_form(spelt))
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_+\-,./]*", spelt):
            remedy = "Put a letter or a number there, as in n_j or n_{j+1}."
            raise self._fail(start, "A subscript or an accent has no name to go with it", remedy)
        return spelt

    def _name(self, base: str, start: int, subscript: str = "", takes_digits: bool = True) -> None:
        """A name, with the digits, accent and subscript that follow it."""
        if base in FUNCTIONS and not self._is_subscripted(base):
            return self.tokens.append(Token("name", base, start))
        if takes_digits and (digits := self._take(DIGITS)):
            base += digits[0]
        if self._peek() in COMBINING:
            base, self.at = f"{base}_{COMBINING[self._peek()]}", self.at + 1
        elif accent := self._take(_ACCENT_SUFFIX):
            base += accent[0]
        raised = self._take(_RAISED_FIRST)  # As in sigma^2_x.
        if script(self._peek()) == "<sub>":
            subscript = self._scripted()
        elif base == "lambda" and self._take(re.compile(r"_(?![\w{(\\])")):
            pass  # Python's way round its keyword.
        elif self._peek() == "_":
            self.at += 1
            subscript = self._subscript()
        token = Token("name", base, start, subscript)
        if self.prefix:
            token, prefix, self.prefix = (
                replace(token, subscript=f"{self.prefix},{subscript}"),
                self.prefix,
                "",
            )
            self.notes.append(f"The prefix {prefix} became part of the name {token.name}.")
        self.tokens.append(token)
        if raised:
            self.tokens += [Token("^", "^", start), Token("number", raised[1].strip("{}"), start)]
        return None

    def _is_subscripted(self, function: str) -> bool:
        """Whether a function's name starts a longer one, as in max_age but not in log_2."""
        pattern = r"_[A-Za-z]{2}" if function == "log" else r"_[\w{]"
        return re.match(pattern, self.text[self.at : self.at + 3]) is not None

    def _subscript(self) -> str:
        # As in LaTeX, the subscript of n_jd_j or beta_0x stops after its first character.
        word = re.compile(
            r"[0-9]+(?:_[A-Za-z0-9]+)*|[A-Za-z]{3,}[0-9]*(?:_[A-Za-z0-9]+)*|[A-Za-z](?:_[A-Za-z0-9]+)+|[A-Za-z][A-Za-z0-9]*+(?!_)"
        )
        match = self._take(re.compile(r"[0-9]+") if self.is_latex else word)
        return match[0] if match else self._argument()
