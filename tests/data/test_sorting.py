import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from lifestats.data.risk_sets import RiskSets
from lifestats.data.sorting import (
    count_distinct,
    inverse,
    rank_codes,
    search,
    sort_with_order,
    stable_order,
)
from lifestats.data.ties import Ranking


@given(st.lists(st.floats(-1e300, 1e300), min_size=1), st.sampled_from([1, 400]))
def test_sorting_is_exact_even_for_values_one_bit_apart(values, copies):
    values = np.tile([*values, *np.nextafter(values, np.inf), *values], copies)
    np.random.default_rng(1).shuffle(values)
    order, ordered = sort_with_order(values)
    assert_array_equal(order, np.argsort(values, kind="stable"))
    assert_array_equal(ordered, values[order])


@pytest.mark.parametrize("most", [1, 255, 256, 65_535, 65_536, 2**32, 2**62])
def test_whole_numbers_of_every_width_are_put_in_stable_order(most):
    codes = np.tile(np.r_[most, np.random.default_rng(2).integers(most, size=900)], 3)
    order = stable_order(codes)
    assert order.tolist() == sorted(range(codes.size), key=codes.__getitem__)
    assert_array_equal(order[inverse(order)], np.arange(codes.size))


@pytest.mark.parametrize("kind", [np.int8, np.int64, float])
def test_whole_numbers_are_counted(kind):
    distinct, places = count_distinct(np.array([100, -100, 3, 3] * 20, dtype=kind))
    assert (distinct.tolist(), places[:4].tolist()) == ([-100, 3, 100], [2, 0, 1, 1])


@pytest.mark.parametrize("values", [[1, 2.5], [0.5, 1], [0, 1e6], [1e12, 1e12 + 1]])
def test_other_numbers_are_left_for_sorting(values):
    assert count_distinct(np.array(values)) is None


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_long_search_finds_what_numpy_finds(side):
    stream = np.random.default_rng(4)
    ordered = np.sort(stream.normal(size=30_000).round(4))
    values = np.r_[stream.normal(size=30_000).round(4), np.inf, -np.inf, np.nan]
    assert_array_equal(search(ordered, values, side), np.searchsorted(ordered, values, side))


@pytest.mark.parametrize("most", [50, 2**40])
def test_codes_are_ranked_as_numpy_ranks_them(most):
    codes = np.tile(np.random.default_rng(5).integers(most, size=900), 2)
    for ours, theirs in zip(rank_codes(codes), np.unique(codes, return_inverse=True), strict=True):
        assert_array_equal(ours, theirs)


@pytest.mark.parametrize("swapped", [0, 1500, 1999])
def test_values_that_are_in_order_or_nearly(swapped):
    values, expected = np.arange(2000.0), np.arange(2000)
    for each in (values, expected):
        each[[swapped, swapped * 9 // 10]] = each[[swapped * 9 // 10, swapped]]
    values += 0.5
    assert_array_equal(sort_with_order(values)[0], expected)
    assert_array_equal(stable_order(expected), expected)


def test_totals_at_each_time_include_its_repeats():
    ranking = Ranking(np.array([0.7, 0.1 + 0.2, 0.7, 0.5, 0.3, 0.7]))
    assert ranking.ranks.tolist() == [2, 0, 2, 1, 0, 2]
    assert ranking.total(None).tolist() == [2, 1, 3]
    assert ranking.total(np.array([1.0, 2, 4, 8, 16, 32])).tolist() == [18, 8, 37]
    assert ranking.total(np.ones(6, dtype=bool)).tolist() == [2, 1, 3]


@pytest.mark.parametrize("columns", [1, 2, 3])
@pytest.mark.parametrize("digits", [4, 12])
def test_sums_made_in_blocks_are_the_sums_over_each_risk_set(columns, digits):
    stream = np.random.default_rng(3)
    time = np.sort(stream.random(9000).round(digits))
    values, scale = stream.random((9000, columns)), stream.random(9000)
    risk = RiskSets(time, np.ones(9000, dtype=bool))
    blocks = list(risk.blocks_at_risk(values, scale))
    assert len(blocks) > 2
    assert sum(len(sums) for _, sums in blocks) == len(risk)
    for slots, sums in blocks:
        present = time >= risk.time[slots][::97, None]
        assert_allclose(sums[::97], (present * scale) @ values)
