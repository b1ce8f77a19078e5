"""A released topic and seed keep their numbers, labels and answers, unless those were wrong.

Each line of released.jsonl has a topic, a seed, a checksum of the numbers in the question, and the
answers. Lines are added for a new topic, and never rewritten.
"""

import json
import re
import zlib
from pathlib import Path

import pytest

import lifestats as ls

LINES = (Path(__file__).parent / "released.jsonl").read_text("utf-8").splitlines()


def checksum(task):
    """Of the numbers in any order, as the terms of a formula may come to be printed in another."""
    numbers = re.findall(r"\d+(?:\.\d+)?", task.question.render())
    return zlib.crc32(" ".join(sorted(numbers)).encode())


@pytest.mark.parametrize(
    ("topic", "seed", "numbers", "answers"),
    list(map(json.loads, LINES)),
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_released_question_is_as_it_was(topic, seed, numbers, answers):
    task = ls.exercise(topic, seed=seed)
    assert (checksum(task), list(task.answers)) == (numbers, list(answers))
    for part in task.parts:
        if part.kind == "number":
            assert part.answer == pytest.approx(answers[part.label], rel=1e-6)
        else:
            assert part.value(part.answer) == part.value(answers[part.label])


def test_every_topic_is_held():
    assert {json.loads(line)[0] for line in LINES} == set(ls.exercise_topics())
