"""Naming a slip: make each likely one in the expected formula, and see which gives the answer."""

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, islice

import sympy

from lifestats.display.expressions import plain
from lifestats.symbolic.algebra import size, split_powers, tidy, with_natural_signs
from lifestats.symbolic.budget import attempt_sympy
from lifestats.symbolic.integration import integrate
from lifestats.teaching.checking import look_alikes
from lifestats.teaching.checking.proving import is_tame
from lifestats.teaching.checking.setting import letters_in
from lifestats.teaching.checking.verdict import Hint, Slip

_CALLS = 700_000
_MOST_PLACES = 60
_RATES_AND_SCALES = ("lambda", "mu", "theta", "rho", "sigma", "rate", "scale")


def find_hint(
    answer: sympy.Expr,
    expected: sympy.Expr,
    matches: Callable[[sympy.Expr], bool],
    name: str | None = None,
) -> Hint | None:
    """The first slip whose result `matches` the answer. `name` is that of the expected formula."""
    if not all(is_tame(each) and each not in (sympy.oo, -sympy.oo) for each in (answer, expected)):
        return _rounding(answer, expected) or _strangers(answer, expected)

    def first(slips: Iterable[Slip]) -> Hint | None:
        hints = (Hint(code, words) for made, code, words in slips if matches(made))
        return attempt_sympy(lambda: next(hints, None), _CALLS)

    # Derivations are worked out outside the budget, so that a hint never depends on a cache.
    others = (first([each]) for each in look_alikes.any_other(answer, name))
    return (
        _rounding(answer, expected)
        or first(_slips(answer, expected, look_alikes.likely(answer, name)))
        or next(filter(None, others), None)
        or _strangers(answer, expected)
    )


def _slips(answer: sympy.Expr, expected: sympy.Expr, others: list[Slip]) -> Iterator[Slip]:
    yield -expected, "sign", "The sign of the whole formula is reversed."
    if isinstance(expected, sympy.exp):
        yield 1 / expected, "sign", "The sign of the exponent is reversed."
    yield 1 / expected, "reciprocal", "This is the reciprocal: it is upside down."
    squared = "This is the square of what is wanted, as a variance is of a standard error."
    yield expected**2, "variance-for-se", f"{squared} Take the square root."
    root = "This is the square root of what is wanted, as a standard error is of a variance."
    yield sympy.sqrt(expected), "se-for-variance", f"{root} Square it."
    yield from _limits(expected)
    yield from others
    yield 1 - expected, "complement", "This is 1 minus what is wanted, as F is to S."
    yield from _logs(expected)
    if not expected.is_number:
        yield from _symbols(answer, expected)
        yield from _signs(expected)
    yield from _leftovers(answer, expected)
    yield from _inner(expected)


def _places(node: sympy.Basic) -> Iterator[tuple[sympy.Expr, Callable[[sympy.Expr], sympy.Expr]]]:
    """Each part of an expression, with the way to put something else in that one place."""
    yield node, lambda new: new
    holds_variable = isinstance(node, sympy.Integral | sympy.Sum | sympy.Product | sympy.Derivative)
    if not (node.is_Add or node.is_Mul or node.is_Pow or node.is_Function or holds_variable):
        return
    for index, argument in enumerate(node.args):
        if isinstance(argument, sympy.Expr):
            for part, put in _places(argument):

                def outer(new: sympy.Expr, index: int = index, put: Callable = put) -> sympy.Expr:
                    return node.func(*node.args[:index], put(new), *node.args[index + 1 :])

                yield part, outer


def _some_places(expression: sympy.Expr) -> Iterator[tuple[sympy.Expr, Callable]]:
    return islice(_places(expression), _MOST_PLACES)


def _limits(expected: sympy.Expr) -> Iterator[Slip]:
    words = "A limit of integration was forgotten: the value at the lower limit must be subtracted."
    for part, put in _some_places(expected):
        if isinstance(part, sympy.Integral) and len(part.limits) == 1:
            u, _, upper = part.limits[0]
            end = sympy.Dummy(positive=True)
            area = integrate(
                sympy.Integral(part.function, (u, part.limits[0][1], end)), search=False
            )
            varying = sympy.expand(area).as_independent(end, as_Add=True)[1]
            yield put(varying.subs(end, upper)), "integration-limit", words
        # Worked out already, an integral from zero shows itself as a difference that starts at 0.
        for time in (each for each in letters_in(part) if part.is_Add and each.name in "txT"):
            constant, varying = part.as_independent(time, as_Add=True)
            if constant != 0 and part.subs(time, 0) == 0:
                yield put(varying), "integration-limit", words


def _logs(expected: sympy.Expr) -> Iterator[Slip]:
    yield sympy.log(expected), "log-for-exp", "This is the log of what is wanted. Exponentiate it."
    yield sympy.exp(expected), "exp-for-log", "This is exp of what is wanted. Take its log."
    for part, put in _some_places(expected):
        if isinstance(part, sympy.exp):
            for inside in (part.args[0], -part.args[0]):
                yield put(sympy.log(inside)), "log-for-exp", "There is a log where exp belongs."
        elif isinstance(part, sympy.log):
            yield put(sympy.exp(part.args[0])), "exp-for-log", "There is an exp where log belongs."


def _symbols(answer: sympy.Expr, expected: sympy.Expr) -> Iterator[Slip]:
    ours, theirs = letters_in(expected)[:8], letters_in(answer)[:8]
    for symbol in ours:
        if symbol.name.partition("_")[0] in _RATES_AND_SCALES:
            words = f"{symbol} stands where 1/{symbol} belongs: a rate is 1 over a scale."
            yield expected.subs(symbol, 1 / symbol), "rate-for-scale", words
    for one, other in combinations(ours, 2):
        swapped = expected.xreplace({one: other, other: one})
        yield swapped, "swapped-symbols", f"{one} and {other} have changed places."
    for symbol in (each for each in ours if each not in theirs):
        for other in theirs:
            words = f"{other} stands where {symbol} belongs."
            yield expected.xreplace({symbol: other}), "wrong-symbol", words


def _signs(expected: sympy.Expr) -> Iterator[Slip]:
    for part, put in _some_places(expected):
        for term in part.args if part.is_Add else ():
            bare = -term if term.could_extract_minus_sign() else term
            yield put(part - 2 * term), "sign", f"The sign of the term {plain(bare)} is reversed."
        if isinstance(part, sympy.exp):
            yield put(1 / part), "sign", f"The sign of the exponent in {plain(part)} is reversed."


def _leftovers(answer: sympy.Expr, expected: sympy.Expr) -> Iterator[Slip]:
    """A factor or a term that is short enough to have been dropped, or added, whole."""
    if answer == 0 or expected == 0 or (answer.is_number and expected.is_number):
        return
    if expected.is_Add:
        for term in expected.args:
            yield expected - term, "missing-term", f"The term {plain(term)} is missing."
    ratio = with_natural_signs(sympy.powsimp(tidy(split_powers(expected / answer))))
    gap = tidy(expected - answer)
    top, bottom = sympy.fraction(ratio)
    options = []
    if top == 1:
        options.append((bottom, "extra-factor", f"There is an extra factor of {plain(bottom)}."))
    elif (
        bottom != 1
        and not ratio.is_number
        and top.is_Pow + bottom.is_Pow
        and len(letters_in(ratio)) == 1
    ):
        options.append((ratio, "exponent", f"A power of {letters_in(ratio)[0]} is wrong."))
    else:
        options.append((ratio, "missing-factor", f"A factor of {plain(ratio)} is missing."))
    if -gap in sympy.Add.make_args(answer):
        options.append((gap, "extra-term", f"The term {plain(-gap)} does not belong."))
    elif not gap.is_Add and (expected.is_Add or gap.is_Atom):
        options.append((gap, "missing-term", f"The term {plain(gap)} is missing."))
    left, code, words = min(options, key=lambda option: size(option[0]))
    is_piece = any(left in (each, 1 / each) for each in (*expected.args, *answer.args))
    if is_piece or size(left) <= max(3, min(size(expected), size(answer)) // 2):
        yield from _exponents(expected)
        yield answer, code, words


def _exponents(expected: sympy.Expr) -> Iterator[Slip]:
    for part, put in _some_places(expected):
        if part.is_Pow and part.exp != -1:
            for wrong in (part.exp + 1, part.exp - 1, -part.exp):
                base = f"The power of {plain(part.base)}"
                words = f"{base} should be {plain(part.exp)}, not {plain(wrong)}."
                if wrong != 0 and (part.exp.is_number or wrong.is_Atom):
                    yield put(part.base**wrong), "exponent", words


def _inner(expected: sympy.Expr) -> Iterator[Slip]:
    """A slip in one place, deep in the formula."""
    yield from _exponents(expected)
    for part, put in _some_places(expected):
        where = f"from {plain(part)}"
        for piece in part.args if part.is_Add else ():
            yield put(part - piece), "missing-term", f"The term {plain(piece)} is missing {where}."
        for piece in part.args if part.is_Mul else ():
            words = f"A factor of {plain(piece)} is missing {where}."
            yield put(part / piece), "missing-factor", words
        if part.is_Pow and part.exp == -1:
            words = f"{plain(part.base)} multiplies where it should divide."
            yield put(part.base), "reciprocal", words
        if part.is_Pow and part.exp.is_number:
            words = f"The power of {plain(part.base)} should be {plain(part.exp)}."
            yield put(part.base ** (part.exp - 1)), "exponent", words
    letters = letters_in(expected)[:6]
    for part, put in _some_places(expected):
        for other in letters if part in letters else ():
            yield put(other), "wrong-symbol", f"In one place {other} stands where {part} belongs."


def _rounding(answer: sympy.Expr, expected: sympy.Expr) -> Hint | None:
    if not (answer.is_Rational and expected.is_number and answer and is_tame(answer + expected)):
        return None
    places = next((k for k in range(1, 40) if 10**k % answer.q == 0), None)
    if places is None or answer.q == 1 or answer.p * 10**places // answer.q in range(-9, 10):
        return None
    if attempt_sympy(lambda: bool(abs(answer - expected).n(15) * 10**places <= 0.5), _CALLS):
        words = f"This is right to {places} decimal places, but decimals are taken as exact."
        return Hint("rounding", f"{words} Give the exact value, or set a tolerance.")
    return None


def _strangers(answer: sympy.Expr, expected: sympy.Expr) -> Hint | None:
    strangers = [each.name for each in letters_in(answer) if each not in letters_in(expected)]
    if not strangers:
        return None
    words = f"The expected formula has no {', '.join(strangers[:6])}."
    return Hint(
        "unknown-symbol", f"{words} If these are your own letters, say what they stand for."
    )
