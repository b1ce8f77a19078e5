import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lifestats as ls

FORMULA = "Competing(time, cause) ~ age + male"
LATE = "Competing(entry, time, cause) ~ x"
PATIENTS = pd.DataFrame({"age": [60, 80], "male": [0, 1]})
MONTHS = [1, 12, 60, 120, 240]


def check(fit, expected, rows, times):
    assert_allclose(fit.params, expected["coef"], rtol=1e-6)
    assert_allclose(fit.cov, expected["cov"], rtol=1e-6)
    assert_allclose(fit.naive_cov, expected["naive"], rtol=1e-6)
    assert fit.loglik == pytest.approx(expected["loglik"])
    found = [curve.at(times)["estimate"] for curve in fit.predict(rows)]
    assert_allclose(found, expected["predicted"], rtol=1e-6)


@pytest.mark.parametrize("cause", [1, 2])
def test_fine_gray_agrees_with_cmprsk(mgus, r, cause):
    fit = pickle.loads(pickle.dumps(ls.fine_gray(FORMULA, mgus, cause=cause)))
    check(fit, r["fine_gray"][cause - 1], PATIENTS, MONTHS[1:])
    assert max(map(len, str(fit.explain()).splitlines())) <= 80
    assert "1 - exp(-H)" in fit.predict(PATIENTS).explain()


def test_fine_gray_with_heavy_ties(small, r):
    fit = ls.fine_gray("Competing(time, cause) ~ x + group", small)
    check(fit, r["small"]["fine_gray"], {"x": [0, 1], "group": [1, 3]}, [3, 6])


def test_stratified_fine_gray_agrees_with_survival(mgus, r):
    fit = ls.fine_gray("Competing(time + id/1e4, cause) ~ age + strata(sex)", mgus)
    assert fit.params["age"] == pytest.approx(r["stratified_fine_gray"], rel=1e-6)
    assert len(fit.predict({"age": [70], "sex": ["male"]})[0].table) == 56


def test_copies_within_a_cluster_add_nothing(small):
    formula, rows = "Competing(time, cause) ~ x", {"x": [0.5]}
    once = ls.fine_gray(formula, small)
    twice = ls.fine_gray(f"{formula} + cluster(index)", pd.concat([small.reset_index()] * 2))
    assert_allclose(twice.cov, once.cov)
    assert_allclose(twice.predict(rows)[0].table["se"], once.predict(rows)[0].table["se"])


def test_fine_gray_predictions_have_the_variance_of_the_full_table_of_influences(small):
    fit = ls.fine_gray("Competing(time, cause) ~ x", small)
    time, cause, x = (small[name].to_numpy()[:, None] for name in ("time", "cause", "x"))
    grid, risk = np.unique(time), np.exp(fit.params["x"] * x)
    present, lost = time >= grid, (time == grid) & (cause == 0)
    loss = lost.sum(0) / present.sum(0)
    kept = np.r_[1, np.cumprod(1 - loss)[:-1]]
    faded = ~present * (cause > 1) * kept / kept[np.searchsorted(grid, time)]
    weighted, events = (present + faded) * risk, (time == grid) & (cause == 1)
    total = weighted.sum(0)
    hazard, mean = events.sum(0) / total, (weighted * x).sum(0) / total
    censoring = (lost - present * loss) / present.sum(0)

    def influence(integrand):
        own = (integrand * (events - weighted * hazard)).sum(1)
        pull = [
            ((integrand * faded * risk * hazard)[time[:, 0] < u][:, grid >= u]).sum() for u in grid
        ]
        return own + censoring @ pull

    moves = influence(x - mean) * fit.naive_cov.iloc[0, 0]
    early = grid <= 5
    whole = influence(early / total + 0 * x) + moves * (early * hazard * (0.5 - mean)).sum()
    relative = np.exp(0.5 * fit.params["x"])
    se = np.exp(-relative * hazard[early].sum()) * relative * np.linalg.norm(whole)
    assert fit.predict({"x": [0.5]})[0].at(5)["se"].iloc[0] == pytest.approx(se)


def test_weights_agree_with_cmprsk_on_repeated_rows(staggered, r):
    fit = ls.fine_gray("Competing(time, cause) ~ x + site", staggered, weights="count")
    check(fit, r["staggered"]["from_the_start"], {"x": [0, 1], "site": [1, 2]}, [3, 6])


@pytest.mark.parametrize(
    ("case", "terms", "weights"),
    [("late", "", None), ("stratified", " + strata(site)", None), ("weighted", "", "count")],
)
def test_late_entry_agrees_with_finegray(staggered, r, case, terms, weights):
    fit, expected = ls.fine_gray(LATE + terms, staggered, weights=weights), r["staggered"][case]
    found = [fit.params["x"], fit.naive_cov.iloc[0, 0], fit.loglik]
    assert_allclose(found, [expected[each] for each in ("coef", "naive", "loglik")], rtol=1e-6)
    rows = {"x": [0.5, 0.5], "site": [1, 2]} if terms else {"x": [0.5]}
    assert_allclose(fit.predict(rows).at([3, 6, 9])["estimate"], expected["predicted"], rtol=1e-6)
    assert "With late entry, G is" in fit.explain()


def test_with_late_entry_the_variance_is_the_jackknife_by_finite_differences(staggered):
    data = staggered[:36].assign(pair=np.arange(36) // 2)

    def figures(terms, weights):
        fit = ls.fine_gray(f"{LATE} + strata(site){terms}", data, weights=weights)
        found = fit.predict({"x": [0.5, -1], "site": [1, 2]}).at(6)
        return np.r_[fit.params, found["estimate"]], np.r_[fit.se, found["se"]]

    counts = data["count"].to_numpy()
    moves = [figures("", counts + h)[0] - figures("", counts - h)[0] for h in 1e-4 * np.eye(36)]
    slopes = np.array(moves) / 2e-4
    assert_allclose(figures("", counts)[1] ** 2, counts @ slopes**2, rtol=1e-6)
    by_pair = (counts[:, None] * slopes).reshape(18, 2, -1).sum(axis=1)
    assert_allclose(figures(" + cluster(pair)", counts)[1] ** 2, (by_pair**2).sum(0), rtol=1e-6)


def test_splitting_a_subjects_follow_up_changes_nothing(staggered):
    data = staggered.reset_index()
    early = data.assign(time=data["entry"] + 0.5, cause=0)
    pieces = pd.concat([early, data.assign(entry=early["time"])])
    whole, split = (ls.fine_gray(f"{LATE} + cluster(index)", each) for each in (data, pieces))
    assert_allclose(split.table, whole.table)
    assert_allclose(*(fit.predict({"x": [1]}).at([4, 8]) for fit in (split, whole)))


@pytest.mark.parametrize("form", [None, "product", "exponential", "plug-in"])
def test_all_rows_at_once_are_each_rows_own_curve(staggered, form):
    # No one in the first site has an event.
    data = staggered.assign(
        site=staggered["site"].mask(staggered["cause"] + staggered.index % 2 == 0, 0)
    )
    rows, times = {"x": [0, 1, -2, 3], "site": [2, 0, 1, 2]}, [-1, 4, 99, 2]
    if form is None:
        found = ls.fine_gray(f"{LATE} + strata(site)", data).predict(rows)
    else:
        found = ls.cause_specific_cox(f"{LATE} + strata(site)", data).predict(rows, survival=form)
    each_in_turn = pd.concat([each.at(times) for each in found], keys=range(4), names=["row"])
    pd.testing.assert_frame_equal(found.at(times), each_in_turn, check_index_type=False)
    assert found.at(times).notna().all(axis=None)


def test_cause_specific_models_agree_with_survival(mgus, r):
    fits, expected = ls.cause_specific_cox(FORMULA, mgus), r["cause_specific"]
    assert_allclose([each.params for each in fits.values()], expected["coef"], rtol=1e-6)
    assert_allclose([each.se for each in fits.values()], expected["se"], rtol=1e-6)
    assert "hazard of cause 2" in str(fits)
    assert "predict()" in fits.explain()


@pytest.mark.parametrize("form", ["product", "exponential"])
def test_predicted_incidence_agrees_with_survival(mgus, r, form):
    found = ls.cause_specific_cox(FORMULA, mgus, ties="breslow").predict(PATIENTS, survival=form)
    for curves, expected in zip(found, r["cause_specific"][form], strict=True):
        assert_allclose(curves.at(MONTHS)[[1, 2]].T, expected, rtol=1e-6)
        assert_allclose(curves.table.sum(axis=1), 1)
    assert "multiplied by p" in pickle.loads(pickle.dumps(found)).explain()
    ax = found.plot(cause=1)
    assert ax.lines[1].get_label() == "age = 80, male = 1"
    assert_allclose(ax.lines[1].get_ydata()[1:-1], found[1][1].table["estimate"])


@pytest.mark.parametrize("form", ["product", "exponential", "plug-in"])
def test_predicted_variance_is_the_delta_method_by_finite_differences(small, form):
    data = small.assign(cause=small["cause"].clip(upper=2))
    fits = ls.cause_specific_cox("Competing(time, cause) ~ x", data, ties="breslow")
    time, cause, x = (data[name].to_numpy()[:, None] for name in ("time", "cause", "x"))
    grid = np.arange(1, 6)
    counts = [((time == grid) & (cause == j)).sum(0) for j in (1, 2)]

    def incidence(values):
        sums = ((time >= grid) * np.exp(values[:2, None, None] * (x - 0.3))).sum(1)
        steps = values[2:].reshape(2, -1) / sums
        total = steps.sum(0)
        stay = 1 - total if form == "product" else np.exp(-total)
        leave = steps[0] * ((1 - stay) / total if form == "exponential" else 1)
        return np.r_[1, np.cumprod(stay)[:-1]] @ leave

    point = np.r_[[each.params["x"] for each in fits.values()], *counts]
    variances = np.r_[[each.cov.iloc[0, 0] for each in fits.values()], *counts]
    slopes = (
        np.array([incidence(point + h) - incidence(point - h) for h in 1e-5 * np.eye(12)]) / 2e-5
    )
    found = fits.predict({"x": [0.3]}, survival=form)[0][1].at(5).iloc[0]
    assert_allclose(found[["estimate", "se"]], [incidence(point), np.sqrt(slopes**2 @ variances)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda data: ls.fine_gray("Competing(time, cause)", data), "no covariates"),
        (lambda data: ls.fine_gray("Competing(time, 0*cause) ~ x", data), "no events"),
        (lambda data: ls.fine_gray("Competing(time, cause) ~ x", data).predict()["a"], "position"),
        (
            lambda data: (
                ls.fine_gray("Competing(time, cause) ~ x", data)
                .predict({"x": np.zeros(2000)})
                .at(np.arange(1e5))
            ),
            "fewer rows or times",
        ),
        (
            lambda _: ls.fine_gray(
                LATE, {"entry": [0, 2, 2], "time": [1, 3, 4], "cause": [2, 1, 1], "x": [0, 1, 2]}
            ),
            "Everyone at risk at time 1",
        ),
        (lambda data: ls.fine_gray("Competing(time, cause) ~ I(cause == 2)", data), "no finite"),
        (lambda data: ls.fine_gray("Competing(time, cause) ~ x", data).test(None, "score"), "wald"),
        (
            lambda data: ls.cause_specific_cox("Competing(time, cause) ~ I(cause == 2)", data),
            "cause 1",
        ),
    ],
)
def test_bad_input(small, call, message):
    with pytest.raises(ls.InputError, match=message):
        call(small)


def test_sorting_the_rows_for_speed_keeps_the_weights(small):
    likelihood = ls.fine_gray("Competing(time, cause) ~ x + strata(group)", small).objective
    for plain, quick in zip(likelihood([0.4]), likelihood.in_time_order()([0.4]), strict=True):
        assert_allclose(quick, plain)
