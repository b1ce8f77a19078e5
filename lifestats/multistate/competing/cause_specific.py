"""A Cox model for each cause's hazard."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from lifestats.data.design import Design
from lifestats.data.options import checks_types
from lifestats.data.responses import Competing, Surv
from lifestats.data.sample import load_sample
from lifestats.data.validation import choice
from lifestats.display.report import Report
from lifestats.errors import FitError
from lifestats.inference.results import Grouped
from lifestats.multistate.causes import Causes, describe, position
from lifestats.multistate.competing import theory
from lifestats.multistate.competing.cause_specific_prediction import CauseSpecificPredictions
from lifestats.multistate.competing.curves import (
    INTERVALS,
)
from lifestats.regression.cox.fit import CoxFit
from lifestats.regression.cox.partial import TIES

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class CauseSpecificFit(Grouped[CoxFit]):
    """An ordinary Cox fit for each cause, indexed by the cause."""

    def __getitem__(self, cause: Any) -> CoxFit:
        position(cause, self.members, "cause")
        return self.members[cause]

    @property
    def table(self) -> pd.DataFrame:
        """Every cause's table of coefficients, indexed by cause and term."""
        return pd.concat({cause: fit.table for cause, fit in self.items()}, names=["cause"])

    def ratios(self, method: str = "wald", *, level: float = 0.95) -> pd.DataFrame:
        """The hazard ratios of every cause, indexed by cause and term."""
        tables = {cause: fit.ratios(method, level=level) for cause, fit in self.items()}
        return pd.concat(tables, names=["cause"])

    def predict(
        self,
        rows: Any = None,
        *,
        survival: str = "product",
        interval: str = "log-log",
        level: float = 0.95,
    ) -> CauseSpecificPredictions:
        """Every cause's incidence for each new row: ``predict(rows)[0][cause]``.

        `survival` is ``"product"``, the product of 1 - h; ``"exponential"``, exp(-sum H), whose
        falls are shared among the causes; or ``"plug-in"``, which weights each h by exp(-sum H)
        just before it, and need not add up to 1.
        """
        choice(survival, "form of survival", theory.SURVIVAL_FORMS)
        choice(interval, "interval", INTERVALS)
        found = {cause: fit.predict(rows, level=level) for cause, fit in self.items()}
        return CauseSpecificPredictions(next(iter(found.values())), interval, found, survival)

    def plot(self, ax: "Axes | None" = None, *, cause: Any = None) -> "Axes":
        """The forest plot of one cause's hazard ratios; by default the first cause's."""
        return self[next(iter(self)) if cause is None else cause].plot(ax)

    def explain(self) -> Report:
        return Report(
            "The likelihood of competing risks is a product with one factor for each cause, in "
            "which the other causes appear only as censoring. So each cause has a Cox model of "
            "its own. Its ratios compare rates among those still free of every event; the chance "
            "of the event depends on all the causes' models, and comes from predict().",
            super().explain(),
        )


@checks_types
def cause_specific_cox(
    formula: Any, data: Any = None, *, ties: str = "efron", firth: bool = False, weights: Any = None
) -> CauseSpecificFit:
    """A Cox model for each cause, with the other causes treated as censoring.

    The formula has ``Competing(...)`` on its left, and may have ``strata()``, ``cluster()`` and
    ``offset()`` terms.

    >>> from lifestats.data import datasets
    >>> fits = cause_specific_cox("Competing(time, cause) ~ age", datasets.load("mgus2"))
    >>> float(fits[2].params["age"].round(3))
    0.062
    """
    choice(ties, "method for ties", TIES)
    specials = ("strata", "cluster", "offset")
    sample = load_sample(formula, data, weights=weights, accepts=(Competing,), specials=specials)
    response, causes = sample.response, Causes.of(sample.response)
    causes.chosen(causes.labels[0])
    strata = sample.special_groups("strata")
    design, fits = Design.of(sample, strata=strata), {}
    for code, cause in enumerate(causes.labels):
        own = Surv(response.time, causes.codes == code, entry=response.entry, _rows=sample.rows)
        try:
            fit = CoxFit.of(
                replace(sample, response=own, notes=()), design, strata, ties, firth=firth
            )
        except FitError as error:
            raise FitError(f"For {describe(cause)}: {error}") from None
        fits[cause] = replace(fit, name=f"{fit.name}: the hazard of {describe(cause)}")
    return CauseSpecificFit(fits, sample.notes, dropped=sample.dropped)
