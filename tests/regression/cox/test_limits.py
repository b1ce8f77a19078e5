"""Work that grows faster than the data is refused before it is begun."""

import numpy as np
import pandas as pd
import pytest

import lifestats as ls
from lifestats.regression.cox import discrete, marginal, prediction

ONE, THREE = "Surv(time, died) ~ a", "Surv(time, died) ~ a + b + c"


def cohort(rows, tied=1):
    """Covariates that are all different, with `tied` events at each time."""
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(rows, 3)), columns=["a", "b", "c"])
    return data.assign(time=np.arange(rows) // tied + 1, died=np.arange(rows) < rows - 1)


@pytest.mark.parametrize(
    ("rows", "tied", "options", "message"),
    [
        (1200, 600, {"ties": "discrete"}, "600 events share a time"),
        (150_000, 400, {"ties": "discrete"}, "over 20,000,000 members"),
        (20_000, 400, {"ties": "discrete"}, "over 1,000,000,000 steps"),
        (10_000, 1, {"varying": {"a": "log(t)"}}, "limit is 30,000,000 values"),
        (50_000, 1, {"varying": {"a": range(2, 50_000)}}, "limit is 30,000,000 values"),
    ],
)
def test_fits(rows, tied, options, message):
    with pytest.raises(ls.InputError, match=message):
        ls.cox(THREE, cohort(rows, tied), **options)


def test_third_derivatives_of_the_exact_likelihoods(monkeypatch):
    monkeypatch.setattr(marginal, "MOST_THIRD", 300)
    monkeypatch.setattr(discrete, "_MOST_HELD", 300)
    for ties in ("discrete", "marginal"):
        with pytest.raises(ls.InputError, match="over 300 numbers"):
            ls.cox(THREE, cohort(20, 2), ties=ties, firth=True)


def test_matched_sets_are_refused_in_their_own_terms():
    data = cohort(1200).assign(case=np.arange(1200) % 2, site=1)
    with pytest.raises(ls.InputError, match=r"600 cases share a set.*match more finely"):
        ls.conditional_logistic("case ~ a + strata(site)", data)


@pytest.mark.parametrize(
    ("rows", "tied", "ties", "message"),
    [
        (31, 1, "efron", "up to 30 rows"),
        (12, 4, "discrete", "too many ways"),
        (12, 5, "marginal", "too many ways"),
        (10, 4, "marginal", "too long to differentiate"),
    ],
)
def test_written_out(rows, tied, ties, message):
    with pytest.raises(ls.InputError, match=message):
        ls.cox(THREE, cohort(rows, tied), ties=ties).written_out()


def test_a_solution_too_long_for_symbols_is_worked_in_numbers():
    solution = ls.cox(ONE, cohort(12, 4), ties="marginal").explain()
    assert "the risk sets and their means" in solution


def test_predictions(monkeypatch):
    predicted = ls.cox(ONE, cohort(2000)).predict()
    with pytest.raises(ls.InputError, match="over 50,000,000 values"):
        predicted.at(np.arange(30_000))
    with pytest.raises(ls.InputError, match="over 10,000,000 steps"):
        ls.cox(ONE, cohort(5000)).predict().to_dict()
    monkeypatch.setattr(prediction, "MOST_WORK", 1000)
    with pytest.raises(ls.InputError, match="over 1,000 steps"):
        ls.cox(ONE, cohort(20), varying={"a": "t"}).predict().risk_by(5)
