import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import lifestats as ls

SEVEN = "4, 7, 8+, 10, 15+, 20, 22+"
LATE = ls.Surv([-2, 3, 1, 6, 0, 0, 6, -5, 1], [2, 5, 7, 12, 8, 7, 14, 14, 14], [1] * 4 + [0] * 5)

# Entry, time at risk, event and weight.
ROW = st.tuples(st.integers(0, 3), st.integers(1, 8), st.booleans(), st.integers(1, 3))
ROWS = st.lists(ROW, min_size=1, max_size=15)


def response(rows, unit=1.0):
    entry, length, event, _ = np.array(rows).T
    return ls.Surv(entry * unit, entry * unit + length * unit, event)


def test_lung_agrees_with_r(r, lung, agree):
    agree(ls.kaplan_meier("Surv(time, died)", lung).at(r["days"]), r["lung"])
    agree(ls.kaplan_meier("Surv(time, died)", lung, level=0.9).at(r["days"]), r["lung_90"])


@pytest.mark.parametrize("interval", ["log-log", "log", "plain"])
@pytest.mark.parametrize(("case", "weights"), [("late", None), ("weighted", "share")])
def test_late_entry_and_weights_agree_with_r(r, made, agree, interval, case, weights):
    curve = ls.kaplan_meier("Surv(entry, time, died)", made, interval=interval, weights=weights)
    agree(curve.at(r["times"]), r[case][interval])


def test_the_course_examples():
    table = ls.kaplan_meier(SEVEN).table
    assert list(table["estimate"]) == approx([6 / 7, 5 / 7, 15 / 28, 15 / 56])
    assert list(table["se"]) == approx([0.132260, 0.170747, 0.200787, 0.214365], abs=5e-7)
    curve = ls.kaplan_meier("2, 72, 51+, 60, 33+, 27, 14, 24, 4, 21+")
    assert list(curve.table["estimate"]) == approx([0.9, 0.8, 0.7, 7 / 12, 7 / 15, 7 / 30, 0])
    assert list(curve.at(27).iloc[0]) == approx([7 / 15, 0.165775, 0.149552, 0.736610], abs=5e-7)
    assert curve.median.value == 27


def test_late_entry_by_hand():
    table = ls.kaplan_meier(LATE).table
    assert list(table["at_risk"]) == [6, 6, 7, 4]
    assert list(table["estimate"]) == approx([0.833333, 0.694444, 0.595238, 0.446429], abs=5e-7)
    survival = ls.nelson_aalen(LATE).survival.table["estimate"]
    assert list(survival) == approx([0.846482, 0.716531, 0.621145, 0.483748], abs=5e-7)


def test_one_who_enters_at_a_time_is_not_at_risk_then():
    curve = ls.kaplan_meier(ls.Surv([0, 0, 3, 3], [3, 5, 7, 6], [1, 1, 1, 0]))
    assert curve.table["at_risk"][0] == 2


def test_times_that_differ_by_rounding_are_tied():
    curve = ls.kaplan_meier(ls.Surv([0.1 + 0.2, 0.3, 1], [1, 0, 1]))
    assert list(curve.at([0.29, 0.3, 0.1 + 0.2])["estimate"]) == approx([1, 2 / 3, 2 / 3])


def test_events_at_time_zero():
    assert list(ls.kaplan_meier("0, 0+, 3, 5").at([0, 3])["estimate"]) == approx([3 / 4, 3 / 8])


def test_a_row_with_no_time_at_risk_is_dropped_aloud():
    with pytest.warns(UserWarning, match="row"):
        curve = ls.kaplan_meier(ls.Surv([4, 0], [4, 9], [1, 0]))
    assert (curve.dropped, curve.at(9)["estimate"].item()) == (1, 1)


def test_a_curve_that_dies_before_others_enter_says_so():
    assert (
        "others enter later" in ls.kaplan_meier(ls.Surv([0, 2, 2], [1, 3, 4], [1, 1, 0])).explain()
    )


def test_groups_are_separate_curves_and_dropped_rows_are_counted(lung):
    before = lung.copy()
    curves = ls.kaplan_meier("Surv(time, died) ~ ecog", lung)
    alone = ls.kaplan_meier("Surv(time, died)", lung[lung["ecog"] == 1])
    pd.testing.assert_frame_equal(curves[1].table, alone.table)
    pd.testing.assert_frame_equal(curves.at([100, 200]).loc[1], alone.at([100, 200]))
    pd.testing.assert_frame_equal(lung, before)
    assert "1 row dropped" in curves.summary()
    assert curves.dropped == 1


def test_a_row_of_weight_zero_is_no_one():
    data = {"time": [1, 2, 9, 5], "arm": ["a", "a", "a", "b"], "count": [1, 1, 0, 0]}
    curves = ls.kaplan_meier("Surv(time) ~ arm", data, weights="count")
    assert (list(curves), curves["a"].end) == (["a"], 2)


@pytest.mark.parametrize("estimator", [ls.kaplan_meier, ls.nelson_aalen])
@given(rows=ROWS, unit=st.sampled_from([1e-9, 0.1, 1 / 365.25, 1e12]), order=st.randoms())
def test_row_order_units_and_repeating_rows_change_nothing(estimator, rows, unit, order):
    weighted = estimator(response(rows), weights=[row[3] for row in rows]).table
    repeated = [row for row in rows for _ in range(row[3])]
    order.shuffle(repeated)
    other = estimator(response(repeated, unit)).table
    np.testing.assert_allclose(other.assign(time=other["time"] / unit), weighted, rtol=1e-9)


@given(rows=ROWS)
def test_the_curve_falls_within_its_band_and_stays_under_exp_minus_h(rows):
    table, other = ls.kaplan_meier(response(rows)).table, ls.nelson_aalen(response(rows)).survival
    assert (np.diff(np.r_[1, table["estimate"]]) <= 0).all()
    assert table.eval("0 <= lower <= estimate <= upper <= 1").all()
    assert (other.table["estimate"] > table["estimate"]).all()


@given(times=st.lists(st.integers(0, 9), min_size=1, max_size=20))
def test_without_censoring_it_is_the_binomial_proportion(times):
    share = (np.array(times) > np.arange(10)[:, None]).mean(axis=1)
    for estimator in (ls.kaplan_meier, ls.empirical_survival):
        frame = estimator(times).at(np.arange(10))
        assert list(frame["estimate"]) == approx(list(share))
        assert list(frame["se"] ** 2) == approx(list(share * (1 - share) / len(times)))


def test_the_empirical_curve_takes_groups_and_weights():
    data = {"time": ["1", "2", "3+", "4", "5"], "arm": list("aaabb"), "count": [3, 1, 2, 1, 4]}
    curves = ls.empirical_survival("Surv(time) ~ arm", data, censored="drop", weights="count")
    assert list(curves.table["estimate"]) == pytest.approx([1 / 4, 0, 4 / 5, 0])
    assert curves["a"].table["se"][0] == pytest.approx((3 / 64) ** 0.5)
    assert "With 2 censored times left out" in curves.explain()


def test_the_naive_repairs_by_hand():
    assert ls.empirical_survival(SEVEN, censored="drop").at(10)["estimate"].item() == 1 / 4
    counted = ls.empirical_survival(SEVEN, censored="as-events")
    assert counted.at(10)["estimate"].item() == approx(3 / 7)
    assert "biased" in counted.explain()


def test_the_naive_repairs_have_the_derived_bias():
    lifetime, loss = np.random.default_rng(1).exponential([[1], [2]], (2, 40_000))
    seen = ls.Surv(np.minimum(lifetime, loss), lifetime <= loss)
    for misuse in ("drop", "as-events"):
        found = ls.empirical_survival(seen, censored=misuse).at(1)["estimate"].item()
        assert found == approx(np.exp(-1.5), abs=0.008)  # Three standard errors.
    assert ls.kaplan_meier(seen).at(1)["estimate"].item() == approx(np.exp(-1), abs=0.008)


def test_the_worked_solution_is_in_exact_fractions():
    solution = ls.kaplan_meier(SEVEN).explain()
    assert "S = (6/7) * (5/6) * (3/4) = 15/28" in solution
    assert "G = 1/42 + 1/30 + 1/12 = 59/420" in solution


@pytest.mark.parametrize("times", ["5", "5+", "0", "3, 3, 3", "1+, 2+", "1e-100, 1e100+", SEVEN])
@pytest.mark.parametrize("estimator", [ls.kaplan_meier, ls.nelson_aalen, ls.turnbull])
def test_awkward_samples_print_pickle_and_plot(estimator, times):
    curve = pickle.loads(pickle.dumps(estimator(times)))
    results = [curve, curve.survival] if estimator is ls.nelson_aalen else [curve]
    results += [results[-1].median, results[-1].mean, results[-1].restricted_mean(4)]
    for result in results:
        assert max(map(len, str(result.explain()).splitlines())) <= 80 or "e100" in times
        json.dumps(result.to_dict(), allow_nan=False)
    assert curve.table.notna().all(axis=None)
    assert curve.plot().lines
    with pytest.raises(dataclasses.FrozenInstanceError):
        curve.level = 0.5


def test_with_every_row_censored_the_curves_stay_put():
    assert list(ls.kaplan_meier("1+, 2+").at(2).iloc[0]) == [1, 0, 1, 1]
    assert list(ls.nelson_aalen("1+, 2+").at(2).iloc[0]) == [0, 0, 0, 0]
    assert ls.turnbull("1+, 2+").at(2)["estimate"].item() == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ls.kaplan_meier("-4, 6, 9"), "negative"),
        (lambda: ls.kaplan_meier(ls.Surv([1, 2, 3], [1, 2, 2])), "status == 2"),
        (lambda: ls.kaplan_meier(SEVEN, interval="loglog"), "log-log"),
        (lambda: ls.kaplan_meier(SEVEN, level=95), "confidence level"),
        (lambda: ls.kaplan_meier("1, 2", weights=[1, -1]), "weight"),
        (lambda: ls.kaplan_meier(ls.Interval([1], [2])), "Interval"),
        (lambda: ls.kaplan_meier("Surv(x) ~ x", {"x": np.arange(2000.0)}), "2000 groups"),
        (lambda: ls.empirical_survival(SEVEN), "censored"),
        (lambda: ls.empirical_survival("1+", censored="drop"), "no events"),
        (lambda: ls.nelson_aalen(SEVEN, variance="greenwood"), "poisson"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ls.InputError, match=message):
        call()
