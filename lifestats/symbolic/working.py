"""The blackboard on which a derivation is written: each line is computed from those above it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import sympy

from lifestats.errors import InputError
from lifestats.symbolic import algebra
from lifestats.symbolic.budget import attempt_sympy
from lifestats.symbolic.derivation import At, Derivation, Kind, Label, Step, resolve, substitute
from lifestats.symbolic.integration import integrate
from lifestats.symbolic.notation import Domain, exact

Rewrite = Callable[[sympy.Expr], sympy.Expr]
Name: TypeAlias = str | sympy.Expr


class NoClosedForm(InputError):
    """An equation could not be solved in symbols."""


class Working:
    """Builds a `Derivation`. Each method adds a step and returns its label, for use in later ones.

    A label is a name (``"U"``), or a function such as ``H(t)`` that later steps may call as
    ``H(x + t)``.

    >>> from lifestats.symbolic.notation import positive
    >>> d, mu, Y = positive("d mu Y")
    >>> work = Working("A rate")
    >>> loglik = work.define("l", d * sympy.log(mu) - mu * Y, "The Poisson log-likelihood.")
    >>> score = work.derive("U", sympy.Derivative(loglik, mu), "Differentiate.")
    >>> _ = work.solve("mu_hat", score, 0, mu, "Set the score to zero.")
    >>> work.finish().result
    d/Y
    """

    def __init__(
        self, title: str, *earlier: Derivation, domains: Mapping[str, Domain] | None = None
    ) -> None:
        """Start afresh, or carry on from the steps of `earlier` derivations."""
        self.title = title
        self.steps: list[Step] = []
        self.domains = dict(domains or {})
        self.familiar: set[sympy.Expr] = set()  # Differences to keep facing as they do here.
        for each in earlier:
            self.include(each)

    def include(self, derivation: Derivation) -> sympy.Expr:
        """Copy another derivation's steps here; returns its last label."""
        self.steps += [step for step in derivation.steps if step not in self.steps]
        self.domains = {**derivation.domains, **self.domains}
        return derivation.steps[-1].label

    def __getitem__(self, name: str) -> sympy.Expr:
        """The label of the latest step with that name."""
        return self.finish().up_to(name).steps[-1].label

    def value(self, source: sympy.Basic) -> sympy.Expr:
        """Something written with labels, worked out."""
        return self._evaluate(resolve(source, self.steps))

    def define(self, name: Name, expression: Any, reason: str) -> sympy.Expr:
        """State what something means. It may be written in terms of earlier labels."""
        return self._state(name, exact(expression), reason, "definition")

    def assume(self, name: Name, expression: Any, reason: str) -> sympy.Expr:
        """State a modelling assumption."""
        return self._state(name, exact(expression), reason, "assumption")

    def derive(
        self, name: Name, source: sympy.Expr, reason: str, using: Rewrite = algebra.tidy
    ) -> sympy.Expr:
        """Work out the derivatives, integrals, sums, limits and substitutions in `source`.

        `using` chooses the form of the answer (``sympy.factor``, say), and may finish what is left
        unevaluated. Whatever it does, `Derivation.verify` compares the answer with `source`.
        """
        return self._add(name, using(self.value(source)), reason, "identity", source)

    def record(self, name: Name, source: sympy.Expr, result: sympy.Expr, reason: str) -> sympy.Expr:
        """`derive`, where the caller has computed the result from `source` by its own route."""
        return self._add(name, result, reason, "identity", source)

    def approximate(
        self, name: Name, source: sympy.Expr, reason: str, using: Rewrite = algebra.tidy
    ) -> sympy.Expr:
        """`derive`, where the label is only approximately `source`."""
        return self._add(name, using(self.value(source)), reason, "approximation", source)

    def solve(
        self,
        name: Name,
        left: sympy.Expr,
        right: Any,
        unknown: sympy.Symbol,
        reason: str,
        using: Rewrite = algebra.tidy,
        *,
        search: bool = True,
    ) -> sympy.Expr:
        """Solve ``left = right`` for `unknown`. Raises `NoClosedForm`.

        Without `search`, only an unknown that appears once is solved for.
        """
        if not search and algebra.isolate(self.value(left - right), sympy.S.Zero, unknown) is None:
            raise NoClosedForm(f"{unknown} cannot be isolated. Solve numerically instead.")
        return self.solve_together([name], [(left, right)], [unknown], reason, using)[0]

    def solve_together(
        self,
        names: Sequence[Name],
        equations: Sequence[tuple[sympy.Expr, Any]],
        unknowns: Sequence[sympy.Symbol],
        reason: str,
        using: Rewrite = algebra.tidy,
    ) -> list[sympy.Expr]:
        """Solve as many equations as there are unknowns."""
        sources = [sympy.Tuple(left, exact(right)) for left, right in equations]
        differences = [self.value(left - right) for left, right in sources]
        root = algebra.isolate(differences[0], sympy.S.Zero, unknowns[0])
        is_isolated = len(unknowns) == 1 and root is not None
        roots = [root] if is_isolated else algebra.solve(differences, unknowns)
        if roots is None:
            listed = ", ".join(each.name for each in unknowns)
            raise NoClosedForm(f"There is no closed form for {listed}. Solve numerically instead.")
        return [
            self._add(name, using(value), reason, "identity", source, unknown)
            for name, value, source, unknown in zip(names, roots, sources, unknowns, strict=True)
        ]

    def solve_quadratic(
        self,
        name: Name,
        left: sympy.Expr,
        right: sympy.Expr,
        unknown: sympy.Symbol,
        sign: int,
        reason: str,
    ) -> sympy.Expr:
        """The root of ``left = right`` that has `sign` before its square root.

        >>> x, work = sympy.Symbol("x"), Working("Two roots")
        >>> work.value(work.solve_quadratic("x_1", x**2, x + 6, x, -1, "The smaller root."))
        -2
        """
        root = algebra.quadratic_root(self.value(left - right), unknown, sign)
        if root is None:
            raise NoClosedForm(f"The equation is no quadratic in {unknown}. Solve it numerically.")
        label = Label(name, real=True) if isinstance(name, str) else name
        self.steps.append(Step(label, root, reason, "identity", sympy.Tuple(left, right), unknown))
        return label

    def finish(self) -> Derivation:
        """The steps so far."""
        return Derivation(self.title, tuple(self.steps), dict(self.domains))

    def _state(self, name: Name, expression: sympy.Expr, reason: str, kind: Kind) -> sympy.Expr:
        if resolve(expression, self.steps) == expression:
            return self._add(name, expression, reason, kind)
        return self._add(name, self.value(expression), reason, kind, expression)

    def _add(self, name: Name, expression: sympy.Expr, reason: str, kind: Kind, *rest: Any) -> Any:
        label = Label(name, real=True) if isinstance(name, str) else name
        if rest:
            stated = (step.expression for step in self.steps if step.source is None)
            familiar = self.familiar.union(*(each.atoms(sympy.Add) for each in stated))
            expression = algebra.with_natural_signs(expression, familiar)
        self.steps.append(Step(label, expression, reason, kind, *rest))
        return label

    def _evaluate(self, node: sympy.Basic) -> Any:
        """Carry out each operation, innermost first. What cannot be done is left as it stands."""
        if not node.has(*_OPERATIONS):
            return node
        if isinstance(node, sympy.Subs):
            point = [self._evaluate(each) for each in node.point]
            values = dict(zip(node.variables, point, strict=True))
            return substitute(self._evaluate(node.expr), values)
        if isinstance(node, sympy.Derivative):
            return algebra.differentiate(self._evaluate(node.expr), *node.variable_count)
        node = node.func(*(self._evaluate(each) for each in node.args))
        if isinstance(node, sympy.Integral) and len(node.limits) == 1:
            if node.function.atoms(sympy.core.function.AppliedUndef) or self._was_tried(node):
                return node
            return integrate(node, self.domains)
        if isinstance(node, sympy.Limit):
            value = algebra.limit(node.args[0], node.args[1], node.args[2], self.domains)
            return node if value is None else value
        if isinstance(node, sympy.Sum) and node.has(sympy.Indexed):
            return algebra.split_sum(node)
        if isinstance(node, sympy.Sum | sympy.Product):
            value = attempt_sympy(lambda: node.doit(deep=False))
            return node if value is None or value.has(sympy.Piecewise, sympy.hyper) else value
        return node

    def _was_tried(self, integral: sympy.Integral) -> bool:
        """An integral that an earlier step had to leave is not searched for again."""
        left = (each for step in self.steps for each in step.expression.atoms(sympy.Integral))
        return any(each.function == integral.function for each in left)


_OPERATIONS = (sympy.Subs, sympy.Derivative, sympy.Integral, sympy.Limit, sympy.Sum, sympy.Product)


def at(expression: sympy.Expr, values: Mapping[sympy.Symbol, Any]) -> sympy.Expr:
    """A substitution that is shown before it is made: ``at(score, {mu: mu_hat})``."""
    return At(expression, tuple(values), tuple(exact(each) for each in values.values()))
