"""Set and mark five questions for 200 students. Each should take under a minute.

python tests/benchmarks/exams.py [--students N] [--topics A,B,C,D,E | slow-to-set | slow-to-mark]
"""

import argparse
import csv
import random
import tempfile
import time
from pathlib import Path

import lifestats as ls
from lifestats.teaching.papers.keys import read_key

TOPICS = "kaplan-meier,constant-hazard,hazard-to-survival,logrank,weibull"
SLOWEST = {
    "slow-to-set": (
        "partial-likelihood",
        "meta-analysis",
        "rate-ratio",
        "life-table",
        "illness-death",
    ),
    "slow-to-mark": (
        "tied-times",
        "remaining-lifetime",
        "interval-censoring",
        "illness-death",
        "hazard-to-survival",
    ),
}


def typed(part, chance):
    """An answer from a class in which 65% are right, 15% make a known slip and 15% their own."""
    luck = chance.random()
    if luck < 0.05:
        return chance.choice(["", "no idea", "3/"])
    if luck < 0.20 and part.kind == "number":
        return f"{part.answer * chance.uniform(0.5, 1.5):.3f}"
    if luck < 0.20 and part.kind == "formula":
        return f"({part.answer}) {chance.choice('+-*/')} {chance.choice([2, 3, *part.letters])}"
    answer = chance.choice(part.mistakes).answer if luck < 0.35 and part.mistakes else part.answer
    if part.kind == "formula":
        # No two students space a formula alike.
        return "".join(each + " " * (each in "+-*/" and chance.random() < 0.5) for each in answer)
    return part.shown(answer)


def fill_in(folder):
    chance, papers = random.Random(1), read_key(folder).papers
    with open(folder / "answers.csv", newline="") as blank:
        rows = list(csv.DictReader(blank))
    for row, paper in zip(rows, papers, strict=True):
        for number, question in enumerate(paper.questions, start=1):
            row |= {f"Q{number}{part.label}": typed(part, chance) for part in question.parts}
    with open(folder / "filled.csv", "w", newline="") as filled:
        writer = csv.DictWriter(filled, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return folder / "filled.csv"


def timed(label, work):
    wall, processor = time.perf_counter(), time.process_time()
    result = work()
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    print(f"{label}: {wall:.1f} s ({processor:.1f} s of processor time)")
    return result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--students", type=int, default=200)
    parser.add_argument("--topics", default=TOPICS)
    options = parser.parse_args()
    topics = SLOWEST.get(options.topics, options.topics)
    names = [f"Student {number}" for number in range(1, options.students + 1)]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "exam")
        timed("Setting", lambda: ls.set_exam(topics, folder, seed=1, students=names))
        sheet = fill_in(folder)
        marks = timed("Marking", lambda: ls.mark_exam(folder, sheet))
    print(f"Mean mark {marks.table['total'].mean():.1f}; {len(marks.review)} answers to review.")


if __name__ == "__main__":
    main()
