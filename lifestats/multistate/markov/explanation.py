"""A Markov model's equations, their solution and its estimators, written out."""

from typing import TYPE_CHECKING

import sympy

from lifestats.display.report import Equation, Heading, Report, Text
from lifestats.display.words import OwnWords
from lifestats.inference.likelihood import Likelihood
from lifestats.multistate.markov import theory
from lifestats.multistate.markov.solution import t
from lifestats.symbolic.algebra import isolate, size
from lifestats.symbolic.derivation import Derivation, Label
from lifestats.symbolic.working import NoClosedForm

if TYPE_CHECKING:
    from lifestats.multistate.markov.model import MarkovModel

_MOST_WRITTEN_OUT, _LONGEST_FORMULA = 8, 90


def explain_model(model: "MarkovModel") -> Report:
    return Report(model.summary(), _probabilities(model), explain_likelihood(model))


def _probabilities(model: "MarkovModel") -> Report:
    if model.cuts.size or len(model.states) > _MOST_WRITTEN_OUT:
        return Report(
            theory.forward_equation().summary(),
            "In matrices, P has slope P Q, where the generator Q holds the rates. So while the "
            "rates are constant P is the matrix exponential of Q times the time, and the matrices "
            "of successive bands multiply.",
        )
    equations = (Equation(each.lhs, each.rhs) for each in model.forward_equations())
    opening = Report(
        theory.forward_equation().summary(),
        Text(
            OwnWords("For this model, where P_ij is the chance of state j at t, "),
            f"from {model.states[0]}:",
        ),
        equations,
    )
    try:
        derivation = model.solve()
    except NoClosedForm as error:
        return Report(opening, str(error))
    return Report(opening, Heading(derivation.title), _steps(derivation), _equal_rates(model))


def _steps(derivation: Derivation) -> Report:
    """The working, with named roots left as names where writing them out would fill the page."""
    long = [
        s for s in derivation.steps if s.label.is_Function and size(s.expression) > _LONGEST_FORMULA
    ]
    named = [step for step in long if step.source is not None and step.source.has(Label)]
    return Report(
        derivation.working(without=[step.name for step in named]),
        named[0].reason if named else None,
        (Equation(step.label, step.source) for step in named),
    )


def _equal_rates(model: "MarkovModel") -> Report | None:
    """The model solved again where the first denominator that can vanish does so."""
    for step in model.solve().steps:
        powers = sorted(step.expression.atoms(sympy.Pow), key=sympy.default_sort_key)
        gaps = [p.base for p in powers if p.exp.is_negative and p.exp.is_Integer and p.base.is_Add]
        for gap in gaps if step.label.is_Function else ():
            for symbol in reversed(model.parameters):
                value = isolate(gap, sympy.S.Zero, symbol) if gap.has(symbol) else None
                if value is not None and value.is_positive and not value.has(t):
                    special = model.fix({symbol.name: value}).solve()
                    return Report(
                        Text(
                            "Where ",
                            sympy.Eq(symbol, value),
                            " a denominator is zero. Solving again:",
                        ),
                        (
                            Equation(s.label, s.expression)
                            for s in special.steps
                            if s.label.is_Function
                        ),
                    )
    return None


def explain_likelihood(model: "MarkovModel") -> Report | None:
    if not model.domains:
        return None
    opening = theory.transition_term().summary()
    if len(model.cells) > _MOST_WRITTEN_OUT:
        # The estimators all take one form, so one of them stands for the rest.
        first = model.parameters[0]
        terms = sympy.Add(*(model.term(cell) for cell, q in model.cells.items() if q.has(first)))
        reason = f"The terms of the log-likelihood that hold {first.name}; the rest are alike."
        likelihood = Likelihood(terms, [first], reason=reason)
    else:
        likelihood = model.likelihood()
    if all(len(rate.free_symbols) <= 1 and rate.is_polynomial() for rate in model.cells.values()):
        try:
            return Report(opening, likelihood.maximise().summary())
        except NoClosedForm:
            pass
    steps = likelihood.derivation
    information = [step.name for step in steps.steps if step.name.startswith("I")]
    return Report(
        opening,
        Heading("Maximum likelihood"),
        steps.working(without=information),
        "Newton's method solves the score equations.",
    )
