"""The derivations that only exercises run: each reaches its textbook form, and compiles well."""

import pytest
import sympy

import lifestats as ls
from lifestats.symbolic.notation import by_name

# The textbook's form, and values at which floating point is apt to fail.
FORMS = {
    "exponential-interval": (
        "n*(exp(-lambda*t) - exp(-lambda*r))",
        {"n": 100, "lambda": 1e-13, "t": 1, "r": 2},
    ),
    "current-status-rate": ("-log(1 - d/n)/t", {"d": 1, "n": 1e14, "t": 3}),
    "known-shape-likelihood": ("d*log(a) - a*Q", {"d": 5, "a": 1e-300, "Q": 1e300}),
    "weibull-rate-form": ("exp(-intercept)", {"intercept": 700}),
    "variance-from-log-scale": ("theta^2*V", {"theta": 1e-150, "V": 1e100}),
    "likelihood-ratio-statistic": ("2*(l_1 - l_0)", {"l_1": -1e6, "l_0": -1e6 - 0.5}),
    "hazard-ratio-between-levels": (
        "sqrt(s_1^2 + s_2^2 - 2*C)",
        {"s_1": 1, "s_2": 1, "C": 1 - 2**-40},
    ),
    "signed-deviance-residual": (
        "(d - E)/abs(d - E)*sqrt(2*(d*log(d/E) - (d - E)))",
        {"d": 1, "E": 1 + 2**-20},
    ),
    "logrank-statistic": ("(O - E)^2/V", {"O": 1e9, "E": 1e9 + 0.5, "V": 1e8}),
    "remaining-state": ("1 - P_1 - P_2", {"P_1": 0.5, "P_2": 0.5 - 2**-40}),
    "poisson-mean": ("lambda*t", {"lambda": 1e200, "t": 1e-100}),
    "false-alarms": ("n*(1 - PPV)", {"n": 1e9, "PPV": 1 - 2**-40}),
    "sample-size-withdrawal": ("n/(1 - w)", {"n": 100, "w": 1 - 2**-40}),
    "subjects-from-events": ("D/(P*(1 + r))", {"D": 100, "P": 1e-200, "r": 1e6}),
    "event-chance-from-survival": (
        "1 - (S + r*S^psi)/(1 + r)",
        {"S": 1 - 2**-40, "psi": 0.5, "r": 2},
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_the_textbook_form_is_reached(name):
    text, values = FORMS[name]
    derivation, form = ls.formulas[name], ls.parse(text, names=list(values))
    assert ls.check(form, derivation, assume={"d": "d < n"} if "d/n" in text else None)
    point = {letter: sympy.Float(values[x], 60) for x, letter in by_name(form).items()}
    expected = float(form.xreplace(point).evalf(60))
    assert derivation.compiled(**values) == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_linear_predictor():
    assert ls.formulas["linear-predictor"].exact(beta=[0.5, -2], x=[6, 1]) == 1
