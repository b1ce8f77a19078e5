"""Matching the rows of an answer sheet to the papers that were set."""

import difflib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from lifestats.teaching.papers.keys import Key, Paper
from lifestats.teaching.papers.sheets import Row
from lifestats.teaching.papers.students import recognisable

# Each guess looks through the whole class, and a sheet from another exam would want thousands.
_MOST_GUESSES = 50


@dataclass(frozen=True)
class Entry:
    """A student's paper, and the `row` to mark. Where there is none, `status` says why."""

    paper: Paper
    row: Row | None
    status: str


def take_register(key: Key, rows: Sequence[Row]) -> tuple[list[Entry], list[str]]:
    """An entry for each student, in the class list's order, and whatever needs attention."""
    papers = {recognisable(each.student): each for each in key.papers if each.student is not None}
    is_open = not papers
    by_name = defaultdict(list)
    for known_as, paper in papers.items():
        by_name[recognisable(paper.name)].append(known_as)
    found = defaultdict(list)
    problems: list[str] = []
    for row in rows:
        known_as = recognisable(row.student)
        if known_as and is_open:
            papers.setdefault(known_as, replace(key.papers[0], student=row.student))
        if known_as and known_as not in papers and len(by_name[known_as]) == 1:
            known_as = by_name[known_as][0]
        if known_as in papers:
            found[known_as].append(row)
        else:
            problems.append(_unknown(row, papers if len(problems) < _MOST_GUESSES else {}))
    entries = [_entry(paper, found[known_as], problems) for known_as, paper in papers.items()]
    if missing := [repr(each.paper.student) for each in entries if each.status == "missing"]:
        problems.append(f"Missing, with no answers on the sheet: {', '.join(missing)}.")
    return entries, problems


def _unknown(row: Row, papers: dict[str, Paper]) -> str:
    if not row.student:
        return f"Unknown: {row.place} names no student, and was not marked."
    close = difflib.get_close_matches(recognisable(row.student)[:200], papers, n=1, cutoff=0.8)
    by_code = [each for each in papers.values() if each.code == row.code]
    likely = by_code[:1] or [papers[each] for each in close]
    guess = f" Is it {likely[0].student!r}?" if likely else ""
    return (
        f"Unknown: {row.student[:200]!r}, in {row.place}, is not in the class, and was not "
        f"marked.{guess}"
    )


def _entry(paper: Paper, rows: Sequence[Row], problems: list[str]) -> Entry:
    filled = [row for row in rows if any(row.answers.values())]
    if len(rows) > 1:
        differ = any(row.answers != filled[0].answers for row in filled)
        outcome = (
            "with different answers, and was not marked. Keep one row"
            if differ
            else "and counts once"
        )
        places = " and ".join(row.place for row in rows)
        problems.append(f"Repeated: {paper.student!r} is in {places}, {outcome}.")
        if differ:
            return Entry(paper, None, "repeated")
    if not filled:
        return Entry(paper, None, "missing")
    row = filled[0]
    if row.overflows:
        problems.append(
            f"Not marked: {paper.student!r}, in {row.place}, has more cells than there are "
            "headings. Put any answer that has a comma in quotation marks."
        )
        return Entry(paper, None, "too many cells")
    if row.code and row.code != paper.code:
        problems.append(
            f"Not marked: {paper.student!r}, in {row.place}, has paper {row.code[:20]}, but was "
            f"set {paper.code}. Check that the sheet and the key are from the same exam."
        )
        return Entry(paper, None, "another paper")
    return Entry(paper, row, "marked")
