"""Each test of a run of deviations, with its working and what it found in words."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import sympy
from scipy import special

from lifestats.data.validation import Floats
from lifestats.display.numbers import as_given, counted, number
from lifestats.display.report import Report, Table
from lifestats.display.words import OwnWords
from lifestats.inference.distributions import chi_square_p, two_sided_p
from lifestats.inference.results import Test
from lifestats.lifetables.theory import graduation as theory
from lifestats.lifetables.working import added_up, worked
from lifestats.lifetimes.theory.rates import pearson_term
from lifestats.symbolic.compiler import compiled

LEVEL = 0.05
_AGES_FOR_CHI_SQUARE = 32  # With fewer, the outer cells expect under five.


def _test(
    statistic: float, p_value: float, fault: str, sound: str, working: Any, **rest: Any
) -> Test:
    table = rest.pop("table", pd.DataFrame())
    p_value = min(float(p_value), 1.0)
    notes = (fault if p_value < LEVEL else sound,)
    return Test(
        float(statistic), rest.pop("df", None), p_value, table, notes=notes, working=working, **rest
    )


def chi_square(z: Floats, parameters: float) -> Test:
    freedom, statistic = z.size - parameters, float(z @ z)
    words = (
        f"Square each z and add. From {counted(z.size, 'age')}, take away "
        f"{counted(round(parameters, 2), 'parameter')} for the degrees of freedom."
    )
    return _test(
        statistic,
        chi_square_p(statistic, freedom),
        "Taken together, the deviations are too large to be chance: the rates do not fit.",
        "Taken together, the deviations are no larger than chance would make them.",
        partial(Report, words, added_up("X", z**2)),
        df=freedom,
        name="Chi-square",
        null="the deaths come from these rates",
    )


def standardised_deviations(z: Floats, ages: Floats) -> Test:
    edges = np.array([-np.inf, -3, -2, -1, 0, 1, 2, 3, np.inf])
    labels = ["below -3", *(f"{i} to {i + 1}" for i in range(-3, 3)), "above 3"]
    observed, chances = np.histogram(z, edges)[0], np.diff(special.ndtr(edges))
    table = pd.DataFrame(
        {"observed": observed, "expected": z.size * chances}, pd.Index(labels, name="z")
    )
    counts, shares = (np.add.reduceat(each, [0, 3, 4, 5]) for each in (observed, chances))
    cell = partial(pearson_term().compiled.unchecked, E=z.size * shares)
    statistic = float(cell(O=counts).sum())
    is_exact = z.size < _AGES_FOR_CHI_SQUARE
    p_value = (
        _multinomial_tail(z.size, shares, cell, statistic)
        if is_exact
        else chi_square_p(statistic, 3)
    )
    worst = int(np.argmax(np.abs(z)))
    outliers = (
        f" {np.count_nonzero(np.abs(z) > 1.96)} of {z.size} lie beyond 1.96, where "
        f"{number(z.size * 0.05, 3)} would be expected. The furthest is {number(z[worst], 3)}, at "
        f"age {as_given(ages[worst])}."
    )
    words = OwnWords("Pool these into four cells, cut at -1, 0 and 1, and add up (O - E)^2/E.")
    lines = [Table.of(table, index="z"), words, added_up("X", cell(O=counts))]
    if is_exact:
        lines += [
            "With so few ages the p-value is exact: it adds up P over all the counts that give an "
            "X as large.",
            theory.four_cells().working(),
        ]
    return _test(
        statistic,
        p_value,
        "The deviations are not spread as a standard normal sample would be." + outliers,
        "The deviations are spread much as a standard normal sample would be." + outliers,
        partial(Report, lines),
        df=None if is_exact else 3,
        table=table,
        name="Standardised deviations",
        null="the deviations are standard normal",
    )


def _multinomial_tail(size: int, shares: Floats, cell: Any, statistic: float) -> float:
    """The chance of a statistic as large, over every way of filling four cells."""
    three = np.indices((size + 1,) * 3).reshape(3, -1).T
    three = three[three.sum(axis=1) <= size]
    ways = np.column_stack([three, size - three.sum(axis=1)])
    counts = ways[cell(O=ways).sum(axis=1) >= statistic - 1e-9].T
    given = {f"O_{i}": each for i, each in enumerate(counts, 1)}
    given |= {f"p_{i}": each for i, each in enumerate(shares, 1)}
    return float(theory.four_cells().compiled.total(**given))


def _tail(derivation: Any, name: str, values: range, **given: int) -> sympy.Expr:
    return sympy.Add(*(derivation.exact(**given, **{name: each}) for each in values))


def signs(z: Floats) -> Test:
    plus, size = int((z > 0).sum()), int((z != 0).sum())
    rarer = min(plus, size - plus)
    tail = float(_tail(theory.signs(), "k", range(rarer + 1), m=size))
    count = f"{plus} of {counted(size, 'deviation')} are positive"
    words = (
        f"Here {count}. Add P for k from 0 to {rarer} to get {number(tail)}, and double it for the "
        "two sides."
    )
    return _test(
        plus,
        2 * tail,
        f"{count}: the rates are too {'low' if 2 * plus > size else 'high'} at too many ages.",
        f"{count}, which is near enough to half.",
        partial(Report, theory.signs().working(), words),
        name="Signs",
        statistic_name="Positive signs",
        null="positive and negative deviations are equally likely",
    )


def groups_of_signs(z: Floats) -> Test:
    is_plus = z[z != 0] > 0
    groups = int(np.count_nonzero(np.diff(is_plus.astype(int), prepend=0) == 1))
    plus, minus = int(is_plus.sum()), int((~is_plus).sum())
    derivation = theory.groups_of_signs()
    tail = float(_tail(derivation, "g", range(1, groups + 1), n_1=plus, n_2=minus)) if plus else 1.0
    count = f"The {counted(plus, 'positive deviation')} fall in {counted(groups, 'group')}"
    pattern = "".join(np.where(is_plus, "+", "-")[:60]) + "..." * (is_plus.size > 60)
    words = f"So n_1 = {plus} and n_2 = {minus}. Add P for g up to {groups} to get {number(tail)}."
    sound = (
        f"{count}, which chance could account for."
        if plus and minus
        else "The signs do not differ, so their order tells nothing."
    )
    return _test(
        groups,
        tail,
        f"{count}, which is too few: the rates run above or below the data over stretches of age.",
        sound,
        partial(Report, derivation.working(), f"The signs, by age: {pattern}", OwnWords(words)),
        name="Groups of signs",
        statistic_name="Positive groups",
        null="the signs are in random order",
    )


def cumulative(table: pd.DataFrame, weights: Floats, name: str, weighting: str) -> Test:
    derivation = theory.cumulative_deviations()
    given = {"w": weights, "d": table["deaths"], "E": table["expected"], "V": table["variance"]}
    terms, spreads = (compiled(derivation[label])(**given) for label in ("g", "Var"))
    totals = {"A": terms.sum(), "B": spreads.sum()}
    z = float(derivation.compiled(**totals))
    span = f"From age {as_given(table.index[0])} to {as_given(table.index[-1])}{weighting},"
    actual = (
        ""
        if weighting
        else f" ({number(table['deaths'].sum(), 7)} against {number(table['expected'].sum(), 6)})"
    )
    if abs(z) < 1e-6:
        totals["A"], z = 0.0, 0.0
    lines = (added_up("B", spreads), worked("z", derivation, **totals))
    return _test(
        z,
        two_sided_p(z),
        f"{span} there are too {'many' if z > 0 else 'few'} deaths{actual}: the rates are too "
        f"{'low' if z > 0 else 'high'} overall.",
        f"{span} actual and expected deaths agree{actual}.",
        partial(
            Report,
            derivation.working(),
            f"{span} the deviations add up to A = {number(totals['A'])}.",
            lines,
        ),
        name=name,
        statistic_name="z",
        null="the rates have no overall bias",
    )


def serial_correlation(z: pd.Series, lag: int) -> Test | None:
    """Of deviations `lag` rows apart. None if there are too few pairs, or they do not vary."""
    pairs = pd.concat([z, z.shift(-lag)], axis=1).dropna().to_numpy()
    if len(pairs) < 3 or np.ptp(pairs, axis=0).min() < 1e-6:
        return None
    r, size = float(np.corrcoef(pairs.T)[0, 1]), int(z.count())
    derivation = theory.serial_correlation()
    statistic = float(derivation.compiled(r=r, m=size))
    found = f"The correlation at lag {lag} is {number(r, 3)}"
    words = (
        f"Pair the z that are {counted(lag, 'row')} apart, and find their correlation r. "
        "Only a positive one is a fault."
    )
    return _test(
        statistic,
        special.ndtr(-statistic),
        f"{found}: nearby deviations are alike, so the rates have the wrong shape or are too "
        "smooth.",
        f"{found}: nearby deviations are no more alike than chance would make them.",
        partial(Report, derivation.working(), words, worked("Z", derivation, r=r, m=size)),
        name="Serial correlation",
        statistic_name="z",
        null="the deviations are independent",
    )
