import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lifestats as ls

FORMULA = "Competing(time, cause)"


def check(found, expected, errors=True):
    for j in (1, 2):
        values = found[j].at(expected["times"])
        assert_allclose(values["estimate"], expected["estimate"][j - 1], rtol=1e-6)
        if errors:
            assert_allclose(values["se"], expected["se"][j - 1], rtol=1e-6)


def test_the_known_case_has_no_jitter_and_adds_to_one():
    found = ls.cumulative_incidence(ls.Competing([2, 2, 4, 5, 7], [1, 2, 1, 0, 2]))
    assert_allclose(
        found.at([1, 2, 4, 7]), np.array([[0, 0, 5], [1, 1, 3], [2, 1, 2], [2, 3, 0]]) / 5
    )
    assert found[1].at(4)["se"].iloc[0] == pytest.approx(np.sqrt(0.4 * 0.6 / 5))
    assert found.one_minus_kaplan_meier(1).at(4)["estimate"].iloc[0] == pytest.approx(7 / 15)
    assert "2/5" in found.explain()
    assert "2/5" in pickle.loads(pickle.dumps(found))[1].explain()
    assert json.loads(json.dumps(found.to_dict()))["survival"][-1] == 0


@pytest.mark.parametrize("variance", ["delta", "jackknife"])
def test_agrees_with_survfit(mgus, r, variance):
    found = ls.cumulative_incidence(FORMULA, mgus, variance=variance)
    check(found, r["incidence"])
    assert_allclose(found.table.sum(axis=1), 1)
    assert_allclose(found.survival.table["estimate"], found.table["survival"])
    weights = 1 + mgus["id"] % 3
    check(ls.cumulative_incidence(FORMULA, mgus, variance=variance, weights=weights), r["weighted"])
    assert max(map(len, str(found.explain()).splitlines())) <= 80


def test_delayed_entry(mgus, r):
    late = mgus[mgus["age"] >= 60].eval("entry = 12*age").eval("exit = entry + time")
    formula = "Competing(entry, exit, cause)"
    check(ls.cumulative_incidence(formula, late, variance="jackknife"), r["delayed"])
    check(ls.cumulative_incidence(formula, late), r["delayed"], errors=False)
    one = ls.cumulative_incidence("Competing(entry, exit, died)", late)[1].table
    curve = ls.kaplan_meier("Surv(entry, exit, died)", late).table
    assert_allclose(one["se"], curve["se"], rtol=1e-6)


def test_aalens_variance_agrees_with_cmprsk(mgus, small, r):
    cases = (mgus, r["incidence"]["times"], r["aalen"]), (small, range(1, 9), r["small"]["aalen"])
    for data, times, expected in cases:
        found = ls.cumulative_incidence(FORMULA, data, variance="aalen")
        assert_allclose([each.at(times)["se"] ** 2 for each in found.values()], expected, rtol=1e-6)


@pytest.mark.parametrize("variance", ["delta", "aalen", "jackknife"])
@pytest.mark.parametrize(
    ("times", "causes", "last"),
    [([3], [1], 1), ([1, 2], [0, 0], 0), ([2, 2, 2], [1, 2, 0], 1 / 3), (range(7), [1] * 7, 1)],
)
def test_edges(times, causes, last, variance):
    found = ls.cumulative_incidence(ls.Competing(list(times), causes), variance=variance)
    values = found[1].at(10).iloc[0]
    assert values["estimate"] == pytest.approx(last)
    assert 0 <= values["lower"] <= values["estimate"] <= values["upper"] <= 1
    assert "Aalen-Johansen" in found.explain()
    assert "Aalen-Johansen" in str(found)
    assert found.plot().get_ylim() == (0, 1)


def test_every_group_has_every_cause():
    data = {"time": [1, 2, 3, 4], "cause": ["a", "b", "a", "censored"], "arm": list("xxyy")}
    found = ls.cumulative_incidence(f"{FORMULA} ~ arm", data)
    assert_allclose(found["y"].at(9), [[0.5, 0, 0.5]])
    ax = found.plot(cause="a")
    assert [line.get_label() for line in ax.lines] == ["x, a", "y, a"]
    with pytest.raises(ls.InputError, match="no cause 'c'"):
        found["x"]["c"]


def test_dropped_rows_are_counted(mgus):
    assert ls.cumulative_incidence(f"{FORMULA} ~ I(haemoglobin > 12)", mgus).dropped == 13


def test_the_stack():
    ax = ls.cumulative_incidence(ls.Competing([2, 2, 4, 5, 7], [1, 2, 1, 0, 2])).plot()
    assert [each.get_label() for each in ax.collections] == ["cause 1", "cause 2", "no event yet"]
    heights = ax.collections[1].get_paths()[0].vertices[:, 1]
    assert set(heights.round(9)) == {0, 0.2, 0.4, 0.6, 1}


@pytest.mark.parametrize(
    ("name", "terms", "rho"),
    [
        ("sex", "sex", 0),
        ("band", "band", 0),
        ("stratified", "sex + strata(band)", 0),
        ("weighted", "band", 1),
    ],
)
def test_grays_test_agrees_with_cmprsk(mgus, r, name, terms, rho):
    tests = [ls.gray_test(f"{FORMULA} ~ {terms}", mgus, cause=j, rho=rho) for j in (1, 2)]
    assert_allclose([each.statistic for each in tests], r["gray"][name], rtol=1e-6)
    assert "subdistribution" in pickle.loads(pickle.dumps(tests[0])).explain()


def test_grays_test_with_heavy_ties(small, r):
    found = [ls.gray_test(f"{FORMULA} ~ group", small, cause=j).statistic for j in (1, 2, 3)]
    assert_allclose(found, r["small"]["gray"], rtol=1e-6)


def test_grays_test_with_weights_agrees_with_cmprsk_on_repeated_rows(staggered, r):
    given = {
        "formula": f"{FORMULA} ~ I(x > 0) + strata(site)",
        "data": staggered,
        "weights": "count",
    }
    found = [ls.gray_test(**given, cause=j, rho=-1).statistic for j in (1, 2)]
    assert_allclose(found, r["staggered"]["gray"], rtol=1e-6)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        (FORMULA, {}, "2 to 30 groups"),
        (f"{FORMULA} ~ sex", {"cause": 3}, "no cause 3"),
        (f"{FORMULA} ~ sex + strata(male)", {}, "cannot be compared"),
        ("Competing(-age, time, cause) ~ sex", {}, "same start"),
        (f"{FORMULA} ~ sex", {"weights": np.full(1384, 0.5)}, "not a whole number"),
        (None, {}, "Give one formula"),
    ],
)
def test_grays_test_refuses(mgus, formula, options, message):
    with pytest.raises(ls.InputError, match=message):
        ls.gray_test(formula, mgus, **options)
