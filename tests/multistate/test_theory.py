"""Each derivation reaches its textbook form, and its compiled form holds at extreme arguments."""

from fractions import Fraction

import pytest
import sympy

import lifestats as ls
from lifestats.symbolic.compiler import compiled
from lifestats.symbolic.equivalence import agree
from lifestats.symbolic.notation import by_name
from lifestats.symbolic.parser import read

TEXTBOOK = [
    ("competing-clocks", "pi_1", "mu_1/(mu_1 + mu_2)"),
    ("competing-clocks", "h", "mu_1 + mu_2"),
    ("decrement-rates", "mu_hat_1", "D_1/Y"),
    ("decrement-rate-variance", "V_11", "D_1/Y^2"),
    ("cause-share-variance", "Var", "D_1*D_2/(D_1 + D_2)^3"),
    ("dependent-q", "q_1", "mu_1/mu*(1 - exp(-mu*w))"),
    ("rate-from-independent-q", "mu_1", "-log(1 - a)"),
    ("independent-q", "q_alone", "1 - (1 - q)^(q_1/q)"),
    ("independent-q-uniform", "q_alone", "1 - (1 - q)^(q_1/q)"),
    ("dependent-q-uniform", "q_1", "a_1*(1 - (a_2 + a_3)/2 + a_2*a_3/3)"),
    ("removing-a-cause", "q_new_1", "q_1/q_kept*(1 - (1 - q)^(q_kept/q))"),
    ("aalen-johansen", "f", "S*d_1/n"),
    (
        "aalen-johansen-variance",
        "Var",
        "S^2*(d_1*(n - d_1) + (R^2*(d_1 + d_2) - 2*R*d_1)*(n - d_1 - d_2))/n^3",
    ),
    ("aalen-incidence-variance", "Var", "S^2*((1 - R)^2*V_1 + R^2*V_2)"),
    ("incidence-influence", "U", "S*((1 - R)*(e_1 - d_1/n) - R*(e_2 - d_2/n))/n"),
    ("tied-step-variance", "V_hat", "d*(n - d)/(n^2*(n - 1))"),
    ("one-minus-kaplan-meier", "b", "mu_1*exp(-mu_1*t)*(1 - exp(-mu_2*t))"),
    ("gray-risk-set", "m", "n*(1 - F)/S"),
    ("gray-score", "Z", "w*(d_1 - d*m/M)"),
    ("gray-variance", "b_1", "S*a + C*(S - (1 - F_now)/p)"),
    ("gray-variance", "b_2", "-C*(1 - F_now)/p"),
    ("fine-gray-weight", "w", "G_t/G_T"),
    ("fine-gray-late-entry", "U", "y/n_next - x/(n - d)"),
    ("fine-gray-late-entry", "g", "log(n_next/(n - d))"),
    ("fine-gray-incidence", "F", "1 - exp(-H)"),
    ("markov-likelihood", "l", "N*log(q) - q*E"),
    ("forward-equation", "slope", "P_k*q_in - P_j*q_out"),
    ("illness-death", "P_12", "sigma*(exp(-nu*t) - exp(-(sigma + mu)*t))/(sigma + mu - nu)"),
    ("illness-death-equal-rates", "P_12", "sigma*t*exp(-(sigma + mu)*t)"),
    ("two-state-recovery", "P_12", "sigma*(1 - exp(-(sigma + rho)*t))/(sigma + rho)"),
    ("birth-death-rates", "lambda_hat", "B/Y"),
    (
        "birth-death-moments",
        "Var",
        "m*(lambda + mu)/(lambda - mu)*exp((lambda - mu)*t)*(exp((lambda - mu)*t) - 1)",
    ),
    (
        "birth-death-extinction",
        "p",
        "mu*(1 - exp((mu - lambda)*t))/(lambda - mu*exp((mu - lambda)*t))",
    ),
    ("chain-two-states", "P_11", "(b + a*(1 - a - b)^n)/(a + b)"),
    ("chain-estimate", "V", "(N/n)*(1 - N/n)/n"),
    ("poisson-count", "P", "exp(-lambda*t)*(lambda*t)^k/Gamma(k + 1)"),
    ("poisson-gap", "f", "lambda*exp(-lambda*t)"),
    ("poisson-waiting-time", "f", "lambda^k*t^(k - 1)*exp(-lambda*t)/Gamma(k)"),
    ("poisson-superposition", "P", "exp(-(lambda + mu)*t)*((lambda + mu)*t)^k/Gamma(k + 1)"),
    (
        "poisson-binomial",
        "P",
        "Gamma(n + 1)/(Gamma(k + 1)*Gamma(n - k + 1))*(s/t)^k*(1 - s/t)^(n - k)",
    ),
    ("poisson-order-statistics", "g", "Gamma(n + 1)/t^n"),
    ("poisson-order-statistics", "mean", "k*t/(n + 1)"),
    ("counting-martingale", "drift", "0"),
    ("counting-martingale", "spread", "Y*h"),
]


def textbook(name, label, text):
    found = ls.formulas[name][label]
    return found, read(text, names=by_name(found), domains=by_name(found)).expression


@pytest.mark.parametrize(("name", "label", "text"), TEXTBOOK)
def test_the_textbook_form_is_reached(name, label, text):
    assert agree(*textbook(name, label, text), ls.formulas[name].domains)


def test_the_cause_of_an_exit_is_its_share_of_the_hazard():
    t = sympy.Symbol("t", positive=True)
    first, second = (sympy.Function(name)(t).diff(t) for name in ("H_1", "H_2"))
    assert ls.formulas["cause-distribution"].result == first / (first + second)


EXTREMES = [
    ("dependent-q", {"mu_1": 1e-14, "mu": 3e-14, "w": 1}),
    ("dependent-q", {"mu_1": 1e5, "mu": 3e5, "w": 1}),
    ("independent-q", {"q_1": 1e-15, "q": 1e-13}),
    ("removing-a-cause", {"q_1": 1e-15, "q": 0.999999, "q_kept": 1e-12}),
    ("aalen-johansen-variance", {"S": 1e-9, "R": 0.5, "d_1": 1, "d_2": 3, "n": 2e9}),
    ("tied-step-variance", {"d": 2, "n": 4e9}),
    ("fine-gray-late-entry", {"n": 1e15, "d": 1e15 - 1, "n_next": 3, "x": 1, "y": 1}),
    ("fine-gray-incidence", {"H": 1e-17}),
    ("illness-death", {"sigma": 0.25, "mu": 0.25, "nu": 0.5 + 1e-12, "t": 3}),
    ("illness-death", {"sigma": 1e-9, "mu": 1e-9, "nu": 1e-7, "t": 1e-3}),
    ("two-state-recovery", {"sigma": 1e-12, "rho": 1e-11, "t": 1}),
    ("birth-death-extinction", {"lambda": 2, "mu": 1, "t": 2000}),
    ("birth-death-moments", {"lambda": 1 + 1e-11, "mu": 1, "t": 2, "m": 5}),
    ("poisson-count", {"lambda": 10, "t": 500, "k": 5000}),
    ("poisson-binomial", {"s": 1, "t": 2, "k": 1000, "n": 2000}),
]


@pytest.mark.parametrize(("name", "values"), EXTREMES)
def test_the_compiled_form_holds_at_extremes(name, values):
    found, typed = textbook(*next(each for each in TEXTBOOK if each[0] == name))
    point = {s: sympy.Rational(Fraction(values[k])) for k, s in by_name(typed).items()}
    expected = float(typed.evalf(40, subs=point, maxn=400))
    assert compiled(found)(**values) == pytest.approx(expected, rel=1e-8, abs=0)
