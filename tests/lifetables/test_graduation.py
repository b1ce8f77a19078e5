import itertools
import json
import math
import pickle
from functools import cache

import numpy as np
import pytest
from scipy import special

import lifestats as ls

approx = pytest.approx
DOUBLING = {"age": [60, 61, 62, 63], "deaths": [10, 20, 40, 80], "exposure": [1000] * 4}


@cache
def men():
    return ls.crude_rates(
        ls.datasets.load("denmark").query("sex == 'male' and year == 2012")
    ).between(50, 90)


@cache
def standard():
    return ls.life_table(ls.datasets.load("us_life_tables").query("sex == 'male'"), year=2012)


# R's standard errors use the expected information, which is the observed for canonical links only.
@pytest.mark.parametrize(
    ("case", "formula", "options", "has_same_errors"),
    [
        ("gompertz", "exp(a + b*x)", {}, True),
        ("quadratic", r"\log \mu_x = a + b x + c x^2", {}, True),
        ("logit", "log(q/(1 - q)) = a + b*x", {"method": "binomial"}, True),
        ("cloglog", "mu(t) = exp(a + b*t)", {"method": "binomial"}, False),
        ("makeham", "makeham", {}, False),
        ("standard_q", "standard-q", {"method": "binomial"}, False),
        ("standard_mu", "standard-mu", {}, False),
        ("inverse_variance", "exp(w + r*x)", {"method": "least-squares"}, True),
        ("by_exposure", "exp(d + n*x)", {"method": "least-squares", "weights": "exposure"}, False),
    ],
)
def test_graduation_agrees_with_r(reference, case, formula, options, has_same_errors):
    found = ls.graduate(
        men(), formula, standard=standard() if "standard" in case else None, **options
    )
    expected = reference("lifetables")[case]
    assert found.params.tolist() == approx(expected["params"], rel=1e-6, abs=0)
    if has_same_errors:
        assert found.se.tolist() == approx(expected["se"], rel=1e-6, abs=0)


def test_gompertz_by_name_or_as_a_lifetime(reference):
    intercept, slope = reference("lifetables")["gompertz"]["params"]
    for formula in ("Gompertz", ls.Lifetime.named("gompertz")):
        found = pickle.loads(pickle.dumps(ls.graduate(men(), formula)))
        assert found.params.tolist() == approx([math.exp(intercept), slope], rel=1e-6, abs=0)
    assert "d/B - E_c*exp(theta*x)" in found.explain()
    assert found.life_table().table["q"][50] == approx(
        -math.expm1(-math.exp(intercept + 50.5 * slope))
    )


def test_least_squares_weighted_by_exposure_gives_the_pooled_rate_and_its_error():
    found = ls.graduate(
        DOUBLING | {"exposure": [1000, 500, 300, 200]},
        "c",
        method="least-squares",
        weights="exposure",
    )
    assert (found.params["c"], found.se["c"]) == approx((150 / 2000, math.sqrt(150) / 2000))


@pytest.mark.parametrize(
    ("definition", "middle"), [("last", 60.5), ("nearest", 60), ("next", 59.5)]
)
def test_the_force_belongs_to_the_middle_of_the_year_of_age(definition, middle):
    found = ls.graduate(ls.crude_rates(DOUBLING, age_definition=definition), "B*2^x")
    assert found.params["B"] * 2**middle == approx(0.01)


def test_wide_rows_and_ages_with_no_exposure():
    wide = ls.crude_rates([10, 0, 40], [1000, 0, 1000], ages=["60-64", "65-69", "70-74"])
    assert ls.graduate(wide).table["mu"].tolist() == approx([0.01, 0.02, 0.04])
    assert ls.graduate(wide, "q = B*c^x").table["mu"][70] == approx(0.04)


def test_an_age_shift(reference):
    assert (
        ls.graduate(men(), "age-shift", standard=standard()).params["k"]
        == reference("lifetables")["shift"]
    )
    table = {"age": range(55, 69), "m": 0.01 * 2.0 ** np.arange(-8, 6)}
    found = ls.graduate(DOUBLING, "age-shift", standard=table)
    assert (found.params["k"], found.table["mu"][60]) == approx((3, 0.01))
    assert "mu_s(k + x)" in found.explain()


def test_whittaker_henderson_agrees_with_r(reference):
    for case, found in {
        "whittaker": ls.whittaker_henderson(men(), 1e7, method="least-squares", weights="exposure"),
        "penalised": ls.whittaker_henderson(men(), 1000),
    }.items():
        expected = reference("lifetables")[case]
        assert found.table["mu"].tolist() == approx(expected["rates"])
        assert found.degrees == approx(expected["degrees"])
        assert "v_3" in pickle.loads(pickle.dumps(found)).explain()


def test_heavy_smoothing_is_gompertz_and_light_smoothing_is_the_data(reference):
    intercept, slope = reference("lifetables")["gompertz"]["params"]
    heavy = ls.whittaker_henderson(men(), 1e18, order=2)
    assert np.log(heavy.table["mu"]).tolist() == approx(intercept + slope * np.arange(50.5, 91))
    light = ls.whittaker_henderson(men(), 1e-9).table
    assert light["mu"].tolist() == approx(light["crude"].tolist())
    assert ls.whittaker_henderson(DOUBLING, order=2).degrees == approx(2)


def test_bands_by_hand():
    assert ls.graduate_in_bands(DOUBLING, 3).table["mu"].tolist() == approx([0.07 / 3] * 3 + [0.08])
    found = ls.graduate_in_bands(DOUBLING, [60, 62])
    assert (found.degrees, "30/2000" in found.explain()) == (2, True)


def test_the_tests_agree_with_r(reference):
    expected = reference("lifetables")["tests"]
    tests = pickle.loads(pickle.dumps(ls.graduate(men()).tests(ages=(50, 60))))
    assert tests.deviations["z"].tolist() == approx(expected["z"], abs=1e-7)
    names = {
        "chi-square": "chi_square",
        "standardised-deviations": "spread",
        "signs": "signs",
        "groups-of-signs": "groups",
    }
    for ours, theirs in names.items():
        assert tests[ours].p_value == approx(expected[theirs], rel=1e-6, abs=0)
    assert tests["cumulative-deviations"].statistic == approx(expected["early"])
    assert tests["serial-correlation"].statistic == approx(expected["serial"])
    assert max(map(len, str(tests.explain()).splitlines())) < 80


def flat(deaths, **options):
    crude = ls.crude_rates(deaths, [1e4] * len(deaths))
    return ls.mortality_tests(
        crude, {"age": range(len(deaths)), "m": [0.01] * len(deaths)}, **options
    )


def test_the_tests_by_hand():
    tests = flat([115, 105, 125, 95, 85], weights=[1, 0, 2, 0, 0])
    assert tests.deviations["z"].tolist() == approx([1.5, 0.5, 2.5, -0.5, -1.5])
    assert (tests["chi-square"].statistic, tests["chi-square"].df) == approx((11.25, 5))
    assert tests["cumulative-deviations"].statistic == approx(25 / math.sqrt(500))
    assert tests["weighted-deviations"].statistic == approx(65 / math.sqrt(500))
    assert (tests["signs"].p_value, tests["groups-of-signs"].p_value) == approx((1, 3 / 10))
    assert tests.failed == ["chi-square", "weighted-deviations"]
    shares = np.diff(special.ndtr([-np.inf, -1, 0, 1, np.inf]))

    def statistic(cells):
        return ((np.bincount(cells, minlength=4) - 5 * shares) ** 2 / (5 * shares)).sum()

    ways = [
        each
        for each in itertools.product(range(4), repeat=5)
        if statistic(each) > statistic([3, 2, 3, 1, 0]) - 1e-9
    ]
    assert tests["standardised-deviations"].p_value == approx(
        shares[np.array(ways)].prod(axis=1).sum()
    )


def test_findings_are_put_in_words():
    low = flat([110] * 12)
    assert "the rates are too low at too many ages" in low.summary()
    assert "too many deaths (1320 against 1200)" in low.summary()
    assert "serial-correlation" not in list(low)
    assert "too few: the rates run above or below" in flat([110, 112] * 4 + [90, 88] * 4).summary()
    assert "No test rejects" in flat([100]).explain()


def test_binomial_deviations_by_hand():
    crude = ls.crude_rates([26], initial_exposure=[100])
    assert ls.mortality_tests(crude, ls.LifeTable.from_q([0.2])).deviations["z"][0] == approx(1.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ls.graduate(DOUBLING | {"deaths": [0] * 4}), "no deaths"),
        (lambda: ls.graduate(DOUBLING, "gompertzz"), "Did you mean 'gompertz'"),
        (lambda: ls.graduate(DOUBLING, "0.01*x"), "0 parameters"),
        (lambda: ls.graduate(DOUBLING, "a*b*exp(c*x)"), "a and b|b and a|a, b"),
        (lambda: ls.graduate(DOUBLING, "y = a*x"), "cannot be solved for a rate"),
        (lambda: ls.graduate(DOUBLING, "a + b*x + c*x^2 + f*x^3 + g*x^4"), "only 4 ages"),
        (lambda: ls.graduate(DOUBLING, "standard-q"), "refers to a standard"),
        (lambda: ls.graduate(DOUBLING, standard=standard()), "does not use the standard"),
        (
            lambda: ls.graduate(DOUBLING, "a*q_s", standard=ls.LifeTable.from_q([0.1] * 62)),
            "age 62, the standard",
        ),
        (lambda: ls.graduate(DOUBLING, weights="exposure"), "no weights"),
        (
            lambda: ls.graduate(DOUBLING | {"deaths": [0, 1, 2, 3]}, method="least-squares"),
            "age 60.*infinite weight",
        ),
        (
            lambda: ls.graduate(
                DOUBLING | {"deaths": [1, 1, 2, 90]},
                "a + b*x",
                method="least-squares",
                weights="exposure",
            ),
            "At age 60 the graduated mu is -",
        ),
        (lambda: ls.graduate(DOUBLING | {"age": [60, 61, 62, "63+"]}), "last row is open"),
        (lambda: ls.graduate([1, 2]), "not as list"),
        (lambda: ls.whittaker_henderson(DOUBLING, order=4), "more than 4 ages"),
        (lambda: ls.whittaker_henderson(DOUBLING, method="least-squares"), "Give one"),
        (lambda: ls.graduate_in_bands(DOUBLING, 1).tests(), "nothing is left to test"),
    ],
)
def test_bad_graduations_are_refused(call, message):
    with pytest.raises(ls.InputError, match=message):
        call()


def test_the_plots():
    graduation = ls.graduate(DOUBLING, "c")
    for ax in (graduation.plot(), graduation.tests().plot()):
        assert ax.lines[0].get_ydata() == approx([0.01, 0.02, 0.04, 0.08])
        assert ax.lines[1].get_ydata() == approx([0.0375] * 4)
        assert (ax.get_yscale(), ax.get_xlabel()) == ("log", "Age last birthday")
    ax = flat([115, 95]).plot_deviations()
    assert (ax.lines[0].get_ydata(), ax.get_ylabel()) == (
        approx([1.5, -0.5]),
        "Standardised deviation, z",
    )


def test_the_command(command, reference, tmp_path):
    data = ("graduate", "denmark", "--where", "sex=male", "--where", "year=2012", "--ages", "50-90")
    found = json.loads(command(*data, "--format", "json")[1])
    assert found["params"]["theta"] == approx(reference("lifetables")["gompertz"]["params"][1])
    assert found["tests"]["signs"]["p_value"] == approx(reference("lifetables")["tests"]["signs"])
    table = (
        "--standard",
        "us_life_tables",
        "--standard-where",
        "sex=male",
        "--standard-where",
        "year=2012",
    )
    for options, words in {
        ("--smooth", "bands", "--plot", tmp_path / "rates.png"): "each of 9 bands",
        ("--smooth", "whittaker-henderson", "--smoothing", 100): "h = 100.",
        (*table, "--brief"): "Tests of the rates: Standard table",
        (*table, "--formula", "standard-q", "--brief"): "q = a + b*q_s",
    }.items():
        assert words in command(*data, *options)[1]
    assert (tmp_path / "rates.png").exists()
    assert command(*data, "--width", 3)[0] == 2


def test_a_graduation_given_as_a_standard_is_pointed_to_its_own_tests():
    crude = ls.crude_rates([10, 14, 19], [1000] * 3, first_age=60)
    with pytest.raises(ls.InputError, match=r"its own \.tests\(\)"):
        ls.mortality_tests(crude, ls.graduate(crude, "gompertz"))
