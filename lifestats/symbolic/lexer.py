"""Plain text, Unicode and LaTeX, cut into one kind of token."""

import re
import unicodedata
from collections.abc import Collection

from lifestats.display.names import GREEK
from lifestats.errors import InputError
from lifestats.symbolic.lexer_names import (
    COMMAND,
    DIGITS,
    FONT,
    UPRIGHT,
    NameReader,
    plain_form,
    script,
)
from lifestats.symbolic.spellings import (
    COMBINING,
    COMMAND_ACCENTS,
    COMMAND_NAMES,
    COMMAND_SIGNS,
    KEYWORDS,
    LETTERS,
    QUALIFIED,
    REMEDIES,
    SIGNS,
)
from lifestats.symbolic.tokens import LONGEST_TEXT, Token
from lifestats.symbolic.vocabulary import FUNCTIONS, divide

_IGNORED = re.compile(
    r"(?:[\s$\u200b\ufeff\u2061\u2062]|~(?!=)|\\[,;:!> ()\[\]]"
    r"|\\(?:left|right|middle|[Bb]igg?[lrm]?)(?![A-Za-z])\.?"
    r"|\\(?:q?quad|displaystyle|textstyle|(?:no)?limits|nonumber|notag|boxed)(?![A-Za-z])"
    r"|\\(?:label|tag|hspace|phantom|color)\*?\{[^{}]*\}"
    r"|\\(?:begin|end)\{(?:align(?:ed)?|equation|eqnarray|gather(?:ed)?|split|multline)\*?\})++"
)
_ROW = re.compile(r"\\\\(?:\[[\d.]+[a-z]{2}\])?")
_CASES = re.compile(r"\\(begin|end)\{d?cases\}")
_MODULE = re.compile(
    r"(?:(?:np|numpy|math|sympy|sp|scipy|special|stats)\.)++(norm\.\w+|[A-Za-z]\w*)|(norm\.\w+)"
)
_SIGN_IN_LETTERS = re.compile(
    r"(sum|prod|Σ|Π)(?=_[{(]|_[ijk](?![A-Za-z0-9])|[ᵢⱼₖ])|(int|lim)(?=_[{(\d]|_[a-z]\^)"
    r"|(sum|prod)(?= +[^\W\d])|(Σ|Π)(?=[ (]*+[^\W\d_]{1,8}(?:_\{?[ijk]|[ᵢⱼₖ]))"
)
_SPELT_SIGNS = {"Σ": "sum", "Π": "prod"}
_PREFIX = re.compile(r"(?:\{\s*\})?_")
_BETWEEN = {"+", "-", "*", "/", "=", "≈", ","}
_BEFORE_OPERAND = {*_BETWEEN, "(", "[", "{"}
_CARRIES_ON = {*_BETWEEN, "∝", ")", "]", "}", "end"}
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_RUN = re.compile(r"[A-Za-z]+")


class Lexer(NameReader):
    """Reads `text` into `tokens`, and keeps `notes` of how runs of letters were divided."""

    def __init__(self, text: str, declared: Collection[str] = ()) -> None:
        if len(text) > LONGEST_TEXT:
            raise InputError(
                f"The formula has {len(text):,} characters, and the limit is {LONGEST_TEXT:,}. "
                "Split it into shorter ones."
            )
        super().__init__(text)
        self.declared, self.open_cases = declared, 0
        while self.at < len(text):
            if gap := self._take(_IGNORED):
                if "\n" in gap[0] and not self.is_latex:
                    self.tokens.append(Token("break", "", gap.start()))
            else:
                self._token()
        self.tokens.append(Token("end", "", len(text)))
        self._drop_breaks()
        if len(self.tokens) > 2 and self.tokens[-2].kind == ",":
            del self.tokens[-2]  # The punctuation of the sentence that the formula was in.

    def _drop_breaks(self) -> None:
        """A line may break at an operator; elsewhere two formulas would be taken for a product."""
        kept: list[Token] = []
        broken = None
        for token in self.tokens:
            if token.kind == "break":
                broken = token
                continue
            is_joined = token.kind in _CARRIES_ON
            if broken and kept and not is_joined and kept[-1].kind not in _BEFORE_OPERAND:
                remedy = "Give one formula, or end the line with an operator such as *."
                raise self._fail(token.position, "A new line starts a second formula", remedy)
            broken = None
            kept.append(token)
        self.tokens = kept

    def _token(self) -> None:
        start, character = self.at, self._peek()
        if character == "`":
            end = self.text.find("`", start + 2)
            if end < 0:
                raise self._fail(start, "A backtick is never closed", "Close it after the name.")
            self._emit("quoted", self.text[start + 1 : end], end + 1)
        elif name := self._declared_name():
            self._emit("quoted", name, start + len(name))
        elif match := self._take(_NUMBER):
            if re.fullmatch(r"\d+(E[-+]|e\+)\d", match[0]):
                self.notes.append(f"{match[0]} was read as one number, with a power of ten.")
            self.tokens.append(Token("number", match[0], start))
        elif self._layout() or self._words() or self._prefix():
            return
        elif character == "\\":
            self._command()
        elif match := self._take(_RUN):
            self._run(match[0], start)
        elif script(character) in ("<super>", "<sub>"):
            kind = "^" if script(character) == "<super>" else "_"
            scripted = self._scripted()
            try:
                inner = Lexer(scripted, self.declared).tokens[:-1]
            except InputError:
                raise self._fail(start, "This cannot be read", "Write it with ^ or _.") from None
            self.tokens += [Token(sign, sign, start) for sign in (kind, "{")]
            self.tokens += [Token(each.kind, each.text, start, each.subscript) for each in inner]
            self.tokens.append(Token("}", "}", start))
        elif sign := next((s for s in (self.text[start : start + 2], character) if s in SIGNS), ""):
            self._emit(SIGNS[sign], sign, start + len(sign))
        elif script(character) == "<fraction>":
            above, below = plain_form(character).split("⁄")
            self._emit("number", f"{above}/{below or 1}", start + 1)
        else:
            self._unicode_letter()

    def _layout(self) -> bool:
        """Rows and columns, which mean something only in cases; and a closing full stop."""
        start = self.at
        if match := self._take(_CASES):
            self.open_cases += 1 if match[1] == "begin" else -1
            kind = "cases" if match[1] == "begin" else "end cases"
        elif self._take(_ROW):
            kind = "row" if self.open_cases else "break"
        elif self._take(re.compile("&")):
            kind = (
                "if" if self.open_cases else "" if self.is_latex or self._peek() == "=" else "and"
            )
        elif self._take(re.compile(r"(?<=\s)!=")):
            kind = "!="
        elif self._take(re.compile(r"\.(?=[\s$]*+(?:$|\\end|\\\\|\\[\])]))")):
            kind = ""
        else:
            return False
        self.tokens += [Token(kind, self.text[start : self.at], start)] if kind else []
        return True

    def _words(self) -> bool:
        """Python's qualified names, and the big signs where they are written in letters."""
        start = self.at
        if match := self._take(_MODULE):
            name = match[1] or match[2]
            self.tokens.append(Token("name", QUALIFIED.get(name, name), start))
            if name in ("e", "E"):
                parts = (("name", "exp"), ("(", "("), ("number", "1"), (")", ")"))
                self.tokens[-1:] = [Token(kind, text, start) for kind, text in parts]
        elif match := self._take(_SIGN_IN_LETTERS):
            self.tokens.append(Token(_SPELT_SIGNS.get(match[0], match[0]), match[0], start))
        return match is not None

    def _prefix(self) -> bool:
        """The t of the actuary's {}_t p_x, which is kept for the name that follows."""
        is_first = not self.tokens or self.tokens[-1].kind in _BEFORE_OPERAND
        start = self.at
        if is_first and script(self._peek()) == "<sub>":
            self.prefix = self._scripted()
        elif (is_first or self._peek() == "{") and self._take(_PREFIX):
            digits = self._take(DIGITS)
            self.prefix = digits[0] if digits else self._argument()
        else:
            return False
        self._take(_IGNORED)
        if not self._take(re.compile(r"(?=[A-Za-z][_ₓ₀-₉])")):
            remedy = "Put a name before it, as in n_j, or after it, as in {}_t p_x."
            raise self._fail(start, "This subscript belongs to nothing", remedy)
        return True

    def _emit(self, kind: str, text: str, end: int) -> None:
        self.tokens.append(Token(kind, text, self.at))
        self.at = end

    def _declared_name(self) -> str:
        """The longest declared name here that the ordinary rules could not spell."""
        found = [
            name
            for name in self.declared
            if not name.isalpha()
            and self.text.startswith(name, self.at)
            and not re.match(r"\w", self.text[self.at + len(name) :])
        ]
        return max(found, key=len, default="")

    def _unicode_letter(self) -> None:
        start, character = self.at, self._peek()
        base, *marks = list(unicodedata.normalize("NFKD", character))
        name = LETTERS.get(base, base)
        if not (name.isascii() and name.isalpha()) or any(m not in COMBINING for m in marks):
            remedy = REMEDIES.get(character, "Use letters, numbers, brackets and + - * / ^.")
            raise self._fail(start, f"The character {character!r} is not mathematics", remedy)
        self.at += 1
        self._name("_".join([name, *(COMBINING[mark] for mark in marks)]), start)

    def _run(self, run: str, start: int) -> None:
        is_at = run == "at" and re.match(
            r" \S{1,40} = [^=]*(?:=[^=]*)*?\]", self.text[self.at :][:400]
        )
        if run not in self.declared and (is_at or run in KEYWORDS):
            return self.tokens.append(Token(KEYWORDS.get(run, run), run, start))
        digits = DIGITS.match(self.text, self.at)
        for ending in ("1p", digits[0] if digits else "?"):
            if run + ending in FUNCTIONS and self.text.startswith(ending + "(", self.at):
                run, self.at = run + ending, self.at + len(ending)
        pieces = divide(run, self.declared, self.text.startswith(("^", "**"), self.at))
        if len(pieces) > 1 and not (len(pieces) == 2 and pieces[0] == "d"):
            self.notes.append(f"{run} was read as {' '.join(pieces)}, not as one name.")
        for piece in pieces[:-1]:
            self.tokens.append(Token("name", piece, start))
            start += len(piece)
        # In \frac x2 and \int_a^b2t the digit is no part of the name.
        is_argument = self.is_latex and self.tokens and self.tokens[-1].kind in ("frac", "^")
        last = "l" if pieces[-1] == "ell" else pieces[-1]
        return self._name(last, start, takes_digits=not is_argument)

    def _command(self) -> None:
        start = self.at
        if match := self._take(UPRIGHT):
            words = re.sub(r"\\[ ,;]", " ", match[1]).strip(" ,.:")
            if words in KEYWORDS or not words:
                return self.tokens.extend([Token(KEYWORDS[words], words, start)] if words else [])
            if re.fullmatch(r"[A-Za-z]+", words) and words not in ("dt", "du", "dx", "ds"):
                return self._name(words, start, takes_digits=False)
            if re.fullmatch(r"[A-Za-z](?:\w|\\_)+", words) and len(words) > 2:
                return self.tokens.append(Token("quoted", words.replace("\\", ""), start))
            if re.search(r"[A-Za-z]{2} | [A-Za-z]{2}", words) or not FONT.match(match[0]):
                raise self._fail(
                    start, f"{words[:40]!r} is not a name", "Keep words out of formulas."
                )
            self.at = start
        if self._take(FONT):
            return None
        match = self._take(COMMAND)
        command = match[1] if match else ""
        if command in COMMAND_SIGNS:
            return self.tokens.append(Token(COMMAND_SIGNS[command], f"\\{command}", start))
        if command in COMMAND_ACCENTS:
            base, separator, subscript = self._argument().partition("_")
            accented = f"{base}_{COMMAND_ACCENTS[command]}"
            return self._name(accented, start, subscript if separator else "", takes_digits=False)
        if command in (*COMMAND_NAMES, *FUNCTIONS, *GREEK.values(), "Pr", "Var", "Cov", "E"):
            return self._name(COMMAND_NAMES.get(command, command), start, takes_digits=False)
        remedy = r"Use Greek letters, \frac, \sqrt, \exp, \log, \int, \sum and the like."
        remedy = REMEDIES.get(command, remedy)
        raise self._fail(start, f"The LaTeX command \\{command[:40]} is not known", remedy)
