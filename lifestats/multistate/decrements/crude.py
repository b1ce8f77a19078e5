"""Each cause's rate, constant or within bands of age, from records or from totals."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.responses import Competing
from lifestats.data.sample import Sample, load_sample
from lifestats.data.validation import Floats
from lifestats.display import style
from lifestats.display.numbers import number, percent
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.inference.delta import propagate
from lifestats.inference.distributions import confidence
from lifestats.inference.results import Estimate, Grouped
from lifestats.lifetimes.rates import INTERVALS, rate
from lifestats.multistate import occurrence
from lifestats.multistate.causes import Causes, describe, position
from lifestats.multistate.decrements import theory
from lifestats.multistate.decrements.tables import DecrementTable, decrement_table
from lifestats.nonparametric.grouping import by_group
from lifestats.symbolic.derivation import Label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_RATES = 100_000


@dataclass(frozen=True, repr=False, eq=False)
class DecrementRates(Result):
    """`table` has a row for each band and cause: events, exposure, rate, se and limits."""

    table: pd.DataFrame
    name: str
    level: float
    interval: str
    notes: tuple[str, ...]
    cuts: Floats = field(repr=False)
    dropped: int = field(default=0, repr=False)

    @property
    def causes(self) -> list[Any]:
        """The causes, in the table's order."""
        return self.table.index.unique("cause").tolist()

    @property
    def bands(self) -> list[str]:
        """The bands in which there is time at risk."""
        return self.table.index.unique("band").tolist()

    def _counts(self, cause: Any, band: Any) -> dict[str, float]:
        if band is None and len(self.bands) > 1:
            raise InputError(f"Say which band, as in band={self.bands[0]!r}.")
        rows = self.table.loc[self.bands[0 if band is None else position(band, self.bands, "band")]]
        own = rows.iloc[position(cause, self.causes, "cause")]
        others = rows["events"].sum() - own["events"]
        return {"D_1": own["events"], "D_2": others, "Y": own["exposure"]}

    def rate(self, cause: Any, band: Any = None) -> Estimate:
        """One cause's rate, with its own worked solution."""
        found = self._counts(cause, band)
        return rate(found["D_1"], found["Y"], interval=self.interval, level=self.level)

    def share(self, cause: Any, band: Any = None) -> Estimate:
        """The chance that an exit is due to this cause."""
        found, derivation = self._counts(cause, band), theory.share_variance()
        if not found["D_1"] + found["D_2"]:
            raise InputError("There are no events, so no cause has a share. Use a wider band.")
        value = derivation.up_to("pi_hat_1").compiled(**found)
        return Estimate.normal(
            value,
            np.sqrt(derivation.compiled(**found)),
            scale="logit",
            level=self.level,
            name=f"Share of exits due to {describe(cause)}",
            working=partial(_explain_share, found),
        )

    def q(self, width: float = 1) -> pd.DataFrame:
        """Dependent and independent q over `width` units of time, with standard errors."""
        width = validation.scalar(width, "width", 0)
        events, time = self.table["events"], self.table["exposure"]
        others = events.groupby("band", sort=False).transform("sum") - events
        found = {"D_1": events, "D_2": others, "Y": time}
        own, rest = (theory.rates().up_to(f"mu_hat_{j}").compiled(**found) for j in (1, 2))
        spreads = [theory.rate_variances().up_to(v).compiled(**found) for v in ("V_11", "V_22")]
        columns: dict[str, Any] = {}
        for name, label in (("dependent", "q_1"), ("independent", "q_alone")):
            chance = theory.dependent()[label].subs(theory.mu, theory.mu_1 + theory.mu_2)
            value, slopes, _ = propagate(
                chance, (theory.mu_1, theory.mu_2), np.eye(2), mu_1=own, mu_2=rest, w=width
            )
            # The rates are uncorrelated, and each row has variances of its own.
            columns |= {name: value, f"{name}_se": np.sqrt((slopes**2 * spreads).sum(axis=0))}
        return pd.DataFrame(columns, self.table.index)

    def decrement_table(self, first_age: int, last_age: int, **options: Any) -> DecrementTable:
        """The table that these rates give, with a row for each year from one age to another."""
        first = validation.count(first_age, "first age")
        ages = range(first, validation.count(last_age, "last age", first) + 1)
        names, columns = occurrence.band_names(self.cuts), []
        if len(ages) > 10_000:
            raise InputError("A table has at most 10,000 rows. Use a longer unit of time.")
        for age in ages:
            widths = occurrence.time_in_bands(age, age + 1, self.cuts)
            used = {name: width for name, width in zip(names, widths, strict=True) if width}
            if len(used) > 1 or not set(used) <= set(self.bands):
                problem = "a cut falls within" if len(used) > 1 else "there is no time at risk in"
                raise InputError(
                    f"At age {age}, {problem} the year, so it has no single rate. Change the "
                    "cuts or the ages."
                )
            columns.append(self.table["rate"].loc[next(iter(used))].to_numpy())
        rates = pd.DataFrame(columns, columns=self.causes)
        return decrement_table(rates=rates, first_age=first, **options)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each cause's rate in each band with its interval, on a log scale."""
        ax = style.axes(ax, "Band", "Rate (log scale)")
        for index, cause in enumerate(self.causes):
            rows = self.table.iloc[index :: len(self.causes)]
            places = np.arange(len(rows)) + 0.3 * ((index + 0.5) / len(self.causes) - 0.5)
            heights = rows["rate"].where(rows["rate"] > 0)
            look = style.line_style(index)
            ax.plot(places, heights, marker="o", label=style.literal(describe(cause)), **look)
            ax.vlines(places, rows["lower"], rows["upper"], color=look["color"])
        ax.set_yscale("log")
        every = 1 + len(self.bands) // 8
        ax.set_xticks(range(0, len(self.bands), every), self.bands[::every])
        ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
        return ax

    def summary(self) -> Report:
        shown = self.table.reset_index()
        return Report(
            Heading(self.name),
            Table.of(shown if self.cuts.size else shown.drop(columns="band")),
            f"The limits are {percent(self.level)} {self.interval} limits"
            + ("; with no events they are exact." if (shown["events"] == 0).any() else "."),
            self.notes,
        )

    def explain(self) -> Report:
        band, cause = self.table["events"].idxmax()
        found, derivation = self._counts(cause, band), theory.rate_variances()
        worked = [derivation.up_to(name) for name in ("mu_hat_1", "V_11")]
        chances = self.q().loc[(band, cause)]
        return Report(
            Heading(self.name),
            derivation.working(),
            "The mixed derivative is zero, so the rates are uncorrelated: each is estimated as if "
            "the other causes were censoring. Each band has a likelihood of its own.",
            f"For {describe(cause)}" + (f", in the band {band}:" if self.cuts.size else ":"),
            (
                Equation(each.steps[-1].label, each.substituted(**found), each.compiled(**found))
                for each in worked
            ),
            self.summary().blocks[1:],
            f"At these rates the chance of leaving by {describe(cause)} within one unit of time is "
            f"{number(chances['dependent'])} (dependent q), and would be "
            f"{number(chances['independent'])} if it acted alone (independent q).",
            "An event exactly at a cut counts in the earlier band." if self.cuts.size else None,
        )


def _explain_share(found: dict[str, float]) -> Report:
    derivation = theory.share_variance()
    return Report(
        derivation.summary(),
        "With these data:",
        (
            Equation(Label(name), step.substituted(**found), step.compiled(**found))
            for name, step in (("pi_hat_1", derivation.up_to("pi_hat_1")), ("Var", derivation))
        ),
    )


def decrement_rates(
    response: Any,
    data: Any = None,
    *,
    cuts: Any = None,
    interval: str = "log",
    level: float = 0.95,
    weights: Any = None,
) -> Any:
    """Each cause's exits over the time at risk, within the bands that `cuts` makes.

    Give a `Competing` response or formula, or totals: the exits by cause, then the time at risk.
    With `cuts`, each total is a list with one value a band. Intervals are those of `rate`.

    >>> decrement_rates({"death": 12, "lapse": 30}, 400).table["rate"].tolist()
    [0.03, 0.075]
    """
    cuts, interval = (
        occurrence.checked_cuts(cuts),
        validation.choice(interval, "interval", INTERVALS),
    )
    build = partial(_build, cuts, interval, confidence(level))
    if isinstance(response, Mapping):
        if not response or data is None or weights is not None:
            raise InputError('Give totals as ({"death": 12, "lapse": 30}, 400), with no weights.')
        events = {
            cause: occurrence.counts(each, f"number of exits by {describe(cause)}")
            for cause, each in response.items()
        }
        return build(events, occurrence.counts(data, "time at risk"), "Rates of decrement")
    sample = load_sample(response, data, weights=weights, accepts=(Competing,))
    causes, groups = Causes.of(sample.response).labels, sample.groups()
    if len(causes) * (cuts.size + 1) * (1 if groups is None else len(groups)) > MOST_RATES:
        raise InputError(
            f"The groups, bands and causes make over {MOST_RATES:,} rates. Merge some of them."
        )

    def of_records(part: Sample, name: str) -> DecrementRates:
        found = build(*_totals(part, causes, cuts), name)
        return replace(found, notes=(*part.notes, *found.notes), dropped=part.dropped)

    return by_group(sample, of_records, "Rates of decrement", Grouped)


def _totals(sample: Sample, causes: Any, cuts: Floats) -> tuple[dict[Any, Floats], Floats]:
    response = sample.response
    weights = np.ones(len(sample)) if sample.weights is None else sample.weights
    band = occurrence.band_of(response.time, cuts)
    events: dict[Any, Any] = {
        cause: np.bincount(band, weights * (response.cause == cause), cuts.size + 1)
        for cause in causes
    }
    entry = 0.0 if response.entry is None else response.entry
    return events, occurrence.time_in_bands(entry, response.time, cuts, weights)


def _build(
    cuts: Floats,
    interval: str,
    level: float,
    events: Mapping[Any, Floats],
    time: Floats,
    name: str,
) -> DecrementRates:
    bands, notes = occurrence.band_names(cuts), []
    if any(each.size != len(bands) for each in (time, *events.values())):
        raise InputError(
            f"The cuts make {len(bands)} band(s). Give that many values for each cause and for "
            "the time at risk, with cuts= holding the boundaries between bands."
        )
    cells: dict[Any, tuple[float, float]] = {}
    for index, band in enumerate(bands):
        if not time[index] and any(each[index] for each in events.values()):
            raise InputError(f"The band {band!r} has events but no time at risk. Correct it.")
        if validation.is_extreme(time[index]):
            raise InputError(
                f"The band {band!r} has a time at risk of {time[index]:.3g}, which is too extreme "
                "to work with. Change the unit of time, or the cuts."
            )
        if time[index]:
            cells |= {(band, cause): (each[index], time[index]) for cause, each in events.items()}
        else:
            notes.append(f"The band {band!r} has no time at risk, and is left out.")
    if not cells:
        raise InputError("There is no time at risk. Check the times.")
    table = occurrence.estimate_table(
        [rate(*each, interval=interval, level=level) for each in cells.values()],
        pd.MultiIndex.from_tuples(cells, names=["band", "cause"]),
        **dict(zip(("events", "exposure"), np.array(list(cells.values())).T, strict=True)),
    )
    return DecrementRates(table, name, level, interval, tuple(notes), cuts)
