"""Whether 1,234 and 1.234 are thousands or decimals, where no other number in the file shows it.

Three lesser signs remain: the custom that goes with the delimiter, the way that the column's whole
numbers are written, and their size. One alone earns a warning, and none a question.
"""

import re
from collections.abc import Sequence

_WHOLE = re.compile(r"-?[1-9]\d*\+?")
_DURATION = re.compile(
    r"(?!.*(person|risk|expos))(t|.*(time|year|month|week|surv|follow).*|age|start|stop|entry|exit)",
    re.IGNORECASE,
)
_NEVER_THOUSANDS = re.compile(
    r"(?<![a-z])(rate|ratio|hazard|effect|estimate|log|lower|upper|se|sd|var|variance|bmi|score"
    r"|hr|or|rr|[ezx]|ex|[yv]i)(?![a-z])",
    re.IGNORECASE,
)
_COUNT = re.compile(r"(?<![a-z])(pop|population|count|deaths|lives|cases|n|lx)(?![a-z])", re.I)


def likely_mark(
    cells: Sequence[str], doubtful: Sequence[str], delimiter: str | None
) -> tuple[str | None, bool]:
    """The likelier decimal mark, or None, and whether a second sign bears it out.

    >>> likely_mark(["306", "1.010"], ["1.010"], ";")
    (',', True)
    """
    written, other = ".," if "." in doubtful[0] else ",."
    by_custom = "," if delimiter == ";" else "."
    whole = [float(cell.strip("+-")) for cell in cells if _WHOLE.fullmatch(cell)]
    if delimiter == "," and written == ".":
        return ".", True
    if not whole:
        return ("." if delimiter == "," or written == by_custom == "." else None), False
    by_spelling = None
    if max(whole) >= 1000:
        by_spelling = written  # Thousands are written without a separator here.
    elif any(cell.rstrip("+ ").endswith("0") for cell in doubtful):
        by_spelling = other  # Beside a bare 306, a decimal 1.010 would have been written 1.01.
    thousands = min(int(re.sub(r"\D", "", cell)) for cell in doubtful)
    # The two readings differ by a factor of 1000; which is nearer to the whole numbers?
    by_size = other if max(whole) > thousands / 1000**0.5 else written
    guess = by_custom if delimiter == "," else by_spelling
    return guess, [by_custom, by_spelling, by_size].count(guess) > 1


def are_ordinary_decimals(name: str, doubtful: Sequence[str], *, is_by_subject: bool) -> bool:
    """Whether a column written 1.234 throughout could hardly be in thousands.

    Lengths of time and statistics are never all above a thousand, and a subject's measurements
    seldom are. Populations, exposures and costs often are.
    """
    if "." not in doubtful[0]:
        return False
    are_round = all(cell.endswith("000") for cell in doubtful)
    is_small = is_by_subject or bool(_NEVER_THOUSANDS.search(name))
    return bool(_DURATION.fullmatch(name)) or (is_small and not are_round)


def is_a_count(name: str) -> bool:
    """Whether a column's name says that it holds whole numbers."""
    return bool(_COUNT.search(name))
