import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx

import lifestats as ls
from lifestats.nonparametric.survival_curve import SurvivalCurve

SEVEN = "4, 7, 8+, 10, 15+, 20, 22+"


def test_nelson_aalen_agrees_with_r(r, made, agree):
    curve = ls.nelson_aalen("Surv(entry, time, died)", made, weights="share")
    assert list(curve.at(r["times"])["estimate"]) == approx(r["aalen"]["hazard"])
    assert list(curve.at(r["times"])["se"]) == approx(r["aalen"]["hazard_se"])
    agree(curve.survival.at(r["times"]), r["aalen"])


@pytest.mark.parametrize(("variance", "expected"), [("poisson", 0.03), ("binomial", 0.021)])
def test_three_deaths_at_once_among_ten(variance, expected):
    curve = ls.nelson_aalen("1, 1, 1" + ", 2+" * 7, variance=variance, interval="plain")
    row = curve.table.iloc[0]
    assert (row["estimate"], row["se"] ** 2) == approx((0.3, expected))
    assert row["upper"] == approx(0.3 + 1.959964 * expected**0.5)
    assert "3/10" in curve.explain()


def test_minus_log_kaplan_meier_has_greenwoods_sum_for_its_variance():
    row = ls.kaplan_meier(SEVEN, interval="log").cumulative_hazard.at(10).iloc[0]
    assert (row["estimate"], row["se"] ** 2) == approx((math.log(28 / 15), 59 / 420))
    assert row["upper"] == approx(math.log(28 / 15) + 1.959964 * (59 / 420) ** 0.5)
    ended = ls.kaplan_meier("1, 2").cumulative_hazard
    assert list(ended.table["estimate"]) == approx([math.log(2), math.inf])
    assert "infinite" in ended.explain()


def test_quantiles_and_their_limits_agree_with_r(r, lung, made):
    curves = {
        "lung_quartiles": ls.kaplan_meier("Surv(time, died)", lung),
        "late_quartiles": ls.kaplan_meier("Surv(entry, time, died)", made),
    }
    for case, curve in curves.items():
        found = [curve.quantile(p, rule="midpoint") for p in (0.25, 0.5, 0.75)]
        for ours, theirs in (("value", "quantile"), ("lower", "lower"), ("upper", "upper")):
            assert [getattr(each, ours) for each in found] == [
                x or math.inf for x in r[case][theirs]
            ]


def test_a_curve_that_is_flat_at_one_half():
    curve = ls.kaplan_meier("1, 2, 3, 4, 5, 6")
    assert (curve.median.value, curve.quantile(0.5, rule="midpoint").value) == (3, 3.5)


def test_a_median_that_is_not_reached():
    median = ls.kaplan_meier("4, 7+, 9+, 12+, 15+").median
    assert median.value == math.inf
    assert "not reached" in median.summary()


def test_the_slope_based_error_by_hand():
    curve = ls.kaplan_meier("2, 72, 51+, 60, 33+, 27, 14, 24, 4, 21+")
    error = 7 / 15 * math.sqrt(1 / 90 + 1 / 72 + 1 / 56 + 1 / 30 + 1 / 20)
    median = curve.quantile(0.5, method="slope")
    assert median.se == approx(error * (60 - 24) / (7 / 12 - 7 / 30))
    assert (median.lower, median.upper) == approx((0, 27 + 1.959964 * median.se))
    assert curve.median.se == median.se
    assert "misses too often" in median.summary()
    assert curve.quantile(0.5, window=0.2).se == approx(error * (60 - 14) / (0.7 - 7 / 30))


def test_restricted_means_agree_with_r(r, lung, made, leukaemia):
    curve = ls.kaplan_meier("Surv(time, died)", lung)
    for horizon, expected in zip((100, 365, 1022, 1500), r["lung_area"], strict=True):
        area = curve.restricted_mean(horizon)
        assert [area.value, area.se] == approx(expected)
        assert ("Follow-up ends" in area.summary()) == (horizon > 1022)
    area = ls.kaplan_meier("Surv(entry, time, died)", made).restricted_mean(15)
    assert [area.value, area.se] == approx(r["late_area"])
    (treated, first), (placebo, second) = r["arm_areas"]
    curves = ls.kaplan_meier("Surv(time, relapse) ~ arm", leukaemia)
    gain = pickle.loads(pickle.dumps(curves.restricted_mean_difference(23)))
    assert (gain.value, gain.se) == approx((treated - placebo, math.hypot(first, second)))
    assert curves.restricted_mean_difference(23, groups=("placebo", "6-MP")).value == -gain.value
    assert "V_a + V_b" in gain.explain()


def test_the_mean_by_hand():
    for curve in (ls.kaplan_meier("1, 2, 3, 4"), ls.empirical_survival("1, 2, 3, 4")):
        for area in (curve.restricted_mean(4), curve.restricted_mean(9), curve.mean):
            assert (area.value, area.se**2) == approx((2.5, 0.3125))
    assert "out of reach" in ls.kaplan_meier(SEVEN).mean.summary()


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_standard_errors_follow_the_unit_of_time(unit):
    def errors(curve):
        return [curve.mean.se, curve.median.se, curve.bootstrap_quantile(replicates=9, seed=1).se]

    times = np.arange(1.0, 6)
    scaled = np.array(errors(ls.kaplan_meier(times * unit))) / unit
    assert list(scaled) == approx(errors(ls.kaplan_meier(times)))


def test_the_mean_of_times_that_may_be_negative():
    assert ls.kaplan_meier(ls.Surv([-5, -5], [-3, 1], [1, 1])).mean.value == approx(-1)


def test_a_curve_without_covariances_says_that_its_area_has_no_error():
    area = SurvivalCurve(table=ls.kaplan_meier(SEVEN).table, name="", end=22).restricted_mean(7)
    assert area.value == approx(4 + 3 * 6 / 7)
    assert "no standard error" in area.explain()


def test_the_bootstrap_median_has_the_exact_distribution_of_three_values():
    found = ls.kaplan_meier("1, 2, 4").bootstrap_quantile(replicates=1000, seed=1)
    shares = [np.mean(found.replicates == each) for each in (1, 2, 4)]
    assert shares == approx([7 / 27, 13 / 27, 7 / 27], abs=0.045)  # Three standard errors.


def test_the_bootstrap_resamples_subjects_however_they_are_written(made):
    weighted = ls.kaplan_meier("Surv(entry, time, died)", made, weights="count")
    repeated = ls.kaplan_meier(
        "Surv(entry, time, died)", made.loc[made.index.repeat(made["count"])][::-1]
    )
    first, second = (
        each.bootstrap_quantile(replicates=200, seed=2) for each in (weighted, repeated)
    )
    assert list(first.replicates) == list(second.replicates)
    assert np.median(first.replicates) == weighted.median.value


def test_the_difference_of_medians(leukaemia):
    curves = ls.kaplan_meier("Surv(time, relapse) ~ arm", leukaemia)
    alone = curves.median_difference(replicates=100, seed=3)
    with ThreadPoolExecutor(2) as pool:
        pooled = curves.median_difference(replicates=100, seed=3, executor=pool)
    assert alone.value == 23 - 8
    assert list(alone.replicates) == list(pooled.replicates)


def test_survival_given_the_event_by_hand():
    curve = ls.kaplan_meier(SEVEN)
    now, last, sum_now, sum_last = 5 / 7, 15 / 56, 2 / 35, 269 / 420
    a, b = 1 / (1 - last), (now - 1) / (1 - last) ** 2
    variance = (
        (a * now) ** 2 * sum_now + (b * last) ** 2 * sum_last + 2 * a * b * now * last * sum_now
    )
    given = curve.given_event()
    assert list(given.at(7).iloc[0, :2]) == approx([25 / 41, variance**0.5])
    assert (given.by, given.at(20)["estimate"].item()) == (20, 0)
    assert curve.given_event(horizon=12).at(7)["estimate"].item() == approx(5 / 13)
    assert "t* = 20" in given.explain()


def test_without_censoring_conditioning_is_keeping_those_with_the_event():
    given, kept = ls.kaplan_meier("1, 2, 2, 5, 8, 9").given_event(6), ls.kaplan_meier("1, 2, 2, 5")
    np.testing.assert_allclose(given.at([1, 2, 5]), kept.at([1, 2, 5]))
    assert (given.mean.value, given.mean.se) == approx((kept.mean.value, kept.mean.se))
    np.testing.assert_allclose(kept.given_event().at([1, 2, 5]), kept.at([1, 2, 5]))
    assert "Median: 5" in ls.kaplan_meier("5, 6+").given_event().explain()


def arms(*labels):
    return ls.kaplan_meier("Surv(t) ~ arm", {"t": ["1", "2+", "3+"], "arm": list(labels)})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ls.kaplan_meier(SEVEN).quantile(50), "probability"),
        (lambda: ls.kaplan_meier(SEVEN).quantile(0.9, method="slope"), "no slope"),
        (lambda: ls.kaplan_meier(SEVEN).restricted_mean(-1), "horizon"),
        (lambda: ls.kaplan_meier(SEVEN).restricted_mean(math.inf), "horizon"),
        (lambda: ls.kaplan_meier(SEVEN).given_event(1), "No event happens"),
        (lambda: ls.kaplan_meier("1+").given_event(), "no events"),
        (lambda: ls.kaplan_meier("1, 2", weights=[1.5, 2]).bootstrap_quantile(), "whole"),
        (lambda: arms("a", "b", "c").restricted_mean_difference(1), "groups="),
        (lambda: arms("a", "b", "c").restricted_mean_difference(1, groups=("a", "z")), "'z'"),
        (lambda: arms("a", "b", "b").median_difference(), "not reached"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ls.InputError, match=message):
        call()
