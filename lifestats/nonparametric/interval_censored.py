"""Turnbull's estimator, for lifetimes that are known only to lie in intervals."""

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data.responses import Interval, Surv
from lifestats.data.sample import Sample, load_sample
from lifestats.data.ties import count_before, count_up_to
from lifestats.data.validation import Floats, choice
from lifestats.display import style
from lifestats.display.numbers import as_given, counted, number
from lifestats.display.report import LONGEST_TABLE, Heading, Report, Table
from lifestats.errors import InputError
from lifestats.inference.curve import VALUES
from lifestats.inference.distributions import confidence
from lifestats.nonparametric import theory
from lifestats.nonparametric.grouping import by_group, setting
from lifestats.nonparametric.self_consistency import Innermost
from lifestats.nonparametric.survival_curve import INTERVALS, SurvivalCurve, with_band

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Turnbull(SurvivalCurve):
    """Each row is an interval (``after``, ``time``] with its mass, and S at its end."""

    loglik: float
    dropped: int = 0
    innermost: Innermost = field(repr=False)
    masses: Floats = field(repr=False)
    covariance: Floats = field(repr=False)

    def at(self, times: Any) -> pd.DataFrame:
        """The curve at any times. Inside an interval that holds mass it is ``undetermined``.

        There the estimate is missing, and the limits span those at the interval's two ends.
        """
        frame, held = super().at(times), self.masses > 0
        wanted = frame.index.to_numpy()
        passed = count_up_to(self.innermost.right[held], wanted)
        inside = count_before(self.innermost.left[held], wanted) > passed
        frame.loc[inside, ["estimate", "se"]] = np.nan
        frame.loc[inside, "lower"] = np.r_[self.table["lower"], 0.0][passed[inside]]
        return frame.assign(undetermined=inside)

    def draw(self, ax: "Axes", index: int = 0, label: str | None = None, band: bool = True) -> None:
        """The curve, with a shaded box wherever the data cannot say how it falls."""
        times = np.r_[self.start, self.table[["after", "time"]].to_numpy().ravel(), self.end]
        line, text = style.line_style(index), None if label is None else style.literal(label)

        def heights(column: str) -> Any:
            return np.repeat(np.r_[1.0, self.table[column]], 2)

        estimate = heights("estimate")
        ax.plot(times, estimate, label=text, **line)
        look = {"color": line["color"], "linewidth": 0}
        before, after = np.r_[estimate[1:], estimate[-1]], estimate
        ax.fill_between(times, before, after, step="post", alpha=0.4, **look)
        if band:
            lower = np.r_[heights("lower")[1:], heights("lower")[-1]]
            ax.fill_between(
                times, lower, heights("upper"), step="post", alpha=style.BAND_OPACITY, **look
            )

    def explain(self) -> Report:
        inner, term = self.innermost, theory.interval_term()
        start = np.full(self.masses.size, 1 / self.masses.size)
        ends: dict[str, Any] = {"after": inner.left, "time": inner.right}
        if start.size <= LONGEST_TABLE:
            ends = {"innermost": list(map(_written, inner.left, inner.right))}
        rounds = ends | {
            "start": start,
            "round 1": inner.share_out(start),
            "round 2": inner.share_out(inner.share_out(start)),
            "maximum": self.masses,
            "T/N there": np.round(inner.pulls(self.masses) / inner.counts.sum(), 8),
        }
        return Report(
            Heading(self.name),
            f"The intervals of {counted(inner.counts.sum(), 'subject')} overlap in "
            f"{counted(self.masses.size, 'innermost interval')}, each from a lower limit to the "
            "next upper limit. Moving probability into one of these never lowers the likelihood, "
            "so only their masses need estimating.",
            term.working(),
            Heading("Self-consistency"),
            theory.self_consistency().working(),
            Table(rounds),
            f"T/N is 1 where there is mass and no more elsewhere, which proves the maximum. The "
            f"log-likelihood there is {number(self.loglik, 6)}.",
            Heading("The curve"),
            Table.of(self.table[["after", "time", "mass", *VALUES]]),
            self.median.summary(),
            "Conventions: an interval is (lower, upper]. Standard errors invert the observed "
            "information for the masses that are not zero. They suit a fixed schedule of visits, "
            "and are only a guide when every subject is seen at different times.",
            self.notes,
        )

    def _variance_of_sum(self, coefficients: Floats) -> float:
        with np.errstate(over="ignore"):
            return float(coefficients @ self.covariance @ coefficients)

    def _quantile_notes(self, value: float) -> tuple[str, ...]:
        rows = self.table[(self.table["time"] == value) & (self.table["after"] < value)]
        return tuple(f"The data place it only within {_written(a, value)}." for a in rows["after"])

    def _area_notes(self, horizon: float) -> tuple[str, ...]:
        spans = np.minimum(self.table[["after", "time"]].to_numpy(), horizon)
        slack = self.table["mass"].to_numpy() @ (spans[:, 1] - spans[:, 0])
        note = (
            "Each mass is put at the end of its interval. Put at the start, the area would be "
            f"{number(slack)} less."
        )
        return (note,) if slack else ()


def _written(left: float, right: float) -> str:
    if left == right:
        return as_given(left)
    return (
        f"after {as_given(left)}" if np.isinf(right) else f"({as_given(left)}, {as_given(right)}]"
    )


def turnbull(
    response: Any,
    data: Any = None,
    *,
    interval: str = "log-log",
    level: float = 0.95,
    weights: Any = None,
) -> Any:
    """The maximum-likelihood survival curve under any mix of left, right and interval censoring.

    >>> turnbull(Interval([1, 2, 3], [6, 7, None])).table[["after", "time", "mass"]]
       after  time  mass
    0    3.0   6.0   1.0
    """
    choice(interval, "interval", INTERVALS)
    sample = load_sample(response, data, weights=weights, accepts=(Interval, Surv))
    if sample.response.entry is not None:
        raise InputError(
            "This cannot allow for late entry. Use kaplan_meier, or fit a lifetime model."
        )
    build = partial(_maximised, interval=interval, level=confidence(level))
    return by_group(sample, build, "Turnbull estimate")


def _maximised(sample: Sample, interval: str, level: float, name: str) -> Turnbull:
    response = sample.response
    if isinstance(response, Surv):
        response = Interval(response.time, np.where(response.event, response.time, np.inf))
    inner = Innermost.of(response.lower, response.upper, sample.weights)
    masses = inner.maximise()
    held = np.flatnonzero(masses)
    survival = np.r_[np.cumsum(masses[held][::-1])[::-1][1:], 0.0]
    # Mass beyond the last time at which anyone was seen makes no step.
    count = np.count_nonzero(np.isfinite(inner.right[held]))
    steps, covariance = held[:count], inner.covariance(masses)[:count, :count]
    columns = {"after": inner.left[steps], "time": inner.right[steps], "mass": masses[steps]}
    notes = sample.notes
    if (columns["after"] < columns["time"]).any():
        notes += ("S is undetermined inside each interval (after, time]; it is shown at the end.",)
    return Turnbull(
        table=with_band(columns, survival[:count], np.sqrt(np.diag(covariance)), level, interval),
        name=name,
        level=level,
        notes=notes,
        loglik=inner.loglik(masses),
        innermost=inner,
        masses=masses,
        covariance=covariance,
        **setting(sample, (inner.right if count == held.size else inner.left)[held[-1]]),
    )
