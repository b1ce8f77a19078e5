"""Reading the formula of a graduation, as someone types it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from lifestats.errors import InputError, unknown
from lifestats.inference.likelihood import MOST_PARAMETERS
from lifestats.lifetimes.model import Lifetime
from lifestats.lifetimes.theory.families import FAMILIES
from lifestats.symbolic.algebra import isolate
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.domains import infer_domains, probe_points
from lifestats.symbolic.notation import POSITIVE, REAL, UNIT, Domain, by_name, name_of, with_domains
from lifestats.symbolic.parser import read
from lifestats.symbolic.working import Working

NAMED = {
    **{name: FAMILIES[name]["hazard"] for name in ("gompertz", "makeham")},
    "perks": "(A + B*exp(theta*x))/(1 + C*exp(theta*x))",
    "standard-q": "q = a + b*q_s",
    "standard-mu": "mu = a + b*mu_s",
}
DATA = {"x": POSITIVE, "q_s": UNIT, "mu_s": POSITIVE}
_RATES = {"q": "q", "mu": "mu", "m": "mu", "h": "mu"}


@dataclass(frozen=True)
class Curve:
    """A formula for `quantity`, ``"mu"`` or ``"q"``, in age x and a standard's q_s and mu_s."""

    quantity: str
    expression: sympy.Expr
    domains: dict[str, Domain]
    stated: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        return tuple(each.symbol(name) for name, each in self.domains.items())

    @property
    def needs_standard(self) -> bool:
        return bool(by_name(self.expression).keys() & {"q_s", "mu_s"})

    def freed(self, names: Collection[str]) -> "Curve":
        """The same formula, with these parameters allowed either sign."""
        wider = dict.fromkeys(names, REAL)
        expression = with_domains(self.expression, wider)
        return Curve(self.quantity, expression, self.domains | wider, self.stated, self.notes)


def read_curve(given: Any, assume: Mapping[Any, Any], names: Collection[str]) -> Curve:
    """A named law, a `Lifetime`'s hazard, or a typed formula or equation."""
    if isinstance(given, Lifetime):
        given, assume = given.hazard, {**given.domains, **assume}
    elif isinstance(given, str):
        word = given.strip().lower()
        if word not in NAMED and len(word) > 4 and word.replace("-", "").isalpha():
            raise unknown("named graduation", given, [*NAMED, "age-shift"])
        given = NAMED.get(word, given)
    stated = {name_of(name): Domain.read(each, str(name)) for name, each in assume.items()}
    reading = read(given, names=names, domains=stated | DATA, default=lambda _: REAL)
    quantity, expression = _solved(reading.sides, reading.signs)
    for call in expression.atoms(AppliedUndef):
        raise InputError(
            f"{call.name}(...) was read as a function, which is not one that lifestats knows. If "
            f"it multiplies the bracket, write {call.name}*(...). A standard's rates are q_s and "
            "mu_s."
        )
    expression = Working("").value(expression)
    found = by_name(expression)
    if "t" in found and "x" not in found:
        expression = expression.xreplace({found.pop("t"): POSITIVE.symbol("x")})
    parameters = [
        n for n in dict.fromkeys([*reading.names, *found]) if n in found and n not in DATA
    ]
    if not 0 < len(parameters) <= MOST_PARAMETERS:
        raise InputError(
            f"The formula has {len(parameters)} parameters. Give one with 1 to {MOST_PARAMETERS}, "
            'such as "B*c^x", where x is age.'
        )
    for name in stated:
        if name not in parameters:
            raise unknown("parameter", name, parameters)
    notes = list(reading.notes)
    if len(parameters) > 1 and not by_name(expression).keys() & DATA.keys():
        notes.append("There is no x in the formula, so it is constant. Age must be called x.")
    function, data = compiled(expression), probe_points(DATA)
    inferred = infer_domains(
        parameters, lambda points: function.unchecked(**data, **points) >= 0, stated
    )
    domains = {name: (inferred or stated).get(name, REAL) for name in parameters}
    return Curve(quantity, with_domains(expression, domains), domains, tuple(stated), tuple(notes))


def _solved(sides: tuple[sympy.Expr, ...], signs: tuple[str, ...]) -> tuple[str, sympy.Expr]:
    """Which rate an equation is for, and that rate alone: log(mu) = a + b*x gives exp(a + b*x)."""
    if not signs:
        return "mu", sides[0]
    left = sides[0]
    candidates = left.atoms(AppliedUndef) or left.free_symbols
    rates = [each for each in candidates if each.name.removesuffix("_x") in _RATES]
    if len(sides) == 2 and signs[0] == "=" and len(rates) == 1 and not sides[1].has(rates[0]):
        rate = sympy.Dummy(positive=True)
        left = left.xreplace({rates[0]: rate})
        # The odds, q/(1 - q), hold the rate twice until they are split into partial fractions.
        left = left.replace(
            lambda each: each.is_Mul and each.count(rate) > 1 and each.is_rational_function(rate),
            lambda each: sympy.apart(each, rate),
        )
        if (root := isolate(left, sides[1], rate)) is not None:
            return _RATES[rates[0].name.removesuffix("_x")], sympy.together(root)
    raise InputError(
        'The equation cannot be solved for a rate. Put mu or q on the left, as in "mu = B*c^x", '
        '"log(mu) = a + b*x" or "log(q/(1 - q)) = a + b*x".'
    )
