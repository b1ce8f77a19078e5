"""The accuracy of a screening test, and what its results mean at a given prevalence."""

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifestats.data.options import checks_types
from lifestats.data.validation import choice, scalar
from lifestats.display import style
from lifestats.display.numbers import number, percent
from lifestats.display.report import Heading, Report, Table
from lifestats.display.result import Result
from lifestats.epidemiology.counts import one_count
from lifestats.epidemiology.proportions import INTERVALS, estimate_proportion
from lifestats.epidemiology.theory import proportions as theory
from lifestats.errors import InputError
from lifestats.inference.distributions import confidence
from lifestats.inference.exact_limits import binomial_limits
from lifestats.inference.intervals import explain_limits
from lifestats.inference.results import Estimate
from lifestats.symbolic.worked import evaluate, worked

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class PredictiveValues(Result):
    """The chances that a `positive` and a `negative` result are right."""

    positive: float
    negative: float
    sensitivity: float
    specificity: float
    prevalence: float
    notes: tuple[str, ...] = ()

    @property
    def table(self) -> pd.DataFrame:
        """The predictive value of each result."""
        results = pd.Index(["positive", "negative"], name="test")
        return pd.DataFrame({"predictive_value": [self.positive, self.negative]}, results)

    def summary(self) -> Report:
        return Report(
            f"At a prevalence of {percent(self.prevalence)}, {percent(self.positive)} of those who "
            f"test positive are ill, and {percent(self.negative)} of those who test negative are "
            "well."
        )

    def explain(self) -> Report:
        given = {"Se": self.sensitivity, "Sp": self.specificity, "P": self.prevalence}
        return Report(_explain_value(True, given), _explain_value(False, given), self.summary())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Both predictive values at every prevalence, with this one marked."""
        ax = style.axes(ax, "Prevalence", "Predictive value")
        least = min(1e-3, self.prevalence / 2)
        given = {"Se": self.sensitivity, "Sp": self.specificity}
        grid = np.union1d(np.geomspace(least, 0.999, 150), np.linspace(0.1, 0.999, 100))
        for index, (word, value) in enumerate(
            (("Positive", self.positive), ("Negative", self.negative))
        ):
            curve = theory.predictive(not index).compiled(**given, P=grid)
            ax.plot(grid, curve, label=f"{word} result", **style.line_style(index))
            ax.scatter([self.prevalence], [value], color=style.COLOURS[index], zorder=3)
        ax.set(xscale="log", ylim=(0, 1.03))
        ax.xaxis.set_major_formatter(lambda value, _: percent(value))
        ax.legend(frameon=False, loc="center left")
        return ax


def predictive_values(
    sensitivity: float, specificity: float, prevalence: float
) -> PredictiveValues:
    """Bayes' theorem, for a test whose sensitivity and specificity are taken as known.

    >>> round(predictive_values(0.9, 0.95, 0.01).positive, 4)
    0.1538
    """
    given = {
        "Se": scalar(sensitivity, "sensitivity", 0, 1, closed=True),
        "Sp": scalar(specificity, "specificity", 0, 1, closed=True),
        "P": scalar(prevalence, "prevalence", 0, 1),
    }
    if {given["Se"], given["Sp"]} == {0, 1}:
        raise InputError(
            "This test gives everyone the same result, so one predictive value does not exist. "
            "Check the sensitivity and the specificity."
        )
    positive, negative = (evaluate(theory.predictive(s).result, **given) for s in (True, False))
    return PredictiveValues(positive, negative, given["Se"], given["Sp"], given["P"])


def _explain_value(is_positive: bool, given: dict[str, float]) -> Report:
    steps = theory.predictive(is_positive)
    return Report(steps.summary(), worked(steps.steps[-1].name, steps.result, **given))


@dataclass(frozen=True, repr=False, eq=False)
class Screening(Result):
    """A test against the truth. The predictive values hold at `prevalence`."""

    table: pd.DataFrame
    sensitivity: Estimate
    specificity: Estimate
    false_positive_rate: Estimate
    false_negative_rate: Estimate
    positive_predictive_value: Estimate
    negative_predictive_value: Estimate
    prevalence: float
    is_sample_prevalence: bool

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes of all the estimates."""
        return tuple(dict.fromkeys(note for each in self._estimates() for note in each.notes))

    def _estimates(self) -> list[Estimate]:
        return [each for each in vars(self).values() if isinstance(each, Estimate)]

    def summary(self) -> Report:
        whose = "the sample's own" if self.is_sample_prevalence else "as given"
        return Report(
            Heading("A screening test"),
            Table.of(self.table, index="test"),
            (each.summary() for each in self._estimates()),
            f"The predictive values are for a prevalence of {percent(self.prevalence)}, {whose}.",
        )

    def explain(self) -> Report:
        (a, b), (c, d) = self.table.to_numpy().tolist()
        shares = [
            ("Sensitivity is the share of the ill who test positive.", "Se", a, a + c),
            ("Specificity is the share of the well who test negative.", "Sp", d, b + d),
            (
                "The false-positive rate is the share of the well who test positive.",
                "FPR",
                b,
                b + d,
            ),
            ("The false-negative rate is the share of the ill who test negative.", "FNR", c, a + c),
        ]
        values = [self.positive_predictive_value, self.negative_predictive_value]
        if self.is_sample_prevalence:
            shares.append(("Of those who test positive, this share is ill.", "PPV", a, a + b))
            shares.append(("Of those who test negative, this share is well.", "NPV", d, c + d))
            values = []
        estimator = theory.binomial()["p_hat"]
        return Report(
            Heading("Each measure is a proportion, x of n"),
            ((words, worked(label, estimator, x=x, n=n)) for words, label, x, n in shares),
            "Each interval is made as this one is, for the sensitivity.",
            (each.working() for each in (self.sensitivity, *values) if each.working),
            self.summary(),
            self._values().summary(),
        )

    def _values(self) -> PredictiveValues:
        return predictive_values(self.sensitivity.value, self.specificity.value, self.prevalence)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Both predictive values at every prevalence, with this one marked."""
        return self._values().plot(ax)


@checks_types
def screening(
    true_positives: int,
    false_positives: int,
    false_negatives: int,
    true_negatives: int,
    *,
    prevalence: float | None = None,
    interval: str = "exact",
    level: float = 0.95,
) -> Screening:
    """The accuracy of a test. The predictive values are at `prevalence`, or else the sample's.

    >>> screening(90, 50, 10, 950).sensitivity.value
    0.9
    """
    a = one_count(true_positives, "number of true positives")
    b = one_count(false_positives, "number of false positives")
    c = one_count(false_negatives, "number of false negatives")
    d = one_count(true_negatives, "number of true negatives")
    margins = {"is ill": a + c, "is well": b + d, "tests positive": a + b, "tests negative": c + d}
    for words, total in margins.items():
        if not total:
            raise InputError(
                f"Nobody in the table {words}, so the test cannot be judged. Check the order: true "
                "positives, false positives, false negatives, true negatives."
            )
    level, interval = confidence(level), choice(interval, "interval", INTERVALS)
    share = partial(estimate_proportion, interval=interval, level=level)
    if prevalence is None:
        values = [
            share(a, a + b, name="Positive predictive value"),
            share(d, c + d, name="Negative predictive value"),
        ]
    else:
        prevalence = scalar(prevalence, "prevalence", 0, 1)
        values = [_at_prevalence(side, (a, b, c, d), prevalence, level) for side in (True, False)]
    return Screening(
        pd.DataFrame(
            {"ill": [a, c], "well": [b, d]}, pd.Index(["positive", "negative"], name="test")
        ),
        share(a, a + c, name="Sensitivity"),
        share(d, b + d, name="Specificity"),
        share(b, b + d, name="False-positive rate"),
        share(c, a + c, name="False-negative rate"),
        values[0],
        values[1],
        prevalence or (a + c) / (a + b + c + d),
        prevalence is None,
    )


def _at_prevalence(
    is_positive: bool, cells: tuple[int, int, int, int], prevalence: float, level: float
) -> Estimate:
    a, b, c, d = cells
    given = {"Se": a / (a + c), "Sp": d / (b + d), "P": prevalence, "n_1": a + c, "n_0": b + d}
    formula = theory.predictive(is_positive).result
    value = evaluate(formula, **given)
    name = f"{'Positive' if is_positive else 'Negative'} predictive value"
    se = math.sqrt(evaluate(theory.value_variance(is_positive).result, **given))
    if all(cells) and 0 < value < 1:
        working = partial(_explain_at_prevalence, is_positive, given, value, se, level)
        return Estimate.normal(value, se, scale="logit", level=level, name=name, working=working)
    # Two independent intervals at the root of the level hold together at the level itself.
    ends = (binomial_limits(x, n, math.sqrt(level)) for x, n in ((a, a + c), (d, b + d)))
    lower, upper = (
        evaluate(formula, Se=sensitivity, Sp=specificity, P=prevalence)
        for sensitivity, specificity in zip(*ends, strict=True)
    )
    method = "from exact limits for sensitivity and specificity"
    working = partial(_explain_value, is_positive, given)
    return Estimate(value, se, lower, upper, name, level, method=method, working=working)


def _explain_at_prevalence(
    is_positive: bool, given: dict[str, float], value: float, se: float, level: float
) -> Report:
    steps, label = theory.predictive_variance(is_positive), "PPV" if is_positive else "NPV"
    return Report(
        steps.summary(),
        "With these data:",
        worked(label, steps[label], **given),
        worked("Var", steps.result, **given),
        f"On the value's own scale, that is a standard error of {number(se)}.",
        explain_limits(label, value, se, level, "logit"),
    )
