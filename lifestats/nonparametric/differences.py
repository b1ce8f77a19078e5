"""The differences between two groups' medians and restricted means."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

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


@dataclass(frozen=True, repr=False, eq=False)
class KaplanMeierCurves(Curves):
    """A Kaplan-Meier curve for each group. A difference is the first group less the second."""

    def restricted_mean_difference(self, horizon: float, *, groups: Any = None) -> Estimate:
        """The time gained before `horizon`. With more than two groups, name a pair."""
        labels = self._pair(groups)
        first, second = (self[label].restricted_mean(horizon) for label in labels)
        spreads = {"V_a": first.se * first.se, "V_b": second.se * second.se}
        derivation = theory_summaries.difference_variance()
        value = float(derivation.up_to("D").compiled(a=first.value, b=second.value))
        se = math.sqrt(derivation.compiled(**spreads))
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
            dropped=self.dropped,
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
        labels = list(self) if groups is None else groups
        if not isinstance(labels, list | tuple) or len(labels) != 2 or labels[0] == labels[1]:
            raise InputError(
                "A difference needs two different groups. Name them with groups=(first, second), "
                f"from: {', '.join(map(repr, self))}."
            )
        return list(labels)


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
