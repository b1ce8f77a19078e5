"""Ridges, limiting ages, far tails, weights and expected information."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, special

import lifestats as ls
from tests.textbook import reaches

LUNG = ls.datasets.load("lung")
SEVEN = "4, 7, 8+, 10, 15+, 20, 22+"
named = ls.Lifetime.named
EXPONENTIAL = named("exponential")


def test_a_maximum_beyond_a_ridge_is_found():
    time, died = LUNG["time"].to_numpy() / 1000, LUNG["died"].to_numpy() == 1

    def score(values):
        a, b, c = values
        growth, total = np.exp(c * time), np.expm1(c * time) / c
        share = died / (a + b * growth)
        by_c = b * (share * time * growth - (time * growth - total) / c)
        return [(share - time).sum(), (share * growth - total).sum(), by_c.sum()]

    model = ls.Lifetime(hazard="A + B*exp(theta*t)", assume={"A": "real", "B": "real"})
    assert model.domains["theta"].describe("theta") == "theta real"
    fit = model.fit("Surv(time, died)", LUNG)
    assert (1000 * fit.params).tolist() == approx(optimize.fsolve(score, [4, -3, -3]))


def test_a_search_that_ends_at_a_hazard_of_zero_says_so():
    with pytest.raises(ls.FitError, match="hazard falls to zero near t = 20"):
        ls.Lifetime(hazard="a + b*t", assume={"b": "real"}).fit("1, 1, 2, 3, 5, 9, 20+")


def test_a_fit_that_holds_only_over_the_data_has_no_median_or_mean_beyond_them():
    fit = ls.Lifetime(hazard="a + b*t", assume={"b": "real"}).fit("1, 1, 2, 3, 19" + ", 20+" * 10)
    assert "stops being valid" in fit.summary()
    with pytest.raises(ls.InputError, match="hazard is negative"):
        _ = fit.mean


def test_a_model_from_its_distribution_function(command):
    model = ls.Lifetime(distribution="1 - exp(-(t/s)^k)")
    assert reaches(model.hazard, "k*t^(k - 1)/s^k")
    assert model.derivation.verify()
    assert model.fix({"s": 2, "k": 1}).mean == 2
    assert ls.Lifetime(distribution="p*(1 - exp(-t))").is_defective
    assert "t_p = 1/(1 - p) - 1" in command("derive", "--distribution", "t/(1 + t)")[1]


@pytest.mark.parametrize(("shape", "start"), [(0.5, math.inf), (1, 0.5), (1.01, 0), (2, 0)])
def test_the_hazard_at_time_zero_is_its_limit(shape, start):
    row = ls.Lifetime(survival="exp(-(t/2)^k)").at(0, {"k": shape}).iloc[0]
    assert (row["hazard"], row["density"]) == (start, start)


def test_the_density_far_out_is_zero():
    assert named("gompertz").at(1e300, {"B": 0.5, "theta": 0.5})["density"].tolist() == [0]


def test_only_a_hazard_that_is_constant_for_ever_has_no_memory():
    ending = ls.Lifetime(hazard="0.1", limiting_age=10)
    assert float(ending.residual(7).curtate_expectation) == approx(math.exp(-0.1) + math.exp(-0.2))
    stepped = ls.Lifetime(hazard="piecewise((0.001, t < 1000), (2, otherwise))")
    assert not stepped.is_memoryless
    assert float(stepped.residual(1000).curtate_expectation) == approx(1 / math.expm1(2))


def test_a_tiny_chance_of_dying_keeps_its_digits():
    row = ls.Lifetime(hazard="1e-15").residual(3).at(2).iloc[0]
    assert (row["q"], row["dies_next_year"]) == approx((2e-15, 1e-15), rel=1e-6, abs=0)


def test_an_interval_or_a_cut_off_may_reach_past_the_limiting_age():
    model = ls.Lifetime(survival="1 - t/omega", limiting_age="omega")
    # The likelihood is (omega - 6)^2/omega^3 in each, which is greatest at 18.
    past = ls.Interval([2, 6, 6, 0], [2, 50, 60, 70])
    cut = ls.Surv([2, 6, 6], [1, 0, 0], right_truncation=40)
    assert [model.fit(each).params["omega"] for each in (past, cut)] == approx([18, 18])


def test_follow_up_ends_at_the_limiting_age():
    information = ls.Lifetime(hazard="a", limiting_age=5).expected_information(9)
    assert reaches(information[0], "(1 - exp(-5*a))/a^2")


def test_the_bootstrap_of_a_weighted_fit_draws_subjects():
    times, counts = np.array([2, 3, 11, 19.0]), np.array([30, 20, 10, 40])
    result = EXPONENTIAL.fit(times, weights=counts).bootstrap("1/lambda", replicates=100, seed=3)
    # The ideal bootstrap error of a mean; 100 replicates give it to about 7%.
    assert result.se == approx(np.repeat(times, counts).std() / 10, rel=0.2)


def test_the_expected_information_under_type_one_censoring():
    fit, closing = EXPONENTIAL.fit("2, 3, 9+, 7+"), np.array([5, 9, 9, 7])
    test = fit.test("lambda = 0.2", information="expected", closing_time=closing)
    information = -np.expm1(-0.2 * closing).sum() / 0.2**2
    assert test.statistic == approx((2 / 0.2 - 21) ** 2 / information)


def test_the_expected_score_tests_of_a_constant_hazard():
    times = np.array([2, 3, 5, 9.0])
    scaled = times / times.mean()
    # Allowing for the rate, a subject's information on the shape is pi^2/6, or that less 1.
    scores = {
        "weibull": (1 + (1 - scaled) * np.log(scaled), math.pi**2 / 6),
        "gamma": (np.log(scaled) - special.digamma(1), math.pi**2 / 6 - 1),
    }
    for family, (score, information) in scores.items():
        test = named(family).fit(times).test("kappa = 1", information="expected")
        assert test.statistic == approx(score.sum() ** 2 / (4 * information))


def test_a_fit_shows_its_closed_form_where_it_has_one():
    assert "2*2/38 = 2/19" in ls.Lifetime(hazard="b*t").fit("2, 3, 5+").explain()
    late = EXPONENTIAL.fit(ls.Surv([0, 1, 2], [4, 7, 9], [1, 0, 1]), weights=[1, 2, 1])
    assert "2/23" in late.explain()
    assert "estimate in closed form" not in named("weibull").fit(SEVEN).explain()


def test_expected_counts_with_entry_and_weights_are_the_rate_times_the_time_at_risk():
    fit = EXPONENTIAL.fit(ls.Surv([-1, 1, 6], [4, 12, 9], [1, 0, 1]), weights=[1, 2, 3])
    expected = ls.goodness_of_fit(fit, [5, 10]).table["expected"]
    assert expected.tolist() == approx(4 / 35 * np.array([4 + 8, 10 + 9, 4]))


@pytest.mark.filterwarnings("ignore::lifestats.DataWarning")
def test_rates_take_data_by_name_and_count_what_they_drop():
    frame = pd.DataFrame({"t": [2, 3, 5, None], "d": 1, "arm": list("aabb")})
    assert ls.rate("Surv(t, d) ~ arm", data=frame).table["estimate"].tolist() == approx([0.4, 0.2])
    whole, ratio = ls.rate("Surv(t, d)", data=frame), ls.rate_ratio("Surv(t, d) ~ arm", data=frame)
    assert (whole.value, whole.dropped, ratio.value, ratio.dropped) == approx((0.3, 1, 0.5, 1))


def test_rates_in_extreme_units():
    assert ls.rate(4, 1e-200).se == approx(2e200)
    # With no events in the first group, the profile falls by 3 log(1 + psi) for equal times.
    assert ls.rate_ratio(0, 1e-299, 3, 1).upper == approx(1e299 * math.expm1(3.8414588 / 6))


def lung(model, response="Surv(time, died)"):
    return named(model).fit(response, LUNG)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: ls.Lifetime(hazard="a", limiting_age=-1), "limiting age is -1"),
        (lambda: ls.Lifetime(hazard="a", name=math.nan), "must be text"),
        (lambda: ls.Lifetime(distribution="t/10"), "above 1"),
        (lambda: ls.Lifetime(hazard="a", limiting_age=9).fit("2, 12"), "row 2, the time 12"),
        (lambda: ls.Lifetime(hazard="1", limiting_age=9).simulate(2, entry=12), "no one"),
        (lambda: ls.Lifetime(hazard="t").residual(1e30), "No one reaches"),
        (lambda: named("piecewise", cuts=range(1, 10_000)), "over 40 parameters"),
        (lambda: EXPONENTIAL.plot([]), "at least one"),
        (lambda: EXPONENTIAL.plot(0.1), "by name"),
        (lambda: EXPONENTIAL.evaluate("log(1 - lambda)", {"lambda": 2}), "no value"),
        (lambda: EXPONENTIAL.fit("2, 3", weights=[1e17, 1]).bootstrap("lambda"), "too many"),
        (lambda: lung("exponential").test("lambda = 1", information="expected"), "closing_time="),
        (
            lambda: lung("exponential").test(
                "lambda = 1", information="expected", closing_time=2e3
            ),
            "but the closing time is 2000",
        ),
        (
            lambda: ls.convert_weibull({"lambda": 1e300, "kappa": 2}, to="proportional-hazards"),
            "too extreme",
        ),
        (lambda: ls.rate(4, 86, data=LUNG), "not with totals"),
        (
            lambda: ls.likelihood_ratio_test(lung("exponential"), lung("weibull", "Surv(time)")),
            "different data",
        ),
        (
            lambda: ls.likelihood_ratio_test(
                lung("exponential", "Surv(time)"), ls.cox("Surv(time) ~ age + sex", LUNG)
            ),
            "partial likelihood",
        ),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(ls.InputError, match=message):
        attempt()


def test_results_work_in_a_new_process():
    typed = ls.Lifetime(hazard="a*t^b")
    fit, likelihood = typed.fit(SEVEN), ls.Likelihood("d*log(mu) - mu*Y", ["mu"])
    results = [
        *(typed, fit, fit.test("b = 0", "score"), typed.residual("x")),
        *(likelihood.fit(d=3, Y=9), ls.rate(3, 9)),
    ]
    program = (
        "import pickle, sys; results = pickle.load(sys.stdin.buffer); "
        "found = [str(each.explain()) for each in results], results[1].test('b = 1').statistic; "
        "pickle.dump(found, sys.stdout.buffer)"
    )
    run = subprocess.run(
        [sys.executable, "-c", program],
        input=pickle.dumps(results),
        capture_output=True,
        check=True,
    )
    solutions, statistic = pickle.loads(run.stdout)
    assert solutions == [str(each.explain()) for each in results]
    assert statistic == approx(fit.test("b = 1").statistic)


def test_a_maximum_is_found_where_the_closed_form_is_not_real():
    times = np.array([1, 3, 5, 6, 7, 7.5, 8, 8.2, 8.5, 9, 9.1])

    def loglik(a, k, b):
        areas = times ** (k + 1) / (k + 1) * special.hyp1f1(k + 1, k + 2, -b * times)
        return (np.log(a) + k * np.log(times) - b * times - a * areas).sum()

    tight = {"xatol": 1e-10, "fatol": 1e-13, "maxfev": 5000}
    best = optimize.minimize(
        lambda x: -loglik(*x), [0.01, -0.5, -0.7], method="Nelder-Mead", options=tight
    )
    fit = ls.Lifetime(hazard="a*t^k*exp(-b*t)").fit(ls.Surv(times))
    assert fit.params.to_numpy() == approx(best.x, rel=1e-6) and fit.params["b"] < 0


@pytest.mark.parametrize("hazard", ["a*t^k*exp(-b*t)", "a*exp(-b*t^2)"])
def test_a_stated_sign_brings_back_the_closed_form(hazard):
    assert "Integral" in str(ls.Lifetime(hazard=hazard).cumulative_hazard)
    signed = ls.Lifetime(hazard=hazard, assume={"b": "positive"})
    assert "Integral" not in str(signed.cumulative_hazard)


def test_the_gamma_hazard_is_never_infinite_in_the_tail():
    gamma, values = named("gamma"), {"lambda": 0.3, "kappa": 7}
    assert gamma.at(1e30, values)["hazard"].item() == approx(0.3)
    with pytest.raises(ls.InputError, match="less extreme time"):
        gamma.at(1e300, values)


def test_a_scale_under_a_known_shape_has_a_closed_form():
    text = str(ls.Lifetime(hazard="2*t/b^2").fit("2, 3+, 5, 7, 11+").explain())
    assert "sqrt(208)/sqrt(3)" in text  # The squares add up to 208, and there are 3 events.


def test_a_far_limiting_age_is_not_taken_for_a_polynomials_degree():
    # So far out the model is Rayleigh's, whose variance is 4 - pi.
    model = ls.Lifetime(hazard="t/2", limiting_age=10_000)
    assert float(model.variance) == pytest.approx(4 - np.pi)
    with pytest.raises(ls.InputError, match="too large"):
        ls.Lifetime(hazard="t/2", limiting_age=1e300)
