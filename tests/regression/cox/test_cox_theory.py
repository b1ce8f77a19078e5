"""Each derivation reaches the textbook's form, and the fast path equals the symbolic one."""

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import lifestats as ls
from lifestats.regression.cox import marginal, theory, theory_ties
from lifestats.symbolic.compiler import Compiled
from tests.textbook import reaches

TIES = ("efron", "breslow", "discrete", "marginal")


@pytest.mark.parametrize(
    ("derive", "step", "printed"),
    [
        (theory.profile_likelihood, "h_hat", "d/R"),
        (theory.profile_likelihood, "l_p", "eta - d*log(R) + d*log(d) - d"),
        (theory.efron_term, "g", "m*log(R - f*D)"),
        (theory.score_and_information, "U", "x - R_1/R"),
        (theory.score_and_information, "I", "R_2/R - (R_1/R)^2"),
        (theory.score_test_as_logrank, "U", "d_1 - n_1/n"),
        (theory.score_test_as_logrank, "I_d", "d*(n_1/n)*(1 - n_1/n)*(n - d)/(n - 1)"),
        (theory_ties.subset_recursion, "T_a", "r*(B_a + x_a*B)"),
        (
            theory_ties.marginal_integrand,
            "L",
            "r_1*r_2/(r_1 + r_2 + 1)*(1/(r_1 + 1) + 1/(r_2 + 1))",
        ),
        (theory.discrete_baseline, "p", "1 - r/R"),
        (theory.discrete_baseline, "h_B", "1/R"),
        (theory.predicted_survival, "Var", "exp(-H)^2*(V_0 + V_beta)"),
        (theory.hazard_step, "V", "exp(2*eta)*v"),
        (theory.firth_estimate, "psi_hat", "(d_1 + 1/2)/(d_0 + 1/2)"),
        (theory.sandwich_variance, "Var", "(1/I)*B*(1/I)"),
        (theory.current_age, "L", "exp(beta*a_1)/(exp(beta*a_1) + exp(beta*a_2))"),
        (theory.immortal_time, "h_never", "lambda + c"),
    ],
)
def test_the_textbook_form_is_reached(derive, step, printed):
    assert reaches(derive()[step], printed)


def test_the_third_derivative_of_a_log():
    printed = "B_abc/B - (B_a*B_bc + B_b*B_ac + B_c*B_ab)/B^2 + 2*B_a*B_b*B_c/B^3"
    assert reaches(theory_ties.chain_rule(sympy.log(theory.x), 3)[3], printed)


def test_the_baseline_cancels():
    share = theory.conditional_probability().exact(n=2).doit()
    z, beta = next(iter(share.atoms(sympy.IndexedBase))), theory.beta
    assert share == sympy.exp(beta * theory.x) / (sympy.exp(beta * z[1]) + sympy.exp(beta * z[2]))


@pytest.mark.parametrize("total", [1e-120, 1.0, 1e120])
def test_a_denominators_slopes_at_extreme_sizes(total):
    found = Compiled(theory.denominator_slopes(2, True), is_stable=True).unchecked(
        m=2, f=0.75, R=total, D=total / 2
    )
    left = mpmath.mpf(total) * 5 / 8
    exact = [mpmath.log(left), 1 / left, -0.75 / left, -1 / left**2, 0.75 / left**2]
    assert_allclose(found[:5], [float(2 * each) for each in exact], rtol=1e-13)


@pytest.mark.parametrize("point", [-300, -30, -3, 0, 2, 3.4])
def test_the_marginal_factor_in_both_tails(point):
    found = marginal._with_slopes(theory_ties.marginal_logs()[0], 3).unchecked(x=point)
    with mpmath.workdps(200):
        exact = mpmath.diffs(lambda x: mpmath.log(-mpmath.expm1(-mpmath.exp(x))), point, 3)
        # These are added to terms of size 1, so an absolute bound is what matters.
        assert_allclose(found, [float(each) for each in exact], rtol=1e-10, atol=1e-13)


def same_in_symbols(fit, beta):
    written, here = fit.written_out(), fit.at(beta)
    values = dict(zip(written.parameters, beta, strict=True))
    assert_allclose(here.loglik, float(written.expression.xreplace(values)), rtol=1e-10)
    assert_allclose(here.score, np.array(written.score.xreplace(values), float)[:, 0], rtol=1e-9)
    assert_allclose(here.information, np.array(written.information.xreplace(values), float), 1e-9)


SMALL = {
    "entry": [0, 0, 1, 0, 2, 0, 0, 0, 1, 0, 0],
    "time": [2, 2, 2, 4, 4, 5, 6, 3, 3, 7, 7],
    "died": [1, 1, 1, 1, 1, 1, 0, 1, 1, 1, 1],
    "x": [1, 2, 0, 1, 0, 2, 0, 1, 0, 2, 1],
    "z": [0, 1, 1, 0, 0, 1, 1, 1, 0, 0, 1],
    "site": [0] * 7 + [1] * 4,
    "w": [1, 2, 1, 3, 1, 1, 2, 1, 1, 2, 1],
}


@pytest.mark.parametrize("ties", TIES)
def test_the_fast_path_equals_the_likelihood_written_out(ties):
    """The written form lists every subset or order, so this is also the check by enumeration."""
    weights = "w" if ties in TIES[:2] else None
    formula = "Surv(entry, time, died) ~ x + z + strata(site)"
    same_in_symbols(ls.cox(formula, SMALL, ties=ties, weights=weights), [0.7, -1.2])


@pytest.mark.parametrize("ties", TIES)
def test_so_does_a_typed_relative_risk(ties):
    fit = ls.cox(
        "Surv(time, died) ~ x + strata(site)", SMALL, ties=ties, relative_risk="1 + beta*x"
    )
    same_in_symbols(fit, [0.4])


@pytest.mark.parametrize("ties", TIES)
def test_so_does_the_slope_of_firths_penalty(ties):
    fit = ls.cox("Surv(entry, time, died) ~ x + z + strata(site)", SMALL, ties=ties, firth=True)
    written, beta = fit.written_out(), (0.7, -1.2)
    loglik = sympy.lambdify(written.parameters, written.expression, "mpmath")
    with mpmath.workdps(30):
        # Each derivative, by how many times it is taken in each of the two coefficients.
        known = {n: float(mpmath.diff(loglik, beta, n)) for n in np.ndindex(4, 4) if sum(n) < 4}
    score, hessian, third = (
        np.reshape([known[k - sum(i), sum(i)] for i in np.ndindex((2,) * k)], (2,) * k)
        for k in (1, 2, 3)
    )
    expected = score + np.tensordot(third, np.linalg.inv(hessian)) / 2
    assert_allclose(fit.objective(np.array(beta)).score, expected, rtol=1e-10)


def test_so_does_an_effect_that_varies(tied):
    same_in_symbols(
        ls.cox("Surv(time, died) ~ x", tied, varying={"x": "t"}, firth=True), [0.3, -0.1]
    )


def test_three_deaths_written_out(three):
    written = ls.cox("Surv(time, died) ~ x", three).written_out()
    assert reaches(written.expression, "beta - log(2*exp(beta) + 1) - log(exp(beta) + 1)")
    assert reaches(written.score[0], "1/(2*exp(beta) + 1) - exp(beta)/(exp(beta) + 1)")
