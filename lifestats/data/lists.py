"""Times as a textbook lists them."""

import re

from lifestats.data.responses import Surv
from lifestats.data.validation import Rows
from lifestats.errors import InputError


def read_list(text: str) -> Surv:
    """A textbook list such as ``"4, 7, 8+, 10"``, in which a plus marks a censored time."""
    text = re.sub(r"(?<!\s)\s+\+(?![\d.])", "+", text.replace("⁺", "+").replace("−", "-")).strip()
    text = text.removeprefix("[").removesuffix("]").rstrip(",; ")
    if _is_table(text):
        raise InputError(
            "This looks like a table of times and event flags, not a list. Give its columns names "
            'and use a formula such as "Surv(time, died)", or write a list such as "4, 7, 8+".'
        )
    if ";" in text and not re.search(r"\d\.\d{3}\b", text):
        text = re.sub(r"(?<=\d),(?=\d{1,2}\b)", ".", text)
    if doubtful := _doubtful_number(text):
        raise InputError(
            f"In the list, {doubtful!r} could be one number or two. Write decimals with a point "
            "and no thousands separator, and put a comma and a space between times."
        )
    cells = re.split(r"\s*[,;]\s*|\s+", text)
    if cells == [""]:
        raise InputError('The list is empty. Write times such as "4, 7, 8+, 10".')
    is_bad = [not re.fullmatch(r"-?(\d++\.?\d*+|\.\d+)([eE][-+]?\d+)?\+?", cell) for cell in cells]
    remedy = 'Write numbers, with + after a censored one, as in "4, 7, 8+, 10".'
    Rows().refuse(is_bad, "{} is not a time", remedy, cells)
    return Surv(cells)


def _is_table(text: str) -> bool:
    """Whether the lines have as many cells each, and a later column holds only event codes."""
    divider = r"\s*;\s*|\t" if re.search(r"[;\t]", text) else r"\s*,\s*|\s+"
    rows = [re.split(divider, line.strip()) for line in text.splitlines() if line.strip()]
    if len(rows) < 2 or len(set(map(len, rows))) > 1:
        return False
    codes = {"0", "1", "2"} if len(rows) > 2 or len(rows[0]) == 2 else {"0", "1"}
    return any(set(column) <= codes for column in list(zip(*rows, strict=True))[1:])


def _doubtful_number(text: str) -> str | None:
    """``1,200``, ``4,5`` or ``1 200``, where something else divides the other times."""
    if re.search(r"[,;]\s", text) and (
        spaced := re.search(r"(?<![\d.])[1-9]\d?[^\S\n\r\t]\d{3}\b", text)
    ):
        return spaced[0]
    joined = re.search(r"(?<![\d.])[\d.]+,\d+", text)
    is_one_a_line = "\n" in text and not re.search(r",.*,|,\s*$|\+,", text, re.MULTILINE)
    if not joined or not (is_one_a_line or re.search(r"[ ;\t]", text)):
        return None
    is_doubtful = re.search(r",\d{3}\b|,\d+\+?, \d+,\d", text) or not re.search(r",\s", text)
    return joined[0] if is_doubtful else None
