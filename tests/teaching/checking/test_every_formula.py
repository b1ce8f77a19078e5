"""Every formula in the catalogue is accepted when it is rewritten, and not when it is changed."""

import json
import zlib

import pytest
import sympy

import lifestats as ls
from lifestats.display.expressions import latex, plain
from lifestats.symbolic.equivalence import agree
from lifestats.teaching.checking.judging import judge
from lifestats.teaching.checking.look_alikes import INDEX, spelling
from lifestats.teaching.checking.refuting import search
from lifestats.teaching.checking.setting import letters_in, read_together


def rewritten(formula):
    x = (letters_in(formula) or [sympy.pi])[0]
    terms = sympy.Add.make_args(formula)
    return [
        sympy.Add(*(term * x**2 / (1 + x**2) + term / (1 + x**2) for term in terms)),
        sympy.Add(*(term * (1 + x) ** 2 / (1 + 2 * x + x**2) for term in terms)),
        sympy.together(formula + x) - x,
    ]


def changed(formula, setting):
    if formula == 0 or formula.is_infinite:
        return [formula + 1 if formula == 0 else sympy.S.One]
    mutants = [-formula, formula * sympy.Rational(1001, 1000)]
    powers = sorted(formula.atoms(sympy.Pow), key=sympy.default_sort_key)
    letters = [each for each in letters_in(formula) if not each.is_integer]
    others = [formula.xreplace({p: p.base ** (p.exp + 1) for p in powers[:1]})]
    if len(letters) > 1:
        others.append(formula.xreplace({letters[0]: letters[1], letters[1]: letters[0]}))
    # A swap leaves a symmetric formula as it was. The derivations' own comparison tells which.
    return mutants + [m for m in others if m != formula and not agree(m, formula, setting.domains)]


@pytest.mark.parametrize("name", list(ls.formulas))
def test_rewriting_is_never_wrong_and_changing_is_never_right(name):
    derivation, turn = ls.formulas[name], zlib.crc32(name.encode())
    assert ls.check(plain(derivation.result), derivation), plain(derivation.result)
    (reading,), setting = read_together([derivation], None, tolerance=0)
    formula = reading.expression
    # A failed proof is never "wrong", so only the search could call a rewriting wrong.
    form = rewritten(formula)[turn % 3]
    assert search(form, formula, setting).counterexample is None, plain(form)
    mutants = changed(formula, setting)
    # Quadrature is slow, so a formula with an integral takes only one of its changes.
    for mutant in [mutants[turn % len(mutants)]] if formula.has(sympy.Integral) else mutants:
        assert not judge(mutant, formula, setting, hints=False), plain(mutant)


@pytest.mark.parametrize("name", ["greenwood", "makeham-density", "log-normal-hazard"])
def test_a_formula_is_proved_from_its_latex_and_its_rewritings(name):
    derivation = ls.formulas[name]
    for form in (latex(derivation.result), *rewritten(derivation.result)):
        assert ls.check(form, derivation).status == "proved"


def test_the_index_of_letters_is_up_to_date():
    letters = {name: spelling(derivation.result) for name, derivation in ls.formulas.items()}
    assert json.loads(INDEX.read_text()) == letters, "Run python tests/refresh_letters.py"


@pytest.mark.parametrize(
    ("answer", "expected", "name"),
    [
        ("a d/(b c)", "a (c + d)/(c (a + b))", "odds-ratio"),
        ("1/a + 1/b + 1/c + 1/d", "greenwood", "log-odds-ratio-variance"),
        ("mu + mu^2/theta", "exp(eta)", "negative-binomial-variance"),
        (r"\sum_{i=1}^k w_i y_i / \sum_{i=1}^k w_i", "cochran-q", "inverse-variance-mean"),
    ],
)
def test_a_formula_from_anywhere_in_the_catalogue_is_named(answer, expected, name):
    hint = ls.check(answer, expected).hint
    assert (hint.code, f'"{name}"' in hint) == ("other-formula", True)
