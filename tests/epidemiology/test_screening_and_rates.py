import math
import pickle

import numpy as np
import pytest
from pytest import approx

import lifestats as ls


def ends(estimate):
    return [estimate.lower, estimate.upper]


@pytest.fixture(scope="module")
def births():
    data = ls.datasets.load("down_syndrome")
    return data.tail(6), data.groupby("age", sort=False)[["cases", "births"]].sum().to_numpy().T


@pytest.mark.parametrize("interval", ["exact", "wilson"])
def test_a_proportion_agrees_with_r(reference, interval):
    assert ends(ls.proportion(7, 40, interval=interval)) == approx(
        reference("epidemiology")[interval]
    )


def test_none_and_all_of_twelve():
    assert ends(ls.proportion(0, 12)) == approx([0, 1 - 0.025 ** (1 / 12)])
    assert ls.proportion(0, 12).upper == approx(0.26465, abs=5e-6)
    assert ends(ls.proportion(12, 12, interval="plain")) == approx([0.025 ** (1 / 12), 1])
    assert ls.proportion(0, 12, interval="wilson").lower == 0


def test_screening_by_hand():
    test = ls.screening(90, 50, 10, 950)
    rates = (test.sensitivity, test.specificity, test.false_positive_rate, test.false_negative_rate)
    assert [each.value for each in rates] == approx([0.9, 0.95, 0.05, 0.1])
    assert test.positive_predictive_value.value == approx(90 / 140)
    assert test.negative_predictive_value.value == approx(950 / 960)
    assert "90/140 = 9/14" in test.explain()


def test_predictive_values_at_a_prevalence_have_logit_limits():
    value = ls.screening(90, 50, 10, 950, prevalence=0.01).positive_predictive_value
    odds = 2 / 11 * np.exp(np.array([-1, 1]) * 1.959963985 * math.sqrt(1 / 900 + 19 / 1000))
    assert [value.value, *ends(value)] == approx([2 / 13, *odds / (1 + odds)])


def test_a_test_with_no_false_positives_still_has_an_interval():
    value = ls.screening(20, 0, 5, 30, prevalence=0.1).positive_predictive_value
    assert value.value == value.upper == 1
    assert 0.2 < value.lower < 0.5


def test_the_plot_of_predictive_values():
    ax = ls.screening(90, 50, 10, 950, prevalence=0.01).plot()
    prevalence, value = ax.lines[0].get_data()
    assert value == approx(0.9 * prevalence / (0.9 * prevalence + 0.05 * (1 - prevalence)))
    assert (ax.get_xlabel(), ax.lines[1].get_label()) == ("Prevalence", "Negative result")


def test_direct_standardisation_agrees_with_epitools(reference, births):
    (fifth, (_, standard)), expected = births, reference("epidemiology")
    found = ls.direct_standardisation(
        fifth.cases, fifth.births, standard, interval="gamma", per=1e5
    )
    values = [found.crude.value, found.standardised.value, *ends(found.standardised)]
    assert np.array(values) / 1e5 == approx(expected["direct"])
    limits = found.table[["lower", "upper"]].iloc[1] / 1e5
    assert list(limits) == approx(expected["second_age_group"])


@pytest.mark.parametrize(
    ("model", "variance"), [("poisson", 7), ("binomial", 2 * 0.998 + 5 * 0.995)]
)
def test_the_variance_of_a_direct_rate_by_hand(model, variance):
    found = ls.direct_standardisation([2, 5], [1000, 1000], [4, 4], per=1000, model=model)
    assert found.standardised.se**2 == approx(variance / 4)


def test_indirect_standardisation_agrees_with_epitools(reference, births):
    (fifth, (cases, standard)), expected = births, reference("epidemiology")
    options = {"standard_population": standard, "interval": "log"}
    found = ls.indirect_standardisation(fifth.cases, fifth.births, cases / standard, **options)
    assert [found.observed, found.expected, found.smr.value, *ends(found.smr)] == approx(
        expected["smr"]
    )
    assert [found.standardised.value, *ends(found.standardised)] == approx(expected["indirect"][1:])


def test_the_three_intervals_of_an_smr(reference):
    assert ends(ls.smr(15, 9.3)) == approx(reference("epidemiology")["exact_smr"])
    assert ends(ls.smr(16, 8, interval="plain")) == approx([2 - 0.979982, 2 + 0.979982])
    assert ends(ls.smr(0, 2, interval="log")) == approx([0, -math.log(0.025) / 2])


def test_the_plot_of_rates():
    ax = ls.age_specific_rates([2, 18], [1000, 3000], ages=["$a$", "old"], per=1000).plot()
    assert list(ax.lines[0].get_ydata()) == approx([2, 6])
    assert [each.get_text() for each in ax.get_xticklabels()] == [r"\$a\$", "old"]
    assert ax.get_ylabel() == "Rate per 1000"


@pytest.mark.parametrize(
    "make",
    [
        lambda: ls.proportion(3, 9, interval="wilson"),
        lambda: ls.predictive_values(1, 0.9, 0.2),
        lambda: ls.screening(20, 0, 0, 30, prevalence=0.1),
        lambda: ls.screening(0, 4, 3, 0, prevalence=0.1),
        lambda: ls.screening(20, 3, 5, 30, prevalence=0.1, interval="plain"),
        lambda: ls.age_specific_rates([0], [5]),
        lambda: ls.direct_standardisation([0, 0], [10, 20], [1, 0]),
        lambda: ls.direct_standardisation([1, 3], [10, 20], [1, 2], per=100, model="binomial"),
        lambda: ls.indirect_standardisation(0, [10, 20], [0.1, 0], standard_population=[1, 1]),
        lambda: ls.smr(4, 2.5, interval="log"),
    ],
)
def test_results_pickle_and_explain_themselves(make):
    result = pickle.loads(pickle.dumps(make()))
    text = str(result.explain())
    assert "nan" not in text.split() and "None" not in str(result.to_dict())
    assert max(map(len, text.splitlines())) < 80


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ls.proportion(13, 12), "more than the total"),
        (lambda: ls.proportion(1.5, 12), "whole number"),
        (lambda: ls.screening(0, 5, 0, 5), "Nobody in the table is ill"),
        (lambda: ls.screening(1, 2, 3, 4, prevalence=5), "For 5%, write 0.05"),
        (lambda: ls.predictive_values(1, 0, 0.1), "same result"),
        (lambda: ls.age_specific_rates([], []), "no rows"),
        (lambda: ls.age_specific_rates([1, 2], [5, 0]), "row 2, the population is 0"),
        (lambda: ls.direct_standardisation([1, 2], [5, 5], [1]), "differ in length"),
        (lambda: ls.direct_standardisation([1], [5], [0]), "0 at every age"),
        (lambda: ls.direct_standardisation([9], [5], [1], model="binomial"), "more events"),
        (lambda: ls.indirect_standardisation(3, [5], [0]), "events expected"),
        (lambda: ls.smr(-1, 2), "whole number"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ls.InputError, match=message):
        make()


def test_predictive_values_have_a_table():
    values = ls.predictive_values(0.9, 0.8, 0.5).table["predictive_value"]
    assert values.to_dict() == approx({"positive": 9 / 11, "negative": 8 / 9})
