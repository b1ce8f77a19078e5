"""A Cox fit as a worked solution: in symbols on small data, and abridged on large."""

from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from lifestats.display.expressions import Substituted
from lifestats.display.numbers import as_given, number
from lifestats.display.report import Equation, Heading, Report, Table, Text
from lifestats.errors import FitError
from lifestats.inference import theory as inference
from lifestats.inference.hypotheses import METHODS
from lifestats.inference.newton import invert
from lifestats.regression.cox import theory, theory_ties, written
from lifestats.symbolic.algebra import size
from lifestats.symbolic.derivation import Label

if TYPE_CHECKING:
    from lifestats.regression.cox.model import CoxModel

_MOST_ROWS = {1: 12, 2: 8}  # To be written out in symbols, with one coefficient or two.
_LONGEST_FORMULA = 500
_MOST_WORK = 600  # Beyond this, the score and information are worked in numbers.
_TIES = {
    "efron": theory.efron_term,
    "discrete": theory_ties.subset_recursion,
    "marginal": theory_ties.marginal_integrand,
}


def explain(fit: "CoxModel") -> Report:
    opening = Report(Heading(fit.name), fit.description())
    if not fit.names:
        return Report(opening, fit.estimates(), "There is only a baseline to estimate.", fit.notes)
    is_typed = hasattr(fit, "function")
    return Report(
        opening,
        "The baseline hazard cancels from each event's share of the hazard in its risk set, which "
        "leaves its share of the relative risk."
        if is_typed
        else theory.conditional_probability().working(),
        _ties(fit),
        _likelihood(fit, is_typed),
        _firth() if fit.firth else None,
        _newton(fit),
        _sandwich(fit) if fit.is_robust else None,
        Heading("Estimates"),
        fit.estimates(),
        _tests(fit) if np.isfinite(fit.null_loglik) else None,
        Heading("What they mean"),
        fit.interpretation(),
        _conventions(fit),
        fit.notes,
    )


def _ties(fit: "CoxModel") -> Report | None:
    if not fit.likelihood.has_ties:
        return None
    if fit.ties == "breslow":
        return Report(
            Heading("Tied events"),
            "Breslow's rule gives each of the tied events the whole risk set as its denominator. "
            "With many ties this pulls the estimates toward zero.",
        )
    return Report(Heading("Tied events"), _TIES[fit.ties]().working())


def _as_fraction(logarithm: sympy.Expr) -> sympy.Expr:
    """The exponential of a sum of logs, with nothing multiplied out."""
    terms = sympy.Add.make_args(logarithm)
    linear = sympy.Add(*(each for each in terms if not each.has(sympy.log)))
    return sympy.Mul(sympy.exp(linear), *(sympy.exp(each) for each in terms if each.has(sympy.log)))


def _likelihood(fit: "CoxModel", is_typed: bool) -> Report:
    """The factors, the score and the information: in symbols as far as they can be read."""
    is_small = len(fit.sample) <= _MOST_ROWS.get(len(fit.names), 0)
    if not is_small or written.arrangements(fit) > written.MOST_ARRANGEMENTS:
        return _in_numbers(fit, is_typed)
    factors = written.factors(fit)
    is_legible = all(size(each.logarithm) <= _LONGEST_FORMULA for each in factors)
    is_short = written.work(fit, factors) <= _MOST_WORK
    return Report(
        _factors(fit, factors) if is_legible else None,
        _in_symbols(fit) if is_legible and is_short else _in_numbers(fit, is_typed),
    )


def _factors(fit: "CoxModel", factors: list[written.Factor]) -> Report:
    risk, blocks = fit.likelihood.risk, []
    rows = np.arange(len(fit.sample)) if fit.source is None else fit.source
    positions = fit.sample.rows.positions
    numbers = 1 + (rows if positions is None else positions[rows])

    def listed(chosen: Any) -> str:
        return f"row{'s' * (len(chosen) > 1)} {', '.join(map(str, numbers[chosen]))}"

    for count, factor in enumerate(factors, 1):
        where = ""
        if fit.strata is not None:
            where = f" with {fit.strata.describe(fit.strata.labels[risk.stratum[factor.slot]])}"
        blocks += [
            f"Time {as_given(risk.time[factor.slot])}{where}. At risk: {listed(factor.at_risk)}. "
            f"Event: {listed(factor.events)}.",
            Equation(Label(f"L_{count}"), _as_fraction(factor.logarithm)),
        ]
    pairs = zip(fit.symbols(), fit.names, strict=True)
    key = [
        part
        for symbol, name in pairs
        if symbol.name != name
        for part in (symbol, f" is the coefficient of {name}. ")
    ]
    return Report(Heading("Risk set by risk set"), Text(*key) if key else None, blocks)


def _in_symbols(fit: "CoxModel") -> Report:
    steps = fit.written_out().derivation
    long = [step.name for step in steps.steps[1:] if size(step.expression) > _LONGEST_FORMULA]
    return Report(
        Heading("Score and information"),
        steps.working(without=long),
        "What is too long to print is in written_out()." if long else None,
    )


def _in_numbers(fit: "CoxModel", is_typed: bool) -> Report:
    here = fit.at(fit.params)
    notes = [
        "With a typed relative risk, the slope of its log takes the place of x, and the curvature "
        "of its log adds a term to the information."
    ] * is_typed
    return Report(
        Heading("Score and information"),
        theory.score_and_information().working(),
        notes,
        "These are added over the events. At the estimate, the risk sets and their means are:",
        Table.of(here.table.iloc[:, : 5 + (fit.strata is not None)], longest=12),
        "and the totals are:",
        here.derivatives(),
    )


def _firth() -> Report:
    return Report(
        Heading("Firth's penalty"),
        "Half the log of the information's determinant is added to the log-likelihood. From here "
        "on, l, U and I are those of this penalised likelihood; the standard errors come from the "
        "unpenalised information. The simplest case shows what the penalty does:",
        theory.firth_estimate().working(),
    )


def _newton(fit: "CoxModel") -> Report:
    # The last steps only confirm convergence, and their digits are rounding error.
    errors, final = np.sqrt(np.diag(fit.naive_cov)), fit.params.to_numpy()
    far = sum(bool(np.any(np.abs(point - final) > 1e-5 * errors)) for point, _ in fit.path)
    path, step = fit.path[: far + 1], inference.newton_step().result
    columns: dict[Any, Any] = {"step": range(len(path))}
    shown = fit.names if len(fit.names) <= 4 else fit.names[:3]
    columns |= {f"{name} ": [point[i] for point, _ in path] for i, name in enumerate(shown)}
    columns["log-likelihood"] = [number(loglik, 7) for _, loglik in path]
    blocks: list[Any] = []
    if len(fit.names) == 1:
        for count, (point, _) in enumerate(path[:-1], 1):
            here = fit.objective(point)
            values = {"theta_0": point[0], "U": here.score[0], "I": here.information[0, 0]}
            full, taken = point + invert(here.information) @ here.score, path[count][0]
            blocks.append(Equation(Label(f"beta_{count}"), Substituted(step, values), full[0]))
            if not np.allclose(full, taken, rtol=1e-6, atol=0):
                blocks.append(f"That would lower the likelihood, so go to {number(taken[0])}.")
    variance = fit.naive_cov.iloc[0, 0]
    return Report(
        Heading("Newton's method"),
        "Each step adds the score divided by the information (with several coefficients, the "
        "inverse of the matrix I times U), until the score is zero.",
        blocks,
        Table(columns),
        f"The information at the estimate is {number(1 / variance)}, so the variance is its "
        f"inverse, {number(variance)}, and the standard error {number(np.sqrt(variance))}."
        if len(fit.names) == 1
        else "The inverse of the information at the estimate is the covariance matrix.",
    )


def _sandwich(fit: "CoxModel") -> Report:
    response, groups = fit.sample.response, fit.sample.special_groups("cluster")
    repeats = groups is not None and np.bincount(groups.codes, response.event).max() > 1
    return Report(
        Heading("The sandwich variance"),
        "Where a cluster is a subject who stays at risk after each event, this is the "
        "Andersen-Gill model, and its ratios compare rates of events."
        if repeats and response.entry is not None
        else None,
        theory.sandwich_variance().working(),
        Table(
            {"term": fit.names, "model se": np.sqrt(np.diag(fit.naive_cov)), "robust se": fit.se}
        ),
    )


def _tests(fit: "CoxModel") -> Report:
    blocks: list[Any] = []
    for method, title in METHODS.items():
        try:
            test = fit.test(None, method)
        except FitError as error:
            blocks.append(f"{title} test. {error}")
            continue
        is_worked = test.working is not None and (
            len(fit.names) == 1 or method == "likelihood-ratio"
        )
        blocks += [
            f"{title} test. {test.sentence()}",
            test.working() if is_worked and test.working else None,
            test.notes,
        ]
    return Report(
        Heading("Three tests that every coefficient is zero"),
        "The likelihood ratio measures how far the log-likelihood rises from zero to the estimate, "
        "Wald's test how far the estimate is from zero, and the score test how steep the "
        "log-likelihood is at zero. plot_likelihood() draws all three.",
        blocks,
    )


def _conventions(fit: "CoxModel") -> str:
    parts = ["a subject censored at an event time is still at risk at that time"]
    if fit.sample.response.entry is not None:
        parts.append("a row is at risk after its start, up to and including its stop")
    if fit.strata is not None:
        parts.append("each stratum has its own baseline, and risk sets never cross strata")
    if fit.sample.weights is not None:
        parts.append("a weight multiplies a row's risk and its event's term")
    if fit.design.offset is not None:
        parts.append("the offset is added to the log relative risk with no coefficient")
    return f"Conventions: {'; '.join(parts)}."
