"""The formulas of the catalogue that an answer may have been mistaken for.

Deriving the whole catalogue takes far longer than a check may, so only those in the answer's own
letters are derived. letters.json says which they are; tests/refresh_letters.py writes it.
"""

import json
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import sympy

from lifestats.symbolic.register import REGISTERED
from lifestats.teaching.catalogue import formulas
from lifestats.teaching.checking.setting import functions_in, letters_in
from lifestats.teaching.checking.verdict import Slip

INDEX = Path(__file__).with_name("letters.json")
_ROLES = ("hazard", "survival", "density")
_FAMILIES = ("weibull", "log-logistic", "gompertz", "makeham")
OFTEN_CONFUSED = (
    *("greenwood", "kaplan-meier", "nelson-aalen", "nelson-aalen-variance"),
    *("rate", "rate-variance", "exponential-survival", "exponential-density"),
    *(f"{family}-{role}" for family in _FAMILIES for role in _ROLES),
)


def name_in_catalogue(derivation: object) -> str | None:
    """The name under which a derivation is listed, found without working out any other."""
    derived = (name for name, make in REGISTERED.items() if make.cache_info().currsize)  # type: ignore[attr-defined]
    return next((name for name in derived if REGISTERED[name]() is derivation), None)


def spelling(expression: sympy.Expr, names: Iterable[str] = ()) -> str:
    """The names that a formula is written in: its letters, sequences and unspecified functions."""
    functions = (f"{name}()" for name in functions_in(expression))
    return " ".join(sorted([*(names or _names(expression)), *functions]))


def _names(expression: sympy.Expr) -> dict[str, sympy.Expr]:
    sequences = expression.atoms(sympy.IndexedBase)
    labels = {each.label for each in sequences}
    letters = (each for each in letters_in(expression) if each not in labels)
    return {each.name: each for each in letters} | {f"{each.name}_i": each for each in sequences}


@cache
def _index() -> dict[str, str]:
    return json.loads(INDEX.read_text(encoding="utf-8"))


def likely(answer: sympy.Expr, name: str | None) -> list[Slip]:
    """Those that are often confused, and those of the same family as the expected one, `name`."""
    family = name and (name.rpartition("-")[0] or name)
    namesakes = (each for each in _index() if family and each.startswith(family))
    return list(_in_letters_of(answer, dict.fromkeys([*OFTEN_CONFUSED, *namesakes]), name))


def any_other(answer: sympy.Expr, name: str | None) -> Iterator[Slip]:
    """The whole catalogue, each derived only when it is reached."""
    return _in_letters_of(answer, () if answer.is_Atom or answer.is_number else _index(), name)


def _in_letters_of(answer: sympy.Expr, among: Iterable[str], name: str | None) -> Iterator[Slip]:
    for letters in _ways_to_name(answer):
        wanted = spelling(answer, letters)
        for other in (each for each in among if each != name and _index().get(each) == wanted):
            if other in formulas and spelling(result := formulas[other].result) == wanted:
                renamed = result.xreplace(
                    {old: letters[key] for key, old in _names(result).items()}
                )
                words = f'This is a different formula, "{other}": {formulas[other].title}.'
                yield renamed, "other-formula", words


def _ways_to_name(answer: sympy.Expr) -> list[dict[str, sympy.Expr]]:
    """The answer's letters as typed, and as we would write them: d_j as d, and gamma as kappa."""
    typed = _names(answer)
    ours = dict(typed)
    if len({name.partition("_")[2] for name in typed}) == 1:
        ours = {name.partition("_")[0]: each for name, each in typed.items()}
    if "gamma" in ours and "kappa" not in ours:
        ours["kappa"] = ours.pop("gamma")
    return [typed] if ours == typed else [typed, ours]
