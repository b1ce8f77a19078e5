"""Writing a topic, drawing from it, and the exercise command."""

import hashlib
import json
import math
import re
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest
import sympy

import lifestats as ls
from lifestats.teaching.exercises.audit import audit
from lifestats.teaching.exercises.draws import Draws


def test_draws_are_sha256_of_the_labels_and_a_counter():
    digests = (hashlib.sha256(f'["topic", 7, {count}]'.encode()).hexdigest() for count in (1, 2, 3))
    assert Draws("topic", 7).integers(3, 10, 109) == [10 + int(each, 16) % 100 for each in digests]


def test_draws_keep_to_their_ranges():
    draw = Draws(1)
    assert set(draw.integers(100, 10, 30, 10)) == {10, 20, 30}
    assert {draw.decimal(0.1, 0.3, 1) for _ in range(100)} == {0.1, 0.2, 0.3}
    assert sorted(draw.shuffled(iter("abc"))) == ["a", "b", "c"]
    # Rounding up makes a geometric time, with mean 1/(1 - exp(-1/10)) and standard deviation 10.
    assert sum(draw.exponential(10) for _ in range(2500)) / 2500 == pytest.approx(10.51, abs=0.6)
    with pytest.raises(ls.InputError, match="different order"):
        draw.choice({"a", "b"})
    with pytest.raises(ls.InputError, match="nothing to draw"):
        draw.sample([1], 2)


def test_kaplan_meier_by_hand():
    task = ls.exercise("kaplan-meier", seed=7)
    assert "2, 2+, 12+, 17, 20+, 22, 27, 31, 32+, 35, 36" in task.question
    assert "S(29)" in task.question
    survival = Fraction(10, 11) * Fraction(7, 8) * Fraction(5, 6) * Fraction(4, 5)
    error = survival * math.sqrt(1 / 110 + 1 / 56 + 1 / 30 + 1 / 20)
    assert [task.answers[x] for x in "bcd"] == pytest.approx([float(survival), error, 31])
    slips = {"as-deaths": 4 / 11, "left-at-risk": 7 / 11, "dropped": 3 / 7, "before-tie": 21 / 40}
    for code, value in slips.items():
        assert task.mark({"b": value})["b"].mistake == f"censored-{code}"


def test_constant_hazard_by_hand():
    task = ls.exercise("constant-hazard", seed=3)
    assert "1185 person-years in all, during which there were 16" in task.question
    lower = 16 / 1185 * math.exp(-1.959964 / 4)
    assert [task.answers[x] for x in "bc"] == pytest.approx([16 / 1185, lower])
    assert (
        task.mark({"b": "0.0135/year", "c": 16 / 1185 * math.exp(-1.645 / 4)})["c"].mistake
        == "one-sided-z"
    )


def test_hazard_to_survival_by_hand():
    task = ls.exercise("hazard-to-survival", seed=7)
    assert "a + b*sqrt(t)" in task.question
    assert "a = 0.03 and b = 0.005. (c) One is still working after 3 years" in task.question
    assert task.answers["c"] == pytest.approx(math.exp(-0.06 - 0.005 * 2 / 3 * (5**1.5 - 3**1.5)))


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (lambda q: None, "asks nothing"),
        (lambda q: q.require(False, "it never holds"), "most often because it never holds"),
        (lambda q: q.number("x", math.nan), "not finite"),
        (lambda q: q.number("x", 0.0001), "rounds to zero"),
        (lambda q: q.number("Is it 0.25?", 0.25), "stands in the question"),
        (lambda q: q.number("x", 0.5, mistakes={"m": (0.5001, "No.")}), "the mistake m agree"),
        (lambda q: q.number("x", 0.5, mistakes={"m": 0.4}), "What went wrong"),
        (lambda q: q.number("x", 0.5, decimals=2, figures=2), "only one of"),
        (lambda q: q.number("x", 0.5, marks=0), "1 or more"),
        (lambda q: q.number("x", 0.5, tolerance=-1), "tolerance of 0 or more"),
        (lambda q: q.number("x", 0.5, figures=0), "up to 15"),
        (lambda q: q.draw.integer(1, 9, 1.5), "whole start and step"),
        (lambda q: q.draw.chance(30), "For 30%, write 0.3"),
        (lambda q: q.draw.exponential(-1), "above 0"),
        (lambda q: q.draw.follow_up(4, censored=5), "limit is 4"),
        (lambda q: q.equation("b > 0"), "not an equation"),
        (lambda q: q.say("$b >$"), "test_writing.py, line"),
        (lambda q: q.limit("x", 0.5, 1), "one of log_variance and log_se"),
        (lambda q: q.formula("x", "a*t", parameters=["a"]), "no use alone"),
        (lambda q: q.choice("x", "a", {}), "from 2 to 26"),
        (lambda q: q.formula("x", "a*t")(b=1), "no letter 'b'"),
        (lambda q: 1 / 0, r"test_writing.py, line \d+: ZeroDivisionError"),
    ],
)
def test_a_faulty_topic_is_refused(write, words):
    with pytest.raises(ls.InputError, match=words):
        ls.exercise(write, seed=1)


def test_comparisons_and_equations_in_a_topics_words():
    def write(q):
        q.say(r"Take $b > 0$, $0 < p <= 1/2$ and $x_1 \neq x_2$.")
        q.equation("S(t) = exp(-b*t)")
        q.number("x", 0.7)

    question = ls.exercise(write, seed=1).question
    assert "b > 0, 0 < p ≤ 1/2 and x_1 ≠ x_2. S(t) = exp(-b*t)" in question
    assert "<mi>b</mi></mrow></math> &gt; <math" in question.render("html")


def test_the_parts_that_topics_share():
    def write(q):
        ratio = q.number("Ratio?", 2.7)
        variance = q.number("Variance of its log?", 0.04)
        q.standard_error("Standard error?", 0.2, variance)
        q.limit("Upper limit?", 2.7 * math.exp(1.96 * 0.2), ratio, variance, side="upper")
        assert q.normal_points() == {0.2: 0.8416, 0.1: 1.2816, 0.05: 1.6449, 0.025: 1.96}

    task = ls.exercise(write, seed=1)
    marked = task.mark({"a": 3, "b": 0.09, "c": 0.3, "d": 3 * math.exp(1.96 * 0.3)})
    assert [marked[label].status for label in "cd"] == ["follow-through"] * 2
    assert task.mark({"d": 2.7 * math.exp(1.645 * 0.2)})["d"].mistake == "one-sided-z"
    marked = task.mark({"c": 0.04, "d": 2.7 * math.exp(1.96 * 0.04)})
    assert [marked[label].mistake for label in "cd"] == ["variance-for-standard-error"] * 2


def test_answers_that_are_missing_or_vast():
    marked = ls.exercise("kaplan-meier", seed=7).mark({"b": pd.NA, "c": pd.NaT, "d": 10**5000})
    assert [marked[label].status for label in "bcd"] == ["blank", "blank", "unreadable"]
    with pytest.raises(ls.InputError, match="no part"):
        marked[["b"]]
    with pytest.raises(ls.InputError, match="not made by hand"):
        ls.Question(7)


def test_the_audit_finds_faults():
    def careless(q):
        q.say(f"The mean is {math.nan}, and $a*t + 1$ matters.")
        q.formula("Which?", "a*t + 1", mistakes={"same": ("1 + t*a", "No.")})
        first = q.number("x", 0.5)
        q.number("y", 0.7, follows=sympy.sqrt(first))

    faults = " ".join(audit(careless, range(4)))
    for words in (
        "'nan'",
        "same is marked right",
        "(a) stands in",
        "follows gives",
        "same question",
    ):
        assert words in faults


def test_bad_arguments(tmp_path):
    (tmp_path / "empty.py").write_text("")
    (tmp_path / "broken.py").write_text("def write(q:\n")
    for topic, seed, words in (
        ("kaplan-meir", 1, "Did you mean 'kaplan-meier'"),
        ("kaplan-meier", 1.5, "whole number"),
        (tmp_path / "absent.py", 1, "no file"),
        (tmp_path / "empty.py", 1, "def write"),
        (tmp_path / "broken.py", 1, "SyntaxError"),
    ):
        with pytest.raises(ls.InputError, match=words):
            ls.exercise(topic, seed=seed)


def test_the_manuals_topic_works(tmp_path, command):
    page = (Path(__file__).parents[3] / "book/topics/exams.md").read_text("utf-8")
    path = tmp_path / "ward.py"
    path.write_text(re.search(r'```python\n(""".*?)```', page, re.DOTALL)[1])
    assert command("exercise", path, "--audit")[:2] == (0, "No fault was found in 50 seeds.\n")


def test_the_command(command):
    assert "kaplan-meier" in command("exercise")[1]
    seven = ("exercise", "kaplan-meier", "--seed", 7)
    assert "0.53" not in command(*seven)[1] + command(*seven, "--format", "json")[1]
    assert "Answer: 0.530" in command(*seven, "--solution")[1]
    assert json.loads(command(*seven, "--solution", "--format", "json")[1])["answers"]["d"] == 31
    assert command(*seven, "--answer", "b=35/66")[1].startswith("3 out of 10")
    assert command("exercise", "kaplan-meier", "--answer", "b=1")[0] == 2
    fresh = command("exercise", "kaplan-meier")[1]
    assert (
        command("exercise", "kaplan-meier", "--seed", re.search(r"seed (\d+)", fresh)[1])[1]
        == fresh
    )
