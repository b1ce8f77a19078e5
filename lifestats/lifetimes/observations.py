"""Sorting a sample's rows by which derived term of the log-likelihood each one adds."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from lifestats.data.responses import Surv
from lifestats.data.sample import Sample
from lifestats.data.validation import is_extreme
from lifestats.errors import InputError
from lifestats.inference.objective import Terms
from lifestats.lifetimes.theory import censoring
from lifestats.lifetimes.theory.functions import t
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.domains import probe_points
from lifestats.symbolic.notation import fresh

if TYPE_CHECKING:
    from lifestats.lifetimes.model import Lifetime


@dataclass(frozen=True)
class Part:
    """The rows of one `kind`, with the expression that each adds and the times that go into it.

    The kinds are ``event``, ``censored``, and the labels of `censoring.contributions`.
    """

    kind: str
    expression: sympy.Expr
    rows: Any
    times: dict[str, Any]

    def terms(self, sample: Sample) -> Terms:
        weights = None if sample.weights is None else sample.weights[self.rows]
        return Terms(self.expression, self.times, weights)


def bounds(sample: Sample) -> tuple[Any, Any]:
    """Each lifetime's lower and upper limit, which are equal for an exact time."""
    response = sample.response
    if isinstance(response, Surv):
        return response.time, np.where(response.event, response.time, np.inf)
    return response.lower, response.upper


def weights_of(sample: Sample) -> Any:
    """How many subjects each row stands for."""
    return np.ones(len(sample)) if sample.weights is None else sample.weights


def entries(sample: Sample) -> Any:
    """The time from which each row is at risk. A lifetime has no hazard before time 0."""
    entry = sample.response.entry
    return np.zeros(len(sample)) if entry is None else np.maximum(entry, 0)


def divide(model: "Lifetime", sample: Sample, *, flagged: bool = False) -> list[Part]:
    """The parts that have any rows. Data that the model cannot be fitted to are refused.

    With `flagged`, events and right-censored times make one part, of kind ``l``.
    """
    response, rows = sample.response, sample.rows
    counts = np.ones(len(sample), dtype=bool) if sample.weights is None else sample.weights > 0
    lower, upper = bounds(sample)
    _refuse_unfittable(model, sample, counts)
    entry = entries(sample)
    cutoff = (
        np.full(len(sample), np.inf)
        if response.right_truncation is None
        else response.right_truncation
    )
    # Under right truncation, a censored subject is known to have the event by the cut-off.
    is_exact, upper = lower == upper, np.minimum(upper, cutoff)
    rows.refuse(
        (lower == upper) & ~is_exact,
        "the time is censored at its own right-truncation time",
        "Drop the row.",
    )
    derived = censoring.contributions(model.derivation)
    own = model.hazard, model.cumulative_hazard
    d, r = censoring.event_flag(*own), censoring.later_time(*own).name
    is_bounded, is_cut = ~is_exact & np.isfinite(upper), np.isfinite(cutoff)
    is_open = np.isinf(upper) & (lower > 0)
    kinds = (
        {"l": (is_exact | is_open, {"t": lower, d.name: is_exact})}
        if flagged
        else {"event": (is_exact, {"t": lower}), "censored": (is_open, {"t": lower})}
    )
    kinds |= {
        "l_left": (is_bounded & (lower == 0), {"t": upper}),
        "l_interval": (is_bounded & (lower > 0), {"t": lower, r: upper}),
        "l_entry": (~is_cut & (entry > 0), {"t": entry}),
        "l_cutoff": (is_cut & (entry <= 0), {"t": cutoff}),
        "l_window": (is_cut & (entry > 0), {"t": entry, r: cutoff}),
    }
    terms = {step.name: step.expression for step in derived.steps}
    terms |= {"event": derived["l"].subs(d, 1), "censored": derived["l"].subs(d, 0)}
    _refuse_events_at_zero(model, terms["event"], sample, counts & is_exact & (lower == 0))
    return [
        Part(kind, _term(model, terms, kind), members, {k: v[members] for k, v in times.items()})
        for kind, (chosen, times) in kinds.items()
        if (members := np.flatnonzero(chosen & counts)).size
    ]


def _term(model: "Lifetime", terms: dict[str, sympy.Expr], kind: str) -> sympy.Expr:
    """One kind's term, allowing for a limiting age, past which the formulas do not hold."""
    end = model.definition.end
    if not end.is_finite:
        return terms[kind]
    if kind in ("l_left", "l_cutoff"):
        # To have had the event by a time past the limiting age is certain.
        return sympy.Piecewise((terms[kind], t < end), (0, True))
    cases = [(terms[kind], t < end)]
    if kind in ("l_interval", "l_window"):
        # A range that reaches past the limiting age has no upper end.
        r = censoring.later_time(model.hazard, model.cumulative_hazard)
        endless = terms["censored" if kind == "l_interval" else "l_entry"]
        cases = [(terms[kind], r < end), (endless, t < end)]
    return sympy.Piecewise(*cases, (-sympy.oo, True))


def _refuse_unfittable(model: "Lifetime", sample: Sample, counts: Any) -> None:
    rows, (lower, upper) = sample.rows, bounds(sample)
    remedy = "A lifetime model starts at time 0, so move the origin."
    rows.refuse(lower < 0, "the time {} is negative", remedy, lower)
    if (end := model.definition.end).is_number:
        remedy = "Correct the time, or raise the limiting age."
        cause = "the time {} is not before the limiting age"
        rows.refuse(counts & (lower >= float(end)), cause, remedy, lower)
    if not (counts & np.isfinite(upper)).any():
        raise InputError(
            "There are no events: every time is censored, so the likelihood has no maximum. "
            "Check the event flags, or follow up for longer."
        )
    for condition in model.hazard.atoms(sympy.core.relational.Relational):
        if movable := sorted(map(str, condition.free_symbols - {t})):
            raise InputError(
                f"The likelihood jumps as the cut {movable[0]} passes each event, so it has no "
                "score. Put a number there, and compare the fits at several cuts."
            )


def _refuse_events_at_zero(
    model: "Lifetime", term: sympy.Expr, sample: Sample, at_zero: Any
) -> None:
    if (
        at_zero.any()
        and not np.isfinite(compiled(term).unchecked(**probe_points(model.domains), t=0.0)).all()
    ):
        sample.rows.refuse(
            at_zero,
            "there is an event at time 0, where this model's density is zero or infinite",
            "Record it as left censored, with Interval(0, first possible time), or choose a model "
            "whose hazard at 0 is finite, such as the exponential.",
        )


def as_one_formula(model: "Lifetime", sample: Sample) -> Terms | None:
    """Every row's log-likelihood as one expression, if there is only right censoring and entry."""
    response, own = sample.response, (model.hazard, model.cumulative_hazard)
    if not isinstance(response, Surv) or response.right_truncation is not None:
        return None
    derived, entry = censoring.contributions(model.derivation), fresh("a", *own, nonnegative=True)
    term, columns = (
        derived["l"],
        {"t": response.time, censoring.event_flag(*own).name: response.event * 1.0},
    )
    if (times := entries(sample)).any():
        term, columns[entry.name] = term + derived["l_entry"].subs(t, entry), times
    return Terms(term, columns, sample.weights)


def barrier(model: "Lifetime", sample: Sample) -> Terms:
    """Terms of weight zero, which add nothing but are undefined wherever the hazard is negative.

    A negative hazard between the events would otherwise raise the likelihood without limit.
    """
    shares = np.r_[np.geomspace(1e-6, 0.01, 5), np.linspace(0.02, 1, 40)]
    at_zero = compiled(model.hazard).unchecked(**probe_points(model.domains), t=0.0)
    if np.isfinite(at_zero).all() and at_zero.any():
        shares[0] = 0.0
    times = {"t": shares * sample.response.exit.max()}
    return Terms(sympy.log(model.hazard), times, np.zeros(shares.size))


def typical_times(sample: Sample) -> list[float]:
    """The sizes that a parameter might have: that of the times, and that of their spread."""
    times = sample.response.exit[sample.response.exit > 0]
    if not times.size:
        raise InputError("Every time is 0, so there is no time at risk. Check the time column.")
    if is_extreme(times.max()):
        raise InputError(
            f"Times near {times.max():.0e} are out of a fit's range. Change their units."
        )
    middle, spread = float(np.median(times[:: 1 + times.size // 5000])), float(times.std())
    return [middle, spread] if 0 < spread < middle / 3 else [middle]
