"""Filling in a life table from its chances of death, and reading it between its ages."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from lifestats.data import validation
from lifestats.data.validation import Floats
from lifestats.errors import InputError
from lifestats.lifetables.ages import Ages
from lifestats.lifetables.theory import columns as theory
from lifestats.lifetimes.theory.ages import constant_force_curtate
from lifestats.symbolic.compiler import compiled

MOST_BIRTHDAYS = 5_000_000
_STEEPEST = 300.0


def stated_fractions(ages: Ages, fraction: Any) -> Floats:
    """The fraction lived by those who die, at each age for which one was given; missing elsewhere.

    `fraction` is one number, one for each age, or a mapping from some ages.
    """
    what, stated = "fraction lived by those who die", np.full(len(ages), np.nan)
    if isinstance(fraction, Mapping):
        for age, value in fraction.items():
            stated[ages.row_of(age)] = validation.scalar(value, what, 0, 1, closed=True)
    elif is_list_like(fraction):
        stated = ages.counts(fraction, what)
        remedy = "Give a share of the interval, not a number of years."
        ages.refuse(stated > 1, f"the {what} is {{}}, which is above 1", remedy, stated)
    elif fraction is not None:
        stated[:] = validation.scalar(fraction, what, 0, 1, closed=True)
    return stated


def fractions(q: Floats, stated: Floats, assumption: str) -> Floats:
    """The stated fractions, and the assumption's own where none was stated."""
    # A constant force cannot reach q = 1, and at q = 0 it has the uniform fraction as its limit.
    derived = np.full(q.size, float(theory.uniform_deaths().result))
    inside = (q > 0) & (q < 1)
    derived[inside] = theory.BETWEEN_AGES[assumption]().compiled(q=q[inside], n=1)
    return np.where(np.isnan(stated), derived, stated)


def fractions_lived(q: Floats, years: Floats, widths: Floats) -> Floats:
    """The fraction that gives these years for each starter; missing where too few die to tell."""
    found, told = np.full(q.size, np.nan), q > 1e-11
    found[told] = theory.fraction_lived().compiled(q=q[told], Y=years[told], n=widths[told])
    return np.clip(found, 0, 1)


@dataclass(frozen=True)
class Columns:
    """What defines a table. With an `open_rate` the last row is open, and its q is 1."""

    ages: Ages
    q: Floats
    fraction: Floats
    radix: float
    assumption: str
    open_rate: float | None
    curtate: Floats | None = None  # Known already, when the table abridges a fuller one.

    @property
    def is_complete(self) -> bool:
        """Whether everyone dies within the table."""
        return bool(self.q[-1] == 1)

    @cached_property
    def alive(self) -> Floats:
        """The number alive at each age, and at the end of the last interval."""
        return self.radix * np.cumprod(np.append(1, theory.row().up_to("p").compiled(q=self.q)))

    @cached_property
    def frame(self) -> pd.DataFrame:
        row, alive = theory.row(), self.alive[:-1]
        given = {"q": self.q, "l": alive, "n": self.ages.widths, "a": self.fraction}
        p, deaths, lived = (row.up_to(name).compiled(**given) for name in ("p", "d", "L"))
        # If all die at the very start, no time is lived and the rate is infinite.
        rate = np.full(alive.size, np.inf)
        rate[lived > 0] = row.compiled(**{name: each[lived > 0] for name, each in given.items()})
        if self.open_rate is not None:
            lived[-1] = theory.open_interval().compiled(l=alive[-1], m=self.open_rate)
            rate[-1] = self.open_rate
        remaining = np.cumsum(lived[::-1])[::-1]
        columns = {"q": self.q, "p": p, "l": alive, "d": deaths, "L": lived, "T": remaining}
        columns["e_complete"] = theory.expectation().compiled(T=remaining, l=alive)
        columns["e_curtate"] = self._curtate() if self.curtate is None else self.curtate
        return pd.DataFrame(columns | {"m": rate}, self.ages.labels)

    @cached_property
    def kinds(self) -> Any:
        """How deaths fall within each row: as assumed, or tilted to meet a stated fraction."""
        usual = fractions(self.q, np.full(self.q.size, np.nan), self.assumption)
        kinds = np.where(self.q == 1, "uniform", self.assumption).astype(object)
        kinds[np.abs(self.fraction - usual) > 1e-7] = "tilted"
        kinds[-1] = "open" if self.open_rate is not None else kinds[-1]
        return kinds

    @cached_property
    def tilts(self) -> Floats:
        """The k of each tilted row, by bisection: the fraction lived falls as k rises."""
        is_tilted, tilts = self.kinds == "tilted", np.zeros(self.q.size)
        if is_tilted.any():
            low, high = np.full((2, is_tilted.sum()), [[-_STEEPEST], [1.1 * _STEEPEST]])
            for _ in range(52):
                middle = (low + high) / 2
                found = theory.tilted_deaths().compiled.unchecked(k=middle, n=1)
                is_low = found > self.fraction[is_tilted]
                low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
            tilts[is_tilted] = low
        return tilts

    def locate(self, ages: Floats) -> tuple[Any, Floats]:
        """The row that holds each exact age, and how far into it that age is."""
        rows = np.searchsorted(self.ages.starts, ages + 1e-12 * np.abs(ages), side="right") - 1
        return rows, np.maximum(ages - self.ages.starts[rows], 0)

    def between(self, name: str, ages: Floats) -> Floats:
        """The derived ``"p_x"`` (from the start of its row) or ``"mu_x"`` at exact ages."""
        rows, into = self.locate(ages)
        q, widths, result = self.q[rows], self.ages.widths[rows], np.empty(ages.size)
        kinds = self.kinds[rows]
        given = {"q": q, "n": widths, "t": np.minimum(into, widths), "k": self.tilts[rows]}
        for kind, derivation in theory.BETWEEN_AGES.items():
            if (chosen := kinds == kind).any():
                values = {symbol: each[chosen] for symbol, each in given.items()}
                result[chosen] = compiled(derivation()[name])(**values)
        if (is_open := kinds == "open").any():
            tail = compiled(theory.open_interval()["p_x"])(m=self.open_rate, t=into[is_open])
            result[is_open] = tail if name == "p_x" else self.open_rate
        return result

    def survivors(self, ages: Floats) -> Floats:
        return self.alive[self.locate(ages)[0]] * self.between("p_x", ages)

    def _curtate(self) -> Floats:
        """For each row, the survivors at all its later birthdays over those alive now."""
        starts, is_open = self.ages.starts, self.open_rate is not None
        # Rows that start at the same time of year share their birthdays; whole ages all do.
        phases = np.round((starts - starts[0]) % 1, 9) % 1
        _, leaders, shared = np.unique(phases, return_index=True, return_inverse=True)
        end = starts[-1] + 1 if is_open else self.ages.end
        if leaders.size * (end - starts[0]) > MOST_BIRTHDAYS:
            raise InputError(
                f"The curtate expectation would need over {MOST_BIRTHDAYS:,} birthdays. "
                "Give the ages in years, or in a larger unit."
            )
        firsts = starts[leaders]
        counts = np.floor(end - firsts + 1e-9).astype(int) + 1
        years = np.arange(counts.max() + 1)
        is_within, alive = years < counts[:, None], np.zeros((firsts.size, years.size))
        alive[is_within] = self.survivors((firsts[:, None] + years)[is_within])
        if is_open:
            # The next place stands for all the birthdays that are left.
            each, rest = (
                np.arange(firsts.size),
                constant_force_curtate().compiled(mu=self.open_rate),
            )
            alive[each, counts] = alive[each, counts - 1] * rest
        later = np.cumsum(alive[:, ::-1], axis=1)[:, ::-1]
        return later[shared, np.round(starts - firsts[shared]).astype(int) + 1] / self.alive[:-1]
