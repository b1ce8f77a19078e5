"""Events that arrive at a constant rate, without memory."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.display import style
from lifestats.display.numbers import as_given, counted, number
from lifestats.display.report import Equation, Heading, Report
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.inference.resampling import generator
from lifestats.multistate.decrements.theory import competing_clocks
from lifestats.multistate.processes import theory
from lifestats.symbolic.derivation import Derivation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_EVENTS, MOST_DRAWN = 10_000_000, 50


@dataclass(frozen=True, repr=False, eq=False)
class Calculation(Result):
    """The `value` of a derived formula at given numbers."""

    name: str
    value: float
    derivation: Derivation = field(repr=False)
    given: dict[str, float] = field(repr=False)

    def __float__(self) -> float:
        return self.value

    def summary(self) -> Report:
        return Report(f"{self.name}: {number(self.value)}.")

    def explain(self) -> Report:
        label, worked = self.derivation.steps[-1].label, self.derivation.substituted(**self.given)
        return Report(
            self.derivation.summary(),
            "With these numbers:",
            Equation(label, worked, self.value),
            self.summary(),
        )


def _time(value: Any, what: str = "time") -> float:
    return validation.scalar(value, what, 0, closed=True)


@dataclass(frozen=True, repr=False)
class PoissonProcess(Result):
    """A Poisson process with this `rate`. Adding two merges their events.

    >>> (PoissonProcess(1.5) + PoissonProcess(0.5)).count(3, 2)
    Chance of 3 events by time 2: 0.1954.
    """

    rate: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", validation.scalar(self.rate, "rate", 0))

    def _worked(self, name: str, derivation: Derivation, **given: float) -> Calculation:
        given["lambda"] = self.rate
        value = float(derivation.compiled(**given))
        if np.isnan(value):
            raise InputError(
                f"{name}: these numbers are too large to work with. With so many events, use the "
                "normal approximation."
            )
        return Calculation(name, value, derivation, given)

    def count(self, events: int, time: float) -> Calculation:
        """The chance of exactly that many events in a time."""
        k, t = validation.count(events, "number of events"), _time(time)
        name = f"Chance of {counted(k, 'event')} by time {as_given(t)}"
        return self._worked(name, theory.count(), k=k, t=t)

    def gap_exceeds(self, time: float) -> Calculation:
        """The chance that the wait for the next event is longer than a time."""
        t = _time(time)
        return self._worked(
            f"Chance of a gap longer than {as_given(t)}", theory.gap().up_to("S"), t=t
        )

    def at_least(self, events: int, time: float) -> Calculation:
        """The chance of k or more events in a time, which is that the k-th has come by then."""
        k, t = validation.count(events, "number of events", 1), _time(time)
        name = f"Chance that event {k} has come by time {as_given(t)}"
        return self._worked(name, theory.waiting_time(), k=k, t=t)

    def waiting_density(self, event: int, time: float) -> Calculation:
        """The gamma density of the time of the k-th event."""
        k, t = validation.count(event, "event's number", 1), _time(time)
        name = f"Density of the time of event {k}, at {as_given(t)}"
        return self._worked(name, theory.waiting_time().up_to("f"), k=k, t=t)

    def mean_waiting_time(self, event: int) -> Calculation:
        """The mean time of the k-th event."""
        k = validation.count(event, "event's number", 1)
        return self._worked(f"Mean time of event {k}", theory.waiting_time().up_to("mean"), k=k)

    def count_given(self, events: int, time: float, *, total: int, by: float) -> Calculation:
        """The chance of that many events by `time`, given `total` events by a later time."""
        k, n, t = _within(events, total, by, 0)
        s = validation.scalar(time, "earlier time", 0, t, closed=True)
        name = f"Chance of {counted(k, 'event')} by {as_given(s)}, given {n} by {as_given(t)}"
        return self._worked(name, theory.count_given_total(), k=k, n=n, s=s, t=t)

    def mean_time_given(self, event: int, *, total: int, by: float) -> Calculation:
        """The mean time of the k-th event, given `total` events by a time."""
        k, n, t = _within(event, total, by, 1)
        name = f"Mean time of event {k}, given {n} by {as_given(t)}"
        return self._worked(name, theory.order_statistics(), k=k, n=n, t=t)

    def before(self, other: "PoissonProcess") -> Calculation:
        """The chance that the next event is this process's, and not an independent other's."""
        name, rates = "Chance of coming first", {"mu_1": self.rate, "mu_2": _rate_of(other)}
        return self._worked(name, competing_clocks(), **rates)

    def __add__(self, other: "PoissonProcess") -> "PoissonProcess":
        return PoissonProcess(self.rate + _rate_of(other))

    def simulate(
        self, until: float, *, paths: int = 1, total: int | None = None, seed: Any = None
    ) -> pd.DataFrame:
        """A row for each gap: ``path``, ``start``, ``stop``, and ``event``, 0 for the last.

        The count is Poisson unless `total` fixes it, and the times are that many sorted uniforms.
        """
        until, stream = validation.scalar(until, "last time", 0), generator(seed)
        paths = validation.count(paths, "number of paths", 1)
        mean = self.rate * until if total is None else validation.count(total, "total")
        if paths * (mean + 1) > MOST_EVENTS:
            raise InputError(
                f"That is over {MOST_EVENTS:,} events. Ask for less time or fewer paths."
            )
        counts = stream.poisson(mean, paths) if total is None else np.full(paths, mean)
        path, last = np.repeat(np.arange(1, paths + 1), counts + 1), np.cumsum(counts + 1) - 1
        stop = stream.uniform(0, until, path.size)
        stop[last] = until
        stop = stop[np.lexsort((stop, path))]
        start, event = np.r_[0.0, stop[:-1]], np.ones(path.size, dtype=int)
        start[last[:-1] + 1], event[last] = 0.0, 0
        return pd.DataFrame({"path": path, "start": start, "stop": stop, "event": event})

    def plot(
        self, ax: "Axes | None" = None, *, until: float | None = None, paths: int = 3, seed: Any = 0
    ) -> "Axes":
        """Simulated paths of N(t), about their mean."""
        if validation.count(paths, "number of paths", 1) > MOST_DRAWN:
            raise InputError(f"More than {MOST_DRAWN} paths cannot be told apart. Draw fewer.")
        until = 20 / self.rate if until is None else until
        gaps = self.simulate(until, paths=paths, seed=seed)
        ax = style.axes(ax, "Time", "Events so far, N(t)")
        for index, (_, path) in enumerate(gaps.groupby("path")):
            look: Any = style.line_style(index) | {"linestyle": "-", "linewidth": 1.4}
            ax.step(np.r_[0, path["stop"]], np.r_[0, path["event"].cumsum()], where="post", **look)
        ax.plot([0, until], [0, self.rate * until], "--", color=style.GUIDE, label="Mean")
        ax.set(xlim=(0, until), ylim=(0, None))
        ax.locator_params(axis="y", integer=True)
        ax.legend(frameon=False, loc="upper left")
        return ax

    def summary(self) -> Report:
        mean = self._worked("", theory.gap()).value
        return Report(
            f"A Poisson process of rate {number(self.rate)}: the mean gap is {number(mean)}."
        )

    def explain(self) -> Report:
        derivations = (
            theory.count,
            theory.gap,
            theory.waiting_time,
            theory.superposition,
            theory.count_given_total,
            theory.order_statistics,
        )
        return Report(
            (each().summary() for each in derivations), Heading("This process"), self.summary()
        )


def _rate_of(other: Any) -> float:
    if not isinstance(other, PoissonProcess):
        raise InputError(f"{other!r} is not a Poisson process. Write ls.PoissonProcess(rate).")
    return other.rate


def _within(events: Any, total: Any, by: Any, least: int) -> tuple[int, int, float]:
    k = validation.count(events, "number of events", least)
    return k, validation.count(total, "total", k), validation.scalar(by, "later time", 0)
