import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import sympy

import lifestats as ls
from lifestats.regression.selection import theory
from lifestats.symbolic.notation import positive

FORMULA = "Surv(time, died) ~ age + sex + C(ecog) + weight_loss"


@pytest.fixture(scope="module")
def lung():
    return ls.datasets.load("lung").query("ecog < 3")


def simulated(seed, size, risk):
    random = np.random.default_rng(seed)
    data = pd.DataFrame(random.normal(size=(size, 4)), columns=list("abcd"))
    data["proxy"] = data["a"] + data["b"] + data["d"] / 2
    return data.assign(time=random.exponential(np.exp(-data.eval(risk))))


def test_forward_selection_follows_r(lung, reference):
    found, fits = ls.stepwise(FORMULA, lung, direction="forward"), reference("selection")
    path = [fits["null"], fits["loglik"]["C(ecog)"], fits["loglik"]["sex, C(ecog)"]]
    assert found.trace["term"].tolist()[:2] == ["C(ecog)", "sex"]
    assert found.trace["statistic"].tolist()[:2] == pytest.approx(2 * np.diff(path))
    assert found.trace["df"].tolist()[:2] == [2, 1]
    assert found.fit.loglik == pytest.approx(fits["loglik"][", ".join(found.terms)])
    assert "p-values are too small" in found.summary()
    assert (found.dropped, len(found.table)) == (14, len(found.moves))
    assert "weight_loss: 14" in pickle.loads(pickle.dumps(found)).explain()


def test_backward_elimination_keeps_the_common_rows(lung, reference):
    found = ls.stepwise(FORMULA, lung, direction="backward", remove=0.05)
    assert found.terms == ("sex", "C(ecog)")
    assert found.fit.loglik == pytest.approx(reference("selection")["loglik"]["sex, C(ecog)"])


def test_stepwise_drops_a_proxy_that_forward_keeps():
    data, formula = simulated(1, 300, "a + b"), "Surv(time) ~ a + b + proxy"
    assert ls.stepwise(formula, data, direction="forward").terms == ("a", "b", "proxy")
    both = ls.stepwise(formula, data)
    assert both.terms == ("a", "b")
    assert both.trace.query("term == 'proxy'")["action"].tolist()[:2] == ["enter", "remove"]


@pytest.mark.parametrize("higher", ["a:b", "I(a**2)"])
def test_hierarchy_is_respected(higher):
    data = simulated(2, 200, "a * b" if higher == "a:b" else "a * a")
    formula = f"Surv(time) ~ a + b + {higher}"
    for found in (ls.stepwise(formula, data, direction="backward"), ls.best_subsets(formula, data)):
        assert found.terms[0] == "a"
        assert found.terms[-1].replace(" ", "") == higher
    assert ls.best_subsets(formula, data).searched == (5 if higher == "a:b" else 6)
    assert "a" in ls.stepwise(formula, data, keep=higher, enter=0).terms


def test_mallows_c_agrees_with_r(lung, reference):
    found, expected = ls.best_subsets(FORMULA, lung, best=16), reference("selection")["mallows"]
    assert found.table.set_index("terms")["C"].drop("(none)").to_dict() == pytest.approx(expected)
    assert ", ".join(found.terms) == min(expected, key=expected.get)
    assert "score statistic less the subset's" in found.explain()
    ax = found.plot()
    assert min(ax.lines[0].get_ydata()) == pytest.approx(min(expected.values()))
    assert ax.get_ylabel() == "Mallows' C"


@pytest.mark.parametrize("model", [ls.cox, ls.aft])
def test_the_exact_wald_statistic_is_the_full_fits(lung, model):
    found = ls.best_subsets(FORMULA, lung, best=16, statistic="wald", model=model)
    expected = model(FORMULA, lung).test(["age", "C(ecog)"], "wald").statistic
    assert found.table.set_index("terms")["W"]["sex, weight_loss"] == pytest.approx(expected)


def test_other_models_options_and_odd_names_are_passed_on():
    data = pd.DataFrame(
        {"deaths": [6, 30, 5], "heavy smoker": [0, 1, None], "years": [600, 1000, 9]}
    )
    found = ls.stepwise("deaths ~ `heavy smoker`", data, model=ls.poisson, exposure=data["years"])
    assert found.trace["statistic"][1] == pytest.approx(
        12 * np.log(6 / 13.5) + 60 * np.log(30 / 22.5)
    )


def test_clusters_bring_robust_wald_tests(lung):
    formula = "Surv(time, died) ~ age + strata(sex) + cluster(institution)"
    found = ls.stepwise(formula, lung, enter=1, remove=1)
    assert found.trace["statistic"][1] == pytest.approx(ls.cox(formula, lung).test().statistic)
    assert found.stability(2, seed=1)["age"] == 1


def test_a_term_that_cannot_be_fitted_is_passed_over():
    data = simulated(3, 60, "a").assign(perfect=lambda rows: -rows["time"].rank())
    found = ls.stepwise("Surv(time) ~ a + perfect", data)
    assert found.terms == ("a",)
    assert "perfect was passed over" in found.summary()


def test_purposeful_selection_restores_a_confounder():
    data = simulated(4, 150, "0.2 * (a + 0.5 * b) + 0.15 * a").eval("exposure = a + 0.5 * b")
    crude, adjusted = (ls.cox(f"Surv(time) ~ exposure{more}", data) for more in ("", " + a"))
    assert adjusted.test("a").p_value > 0.05
    assert abs(crude.params["exposure"] / adjusted.params["exposure"] - 1) > 0.2
    found = ls.purposeful_selection("Surv(time) ~ exposure + a", data, keep="exposure")
    assert found.trace.query("stage == 'delete'")["action"].tolist() == ["restore"]
    assert "so it is a confounder" in found.explain()


def test_purposeful_selection_finds_curvature_and_interaction():
    data = simulated(5, 400, "a + b + 0.4 * a * a + 0.5 * a * b")
    found = pickle.loads(pickle.dumps(ls.purposeful_selection("Surv(time) ~ a + b + c", data)))
    assert set(found.terms) == {"a", "b", "I(a ** 2)", "a:b"}
    assert set(found.diagnostics) == {"Proportional hazards", "Overall fit", "Influence"}


def test_purposeful_selection_retries_a_masked_term():
    data = simulated(6, 200, "b").eval("total = a + b")
    found = ls.purposeful_selection("Surv(time) ~ total + a", data, screen=0.01)
    assert found.trace.query("term == 'a'")["action"].tolist() == ["set aside", "enter"]


def test_noise_enters_as_often_as_the_derivation_says():
    searches = (
        ls.stepwise("Surv(time) ~ a + b + c", simulated(seed, 60, "0 * a"), direction="forward")
        for seed in range(40)
    )
    # The central 99% of a binomial(40, 1 - 0.85^3); at the nominal 0.15 the mean would be 6.
    assert 8 <= sum(bool(each.terms) for each in searches) <= 23


def test_an_executor_changes_nothing():
    data = simulated(7, 60, "a")
    with ThreadPoolExecutor(2) as pool:
        found = ls.stepwise("Surv(time) ~ a + b", data, executor=pool)
        shares = found.stability(6, seed=1, executor=pool)
    assert shares.equals(pickle.loads(pickle.dumps(found)).stability(6, seed=1))
    assert shares["a"] == 1


def test_the_textbook_forms_are_reached():
    W, p, q, alpha, m = positive("W p q alpha m")
    assert theory.mallows().result == W + p - 2 * q
    assert sympy.simplify(theory.best_of_many().result - 1 + (1 - alpha) ** m) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"enter": 0.3}, "Make remove the higher"),
        ({"enter": 15}, "write 0.15"),
        ({"keep": "agee"}, "age"),
        ({"direction": "up"}, "forward"),
        ({"firth": True}, "afterwards"),
        ({"model": "weibull"}, "function"),
        ({"tie": "efron"}, "ties"),
    ],
)
def test_bad_options_are_refused(lung, options, message):
    with pytest.raises(ls.InputError, match=message):
        ls.stepwise(FORMULA, lung, **options)


def test_too_many_subsets_are_refused():
    data = pd.DataFrame(np.eye(22)).add_prefix("x")
    with pytest.raises(ls.InputError, match="too many subsets"):
        ls.best_subsets("Surv(x0) ~ " + " + ".join(data.columns[1:]), data)


def test_subsets_of_wide_factors_are_refused_before_any_fit():
    data = pd.DataFrame(np.random.default_rng(1).integers(30, size=(900, 16))).add_prefix("x")
    with pytest.raises(ls.InputError, match="65,536 subsets of 464 coefficients"):
        ls.best_subsets("Surv(x0) ~ " + " + ".join(f"C({x})" for x in data), data, model=print)


def test_too_many_candidates_are_refused():
    data = pd.DataFrame(np.ones((2, 1002))).add_prefix("x")
    with pytest.raises(ls.InputError, match="1,001 terms are too many"):
        ls.stepwise("Surv(x0) ~ " + " + ".join(data.columns[1:]), data)


def test_matched_sets_are_resampled_whole():
    data = simulated(8, 40, "a").assign(pair=np.arange(40) // 2, case=np.arange(40) % 2)
    found = ls.stepwise("case ~ a + strata(pair)", data, model=ls.conditional_logistic, keep="a")
    drawn = found.candidates.resampled(np.random.default_rng(1)).frame
    assert drawn.groupby("pair")["case"].agg(list).tolist() == [[0, 1]] * 20
    assert drawn["a"].nunique() < 40
