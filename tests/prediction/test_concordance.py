import pickle

import numpy as np
import pandas as pd
import pytest
import sympy

import lifestats as ls
from lifestats.prediction import theory
from lifestats.prediction.inversions import sum_later_lower
from lifestats.symbolic.notation import positive, real


def weighted(name):
    data = ls.datasets.load(name)
    data = data.assign(w=1 + np.arange(1, len(data) + 1) % 4 / 2, band=np.round(data["age"] / 5))
    return data.assign(months=np.ceil(data["time"] / 30)) if name == "lung" else data


CASES = {
    "plain": ("lung", "Surv(time, died) ~ age", {}),
    "tied": ("lung", "Surv(months, died) ~ ecog", {}),
    "strata": ("lung", "Surv(months, died) ~ age + strata(sex)", {}),
    "weights": ("lung", "Surv(months, died) ~ age + strata(sex)", {"weights": "w"}),
    "horizon": ("lung", "Surv(months, died) ~ age", {"horizon": 12}),
    "start_stop": ("heart", "Surv(start, stop, died) ~ age", {}),
    "everything": (
        "heart",
        "Surv(start, stop, died) ~ band + strata(surgery) + cluster(patient)",
        {"weights": "w"},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_agrees_with_r(case, reference):
    name, formula, options = CASES[case]
    found = ls.concordance(formula, weighted(name), **options)
    expected = reference("prediction")["concordance"][case]
    assert (found.value, found.se) == pytest.approx((expected["value"], expected["se"]), rel=1e-9)
    assert [found.concordant, found.discordant, found.tied] == pytest.approx(expected["counts"])


@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_listing_every_pair(seed):
    random, size = np.random.default_rng(seed), 8 + 9 * seed
    entry = random.integers(-2, 5, size) * (seed > 2)
    time, event = entry + random.integers(1, 9, size), random.random(size) < 0.7
    x = random.integers(0, 5, size) if seed % 2 else random.normal(size=size)
    site, w = random.integers(0, 1 + seed % 3, size), random.integers(0, 4, size) / 3
    data = {"a": entry, "b": time, "e": event, "x": x, "site": site}
    found = ls.concordance("Surv(a, b, e) ~ x + strata(site)", data, weights=w)
    first = time[:, None]
    outlasts = (entry < first) & ((time > first) | ((time == first) & ~event))
    pairs = outlasts * (site[:, None] == site) * np.outer(w * event, w)
    credit = (np.sign(x[:, None] - x) + 1) / 2
    share = (pairs * credit).sum() / pairs.sum()
    moves = pairs * (credit - share) / pairs.sum()
    assert found.value == pytest.approx(share)
    assert found.se == pytest.approx(np.linalg.norm(moves.sum(0) + moves.sum(1)))


@pytest.mark.parametrize("size", [1, 2, 9, 100, 40_000])
def test_inversions_at_every_size(size):
    random = np.random.default_rng(size)
    ranks, weights = random.permutation(size), random.random(size)
    chosen = random.integers(size, size=50)
    expected = [weights[i:] @ (ranks[i:] < ranks[i]) for i in chosen]
    assert sum_later_lower(ranks, weights)[chosen] == pytest.approx(expected)


def test_the_textbook_forms_are_reached():
    (K, T, N), (k, t, n) = positive("K T N"), real("k t n")
    share = (K + T / 2) / N
    assert sympy.simplify(theory.concordance().result - share) == 0
    assert sympy.simplify(theory.concordance_influence().result - (k + t / 2 - share * n) / N) == 0


def test_a_hand_case_is_explained_in_fractions():
    found = pickle.loads(pickle.dumps(ls.concordance("4, 7, 8+, 10", score=[3, 1, 2, 1])))
    assert (found.concordant, found.discordant, found.tied) == (3, 1, 1)
    assert "7/10" in found.explain()


@pytest.mark.parametrize(("score", "value"), [([3, 2, 1], 1), ([1, 2, 3], 0), ([5, 5, 5], 0.5)])
def test_perfect_and_useless_scores_have_no_error(score, value):
    found = ls.concordance("1, 2, 3", score=score)
    assert (found.value, found.se, found.lower, found.upper) == (value, 0, value, value)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_the_weights_does_not_matter(unit):
    found = ls.concordance("4, 7, 8+, 10", score=[3, 1, 2, 1], weights=[unit] * 4)
    assert found.value == pytest.approx(0.7)


def test_scores_for_some_rows_are_matched_by_index():
    data = pd.DataFrame({"time": [4, 7, 5, 9]}, index=list("abcd"))
    found = ls.concordance("Surv(time)", data, score=pd.Series({"d": 1, "a": 2, "b": 3}))
    assert found.value == pytest.approx(2 / 3)
    assert "1 row dropped" in found.summary()


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        ("1+, 2+", {"score": [1, 2]}, "No pair"),
        ("2, 2", {"score": [1, 2]}, "No pair"),
        ("2", {"score": [1]}, "No pair"),
        ("1, 2", {}, "exactly one score"),
        ("1, 2", {"score": [1]}, "differ in length"),
        ("1, 2", {"score": ["a", "b"]}, "not a number"),
        ("1, 2", {"score": [1, np.nan]}, "row 2"),
        ("1, 2", {"score": [1, 2], "horizon": 3}, "past the follow-up"),
    ],
)
def test_bad_input_is_refused(times, options, message):
    with pytest.raises(ls.InputError, match=message):
        ls.concordance(times, **options)
