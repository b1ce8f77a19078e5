"""The running sum of Schoenfeld residuals, against paths simulated under proportional hazards."""

from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data import validation
from lifestats.data.risk_sets import sum_by
from lifestats.data.ties import rank_times
from lifestats.data.validation import Floats, choice
from lifestats.display import style
from lifestats.display.numbers import as_given, counted, number, p_value
from lifestats.display.report import Report, Table
from lifestats.errors import InputError
from lifestats.inference.resampling import MOST_REPLICATES, generator, run_all
from lifestats.inference.results import Test
from lifestats.regression.cox.fit import CoxFit
from lifestats.regression.diagnostics import fits, scores, smoothing, theory
from lifestats.regression.diagnostics.proportional import NULL, clock_by_slot
from lifestats.regression.diagnostics.reading import NO_ALARM, REMEDIES, reading

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_CELLS = 30_000_000  # Event times, times the square of the number of coefficients.
MOST_WORK = 10**10  # Paths, times rows, times coefficients.
_SHOWN, _SHOWN_CELLS = 30, 10_000_000  # Paths that are kept for the plot, and values in them all.
_BLOCK_CELLS = 200_000


class ScoreProcess:
    """Lin, Wei and Ying's process. Paths are arrays by path, event time and coefficient."""

    def __init__(self, fit: CoxFit) -> None:
        self.state, self.clusters, self.is_robust = fit.state, fit.clusters, fit.is_robust
        likelihood, risk = fit.likelihood, fit.likelihood.risk
        self.slots = np.flatnonzero(risk.events)
        self.time, self.place = rank_times(risk.time[self.slots])
        if self.slots.size * likelihood.size**2 > MOST_CELLS:
            raise InputError(
                f"{self.slots.size:,} event times and {likelihood.size} coefficients are too many: "
                f"times by coefficients squared may be {MOST_CELLS:,}. Round the times, or use "
                "ls.ph_test."
            )
        self.covariance = fit.naive_cov.to_numpy()
        self.errors = np.sqrt(np.diag(self.covariance))
        self.weights = likelihood.event_weights[likelihood.event]
        self.residuals = fit.state.schoenfeld
        self.own = self.place[np.searchsorted(self.slots, risk.exit_slot[likelihood.event])]
        self.observed = self._running(self.residuals * self.weights[:, None]) * self.errors
        self.information = np.stack([self._compensator(x) for x in self.state.covariates.T])

    def _running(self, by_event: Floats) -> Floats:
        return np.cumsum(sum_by(self.own, self.time.size, by_event), axis=0)

    def _compensator(self, values: Floats) -> Floats:
        """Up to each time: a value for each row, times its x less the mean, times its hazard."""
        sums = self.state.sums
        (of_all, of_tied), (step, correction) = sums.gather(values), sums.hazard_slopes()
        with_all, with_tied = sums.gather(self.state.covariates * values[:, None])
        total = sums.g_R[:, None] * with_all + step * of_all[:, None]
        total[sums.tied.slots] += sums.g_D[:, None] * with_tied + correction * of_tied[:, None]
        return np.cumsum(sum_by(self.place, self.time.size, total[self.slots]), axis=0)

    def walks(self, stream: np.random.Generator, count: int) -> Floats:
        """Random walks with the variance that the score has at the true coefficients."""
        if not self.is_robust:
            # A row of weight w stands for w events, each with a multiplier of its own.
            draws = stream.standard_normal((self.weights.size, count, 1))
            steps = draws * (self.residuals * np.sqrt(self.weights)[:, None])[:, None]
            walks = self._running(steps.reshape(self.weights.size, -1))
            return walks.reshape(self.time.size, count, -1).swapaxes(0, 1)
        # A cluster has one multiplier, for its events and its time at risk alike.
        event = self.state.likelihood.event
        codes = np.arange(event.size) if self.clusters is None else self.clusters
        return np.stack(
            [
                self._running(self.residuals * (self.weights * draws[event])[:, None])
                - self._compensator(draws)
                for draws in stream.standard_normal((count, codes.max() + 1))[:, codes]
            ]
        )

    def simulate(self, job: tuple[np.random.Generator, int, int]) -> tuple[Floats, Floats]:
        """Some paths' suprema, and the first few of the paths themselves."""
        stream, count, kept = job
        walks = self.walks(stream, count)
        # The product of I_t, V and W is one of matrices.
        pull = np.tensordot(walks[:, -1] @ self.covariance, self.information, 1)
        paths = theory.tied_down().compiled.unchecked(W_t=walks, I_t=1, V=1, W=pull) * self.errors
        return suprema(paths), paths[:kept].copy()


def suprema(paths: Floats) -> Floats:
    """The furthest that each coefficient's path strays, and then the furthest for their sum."""
    sizes = np.abs(np.swapaxes(paths, -1, -2), order="C")
    return np.concatenate([sizes.max(axis=-1), sizes.sum(axis=-2, keepdims=True).max(axis=-1)], -1)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SupremumTest(Test):
    """`process` has the standardised running score at each event time, by coefficient."""

    replicates: int
    process: pd.DataFrame = field(repr=False)
    paths: Floats = field(repr=False)
    time_label: str = field(repr=False)

    def _worst(self) -> str:
        own = self.table.iloc[:-1]
        return str(own.sort_values(["p_value", "statistic"], ascending=[True, False]).index[0])

    def plot(self, ax: "Axes | None" = None, *, column: str | None = None) -> "Axes":
        """One coefficient's path among simulated ones; by default, that with the smallest p."""
        names = list(self.process.columns)
        name = choice(self._worst() if column is None else column, "coefficient", names)
        ax = style.axes(ax, self.time_label, f"Running score for {name}")
        times = np.r_[min(self.process.index[0], 0), self.process.index]
        for place, path in enumerate(self.paths[:, :, names.index(name)]):
            label = None if place else "Simulated"
            look: Any = {"color": style.GUIDE, "alpha": 0.3, "linewidth": 0.7, "label": label}
            ax.step(times, np.r_[0, path], where="post", **look)
        label = f"Observed, {p_value(self.table.loc[name, 'p_value'])}"
        ax.step(
            times, np.r_[0, self.process[name]], where="post", label=label, **style.line_style(0)
        )
        smoothing.legend_above(ax)
        return ax

    def explain(self) -> Report:
        name = self._worst()
        path, chance = self.process[name], self.table.loc[name, "p_value"]
        time = path.abs().idxmax()
        here = (
            f"the least usual path is that of {name} ({p_value(chance)}). It reaches "
            f"{number(path[time], 3)} at time {as_given(time)}"
        )
        side = "higher" if path[time] > 0 else "lower"
        here += f", so the coefficient is {side} before then than after." if chance < 0.05 else "."
        holds = "the observed path wanders about 0, and is lost among the simulated ones."
        return Report(
            super().explain(), reading(holds, here, REMEDIES if chance < 0.05 else NO_ALARM)
        )


def ph_supremum_test(
    fit: Any, *, replicates: int = 1000, seed: Any = None, executor: Executor | None = None
) -> SupremumTest:
    """Compare each running sum of Schoenfeld residuals with paths simulated under the model.

    No form is assumed for the change in an effect. The table has a row for each coefficient, and
    ``"global"`` for the sum of their absolute paths. Clusters are allowed for.
    """
    fit = fits.in_time_order(fits.cox_fit(fit, "the cumulative residual process"))
    replicates = validation.count(replicates, "number of replicates", 2)
    names = list(scores.with_global({name: [place] for place, name in enumerate(fit.names)}))
    clock_by_slot(fit.likelihood, "identity")
    if fit.firth:
        raise InputError("Firth's estimate does not tie the score down to 0. Use ls.ph_test.")
    cells = len(fit.sample) * len(fit.names)
    if replicates > (most := min(MOST_REPLICATES, MOST_WORK // cells)):
        raise InputError(
            f"{replicates} paths are too many for these data. Ask for {most:,} or fewer."
        )
    process, size = ScoreProcess(fit), int(np.clip(_BLOCK_CELLS // cells, 1, 250))
    starts = range(0, replicates, size)
    shown = int(np.clip(_SHOWN_CELLS // process.observed.size, 2, _SHOWN))
    jobs = [
        (stream, min(size, replicates - start), max(shown - start, 0))
        for stream, start in zip(generator(seed).spawn(len(starts)), starts, strict=True)
    ]
    found = run_all(process.simulate, jobs, executor, "Simulating paths")
    simulated, paths = (np.concatenate(each) for each in zip(*found, strict=True))
    observed = suprema(process.observed)
    chances = (1 + (simulated >= observed - 1e-9).sum(axis=0)) / (1 + replicates)
    table = pd.DataFrame({"statistic": observed, "p_value": chances}, pd.Index(names, name="term"))
    note = (
        f"From {counted(replicates, 'simulated path')}, so no p-value is below 1/{replicates + 1}."
    )
    return SupremumTest(
        float(observed[-1]),
        None,
        float(chances[-1]),
        table,
        name="Supremum test of proportional hazards",
        null=NULL,
        statistic_name="Supremum",
        notes=(note,),
        working=partial(_explain, table),
        replicates=replicates,
        dropped=fit.dropped,
        process=pd.DataFrame(process.observed, pd.Index(process.time, name="time"), fit.names),
        paths=paths,
        time_label=fit.sample.time_label,
    )


def _explain(table: pd.DataFrame) -> Report:
    return Report(
        theory.tied_down().working(),
        "To simulate the walk, each residual is multiplied by a standard normal number. Every path "
        "is multiplied by the coefficient's standard error, and the statistic is its greatest "
        "distance from 0. The p-value is the share of paths, the observed among them, that go "
        "as far.",
        Table.of(table, index="term", longest=None),
    )
