import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import lifestats as ls

VALUES = ["estimate", "se", "lower", "upper"]
TIMES = st.lists(st.tuples(st.integers(1, 8), st.booleans()), min_size=1, max_size=14)


def test_right_truncation_agrees_with_r_on_a_reversed_clock(r):
    data = ls.datasets.load("transfusion")
    curve = ls.reverse_time_kaplan_meier("Surv(incubation, right_truncation=8 - infected)", data)
    frame = curve.at([6, 4, 2, 1])
    assert list(1 - frame["estimate"]) == approx(r["backward"]["estimate"])
    assert list(frame["se"]) == approx(r["backward"]["se"])
    assert "among those who have the event by then" in curve.explain()


def test_right_truncation_by_hand():
    curve = ls.reverse_time_kaplan_meier(ls.Surv([1, 1, 2, 3], right_truncation=[1, 3, 2, 4]))
    assert list(curve.table["at_risk"]) == [2, 2, 2]
    assert list(curve.table["estimate"]) == approx([3 / 4, 1 / 2, 0])


def test_left_censoring_by_hand():
    curve = ls.reverse_time_kaplan_meier(ls.Interval([None, 2, None, 4, 5], [1, 2, 3, 4, 5]))
    assert list(curve.table["estimate"]) == approx([7 / 10, 2 / 5, 1 / 5, 0])
    assert curve.table["se"][0] == approx(3 / 10 * (1 / 20 + 1 / 12 + 1 / 2) ** 0.5)
    assert "left censored. The first drop" in curve.explain()


def assert_same_curve(first, second):
    times = second.table["time"]
    np.testing.assert_allclose(first.at(times)[VALUES], second.at(times), rtol=1e-6, atol=1e-9)
    one, other = first.restricted_mean(6), second.restricted_mean(6)
    assert (one.value, one.se) == approx((other.value, other.se), abs=1e-7)


@given(rows=TIMES)
def test_under_right_censoring_turnbull_is_kaplan_meier_with_greenwoods_errors(rows):
    seen = ls.Surv(*np.array([*rows, (3, True)]).T)
    assert_same_curve(ls.turnbull(seen), ls.kaplan_meier(seen))


@given(rows=TIMES)
def test_under_left_censoring_turnbull_is_the_curve_in_reversed_time(rows):
    time, exact = np.array(rows).T
    seen = ls.Interval(time * exact, time)
    assert_same_curve(ls.turnbull(seen), ls.reverse_time_kaplan_meier(seen))


@given(
    rows=st.lists(st.tuples(st.integers(0, 9), st.integers(1, 6), st.integers(1, 3)), min_size=1)
)
def test_turnbulls_masses_meet_the_conditions_for_a_maximum(rows):
    lower, length, weights = np.array(rows, dtype=float).T
    table = ls.turnbull(ls.Interval(lower, lower + length), weights=weights).table

    def covers(times):
        return (lower[:, None] < times) & (times <= (lower + length)[:, None])

    chances = covers(table["time"].to_numpy()) @ table["mass"].to_numpy()
    assert table["mass"].sum() == approx(1)
    assert ((weights / chances) @ covers(np.arange(16))).max() == approx(weights.sum(), rel=1e-7)


def test_turnbull_agrees_with_self_consistency_run_to_the_end(r):
    formula = "Interval(lower, upper)"
    curves = ls.turnbull(f"{formula} ~ treatment", ls.datasets.load("cosmesis"))
    visits = ls.turnbull(formula, pd.DataFrame(r["visits"], dtype=float))
    for name, curve in {**curves, "visits": visits}.items():
        expected, steps = r["turnbull"][name], curve.table.query("estimate > 0")
        for column in ("time", "estimate", "se"):
            assert list(steps[column]) == approx(expected[column])
        assert curve.loglik == approx(expected["loglik"], rel=1e-10)
    assert "proves the maximum" in curves.explain()


def test_turnbull_by_hand():
    # The likelihood is p^2 (1 - p), for the mass p in (1, 2]; the last row covers both intervals.
    curve = ls.turnbull(ls.Interval([0, 1, 3, 1], [2, 2.5, 5, 4]))
    assert curve.table[["after", "time"]].to_numpy().tolist() == [[1, 2], [3, 4]]
    assert list(curve.at(2.5).iloc[0, :2]) == approx([1 / 3, (2 / 27) ** 0.5])
    assert curve.loglik == approx(np.log(4 / 27))
    assert "within (1, 2]" in curve.median.summary()
    assert "would be 1 less" in curve.mean.summary()


def test_inside_an_interval_with_mass_the_curve_is_undetermined():
    frame = ls.turnbull(ls.Interval([1, 2, 3], [6, 7, np.inf])).at([3, 4, 6])
    assert list(frame["undetermined"]) == [False, True, False]
    assert list(frame["estimate"]) == approx([1, np.nan, 0], nan_ok=True)
    assert list(frame.loc[4, ["lower", "upper"]]) == [0, 1]


def test_the_actuarial_estimator_by_hand():
    curve = ls.actuarial_from_counts([0, 1, 3], [9, 8], [20, 62], at_start=100)
    first, second = 9 / (90 * 81), 8 / (40 * 32)
    assert list(curve.table["effective"]) == [90, 40]
    assert list(curve.table["estimate"]) == approx([0.9, 0.72])
    assert list(curve.table["hazard"]) == approx([9 / 85.5, 8 / 72])
    assert list(curve.at([1, 3])["se"]) == approx(
        [0.9 * first**0.5, 0.72 * (first + second) ** 0.5]
    )
    assert list(curve.at(2).iloc[0, :2]) == approx(
        [0.81, (0.81**2 * first + 0.36**2 * second) ** 0.5]
    )
    assert curve.quantile(0.19).value == approx(2)
    assert curve.restricted_mean(2).value == approx(0.95 + 0.855)
    area = curve.restricted_mean(3)
    assert (area.value, area.se**2) == approx((2.57, 2.07**2 * first + 0.72**2 * second))
    assert "9/(100 - 20/2)" in curve.explain()


def test_grouping_individual_times_gives_the_counts():
    curve = ls.actuarial_survival("0.5, 1, 1.5+, 2.5, 7, 9+", breaks=[0, 1, 2, 3])
    counts = ls.actuarial_from_counts([0, 1, 2, 3], [1, 1, 1], [0, 1, 0], at_start=6)
    assert curve.table.equals(counts.table)
    ended = ls.actuarial_survival("1, 1", breaks=[0, 2, 4])
    assert list(ended.at([0, 1, 2, 9])["estimate"]) == [1, 0.5, 0, 0]
    assert (ended.median.value, ended.mean.value) == (1, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ls.reverse_time_kaplan_meier("1, 2+"), "turnbull"),
        (lambda: ls.reverse_time_kaplan_meier(ls.Interval([1], [2])), "turnbull"),
        (lambda: ls.reverse_time_kaplan_meier(ls.Surv([0], [1], [1])), "late entry"),
        (lambda: ls.turnbull(ls.Interval([1], [2], entry=[0.5])), "late entry"),
        (lambda: ls.turnbull(ls.Interval([1], [2], right_truncation=3)), "truncation"),
        (lambda: ls.turnbull(np.arange(5000)), "limit is 3000"),
        (lambda: ls.actuarial_survival("1, 5", breaks=[2, 6]), "before the first break"),
        (lambda: ls.actuarial_survival("1, 5", breaks=[0, 0]), "increasing"),
        (lambda: ls.actuarial_from_counts([0, 1], [1, 2], [0, 0]), "1 interval"),
        (lambda: ls.actuarial_from_counts([0, 1], [5], [1], at_start=4), "add up to 6"),
        (lambda: ls.actuarial_from_counts([0, 1], [0], [0]), "add up to 0"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ls.InputError, match=message):
        call()
