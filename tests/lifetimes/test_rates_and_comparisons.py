import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import lifestats as ls

LEUKAEMIA = ls.datasets.load("leukaemia")
RELAPSE = "Surv(time, relapse)"
Z = stats.norm.ppf(0.975)
named = ls.Lifetime.named


def limits(estimate):
    return estimate.lower, estimate.upper


def test_a_rate_and_its_intervals(reference):
    rate = ls.rate(RELAPSE + " ~ arm", LEUKAEMIA)["6-MP"]
    assert (rate.value, rate.se) == approx((9 / 359, 3 / 359))
    assert limits(rate) == approx(9 / 359 * np.exp([-Z / 3, Z / 3]))
    assert limits(ls.rate(9, 359, interval="plain")) == approx(
        ((9 - 3 * Z) / 359, (9 + 3 * Z) / 359)
    )
    assert limits(ls.rate(9, 359, interval="exact")) == approx(reference("lifetimes")["exact_rate"])
    # Tabulated points of chi-square on 10 degrees of freedom.
    assert limits(ls.rate(5, 50, interval="chi-square")) == approx((0.03247, 0.20483), abs=5e-6)
    assert "2/43" in ls.rate("4, 7, 8+, 10, 15+, 20, 22+").explain()


def test_late_entry_counts_only_time_at_risk():
    assert ls.rate(ls.Surv([2, 5], [4, 11], [1, 0])).value == approx(1 / 8)


def test_no_events_has_the_exact_limit():
    rate = ls.rate(0, 10)
    assert limits(rate) == approx((0, -math.log(0.025) / 10))
    assert "exact interval" in rate.explain()


def test_the_chi_square_interval_covers_under_type_two_censoring():
    stream = np.random.default_rng(4)
    lives = np.sort(stream.exponential(2, (4000, 10)))
    totals = np.minimum(lives, lives[:, [3]]).sum(axis=1)
    lower, upper = limits(ls.rate(4, 1, interval="chi-square"))
    assert np.mean((lower / totals < 0.5) & (upper / totals > 0.5)) == approx(0.95, abs=0.01)


def test_rate_ratio_agrees_with_poisson_regression(reference):
    expected = reference("lifetimes")["rate_ratio"]
    ratio = ls.rate_ratio(RELAPSE + " ~ arm", LEUKAEMIA)
    assert (math.log(ratio.value), ratio.se) == approx((expected["log"], expected["se"]))
    assert ratio.se_scale == "log"
    assert ratio.test.statistic == approx(expected["test"])
    assert "placebo over 6-MP" in ratio.explain()


def test_rate_ratio_with_an_empty_group():
    ratio = ls.rate_ratio(0, 100, 5, 100)
    # The profile is -5 log(1 + psi).
    assert (ratio.value, *limits(ratio)) == approx((0, 0, math.expm1(Z**2 / 10)))
    assert ratio.test.statistic == approx(10 * math.log(2))
    assert ls.rate_ratio(5, 100, 0, 100).value == math.inf


def test_average_rate():
    result = ls.average_rate(1000, 100, 5)
    assert (result.time_of_survivors, result.time_of_deaths) == (4500, 250)
    assert (result.rate, result.q) == approx((100 / 4750, 0.1))
    assert "2/95" in result.explain()
    assert "= 1/10 =" in result.explain()


@pytest.mark.parametrize("arguments", [(-1, 5), (3, 0), (3, None), (math.nan, 2)])
def test_bad_rates_are_refused(arguments):
    with pytest.raises(ls.InputError, match="must be"):
        ls.rate(*arguments)


def test_weibull_against_exponential(reference):
    values = reference("lifetimes")["leukaemia"]
    expected = 2 * (values["weibull"]["loglik"] - values["exponential"]["loglik"])
    small, large = (named(each).fit(RELAPSE, LEUKAEMIA) for each in ("exponential", "weibull"))
    for test in (ls.likelihood_ratio_test(small, large), large.test("kappa = 1")):
        assert (test.statistic, test.df) == approx((expected, 1))
        assert test.p_value == approx(stats.chi2.sf(expected, 1))
    assert large.conf_int("profile").loc["kappa"].tolist() == approx(
        reference("lifetimes")["kappa_profile"]
    )
    with pytest.raises(ls.InputError, match="different data"):
        ls.likelihood_ratio_test(named("exponential").fit("1, 2"), large)
    with pytest.raises(ls.InputError, match="AIC"):
        ls.likelihood_ratio_test(named("gompertz").fit(RELAPSE, LEUKAEMIA), large)


def test_one_parameter_set_against_two(reference):
    values = reference("lifetimes")
    test = ls.compare_samples(RELAPSE + " ~ arm", LEUKAEMIA, "weibull")
    expected = 2 * (values["arms_apart"] - values["leukaemia"]["weibull"]["loglik"])
    assert (test.statistic, test.df) == approx((expected, 2))


def test_pearson_with_complete_data():
    placebo = LEUKAEMIA[LEUKAEMIA["arm"] == "placebo"]
    test = ls.goodness_of_fit(named("exponential").fit(RELAPSE, placebo), [3, 7, 12])
    expected = -21 * np.diff(np.exp(-21 / 182 * np.array([0, 3, 7, 12, np.inf])))
    theirs = stats.chisquare([5, 4, 8, 4], expected, ddof=1)
    assert (test.statistic, test.df, test.p_value) == approx((theirs.statistic, 2, theirs.pvalue))
    assert ls.pearson_test([5, 4, 8, 4], expected, estimated=1).p_value == approx(theirs.pvalue)


def test_pearson_under_censoring_uses_time_at_risk():
    test = ls.goodness_of_fit(named("exponential").fit("4, 7, 8+, 10, 15+, 20, 22+"), [10])
    assert test.table["observed"].tolist() == [3, 1]
    assert test.table["expected"].tolist() == approx([4 * 59 / 86, 4 * 27 / 86])
    assert test.df == 1


def test_an_average_rate_has_a_table():
    found = ls.average_rate(100, 10, 5)
    expected = {"rate": 10 / 475, "q": 0.1, "time_of_survivors": 450, "time_of_deaths": 25}
    assert found.table.iloc[0].to_dict() == pytest.approx(expected) and found.notes == ()
