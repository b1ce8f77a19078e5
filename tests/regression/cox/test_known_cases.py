"""Small cases worked by hand, and properties that hold exactly."""

import math
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special

import lifestats as ls
from lifestats.regression.cox import discrete, marginal, prediction, solving
from lifestats.regression.cox.partial import TIES, PartialLikelihood

FORMULA = "Surv(time, died) ~ x"
ROOT = -math.log(2) / 2


@pytest.mark.parametrize(("shift", "unit"), [(0, 1), (1e6, 1), (0, 1e8), (0, 1e-8)])
def test_units_and_origin_do_not_matter(three, shift, unit):
    fit = ls.cox(FORMULA, three.assign(x=three["x"] * unit + shift))
    assert_allclose([fit.params["x"] * unit, fit.se["x"] * unit], [ROOT, 1.435500], rtol=1e-6)
    survival = fit.predict({"x": shift})[0].at(1)["estimate"]
    assert_allclose(survival, math.exp(-1 / (1 + math.sqrt(2))), rtol=1e-6)


@pytest.mark.parametrize("start", [15, [-15], {"x": 40}, 1e5])
def test_a_far_start_reaches_the_same_place(three, start):
    assert ls.cox(FORMULA, three, start=start).params["x"] == pytest.approx(ROOT)


def test_the_history_begins_at_the_start(three):
    assert ls.cox(FORMULA, three, start=15).history["x"].iloc[0] == 15
    assert ls.cox(FORMULA, three).history["x"].iloc[1] == pytest.approx(-6 / 17)


@pytest.mark.parametrize(
    ("ties", "expected"),
    {"breslow": 1.293563, "efron": 1.406219, "marginal": 1.491521, "discrete": 1.759071}.items(),
)
def test_the_four_rules_for_ties(tied, ties, expected):
    assert ls.cox(FORMULA, tied, ties=ties).params["x"] == pytest.approx(expected)


def test_a_split_subject_is_one_cluster():
    data = {"a": [0, 0, 0, 1.5], "b": [1, 2, 1.5, 3], "d": [1, 1, 0, 1], "x": [1, 0, 1, 1]}
    fit = ls.cox("Surv(a, b, d) ~ x + cluster(id)", data | {"id": [1, 2, 3, 3]})
    assert_allclose([fit.params["x"], fit.se["x"]], [ROOT, 0.973768], rtol=1e-6)
    assert fit.naive_cov.iloc[0, 0] == pytest.approx(1.435500**2)
    assert "independent" in fit.test(method="likelihood-ratio").summary()


def test_a_late_entrant():
    data = {"a": [0, 0, 0, 2.5], "b": [1, 2, 3, 4], "d": [1, 1, 1, 0], "x": [1, 0, 1, 0]}
    fit = ls.cox("Surv(a, b, d) ~ x", data)
    assert fit.params["x"] == pytest.approx(0.481212)
    assert fit.baseline().at(1)["estimate"].item() == pytest.approx(0.236068)


def test_the_score_test_is_the_logrank_test():
    untied = {"time": [2, 6, 4, 9], "died": [1] * 4, "x": [0, 0, 1, 1]}
    assert ls.cox(FORMULA, untied).tests()["statistic"]["score"] == pytest.approx(8 / 13)
    fit = ls.cox("Surv(time, relapse) ~ arm", ls.datasets.load("leukaemia"), ties="discrete")
    assert fit.test(method="score").statistic == pytest.approx(16.79294)  # R's survdiff.


def test_with_no_covariates_the_baselines_are_nelson_aalen_and_kaplan_meier():
    fit = ls.cox("2, 2, 2, 4, 5+, 6", ties="breslow")
    assert_allclose(fit.baseline().table["estimate"], [1 / 2, 5 / 6, 11 / 6])
    assert_allclose(fit.predict({}, method="discrete")[0].table["estimate"], [1 / 2, 1 / 3, 0])
    assert fit.baseline(method="efron").table["estimate"][0] == pytest.approx(1 / 6 + 1 / 5 + 1 / 4)
    assert fit.baseline(method="discrete").table["estimate"].iloc[-1] == math.inf
    assert "only a baseline" in fit.explain()


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_a_row_of_no_weight_is_absent(tied, ties):
    weighted = ls.cox(FORMULA, tied, ties=ties, weights=[1, 0, 1, 1, 1, 1])
    assert_allclose(weighted.table, ls.cox(FORMULA, tied.drop(1), ties=ties).table)


def test_a_row_of_no_weight_is_no_ones_first_event():
    data = {"a": [0, 1, 0, 0], "b": [0.5, 3, 1.5, 2], "d": 1, "x": [1, 1, 1, 0], "id": [1, 1, 2, 3]}
    formula, weights = "Surv(a, b, d) ~ x + cluster(id)", [0, 1, 1, 1]
    fit = ls.cox(formula, pd.DataFrame(data), weights=weights, first_event=True)
    assert fit.params["x"] == pytest.approx(ROOT)


def test_the_centred_baseline_counts_rows_by_their_weights(tied):
    counts = [3, 0, 1, 2, 1, 1]
    weighted = ls.cox(FORMULA, tied, ties="breslow", weights=counts)
    repeated = ls.cox(FORMULA, tied.loc[tied.index.repeat(counts)], ties="breslow")
    assert_allclose(weighted.baseline(centred=True).table, repeated.baseline(centred=True).table)


@pytest.mark.parametrize("varying", [None, {"x": [5]}, {"x": "log(t)"}])
def test_predictions_for_all_rows_at_once_are_those_of_each_curve(mixed, monkeypatch, varying):
    monkeypatch.setattr(prediction, "_BLOCK", 4)
    data = mixed.assign(died=mixed["died"] * (mixed["site"] != 2))
    fit = ls.cox("Surv(entry, time, died) ~ x + strata(site) + offset(o)", data, varying=varying)
    predicted, times = fit.predict({"x": np.arange(6), "o": 1, "site": [3, 2, 1] * 2}), [9, 0, 5, 9]
    assert_allclose(predicted.at(times), [each.at(times)["estimate"] for each in predicted])
    expected = [(risk.value, risk.se) for risk in (each.risk_by(6) for each in predicted)]
    assert_allclose(predicted.risk_by(6).iloc[:, :2], expected)


def penalised(likelihood):
    def height(beta):
        here = likelihood(np.atleast_1d(beta))
        return here.loglik + np.linalg.slogdet(here.information)[1] / 2

    return height


def test_firth_with_profile_limits(separated):
    def height(beta):
        shares = np.array([5 * math.exp(beta) / (n + 5 * math.exp(beta)) for n in range(1, 7)])
        return np.log(1 - shares).sum() + math.log((shares * (1 - shares)).sum()) / 2

    fit = ls.cox(FORMULA, separated, firth=True)
    assert fit.params["x"] == pytest.approx(-3.29994, abs=5e-6)
    cut = height(fit.params["x"]) - 3.841458821 / 2
    ends = [optimize.brentq(lambda b: height(b) - cut, *span) for span in ((-20, -3.3), (-3.3, 5))]
    assert_allclose(np.log(fit.reported_ratios().loc["x", ["lower", "upper"]]), ends, rtol=1e-6)


@pytest.mark.parametrize("ties", TIES)
def test_firth_against_direct_maximisation(mixed, ties):
    weights = "w" if ties in TIES[:2] else None
    formula = "Surv(entry, time, died) ~ x + o + strata(site)"
    fit = ls.cox(formula, mixed.head(24), ties=ties, weights=weights, firth=True)
    height = penalised(fit.likelihood)
    best = optimize.minimize(
        lambda b: -height(b), fit.params.round(1), jac="3-point", options={"gtol": 1e-8}
    )
    assert_allclose(fit.params, best.x, rtol=1e-6)
    assert fit.loglik == pytest.approx(-best.fun)


def one_tie(x, deaths, ties):
    died = np.arange(len(x)) < deaths
    return PartialLikelihood(np.ones(len(x)), died, np.array(x, float)[:, None], ties=ties)


@pytest.mark.parametrize("beta", [-12, 0.3, 6, 20])
def test_marginal_ties_against_every_order(beta):
    x = np.array([2, -1, 0.5, 1, 0, 1.5, -0.5, 0.2])
    risks = np.exp(beta * x)
    orders = np.array(list(permutations(risks[:6])))
    left = np.cumsum(orders[:, ::-1], axis=1)[:, ::-1] + risks[6:].sum()
    expected = np.log((orders / left).prod(axis=1).sum())
    assert one_tie(x, 6, "marginal")([beta]).loglik == pytest.approx(expected, rel=1e-9)


def test_hundreds_of_tied_events(monkeypatch):
    monkeypatch.setattr(marginal, "_CELLS", 5000)
    x = np.r_[np.ones(250), np.zeros(150), np.ones(250), np.zeros(350)]
    counts = np.arange(401)
    ways = np.log([float(math.comb(500, k) * math.comb(500, 400 - k)) for k in counts]) + counts
    chances = special.softmax(ways)
    mean = chances @ counts
    here = one_tie(x, 400, "discrete")([1.0])
    expected = [250 - special.logsumexp(ways), 250 - mean, chances @ (counts - mean) ** 2]
    assert_allclose([here.loglik, here.score[0], here.information[0, 0]], expected, rtol=1e-8)

    def integrand(u):
        own = np.log(-np.expm1(-u * np.array([math.e, 1]) / (250 * math.e + 350)))
        return math.exp(own @ [250, 150] - u + 650)

    area = integrate.quad(integrand, 100, 600, epsabs=0)[0]
    assert one_tie(x, 400, "marginal")([1.0]).loglik == pytest.approx(math.log(area) - 650)


def test_lanes_give_the_same_sums_however_they_are_shared(mixed, monkeypatch):
    expected = ls.cox("Surv(time, died) ~ x + strata(site)", mixed, ties="discrete").table
    monkeypatch.setattr(discrete, "_MOST_SHARED", 2)
    monkeypatch.setattr(discrete, "_CELLS", 1)
    fit = ls.cox("Surv(time, died) ~ x + strata(site)", mixed, ties="discrete")
    assert_allclose(fit.table, expected)


def test_matched_pairs_give_the_ratio_of_discordant_pairs():
    x = np.repeat([[1, 0], [0, 1], [1, 1]], [900, 300, 800], axis=0).ravel()
    data = {"time": np.ones(4000), "died": [1, 0] * 2000, "x": x, "pair": np.arange(4000) // 2}
    fit = ls.cox(FORMULA + " + strata(pair)", data, ties="discrete")
    assert_allclose(fit.table.iloc[0, :2], [math.log(3), math.sqrt(1 / 900 + 1 / 300)])


def test_late_entrants_of_huge_risk_do_not_swamp_earlier_risk_sets(three):
    later = three.assign(entry=10, time=three["time"] + 10, x=three["x"] - 200)
    fit = ls.cox("Surv(entry, time, died) ~ x", pd.concat([three.assign(entry=0), later]))
    assert_allclose(fit.table.iloc[0, :2], [ROOT, 1.435500 / math.sqrt(2)], rtol=1e-6)


@pytest.mark.parametrize("extra", [{"time": 0.5, "x": -5000}, {"time": 9, "x": 5000}])
def test_an_outlier_that_takes_no_share_of_any_risk_set(three, extra):
    """One leaves before the first event; the other's risk is nothing beside the rest's."""
    fit = ls.cox(FORMULA, pd.concat([three, pd.DataFrame([extra | {"died": 0}])]))
    assert_allclose(fit.table.iloc[0, :2], [ROOT, 1.435500], rtol=1e-6)


def test_the_error_of_a_restricted_mean(three):
    curve = ls.cox(FORMULA, three).predict({"x": 1})[0]
    area, row = curve.restricted_mean(1.5), curve.table.iloc[0]
    assert (area.value, area.se) == pytest.approx((1 + row["estimate"] / 2, row["se"] / 2))
    # With no covariates, steps of 1/3 and 1/2 have variances 1/9 and 1/4.
    first, second = math.exp(-1 / 3), math.exp(-5 / 6)
    variance = (first + second) ** 2 / 9 + second**2 / 4
    assert ls.cox("1, 2, 3").predict({})[0].restricted_mean(3).se ** 2 == pytest.approx(variance)


@pytest.mark.parametrize("options", [{}, {"firth": True}, {"relative_risk": "1 + exp(b*x)"}])
def test_the_short_cuts_for_large_data_change_nothing(mixed, monkeypatch, options):
    data = pd.concat([mixed.assign(time=mixed["time"] + k / 7) for k in range(7)])
    formula = "Surv(entry, time, died) ~ x + strata(site) + offset(o) + cluster(id)"
    expected = ls.cox(formula, data, weights="w", **options)
    for name, value in {"_MANY_SLOTS": 1, "_MANY_ROWS": 1, "_PILOT_STEP": 2}.items():
        monkeypatch.setattr(solving, name, value)
    fit = ls.cox(formula, data, weights="w", **options)
    assert fit.history.iloc[0, 0] != 0
    assert_allclose(fit.table, expected.table)


def test_refitting_on_other_rows_columns_and_offsets(mixed):
    fit = ls.cox("Surv(time, died) ~ x + o + strata(site)", mixed)
    likelihood, columns = fit.likelihood, fit.likelihood.covariates
    fewer = ls.cox("Surv(time, died) ~ x + o + strata(site)", mixed.iloc[5:])
    assert_allclose(likelihood.take(np.arange(5, 70)).maximise(fit.names).estimate, fewer.params)
    held = likelihood.with_covariates(columns[:, :1]).with_offset(columns[:, 1] * fit.params["o"])
    assert held.maximise(["x"]).estimate[0] == pytest.approx(fit.params["x"])
    assert_allclose(
        fit.state.information_weighted(np.full(len(likelihood.risk), 2.0)),
        2 * np.linalg.inv(fit.cov),
    )


@pytest.mark.parametrize("text", ["1 + beta*x", "1 + eta", "(1 + beta)^x"])
def test_a_typed_risk_for_two_groups_is_a_reparametrisation(three, text):
    fit, ratio = ls.cox(FORMULA, three, relative_risk=text), math.exp(ROOT)
    assert_allclose(fit.table.iloc[0, :2], [ratio - 1, ratio * 1.435500], rtol=1e-6)
    assert_allclose(fit.relative_risk({"x": 1}).iloc[0, :2], [ratio, 1.435500], rtol=1e-6)
    expected = ls.cox(FORMULA, three).predict({"x": 1})[0].table
    assert_allclose(fit.predict({"x": 1})[0].table, expected, rtol=1e-6)


def test_a_typed_exponential_agrees_with_r(r, mixed):
    case = r["cases"][-2]
    fit = ls.cox(case["formula"], mixed, weights="w", relative_risk="exp(b*x)")
    assert_allclose([fit.params, fit.se], [case["coef"], case["se"]], rtol=1e-6)


def test_a_typed_risk_with_more_parameters_than_columns_can_be_inspected(lung):
    fit = ls.cox("Surv(time, died) ~ ecog + age", lung, relative_risk="1 + b*ecog + c*ecog^2")
    ages = lung.dropna(subset="ecog")["age"]
    assert fit.at(0).table["mean age"][0] == pytest.approx(ages.mean())


def test_a_power_of_a_dose_that_may_be_zero(lung):
    fit = ls.cox("Surv(time, died) ~ ecog", lung[lung["ecog"] < 3], relative_risk="1 + b*ecog^k")
    levels = ls.cox("Surv(time, died) ~ C(ecog)", lung[lung["ecog"] < 3])
    assert fit.loglik == pytest.approx(levels.loglik)
    assert fit.params["b"] == pytest.approx(math.expm1(levels.params.iloc[0]))


def test_the_two_codings_of_steps_are_one_model(lung):
    formula = "Surv(time, died) ~ age"
    periods = ls.cox(formula, lung.assign(age=lung["age"] + 1e6), varying={"age": [150, 400]})
    changes = ls.cox(formula, lung, varying={"age": ls.Steps([150, 400], coding="changes")})
    assert periods.names == ["age:[t < 150]", "age:[150 <= t < 400]", "age:[t >= 400]"]
    assert_allclose(periods.ratio_at([1, 150, 400]), changes.ratio_at([1, 150, 400]), rtol=1e-6)
    assert_allclose(periods.ratio_at([1, 150, 400])["ratio"], np.exp(periods.params))
    gain = 2 * (periods.loglik - ls.cox(formula, lung).loglik)
    assert periods.test_constant().statistic == pytest.approx(gain)


def test_prediction_with_a_varying_effect_is_prediction_along_a_path(lung):
    varying = {"age": ls.Steps([200], coding="changes", at_cut="earlier")}
    fit = ls.cox("Surv(time, died) ~ age", lung, varying=varying)
    pieces = ls.split_episodes("Surv(time, died)", lung, [200])
    pieces["late"] = pieces["age"] * (pieces["start"] == 200)
    by_hand = ls.cox("Surv(start, stop, event) ~ age + late", pieces)
    expected = by_hand.predict_path({"age": 70, "late": [0, 70]}, 200).at([100, 500])
    assert_allclose(fit.predict({"age": 70})[0].at([100, 500]), expected, rtol=1e-6)
    assert_allclose(fit.predict({"age": 70}).at([100, 500]).iloc[0], expected["estimate"])
