"""From a formula and a data frame to a fitted Cox model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lifestats.data.design import Design
from lifestats.data.options import checks_types
from lifestats.data.responses import Surv
from lifestats.data.sample import Sample, load_sample
from lifestats.data.ties import TOLERANCE
from lifestats.data.validation import Flags, choice
from lifestats.display.numbers import counted
from lifestats.errors import InputError
from lifestats.regression.cox.fit import CoxFit
from lifestats.regression.cox.partial import TIES, no_events
from lifestats.regression.cox.sums import Positions


@checks_types
def cox(
    formula: Any,
    data: Any = None,
    *,
    ties: str = "efron",
    firth: bool = False,
    weights: Any = None,
    robust: bool | None = None,
    start: Any = None,
    varying: Mapping[str, Any] | None = None,
    relative_risk: Any = None,
    first_event: bool = False,
) -> Any:
    """Cox's proportional-hazards model, by maximum partial likelihood.

    The formula may have ``strata()``, ``cluster()``, ``offset()`` and ``frailty()`` terms, and
    ``Surv(start, stop, event)`` on its left. `ties` is ``"efron"``, ``"breslow"``, ``"discrete"``
    or ``"marginal"``. `firth` penalises the likelihood, so that every estimate is finite.

    ``frailty(id)`` gives the rows of each group a shared gamma frailty. It may be written
    ``frailty(id, distribution="gaussian")``, and ``theta=0.5`` there fixes the variance.

    The variance is the sandwich if there is a cluster or a fractional weight, unless `robust` says
    otherwise. `start` gives the coefficients that Newton's method starts from. `varying` lets
    effects change with time: ``{"arm": "log(t)"}``, or ``{"arm": Steps([365])}``. `relative_risk`
    replaces the exponential: ``"1 + beta*dose"``. With `first_event`, each cluster is a subject,
    who is followed only until their first event.

    >>> data = {"time": [1, 2, 3], "died": [1, 1, 1], "x": [1, 0, 1]}
    >>> fit = cox("Surv(time, died) ~ x", data)
    >>> float(fit.params["x"].round(4)), float(fit.se["x"].round(4))
    (-0.3466, 1.4355)
    """
    choice(ties, "method for ties", TIES)
    specials = ("strata", "cluster", "offset", "frailty")
    sample = load_sample(formula, data, weights=weights, specials=specials)
    if first_event:
        sample = _until_first_event(sample)
    if not sample.response.event.any():
        raise no_events()
    strata = sample.special_groups("strata")
    design = Design.of(sample, strata=strata)
    options = {"firth": bool(firth), "robust": robust, "start": start}
    if sample.formula and sample.formula.special("frailty"):
        from lifestats.regression.frailty.fitting import fit_frailty

        others = {"varying": varying, "relative_risk": relative_risk, "firth": firth or None}
        _refuse_with("frailty(...)", start=start, robust=robust or None, **others)
        return fit_frailty(sample, design, strata, ties)
    if relative_risk is not None:
        from lifestats.regression.cox.relative_risk import RelativeRiskFit

        _refuse_with("relative_risk=", varying=varying, firth=firth or None)
        return RelativeRiskFit.of(sample, design, strata, ties, relative_risk, **options)
    if varying is not None:
        from lifestats.regression.cox.varying import TimeVaryingFit

        return TimeVaryingFit.of(sample, design, strata, ties, varying, **options)
    return CoxFit.of(sample, design, strata, ties, **options)


def _refuse_with(feature: str, **options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name}= cannot be used with {feature}. Leave one of them out.")


def _until_first_event(sample: Sample) -> Sample:
    subjects, response = sample.special_groups("cluster"), sample.response
    if subjects is None:
        raise InputError("first_event=True must know whose rows are whose. Add cluster(id).")
    is_counted = np.full(len(sample), True) if sample.weights is None else sample.weights > 0
    first, events = np.full(len(subjects), np.inf), response.event & is_counted
    np.minimum.at(first, subjects.codes[events], response.time[events])
    kept = np.flatnonzero(response.time <= first[subjects.codes])
    if (strata := sample.special_groups("strata")) is not None:
        # With a stratum for each event's number, the later strata are left with nothing to count.
        is_counted &= np.isin(strata.codes, strata.codes[kept[events[kept]]])
    sample.rows.refuse(
        _overlaps(response, subjects.codes, kept[is_counted[kept]]),
        "the subject is at risk in another row at the same time, so would be counted twice",
        "For first_event=True, give each subject's rows end to end, as Surv(start, stop, event).",
    )
    note = (
        "Each subject is followed to their first event only, which leaves out "
        f"{counted(len(sample) - kept.size, 'later row')}."
    )
    return replace(sample.take(kept), notes=(*sample.notes, note))


def _overlaps(response: Surv, codes: Positions, rows: Positions) -> Flags:
    """Which of these rows begin before another of the same subject has ended."""
    rows, found = rows[np.lexsort((response.time[rows], codes[rows]))], np.zeros(codes.size, bool)
    earlier, later = rows[:-1], rows[1:]
    found[later] = codes[later] == codes[earlier]
    if response.entry is not None:
        # A start may differ from the stop before it by rounding alone.
        end = response.time[earlier]
        found[later] &= response.entry[later] < end - TOLERANCE * np.abs(end)
    return found
