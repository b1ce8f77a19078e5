import json
import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy
from numpy.testing import assert_allclose

import lifestats as ls
from lifestats.regression.frailty import theory
from lifestats.regression.frailty.theory import A, D, H, b, nu, theta
from lifestats.symbolic.compiler import compiled

LEFT = "Surv(time, infection) ~ "


@pytest.fixture(scope="module")
def kidney():
    data = ls.datasets.load("kidney")
    row = np.arange(len(data))
    return data.assign(entry=(row % 3 == 0) * (data.time // 4), late=row % 2, w=1 + row % 3)


@pytest.fixture(scope="module")
def fit(kidney):
    return ls.cox(LEFT + "age + sex + frailty(patient)", kidney)


def test_the_derivations_reach_the_textbook_forms():
    r, bend = sympy.symbols("r K", positive=True)
    pairs = [
        (theory.expected_frailty().result, (1 / theta + D) / (1 / theta + A)),
        (theory.gamma_penalty().result, (1 / theta + D) / (1 / theta + A)),
        (theory.gamma_penalty()["P"], (sympy.exp(b) - b - 1) / theta),
        (theory.gaussian_variance()["P"], b**2 / (2 * theta)),
        (theory.population_hazard()["m"], 1 / (1 + H / nu)),
        (theory.population_hazard().result, r * (1 + theta * H) / (1 + theta * r * H)),
        (theory.laplace_term().result, -sympy.log(theta * bend) / 2),
    ]
    assert [sympy.simplify(found - known) for found, known in pairs] == [0] * len(pairs)
    assert str(theory.gaussian_variance().result) == "b_hat**2 + v"


@pytest.mark.parametrize("point", [(0, 1e-9, 1e4), (2, 0.3, 0.008), (5000, 5100.0, 3.0)])
def test_a_groups_term_at_extremes(point):
    def term(variance):
        d, a = map(mpmath.mpf, point[:2])
        rising = mpmath.rf(1 / variance, d) * variance**d
        return mpmath.log(rising) - (1 / variance + d) * mpmath.log1p(variance * a)

    values, steps = dict(zip(("D", "A", "nu"), point, strict=True)), theory.integrated_likelihood()
    with mpmath.workdps(50):
        variance = 1 / mpmath.mpf(point[2])
        known = [float(term(variance)), float(mpmath.diff(term, variance))]
    assert_allclose([compiled(steps[name])(**values) for name in "lU"], known, rtol=1e-9)


def test_against_r(kidney, reference):
    for case in reference("frailty")["fits"]:
        options = f"distribution='{case['distribution']}'" + ", theta=0.5" * case["fixed"]
        formula = (
            f"Surv({'entry, ' * case['entry']}time, infection) ~ age + sex"
            f" + frailty(patient, {options})" + " + strata(late)" * case["strata"]
        )
        found = ls.cox(formula, kidney, ties=case["ties"], weights="w" if case["weights"] else None)
        # R stops its search for a gamma variance when the likelihood, which is flat, settles.
        rtol = 5e-5 if case["distribution"] == "gamma" and not case["fixed"] else 1e-6
        effects = np.log(found.frailties["frailty"][:3])
        assert_allclose(
            [found.theta, *found.params, *found.se, *effects],
            [case["theta"], *case["coef"], *case["se"], *case["effects"]],
            rtol=rtol,
            err_msg=formula,
        )
        if case["loglik"] is not None:
            assert found.loglik == pytest.approx(case["loglik"], rel=1e-9)


def test_against_r_with_its_defaults(fit, reference):
    # By default R stops early, and drops the information's entries between groups.
    usual = reference("frailty")["usual"]
    assert_allclose([fit.theta, *fit.params], [usual["theta"], *usual["coef"]], rtol=0.01)
    assert_allclose(fit.se, usual["se"], rtol=0.03)


def test_residuals_and_proportional_hazards_include_the_frailties(kidney, reference):
    found = ls.cox(LEFT + "age + sex + frailty(patient, theta=0.5)", kidney)
    for kind in ("martingale", "deviance"):
        assert_allclose(np.asarray(found.residuals(kind))[:6], reference("frailty")[kind], 1e-6)
    known = kidney.assign(b=np.log(kidney.patient.map(found.frailties["frailty"])))
    offset = ls.cox(LEFT + "age + sex + offset(b)", known)
    assert found.ph_test().statistic == pytest.approx(offset.ph_test().statistic)


def test_em_alone_reaches_the_estimate(fit):
    steps = fit.em_steps(60)
    assert_allclose(steps.iloc[0, :2], fit.without_frailty.params)
    assert_allclose(steps.iloc[-1, :2], fit.params, rtol=1e-6)


def test_likelihood_ratio_tests(fit, kidney, reference):
    known, plain = reference("frailty"), ls.cox(LEFT + "age + sex", kidney)
    top, test = known["fits"][0]["loglik"], fit.test_frailty()
    assert test.statistic == pytest.approx(2 * (top - plain.loglik))
    assert test.p_value == pytest.approx(float(mpmath.ncdf(-(test.statistic**0.5))))
    assert fit.test("sex").statistic == pytest.approx(2 * (top - known["without_sex"]))
    ends = fit.profile_variance([fit.variance.lower, fit.variance.upper])
    assert_allclose(2 * (top - ends), 3.841459, rtol=1e-5)
    assert fit.aic == pytest.approx(6 - 2 * top)


def test_laplace_against_a_direct_integral():
    # With two groups the likelihood depends on one difference, which is normal.
    random = np.random.default_rng(2)
    group = np.arange(120) % 2
    data = {"time": random.exponential(np.exp(-group)), "g": group}
    found = ls.cox("Surv(time) ~ frailty(g, dist='gaussian', theta=0.5)", data)
    plain, grid = ls.cox("Surv(time) ~ g", data), np.linspace(-1, 3, 81)
    heights = np.exp([plain.objective([each]).loglik - plain.loglik for each in grid])
    integral = np.trapezoid(heights * np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), grid)
    # Laplace's error is of the order of one over the number of events.
    assert found.loglik == pytest.approx(plain.loglik + np.log(integral), abs=0.01)


def test_a_variance_at_the_boundary_gives_the_cox_fit(kidney):
    found = ls.cox(LEFT + "age + sex + disease + frailty(patient)", kidney)
    plain = ls.cox(LEFT + "age + sex + disease", kidney)
    assert (found.theta, found.variance.lower, found.test_frailty().p_value) == (0, 0, 1)
    assert_allclose([*found.params, *found.se], [*plain.params, *plain.se])
    assert "ordinary Cox model" in found.explain()


def test_weights_repeat_rows_and_units_do_not_matter(kidney):
    formula = LEFT + "age + frailty(patient)"
    weighted = ls.cox(
        formula, kidney.assign(age=kidney.age * 1e6 + 1e9), weights="w", ties="breslow"
    )
    repeated = ls.cox(formula, kidney.loc[kidney.index.repeat(kidney.w)], ties="breslow")
    assert_allclose(
        [weighted.theta, weighted.loglik, weighted.params["age"] * 1e6],
        [repeated.theta, repeated.loglik, repeated.params["age"]],
        rtol=1e-6,
    )


def test_prediction_is_for_a_frailty_of_one(fit, kidney):
    rows = kidney[kidney.patient == 21]
    curves = fit.predict(rows)
    hazards = [-np.log(curves[i].at(t)["estimate"].item()) for i, t in enumerate(rows.time)]
    # Only one of the patient's times is tied with another event, where Efron's rule shares a step.
    assert sum(hazards) == pytest.approx(fit.frailties.loc[21, "expected"], rel=0.02)
    assert fit.baseline().at(0)["estimate"].item() == 0


@pytest.mark.parametrize("distribution", ["gamma", "gaussian"])
def test_no_covariates(kidney, distribution):
    found = ls.cox(LEFT + f"frailty(patient, distribution='{distribution}')", kidney)
    assert "upper quartile" in found.explain()
    assert found.plot().get_xlabel() == "Rank of patient"
    json.dumps(found.to_dict())


def test_plots_and_pickling(fit):
    line = fit.plot_variance().lines[0]
    assert line.get_ydata()[0] == pytest.approx(fit.without_frailty.loglik)
    assert line.axes.get_xlabel() == "Variance of the frailty"
    assert_allclose(fit.plot_frailties().lines[0].get_ydata(), sorted(fit.frailties["frailty"]))
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)
    assert "The EM algorithm" in fit.explain()


@pytest.mark.parametrize(
    ("right", "options", "message"),
    [
        ("frailty(patient, distribution='t')", {}, "frailty distribution"),
        ("frailty(patient, sparse=True)", {}, "option of frailty"),
        ("frailty(patient, 'gaussian')", {}, "without quotes"),
        ("frailty(patient, theta=-1)", {}, "at least 0"),
        ("frailty(patient, theta=age)", {}, "must be a number"),
        ("frailty(patient) + frailty(sex)", {}, "one frailty"),
        ("frailty(patient) + cluster(patient)", {}, "cannot be used with"),
        ("frailty(patient) + strata(patient)", {}, "absorb the frailties"),
        ("disease + frailty(disease)", {}, "both a factor"),
        ("frailty(age > 0)", {}, "one value"),
        ("frailty(patient)", {"ties": "discrete"}, "discrete ties"),
        ("frailty(patient)", {"robust": True}, "cannot be used with"),
    ],
)
def test_refusals(kidney, right, options, message):
    with pytest.raises(ls.InputError, match=message):
        ls.cox(LEFT + right, kidney, **options)


def test_too_many_gaussian_groups():
    data = pd.DataFrame({"time": np.arange(1.0, 1002)})
    with pytest.raises(ls.InputError, match="limited to 1,000 groups"):
        ls.cox("Surv(time) ~ frailty(time, dist='gaussian')", data)


def test_command(command):
    status, output, _ = command("cox", "kidney", LEFT + "age + sex + frailty(patient)", "--brief")
    assert status == 0
    assert "Variance of the frailty: 0.4078" in output


def test_separation_is_not_sent_to_a_penalty_that_frailty_lacks():
    data = {"time": range(1, 9), "died": [1] * 8, "x": [1] * 4 + [0] * 4, "id": [1, 2] * 4}
    with pytest.raises(ls.FitError, match=r"no events\. Merge sparse levels"):
        ls.cox("Surv(time, died) ~ x + frailty(id)", data)


def test_predictions_say_whose_survival_they_are(fit, kidney):
    rows = kidney.head(2)
    predicted, path = fit.predict(rows), fit.predict_path(rows, [50])
    for shown in (predicted, predicted.explain(), predicted[1], path.explain()):
        assert " ".join(str(shown).split()).count("whose frailty is 1") == 1
