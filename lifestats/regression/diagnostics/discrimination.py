"""How well a Cox model ranks the subjects that it was fitted to."""

from dataclasses import replace
from typing import Any

from lifestats.data.responses import Surv
from lifestats.prediction.harrell import Concordance, concordance_of
from lifestats.regression.diagnostics import fits, subjects


def concordance(fit: Any) -> Concordance:
    """Harrell's C, with each event compared with its risk set on their relative risks just then."""
    notes: tuple[str, ...] = ()
    if fits.extension_of(fit) == fits.FRAILTY:
        notes = ("The score includes each group's fitted frailty, which flatters it.",)
        fit = fit.given_frailties
    likelihood, sample = fit.likelihood, fit.sample
    if fit.source is not None:
        pieces = Surv(likelihood.entry, likelihood.time, likelihood.event)
        sample = replace(sample.take(fit.source), response=pieces)
    if fits.extension_of(fit) == fits.TYPED:
        score = fit.state.log_risk
    else:
        score = subjects.combined(likelihood.centred, fit.params, likelihood.offset)
    return concordance_of(
        sample, score, strata=likelihood.strata, clusters=fit.clusters, notes=notes
    )
