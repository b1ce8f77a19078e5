import pickle

import pytest

import lifestats as ls

EXPONENTIAL = [
    "h(t) = lambda",
    "integrate over t from 0 to t: H(t) = lambda*t",
    "L = h(t)^d * exp(-H(Y)) = lambda^d exp(-lambda Y)",
    "take logs: l = d log(lambda) - lambda Y",
    "differentiate in lambda: d/lambda - Y",
    "solve for lambda: lambda_hat = d/Y",
]

# Each chain, with the indices of its wrong lines.
CHAINS = [
    (EXPONENTIAL, ()),
    (["1/(n-d) - 1/n", "(n - (n-d))/(n(n-d))", "d/(n(n-d))"], ()),
    (["1/(n-d) - 1/n", "= (n - n - d)/(n(n-d))", "= -d/(n(n-d))"], (1,)),
    (["(a+b)^2", "a^2 + b^2", "b^2 + a^2", "(a+b)(a-b)"], (1, 3)),
    (["(a+b)^2 = a^2 + b^2", "= b^2 + a^2"], (0,)),
    (["(a+b)^2 = a^2 + b^2", "(a-b)^2 = a^2 - 2ab + b^2"], (0,)),
    (["(a+b)^2 = a^2 + 2ab + b^2", "(a-b)^2 = a^2 - 2ab + b^2"], ()),
    (["(a+b)^2 = (a+b)(a+b)", "(a+b)^2 = a^2 + b^2", "(a+b)^2 = b^2 + a^2"], (1,)),
    (["V = S^2 d/(n(n-d))", "V = S^2 (1/(n-d) + 1/n)", "V = S^2/(n-d) + S^2/n"], (1,)),
    (["l = d log(mu) - mu Y", "dl/dmu = d/mu + Y", "d^2 l/dmu^2 = -d/mu^2"], (1,)),
    (["l = d log(mu) - mu Y", "dl/dmu = d mu - Y", "d^2 l/dmu^2 = d"], (1,)),
    ([r"\ell(\mu) = d\log\mu - \mu Y", r"\ell'(\mu) = d/\mu - Y = 0", r"\hat\mu = d/Y"], ()),
    ([r"\ell(\mu) = d\log\mu - \mu Y", r"\ell'(\mu) = d/\mu - Y = 0", r"\hat\mu = Y/d"], (2,)),
    (["U = d/mu - Y", "U = 0", "mu = d/Y"], ()),
    (["d/mu - Y = 0", "d/mu = Y", "d = mu Y", "mu = d/Y"], ()),
    (["d/mu - Y = 0", "d/mu = -Y", "mu = -d/Y"], (1,)),
    (["d/h = (n-d)/(1-h)", "d(1-h) = h(n-d)", "d = h n", "h = d/n"], ()),
    (["exp(-mu m) = 1/2", "take logs: -mu m = -log 2", "m = log(2)/mu"], ()),
    (["exp(-mu m) = 1/2", "-mu m = log 2", "m = -log(2)/mu"], (1,)),
    (["S = exp(-mu t)", "log S = -mu t", "t = -log(S)/mu"], ()),
    (["S = exp(-mu t)", "solve for t: t = log(S)/mu"], (1,)),
    (
        [
            "L = p^d (1-p)^(n-d)",
            "log L = d log p + (n-d) log(1-p)",
            "differentiate in p and solve for p: d/n",
        ],
        (),
    ),
    (["h(t) = a + b t", "H(t) = a t + b t^2", "S(t) = exp(-a t - b t^2)"], (1,)),
    (["S(t) = exp(-(lambda t)^k)", "h(t) = k lambda^k t^(k-1)", "f(t) = h(t) S(t)"], ()),
    (
        [
            "B exp(c t)",
            "integrate t from 0 to t: B exp(c t)/c",
            "negate, then exponentiate: exp(-B exp(c t)/c)",
        ],
        (1,),
    ),
    (["2t", "t^2 + C  # integrate"], ()),
    (["t^3", ("differentiate twice", "6t"), ("12", "substitute t = 2")], ()),
    (["d/mu^2", "Y^2/d  [substitute mu = d/Y]", "Y^2/d  # the information"], ()),
    (["a - b", "substitute a = b, b = a: a - b"], (1,)),
    (
        ["L(mu) = (mu Y)^d exp(-mu Y)/d!", "∝ mu^d exp(-mu Y)", "l(mu) = d log mu - mu Y + const"],
        (),
    ),
    (
        [
            r"\prod_{i=1}^n \mu e^{-\mu t_i}",
            r"take logs: n\log\mu - \mu\sum_i t_i",
            r"d/dmu: n/\mu - \sum_i t_i",
            r"solve: \hat\mu = n/\sum_i t_i",
        ],
        (),
    ),
    (["x + 1", "let y = x^2", "y + 1 = x^2 + 1"], ()),
    (["a - a + b", "= 0"], (1,)),
]


@pytest.mark.parametrize(("lines", "errors"), CHAINS, ids=lambda value: str(value)[:50])
def test_each_slip_is_reported_once_and_the_rest_is_recognised(lines, errors):
    chain = ls.check_steps(lines)
    assert chain.errors == errors
    assert chain.first_error == (errors[0] if errors else None)
    assert [bool(each) for each in chain.verdicts] == [i not in errors for i in range(len(lines))]
    assert bool(chain) == (not errors)


def test_a_slip_anywhere_between_hazard_and_estimator_is_found_where_it_is():
    slips = {1: "lambda*t^2", 3: "d log(lambda) + lambda Y", 5: "Y/d"}
    for index, slip in slips.items():
        lines = list(EXPONENTIAL)
        lines[index] = lines[index].rpartition("=")[0] + "= " + slip
        assert ls.check_steps(lines).first_error == index
    assert ls.check_steps(lines).verdicts[5].hint.code == "reciprocal"


def test_an_aligned_block_is_a_chain():
    chain = ls.check_steps(r"""
        \begin{align*}
        H(t) &= \int_0^t B e^{\theta u}\,du \\
             &= \left[\frac{B}{\theta} e^{\theta u}\right]_0^t \\
             &= \frac{B}{\theta}
                e^{\theta t}.
        \end{align*}""")
    assert [each.status for each in chain.verdicts] == ["proved", "proved", "wrong"]
    assert chain.verdicts[2].hint.code == "integration-limit"


def test_an_approximation_is_reported_as_one():
    chain = ls.check_steps(["1 - exp(-mu t)", "≈ mu t", "= t mu"])
    step = chain.verdicts[1]
    assert chain
    assert chain.first_error is None
    assert (step.approximate, step.status, step.hint.code) == (True, "undecided", "approximation")
    assert "mu is small" in step.hint
    assert "Line 2: an approximation" in chain.summary()
    poor = ls.check_steps(["1 - exp(-x)", r"\approx -x"])
    assert not poor
    assert poor.verdicts[1].hint.code == "poor-approximation"


def test_a_line_with_no_link_is_not_passed_in_silence():
    chain = ls.check_steps(["A = x^2", "B = x^3"])
    assert not chain
    assert (chain.first_error, chain.verdicts[1].status) == (None, "undecided")


def test_options_reach_every_line():
    lines = ["d log(mu Y) - mu Y", "d log(mu) - mu Y"]
    assert not ls.check_steps(lines)
    assert ls.check_steps(lines, up_to="constant", parameters=["mu"])
    assert ls.check_steps(["sqrt(x^2)", "x"], assume="x > 0")
    assert ls.check_steps(["7/15", "0.467"], tolerance=1e-3)


def test_the_report_reads_well_and_travels():
    chain = pickle.loads(pickle.dumps(ls.check_steps(["(a+b)^2", "a^2 + b^2", "b^2 + a^2"])))
    assert "The first slip is in line 2" in chain.explain()
    assert "Line 3: proved, from the line before" in chain.explain()
    assert chain.to_dict()["first_error"] == 1


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([], "from 1 to 100"),
        (["x"] * 101, "from 1 to 100"),
        (7, "list of lines"),
        (["x", None], "must be text"),
        (["x", "x +"], "Line 2: The formula stops short"),
        (["x", "frobnicate: x"], "Line 2: The instruction"),
        (["take logs: x"], "no line before"),
        (["a b", "differentiate: a"], "variable is not clear"),
        (["a b", "substitute a: a"], "needs an equation"),
        (["9^x", "substitute x = 9^9: 1"], "10,000 digits"),
    ],
)
def test_bad_working_is_refused(lines, message):
    with pytest.raises(ls.InputError, match=message):
        ls.check_steps(lines)


def test_a_carriage_return_ends_a_line():
    assert ls.check_steps("(a + b)^2\ra^2 + b^2\r").first_error == 1
