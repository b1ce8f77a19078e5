"""Graduation with no formula: wider bands, and Whittaker-Henderson smoothing."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import sympy

from lifestats.data import validation
from lifestats.data.options import checks_types
from lifestats.data.validation import Floats
from lifestats.display.numbers import as_given, counted, number
from lifestats.display.report import Equation, Heading, Report, Table
from lifestats.errors import FitError, InputError
from lifestats.inference.newton import Evaluation, maximise
from lifestats.inference.theory import aic
from lifestats.lifetables.criteria import Criterion, criterion
from lifestats.lifetables.crude import CrudeRates
from lifestats.lifetables.experience import as_crude
from lifestats.lifetables.graduated import Graduation
from lifestats.lifetables.theory import estimation
from lifestats.lifetables.theory import graduation as theory
from lifestats.lifetables.theory.graduation import v
from lifestats.lifetables.working import worked
from lifestats.symbolic.compiler import unpack, with_derivatives
from lifestats.symbolic.derivation import Label
from lifestats.symbolic.notation import real

MOST_AGES, HIGHEST_ORDER = 400, 6
_SMOOTHINGS_TRIED = 10 ** np.arange(-1, 9.1, 0.5)


def graduate_in_bands(data: Any, width: Any = 5, *, cuts: Any = None) -> Graduation:
    """Give every age the crude force of its band: `width` years each, or from each age in `cuts`.

    >>> data = {"age": [60, 61], "deaths": [1, 5], "exposure": [100, 200]}
    >>> graduate_in_bands(data, 2).table["mu"].tolist()
    [0.02, 0.02]
    """
    crude = as_crude(data)
    aim = criterion(crude, "poisson", "mu", None)
    pooled = crude.pooled(width) if cuts is None else crude.pooled(cuts=cuts)
    pooled.ages.refuse(~pooled.observed, "the whole band has no exposure", "Use wider bands.")
    sizes = np.diff(np.searchsorted(crude.ages.starts, pooled.ages.starts), append=len(crude.ages))
    return Graduation(
        name="Wider bands",
        degrees=sizes.size,
        crude=crude,
        criterion=aim,
        values=np.repeat(pooled.table["mu"].to_numpy(), sizes),
        statement=Report(f"The force is constant within each of {counted(sizes.size, 'band')}."),
        working=partial(_explain_bands, pooled),
    )


def _explain_bands(pooled: CrudeRates) -> Report:
    return Report(
        Heading("Graduation in wider bands"),
        estimation.poisson().working(),
        f"Add up deaths and exposure within each band. From age {as_given(pooled.ages.starts[0])}:",
        worked("mu_hat", estimation.poisson(), **pooled.values(0)),
        Table.of(pooled.table[["deaths", "exposure", "mu", "mu_se"]], index="from age"),
    )


@dataclass(frozen=True)
class _Penalised:
    """Closeness to the data less the charge for roughness, as a function of coordinates.

    The coordinates are along the penalty's own axes, where it is diagonal. Heavy smoothing then
    loses nothing to rounding.
    """

    term: sympy.Expr
    data: dict[str, Floats]
    axes: Floats  # A row for each observed age.
    charges: Floats

    def closeness(self, point: Floats) -> Evaluation:
        value, slope, bend = with_derivatives(self.term, (v,)).unchecked(
            **self.data, v=self.axes @ point
        )
        with np.errstate(all="ignore"):
            return Evaluation(
                float(value.sum()), slope @ self.axes, self.axes.T @ (-bend[:, None] * self.axes)
            )

    def __call__(self, point: Floats) -> Evaluation:
        value, score, information = self.closeness(point)
        pull = self.charges * point
        return Evaluation(
            value - float(pull @ point) / 2, score - pull, information + np.diag(self.charges)
        )


def _penalty_axes(size: int, order: int) -> tuple[Floats, Floats]:
    """The eigenvectors and eigenvalues of the derived penalty's second derivatives, at h = 1."""
    neighbours = real(f"v_0:{order + 1}")
    at_zero = dict.fromkeys((each.name for each in neighbours), 0.0)
    penalty = with_derivatives(theory.roughness(order).result, neighbours)
    block = unpack(penalty(**at_zero, h=1), neighbours)[2]
    # The block is a square, so one row of it, scaled, is its root; and a root keeps small values.
    root = sum(
        each * np.eye(size - order, size, i)
        for i, each in enumerate(block[0] / np.sqrt(block[0, 0]))
    )
    _, singular, axes = np.linalg.svd(root)
    return axes.T, np.append(singular**2, np.zeros(order))


@checks_types
def whittaker_henderson(
    data: Any,
    smoothing: float | None = None,
    *,
    order: int = 3,
    method: str | None = None,
    weights: Any = None,
) -> Graduation:
    """Trade closeness to the data against the squared differences of the given `order`.

    With ``method="least-squares"`` it is the classical form, on the crude rates themselves: it
    minimises sum w (crude - v)^2 + smoothing * sum (difference of v)^2, with `weights` as for
    `graduate`. With a likelihood, the default, the differences are of log(mu) and the deviance
    takes the place of the squares; `smoothing` may then be left out, to be chosen by the AIC.
    """
    crude, order = as_crude(data), validation.count(order, "order of differences", 1)
    is_classical = method == "least-squares"
    quantity = "q" if is_classical and crude.estimator != "poisson" else "mu"
    aim = criterion(crude, method, quantity, weights)
    _refuse_unsuitable(crude, aim, order)
    if smoothing is not None:
        candidates: Any = [validation.scalar(smoothing, "smoothing", 0, 1e100)]
    elif is_classical:
        raise InputError("Least squares has no likelihood to choose the smoothing by. Give one.")
    else:
        candidates = _SMOOTHINGS_TRIED[::-1]
    term = aim.term if is_classical else aim.term.xreplace({v: sympy.exp(v)})
    axes, charges = _penalty_axes(len(crude.ages), order)
    level = crude.deaths.sum() / crude.central.sum()
    point = axes.T @ np.full(len(axes), level if is_classical else np.log(level)) * (charges == 0)
    fits = []
    for each in candidates:
        objective = _Penalised(term, aim.data, axes[crude.observed], each * charges)
        optimum = maximise(objective, point, [f"shape {i + 1}" for i in range(point.size)])
        point, closeness = optimum.estimate, objective.closeness(optimum.estimate)
        degrees = float(np.sum(optimum.covariance * closeness.information))
        fits.append(
            (float(aic().compiled(k=degrees, l=closeness.loglik)), each, degrees, axes @ point)
        )
    _, chosen, degrees, values = min(fits, key=lambda each: each[0])
    return Graduation(
        name="Whittaker-Henderson",
        degrees=degrees,
        notes=("The smoothing has the least AIC among half powers of ten.",) * (smoothing is None),
        crude=crude,
        criterion=aim,
        values=values if is_classical else np.exp(values),
        statement=Report(
            f"Differences of order {order} in {quantity if is_classical else 'log(mu)'} are "
            f"charged at h = {number(chosen)}. That is as flexible as {number(degrees)} parameters."
        ),
        working=partial(_explain_smoothing, term, order, is_classical, chosen, values),
    )


def _refuse_unsuitable(crude: CrudeRates, aim: Criterion, order: int) -> None:
    widths = crude.ages.widths
    crude.ages.refuse(
        ~np.isclose(widths, widths[0]), "the width changes", "Differences need equal steps of age."
    )
    if len(crude.ages) > MOST_AGES or order > HIGHEST_ORDER:
        raise InputError(
            f"The limits are {MOST_AGES} ages and order {HIGHEST_ORDER}. Keep within them."
        )
    is_classical = aim.method == "least-squares"
    informative = np.count_nonzero(aim.data["w"] if is_classical else crude.deaths)
    if informative < order or len(crude.ages) <= order:
        raise FitError(
            f"Differences of order {order} need more than {counted(order, 'age')}, with "
            f"{'weight' if is_classical else 'deaths'} at {order} or more. Lower the order, or add "
            "data."
        )


def _explain_smoothing(
    term: sympy.Expr, order: int, is_classical: bool, smoothing: float, values: Floats
) -> Report:
    first = {f"v_{i}": each for i, each in enumerate(values[: order + 1])}
    return Report(
        Heading("Whittaker-Henderson smoothing"),
        f"With v the graduated {'rate' if is_classical else 'log(mu)'}, one age's closeness to "
        "the data is:",
        Equation(Label("l"), term),
        theory.roughness(order).working(),
        "The graduation makes the sum of the l, less the sum of the R, as large as it can be. "
        + (
            "The slopes are linear in the v, so that is one linear system."
            if is_classical
            else "Newton's method finds it."
        )
        + " At the youngest ages the charge comes to:",
        worked("R", theory.roughness(order), **first, h=smoothing),
    )
