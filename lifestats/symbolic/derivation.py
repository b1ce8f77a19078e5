"""Derivations as data: steps that can be shown, checked and compiled."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from itertools import groupby
from numbers import Real
from typing import Any, Literal, get_args

import sympy
from sympy.core.function import AppliedUndef

from lifestats.display.expressions import Substituted, plain
from lifestats.display.report import Equation, Heading, Report, Text
from lifestats.display.result import Result
from lifestats.display.words import OwnWords
from lifestats.errors import InputError, unknown
from lifestats.symbolic.compiler import Compiled, compiled
from lifestats.symbolic.equivalence import agree
from lifestats.symbolic.notation import Domain, as_exponent, by_name, exact, in_exponents

Kind = Literal["definition", "assumption", "identity", "approximation"]


class Label(sympy.Symbol):
    """The name of a step's result. It never equals a user's symbol, even one spelt the same."""


class At(sympy.Subs):
    """A substitution yet to be made. SymPy's own merges nested ones, and confuses their order."""

    def __new__(cls, expression: sympy.Expr, variables: Any, point: Any) -> "At":
        return sympy.Expr.__new__(cls, expression, sympy.Tuple(*variables), sympy.Tuple(*point))

    _hashable_content = sympy.Expr._hashable_content
    __eq__ = sympy.Expr.__eq__
    __hash__ = sympy.Expr.__hash__


@dataclass(frozen=True)
class Step:
    """``label = source = expression``, for a reason.

    `source` says in terms of earlier labels what was worked out: an integral, a derivative, a
    substitution, or the equation that was solved for `unknown`. Definitions have none.
    """

    label: sympy.Expr
    expression: sympy.Expr
    reason: str
    kind: Kind
    source: sympy.Basic | None = None
    unknown: sympy.Symbol | None = None

    def __post_init__(self) -> None:
        optional = (each for each in (self.source, self.unknown) if each is not None)
        for part in (self.label, self.expression, *optional):
            if not isinstance(part, sympy.Basic | sympy.MatrixBase | Real):
                raise InputError(
                    f"A step was given a {type(part).__name__} where it needs a SymPy expression. "
                    "Make one with ls.parse(...)."
                )
        if not isinstance(self.reason, str):
            raise InputError(f"A step's reason is a {type(self.reason).__name__}. Give text.")
        if not isinstance(self.kind, str) or self.kind not in get_args(Kind):
            raise unknown("kind of step", self.kind, get_args(Kind))

    @property
    def name(self) -> str:
        return (
            self.label.name if isinstance(self.label, AppliedUndef | Label) else plain(self.label)
        )

    def equations(self) -> list[Equation]:
        approximate = self.kind == "approximation"
        if self.source is None:
            return [Equation(self.label, self.expression, approximate=approximate)]
        if self.unknown is not None:
            return [Equation(*self.source.args), Equation(self.label, self.expression)]
        return [Equation(self.label, self.source, self.expression, approximate=approximate)]


def resolve(source: sympy.Basic, steps: Sequence[Step]) -> Any:
    """Write each label in `source` out as the expression that the latest such step gave it."""
    symbols = {step.label: step.expression for step in steps if not step.label.is_Function}
    functions = {step.label.func: step for step in steps if step.label.is_Function}

    def written_out(node: sympy.Basic) -> sympy.Basic:
        if node in symbols:
            return symbols[node]
        if not node.args:
            return node
        arguments = [written_out(each) for each in node.args]
        if node.func in functions:
            step = functions[node.func]
            pairs = zip(step.label.args, arguments, strict=True)
            return substitute(step.expression, {old: new for old, new in pairs if old != new})
        return node if arguments == list(node.args) else node.func(*arguments)

    return written_out(source)


def substitute(expression: sympy.Basic, values: Mapping[Any, Any]) -> Any:
    """Substitute all at once, without capturing the variable of an integral or a derivative."""
    if not values:
        return expression
    raised = in_exponents(expression)
    values = {old: as_exponent(exact(new)) if old in raised else new for old, new in values.items()}
    if not expression.has(sympy.Integral, sympy.Derivative, sympy.Sum, sympy.Product):
        return expression.xreplace(dict(values))
    incoming = set().union(*(exact(each).free_symbols for each in values.values()))
    for integral in expression.atoms(sympy.Integral):
        for variable in set(integral.variables) & incoming:
            renamed = sympy.Symbol(variable.name + "_1", **variable.assumptions0)
            expression = expression.xreplace({integral: integral.xreplace({variable: renamed})})
    return expression.subs(dict(values), simultaneous=True)


@lru_cache(maxsize=256)
def _numbered(shown: tuple[Step, ...]) -> Report:
    blocks: list[Any] = []
    for count, (reason, group) in enumerate(groupby(shown, lambda step: step.reason), 1):
        steps = list(group)
        kind = "" if steps[0].kind == "identity" else f"({steps[0].kind.capitalize()}) "
        blocks.append(Text(f"{count}. {kind}", OwnWords(reason)))
        lines = [step.equations() for step in steps]
        # No root of a system follows from one equation alone, so all the equations come first.
        is_system = len({step.unknown for step in steps} - {None}) == len(steps)
        blocks += zip(*lines, strict=True) if is_system else lines
    return Report(blocks)


@lru_cache(maxsize=256)
def _written_out(expression: sympy.Expr, count: int) -> sympy.Expr:
    """Each sum and product over the rows, term by term as far as row `count`."""

    def in_full(node: sympy.Sum | sympy.Product) -> sympy.Expr:
        ((index, first, last),) = node.limits
        places = range(first, min(last, count) + 1 if last.is_Integer else count + 1)
        terms = (node.function.xreplace({index: sympy.Integer(i)}) for i in places)
        return (sympy.Add if isinstance(node, sympy.Sum) else sympy.Mul)(*terms)

    return expression.replace(lambda node: type(node) in (sympy.Sum, sympy.Product), in_full)


def _exact_value(name: str, value: Any) -> sympy.Expr:
    if not isinstance(value, Real | Decimal | sympy.Expr) or isinstance(value, sympy.Lambda):
        raise InputError(f"{name} is a {type(value).__name__}. Give a number or an expression.")
    return exact(value)


@dataclass(frozen=True, repr=False)
class Derivation(Result):
    """Steps from definitions to a formula. The last step's expression is the `result`.

    ``derivation["U"]`` is the expression of the step labelled U. `domains` narrows the ranges
    within which the steps are claimed to hold.
    """

    title: str
    steps: tuple[Step, ...]
    domains: Mapping[str, Domain] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        steps = tuple(self.steps) if isinstance(self.steps, list | tuple) else None
        if steps is None or not all(isinstance(each, Step) for each in steps):
            raise InputError("A derivation is made of steps. Give a list of ls.Step(...).")
        if not isinstance(self.title, str) or not isinstance(self.domains, Mapping):
            raise InputError("Give a derivation's title as text, and its domains as a dictionary.")
        object.__setattr__(self, "steps", steps)

    @property
    def result(self) -> sympy.Expr:
        """The formula that was derived."""
        if not self.steps:
            raise InputError("This derivation has no steps, and so no result. Give at least one.")
        return self.steps[-1].expression

    @property
    def compiled(self) -> Compiled:
        """The result as a function of arrays, passed by its symbols' names."""
        return compiled(self.result)

    def __getitem__(self, name: str) -> sympy.Expr:
        return self.up_to(name).result

    def up_to(self, name: str) -> "Derivation":
        """The derivation as far as the last step with that label."""
        names = [step.name for step in self.steps]
        if not isinstance(name, str) or name not in names:
            raise unknown("step", name, names)
        end = len(names) - names[::-1].index(name)
        return Derivation(self.title, self.steps[:end], self.domains)

    def exact(self, /, **values: Any) -> sympy.Expr:
        """The result with values put in, in exact arithmetic. A letter such as y_i takes a list."""
        lists = {name: each for name, each in values.items() if isinstance(each, list | tuple)}
        chosen = {
            symbol: _exact_value(name, values[name])
            for name, symbol in by_name(self.result).items()
            if name in values and name not in lists
        }
        if not lists:
            return substitute(self.result, chosen)
        count, *others = {len(each) for each in lists.values()}
        if others:
            raise InputError(f"{' and '.join(lists)} differ in length. Give each one value a row.")
        counts = {symbol: value for symbol, value in chosen.items() if symbol.is_integer}
        whole = _written_out(self.result.xreplace(counts), count)
        for term in whole.atoms(sympy.Indexed):
            if (name := term.base.name) in lists:
                chosen[term] = _exact_value(name, lists[name][term.indices[0] - 1])
        return substitute(whole, chosen)

    def substituted(self, /, **values: Any) -> Substituted:
        """The result with values in place of its symbols and nothing worked out, for display."""
        return Substituted(self.result, values)

    def unsound_steps(self) -> list[Step]:
        """The steps that do not follow from those before them."""
        return [step for index, step in enumerate(self.steps) if not self._follows(index)]

    def verify(self) -> bool:
        """Whether every step follows, judged by another route than the one that produced it.

        Integrals, derivatives, sums and limits are redone numerically in 24 digits, and roots are
        put back into their equations. An approximation's own arithmetic is checked too.
        """
        return not self.unsound_steps()

    def _follows(self, index: int) -> bool:
        step = self.steps[index]
        if step.source is None:
            return step.kind in ("definition", "assumption")
        source = resolve(step.source, self.steps[:index])
        if step.unknown is None:
            return source == step.expression or agree(source, step.expression, self.domains)
        roots = {each.unknown: each.expression for each in self._solved_together(index)}
        variables, point = tuple(roots), tuple(roots.values())
        left, right = (At(side, variables, point) for side in source.args)
        return agree(left - right, sympy.S.Zero, self.domains)

    def _solved_together(self, index: int) -> list[Step]:
        def joins(other: int) -> bool:
            between = self.steps[min(index, other) : max(index, other) + 1]
            unknowns = {step.unknown for step in between} - {None}
            return len(unknowns) == len(between) and len({step.reason for step in between}) == 1

        return [step for other, step in enumerate(self.steps) if joins(other)]

    def working(self, without: Iterable[str] = ()) -> Report:
        """The numbered steps with no heading, less any named. One reason has one number."""
        is_several = isinstance(without, Iterable) and not isinstance(without, str)
        skipped = list(without) if is_several else [without]
        if not all(isinstance(name, str) for name in skipped):
            raise InputError('Give the steps to leave out by their labels, as in without=["U"].')
        return _numbered(tuple(step for step in self.steps if step.name not in skipped))

    def summary(self) -> Report:
        return Report(Heading(OwnWords(self.title)), self.working())

    def to_dict(self) -> dict[str, Any]:
        steps = [
            {
                "label": plain(step.label),
                "source": None if step.source is None else plain(step.source),
                "expression": plain(step.expression),
                "reason": step.reason,
                "kind": step.kind,
            }
            for step in self.steps
        ]
        return {"title": self.title, "steps": steps, "result": plain(self.result)}
