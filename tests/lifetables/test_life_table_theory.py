"""Each derivation reaches the textbook's form, and its compiled form holds at extreme values."""

import itertools

import mpmath
import pytest
import sympy

import lifestats as ls
from lifestats.symbolic.equivalence import agree
from lifestats.symbolic.notation import UNIT, by_name
from lifestats.symbolic.parser import read

TEXTBOOK = [
    ("life-table-row", "L", "n*l*(1 - q) + a*n*l*q"),
    ("life-table-row", "m", "q/(n*(1 - (1 - a)*q))"),
    ("q-from-central-rate", "q", "n*m/(1 + n*(1 - a)*m)"),
    ("q-from-survivors", "q", "1 - l_next/l"),
    ("uniform-deaths", "p_x", "1 - t*q/n"),
    ("uniform-deaths", "mu_x", "q/(n - t*q)"),
    ("uniform-deaths", "m", "q/(n*(1 - q/2))"),
    ("constant-force", "p_x", "(1 - q)^(t/n)"),
    ("constant-force", "m", "-log(1 - q)/n"),
    ("constant-force", "a", "1 - 1/q - 1/log(1 - q)"),
    ("q-from-constant-force", "q", "1 - exp(-n*m)"),
    ("fraction-under-constant-force", "a", "1/(n*m) - 1/(exp(n*m) - 1)"),
    ("tilted-deaths", "a", "1/k - 1/(exp(k) - 1)"),
    ("fraction-lived", "a", "(Y - n*(1 - q))/(n*q)"),
    ("open-interval", "L", "l/m"),
    ("stationary-population", "R", "1/e_0"),
    ("deferred-death", "q", "(l_1 - l_2)/l_0"),
    ("binomial-q", "q_hat", "d/E_0"),
    ("binomial-q-variance", "V", "(d/E_0)*(1 - d/E_0)/E_0"),
    ("poisson-force-variance", "V", "d/E_c^2"),
    ("poisson-q", "q_hat", "1 - exp(-n*d/E_c)"),
    ("poisson-q-variance", "Var", "n^2*exp(-2*n*d/E_c)*d/E_c^2"),
    ("actuarial-q", "q_hat", "d/(E_c/n + d/2)"),
    ("actuarial-q-variance", "Var", "d*(E_c/n - d/2)/(E_c/n + d/2)^3"),
    ("central-exposure", "E_c", "n*(E_0 - d/2)"),
    ("actuarial-against-poisson", "c", "1/12"),
    ("binomial-efficiency", "R", "(1 - q)*log(1 - q)^2/q^2"),
    ("census-exposure", "E_c", "h*(P_0 + P_1)/2"),
    ("census-correspondence", "P", "(1 - s)*P_younger + s*P_older"),
    ("graduation-least-squares", "l", "-w*(r - v)^2/2"),
    ("whittaker-henderson", "U_1", "w_1*(r_1 - v_1) + 2*h*(v_0 - 2*v_1 + v_2)"),
    ("standardised-deviation-poisson", "z", "(d - E_c*mu)/sqrt(E_c*mu)"),
    ("standardised-deviation-binomial", "z", "(d - E_0*q)/sqrt(E_0*q*(1 - q))"),
    ("cumulative-deviations", "Var", "w^2*V"),
    ("serial-correlation", "Z", "r*sqrt(m)"),
]
EXTREMES = {"q": (1e-14, 0.3, 1 - 1e-12), "a": (0.01, 0.99), "s": (0.5,), "n": (5,), "t": (0.7,)}


@pytest.mark.parametrize(("name", "label", "textbook"), TEXTBOOK)
def test_the_textbook_form_is_reached_and_compiles_truly(name, label, textbook):
    derivation = ls.formulas[name].up_to(label)
    symbols = by_name(derivation.result)
    expected = read(textbook, domains=symbols).expression
    assert agree(derivation.result, expected, {"q": UNIT})
    truth = sympy.lambdify(list(symbols.values()), expected, "mpmath")
    ranges = [EXTREMES.get(each, (1e-9 * (i + 1), 3e6 + i)) for i, each in enumerate(symbols)]
    with mpmath.workdps(80):
        for point in itertools.islice(itertools.product(*ranges), 8):
            found = derivation.compiled(**dict(zip(symbols, point, strict=True)))
            wanted = float(truth(*map(mpmath.mpf, point)))
            assert found == pytest.approx(wanted, rel=1e-8, abs=1e-300)


def test_the_chances_of_signs_and_groups_match_a_count_of_every_order():
    orders = [each for each in itertools.product("+-", repeat=7) if each.count("+") == 4]
    assert ls.formulas["signs-test"].exact(m=7, k=4) == sympy.Rational(len(orders), 2**7)
    for groups in range(1, 5):
        count = sum(len("".join(each).replace("-", " ").split()) == groups for each in orders)
        found = ls.formulas["groups-of-signs"].exact(n_1=4, n_2=3, g=groups)
        assert found == sympy.Rational(count, len(orders))


def test_the_chance_of_four_counts_matches_a_count_of_every_order():
    cells = [
        1,
        2,
        2,
        3,
        3,
        3,
        4,
        4,
    ]  # Each cell is listed as often as it has eighths of the chance.
    ways = sum(sorted(each) == [1, 3, 3, 4] for each in itertools.product(cells, repeat=4))
    given = {"O_1": 1, "O_2": 0, "O_3": 2, "O_4": 1}
    given |= {f"p_{i}": cells.count(i) / 8 for i in range(1, 5)}
    assert ls.formulas["four-cells"].exact(**given) == sympy.Rational(ways, 8**4)
    assert ls.formulas["four-cells"].compiled(**given) == pytest.approx(ways / 8**4)
