"""A log-likelihood in symbols, and all that follows from it by differentiation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, combinations_with_replacement
from typing import Any

import numpy as np
import sympy

from lifestats.data import validation
from lifestats.data.options import checks_types
from lifestats.display.expressions import plain
from lifestats.display.report import Report
from lifestats.display.result import Result
from lifestats.errors import FitError, InputError, unknown
from lifestats.inference.delta import delta_method
from lifestats.inference.likelihood_fit import LikelihoodFit, fit_rows
from lifestats.inference.results import text
from lifestats.symbolic.algebra import differentiate, tidy
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Derivation, substitute
from lifestats.symbolic.domains import infer_domains, probe_points
from lifestats.symbolic.equivalence import agree
from lifestats.symbolic.notation import (
    REAL,
    Domain,
    by_name,
    conventional_domain,
    hat,
    name_of,
    with_domains,
)
from lifestats.symbolic.parser import read
from lifestats.symbolic.working import NoClosedForm, Working, at

MOST_PARAMETERS = 40  # Every pair has a second derivative to be derived and compiled.
MOST_TYPED_PARAMETERS = 200  # A likelihood may be wanted for its expression or its score alone.


@dataclass(frozen=True, repr=False)
class Maximum(Derivation):
    """The derivation of closed-form estimators; its result is the last of them."""

    parameters: tuple[sympy.Symbol, ...] = field(default=(), repr=False)

    @property
    def estimators(self) -> dict[str, sympy.Expr]:
        """Each parameter's maximum-likelihood estimator."""
        return {each.name: self[hat(each.name)] for each in self.parameters}

    @property
    def covariance(self) -> sympy.ImmutableMatrix:
        """The inverse of the observed information at the estimates."""
        work, spreads = self.with_variances()
        return _symmetric(
            self.parameters, lambda a, b: work.value(spreads[a if a == b else (a, b)])
        )

    def with_variances(self, title: str = "") -> tuple[Working, dict[Any, sympy.Expr]]:
        """A working that goes on to the variances, and their labels for `delta_method`."""
        work, symbols = Working(title or self.title, self), self.parameters
        add_information(work, symbols)
        estimates = {each: work[hat(each.name)] for each in symbols}
        matrix = _symmetric(symbols, lambda a, b: work[_entry("I", symbols, a, b)])
        inverse = matrix.adjugate() / matrix.det()
        reason = "In large samples, variances are the inverse of the information at the estimate."
        spreads = {}
        for a, b in [*zip(symbols, symbols, strict=True), *combinations(symbols, 2)]:
            source = at(inverse[symbols.index(a), symbols.index(b)], estimates)
            name = _entry("V", symbols, a, b)
            spreads[a if a == b else (a, b)] = work.approximate(name, source, reason)
        return work, spreads

    def delta_method(self, function: Any, *, title: str = "", reason: str = "") -> Derivation:
        """Carry on to the variance of a function of the estimates."""
        symbols = by_name(self.steps[0].expression)
        work, spreads = self.with_variances(title)
        expression = read(function, domains=symbols).expression
        g = work.define("g", expression, reason or "The quantity whose variance is wanted.")
        estimates = {each: work[hat(each.name)] for each in self.parameters}
        delta_method(work, "Var", g, spreads, estimates=estimates)
        return work.finish()


def _entry(letter: str, parameters: Sequence[sympy.Symbol], *which: sympy.Symbol) -> str:
    """``I`` for a lone parameter; ``I_12`` for the first and second of several."""
    places = [str(parameters.index(each) + 1) for each in which]
    if len(parameters) > 9:
        return f"{letter}_{{{','.join(places)}}}"
    return f"{letter}_{''.join(places)}" if len(parameters) > 1 else letter


def _symmetric(parameters: Sequence[sympy.Symbol], entry: Any) -> sympy.ImmutableMatrix:
    upper = {pair: entry(*pair) for pair in combinations_with_replacement(parameters, 2)}
    return sympy.ImmutableMatrix(
        [[upper.get((a, b), upper.get((b, a))) for b in parameters] for a in parameters]
    )


def add_score(work: Working, loglik: sympy.Expr, parameters: Sequence[sympy.Symbol]) -> None:
    """Add the score's steps, labelled ``U``, or ``U_1``, ``U_2`` and so on."""
    for each in parameters:
        reason = "The score is the slope of the log-likelihood."
        work.derive(_entry("U", parameters, each), sympy.Derivative(loglik, each), reason, _by_term)


def add_information(work: Working, parameters: Sequence[sympy.Symbol]) -> None:
    """After `add_score`, add the information's steps, labelled ``I``, or ``I_11``, ``I_12``..."""
    for first, second in combinations_with_replacement(parameters, 2):
        source = -sympy.Derivative(work[_entry("U", parameters, first)], second)
        reason = "The observed information is minus the slope of the score."
        work.derive(_entry("I", parameters, first, second), source, reason, _by_term)


def _by_term(expression: sympy.Expr) -> sympy.Expr:
    """Tidy each term and leave the sum, as a score is written on the board."""
    return sympy.Add(*(tidy(each) for each in sympy.Add.make_args(expression)))


class Likelihood(Result):
    """A log-likelihood, as text or SymPy. Every symbol that is not a parameter is data.

    Each parameter's range is inferred from where the expression is real; `assume` overrides it.

    >>> rate = Likelihood("d*log(mu) - mu*Y", parameters=["mu"])
    >>> rate.maximise().estimators
    {'mu': d/Y}
    >>> float(rate.fit(d=4, Y=80).params["mu"].round(6))
    0.05
    """

    @checks_types
    def __init__(
        self,
        expression: Any,
        parameters: Sequence[Any],
        *,
        assume: Mapping[str, Any] | None = None,
        reason: str = "The log-likelihood.",
    ) -> None:
        if isinstance(parameters, str | sympy.Symbol):
            parameters = [parameters]
        names = list(dict.fromkeys(name_of(each) for each in parameters))
        self._given = {name_of(k): Domain.read(v, str(k)) for k, v in (assume or {}).items()}
        self._reason = text(reason, "reason")
        self.notes: tuple[str, ...] = ()
        if not isinstance(expression, sympy.Expr):
            reading = read(expression, domains=dict.fromkeys(names, REAL) | self._given)
            expression, self.notes = reading.expression, reading.notes
        symbols = by_name(expression)
        if not names:
            raise InputError('Name the parameters, as in parameters=["mu"].')
        if len(names) > MOST_TYPED_PARAMETERS:
            raise InputError(
                f"There are over {MOST_TYPED_PARAMETERS} parameters. Use a simpler model."
            )
        for name in [*names, *self._given]:
            if name not in symbols:
                raise unknown("symbol in the log-likelihood called", name, symbols)
        self.expression: sympy.Expr = expression
        self.parameters: tuple[sympy.Symbol, ...] = tuple(symbols[name] for name in names)

    @cached_property
    def domains(self) -> dict[str, Domain]:
        """The range of each parameter."""
        names = [each.name for each in self.parameters]
        symbols = by_name(self.expression)
        data = {name: Domain(0, 1) for name in symbols if name not in names}
        fallback = {name: conventional_domain(name) for name in names}
        found = None
        if not self.expression.has(sympy.Sum, sympy.Product, sympy.core.function.AppliedUndef):
            function, values = compiled(self.expression), probe_points(data)
            given = {name: each for name, each in self._given.items() if name in names}
            found = infer_domains(
                names, lambda points: np.isfinite(function(**values, **points)), given
            )
        found = found or fallback
        for name in names:
            if symbols[name].is_positive and found[name].lower < 0:
                found[name] = Domain(0, found[name].upper)
        return {name: self._given.get(name, found[name]) for name in names}

    def _working(self, title: str) -> Working:
        work = Working(title, domains=self._given)
        add_score(work, work.define("l", self.expression, self._reason), self.parameters)
        return work

    @cached_property
    def derivation(self) -> Derivation:
        """The steps from the log-likelihood to the score and the information."""
        work = self._working("Log-likelihood, score and information")
        add_information(work, self.parameters)
        return work.finish()

    @property
    def score(self) -> sympy.ImmutableMatrix:
        """The first derivatives, as a column in the order of `parameters`."""
        names = (_entry("U", self.parameters, each) for each in self.parameters)
        return sympy.ImmutableMatrix([self.derivation[name] for name in names])

    @property
    def information(self) -> sympy.ImmutableMatrix:
        """The observed information: minus the matrix of second derivatives."""
        return _symmetric(
            self.parameters, lambda *pair: self.derivation[_entry("I", self.parameters, *pair)]
        )

    @checks_types
    def expected_score(self, means: Mapping[str, Any]) -> sympy.ImmutableMatrix:
        """The score's expectation, given those of the data: ``means={"d": "n*p"}``."""
        return self._expected(self.score, means)

    @checks_types
    def expected_information(self, means: Mapping[str, Any]) -> sympy.ImmutableMatrix:
        """The information's expectation, given those of the data."""
        return self._expected(self.information, means)

    def _expected(self, matrix: sympy.ImmutableMatrix, means: Mapping[str, Any]) -> Any:
        values = self._replacements(means)
        for first, second in combinations_with_replacement(values, 2):
            if any(sympy.expand(differentiate(each, first, second)) != 0 for each in matrix):
                raise InputError(
                    f"The expectation needs more than the mean of {first}, which does not enter "
                    "linearly. Write the log-likelihood with a symbol for each sufficient "
                    "statistic."
                )
        return matrix.applyfunc(lambda each: tidy(substitute(each, values)))

    def _replacements(
        self, given: Mapping[str, Any], **more: Any
    ) -> dict[sympy.Symbol, sympy.Expr]:
        symbols = by_name(self.expression)
        return {
            symbols[validation.choice(name_of(name), "symbol", symbols)]: read(
                value, domains=symbols | more
            ).expression
            for name, value in given.items()
        }

    def maximise(self, *, title: str = "Maximum likelihood") -> Maximum:
        """The estimators in closed form. Where there is none, `fit` finds them numerically."""
        work, symbols = self._working(title), self.parameters
        self._solve(work, symbols)
        return Maximum(title, tuple(work.steps), work.domains, symbols)

    def _solve(self, work: Working, which: Sequence[sympy.Symbol]) -> list[sympy.Expr]:
        equations = [(work[_entry("U", self.parameters, each)], 0) for each in which]
        for (score, _), each in zip(equations, which, strict=True):
            if work.value(score).diff(each).is_positive:
                raise FitError(
                    f"The log-likelihood curves upward in {each.name}, so its score is zero at a "
                    "minimum. Check the signs."
                )
        reason = "The maximum is where the score is zero."
        try:
            return work.solve_together([hat(each.name) for each in which], equations, which, reason)
        except NoClosedForm:
            raise NoClosedForm(
                f"The score equation for {' and '.join(each.name for each in which)} has no "
                "closed-form solution. Use fit(), which solves it by Newton's method."
            ) from None

    @checks_types
    def reparametrise(
        self, substitution: Mapping[str, Any], parameters: Sequence[str]
    ) -> "Likelihood":
        """The same likelihood in new parameters: ``reparametrise({"mu": "exp(b)"}, ["b"])``."""
        new = {
            name_of(each): REAL
            for each in parameters
            if name_of(each) not in by_name(self.expression)
        }
        return Likelihood(
            substitute(self.expression, self._replacements(substitution, **new)), parameters
        )

    @checks_types
    def profile(self, nuisance: Sequence[str] | str) -> "Likelihood":
        """The likelihood with each nuisance parameter replaced by its estimate given the others."""
        names = [each.name for each in self.parameters]
        listed = [nuisance] if isinstance(nuisance, str) else nuisance
        removed = [
            self.parameters[names.index(validation.choice(name_of(each), "parameter", names))]
            for each in listed
        ]
        if not 0 < len(set(removed)) < len(names):
            raise InputError("Name some of the parameters as nuisances, but leave at least one.")
        work = self._working("Profile likelihood")
        estimates = dict(zip(removed, self._solve(work, removed), strict=True))
        expression = _by_term(sympy.collect(work.value(at(work["l"], estimates)), self.parameters))
        kept = [each for each in self.parameters if each not in removed]
        return self._remaining(expression, kept, "The profile log-likelihood.")

    def conditional(self, marginal: Any) -> "Likelihood":
        """The likelihood given a statistic whose own log-likelihood is `marginal`.

        Parameters that cancel are gone from the result.
        """
        difference = self.expression - read(marginal, domains=by_name(self.expression)).expression
        kept = [
            each
            for each in self.parameters
            if not agree(differentiate(difference, each), sympy.S.Zero)
        ]
        gone = {each: sympy.S.One / 2 for each in self.parameters if each not in kept}
        positive = with_domains(difference, self.domains)
        expanded = sympy.expand(
            sympy.expand_log(positive.replace(sympy.log, lambda x: sympy.log(sympy.factor(x))))
        )
        gone = {by_name(positive)[each.name]: value for each, value in gone.items()}
        expression = sympy.collect(
            expanded.xreplace(gone), sorted(expanded.atoms(sympy.log), key=str)
        )
        return self._remaining(expression, kept, "The conditional log-likelihood.")

    def _remaining(self, expression: sympy.Expr, kept: list[Any], reason: str) -> "Likelihood":
        assume = {each.name: self.domains[each.name] for each in kept}
        return Likelihood(expression, [each.name for each in kept], assume=assume, reason=reason)

    def fit(
        self, data: Any = None, /, *, weights: Any = None, start: Any = None, **values: Any
    ) -> LikelihoodFit:
        """Maximise numerically. The expression is one row's term, and is summed over the rows.

        Each data symbol is a column of `data`, or a keyword: ``fit(d=4, Y=86)``.
        """
        return fit_rows(self, data, values, weights, start)

    def summary(self) -> Report:
        return Report(self.derivation.summary(), self.notes)

    def explain(self) -> Report:
        try:
            return Report(self.maximise().with_variances()[0].finish().summary(), self.notes)
        except NoClosedForm as error:
            return Report(self.summary(), str(error))

    def to_dict(self) -> dict[str, Any]:
        return self.derivation.to_dict() | {"parameters": [plain(each) for each in self.parameters]}
