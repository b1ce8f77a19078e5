"""A continuous-time Markov model, stated as transitions with rates."""

import re
from collections.abc import Collection, Mapping
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import sympy

from lifestats.data import validation
from lifestats.data.options import checks_types
from lifestats.data.validation import Floats
from lifestats.display.expressions import plain
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.inference.likelihood import Likelihood
from lifestats.inference.resampling import generator
from lifestats.multistate import occurrence, plots
from lifestats.multistate.causes import position
from lifestats.multistate.markov import diagram, explanation, histories, matrices, solution, theory
from lifestats.multistate.markov.fitting import MarkovFit, fit_totals
from lifestats.multistate.markov.reading import (
    arrow,
    read_domains,
    read_rate,
    read_transition,
    settled,
)
from lifestats.multistate.markov.solution import subscript, t
from lifestats.multistate.parameters import checked_values
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Derivation
from lifestats.symbolic.notation import assumed, by_name, name_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Values = Mapping[str, Any] | None
MOST_STATES, MOST_RATES = 100, 1000


class MarkovModel(Result):
    """States, and the rates of moving between them.

    `transitions` is a list such as ``["healthy -> ill", ...]``, where each has a rate of its own,
    or a mapping from each to its rate: a number, or any formula in parameters. One that is not
    listed has rate zero. With `cuts`, rates are constant within bands of time: a list gives a rate
    for each band, and a single formula holds in all. A parameter is positive unless it appears
    only in exponents; `assume` overrides that. `names` lists runs of letters to keep whole.

    >>> model = MarkovModel({"well -> ill": "sigma", "well -> dead": "mu", "ill -> dead": "nu"})
    >>> model.probability("well", "well")
    exp(-t*(mu + sigma))
    """

    @checks_types
    def __init__(
        self,
        transitions: Any,
        *,
        cuts: Any = None,
        assume: Values = None,
        names: Collection[str] = (),
    ) -> None:
        if not isinstance(transitions, Mapping | list | tuple) or not transitions:
            raise InputError('Give transitions, as in {"healthy -> ill": "sigma"}, or a list.')
        pairs = [read_transition(each) for each in transitions]
        given = transitions.values() if isinstance(transitions, Mapping) else [None] * len(pairs)
        self.cuts = occurrence.checked_cuts(cuts)
        self.states = tuple(dict.fromkeys(state for pair in pairs for state in pair))
        count, bands = len(self.states), self.cuts.size + 1
        if count > MOST_STATES or len(pairs) * bands > MOST_RATES:
            raise InputError(
                f"A model has at most {MOST_STATES} states, and {MOST_RATES} rates over all its "
                "bands. Merge some states or bands."
            )
        if (
            len({arrow(each) for each in pairs}) < len(pairs)
            or len(set(map(str, self.states))) < count
        ):
            raise InputError("A transition or a state is listed in two ways. Keep one of them.")
        typed = {}
        for pair, rate in zip(pairs, given, strict=True):
            i, j = map(self.states.index, pair)
            listed = rate if isinstance(rate, list | tuple | np.ndarray) else [rate] * bands
            if len(listed) != bands:
                raise InputError(
                    f"{arrow(pair)} has {len(listed)} rates. Give {bands}, one a band."
                )
            for band, each in enumerate(listed):
                own = sympy.Symbol(self._named("mu", band, i, j), real=True)
                typed[band, i, j] = (
                    own if each is None else read_rate(each, f"rate of {arrow(pair)}", names)
                )
        self.domains = read_domains(typed.values(), assume)
        if taken := [name for name in self.domains if re.fullmatch(r"t|[NE]_[\d{].*", name)]:
            raise InputError(
                f"A rate uses {taken[0]}, but t is time and N and E are the data. Rename it; for "
                "rates that change with time, give cuts= and a rate for each band."
            )
        self._typed = {
            cell: settled(rate, self.domains, f"rate of {self.describe(cell)}")
            for cell, rate in typed.items()
        }
        # (band, i, j) for each transition that can happen.
        self.cells = {cell: rate for cell, rate in self._typed.items() if rate != 0}
        self.allowed = np.zeros((bands, count, count), dtype=bool)
        for cell in self.cells:
            self.allowed[cell] = True
        self._solved: dict[int, Derivation] = {}

    def _named(self, letter: str, band: int, *states: int) -> str:
        suffix = f"_{band + 1}" if self.cuts.size else ""
        return f"{letter}_{subscript(len(self.states), *states)}{suffix}"

    def describe(self, cell: tuple[int, int, int]) -> str:
        """A transition within a band, in words."""
        band = f" ({occurrence.band_names(self.cuts)[cell[0]]})" if self.cuts.size else ""
        return arrow((self.states[cell[1]], self.states[cell[2]])) + band

    def place(self, state: Any) -> int:
        """A state's position in `states`; None is the first."""
        return 0 if state is None else position(str(state), map(str, self.states), "state")

    @property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The parameters, in the order of the transitions."""
        return tuple(each.symbol(name) for name, each in self.domains.items())

    def _rebuilt(
        self, rates: Mapping[Any, Any], cuts: Any, domains: Mapping[str, Any]
    ) -> "MarkovModel":
        listed: dict[Any, list[Any]] = {}
        for (_, i, j), rate in rates.items():
            listed.setdefault((self.states[i], self.states[j]), []).append(rate)
        used = {name for rate in rates.values() for name in by_name(rate)}
        return MarkovModel(
            listed, cuts=cuts, assume={k: v for k, v in domains.items() if k in used}
        )

    def fix(self, parameters: Mapping[str, Any]) -> "MarkovModel":
        """The model with parameters replaced by numbers or formulas: ``{"nu": "sigma + mu"}``."""
        if not hasattr(parameters, "items"):
            raise InputError('Give the parameters by name, as in fix({"mu": 0}).')
        symbols, changes = dict(zip(self.domains, self.parameters, strict=True)), {}
        for key, value in parameters.items():
            name = validation.choice(name_of(key), "parameter", symbols)
            what = f"value of {name}"
            # As text, a number may be negative: a parameter is not itself a rate.
            typed = (
                repr(validation.scalar(value, what)) if isinstance(value, float | int) else value
            )
            found = read_rate(typed, what, symbols)
            changes[symbols[name]] = found.xreplace(
                {v: symbols.get(k, v) for k, v in by_name(found).items()}
            )
        rates = {cell: rate.xreplace(changes) for cell, rate in self._typed.items()}
        return self._rebuilt(rates, self.cuts, self.domains)

    def banded(self, cuts: Any) -> "MarkovModel":
        """The model with a copy of every parameter for each band of time: mu_1, mu_2 and so on."""
        bands = range(occurrence.checked_cuts(cuts).size + 1)
        self._constant("be cut again")
        copies = [
            {
                each: sympy.Symbol(f"{each.name}_{b + 1}", **each.assumptions0)
                for each in self.parameters
            }
            for b in bands
        ]
        rates = {
            (b, i, j): q.xreplace(copies[b]) for (_, i, j), q in self._typed.items() for b in bands
        }
        domains = {new.name: self.domains[old.name] for each in copies for old, new in each.items()}
        return self._rebuilt(rates, cuts, domains)

    # In symbols

    def _constant(self, task: str) -> solution.Rates:
        if self.cuts.size:
            raise InputError(
                f"A model with bands of time cannot {task}. Use probabilities(), which multiplies "
                "the bands' matrices, or state the model without cuts."
            )
        return {(i, j): rate for (_, i, j), rate in self.cells.items()}

    @property
    def generator(self) -> sympy.ImmutableMatrix:
        """The matrix of rates, in the order of `states`. Each row adds up to zero."""
        rates = self._constant("have one generator")
        size = len(self.states)
        return sympy.ImmutableMatrix(
            size, size, lambda i, j: -solution.leaving(rates, i) if i == j else rates.get((i, j), 0)
        )

    def forward_equations(self, source: Any = None) -> list[sympy.Eq]:
        """Kolmogorov's equation for each state that can be reached from `source`."""
        rates, start = self._constant("have one set of equations"), self.place(source)
        reached = sorted(solution.reachable(rates, start))
        chance = {j: solution.probability(len(self.states), start, j)(t) for j in reached}
        equations = []
        for j in reached:
            ways = [(chance[i], rate) for (i, k), rate in rates.items() if k == j and i in chance]
            flow = theory.net_flow(chance[j], solution.leaving(rates, j), ways)
            equations.append(sympy.Eq(sympy.Derivative(chance[j], t), flow, evaluate=False))
        return equations

    def solve(self, source: Any = None) -> Derivation:
        """The steps to the chance of each state at t, from `source`, where the model is small.

        Where a denominator is zero the formula holds as a limit; `fix` the rates for that case.
        """
        rates, start = self._constant("be solved in one closed form"), self.place(source)
        if start not in self._solved:
            title = f"Transition probabilities from {self.states[start]}"
            found = solution.solve_forward(rates, self.states, start, title)
            self._solved[start] = Derivation(title, found.steps, self.domains)
        return self._solved[start]

    def probability(self, source: Any, target: Any) -> sympy.Expr:
        """The chance of being in `target` a time t after being in `source`, in closed form."""
        derivation = self.solve(source)
        name = solution.probability(len(self.states), self.place(source), self.place(target)).name
        return derivation[name] if any(s.name == name for s in derivation.steps) else sympy.S.Zero

    def term(self, cell: tuple[int, int, int]) -> sympy.Expr:
        """What one transition in one band adds to the log-likelihood."""
        data = {theory.N: self._named("N", *cell), theory.E: self._named("E", *cell[:2])}
        values = {old: sympy.Symbol(name, positive=True) for old, name in data.items()}
        return theory.transition_term().result.xreplace(values | {theory.q: self.cells[cell]})

    def likelihood(self) -> Likelihood:
        """The log-likelihood of N_ij moves from state i to j, and a time E_i spent in state i."""
        if not self.domains:
            raise InputError("This model has no parameters. Put a letter where a rate is unknown.")
        reason = "Add a term for each transition: N_ij moves from i to j, in a time E_i spent in i."
        total = sympy.Add(*map(self.term, self.cells))
        return Likelihood(total, self.parameters, assume=self.domains, reason=reason)

    # In numbers

    @cached_property
    def rate_matrix(self) -> sympy.ImmutableMatrix:
        """The rates of `cells`, as a column."""
        return sympy.ImmutableMatrix(len(self.cells), 1, list(self.cells.values()))

    def spread(self, rates: Floats) -> Floats:
        """A generator for each band, from a value for each of `cells`."""
        matrix = np.zeros(self.allowed.shape)
        for cell, rate in zip(self.cells, rates, strict=True):
            matrix[cell] = rate
        return matrices.with_diagonal(matrix)

    def _generators(self, parameters: Values) -> Floats:
        values = checked_values(parameters, self.domains, closed=True)
        rates = compiled(self.rate_matrix)(**values).ravel()
        for cell, rate in zip(self.cells, rates, strict=True):
            validation.scalar(float(rate), f"rate of {self.describe(cell)}", 0, closed=True)
        return self.spread(rates)

    def probabilities(
        self, time: float, parameters: Values = None, *, start: float = 0
    ) -> pd.DataFrame:
        """The chance of each state (column) at `time`, given each state (row) at `start`."""
        start = validation.scalar(start, "starting time")
        end = validation.scalar(time, "time", start, closed=True)
        matrix, _ = matrices.transition_matrix(self._generators(parameters), self.cuts, start, end)
        return pd.DataFrame(
            matrix, pd.Index(self.states, name="from"), pd.Index(self.states, name="to")
        )

    def fit(
        self,
        data: Any = None,
        /,
        *,
        counts: Any = None,
        exposure: Any = None,
        columns: Any = None,
        cuts: Any = None,
        start: Values = None,
    ) -> MarkovFit:
        """Fit to histories with exact times, or to `counts` by transition and `exposure` by state.

        Histories have columns ``id``, ``time`` and ``state``: a row for each state entered, and a
        last one that repeats the state if follow-up ends there. Or they have a row for each spell:
        ``start``, ``stop``, ``from`` and ``to``, which is missing for a censored spell. `columns`
        maps these roles to other names. `cuts` fits the `banded` model.
        """
        model = self if cuts is None else self.banded(cuts)
        if data is None:
            return fit_totals(model, histories.from_counts(model, counts, exposure), start)
        if counts is not None or exposure is not None:
            raise InputError("Give histories, or counts and exposure, but not both.")
        return fit_totals(model, histories.from_histories(model, data, columns), start)

    def simulate(
        self,
        size: int,
        parameters: Values = None,
        *,
        until: float,
        source: Any = None,
        start: float = 0,
        seed: Any = None,
    ) -> pd.DataFrame:
        """Histories, as `fit` takes them, of subjects who are in `source` at time `start`."""
        size, start = (
            validation.count(size, "number of subjects", 1),
            validation.scalar(start, "start"),
        )
        span = start, validation.scalar(until, "last time", start)
        who, when, where = matrices.simulate(
            self._generators(parameters), self.cuts, size, self.place(source), span, generator(seed)
        )
        states = pd.Series(self.states).to_numpy()[where]
        return pd.DataFrame({"id": who + 1, "time": when, "state": states})

    def draw(self, ax: "Axes | None", labels: Mapping[Any, Any], positions: Any) -> "Axes":
        """The diagram, with a label for each of `cells`; those of several bands are listed."""
        arrows: dict[tuple[int, int], list[Any]] = {}
        for (band, i, j), label in labels.items():
            arrows.setdefault((i, j), [sympy.S.Zero] * len(self.allowed))[band] = label
        shown = {pair: diagram.joined(each) for pair, each in arrows.items()}
        return diagram.draw(ax, [str(each) for each in self.states], shown, positions)

    def plot(self, ax: "Axes | None" = None, *, positions: Any = None) -> "Axes":
        """The state diagram. `positions` gives an (x, y) for each of `states`."""
        return self.draw(ax, self.cells, positions)

    def plot_probabilities(
        self,
        until: float,
        parameters: Values = None,
        ax: "Axes | None" = None,
        *,
        source: Any = None,
        start: float = 0,
    ) -> "Axes":
        """The chance of each state, stacked, for one who is in `source` at time `start`."""
        start, generators = validation.scalar(start, "starting time"), self._generators(parameters)
        times = np.linspace(start, validation.scalar(until, "last time", start), 121)
        rows = [np.eye(len(self.states))[self.place(source)]]
        for opens, closes in pairwise(times):
            rows.append(
                rows[-1] @ matrices.transition_matrix(generators, self.cuts, opens, closes)[0]
            )
        shares = dict(zip(map(str, self.states), np.transpose(rows), strict=True))
        return plots.stack(ax, times, shares, "Time")

    def summary(self) -> Report:
        key = ", ".join(f"{i + 1} {state}" for i, state in enumerate(self.states))
        rates = [float(q) if q.is_Rational and q.q > 12 else q for q in self._typed.values()]
        table = Table({"transition": list(map(self.describe, self._typed)), "rate": rates})
        return Report(Heading("Markov model"), f"States: {key}.", table, assumed(self.domains))

    def explain(self) -> Report:
        return explanation.explain_model(self)

    def to_dict(self) -> dict[str, Any]:
        rates = {self.describe(cell): plain(rate) for cell, rate in self._typed.items()}
        return {"states": [str(each) for each in self.states], "rates": rates}
