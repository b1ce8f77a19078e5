import json
import pickle

import numpy as np
import pytest
import sympy
from pytest import approx

import lifestats as ls
from lifestats.symbolic.equivalence import agree
from lifestats.symbolic.worked import k, over_rows
from lifestats.trials.theory import random_effects as theory


@pytest.fixture(scope="module")
def bcg():
    return ls.datasets.load("bcg").set_index("trial").iloc[:, :4]


def test_the_textbook_forms_are_reached():
    w, v, y, mu, between = theory.w, theory.v, theory.y, theory.mu, theory.B
    slope = over_rows(w, w) - over_rows(w**2, w) / over_rows(w, w)
    assert agree(theory.expected_q().result, k - 1 + between * slope)
    assert sympy.cancel(theory.dersimonian_laird()["B_0"] - (theory.Q - (k - 1)) / slope) == 0
    first, second = (over_rows((v + between) ** -power, v) for power in (1, 2))
    score = (over_rows((y - mu) ** 2 / (v + between) ** 2, y, v) - first + second / first) / 2
    assert agree(theory.restricted().result, score)


@pytest.mark.parametrize("method", ["fixed", "dl", "reml"])
@pytest.mark.parametrize("measure", ["relative-risk", "odds-ratio", "risk-difference"])
def test_bcg_agrees_with_metafor(reference, bcg, measure, method):
    expected = reference("trials")["bcg"][measure][method]
    meta = ls.meta_analysis_of_tables(bcg, method, measure=measure, prediction="normal")
    pooled = meta.pooled
    assert [pooled.value, pooled.se, pooled.lower, pooled.upper] == approx(expected["pooled"])
    found = [meta.tau2, meta.heterogeneity.statistic, meta.i_squared, meta.test.p_value]
    assert found == approx([expected[key] for key in ("tau2", "q", "i_squared", "p_value")])
    assert list(meta.table["weight"]) == approx(expected["weights"])
    if method != "fixed":
        assert meta.prediction_interval == approx(expected["prediction"])


def test_the_known_bcg_figures(bcg):
    meta = ls.meta_analysis_of_tables(bcg)
    assert round(meta.heterogeneity.statistic, 4) == 152.2330
    found = [meta.tau2, meta.pooled.value, meta.pooled.se]
    assert np.round(found, 6).tolist() == [0.308760, -0.714117, 0.178742]
    half = 2.200985 * np.sqrt(0.308760 + 0.178742**2)  # Student's t on 11 degrees of freedom.
    assert meta.prediction_interval == approx([-0.714117 - half, -0.714117 + half], abs=3e-6)


@pytest.mark.parametrize("method", ["dl", "reml"])
def test_tau_squared_is_floored_at_zero(method):
    meta = ls.meta_analysis([0.2, 0.25, 0.3], [0.04, 0.05, 0.1], method=method)
    assert (meta.tau2, meta.i_squared, meta.pooled.value) == (0, 0, approx(13 / 55))
    assert "13/55" in pickle.loads(pickle.dumps(meta)).explain()
    assert ls.meta_analysis([2, 2], [1, 3], method).heterogeneity.p_value == approx(1)


@pytest.mark.parametrize("method", ["dl", "reml"])
@pytest.mark.parametrize("unit", [1, 1e-4, 1e-25, 1e25])
def test_units_and_origin_do_not_matter(method, unit):
    meta = ls.meta_analysis((np.array([-1, 0, 1]) + 1e6) * unit, [0.25 * unit**2] * 3, method)
    assert [meta.tau2 / unit**2, meta.i_squared] == approx([0.75, 0.75])


def test_a_fixed_effect_allows_one_study_to_dominate():
    meta = ls.meta_analysis([1, 3], [1e-20, 1], "fixed")
    assert [meta.pooled.value, meta.i_squared] == approx([1, 0.75])


def test_reml_takes_the_higher_of_two_peaks():
    y, v = np.array([0, 0, 0, 0, 0, 9.0]), np.array([0.01] * 5 + [1])
    grid = np.linspace(0, 40, 40_001)[:, None]
    w = 1 / (v + grid)
    mean = (w * y).sum(1, keepdims=True) / w.sum(1, keepdims=True)
    height = np.log(w).sum(1) - np.log(w.sum(1)) - (w * (y - mean) ** 2).sum(1)
    assert height[0] > height[1]
    # The grid's own spacing limits the agreement.
    assert ls.meta_analysis(y, v, "reml").tau2 == approx(grid[height.argmax(), 0], abs=1e-3)


@pytest.mark.parametrize(
    ("larger", "between", "tolerance"),
    # Where one study dominates, rounding costs a few parts in 10^8 of the other's variance.
    [(2, 1e-7, 1e-13), (2, 1e-3, 1e-12), (2, -1e-7, 0), (8e8, 1e3, 30), (8e8, 1, 30)],
)
def test_reml_near_the_boundary(larger, between, tolerance):
    # For two studies, the squared gap is matched to the sum of their variances.
    meta = ls.meta_analysis([0, np.sqrt(1 + larger + 2 * between)], [1, larger], "reml")
    assert meta.tau2 == approx(max(between, 0), rel=0, abs=tolerance)


def test_only_tables_with_a_zero_are_corrected(reference):
    tables = [(6, 0, 4, 9), (10, 20, 5, 25), (3, 17, 0, 20)]
    meta = ls.meta_analysis_of_tables(tables, measure="odds-ratio", correction=0.5)
    assert [meta.pooled.value, meta.pooled.se] == approx(reference("trials")["sparse"])
    assert "study 1, 3" in meta.summary()


def test_the_plots(bcg):
    meta = ls.meta_analysis_of_tables(bcg)
    forest, funnel = meta.plot(), meta.funnel_plot()
    squares = forest.collections[1]
    assert squares.get_offsets()[0, 0] == approx(4 / 123 / (11 / 139))
    assert squares.get_sizes() / squares.get_sizes().sum() == approx(
        meta.table["weight"].to_numpy()
    )
    assert forest.get_yticklabels()[1].get_text() == "Aronson 1948"
    assert "0.49 [0.34, 0.70]" in [each.get_text() for each in forest.texts]
    assert funnel.collections[1].get_offsets()[0, 1] ** 2 == approx(119 / 492 + 128 / 1529)
    assert funnel.yaxis_inverted() and funnel.get_xlabel() == "Relative risk (log scale)"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ls.meta_analysis([1], [1]), "only one study"),
        (lambda: ls.meta_analysis([], []), "no rows"),
        (lambda: ls.meta_analysis([1, 2], [1, 0]), "row 2, the variance is 0"),
        (lambda: ls.meta_analysis([1, 2], [1, -1]), "negative"),
        (lambda: ls.meta_analysis([1, np.nan], [1, 1]), "missing"),
        (lambda: ls.meta_analysis([1, 1e200], [1, 1]), "too extreme"),
        (lambda: ls.meta_analysis([1, 2], [1e-12, 1]), "whole analysis"),
        (lambda: ls.meta_analysis([1e59, 0], [1e-59, 1e-59], "reml"), "too far apart"),
        (lambda: ls.meta_analysis([1, 2], [1, 1], measure=np.nan), "must be a name"),
        (lambda: ls.meta_analysis([1, 2], [1, 1], "ml"), "method"),
        (lambda: ls.meta_analysis_of_tables([(1, 2, 3, 4), (0, 5, 3, 4)]), "row 2, a zero cell"),
        (lambda: ls.meta_analysis_of_tables([(0, 0, 3, 4)] * 2, correction=0.5), "nobody"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ls.InputError, match=message):
        make()


def test_the_command(command, tmp_path):
    assert json.loads(command("meta", "bcg", "--format", "json")[1])["tau2"] == approx(
        0.30876, abs=1e-6
    )
    path, picture = tmp_path / "studies.csv", tmp_path / "funnel.svg"
    path.write_text("Study,Effect,SE\nA,-1,0.5\nB,0,0.5\nC,1,0.5\n")
    output = command("meta", path, "--method", "reml", "--plot", picture, "--funnel")[1]
    assert "tau^2 = 0.75" in output and "Standard error" in picture.read_text()
    status, _, error = command("meta", "lung")
    assert status == 2 and "--effect" in error
