"""A population whose size moves up and down by one at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import sympy

from lifestats.data import validation
from lifestats.data.sample import as_frame
from lifestats.display.expressions import plain
from lifestats.display.numbers import counted, number
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.display.result import Result
from lifestats.errors import InputError, unknown
from lifestats.inference.resampling import generator
from lifestats.multistate.markov import diagram, theory
from lifestats.multistate.markov.estimation import RatesFit, fit_rates
from lifestats.multistate.markov.model import MOST_STATES, MarkovModel
from lifestats.multistate.markov.reading import read_domains, read_rate, settled
from lifestats.multistate.parameters import checked_values
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Label
from lifestats.symbolic.notation import POSITIVE, assumed, exact, positive

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Values = Mapping[str, Any] | None
MOST_EVENTS, MOST_SIZES = 200_000, 300
_SIZES_AT_ONCE = 256
n = positive("n")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BirthDeathFit(RatesFit):
    """The fitted parameters, with the births, deaths and total time lived that gave them."""

    births: float
    deaths: float
    time_lived: float
    model: "BirthDeath" = field(repr=False)

    def estimates(self) -> Report:
        table = pd.concat([self.params, self.se, self.conf_int("log")], axis=1)
        return Report(
            f"{counted(self.births, 'birth')} and {counted(self.deaths, 'death')}, in a total time "
            f"lived of {number(self.time_lived, 6)}.",
            Table.of(table, index="parameter"),
            f"Log-likelihood {number(self.loglik, 7)}; AIC {number(self.aic, 6)}. The 95% limits "
            "of a positive parameter are made on the log scale.",
        )

    def explain(self) -> Report:
        return Report(
            self.model.summary(),
            theory.transition_term().summary(),
            theory.linear_rates().summary()
            if self.model.is_linear
            else "Add such a term for the births, and for the deaths, at each size; then maximise.",
            Heading("With these data"),
            self.worked_ratios(),
            self.estimates(),
            self.notes,
        )


class BirthDeath(Result):
    """The rates of a birth and of a death, as formulas in the size ``n``. No one dies at size 0.

    >>> BirthDeath().fit(births=30, deaths=12, time_lived=60).params.tolist()
    [0.5, 0.2]
    """

    def __init__(
        self, birth: Any = "lambda*n", death: Any = "mu*n", *, assume: Values = None
    ) -> None:
        typed = {"birth rate": birth, "death rate": death}
        rates = {what: read_rate(each, what) for what, each in typed.items()}
        domains = read_domains(rates.values(), assume) | {"n": POSITIVE}
        if "t" in domains:
            raise InputError("A rate uses t, but may depend only on the size n. Rename it.")
        self.birth, self.death = (settled(each, domains, what) for what, each in rates.items())
        self.domains = {name: each for name, each in domains.items() if name != "n"}

    @property
    def is_linear(self) -> bool:
        """Whether each individual gives birth and dies at rates that are free of the size."""
        return not (self.birth / n).has(n) and not (self.death / n).has(n)

    def _at(self, size: int) -> tuple[sympy.Expr, sympy.Expr]:
        rates = self.birth.subs(n, size), self.death.subs(n, size) if size else sympy.S.Zero
        if any(each.has(sympy.nan, sympy.zoo) or each.is_negative for each in rates):
            raise _no_rate(size)
        return rates

    def _linear(self, formula: sympy.Expr, size: Any = 1) -> sympy.Expr:
        if not self.is_linear:
            raise InputError(
                "This has a closed form only where both rates are proportional to n. Use "
                "truncated(largest).probabilities(time) instead."
            )
        own = {theory.birth: self.birth / n, theory.mu: self.death / n}
        if sympy.expand(self.birth - self.death) == 0:
            formula = sympy.limit(formula, theory.birth, theory.mu)
        elif self.birth == 0 or self.death == 0:
            formula = sympy.factor(formula)
        return formula.xreplace(
            own | {positive("m"): exact(validation.count(size, "starting size"))}
        )

    def mean(self, size: int = 1) -> sympy.Expr:
        """The expected size at time t of a linear process that starts from `size`."""
        return self._linear(theory.linear_moments()["M"], size)

    def variance(self, size: int = 1) -> sympy.Expr:
        """The variance of that size."""
        return self._linear(theory.linear_moments().result, size)

    def extinction(self, size: int = 1) -> sympy.Expr:
        """The chance that a linear process has died out by time t, each line independently."""
        return self._linear(theory.extinction().result) ** validation.count(size, "starting size")

    def truncated(self, largest: int) -> MarkovModel:
        """The Markov model on the sizes 0 to `largest`, with no births at the top."""
        largest = validation.count(largest, "largest size", 1)
        if largest >= MOST_STATES:
            raise InputError(f"The largest size must be below {MOST_STATES}. Simulate instead.")
        rates = {}
        for size in range(largest):
            rates[size, size + 1], rates[size + 1, size] = self._at(size)[0], self._at(size + 1)[1]
        used = {each.name for rate in rates.values() for each in rate.free_symbols}
        return MarkovModel(rates, assume={k: v for k, v in self.domains.items() if k in used})

    def fit(
        self,
        history: Any = None,
        *,
        births: Any = None,
        deaths: Any = None,
        time_lived: Any = None,
        start: Values = None,
    ) -> BirthDeathFit:
        """Fit to a history, or a linear process to its births, deaths and total time lived.

        A history has columns ``time`` and ``size``: the start, each change, and a last row that
        repeats the size at the end of observation.
        """
        given = {"number of births": births, "number of deaths": deaths, "time lived": time_lived}
        if (history is None) == all(each is None for each in given.values()):
            raise InputError("Give a history, or else births=, deaths= and time_lived=.")
        constant = 0.0
        if history is None:
            totals = [validation.scalar(each, what, 0, closed=True) for what, each in given.items()]
            if not self.is_linear:
                raise InputError("Totals are enough only for linear rates. Give the history.")
        else:
            sizes, ups, downs, times = _by_size(history)
            totals = [ups.sum(), downs.sum(), sizes @ times]
            if self.is_linear:
                if ups[sizes == 0].any():
                    raise InputError(
                        "There is a birth at size 0, which linear rates forbid. Add a constant."
                    )
                constant = float((ups + downs) @ np.log(sizes.clip(1)))
            elif sizes.size > MOST_SIZES:
                raise InputError(f"The history visits over {MOST_SIZES} sizes. Fit linear rates.")
        if self.is_linear:
            # But for that constant, it is as if one individual had lived all the time.
            sizes, ups, downs, times = np.array([[1], *([each] for each in totals)])
        rates = [each for size in sizes for each in self._at(int(size))]
        events, times = np.column_stack([ups, downs]).ravel(), np.repeat(times, 2)
        acts = np.array([each != 0 for each in rates])
        if events[~acts].any():
            kind = ("birth", "death")[np.argmax(events * ~acts > 0) % 2]
            raise InputError(f"There is a {kind} where its rate is zero. Change that rate.")
        kept = [each for each in rates if each != 0]
        found = fit_rates(kept, events[acts], times[acts], self.domains, start, constant)
        counts: dict[str, Any] = dict(
            zip(("births", "deaths", "time_lived"), map(float, totals), strict=True)
        )
        return BirthDeathFit(name="Fitted birth-and-death process", model=self, **counts, **found)

    def simulate(
        self, size: int, parameters: Values = None, *, until: float, seed: Any = None
    ) -> pd.DataFrame:
        """One history, as `fit` takes it, from this size at time 0."""
        values, stream = checked_values(parameters, self.domains, closed=True), generator(seed)
        size, until = (
            validation.count(size, "starting size"),
            validation.scalar(until, "last time", 0),
        )
        function = compiled(sympy.ImmutableMatrix([self.birth, self.death]))

        @cache
        def rates_from(first: int) -> list[list[float]]:
            sizes = np.arange(first, first + _SIZES_AT_ONCE)
            return (function.unchecked(**values, n=sizes)[:, 0].T).tolist()

        rows = [(0.0, size)]
        # Each event's rates depend on the one before, so they cannot be drawn all at once.
        while len(rows) <= MOST_EVENTS:
            up, down = rates_from(size - size % _SIZES_AT_ONCE)[size % _SIZES_AT_ONCE]
            down = down if size else 0.0
            if not (min(up, down) >= 0 and up + down < np.inf):
                raise _no_rate(size)
            time = rows[-1][0] + stream.exponential() / (up + down) if up + down else np.inf
            if time > until:
                return pd.DataFrame([*rows, (until, size)], columns=["time", "size"])
            size += 1 if stream.random() * (up + down) < up else -1
            rows.append((time, size))
        raise InputError(f"That takes over {MOST_EVENTS:,} events. Simulate for a shorter time.")

    def plot(self, ax: "Axes | None" = None, *, largest: int = 4) -> "Axes":
        """The state diagram of the first few sizes."""
        model = self.truncated(largest)
        names = [*map(str, model.states[:-1]), f"{largest} ..."]
        return diagram.draw(ax, names, {cell[1:]: rate for cell, rate in model.cells.items()})

    def summary(self) -> Report:
        return Report(
            Heading("Birth-and-death process"),
            "At size n, the rates of a birth and of a death are:",
            Equation(Label("b"), self.birth),
            Equation(Label("d"), self.death),
            assumed(self.domains),
        )

    def explain(self) -> Report:
        chance = sympy.Function("p")
        moves = ((n - 1, self.birth), (n + 1, self.death))
        ways = [(chance(size), rate.subs(n, size)) for size, rate in moves]
        linear = (theory.linear_moments, theory.extinction, theory.linear_rates)
        return Report(
            self.summary(),
            theory.forward_equation().summary(),
            "So the chance p(n) of size n, for n above 0, changes at this rate:",
            Equation(Label("slope"), theory.net_flow(chance(n), self.birth + self.death, ways)),
            (each().summary() for each in linear if self.is_linear),
        )

    def to_dict(self) -> dict[str, Any]:
        return {"birth": plain(self.birth), "death": plain(self.death)}


def _no_rate(size: int) -> InputError:
    return InputError(f"At size {size} a rate is negative or undefined. Correct the formula.")


def _by_size(history: Any) -> tuple[Any, Any, Any, Any]:
    """The sizes that were visited, with the births, deaths and time at each."""
    frame = as_frame(history)
    for name in ("time", "size"):
        if name not in frame:
            raise unknown("column", name, frame.columns)
    rows = validation.Rows.of(frame)
    time = validation.numbers(frame["time"], "time", rows)
    size = validation.numbers(frame["size"], "size", rows, negative=False)
    rows.refuse(size % 1 != 0, "the size is {}, not a whole number", "Correct it.", size)
    change, spell = np.diff(size, prepend=size[0]), np.diff(time, prepend=time[0])
    rows.refuse(spell < 0, "the time {} is before the last row's", "Put the rows in order.", time)
    remedy = "Give each birth and death a row of its own, at the same time if need be."
    rows.refuse(abs(change) > 1, "the size changes by {}", remedy, change)
    sizes, codes = np.unique(size[:-1], return_inverse=True)
    totals = (change[1:] > 0, change[1:] < 0, spell[1:])
    ups, downs, times = (np.bincount(codes, each, sizes.size) for each in totals)
    return sizes, ups, downs, times
