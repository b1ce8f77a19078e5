import math
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lifestats as ls
from lifestats.regression.diagnostics import outliers
from lifestats.regression.diagnostics.residual_values import KINDS

FORMULA = "Surv(time, died) ~ age + sex"
SMALL = {"time": [1, 2, 3], "died": [1, 1, 1], "x": [1, 0, 1]}
PAIRS = {"time": [1, 3, 5, 2, 4, 6], "died": [1, 1, 0, 1, 1, 0], "arm": list("aaabbb")}


def points(ax):
    return np.asarray(ax.collections[0].get_offsets()).T


def test_three_subjects_by_hand():
    fit, r = ls.cox("Surv(time, died) ~ x", SMALL), 0.5**0.5
    steps = np.cumsum([1 / (2 * r + 1), 1 / (r + 1), 1 / r])
    assert_allclose(fit.residuals("cox-snell"), steps * [r, 1, r])
    assert_allclose(fit.residuals("schoenfeld")["x"], [1 / (2 * r + 1), -r / (r + 1), 0], atol=1e-8)
    plain = fit.residuals("scaled-schoenfeld", add_coefficient=False)
    assert_allclose(np.asarray(fit.residuals("scaled_schoenfeld")) - plain, np.log(r))


def test_rows_keep_the_inputs_order_and_index(lung):
    data = lung.sample(frac=1, random_state=1).rename(index=lambda row: f"p{row}")
    formula = "Surv(time, died) ~ age + weight_loss"
    found, complete = ls.cox(formula, data).residuals("deviance"), lung.dropna(subset="weight_loss")
    assert found.index.equals(data.index)
    assert found["deviance"].isna().equals(data["weight_loss"].isna())
    assert "No residual for 14 rows" in found.summary()
    expected = ls.cox(formula, complete).residuals("deviance")
    assert_allclose(found["deviance"][[f"p{row}" for row in complete.index]], expected)
    events = ls.cox(FORMULA, data).residuals("schoenfeld")
    assert events.index.equals(data.index[data["died"] == 1])


def test_an_index_of_several_levels_prints(lung):
    fit = ls.cox(FORMULA, lung.set_index(["institution", "time"], drop=False))
    for result in (fit.residuals("deviance"), ls.influence(fit, refits=1)):
        assert "1022" in result.explain()


def test_a_row_of_weight_zero_is_absent(lung):
    weights = (lung.index % 7 > 0).astype(float)
    one, other = ls.cox(FORMULA, lung, weights=weights), ls.cox(FORMULA, lung[weights > 0])
    assert_allclose(one.residuals("dfbeta")[weights > 0], other.residuals("dfbeta"), 1e-6)
    for check in (ls.ph_test, ls.overall_fit, ls.ph_interaction_test):
        assert check(one).statistic == pytest.approx(check(other).statistic)
    assert one.concordance.se == pytest.approx(other.concordance.se)


def test_whole_weights_count_as_copies(lung):
    counts = 1 + lung.index.to_numpy() % 3
    one = ls.cox(FORMULA, lung, weights=counts, ties="breslow")
    other = ls.cox(FORMULA, lung.loc[lung.index.repeat(counts)], ties="breslow")
    for check in (ls.ph_correlation_test, lambda fit: ls.overall_fit(fit, 5)):
        assert check(one).statistic == pytest.approx(check(other).statistic)


def test_the_unit_of_time_and_of_a_covariate_change_nothing(lung, fit):
    other = ls.cox(FORMULA, lung.assign(time=lung["time"] * 1e200, age=lung["age"] * 1e-40))
    assert other.ph_test("identity").statistic == pytest.approx(fit.ph_test("identity").statistic)
    assert_allclose(other.residuals("displacement"), fit.residuals("displacement"), 1e-6)
    assert "g is scaled" in other.ph_test("identity").explain()
    assert fit.ph_test(np.log).statistic == pytest.approx(fit.ph_test("log").statistic)


def test_influence_against_refits(lung, fit):
    found, dfbeta = ls.influence(fit, refits=3), np.asarray(fit.residuals("dfbeta"))
    quadratic = np.einsum("ij,jk,ik->i", dfbeta, np.linalg.inv(fit.cov), dfbeta)
    assert_allclose(found.table["displacement"], quadratic)
    far = (np.abs(fit.residuals("deviance")) > 2.5) | (quadratic > 4 * 2 / 228)
    assert sorted(found.flagged.index) == list(np.flatnonzero(far))
    for row, change in found.changes.iterrows():
        assert_allclose(change, ls.cox(FORMULA, lung.drop(row)).params - fit.params, 1e-5)
        # One Newton step is only an approximation, and is at its worst for these subjects.
        assert_allclose(-change / fit.se, dfbeta[row] / fit.se, rtol=0.2)
    assert_allclose(found.together["without"], ls.cox(FORMULA, lung[~far]).params, 1e-6)
    ax = found.plot()
    assert_allclose(points(ax), [fit.residuals(), quadratic])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Martingale residual", "Likelihood displacement")


def test_influence_leaves_out_whole_clusters():
    data = ls.datasets.load("heart")
    formula = "Surv(start, stop, died) ~ age + cluster(patient)"
    fit = ls.cox(formula, data)
    change = ls.influence(fit, refits=1).changes.iloc[0]
    assert_allclose(
        change, ls.cox(formula, data[data["patient"] != change.name]).params - fit.params
    )


def test_lifetime_residuals_with_late_entry():
    fit = ls.Lifetime.named("exponential").fit(ls.Surv([0, 1, 2], [2, 4, 7], [1, 0, 1]))
    assert_allclose(ls.residuals(fit, "cox-snell"), [0.4, 0.6, 1.0])
    assert len(ls.plot_diagnostics(fit)) == 3


def test_stratified_parametric_residuals_are_the_predicted_hazards(lung):
    fit = ls.aft("Surv(time, died) ~ age + strata(sex)", lung, "weibull")
    expected = [
        -np.log(fit.predict(lung.iloc[[i]])[0].at(lung["time"][i])["estimate"].item())
        for i in (0, 6)
    ]
    assert_allclose(fit.residuals("cox-snell")[[0, 6]], expected)


@pytest.mark.parametrize("kind", KINDS)
def test_each_residual_plots_explains_and_pickles(fit, lung, kind):
    found = pickle.loads(pickle.dumps(fit.residuals(kind)))
    ax, values = found.plot(), found.table.iloc[:, 0]
    for words in ("If the assumption holds", "Here:", "What to try next"):
        assert words in found.explain()
    if kind == "cox-snell":
        curve = ls.nelson_aalen(ls.Surv(values, lung["died"])).table
        assert_allclose(ax.lines[0].get_xydata()[1:], curve[["time", "estimate"]])
        assert ax.get_xlabel() == "Cox-Snell residual"
        return
    assert_allclose(points(ax)[1], values)
    assert ax.get_ylabel().startswith(found.name)
    if "schoenfeld" in kind:
        assert_allclose(points(ax)[0], lung["time"][lung["died"] == 1])
    heights = {line.get_ydata()[0] for line in ax.lines}
    assert {"dfbetas": {2 / np.sqrt(228)}, "deviance": {-2.5, 2.5}}.get(kind, set()) <= heights


def test_plots_of_the_tests(fit, lung):
    assert fit.ph_test().plot().get_ylabel() == "Coefficient of sex[T.male]"
    ax = fit.ph_test("log").plot(column="sex[T.male]")
    expected = [np.log(lung["time"][lung["died"] == 1]), fit.residuals("scaledsch")["sex[T.male]"]]
    assert_allclose(points(ax), expected)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time (log scale)", "Coefficient of sex[T.male]")
    test = ls.ph_supremum_test(fit, replicates=40, seed=1)
    ax = test.plot(column="age")
    assert (len(ax.lines), ax.get_ylabel()) == (31, "Running score for age")
    assert_allclose(ax.lines[-1].get_ydata()[1:], test.process["age"])
    test = ls.overall_fit(fit)
    ax = test.plot()
    assert_allclose(ax.lines[-1].get_ydata(), test.table["observed"])
    assert ax.get_ylabel() == "Events"
    ax = ls.functional_form(fit, lung["age"]).plot()
    assert_allclose(points(ax), [lung["age"], ls.cox("Surv(time, died) ~ sex", lung).residuals()])
    assert ax.get_ylabel() == "Martingale residual without age"


def test_the_panel(fit):
    labels = [ax.get_ylabel() for ax in fit.plot_diagnostics()]
    assert labels[1:] == [
        "Martingale residual",
        "Deviance residual",
        "Likelihood displacement",
        "Coefficient of age",
        "Coefficient of sex[T.male]",
    ]


ONE, TWO = np.log(3 / 2), np.log(3)  # Minus the log of Kaplan-Meier, in either arm of PAIRS.


@pytest.mark.parametrize(
    ("kind", "line", "x", "y", "label"),
    [
        ("log-log", 1, np.log([2, 4]), np.log([ONE, TWO]), "log(-log S)"),
        ("survival", 1, np.log([1, 2, 4]), [1, 2 / 3, 1 / 3], "Survival probability"),
        ("difference", 0, [2, 3, 4], [0, np.log(ONE / TWO), 0], "log H, less that for arm = a"),
        ("andersen", 0, [0, ONE, ONE, TWO, TWO], [0, 0, ONE, ONE, TWO], "Cumulative hazard"),
        (
            "arjas",
            1,
            np.cumsum([0, 3 / 6 + 3 / 5, 2 / 4 + 2 / 3]),
            [0, 1, 2],
            "Observed events so far",
        ),
    ],
)
def test_graphical_checks_by_hand(kind, line, x, y, label):
    check = ls.graphical_check("Surv(time, died) ~ arm", PAIRS, kind)
    ax = check.plot()
    assert_allclose(ax.lines[line].get_xydata().T, [x, y], atol=1e-12)
    assert (ax.lines[line].get_label(), ax.get_ylabel()) == ("arm = b", label)
    assert "What to try next" in pickle.loads(pickle.dumps(check)).explain()


def test_arjas_adds_up_the_members_fitted_hazards(lung):
    check = ls.graphical_check(
        "Surv(time, died) ~ sex", lung, "arjas", adjust="age", ties="breslow"
    )
    row, women = check.table.iloc[20], lung[lung["sex"] == "female"]
    fit = ls.cox("Surv(time, died) ~ age", lung, ties="breslow")
    base = fit.baseline().at(np.minimum(women["time"], row["time"]))["estimate"].to_numpy()
    assert row["x"] == pytest.approx(base @ np.exp(fit.params["age"] * women["age"]))
    assert row["y"] == women["died"][women["time"] <= row["time"]].sum()


def test_readings_tell_a_sound_model_from_a_faulty_one(simulated):
    for shape, is_faulty in ((1.0, False), (3.0, True)):
        data = simulated(1, 200, shape)
        fit = ls.cox("Surv(time, died) ~ arm + x", data)
        andersen = ls.graphical_check("Surv(time, died) ~ arm", data, "andersen", adjust="x")
        assert ("relative hazard rises" in andersen.explain()) == is_faulty
        for test in (fit.ph_test(), ls.ph_supremum_test(fit, replicates=99, seed=1)):
            assert ("Stratify" in pickle.loads(pickle.dumps(test)).explain()) == is_faulty


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit, data: fit.residuals("martingal"), "Did you mean 'martingale'"),
        (lambda fit, data: fit.ph_test("square"), "no transform"),
        (lambda fit, data: fit.ph_test(lambda t: 1 / (t - 5)), "one finite number"),
        (lambda fit, data: fit.ph_test(math.log), "array of times"),
        (lambda fit, data: fit.residuals(weighted="no"), "True or False"),
        (lambda fit, data: fit.residuals().plot(column=np.ones(2)), "no column"),
        (lambda fit, data: ls.ph_test(ls.aft(FORMULA, data)), "Give a fit from ls.cox"),
        (lambda fit, data: fit.residuals().plot(against="ecog"), "Pass the column itself"),
        (lambda fit, data: fit.residuals(collapse=data["sex"][::-1]), "same order"),
        (lambda fit, data: ls.functional_form(fit, data["died"]), "fewer than three"),
        (lambda fit, data: ls.functional_form(fit, data["ecog"]), "row 14"),
        (lambda fit, data: ls.ph_supremum_test(fit, replicates=10**7), "too many"),
        (lambda fit, data: ls.residuals(data), "Give a fit"),
        (lambda fit, data: ls.cox("Surv(time, died)", data).ph_test(), "needs covariates"),
        (lambda fit, data: ls.cox(FORMULA, data, ties="discrete").ph_test(), "efron"),
        (lambda fit, data: ls.cox(FORMULA, data.assign(time=1)).ph_test(), "two times"),
        (lambda fit, data: ls.overall_fit(ls.cox("Surv(time, died) ~ sex", data)), "must agree"),
        (lambda fit, data: ls.graphical_check("Surv(time, died) ~ age", data), "into bands"),
        (lambda fit, data: ls.graphical_check("Surv(time, died) ~ died", data), "no events"),
    ],
)
def test_refusals(fit, lung, call, message):
    with pytest.raises(ls.InputError, match=message):
        call(fit, lung)


def test_an_interval_has_no_residual():
    data = pd.DataFrame({"lower": [1, 2, 3], "upper": [1, 4, 3]})
    fit = ls.Lifetime.named("exponential").fit("Interval(lower, upper)", data)
    with pytest.raises(ls.InputError, match="row 2"):
        ls.residuals(fit)


def test_too_many_refits_are_refused(fit, monkeypatch):
    monkeypatch.setattr(outliers, "MOST_REFITTED", 1000)
    with pytest.raises(ls.InputError, match="Ask for 4 or fewer"):
        ls.influence(fit, refits=5)


def test_results_work_when_unpickled_in_a_new_process(fit, lung):
    results = [
        fit.residuals("score"),
        fit.ph_test(lambda t: t**0.5),
        ls.overall_fit(fit),
        ls.stepwise(FORMULA, lung),
        ls.brier_score("Surv(time, died)", lung, survival=fit.predict(lung), times=365),
    ]
    code = "import pickle, sys\nfor x in pickle.load(sys.stdin.buffer): print(x.explain())"
    done = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(results), capture_output=True, check=True
    )
    assert done.stdout.decode().split() == " ".join(str(x.explain()) for x in results).split()
