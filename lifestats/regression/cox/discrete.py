"""The discrete likelihood for tied events, by a recursion in place of a list of subsets."""

from collections.abc import Iterator

import numpy as np

from lifestats.data.risk_sets import RiskSets, spans
from lifestats.data.validation import Flags, Floats
from lifestats.errors import InputError
from lifestats.inference.newton import Evaluation
from lifestats.regression.cox import expansions, theory_ties
from lifestats.regression.cox.expansions import Expansion
from lifestats.regression.cox.sums import Denominators, Positions, RiskSums

MOST_TIED = 500
MOST_WORK = 1_000_000_000  # Subjects at risk, times tied events, times derivatives.
_MOST_MEMBERS = 20_000_000
_MOST_HELD = 50_000_000  # Subjects in the largest risk set, times derivatives.
_MOST_SHARED = 24  # Beyond this many events, sums for nested risk sets differ too much in size.
_CELLS = 250_000


class OutOfReach(InputError):
    """The discrete likelihood would take too long, for the reason given in `cause`."""

    cause: str


def _refuse(cause: str) -> OutOfReach:
    error = OutOfReach(
        f'The discrete likelihood is out of reach here: {cause}. Use ties="efron", or '
        'ties="marginal" if the ties come from rounding.'
    )
    error.cause = cause
    return error


class DiscreteTies:
    """The tied risk sets, laid out in lanes: lists of rows of which each risk set is a beginning.

    Without late entry, a stratum's risk sets are nested and can share a lane.
    """

    def __init__(self, risk: RiskSets, is_tied: Flags) -> None:
        self.risk = risk
        # A risk set in which everyone has the event has probability 1.
        slots = np.flatnonzero(is_tied & (risk.at_risk > risk.events))
        self.depths, self.sizes = (
            each[slots].astype(np.intp) for each in (risk.events, risk.at_risk)
        )
        if self.depths.max(initial=0) > MOST_TIED:
            raise _refuse(f"{self.depths.max()} events share a time, and the limit is {MOST_TIED}")
        plain = np.flatnonzero((risk.events > 0) & ~is_tied)
        self.single = Denominators.untied(risk, plain, risk.events[plain])
        is_certain = is_tied & (risk.at_risk == risk.events)
        self.counted = (risk.event & ~is_certain[risk.exit_slot]).astype(float)
        starts_lane = np.ones(slots.size, dtype=bool)
        if risk.entry is None:
            is_deep = self.depths > _MOST_SHARED
            starts_lane[1:] = (np.diff(risk.stratum[slots]) > 0) | is_deep[1:] | is_deep[:-1]
        self.first_set, self.widths = np.flatnonzero(starts_lane), self.sizes[starts_lane]
        self.sets_in_lane = np.diff(self.first_set, append=slots.size)
        if self.widths.sum() > _MOST_MEMBERS:
            raise _refuse(f"its risk sets have over {_MOST_MEMBERS:,} members in all")
        self.lane_depths = np.maximum.reduceat(self.depths, self.first_set)
        rows, lanes = risk.members(slots[starts_lane])
        self.members = rows[np.lexsort((-risk.exit_slot[rows], lanes))]
        self.starts = np.cumsum(self.widths) - self.widths

    def evaluate(self, log_risk: Floats, risks: Floats, covariates: Floats) -> Evaluation:
        """The whole log-likelihood, with its score and information."""
        value, gradient, hessian = self._denominators(risks, covariates, 2)
        sums = RiskSums(self.risk, self.single, covariates, risks)
        loglik, score, information = sums.evaluation(self.counted, log_risk)
        hessian = hessian[expansions.positions(gradient.size, 2)]
        return Evaluation(loglik - value.item(), score - gradient, information + hessian)

    def information_slope(
        self, matrix: Floats, log_risk: Floats, risks: Floats, covariates: Floats
    ) -> Floats:
        """The gradient of the trace of a fixed symmetric `matrix` times the information."""
        third = self._denominators(risks, covariates, 3)[3][expansions.positions(len(matrix), 3)]
        single = RiskSums(self.risk, self.single, covariates, risks).hessian_slope(matrix)
        return single + np.tensordot(third, matrix)

    def _denominators(self, risks: Floats, covariates: Floats, order: int) -> Expansion:
        """The sum of the logs of the tied sets' denominators, with derivatives up to `order`."""
        count = covariates.shape[1]
        cells = expansions.cells(count, order)
        if float(self.widths @ self.lane_depths) * cells > MOST_WORK:
            raise _refuse(f"one evaluation would take over {MOST_WORK:,} steps")
        if int(self.widths.max(initial=1)) * cells > _MOST_HELD:
            raise _refuse(f"one risk set would need over {_MOST_HELD:,} numbers")
        found = [np.zeros(len(expansions.choices(count, each))) for each in range(order + 1)]
        for lanes in self._batches(cells):
            for logs in self._by_depth(lanes, risks, covariates, order):
                found = [total + each.sum(axis=1) for total, each in zip(found, logs, strict=True)]
        return found

    def _batches(self, cells: int) -> Iterator[Positions]:
        """Lanes of like width and depth, few enough at a time to keep memory small."""
        kinds = 64 * np.frexp(self.widths - 1)[1] + np.frexp(self.lane_depths - 1)[1]
        for kind in np.unique(kinds):
            lanes = np.flatnonzero(kinds == kind)
            step = max(_CELLS // (cells * int(self.widths[lanes].max())), 1)
            yield from (lanes[start : start + step] for start in range(0, lanes.size, step))

    def _by_depth(
        self, lanes: Positions, risks: Floats, covariates: Floats, order: int
    ) -> Iterator[Expansion]:
        """The log denominators of these lanes' sets that have one event, then two, and so on."""
        rule, widths = theory_ties.subset_rule(order), self.widths[lanes, None]
        places = np.arange(widths.max())
        rows = self.members[self.starts[lanes, None] + np.minimum(places, widths - 1)]
        r, x = risks[rows] * (places < widths), np.moveaxis(covariates[rows], 2, 0).copy()
        lane, sets = spans(self.first_set[lanes], self.sets_in_lane[lanes])
        # Element i of a running total covers the first i rows of the lane.
        sizes = (len(expansions.choices(len(x), each)) for each in range(order + 1))
        totals = [np.zeros((size, lanes.size, places.size + 1)) for size in sizes]
        totals[0][:] = 1.0
        log_scale = np.zeros(lanes.size)
        for depth in range(1, self.lane_depths[lanes].max() + 1):
            before = [each[..., :-1] for each in totals]
            # Dividing by each lane's whole sum keeps the next one within range.
            scale = expansions.follow(rule[:1], B=before, r=[r])[0].sum(axis=2)[0]
            scale[depth > widths[:, 0]] = 1.0
            log_scale += np.log(scale)
            added = expansions.follow(rule, B=before, r=[r / scale[:, None]], x=[np.empty(0), x])
            for total, terms in zip(totals, added, strict=True):
                total[..., 0] = 0.0
                np.cumsum(terms, axis=2, out=total[..., 1:])
            done = self.depths[sets] == depth
            own, ends = lane[done], self.sizes[sets[done]]
            logs = expansions.logarithm([each[:, own, ends] for each in totals])
            yield [logs[0] + log_scale[own], *logs[1:]]
