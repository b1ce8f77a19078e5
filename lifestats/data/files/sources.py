"""From a path or a stream to bytes, and from bytes to text."""

import codecs
import os
import re
from pathlib import Path
from typing import IO, Any

from lifestats.data.files.code_pages import guess_code_page
from lifestats.errors import InputError

Source = str | os.PathLike[str] | IO[Any]

MOST_BYTES = 250_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAY_ENCODING = 'Name its encoding, as in encoding="cp1250" or --encoding cp1250'


def name_of(source: Source) -> str:
    """What to call a source in a message."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return os.fspath(name) if isinstance(name, str | os.PathLike) else "the input"


def contents(source: Source) -> bytes | str:
    """All that a file or a stream holds, if that is within the limit."""
    name = name_of(source)
    try:
        if isinstance(source, str | os.PathLike):
            path = Path(source).expanduser()
            if path.is_dir():
                raise InputError(f"{name} is a folder. Give the path of a file in it.")
            _check_length(path.stat().st_size, name)
            with path.open("rb") as file:
                data = file.read(MOST_BYTES + 1)
        elif hasattr(source, "read"):
            data = source.read(MOST_BYTES + 1)
        else:
            raise InputError(f"Give a file's path or an open file, not {type(source).__name__}.")
    except InputError:
        raise
    except UnicodeError:
        raise InputError(f"{name} was opened in the wrong encoding. Give its path.") from None
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{name[:200]!r} cannot be opened: {cause}. Check the path; it must be a file on this "
            "computer."
        ) from None
    _check_length(len(data), name)
    return data


def _check_length(length: int, name: str) -> None:
    if length > MOST_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {MOST_BYTES // 10**6} MB. Keep only the part that "
            "you need, or load it with pandas and pass the data frame."
        )


def decode(data: bytes | str, name: str, encoding: str | None = None) -> str:
    """The text, with every line ending as a newline."""
    text = data if isinstance(data, str) else decoded(data, name, encoding)
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    # Some exports pad the end of a cell with NULs.
    text = re.sub(r'(?<!\x00)\x00++(?=[,;\t"\r\n])', "", text) if "\x00" in text else text
    if re.search(r"[\x00-\x08]", text[:100_000]):
        raise _not_text(name)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _not_text(name: str) -> InputError:
    return InputError(
        f"{name} is not a table that can be read. Save it as CSV or .xlsx, or unpack it if it is "
        "compressed."
    )


def decoded(data: bytes, name: str, encoding: str | None) -> str:
    """Bytes as text: by their byte-order mark, or else the given encoding, or else a guess."""
    marked = next((each for mark, each in _MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data[:2000])
    try:
        return data.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        if re.search(rb"[\x00-\x08]", data[:2000]) and not known:
            raise _not_text(name) from None
        # Latin accents in UTF-8 beside the fault mean that two files were pasted together.
        if known or re.search(rb"[A-Za-z]\xc3[\xa0-\xbf]", data):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"Line {line} of {name} is not {known or 'UTF-8 like the rest'}. {_SAY_ENCODING}, "
                "or save it again as UTF-8."
            ) from None
    except (LookupError, TypeError, ValueError):
        raise InputError(f"There is no encoding {known!r}. Try utf-8 or cp1252.") from None
    return decoded(data, name, guess_code_page(data, name))


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 5 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
