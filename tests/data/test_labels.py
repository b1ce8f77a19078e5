"""Slips in labels, conditions and lists, each of which would give a tidy but wrong result."""

import pandas as pd
import pytest

import lifestats as ls
from lifestats.data.labels import check_labels
from lifestats.data.lists import read_list
from lifestats.data.sample import load_sample
from lifestats.data.validation import Rows


@pytest.mark.parametrize(("usual", "slip"), [("male", "Male"), ("M", "m"), ("no", "no ")])
def test_a_second_spelling_is_found_in_the_last_row(usual, slip):
    with pytest.warns(ls.DataWarning, match="row 60001"):
        check_labels(pd.Series([usual] * 60_000 + [slip], name="arm"), Rows())


def test_genotypes_differ_by_case_alone():
    data = {"time": [1, 2, 3], "gene": ["AA", "Aa", "aa"]}
    assert len(load_sample("Surv(time) ~ gene", data).groups()) == 3


@pytest.mark.parametrize(
    ("condition", "cells"),
    [
        *(('== "dead"', ["dead", "alive", slip]) for slip in ("daed", "died", "Unknown", "?")),
        ("== 2", ["2", "1", "2?"]),
    ],
)
def test_a_value_that_fails_a_condition_by_accident_is_announced(condition, cells):
    with pytest.warns(ls.DataWarning, match="in 1 row, which the condition"):
        load_sample(f"Surv(time, status {condition})", {"time": [1, 2, 3], "status": cells})


def test_other_outcomes_are_no_slips():
    data = {"time": [1, 2, 3, 4], "status": ["relapse", "no relapse", "lost", "dead"]}
    assert load_sample('Surv(time, status == "relapse")', data).response.event.sum() == 1


def test_causes_in_words():
    assert repr(ls.Competing([1, 2, 3], ["death ", "0.0", "Censored"])) == (
        "Competing(1:death, 2+, 3+)"
    )
    with pytest.warns(ls.DataWarning, match="'alive' is counted as a cause"):
        ls.Competing([1, 2], ["death", "alive"])
    with pytest.warns(ls.DataWarning, match="different causes"):
        ls.Competing([1, 2], ["death", "Death"])


def test_dates_packed_into_numbers_are_subtracted_as_dates():
    data = {"entered": [20191225], "left": [20200105], "days": [5]}
    assert load_sample("Surv(left - entered)", data).response.time.tolist() == [11]
    assert load_sample("Surv(left - days)", data).response.time.tolist() == [20200100]


@pytest.mark.parametrize(
    "text",
    ["1,200\n850\n90", "4,5\n7,25", "850, 1 200, 90", "4,5; 1.200", "4 2\n7 1\n9 2", "4,5;1\n7;0"],
)
def test_a_list_with_two_readings_is_refused(text):
    with pytest.raises(ls.InputError, match=r"one number or two|looks like a table"):
        read_list(text)


@pytest.mark.parametrize(
    "text", ["4,7,8+,100", "4,7,\n8+,100", "4 7\n8+ 100", "4\n7\n8 +\n100", "4,0; 7; 8+; 100"]
)
def test_lists_as_people_type_them(text):
    assert repr(read_list(text)) == "Surv(4, 7, 8+, 100)"


@pytest.mark.parametrize(
    "cells", [["+", "-"], ["deceased", "diseased"], ["progression", "regression", "stable"]]
)
def test_outcomes_that_look_alike_are_no_slips(cells):
    data = {"time": range(1, len(cells) + 1), "status": cells}
    assert load_sample(f'Surv(time, status == "{cells[0]}")', data).response.event.sum() == 1


def test_loss_is_a_cause_where_censoring_has_its_own_word():
    assert ls.Competing([1, 2, 3], ["death", "lost", "censored"]).event.sum() == 2
    with pytest.warns(ls.DataWarning, match="'lost' is counted as a cause"):
        ls.Competing([1, 2], ["death", "lost"])


def test_a_plus_before_a_comma_shows_that_commas_divide():
    assert repr(read_list("4,7\n8+,10")) == "Surv(4, 7, 8+, 10)"
