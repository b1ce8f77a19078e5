"""Risk sets in which those who left by another cause linger, with a weight that follows G.

G is the chance of being under observation. The weight is G now over G at the time of leaving, so a
sum over those who linger is one running total, and no row is ever copied.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data.risk_sets import RiskSets
from lifestats.data.validation import Flags, Floats
from lifestats.display.numbers import as_given
from lifestats.errors import InputError
from lifestats.inference.newton import Optimum
from lifestats.multistate.competing import theory_subdistribution as theory
from lifestats.multistate.competing.steps import neighbours, product_before
from lifestats.nonparametric.theory import kaplan_meier_factor
from lifestats.regression.cox.partial import PartialLikelihood
from lifestats.regression.cox.solving import without_firth
from lifestats.symbolic.compiler import compiled


class Censoring:
    """G where everyone starts together: the Kaplan-Meier curve of the censoring times.

    `seen` has the events of every cause. `chance` is G just before each slot.
    """

    def __init__(self, seen: RiskSets) -> None:
        self.seen = seen
        stay = kaplan_meier_factor().compiled.unchecked(d=seen.censored, n=seen.at_risk)
        self.chance = product_before(seen, stay)

    def influence(self, pull: Floats) -> tuple[Floats, Floats, Flags]:
        """Each row's influence on the sum over slots of `pull` times the step in log G.

        It is the first array, summed over the slots in which the row is at risk; plus the second
        at its exit, if the third marks it.
        """
        counts = {"c": self.seen.censored[:, None], "n": self.seen.at_risk[:, None]}
        staying, lost = (
            theory.censoring_influence().compiled.unchecked(**counts, e=e) for e in (0, 1)
        )
        return pull * staying, pull * (lost - staying), ~self.seen.event


class LateEntry:
    """`Censoring` where some enter late, so that G rises too. It is known up to a factor."""

    def __init__(self, seen: RiskSets, is_own: Flags) -> None:
        self.seen, is_emptied = seen, seen.events >= seen.at_risk
        has_lingerers = seen.accumulate(seen.sum_exits(seen.event & ~is_own)) > 0
        remaining = neighbours(seen, seen.accumulate(seen.sum_exits(is_own), backward=True), 1)
        if (stuck := is_emptied & has_lingerers & (remaining > 0)).any():
            raise InputError(
                f"Everyone at risk at time {as_given(seen.time[stuck.argmax()])} had an event, so "
                "those who enter later cannot be weighted against those who have left. Start from "
                "a later time, when more are at risk."
            )
        # No weight in use spans a slot that empties, so any finite step will do there.
        self._counts = {"n": seen.at_risk, "d": seen.events * ~is_emptied}
        self._counts["n_next"] = np.roll(seen.at_risk, -1)
        rise = compiled(theory.late_entry()["g"]).unchecked(**self._counts)
        self.chance = np.exp(neighbours(seen, seen.accumulate(rise), -1))

    def influence(self, pull: Floats) -> tuple[Floats, Floats, Flags]:
        """See `Censoring.influence`. Here a slot's `pull` is on the step that leads to it."""
        term, seen = theory.late_entry().compiled.unchecked, self.seen
        arriving = pull * neighbours(seen, term(**self._counts, x=0, y=1), -1)[:, None]
        surviving = neighbours(seen, pull, 1) * term(**self._counts, x=1, y=0)[:, None]
        return arriving + surviving, -surviving, seen.event


class LingeringRiskSets(RiskSets):
    """Row i counts in a later slot s with weight ``lingers[i] * observation.chance[s]``."""

    def __init__(self, time: Floats, is_own: Flags, has_event: Flags, **rows: Any) -> None:
        super().__init__(time, is_own, **rows)
        seen = RiskSets(time, has_event, **rows)
        self.at_risk = seen.at_risk
        self.is_late = not seen.starts_stratum[seen.first_slot].all()
        self.observation = LateEntry(seen, is_own) if self.is_late else Censoring(seen)
        weight = theory.censoring_weight().compiled.unchecked
        then = self.observation.chance[self.exit_slot]
        self.lingers = (has_event & ~is_own) * weight(G_t=1, G_T=then)

    def departed(self, values: Any, scale: Any = None) -> Floats:
        """In each slot, the sum of `values` times `lingers` over the rows that left before it."""
        leaving = self.sum_exits(values, self.lingers * (1.0 if scale is None else scale))
        return neighbours(self, self.accumulate(leaving, reuse=True), -1)

    def sum_at_risk(self, values: Any, scale: Any = None, *, careful: bool = False) -> Floats:
        total = self.departed(values, scale)
        total *= _by_row(self.observation.chance, total)
        total += super().sum_at_risk(values, scale, careful=careful)
        return total

    def blocks_at_risk(self, values: Floats, scale: Floats, *, careful: bool = False) -> Any:
        # Those who linger come from earlier rows, so the sums cannot be made in one backward pass.
        return [(slice(0, len(self)), self.sum_at_risk(values, scale, careful=careful))]

    def sum_while_at_risk(self, by_slot: Floats, *, careful: bool = False) -> Floats:
        faded = by_slot * _by_row(self.observation.chance, by_slot)
        onward = self.accumulate(faded, backward=True, reuse=True)
        total = neighbours(self, onward, 1).take(self.exit_slot, axis=0)
        total *= _by_row(self.lingers, total)
        total += super().sum_while_at_risk(by_slot, careful=careful)
        return total

    def largest_at_risk(self, values: Floats, *, survivors: bool = False) -> Floats:
        stays = self.lingers > 0
        leaving = np.full(len(self), -np.inf)
        np.maximum.at(leaving, self.exit_slot[stays], values[stays])
        so_far = pd.Series(leaving).groupby(self.stratum).cummax().to_numpy()
        return np.maximum(super().largest_at_risk(values, survivors=survivors), so_far)

    def reordered(self, order: Any) -> Any:
        other: Any = super().reordered(order)
        other.lingers = self.lingers[order]
        return other


def _by_row(factors: Floats, values: Floats) -> Floats:
    """A factor for each row of `values`, which may be a column or a matrix."""
    return factors if values.ndim == 1 else factors[:, None]


class WeightedLikelihood(PartialLikelihood):
    """Breslow's partial likelihood over `LingeringRiskSets`."""

    def __init__(
        self,
        time: Floats,
        is_own: Flags,
        has_event: Flags,
        columns: Floats,
        offset: Any,
        **rows: Any,
    ) -> None:
        super().__init__(time, is_own, columns, offset=offset, ties="breslow", **rows)
        self.risk = LingeringRiskSets(time, is_own, has_event, **rows)

    def maximise(self, names: Sequence[str], start: Floats | None = None) -> Optimum:
        with without_firth():
            return super().maximise(names, start)
