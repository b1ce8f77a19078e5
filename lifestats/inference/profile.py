"""The profile log-likelihood of one parameter, with its interval and its plot."""

import math
from typing import TYPE_CHECKING

import numpy as np

from lifestats.data.validation import GREATEST_SIZE, LEAST_SIZE
from lifestats.display import style
from lifestats.display.numbers import number, percent
from lifestats.errors import InputError
from lifestats.inference import theory
from lifestats.inference.coordinates import from_free, to_free
from lifestats.inference.distributions import chi_square_quantile, confidence
from lifestats.inference.newton import NoMaximum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifestats.inference.fit import Fit

_MOST_WIDENINGS = 14


class Profile:
    """The log-likelihood at a value of one parameter, maximised over the others."""

    def __init__(self, fit: "Fit", index: int) -> None:
        self.fit, self.index = fit, index
        self.solved = [fit.params.to_numpy()]

    def __call__(self, value: float) -> float:
        fit = self.fit
        nearest = min(self.solved, key=lambda known: abs(known[self.index] - value))
        try:
            optimum = fit.restricted({self.index: value}, nearest)
        except NoMaximum as failure:
            # With another parameter at its edge, the height reached is still the profile's.
            if failure.kind == "start":
                return -math.inf
            return failure.loglik
        self.solved.append(optimum.estimate)
        return optimum.loglik

    def limit(self, level: float, side: int) -> float:
        """Where the profile has fallen by half the chi-square point; else the domain's own end."""
        from scipy.optimize import brentq

        fit, domain = self.fit, self.fit.domains[self.index]
        target = fit.loglik - chi_square_quantile(level, 1) / 2
        estimate, se = float(fit.params.iloc[self.index]), float(fit.se.iloc[self.index])
        # Go out in the free coordinate, from one standard error, until the limit is bracketed.
        near = to_free(domain, estimate)
        nudge = 1e-3 * min(se, estimate - domain.lower, domain.upper - estimate)
        step = side * (to_free(domain, estimate + nudge) - near) * se / nudge
        if math.isfinite(domain.lower) or math.isfinite(domain.upper):
            step = float(np.clip(step, -1, 1))
        tolerance = 1e-10 * abs(step)

        def excess(free: float) -> float:
            return max(self(float(from_free(domain, free))) - target, -1e6)

        for _ in range(_MOST_WIDENINGS):
            far = near + step
            value = float(from_free(domain, far))
            if value not in domain or abs(value) > 1e140 or 0 < abs(value) < 1e-140:
                break
            if excess(far) < 0:
                return float(from_free(domain, brentq(excess, near, far, xtol=tolerance)))
            near, step = far, 1.6 * step
        return domain.upper if side > 0 else domain.lower


def plot_profile(fit: "Fit", parameter: str, ax: "Axes | None", level: float) -> "Axes":
    """The profile, less its maximum, beside its quadratic and the cut-off for an interval."""
    estimate, se = fit.params[parameter], fit.se[parameter]
    if not LEAST_SIZE < se < GREATEST_SIZE:
        raise InputError(
            f"{parameter} has a standard error of {number(se)}, so its profile has no width to "
            "draw. Choose a parameter whose estimate is inside its range, or change the units."
        )
    domain = fit.domains[fit.names.index(parameter)]
    grid = np.array([x for x in estimate + se * np.linspace(-3, 3.5, 53) if x in domain])
    fall = chi_square_quantile(confidence(level), 1) / 2
    quadratic = -theory.wald_statistic().compiled(I=se**-2, theta_hat=estimate, theta_0=grid) / 2
    ax = style.axes(ax, parameter, "Log-likelihood, less its maximum")
    heights = fit.profile(parameter, grid).to_numpy() - fit.loglik
    ax.plot(grid, heights, label="Profile", **style.line_style(0))
    ax.plot(grid, quadratic, label="Quadratic (Wald)", **style.line_style(1))
    ax.axhline(-fall, color=style.GUIDE, linewidth=1, label=f"{percent(level)} cut-off")
    ax.set_ylim(-2.2 * fall, 0.15 * fall)
    ax.legend(frameon=False, loc="lower center")
    return ax
