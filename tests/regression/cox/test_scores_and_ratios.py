"""Risk scores, and hazard ratios where effects change or the relative risk is typed."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lifestats as ls

SCORED = "Surv(time, died) ~ x + arm + offset(o)"


def test_risk_scores_are_rs_linear_predictors(r, mixed):
    fit = ls.cox(SCORED, mixed)
    assert_allclose(fit.risk_score(), r["risk_scores"], rtol=1e-6)
    assert_allclose(fit.risk_score(mixed[5:7])[[5, 6]], r["risk_scores"][5:7], rtol=1e-6)
    centred = np.subtract(r["risk_scores"], np.mean(r["risk_scores"]))
    assert_allclose(fit.risk_score(centred=True), centred, rtol=1e-6)
    found = ls.concordance("Surv(time, died)", mixed, score=fit.risk_score())
    assert found.value == pytest.approx(r["scored_concordance"])


def test_a_row_that_was_left_out_has_no_score(lung):
    scores = ls.cox("Surv(time, died) ~ ecog", lung[::-1]).risk_score()
    assert scores.isna().equals(lung["ecog"][::-1].isna())


def test_the_scores_of_other_fits(three, mixed):
    typed = ls.cox("Surv(time, died) ~ x", three, relative_risk="1 + beta*x")
    assert_allclose(typed.risk_score(), -np.log(2) / 2 * three["x"], rtol=1e-6)
    with pytest.raises(ls.InputError, match="not positive"):
        typed.risk_score({"x": 10})
    pairs = {"pair": [1, 1, 2, 2, 3, 3], "case": [1, 0] * 3, "x": [1, 0, 1, 0, 0, 1]}
    matched = ls.conditional_logistic("case ~ x + strata(pair)", pairs)
    assert matched.risk_score({"x": 3}).item() == pytest.approx(math.log(8))
    frail = ls.cox("Surv(time, died) ~ x + frailty(site, theta=1)", mixed)
    assert_allclose(frail.risk_score(), frail.params["x"] * mixed["x"])


def test_ratios_of_an_effect_that_changes(r, lung):
    fit = ls.cox("Surv(time, died) ~ age + sex", lung, varying={"sex": "log(t)"})
    (ratio, se), age = r["male_at_200"], r["varying"]["log"]["coef"][0]
    found = fit.ratio("sex", "male", "female", time=200)
    assert (found.value, found.se) == pytest.approx((ratio, se))
    assert found.name.endswith("at time 200")
    assert_allclose(fit.ratios(time=200)["ratio"], [math.exp(age), ratio], rtol=1e-6)
    assert fit.level_ratios("sex", time=200)["ratio"]["male"] == pytest.approx(ratio**0.5)
    assert fit.ratio("age", units=10).value == pytest.approx(math.exp(10 * age))
    man, woman = {"age": 70, "sex": "male"}, {"age": 60, "sex": "female"}
    assert fit.contrast(man, woman, time=200).value == pytest.approx(ratio * math.exp(10 * age))
    assert fit.risk_score(man, time=200).item() == pytest.approx(70 * age + math.log(ratio))
    assert fit.test("sex").df == 2
    for ask in (fit.ratios, fit.risk_score, lambda: fit.contrast(man, woman)):
        with pytest.raises(ls.InputError, match=r"changes with time\. Say when"):
            ask()


def test_ratios_under_a_typed_risk(r, mixed):
    case = r["cases"][0]
    fit = ls.cox(case["formula"], mixed, relative_risk="(1 + b)^x")
    found = fit.ratio("x", 3, 1)
    assert (found.value, found.se) == pytest.approx(
        (math.exp(2 * case["coef"][0]), 2 * case["se"][0])
    )
    assert fit.ratio("arm", "b", "a").value == pytest.approx(math.exp(case["coef"][1]))
    assert "By the delta method" in found.explain()
    with pytest.raises(ls.InputError, match="Name two values"):
        fit.ratio("x")


def test_a_typed_ratio_that_depends_on_another_covariate(lung):
    fit = ls.cox("Surv(time, died) ~ ecog + sex", lung, relative_risk="1 + eta")
    with pytest.raises(ls.InputError, match=r"depends on the other covariates \(sex\)"):
        fit.ratio("ecog", 1, 0)
    ecog, male = fit.params
    assert fit.ratio("ecog", 1, 0, at={"sex": "male"}).value == pytest.approx(1 + ecog / (1 + male))


def test_what_only_constant_effects_have_is_refused_by_name(three):
    fit = ls.cox("Surv(time, died) ~ x", three, relative_risk="1 + beta*x")
    with pytest.raises(ls.InputError, match=r"relative_risk= has no plot_forest\. Use ratio"):
        fit.plot_forest()
    assert not hasattr(fit, "plot_forest")
    assert not hasattr(fit, "anything_else")


def test_predictions_have_a_table_of_medians():
    fit = ls.cox("Surv(time) ~ x", {"time": [1, 2, 3], "x": [1, 0, 1]})
    # With r = 1/sqrt(2), H is 0.414 and then 1 at x = 0, and a quarter of 0.414, 1, 2.414 at x = 4.
    assert fit.predict({"x": [0, 4]}).table["median"].tolist() == [2, float("inf")]
    with pytest.raises(ls.InputError, match="1,000 rows"):
        _ = fit.predict({"x": [0] * 1001}).table


def test_residuals_are_plotted_against_the_centred_risk_score():
    fit = ls.cox("Surv(time, died) ~ age", ls.datasets.load("lung"))
    ax = ls.residuals(fit, "martingale").plot()
    assert ax.get_xlabel() == "Risk score (centred)"
    drawn = max((each.get_offsets() for each in ax.collections), key=len)[:, 0]
    assert sorted(drawn) == pytest.approx(sorted(fit.risk_score(centred=True)))
