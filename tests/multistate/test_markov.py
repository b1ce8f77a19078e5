import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy.linalg import expm

import lifestats as ls
from lifestats.symbolic.compiler import compiled

ILLNESS = {"1 -> 2": "sigma", "1 -> 3": "mu", "2 -> 3": "nu"}
TOTALS = {"counts": {"1 -> 2": 10, "1 -> 3": 20, "2 -> 3": 8}, "exposure": {1: 1000, 2: 50}}


@pytest.fixture(scope="module")
def histories(mgus):
    ill = mgus[mgus["cause"] == 1]
    last = np.where(mgus["died"], 3, 1 + (mgus["cause"] == 1))
    parts = [
        mgus.assign(time=0, state=1),
        ill.assign(time=np.minimum(ill["time"], ill["last_seen"] - 0.1), state=2),
        mgus.assign(time=mgus["last_seen"], state=last),
    ]
    return pd.concat(parts)[["id", "time", "state"]]


@pytest.mark.parametrize(("name", "after"), [("markov", "nu"), ("shared", "mu")])
def test_agrees_with_msm(histories, r, name, after):
    fit = ls.MarkovModel(ILLNESS | {"2 -> 3": after}).fit(histories)
    rates, expected = fit.rates(), r[name]
    assert fit.loglik == pytest.approx(expected["loglik"], rel=1e-9)
    # msm maximises numerically, and differences its score for the information.
    for column in ("rate", "se", "lower"):
        assert_allclose(rates[column], expected[column], rtol=1e-5)
    assert_allclose(fit.probabilities(120), expected["probabilities"], rtol=1e-5)
    assert "115/" in pickle.loads(pickle.dumps(fit)).explain()
    assert json.dumps(fit.to_dict())


def test_typed_rates_and_a_probabilitys_error():
    fit = ls.MarkovModel(ILLNESS | {"2 -> 3": "mu*exp(beta)"}).fit(**TOTALS)
    assert_allclose(fit.params, [0.01, 0.02, math.log(8)])
    assert fit.se["beta"] == pytest.approx(math.sqrt(1 / 20 + 1 / 8))
    assert fit.test("beta").statistic == pytest.approx(
        2 * (20 * math.log(0.02) + 8 * math.log(0.16) - 28 * math.log(28 / 1050))
    )
    staying = fit.probability(1, 1, 10)
    assert staying.se == pytest.approx(10 * math.exp(-0.3) * math.sqrt(30) / 1000)
    assert "delta method" in staying.explain()
    assert "Newton" in fit.explain()


def test_a_rate_with_no_events():
    fit = ls.MarkovModel(ILLNESS | {"2 -> 1": "rho"}).fit(
        counts=TOTALS["counts"] | {"2 -> 1": 0}, exposure=TOTALS["exposure"]
    )
    assert_allclose(fit.rates().loc["2 -> 1", ["rate", "upper"]], [0, -math.log(0.025) / 50])
    assert fit.conf_int("profile").loc["rho", "lower"] == 0
    assert fit.test({"mu": 0.02}).statistic == pytest.approx(0, abs=1e-9)
    assert "no events for rho" in fit.explain()


def test_bands_from_spells():
    spells = {"start": [0, 2, 1], "stop": [2, 7, 6], "from": list("aba"), "to": ["b", "a", None]}
    fit = ls.MarkovModel({"a -> b": "x", "b -> a": "y"}).fit(spells, cuts=[3])
    assert_allclose(fit.rates()[["events", "exposure"]], [[1, 4], [0, 3], [0, 1], [1, 4]])
    expected = expm(np.array([[-2, 2], [0, 0]]) / 4) @ expm(np.array([[0, 0], [3, -3]]) / 4)
    assert_allclose(fit.probabilities(6, start=1), expected)
    assert "earlier band" in fit.explain()
    assert any("0.25" in text.get_text() for text in fit.plot().texts)


@pytest.mark.parametrize(
    "rates",
    [
        ILLNESS,
        {"1 -> 2": "mu", "2 -> 3": "mu", "3 -> 4": "mu", "4 -> 5": "nu"},
        ILLNESS | {"2 -> 1": "rho"},
        {"1 -> 2": 0.3, "2 -> 1": 0.1, "2 -> 3": 0.2, "3 -> 2": 0.4},
    ],
)
@pytest.mark.parametrize("nu", [0.7, 0.5])
def test_closed_forms_equal_the_matrix_exponential(rates, nu):
    model = ls.MarkovModel(rates)
    values = {k: {"sigma": 0.25, "mu": 0.25, "nu": nu, "rho": 0.4}[k] for k in model.domains}
    closed = [compiled(model.probability(1, j))(t=2.5, **values) for j in model.states]
    assert_allclose(closed, model.probabilities(2.5, values).iloc[0], rtol=1e-9)


def test_the_model_explains_its_equal_rate_case():
    model = ls.MarkovModel(ILLNESS)
    assert model.solve().verify()
    assert "a denominator is zero" in model.explain()
    assert str(model.forward_equations()[1].rhs) == "-nu*P_12(t) + sigma*P_11(t)"
    assert str(model.likelihood().maximise().estimators["nu"]) == "N_23/E_2"
    assert model.fix({"sigma": 0}).probability(1, 2) == 0
    assert model.generator * sympy.ones(3, 1) == sympy.zeros(3, 1)


def test_a_larger_model_uses_the_matrix_exponential(r):
    rates = np.array(r["recovery"]["generator"])
    model = ls.MarkovModel({(i, j): rates[i, j] for i, j in np.argwhere(rates > 0).tolist()})
    assert_allclose(model.probabilities(2.5), r["recovery"]["probabilities"], rtol=1e-6)
    assert "matrix exponential" in model.explain()


def test_simulation_recovers_banded_rates():
    model = ls.MarkovModel(ILLNESS | {"2 -> 1": "rho"}).banded([2])
    values = dict(zip(model.domains, np.linspace(0.1, 0.5, 8), strict=True))
    fit = model.fit(model.simulate(3000, values, until=5, seed=1))
    assert (abs(fit.params - pd.Series(values)) < 4 * fit.se).all()


def test_plots():
    model = ls.MarkovModel({"well -> $ill$": "sigma", "$ill$ -> well": 0.25})
    texts = [text.get_text() for text in model.plot().texts if text.get_text()]
    assert texts == ["well", r"\$ill\$", r"$\sigma$", r"$\frac{1}{4}$"]
    edge = model.plot_probabilities(8, {"sigma": 0.25}).collections[0].get_paths()[0].vertices
    assert edge[edge[:, 0] == 8, 1].max() == pytest.approx((1 + math.exp(-4)) / 2)


def fitted(**columns):
    return ls.MarkovModel(ILLNESS).fit(columns)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fitted(id=[7] * 3, time=[0, 1, 2], state=[1, 2, 1]), "row 3.*'2' to '1'.*forbids"),
        (lambda: fitted(id=[7] * 2, time=[0, 1], state=[1, 9]), "row 2.*not in the model"),
        (lambda: fitted(id=[7] * 2, time=[0, None], state=[1, 2]), "row 2.*missing"),
        (lambda: fitted(id=[7] * 2, time=[0, 1], state=[1, 3]), "No time.*nu"),
        (lambda: fitted(id=[7], time=[0], state=[1]), "No time"),
        (lambda: fitted(time=[0]), "Histories need"),
        (
            lambda: fitted(id=[1, 1], start=[0, 1], stop=[2, 3], to=[2, 3], **{"from": [1, 2]}),
            "runs until",
        ),
        (lambda: ls.MarkovModel(ILLNESS | {"1 -> 3": 0}).fit(**TOTALS), "1 -> 3.*forbids"),
        (lambda: ls.MarkovModel(ILLNESS | {"1 -> 3": "a + b"}).fit(**TOTALS), "cannot determine"),
        (lambda: ls.MarkovModel({"a -> b": "mu*t"}), "cuts="),
        (lambda: ls.MarkovModel({"a -> b": "-mu"}), "zero or more"),
        (lambda: ls.MarkovModel(["a -> a"]), "nowhere"),
        (lambda: ls.MarkovChain([[0.5, 0.6], [0, 1]]), "add up to 1.1"),
        (lambda: ls.MarkovChain([[1, 0], [0, 1]]).stationary, "closed classes"),
        (lambda: ls.MarkovChain([[1, 0], [1]]), "square"),
        (lambda: ls.BirthDeath().fit({"time": [0, 1], "size": [1, 3]}), "row 2.*changes by 2"),
        (lambda: ls.BirthDeath("a", "b*n").mean(), "proportional to n"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ls.InputError, match=message):
        call()


def test_births_and_deaths_over_time_lived():
    history = {"time": [0, 1, 3, 4, 6], "size": [2, 3, 2, 3, 3]}
    fit = ls.BirthDeath().fit(history)
    assert_allclose([fit.time_lived, *fit.params, fit.se["mu"]], [16, 2 / 16, 1 / 16, 1 / 16])
    assert fit.loglik == pytest.approx(2 * math.log(2 / 8) + math.log(3 / 16) - 3)
    assert "2/16" in fit.explain()
    assert_allclose(ls.BirthDeath(birth="alpha").fit(history).params, [2 / 6, 1 / 16])


@pytest.mark.parametrize("birth", [0.3, 0.5, 0])
def test_linear_formulas_agree_with_the_truncated_model(birth):
    process = ls.BirthDeath(f"{birth}*n", "0.5*n")
    chances, sizes = process.truncated(40).probabilities(1.5).loc[3], np.arange(41)
    mean = chances @ sizes
    found = [
        compiled(each(3))(t=1.5) for each in (process.mean, process.variance, process.extinction)
    ]
    assert_allclose(found, [mean, chances @ (sizes - mean) ** 2, chances[0]], rtol=1e-7)


def test_birth_death_simulation_and_picture():
    process, values = ls.BirthDeath(), {"lambda": 0.5, "mu": 0.4}
    fit = process.fit(process.simulate(200, values, until=3, seed=2))
    assert (abs(fit.params - pd.Series(values)) < 4 * fit.se).all()
    assert r"$2 \lambda$" in [text.get_text() for text in process.plot().texts]
    assert "p(n + 1)" in process.explain()


def test_chains():
    chain = ls.MarkovChain([[0.9, 0.1], [0.3, 0.7]], states=["well", "ill"])
    assert chain.n_step(5).loc["well", "well"] == pytest.approx(0.75 + 0.25 * 0.6**5)
    assert_allclose(chain.n_step(10**30), [[0.75, 0.25]] * 2)
    assert_allclose(chain.distribution(1, {"well": 0.5, "ill": 0.5}), [0.6, 0.4])
    assert chain.power(2)[0, 0] == sympy.Rational(21, 25)
    assert "3/4" in pickle.loads(pickle.dumps(chain)).explain()
    assert chain.plot().texts[0].get_text() == "well\nstay 0.9"
    assert str(ls.MarkovChain([["1 - a", "a"], ["b", "1 - b"]]).stationary[1]) == "b/(a + b)"
    assert ls.MarkovChain(np.roll(np.eye(9), 1, axis=0)).period == 9
    assert_allclose(ls.MarkovChain([[1, 1e-20], [3e-20, 1]]).stationary, [0.75, 0.25])
    absorbed = ls.MarkovChain([[1, 0, 0], ["1/3", "1/3", "1/3"], [0, 0, 1]])
    assert_allclose(absorbed.stationary_distributions, [[1, 0, 0], [0, 0, 1]])


def test_an_estimated_chain():
    chain = ls.MarkovChain.from_sequence(list("aabab"))
    assert_allclose(chain.matrix, [[1 / 3, 2 / 3], [1, 0]])
    assert_allclose(chain.se, [[math.sqrt(2 / 27)] * 2, [0, 0]])
    assert "3/5" in chain.explain()


def test_a_diagram_does_not_mix_decimals_with_fractions():
    model = ls.MarkovModel({"a -> b": 0.2, "b -> a": "1/3", "b -> c": 0.02})
    texts = {text.get_text() for text in model.plot().texts}
    assert {"0.2", "0.02", r"$\frac{1}{3}$"} <= texts
