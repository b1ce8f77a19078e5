import mpmath
import numpy as np
import pytest
import sympy
from sympy import log, sqrt

from lifestats.regression.cox import residual_theory
from lifestats.regression.diagnostics import residual_values, theory
from lifestats.symbolic.notation import by_name

TEXTBOOK = [
    (theory.cox_snell, "H_r", lambda r: r),
    (theory.martingale, "M", lambda E, d: d - E),
    (theory.deviance, "D_d", lambda E, d: -2 * (d - E + d * log(E / d))),
    (theory.deviance, "D_0", lambda E: 2 * E),
    (residual_theory.schoenfeld, "s", lambda R, R_1, x: x - R_1 / R),
    (theory.scaled_schoenfeld, "beta_t", lambda V, beta, d, s: beta + d * V * s),
    (
        residual_theory.score_residual,
        "L",
        lambda D, R, d, r, x, x_bar: (x - x_bar) * (d - r * D / R),
    ),
    (theory.influence, "dfbeta", lambda L, V: V * L),
    (theory.influence, "dfbetas", lambda L, V: V * L / sqrt(V)),
    (theory.influence, "LD", lambda L, V: L * V * L),
    (theory.time_trend, "U", lambda g, s: g * s),
    (theory.time_trend, "I_theta", lambda g, v: g**2 * v),
    (theory.time_trend, "I_shared", lambda g, v: g * v),
    (theory.adjusted_score, "X", lambda A, B, C, U: U**2 / (A - C**2 / B)),
    (theory.correlation_test, "F", lambda n, q, rho: rho**2 * (n - q - 1) / (q * (1 - rho**2))),
    (theory.tied_down, "B_t", lambda I_t, V, W, W_t: W_t - I_t * V * W),
    (theory.vertical_shift, "gap", lambda beta: beta),
    (theory.horizontal_shift, "gap", lambda gamma: gamma),
    (theory.group_z, "z", lambda E, O: (O - E) / sqrt(E)),  # noqa: E741
]


@pytest.mark.parametrize(("derive", "label", "textbook"), TEXTBOOK)
def test_reaches_the_textbook_form(derive, label, textbook):
    found = derive()[label]
    assert sympy.cancel(sympy.expand(found - textbook(**by_name(found)))) == 0


@pytest.mark.parametrize("expected", [1e-200, 1e-9, 1 - 1e-7, 1 + 1e-6, 700.0, 1e150])
def test_deviance_keeps_its_digits(expected):
    with mpmath.workdps(60):
        mean = mpmath.mpf(expected)
        exact = float(mpmath.sign(1 - mean) * mpmath.sqrt(2 * (mean - 1 - mpmath.log(mean))))
    found = residual_values.from_counts("deviance", np.array([1.0, 0]), np.full(2, expected))
    assert found == pytest.approx([exact, -((2 * expected) ** 0.5)], rel=1e-8, abs=0)
