"""Which fits each check can take, and the refusal for the others."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from lifestats.data.sorting import stable_order
from lifestats.data.validation import Flags, Floats
from lifestats.errors import InputError
from lifestats.inference.fit import Fit
from lifestats.lifetimes.fitting import LifetimeFit
from lifestats.lifetimes.observations import bounds
from lifestats.regression.cox.firth import Penalised
from lifestats.regression.cox.model import CoxModel
from lifestats.regression.cox.partial import PartialLikelihood
from lifestats.regression.cox.relative_risk import RelativeRiskFit
from lifestats.regression.cox.varying import TimeVaryingFit
from lifestats.regression.frailty.fitted import FrailtyFit
from lifestats.regression.parametric.fitted import ParametricFit

MANY_SLOTS = 50_000
FRAILTY, VARYING, TYPED = "frailty(...)", "varying=", "relative_risk="
_EXTENSIONS = {FRAILTY: FrailtyFit, VARYING: TimeVaryingFit, TYPED: RelativeRiskFit}
_INSTEAD = {
    FRAILTY: "Check fit.without_frailty, or look at this fit's martingale residuals.",
    VARYING: 'Check the model without it, or plot this fit\'s "schoenfeld" residuals.',
    TYPED: "Check the model without it, or plot this fit's residuals.",
}


def extension_of(fit: Any) -> str | None:
    """What a fit adds to Cox's model with constant effects, as the user would have typed it."""
    return next((name for name, kind in _EXTENSIONS.items() if isinstance(fit, kind)), None)


def cautions(fit: Any) -> tuple[str, ...]:
    """What a check of this fit takes for granted."""
    return ("Each group's fitted frailty is taken as known.",) * (extension_of(fit) == FRAILTY)


def cox_fit(fit: Any, what: str, *, also: Collection[str] = (), scores: bool = True) -> Any:
    """A Cox fit without its rows of weight 0, and with any frailties as an offset.

    `also` lists the extensions that are allowed. With `scores`, there must be a score to share out.
    """
    if (extension := extension_of(fit)) and extension not in also:
        raise InputError(f"A model with {extension} rules out {what}. {_INSTEAD[extension]}")
    if extension == FRAILTY:
        fit = fit.given_frailties
    if not isinstance(fit, CoxModel):
        raise _unsuitable(fit, what, "ls.cox")
    if scores and not fit.names:
        raise InputError(f"For {what} the model needs covariates. Put some after the ~.")
    if scores and fit.likelihood.exact is not None:
        raise InputError(
            f"The {fit.ties} likelihood does not share its score among tied events, which is "
            f'needed for {what}. Refit with ties="efron".'
        )
    weights = fit.sample.weights
    return fit if weights is None or weights.all() else _only(fit, weights > 0)


def lifetime_fit(fit: Any, what: str) -> Any:
    """Any Cox or parametric fit in which every row ends in an event or a right censoring."""
    if isinstance(fit, CoxModel | FrailtyFit):
        return cox_fit(fit, what, also=_EXTENSIONS, scores=False)
    if not isinstance(fit, LifetimeFit | ParametricFit):
        raise _unsuitable(fit, what, "ls.cox, ls.aft, ls.proportional_hazards or Lifetime.fit")
    if fit.sample.response.right_truncation is not None:
        raise InputError(f"Right truncation rules out {what}. Compare models by their AIC.")
    lower, upper = bounds(fit.sample)
    fit.sample.rows.refuse(
        (lower < upper) & np.isfinite(upper),
        "the event is known only to lie in an interval, so it has no residual",
        "Compare the fitted curve with ls.turnbull instead.",
    )
    return fit


def in_time_order(fit: Any) -> Any:
    """A Cox fit whose likelihood has its rows sorted, if it has so many times that this is quicker.

    Its `source` says which row of the sample each of them comes from.
    """
    if not isinstance(fit, CoxModel) or len(fit.likelihood.risk) <= MANY_SLOTS:
        return fit
    order = stable_order(fit.likelihood.risk.exit_slot)
    return replace(
        fit,
        likelihood=fit.likelihood.in_time_order(),
        source=order if fit.source is None else fit.source[order],
        clusters=None if fit.clusters is None else fit.clusters[order],
    )


def refitted(
    fit: CoxModel, likelihood: PartialLikelihood, names: list[str], start: Floats | None = None
) -> Floats:
    """The estimate from another likelihood, with the fit's own penalty if it has one."""
    objective: Any = Penalised(likelihood, names) if fit.firth and names else likelihood
    return objective.maximise(names, start).estimate


def _unsuitable(fit: Any, what: str, sources: str) -> InputError:
    given = f"this fit ({fit.name})" if isinstance(fit, Fit) else f"a {type(fit).__name__}"
    own = ", or use this one's own fit.residuals()" * hasattr(fit, "residuals")
    return InputError(f"For {what}, {given} will not do. Give a fit from {sources}{own}.")


def _only(fit: CoxModel, is_kept: Flags) -> CoxModel:
    """The same estimates, with only some of the rows behind them."""
    rows, design = np.flatnonzero(is_kept), fit.design
    pieces = rows if fit.source is None else np.flatnonzero(is_kept[fit.source])
    return replace(
        fit,
        sample=fit.sample.take(rows),
        design=replace(
            design,
            matrix=design.matrix[rows],
            offset=None if design.offset is None else design.offset[rows],
        ),
        likelihood=fit.likelihood.take(pieces),
        source=None if fit.source is None else np.searchsorted(rows, fit.source[pieces]),
        strata=fit.strata and replace(fit.strata, codes=fit.strata.codes[rows]),
        clusters=None if fit.clusters is None else fit.clusters[pieces],
    )
