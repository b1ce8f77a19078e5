"""Awkward input to life tables, and results that are carried to another process."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import lifestats as ls

MORTALITY = {"age": range(60, 66), "deaths": [10, 13, 12, 17, 19, 25], "exposure": [1000] * 6}
RAGGED = [[1, 2], [3]]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ls.LifeTable.from_q([0.1, 1], fraction=RAGGED), "must be a list"),
        (lambda: ls.LifeTable.from_l([9, 4, 0], fraction=RAGGED), "must be a list"),
        (lambda: ls.LifeTable.from_q([0.1, 1]).survivors(RAGGED), "must be a list"),
        (lambda: ls.lexis_diagram(years=RAGGED, ages=60), "must be a list"),
        (lambda: ls.graduate(MORTALITY).tests(ages=RAGGED), "must be a list"),
        (lambda: ls.graduate(MORTALITY).tests(weights=[1e308] * 6), "too extreme"),
        (lambda: ls.graduate(MORTALITY, method="least-squares", weights=[1e308] * 6), "extreme"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ls.InputError, match=message):
        make()


def test_the_curtate_expectation_where_rows_start_at_many_times_of_year():
    ages = np.cumsum(np.random.default_rng(1).uniform(0.001, 0.01, 2000))
    options = {"abridged": True, "assumption": "constant-force", "open_ended": True}
    table = ls.LifeTable.from_rates([0.3] * ages.size, ages=ages, **options).table
    assert table["e_curtate"].to_numpy() == pytest.approx(1 / np.expm1(0.3))


def test_the_command_announces_options_that_it_would_not_use(command):
    danes = ("graduate", "denmark", "--where", "sex=male", "--where", "year=2012")
    assert "chooses rows" in command(*danes, "--standard-where", "sex=male")[2]
    assert "is for a fit" in command(*danes, "--standard", "denmark", "--weights", "exposure")[2]


def test_results_work_in_a_new_process():
    graduation = ls.graduate(MORTALITY, "log(q/(1 - q)) = a + b*x")
    results = [
        ls.life_table(MORTALITY, open_ended=True, fraction={60: 0.2}),
        graduation,
        graduation.tests(),
        ls.graduate_in_bands(MORTALITY, cuts=[63]),
        ls.census_exposure({2020: [1, 2], 2021: [3, 4]}, first_age=60, death_age="nearest"),
        ls.mantel_haenszel([(10, 20, 5, 25), (8, 12, 6, 24)]),
        ls.direct_standardisation([2, 18], [1000, 3000], [1, 1], per=1000),
        ls.meta_analysis([-1, 0, 2], [0.2, 0.3, 0.4], "reml"),
        ls.sample_size.two_proportions(0.3, per_group=99, power=0.8, pooled=True),
    ]
    script = (
        "import pickle, sys; results = pickle.load(sys.stdin.buffer); "
        "pickle.dump([str(each.explain()) for each in results], sys.stdout.buffer)"
    )
    there = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(results), capture_output=True, check=True
    )
    assert pickle.loads(there.stdout) == [str(each.explain()) for each in results]
