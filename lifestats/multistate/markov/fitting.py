"""A Markov model fitted to counts of transitions and times at risk."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.display.numbers import as_given, number
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.display.result import to_plain
from lifestats.errors import InputError
from lifestats.inference.delta import propagate
from lifestats.inference.distributions import confidence
from lifestats.inference.results import Estimate
from lifestats.lifetimes.theory import rates as rate_theory
from lifestats.multistate import occurrence
from lifestats.multistate.markov import explanation, matrices
from lifestats.multistate.markov.estimation import MOST_WORKED, RatesFit, fit_rates
from lifestats.multistate.markov.histories import Totals
from lifestats.symbolic.derivation import Label
from lifestats.symbolic.notation import assumed, by_name
from lifestats.symbolic.working import NoClosedForm

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifestats.multistate.markov.model import MarkovModel


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MarkovFit(RatesFit):
    """The fitted parameters, and the rates and transition probabilities that follow from them."""

    model: "MarkovModel" = field(repr=False)
    totals: Totals = field(repr=False)

    @cached_property
    def _rates(self) -> tuple[Any, Any, Any]:
        """Each cell's rate, its slopes in all the parameters, and its standard error."""
        cells = list(self.model.cells.values())
        values, errors = np.zeros((2, len(cells)))
        slopes = np.zeros((len(self.params), len(cells)))
        for place, each in enumerate(cells):
            used = by_name(each)
            rows = self.params.index.get_indexer(list(used))
            covariance = self.cov.to_numpy()[np.ix_(rows, rows)]
            found = propagate(each, tuple(used.values()), covariance, **self.params.iloc[rows])
            values[place], slopes[rows, place], errors[place] = found
        return values, slopes, errors

    def rates(self, *, level: float = 0.95) -> pd.DataFrame:
        """Each transition's count, exposure, fitted rate, standard error and log-scale limits."""
        model, estimates, (values, slopes, errors) = self.model, [], self._rates
        for value, slope, se in zip(values, slopes.T, errors, strict=True):
            if not value and slope.any():
                limit = self.conf_int(level=level, parameters=self.names[slope.argmax()])["upper"]
                estimates.append(Estimate(0, 0, 0, limit.iloc[0] * slope.max()))
            else:
                estimates.append(Estimate.normal(value, se, scale="log", level=level))
        index = pd.Index([model.describe(cell) for cell in model.cells], name="transition")
        events = [self.totals.moves[cell] for cell in model.cells]
        exposure = [self.totals.time[cell[:2]] for cell in model.cells]
        return occurrence.estimate_table(estimates, index, events=events, exposure=exposure)

    def probabilities(self, time: float, *, start: float = 0) -> pd.DataFrame:
        """The fitted chance of each state (column) at `time`, given each state (row) at `start`."""
        return self.model.probabilities(time, self.params, start=start)

    def probability(
        self, source: Any, target: Any, time: float, *, start: float = 0, level: float = 0.95
    ) -> Estimate:
        """One transition probability, with its delta-method standard error and logit limits."""
        model, (values, slopes, _) = self.model, self._rates
        i, j, start = model.place(source), model.place(target), validation.scalar(start, "start")
        end = validation.scalar(time, "time", start, closed=True)
        directions = [model.spread(each) for each in slopes]
        matrix, changes = matrices.transition_matrix(
            model.spread(values), model.cuts, start, end, directions
        )
        value, gradient = matrix[i, j], changes[:, i, j]
        se = np.sqrt(max(gradient @ self.cov.to_numpy() @ gradient, 0)) if 0 < value < 1 else 0.0
        return Estimate.normal(
            value,
            se,
            scale="logit",
            level=confidence(level),
            name=f"Chance of {target} at {as_given(end)}, from {source} at {as_given(start)}",
            working=partial(
                self._explain_probability, source, target, end - start, value, gradient
            ),
        )

    def _explain_probability(
        self, source: Any, target: Any, time: float, value: float, gradient: Any
    ) -> Report:
        how: Any = (
            "The probability is an entry of the matrix exponential of the rates times the time, "
            "with the matrices of successive bands multiplied."
        )
        if not self.model.cuts.size:
            try:
                formula = self.model.probability(source, target)
                how = (
                    f"The forward equations give this, at t = {as_given(time)} and the estimates:",
                    Equation(Label("P"), formula, value),
                )
            except NoClosedForm:
                pass
        return Report(
            how,
            "By the delta method its variance is the sum, over every pair of parameters, of their "
            "two slopes times their covariance.",
            Table(
                {"parameter": self.names, "estimate": self.params, "se": self.se, "slope": gradient}
            ),
        )

    def plot(self, ax: "Axes | None" = None, *, positions: Any = None) -> "Axes":
        """The state diagram, with the fitted rates on its arrows."""
        labels = dict(zip(self.model.cells, self._rates[0].tolist(), strict=True))
        return self.model.draw(ax, labels, positions)

    def plot_probabilities(self, until: float, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """The fitted chance of each state, stacked. The options are `source` and `start`."""
        return self.model.plot_probabilities(until, self.params, ax, **options)

    def estimates(self) -> Report:
        rates = list(self.model.cells.values())
        is_plain = len(set(rates)) == len(rates) and all(each.is_Symbol for each in rates)
        table = self.rates().rename(columns={"events": "N", "exposure": "E"})
        parameters = Table.of(self.table[["estimate", "se"]], index="parameter")
        return Report(
            Table.of(
                table.drop(columns="se") if self.model.cuts.size else table, index="transition"
            ),
            None if is_plain else (parameters, assumed(self.model.domains)),
            f"Log-likelihood {number(self.loglik, 7)}; AIC {number(self.aic, 6)}. The rates' 95% "
            "limits are made on the log scale.",
        )

    def explain(self) -> Report:
        model, values = self.model, self._rates[0]
        leaving = -model.spread(values)[0].diagonal()
        stays = [
            f"{number(1 / each)} in {state}"
            for state, each in zip(model.states[:MOST_WORKED], leaving, strict=False)
            if each
        ]
        return Report(
            model.summary(),
            explanation.explain_likelihood(model),
            Heading("With these data"),
            self.worked_ratios(),
            (
                "The inverse of the information gives the variance of each such ratio, with D "
                "events in a time Y:",
                Equation(Label("V"), rate_theory.variance().result),
            )
            if self.pooled
            else None,
            self.estimates(),
            "A move exactly at a cut counts in the earlier band."
            if model.cuts.size
            else f"On average a stay lasts {', '.join(stays)}."
            if stays
            else None,
            self.notes,
        )

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"rates": to_plain(self.rates())}


def fit_totals(model: "MarkovModel", totals: Totals, start: Any) -> MarkovFit:
    events = np.array([totals.moves[cell] for cell in model.cells])
    times = np.array([totals.time[cell[:2]] for cell in model.cells])
    for cell, count, time in zip(model.cells, events, times, strict=True):
        if count and not time:
            raise InputError(
                f"There are moves {model.describe(cell)}, but no time at risk of them. Correct the "
                "times or the exposure."
            )
    found = fit_rates(list(model.cells.values()), events, times, model.domains, start)
    return MarkovFit(name="Fitted Markov model", model=model, totals=totals, **found)
