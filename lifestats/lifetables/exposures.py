"""Exact exposure by age, from individual records."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.options import checks_types
from lifestats.data.validation import Floats
from lifestats.display.numbers import as_given, counted, number
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.lifetables import lexis
from lifestats.lifetables.ages import DEFINITIONS, STARTS
from lifestats.lifetables.lives import Lives, calendar_times, read_lives

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LIVES_WORKED, _AGES_WORKED = 5, 6


@dataclass(frozen=True, repr=False, eq=False)
class Exposure(Result):
    """`table` has, by age, the deaths, the central `exposure` and the `initial_exposure`.

    Pass it to `crude_rates`, `graduate` or `LifeTable.from_deaths`.
    """

    table: pd.DataFrame
    age_definition: str
    notes: tuple[str, ...]
    lives: Lives = field(repr=False)

    @property
    def dropped(self) -> int:
        """How many lives have no time within the study."""
        return int(np.count_nonzero(~self.lives.is_seen))

    def as_frame(self) -> pd.DataFrame:
        """The table, with age as a column."""
        return self.table.reset_index()

    def summary(self) -> Report:
        return Report(
            Heading(f"Exact exposure, by {DEFINITIONS[self.age_definition]}"),
            Table.of(self.table, index="age"),
            f"{counted(int(self.lives.is_seen.sum()), 'life', 'lives')} gave "
            f"{number(self.table['exposure'].sum(), 7)} years of exposure and "
            f"{counted(int(self.table['deaths'].sum()), 'death')}.",
            " ".join(self.notes) or None,
        )

    def explain(self) -> Report:
        seen = np.flatnonzero(self.lives.is_seen)
        return Report(
            Heading("Exposure, life by life"),
            "Each life adds to an age just the time for which its death would have been counted at "
            "that age. That is the principle of correspondence. Initial exposure adds, for each "
            "death, the rest of that year of age.",
            (
                _one_life(self.lives.take(np.array([row])), self.age_definition)
                for row in seen[:_LIVES_WORKED]
            ),
            f"The other {seen.size - _LIVES_WORKED} are worked in the same way."
            if seen.size > _LIVES_WORKED
            else None,
            self.summary(),
        )

    def plot(self, ax: "Axes | None" = None, **regions: Any) -> "Axes":
        """The lives on a Lexis diagram; `age`, `period` and `cohort` shade regions of it."""
        for name in regions:
            validation.choice(name, "option", ("age", "period", "cohort", "years", "ages"))
        return lexis.draw(self.lives, ax, **regions)


def _one_life(life: Lives, definition: str) -> str:
    low, high, last = (_scale(life, v, definition)[0] for v in (life.entry, life.exit, life.last))
    pieces = [
        f"{_years(min(high, age + 1) - max(low, age), life)} to age {age}"
        for age in range(int(low), int(np.ceil(high)))
        if high > low
    ]
    if len(pieces) > _AGES_WORKED:
        pieces[2:-1] = ["1 to each age between"]
    born, first, final = (
        str(each[0]) if life.has_dates else as_given(each[0])
        for each in (life.birth, life.entry, life.exit)
    )
    young, old = (_years(life.ages(each)[0], life) for each in (life.entry, life.exit))
    span = (
        f", born {born}, is seen from {first} (aged {young}) until {final} (aged {old})"
        if life.has_births
        else f" is seen from exact age {first} until {final}"
    )
    death = f" Its death counts at age {int(last)}." if life.died[0] else ""
    return (
        f"The life in {life.rows.name(0)}{span}. It adds {', '.join(pieces) or 'no time'}.{death}"
    )


def _years(value: float, lives: Lives) -> str:
    """A span in years, as the days over days that it came from where that is what it is."""
    whole, part = divmod(round(float(value), 11), 1)
    for length in (365, 366) if lives.has_dates and part else ():
        if abs(part * length - round(part * length)) < 1e-7:
            fraction = f"{round(part * length)}/{length}"
            return f"{whole:.0f} + {fraction}" if whole else fraction
    return number(value, 6)


def _scale(lives: Lives, moments: Any, definition: str) -> Floats:
    """Time on a scale whose whole part is the age by that definition."""
    if definition == "calendar":
        return calendar_times(moments) - np.floor(calendar_times(lives.birth))
    return lives.ages(moments) - STARTS[definition]


def _tabulate(low: Floats, high: Floats, size: int) -> Any:
    """The time that spans spend between each whole number and the next."""
    first, last = low.astype(np.intp), high.astype(np.intp)
    crosses = last > first
    parts = np.bincount(first, np.minimum(high, first + 1) - low, size + 1)
    parts += np.bincount(last[crosses], (high - last)[crosses], size + 1)
    # Whole years are counted in integers, so an age that no one passes through gets exactly zero.
    steps = np.bincount(first[crosses] + 1, minlength=size + 1)
    steps -= np.bincount(last[crosses], minlength=size + 1)
    return (parts + np.cumsum(steps))[:size]


@checks_types
def exact_exposure(
    data: Any,
    *,
    birth: str | None = "birth",
    entry: str = "entry",
    exit: str = "exit",
    died: str = "died",
    start: Any = None,
    end: Any = None,
    age_definition: str = "last",
    count_exit_day: bool = False,
    leap_birthday: str = "1-march",
    days_in_year: float | None = None,
    order: str | None = None,
) -> Exposure:
    """Deaths and exposure by age, from the named columns of dates or of decimal years.

    With ``birth=None``, entry and exit are ages. The study runs from `start` to `end`, both days
    included. The day of entry counts, and the day of exit only with `count_exit_day`; a death
    belongs to the age on its date. Each year of age counts as 1, whether it has 365 days or 366,
    unless `days_in_year` says otherwise. `leap_birthday`, ``"1-march"`` or ``"28-february"``,
    stands for 29 February in a common year. `age_definition` is ``"last"``, ``"nearest"``,
    ``"next"`` or ``"calendar"``. `order` is ``"dmy"`` or ``"mdy"``, for dates that could be either.

    >>> life = {"birth": [1950.5], "entry": [2010], "exit": [2011.25], "died": [1]}
    >>> exact_exposure(life).table["exposure"].to_dict()
    {59: 0.5, 60: 0.75}
    """
    validation.choice(age_definition, "definition of age", STARTS)
    if birth is None and (age_definition == "calendar" or start is not None or end is not None):
        raise InputError("Ages alone do not place a life in the calendar. Give the births too.")
    lives = read_lives(
        data,
        {"birth": birth, "entry": entry, "exit": exit, "died": died},
        (start, end),
        count_exit_day=count_exit_day,
        leap_birthday=leap_birthday,
        days_in_year=days_in_year,
        order=order,
    )
    low, high, last = (
        _scale(lives, each, age_definition) for each in (lives.entry, lives.exit, lives.last)
    )
    dead, seen = lives.died, lives.is_seen
    at_death = np.where(dead, last, 0).astype(np.intp)
    size = int(max(high[seen].max(), at_death.max())) + 1
    central = _tabulate(low[seen], high[seen], size)
    remedy = (
        "Say count_exit_day=True to count the day of death, or correct the row."
        if lives.has_dates
        else "Move the exit a little later, or leave the row out."
    )
    cause = "there is a death at age {} with no exposure"
    is_unexposed = ((high == low) & ~lives.came_early) | (central[at_death] == 0)
    lives.rows.refuse(dead & is_unexposed, cause, remedy, at_death)
    deaths = np.bincount(at_death[dead], minlength=size)
    unlived = np.bincount(at_death[dead], np.maximum(at_death + 1 - high, 0)[dead], size)
    table = pd.DataFrame(
        {"deaths": deaths, "exposure": central, "initial_exposure": central + unlived}
    )
    used = np.flatnonzero(central)
    table = table.iloc[used[0] : used[-1] + 1].rename_axis("age")
    return Exposure(table, age_definition, tuple(_conventions(lives, count_exit_day)), lives)


def _conventions(lives: Lives, count_exit_day: bool) -> list[str]:
    notes = []
    if lives.has_dates:
        notes.append(
            "The days of entry and of exit both count."
            if count_exit_day
            else "The day of entry counts, and the day of exit does not."
        )
        notes.append(
            f"A year is {as_given(lives.days_in_year)} days."
            if lives.days_in_year
            else "Each year of age counts as 1, whether it has 365 days or 366. In a common year, "
            f"a birthday on 29 February falls on {lives.leap_birthday}."
        )
    if not lives.is_seen.all():
        notes.append(f"No time within the study comes from {lives.rows.names(~lives.is_seen)}.")
    return notes
