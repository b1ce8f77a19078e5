"""A Cox model whose relative risk is any function that the user types."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import sympy

from lifestats.data.coding import new_frame
from lifestats.data.design import Design
from lifestats.data.groups import Groups
from lifestats.data.sample import Sample
from lifestats.data.sorting import stable_order
from lifestats.data.validation import Floats, Rows, choice
from lifestats.display.expressions import Substituted
from lifestats.display.numbers import number
from lifestats.display.report import Equation, Report, Table
from lifestats.errors import InputError
from lifestats.inference.intervals import explain_limits
from lifestats.inference.newton import Evaluation, NoMaximum, Optimum, maximise
from lifestats.inference.results import Estimate
from lifestats.regression import contrasts
from lifestats.regression.cox import theory
from lifestats.regression.cox.curves import ratio_table, variance_along
from lifestats.regression.cox.fit import Extension
from lifestats.regression.cox.model import CoxModel
from lifestats.regression.cox.partial import PartialLikelihood
from lifestats.regression.cox.solving import pilot, quickest
from lifestats.symbolic.compiler import unpack, with_derivatives
from lifestats.symbolic.derivation import Label
from lifestats.symbolic.notation import REAL, by_name, exact, fresh
from lifestats.symbolic.parser import read

_MOST_ITERATIONS = 40  # More means a slow creep toward a relative risk of zero.
_ROUNDING = 1e-13  # As a share of the information that there would be if nothing cancelled.


@dataclass(frozen=True)
class RiskFunction:
    """A relative risk, with a symbol for each of the design's `columns` and for each parameter."""

    expression: sympy.Expr
    columns: tuple[sympy.Symbol, ...]
    parameters: tuple[sympy.Symbol, ...]
    names: tuple[str, ...]

    @classmethod
    def read(cls, given: Any, names: Sequence[str], variables: Sequence[str]) -> Self:
        """Columns that the text does not name enter through eta, or else through exp(eta)."""
        reading = read(given, names=[*names, *variables], default=lambda _: REAL)
        expression, symbols = reading.expression, by_name(reading.expression)
        columns = [symbols.pop(name, None) for name in names]
        if len(names) == 1 and columns[0] is None:
            columns[0] = symbols.pop("x", None)
        linear = symbols.pop("eta", None)
        unclear = [name for name in symbols if name in (*variables, "t", "x")]
        if unclear or ((linear is None) and not any(each is not None for each in columns)):
            found = f"uses {unclear[0]}, which is not" if unclear else "uses nothing that is"
            raise InputError(
                f"The relative risk {found} a numeric column of the formula. Write it with eta, "
                f"the linear predictor, or with any of: {', '.join(names) or '(none)'}."
            )
        order = [
            name for name in dict.fromkeys([*reading.names, *sorted(symbols)]) if name in symbols
        ]
        parameters, labels, terms = [symbols[name] for name in order], list(order), []
        for place, name in enumerate(names):
            if columns[place] is None:
                columns[place] = fresh(f"x_{place + 1}", expression, real=True)
                parameters.append(fresh(f"beta_{place + 1}", expression, real=True))
                labels.append(name)
                terms.append(parameters[-1] * columns[place])
        if linear is None:
            expression *= theory.relative_risk().result.subs(theory.eta, sympy.Add(*terms))
        else:
            expression = expression.subs(linear, sympy.Add(*terms))
        if not parameters or not all(expression.has(each) for each in parameters):
            raise InputError('The relative risk has nothing to estimate. Write, say, "1 + beta*x".')
        return cls(expression, tuple(columns), tuple(parameters), tuple(labels))

    def logs(self, beta: Floats, covariates: Floats, order: int) -> Floats:
        """Each row's log relative risk and its derivatives, as `with_derivatives` has them."""
        function = with_derivatives(sympy.log(self.expression), self.parameters, order)
        pairs = zip((*self.parameters, *self.columns), (*beta, *covariates.T), strict=True)
        values = {symbol.name: value for symbol, value in pairs}
        found = function.unchecked(**values)
        # A power of a zero dose has a limit where floating point gives 0 times infinity.
        is_zero = (covariates == 0) & ~np.isfinite(found).all(axis=0)[:, None]
        if is_zero.any():
            nudged = np.where(is_zero, 1e-300, covariates)
            found = function.unchecked(
                **values | {s.name: v for s, v in zip(self.columns, nudged.T, strict=True)}
            )
        return found


class TypedLikelihood(PartialLikelihood):
    """The gradient of the log relative risk takes the place of the covariates."""

    def __init__(self, plain: PartialLikelihood, function: RiskFunction) -> None:
        """The rows and risk sets of a `plain` likelihood, under another relative risk."""
        vars(self).update(vars(plain))
        self.plain, self.function = plain, function
        # The origin of a covariate is part of such a model, so nothing is centred.
        self.centred = np.ascontiguousarray(plain.covariates)

    @property
    def size(self) -> int:
        return len(self.function.parameters)

    @property
    def centres(self) -> Floats:
        return np.zeros((len(self.plain.centres), 1))

    def take(self, rows: Any) -> "TypedLikelihood":
        return TypedLikelihood(self.plain.take(rows), self.function)

    def in_time_order(self) -> "TypedLikelihood":
        return self.take(stable_order(self.risk.exit_slot))

    def log_risk(self, beta: Floats, covariates: Floats) -> tuple[Floats, Floats]:
        values = self.function.logs(beta, covariates, 1)
        return values[0], np.ascontiguousarray(values[1:].T)

    def __call__(self, beta: Floats) -> Evaluation:
        loglik, score, information = super().__call__(beta)
        if not np.isfinite(loglik):
            return Evaluation(np.nan, score, information)
        # By the chain rule the log risks' own curvature enters as a covariate does in the score.
        logs = self.function.logs(beta, self.centred, 2)
        offset, bends = logs[0] + (0 if self.offset is None else self.offset), logs[1 + self.size :]
        extra = self.plain.with_covariates(bends.T).with_offset(offset)(np.zeros(len(bends))).score
        hessian = unpack(np.r_[loglik, score, extra], self.function.parameters)[2]
        return Evaluation(loglik, score, information - hessian)

    def maximise(self, names: Sequence[str], start: Floats | None = None) -> Optimum:
        starts = [np.full(self.size, each) for each in (0, 1.0, 0.1)] if start is None else [start]
        if start is None and (rough := pilot(self, names, starts[0])) is not None:
            starts.insert(0, rough)
        failures, objective = [], quickest(self)
        for first in starts:
            try:
                optimum = maximise(objective, first, names, iterations=_MOST_ITERATIONS)
                return self._if_determined(optimum, names)
            except NoMaximum as error:
                failures.append(error)
        failure = next((each for each in failures if each.kind != "start"), failures[0])
        raise NoMaximum.of(
            f"{failure} A typed relative risk must be positive for every row, and the likelihood "
            "may be highest where one reaches zero.",
            failure.kind,
            failure.names,
            failure.estimate,
            failure.loglik,
        )

    def _if_determined(self, optimum: Optimum, names: Sequence[str]) -> Optimum:
        """A factor that is common to a risk set cancels, and its information is only rounding."""
        state = self.at(optimum.estimate)
        sizes = np.sqrt(np.mean(state.covariates**2, axis=0) * self.risk.events.sum())
        sizes[sizes == 0] = 1.0
        values, vectors = np.linalg.eigh(state.evaluation.information / sizes / sizes[:, None])
        shares = np.abs(vectors[:, np.abs(values) < _ROUNDING]).max(axis=1, initial=0.0)
        if blamed := [name for name, share in zip(names, shares, strict=True) if share > 1e-3]:
            message = (
                f"The data cannot determine {' and '.join(blamed)}: a factor that every subject "
                "shares is absorbed by the baseline hazard. Remove it."
            )
            raise NoMaximum.of(message, "singular", blamed, optimum.estimate, optimum.loglik)
        return optimum


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RelativeRiskFit(Extension, CoxModel):
    """A fit with a typed relative risk, whose parameters need not be log hazard ratios."""

    _extension: ClassVar[str] = "relative_risk="
    _instead: ClassVar[str] = "Use ratio(...), relative_risk(rows) or test(...), or leave that out."

    function: RiskFunction = field(repr=False)

    @classmethod
    def of(
        cls,
        sample: Sample,
        design: Design,
        strata: Groups | None,
        ties: str,
        given: Any,
        **options: Any,
    ) -> Self:
        function = RiskFunction.read(given, design.names, design.coding.variables)
        # Coding afresh keeps a zero dose exactly zero.
        columns = design.code(sample.frame)
        plain = PartialLikelihood.of(sample, columns, strata, design.offset, ties)
        likelihood = TypedLikelihood(plain, function)
        rest: dict[str, Any] = {"design": design, "strata": strata, "function": function}
        return cls.maximising(likelihood, function.names, sample, **rest, **options)

    def symbols(self) -> list[sympy.Symbol]:
        return list(self.function.parameters)

    def risk_in_symbols(self, covariates: Floats) -> sympy.Expr:
        pairs = zip(self.function.columns, covariates, strict=True)
        return self.function.expression.subs({symbol: exact(value) for symbol, value in pairs})

    def relative_risk(self, rows: Any, *, level: float = 0.95) -> pd.DataFrame:
        """The fitted relative risk of new rows, with limits; `se` is that of its log."""
        frame = new_frame(rows)
        logs, gradient = self.likelihood.log_risk(self.params.to_numpy(), self.design.code(frame))
        remedy = "Keep within the range of the data."
        Rows.of(frame).refuse(~np.isfinite(logs), "the relative risk is not positive", remedy)
        return ratio_table(logs, gradient, self.cov, level, frame.index)

    def _scores(self, columns: Floats, time: float | None) -> Floats:
        return self.likelihood.log_risk(self.params.to_numpy(), columns)[0]

    def ratio(
        self,
        variable: str,
        value: Any = None,
        reference: Any = None,
        *,
        at: Any = None,
        level: float = 0.95,
    ) -> Estimate:
        """The hazard ratio for one `value` of a covariate against a `reference`. See `contrast`."""
        choice(variable, "covariate", self.design.coding.variables)
        if value is None or reference is None:
            raise InputError(
                "Under a typed relative risk, the ratio for a unit depends on where it starts. "
                f"Name two values, as in ratio({variable!r}, 2, 1)."
            )
        return self.contrast({variable: value}, {variable: reference}, at=at, level=level)

    def contrast(self, first: Any, second: Any, *, at: Any = None, level: float = 0.95) -> Estimate:
        """The hazard ratio between two subjects, each a mapping of what tells them apart.

        `at` gives the values of any other covariates that the ratio depends on.
        """
        *subjects, words = contrasts.two_subjects(self, first, second, at)
        # Covariates that are not given take every value in the data, which must not matter.
        logs = [
            self.function.logs(self.params.to_numpy(), self.design.code(frame), 1)
            for frame in (self.sample.frame.assign(**each) for each in subjects)
        ]
        with np.errstate(all="ignore"):
            differences = logs[0] - logs[1]
            is_settled = np.allclose(differences, differences[:, :1], rtol=1e-8, atol=1e-12)
        others = [name for name in self.design.coding.variables if name not in subjects[0]]
        if others and not is_settled and np.isfinite(differences).any():
            raise InputError(
                f"This ratio depends on the other covariates ({', '.join(others)}). Give their "
                f"values, as in at={{{others[0]!r}: {self.sample.frame[others[0]].tolist()[0]!r}}}."
            )
        if not np.abs(differences[0, 0]) < 700 or not np.abs(differences).max() < 1e150:
            raise InputError(
                "A relative risk is not positive, or is too extreme. Keep nearer the data."
            )
        ratio, slopes = theory.relative_risk().compiled(eta=differences[0, 0]), differences[1:, 0]
        se = float(np.sqrt(variance_along(slopes, self.cov.to_numpy())))
        table = Table({"parameter": self.names, "estimate": self.params, "slope": slopes})
        working = partial(_explain_ratio, self._definition(), table, differences[0, 0], se, level)
        return Estimate.ratio(
            ratio, se, level=level, name=f"Hazard ratio for {words}", working=working
        )

    def _definition(self) -> Report:
        function, columns = self.function, self.design.names
        meanings = [f"the coefficient of {n}" if n in columns else n for n in self.names]
        pairs = zip((*function.columns, *function.parameters), (*columns, *meanings), strict=True)
        key = [f"{symbol.name} is {name}" for symbol, name in pairs if symbol.name != name]
        return Report(
            Equation(Label("r"), function.expression), f"where {', '.join(key)}." if key else None
        )

    def estimates(self) -> Report:
        opening = "The hazard is the baseline times the relative risk"
        return Report(opening, self._definition(), self.coefficient_table(), self.findings())

    def interpretation(self) -> Report:
        values = {s.name: value for s, value in zip(self.symbols(), self.params, strict=True)}
        return Report(
            "The hazard ratio of two subjects is the ratio of their values of",
            Equation(Label("r"), Substituted(self.function.expression, values)),
            'Such a likelihood is often lopsided, so prefer conf_int("profile") to Wald\'s limits.',
        )


def _explain_ratio(risk: Report, slopes: Table, log: float, se: float, level: float) -> Report:
    return Report(
        "The baseline cancels, which leaves the ratio of the two subjects' values of",
        risk,
        f"The log of that ratio is L = {number(log)}. By the delta method, its slopes in the "
        f"parameters and their covariance give se = {number(se)}.",
        slopes,
        explain_limits("L", log, se, level, "plain") if se else None,
        "Take the exponential of L and of its limits.",
    )
