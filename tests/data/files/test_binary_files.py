"""Workbooks, and Stata, SAS and SPSS files."""

import datetime
import io
import sys
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import pytest
from pandas.testing import assert_frame_equal

import lifestats as ls
from lifestats.data.files import read_grid, workbooks
from lifestats.data.sample import load_sample


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    saved.seek(0)
    return saved


ROWS = [["time", "died"], [4, 1], [7, 0]]


def test_a_sheet_with_a_title_gaps_and_mixed_cells():
    rows = [
        ["Trial"],
        [],
        [None, "time ", None, "died", "seen"],
        [None, 1.234, None, True, datetime.date(2020, 4, 3)],
        [],
        [None, "7,5", None, False, "25/04/2020"],
    ]
    assert ls.read_table(workbook(notes=[["Read me"]], data=rows)).to_dict("list") == {
        "time": [1.234, 7.5],
        "died": [True, False],
        "seen": [pd.Timestamp("2020-04-03"), pd.Timestamp("2020-04-25")],
    }


def test_choosing_a_sheet():
    sheets = {"First": ROWS, "Site B": [*ROWS, [9, 1]]}
    assert len(ls.read_table(workbook(**sheets), sheet="site b")) == 3
    with pytest.warns(ls.DataWarning, match="sheet='Site B'"):
        assert len(ls.read_table(workbook(**sheets))) == 2
    with pytest.raises(ls.InputError, match="Choose from: First, Site B"):
        ls.read_table(workbook(**sheets), sheet="Third")


def test_a_sheet_by_number_counts_from_one_and_yields_to_a_name():
    sheets = {"First": ROWS, "Site B": [*ROWS, [9, 1]], "1": [*ROWS, [9, 1], [10, 0]]}
    lengths = [len(ls.read_table(workbook(**sheets), sheet=each)) for each in (2, "2", 3, 1)]
    assert lengths == [3, 3, 4, 4]
    for number in (0, 4):
        with pytest.raises(ls.InputError, match="counted from 1: 1 is 'First', 2 is 'Site B'"):
            ls.read_table(workbook(**sheets), sheet=number)


def test_dates_that_a_spreadsheet_half_converted_are_announced():
    rows = [["seen"], *([datetime.date(2020, day, 4)] for day in (1, 2, 3)), ["25/04/2020"]]
    with pytest.warns(ls.DataWarning, match="swapped their days and months"):
        ls.read_table(workbook(data=rows))
    assert len(ls.read_table(workbook(data=[*rows, [datetime.date(2020, 4, 26)]]))) == 5


def test_a_formula_without_a_saved_value_is_not_missing():
    table = ls.read_table(workbook(data=[*ROWS, ["=A2+A3", 1]]))
    with pytest.raises(ls.InputError, match=r"row 3.*'=A2\+A3'"):
        load_sample("Surv(time, died)", table)


def test_the_grid_marks_cells_stored_as_dates():
    grid = read_grid(workbook(answers=[["007", " 1/2", datetime.date(2024, 2, 1), 0.5]]))
    assert grid.cells.tolist() == [["007", " 1/2", "2024-02-01", "0.5"]]
    assert grid.is_date.tolist() == [[False, False, True, False]]
    assert grid.is_number.tolist() == [[False, False, False, True]]


def test_a_workbook_that_inflates_is_refused():
    saved = workbook(data=ROWS)
    archive = zipfile.ZipFile(saved, "a", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("xl/padding.xml", "w") as part:
        for _ in range(workbooks.MOST_UNPACKED_BYTES // 10**6):
            part.write(bytes(10**6))
    saved.seek(0)
    with pytest.raises(ls.InputError, match="unpacks to more than the limit of 100 MB"):
        ls.read_table(saved)


@pytest.mark.parametrize("kind", ["dta", "sav", "xport", "por"])
def test_statistical_files(kind, tmp_path):
    table = ls.datasets.load("lung")[["time", "died", "sex", "ecog"]].rename(columns=str.upper)
    getattr(pyreadstat, f"write_{kind}")(table, str(tmp_path / "lung"))
    assert_frame_equal(ls.read_table(tmp_path / "lung"), table)


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_labelled_codes_answer_to_label_and_to_code(kind, tmp_path):
    seen = [datetime.date(2020, 4, day) for day in (1, 2, 3)]
    table = pd.DataFrame({"time": [4, 7, 9], "died": [1, 0, 1], "status": [2, 1, 2], "seen": seen})
    labels = {"died": {0: "Alive", 1: "Dead"}, "status": {1: "Alive", 2: "Dead"}}
    path = tmp_path / "trial"
    getattr(pyreadstat, f"write_{kind}")(table, str(path), variable_value_labels=labels)
    found = ls.read_table(path)
    assert found.status.tolist() == ["Dead", "Alive", "Dead"]
    assert found.seen.tolist() == [pd.Timestamp(day) for day in seen]
    for event in ("died", "died == 1", "status == 2", 'status == "dead"'):
        assert repr(load_sample(f"Surv(time, {event})", found).response) == "Surv(4, 7+, 9)"
    assert repr(ls.Surv(found.time, found.died)) == "Surv(4, 7+, 9)"
    assert repr(ls.Competing(found.time, found.died)) == "Competing(4:Dead, 7+, 9:Dead)"
    assert ls.read_table(path, labels=False).status.tolist() == [2, 1, 2]


SAS = (Path(__file__).parents[2] / "reference" / "files.sas7bdat").read_bytes()


def test_a_sas_data_set_has_the_values_that_r_wrote(reference):
    written = reference("files")["table"]
    towns = ["".join(map(chr, codes)) or None for codes in written["town"]]
    expected = pd.DataFrame(written | {"town": pd.Series(towns).fillna(float("nan"))})
    for name in ("seen", "called"):
        expected[name] = pd.to_datetime(expected[name]).dt.as_unit("us")
    assert_frame_equal(ls.read_table(io.BytesIO(SAS)), expected)


def test_a_sas_data_set_in_a_code_page():
    data = bytearray(SAS.replace("Łódź".encode(), "Łódź".encode("cp1250").ljust(7)))
    data[70] = 60  # The header's code for WLATIN2.
    assert ls.read_table(io.BytesIO(data)).town[1] == "Łódź"
    data[70] = 0  # Not stated.
    with pytest.warns(ls.DataWarning, match="read as cp1250"):
        assert ls.read_table(io.BytesIO(data)).town[1] == "Łódź"


def test_an_old_stata_file_has_its_code_page_guessed_or_named():
    def saved(word, page):
        raw = word.encode(page).decode("latin-1")
        table = pd.DataFrame({"word": [raw], "label": pd.Categorical([raw])})
        table.to_stata(stream := io.BytesIO(), version=114, write_index=False)
        return io.BytesIO(stream.getvalue())

    with pytest.warns(ls.DataWarning, match="read as cp1250"):
        assert ls.read_table(saved("płeć", "cp1250")).iloc[0].tolist() == ["płeć"] * 2
    assert ls.read_table(saved("décès", "cp1252")).word[0] == "décès"
    assert ls.read_table(saved("płeć", "utf-8")).word[0] == "płeć"
    assert ls.read_table(saved("да", "koi8-r"), encoding="koi8-r").label[0] == "да"


def test_labelled_codes_that_are_missing_or_the_wrong_way_round(tmp_path):
    table = pd.DataFrame({"time": [4, 7, 8], "status": [0, 1, 9]})
    labels = {"status": {0: "Dead", 1: "Alive", 9: "Not traced"}}
    pyreadstat.write_sav(table, str(tmp_path / "trial"), variable_value_labels=labels)
    found = ls.read_table(tmp_path / "trial", missing=9)
    assert repr(load_sample("Surv(time, status == 0)", found).response) == "Surv(4, 7+)"
    with pytest.warns(ls.DataWarning, match="its label is 'Alive'"):
        load_sample("Surv(time, status)", found)


def test_a_damaged_file_and_a_missing_reader(monkeypatch):
    with pytest.raises(ls.InputError, match="cannot be read"):
        ls.read_table(io.BytesIO(b"<stata_dta><header>"))
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(ls.InputError, match=r"lifestats\[statistical-files\]"):
        ls.read_table(io.BytesIO(b"<stata_dta><header>"))
