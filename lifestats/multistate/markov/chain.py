"""A Markov chain in discrete time."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import sympy

from lifestats.data import validation
from lifestats.data.options import checks_types
from lifestats.data.validation import Floats
from lifestats.display.expressions import Joined, Substituted, plain
from lifestats.display.numbers import number
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.display.result import Result, to_plain
from lifestats.errors import InputError
from lifestats.multistate.causes import position
from lifestats.multistate.markov import diagram, theory
from lifestats.multistate.markov.reading import read_rate
from lifestats.symbolic.budget import attempt
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.derivation import Derivation, Label
from lifestats.symbolic.notation import UNIT, by_name, exact, fresh, with_domains
from lifestats.symbolic.working import Working

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_STATES, MOST_EXACT_STATES, MOST_EXACT_STEPS = 1000, 6, 50
_ROUNDING = 1e-9
_MOST_WORK = 64 * MOST_STATES**3  # Each binary digit of the steps costs a product of matrices.


class MarkovChain(Result):
    """A square matrix whose row i holds the chances of each next state, from state i.

    Entries are numbers, or in a small chain text such as ``"1/3"`` and ``"1 - a"``. A data frame's
    index names the states; otherwise `states` does, or they are numbered from 1.

    >>> MarkovChain([[0.9, 0.1], [0.3, 0.7]], states=["well", "ill"]).stationary.round(4).tolist()
    [0.75, 0.25]
    """

    @checks_types
    def __init__(self, matrix: Any, *, states: Sequence[Any] | None = None) -> None:
        self.states, cells = _square(matrix, states)
        self.counts: pd.DataFrame | None = None
        self._exact: Any = None
        if len(cells) <= MOST_EXACT_STATES:
            rows = [
                [
                    read_rate(each, f"chance from {state} to {to}")
                    for each, to in zip(row, self.states, strict=True)
                ]
                for row, state in zip(cells.tolist(), self.states, strict=True)
            ]
            typed = sympy.ImmutableMatrix(rows)
            self._exact = with_domains(typed, dict.fromkeys(by_name(typed), UNIT)).applyfunc(
                _simplest
            )
            cells = np.array(self._exact.tolist(), dtype=object)
        self._is_symbolic = bool(self._exact is not None and self._exact.free_symbols)
        if self._is_symbolic:
            self._cells = cells
            gaps = [sympy.cancel(sum(row) - 1) for row in cells]
            bad = [
                gap != 0 or any(each.is_negative for each in row)
                for gap, row in zip(gaps, cells, strict=True)
            ]
        else:
            self._cells = _numbers(cells, self.states, "chance")
            bad = list(np.abs(self._cells.sum(axis=1) - 1) > _ROUNDING)
        if any(bad):
            row = bad.index(True)
            raise InputError(
                f"The chances from {self.states[row]} add up to {plain(sum(self._cells[row]))}. "
                "Each row must be probabilities that add up to 1; for counts, use from_counts."
            )

    @classmethod
    def from_counts(cls, counts: Any, *, states: Sequence[Any] | None = None) -> Self:
        """The chain estimated from how often each state (row) was followed by each (column)."""
        names, cells = _square(counts, states)
        moves = _numbers(cells, names, "count")
        totals = moves.sum(axis=1, keepdims=True)
        if not totals.all():
            raise InputError(
                f"No step starts from {names[totals.argmin()]}, so its row cannot be estimated. If "
                "it is absorbing, count one step from it to itself."
            )
        estimator = theory.chain_estimate().up_to("p_hat")
        chain = cls(estimator.compiled(N=moves, n=totals), states=names)
        chain.counts = chain._frame(moves)
        return chain

    @classmethod
    def from_sequence(cls, sequence: Any) -> Self:
        """The chain estimated from the states at successive steps."""
        column = validation.column(sequence, "sequence of states")
        codes, names = pd.factorize(column)
        validation.Rows.of(sequence).refuse(codes < 0, "the state is missing", "Fill it in.")
        if not 0 < len(names) <= MOST_STATES:
            raise InputError(f"Give a sequence of 1 to {MOST_STATES} different states.")
        moves = np.zeros((len(names),) * 2)
        np.add.at(moves, (codes[:-1], codes[1:]), 1)
        return cls.from_counts(moves, states=names.tolist())

    def _frame(self, values: Any) -> pd.DataFrame:
        return pd.DataFrame(
            values, pd.Index(self.states, name="from"), pd.Index(self.states, name="to"), copy=True
        )

    @property
    def matrix(self) -> pd.DataFrame:
        """The chances of one step."""
        return self._frame(self._cells)

    @property
    def se(self) -> pd.DataFrame:
        """The standard errors of an estimated chain's chances."""
        if self.counts is None:
            raise InputError("This chain was not estimated. Use from_counts or from_sequence.")
        moves = self.counts.to_numpy()
        variance = sympy.factor(theory.chain_estimate().result)
        return self._frame(np.sqrt(compiled(variance)(N=moves, n=moves.sum(axis=1, keepdims=True))))

    def power(self, steps: int) -> sympy.ImmutableMatrix:
        """The n-step matrix of a small chain, exactly."""
        steps = validation.count(steps, "number of steps")
        found = None
        if self._exact is not None and steps <= MOST_EXACT_STEPS:
            found = attempt(lambda: _expanded_power(self._exact, steps))
        if found is None:
            raise InputError(
                f"An exact power is limited to {MOST_EXACT_STATES} states, {MOST_EXACT_STEPS} "
                "steps and a few letters. Use n_step, with numbers."
            )
        return found

    def n_step(self, steps: int) -> pd.DataFrame:
        """The chance of each state (column) that many steps after each state (row)."""
        if self._is_symbolic:
            return self._frame(self.power(steps).tolist())
        left, square = validation.count(steps, "number of steps", most=np.inf), self._cells
        if left.bit_length() * len(square) ** 3 > _MOST_WORK:
            raise InputError("That is too many steps for so large a chain. Use stationary.")
        result = np.eye(len(square))
        while left:
            # Rescaling stops a row's rounding error from doubling with each squaring.
            square = square / square.sum(axis=1, keepdims=True)
            left, is_odd = divmod(left, 2)
            result, square = (
                result @ square if is_odd else result,
                square @ square if left else square,
            )
        return self._frame(result)

    def distribution(self, steps: int, initial: Any = None) -> pd.Series:
        """The chances after some steps, from a state, ``{state: chance}``, or a chance for each."""
        initial = self.states[0] if initial is None else initial
        if isinstance(initial, list | np.ndarray):
            chances = validation.numbers(initial, "starting chance")
            validation.same_length(states=list(map(str, self.states)), chances=chances)
            initial = dict(zip(self.states, chances, strict=True))
        shares = np.zeros(len(self.states))
        for state, share in (initial if hasattr(initial, "items") else {str(initial): 1}).items():
            place = position(str(state), map(str, self.states), "state")
            shares[place] = validation.scalar(share, f"chance of {state}", 0, 1, closed=True)
        if abs(shares.sum() - 1) > _ROUNDING:
            raise InputError(f"The starting chances add up to {number(shares.sum())}. Make it 1.")
        weights = np.array([exact(each) for each in shares]) if self._is_symbolic else shares
        return pd.Series(
            weights @ self.n_step(steps).to_numpy(), pd.Index(self.states, name="state")
        )

    @cached_property
    def _closed(self) -> list[Any]:
        """The members of each class of states that cannot be left."""
        from scipy.sparse.csgraph import connected_components

        moves = self._cells != 0
        count, labels = connected_components(moves, connection="strong")
        leaks = set(labels[(moves & (labels[:, None] != labels)).any(axis=1)])
        classes = (np.flatnonzero(labels == each) for each in range(count) if each not in leaks)
        return sorted(classes, key=lambda members: members[0])

    @property
    def period(self) -> int:
        """The period of the one closed class. Only if it is 1 do the n-step chances settle."""
        from scipy.sparse.csgraph import shortest_path

        members = self._only_class()
        moves = self._cells[np.ix_(members, members)] != 0
        depth = shortest_path(moves.astype(float), unweighted=True, indices=0).astype(int)
        i, j = np.nonzero(moves)
        return int(np.gcd.reduce(depth[i] + 1 - depth[j]))

    def _only_class(self) -> Any:
        if len(self._closed) > 1:
            names = "; ".join(
                ", ".join(str(self.states[i]) for i in c[:5]) for c in self._closed[:5]
            )
            raise InputError(
                f"The chain has several closed classes ({names}), so where it settles depends on "
                "where it starts. Use stationary_distributions, which has one for each class."
            )
        return self._closed[0]

    @cached_property
    def derivation(self) -> Derivation:
        """The steps to the stationary distribution of a small chain."""
        members = self._only_class()
        if self._exact is None:
            raise InputError(
                f"A derivation is limited to {MOST_EXACT_STATES} states. Use stationary."
            )
        unknowns = [fresh(f"pi_{i + 1}", self._exact, positive=True) for i in members]
        after = sympy.Matrix([unknowns]) * self._exact.extract(members.tolist(), members.tolist())
        equations = [*zip(after[:-1], unknowns, strict=False), (sympy.Add(*unknowns), 1)]
        work = Working(
            "The stationary distribution", domains=dict.fromkeys(by_name(self._exact), UNIT)
        )
        reason = (
            "One step must leave each chance as it was. One of those equations follows from the "
            "rest, and its place is taken by the chances adding up to 1."
        )
        work.solve_together(
            [f"pi_{i + 1}" for i in members], equations, unknowns, reason, sympy.factor
        )
        return work.finish()

    @property
    def stationary(self) -> pd.Series:
        """The distribution that a step leaves unchanged."""
        members = self._only_class()
        if not self._is_symbolic:
            return self.stationary_distributions.iloc[0].rename("stationary")
        found = dict(zip(members, (step.expression for step in self.derivation.steps), strict=True))
        values = [found.get(i, sympy.S.Zero) for i in range(len(self.states))]
        return pd.Series(values, pd.Index(self.states, name="state"), name="stationary")

    @property
    def stationary_distributions(self) -> pd.DataFrame:
        """A row for each closed class. Every stationary distribution is a mixture of the rows."""
        if self._is_symbolic:
            return self.stationary.to_frame(0).T
        rows = np.zeros((len(self._closed), len(self.states)))
        for row, members in zip(rows, self._closed, strict=True):
            row[members] = _balanced(self._cells[np.ix_(members, members)])
        return pd.DataFrame(rows, columns=pd.Index(self.states, name="state"))

    def plot(self, ax: "Axes | None" = None, *, positions: Any = None) -> "Axes":
        """The state diagram. Each box gives the chance of staying."""
        cells = self._cells.tolist()
        names = [f"{state}\nstay {plain(cells[i][i])}" for i, state in enumerate(self.states)]
        arrows = {(i, j): cells[i][j] for i, j in np.argwhere(self._cells != 0).tolist() if i != j}
        return diagram.draw(ax, names, arrows, positions)

    def summary(self) -> Report:
        shown = Table.of(self.matrix, index="from") if len(self.states) <= 8 else None
        if len(self._closed) > 1:
            ending = (
                f"There are {len(self._closed)} closed classes, each with its own stationary "
                "distribution."
            )
            return Report(Heading("Markov chain"), shown, ending)
        return Report(
            Heading("Markov chain"),
            shown,
            Table({"state": self.states, "stationary": self.stationary}),
            f"The chain has period {self.period}, so its n-step chances go round and do not settle."
            if self.period > 1
            else None,
        )

    def explain(self) -> Report:
        first, is_small = self.states[0], self._exact is not None
        a, b = sympy.symbols("a b")
        pairs = zip(self._cells[0][:MOST_EXACT_STATES], self._cells[:, 0], strict=False)
        terms: list[Any] = [Substituted(a * b, {"a": out, "b": back}) for out, back in pairs]
        return Report(
            self.summary(),
            (
                theory.chain_estimate().summary(),
                "The standard errors:",
                Table.of(self.se, index="from"),
            )
            if self.counts is not None and is_small
            else None,
            Heading("Several steps"),
            "Add over the state in between: the n-step matrix is the n-th power of the one-step "
            f"matrix. From {first} back to {first} in two steps:",
            Equation(
                Label("P"), Joined("+", terms + [...] * (not is_small)), self.n_step(2).iloc[0, 0]
            ),
            self.derivation.summary() if is_small and len(self._closed) == 1 else None,
            "A stationary distribution gives the long-run share of steps spent in each state. A "
            "state outside the closed classes is left for good, and has share 0.",
        )

    def to_dict(self) -> dict[str, Any]:
        found = {"matrix": self.matrix, "stationary": self.stationary_distributions}
        return to_plain(found)


def _square(matrix: Any, states: Any) -> tuple[tuple[Any, ...], Any]:
    if isinstance(matrix, pd.DataFrame) and states is None:
        if set(matrix.index) != set(matrix.columns) or not matrix.columns.is_unique:
            raise InputError("The rows and columns must name the same states. Or pass states=.")
        states, matrix = matrix.index.tolist(), matrix[matrix.index]
    cells = np.array(
        matrix.tolist() if isinstance(matrix, sympy.MatrixBase) else matrix, dtype=object
    )
    if cells.ndim != 2 or not 0 < len(cells) == cells.shape[1] <= MOST_STATES:
        raise InputError(
            f"Give a square matrix of at most {MOST_STATES} states, as a list of rows."
        )
    names = (
        range(1, len(cells) + 1) if states is None else validation.column(states, "states").tolist()
    )
    if not len(names) == len(set(map(str, names))) == len(cells) or pd.Series(names).hasnans:
        raise InputError(f"Give {len(cells)} different names for the states.")
    return tuple(names), cells


def _numbers(cells: Any, states: Sequence[Any], what: str) -> Floats:
    """The cells as floats. A bad one is named by its row's state."""
    found = []
    for row, state in zip(cells, states, strict=True):
        plain_row = [float(each) if isinstance(each, sympy.Expr) else each for each in row]
        found.append(validation.numbers(plain_row, f"{what} from {state}", negative=False))
    return np.array(found)


def _simplest(entry: sympy.Expr) -> sympy.Expr:
    """1/3 for 0.333333333333333, so that a row typed in floating point adds up exactly."""
    near = entry.limit_denominator(10**6) if entry.is_Rational else entry
    return near if near == entry or abs(near - entry) < 1e-14 * entry else entry


def _expanded_power(matrix: sympy.ImmutableMatrix, steps: int) -> sympy.ImmutableMatrix:
    result = sympy.ImmutableMatrix(sympy.eye(matrix.rows))
    for _ in range(steps):
        result = (result * matrix).expand()
    return result


def _balanced(chances: Floats) -> Floats:
    """The stationary distribution of one closed class, removing a state at a time.

    Nothing is subtracted, so a chance of 1e-20 counts for what it is.
    """
    left = chances.copy()
    for last in range(len(left) - 1, 0, -1):
        left[:last, last] /= left[last, :last].sum()
        left[:last, :last] += np.outer(left[:last, last], left[last, :last])
    shares = np.ones(len(left))
    for state in range(1, len(left)):
        shares[state] = shares[:state] @ left[:state, state]
        shares[: state + 1] /= shares[: state + 1].sum()
    return shares
