"""Unusual input that a release answered rightly, and that no later limit may refuse."""

import math
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import lifestats as ls

TIMES = "Surv(time, died)"


def cohort(rows):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(rows, 3)), columns=["a", "b", "c"])
    return data.assign(time=np.arange(rows) + 1, died=1, cause=np.arange(rows) % 3)


def test_a_deeply_nested_likelihood():
    limit, exposure = sys.getrecursionlimit(), 0.5
    for _ in range(34):
        exposure = math.log1p(exposure)
    try:
        likelihood = ls.Likelihood("d*log(mu) - mu*" + "log(1 + " * 34 + "y" + ")" * 34, ["mu"])
        assert likelihood.fit(d=3, y=0.5).params["mu"] == approx(3 / exposure)
    finally:
        sys.setrecursionlimit(limit)


def test_a_likelihood_may_have_more_parameters_than_a_model():
    names = [f"m_{each}" for each in range(201)]
    terms = [f"log({name}) - {name}" for name in names]
    assert len(ls.Likelihood(" + ".join(terms[:45]), names[:45]).parameters) == 45
    with pytest.raises(ls.InputError, match="over 200 parameters"):
        ls.Likelihood("m_0", names)


def test_a_rate_for_each_of_very_many_groups():
    rates = ls.rate(f"{TIMES} ~ id", cohort(1001).assign(id=range(1001)))
    assert rates[1000].value == approx(1 / 1001)


def test_thirty_rows_of_three_covariates_are_written_out():
    fit = ls.cox(f"{TIMES} ~ a + b + c", cohort(30))
    written = fit.written_out()
    at_zero = written.expression.xreplace(dict.fromkeys(written.parameters, 0))
    assert float(at_zero) == approx(-math.lgamma(31))


def test_first_events_from_a_row_and_a_stratum_for_each_event():
    first = cohort(12).assign(id=range(12), number=1, died=np.arange(12) % 3 > 0)
    second = first.assign(number=2, time=first["time"] + first["died"])
    formula = f"{TIMES} ~ a + strata(number) + cluster(id)"
    found = ls.cox(formula, pd.concat([first, second]), first_event=True)
    expected = ls.cox(formula, first)
    assert (found.params["a"], found.se["a"]) == approx((expected.params["a"], expected.se["a"]))


@pytest.mark.parametrize("rate", [1e-300, 1e300])
def test_markov_rates_in_any_units(rate):
    chances = ls.MarkovModel({"a -> b": rate}).probabilities(1 / rate)
    assert chances.loc["a", "a"] == approx(math.exp(-1))


def test_fractional_weights_stay_with_their_rows_in_a_bootstrap():
    plain, halved = (
        ls.Lifetime.named("exponential")
        .fit(TIMES, cohort(20), weights=weights)
        .bootstrap("lambda", replicates=20, seed=1)
        for weights in (None, np.full(20, 0.5))
    )
    assert halved.se == approx(plain.se)


def test_a_prediction_is_picked_by_any_whole_number():
    predicted = ls.fine_gray("Competing(time, cause) ~ a", cohort(20)).predict(cohort(3))
    assert predicted[np.array(1)].at(9).equals(predicted[1].at(9))


def test_options_with_nothing_to_act_on_are_announced(command):
    with pytest.warns(ls.DataWarning, match="weights= was ignored"):
        assert ls.rate(4, 86, weights=[1, 2]).value == approx(4 / 86)
    danes = ("graduate", "denmark", "--where", "sex=male", "--where", "year=2012")
    for arguments, option in [
        (danes, ("--standard-where", "sex=male")),
        (("km", "4, 7, 8+"), ("--missing", "99")),
    ]:
        status, output, errors = command(*arguments, *option)
        assert (status, output) == (0, command(*arguments)[1])
        assert f"{option[0]} was ignored" in errors


def test_none_leaves_a_switch_off():
    found = ls.cox(f"{TIMES} ~ a", cohort(9), firth=None, first_event=None)
    assert found.loglik == ls.cox(f"{TIMES} ~ a", cohort(9)).loglik


def test_a_model_may_be_numbered():
    assert ls.Lifetime(hazard="a", name=1).name == "1"
