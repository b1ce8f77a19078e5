"""Setting an exam: the class list, the files, and what happens when it fails."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import openpyxl
import pytest

import lifestats as ls
from lifestats.display import as_latex
from lifestats.display.report import Equation, Report, Table
from lifestats.teaching.papers.students import class_list, file_stems

NAMES = ["=1+1", r"\input{x} $ & % ^^M", "<script>alert(1)</script>", "../x", "CON", "李明 محمد 🙂"]


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
    }


@pytest.fixture(scope="module")
def exam(tmp_path_factory, topic):
    folder = tmp_path_factory.mktemp("set") / "exam"
    ls.set_exam([topic, "kaplan-meier"], folder, seed=1, students=NAMES, title="<b>#1</b>")
    return folder


def test_each_student_has_every_file_and_nothing_escapes(exam):
    stems = ["1-1", "input-x-m", "script-alert-1-script", "x", "student-con", "李明-محمد"]
    kinds = [f"{x}/{{}}.{y}" for x in ("questions", "solutions") for y in ("md", "tex", "html")]
    expected = {kind.format(stem) for stem in stems for kind in [*kinds, "notebooks/{}.ipynb"]}
    assert set(contents(exam)) == expected | {"key.json", "answers.csv", "answers.xlsx"}
    assert list(exam.parent.iterdir()) == [exam]


def test_papers_differ_and_hold_no_answers(exam):
    papers = [path.read_text("utf-8") for path in (exam / "questions").glob("*.md")]
    assert len({each.partition("## Question 1")[2] for each in papers}) == len(NAMES)
    assert not any("Answer:" in each or "seed" in each for each in papers)
    assert "Answer:" in (exam / "solutions/x.md").read_text("utf-8")


def test_names_stay_text(exam, rows_of):
    for name, data in contents(exam).items():
        if name.endswith((".md", ".html", ".ipynb")):
            assert not re.search(rb"<script|<b>|src=|href=", data)
        if name.endswith(".tex"):
            assert rb"\input" not in data
    assert "<math" in (exam / "questions/x.html").read_text("utf-8")
    assert [row[0] for row in rows_of(exam / "answers.csv")[1:]] == ["'=1+1", *NAMES[1:]]
    sheet = openpyxl.load_workbook(exam / "answers.xlsx").active
    assert (sheet["A2"].value, sheet["A2"].data_type, sheet["C2"].number_format) == (
        "=1+1",
        "s",
        "@",
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_with_names_in_any_script(exam, tmp_path):
    codes = [*range(0x250), *range(0x370, 0x410), *range(0x1E00, 0x2030), 0x674E, 0x1F642]
    letters = [" ".join(map(chr, codes[at : at + 20])) for at in range(0, len(codes), 20)]
    odd = Report(
        NAMES, letters, Table({"[x]": letters}, longest=None), Equation(ls.parse("`âge 李`"), 1)
    )
    solution = (exam / "solutions/input-x-m.tex").read_text("utf-8")
    whole = solution.replace(r"\end{document}", as_latex.render(odd.blocks) + "\n\\end{document}")
    (tmp_path / "all.tex").write_text(whole, "utf-8")
    arguments = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    run = subprocess.run(arguments, cwd=tmp_path, capture_output=True, check=False)
    assert run.returncode == 0, run.stdout[-600:]


def test_other_scripts_are_kept_for_the_engines_that_can_set_them(tmp_path, topic):
    names = ["Zoë λ", "Пётр", "李明", "محمد علي", "Γιώργος", "Phương"]
    exam = ls.set_exam(topic, tmp_path, seed=1, students=names, formats="latex")
    assert "李明.tex with lualatex or xelatex" in exam.notes[0]
    papers = "".join(each.decode() for each in contents(tmp_path / "questions").values())
    assert re.findall(r"\\otherscript{(\w+)}(.){محمد علي}", papers) == [("Arabic", "R")]
    assert all(f"{{{each}}}\\fi" in papers for each in ["Пётр", "李明", "Γιώργος", "ươ"])
    # pdflatex has the letters P, yo, t and r at these places in its Cyrillic font.
    assert r"\char80\kern0pt\char27\kern0pt\char116\kern0pt\char114" in papers
    assert "U+674E" in papers
    assert "otherscript" not in (tmp_path / "questions/zoe-λ.tex").read_text("utf-8")


def test_the_notebook_marks_what_is_typed_into_it(exam):
    nbformat = pytest.importorskip("nbformat")
    notebook = nbformat.read(exam / "notebooks/x.ipynb", as_version=4)
    nbformat.validate(notebook)
    start, first, _ = (cell.source for cell in notebook.cells if cell.cell_type == "code")
    space = {}
    exec(start, space)
    assert eval(first, space).score == 0
    assert eval(first.replace('"b": r""', r'"b": r"\frac{1}{e^{\mu t}}"'), space).score == 2
    with pytest.raises(ls.InputError, match="damaged"):
        ls.open_paper("abc")


def test_a_late_student_changes_no_other_paper(tmp_path, topic):
    for name, students in (("one", ["Ann", "Bo"]), ("two", ["Cy", "Bo", "Ann"])):
        ls.set_exam(topic, tmp_path / name, seed=1, students=students, formats="markdown")
    one, two = (contents(tmp_path / name / "questions") for name in ("one", "two"))
    assert one == {name: two[name] for name in ("ann.md", "bo.md")}


def test_one_paper_has_the_seeds_own_questions(tmp_path, command):
    topics = "constant-hazard,constant-hazard"
    assert command("exam", "--topics", topics, "--seed", 3, "--out", tmp_path / "a/b")[0] == 0
    assert (tmp_path / "a/b/questions/paper.md").read_text("utf-8").count("1185 person-years") == 1


def test_earlier_papers_are_replaced_only_when_asked(tmp_path, topic):
    (tmp_path / "notes.txt").write_text("mine")
    ls.set_exam(topic, tmp_path, seed=1, students=["Ann"])
    before = contents(tmp_path)
    with pytest.raises(ls.InputError, match="--overwrite"):
        ls.set_exam(topic, tmp_path, seed=2)
    assert contents(tmp_path) == before
    ls.set_exam(topic, tmp_path, seed=2, overwrite=True, formats=["html"])
    assert sorted(contents(tmp_path)) == [
        "answers.csv", "answers.xlsx", "key.json", "notes.txt",
        "questions/paper.html", "solutions/paper.html",
    ]  # fmt: skip


def test_a_failed_run_leaves_everything_as_it_was(tmp_path, topic, monkeypatch):
    calls = []

    def fails_late(q):
        calls.append(q.number("x", q.draw.integer(1, 10**6), exact=True))
        assert len(calls) < 3

    with pytest.raises(ls.InputError, match="AssertionError"):
        ls.set_exam([fails_late], tmp_path / "new", seed=1, students=list("abcd"))
    assert not list(tmp_path.iterdir())

    ls.set_exam(topic, tmp_path, seed=1)
    before, entries, rename = contents(tmp_path), set(tmp_path.iterdir()), Path.rename

    def locked(source, target):
        if source.parts[-2:] == ("new", "key.json"):
            raise PermissionError(13, "Permission denied")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", locked)
    with pytest.raises(ls.InputError, match="Nothing was written"):
        ls.set_exam(topic, tmp_path, seed=2, overwrite=True)
    assert (contents(tmp_path), set(tmp_path.iterdir())) == (before, entries)


def test_a_lecturers_topic_is_audited_and_too_few_variants_are_reported(tmp_path):
    with pytest.raises(ls.InputError, match="follows gives"):
        ls.set_exam(
            [lambda q: q.number("y", 3.5, follows=2 * q.number("x", 1.5))], tmp_path, seed=1
        )
    with pytest.warns(ls.DataWarning, match="only 1 different"):
        ls.set_exam([lambda q: q.number("x", 1.5)], tmp_path, seed=1, students=["a", "b"])
    assert json.loads((tmp_path / "key.json").read_text())["version"] == 1


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Ann Lee\nBo van Dam\n", [("Ann Lee", ""), ("Bo van Dam", "")]),
        ("Lee, Ann\nDam, Bo\n", [("Lee, Ann", ""), ("Dam, Bo", "")]),
        ('Student Name\n"Lee, Ann"\n\na;b|c\n', [("Lee, Ann", ""), ("a;b|c", "")]),
        ("Ann\n", [("Ann", "")]),
        ("007\n12\n", [("007", ""), ("12", "")]),
        ("Class of 2026\n\nName;ID\nLee, Ann;007\n;\n", [("007", "Lee, Ann")]),
        ("Surname,First name,Year\nLee,Ann,2\n", [("Ann Lee", "")]),
        ("name,email\nAnn,a@x\nAnn,b@x\n", [("a@x", "Ann"), ("b@x", "Ann")]),
    ],
)
def test_class_lists(tmp_path, text, expected):
    (tmp_path / "class.csv").write_text(text)
    assert [(x.identity, x.name) for x in class_list(tmp_path / "class.csv")] == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name\nAnn Lee\nann  lee\n", "both line 2 and line 3"),
        ("id,name\n,Ann\n", "line 2.*missing"),
        ("id,name\n1,Lee, Ann\n2,Bo\n", "more cells than headings"),
        ("Nr;Nachname\n1;Lee\n", "--student-column"),
        ("name\n", "0 students"),
    ],
)
def test_unusable_class_lists(tmp_path, text, words):
    (tmp_path / "class.csv").write_text(text)
    with pytest.raises(ls.InputError, match=words):
        class_list(tmp_path / "class.csv")


def test_file_names_never_clash():
    assert file_stems(["Zoë", "zoe", "zoe 2", "..", "?", "a" * 99]) == [
        "zoe", "zoe-2", "zoe-2-2", "student", "student-2", "a" * 40,
    ]  # fmt: skip
