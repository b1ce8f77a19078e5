import json
import pickle

import numpy as np
import pytest
from pytest import approx

import lifestats as ls

FOUR = {"time": [2, 6, 4, 9], "arm": ["a", "a", "b", "b"]}
ECOG = "Surv(time, died) ~ ecog + strata(sex)"


@pytest.mark.parametrize(
    ("case", "formula", "data", "options"),
    [
        ("two", "Surv(time, relapse) ~ arm", "leukaemia", {}),
        ("four", "Surv(time, died) ~ ecog", "lung", {}),
        ("stratified", ECOG, "lung", {}),
        ("crossed", "Surv(time, died) ~ arm + site", "made", {}),
        ("rho", ECOG, "lung", {"weights": ("fleming-harrington", 1, 0)}),
        ("half", "Surv(time, died) ~ arm", "made", {"weights": ("fleming-harrington", 0.5, 0)}),
        ("repeated", "Surv(time, died) ~ arm + strata(site)", "made", {"case_weights": "count"}),
    ],
)
def test_agrees_with_survdiff(r, request, case, formula, data, options):
    test, expected = (
        ls.logrank(formula, request.getfixturevalue(data), **options),
        r["logrank"][case],
    )
    assert (test.statistic, test.df) == approx(
        (expected["statistic"], len(expected["observed"]) - 1)
    )
    np.testing.assert_allclose(test.covariance, expected["covariance"], rtol=1e-6)
    assert list(test.table["score"]) == approx(
        np.subtract(expected["observed"], expected["expected"])
    )
    if "weights" not in options:
        assert list(test.table["expected"]) == approx(expected["expected"])
    assert max(map(len, str(pickle.loads(pickle.dumps(test)).explain()).splitlines())) <= 80
    json.dumps(test.to_dict(), allow_nan=False)


def test_late_entry_and_trend_agree_with_coxphs_exact_score_test(r, made, lung):
    late = ls.logrank("Surv(entry, time, died) ~ arm + strata(site)", made)
    assert late.statistic == approx(r["late_logrank"])
    for doses in (True, [1e9, 1e9 + 2, 1e9 + 4, 1e9 + 6], {3: 0, 2: 1, 1: 2, 0: 3}):
        trend = ls.logrank(ECOG, lung, trend=doses)
        assert (trend.statistic, trend.df) == approx((r["trend"], 1))
    assert "Departure from the trend" in trend.explain()


def test_the_hand_table():
    test = ls.logrank("Surv(time) ~ arm", FOUR)
    own = test.event_table.query("group == 'a'")
    assert list(own["expected"]) == approx([1 / 2, 1 / 3, 1 / 2, 0])
    assert list(own["variance"]) == approx([1 / 4, 2 / 9, 1 / 4, 0])
    assert (test.statistic, test.approximation.statistic) == approx((8 / 13, 1 / 2))
    assert "4 3 1 1 0 1/3 2/9" in test.explain()
    assert "(2/3)^2/(13/18) = 8/13" in test.explain()
    assert "not rejected" in test.explain()


@pytest.mark.parametrize(
    ("weights", "by_hand"),
    [
        ("gehan", [4, 3, 2]),
        ("tarone-ware", [2, 3**0.5, 2**0.5]),
        ("peto", [4 / 5, 4 / 5 * 3 / 4, 3 / 5 * 2 / 3]),
        ("peto-prentice", [4 / 5, 3 / 5, 2 / 5]),
        (("fleming-harrington", 0, 0), [1, 1, 1]),
        (("fleming-harrington", 0, 1), [0, 1 / 4, 1 / 2]),
        (("fleming-harrington", 2, 0.5), [0, 9 / 32, 0.5**2.5]),
    ],
)
def test_each_weight_by_hand(weights, by_hand):
    w = np.array(by_hand)
    expected = (w @ [1 / 2, -1 / 3, 1 / 2]) ** 2 / (w**2 @ [1 / 4, 2 / 9, 1 / 4])
    assert ls.logrank("Surv(time) ~ arm", FOUR, weights=weights).statistic == approx(expected)


def test_ties_and_censoring_tell_the_two_peto_weights_apart_and_each_stratum_starts_afresh():
    data = {
        "t": ["1", "1", "2+", "3", "4"] * 2,
        "arm": list("abaab") * 2,
        "site": [1] * 5 + [2] * 5,
    }
    for weights, by_hand in (
        ("peto", [5 / 6, 4 / 9, 2 / 9]),
        ("peto-prentice", [2 / 3, 4 / 9, 2 / 9]),
    ):
        test = ls.logrank("Surv(t) ~ arm + strata(site)", data, weights=weights)
        assert list(test.event_table.query("group == 'a'")["weight"]) == approx(by_hand * 2)


def test_row_order_and_units_change_nothing(made):
    formula = "Surv(entry, time, died) ~ arm + strata(site)"
    other = made.sample(frac=1, random_state=1).assign(
        time=made["time"] / 7, entry=made["entry"] / 7
    )
    first, second = (ls.logrank(formula, each, weights="peto") for each in (made, other))
    assert first.statistic == approx(second.statistic, rel=1e-12)


def test_a_group_that_is_never_at_risk_takes_no_degree_of_freedom():
    data = {"time": [*FOUR["time"], "1+"], "arm": [*FOUR["arm"], "c"]}
    test = ls.logrank("Surv(time) ~ arm", data)
    assert (test.statistic, test.df) == approx((8 / 13, 1))
    assert "only 1 degree" in test.explain()


def test_the_worked_solution_reads_as_a_textbook_does(lung):
    worked = ls.logrank("Surv(time, died) ~ ecog", lung).explain()
    assert "-d*n_1*n_2*(n - d)/(n^2*(n - 1))" in worked
    assert "The subjects with ecog = 2 had 44 events where 26.15 would be expected." in worked


def test_the_grouping_column_may_be_called_dose():
    test = ls.logrank("Surv(time) ~ dose", {"time": FOUR["time"], "dose": [0, 0, 5, 5]}, trend=True)
    assert [row["dose"] for row in test.to_dict()["table"]] == [0, 5]
    assert test.statistic == approx(8 / 13)


def test_periods_by_hand():
    test = ls.logrank_by_period("Surv(time) ~ arm", FOUR, cuts=[4])
    assert list(test.table["expected"]) == approx([5 / 6, 7 / 6, 1 / 2, 3 / 2])
    assert (test.statistic, test.df) == approx((1 / 30 + 1 / 42 + 1 / 2 + 1 / 6, 2))
    assert "take the p-value as rough" in test.explain()


def test_chosen_periods_expect_five_events_in_every_cell(lung):
    test = ls.logrank_by_period("Surv(time, died) ~ sex", lung)
    assert test.table["expected"].min() >= 5
    assert test.df == test.table["period"].nunique() > 10
    assert test.table["observed"].sum() == 165


def test_periods_find_crossing_hazards_that_the_logrank_test_misses():
    points = -np.log1p(-(np.arange(100) + 0.5) / 100)
    data = {"time": np.r_[points**1.6, points**0.7], "arm": np.repeat([0, 1], 100)}
    data = {"time": np.minimum(data["time"], 1.8), "died": data["time"] < 1.8, "arm": data["arm"]}
    assert ls.logrank("Surv(time, died) ~ arm", data).p_value > 0.3
    assert ls.logrank_by_period("Surv(time, died) ~ arm", data, cuts=[0.4]).p_value < 0.001


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"arm": ["a"] * 4}, {}, "only one group"),
        ({"time": ["1+"] * 4}, {}, "no events"),
        ({"time": [3] * 4}, {}, "no variance"),
        ({}, {"weights": "wilcoxon"}, "gehan"),
        ({}, {"weights": [1, 2, 1, 1]}, "case_weights"),
        ({}, {"weights": "fleming-harrington"}, "both of the powers"),
        ({}, {"weights": ("fleming-harrington", -1, 0)}, "power"),
        ({}, {"case_weights": [1, 1, 1, 0.5]}, "whole number"),
        ({}, {"case_weights": [1e90] * 4}, "too many subjects"),
        ({}, {"trend": [1, 2, 3]}, "a dose for each group"),
        ({}, {"trend": [2, 2]}, "doses that differ"),
    ],
)
def test_bad_input_is_named(changes, options, message):
    with pytest.raises(ls.InputError, match=message):
        ls.logrank("Surv(time) ~ arm", FOUR | changes, **options)


def test_the_commands(command, r, tmp_path):
    arguments = ("leukaemia", "Surv(time, relapse) ~ arm")
    for name, words in (("km", "Median: 23"), ("logrank", "Chi-square = 16.79")):
        status, output, _ = command(name, *arguments, "--plot", tmp_path / f"{name}.png")
        assert (status, words in output) == (0, True)
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    weighted = ("--weights", "fleming-harrington", "--powers", 1, 0)
    for options, expected in (
        (weighted, r["logrank"]["rho"]["statistic"]),
        (["--trend"], r["trend"]),
    ):
        output = command("logrank", "lung", ECOG, "--format", "json", *options)[1]
        assert json.loads(output)["statistic"] == approx(expected)
    status, _, error = command("logrank", "1, 2, 3")
    assert (status, "only one group" in error) == (2, True)
    assert command("logrank", *arguments, "--powers", 1, 0)[0] == 2
