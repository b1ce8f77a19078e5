"""The tokens that any spelling of mathematics is cut into, and errors that point at one."""

from dataclasses import dataclass

from lifestats.errors import InputError

LONGEST_TEXT = 10_000


@dataclass(frozen=True)
class Token:
    """A ``number``, a ``name``, a ``quoted`` name, the ``end``, or a sign (its own kind)."""

    kind: str
    text: str
    position: int
    subscript: str = ""

    @property
    def name(self) -> str:
        if not self.subscript:
            return self.text
        is_simple = self.subscript.replace("_", "").isalnum()
        return f"{self.text}_{self.subscript if is_simple else '{' + self.subscript + '}'}"


def error_at(text: str, position: int, cause: str, remedy: str) -> InputError:
    """An error that shows the text, with a mark under the place."""
    start = max(0, position - 50)
    shown = "".join(each if each.isprintable() else " " for each in text[start : position + 24])
    mark = " " * (position - start) + "^"
    return InputError(f"{cause} at character {position + 1}:\n    {shown}\n    {mark}\n{remedy}")
