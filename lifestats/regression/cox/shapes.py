"""The shapes that an effect may take over time, and the splitting of rows that they call for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import sympy

from lifestats.data.design import Design
from lifestats.data.episodes import read_cuts
from lifestats.data.risk_sets import spans
from lifestats.data.ties import count_before, count_up_to
from lifestats.data.validation import Flags, Floats, choice
from lifestats.display.expressions import plain
from lifestats.display.numbers import as_given
from lifestats.errors import InputError
from lifestats.regression.cox.partial import PartialLikelihood
from lifestats.regression.cox.sums import Positions
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.parser import read

MOST_CELLS = 30_000_000  # Rows times columns, once rows are split wherever an effect changes.


@dataclass(frozen=True)
class Steps:
    """An effect that is constant between the `cuts`, for the `varying` option of `cox`.

    With ``coding="periods"`` each period has its own coefficient. With ``"changes"`` there is one
    for the first period, and one for each later period's difference from it. An event exactly at
    a cut falls in the later period, or with ``at_cut="earlier"`` in the earlier.
    """

    cuts: Any
    coding: str = field(default="periods", kw_only=True)
    at_cut: str = field(default="later", kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "cuts", tuple(read_cuts(self.cuts).tolist()))
        choice(self.coding, "coding of steps", ("periods", "changes"))
        choice(self.at_cut, "period for an event at a cut", ("later", "earlier"))
        if not self.cuts:
            raise InputError("There are no cuts. Give at least one time, as in Steps([365]).")

    @property
    def periods(self) -> list[str]:
        """Each period, as a condition on t."""
        cuts = [as_given(each) for each in self.cuts]
        after, low, high = (">=", "<=", "<") if self.at_cut == "later" else (">", "<", "<=")
        inner = [f"{cuts[i]} {low} t {high} {cuts[i + 1]}" for i in range(len(cuts) - 1)]
        return [f"t {high} {cuts[0]}", *inner, f"t {after} {cuts[-1]}"]

    def suffixes(self) -> list[str]:
        """What is added to a column's name for each of its coefficients."""
        names = [f":[{each}]" for each in self.periods]
        return names if self.coding == "periods" else ["", *names[1:]]

    def values(self, times: Floats) -> Floats:
        """What multiplies each coefficient at these times."""
        count = count_up_to if self.at_cut == "later" else count_before
        values = 1.0 * (count(np.array(self.cuts), times)[:, None] == np.arange(len(self.cuts) + 1))
        if self.coding == "changes":
            values[:, 0] = 1.0
        return values


@dataclass(frozen=True)
class Shape:
    """An effect beta + gamma g(t); with no `function`, a constant one."""

    function: sympy.Expr | None = None

    @classmethod
    def read(cls, given: Any, term: str) -> Self:
        function = read(given, domains={"t": sympy.Symbol("t", real=True)}).expression
        if {each.name for each in function.free_symbols} != {"t"}:
            raise InputError(
                f"The effect of {term} is to vary as {plain(function)}, which must be a function "
                'of t alone. Write "t", "log(t)" or the like, or Steps([...]) for periods.'
            )
        return cls(function)

    def suffixes(self) -> list[str]:
        if self.function is None:
            return [""]
        return [
            "",
            f":({plain(self.function)})" if self.function.is_Add else f":{plain(self.function)}",
        ]

    def values(self, times: Floats) -> Floats:
        if self.function is None:
            return np.ones((times.size, 1))
        distinct, place = np.unique(times, return_inverse=True)
        values = compiled(self.function)(t=distinct)
        if not np.isfinite(values).all():
            raise InputError(
                f"{plain(self.function)} has no finite value at time "
                f"{as_given(distinct[~np.isfinite(values)][0])}. Use a function that has, such as "
                "log(t + 1)."
            )
        return np.column_stack([np.ones(times.size), values[place]])


Shapes = tuple[Steps | Shape, ...]


def read_shapes(varying: Any, design: Design) -> Shapes:
    if not isinstance(varying, Mapping) or not varying:
        raise InputError('Say which effects vary and how, as in varying={"arm": "log(t)"}.')
    shapes: list[Steps | Shape] = [Shape()] * len(design.names)
    for term, given in varying.items():
        if isinstance(given, list | tuple | range | np.ndarray):
            given = Steps(given)
        for place in columns_of(design, term):
            shapes[place] = given if isinstance(given, Steps) else Shape.read(given, term)
    return tuple(shapes)


def columns_of(design: Design, term: Any) -> tuple[int, ...]:
    known = {name: (i,) for i, name in enumerate(design.names)} | dict(design.terms)
    is_factor = str(term) not in known and f"C({term})" in known
    return known[choice(f"C({term})" if is_factor else term, "term", known)]


def near_zero(design: Design, columns: Floats) -> Floats:
    """Columns that lie far from zero, centred. The baseline absorbs the centre times g(t)."""
    return columns - design.centre * (np.abs(design.centre) > 10 * design.scale)


def multiplied(shapes: Shapes, columns: Floats, times: Floats, place: Any = slice(None)) -> Floats:
    pairs = zip(shapes, columns.T, strict=True)
    return np.hstack([shape.values(times)[place] * column[:, None] for shape, column in pairs])


def effects_change(shapes: Shapes, times: Floats) -> Flags:
    """Whether any effect differs between each of these times and the next."""
    changes = (np.diff(shape.values(times), axis=0).any(axis=1) for shape in set(shapes))
    return np.any(list(changes), axis=0)


def _refuse_beyond_limit(rows: int, shapes: Shapes) -> None:
    columns = sum(len(shape.suffixes()) for shape in shapes)
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"These effects need at least {rows:,} rows of {columns:,} columns, and the limit is "
            f"{MOST_CELLS:,} values. Use Steps([...]) with a few cuts, or round the times."
        )


def split(whole: PartialLikelihood, shapes: Shapes) -> tuple[PartialLikelihood, Positions]:
    """Divide each row wherever an effect changes between one event time and the next."""
    risk = whole.risk
    _refuse_beyond_limit(whole.time.size, shapes)
    slots = np.flatnonzero(risk.events)
    is_last = effects_change(shapes, risk.time[slots]) | (np.diff(risk.stratum[slots]) > 0)
    # A run of event times ends at each of `ends`, and the last of a stratum takes in all after it.
    ends = slots[np.r_[is_last, True]]
    closes = np.r_[np.diff(risk.stratum[ends]) > 0, True]
    reach = np.where(closes, np.searchsorted(risk.stratum, risk.stratum[ends], "right") - 1, ends)
    first, last = (
        np.minimum(np.searchsorted(reach, each), ends.size - 1)
        for each in (risk.first_slot, risk.exit_slot)
    )
    pieces = last - first + 1
    _refuse_beyond_limit(int(pieces.sum()), shapes)
    source, run = spans(first, pieces)
    is_first, is_final = run == first[source], run == last[source]
    entry = np.full(len(whole.time), -1.0) if whole.entry is None else whole.entry
    kept = {
        k: v[source]
        for k in ("strata", "weights", "offset")
        if (v := getattr(whole, k)) is not None
    }
    likelihood = PartialLikelihood(
        np.where(is_final, whole.time[source], risk.time[ends[run]]),
        whole.event[source] & is_final,
        multiplied(shapes, whole.covariates[source], risk.time[ends], run),
        entry=np.where(is_first, entry[source], risk.time[ends[run - 1]]),
        ties=whole.ties,
        **kept,
    )
    return likelihood, source
