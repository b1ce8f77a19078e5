import json
import math
import pickle
from functools import partial

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr
from sympy import log, sqrt

import lifestats as ls
from lifestats.symbolic.equivalence import agree
from lifestats.trials.theory import designs
from lifestats.trials.theory.designs import difference, p_0, p_1, psi, r, sigma
from lifestats.trials.theory.power import n, quartic, z_alpha, z_beta

proportions, means, logrank = (
    getattr(ls.sample_size, name) for name in ("two_proportions", "two_means", "logrank")
)
Z = 1.959963985 + 0.841621234


def one_sample(random, sizes, values):
    return (
        random.normal(values["Delta"], values["sd"], sizes[0]).sum()
        / values["sd"]
        / sizes[0] ** 0.5
    )


PAIRED = ls.sample_size.Design(
    "Delta", "sd^2", parameter="Delta", groups=1, assume={"sd": "positive"}, trial=one_sample
)


def test_the_textbook_forms_are_reached():
    z, apart, both = (
        z_alpha + z_beta,
        p_0 * (1 - p_0) + p_1 * (1 - p_1) / r,
        (p_0 + r * p_1) / (1 + r),
    )
    pooled = z_alpha * sqrt(both * (1 - both) * (1 + 1 / r)) + z_beta * sqrt(apart)
    assert agree(designs.proportions_size().result, z**2 * apart / (p_1 - p_0) ** 2)
    assert agree(designs.pooled_size().result, pooled**2 / (p_1 - p_0) ** 2)
    assert agree(designs.means_size().result, (1 + 1 / r) * (z * sigma / difference) ** 2)
    assert agree(designs.logrank_size().result, (1 + r) ** 2 / r * (z / log(psi)) ** 2)


def test_the_known_sizes():
    assert proportions(0.10, 0.05, alpha=0.05, power=0.8).per_group == 432
    assert means(difference=5, sd=10, power=0.8).per_group == 63
    assert logrank(hazard_ratio=0.7, power=0.8).events == 247
    assert means(-5e-100, 1e-99, power=0.8).exact == approx(8 * Z**2)
    assert proportions(2e-9, 1e-9, power=0.8).exact == approx(3e9 * Z**2)


def test_pooled_proportions_agree_with_r(reference):
    expected, pooled = reference("trials"), partial(proportions, pooled=True)
    assert pooled(0.1, 0.05, power=0.8).exact == approx(expected["size"])
    assert pooled(0.3, 0.5, power=0.9, alpha=0.01, sides=1).exact == approx(expected["one_sided"])
    assert pooled(0.1, 0.05, per_group=200).power == approx(expected["power"])
    plan = pooled(0.1, per_group=200, power=0.8, direction="increase")
    assert plan.effect == approx(expected["effect"]) and "quartic" in plan.explain()


@pytest.mark.parametrize("direction", ["increase", "decrease"])
@pytest.mark.parametrize(
    ("design", "is_closed"),
    [
        (partial(proportions, 0.3, per_group=150), True),
        (partial(proportions, 0.3, per_group=150, pooled=True), True),
        (partial(means, sd=3, per_group=150, withdrawal=0.2), True),
        (partial(logrank, events=150), True),
        (partial(logrank, per_group=150, event_probability=0.5), True),
        (partial(logrank, per_group=150, median=2, accrual=3, follow_up=1), False),
    ],
)
def test_the_detectable_effect_has_the_power_asked_for(design, is_closed, direction):
    plan = design(power=0.85, ratio=2, direction=direction)
    assert design(plan.effect, ratio=2).power == approx(0.85)
    assert ("numerically" not in pickle.loads(pickle.dumps(plan)).explain()) == is_closed
    null = {proportions: 0.3, means: 0, logrank: 1}[design.func]
    assert (plan.effect > null) == (direction == "increase")


def test_the_pooled_quartic_is_the_equation_squared_twice():
    design = designs.two_proportions(True)
    effect, null, alternative = (design[name] for name in ("delta", "V_0", "V_1"))
    once = n * effect**2 - z_alpha**2 * null - z_beta**2 * alternative
    steps = quartic(design, p_1)
    assert steps.verify()
    assert agree(steps.result, once**2 - 4 * (z_alpha * z_beta) ** 2 * null * alternative)


@pytest.mark.parametrize(("first", "size", "power"), [(0.001, 10**11, 0.8), (0.05, 20, 0.5)])
def test_the_quartic_is_solved_where_its_roots_crowd(first, size, power):
    plan = proportions(first, per_group=size, power=power, pooled=True, direction="increase")
    second, middle = plan.effect, (first + plan.effect) / 2
    margin = (second - first) * math.sqrt(size) - 1.959963985 * math.sqrt(2 * middle * (1 - middle))
    assert ndtr(margin / math.sqrt(first * (1 - first) + second * (1 - second))) == approx(power)
    assert "quartic" in plan.explain()


def test_a_simulated_trial_must_give_a_number():
    design = ls.sample_size.Design("x", 1, parameter="x", trial=lambda *_: math.nan)
    with pytest.raises(ls.InputError, match="trial gave nan"):
        design.solve(x=1, power=0.8).simulate(2)


def test_allocation_withdrawal_and_rounding():
    plan = means(5, 10, power=0.8, ratio=2, withdrawal=0.2)
    assert (plan.exact, plan.analysed, plan.groups) == (approx(6 * Z**2), (48, 96), (60, 120))
    assert plan.achieved_power == approx(ndtr(5 / math.sqrt(100 / 48 + 100 / 96) - 1.959963985))
    assert "48/0.8 = 60" in plan.explain()
    assert means(5, 10, power=0.8, withdrawal=0.3).per_group == 90
    assert means(5, 10, power=0.8, sides=1).per_group == 50


def test_events_become_subjects():
    assert logrank(0.7, power=0.8, event_probability=0.5).total == 494
    assert logrank(0.5, power=0.8, survival=0.25).per_group == math.ceil(66 / (0.75 + 0.5))
    # Two medians leave a quarter free of the event.
    assert logrank(0.5, power=0.8, median=2, follow_up=4).per_group == math.ceil(66 / (0.75 + 0.5))
    times = np.linspace(12, 36, 100_001)
    chance = 1 - np.mean([0.5 ** (ratio * times / 12) for ratio in (1, 0.7)])
    plan = logrank(0.7, power=0.8, median=12, accrual=24, follow_up=12)
    assert plan.per_group == math.ceil(247 / chance / 2)


@pytest.mark.parametrize(
    "make",
    [
        partial(proportions, 0.1, 0.05),
        partial(proportions, 0.3, 0.45, pooled=True, ratio=2, sides=1),
        partial(means, -5, 10, sides=1, withdrawal=0.1),
        partial(logrank, 0.7),
        partial(logrank, 1.5, survival=0.4),
        partial(logrank, 0.7, median=12, accrual=24, follow_up=12, sides=1),
        partial(PAIRED.solve, Delta=1, sd=2),
    ],
)
def test_simulation_confirms_the_power(make):
    plan = make(power=0.8)
    # Three standard errors of 2,000 trials; the formulas are themselves approximations.
    assert plan.simulate(2000, seed=1).value == approx(plan.achieved_power, abs=0.027)


def test_a_design_of_ones_own():
    freedman = ls.sample_size.Design(
        "(1 - psi)/(1 + psi)", 1, parameter="psi", groups=1, assume={"psi": "positive"}
    )
    assert freedman.solve(psi=0.7, power=0.8).exact == approx((Z * 1.7 / 0.3) ** 2)
    found = freedman.solve(size=100, power=0.8, direction="decrease").effect
    assert found == approx((1 - Z / 10) / (1 + Z / 10))
    rates = ls.sample_size.Design("b - a", "a + b/r", parameter="b")
    assert rates.solve(a=1, b=2, ratio=2, power=0.8).groups == (16, 32)
    assert pickle.loads(pickle.dumps(PAIRED)).solve(sd=2, size=16, power=0.8).effect == approx(
        Z / 2
    )


def test_power_curves():
    plan = means(5, 10, power=0.8)
    sizes, powers = plan.plot().lines[0].get_data()
    assert powers == approx(ndtr(5 * np.sqrt(sizes / 200) - 1.959963985))
    assert plan.table["power"].to_numpy() == approx(powers)
    assert plan.power_curve(sizes=[1e9])["power"].tolist() == [1]
    ax = plan.plot(against="effect")
    effects, powers = ax.lines[0].get_data()
    assert powers == approx(ndtr(abs(effects) * np.sqrt(63 / 200) - 1.959963985))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Difference in means", "Power")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: means(5, 10, power=80), "For 80%, write 0.8"),
        (lambda: means(5, 10, power=0.01), "no more than alpha"),
        (lambda: means(5, 0, power=0.8), "standard deviation"),
        (lambda: means(0, 1, power=0.8), "no effect"),
        (lambda: means(1e-200, 1, power=0.8), "no trial can have"),
        (lambda: means(5, 10), "size and the power are missing"),
        (lambda: means(5, 10, power=0.8, per_group=9), "All are given"),
        (lambda: means(5, 10, per_group=9.5), "whole number"),
        (lambda: means(5, 10, power=0.8, sides=3), "1 or 2"),
        (lambda: means(5, 10, power=0.8, withdrawal=1), "everyone withdraws"),
        (lambda: proportions(0, 0.1, power=0.8), "first proportion"),
        (lambda: proportions(0.1, 0.1, power=0.8), "no effect"),
        (lambda: proportions(0.1, per_group=10, power=0.8), 'direction="increase"'),
        (lambda: logrank(1, power=0.8), "no effect"),
        (lambda: logrank(0.7, power=0.8).per_group, "chance of an event"),
        (lambda: logrank(0.7, power=0.8, survival=0.5, median=2), "only one"),
        (lambda: PAIRED.solve(Delta=1, power=0.8), "sd has no value"),
        (lambda: ls.sample_size.Design("x", "1/n", parameter="x"), "keeps the name n"),
        (
            lambda: ls.sample_size.Design("x", "v", parameter="x").solve(x=1, v=0, power=0.8),
            "above zero",
        ),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ls.InputError, match=message):
        make()


def test_the_command(command):
    output = command(
        "sample-size", "two-proportions", 0.1, 0.05, "--power", 0.8, "--format", "json"
    )[1]
    assert json.loads(output)["per_group"] == 432
    assert (
        "247 events" in command("sample-size", "logrank", 0.7, "--power", 0.8, "--simulate", 20)[1]
    )
    assert "63 a group" in command("sample-size", "two-means", -5, "--sd", 10, "--power", 0.8)[1]
    assert command("sample-size", "logrank", 1, "--power", 0.8)[0] == 2
