"""The worked solutions of a lifetime model and of its fit."""

import math
from typing import TYPE_CHECKING, Any

import sympy

from lifestats.display.expressions import Joined
from lifestats.display.numbers import counted, number, percent
from lifestats.display.report import Equation, Heading, Report, Table, Text
from lifestats.display.words import OwnWords
from lifestats.inference.intervals import explain_limits
from lifestats.lifetimes import observations
from lifestats.lifetimes.theory import censoring, functions
from lifestats.symbolic.derivation import Derivation, Label
from lifestats.symbolic.notation import assumed
from lifestats.symbolic.working import NoClosedForm

if TYPE_CHECKING:
    from lifestats.lifetimes.fitting import LifetimeFit
    from lifestats.lifetimes.model import Lifetime

_COUNTED = {
    "event": "with an event at a known time",
    "censored": "right censored",
    "l_left": "left censored",
    "l_interval": "interval censored",
    "l_entry": "entering late",
    "l_cutoff": "right truncated",
    "l_window": "truncated on both sides",
}


def assumptions(model: "Lifetime") -> Report:
    """How the model was read, what was assumed of it, and whether it is defective."""
    end = model.definition.end
    defect: Any = None
    if model.is_defective:
        words = (
            "The model is defective: S never reaches 0, and the share who never have the event is "
        )
        defect = Text(words, model.surviving_fraction, ".")
    elif model.may_be_defective:
        defect = "For some of these values the model is defective: S never reaches 0."
    return Report(
        assumed(model.domains),
        Text("These formulas hold until the limiting age, ", end, ".") if end.is_finite else None,
        defect,
        model.definition.notes,
    )


def summarise_model(model: "Lifetime") -> Report:
    """The model's functions, less an F that is merely 1 - S."""
    steps = (step for step in model.derivation.steps if step.name != "F" or step.source is None)
    return Report(
        Heading(f"The {model.name} model" if model.name else "Lifetime model"),
        (Equation(step.label, step.expression) for step in steps),
        assumptions(model),
    )


def _own_steps(derivation: Derivation, model: "Lifetime") -> Report:
    return derivation.working(without=[step.name for step in model.derivation.steps])


def _functions(model: "Lifetime") -> Report:
    return Report(
        Heading(f"The {model.name} model" if model.name else "The model"),
        model.derivation.working(),
        "The integral has no closed form that could be found, so numbers come from quadrature."
        if model.cumulative_hazard.has(sympy.Integral)
        else None,
        assumptions(model),
    )


def _likelihood(model: "Lifetime", extra: list[str]) -> Report:
    terms = censoring.contributions(model.derivation)
    first = terms.up_to("l").steps[-1]
    steps = (first, *model.likelihood().derivation.steps[1:])
    order = Joined(",", model.parameters)
    others = Derivation("", tuple(step for step in terms.steps if step.name in extra))
    return Report(
        Heading("The likelihood of one subject"),
        Text("Subscripts count the parameters in the order ", order, ".")
        if len(order.terms) > 1
        else None,
        Derivation("", steps).working(),
        Report(
            "These data also need the following terms, each differentiated in the same way.",
            others.working(),
        )
        if others.steps
        else None,
    )


def explain_model(model: "Lifetime") -> Report:
    try:
        quantile: Any = _own_steps(model.quantile_derivation(), model)
    except NoClosedForm:
        quantile = (
            "The quantiles have no closed form, and are found by solving S(t) = 1 - p numerically."
        )
    moments: Any = "Since some never have the event, the mean is infinite."
    if not model.is_defective:
        moments = Report(
            _own_steps(model.moment_derivation(1), model),
            OwnWords(
                "The variance is the mean of T^2, which is twice the area under t S(t), less the "
                "mean squared."
            ),
            Equation(Label("Var"), model.variance),
        )
    return Report(
        _functions(model),
        Heading("Mean and variance"),
        moments,
        Heading("Quantiles"),
        quantile,
        _likelihood(model, []) if model.parameters else None,
    )


def explain_fit(fit: "LifetimeFit", estimates: Report) -> Report:
    model, sample, median = fit.model, fit.sample, fit.median
    parts = observations.divide(model, sample)
    weights = observations.weights_of(sample)
    tally = ", ".join(
        f"{number(weights[part.rows].sum(), 7)} {_COUNTED[part.kind]}" for part in parts
    )
    extra = [part.kind for part in parts]
    extra += ["l_left"] * ("l_cutoff" in extra) + ["l_interval"] * ("l_window" in extra)
    meaning = None
    if math.isfinite(median.value):
        meaning = (
            f"If the model is right, half have had the event by time {number(median.value)}, and "
            f"the data are compatible with any median from {number(median.lower)} to "
            f"{number(median.upper)}."
        )
    return Report(
        _functions(model),
        _likelihood(model, extra),
        f"Subjects are independent, so these add up over the {counted(weights.sum(), 'subject')}: "
        f"{tally}. Censoring is assumed to say nothing about a subject's prospects.",
        estimates,
        Heading("The median"),
        median.explain(),
        meaning,
    )


def explain_implicit(
    names: list[str], slopes: Any, p: float, time: float, se: float, level: float
) -> Report:
    """The delta method for a quantile that had to be found numerically."""
    return Report(
        f"S(t) = {number(1 - p)} has no closed-form solution; numerically, {percent(p)} have had "
        f"the event at g = {number(time)}. Its slope in each parameter follows without solving "
        "for it:",
        functions.quantile_slope().working(),
        Table({"parameter": names, "slope b": slopes}),
        f"By the delta method, these slopes and the covariance matrix give se = {number(se)}.",
        explain_limits("g", time, se, level, "log"),
    )
