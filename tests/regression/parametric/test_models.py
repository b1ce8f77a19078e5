import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import lifestats as ls

FORMULA = "Surv(time, died) ~ age + sex"
NEW = pd.DataFrame({"age": [50, 70], "sex": ["female", "male"]}, ["woman", "man"])


@pytest.fixture(scope="module")
def lung():
    return ls.datasets.load("lung")


@pytest.fixture(scope="module")
def awkward():
    """Every kind of censoring and truncation at once."""
    generator = np.random.default_rng(3)
    x = generator.normal(1, 1, 400)
    life = 5 * generator.weibull(1.6, 400) * np.exp(-0.3 * x)
    entry = np.where(generator.random(400) < 0.4, generator.uniform(0, 2, 400), 0)
    cutoff = np.where(generator.random(400) < 0.3, generator.uniform(5, 9, 400), np.inf)
    kind = generator.integers(4, size=400)
    lower = np.choose(kind, [life, (life + entry) / 2, entry, (life + entry) / 2])
    upper = np.choose(kind, [life, np.inf, *[np.minimum(life * 1.3, cutoff)] * 2])
    columns = {"x": x, "lower": lower, "upper": upper, "entry": entry, "cutoff": cutoff}
    return pd.DataFrame(columns)[(life > entry) & (life < cutoff)]


BASELINES = {
    "weibull": lambda a, b: stats.weibull_min(b, scale=1 / a),
    "gompertz": lambda a, b: stats.gompertz(a / b, scale=1 / b),
    "gamma": lambda a, b: stats.gamma(b, scale=1 / a),
    "log-logistic": lambda a, b: stats.fisk(b, scale=1 / a),
}


@pytest.mark.parametrize(
    ("fitter", "model"),
    [
        (ls.aft, "weibull"),
        (ls.aft, "gamma"),
        (ls.proportional_hazards, "gompertz"),
        (ls.proportional_hazards, "log-logistic"),
    ],
)
def test_censoring_and_truncation_against_a_likelihood_written_with_scipy(fitter, model, awkward):
    x, lower, upper, entry, cutoff = awkward.to_numpy().T

    def loglik(values):
        baseline, factor = BASELINES[model](*values[1:]), np.exp(values[0] * x)
        clock, power = (1 / factor, 1) if fitter is ls.aft else (1, factor)

        def survival(t):
            return baseline.sf(clock * t) ** power

        with np.errstate(all="ignore"):
            hazard = clock * power * baseline.pdf(clock * lower) / baseline.sf(clock * lower)
            inside = survival(lower) - survival(np.minimum(upper, cutoff))
            seen = np.where(lower == upper, hazard * survival(lower), inside)
            return np.log(seen / (survival(entry) - survival(cutoff))).sum()

    formula = "Interval(lower, upper, entry=entry, right_truncation=cutoff) ~ x"
    fit = fitter(formula, awkward, model, baseline="zero")
    best, steps = fit.params.to_numpy(), np.diag(fit.se) * 1e-3
    assert fit.loglik == pytest.approx(loglik(best), rel=1e-10)
    slopes = [(loglik(best + a) - loglik(best - a)) / 2e-3 for a in steps]
    # Finite differences are good to about five figures.
    assert slopes == pytest.approx([0, 0, 0], abs=1e-4)
    bends = [
        [sum(i * j * loglik(best + i * a + j * b) for i in (-1, 1) for j in (-1, 1)) for a in steps]
        for b in steps
    ]
    assert np.diag(np.linalg.inv(-np.array(bends) / 4e-6)) == pytest.approx([1, 1, 1], rel=1e-3)


def test_the_two_weibull_models_are_one(lung):
    times, hazards = ls.aft(FORMULA, lung), ls.proportional_hazards(FORMULA, lung)
    assert hazards.params["age"] == pytest.approx(-times.params["age"] * times.params["kappa"])
    assert times.hazard_ratios().to_numpy() == pytest.approx(hazards.ratios().to_numpy())
    assert hazards.time_ratios().to_numpy() == pytest.approx(times.ratios().to_numpy())
    assert times.delta("-sex[T.male]*kappa").se == pytest.approx(hazards.se["sex[T.male]"])
    with pytest.raises(ls.InputError, match="change with time"):
        ls.aft(FORMULA, lung, "log-logistic").hazard_ratios()


@pytest.mark.parametrize("fitter", [ls.aft, ls.proportional_hazards])
@pytest.mark.parametrize("model", ["weibull", "gompertz", "log-logistic"])
def test_units_and_origin_change_nothing(fitter, model, lung):
    fit = fitter(FORMULA, lung, model)
    moved = fitter(FORMULA, lung.assign(age=(lung["age"] + 1e6) * 1e8), model)
    assert moved.loglik == pytest.approx(fit.loglik, rel=1e-10)
    assert moved.se["age"] * 1e8 == pytest.approx(fit.se["age"])
    assert moved.test("sex").statistic == pytest.approx(fit.test("sex").statistic)
    assert "at their means" in moved.summary()
    found = moved.predict(NEW.assign(age=(NEW["age"] + 1e6) * 1e8))[1].at([200])
    assert found.to_numpy() == pytest.approx(fit.predict(NEW)[1].at([200]).to_numpy())


def test_makeham_is_recovered_when_only_the_covariate_reveals_it():
    generator = np.random.default_rng(5)
    x = generator.normal(size=3000)
    draws = generator.exponential(size=(2, 3000)) * np.exp(-1.5 * x)
    life = np.minimum(draws[0] / 0.01, np.log1p(draws[1] * 0.1 / 0.002) / 0.1)
    fit = ls.proportional_hazards("Surv(life) ~ x", {"life": life, "x": x}, "makeham")
    assert (np.abs(fit.params - [1.5, 0.01, 0.002, 0.1]) < 3.5 * fit.se).all()


def test_without_covariates_it_is_the_lifetime_fit():
    fit = ls.aft("4, 7, 8+, 10, 15+, 20, 22+")
    assert [*fit.params, fit.loglik] == pytest.approx([0.0533809, 1.628701, -15.713194], rel=1e-6)
    assert "The column l adds to the log-likelihood, -15.71319" in fit.explain()


def test_proportional_strata_with_no_covariates_are_separate_fits(lung):
    fit = ls.proportional_hazards("Surv(time, died) ~ strata(sex)", lung, "gompertz")
    men = ls.Lifetime.named("gompertz").fit("Surv(time, died)", lung.query("sex == 'male'"))
    assert fit.params[["B[male]", "theta[male]"]].tolist() == pytest.approx(men.params.tolist())
    with pytest.raises(ls.InputError, match="no stratum sex = other"):
        fit.predict({"sex": "other"})


def test_profile_limits_are_where_the_likelihood_ratio_test_turns(lung):
    fit = ls.aft(FORMULA, lung)
    for name in ("age", "lambda"):
        limit = fit.conf_int("profile", parameters=name).loc[name, "upper"]
        assert fit.test({name: limit}).p_value == pytest.approx(0.05)
    limit = fit.conf_int("profile", parameters="age").loc["age", "lower"]
    held = ls.aft(f"Surv(time, died) ~ sex + offset({limit} * age)", lung)
    assert 2 * (fit.loglik - held.loglik) == pytest.approx(3.841459)


def test_predictions_against_scipy(lung):
    fit = ls.aft(FORMULA, lung)
    stretch = np.exp(70 * fit.params["age"] + fit.params["sex[T.male]"])
    law = stats.weibull_min(fit.params["kappa"], scale=stretch / fit.params["lambda"])
    for each in (fit, ls.proportional_hazards(FORMULA, lung)):
        curve = pickle.loads(pickle.dumps(each)).predict(NEW)[1]
        assert curve.at([0, 300])["estimate"].tolist() == pytest.approx(law.sf([0, 300]))
        hazard = curve.at(300, function="hazard")["estimate"].item()
        assert hazard == pytest.approx(law.pdf(300) / law.sf(300))
        assert (curve.median.value, curve.mean.value) == pytest.approx((law.median(), law.mean()))
        assert curve.restricted_mean(365).value == pytest.approx(integrate.quad(law.sf, 0, 365)[0])
        typed = fit.delta("exp(70*age + sex[T.male])*Gamma(1 + 1/kappa)/lambda")
        assert curve.mean.se == pytest.approx(typed.se)
    ax = fit.predict(NEW).plot()
    assert [each.get_text() for each in ax.get_legend().get_texts()] == ["woman", "man"]
    assert ax.lines[1].get_ydata() == pytest.approx(law.sf(ax.lines[1].get_xdata()))
    assert ax.get_ylabel() == "Survival probability"


def test_piecewise_by_splitting_equals_the_piecewise_lifetime(lung):
    formula = "Surv(time, died) ~ age + strata(sex)"
    split = ls.piecewise_exponential(formula, lung, [100, 300], robust=True)
    model = ls.Lifetime.named("piecewise-constant", cuts=[100, 300])
    whole = ls.proportional_hazards(formula, lung, model, robust=True)
    assert (split.loglik, split.se["age"]) == pytest.approx((whole.loglik, whole.se["age"]))
    curve = split.predict(NEW)[1]
    assert curve.table.to_numpy() == pytest.approx(whole.predict(NEW)[1].table.to_numpy())
    both = split.predict(NEW)
    area = integrate.quad(lambda t: both.at(t).iloc[1, 0], 0, 200, points=[100])[0]
    assert curve.restricted_mean(200).value == pytest.approx(area)
    assert both.at(curve.median.value).iloc[1, 0] == pytest.approx(0.5)
    assert "Limits are by the delta method" in curve.explain()


def test_piecewise_rates_by_hand():
    fit = ls.piecewise_exponential("4, 7, 8+, 10, 15+, 20, 22+", cuts=[10])
    assert fit.bands["time_at_risk"].tolist() == [59, 27]
    assert fit.bands["rate"].tolist() == pytest.approx([3 / 59, 1 / 27])
    assert "is Poisson" not in fit.summary()
    assert "Were d a Poisson count" in fit.explain()
    with pytest.raises(ls.FitError, match="no events where band = over 21"):
        ls.piecewise_exponential("4, 7, 8+, 10, 15+, 20, 22+", cuts=[10, 21])


def test_many_rows_equal_few_rows_with_weights(lung):
    many, few = ls.aft(FORMULA, pd.concat([lung] * 400)), ls.aft(FORMULA, lung, weights=[400] * 228)
    assert many.table.to_numpy() == pytest.approx(few.table.to_numpy())


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("Surv(time, died > 1) ~ age", "There are no events"),
        ("Surv(time, died) ~ age + I(died == 0)", r"I\(died == 0\) runs to infinity.*Merge levels"),
        ("Surv(time, died) ~ age + strata(died)", "no events where died = 0"),
        ("Surv(time - 5, died) ~ age", "event at time 0"),
        ("Surv(time, died) ~ age + frailty(institution)", "no meaning here"),
        ("Surv(time * 0 + 7) ~ age", "Every event is at time 7"),
    ],
)
def test_refusals(formula, message, lung):
    with pytest.raises(ls.InputError, match=message):
        ls.aft(formula, lung)


def test_a_covariate_may_share_a_parameters_name(lung):
    fit = ls.aft("Surv(time, died) ~ kappa", lung.assign(kappa=lung["age"]))
    assert fit.names == ["kappa", "lambda", "kappa[model]"]


def test_the_command_takes_covariates(command, lung, tmp_path):
    status, output, _ = command("fit", "lung", FORMULA, "--model", "weibull", "--format", "json")
    assert status == 0
    assert json.loads(output)["params"]["age"] == pytest.approx(-0.01225703)  # R's survreg
    options = ("--hazard", "B*exp(theta*t)", "--regression", "ph", "--plot", tmp_path / "a.png")
    status, output, _ = command("fit", "lung", FORMULA, *options)
    assert status == 0
    assert "multiplies the hazard by" in output
    assert max(map(len, output.splitlines())) < 80
    assert (tmp_path / "a.png").exists()


def test_many_uneven_cuts_predict_what_the_rates_give_by_hand(lung):
    cuts = np.arange(1, 13) * 0.12
    fit = ls.piecewise_exponential("Surv(time / 480, died) ~ sex", lung, cuts)
    rates, widths = fit.bands["rate"].to_numpy(), np.r_[np.full(12, 0.12), np.inf]
    alive = np.exp(-np.r_[0, np.cumsum(rates * widths)])
    assert fit.predict(NEW)[0].mean.value == pytest.approx((-np.diff(alive) / rates).sum())


def test_far_times_and_horizons(lung):
    curve = ls.aft(FORMULA, lung.assign(time=lung["time"] * 1e40)).predict(NEW)[0]
    whole = curve.restricted_mean(1e300)
    assert (whole.value, whole.se) == pytest.approx((curve.mean.value, curve.mean.se))
    assert curve.at([1e255, 1e300]).to_numpy().tolist() == [[0, 0, 0, 0]] * 2


def test_every_rows_median_at_once(lung):
    predictions = ls.proportional_hazards(FORMULA + " + strata(ecog > 0)", lung).predict(lung[:3])
    medians = [curve.median for curve in predictions[:3]]
    expected = [[each.value, each.lower, each.upper] for each in medians]
    assert predictions.table.to_numpy() == pytest.approx(np.array(expected))
    assert np.diag(predictions.at(predictions.table["median"])) == pytest.approx(0.5)


@pytest.mark.parametrize(
    "use",
    [
        lambda fit: fit.ratio(["age"]),
        lambda fit: fit.level_ratios("sex", reference=["male"]),
        lambda fit: fit.confounding(fit, None),
        lambda fit: fit.plot("age"),
        lambda fit: fit.predict(NEW).plot(band="no"),
    ],
)
def test_a_wrong_type_is_refused(use, lung):
    with pytest.raises(ls.InputError):
        use(ls.aft(FORMULA, lung))
