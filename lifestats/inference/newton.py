"""The one Newton solver. It returns a regular maximum, or raises an error that says why not."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Literal, NamedTuple, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from lifestats.display.numbers import number
from lifestats.errors import FitError
from lifestats.inference.coordinates import Coordinates
from lifestats.symbolic.notation import REAL, Domain

Array = NDArray[np.float64]

MOST_ITERATIONS = 150
_SMALL_GAIN = 1e-8  # The squared length of a step, in standard errors.
_SINGULAR = 1e-11  # The least eigenvalue of the information, scaled to a unit diagonal.
_MOST_SHORTENINGS = 40
_IDLE_ITERATIONS = 5


class Evaluation(NamedTuple):
    """A log-likelihood with its score and observed information, at one value of the parameters."""

    loglik: float
    score: Array
    information: Array

    def is_finite(self) -> bool:
        return all(np.isfinite(each).all() for each in self)


Objective = Callable[[Array], Evaluation]


@dataclass(frozen=True)
class Optimum:
    """A maximum. Fixed parameters have zero covariance; `path` has each iterate and its loglik."""

    estimate: Array
    evaluation: Evaluation
    covariance: Array
    path: tuple[tuple[Array, float], ...]

    @property
    def loglik(self) -> float:
        return float(self.evaluation.loglik)

    @property
    def iterations(self) -> int:
        return len(self.path) - 1


class NoMaximum(FitError):
    """Why the search ended, which parameters are at fault, and where it had got to."""

    kind: Literal["start", "boundary", "singular", "stalled"]
    names: tuple[str, ...]
    estimate: Array
    loglik: float

    @classmethod
    def of(
        cls, message: str, kind: str, names: Sequence[str], estimate: Array, loglik: float
    ) -> "NoMaximum":
        error = cls(message)
        vars(error).update(kind=kind, names=tuple(names), estimate=estimate, loglik=float(loglik))
        return error


class Place(Protocol):
    """A point of a search. How its information is held, and inverted, is its own affair."""

    @property
    def height(self) -> float:
        """What is being maximised, or NaN where it cannot be worked out."""

    def newton_step(self) -> tuple[Array, float]:
        """The step to try, and its gain: the squared length of Newton's, in standard errors."""

    def moved(self, step: Array) -> Self:
        """The place that a step leads to."""


Here = TypeVar("Here", bound=Place)


def ascend(here: Here) -> Iterator[tuple[Here, float]]:
    """Each of Newton's iterates, with the gain of the step to it. The caller says when to stop.

    A step is shortened until it loses no height. If no part of it will do, the iterates end.
    """
    while True:
        step, gain = here.newton_step()
        floor = here.height - 1e-13 * abs(here.height) - 1e-13
        for shortening in range(_MOST_SHORTENINGS):
            if (there := here.moved(step)).height >= floor:
                break
            step = step / (2 if shortening < 6 else 8)
        else:
            return
        yield (here := there), gain


@np.errstate(all="ignore")  # What overflows is rejected as a step, or reported as a failure.
def maximise(
    objective: Objective,
    start: Sequence[float] | Array,
    names: Sequence[str],
    *,
    domains: Sequence[Domain] | None = None,
    fixed: Mapping[int, float] | None = None,
    iterations: int = MOST_ITERATIONS,
) -> Optimum:
    """Maximise over the parameters that are not `fixed`, each kept within its domain.

    No decision depends on the parameters' units. Raises `NoMaximum`.
    """
    coordinates = Coordinates(np.array(start, float), domains or [REAL] * len(names), fixed or {})
    search = _Search(_Dense(objective, coordinates, coordinates.start), names)
    if np.isnan(search.here.height):
        raise search.failure("start")
    if not coordinates.free.size:
        return search.optimum()
    idle, growth = 0, np.ones(coordinates.free.size)
    for here, gain in islice(ascend(search.here), iterations):
        growth = here.newton.variances / search.here.newton.variances
        search.move_to(here)
        if gain < _SMALL_GAIN:
            # At a true maximum the information settles. Toward an edge, the gains shrink too, but
            # only because the information is draining away.
            if here.newton.least > _SINGULAR and np.all(np.abs(growth - 1) < 1e-2):
                return search.optimum()
            idle += 1
            if idle == _IDLE_ITERATIONS:
                raise search.failure(search.cause(growth), growth)
    if len(search.path) > iterations:
        raise search.failure("boundary" if gain < 1e-4 else "stalled", growth)
    is_steep = search.here.newton_step()[1] > 1e-4
    raise search.failure("stalled" if is_steep else search.cause(growth), growth)


def invert(information: Array) -> Array:
    """The inverse of a positive definite matrix whose rows may be in very different units."""
    scale = np.sqrt(np.abs(np.diag(information)))
    return np.linalg.inv(information / scale / scale[:, None]) / scale / scale[:, None]


def is_positive_definite(matrix: Array) -> bool:
    """Whether a symmetric matrix is far enough from singular to be inverted, in any units."""
    return bool(np.isfinite(matrix).all() and _spectrum(matrix)[1][0] > _SINGULAR)


def _spectrum(information: Array) -> tuple[Array, Array, Array]:
    scale = np.sqrt(np.abs(np.diag(information)))
    scale[scale < 1e-150] = 1.0
    values, vectors = np.linalg.eigh(information / scale / scale[:, None])
    return scale, values, vectors


class _Newton(NamedTuple):
    """Newton's step, the variances, and the information's least eigenvalue."""

    step: Array
    variances: Array
    least: float


class _Dense:
    """A `Place` in free coordinates, whose information is a matrix small enough to decompose."""

    def __init__(self, objective: Objective, coordinates: Coordinates, point: Array) -> None:
        self.objective, self.coordinates, self.point = objective, coordinates, point
        self.estimate = coordinates.parameters(point)
        self.natural = objective(self.estimate)
        loglik, score, information = self.natural
        self.chained = Evaluation(loglik, *coordinates.chain(point, score, information))
        self.height = float(loglik) if self.chained.is_finite() else np.nan

    @cached_property
    def newton(self) -> _Newton:
        """Wrong curvature is turned round."""
        scale, values, vectors = _spectrum(self.chained.information)
        inverse = (vectors / np.maximum(np.abs(values), 1e-13)) @ vectors.T / scale / scale[:, None]
        return _Newton(inverse @ self.chained.score, np.diag(inverse), float(values[0]))

    def newton_step(self) -> tuple[Array, float]:
        step = self.newton.step
        return step * self.coordinates.longest_share(step), float(step @ self.chained.score)

    def moved(self, step: Array) -> "_Dense":
        return _Dense(self.objective, self.coordinates, self.point + step)


class _Search:
    """The path so far, and what to make of its end: a maximum or a failure."""

    def __init__(self, start: _Dense, names: Sequence[str]) -> None:
        self.here, self.coordinates, self.names = start, start.coordinates, names
        self.last_move = np.zeros(start.point.size)
        self.path = [(start.estimate, start.height)]

    def move_to(self, there: _Dense) -> None:
        self.here, self.last_move = there, there.point - self.here.point
        self.path.append((there.estimate, there.height))

    def optimum(self) -> Optimum:
        free = np.ix_(self.coordinates.free, self.coordinates.free)
        covariance = np.zeros((len(self.names),) * 2)
        if self.here.point.size:
            information = self.here.natural.information[free]
            if not is_positive_definite(information):
                raise self.failure("singular")
            covariance[free] = invert(information)
        return Optimum(self.here.estimate, self.here.natural, covariance, tuple(self.path))

    def cause(self, growth: Array) -> Literal["boundary", "singular"]:
        is_draining = np.any((growth > 1.2) & (growth < 1e3)) and self.last_move.any()
        return "boundary" if is_draining else "singular"

    def failure(self, kind: str, growth: Array | None = None) -> NoMaximum:
        free = self.coordinates.free
        blamed = np.ones(free.size, dtype=bool)
        if kind == "singular":
            _, values, vectors = _spectrum(self.here.chained.information)
            blamed = np.abs(vectors[:, values <= max(values[0], _SINGULAR)]).max(axis=1) > 1e-3
        elif kind == "boundary" and growth is not None and np.any(growth > 1.2):
            blamed = growth > 1.2
        names = [self.names[i] for i in free[blamed]]
        listed = " and ".join(names)
        reached = ", ".join(f"{self.names[i]} = {number(self.here.estimate[i])}" for i in free)
        edges = self.coordinates.edges(self.last_move)[blamed]
        runs = " and ".join(f"{n} runs to {number(e)}" for n, e in zip(names, edges, strict=True))
        lacking = (
            "estimate inside the allowed range" if np.isfinite(edges).any() else "finite estimate"
        )
        message = {
            "start": f"The likelihood cannot be worked out at the starting values ({reached}). "
            "Give others with start=, and check that the model allows every observation.",
            "boundary": f"There is no {lacking}: the likelihood keeps rising as {runs}. "
            "Fit a simpler model, or add data.",
            "singular": f"The data cannot determine {listed}: different values fit equally well. "
            "Remove a parameter, or fix its value.",
            "stalled": f"Newton's method did not converge, and had reached {reached}. The "
            "likelihood may have no maximum. Fit a simpler model, or give values with start=.",
        }[kind]
        return NoMaximum.of(message, kind, names, self.here.estimate, self.here.chained.loglik)
