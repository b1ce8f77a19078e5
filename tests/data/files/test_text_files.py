"""A table as people save it must equal the same table typed cleanly."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import lifestats as ls
from lifestats.data.files import grid, read_grid, sources

CLEAN = "time,died,arm\n4.5,1,Placébo\n1200,0,Drug A\n,1,Drug A\n8.25,1,Placébo\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
EXPECTED = pd.DataFrame(
    {
        "time": [4.5, 1200, np.nan, 8.25],
        "died": [1, 0, 1, 1],
        "arm": ["Placébo", "Drug A", "Drug A", "Placébo"],
    }
)


def read(text, **options):
    return ls.read_table(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_endings(encoding, ending):
    assert_frame_equal(read(CLEAN.replace("\n", ending).encode(encoding)), EXPECTED)


LAYOUTS = {
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": SEMICOLONS.replace(";", "\t"),
    "declared delimiter": "sep=;\n" + SEMICOLONS,
    "thousands commas": CLEAN.replace("1200", '"1,200"'),
    "thousands points": SEMICOLONS.replace("1200", "1.200"),
    "thousands spaces": SEMICOLONS.replace("1200", "1\u202f200"),
    "quoted decimal commas": CLEAN.replace("4.5", '"4,5"').replace("8.25", '"8,25"'),
    "padded": CLEAN.replace(",", " , ").replace("Drug A", '"Drug A" '),
    "title": "Trial of 2020\n\n" + CLEAN,
    "title in cells": "Trial of 2020,,\n,,\n" + CLEAN,
    "title with commas": "Trial, site A, March\n" + CLEAN,
    "title with commas, over semicolons": "Trial, site A\nDraft, private\n" + SEMICOLONS,
    "remarks": "Study:,lung\nSaved:,2020-01-01\n# all sites, all years, draft\n" + CLEAN,
    "blank rows": "\n\n" + CLEAN.replace("\n", "\n,,\n  \n"),
    "blank columns": "".join(f",{line.replace(',', ',,')},\n" for line in CLEAN.splitlines()),
    "trailing commas below the header": CLEAN.replace("o\n", "o,\n").replace("A\n", "A,\n"),
    "repeated header": CLEAN.replace("\n,1", "\ntime,died,arm\n,1"),
    "NA": CLEAN.replace("\n,", "\nNA,"),
    "dot": CLEAN.replace("\n,", "\n.,"),
    "dash": CLEAN.replace("\n,", "\n-,"),
    "separate accents": CLEAN.replace("é", "e\u0301"),
    "padding of NULs": CLEAN.replace("A\n", "A\0\0\n"),
    "full-width digits": CLEAN.replace("4.5", "４．５"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "code fence of tildes": f"~~~\n{CLEAN}~~~",
    "code fence on the last row": f"```\n{CLEAN.strip()}```\n",
    "code fence round aligned columns": f"``` text\n{EXPECTED.to_string()}\n```\n",
    "a row of dashes for units": CLEAN.replace("arm\n", "arm\n-,-,\n"),
    "write.csv": '"","time","died","arm"\n"1",4.5,1,"Placébo"\n"2",1200,0,"Drug A"\n'
    '"3",NA,1,"Drug A"\n"4",8.25,1,"Placébo"\n',
    "write.table": '"time" "died" "arm"\n"1" 4.5 1 "Placébo"\n"2" 1200 0 "Drug A"\n'
    '"3" NA 1 "Drug A"\n"4" 8.25 1 "Placébo"\n',
    "write.table with tabs": "time\tdied\tarm\n1\t4.5\t1\tPlacébo\n2\t1200\t0\tDrug A\n"
    "3\tNA\t1\tDrug A\n4\t8.25\t1\tPlacébo\n",
    "pandas": EXPECTED.to_csv(),
    "printed by pandas": EXPECTED.to_string(),
    "printed with a gap": EXPECTED.to_string(index=False, na_rep=""),
    "aligned": "My trial\n\ntime   died  arm\n-----  ----  ---\n4,5    1     Placébo\n"
    "1200   0     Drug A\n.      1     Drug A\n8,25   1     Placébo\n",
    "aligned with a gap": "time   died  arm\n4.5    1     Placébo\n1200   0     Drug A\n"
    "       1     Drug A\n8.25   1     Placébo\n",
    "Markdown": "| time | died | arm |\n|---|---|---|\n| 4.5 | 1 | Placébo |\n"
    "| 1200 | 0 | Drug A |\n| | 1 | Drug A |\n| 8.25 | 1 | Placébo |\n",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    assert_frame_equal(read(LAYOUTS[name]), EXPECTED)


@pytest.mark.parametrize(
    "save",
    [
        lambda table: table.to_csv(sep=";", decimal=",", index=False),
        lambda table: table.to_csv(sep=" ", na_rep="."),
        lambda table: "Lung cancer, 1994\n\n" + table.to_string(index=False, na_rep="NA"),
        lambda table: table.to_string(na_rep=""),
    ],
)
def test_real_data(save):
    lung = ls.datasets.load("lung")
    assert_frame_equal(read(save(lung)), lung)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time\n4,5\n7,25\n", {"time": [4.5, 7.25]}),
        ("Survival Time\n4\n7+\n", {"Survival Time": ["4", "7+"]}),
        ("A title, with a comma\ntime\n4\n7\n", {"time": [4, 7]}),
        ("|time|died|\n|:-:|:-|\n|4|1|\n", {"time": [4], "died": [1]}),
        ("   time died\n3     4    1\n10    7    0\n", {"time": [4, 7], "died": [1, 0]}),
        ('"time","died"\n"3",4,1\n"10",7,0\n', {"time": [4, 7], "died": [1, 0]}),
        ("time died\n4 1\n7 0\n", {"time": [4, 7], "died": [1, 0]}),
        ("My trial\ntime died\n4 1\n7 0\n", {"time": [4, 7], "died": [1, 0]}),
        ("Survival Time died\n            4    1\n", {"Survival Time": [4], "died": [1]}),
        ("time\t\tdied\n4\t1\n7\t0\n", {"time": [4, 7], "died": [1, 0]}),
        ("time;x\n8,5 +;a\n1.200,5;b\n", {"time": ["8.5+", "1200.5"], "x": ["a", "b"]}),
        ("a,b\nTRUE,None\nfalse,x\n", {"a": [True, False], "b": ["None", "x"]}),
        ("t,note\n4,a;b\n5,c;d\n", {"t": [4, 5], "note": ["a;b", "c;d"]}),
        ("name,answer\nAnn,x+1\nBo,3\n", {"name": ["Ann", "Bo"], "answer": ["x+1", "3"]}),
        ("a,b\nlost,gone\n4,1\n", {"a": ["lost", "4"], "b": ["gone", "1"]}),
        ("Trial, site A\na,b\n4,1\n", {"a": [4], "b": [1]}),
        ("age,2000,2010\n0,1,2\n", {"age": [0], "2000": [1], "2010": [2]}),
        ("id\n9007199254740993\n1\n", {"id": ["9007199254740993", "1"]}),
        ("a;b\n1,234;2,5\n", {"a": [1.234], "b": [2.5]}),
        ("a;b\n1.234;2,5\n", {"a": [1234], "b": [2.5]}),
        ("a;b\n1.010;1\n306;0\n", {"a": [1010, 306], "b": [1, 0]}),
        ("a\tb\n1.234\t1\n5.678\t0\n", {"a": [1.234, 5.678], "b": [1, 0]}),
        ("a,b\n−1.5,1e3\n", {"a": [-1.5], "b": [1000.0]}),
    ],
)
def test_small_cases(text, expected):
    assert read(text).to_dict("list") == expected


def test_row_names_that_say_something_become_the_index():
    table = read('"","time"\n"Ann",4\n"Bo",7\n')
    assert table.time.to_dict() == {"Ann": 4, "Bo": 7}


@pytest.mark.parametrize("cell", ["1.234", "1,234"])
def test_a_number_with_two_readings_is_asked_about(cell):
    text = f"time;died\n7;0\n{cell};1\n"
    with pytest.raises(ls.InputError, match=r"line 3.*'time' could be 1.234 or 1234.*decimal="):
        read(text)
    assert read(text, decimal=cell[1]).time[1] == 1.234
    assert read(text, decimal=",."[cell[1] == ","]).time[1] == 1234


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('time,x\n"1,022",a\n306,b\n', [1022, 306]),
        ('time,x\n"1,200",a\n4,b\n', [1200, 4]),
        ("time,x\n1.200,a\n306,b\n", [1.2, 306]),
        ("time\tx\n1.234\ta\n15.670\tb\n", [1.234, 15.67]),
        ("dose died\n1.234 1\n15.670 0\n", [1.234, 15.67]),
        ("exposure\tq\n1.234\t0.012\n", [1.234]),
        ("time;x\n1.200;a\n4;b\n", [1200, 4]),
    ],
)
def test_lesser_signs_that_agree_settle_a_number(text, expected):
    assert read(text).iloc[:, 0].tolist() == expected


@pytest.mark.parametrize(
    ("text", "guess", "other"),
    [
        ('dose,x\n"1,234",a\n"2,345",b\n', 1234, 1.234),
        ('dose,x\n"1,234",a\n3,b\n', 1234, 1.234),
        ("exposure\tdeaths\n10.234\t17\n9.870\t21\n", 10.234, 10234),
        ("person_years deaths\n10.234 17\n9.870 21\n", 10.234, 10234),
        ("platelets\tdied\n250.000\t1\n180.000\t0\n", 250, 250_000),
        ("dose\tx\n2.500\ta\n5\tb\n", 2500, 2.5),
    ],
)
def test_a_number_read_on_one_sign_alone_is_announced(text, guess, other):
    with pytest.warns(ls.DataWarning, match="line 2.*could be.*It was read as.*decimal="):
        assert read(text).iloc[0, 0] == guess
    assert {read(text, decimal=mark).iloc[0, 0] for mark in ".,"} == {guess, other}


def test_short_dates_that_may_start_with_the_year_are_asked_about():
    text = "seen\n19-04-03\n19-11-28\n20-01-17\n"
    with pytest.raises(ls.InputError, match="say ymd"):
        read(text)
    assert read(text, dates="ymd").seen[0] == pd.Timestamp("2019-04-03")
    assert read("seen\n03-04-19\n28-11-19\n17-01-20\n").seen[0] == pd.Timestamp("2019-04-03")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('time,arm\n4,a\n7,"\n8,"\n', "quotation mark in line 3"),
        ("id,time,died\nA,4,5,1\nB,7,5,0\n", "'A', were taken as row names"),
        ("time died arm\n4 1 Drug A\n7 0 Drug B\n", "'4', were taken as row names"),
        ("4,1,male\n7,0,male\n", "line 1, which looks like a row of data"),
    ],
)
def test_a_doubtful_layout_is_announced(text, message):
    with pytest.warns(ls.DataWarning, match=message):
        read(text)


def test_missing_codes_touch_nothing_else():
    assert read("a,b\n1,None\n2,x\n", missing=None).b[0] == "None"
    assert read("a,b\n0,false\n2,true\n", missing=0).b.tolist() == [False, True]


def test_dates_are_settled_by_any_column_or_by_the_user():
    assert read("a,b\n03/04/2020,25/04/2020\n").a[0] == pd.Timestamp("2020-04-03")
    assert read("a,b\n03/04/2020,04/25/2020\n").a[0] == pd.Timestamp("2020-03-04")
    with pytest.raises(ls.InputError, match=r"line 2.*'03/04/2020'.*dates=\"dmy\""):
        read("a,b\n03/04/2020,1\n")
    assert read("a,b\n03/04/2020,1\n", dates="mdy").a[0] == pd.Timestamp("2020-03-04")
    with pytest.raises(ls.InputError, match="not a date in the order mdy"):
        read("a,b\n25/04/2020,1\n", dates="mdy")


@pytest.mark.parametrize("foot", ["Total,3,", "\nSource: the registry", "Made up for a test,,"])
def test_totals_and_notes_are_left_out_aloud(foot):
    with pytest.warns(ls.DataWarning, match="Left out line [67]"):
        assert_frame_equal(read(CLEAN + foot), EXPECTED)


def test_a_row_of_units_is_not_data():
    assert read("time,dose\n(days),(mg)\n4,2\n").to_dict("list") == {"time": [4], "dose": [2]}


@pytest.mark.parametrize("units", ["d,1=dead", ",yes/no", "Tage,0/1", "per 1000,"])
def test_a_row_of_unfamiliar_units_is_left_out_aloud(units):
    with pytest.warns(ls.DataWarning, match="line 2 .* row of units"):
        assert read(f"time,died\n{units}\n4,1\n7,0\n").time.tolist() == [4, 7]


@pytest.mark.parametrize("first", ["<5,yes", "unknown,1", "?,NA"])
def test_a_first_row_with_a_slip_is_still_data(first):
    assert len(read(f"time,died\n{first}\n4,1\n7,0\n")) == 3


def test_a_short_row_is_announced():
    with pytest.warns(ls.DataWarning, match="line 3 has only 2"):
        assert read("a,b,c\n1,2,3\n4,5\n").c.isna().tolist() == [False, True]


def test_options():
    table = read("a:b\n1:2\nx:y\n-99:3\n-99.0:4\n5:5\n", delimiter=":", header=3, missing=-99)
    assert table.x.isna().tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("", {}, "empty"),
        ("time,died\n", {}, "no rows of data"),
        ("4,1,2\n7,0,3\n", {}, "not with the names"),
        ("time,died\n4,5,1\n7,2,0\n", {}, "3 cells in line 2, but 2"),
        ("time,died\n4,1\n7,2,0\n", {}, "3 cells in line 3, but 2"),
        ('time,arm\n4,"a\n7,b\n', {}, "line 2, a quotation mark"),
        ("time died age\n4 1 60\n7 0\n9 1 50\n", {}, "In line 2.*Write NA"),
        (b"\x1f\x8b\x08\x00\x00\x01", {}, "not a table"),
        (b"\xd0\xcf\x11\xe0....", {}, "old .xls"),
        (b"PK\x03\x04....", {}, "damaged"),
        ("a,b\n1,café\n".encode() + b"2,caf\xe9\n", {}, "Line 3 .* not UTF-8"),
        (CLEAN, {"encoding": "klingon"}, "no encoding"),
        (CLEAN, {"sheet": "one"}, "not a workbook"),
        (CLEAN, {"missing": {"time": 99}}, "every column alike"),
        (CLEAN, {"header": 40}, "past the end"),
        (CLEAN, {"decimal": ";"}, "decimal mark"),
        (CLEAN, {"delimiter": "::"}, "one character"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(ls.InputError, match=message):
        read(data, **options)


def test_sources(tmp_path):
    path = tmp_path / "données 1.CSV"
    path.write_text(CLEAN, encoding="utf-8")
    for source in (path, str(path), io.StringIO(CLEAN)):
        assert_frame_equal(ls.read_table(source), EXPECTED)
    for source, message in [(tmp_path, "folder"), (tmp_path / "no", "opened"), (3, "path")]:
        with pytest.raises(ls.InputError, match=message):
            ls.read_table(source)


@pytest.mark.skipif(sys.platform == "win32", reason="the file would not be sparse")
def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(sources.MOST_BYTES + 1)
    with pytest.raises(ls.InputError, match="limit of 250 MB"):
        ls.read_table(tmp_path / "huge.csv")


def test_too_many_cells_or_columns_are_refused(monkeypatch):
    with pytest.raises(ls.InputError, match="10,000 columns"):
        read("a," * 10_001 + "\n" + "1," * 10_001)
    monkeypatch.setattr(grid, "MOST_CELLS", 10)
    with pytest.raises(ls.InputError, match="limit of 10 cells"):
        read(CLEAN)


def test_the_grid_is_untouched_text():
    found = read_grid(io.StringIO('id,a,b\n\n007, 1/2 ,"0,50"\nNA,3/4/20\n'))
    assert found.cells[1:].tolist() == [["007", " 1/2 ", "0,50"], ["NA", "3/4/20", ""]]
    assert found.lines.tolist() == [1, 3, 4]


@pytest.mark.filterwarnings("ignore::lifestats.DataWarning")
@given(
    st.lists(st.sampled_from([*',;\t\n\n\n "+-.é', "1", "234", "a", "NA", "1/2/20"]), max_size=40)
)
def test_any_text_gives_a_table_or_a_message(pieces):
    try:
        assert len(read("".join(pieces))) > 0
    except ls.InputError as error:
        assert str(error).endswith(".")


@pytest.mark.parametrize("last", ["SD", "median", "Suma"])
def test_a_label_that_could_be_a_summary_is_left_out_only_below_numbers(last):
    assert read(f"group,n\nCR,1\nPR,5\n{last},3\n").group.tolist() == ["CR", "PR", last]
    with pytest.warns(ls.DataWarning, match="Left out line 4"):
        assert read(f"id,n\n1,1\n2,5\n{last},3\n").n.tolist() == [1, 5]


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        ("31/12/18 31/12/19 31/12/20 31/12/22", "2018-12-31"),
        ("30/06/05 31/12/12 31/03/19", "2005-06-30"),
        ("28/01/01 25/03/22 27/05/19", "2001-01-28"),
    ],
)
def test_short_dates_late_in_their_months_start_with_the_day(cells, first):
    assert read("\n".join(["seen", *cells.split()])).seen[0] == pd.Timestamp(first)


def test_a_name_may_settle_a_number():
    table = read("study\tlog_hr\tse\nA\t1.234\t1.100\nB\t2.345\t1.250\n")
    assert (table.log_hr[0], table.se[0]) == (1.234, 1.1)
    assert read('age,population\n1,"12,345"\n2,"23,456"\n').population[0] == 12_345
