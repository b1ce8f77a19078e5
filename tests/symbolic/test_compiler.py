import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy
from pytest import approx

import lifestats as ls
from lifestats.symbolic.compiler import compiled, with_derivatives
from lifestats.symbolic.notation import by_name


def value(text, **arguments):
    return compiled(ls.parse(text))(**arguments)


def derivative(text, name, order=1):
    expression = ls.parse(text)
    return expression.diff(by_name(expression)[name], order)


def test_cancellation_in_a_formula_that_was_differentiated_naively():
    second = compiled(derivative("(exp(theta*t) - 1)/theta", "theta", 2))
    assert second(theta=[1e-7, 0, -1e-12], t=1) == approx([1 / 3 + 2.5e-8, 1 / 3, 1 / 3], rel=1e-10)


def test_one_spoilt_row_among_many_is_found():
    x = np.linspace(1, 2, 5000)
    x[1234] = 1e-9
    assert value("(1 - cos(x))/x^2", x=x)[1234] == approx(0.5, rel=1e-12)


def test_far_tails():
    text = "log(1 - Phi(z))"
    expected = float(mpmath.log(mpmath.ncdf(-60)))
    assert value(text, z=60) == approx(expected, rel=1e-12)
    slope = float(-mpmath.npdf(60) / mpmath.ncdf(-60))
    assert compiled(derivative(text, "z"))(z=60) == approx(slope, rel=1e-10)
    assert value("exp(x)/(1 + exp(x))^2", x=400) == approx(math.exp(-400), rel=1e-12, abs=0)


def test_zero_times_log_zero():
    assert value("d*log(h) + (n - d)*log(1 - h)", d=[0, 4], n=4, h=[0, 1]).tolist() == [0, 0]


def test_the_gamma_hazard_and_score():
    assert value("t^(k - 1)*exp(-t)/uppergamma(k, t)", k=3, t=2) == approx(0.4)
    naive = derivative("log(uppergamma(k, t))", "k")
    assert naive.has(sympy.meijerg)
    expected = mpmath.diff(lambda k: mpmath.log(mpmath.gammainc(k, 2)), 2.5)
    assert compiled(naive)(k=2.5, t=2) == approx(float(expected))


@pytest.mark.parametrize("shape", [0.02, 0.9, 7, 400])
@pytest.mark.parametrize("upper", [True, False])
def test_the_gamma_tails_derivatives(shape, upper):
    share = "uppergamma(k, t)/Gamma(k)"
    expression = ls.parse(f"log({share})" if upper else f"log(1 - {share})")
    times = shape * np.array([0.7, 1.0, 1.3, 9 if upper else 1.4]) + np.array([0, 0, 1, 1])
    ours = with_derivatives(expression, (by_name(expression)["k"],)).unchecked(k=shape, t=times)
    with mpmath.workdps(40):
        for column, time in enumerate(times):

            def tail(k, limits=(time, mpmath.inf) if upper else (0, time)):
                return mpmath.log(mpmath.gammainc(k, *limits, regularized=True))

            true = [float(each) for each in mpmath.diffs(tail, shape, 2)]
            assert ours[:, column] == approx(true, rel=1e-9, abs=0)


def test_small_integers_do_not_overflow():
    term = ls.formulas["greenwood"].compiled(d=np.int32([1]), n=np.int32([60_000]))
    assert term == approx([1 / (60_000 * 59_999)], rel=1e-14, abs=0)


def test_shapes():
    assert value("3", t=np.zeros((2, 3))).shape == (2, 3)
    matrix = sympy.ImmutableMatrix([[1, ls.parse("t")]])
    assert compiled(matrix)(t=[5, 6]).tolist() == [[[1, 1], [5, 6]]]
    assert value("t", t=[]).shape == (0,)


def test_a_branch_that_is_not_taken_does_no_harm():
    assert value("piecewise((log(t - 1), t > 1), (3, otherwise))", t=[0, 1, 2]).tolist() == [
        3,
        3,
        0,
    ]


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_quadrature_at_any_scale(scale):
    times = scale * np.array([0, 1, 8])
    tails = value("integral(exp(-(u/s)^2), u, t, infinity)", t=times, s=scale) / scale
    assert tails == approx(
        [math.sqrt(math.pi) / 2 * math.erfc(x) for x in (0, 1, 8)], rel=1e-10, abs=0
    )
    singular = value("integral(u^(k - 1), u, 0, t)", t=times, k=0.05)
    assert singular == approx(times**0.05 / 0.05, rel=1e-10)


def test_quadrature_with_corners_varying_parameters_and_divergence():
    assert value("integral(abs(u - 1), u, -1, t)", t=[0.3, 4]) == approx([1.755, 6.5])
    assert value("integral(exp(-a*u), u, 0, infinity)", a=[1, 2, 1]) == approx([1, 0.5, 1])
    assert value("integral((1 + u)^-k, u, 0, infinity)", k=[1, 1.01]) == approx([math.inf, 100])


def test_no_name_reaches_the_generated_code():
    name = "x); raise SystemExit #"
    assert compiled(sympy.Symbol(name) + 1)(**{name: 2}) == 3
    with pytest.raises(ls.InputError, match="unspecified function"):
        compiled(sympy.Function("exit")(sympy.Symbol("t")))(t=1)


def test_a_missing_value_is_named():
    with pytest.raises(ls.InputError, match="'n'"):
        value("d/n", d=1)


def test_pickling():
    function = compiled(ls.parse("log(1 + exp(x))"))
    assert function(x=800) == pickle.loads(pickle.dumps(function))(x=800) == 800


def _is_plain_formula(result):
    abstract = (sympy.Integral, sympy.Sum, sympy.Product, sympy.Derivative, sympy.Indexed)
    return not result.has(*abstract, sympy.core.function.AppliedUndef, sympy.Limit)


@pytest.mark.parametrize("name", list(ls.formulas))
def test_every_formula_matches_mpmath_over_extreme_arguments(name):
    derivation = ls.formulas[name]
    results = [step.expression for step in derivation.steps if _is_plain_formula(step.expression)]
    stream = np.random.default_rng(0)
    for result in results[-1:]:
        symbols = sorted(result.free_symbols, key=str)
        true = sympy.lambdify(
            symbols, result, [{"erfcinv": lambda x: mpmath.erfinv(1 - x)}, "mpmath"], dummify=True
        )
        # Towers of powers at wild arguments have exponents too long even for mpmath.
        is_steep = result.has(sympy.exp) or any(
            not p.exp.is_number for p in result.atoms(sympy.Pow)
        )
        for _ in range(8):
            point = 10.0 ** stream.uniform(-9, 2 if is_steep else 9, len(symbols))
            point = [
                float(round(x % 40) + 1) if s.is_integer else x
                for s, x in zip(symbols, point, strict=True)
            ]
            with mpmath.workdps(120):
                try:
                    expected = mpmath.mpmathify(true(*map(mpmath.mpf, point)))
                except (ZeroDivisionError, ValueError, OverflowError):
                    continue
            if isinstance(expected, mpmath.mpf):
                ours = compiled(result)(**{s.name: x for s, x in zip(symbols, point, strict=True)})
                assert ours == approx(float(expected), rel=1e-8, abs=1e-100), point


def test_an_integrand_that_leaps_from_nothing_to_an_overflow_is_not_zero():
    area = compiled(ls.parse("integral(exp(10^6 - 10^18*u^2), u, 0, t)"))
    assert not area.unchecked(t=1e-6) < np.inf


def test_an_integrands_jumps_and_a_far_limit_are_not_missed():
    step = compiled(ls.parse("integral(piecewise((1, u < c), (3, otherwise)), u, 0, t)"))
    assert step(c=1.001, t=[1, 2]) == pytest.approx([1, 1.001 + 3 * 0.999], rel=1e-12)
    assert compiled(ls.parse("integral(exp(-u), u, 0, t)"))(t=1e100) == pytest.approx(1)


def test_a_complex_formula_has_no_value():
    assert np.isnan(compiled(ls.parse("log(-a)"))(a=1))
