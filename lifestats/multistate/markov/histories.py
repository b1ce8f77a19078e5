"""From subjects' histories, or from totals, to counts of transitions and times in each state."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.sample import as_frame
from lifestats.data.ties import are_tied
from lifestats.data.validation import Floats, Rows
from lifestats.errors import InputError, unknown
from lifestats.multistate import occurrence
from lifestats.multistate.causes import position
from lifestats.multistate.markov.reading import arrow, read_transition

if TYPE_CHECKING:
    from lifestats.multistate.markov.model import MarkovModel

ROLES = ("id", "time", "state", "start", "stop", "from", "to")


@dataclass(frozen=True)
class Totals:
    """``moves[band, i, j]`` transitions from state i to j, and ``time[band, i]`` spent in i."""

    moves: Floats
    time: Floats


def from_histories(model: "MarkovModel", data: Any, columns: Any) -> Totals:
    """Totals from a row for each state entered, or from a row for each spell."""
    frame = as_frame(data)
    if not isinstance(columns, Mapping | None):
        raise InputError('Give columns= as a mapping, such as {"id": "patient"}.')
    named = {role: role for role in ROLES if role in frame}
    for role, name in (columns or {}).items():
        named[validation.choice(role, "role", ROLES)] = validation.choice(
            name, "column", frame.columns
        )
    table, rows = {role: frame[name] for role, name in named.items()}, Rows.of(frame)
    if any(each.ndim > 1 for each in table.values()):
        raise InputError("Two of the columns have the same name. Rename one of them.")
    if "id" in table:
        rows.refuse(table["id"].isna().to_numpy(), "the id is missing", "Fill it in.")
    if {"start", "stop", "from", "to"} <= set(table):
        start, stop, source, target = _spells(model, table, rows)
    elif {"id", "time", "state"} <= set(table):
        start, stop, source, target, rows = _entries(model, table, rows)
    else:
        raise InputError(
            "Histories need the columns id, time and state (a row for each state entered, and one "
            "for the end of follow-up), or start, stop, from and to (a row for each spell). Name "
            'others with columns={"id": "patient"}.'
        )
    moved, band = source != target, occurrence.band_of(stop, model.cuts)
    # A move at the very instant of entry at a cut belongs with the time that follows.
    band = np.where(are_tied(start, stop), np.searchsorted(model.cuts, start, side="right"), band)
    names = np.array([str(each) for each in model.states])
    rows.refuse(
        moved & ~model.allowed[band, source, target],
        "the history moves from {} to {}, which the model forbids"
        + " at that time" * bool(model.cuts.size),
        "Correct the row, or give that transition a rate.",
        names[source],
        names[target],
    )
    moves = np.zeros(model.allowed.shape)
    np.add.at(moves, (band[moved], source[moved], target[moved]), 1)
    spells = ((start[source == i], stop[source == i]) for i in range(len(names)))
    return Totals(
        moves, np.array([occurrence.time_in_bands(*each, model.cuts) for each in spells]).T
    )


def _codes(model: "MarkovModel", column: pd.Series, rows: Rows, *, ends: bool = False) -> Any:
    """Each row's state as a position. With `ends`, the end of follow-up is -1."""
    found, labels = pd.factorize(column)
    known: dict[Any, int] = {"0": -1, 0: -1, "censored": -1} if ends else {}
    for index, state in enumerate(model.states):
        # A state typed as "1 -> 2" must match a column of numbers.
        known |= {str(state): index, state: index}
    whole = (
        int(each) if isinstance(each, float) and each.is_integer() else each for each in labels
    )
    lookup = [known.get(each, known.get(str(each), -2)) for each in whole]
    codes = np.array([*lookup, -1 if ends else -2])[found]
    remedy = f"Use one of: {', '.join(map(str, model.states))}."
    rows.refuse(codes == -2, "the state is {}, which is not in the model", remedy, column)
    return codes


def _successive(ids: pd.Series, *times: Floats) -> tuple[Any, Any]:
    """Each pair of a subject's rows that are next to each other in time; the last key leads."""
    subject = pd.factorize(ids)[0]
    order = np.lexsort((*times, subject))
    follows = subject[order][1:] == subject[order][:-1]
    return order[:-1][follows], order[1:][follows]


def _entries(model: "MarkovModel", table: Mapping[str, pd.Series], rows: Rows) -> tuple[Any, ...]:
    time, state = (
        validation.numbers(table["time"], "time", rows),
        _codes(model, table["state"], rows),
    )
    before, after = _successive(table["id"], time)
    return time[before], time[after], state[before], state[after], rows.take(after)


def _spells(model: "MarkovModel", table: Mapping[str, pd.Series], rows: Rows) -> tuple[Any, ...]:
    start, stop = (
        validation.numbers(table[role], f"{role} time", rows) for role in ("start", "stop")
    )
    backward = (stop < start) & ~are_tied(start, stop)
    rows.refuse(
        backward, "the spell stops at {}, before its start at {}", "Correct it.", stop, start
    )
    source, target = _codes(model, table["from"], rows), _codes(model, table["to"], rows, ends=True)
    target = np.where(target < 0, source, target)
    if "id" in table:
        before, after = _successive(table["id"], stop, start)
        joined, later = are_tied(stop[before], start[after]), rows.take(after)
        cause = "the spell starts at {}, while the same subject's last one runs until {}"
        overlaps = (start[after] < stop[before]) & ~joined
        later.refuse(overlaps, cause, "Correct one of them.", start[after], stop[before])
        names = np.array([str(each) for each in model.states])
        is_final = model.allowed.sum(axis=(0, 2))[target[before]] == 0
        later.refuse(
            (joined | is_final) & (source[after] != target[before]),
            "the spell starts in {}, but the same subject's last one ended in {}",
            "Correct one of them.",
            names[source[after]],
            names[target[before]],
        )
    return start, np.maximum(stop, start), source, target


def from_counts(model: "MarkovModel", counts: Any, exposure: Any) -> Totals:
    """Totals as given: a number, or one for each band, under each transition and each state."""
    if not (isinstance(counts, Mapping) and isinstance(exposure, Mapping)):
        raise InputError(
            'Give histories, or both counts={"healthy -> ill": 12} and exposure={"healthy": 400}.'
        )
    bands, names = model.cuts.size + 1, [str(each) for each in model.states]

    def by_band(values: Any, what: str) -> Floats:
        found = occurrence.counts(values, what)
        if found.size != bands:
            raise InputError(f"The {what} has {found.size} value(s). Give {bands}, one a band.")
        return found

    moves, time = np.full(model.allowed.shape, np.nan), np.full((bands, len(names)), np.nan)
    for key, values in counts.items():
        pair = read_transition(key)
        i, j = (position(str(each), names, "state") for each in pair)
        if not np.isnan(moves[0, i, j]):
            raise InputError(f"The count of {arrow(pair)} is given twice. Keep one.")
        moves[:, i, j] = by_band(values, f"count of {arrow(pair)}")
        if moves[~model.allowed[:, i, j], i, j].any():
            raise InputError(
                f"There are moves {arrow(pair)}, which the model forbids. Correct the count, or "
                "give that transition a rate."
            )
    for state, values in exposure.items():
        if str(state) not in names:
            raise unknown("state", state, names)
        time[:, names.index(str(state))] = by_band(values, f"exposure of {state}")
    for _, i, j in np.argwhere(model.allowed):
        if np.isnan(moves[0, i, j] + time[0, i]):
            raise InputError(
                f"The transition {arrow((names[i], names[j]))} needs its count, and the exposure "
                f"of {names[i]}. Give both, with 0 if there was none."
            )
    return Totals(np.nan_to_num(moves), np.nan_to_num(time))
