"""A fit's baseline cumulative hazard, and what every curve built from its steps needs."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data.validation import Floats, choice
from lifestats.errors import InputError
from lifestats.inference.curve import Curves
from lifestats.inference.distributions import confidence
from lifestats.inference.intervals import limits
from lifestats.regression.cox.baseline import METHODS, Baseline
from lifestats.regression.cox.curves import BaselineHazard, variance_along
from lifestats.regression.cox.sums import Positions

if TYPE_CHECKING:
    from lifestats.regression.cox.model import CoxModel

_LARGEST_LOG = 330  # The square of a larger relative risk cannot be stored.


def steps_of(fit: "CoxModel", method: str | None) -> Baseline:
    """The baseline's steps, by default under the fit's own rule for ties."""
    own = "efron" if fit.ties == "efron" else "breslow"
    return Baseline.of(fit.state, choice(own if method is None else method, "baseline", METHODS))


def means_of(fit: "CoxModel") -> tuple[Floats, float]:
    """The means of the columns and of the offset, with each row counted by its weight."""
    design, weights = fit.design, fit.sample.weights
    offset = 0.0 if design.offset is None else float(np.average(design.offset, weights=weights))
    if weights is None:
        return design.centre, offset
    return design.centre + design.scale * (weights / weights.sum() @ design.matrix), offset


def start_of(fit: "CoxModel") -> float:
    """The first time at which anyone was seen."""
    entry = fit.sample.response.entry
    return 0.0 if entry is None else float(entry.min())


def ends_of(fit: "CoxModel", strata: Any) -> Any:
    """The last time at which anyone in each of these strata was seen."""
    risk = fit.likelihood.risk
    return risk.time[np.searchsorted(risk.stratum, strata, side="right") - 1]


@np.errstate(all="ignore")
def log_risks(
    fit: "CoxModel", steps: Baseline, places: Positions, columns: Floats, offset: Any
) -> tuple[Floats, Floats]:
    """`State.compare`, for a subject with these columns at each of these event times."""
    columns = np.broadcast_to(columns, (places.size, columns.shape[-1]))
    covariates = fit.columns_at(columns, steps.time[places])
    log_risk, gradient = fit.state.compare(covariates, offset, steps.stratum[places])
    if np.isnan(log_risk).any():
        raise InputError(
            "The relative risk is not positive at these covariates. Keep within the data's range."
        )
    if np.abs(log_risk).max(initial=0.0) > _LARGEST_LOG:
        raise InputError(
            "These covariates are so far from the data that the hazard cannot be stored. Keep "
            "nearer the data; for the baseline, use centred=True."
        )
    return log_risk, gradient


def baseline(fit: "CoxModel", centred: bool, method: str | None, level: float) -> Any:
    """The baseline cumulative hazard, or one for each stratum."""
    curves = _ByStratum(fit, steps_of(fit, method), bool(centred), confidence(level))
    if fit.strata is None:
        return curves[None]
    return Curves(curves, title=", ".join(fit.strata.variables))


class _ByStratum(Mapping[Any, BaselineHazard]):
    """Strata may be very many, so each one's curve is made when it is asked for."""

    def __init__(self, fit: "CoxModel", steps: Baseline, centred: bool, level: float) -> None:
        labels = [None] if fit.strata is None else fit.strata.labels
        self.fit, self.steps, self.centred, self.level = fit, steps, centred, level
        self.codes, self.start = dict(zip(labels, range(len(labels)), strict=True)), start_of(fit)
        subject = means_of(fit) if centred else (np.zeros(len(fit.design.names)), 0.0)
        self.log_risk, self.gradient = log_risks(fit, steps, np.arange(steps.time.size), *subject)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.codes)

    def __len__(self) -> int:
        return len(self.codes)

    def __contains__(self, label: Any) -> bool:
        return label in self.codes

    def __getitem__(self, label: Any) -> BaselineHazard:
        fit, steps, code = self.fit, self.steps, self.codes[label]
        places = steps.of_stratum(code)
        total, own, slopes = steps.along(places, self.log_risk[places], self.gradient[places])
        se = np.sqrt(own + variance_along(slopes, fit.cov.to_numpy()))
        se[np.isinf(total)] = 0.0
        lower, upper = limits(total, se, self.level, "log")
        values = {"estimate": total, "se": se, "lower": lower, "upper": upper}
        title = "" if fit.strata is None else f", {fit.strata.describe(label)}"
        where = "at its mean" if self.centred else "zero"
        return BaselineHazard(
            table=pd.DataFrame(steps.counts(places) | values),
            name=f"Baseline cumulative hazard{title}",
            level=self.level,
            method=steps.method,
            notes=(f"This is for a subject with every column {where}.",) * bool(fit.names),
            start=self.start,
            end=float(ends_of(fit, code)),
            time_label=fit.sample.time_label,
        )
