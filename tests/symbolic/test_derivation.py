import dataclasses
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import sympy

import lifestats as ls
from lifestats.symbolic.budget import attempt
from lifestats.symbolic.integration import integrate
from lifestats.symbolic.notation import positive
from tests.textbook import reaches

t, u = positive("t u")


@pytest.mark.parametrize("name", ["greenwood", "weibull-density", "rate-ratio"])
def test_tampering_with_any_step_is_caught(name):
    derivation = ls.formulas[name]
    for index, step in enumerate(derivation.steps):
        steps = list(derivation.steps)
        steps[index] = dataclasses.replace(
            step, expression=step.expression * sympy.Rational(1000001, 10**6)
        )
        assert not dataclasses.replace(derivation, steps=tuple(steps)).verify(), step.name


def test_a_typed_result_cannot_pose_as_an_identity():
    step = ls.Step(sympy.Symbol("V"), t, "It is well known.", "identity")
    assert not ls.Derivation("No working", (step,)).verify()


@pytest.mark.parametrize(
    ("body", "printed"),
    [
        ("k*t^(k-1)/(s^k + t^k)", "log(s^k + t^k) - k*log(s)"),
        ("B*c^t", "B*(c^t - 1)/log(c)"),
        ("a*exp(b*t)/(1 + a*exp(b*t))", "(log(1 + a*exp(b*t)) - log(1 + a))/b"),
        ("a + b*t + c*t^2", "a*t + b*t^2/2 + c*t^3/3"),
        ("t*exp(-b*t)", "(1 - (1 + b*t)*exp(-b*t))/b^2"),
        ("log(1 + t)", "(1 + t)*log(1 + t) - t"),
    ],
)
def test_integrals(body, printed):
    assert reaches(integrate(sympy.Integral(ls.parse(body).subs(t, u), (u, 0, t))), printed)


def test_an_integral_with_no_closed_form_is_left():
    integral = sympy.Integral(sympy.exp(sympy.sin(u)), (u, 0, t))
    assert integrate(integral) == integral


def endless():
    n = 0
    while True:
        n += 1
        sympy.expand((t + n) ** 3)


def test_the_budget_holds_in_a_thread_and_leaves_nothing_running():
    threads, hook = threading.active_count(), sys.gettrace()
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(attempt, endless, 20_000).result() is None
    assert attempt(endless, 20_000) is None
    assert (threading.active_count(), sys.gettrace()) == (threads, hook)


def test_an_inner_budget_is_charged_to_the_outer():
    def keeps_trying():
        while attempt(endless, 5_000) is None:
            sympy.expand(t + 1)

    assert attempt(keeps_trying, 30_000) is None


def test_an_indexed_letter_takes_a_list():
    mean = ls.formulas["inverse-variance-mean"]
    assert mean.exact(y=[1, 0.5], w=[1, 3], k=2) == sympy.Rational(5, 8)
    with pytest.raises(ls.InputError, match="differ in length"):
        mean.exact(y=[1, 2], w=[1])


@pytest.mark.parametrize(
    "call",
    [
        lambda: ls.Derivation("Junk", [1, 2]),
        lambda: ls.Derivation("Junk", None),
        lambda: ls.Derivation(None, ()),
        lambda: ls.Derivation("Empty", ()).result,
        lambda: ls.Step("V", "t + 1", "Text.", "definition"),
        lambda: ls.Step(u, t, None, "definition"),
        lambda: ls.Step(u, t, "A guess.", "guess"),
        lambda: ls.formulas["greenwood"].working(None),
        lambda: ls.formulas["greenwood"].working([[1]]),
    ],
)
def test_junk_in_a_derivation_is_refused(call):
    with pytest.raises(ls.InputError):
        call()
