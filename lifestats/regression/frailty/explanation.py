"""The worked solution of a shared frailty model."""

from typing import TYPE_CHECKING

import numpy as np

from lifestats.display.numbers import number
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.display.words import OwnWords
from lifestats.regression.frailty import theory
from lifestats.regression.frailty.variance import effect_variances
from lifestats.symbolic.derivation import Label

if TYPE_CHECKING:
    from lifestats.regression.frailty.fitted import FrailtyFit


def explain(fit: "FrailtyFit") -> Report:
    """The derivations, one group worked in numbers, the test, and what it all means."""
    test = None if fit.is_fixed else fit.test_frailty()
    return Report(
        Heading(fit.name),
        fit.description(),
        _gamma(fit) if fit.distribution == "gamma" else _gaussian(fit),
        Heading("The frailties"),
        Table.of(fit.frailties, index=", ".join(fit.groups.variables), longest=12),
        None if test is None else test.explain(),
        Heading("Estimates"),
        fit.estimates(),
        Heading("What they mean"),
        _spread(fit),
        fit.interpretation() if fit.effects else None,
        "The ratios compare subjects of equal frailty. Between whole populations they drift "
        "toward 1 as the frail leave. Their standard errors take the variance as known."
        if fit.effects and fit.theta
        else None,
        fit.notes,
    )


def _gamma(fit: "FrailtyFit") -> Report:
    steps, table = theory.expected_frailty(), fit.frailties
    cycles = None
    if fit.theta:
        place = int(table["frailty"].argmax())
        events, expected, frailty = table.iloc[place]
        worked = steps.substituted(D=events, A=expected, theta=fit.theta)
        cycles = Report(
            f"The frailest group, {fit.groups.describe(fit.groups.labels[place])}, has:",
            Equation(Label("u_hat"), worked, frailty),
            Heading("The EM algorithm"),
            "The E step gives each group that expected frailty. The M step fits a Cox model with "
            "their logs as offsets, which gives new coefficients, a new baseline and so new values "
            f"of A. From the ordinary Cox fit, at a variance of {number(fit.theta)}:",
            Table.of(fit.em_steps(5), index="cycle"),
            "EM slows as it nears its limit. That limit is also the maximum of a penalised partial "
            "likelihood, so Newton's method finishes the climb.",
        )
    return Report(
        Heading(steps.title),
        steps.working(),
        cycles,
        Heading("The variance"),
        theory.integrated_likelihood().working(without=("g", "L", "M")),
    )


def _gaussian(fit: "FrailtyFit") -> Report:
    steps, worked = theory.gaussian_variance(), None
    if fit.theta and not fit.is_fixed:
        squares = np.mean(fit.best.effects**2)
        spread = effect_variances(fit.best.point(fit.model)).mean()
        worked = OwnWords(
            f"Here the squares of b_hat average {number(squares)} and the variances v average "
            f"{number(spread)}, which add up to {number(fit.theta)}."
        )
    laplace = theory.laplace_term()
    return Report(
        Heading(steps.title),
        steps.working(),
        worked,
        Heading(laplace.title),
        laplace.working(without=("f",)),
    )


def _spread(fit: "FrailtyFit") -> str:
    from scipy.special import gammaincinv, ndtri

    if not fit.theta:
        return "With a variance of 0 every frailty is 1, and the fit is the ordinary Cox model's."
    if fit.distribution == "gamma":
        ratio = gammaincinv(1 / fit.theta, 0.75) / gammaincinv(1 / fit.theta, 0.25)
    else:
        ratio = np.exp(2 * ndtri(0.75) * fit.theta**0.5)
    return (
        f"A group at the upper quartile of frailty has {number(ratio, 3)} times the hazard of one "
        "at the lower quartile with the same covariates."
    )
