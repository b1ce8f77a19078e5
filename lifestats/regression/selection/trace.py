"""A chosen model, with the steps that led to it."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from lifestats.display.numbers import counted, number, p_value, percent
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.inference.resampling import replicate
from lifestats.inference.results import Test
from lifestats.regression.base import RegressionFit
from lifestats.regression.selection import theory
from lifestats.regression.selection.candidates import Candidates, Comparison, Terms

TOO_SMALL = (
    "The same data chose this model and fitted it, so its p-values are too small, its intervals "
    "too narrow and its effects too large."
)


class Move(NamedTuple):
    """One decision of a search. `rivals` are the tests from which `test` was picked."""

    stage: str
    action: str
    test: Comparison
    rivals: Sequence[Comparison] = ()
    remark: str = ""

    def sentence(self) -> str:
        test = self.test
        return (
            f"{self.action.capitalize()} {test.term}: chi-square {number(test.statistic)} on "
            f"{test.df} df, {p_value(test.p_value)}. {self.remark}"
        ).strip()


Search = Callable[[Candidates], tuple[Terms, list[Move]]]


def after_selection(candidates: int) -> Report:
    """Why the chosen model's p-values cannot be taken at face value."""
    steps = theory.best_of_many()
    chance = steps.compiled(alpha=0.05, m=candidates)
    return Report(
        steps.summary(),
        f"With {counted(candidates, 'useless candidate')}, the best would reach p < 0.05 about "
        f"{percent(chance)} of the time.",
    )


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Selection(Result):
    """The chosen `terms`, their `formula` and `fit`, and a `trace` with a row for each decision."""

    name: str
    terms: tuple[str, ...]
    formula: str
    fit: RegressionFit
    trace: pd.DataFrame
    notes: tuple[str, ...]
    dropped: int
    diagnostics: Mapping[str, Result] = field(default_factory=dict)
    rules: str = field(repr=False)
    moves: tuple[Move, ...] = field(repr=False)
    candidates: Candidates = field(repr=False)
    search: Search = field(repr=False)

    @classmethod
    def of(cls, candidates: Candidates, search: Search, name: str, rules: str) -> Self:
        """Run a search, and fit the model that it ends on."""
        # A search may add candidates of its own, which a repeat of it must not start with.
        untouched = candidates.fresh()
        terms, moves = search(candidates)
        fit = candidates.fit(terms)
        rows = [(move.stage, move.action, *move.test) for move in moves]
        index = pd.RangeIndex(1, len(rows) + 1, name="step")
        test = (
            "Wald tests, since the variance is robust"
            if fit.is_robust
            else "likelihood-ratio tests"
        )
        forced = ", ".join(candidates.ordered(candidates.kept))
        return cls(
            name=name,
            terms=tuple(candidates.ordered(terms)),
            formula=candidates.formula_of(terms),
            fit=fit,
            trace=pd.DataFrame(rows, index, ["stage", "action", *Comparison._fields]),
            notes=(*candidates.notes, *fit.notes, TOO_SMALL),
            dropped=candidates.dropped + fit.dropped,
            rules=f"{rules} Whole terms are compared by {test}."
            + f" Forced in: {forced}." * bool(forced),
            moves=tuple(moves),
            candidates=untouched,
            search=search,
        )

    @property
    def table(self) -> pd.DataFrame:
        """The `trace`."""
        return self.trace

    def stability(
        self, replicates: int = 200, *, seed: Any = None, executor: Executor | None = None
    ) -> pd.Series:
        """The share of bootstrap samples in which the same search chooses each term.

        Samples in which the search cannot start are left out.
        """
        task = partial(_repeat, self.candidates, self.search)
        chosen = [
            x for x in replicate(task, replicates, seed, executor, "Selecting") if x is not None
        ]
        if len(chosen) < replicates / 2:
            raise InputError("The search failed in most bootstrap samples. Offer fewer candidates.")
        names = dict.fromkeys([*self.candidates.factors, *sorted(set().union(*chosen))])
        shares = [np.mean([name in each for each in chosen]) for name in names]
        return pd.Series(shares, pd.Index(names, name="term"), name="share_chosen")

    def _outcome(self) -> Report:
        checks = (
            f"{name}: {each.sentence()}"
            for name, each in self.diagnostics.items()
            if isinstance(each, Test)
        )
        return Report(f"Chosen: {self.formula}", self.fit.ratio_table(), checks, self.notes)

    def summary(self) -> Report:
        trace = self.trace
        columns = {name: trace[name] for name in ("stage", "action", "term") if any(trace[name])}
        columns |= {
            "chi2": [f"{each:.2f}" for each in trace["statistic"]],
            "df": trace["df"],
            "p": ["<0.001" if each < 1e-3 else f"{each:.3f}" for each in trace["p_value"]],
        }
        table = Table({"step": trace.index, **columns}, longest=None) if len(trace) else None
        return Report(Heading(self.name), self.rules, table, self._outcome())

    def explain(self) -> Report:
        steps: list[Any] = []
        for place, move in enumerate(self.moves):
            if move.stage and (not place or move.stage != self.moves[place - 1].stage):
                steps.append(Heading(move.stage.capitalize()))
            steps.append(f"Step {place + 1}. {move.sentence()}")
            if len(move.rivals) > 1:
                steps.append(Table.of(pd.DataFrame(move.rivals)))
        return Report(
            Heading(self.name),
            self.rules,
            "A factor's columns move together. An interaction or a power needs its lower terms in "
            "the model, and holds them there.",
            steps,
            (each.summary() for each in self.diagnostics.values()),
            after_selection(len(self.candidates.factors)),
            Heading("The result"),
            self._outcome(),
        )


def _repeat(candidates: Candidates, search: Search, stream: np.random.Generator) -> Terms | None:
    try:
        return search(candidates.resampled(stream))[0]
    except InputError:
        return None
