import pickle
from fractions import Fraction

import pytest
import sympy

from lifestats.display.expressions import Joined, Substituted, latex
from lifestats.display.report import Equation, Report, Table
from lifestats.display.words import OwnWords


def test_equal_numbers_that_print_differently_are_kept_apart():
    x = sympy.Symbol("x")
    assert [latex(Substituted(x, {"x": each})) for each in (0.25, 0.5)] == ["0.25", "0.5"]
    assert [latex(Joined("+", [each, 1])) for each in (0.5, Fraction(1, 2))] == [
        "0.5 + 1",
        "1/2 + 1",
    ]
    signs = (Report(Equation(x, 1, approximate=each)).render("latex") for each in (False, True))
    assert [r"\approx" in each for each in signs] == [False, True]


def test_a_mutable_matrix_is_typeset_afresh():
    matrix = sympy.Matrix([[7]])
    assert "7" in latex(matrix)
    matrix[0] = 8
    assert "8" in latex(matrix)


@pytest.mark.parametrize(
    ("words", "typeset"),
    [
        ("So n_1 = 4, and tau^2 is 0.", r"So $n_{1}$ = 4, and $\tau^{2}$ is 0."),
        ("Add up (O - E)^2/E.", "Add up $(O - E)^{2}$/E."),
        ("It is V^(-1) or t^kappa.", r"It is $V^{-1}$ or $t^{\kappa}$."),
        ("A beta function of x^2.5", "A beta function of x^2.5"),
    ],
)
def test_own_words_are_typeset_and_read_the_same_in_a_terminal(words, typeset):
    report = pickle.loads(pickle.dumps(Report(OwnWords(words))))
    assert report.render("markdown") == typeset
    assert report.render("text") == words


def test_a_label_that_looks_like_a_symbol_stays_text():
    report = Report(Table({OwnWords("n_1"): ["mu"], "n_2": [OwnWords("mu") + " ward"]}))
    assert report.render("markdown").splitlines()[::2] == [
        r"| $n_{1}$ | n\_2 |",
        "| mu | mu ward |",
    ]
