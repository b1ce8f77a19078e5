"""What set_exam, mark_exam and a paper do with input of the wrong kind or size."""

import itertools

import numpy as np
import pandas as pd
import pytest

import lifestats as ls


@pytest.fixture(scope="module")
def exam(tmp_path_factory, topic):
    folder = tmp_path_factory.mktemp("bad") / "exam"
    ls.set_exam(topic, folder, seed=1, students=["Ann"], formats="markdown")
    return folder


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"out": None}, "of type NoneType"),
        ({"out": "a\0b"}, "cannot be used"),
        ({"overwrite": "no"}, "True or False"),
        ({"title": None}, "title"),
        ({"seed": 10**5000}, "digits"),
        ({"formats": [["html"]]}, "no format"),
        ({"topics": itertools.repeat("logrank")}, "1 to 50 topics"),
        ({"students": itertools.count()}, "over 5,000"),
        ({"students": ["Ann", pd.NA]}, "item 2.*missing"),
        ({"students": np.array([[1, 2]])}, "one name or number"),
        ({"students": b"class.csv"}, "file's path"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_setting(tmp_path, topic, options, words):
    with pytest.raises(ls.InputError, match=words):
        ls.set_exam(**{"topics": topic, "out": tmp_path / "new", "seed": 1, **options})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"exam": None}, "of type NoneType"),
        ({"exam": "x" * 5000}, "cannot be used|no key"),
        ({"answers": pd.DataFrame()}, "of type DataFrame"),
        ({"out": 1}, "of type int"),
        ({"overwrite": "no"}, "True or False"),
    ],
)
def test_marking(exam, options, words):
    with pytest.raises(ls.InputError, match=words):
        ls.mark_exam(**{"exam": exam, "answers": exam / "answers.csv", **options})


def test_the_sheet_is_not_taken_for_the_key(exam):
    with pytest.raises(ls.InputError, match="Give first the folder"):
        ls.mark_exam(exam / "answers.xlsx", exam)


def test_a_papers_code_may_have_a_stray_mark(exam, tmp_path, rows_of):
    code = rows_of(exam / "answers.csv")[1][1]
    (tmp_path / "sheet.csv").write_text(f"student,paper,Q1a\nAnn,{code.lower()}.,1\n")
    assert ls.mark_exam(exam, tmp_path / "sheet.csv", out=tmp_path).table["status"][0] == "marked"


def test_a_vast_sheet_is_refused(exam, tmp_path):
    (tmp_path / "vast.csv").write_text("student,Q1a\n" + "Ann,1\n" * 10_001)
    with pytest.raises(ls.InputError, match="over 10,000 rows"):
        ls.mark_exam(exam, tmp_path / "vast.csv")


def test_what_is_odd_but_usable_is_pointed_out(tmp_path, topic):
    with pytest.warns(ls.DataWarning, match="'-', in item 1, was taken as a student"):
        exam = ls.set_exam(topic, tmp_path, seed=1, students=["-"], formats="html", sheet="Class")
    assert "were unused" in exam.notes[0]
