"""The marginal likelihood for tied events, by one integral in place of a list of orders."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import sympy
from scipy.sparse import csr_array

from lifestats.data.risk_sets import RiskSets
from lifestats.data.validation import Flags, Floats
from lifestats.errors import InputError
from lifestats.inference.newton import Evaluation
from lifestats.regression.cox import expansions, theory_ties
from lifestats.regression.cox.expansions import Expansion
from lifestats.regression.cox.sums import Denominators, RiskSums, TiedEvents, weighted_products
from lifestats.regression.cox.theory import x
from lifestats.symbolic.compiler import Compiled
from lifestats.symbolic.stable import stable_form

MOST_THIRD = 20_000_000  # Rows times derivatives up to the third, which Firth's penalty needs.
_NODES = 96
_FALL = 34.0  # The integrand is cut off where its log is this far below the peak.
_CERTAIN = 5.0  # Beyond this log(r u), a subject's factor is 1 to the last digit.
_CELLS = 500_000


@cache
def _with_slopes(function: sympy.Expr, order: int) -> Compiled:
    value = stable_form(function)
    return Compiled([value.diff(x, each) for each in range(order + 1)], is_stable=True)


def bisect(is_below: Callable[[Floats], Any], low: Floats, high: Floats, halvings: int) -> Floats:
    """Many roots at once. `is_below` says of each point whether its root lies higher."""
    for _ in range(halvings):
        middle = (low + high) / 2
        below = is_below(middle)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2


class MarginalTies:
    """The tied events that leave survivors; where none is left, any order will do."""

    def __init__(self, risk: RiskSets, is_tied: Flags) -> None:
        self.tied = TiedEvents(risk, is_tied & (risk.at_risk > risk.events))
        # Times this matrix, values for the tied events become totals for their sets.
        place, sets = self.tied.place, self.tied.slots.size
        self.by_set = csr_array(
            (np.ones(place.size), (place, np.arange(place.size))), (sets, place.size)
        )
        self.is_single = risk.event & ~is_tied[risk.exit_slot]
        # Taking the tied events out, rather than subtracting them, keeps small survivors' totals.
        self.risk = risk.leaving_early(self.tied.rows)
        self.is_present = ~(risk.event & ~self.is_single & (risk.first_slot == risk.exit_slot))
        plain = np.flatnonzero((risk.events > 0) & ~is_tied)
        slots = np.r_[self.tied.slots, plain]
        self.terms = Denominators.untied(risk, slots, np.ones(slots.size))
        self.single = Denominators.untied(risk, plain, np.ones(plain.size))

    def evaluate(self, log_risk: Floats, risks: Floats, covariates: Floats) -> Evaluation:
        """The whole log-likelihood, with its score and information.

        The integral depends on beta through each tied subject's log risk less the log of the
        survivors' total. Its slopes in those act as weights in an ordinary partial
        likelihood, and its curvature in them is a further part of the information.
        """
        tied, risks = self.tied, risks * self.is_present
        sums = RiskSums(self.risk, self.terms, covariates, risks)
        survivors = sums.total[tied.slots]
        means = sums.moments[0][tied.slots] / survivors[:, None]
        shifted = log_risk[tied.rows] - np.log(survivors)[tied.place]
        value, slopes, curvature = self._integrate(
            shifted, covariates[tied.rows] - means[tied.place]
        )
        weights = self.is_single.astype(float)
        weights[tied.rows] = slopes
        totals = self.terms.plain_weights.copy()
        totals[: tied.slots.size] = self.by_set @ slopes
        terms = replace(self.terms, plain_weights=totals)
        linear = RiskSums(self.risk, terms, covariates, risks).evaluation(weights, log_risk)
        loglik = linear.loglik - float(slopes @ shifted) + value
        return Evaluation(loglik, linear.score, linear.information - curvature)

    def information_slope(
        self, matrix: Floats, log_risk: Floats, risks: Floats, covariates: Floats
    ) -> Floats:
        """The gradient of the trace of a fixed symmetric `matrix` times the information."""
        tied, risks = self.tied, risks * self.is_present
        sums = RiskSums(self.risk, self.single, covariates, risks)
        if not tied.slots.size:
            return sums.hessian_slope(matrix)
        if risks.size * expansions.cells(len(matrix), 3) > MOST_THIRD:
            raise InputError(
                f"Firth's penalty with marginal ties would need over {MOST_THIRD:,} numbers here. "
                'Use ties="efron".'
            )
        totals = (sums.gather(expansions.products(covariates, each))[0] for each in range(4))
        survivors = expansions.logarithm([each[tied.slots].T for each in totals])
        shifted = log_risk[tied.rows] - survivors[0][0, tied.place]
        gradients = covariates[tied.rows] - survivors[1].T[tied.place]
        third = expansions.logarithm(self._expanded(shifted, gradients, survivors))[3].sum(axis=1)
        third = third[expansions.positions(len(matrix), 3)]
        return sums.hessian_slope(matrix) - np.tensordot(third, matrix)

    def _expanded(self, shifted: Floats, gradients: Floats, survivors: Expansion) -> Expansion:
        """Each set's integral, up to a constant factor, with its derivatives to the third.

        The clock follows the log of the survivors' total to first order only. A tied subject's
        log risk is then linear in beta, and the rest of that log goes into the density.
        """
        products = [expansions.products(gradients, each)[:, :, None] for each in range(4)]
        height, _, batches = self._nodes(shifted, expansions.cells(gradients.shape[1], 3))
        rest = [each[:, :, None] for each in (0 * survivors[1], *survivors[2:])]
        integrals = [np.zeros(each.shape) for each in survivors]
        for nodes in batches:
            logs = expansions.composed(theory_ties.marginal_logs()[1], [nodes[None], *rest])
            for order, factors in enumerate(self._logs(shifted, nodes, 3)[0]):
                terms = (products[order] * factors[:, None]).reshape(shifted.size, -1)
                own = (self.by_set @ terms).reshape(len(nodes), -1, nodes.shape[1])
                logs[order] = logs[order] + own.swapaxes(0, 1)
            logs[0] -= height
            for total, each in zip(integrals, expansions.composed(sympy.exp(x), logs), strict=True):
                total += each.sum(axis=2)
        return integrals

    def _logs(self, shifted: Floats, nodes: Floats, order: int) -> tuple[Floats, Floats]:
        """At log u = `nodes`: the subjects' factors, and each set's whole integrand, as logs.

        Derivatives run along the first axis.
        """
        factor, density = (_with_slopes(each, order) for each in theory_ties.marginal_logs())
        points = shifted[:, None] + nodes[self.tied.place]
        factors = factor.unchecked(x=np.minimum(points, _CERTAIN))
        totals = [self.by_set @ each for each in factors[:2]]
        return factors, totals + density.unchecked(x=nodes)[:2]

    def _range(self, shifted: Floats) -> tuple[Floats, Floats, Floats]:
        """The height of each log integrand, which is concave, and where it becomes negligible."""

        def whole(points: Floats) -> Floats:
            return self._logs(shifted, points, 1)[1]

        top = np.log(self.tied.counts[:, None] + 1.0)
        peak = bisect(lambda points: whole(points)[1] > 0, 0 * top, top, 12)
        height, sides = whole(peak)[0], np.array([-1.0, 1.0])
        reach = bisect(
            lambda logs: whole(peak + sides * np.exp(logs))[0] > height - _FALL,
            np.full((len(peak), 2), -6.0),
            np.full((len(peak), 2), np.log(_FALL + 4)),
            9,
        )
        return height, peak - np.exp(reach[:, :1]), peak + np.exp(reach[:, 1:])

    def _nodes(self, shifted: Floats, cells: int) -> tuple[Floats, Floats, list[Floats]]:
        """The heights, and each set's even steps across its range: their size, and the points.

        The points come a few at a time, so that `cells` numbers for each of them can be held.
        """
        height, low, high = self._range(shifted)
        spacing, step = (high - low) / (_NODES - 1), max(_CELLS // (cells * shifted.size), 1)
        batches = np.split(np.arange(_NODES), range(step, _NODES, step))
        return height, spacing, [low + spacing * each for each in batches]

    def _integrate(self, shifted: Floats, gradients: Floats) -> tuple[float, Floats, Floats]:
        """The sum of the log integrals, its slope in each of `shifted`, and its Hessian in beta.

        The trapezium rule is exact to rounding for so smooth an integrand with such thin tails.
        """
        place, sets = self.tied.place, self.tied.slots.size
        if not sets:
            return 0.0, shifted, np.zeros((gradients.shape[1],) * 2)
        height, spacing, batches = self._nodes(shifted, 1)
        masses = [np.exp(self._logs(shifted, nodes, 1)[1][0] - height) for nodes in batches]
        total = sum(each.sum(axis=1, keepdims=True) for each in masses)
        moments, curvature = np.zeros((2, shifted.size)), np.zeros((gradients.shape[1],) * 2)
        for nodes, mass in zip(batches, masses, strict=True):
            factors, share = self._logs(shifted, nodes, 2)[0], mass / total
            moments += (factors[1:] * share[place]).sum(axis=2)
            scores = np.zeros((share.size, gradients.shape[1]))
            for column, values in zip(scores.T, gradients.T, strict=True):
                column[:] = (self.by_set @ (factors[1] * values[:, None])).ravel()
            curvature += weighted_products(scores, share.ravel())
        mean_scores = self.by_set @ (gradients * moments[0][:, None])
        curvature += weighted_products(gradients, moments[1]) - mean_scores.T @ mean_scores
        return float((height + np.log(total * spacing)).sum()), moments[0], curvature
