import pickle

import numpy as np
import pytest

import lifestats as ls


@pytest.fixture(scope="module")
def lung():
    return ls.datasets.load("lung").query("ecog < 3").astype({"ecog": int})


def rates(terms, data):
    return ls.poisson(f"died ~ {terms}", data, exposure="time")


def logged(ratio):
    return [np.log(ratio.value), ratio.se]


def test_ratios_equal_the_coefficients_of_models_recoded_in_r(lung, reference):
    expected = {
        k: pytest.approx(v, rel=1e-6)
        for k, v in reference("counts").items()
        if k not in ("fits", "made_with")
    }
    for coding in ("C(ecog)", "C(ecog, contr.sum)", "C(ecog, contr.treatment(2))"):
        fit = rates(f"age * sex + {coding}", lung)
        assert logged(fit.ratio("ecog", 2, 1)) == expected["two_against_one"]
        assert logged(fit.ratio("sex", "male", "female", at={"age": 70})) == expected["men_at_70"]
        assert logged(fit.ratio("age", units=10, at={"sex": "male"})) == expected["decade_in_men"]
        assert fit.level_ratios("ecog").iloc[0, :2].tolist() == expected["effect_coded"]
        against = fit.level_ratios("ecog", reference=1)
        assert against.loc[2].iloc[:2].tolist() == expected["two_against_one"]
        assert against.loc[1, "ratio"] == 1
    fit = rates("age + sex + C(ecog)", lung)
    tests = [fit.test("ecog", method).statistic for method in ("likelihood-ratio", "score")]
    assert tests == expected["grade_tests"]
    assert fit.variance_inflation()["age"] == expected["inflation"]


def test_a_curve_and_two_covariates_in_a_cox_model(lung):
    fit = ls.cox("Surv(time, died) ~ age + I(age**2) + sex", lung)
    weights = fit.params.index.map({"age": 10, "I(age ** 2)": 1300, "sex[T.male]": 1}).to_numpy()
    found = fit.contrast({"age": 70, "sex": "male"}, {"age": 60, "sex": "female"})
    assert logged(found) == pytest.approx(
        [weights @ fit.params, (weights @ fit.cov @ weights) ** 0.5]
    )
    assert "1300" in pickle.loads(pickle.dumps(found)).explain()
    assert "part of a curve in age" in fit.interpretation()
    with pytest.raises(ls.InputError, match="Name two values"):
        fit.ratio("age", units=10)


def test_what_has_no_single_answer_is_refused(lung):
    fit = rates("age * sex", lung)
    with pytest.raises(ls.InputError, match=r"depends on sex.*at="):
        fit.ratio("age")
    with pytest.raises(ls.InputError, match="has not seen"):
        fit.ratio("sex", "man", "female", at={"age": 60})
    with pytest.raises(ls.InputError, match="no covariate 'agee'"):
        fit.ratio("agee")
    with pytest.raises(ls.InputError, match="either two values"):
        fit.ratio("age", 10)


def test_sentences(lung):
    words = rates("age * sex + C(ecog, contr.treatment(1))", lung).interpretation()
    assert "Having ecog = 2 rather than 1 multiplies the event rate" in words
    assert "where age is zero" in words
    assert "where sex = female" in words
    assert "age:sex[T.male] is an interaction, a ratio of ratios" in words
    assert "against the average over its levels" in rates("C(ecog, contr.sum)", lung).explain()


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ("C(ecog) * sex", "Having ecog = 1 rather than 0 multiplies"),
        ("C(ecog) * sex", "for ecog = 2 rather than 0 is multiplied by 0.7083 for sex = male"),
        ("C(ecog, contr.sum) * age", "where ecog is averaged over its levels"),
        ("C(ecog):age", "Each unit more of age multiplies the event rate by 1.017, where ecog = 2"),
        ("I(age > 60) * sex", "where I(age > 60) is zero"),
        ("age + ecog + I(age * ecog)", "age is part of a curve"),
        ("age * site", "for site = b:[ rather than a"),
        # Those with a grade of 0 have 37 deaths in 22,168 days.
        ("0 + C(ecog)", "where ecog = 0, the event rate is 0.001669"),
    ],
)
def test_sentences_name_levels_as_a_reader_would(terms, words, lung):
    data = lung.astype({"ecog": float}).assign(site=np.where(lung["sex"] == "male", "a", "b:["))
    assert words in rates(terms, data).interpretation()


def test_confounding(lung):
    data = lung.assign(old=lung["age"] >= 65)
    crude, adjusted = (ls.cox(f"Surv(time, died) ~ {each}", data) for each in ("old", "old + ecog"))
    found = crude.confounding(adjusted, "old")
    before, (after, other) = crude.params["old"], adjusted.params
    difference = data.groupby("old")["ecog"].mean().diff().iloc[1]
    assert found.change == pytest.approx(100 * (before - after) / after)
    assert found.approximate_crude == pytest.approx(after + other * difference)
    assert "beyond the customary 20%" in found.explain()
    with pytest.raises(ls.InputError, match="different rows"):
        crude.confounding(ls.cox("Surv(time, died) ~ old + meal_calories", data), "old")


def test_the_forest_plot(lung):
    fit = rates("sex + C(ecog)", lung)
    ax = fit.plot()
    assert [each.get_text() for each in ax.get_yticklabels()] == fit.effects
    assert ax.lines[0].get_xdata() == pytest.approx(np.exp(fit.params.iloc[1:]))
    ends = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert ends == pytest.approx(np.exp(fit.conf_int().iloc[1:]).to_numpy())
    assert (ax.get_xscale(), ax.get_xlabel()[:10]) == ("log", "Rate ratio")


def test_a_robust_fit_is_tested_by_wald(lung):
    fit = ls.poisson("died ~ age", lung, exposure="time", robust=True)
    assert fit.test().statistic == pytest.approx((fit.params["age"] / fit.se["age"]) ** 2)
    assert "takes the rows as independent" in fit.test(method="score").summary()
