"""A curve for each group, and the differences between two groups' summaries."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from lifestats.data.sample import Sample
from lifestats.display.numbers import number, p_value
from lifestats.display.report import Equation, Report
from lifestats.errors import InputError
from lifestats.inference.curve import Curves
from lifestats.inference.distributions import two_sided_p
from lifestats.inference.intervals import explain_limits
from lifestats.inference.resampling import Bootstrap, from_resamples
from lifestats.inference.results import Estimate
from lifestats.nonparametric import theory_summaries
from lifestats.nonparametric.quantiles import QuantileResampler
from lifestats.symbolic.derivation import Label


def without_weightless_rows(sample: Sample) -> Sample:
    """A row of weight zero stands for no one, so it must not set a curve's start or end."""
    if sample.weights is None or sample.weights.all():
        return sample
    return sample.take(np.flatnonzero(sample.weights))


def whole_subjects(sample: Sample, model: str) -> Sample:
    """The sample of a test that counts subjects. `model` is what to use for other weights."""
    if sample.weights is not None:
        cause = "the case weight {} is not a whole number"
        remedy = f"The test counts subjects; for sampling weights, use {model} with cluster(id)."
        sample.rows.refuse(sample.weights % 1 != 0, cause, remedy, sample.weights)
    return without_weightless_rows(sample)


def by_group(
    sample: Sample, build: Callable[..., Any], name: str, kind: type[Curves] = Curves
) -> Any:
    """``build(sample, name=name)``, or one for each group on the right of the formula."""
    sample = without_weightless_rows(sample)
    groups = sample.groups()
    if groups is None:
        return build(sample, name=name)
    title = ", ".join(groups.variables)
    # No curve reads the frame, so its columns are not worth copying for each group.
    bare = replace(sample, frame=sample.frame[[]], notes=(), dropped=0)
    curves = {
        label: build(bare.take(rows), name=f"{name}, {groups.describe(label)}")
        for label, rows in groups.for_results()
    }
    return kind(curves, sample.notes, title=title, dropped=sample.dropped)


@dataclass(frozen=True, repr=False, eq=False)
class KaplanMeierCurves(Curves):
    """A Kaplan-Meier curve for each group. A difference is the first group less the second."""

    def restricted_mean_difference(self, horizon: float, *, groups: Any = None) -> Estimate:
        """The time gained before `horizon`. With more than two groups, name a pair."""
        labels = self._pair(groups)
        first, second = (self[label].restricted_mean(horizon) for label in labels)
        spreads = {"V_a": first.se * first.se, "V_b": second.se * second.se}
        value = first.value - second.value
        se = math.sqrt(theory_summaries.difference_variance().compiled(**spreads))
        pairs = list(zip(labels, (first, second), strict=True))
        notes = [f"{label}: {note}" for label, each in pairs for note in each.notes]
        if se:
            z = value / se
            notes.append(f"Against no difference, z = {number(z)}, {p_value(two_sided_p(z))}.")
        return Estimate.normal(
            value,
            se,
            level=first.level,
            name=f"{first.name}, {labels[0]} less {labels[1]}",
            method="",
            notes=tuple(notes),
            working=partial(_explain_difference, pairs, spreads, value, se),
        )

    def median_difference(
        self,
        *,
        groups: Any = None,
        replicates: int = 1000,
        seed: Any = None,
        executor: Executor | None = None,
    ) -> Bootstrap:
        """The difference of two medians, with a bootstrap interval that resamples each group."""
        labels = self._pair(groups)
        first, second = (self[label] for label in labels)
        for label in labels:
            if math.isinf(self[label].median.value):
                raise InputError(
                    f"The median of group {label} is not reached. Compare restricted means instead."
                )
        samplers = [QuantileResampler(each.risk, 0.5, "first") for each in (first, second)]
        value, name = first.median.value - second.median.value, "Median, {} less {}".format(*labels)
        task = partial(_difference, samplers[0], samplers[1])
        return from_resamples(value, task, replicates, seed, executor, first.level, name)

    def _pair(self, groups: Any) -> list[Any]:
        labels = (
            list(groups)
            if isinstance(groups, list | tuple)
            else list(self)
            if groups is None
            else []
        )
        if len(labels) != 2 or labels[0] == labels[1]:
            raise InputError(
                "A difference needs two different groups. Name them with groups=(first, second), "
                f"from: {', '.join(map(repr, self))}."
            )
        return labels


def _difference(first: Any, second: Any, stream: np.random.Generator) -> float:
    return first(stream) - second(stream)


def _explain_difference(pairs: Any, spreads: Any, value: float, se: float) -> Report:
    derivation = theory_summaries.difference_variance()
    return Report(
        (f"{label}. {each.sentence()}" for label, each in pairs),
        derivation.working(),
        Equation(Label("Var"), derivation.substituted(**spreads), se * se),
        explain_limits("D", value, se, pairs[0][1].level, "plain"),
    )
