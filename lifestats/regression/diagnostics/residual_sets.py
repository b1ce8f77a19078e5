"""A fit's residuals, in the input's order."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifestats.data.groups import Groups
from lifestats.data.options import checks_types
from lifestats.data.validation import Floats, choice
from lifestats.display.numbers import counted
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result
from lifestats.errors import InputError, no_such_key
from lifestats.regression.cox.model import CoxModel
from lifestats.regression.diagnostics import fits, residual_plots, residual_values, subjects
from lifestats.regression.diagnostics.residual_values import BY_COUNT, BY_EVENT, BY_INFLUENCE, KINDS
from lifestats.regression.diagnostics.residual_working import explain
from lifestats.regression.diagnostics.smoothing import SPAN

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMES = {
    "cox-snell": "Cox-Snell residual",
    "martingale": "Martingale residual",
    "deviance": "Deviance residual",
    "schoenfeld": "Schoenfeld residual",
    "scaled-schoenfeld": "Scaled Schoenfeld residual",
    "score": "Score residual",
    "dfbeta": "Dfbeta",
    "dfbetas": "Dfbetas",
    "displacement": "Likelihood displacement",
}
# The extensions of Cox's model that have each kind. Leaving out a row would move a frailty too,
# and a coefficient that changes with time has no one value for scaled residuals to trace.
_ALSO = {
    "schoenfeld": (fits.FRAILTY, fits.VARYING, fits.TYPED),
    "scaled-schoenfeld": (fits.FRAILTY, fits.TYPED),
    "score": (fits.FRAILTY, fits.VARYING, fits.TYPED),
    **dict.fromkeys(BY_INFLUENCE, (fits.VARYING, fits.TYPED)),
}
_SPELLINGS = {"scaledsch": "scaled-schoenfeld", "likelihood-displacement": "displacement"}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Residuals(Result):
    """`table` has the input's index, and one column or a column for each coefficient.

    ``np.asarray`` gives the numbers, and ``residuals["age"]`` one column. `used` holds them
    without the rows that the fit left out.
    """

    kind: str
    table: pd.DataFrame
    weighted: bool
    notes: tuple[str, ...] = ()
    dropped: int = 0
    fit: Any = field(repr=False)
    used: pd.DataFrame = field(repr=False)
    groups: Groups | None = field(repr=False)
    has_coefficient: bool = field(repr=False)

    @property
    def name(self) -> str:
        """What one of them is called."""
        return _NAMES[self.kind]

    @property
    def is_single(self) -> bool:
        """Whether a row has one residual, and not one for each coefficient."""
        return self.kind in (*BY_COUNT, "displacement")

    @property
    def index(self) -> pd.Index:
        """The label of each row."""
        return self.table.index

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array."""
        return self.table.shape[: 2 - self.is_single]

    @property
    def time(self) -> pd.Series:
        """The time at which each row in use ends."""
        return pd.Series(self.by_row(self.fit.sample.response.exit), self.used.index, name="time")

    def by_row(self, values: Floats) -> Floats:
        """From a value for each of the fit's rows to one for each residual: a subject's mean."""
        if self.kind in BY_EVENT:
            return values[subjects.events_of(self.fit)]
        if self.groups is None:
            return values
        return np.bincount(self.groups.codes, values) / np.bincount(self.groups.codes)

    def counts(self) -> tuple[Floats, Floats]:
        """The events seen and expected, for each row in use or each subject."""
        return residual_values.counts(self.fit, None if self.groups is None else self.groups.codes)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return self.table.to_numpy(dtype, copy=True).reshape(self.shape)

    def __len__(self) -> int:
        return len(self.table)

    def __iter__(self) -> Any:
        return iter(np.asarray(self))

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return np.asarray(self)[key]
        if key not in self.table:
            raise no_such_key("column", key, self.table.columns)
        return self.table[key].copy()

    def summary(self) -> Report:
        title = self.name + "s" * (self.kind not in ("dfbeta", "dfbetas"))
        table = Table(subjects.labels_of(self.index) | dict(self.table.items()))
        return Report(Heading(title), table, self.notes)

    def explain(self) -> Report:
        return explain(self)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        column: str | None = None,
        against: Any = None,
        span: float = SPAN,
    ) -> "Axes":
        """The customary picture. `column` names a coefficient, by default the first.

        `against` puts a covariate on the horizontal axis: its name, or a column of the data.
        """
        names = list(self.used.columns)
        name = choice(names[0] if column is None else column, "column", names)
        return residual_plots.plot(self, ax, name, against, span)


@checks_types
def residuals(
    fit: Any,
    kind: str = "martingale",
    *,
    weighted: bool | None = None,
    collapse: Any = None,
    add_coefficient: bool = True,
) -> Residuals:
    """The residuals of a Cox model; of a parametric model, the first three kinds.

    `kind` is ``"cox-snell"``, ``"martingale"``, ``"deviance"``, ``"schoenfeld"``,
    ``"scaled-schoenfeld"``, ``"score"``, ``"dfbeta"``, ``"dfbetas"`` or ``"displacement"``. Only
    the last three are multiplied by the case weights, unless `weighted` says otherwise. `collapse`
    is a column, or its name, that says whose rows are whose, for one residual a subject. Scaled
    Schoenfeld residuals have the coefficient added, unless `add_coefficient` is false.

    >>> import lifestats as ls
    >>> fit = ls.cox("Surv(time, died)", {"time": [1, 2, 3], "died": [1, 1, 0]})
    >>> np.asarray(residuals(fit, "martingale")).round(4)
    array([ 0.6667,  0.1667, -0.8333])
    """
    if isinstance(kind, str):
        kind = kind.lower().replace("_", "-").replace(" ", "-")
    kind = choice(_SPELLINGS.get(str(kind), kind), "kind of residual", KINDS)
    what, notes = f"{kind} residuals", list(fits.cautions(fit))
    if kind in BY_COUNT:
        fit = fits.lifetime_fit(fit, what)
    else:
        fit = fits.cox_fit(fit, what, also=_ALSO[kind])
    sample, weighted = fit.sample, kind in BY_INFLUENCE if weighted is None else bool(weighted)
    groups = None
    if collapse is not None:
        if kind in BY_EVENT:
            raise InputError("Schoenfeld residuals belong to events. Leave out collapse=.")
        groups = collapse
        if not isinstance(collapse, Groups):
            groups = Groups.of([subjects.column_of(sample, collapse, "subject")], sample.rows)
    values = _values(fit, kind, weighted, groups, bool(add_coefficient))
    columns = [kind] if values.ndim == 1 else fit.names
    values, index = values.reshape(len(values), -1), sample.frame.index
    if groups is not None:
        index = pd.Index(groups.labels, name=", ".join(groups.variables), tupleize_cols=False)
        used = table = pd.DataFrame(values, index, columns)
    elif kind in BY_EVENT:
        used = table = pd.DataFrame(values, index[subjects.events_of(fit)], columns)
    else:
        used = pd.DataFrame(values, index, columns)
        table = subjects.in_input_order(sample, values, columns)
    if absent := len(table) - len(used):
        notes.append(f"No residual for {counted(absent, 'row')} that the fit did not use.")
    if isinstance(fit, CoxModel) and fit.likelihood.exact is not None:
        notes.append("The expected events come from Breslow's baseline.")
    return Residuals(
        kind=kind,
        table=table,
        weighted=weighted,
        notes=tuple(notes),
        dropped=sample.dropped,
        fit=fit,
        used=used,
        groups=groups,
        has_coefficient=kind == "scaled-schoenfeld" and bool(add_coefficient),
    )


def _values(fit: Any, kind: str, weighted: bool, groups: Groups | None, add: bool) -> Floats:
    codes = None if groups is None else groups.codes
    weights = subjects.weights_of(fit.sample) if weighted else np.ones(len(fit.sample))
    if kind in BY_COUNT:
        observed, expected = residual_values.counts(fit)
        totals = (subjects.gathered(each * weights, codes) for each in (observed, expected))
        return residual_values.from_counts(kind, *totals)
    if kind in BY_EVENT:
        own = weights[subjects.events_of(fit)]
        if kind == "schoenfeld":
            return fit.state.schoenfeld * own[:, None]
        return residual_values.scaled_schoenfeld(fit, own.sum(), add)
    fit = fits.in_time_order(fit)
    scores = subjects.gathered(fit.state.score_residuals, fit.source) * weights[:, None]
    return residual_values.from_scores(kind, fit, subjects.gathered(scores, codes))
