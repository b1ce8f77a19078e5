"""The cumulative hazard: by Nelson-Aalen, and as minus the log of Kaplan-Meier."""

from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from lifestats.data.risk_sets import RiskSets
from lifestats.data.sample import Sample, load_sample
from lifestats.data.validation import Floats, choice
from lifestats.display.numbers import as_given, number
from lifestats.display.report import Heading, Report, Table
from lifestats.inference.curve import VALUES, Curve
from lifestats.inference.distributions import confidence
from lifestats.inference.intervals import explain_limits, limits
from lifestats.nonparametric import theory
from lifestats.nonparametric.by_hand import by_row, conventions, counts_of, is_small
from lifestats.nonparametric.grouping import by_group, setting
from lifestats.nonparametric.survival_curve import ProductCurve
from lifestats.symbolic.compiler import compiled

_MOST_EXACT_SUMS = 8  # After more steps, the fractions are too long for the page.
_VARIANCES = {"poisson": theory.poisson_step_variance, "binomial": theory.binomial_step_variance}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CumulativeHazard(Curve):
    """A curve that rises from 0, whose slope is the hazard."""

    quantity: ClassVar[str] = "Cumulative hazard"


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class NelsonAalen(CumulativeHazard):
    """The sum of d/n over the event times so far."""

    variance: str
    interval: str
    dropped: int = 0
    risk: RiskSets = field(repr=False)
    terms: Floats = field(repr=False)

    @property
    def survival(self) -> "SurvivalFromHazard":
        """exp(-H), whose limits are those of H transformed."""
        derivation, table = theory.survival_from_steps(), self.table
        transform = compiled(derivation["S"])
        survival = table.assign(
            estimate=transform(H=table["estimate"]),
            se=np.sqrt(derivation.compiled(H=table["estimate"], V=table["se"] ** 2)),
            lower=transform(H=table["upper"]),
            upper=transform(H=table["lower"]),
        )
        name = f"exp(-H) from the {self.name}"
        return SurvivalFromHazard(table=survival, name=name, terms=self.terms, **_inherited(self))

    def explain(self) -> Report:
        table = self.table
        if table.empty:
            return Report(Heading(self.name), "With no events, H stays at 0.", self.notes)
        step, spread = theory.nelson_aalen_step(), _VARIANCES[self.variance]()
        counts = {"d": table["events"], "n": table["at_risk"]}
        steps, terms, exactly = by_row(step, **counts), by_row(spread, **counts), {}
        if len(table) <= _MOST_EXACT_SUMS and is_small(*counts.values()):
            exactly = {"H exactly": list(accumulate(steps))}
        row = table.iloc[len(table) // 2]
        shown = [each.name for each in spread.steps if each in step.steps]
        return Report(
            Heading(self.name),
            step.working(),
            "The estimate of H adds up these steps.",
            Table({**counts_of(table), "step": steps, **exactly, "H": table["estimate"]}),
            Heading(f"The {self.variance.replace('poisson', 'Poisson')} variance"),
            spread.working(without=shown if self.variance == "poisson" else ()),
            "The steps are uncorrelated, so their variances add.",
            Table(
                {"time": table["time"], "term V": terms, "sum": np.cumsum(self.terms)}
                | {name: table[name] for name in VALUES[1:]}
            ),
            Heading(f"Worked at time {as_given(row['time'])}"),
            explain_limits("H", row["estimate"], row["se"], self.level, self.interval),
            f"Someone who stayed at risk until time {as_given(row['time'])}, and could have the "
            f"event again and again, would expect {number(row['estimate'])} of them. The chance "
            "of none, exp(-H), is "
            f"{number(self.survival.table['estimate'].iloc[len(table) // 2])}.",
            conventions(self.risk.entry, self.risk.weights) + " Tied events make one step of d/n.",
            self.notes,
        )


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SurvivalFromHazard(ProductCurve):
    """exp(-H), for the Nelson-Aalen estimate of H."""

    def explain(self) -> Report:
        return Report(
            Heading(self.name),
            theory.survival_from_steps().working(),
            "The limits are exp(-upper) and exp(-lower), from the limits of H.",
            Table.of(self.table),
            self.median.sentence(),
            theory.gap_between_estimators().summary(),
            self.notes,
        )


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class HazardFromSurvival(CumulativeHazard):
    """Minus the log of a Kaplan-Meier curve."""

    def explain(self) -> Report:
        return Report(
            Heading(self.name),
            theory.hazard_from_product().working(),
            "The limits are -log(upper) and -log(lower), from the limits of S.",
            Table.of(self.table),
            self.notes,
        )


def _inherited(curve: Curve) -> dict[str, Any]:
    """What a curve passes on to another that is made from it."""
    return {
        name: getattr(curve, name)
        for name in ("level", "notes", "start", "end", "time_label", "dropped", "risk")
    }


def minus_log(curve: ProductCurve) -> HazardFromSurvival:
    """See `KaplanMeier.cumulative_hazard`."""
    derivation, table = theory.hazard_from_product(), curve.table

    def hazard(survival: Any) -> Floats:
        alive = survival.to_numpy() > 0
        return np.where(alive, compiled(derivation["H"])(S=np.where(alive, survival, 1.0)), np.inf)

    se = np.sqrt(derivation.compiled(G=np.cumsum(curve.terms)))
    inherited = _inherited(curve)
    if (table["estimate"] == 0).any():
        inherited["notes"] += ("Where Kaplan-Meier is 0, this is infinite; Nelson-Aalen's is not.",)
    table = table.assign(
        estimate=hazard(table["estimate"]),
        se=np.where(table["estimate"] > 0, se, np.inf),
        lower=hazard(table["upper"]),
        upper=hazard(table["lower"]),
    )
    return HazardFromSurvival(table=table, name=f"-log of the {curve.name}", **inherited)


def nelson_aalen(
    response: Any,
    data: Any = None,
    *,
    variance: str = "poisson",
    interval: str = "log",
    level: float = 0.95,
    weights: Any = None,
) -> Any:
    """The Nelson-Aalen cumulative hazard; with groups, one curve for each.

    `variance` is ``"poisson"`` or ``"binomial"``, and `interval` is ``"log"`` or ``"plain"``.
    The result's `survival` is exp(-H).

    >>> nelson_aalen("1, 2, 2+, 4+").table["estimate"].round(4).tolist()
    [0.25, 0.5833]
    """
    choice(variance, "variance", _VARIANCES)
    choice(interval, "interval", ("log", "plain"))
    build = partial(_summed, variance=variance, interval=interval, level=confidence(level))
    return by_group(load_sample(response, data, weights=weights), build, "Nelson-Aalen estimate")


def _summed(sample: Sample, variance: str, interval: str, level: float, name: str) -> NelsonAalen:
    risk = RiskSets.of(sample)
    steps = np.flatnonzero(risk.events)
    counts = {"d": risk.events[steps], "n": risk.at_risk[steps]}
    hazard = np.cumsum(theory.nelson_aalen_step().compiled(**counts))
    terms = _VARIANCES[variance]().compiled(**counts)
    se = np.sqrt(np.cumsum(terms))
    lower, upper = limits(hazard, se, level, interval)
    columns = {"time": risk.time[steps], "at_risk": counts["n"], "events": counts["d"]}
    columns |= {"estimate": hazard, "se": se, "lower": np.maximum(lower, 0), "upper": upper}
    return NelsonAalen(
        table=pd.DataFrame(columns, copy=False),
        name=name,
        level=level,
        notes=sample.notes,
        risk=risk,
        variance=variance,
        interval=interval,
        terms=terms,
        **setting(sample, risk.time[-1]),
    )
