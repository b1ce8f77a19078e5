"""Estimating the frailty's variance: EM, the integrated likelihood, and the search along it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from lifestats.data.validation import Floats
from lifestats.errors import FitError
from lifestats.inference.distributions import chi_square_quantile
from lifestats.inference.newton import invert, maximise
from lifestats.regression.frailty import theory
from lifestats.regression.frailty.penalised import Point, Shared
from lifestats.symbolic.compiler import compiled

LARGEST = 128.0
_GRID = (0.02, 0.3, 2.0, 8.0, 32.0, LARGEST)
_EM_CYCLES = 2  # EM's first cycles gain the most. Newton's method then goes to the same point.


def em_cycles(point: Point) -> Iterator[Point]:
    """Each point that EM goes through, for a gamma frailty of the given variance."""
    model, names = point.model, [f"coefficient {i + 1}" for i in range(point.beta.size)]
    mean = theory.expected_frailty().compiled
    while True:
        frailties = mean.unchecked(D=model.events, A=point.exposure, theta=point.variance)
        # The baseline absorbs a common factor, and plain EM would be very slow to settle it.
        effects = np.log(frailties / frailties.mean())
        beta = maximise(model.given(effects), point.beta, names).estimate
        point = replace(point, beta=beta, effects=effects)
        yield point


def _gamma_total(point: Point, step: str) -> float:
    term = compiled(theory.integrated_likelihood()[step])
    return float(term.total(D=point.model.events, A=point.exposure, nu=1 / point.variance))


def integrated(point: Point) -> float:
    """The log-likelihood with the frailties integrated out, on the partial likelihood's scale."""
    if not point.variance:
        return point.partial
    if point.model.distribution == "gamma":
        # Each group's likelihood given its frailty gives way to the average over frailties.
        given = compiled(theory.given_frailty()).total(
            D=point.model.events, A=point.exposure, b=point.effects
        )
        return point.partial - float(given) + _gamma_total(point, "l")
    size = point.beta.size
    bends = np.linalg.eigvalsh(point.information[size:, size:])
    return point.height + theory.laplace_term().compiled.total(K=bends, theta=point.variance)


def effect_variances(point: Point) -> Floats:
    """The variance of each log frailty, allowing for the coefficients being estimated."""
    return np.diag(invert(point.information))[point.beta.size :]


def slope(point: Point) -> float:
    """The function of the variance whose root is the estimate."""
    if point.model.distribution == "gamma":
        return _gamma_total(point, "U")
    term = compiled(theory.gaussian_variance()["U"])
    return float(term.total(b_hat=point.effects, v=effect_variances(point), theta=point.variance))


@dataclass(frozen=True)
class Trial:
    """The best coefficients and log frailties at one variance."""

    variance: float
    beta: Floats
    effects: Floats
    loglik: float
    slope: float

    def point(self, model: Shared) -> Point:
        """The model at this trial."""
        return Point(model, self.variance, self.beta, self.effects)


class Search:
    """Fits at any variance, each begun from the nearest one before. The first is at zero."""

    def __init__(self, model: Shared, trials: tuple[Trial, ...]) -> None:
        self.model, self.trials = model, list(trials)
        # Below this, no frailty moves a hundredth of a percent of the way from 1 to its own data.
        self.least = 1e-4 / max(model.events.max(), 1.0)

    @classmethod
    def from_cox(cls, model: Shared, beta: Floats) -> "Search":
        """Begin at the estimate of the model with no frailty."""
        effects = np.zeros(model.count)
        loglik = Point(model, 0.0, beta, effects).partial
        return cls(model, (Trial(0.0, beta, effects, loglik, np.nan),))

    def at(self, variance: float) -> Trial:
        """The fit at this variance. One too small to tell from zero is taken as zero."""
        near = min(self.trials, key=lambda each: abs(each.variance**0.5 - variance**0.5))
        if variance < self.least / 2:
            return self.trials[0]
        if near.variance == variance:
            return near
        point = Point(self.model, variance, near.beta, near.effects)
        if self.model.distribution == "gamma":
            *_, point = islice(em_cycles(point), _EM_CYCLES)
        point = point.maximised()
        found = Trial(variance, point.beta, point.effects, float(integrated(point)), slope(point))
        self.trials.append(found)
        return found

    def estimate(self) -> Trial:
        """The highest of the peaks, of which one may be at zero."""
        before = self.at(self.least)
        peaks = [self.trials[0]] if before.slope <= 0 else []
        for variance in _GRID:
            here = self.at(variance)
            if before.slope > 0 >= here.slope:
                root = brentq(
                    lambda each: self.at(each).slope * each**0.5,
                    before.variance,
                    variance,
                    xtol=self.least * 1e-4,
                    rtol=1e-9,
                )
                peaks.append(self.at(root))
            if here.slope <= 0 and variance >= 2:
                return max(peaks, key=lambda each: each.loglik)
            before = here
        raise FitError(
            f"The frailty's variance has no estimate below {LARGEST:g}: the groups all but decide "
            "the order of events. Use strata(...) or cluster(...), or fix it, as in "
            "frailty(id, theta=1)."
        )

    def highest(self, estimate: Trial) -> Trial:
        """The top of the integrated likelihood. A Gaussian frailty's estimate is only near it."""
        if self.model.distribution == "gaussian":
            bounds = (0.0, 2 * estimate.variance**0.5 + 0.1)
            minimize_scalar(
                lambda sd: -self.at(sd**2).loglik, bounds=bounds, options={"xatol": 1e-4}
            )
            return max(self.trials, key=lambda each: each.loglik)
        return estimate

    def limits(self, top: Trial, level: float) -> tuple[float, float]:
        """The variances at which the likelihood has fallen from `top` by the chi-square cut-off."""
        target = top.loglik - chi_square_quantile(level, 1) / 2

        def excess(sd: float) -> float:
            return self.at(sd**2).loglik - target

        def root(low: float, high: float) -> float:
            return float(brentq(excess, low**0.5, high**0.5, rtol=1e-7) ** 2)

        lower = 0.0 if excess(0.0) >= 0 else root(0.0, top.variance)
        beyond = (each for each in _GRID if each > top.variance and self.at(each).loglik < target)
        far = next(beyond, None)
        return lower, np.inf if far is None else root(top.variance, far)

    def standard_error(self, estimate: Trial) -> float:
        """From the change in the slope across the estimate; there is none at zero."""
        if estimate.variance < 2 * self.least:
            return np.nan
        step = 1e-3 * estimate.variance
        fall = self.at(estimate.variance - step).slope - self.at(estimate.variance + step).slope
        return float((2 * step / fall) ** 0.5) if fall > 0 else np.nan
