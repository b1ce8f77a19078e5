import json
import math
import pickle

import numpy as np
import pytest
from pytest import approx

import lifestats as ls


def row(estimate):
    return [estimate.value, estimate.lower, estimate.upper]


@pytest.fixture(scope="module")
def cancer():
    return ls.datasets.load("oesophageal_cancer").set_index("age")


def test_the_cohort_agrees_with_hand_work_and_r(reference):
    table, expected = ls.two_by_two(20, 380, 6, 594), reference("epidemiology")
    assert [table.relative_risk.value, table.odds_ratio.value] == approx([5, 99 / 19])
    assert table.population_attributable_risk.value == approx((0.026 - 0.01) / 0.026)
    assert row(table.relative_risk) == approx(expected["relative_risk"])
    assert row(table.odds_ratio) == approx(expected["odds_ratio"])
    assert row(table.attributable_risk) == approx(expected["difference"])
    assert table.test.statistic == approx(expected["pearson"])
    assert "99/19" in table.explain()


def test_a_known_share_exposed():
    found = ls.two_by_two(20, 380, 6, 594, exposed_share=0.1).population_attributable_risk
    # PAR = 1 - 1/(0.9 + 0.1 RR), whose slope in log RR is 0.5/1.4^2.
    assert [found.value, found.se] == approx([0.4 / 1.4, 0.5 / 1.4**2 * math.sqrt(17 / 80)])


def test_a_zero_cell_is_corrected_only_on_request_and_only_where_needed():
    plain, corrected = (ls.two_by_two(6, 0, 4, 9, correction=each) for each in (None, 0.5))
    assert plain.odds_ratio.value == plain.odds_ratio.upper == math.inf
    # At the exact lower limit, the most extreme table has a conditional chance of 2.5%.
    terms = [math.comb(6, a) * math.comb(13, 10 - a) * plain.odds_ratio.lower**a for a in range(7)]
    assert terms[6] / sum(terms) == approx(0.025)
    assert plain.relative_risk.value == approx(13 / 4)
    assert corrected.odds_ratio.value == approx(6.5 * 9.5 / (0.5 * 4.5))
    assert (
        "0.5 was added" in corrected.summary() and "0.5 was added" in corrected.odds_ratio.summary()
    )
    assert ls.two_by_two(6, 1, 4, 9, correction=0.5).odds_ratio.value == approx(13.5)


def test_large_counts_do_not_overflow():
    counts = np.array([60_000, 70_000, 80_000, 90_000], np.int32)
    assert ls.two_by_two(*counts).odds_ratio.value == approx(54 / 56)
    assert ls.mantel_haenszel(np.array([counts, counts])).odds_ratio.value == approx(54 / 56)


def test_strata_agree_with_r(reference, cancer):
    found, expected = ls.mantel_haenszel(cancer, correction=0.5), reference("epidemiology")
    assert row(found.odds_ratio) == approx(expected["mantel_haenszel"])
    assert [found.test.statistic, found.test.p_value] == approx(expected["test"], rel=1e-6, abs=0)
    assert found.breslow_day.statistic == approx(expected["breslow_day"])
    pooled = [found.inverse_variance.value, found.inverse_variance.se, found.homogeneity.statistic]
    assert pooled == approx(expected["inverse_variance"])
    assert "stratum 25 to 34, 75 and over" in found.summary()
    assert ls.mantel_haenszel(cancer, continuity=True).test.statistic == approx(
        expected["corrected_test"]
    )


def test_the_weighted_variance_by_hand():
    found = ls.mantel_haenszel([(10, 20, 5, 25), (8, 12, 6, 24)], variance="weighted")
    weights, variances = np.array([100 / 60, 72 / 50]), np.array([0.39, 5 / 12])
    assert found.odds_ratio.se**2 == approx(weights**2 @ variances / weights.sum() ** 2)


def test_one_stratum_is_the_plain_table_and_empty_strata_add_nothing():
    found = ls.mantel_haenszel([(20, 380, 6, 594), (0, 0, 0, 0), (1, 0, 0, 0), (0, 4, 0, 5)])
    assert row(found.odds_ratio) == approx(row(ls.two_by_two(20, 380, 6, 594).odds_ratio))
    assert found.homogeneity is None and "stratum 2, 3, 4" in found.summary()
    assert found.dropped == 3


def test_matched_pairs_give_mcnemars_answers():
    found = ls.mantel_haenszel([(1, 0, 0, 1)] * 9 + [(0, 1, 1, 0)] * 3 + [(1, 0, 1, 0)] * 5)
    assert [found.odds_ratio.value, found.odds_ratio.se**2] == approx([3, 1 / 9 + 1 / 3])
    assert found.test.statistic == approx(36 / 12) and found.inverse_variance is None


def test_breslow_day_at_an_odds_ratio_of_one():
    found = ls.mantel_haenszel([(6, 4, 4, 6), (4, 6, 6, 4)])
    assert found.breslow_day.statistic == approx(2 * 4 / 5)
    # Plain floating point must manage here, or every table is worked again in high precision.
    shift = ls.formulas["breslow-day"].up_to("x_0").compiled
    assert shift.unchecked(a=6, b=4, c=4, d=6, psi=1) == approx(1)


@pytest.mark.parametrize(
    "cells", [(0, 5, 3, 4), (5, 0, 3, 4), (5, 2, 0, 4), (5, 0, 0, 4), (0, 5, 3, 0)]
)
def test_zero_cells_give_no_nan(cells):
    for result in (ls.two_by_two(*cells), ls.mantel_haenszel([cells, cells])):
        result = pickle.loads(pickle.dumps(result))
        assert None not in result.odds_ratio.to_dict().values()
        assert not {"nan", "zoo"} & set(str(result.explain()).split())
    assert "None" not in str(ls.two_by_two(*cells).to_dict())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ls.two_by_two(-1, 2, 3, 4), "count a"),
        (lambda: ls.two_by_two(1, 2.5, 3, 4), "count b"),
        (lambda: ls.two_by_two(0, 0, 3, 4), "Nobody in the table is exposed"),
        (lambda: ls.two_by_two(0, 2, 0, 4, correction=0.5), "Nobody in the table is ill"),
        (lambda: ls.two_by_two(0, 2, 3, 4, correction=True), "such as 0.5"),
        (lambda: ls.mantel_haenszel([]), "one or more"),
        (lambda: ls.mantel_haenszel([(1, 2, 3, 4), (1, 2, 3)]), "one or more"),
        (lambda: ls.mantel_haenszel([(1, 2, 3, 4), (1, 2, 0.5, 4)]), "row 2, the count c is 0.5"),
        (lambda: ls.mantel_haenszel([(1, None, 3, 4)]), "missing"),
        (lambda: ls.mantel_haenszel([(0, 2, 0, 4)]), "Every table"),
        (
            lambda: ls.mantel_haenszel([(0, 2, 1, 4), (1, 2, 3, 4)], variance="weighted"),
            "stratum 1",
        ),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ls.InputError, match=message):
        make()


def test_the_command(command):
    status, output, _ = command("two-by-two", 20, 380, 6, 594, "--format", "json")
    assert status == 0 and json.loads(output)["relative_risk"]["value"] == approx(5)
    assert "1201/466" in command("two-by-two", 10, 20, 5, 25, 8, 12, 6, 24)[1]
    assert command("two-by-two", 1, 2, 3)[0] == command("two-by-two", 1, -2, 3, 4)[0] == 2


def test_a_table_s_notes_hold_all_that_it_prints():
    notes = " ".join(ls.two_by_two(6, 0, 4, 9).notes)
    assert "A zero cell" in notes and "below 5" in notes
