"""Best subsets by Mallows' C, all from one score or Wald statistic with no refitting."""

from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data.validation import Flags, Floats, choice, count
from lifestats.display import style
from lifestats.display.numbers import counted, number
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.display.result import Result
from lifestats.errors import InputError
from lifestats.inference.newton import invert
from lifestats.inference.resampling import run_all
from lifestats.regression.base import RegressionFit
from lifestats.regression.selection import theory
from lifestats.regression.selection.candidates import Candidates
from lifestats.regression.selection.trace import TOO_SMALL, after_selection
from lifestats.symbolic.derivation import Label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_TERMS = 20
MOST_WORK = 5 * 10**12  # Subsets, times the cube of the coefficients that may be left out.
_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BestSubsets(Result):
    """`table` ranks the best subsets; `terms`, `formula` and `fit` are those of the first.

    `by_size` has the least C for each number of coefficients.
    """

    terms: tuple[str, ...]
    formula: str
    fit: RegressionFit
    table: pd.DataFrame
    by_size: pd.Series
    statistic: str
    searched: int
    notes: tuple[str, ...]
    dropped: int
    coefficients: int = field(repr=False)
    candidates: int = field(repr=False)

    def summary(self) -> Report:
        return Report(
            Heading(f"The best of {counted(self.searched, 'subset')}, by Mallows' C"),
            Table.of(self.table, index="rank"),
            f"Chosen: {self.formula}",
            self.fit.ratio_table(),
            self.notes,
        )

    def explain(self) -> Report:
        steps, best = theory.mallows(), self.table.iloc[0]
        shown = steps.substituted(W=best["W"], p=self.coefficients, q=best["q"])
        return Report(
            steps.summary(),
            "W is approximated by the full model's score statistic less the subset's, both with "
            "every coefficient at zero, so that no subset need be fitted."
            if self.statistic == "score"
            else "W comes from the full model's estimates and their covariance.",
            "For the best subset:",
            Equation(Label("C"), shown, best["C"]),
            f"The full model has C = {number(self.coefficients)}. Subsets within 2 or so of the "
            "best are about as good, so let knowledge of the subject choose among them.",
            after_selection(self.candidates),
            self.summary(),
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The least C at each size. A subset that leaves out nothing real is near or below the
        line.
        """
        ax, sizes = style.axes(ax, "Coefficients in the model", "Mallows' C"), self.by_size.index
        ax.plot(sizes, self.by_size, marker="o", label="Best subset", **style.line_style(0))
        ax.plot(
            sizes,
            sizes,
            color=style.GUIDE,
            linewidth=1,
            label="Expected if nothing real is left out",
        )
        ax.locator_params(axis="x", integer=True)
        ax.legend(frameon=False)
        return ax


def best_subsets(
    formula: str,
    data: Any,
    *,
    best: int = 5,
    statistic: str | None = None,
    keep: Any = None,
    model: Any = None,
    executor: Executor | None = None,
    **options: Any,
) -> BestSubsets:
    """Rank every hierarchical subset of up to 20 terms by Mallows' C = W + p - 2q.

    There are p coefficients, and W tests the q that are left out. `statistic` says where W comes
    from: ``"score"``, or ``"wald"``, which is the default where the variance is robust. The `best`
    few are listed. `keep`, `model` and `options` are as for `stepwise`.
    """
    best = count(best, "number of subsets to list", 1)
    candidates = Candidates(formula, data, model, keep, options, executor)
    names = list(candidates.factors)
    chosen = _hierarchical_subsets(candidates)
    full = candidates.fit(frozenset(names))
    default = "wald" if full.is_robust else "score"
    statistic = choice(default if statistic is None else statistic, "statistic", ("score", "wald"))
    owners = np.array([i for i, name in enumerate(names) for _ in full.terms[name]])
    places = [full.names.index(each) for name in names for each in full.terms[name]]
    if statistic == "score":
        estimate, covariance = _one_step(full, places)
    else:
        estimate = full.params.to_numpy()[places]
        covariance = full.cov.to_numpy()[np.ix_(places, places)]
    se, width = np.sqrt(np.diag(covariance)), np.sum(~chosen[0, owners])
    step = max(1, _CELLS_AT_ONCE // (owners.size + width**2))
    task = partial(_wald_of_the_rest, estimate / se, covariance / se / se[:, None], owners)
    batches = [chosen[start : start + step] for start in range(0, len(chosen), step)]
    wald, left_out = np.concatenate(run_all(task, batches, executor, "Subsets"), axis=1)
    mallows = theory.mallows().compiled.unchecked(W=wald, p=owners.size, q=left_out)
    top, sizes = np.argsort(mallows, kind="stable")[:best], (owners.size - left_out).astype(int)
    subsets = [[names[i] for i in np.flatnonzero(row)] for row in chosen[top]]
    columns = {
        "terms": [", ".join(each) or "(none)" for each in subsets],
        "q": left_out[top].astype(int),
        "W": wald[top],
        "C": mallows[top],
    }
    fit = candidates.fit(frozenset(subsets[0]))
    return BestSubsets(
        terms=tuple(subsets[0]),
        formula=candidates.formula_of(frozenset(subsets[0])),
        fit=fit,
        table=pd.DataFrame(columns, pd.Index(np.arange(top.size) + 1, name="rank")),
        by_size=pd.Series(mallows, name="C").groupby(sizes).min().rename_axis("coefficients"),
        statistic=statistic,
        searched=len(chosen),
        notes=(*candidates.notes, *fit.notes, TOO_SMALL),
        dropped=candidates.dropped + fit.dropped,
        coefficients=owners.size,
        candidates=len(names),
    )


def _hierarchical_subsets(candidates: Candidates) -> Flags:
    """A row for each allowed subset, from the least, with a column for each term."""
    names = list(candidates.factors)
    free = [i for i, name in enumerate(names) if name not in candidates.kept]
    if len(free) > MOST_TERMS:
        raise InputError(
            f"{len(free)} terms have too many subsets to search. Offer {MOST_TERMS} or fewer, "
            "force some in with keep=, or use ls.stepwise."
        )
    codes = np.arange(2 ** len(free))
    chosen, allowed = np.ones((codes.size, len(names)), bool), np.ones(codes.size, bool)
    for bit, place in enumerate(free):
        chosen[:, place] = codes >> bit & 1
    for place, name in enumerate(names):
        for parent in candidates.parents(name):
            allowed &= ~chosen[:, place] | chosen[:, names.index(parent)]
    subsets, width = int(allowed.sum()), sum(candidates.widths[names[i]] for i in free)
    if subsets * width**3 > MOST_WORK:
        raise InputError(
            f"{subsets:,} subsets of {width:,} coefficients are too many to search. Offer fewer "
            "terms, merge some levels of the factors, or use ls.stepwise."
        )
    return chosen[allowed]


def _one_step(full: RegressionFit, places: list[int]) -> tuple[Floats, Floats]:
    """One Newton step from no effects, with its covariance.

    Its Wald statistic for some coefficients is the score statistic for all less that for the rest.
    """
    if full.is_robust:
        raise InputError('The score statistic takes the rows as independent. Use statistic="wald".')
    null = full.restricted(dict.fromkeys(places, 0.0), full.params.to_numpy()).evaluation
    scale = np.sqrt(np.abs(np.diag(null.information)))
    if not scale.all() or np.linalg.eigvalsh(null.information / scale / scale[:, None])[0] <= 1e-11:
        raise InputError(
            "With no effects the information is not positive, so there is no score statistic. Use "
            'statistic="wald".'
        )
    covariance = invert(null.information)
    return (covariance @ null.score)[places], covariance[np.ix_(places, places)]


def _wald_of_the_rest(z: Floats, correlation: Floats, owners: Any, chosen: Flags) -> Floats:
    """For each subset, the Wald statistic and the number of the coefficients left out."""
    is_out = ~chosen[:, owners]
    sizes, wald = is_out.sum(axis=1), np.zeros(len(chosen))
    for size in np.unique(sizes[sizes > 0]):
        rows = sizes == size
        out = is_out[rows].nonzero()[1].reshape(-1, size)
        solved = np.linalg.solve(correlation[out[:, :, None], out[:, None, :]], z[out][..., None])
        wald[rows] = (z[out] * solved[..., 0]).sum(axis=1)
    return np.stack([wald, sizes])
