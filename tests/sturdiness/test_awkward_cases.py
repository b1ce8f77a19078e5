"""Particular awkward input, and what is said about it."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import lifestats as ls
from tests.sturdiness.cases import CAUSES, DATA, MORTALITY, TIMES

pytestmark = pytest.mark.filterwarnings("ignore::lifestats.DataWarning")


@pytest.mark.parametrize(
    "figures",
    [
        lambda data, **how: ls.kaplan_meier(TIMES, data, **how).at([2, 8, 19]),
        lambda data, **how: ls.cumulative_incidence(CAUSES, data, **how)[1].at([2, 8, 19]),
        lambda data, **how: ls.decrement_rates(CAUSES, data, **how).table,
        lambda data, **how: ls.poisson("count ~ x", data, **how).table,
    ],
)
def test_weights_with_zeros_are_repeated_rows(figures):
    repeated = DATA.loc[DATA.index.repeat(DATA["weight"])].sample(frac=1, random_state=1)
    assert_frame_equal(figures(DATA, weights="weight"), figures(repeated), check_dtype=False)


def many(**columns):
    ids = np.arange(3000)
    return pd.DataFrame({"time": ids + 1, "cause": ids % 3, "id": ids, **columns})


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (lambda: ls.cumulative_incidence(f"{CAUSES} ~ id", many()), "3000 groups, and the limit"),
        (lambda: ls.decrement_rates(f"{CAUSES} ~ id", many()), "3000 groups, and the limit"),
        (lambda: ls.poisson("cause ~ C(id % 300):C(id % 301)", many()), "2,000 columns"),
        (lambda: ls.fine_gray(f"{CAUSES} ~ x", DATA).predict(many(x=1)).plot(), "3000 curves"),
        (lambda: ls.negative_binomial("I(count * 10**9) ~ x", DATA), "row 2 .* rounding"),
        (lambda: ls.decrement_rates({"death": 1}, 9).decrement_table(0, 10**12), "10,000 rows"),
        (lambda: ls.crude_rates([1, 2], [9, 1e-300]), "age 1, the exposure is 1e-300"),
        (lambda: ls.decrement_rates({"death": 1e300}, 9), "too large"),
        (lambda: ls.PoissonProcess(1).count(1e300, 1), "too large"),
        (lambda: ls.BirthDeath().fit(births=0, deaths=3, time_lived=9).plot(), "no width"),
        (lambda: ls.poisson("count ~ x", DATA, robust="no"), "robust is 'no', but must be True"),
        (lambda: ls.graduate(MORTALITY, assume="positive"), "assume .* must be a dictionary"),
        (lambda: ls.graduate(MORTALITY, start=0.5), "starting values by name"),
        (
            lambda: ls.kaplan_meier(ls.Surv(DATA.time), weights=DATA.weight[::-1]),
            "different indexes",
        ),
        (lambda: ls.exact_exposure([1, 2]), "^The data must be a data frame"),
        (lambda: ls.kaplan_meier(f"{TIMES} ~ arm", DATA)[["a"]], "no group"),
    ],
)
def test_refusals_name_the_cause(case, words):
    with pytest.raises(ls.InputError, match=words):
        case()


def test_a_fault_of_our_own_is_not_blamed_on_the_input():
    from lifestats.data.options import checks_types

    @checks_types
    def faulty(word: str):
        return word + 1

    with pytest.raises(TypeError):
        faulty("text")


def test_new_rows_may_have_any_index():
    fit, index = ls.poisson("count ~ x", DATA), pd.MultiIndex.from_product([["a"], range(12)])
    assert_frame_equal(fit.predict(DATA.set_axis(index)), fit.predict(DATA).set_axis(index))


def test_a_chain_starts_from_a_list_of_chances():
    chain = ls.MarkovChain([[0.9, 0.1], [0.3, 0.7]])
    assert chain.distribution(1, [0.5, 0.5]).tolist() == pytest.approx([0.6, 0.4])


def test_a_quantile_says_why_limits_of_zero_do_not_count():
    assert "has no band" in ls.kaplan_meier("1, 2, 3").median.explain().render().replace("\n", " ")
