import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import lifestats as ls
from tests.textbook import reaches

BINOMIAL = ls.Likelihood("d*log(p) + (n - d)*log(1 - p)", parameters=["p"])
NORMAL = ls.Likelihood("-log(sigma) - (x - mu)^2/(2*sigma^2)", parameters=["mu", "sigma"])
TWO_RATES = ls.Likelihood(
    "a*log(psi*mu) - psi*mu*Y + b*log(mu) - mu*Z", ["psi", "mu"], assume={"Z": "positive"}
)


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("wald-interval", "theta + z*se"),
        ("log-interval", "theta*exp(z*se/theta)"),
        ("log-log-interval", "S^exp(z*se/(S*log(S)))"),
        ("delta-method", "g'(mu)^2*V"),
        ("delta-method-ratio", "(a/b)^2*(V_a/a^2 + V_b/b^2 - 2*C/(a*b))"),
        ("score-mean-zero", "0"),
        ("wald-statistic", "I*(theta_hat - theta_0)^2"),
        ("score-statistic", "U^2/I"),
        ("chi-square-limit", "Z^2"),
        ("newton-step", "theta_0 + U/I"),
        ("aic", "-2*l + 2*k"),
        ("bic", "-2*l + k*log(n)"),
    ],
)
def test_the_textbook_form_is_reached(name, printed):
    assert reaches(ls.formulas[name].result, printed)


def test_the_binomial_in_symbols():
    assert reaches(BINOMIAL.score[0], "d/p - (n - d)/(1 - p)")
    assert reaches(BINOMIAL.information[0], "d/p^2 + (n - d)/(1 - p)^2")
    assert reaches(BINOMIAL.expected_information({"d": "n*p"})[0], "n/(p*(1 - p))")
    assert BINOMIAL.expected_score({"d": "n*p"})[0] == 0
    maximum = BINOMIAL.maximise()
    assert reaches(maximum.estimators["p"], "d/n")
    assert reaches(maximum.covariance[0], "d*(n - d)/n^3")
    log_odds = maximum.delta_method("log(p/(1 - p))")
    assert reaches(log_odds.result, "1/d + 1/(n - d)")
    assert log_odds.verify()


def test_an_expectation_that_needs_more_than_the_mean_is_refused():
    with pytest.raises(ls.InputError, match="linearly"):
        NORMAL.expected_information({"x": "mu"})


def test_a_sum_over_subjects():
    likelihood = ls.Likelihood(r"\sum_{i=1}^n (\log\lambda - \lambda t_i)", ["lambda"])
    assert str(likelihood.maximise().result) == "n/Sum(t[i], (i, 1, n))"


def test_reparametrising_moves_the_estimate_and_keeps_the_maximum():
    logit = BINOMIAL.reparametrise({"p": "1/(1 + exp(-b))"}, ["b"]).fit(d=3, n=10)
    assert (logit.params["b"], logit.se["b"]) == approx((math.log(3 / 7), math.sqrt(1 / 3 + 1 / 7)))
    assert logit.loglik == approx(3 * math.log(0.3) + 7 * math.log(0.7))


def test_a_nuisance_parameter_is_profiled_out_or_conditioned_away():
    marginal = "(a + b)*log(mu*(psi*Y + Z)) - mu*(psi*Y + Z)"
    for reduced in (TWO_RATES.profile("mu"), TWO_RATES.conditional(marginal)):
        assert [each.name for each in reduced.parameters] == ["psi"]
        assert not any(each.name == "mu" for each in reduced.expression.free_symbols)
        assert reaches(reduced.score[0], "a/psi - (a + b)*Y/(psi*Y + Z)")


def test_no_closed_form_is_said_and_newton_takes_over():
    likelihood = ls.Likelihood("x*log(mu) - log(exp(mu) - 1)", ["mu"])
    with pytest.raises(ls.InputError, match="fit"):
        likelihood.maximise()
    mu = likelihood.fit(x=[1, 1, 2, 4]).params["mu"]
    assert mu / -math.expm1(-mu) == approx(2)


def test_domains_are_inferred():
    assert BINOMIAL.domains["p"].describe("p") == "0 < p < 1"
    assert [d.describe(n) for n, d in NORMAL.domains.items()] == ["mu real", "sigma > 0"]


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_rows_are_summed(unit):
    x = np.array([-3.0, -1, -4, -1, -5, 9]) * unit
    fit = NORMAL.fit({"x": x})
    assert (fit.params / unit).tolist() == approx([x.mean() / unit, x.std() / unit])
    assert (fit.se / x.std()).tolist() == approx([6**-0.5, 12**-0.5])


def test_the_three_tests_by_hand():
    fit = BINOMIAL.fit(d=3, n=10)
    expected = {
        "wald": 0.2**2 / 0.021,
        "score": 8**2 / 40,
        "likelihood-ratio": 2 * (3 * math.log(0.6) + 7 * math.log(1.4)),
    }
    for method, statistic in expected.items():
        test = fit.test({"p": 0.5}, method=method)
        assert (test.statistic, test.p_value) == approx((statistic, stats.chi2.sf(statistic, 1)))
        assert "p = 0.5" in test.explain()


def test_tests_and_intervals_with_a_nuisance_parameter():
    x = np.array([1.0, 2, 4, 5, 8])
    fit, cutoff = NORMAL.fit(x=x), stats.chi2.ppf(0.95, 1)
    assert fit.test("mu = 3").statistic == approx(5 * math.log(1 + 1 / x.var()))
    reach = x.std() * math.sqrt(math.expm1(cutoff / 5))
    assert fit.conf_int("profile").loc["mu"].tolist() == approx([4 - reach, 4 + reach])
    half = math.sqrt(cutoff * x.var() / 5)
    assert fit.conf_int().loc["mu"].tolist() == approx([4 - half, 4 + half])
    # At mu = 3 the variance is 7: U = 5/7, and I = 5/7 - (10/7^1.5)^2/(10/7).
    assert fit.test("mu = 3", method="score").statistic == approx((5 / 7) ** 2 / (5 / 7 - 10 / 49))
    assert fit.test({"mu": 3, "sigma": 2}).df == 2


def test_the_delta_method_in_two_variables():
    fit = TWO_RATES.fit(a=8, b=5, Y=20, Z=50)
    rate = fit.delta("psi*mu")
    assert (rate.value, rate.se) == approx((0.4, math.sqrt(8) / 20))
    assert fit.delta("log(psi)").se == approx(math.sqrt(1 / 8 + 1 / 5))


def test_a_maximum_on_the_edge_is_an_error():
    with pytest.raises(ls.FitError, match="p runs to 0"):
        BINOMIAL.fit(d=0, n=12)


def test_the_profile_plot():
    ax = BINOMIAL.fit(d=3, n=10).plot()
    p, height = ax.lines[0].get_data()
    assert height == approx(3 * np.log(p / 0.3) + 7 * np.log((1 - p) / 0.7))
    assert ax.lines[1].get_ydata() == approx(-((p - 0.3) ** 2) / 0.042)
    assert ax.get_xlabel() == "p"


def test_the_score_test_with_the_expected_information():
    options = {"information": "expected", "means": {"d": "n*p"}}
    test = BINOMIAL.fit(d=8, n=21).test({"p": 0.6}, **options)
    assert test.statistic == approx((8 - 12.6) ** 2 / (21 * 0.6 * 0.4))
    assert "expected information" in test.explain()
    rows = BINOMIAL.fit({"d": [2, 4, 99], "n": [6, 9, 1], "w": [2, 1, 0]}, weights="w")
    assert rows.test({"p": 0.6}, "score", **options).statistic == approx(test.statistic)


def test_the_expected_score_test_of_two_rates_is_pearsons():
    means = {"a": "psi*mu*Y", "b": "mu*Z"}
    test = TWO_RATES.fit(a=8, b=5, Y=20, Z=50).test("psi = 1", information="expected", means=means)
    assert test.statistic == approx(stats.chisquare([8, 5], [13 * 2 / 7, 13 * 5 / 7]).statistic)


def test_a_fit_shows_its_closed_form():
    solution = BINOMIAL.fit(d=[8, 2], n=[21, 9], weights=[1, 2]).explain()
    assert "closed form" in solution
    assert "4/13" in solution


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: ls.Likelihood("m^2 - m*Y", ["m"]).maximise(), "zero at a minimum"),
        (lambda: ls.Likelihood("log(m) - m", ["m"], reason=math.nan), "must be text"),
        (lambda: BINOMIAL.profile([]), "leave at least one"),
        (lambda: BINOMIAL.profile(3), "must be a list"),
        (lambda: BINOMIAL.expected_information("n*p"), "must be a dictionary"),
        (lambda: BINOMIAL.reparametrise(None, ["b"]), "must be a dictionary"),
        (lambda: BINOMIAL.fit(d=[1, 2], n=5, weights=[0, 0]), "largest weight is 0"),
        (lambda: BINOMIAL.fit(d=1, n=5).test("p = 0.5", information="expected"), "Give the means"),
        (lambda: BINOMIAL.fit(d=1, n=5).test("p = 0.5", means={"d": "n*p"}), "serves only"),
        (lambda: BINOMIAL.fit(d=1, n=5).test("p = 0.5", "wald", information="expected"), "Only"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(ls.InputError, match=message):
        attempt()
