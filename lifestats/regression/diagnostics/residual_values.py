"""Each kind of residual, as numbers for the rows that a fit used."""

from typing import Any

import numpy as np

from lifestats.data.validation import Floats
from lifestats.regression.cox.model import CoxModel
from lifestats.regression.cox.sums import Positions
from lifestats.regression.diagnostics import subjects, theory
from lifestats.symbolic.compiler import compiled

BY_COUNT = ("cox-snell", "martingale", "deviance")
BY_EVENT = ("schoenfeld", "scaled-schoenfeld")
BY_INFLUENCE = ("dfbeta", "dfbetas", "displacement")
KINDS = (*BY_COUNT, *BY_EVENT, "score", *BY_INFLUENCE)


def from_counts(kind: str, observed: Floats, expected: Floats) -> Floats:
    """The Cox-Snell, martingale or deviance residual."""
    if kind == "cox-snell":
        return expected
    excess = theory.martingale().compiled.unchecked(d=observed, E=expected)
    if kind == "martingale":
        return excess
    steps, had = theory.deviance(), observed > 0
    sizes = compiled(steps["D_0"]).unchecked(E=expected)
    sizes[had] = compiled(steps["D_d"])(d=observed[had], E=expected[had])
    root = compiled(steps.steps[-1].source).unchecked(D_d=np.maximum(sizes, 0.0))
    # Where there is no excess the root is 0, and either sign will do.
    signed = compiled(theory.signed_deviance().steps[-1].source)
    return signed.unchecked(r=root, M=np.where(excess, excess, 1.0))


def counts(fit: Any, codes: Positions | None = None) -> tuple[Floats, Floats]:
    """The events that each row or subject had, and those that the model expected."""
    observed, expected = subjects.events_of(fit).astype(float), subjects.expected_events(fit)
    return subjects.gathered(observed, codes), subjects.gathered(expected, codes)


def scaled_schoenfeld(fit: CoxModel, events: float, add_coefficient: bool = True) -> Floats:
    """Each event's estimate of the coefficients at its time, or of their change."""
    # The product of V and s is one of matrices.
    turned = fit.state.schoenfeld @ fit.naive_cov.to_numpy()
    beta = fit.params.to_numpy() * add_coefficient
    return theory.scaled_schoenfeld().compiled.unchecked(beta=beta, d=events, V=1, s=turned)


def from_scores(kind: str, fit: CoxModel, scores: Floats) -> Floats:
    """Score residuals as they are, or as dfbeta, dfbetas or the likelihood displacement."""
    if kind == "score":
        return scores
    steps, covariance = theory.influence(), fit.naive_cov.to_numpy()
    errors = np.sqrt(np.diag(covariance))
    if kind == "displacement":
        # Along the covariance's own axes the coefficients are independent, and their parts add.
        variances, axes = np.linalg.eigh(covariance / errors / errors[:, None])
        return steps.compiled.unchecked(L=scores * errors @ axes, V=variances).sum(axis=1)
    # For each coefficient, the score that moves it as far alone as all the scores do together.
    alone = scores @ covariance / errors**2
    return compiled(steps[kind]).unchecked(L=alone, V=errors**2)
