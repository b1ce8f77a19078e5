"""Tests of proportional hazards against an effect that drifts with a function of time."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from lifestats.data.risk_sets import RiskSets
from lifestats.data.ties import count_up_to, rank_times
from lifestats.data.validation import GREATEST_SIZE, LEAST_SIZE, Floats, choice
from lifestats.display import style
from lifestats.display.numbers import as_given, counted, number, p_value
from lifestats.display.report import Report, Table
from lifestats.display.words import OwnWords
from lifestats.errors import InputError
from lifestats.inference.results import Test
from lifestats.nonparametric.product_limit import multiply
from lifestats.regression.cox.fit import CoxFit
from lifestats.regression.cox.partial import PartialLikelihood
from lifestats.regression.cox.varying import TimeVaryingFit
from lifestats.regression.diagnostics import fits, scores, smoothing, subjects, theory
from lifestats.regression.diagnostics.reading import NO_ALARM, REMEDIES, reading
from lifestats.regression.diagnostics.residual_values import scaled_schoenfeld

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TRANSFORMS = {
    "km": "one minus the Kaplan-Meier curve just before t",
    "rank": "the rank of t",
    "identity": "t itself",
    "log": "log t",
}
NULL = "the hazards are proportional"
_COLUMNS = ("statistic", "df", "p_value")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TrendTest(Test):
    """The statistic is the global one. `table` has a row for each term, and ``"global"``."""

    transform: str
    fit: CoxFit = field(repr=False)
    clock: Floats = field(repr=False)

    def _events(self) -> tuple[Floats, Floats]:
        """The events' weights and scaled residuals."""
        weights = self.fit.likelihood.event_weights[self.fit.likelihood.event]
        return weights, scaled_schoenfeld(self.fit, weights.sum())

    def _worst(self) -> tuple[str, int]:
        """The term with the smallest p-value, and that column of it which drifts most plainly."""
        term = str(self.table["p_value"].iloc[:-1].idxmin())
        places, (weights, scaled) = list(self.fit.design.terms[term]), self._events()
        centred = self.clock - np.average(self.clock, weights=weights)
        drift = np.abs((weights * centred) @ scaled) / np.sqrt(np.diag(self.fit.naive_cov))
        return term, places[int(drift[places].argmax())]

    def plot(
        self, ax: "Axes | None" = None, *, column: str | None = None, span: float = smoothing.SPAN
    ) -> "Axes":
        """One coefficient over time, from the scaled Schoenfeld residuals on the test's own scale.

        `column` names the coefficient; by default it is the one that drifts most plainly.
        """
        fit, (weights, scaled) = self.fit, self._events()
        name = choice(
            fit.names[self._worst()[1]] if column is None else column, "coefficient", fit.names
        )
        values = scaled[:, fit.names.index(name)]
        curve = smoothing.smooth(self.clock, values, weights, span)
        is_plain = self.transform == "identity"
        scale = "" if is_plain else f" ({self.transform} scale)"
        ax = style.axes(ax, fit.sample.time_label + scale, f"Coefficient of {name}")
        smoothing.draw_points(ax, self.clock, values)
        smoothing.draw_smooth(ax, curve)
        smoothing.draw_levels(ax, fit.params[name], label="Fitted coefficient")
        if not is_plain:
            marks = np.linspace(self.clock.min(), self.clock.max(), 6)
            shown = np.unique(np.abs(self.clock[:, None] - marks).argmin(axis=0))
            times = fit.likelihood.time[fit.likelihood.event][shown]
            ax.set_xticks(self.clock[shown], [number(each, 3) for each in times])
        smoothing.legend_above(ax)
        return ax

    def explain(self) -> Report:
        (term, place), (weights, scaled) = self._worst(), self._events()
        times = self.fit.likelihood.time[self.fit.likelihood.event]
        middle = np.sort(times)[(times.size - 1) // 2]
        early = times <= middle if middle < times.max() else times < middle
        first, second = (
            number(np.average(scaled[half, place], weights=weights[half]), 3)
            for half in (early, ~early)
        )
        chances = self.table["p_value"]
        here = (
            f"the plainest trend is in {term} ({p_value(chances[term])}). The scaled residuals for "
            f"{self.fit.names[place]} average {first} up to time {as_given(times[early].max())} "
            f"and {second} after it."
        )
        holds = "each coefficient's smooth is level, and its band covers the fitted coefficient."
        several = " With several terms, one small p-value may be chance." * (self.p_value >= 0.05)
        next_step = REMEDIES + several if chances.min() < 0.05 else NO_ALARM
        return Report(super().explain(), reading(holds, here, next_step))


def clock_by_slot(likelihood: PartialLikelihood, transform: Any) -> Floats:
    """g(t) at each event time. As in R, the curve and the ranks ignore strata and weights."""
    risk = likelihood.risk
    slots, values = np.flatnonzero(risk.events), np.zeros(len(risk))
    times = risk.time[slots]
    if callable(transform):
        found = _from_function(transform, times)
    elif choice(transform, "transform", TRANSFORMS) == "identity":
        found = times
    elif transform == "log":
        if times.min() <= 0:
            raise InputError(
                f"There is an event at time {as_given(times.min())}, which has no log. Use "
                'transform="km" or "rank".'
            )
        found = np.log(times)
    else:
        pooled = risk
        if risk.is_stratified or risk.weights is not None:
            pooled = RiskSets(likelihood.time, likelihood.event, entry=likelihood.entry)
        if transform == "rank":
            steps = np.cumsum(pooled.exits) - (pooled.exits - 1) / 2
        else:
            steps = 1 - np.r_[1.0, multiply(pooled.events, pooled.at_risk)[0]]
        found = steps[slots if pooled is risk else count_up_to(pooled.time, times) - 1]
    if np.ptp(found) == 0:
        raise InputError(
            "The function of time is the same at every event, so no trend can be seen. The test "
            'needs events at two times or more; if there are, use transform="rank".'
        )
    values[slots] = found
    return values


def _from_function(function: Callable[[Floats], Any], times: Floats) -> Floats:
    refusal = (
        "The transform must give one finite number for each of an array of times, as np.log does."
    )
    try:
        with np.errstate(all="ignore"):
            found = np.asarray(function(times.copy()))
    except (TypeError, ValueError) as error:
        raise InputError(refusal) from error
    if found.shape != times.shape or found.dtype.kind not in "biuf" or not np.isfinite(found).all():
        raise InputError(refusal)
    return found.astype(float)


def _at_events(fit: CoxFit, by_slot: Floats) -> Floats:
    return by_slot[fit.likelihood.risk.exit_slot[fit.likelihood.event]]


def ph_test(fit: Any, transform: Any = "km") -> TrendTest:
    """The score test of proportional hazards, for each term and for all: R's ``cox.zph``.

    It asks whether a coefficient drifts in line with g(t). `transform` is ``"km"``, ``"rank"``,
    ``"identity"``, ``"log"``, or a function of an array of times.

    >>> import lifestats as ls
    >>> fit = ls.cox("Surv(time, died) ~ age + sex", ls.datasets.load("lung"))
    >>> ph_test(fit).table["statistic"].round(2).to_dict()
    {'age': 0.21, 'sex': 2.61, 'global': 2.77}
    """
    cautions = fits.cautions(fit)
    fit = fits.cox_fit(fit, "the test of proportional hazards", also=(fits.FRAILTY,))
    ordered = fits.in_time_order(fit)
    by_slot = clock_by_slot(ordered.likelihood, transform)
    added = scores.AddedTerms.of_trend(ordered.state, by_slot)
    terms = scores.with_global(fit.design.terms)
    rows = {term: added.test(places) for term, places in terms.items()}
    if not rows["global"][1]:
        raise InputError(
            "Only one event time tells us anything about the effects, so no trend can be seen. "
            "The test needs more events."
        )
    notes = [
        f"{term} is informed by too few event times to show a trend in every coefficient."
        for term, places in fit.design.terms.items()
        if rows[term][1] < len(places)
    ]
    meaning = "the function given" if callable(transform) else TRANSFORMS[transform]
    table = scores.by_term(rows, _COLUMNS)
    return TrendTest(
        *rows["global"],
        table,
        name="Score test of proportional hazards",
        null=NULL,
        notes=(f"g(t) is {meaning}.", *notes, *cautions, *scores.independence_note(fit)),
        working=partial(_explain_score, fit, by_slot, added, table),
        transform="chosen" if callable(transform) else transform,
        dropped=fit.dropped,
        fit=fit,
        clock=_at_events(fit, by_slot),
    )


def _explain_score(
    fit: CoxFit, by_slot: Floats, added: scores.AddedTerms, table: pd.DataFrame
) -> Report:
    events = fit.likelihood.risk.events
    # The test works with g scaled to at most 1, which changes no statistic.
    unit = np.abs(by_slot - np.average(by_slot, weights=events))[events > 0].max()
    is_extreme = not LEAST_SIZE < unit < GREATEST_SIZE
    unit = 1.0 if is_extreme else unit
    columns = {"U": added.score * unit, "I": np.diag(added.information) * unit**2}
    return Report(
        theory.time_trend().working(),
        OwnWords("Add these up over the events. Then allow for beta having been estimated:"),
        theory.adjusted_score().working(),
        "Here g is scaled so that it is at most 1 from its mean." if is_extreme else None,
        Table({"coefficient": fit.names, **columns}, longest=None),
        "For one coefficient the statistic is U squared over I. For a factor, or for all the terms "
        "at once, U is a vector and I a matrix.",
        Table.of(table, index="term", longest=None),
    )


def ph_correlation_test(fit: Any, transform: str = "rank") -> TrendTest:
    """The simple test: are the Schoenfeld residuals correlated with the events' times?

    `transform` is ``"rank"``, for the rank among the events, or ``"identity"``. A factor, and the
    global row, have the multiple correlation. The statistic is F, which for one column is the
    square of Student's t.
    """
    cautions = fits.cautions(fit)
    fit = fits.cox_fit(fit, "the test of proportional hazards", also=(fits.FRAILTY,))
    choice(transform, "transform", ("rank", "identity"))
    likelihood = fit.likelihood
    weights = subjects.counts_of(likelihood.event_weights[likelihood.event])
    clock, events = _at_events(fit, clock_by_slot(likelihood, "identity")), float(weights.sum())
    if transform == "rank":
        places = rank_times(clock)[1]
        tied = np.bincount(places, weights)
        clock = (np.cumsum(tied) - (tied - 1) / 2)[places]
    if events < len(fit.names) + 1.5:
        raise InputError(
            f"A correlation with {counted(len(fit.names), 'coefficient')} needs "
            f"{len(fit.names) + 2} events or more. Use fewer terms, or ls.ph_test."
        )
    both = np.column_stack([fit.state.schoenfeld, clock])
    both = (both - np.average(both, axis=0, weights=weights)) * np.sqrt(weights)[:, None]
    both /= np.maximum(np.abs(both).max(axis=0), np.finfo(float).tiny)
    rows, time = {}, both[:, -1] / np.linalg.norm(both[:, -1])
    for term, chosen in scores.with_global(fit.design.terms).items():
        slopes, df = np.linalg.lstsq(both[:, chosen], time)[0], len(chosen)
        rho = min(float(np.linalg.norm(both[:, chosen] @ slopes)), 1 - 1e-16)
        statistic = float(theory.correlation_test().compiled(rho=rho, n=events, q=df))
        chance = float(special.fdtrc(df, events - df - 1, statistic))
        rows[term] = (-rho if df == 1 and slopes[0] < 0 else rho, statistic, df, chance)
    table = scores.by_term(rows, ("correlation", *_COLUMNS))
    note = (
        f"Time is {'ranked' if transform == 'rank' else 'plain'}. F's second degrees of freedom "
        f"are the {number(events)} events, less df, less 1."
    )
    return TrendTest(
        *rows["global"][1:],
        table,
        name="Correlation of Schoenfeld residuals with time",
        null=NULL,
        statistic_name="F",
        notes=(note, *cautions, *scores.independence_note(fit)),
        working=partial(_explain_correlation, table),
        transform=transform,
        dropped=fit.dropped,
        fit=fit,
        clock=clock,
    )


def _explain_correlation(table: pd.DataFrame) -> Report:
    return Report(
        OwnWords(
            "Under proportional hazards a Schoenfeld residual has mean 0 at every time, and so no "
            "correlation rho with time."
        ),
        "The test takes the residuals to be equally variable, which ls.ph_test does not.",
        theory.correlation_test().working(),
        Table.of(table, index="term", longest=None),
    )


def ph_interaction_test(fit: Any, function: Any = "log(t)") -> TrendTest:
    """Refit with each term times a function of time, and then with all, and test what was added.

    `function` is mathematics in t, or `Steps`. The test is the likelihood ratio, or Wald's where
    the variance is robust. `interaction` is the coefficient added, where there is only one.
    """
    fit = fits.cox_fit(fit, "the test of interactions with time")
    names, terms = scores.with_global(fit.design.terms), list(fit.design.terms)
    # The largest model comes first, so that data too large for it are refused at once.
    whole = _interaction(fit, terms, function)
    rows = {
        name: _interaction(fit, [name], function) if name in terms and len(terms) > 1 else whole
        for name in names
    }
    table = scores.by_term(rows, ("interaction", *_COLUMNS))
    method = "Wald" if fit.is_robust else "Likelihood-ratio"
    words = (
        "Each term in turn is given a coefficient that changes with time, and the model is fitted "
        "again. "
        + (
            "The statistic measures the change against its sandwich variance."
            if fit.is_robust
            else "The statistic is twice the gain in log partial likelihood."
        )
    )
    return TrendTest(
        *whole[1:],
        table,
        name=f"{method} test of interactions with time",
        null=NULL,
        working=partial(Report, words, Table.of(table, index="term", longest=None)),
        transform="rank",
        dropped=fit.dropped,
        fit=fit,
        clock=_at_events(fit, clock_by_slot(fit.likelihood, "rank")),
    )


def _interaction(fit: CoxFit, terms: list[str], function: Any) -> tuple[float, float, Any, float]:
    """The coefficient added, if only one is, and the test's statistic, degrees of freedom and p."""
    options = {"firth": fit.firth, "robust": fit.is_robust, "start": None}
    varying = dict.fromkeys(terms, function)
    wider = TimeVaryingFit.of(fit.sample, fit.design, fit.strata, fit.ties, varying, **options)
    test, added = wider.test_constant(), [name for name in wider.names if name not in fit.names]
    size = wider.params[added[0]] if len(added) == 1 else np.nan
    return size, test.statistic, test.df, test.p_value
