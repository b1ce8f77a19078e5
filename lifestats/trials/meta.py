"""Meta-analysis: one effect from many studies, fixed or random."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from lifestats.data.options import checks_types
from lifestats.data.validation import Floats, Rows, choice, numbers, same_length
from lifestats.display.numbers import counted, number, percent
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result
from lifestats.display.words import OwnWords
from lifestats.epidemiology import pooling
from lifestats.epidemiology.counts import cells_of, corrected, read_tables, row_labels
from lifestats.epidemiology.theory import pooling as pooling_theory
from lifestats.epidemiology.theory import tables as table_theory
from lifestats.errors import InputError
from lifestats.inference.distributions import confidence, critical_z, two_sided_p
from lifestats.inference.intervals import explain_limits, limits
from lifestats.inference.results import Estimate, Test
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.worked import evaluate, worked
from lifestats.trials import meta_plots
from lifestats.trials.between_studies import between_variance
from lifestats.trials.theory import random_effects as theory

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHODS = {
    "fixed": "fixed effect",
    "dl": "random effects, DerSimonian-Laird",
    "reml": "random effects, REML",
}
_MEASURES = {
    "relative-risk": "relative-risk",
    "odds-ratio": "odds-ratio",
    "risk-difference": "attributable-risk",
}
_TOO_FEW = OwnWords(
    "Two studies are too few for a prediction interval, and tau^2 is very uncertain."
)
_EXTREME = 1e60  # Sums of squared weights must stay within floating point.


@dataclass(frozen=True, repr=False, eq=False)
class MetaAnalysis(Result):
    """The `pooled` effect, on the scale of the effects; for logs, `ratio` is its exponential.

    `test` is of no pooled effect, and `heterogeneity` is Cochran's. `i_squared` is a fraction.
    `prediction_interval` is for a new study's true effect: None for a fixed effect, and for two
    studies with Student's t.
    """

    table: pd.DataFrame
    method: str
    measure: str
    pooled: Estimate
    ratio: Estimate | None
    test: Test
    tau2: float
    i_squared: float
    heterogeneity: Test
    prediction_interval: tuple[float, float] | None
    notes: tuple[str, ...]
    multiplier: float = field(repr=False)
    source: Report = field(repr=False)
    dropped: ClassVar[int] = 0  # A row with a missing value is refused, never left out.

    def summary(self) -> Report:
        tau = "" if self.method == "fixed" else f"tau^2 = {number(self.tau2)}; "
        return Report(
            Heading(
                f"Meta-analysis of {counted(len(self.table), 'study', 'studies')}: "
                f"{METHODS[self.method]}"
            ),
            Table.of(self.table.drop(columns=["variance"]), index="study"),
            self.pooled.sentence(),
            self.ratio.sentence() if self.ratio else None,
            f"Test of no effect: {self.test.sentence()}",
            OwnWords(
                f"Heterogeneity: {tau}I^2 = {percent(self.i_squared)}; "
                f"{self.heterogeneity.sentence()}"
            ),
            self._prediction_sentence(),
            self.notes,
        )

    def _prediction_sentence(self) -> str | None:
        if self.prediction_interval is None:
            return None
        lower, upper = meta_plots.as_shown(self, self.prediction_interval)
        return (
            f"The {percent(self.pooled.level)} prediction interval for the true {self.measure} in "
            f"a new study is {number(lower)} to {number(upper)}."
        )

    def explain(self) -> Report:
        y, v = self.table["effect"].to_numpy(), self.table["variance"].to_numpy()
        given = {"w": 1 / v, "k": v.size, "Q": self.heterogeneity.statistic}
        return Report(
            self.source,
            pooling_theory.variance().summary(),
            "With these data, where w = 1/v:",
            Table({"study": self.table.index, "y": y, "v": v, "w": 1 / v, "w y": y / v}),
            pooling.worked_mean(y, 1 / v),
            self.heterogeneity.explain(),
            None if self.method == "fixed" else self._explain_random(y, v, given),
            explain_limits("mu_hat", self.pooled.value, self.pooled.se, self.pooled.level, "plain"),
            self._explain_prediction(),
            self._explain_share(given),
            self.summary(),
        )

    def _explain_random(self, y: Floats, v: Floats, given: dict[str, Any]) -> Report:
        if self.method == "dl":
            steps = theory.dersimonian_laird()
            found = Report("With these data:", worked("B_hat", steps.result, **given))
        else:
            steps = theory.restricted()
            where = "where U is zero" if self.tau2 else "at the edge"
            found = Report(
                OwnWords(f"Numerically, l_R is highest {where}, at B = {number(self.tau2)}.")
            )
        weights = theory.weight().compiled(v=v, B=self.tau2)
        return Report(
            steps.summary(),
            found,
            theory.weight().summary(),
            "Pool again with those weights:",
            pooling.worked_mean(y, weights),
        )

    def _explain_share(self, given: dict[str, Any]) -> Report:
        if not self.i_squared:
            return Report(
                OwnWords("The studies differ no more than chance would have them, so I^2 is 0.")
            )
        steps = theory.i_squared() if self.method == "reml" else theory.i_squared_from_q()
        return Report(
            steps.summary(), OwnWords("I^2 is H:"), worked("H", steps.result, **given, B=self.tau2)
        )

    def _explain_prediction(self) -> Report | None:
        if self.prediction_interval is None:
            return None
        steps = theory.prediction()
        given = _prediction_values(self.pooled, self.tau2, self.multiplier)
        return Report(steps.summary(), (worked(s, steps[s], **given) for s in ("lower", "upper")))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The forest plot."""
        return meta_plots.forest(self, ax)

    def funnel_plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each effect against its standard error, in the funnel that chance would fill."""
        return meta_plots.funnel(self, ax)


@checks_types
def meta_analysis(
    effects: Any,
    variances: Any,
    method: str = "dl",
    *,
    labels: Any = None,
    measure: str = "effect",
    log_scale: bool = False,
    prediction: str = "t",
    level: float = 0.95,
) -> MetaAnalysis:
    """Pool effects with known variances, by ``"fixed"``, ``"dl"`` or ``"reml"``.

    With `log_scale`, the effects are logs of the ratio named by `measure`. The `prediction`
    interval uses Student's ``"t"`` on k - 2 degrees of freedom, or the ``"normal"`` distribution.

    >>> round(meta_analysis([-1, 0, 1], [0.25, 0.25, 0.25], method="reml").tau2, 6)
    0.75
    """
    choice(method, "method", METHODS)
    if not isinstance(measure, str):
        raise InputError(f'measure is {measure!r}, but must be a name, such as "hazard ratio".')
    choice(prediction, "prediction", ("t", "normal"))
    level, (y, v) = confidence(level), _checked(effects, variances)
    index = row_labels(labels, y.size, "study", effects)
    tau2 = 0.0 if method == "fixed" else between_variance(y, v, method)
    weights = theory.weight().compiled(v=v, B=tau2)
    mean, se = pooling.pool(y, weights)
    name = f"Pooled {'log ' if log_scale else ''}{measure}"
    working = partial(_explain_pooled, y, weights, level)
    pooled = Estimate.normal(mean, se, level=level, name=name, method="", working=working)
    null = "all the studies estimate the same effect"
    heterogeneity = pooling.cochran(y, v, index, name="Cochran's test of heterogeneity", null=null)
    lower, upper = limits(y, np.sqrt(v), level)
    columns = {"effect": y, "variance": v, "lower": lower, "upper": upper}
    table = pd.DataFrame(columns | {"weight": weights / weights.sum()}, index)
    ratio = None
    if log_scale:
        remedy = "Give the logs of the ratios."
        Rows.of(effects).refuse(np.abs(y) > 100, "the log ratio is {}", remedy, y)
        ratio = Estimate.ratio(
            math.exp(mean), se, level=level, name=f"Pooled {measure}", working=working
        )
    multiplier, interval = critical_z(level), None
    is_too_few = method != "fixed" and prediction == "t" and y.size == 2
    if method != "fixed" and not is_too_few:
        if prediction == "t":
            multiplier = float(special.stdtrit(y.size - 2, (1 + level) / 2))
        given, steps = _prediction_values(pooled, tau2, multiplier), theory.prediction()
        interval = (evaluate(steps["lower"], **given), evaluate(steps["upper"], **given))
    z, null = mean / se, f"the {name.lower()} is 0"
    return MetaAnalysis(
        table=table,
        method=method,
        measure=measure,
        pooled=pooled,
        ratio=ratio,
        test=Test(z, None, float(two_sided_p(z)), pd.DataFrame(), "Test of no effect", null, "z"),
        tau2=tau2,
        i_squared=_i_squared(v, method, tau2, heterogeneity.statistic),
        heterogeneity=heterogeneity,
        prediction_interval=interval,
        notes=(_TOO_FEW,) if is_too_few else (),
        multiplier=multiplier,
        source=Report(),
    )


def _i_squared(v: Floats, method: str, tau2: float, q: float) -> float:
    if method == "reml":
        return evaluate(theory.i_squared().result, w=1 / v, k=v.size, B=tau2)
    return evaluate(theory.i_squared_from_q().result, Q=max(q, v.size - 1), k=v.size)


def _checked(effects: Any, variances: Any) -> tuple[Floats, Floats]:
    y, v = numbers(effects, "effect"), numbers(variances, "variance", negative=False)
    same_length(effects=effects, variances=variances)
    remedy = "Give the square of its standard error, which must be above zero."
    Rows.of(variances).refuse(v == 0, "the variance is 0, so the study has all the weight", remedy)
    extreme = (v > _EXTREME) | (v < 1 / _EXTREME) | (np.abs(y) > _EXTREME)
    cause = "the effect, {}, or its variance, {}, is too extreme to work with"
    Rows.of(variances).refuse(extreme, cause, "Change the units.", y, v)
    if y.size < 2:
        raise InputError(
            "There is only one study, so there is nothing to pool and no way to tell how studies "
            "differ. Give two or more, or report this one's own interval."
        )
    return y, v


def _prediction_values(pooled: Estimate, tau2: float, multiplier: float) -> dict[str, float]:
    return {"mu_hat": pooled.value, "V": pooled.se**2, "B": tau2, "t": multiplier}


def _explain_pooled(effects: Floats, weights: Floats, level: float) -> Report:
    return Report(
        pooling_theory.variance().summary(),
        OwnWords("With these data, where w = 1/(v + tau^2):"),
        pooling.worked_mean(effects, weights),
        explain_limits("mu_hat", *pooling.pool(effects, weights), level, "plain"),
    )


@checks_types
def meta_analysis_of_tables(
    tables: Any,
    method: str = "dl",
    *,
    measure: str = "relative-risk",
    correction: float | None = None,
    labels: Any = None,
    prediction: str = "t",
    level: float = 0.95,
) -> MetaAnalysis:
    """Pool ``[(a, b, c, d), ...]``: the treated with and without the event, then the controls.

    `measure` is ``"relative-risk"`` or ``"odds-ratio"``, pooled as logs, or ``"risk-difference"``.
    `correction`, such as 0.5, is added to the tables that have a zero cell.

    >>> meta = meta_analysis_of_tables([(4, 119, 11, 128), (6, 300, 29, 274)], "fixed")
    >>> round(meta.ratio.value, 3)
    0.266
    """
    key = _MEASURES[choice(measure, "measure", _MEASURES)]
    given, rows = read_tables(tables, labels, "study"), Rows.of(tables)
    words = measure.replace("-", " ")
    a, b, c, d = cells_of(given).values()
    rows.refuse((a + b == 0) | (c + d == 0), "one arm has nobody in it", "Leave the study out.")
    used, notes = corrected(given, correction)
    cells, steps = cells_of(used), table_theory.measure(key)
    is_ratio = table_theory.MEASURES[key].is_ratio
    rough = steps.compiled.unchecked(**cells)
    rows.refuse(
        ~(np.isfinite(rough) & (rough > 0)),
        f"a zero cell leaves the {words} with no usable variance",
        "Ask for a correction of 0.5, or leave the study out.",
    )
    values = compiled(table_theory.estimator(key))(**cells)
    options: dict[str, Any] = {"labels": given.index, "prediction": prediction, "level": level}
    effects = np.log(values) if is_ratio else values
    meta = meta_analysis(
        effects, steps.compiled(**cells), method, measure=words, log_scale=is_ratio, **options
    )
    meaning = f"Each study's y is {'the log of ' if is_ratio else ''}that estimate, and v is Var."
    source = Report(steps.summary(), Table.of(used, index="study"), notes, meaning)
    return replace(meta, notes=(*notes, *meta.notes), source=source)
