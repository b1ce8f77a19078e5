"""Random lifetimes from any model, under the usual schemes of censoring."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.errors import InputError
from lifestats.inference.resampling import generator
from lifestats.lifetimes.inversion import times_at

if TYPE_CHECKING:
    from lifestats.lifetimes.model import Lifetime

_MOST_SUBJECTS = 20_000_000
_MOST_SURVIVED = 1e9  # Past this cumulative hazard, the life that remains is lost in rounding.


@dataclass(frozen=True)
class Censoring:
    """Type I, type II and random censoring; whichever comes first applies."""

    closing_time: Any
    stop_after: int | None
    model: "Lifetime | None"


def one_each(given: Any, what: str, size: int) -> Any:
    """A time for each subject, from one for all or one each."""
    values = validation.numbers(
        np.full(size, given) if np.isscalar(given) else given, what, negative=False
    )
    if values.size != size:
        raise InputError(
            f"There are {values.size} values of the {what} for {size} subjects. Give one, or one "
            "each."
        )
    return values


def _draw(model: "Lifetime", values: Mapping[str, float], start: Any, stream: Any) -> Any:
    """H(T) is a unit exponential, beyond whatever hazard has been survived already."""
    survived = model.at(start, values)["cumulative_hazard"].to_numpy() if start.any() else 0.0
    remedy = "Make it earlier."
    cause = "no one in this model lives to the entry time {}"
    validation.Rows().refuse(survived > _MOST_SURVIVED, cause, remedy, start)
    return times_at(model, survived + stream.exponential(size=start.size), values)


def simulate(
    model: "Lifetime",
    size: int,
    values: Mapping[str, float],
    seed: Any,
    censoring: Censoring,
    entry: Any,
) -> pd.DataFrame:
    size = validation.count(size, "number of subjects", 1, most=_MOST_SUBJECTS)
    stream = generator(seed)
    model.require_valid(values)
    start = one_each(0 if entry is None else entry, "entry time", size)
    lifetime, stop = _draw(model, values, start, stream), np.full(size, np.inf)
    if censoring.model is not None:
        if not isinstance(censoring.model, type(model)):
            raise InputError('censoring= must be a model, such as ls.Lifetime(hazard="0.1").')
        stop = _draw(censoring.model, censoring.model.checked(None), start, stream)
    if censoring.closing_time is not None:
        closing = one_each(censoring.closing_time, "closing time", size)
        validation.Rows().refuse(
            closing <= start, "the closing time {} is not after entry", "Make it later.", closing
        )
        stop = np.minimum(stop, closing)
    if censoring.stop_after is not None:
        wanted = validation.count(censoring.stop_after, "number of events to stop after", 1)
        if wanted > size or entry is not None:
            raise InputError(
                f"stop_after= needs everyone to start at 0, and at most {size} events."
            )
        events = np.sort(np.where(lifetime <= stop, lifetime, np.inf))
        stop = np.minimum(stop, events[wanted - 1])
    time = np.minimum(lifetime, stop)
    if np.isinf(time).any():
        raise InputError("In this model some never have the event. Give a closing_time=.")
    columns = {"time": time, "event": (lifetime <= stop).astype(int), "lifetime": lifetime}
    return pd.DataFrame(columns if entry is None else {"entry": start, **columns})
