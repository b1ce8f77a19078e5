import pickle

import numpy as np
import pandas as pd
import pytest
import sympy

import lifestats as ls
from lifestats.prediction import theory
from lifestats.symbolic.notation import positive, real

LUNG = "Surv(time, died)"


@pytest.fixture(scope="module")
def lung():
    return ls.datasets.load("lung")


@pytest.fixture(scope="module")
def small():
    random = np.random.default_rng(3)
    columns = {"time": random.integers(1, 12, 30), "died": random.random(30) < 0.6}
    return pd.DataFrame(columns).assign(
        x=random.integers(0, 6, 30), p=random.random(30), w=random.integers(1, 5, 30) / 2
    )


def jackknife(statistic, weights):
    """The root sum of squares of each weight times the statistic's numerical slope in it."""
    steps = np.diag(weights) * 1e-5
    return np.linalg.norm([statistic(weights + e) - statistic(weights - e) for e in steps]) / 2e-5


def standing(data, weights, horizon, method):
    time, died = data["time"].to_numpy(), data["died"].to_numpy()
    result = weights * ((time > horizon) | died)
    for lost in np.unique(time[~died & (time <= horizon)]) if method == "weighted" else ():
        later = time > lost
        result[later] *= 1 + weights[(time == lost) & ~died].sum() / weights[later].sum()
    return result, died & (time <= horizon)


@pytest.mark.parametrize("method", ["weighted", "plain"])
def test_auc_and_brier_agree_with_brute_force(small, method):
    x, p, w = (small[name].to_numpy() for name in "xpw")

    def area(weights):
        stands, is_case = standing(small, weights, 6, method)
        pairs = np.outer(stands * is_case, stands * ~is_case)
        return np.average((np.sign(x[:, None] - x) + 1) / 2, weights=pairs)

    def error(weights):
        stands, is_case = standing(small, weights, 6, method)
        return np.average((~is_case - p) ** 2, weights=stands)

    options = {"times": 6, "method": method, "weights": "w"}
    auc = ls.cumulative_auc(f"{LUNG} ~ x", small, **options)[6]
    brier = ls.brier_score(LUNG, small, survival="p", **options)[6]
    assert (auc.value, auc.se) == pytest.approx((area(w), jackknife(area, w)))
    assert (brier.value, brier.se) == pytest.approx((error(w), jackknife(error, w)))
    curve = ls.roc(f"{LUNG} ~ x", small, horizon=6, method=method, weights="w").table
    assert np.trapezoid(curve["sensitivity"], curve["specificity"]) == pytest.approx(area(w))


def test_brier_scores_agree_with_pec(lung, reference):
    expected = reference("prediction")["brier"]
    predicted = np.exp(-np.outer(np.exp((lung["age"] - 60) / 40) / 14, expected["times"]))
    months = ls.Surv(np.ceil(lung["time"] / 30), lung["died"])
    found = ls.brier_score(months, survival=predicted, times=expected["times"])
    assert found.table["estimate"].tolist() == pytest.approx(expected["model"])
    assert found.table["reference"].tolist() == pytest.approx(expected["reference"])
    assert found.integrated == pytest.approx(expected["integrated"])
    ax = found.plot()
    assert ax.lines[0].get_ydata() == pytest.approx(expected["reference"])
    assert ax.lines[1].get_ydata() == pytest.approx(expected["model"])
    assert ax.get_ylabel() == "Brier score"


@pytest.mark.parametrize("model", [ls.cox, ls.aft])
def test_predictions_are_matched_to_their_rows(lung, model):
    shuffled = lung.sample(60, random_state=1)
    fit, whole = model(f"{LUNG} ~ meal_calories", shuffled), shuffled.dropna(subset="meal_calories")
    values = fit.predict(whole).at([200, 365])
    expected = ls.brier_score(LUNG, whole, survival=values[365].to_numpy(), times=365)[365].value
    for survival in (fit.predict(whole), values.iloc[::-1]):
        found = ls.brier_score(LUNG, shuffled, survival=survival, times=365)
        assert (found[365].value, found.dropped) == (pytest.approx(expected), 60 - len(whole))


def test_one_curve_for_everyone_scores_the_reference(lung):
    found = ls.brier_score(LUNG, lung, survival=ls.kaplan_meier(LUNG, lung), times=365)[365]
    assert found.value == pytest.approx(found.reference)


def test_a_yes_or_no_roc_curve_by_hand():
    found = ls.roc("ill ~ x", {"ill": [0, 0, 1, 1], "x": [1, 2, 2, 3]})
    ax = found.plot()
    assert ax.lines[1].get_xydata().tolist() == [[1, 1], [0.5, 1], [0, 0.5], [0, 0]]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("1 - specificity", "Sensitivity")
    assert "7/8" in found.explain()


def test_accuracy_by_hand():
    # Above the cut survival is 3/4 * 1/2; below it, 3/4; pooled, 7/8 * 5/6 * 4/5.
    times, scores = "1, 2+, 4, 9, 3, 6, 7+, 8", [1, 1, 1, 1, 0, 0, 0, 0]
    found = ls.accuracy(times, score=scores, cut=0, horizon=5)
    assert (found.sensitivity.value, found.specificity.value) == pytest.approx((5 / 7, 2 / 3))
    value = found.positive_predictive_value
    assert (value.value, value.se) == pytest.approx((5 / 8, 3 / 8 * np.sqrt(1 / 12 + 1 / 2)))
    assert found.negative_predictive_value.value == pytest.approx(3 / 4)
    pooled = ls.accuracy(times, score=scores, cut=0, horizon=5, overall="pooled")
    assert (pooled.sensitivity.value, pooled.specificity.value) == pytest.approx((3 / 4, 9 / 14))


def test_the_kaplan_meier_roc_curve_by_hand():
    times, scores = "1, 2+, 4, 9, 3, 6, 7+, 8", [1, 1, 1, 1, 0, 0, 0, 0]
    found = ls.roc(times, score=scores, horizon=5, method="kaplan-meier")
    assert found.table["sensitivity"].tolist() == pytest.approx([1, 5 / 7, 0])
    assert found.table["specificity"].tolist() == pytest.approx([0, 2 / 3, 1])
    assert found.auc.value == pytest.approx((5 / 7 + 2 / 3) / 2)
    assert "no formula for a standard error" in pickle.loads(pickle.dumps(found)).explain()


def test_the_kaplan_meier_roc_curve_is_the_accuracy_at_each_cut(lung):
    curve = ls.roc(f"{LUNG} ~ age", lung, horizon=365, method="kaplan-meier").table
    found = ls.accuracy(f"{LUNG} ~ age", lung, cut=65, horizon=365)
    expected = [found.sensitivity.value, found.specificity.value]
    assert curve.set_index("cut").loc[65].tolist() == pytest.approx(expected)
    with pytest.raises(ls.InputError, match="too much work"):
        ls.roc(range(1, 4000), score=range(1, 4000), horizon=3000, method="kaplan-meier")


def test_without_censoring_sensitivity_has_the_binomial_error():
    found = ls.accuracy(range(1, 9), score=[1, 1, 0, 1, 0, 1, 0, 0], cut=0, horizon=4)
    assert found.sensitivity.se == pytest.approx(np.sqrt(3 / 4 * 1 / 4 / 4))


@pytest.mark.parametrize("method", ["empirical", "model"])
@pytest.mark.parametrize("is_late", [False, True])
@pytest.mark.parametrize("score", ["x", "p"])
def test_incident_auc_agrees_with_brute_force(small, method, is_late, score):
    time, died, x, w = (small[name].to_numpy() for name in ("time", "died", score, "w"))
    entry = (time * small["p"].to_numpy() * is_late).astype(int)
    found = ls.incident_auc(ls.Surv(entry, time, died), score=x, weights=w, method=method)
    credit, expected = (np.sign(x[:, None] - x) + 1) / 2, []
    for t in found.table["time"]:
        at_risk, fails = (entry < t) & (time >= t), died & (time == t)
        cases = w * (at_risk * np.exp(x) if method == "model" else fails)
        expected.append(np.average(credit, weights=np.outer(cases, w * (at_risk & ~fails))))
    assert found.table["estimate"].tolist() == pytest.approx(expected)


def test_harrell_is_the_weighted_mean_of_incident_aucs(lung, reference):
    found = ls.incident_auc(f"{LUNG} ~ age", lung)
    assert found.mean == pytest.approx(reference("prediction")["concordance"]["plain"]["value"])
    part = found.table.query("100 < time <= 300")
    expected = np.average(part["estimate"], weights=part["weight"])
    assert found.between(100, 300).value == pytest.approx(expected)
    ax = found.plot()
    assert ax.lines[1].get_ydata() == pytest.approx(found.table["estimate"].to_numpy())
    assert ax.get_ylabel() == "Incident/dynamic AUC"


def test_calibration_by_hand():
    times = "1, 6, 7, 8,  2, 3, 8, 9+,  1, 2+, 4, 9"
    found = ls.calibration(times, survival=np.repeat([0.8, 0.6, 0.5], 4), horizon=5, groups=3)
    assert found.table["observed"].tolist() == pytest.approx([1, 2, 2.5])
    assert found.statistic == pytest.approx(0.2**2 / 0.64 + 0.4**2 / 0.96 + 0.5**2 / 1)
    assert found.df == 1
    ax = found.plot()
    assert ax.lines[1].get_xydata().ravel() == pytest.approx([0.2, 0.25, 0.4, 0.5, 0.5, 0.625])
    assert ax.get_xlabel() == "Predicted risk"


@pytest.mark.parametrize("variance", ["binomial", "greenwood"])
def test_calibration_counts_whole_weights_as_copies(lung, variance):
    data = lung.assign(p=1 - lung["age"] / 110, w=lung.index % 4)
    options = {"survival": "p", "horizon": 300, "groups": 4, "variance": variance}
    found = ls.calibration(LUNG, data, weights="w", **options)
    copies = ls.calibration(LUNG, data.loc[data.index.repeat(data["w"])], **options)
    assert found.table.to_numpy() == pytest.approx(copies.table.to_numpy())
    assert found.notes == copies.notes


@pytest.mark.parametrize("unit", [1e-60, 0.1, 1.3])
def test_calibration_with_sampling_weights_by_hand(unit):
    # The weights are 1, 1, 2 and 4, so the effective size is 64/22; the risk is 1 - 7/8 * 4/6.
    known = {"survival": [0.7, 0.7, 0.5, 0.5], "weights": np.array([1, 1, 2, 4]) * unit}
    found = ls.calibration("1, 2+, 3, 9", horizon=5, groups=1, external=True, **known)
    assert found.statistic == pytest.approx(64 / 22 * (5 / 12 - 0.45) ** 2 / (0.45 * 0.55))
    se = jackknife(lambda w: w[1:].sum() / w.sum() * w[3] / w[2:].sum(), np.array([1.0, 1, 2, 4]))
    assert found.table["se"][1] == pytest.approx(se)


@pytest.mark.parametrize(("variance", "loss"), [("binomial", 0.01), ("greenwood", 0.7)])
def test_calibration_holds_its_level_and_finds_exaggeration(variance, loss):
    random, rejected = np.random.default_rng(5), np.zeros(2)
    for trial in range(100):
        x = random.normal(size=800) / 2
        life, lost = random.exponential(np.exp(-x)), random.exponential(1 / loss, 800)
        for slope in (1, 2) if trial < 10 else (1,):
            found = ls.calibration(
                ls.Surv(np.minimum(life, lost), life < lost),
                survival=np.exp(-0.7 * np.exp(slope * x)),
                horizon=0.7,
                groups=4,
                external=True,
                variance=variance,
            )
            rejected[slope - 1] += found.p_value < 0.05
    assert 1 <= rejected[0] <= 11  # The central 99% of a binomial(100, 0.05).
    assert rejected[1] == 10


def test_the_textbook_forms_are_reached():
    (A, a, b, d, n, N, p, S, G, R, K, T), O, x = positive("A a b d n N p S G R K T"), *real("O x")  # noqa: E741
    pairs = [
        (theory.area_of_one_step().result, A * b + a * b / 2),
        (theory.censoring_weight().result, 1 / G),
        (theory.mean_influence().result, positive("w") * (real("y") - real("m"))),
        (theory.brier().result, S * (1 - S)),
        (theory.hosmer_lemeshow().result, (O - N * p) ** 2 / (N * p * (1 - p))),
        (theory.chance_of_being_the_case().result, sympy.exp(x) / R),
        (theory.incident_auc()["AUC"], (K + T / 2) / (d * (n - d))),
        (theory.product_limit_slopes()["by_staying"], d / (n * (n - d))),
    ]
    assert [sympy.simplify(found - typed) for found, typed in pairs] == [0] * len(pairs)


@pytest.mark.parametrize("p", [1e-200, 1e-9, 0.5, 1 - 1e-12])
def test_the_compiled_calibration_term_survives_extremes(p):
    steps, values = theory.hosmer_lemeshow(), {"O": 3, "N": 10**9, "p": sympy.Rational(p)}
    assert steps.compiled(O=3, N=1e9, p=p) == pytest.approx(float(steps.exact(**values)))


def test_every_result_pickles_and_explains_itself(small):
    formula, small = f"{LUNG} ~ x", small.assign(time=small["time"].mask(small.index == 0))
    results = {
        "Bayes' rule": ls.accuracy(formula, small, cut=2, horizon=6),
        "censoring times": ls.roc(formula, small, horizon=6),
        "left out": ls.cumulative_auc(formula, small, times=[4, 6], method="plain"),
        "trusts the model": ls.incident_auc(formula, small, method="model"),
        "mean squared error": ls.brier_score(LUNG, small, survival="p", times=6),
        "diagonal": ls.calibration(LUNG, small, survival="p", horizon=6, groups=3),
    }
    for words, result in results.items():
        assert words in pickle.loads(pickle.dumps(result)).explain()
        assert result.to_dict()
        assert (result.dropped, result.table.empty) == (1, False)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (ls.roc, {"score": [1, 2, 3]}, "Give horizon="),
        (ls.roc, {"score": [1, 2, 3], "horizon": 9}, "past the follow-up"),
        (ls.roc, {"score": [1, 2, 3], "horizon": 0.5}, "no cases"),
        (ls.cumulative_auc, {"score": [1, 2, 3], "times": 3}, "is zero"),
        (ls.cumulative_auc, {"score": [1, 2, 3], "times": [2, 1]}, "increasing"),
        (ls.brier_score, {"survival": [0.5] * 3, "times": 3}, "is zero"),
        (ls.brier_score, {"survival": [0.5, 50, 0.5], "times": 2}, "row 2"),
        (ls.brier_score, {"survival": [0.5, None, 0.5], "times": 2}, "missing"),
        (ls.brier_score, {"survival": [0.5] * 2, "times": 2}, "for 2 rows"),
        (ls.brier_score, {"survival": [0.5] * 3, "times": [1, 2]}, "1 column for 2"),
        (ls.accuracy, {"score": [1, 2, 3], "cut": 3, "horizon": 2}, "one side"),
        (ls.accuracy, {"score": [1, 2, 3], "cut": 1, "horizon": 0.5}, "No one"),
        (ls.calibration, {"survival": [0.5] * 3, "horizon": 2}, "only 1 group"),
        (ls.incident_auc, {"score": [0, 1, 1e308], "method": "model"}, "span"),
    ],
)
def test_bad_input_is_refused(function, options, message):
    with pytest.raises(ls.InputError, match=message):
        function("1, 2, 3+", **options)


def test_a_plain_outcome_pairs_with_an_indexed_score_by_position():
    score = pd.Series([1, 3, 2, 4], index=[9, 8, 7, 6])
    assert ls.roc([0, 0, 1, 1], score=score).auc.value == 0.75


def test_too_many_predictions_are_refused_before_they_are_made():
    times = np.arange(1, 200_001)
    with pytest.raises(ls.InputError, match="500 times or fewer"):
        ls.brier_score(times, survival=ls.kaplan_meier("1, 2+"), times=times[:1000])


def test_one_horizon_shows_its_interval(small):
    found = ls.cumulative_auc(f"{LUNG} ~ x", small, times=6)
    band = found.plot().collections[0]
    heights = band.get_paths()[0].vertices[:, 1]
    assert (heights.min(), heights.max(), band.get_alpha()) == (found[6].lower, found[6].upper, 1)
