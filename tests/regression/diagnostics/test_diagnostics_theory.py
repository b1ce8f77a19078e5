from dataclasses import replace

import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy
from sympy import log, sqrt

import lifestats as ls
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


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_the_running_totals_equal_the_shown_formulas_term_by_term(reference, ties):
    data = pd.DataFrame(reference("diagnostics")["data"])
    fit = ls.cox("Surv(entry, time, died) ~ x + strata(site)", data, weights="w", ties=ties)
    schoenfeld, score = (
        sympy.lambdify(sympy.symbols(names), by_spelling(ls.formulas[name].result))
        for name, names in {
            "schoenfeld-residual": "x R R_1",
            "score-residual": "x x_bar d r D R",
        }.items()
    )
    x, w = data["x"].to_numpy(), data["w"].to_numpy()
    by_event, by_row = np.zeros((2, x.size))
    for (site, time), tied in data.query("died == 1").groupby(["site", "time"]):
        is_tied, count = data.index.isin(tied.index), len(tied)
        at_risk = data.eval(f"site == {site} and entry < {time} <= time").to_numpy()
        for gone in np.arange(count) / count * (ties == "efron"):
            r = np.exp(fit.params["x"] * x) * at_risk * (1 - gone * is_tied)
            total, first, share = w @ r, w @ (r * x), is_tied / count
            by_event += share * schoenfeld(x, total, first)
            by_row += score(x, first / total, share, r, w @ share, total)
    assert fit.residuals("schoenfeld")[:, 0] == pytest.approx(by_event[data["died"] == 1])
    assert fit.residuals("score")[:, 0] == pytest.approx(by_row)


def by_spelling(expression):
    return expression.subs({each: sympy.Symbol(each.name) for each in expression.free_symbols})


@pytest.mark.parametrize(
    ("kind", "name", "step"),
    [("schoenfeld", "schoenfeld", "x_bar"), ("score", "score_residual", "b")],
)
def test_changing_the_derivation_changes_the_residuals(monkeypatch, kind, name, step):
    def found():
        data = {"time": [1, 2, 3], "died": [1, 1, 1], "x": [1, 0, 1]}
        return np.asarray(ls.cox("Surv(time, died) ~ x", data).residuals(kind))

    before, shown = found(), getattr(residual_theory, name)()
    steps = [replace(x, expression=2 * x.expression) if x.name == step else x for x in shown.steps]
    monkeypatch.setattr(residual_theory, name, lambda: replace(shown, steps=tuple(steps)))
    assert found() != pytest.approx(before)
