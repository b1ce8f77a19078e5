import json
import math
from html.parser import HTMLParser

import pandas as pd
import pytest
import sympy

import lifestats as ls
from lifestats.display.expressions import Substituted, latex, plain
from lifestats.display.report import Equation, Heading, Report, Table, Text
from lifestats.display.result import to_plain

HOSTILE = r"<script>alert(1)</script> \input{x} $a$ *b* [c](d) | 50% & _e_"


def hostile_report():
    symbol = sympy.Symbol(HOSTILE)
    table = Table({HOSTILE: [HOSTILE], "n": [1]})
    return Report(Heading(HOSTILE), HOSTILE, table, Text(symbol), Equation(symbol, 1))


def test_users_text_stays_text_in_html():
    tags, words = set(), []

    class Reader(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.add(tag)

        def handle_data(self, data):
            words.append(data)

    Reader().feed(hostile_report().render("html"))
    assert "script" not in tags
    assert words.count(HOSTILE) == 4


def test_users_text_stays_text_in_latex_and_markdown():
    assert r"\input" not in hostile_report().render("latex")
    markdown = hostile_report().render("markdown")
    assert not any(each in markdown for each in ("<script", r" \input", " $a$", "[c](d) |"))


def test_a_label_cannot_drive_the_terminal():
    assert "\x1b" not in str(Report(Table({"group": ["\x1b[2Jred"]})))


def test_long_formulas_and_wide_tables_fit_eighty_columns():
    x = sympy.Symbol("x")
    table = Table({f"column {i}": [1234.5678] for i in range(15)})
    text = str(Report(Equation(x, sympy.expand((x + 1) ** 25)), table))
    assert max(map(len, text.splitlines())) < 80
    assert "column 14" in text
    assert "5200300*x^12" in text


def test_a_long_table_shows_its_ends():
    lines = str(Report(Table({"n": range(1000)}))).split()
    assert lines[-6:] == ["...", "995", "996", "997", "998", "999"]


def test_substitution_keeps_the_shape_of_the_formula():
    shown = Substituted(ls.parse("a*b^2 - c"), {"a": 2, "b": sympy.Rational(1, 3), "c": -1.5})
    assert plain(shown) == "2*(1/3)^2 - (-1.5)"
    assert latex(shown) == r"2 \times \left(\frac{1}{3}\right)^{2} - \left(-1.5\right)"


def test_results_are_typeset_in_jupyter():
    assert r"\frac{d}{n \left(n - d\right)}" in ls.formulas["greenwood"]._repr_markdown_()


def test_json_has_no_bare_infinity_or_nan():
    values = to_plain(pd.DataFrame({"x": [math.inf, math.nan, 1.5]}))
    assert json.dumps(values) == '[{"x": "Infinity"}, {"x": null}, {"x": 1.5}]'


def test_an_unknown_format_is_refused():
    with pytest.raises(ls.InputError, match="markdown"):
        Report("words").render("pdf")


def test_symbols_in_a_reason_are_typeset():
    assert r"$\lambda_{0}$ is a nuisance" in ls.formulas["rate-ratio-profile"]._repr_markdown_()


def test_a_float_has_the_same_digits_in_every_format():
    assert plain(sympy.Float(1153.851188)) == latex(sympy.Float(1153.851188)) == "1153.85"


def test_a_systems_equations_come_before_its_roots():
    assert "U_1 = 0 U_2 = 0 lambda_hat_1 =" in ls.formulas["rate-ratio"].summary()


def test_an_index_of_several_levels_is_a_column():
    index = pd.MultiIndex.from_tuples([("a", 1)])
    assert "a, 1 3" in Report(Table.of(pd.DataFrame({"n": [3]}, index), index="group"))


def test_a_differentiated_product_is_bracketed():
    assert latex(ls.parse("d/du (u*S(u))")).endswith(r"\right)}\right)")


@pytest.mark.parametrize("text", ["1e+300*t", "1.5e-90", "1000000000000000000000000000001"])
def test_a_round_number_of_many_digits_is_short_and_still_exact(text):
    assert plain(ls.parse(text)) == text
    assert ls.parse(latex(ls.parse(f"({text})^x"))) == ls.parse(f"({text})^x")
