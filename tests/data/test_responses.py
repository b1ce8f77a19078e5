import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import sympy

import lifestats as ls
from lifestats.data import validation
from lifestats.data.lists import read_list


@pytest.mark.parametrize(
    "text",
    ["4, 7.5, 8+", "4 7.5 8+", "4,7.5,8+", "[4, 7.5, 8 +]", "4; 7,5; 8⁺;", "4\n7.5\n\n8+\n"],
)
def test_lists(text):
    assert repr(read_list(text)) == "Surv(4, 7.5, 8+)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" ", "empty"),
        ("-4, 6, 9", "row 1, the time is -4"),
        ("4, seven", "row 2, 'seven' is not a time"),
        ("4,, 7", "row 2"),
        ("1,200, 300", "one number or two"),
        ("4,5 7,5", "one number or two"),
        ("4 1\n7 0", "looks like a table"),
        ("4, 1e999", "row 2, the time is"),
    ],
)
def test_bad_lists(text, message):
    with pytest.raises(ls.InputError, match=message):
        read_list(text)


@pytest.mark.parametrize(
    "event",
    [
        [1, 0],
        [1.0, 0.0],
        [True, False],
        ["YES", " no"],
        ["True", "FALSE"],
        ["1", "0"],
        pd.array([1, 0], dtype="Int8"),
        pd.array([True, False], dtype="boolean"),
        pd.Categorical(["y", "n"]),
    ],
)
def test_event_flags(event):
    assert ls.Surv([4, 7], event).event.tolist() == [True, False]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([1, 2, 3], [3.5, 8, 12]), "row 1.*status == 2"),
        (([1, 2, 3], [1, 2, 2]), "row 2.*status == 2"),
        (([1, 2], ["1", "2"]), r"status == 2\)"),
        (([1, 2], ["alive", "dead"]), "status == 'dead'"),
        (([1, 2], [1, None]), "row 2, the event flag is missing"),
        (([1, np.nan], [1, 1]), "row 2, the time is missing"),
        (([1, np.inf], [1, 1]), "row 2, the time is infinite"),
        (([1, "{}"], [1, 1]), "row 2, the time is '{}'"),
        (([1, 2], [1]), "differ in length"),
        (([], []), "no rows"),
        (([[1, 2]], [1]), "one value a row"),
        (([1j], [1]), "complex"),
        (([True, False], [1, 0]), "true/false"),
        ((["8+"], [1]), "Correct one of the two"),
        (([5], [3], [1]), "exit at 3 comes before the entry at 5"),
        ((pd.Series([1, 2]), pd.Series([1, 0], index=[1, 0])), "different indexes"),
        ((), "Write Surv"),
    ],
)
def test_bad_times_and_flags(columns, message):
    with pytest.raises(ls.InputError, match=message):
        ls.Surv(*columns)


def test_a_response_is_a_frozen_copy():
    time = np.array([4.0, 7.0])
    response = ls.Surv([-2, 0], time, [1, 0])
    time[0] = 99
    assert repr(pickle.loads(pickle.dumps(response))) == "Surv(-2 to 4, 0 to 7+)"
    with pytest.raises(ValueError, match="read-only"):
        response.time[0] = 1


def test_intervals():
    response = ls.Interval([0, None, 3, 0.3], [5, 2, np.inf, 0.1 + 0.2])
    assert repr(response) == "Interval((0, 5], (0, 2], 3+, 0.3)"
    for lower, upper, message in [(5, 3, "above"), (None, None, "both"), (-1, 2, "negative")]:
        with pytest.raises(ls.InputError, match=f"row 2.*{message}"):
            ls.Interval([1, lower], [2, upper])


def test_causes():
    assert ls.Competing([1, 2], ["relapse", "Censored"]).event.tolist() == [True, False]
    for cause, message in [(1.5, "whole"), (-1, "negative"), (None, "missing")]:
        with pytest.raises(ls.InputError, match=f"row 2.*{message}"):
            ls.Competing([1, 2], [1, cause])


def test_right_truncation():
    assert ls.Surv([1, 2], right_truncation=5).right_truncation.tolist() == [5, 5]
    with pytest.raises(ls.InputError, match="row 2, the time 6 is past"):
        ls.Surv([1, 6], right_truncation=5)


def test_single_values():
    assert validation.count(3.0, "count") == 3
    with pytest.raises(ls.InputError, match=r"For 95%, write 0\.95"):
        validation.scalar(95, "level", 0, 1)
    for bad in (True, "3", np.nan, np.inf, None, 10**400):
        with pytest.raises(ls.InputError, match="finite number"):
            validation.scalar(bad, "rate")
    for bad in (True, 2.5, -1, np.inf):
        with pytest.raises(ls.InputError, match="whole number"):
            validation.count(bad, "count")


def test_exact_and_oversized_numbers():
    assert repr(ls.Surv([Fraction(1, 2), sympy.Rational(3, 2), "2+"])) == "Surv(0.5, 1.5, 2+)"
    with pytest.raises(ls.InputError, match=r"row 1.*infinite"):
        ls.Surv([10**400, 1])
    with pytest.raises(ls.InputError, match=r"row 1.*flag is 0\.5"):
        ls.Surv([1, 2], [Fraction(1, 2), 1])
    with pytest.raises(ls.InputError, match="list in a cell"):
        ls.kaplan_meier("Surv(t) ~ arm", {"t": [1, 2], "arm": [{}, 1]})
