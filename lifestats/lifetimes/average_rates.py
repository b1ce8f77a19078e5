"""The average rate over an interval, and the chance of dying in it."""

from dataclasses import dataclass, field

import pandas as pd

from lifestats.data.validation import scalar
from lifestats.display.numbers import number
from lifestats.display.report import Report
from lifestats.display.result import Result
from lifestats.lifetimes.theory import rates as theory
from lifestats.symbolic.worked import worked


@dataclass(frozen=True, repr=False, eq=False)
class AverageRate(Result):
    """The average rate over an interval, the time lived in it, and the chance `q` of dying."""

    rate: float
    q: float
    time_of_survivors: float
    time_of_deaths: float
    given: dict[str, float] = field(repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)

    @property
    def table(self) -> pd.DataFrame:
        """The rate, the chance of dying and the times lived, as one row."""
        return pd.DataFrame([self.to_dict()])

    def summary(self) -> Report:
        return Report(
            f"Survivors live {number(self.time_of_survivors, 7)} and those who die live "
            f"{number(self.time_of_deaths, 7)}, so the average rate is {number(self.rate)}. "
            f"The chance of dying in the interval is {number(self.q)}."
        )

    def explain(self) -> Report:
        return Report(
            theory.risk_from_rate().summary(),
            "With these data:",
            worked("R", theory.average(), **self.given),
            worked(
                "q", theory.risk_from_rate(), R=theory.average().exact(**self.given), **self.given
            ),
            self.summary(),
        )


def average_rate(alive: float, deaths: float, width: float = 1) -> AverageRate:
    """The rate over an interval that `alive` enter and `deaths` die in, evenly spread.

    >>> average_rate(1000, 100, 5).time_of_deaths
    250.0
    """
    given = {"N": scalar(alive, "number alive", 0), "Delta": scalar(width, "width", 0)}
    given["D"] = scalar(deaths, "number of deaths", 0, given["N"], closed=True)
    steps = theory.average()
    value, survivors, died = (
        float(steps.up_to(name).compiled(**given))
        for name in ("R_average", "Y_survivors", "Y_deaths")
    )
    return AverageRate(
        value, float(theory.risk_from_rate().compiled(R=value, **given)), survivors, died, given
    )
