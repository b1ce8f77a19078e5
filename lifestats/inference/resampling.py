"""Repeated random work, and the bootstrap. A seed gives one answer, whatever runs the work."""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifestats.data import validation
from lifestats.data.groups import Groups
from lifestats.data.lists import read_list
from lifestats.data.options import checks_types
from lifestats.data.responses import Response
from lifestats.data.sample import Sample
from lifestats.display import style
from lifestats.display.numbers import counted, percent
from lifestats.display.report import Report
from lifestats.errors import InputError
from lifestats.inference.distributions import confidence
from lifestats.inference.results import Estimate, text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_REPLICATES = 1_000_000
_MOST_BATCHES = 100
_SECONDS_BEFORE_PROGRESS = 2.0


def generator(seed: Any) -> np.random.Generator:
    """A random generator from a user's seed: a whole number, a generator, or None."""
    if seed is not None and not isinstance(seed, np.random.Generator):
        seed = validation.count(seed, "seed", most=np.inf)
    return np.random.default_rng(seed)


def run_all(
    task: Callable[[Any], Any], items: Sequence[Any], executor: Executor | None, label: str
) -> list[Any]:
    """`task` on every item, in order, with a progress bar on a terminal once it has run long."""
    from tqdm import tqdm

    if executor is not None and not hasattr(executor, "submit"):
        raise InputError("executor= must be a concurrent.futures executor, or None.")
    size = max(1, -(-len(items) // _MOST_BATCHES))
    batches = [items[i : i + size] for i in range(0, len(items), size)]
    futures = [executor.submit(_batch, task, each) for each in batches] if executor else []
    results: list[Any] = []
    # A notebook's stream is no terminal, so no bar is ever stored with its output.
    hidden = not (sys.stderr and sys.stderr.isatty())
    options = {"desc": label, "delay": _SECONDS_BEFORE_PROGRESS, "leave": False, "disable": hidden}
    try:
        with tqdm(total=len(items), **options) as bar:
            for i, batch in enumerate(batches):
                results += futures[i].result() if futures else _batch(task, batch)
                bar.update(len(batch))
    finally:
        for future in futures:
            future.cancel()
    return results


def _batch(task: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return [task(item) for item in items]


def replicate(
    task: Callable[[np.random.Generator], Any],
    times: int,
    seed: Any,
    executor: Executor | None = None,
    label: str = "Simulating",
) -> list[Any]:
    """Run a random task many times, each with an independent stream of its own."""
    if validation.count(times, "number of replicates", 2) > MOST_REPLICATES:
        raise InputError(f"{times} replicates are too many. Ask for {MOST_REPLICATES:,} or fewer.")
    streams = generator(seed).spawn(int(times))
    return run_all(task, streams, executor, label)


@dataclass(frozen=True, repr=False, eq=False)
class Bootstrap(Estimate):
    """An estimate with the standard deviation and the percentile interval of its `replicates`."""

    replicates: NDArray[np.float64] = field(default_factory=lambda: np.empty(0), repr=False)

    def explain(self) -> Report:
        tail = (1 - self.level) / 2
        return Report(
            f"Draw as many rows as there are, with replacement, and work the statistic out again. "
            f"Over {counted(self.replicates.size, 'such sample')}, its standard deviation "
            f"estimates the standard error, and its {percent(tail)} and {percent(1 - tail)} points "
            "are the percentile interval.",
            self.summary(),
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """A histogram of the replicates, with the estimate and its limits."""
        ax = style.axes(ax, self.name, "Bootstrap samples")
        finite = self.replicates[np.isfinite(self.replicates)]
        ax.hist(finite, bins=30, color=style.COLOURS[0], alpha=0.45)
        ax.axvline(self.value, label="Estimate", **style.line_style(0))
        for limit, label in ((self.lower, f"{percent(self.level)} limits"), (self.upper, None)):
            if np.isfinite(limit):
                ax.axvline(limit, label=label, **style.line_style(1))
        ax.legend(frameon=False)
        return ax


@checks_types
def bootstrap(
    statistic: Callable[[Any], Any],
    data: Any,
    *,
    replicates: int = 1000,
    seed: Any = None,
    level: float = 0.95,
    within: Any = None,
    executor: Executor | None = None,
    name: str = "Statistic",
) -> Bootstrap:
    """The bootstrap of any number worked out from rows of data.

    `data` is a data frame, a response, a textbook list or an array, and `statistic` is called on
    resamples of it. `within` is a column, or its name, whose groups are resampled separately. For a
    process pool, `statistic` must be a function defined in a module.

    >>> round(bootstrap(np.mean, [1, 2, 3, 4, 10], seed=1).se, 1)
    1.4
    """
    level, name = confidence(level), text(name, "name")
    if not callable(statistic):
        raise InputError("Give the statistic first, as a function of the data: bootstrap(f, data).")
    if isinstance(data, str):
        data = read_list(data)
    if not isinstance(data, pd.DataFrame | pd.Series | Response | Sample):
        data = validation.numbers(data, "value")
    if len(data) < 2:
        raise InputError("The bootstrap needs at least two rows. Give more data.")
    if isinstance(within, str):
        validation.choice(within, "column", getattr(data, "columns", ()))
        within = Groups.of([data[within]], validation.Rows.of(data))
    elif within is not None and not isinstance(within, Groups):
        validation.same_length(data=np.arange(len(data)), within=within)
        within = Groups.of([validation.column(within, "group")], validation.Rows.of(within))
    pools = [np.arange(len(data))] if within is None else [rows for _, rows in within.members()]
    found = statistic(data)
    try:
        value = float(found)
    except (TypeError, ValueError):
        raise InputError(
            f"The statistic gave a {type(found).__name__}. Make it return one number."
        ) from None
    if np.isnan(value):
        raise InputError("The statistic has no value on the data themselves. Check it there first.")
    task = partial(_resampled, statistic, data, pools)
    return from_resamples(value, task, replicates, seed, executor, level, name)


def from_resamples(
    value: float,
    task: Callable[[np.random.Generator], float],
    replicates: int,
    seed: Any,
    executor: Executor | None,
    level: float,
    name: str,
) -> Bootstrap:
    """The bootstrap of `value`, where `task` draws one resample and gives its statistic or NaN."""
    tail = (1 - level) / 2
    values = np.array(replicate(task, replicates, seed, executor, "Bootstrap"))
    usable, notes = values[~np.isnan(values)], []
    if usable.size < max(2, values.size / 2):
        raise InputError(
            f"The statistic has no value in {values.size - usable.size} of {values.size} "
            "resamples. The data are too few to bootstrap it."
        )
    if usable.size < values.size:
        notes.append(f"{counted(values.size - usable.size, 'resample')} gave no value; left out.")
    if endless := int(np.isinf(usable).sum()):
        notes.append(
            f"It was infinite in {counted(endless, 'resample')}, so has no standard error."
        )
    # Rounding keeps 2.5% of 1000 at the 25th value, where floating point would make it the 26th.
    places = np.ceil(np.round(np.array([tail, 1 - tail]) * usable.size, 8)).astype(int)
    lower, upper = np.sort(usable)[np.maximum(places, 1) - 1]
    unit = np.abs(usable).max() or 1.0  # Huge or tiny values cannot be squared as they stand.
    se = np.inf if endless else unit * (usable / unit).std(ddof=1)
    method = "bootstrap percentiles"
    return Bootstrap(
        value, se, lower, upper, name, level, method=method, notes=tuple(notes), replicates=usable
    )


def _resampled(statistic: Any, data: Any, pools: list[Any], stream: np.random.Generator) -> float:
    rows = np.concatenate([pool[stream.integers(pool.size, size=pool.size)] for pool in pools])
    try:
        return float(statistic(data.take(rows)))
    except InputError:
        return np.nan
