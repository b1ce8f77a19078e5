import datetime
import math
import pickle
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import lifestats as ls

approx = pytest.approx


def one(birth, entry, exit, died=0, **options):
    life = {"birth": [birth], "entry": [entry], "exit": [exit], "died": [died]}
    return ls.exact_exposure(life, **options)


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("last", {}),
        ("nearest", {"age_definition": "nearest"}),
        ("window", {"start": "1969-01-01", "end": "1972-12-31"}),
    ],
)
def test_exposure_agrees_with_pyears(reference, case, options):
    heart = ls.datasets.load("heart_dates").drop(index=14)
    table = ls.exact_exposure(heart, days_in_year=365.25, **options).table.reindex(range(70))
    for name, expected in reference("lifetables")["pyears"][case].items():
        assert table[name].fillna(0).tolist() == approx(expected)


@pytest.mark.parametrize(
    ("life", "options", "expected"),
    [
        (("1960-01-01", "2020-01-01", "2022-01-01"), {}, {60: 1, 61: 1}),
        (("1960-03-01", "2020-02-01", "2020-04-01"), {}, {59: 29 / 366, 60: 31 / 365}),
        (("1960-02-29", "2021-02-27", "2021-03-03"), {}, {60: 2 / 366, 61: 2 / 365}),
        (
            ("1960-02-29", "2021-02-27", "2021-03-03"),
            {"leap_birthday": "28 February"},
            {60: 1 / 365, 61: 3 / 365},
        ),
        (
            ("1960-02-29", "2021-02-28", "2021-03-01"),
            {"leap_birthday": "28-february"},
            {61: 1 / 365},
        ),
        (("1896-02-29", "1900-02-28", "1900-03-02"), {}, {3: 1 / 365, 4: 1 / 365}),
        (
            ("1960-01-01", "2000-01-01", "2030-01-01"),
            {"start": "2020-01-01", "end": "2020-12-31"},
            {60: 1},
        ),
        (("1960-01-01", "2021-05-05", "2021-05-05"), {"count_exit_day": True}, {61: 1 / 365}),
        ((1950.25, 2010, 2011), {"age_definition": "last"}, {59: 0.25, 60: 0.75}),
        ((1950.25, 2010, 2011), {"age_definition": "nearest"}, {60: 0.75, 61: 0.25}),
        ((1950.25, 2010, 2011), {"age_definition": "next"}, {60: 0.25, 61: 0.75}),
        ((1950.25, 2010, 2011), {"age_definition": "calendar"}, {60: 1}),
        ((1950.3, 2010.3, 2011.3), {}, {60: 1}),
        (("01/02/1960", "01/02/2020", "25/02/2020"), {}, {60: 24 / 366}),
    ],
)
def test_exposure_by_hand(life, options, expected):
    assert one(*life, **options).table["exposure"].to_dict() == approx(expected)


def test_exposure_agrees_with_a_count_of_the_days():
    generator, day = np.random.default_rng(1), datetime.timedelta(1)
    rows, expected = [], Counter()
    for gap, length in generator.integers(1, 1500, (40, 2)).tolist():
        birth = datetime.date(1996, 2, 27) + day * (gap % 5)
        rows.append((birth, birth + day * gap, birth + day * (gap + length), 0))
        birthdays = [
            datetime.date(1996 + age, birth.month, 1) + day * (birth.day - 1) for age in range(12)
        ]
        for today in (birth + day * (gap + i) for i in range(length)):
            age = sum(each <= today for each in birthdays) - 1
            expected[age] += 1 / (birthdays[age + 1] - birthdays[age]).days
    frame = pd.DataFrame(rows, columns=["birth", "entry", "exit", "died"])
    assert ls.exact_exposure(frame).table["exposure"].to_dict() == approx(dict(expected))


@pytest.mark.parametrize(("death", "counted"), [("2020-12-31", 1), ("2021-01-01", 0)])
def test_a_death_counts_only_within_the_window(death, counted):
    found = one("1960-07-01", "2019-01-01", death, 1, start="2020-01-01", end="2020-12-31")
    assert found.table["deaths"].sum() == counted


def test_a_death_on_the_first_day_of_the_study_counts():
    lives = {"birth": "1960-01-01", "entry": "2019-01-01", "died": [1, 0, 1]}
    lives["exit"] = ["2020-01-01", "2021-01-01", "2019-12-31"]
    found = ls.exact_exposure(pd.DataFrame(lives), start="2020-01-01")
    assert (found.table.loc[60].tolist(), found.dropped) == ([1, 1, 2], 1)
    assert "It adds no time. Its death counts at age 60." in found.explain()


def test_in_decimal_years_a_death_between_two_studies_is_in_the_earlier():
    lives = {"birth": [1950.5] * 2, "entry": [2010] * 2, "exit": [2011, 2012], "died": [1, 0]}
    earlier, later = (ls.exact_exposure(lives, start=y, end=y + 1) for y in (2010, 2011))
    assert [each.table["deaths"].sum() for each in (earlier, later)] == [1, 0]


def test_a_death_on_a_birthday_is_at_the_new_age():
    found = one("1960-07-01", "2020-01-01", "2020-07-01", 1, count_exit_day=True)
    assert found.table.loc[60].tolist() == approx([1, 1 / 365, 1])
    assert "182/366 to age 59, 1/365 to age 60" in pickle.loads(pickle.dumps(found)).explain()


def test_ages_alone_and_initial_exposure():
    lives = {"entry": [60, 60.5, 60], "exit": [61, 60.75, 60.25], "died": [0, 1, 0]}
    exposure = ls.exact_exposure(lives, birth=None)
    assert exposure.table.loc[60].tolist() == [1, 1.5, 1.75]
    assert ls.crude_rates(exposure, estimator="binomial").table["q"][60] == approx(1 / 1.75)
    working = exposure.explain()
    assert "from exact age 60.5 until 60.75" in working and "born" not in working
    assert exposure.plot().get_xlabel() == "Years since birth"


@pytest.mark.parametrize(
    ("life", "options", "message"),
    [
        (("1960-01-01", "2020-01-01", "2019-01-01"), {}, "row 1.*exit .* is before entry"),
        (("1960-01-01", "1959-01-01", "2019-01-01"), {}, "row 1.*entry .* is before birth"),
        (
            ("1960-01-01", "2020-03-01", "2020-03-01", 1),
            {},
            "row 1.*death at age 60 with no exposure",
        ),
        (
            ("1960-01-01", "2019-03-01", "2020-01-01", 1),
            {},
            "row 1.*death at age 60 with no exposure",
        ),
        (("1960-01-01", None, "2019-01-01"), {}, "row 1.*missing"),
        (("01/02/1960", "01/02/2020", "03/02/2020"), {}, "day or month"),
        (("1960-01-01", 60, 61), {}, "mix dates"),
        ((1950, 2010, 2011), {"start": 2012, "end": 2011}, "ends .* before it starts"),
        ((1950, 2010, 2011), {"start": 2012}, "No one is observed"),
        (("1960-01-01", "2019-01-01", "2020-01-01"), {"end": {}}, "not a clear date"),
        ((1950, 2010, 2011, 2), {}, "not 0/1"),
    ],
)
def test_bad_records_name_the_row(life, options, message):
    with pytest.raises(ls.InputError, match=message):
        one(*life, **options)


COUNTS = {2020: [100, 80, 60], 2021: [110, 90, 50]}


@pytest.mark.parametrize(
    ("census", "deaths", "expected"),
    [
        ("last", "last", {60: 105, 61: 85, 62: 55}),
        ("last", "next", {61: 105, 62: 85, 63: 55}),
        ("last", "nearest", {61: 95, 62: 70}),
        ("nearest", "last", {60: 95, 61: 70}),
        ("next", "last", {59: 105, 60: 85, 61: 55}),
        ("last", "calendar", {61: (100 + 90) / 2, 62: (80 + 50) / 2}),
        ("calendar", "calendar", {60: (100 + 90) / 2, 61: (80 + 50) / 2}),
    ],
)
def test_census_counts_are_moved_to_the_deaths_definition(census, deaths, expected):
    found = ls.census_exposure(COUNTS, first_age=60, census_age=census, death_age=deaths)
    assert found.table["exposure"].to_dict() == approx(expected)
    assert f"= {next(iter(expected.values())):g} Census exposure" in found.explain()


def test_the_census_working_names_the_ages_counted():
    whole, split = (
        ls.census_exposure(COUNTS, first_age=60, death_age=each).explain(62)
        for each in ("next", "nearest")
    )
    assert "P_0 is the 80 counted at age 61." in whole and "P_older" not in whole
    assert "0.5 of those counted at age 61, and 0.5 of those at age 62" in split


def test_censuses_at_uneven_dates_feed_the_crude_rates():
    counts = {"age": [60], "2022-01-01": [60], "2020-01-01": [100], "2020-07-02": [80]}
    found = ls.census_exposure(counts, {60: 15}, census_age="nearest")
    crude = ls.crude_rates(found)
    assert crude.table["mu"][60] == approx(15 / (0.5 * 90 + 1.5 * 70))
    assert crude.exact_starts == [59.5]
    ax = found.plot()
    assert (ax.patches[0].get_height(), ax.get_xlabel()) == (150, "Age nearest birthday")


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        (COUNTS, {"death_age": "nearest", "mismatch": "refuse"}, "principle of correspondence"),
        (COUNTS, {"death_age": "nearest", "deaths": {60: 1}}, "age 60, there are deaths, but"),
        ({2020: [1, 2], 2022: [1, 2]}, {"death_age": "calendar"}, "each 1 January"),
        (COUNTS, {"deaths": {"60-62": 9}}, "single years"),
        (COUNTS, {"deaths": {60: 1, "61+": 9}}, "single years"),
        ({2020: [1]}, {}, "two censuses"),
        ({2020: [1], "later": [1]}, {}, "no clear date"),
        ({2020: [1], 2021: [-1]}, {}, "age 60, the count for 2021 is -1"),
        ({2020: [0], 2021: [0]}, {"deaths": {60: 1}}, "age 60, there are deaths .* no exposure"),
    ],
)
def test_bad_censuses(counts, options, message):
    with pytest.raises(ls.InputError, match=message):
        ls.census_exposure(counts, first_age=60, **options)


def test_the_three_estimators_by_hand(reference):
    found = ls.crude_rates(10, 95, initial_exposure=125).compare().iloc[0]
    survival = math.exp(-10 / 95)
    assert found.to_dict() == approx(
        {
            "poisson": 1 - survival,
            "poisson_se": survival * math.sqrt(10) / 95,
            "actuarial": 0.1,
            "actuarial_se": 0.03,
            "binomial": 0.08,
            "binomial_se": math.sqrt(0.08 * 0.92 / 125),
        }
    )
    for name, crude in {
        "poisson": ls.crude_rates(10, 95),
        "binomial": ls.crude_rates(10, initial_exposure=100),
    }.items():
        limits = crude.table[["lower", "upper"]].iloc[0].tolist()
        assert limits == approx(reference("lifetables")["limits"][name])
    assert "10/(95 + 10/2) = 0.1" in ls.crude_rates(10, 95, estimator="actuarial").explain()


def test_ages_with_no_deaths_or_no_exposure():
    crude = ls.crude_rates([0, 0, 3], initial_exposure=[12, 0, 3], first_age=60)
    assert crude.table.loc[60, ["q", "lower", "upper"]].tolist() == approx(
        [0, 0, 1 - 0.025 ** (1 / 12)]
    )
    assert crude.table.loc[62, ["q", "q_se", "upper"]].tolist() == [1, 0, 1]
    assert "no exposure at age 61" in crude.summary()
    ax = crude.plot()
    assert [line.get_xdata().tolist() for line in ax.lines] == [[62], [60]]
    assert (ax.get_yscale(), ax.lines[1].get_label()) == ("log", "No deaths")
    with pytest.raises(ls.InputError, match="age 0, there are more deaths"):
        ls.crude_rates([4], initial_exposure=[3])
    with pytest.raises(ls.InputError, match="actuarial q passes 1"):
        ls.crude_rates([4], [1], estimator="actuarial")


def test_exact_limits_hold_for_part_of_a_life():
    # Three of four leave out only p^4; none of 2.5 has the chance (1 - p)^2.5.
    table = ls.crude_rates([3, 0], initial_exposure=[4, 2.5]).table
    assert table["upper"].tolist() == approx([0.975**0.25, 1 - 0.025**0.4])


def test_bands_by_cuts_and_an_open_row():
    crude = ls.crude_rates([1, 2, 3], [10, 20, 60], ages=["60", "61", "62+"])
    assert crude.pooled(cuts=[61]).table["mu"].to_dict() == approx({60: 0.1, 61: 5 / 80})
    assert "last row is open" in crude.summary()
    with pytest.raises(ls.InputError, match="not both"):
        crude.pooled(2, cuts=[61])


def test_a_lexis_diagram_has_life_lines_and_regions():
    lives = {"birth": [1950, 1951.5], "entry": [2010, 2011], "exit": [2012.5, 2013], "died": [1, 0]}
    ax = ls.lexis_diagram(lives, age=60, period=(2011, 2013), cohort=1950, ages=(59, 63))
    lines = [each.tolist() for each in ax.collections[0].get_segments()]
    assert lines == [[[2010, 60], [2012.5, 62.5]], [[2011, 59.5], [2013, 61.5]]]
    assert ax.lines[0].get_xydata().tolist() == [[2012.5, 62.5]]
    assert ax.patches[2].get_xy()[:4].tolist() == [[2009, 59], [2010, 59], [2014, 63], [2013, 63]]
    assert ax.get_legend_handles_labels()[1][:3] == [
        "Age 60",
        "Period 2011 up to 2013",
        "Born 1950",
    ]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Calendar year", "Age")
    clipped = ls.exact_exposure(lives, end=2012).plot()
    assert clipped.collections[0].get_segments()[0][1].tolist() == [2012, 62]
