"""Checks of fits with frailty(...), varying= or relative_risk=: the right answer, or a refusal."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lifestats as ls
from lifestats.regression.diagnostics import fits
from lifestats.regression.diagnostics.residual_values import KINDS

STRATIFIED = "Surv(entry, time, died) ~ x + o + strata(site)"
EXTENSIONS = {
    "frailty": ("Surv(time, died) ~ x + o + frailty(id, theta=0.5)", {}),
    "varying": (STRATIFIED, {"varying": {"x": ls.Steps([4], at_cut="earlier")}}),
    "relative_risk": (STRATIFIED, {"relative_risk": "1 + beta*o"}),
}


@pytest.fixture(scope="module")
def known(reference):
    return reference("diagnostics")["extended"]


@pytest.fixture(scope="module")
def data(reference):
    return pd.DataFrame(reference("diagnostics")["data"])


def fitted(name, data, **options):
    formula, own = EXTENSIONS[name]
    return ls.cox(formula, data, **own, **options)


def test_a_stepped_effect_agrees_with_r_on_split_rows(data, known):
    fit, expected = fitted("varying", data, weights="w"), known["stepped"]
    for kind in ("martingale", "score", "dfbeta"):
        assert_allclose(fit.residuals(kind), expected[kind], 1e-6, 1e-8, err_msg=kind)
    assert_allclose([fit.concordance.value, fit.concordance.se], expected["concordance"], 1e-6)


def test_schoenfeld_residuals_of_a_smooth_effect_by_listing_the_risk_sets(data):
    fit = ls.cox("Surv(time, died) ~ x", data, varying={"x": "log(t)"}, ties="breslow")
    found = fit.residuals("schoenfeld").table
    for row, event in data.query("died == 1").iterrows():
        x, g = data["x"][data["time"] >= event["time"]], np.array([1, np.log(event["time"])])
        mean = np.average(x, weights=np.exp(x * (fit.params @ g)))
        assert_allclose(found.loc[row], (event["x"] - mean) * g, atol=1e-10)


def test_a_frailty_fit_agrees_with_r(data, known):
    fit, expected = fitted("frailty", data), known["shared"]
    assert_allclose(ls.residuals(fit), expected["martingale"], 1e-6, 1e-7)
    assert_allclose(ls.ph_test(fit).table["statistic"], expected["zph"], 1e-6)
    assert fit.concordance.value == pytest.approx(expected["concordance"])
    assert "frailty is taken as known" in ls.ph_test(fit).summary()


def test_a_typed_exponential_has_the_ordinary_residuals(data):
    typed, plain = (ls.cox(STRATIFIED, data, relative_risk=each) for each in ("exp(eta)", None))
    for kind in KINDS:
        assert_allclose(typed.residuals(kind), plain.residuals(kind), 1e-6, 1e-7, err_msg=kind)
    assert typed.concordance.se == pytest.approx(plain.concordance.se)


@pytest.mark.parametrize("name", ["varying", "relative_risk"])
def test_dfbeta_is_the_slope_in_a_rows_weight_and_changes_are_refits(data, name):
    fit, row = fitted(name, data, ties="breslow"), 3
    up, down = (
        fitted(name, data, ties="breslow", weights=1 + step * (data.index == row)).params
        for step in (1e-3, -1e-3)
    )
    # A central difference, whose own error is near 1e-6.
    assert_allclose(fit.residuals("dfbeta")[row], (up - down) / 2e-3, 1e-4, 1e-6)
    change = ls.influence(fit, displacement=0.1, refits=2).changes.iloc[1]
    without = fitted(name, data.drop(change.name), ties="breslow")
    assert_allclose(change, without.params - fit.params, 1e-5, 1e-7)


@pytest.mark.parametrize("name", EXTENSIONS)
def test_a_row_of_weight_zero_is_absent(data, name):
    kept = data.index % 9 > 0
    one, other = fitted(name, data, weights=1.0 * kept), fitted(name, data[kept])
    for kind in ("deviance", "score"):
        assert_allclose(one.residuals(kind)[kept], other.residuals(kind), 1e-5, 1e-7)
    assert one.residuals("schoenfeld").index.equals(other.residuals("schoenfeld").index)


@pytest.mark.parametrize(("name", "count"), [("frailty", 5), ("varying", 7), ("relative_risk", 6)])
def test_the_panel_and_the_worked_solutions(data, name, count):
    fit = fitted(name, data)
    assert len(fit.plot_diagnostics()) == count
    for kind in ("cox-snell", "martingale", "schoenfeld", "score"):
        assert "What to try next" in pickle.loads(pickle.dumps(fit.residuals(kind))).explain()


@pytest.mark.parametrize("name", EXTENSIONS)
def test_what_does_not_hold_is_refused_with_a_remedy(data, name):
    fit = fitted(name, data)
    checks = [ls.overall_fit, ls.ph_supremum_test, ls.ph_interaction_test]
    checks += [lambda fit: ls.functional_form(fit, "x")]
    checks += [ls.influence] if name == "frailty" else [ls.ph_test, ls.ph_correlation_test]
    for check in checks:
        with pytest.raises(ls.InputError, match=f"with {name}.* rules out .* Check"):
            check(fit)


def test_the_panel_says_what_an_exact_likelihood_lacks(data):
    axes = ls.cox("Surv(time, died) ~ x", data, ties="discrete").plot_diagnostics()
    assert len(axes) == 4
    assert "efron" in axes[-1].texts[0].get_text()


@pytest.mark.parametrize("name", [None, *EXTENSIONS])
def test_sorting_the_rows_for_speed_changes_no_check(data, monkeypatch, name):
    fit = fitted(name, data) if name else ls.cox(f"{STRATIFIED} + cluster(id)", data, weights="w")
    checks = [lambda: fit.residuals("score").table]
    checks += [lambda: ls.ph_test(fit).table] * (name in (None, "frailty"))
    checks += [lambda: ls.influence(fit, displacement=0.1, refits=2).changes] * (name != "frailty")
    checks += [
        lambda: ls.overall_fit(fit, 3).statistic,
        lambda: ls.functional_form(fit, "x").table,
        lambda: ls.functional_form(fit, "x").linearity.statistic,
        lambda: ls.ph_supremum_test(fit, replicates=20, seed=1).table,
    ] * (name is None)
    expected = [check() for check in checks]
    monkeypatch.setattr(fits, "MANY_SLOTS", 0)
    for check, values in zip(checks, expected, strict=True):
        assert_allclose(check(), values, 1e-6, 1e-8)
