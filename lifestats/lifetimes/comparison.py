"""Likelihood-ratio comparisons of nested models, and of samples under one model."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data.responses import Response, Surv
from lifestats.display.report import Report, Table
from lifestats.errors import InputError
from lifestats.inference.fit import Fit
from lifestats.inference.hypotheses import explain_likelihood_ratio
from lifestats.inference.results import Test
from lifestats.lifetimes.fitting import fit_sample, load
from lifestats.lifetimes.model import Lifetime


def _table(fits: Sequence[Fit], labels: Sequence[str]) -> pd.DataFrame:
    rows = [(len(fit.params), fit.loglik, fit.aic, fit.bic) for fit in fits]
    return pd.DataFrame(
        rows, pd.Index(labels, name="model"), ["parameters", "loglik", "AIC", "BIC"]
    )


def _explain(table: pd.DataFrame, larger: float, smaller: float) -> Report:
    return Report(
        Table.of(table, index=table.index.name),
        explain_likelihood_ratio(larger, smaller),
        "The degrees of freedom are the number of extra parameters.",
    )


def _same_rows(first: Any, second: Any) -> bool:
    if not math.isclose(first.observations, second.observations):
        return False
    one, other = (
        getattr(getattr(fit, "sample", None), "response", None) for fit in (first, second)
    )
    if not (isinstance(one, Response) and isinstance(other, Response)) or len(one) != len(other):
        return True
    times = [one.exit, other.exit]
    if isinstance(one, Surv) and isinstance(other, Surv):
        # The sign marks censoring, so that fits to different events are told apart.
        times = [np.where(each.event, each.exit, -each.exit) for each in (one, other)]
    return bool(np.allclose(np.sort(times[0]), np.sort(times[1]), atol=0))


def _is_partial(fit: Fit) -> bool:
    return hasattr(fit, "ties")


def _is_parametric(fit: Fit) -> bool:
    return isinstance(getattr(fit, "model", None), Lifetime)


def likelihood_ratio_test(smaller: Fit, larger: Fit) -> Test:
    """Test a fitted model against a larger one, of which it must be a special case."""
    if not (isinstance(smaller, Fit) and isinstance(larger, Fit)):
        raise InputError(
            "Give two fitted models, as in likelihood_ratio_test(simple.fit(...), full.fit(...))."
        )
    smaller, larger = sorted((smaller, larger), key=lambda fit: len(fit.params))
    if not _same_rows(smaller, larger):
        raise InputError(
            "The two fits are to different data. Fit both to the same rows, in the same units."
        )
    if any(map(_is_partial, (smaller, larger))) and any(map(_is_parametric, (smaller, larger))):
        raise InputError(
            "One fit has a partial likelihood and the other a full one, so they cannot be "
            "compared. Give two fits of the same kind."
        )
    df, statistic = len(larger.params) - len(smaller.params), 2 * (larger.loglik - smaller.loglik)
    if not df or statistic < -1e-6:
        raise InputError("Neither model is a special case of the other. Compare their AIC instead.")
    labels = [
        fit.name.removeprefix("Fit of the ").removesuffix(" model") for fit in (smaller, larger)
    ]
    table = _table((smaller, larger), labels if labels[0] != labels[1] else ["smaller", "larger"])
    return Test.chi_square(
        statistic,
        df,
        table,
        name="Likelihood-ratio test",
        null="the smaller model is enough",
        notes=("This holds only if the smaller model is a special case of the larger.",),
        working=partial(_explain, table, larger.loglik, smaller.loglik),
    )


def compare_samples(
    response: str, data: Any, model: Lifetime | str, *, weights: Any = None
) -> Test:
    """Test one set of parameters for all groups against a set for each.

    The table has each group's estimates, and those of the pooled fit in its last row.
    """
    model = model if isinstance(model, Lifetime) else Lifetime.named(model)
    sample = load(response, data, weights, terms=True)
    groups = sample.groups()
    if groups is None or len(groups) < 2:
        raise InputError(
            'There is only one group. Name the groups, as in "Surv(time, died) ~ arm".'
        )
    fits = []
    for label, rows in groups.members():
        try:
            fits.append(fit_sample(model, sample.take(rows)))
        except InputError as error:
            raise InputError(f"In the group {groups.describe(label)}: {error}") from None
    pooled, apart = fit_sample(model, sample), sum(fit.loglik for fit in fits)
    table = pd.DataFrame(
        [{**fit.params, "loglik": fit.loglik} for fit in (*fits, pooled)],
        pd.Index([*map(str, groups.labels), "pooled"], name="group"),
    )
    return Test.chi_square(
        2 * (apart - pooled.loglik),
        (len(fits) - 1) * len(pooled.params),
        table,
        name=f"Comparison of samples under the {model.name or 'typed'} model",
        null="the groups share one set of parameters",
        notes=sample.notes,
        dropped=sample.dropped,
        working=partial(_explain, table, apart, pooled.loglik),
    )
