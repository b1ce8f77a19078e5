import json
import math
import pickle
import sys
from fractions import Fraction
from pathlib import Path

import pytest
import sympy

import lifestats as ls

PAIRS = [
    json.loads(line)
    for path in sorted(Path(__file__).parent.glob("*.jsonl"))
    for line in path.read_text(encoding="utf-8").splitlines()
]


@pytest.mark.parametrize("pair", PAIRS, ids=lambda pair: pair["answer"][:40])
def test_each_pair_gets_its_verdict(pair):
    options = {key: pair[key] for key in ("up_to", "parameters") if key in pair}
    verdict = ls.check(pair["answer"], pair["expected"], **options)
    if pair["verdict"] == "right":
        assert verdict.status == "proved" or (verdict and pair.get("may_lack_proof"))
    else:
        assert verdict.status == "wrong"
        assert verdict.counterexample.answer != verdict.counterexample.expected
    if "hint" in pair:
        assert verdict.hint.code == pair["hint"]


def test_a_counterexample_can_be_checked_by_hand():
    example = ls.check("d/(n(n+d))", "d/(n(n-d))").counterexample
    d, n = Fraction(int(example["d"])), Fraction(int(example["n"]))
    assert 0 < d < n <= 10
    assert (example.answer, example.expected) == (d / (n * (n + d)), d / (n * (n - d)))


def test_a_counterexample_lists_the_terms_of_a_sum_and_the_function_that_it_used():
    example = ls.check(r"\sum_i t_i^2", r"\sum_i t_i").counterexample
    assert example.expected == sum(example[f"t_{i + 1}"] for i in range(example["n"]))
    example = ls.check("g(t)^2", "g(t)").counterexample
    assert example["g(u)"].subs("u", example["t"]) == example.expected


def test_up_to_a_constant_or_a_factor_that_is_free_of_the_parameters():
    kernel = "d log(p) + (n-d) log(1-p)"
    assert ls.check(f"log(binomial(n, d)) + {kernel}", kernel, "constant", parameters=["p"])
    assert not ls.check(f"p + {kernel}", kernel, "constant", parameters=["p"])
    assert not ls.check(f"n + {kernel}", kernel, "constant", parameters="p, n")
    assert not ls.check(f"2({kernel})", kernel, "constant", parameters=["p"])
    assert ls.check(f"2({kernel})", kernel, "factor", parameters=["p"])
    assert ls.check("0", "p^d", "factor", parameters=["p"]).status == "wrong"
    assert ls.check("n p^d ∝ p^d", parameters=["p"])


@pytest.mark.parametrize(
    ("answer", "expected", "assume"),
    [
        ("sqrt(beta^2)", "beta", {"beta": "positive"}),
        ("sqrt(beta^2)", "-beta", "β < 0"),
        ("abs(1-p)", "1-p", {"p": (0, 1)}),
        ("abs(1-p)", "1-p", "0 < p < 1"),
        ("sqrt((n-d)^2)", "n-d", ["d < n"]),
        ("p + q", "1", "q = 1 - p"),
        ("(-1)^(2k)", "1", "k integer"),
        (r"\int_0^t H'(u) du", "H(t)", "H(0) = 0"),
    ],
)
def test_an_assumption_changes_the_verdict(answer, expected, assume):
    assert ls.check(answer, expected).status == "wrong"
    assert ls.check(answer, expected, assume=assume).status == "proved"


def test_assumptions_are_stated_and_can_be_widened():
    assert ls.check("sqrt(mu^2) x", "mu x").assumptions == ("mu > 0", "x real")
    verdict = ls.check("sqrt(mu^2)", "mu", assume={"mu": "real"})
    assert verdict.counterexample["mu"] < 0


def test_expected_may_be_a_derivation_its_name_or_a_sympy_expression():
    d, n = sympy.symbols("d n")
    for expected in (ls.formulas["greenwood"], "greenwood", d / n / (n - d)):
        assert ls.check("1/(n-d) - 1/n", expected).status == "proved"
        assert ls.check("1/(r-m) - 1/r", expected, letters={"r": "n", "m": "d"})
        assert ls.check("1/(d-n) - 1/d", expected, letters={"d": "n", "n": "d"})
    assert "nelson-aalen" in ls.check("d/n^2", ls.formulas["greenwood"]).hint


def test_an_equation_is_an_identity_and_a_label_is_not():
    assert ls.check("log(a b) = log a + log b")
    assert ls.check("log(a + b) = log a + log b").status == "wrong"
    assert ls.check("H(t) = 2t = t + t", "2t")
    assert ls.check("H(t) = 3t = t + t", "2t").status == "wrong"


def test_a_float_is_held_to_its_own_precision_and_a_typed_decimal_is_exact():
    assert ls.check(math.log(2), "log(2)").status == "agrees"
    assert ls.check(0.4667, "7/15").status == "wrong"
    assert ls.check("0.4667", "7/15", tolerance=1e-3).status == "agrees"
    assert ls.check("3e-20", "6e-20", tolerance=1e-3).status == "wrong"


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        ("log(d-n)", "log(n-d)"),
        ("sqrt(p(p-1))", "sqrt(p(1-p))"),
        ("Var(a X)", "a^2 Var(X)"),
        (r"\sum_{i=1}^{10^9} 1/i^2", "pi^2/6"),
    ],
)
def test_what_cannot_be_compared_is_undecided(answer, expected):
    verdict = ls.check(answer, expected)
    assert (verdict.status, bool(verdict), verdict.counterexample) == ("undecided", False, None)


def test_a_verdict_echoes_its_reading_and_travels():
    verdict = pickle.loads(pickle.dumps(ls.check("e^-lambda t", "exp(-lambda t)")))
    assert verdict.reading == "t*exp(-lambda)"
    assert "first factor after ^" in verdict.explain()
    assert pickle.loads(pickle.dumps(ls.check("n/y", "y/n"))).hint.code == "reciprocal"


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("x",), {}, "nothing to compare"),
        ((None, "x"), {}, "must be text"),
        ((math.nan, "x"), {}, "not a real number"),
        (("", "x"), {}, "stops short"),
        (("a b", "a", "sign"), {}, "no kind of up_to"),
        (("a b", "a", "factor"), {}, "Name the parameters"),
        (("a b", "a", "factor"), {"parameters": ["c"]}, "no parameter 'c'"),
        (("a b", "a"), {"parameters": ["a"]}, "Add up_to"),
        (("a", "a"), {"assume": "a + 1"}, "cannot be used"),
        (("a", "a"), {"assume": "a > 2, a < 1"}, "not a range"),
        (("a", "a"), {"tolerance": -1}, "tolerance"),
        (("a", "a"), {"letters": "ab"}, "must map"),
        (("a", "weibull-hazzard"), {}, "Did you mean"),
    ],
)
def test_bad_input_is_refused(arguments, options, message):
    with pytest.raises(ls.InputError, match=message):
        ls.check(*arguments, **options)


def test_the_command_exits_by_the_verdict(command):
    assert command("check", "-1/n + 1/(n-d)", "greenwood")[0] == 0
    assert command("check", "log(d-n)", "log(n-d)")[0] == 3
    assert command("check", "(a", "a")[0] == command("check")[0] == 2
    assert command("check", "abs(y)", "x", "--letters", "y=x", "--assume", "x > 0")[0] == 0
    assert command("check", "c mu", "mu", "--up-to", "factor", "--parameters", "mu")[0] == 0
    status, output, _ = command("check", "n/y", "y/n", "--format", "json")
    assert (status, json.loads(output)["hint_code"]) == (1, "reciprocal")


def test_the_command_checks_a_file_of_steps(command, tmp_path):
    path = tmp_path / "working.txt"
    path.write_text("# Score\nd log λ - λ Y\n\ndifferentiate in λ: d/λ + Y\n", encoding="utf-8-sig")
    status, output, _ = command("check", "--steps", path)
    assert (status, "The first slip is in line 2" in output) == (1, True)
    assert command("check", "--steps", tmp_path / "missing.txt")[0] == 2


@pytest.mark.parametrize("opening", ["1 + t*(", r"log(2 + "])
def test_deep_nesting_is_checked_and_leaves_the_process_as_it_was(opening):
    limit, text = sys.getrecursionlimit(), opening * 70 + "t" + ")" * 70
    verdict = ls.check(text, "t + 1")
    assert verdict.status == "wrong"
    assert verdict.explain().render("latex").count("right)") >= 69
    assert ls.check_steps(iter([text, text]))
    with pytest.raises(ls.InputError, match="nested 70 deep"):
        ls.Lifetime(hazard="1 + t*(" * 70 + "t" + ")" * 70)
    assert ls.Lifetime(hazard="(" * 70 + "a" + ")" * 70).hazard.name == "a"
    assert sys.getrecursionlimit() == limit


@pytest.mark.parametrize(
    "options", [{"up_to": ["constant"]}, {"up_to": "factor", "parameters": sympy.Symbol("x") > 1}]
)
def test_options_of_the_wrong_type_are_refused(options):
    with pytest.raises(ls.InputError, match=r"up_to|parameters"):
        ls.check("x + 1", "x", **options)
