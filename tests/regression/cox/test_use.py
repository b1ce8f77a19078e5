"""What a user reads and sees, and what is refused."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lifestats as ls
from lifestats.regression.cox.partial import TIES

FORMULA = "Surv(time, died) ~ x"


@pytest.mark.parametrize("ties", TIES)
def test_separation_is_named(separated, ties):
    data = separated.assign(time=np.ceil(separated["time"] / 200), z=np.arange(11) % 3)
    with pytest.raises(ls.FitError, match=r"no finite estimate.*x runs to -infinity.*firth") as no:
        ls.cox(FORMULA + " + z", data, ties=ties)
    assert no.value.names == ("x",)


def test_separation_by_a_combination_or_a_long_ordering():
    generator = np.random.default_rng(1)
    x, z, time = generator.normal(size=200), generator.normal(size=200), np.arange(1.0, 201)
    data = {"time": time, "died": np.ones(200), "x": x, "y": x + (time < 50), "z": z}
    with pytest.raises(ls.FitError, match=r"x runs to -infinity and y runs to infinity\."):
        ls.cox(FORMULA + " + y + z", data)
    with pytest.raises(ls.FitError, match="x runs to -infinity"):
        ls.cox(FORMULA, data | {"x": time})


@pytest.mark.parametrize("ties", ["discrete", "marginal"])
def test_tied_events_that_outrank_only_the_survivors(ties):
    data = {"time": [1, 1, 1, 2, 3], "died": [1, 1, 0, 1, 0], "x": [3.0, 0.6, 0.5, 0.4, 0.3]}
    with pytest.raises(ls.FitError, match="x runs to infinity"):
        ls.cox(FORMULA, data, ties=ties)


def test_a_reference_level_with_no_events(mixed):
    data = mixed.assign(died=mixed["died"] * (mixed["arm"] != "a"))
    with pytest.raises(ls.FitError, match=r"arm\[T.b\] runs to infinity and arm\[T.c\] runs"):
        ls.cox("Surv(time, died) ~ x + arm", data)
    assert np.isfinite(ls.cox("Surv(time, died) ~ x + arm", data, firth=True).se).all()


def test_a_function_of_time_alone_is_absorbed(lung):
    pieces = ls.split_episodes("Surv(time, died)", lung, [100, 300])
    formula = "Surv(start, stop, event) ~ age + I(age + start/365)"
    for firth in (False, True):
        with pytest.raises(ls.FitError, match="baseline hazard absorbs"):
            ls.cox(formula, pieces, firth=firth)


@pytest.mark.parametrize(
    ("right", "change", "options", "message"),
    [
        ("x + c", {"c": 2}, {}, "c is constant"),
        ("x + c", {"c": [1, 1, 0, 1, 0, 0]}, {}, "c is collinear with x"),
        ("x", {"died": 0}, {}, "no events"),
        ("x", {}, {"weights": [0, 0, 0, 0, 0, 1]}, "constant|no events"),
        ("x", {"time": 1, "died": 1}, {"ties": "discrete"}, "does not differ"),
        ("x", {"time": 1, "died": 1}, {"ties": "marginal"}, "does not differ"),
        ("x", {}, {"ties": "exact"}, "discrete, marginal"),
        ("x", {}, {"firth": "yes"}, "True or False"),
        ("x", {}, {"start": [1, 2]}, "2 values for 1 coefficient"),
        ("x", {}, {"start": {"y": 1}}, "no coefficient 'y'"),
        ("x", {}, {"ties": "discrete", "weights": [2] * 6}, "no place for weights"),
        ("x + cluster(time)", {}, {"ties": "marginal"}, "no robust variance"),
        ("x + cluster(c)", {"c": 1}, {}, "more clusters than coefficients"),
        ("x", {}, {"first_event": True}, "cluster"),
        ("x + cluster(c)", {"c": [0, 0, 1, 2, 3, 4]}, {"first_event": True}, "counted twice"),
        ("x", {}, {"varying": "t"}, "Say which effects"),
        ("x", {}, {"varying": {"y": "t"}}, "no term 'y'"),
        ("x", {}, {"varying": {"x": "a*t"}}, "function of t alone"),
        ("x", {}, {"varying": {"x": "log(t - 2)"}}, "no finite value at time 2"),
        ("x", {}, {"varying": {"x": [50]}}, r"x:\[t >= 50\] does not differ"),
        ("x", {}, {"relative_risk": "1 + b*dose"}, "uses nothing that is"),
        ("x", {}, {"relative_risk": "1 + b*x*t"}, "uses t"),
        ("x", {}, {"relative_risk": "1 + x"}, "nothing to estimate"),
        ("x", {}, {"relative_risk": "a*(1 + b*x)"}, "cannot determine a"),
        ("x", {}, {"relative_risk": "1 + b*x", "firth": True}, "cannot be used with"),
        ("x + frailty(time)", {}, {"firth": True}, "cannot be used with"),
        ("x + offset(c)", {"c": [5000, 0, 0, 0, 0, 0]}, {}, "extreme values"),
    ],
)
def test_refusals(tied, right, change, options, message):
    with pytest.raises(ls.InputError, match=message):
        ls.cox(f"Surv(time, died) ~ {right}", tied.assign(**change), **options)


def test_predictions_that_cannot_be_made(mixed):
    fit = ls.cox("Surv(time, died) ~ x + arm + strata(site)", mixed)
    row = {"x": 0, "arm": "a", "site": 1}
    for rows, message in [
        (row | {"arm": "d"}, "level that the fit has not seen"),
        (row | {"site": 9}, "no stratum site = 9"),
        ({"x": 0, "arm": "a"}, "no column 'site'"),
        (row | {"x": 1e9}, "so far from the data"),
    ]:
        with pytest.raises(ls.InputError, match=message):
            fit.predict(rows)[0]
    for position in (1, "first"):
        with pytest.raises(ls.InputError, match="no curve"):
            fit.predict(row)[position]
    with pytest.raises(ls.InputError, match="Follow-up ends"):
        fit.predict(row).risk_by(1000)
    with pytest.raises(ls.InputError, match="needs 1 time of change"):
        fit.predict_path([row, row], [1, 2])


def test_risk_is_the_complement_of_rs_survival(r, mixed):
    case = r["cases"][0]
    predicted = ls.cox(case["formula"], mixed).predict({"x": [0.7, 0], "arm": "b"})
    expected = [1 - case["survival"][1], case["survival_se"][1], 1 - case["upper"][1]]
    assert_allclose(predicted.risk_by(6).iloc[0, :3], expected, rtol=1e-6)
    assert "At time 6" in predicted[0].risk_by(6).explain()


def test_the_worked_solution_of_three_deaths(three):
    solution = ls.cox(FORMULA, three).explain()
    for line in (
        "Time 1. At risk: rows 1, 2, 3. Event: row 1.",
        "L_1 = exp(beta)/(2*exp(beta) + 1)",
        "l = beta - log(exp(beta) + 1) - log(2*exp(beta) + 1)",
        "beta_1 = 0 + (-0.1667)/0.4722 = -0.3529",
        "Score test. Chi-square = 0.05882",
        "multiplies the hazard by 0.7071",
    ):
        assert line in solution


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"ties": "breslow"}, "whole risk set"),
        ({"ties": "discrete"}, "every subset"),
        ({"ties": "marginal"}, "one integral"),
        ({"firth": True}, "penalised likelihood"),
        ({"weights": [0.5, 1, 1, 1, 2, 1]}, "sandwich"),
        ({"varying": {"x": [3]}}, "later period"),
        ({"relative_risk": "1 + beta*x"}, "beta*x + 1"),
    ],
)
def test_each_kind_of_fit_explains_itself_and_can_be_pickled(tied, options, words):
    data = tied.assign(x=[1, 1, 0, 0, 1, 0])
    before = data.copy()
    fit = pickle.loads(pickle.dumps(ls.cox(FORMULA, data, **options)))
    assert words in fit.explain()
    assert max(map(len, fit.explain().render().splitlines())) <= 80
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["params"] == dict(fit.params)
    predicted = pickle.loads(pickle.dumps(fit.predict()))
    assert len(predicted) == 6
    assert "From the baseline to this subject" in predicted.explain()
    assert "h_hat = d/R" in fit.baseline().explain()
    assert "mean" in fit.at(0.1).explain()
    pd.testing.assert_frame_equal(data, before)


def test_fits_work_when_unpickled_in_a_new_process(tied, tmp_path):
    data = tied.assign(x=[1, 1, 0, 0, 1, 0], pair=[0, 1, 0, 1, 2, 2])
    fits = [
        ls.cox(FORMULA, data, relative_risk="1 + beta*log(1 + x)"),
        ls.cox(FORMULA, data, varying={"x": "log(t)"}),
        ls.cox(FORMULA, data, ties="discrete"),
        ls.cox(FORMULA + " + frailty(pair, theta=1)", data),
    ]
    others = [
        ls.cox(FORMULA + " + strata(pair)", data, firth=True).baseline(),
        ls.conditional_logistic("x ~ time + strata(pair)", data, firth=True),
        ls.additive_hazards(FORMULA, data),
    ]
    (tmp_path / "fits").write_bytes(pickle.dumps((fits, others)))
    code = (
        "import pathlib, pickle; fits, others = pickle.loads(pathlib.Path('fits').read_bytes()); "
        "print([(fit.test().statistic, fit.predict({'x': 1}).at(4)) for fit in fits], others)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    found = [(fit.test().statistic, fit.predict({"x": 1}).at(4)) for fit in fits]
    assert printed == f"{found} {others}\n"


def test_strata_interaction_with_a_robust_variance_is_walds(mixed):
    right = "x + strata(site) + cluster(id)"
    test = ls.cox(f"Surv(time, died) ~ {right}", mixed).test_strata_interaction()
    wide = ls.cox(f"Surv(time, died) ~ {right} + x:C(site)", mixed)
    assert test.statistic == pytest.approx(wide.test(wide.names[1:], "wald").statistic)


def test_a_stratum_that_says_nothing_adds_no_degree_of_freedom(lung):
    fit = ls.cox("Surv(time, died) ~ age + sex + strata(ecog)", lung)  # One patient has ECOG 3.
    assert fit.test_strata_interaction().df == 4


def test_the_plot_of_the_three_tests(three):
    ax = ls.cox(FORMULA, three).plot_likelihood()
    curve, rise, distance, tangent = ax.lines[:4]
    beta, height = curve.get_data()
    assert_allclose(height, beta - np.log(2 * np.exp(beta) + 1) - np.log(np.exp(beta) + 1))
    assert rise.get_ydata()[0] == pytest.approx(-np.log(6))
    assert_allclose(distance.get_xdata(), [0, -np.log(2) / 2])
    assert np.diff(tangent.get_ydata()) / np.diff(tangent.get_xdata()) == pytest.approx(-1 / 6)
    assert tangent.get_label().startswith("Score, 0.0588")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Coefficient of x", "Log partial likelihood")


def test_the_plots_of_a_varying_ratio_and_of_predictions(r, lung):
    fit = ls.cox("Surv(time, died) ~ age + sex", lung, varying={"sex": "log(t)"})
    ax, (_, level, slope) = fit.plot(), r["varying"]["log"]["coef"]
    times, ratios = ax.lines[0].get_data()
    assert_allclose(ratios, np.exp(level) * times**slope, rtol=1e-6)
    assert ax.get_ylabel() == "Hazard ratio for sex[T.male] (log scale)"
    predicted = fit.predict({"age": 60, "sex": ["female", "male"]})
    line = predicted.plot().lines[1]
    assert line.get_label() == "age = 60, sex = male"
    assert_allclose(line.get_ydata()[1:-1], predicted[1].table["estimate"])


def test_the_command(command, tmp_path):
    formula, picture = "Surv(time, relapse) ~ arm", tmp_path / "forest.png"
    status, output, _ = command(
        "cox", "leukaemia", formula, "--ties", "breslow", "--format", "json", "--plot", picture
    )
    assert status == 0
    assert picture.stat().st_size
    assert abs(*json.loads(output)["params"].values()) == pytest.approx(1.509191)  # R's coxph.
    assert "t >= 10" in command("cox", "leukaemia", formula, "--varying", "arm=10", "--brief")[1]
    status, _, error = command("cox", "leukaemia", formula, "--varying", "arm")
    assert (status, "does not say how" in error) == (2, True)
    twice = ("--varying", "arm=t", "--varying", "arm=10")
    assert "more than once" in command("cox", "leukaemia", formula, *twice)[2]
