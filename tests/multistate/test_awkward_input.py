"""Extreme and wrongly typed input, and results that travel to another process."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import lifestats as ls

CAUSES = "Competing(time, cause)"
MODEL = {"well -> ill": "theta*mu", "well -> dead": "mu", "ill -> dead": "nu"}
COUNTS = {"well -> ill": 10, "well -> dead": 20, "ill -> dead": 8}


def fit(well=1000):
    return ls.MarkovModel(MODEL).fit(counts=COUNTS, exposure={"well": well, "ill": 50})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ls.MarkovModel({"a -> b": "10^400"}), "too extreme"),
        (lambda: ls.MarkovModel({"a -> b": "mu/10^400"}), "too extreme"),
        (lambda: ls.MarkovModel(MODEL).fix({"mu": 10**400}), "value of mu is"),
        (lambda: ls.BirthDeath("10^400*n"), "too extreme"),
        (lambda: ls.BirthDeath().fit(births=3, deaths=1, time_lived=1e300), "too extreme"),
        (lambda: fit(well=1e-300), "too extreme"),
        (lambda: fit().conf_int(parameters=3), "list of names"),
        (
            lambda: ls.BirthDeath("4 - n", "n/9").simulate(5, until=9),
            "At size 5 a rate is negative",
        ),
        (lambda: ls.MarkovChain(np.eye(500)).n_step(2**999), "too many steps"),
        (
            lambda: ls.decrement_rates(
                f"{CAUSES} ~ time", {"time": range(600), "cause": [1] * 600}, cuts=range(200)
            ),
            "over 100,000 rates",
        ),
        (
            lambda: ls.gray_test(
                f"{CAUSES} ~ I(time % 30)", {"time": range(1_700_000), "cause": np.ones(1_700_000)}
            ),
            "50,000,000 cells",
        ),
    ],
)
def test_refusals_name_the_cause(call, message):
    with pytest.raises(ls.InputError, match=message):
        call()


def test_a_vast_rate_is_written_briefly():
    assert "a -> b 1e+90" in ls.MarkovModel({"a -> b": 1e90}).summary()


@pytest.mark.parametrize("estimator", [ls.cumulative_incidence, ls.decrement_rates])
def test_a_group_of_weight_zero_is_no_group(small, estimator):
    found = estimator(f"{CAUSES} ~ group", small, weights=(small["group"] > 1) * 1)
    kept = estimator(f"{CAUSES} ~ group", small[small["group"] > 1])
    pd.testing.assert_frame_equal(found.table, kept.table)


def test_every_result_counts_the_rows_that_it_dropped(small):
    data = small.assign(time=small["time"].mask(small.index < 2))
    results = [
        ls.cumulative_incidence(CAUSES, data)[1],
        ls.decrement_rates(CAUSES, data),
        ls.gray_test(f"{CAUSES} ~ group", data),
        ls.counting_process("Surv(time, cause > 0)", data),
        ls.empirical_survival("Surv(time)", data),
        ls.logrank_by_period("Surv(time) ~ group", data),
        ls.nelson_aalen("Surv(time)", data).survival.median,
    ]
    assert [each.dropped for each in results] == [2] * len(results)


def test_results_and_models_work_in_a_new_process(staggered):
    times, model = "Surv(entry, time, cause > 0)", ls.MarkovModel(MODEL)
    model.solve()
    curves, rows = ls.kaplan_meier(f"{times} ~ site", staggered), {"x": [1]}
    results = [
        model,
        fit().probability("well", "ill", 2),
        ls.BirthDeath("a*(1 + n)").fit({"time": range(7), "size": [0, 1, 2, 1, 2, 3, 4]}),
        ls.MarkovChain([["1 - a", "a"], ["1/2", "1/2"]]),
        ls.CompetingHazards({"death": "mu", "lapse": "b*t"}),
        ls.counting_process(times, staggered, hazard="b*t", parameters={"b": 0.1}),
        ls.fine_gray("Competing(entry, time, cause) ~ np.exp(x)", staggered).predict(rows),
        ls.cause_specific_cox(f"{CAUSES} ~ x", staggered).predict(rows),
        ls.gray_test(f"{CAUSES} ~ site", staggered),
        ls.decrement_rates(CAUSES, staggered).share(1),
        curves.restricted_mean_difference(5),
        curves[1].given_event(),
        ls.logrank(f"{times} ~ site", staggered, weights=("fleming-harrington", 0.5, 1)),
        ls.turnbull("Interval(entry, time)", staggered).median,
    ]
    script = (
        "import pickle, sys\n"
        "texts = [each.explain().render() for each in pickle.load(sys.stdin.buffer)]\n"
        "pickle.dump(texts, sys.stdout.buffer)"
    )
    sent = pickle.dumps(results)
    done = subprocess.run(
        [sys.executable, "-c", script], input=sent, capture_output=True, check=True
    )
    assert pickle.loads(done.stdout) == [each.explain().render() for each in results]
