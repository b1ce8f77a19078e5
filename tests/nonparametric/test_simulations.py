"""Seeded checks that intervals cover and tests hold their level, within three standard errors.

At a level of 80%, too wide an interval shows as plainly as too narrow a one. Each check also shows
its own power: with a standard error that is wrong by a factor of FAULT either way, it would fail.
"""

from collections import defaultdict

import numpy as np
import pytest
from scipy.special import chdtri

import lifestats as ls

LEVEL, FAULT, RUNS = 0.8, 1.4, 250
MEDIAN, AT_ONE = np.log(2), np.exp(-1)


def assert_level(name, misses, level=LEVEL, fault=FAULT):
    """`misses` is each run's error as a multiple of the most that its interval or test allows."""
    misses = np.asarray(misses)
    margin = 3 * np.sqrt(level * (1 - level) / misses.size)
    narrow, right, wide = (np.mean(misses <= each) for each in (1 / fault, 1, fault))
    assert narrow < level - margin <= right <= level + margin < wide, name


def simulate(trial, runs=RUNS, fault=FAULT):
    stream, misses = np.random.default_rng(2024), defaultdict(list)
    for _ in range(runs):
        for name, miss in trial(stream):
            misses[name].append(miss)
    for name, each in misses.items():
        assert_level(name, each, fault=fault)


def miss(found, truth):
    """Of an estimate, or of a curve at time 1."""
    if hasattr(found, "at"):
        value, _, lower, upper, *_ = found.at(np.ones(1)).to_numpy()[0]
    else:
        value, lower, upper = found.value, found.lower, found.upper
    return (truth - value) / ((upper if truth > value else lower) - value)


def excess(test):
    return np.sqrt(test.statistic / chdtri(test.df, 1 - LEVEL))


def censored(stream, size):
    lifetime, loss = stream.exponential(1, size), stream.uniform(0, 4, size)
    return np.minimum(lifetime, loss), lifetime <= loss


def test_intervals_from_right_censored_data_cover():
    def trial(stream):
        seen, tail = ls.Surv(*censored(stream, 300)), np.exp(-2)
        for scale in ("plain", "log", "log-log"):
            curve = ls.kaplan_meier(seen, interval=scale, level=LEVEL)
            yield scale, miss(curve, AT_ONE)
        yield "median", miss(curve.median, MEDIAN)
        yield "slope", miss(curve.quantile(0.5, method="slope", window=0.1), MEDIAN)
        yield "area", miss(curve.restricted_mean(2), 1 - tail)
        yield "given", miss(curve.given_event(2), (AT_ONE - tail) / (1 - tail))
        yield "-log S", miss(curve.cumulative_hazard, 1)
        hazard = ls.nelson_aalen(seen, level=LEVEL)
        yield "poisson", miss(hazard, 1)
        yield "exp(-H)", miss(hazard.survival, AT_ONE)
        hazard = ls.nelson_aalen(seen, variance="binomial", interval="plain", level=LEVEL)
        yield "binomial", miss(hazard, 1)
        grouped = ls.actuarial_survival(seen, breaks=np.arange(9) * 0.15, level=LEVEL)
        yield "actuarial", miss(grouped, AT_ONE)

    simulate(trial)


def test_intervals_from_other_kinds_of_data_cover():
    def trial(stream):
        lifetime, limit = stream.exponential(1, 300), stream.uniform(0, 1.5, 300)
        whole = ls.empirical_survival(lifetime, level=LEVEL)
        yield "empirical", miss(whole, AT_ONE)
        yield "mean", miss(whole.mean, 1)
        entry = np.maximum(limit - 0.5, 0)
        late = ls.Surv(lifetime[lifetime > entry], entry=entry[lifetime > entry])
        yield "late entry", miss(ls.kaplan_meier(late, level=LEVEL), AT_ONE)
        left = ls.Interval(lifetime * (lifetime > limit), np.maximum(lifetime, limit))
        yield "left", miss(ls.reverse_time_kaplan_meier(left, level=LEVEL), AT_ONE)
        short, limit = stream.uniform(0, 2, 300), stream.uniform(0.5, 4, 300)
        early = ls.Surv(short[short <= limit], right_truncation=limit[short <= limit])
        yield "truncated", miss(ls.reverse_time_kaplan_meier(early, level=LEVEL), 0.5)
        # Everyone is seen at 0.5 and 1.5, and half of them at 1 too.
        middle = stream.choice([0.5, 1], 300)
        visits = np.column_stack(np.broadcast_arrays(0, 0.5, middle, 1.5, np.inf))
        passed, rows = (visits < lifetime[:, None]).sum(axis=1), np.arange(300)
        visits = ls.Interval(visits[rows, passed - 1], visits[rows, passed])
        yield "turnbull", miss(ls.turnbull(visits, level=LEVEL), AT_ONE)

    simulate(trial)


def test_bootstrap_intervals_and_differences_cover():
    def trial(stream):
        time, died = censored(stream, 200)
        data = {"time": time, "died": died, "arm": np.arange(200) % 2}
        curves = ls.kaplan_meier("Surv(time, died) ~ arm", data, level=LEVEL)
        yield "median", miss(curves[0].bootstrap_quantile(replicates=60, seed=stream), MEDIAN)
        yield "medians", miss(curves.median_difference(replicates=60, seed=stream), 0)
        yield "areas", miss(curves.restricted_mean_difference(2), 0)

    simulate(trial, runs=150, fault=1.6)


def unequally_censored(stream, arm, site, unit):
    lifetime, loss = stream.exponential(1 + site % 2), stream.exponential(1.5 + 2 * arm)
    # Both are rounded before they are compared, or heavier censoring would lower the hazard.
    lifetime, loss = np.ceil(lifetime / unit) * unit, np.ceil(loss / unit) * unit
    data = {"time": np.minimum(lifetime, loss), "died": lifetime <= loss, "arm": arm, "site": site}
    return "Surv(time, died) ~ arm + strata(site)", data


@pytest.mark.parametrize(
    "weights",
    ["logrank", "gehan", "tarone-ware", "peto", "peto-prentice", ("fleming-harrington", 1, 1)],
)
def test_each_weight_holds_the_five_percent_level(weights):
    # Each stratum is a trial of its own, so one call works 3,000 of them.
    site, place = np.divmod(np.arange(3000 * 80), 80)
    test = ls.logrank(
        *unequally_censored(np.random.default_rng(1), place % 2, site, 0.1), weights=weights
    )
    terms = test.event_table[::2].eval("U = weight * (observed - expected)")
    sums = terms.eval("V = weight**2 * variance").groupby("stratum")[["U", "V"]].sum()
    assert sums["U"].sum() ** 2 / sums["V"].sum() == pytest.approx(test.statistic)
    assert_level(weights, abs(sums["U"]) / np.sqrt(sums["V"]) / 1.959964, level=0.95, fault=1.15)


def test_the_tests_of_several_groups_hold_their_level():
    def trial(stream):
        # Heavy ties would make any sum of (O - E)^2/E too cautious.
        given = unequally_censored(stream, np.arange(900) % 3, np.arange(900) % 2, 0.01)
        test = ls.logrank(*given)
        yield "three groups", excess(test)
        yield "trend", excess(ls.logrank(*given, trend=True))
        yield "periods", excess(ls.logrank_by_period(*given, cuts=[0.4, 1]))
        # The hand approximation can only reject less often.
        assert test.approximation.statistic <= test.statistic

    simulate(trial)


def test_incidences_cover_and_grays_test_holds_its_level():
    def trial(stream):
        arm = np.arange(300) % 3
        clocks = stream.exponential([2 + 2 * arm, np.full(300, 2), np.ones(300)])
        data = {"time": clocks.min(axis=0), "cause": clocks.argmin(axis=0), "arm": arm}
        seen = ls.Competing(data["time"], data["cause"])
        for variance, scale in (("delta", "log-log"), ("aalen", "logit")):
            found = ls.cumulative_incidence(seen, variance=variance, interval=scale, level=LEVEL)
            yield variance, miss(found[1], (1 - np.exp(-1.5)) / 3)
        yield "gray", excess(ls.gray_test("Competing(time, cause) ~ arm", data))

    simulate(trial)
