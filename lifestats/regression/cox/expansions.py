"""Derivatives in the coefficients, carried through a calculation by the rules of `theory_ties`.

Element k of an expansion holds the derivatives of order k. Their order of differentiation does not
matter, so its first axis runs over the sorted `choices` of k coefficients.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations_with_replacement, permutations
from math import comb
from typing import Any

import numpy as np
import sympy

from lifestats.data.validation import Floats
from lifestats.regression.cox.sums import Positions
from lifestats.regression.cox.theory import x
from lifestats.regression.cox.theory_ties import LETTERS, Rule, chain_rule
from lifestats.symbolic.numeric import numpy_function

Expansion = list[Floats]


def cells(count: int, order: int) -> int:
    """How many numbers an expansion in `count` coefficients has, up to this order."""
    return comb(count + order, order)


@cache
def choices(count: int, order: int) -> Positions:
    """A row for each way to choose `order` of the coefficients, with repeats."""
    listed = list(combinations_with_replacement(range(count), order))
    return np.array(listed, dtype=np.intp).reshape(len(listed), order)


@cache
def positions(count: int, order: int) -> Positions:
    """Index one order's derivatives with this to lay them out as a symmetric array."""
    found, chosen = np.zeros((count,) * order, dtype=np.intp), choices(count, order)
    for columns in permutations(chosen.T):
        found[columns] = np.arange(len(chosen))
    return found


def products(columns: Floats, order: int) -> Floats:
    """For each row, the product of its values in each of the `choices` of columns."""
    chosen = choices(columns.shape[1], order)
    found = np.ones((len(columns), len(chosen)))
    for each in chosen.T:
        found *= columns[:, each]
    return found


@cache
def _prepared(line: sympy.Expr, count: int, order: int) -> tuple[Callable[..., Any], list[Any]]:
    """A rule's line as a function, and where each argument is: B_ac is in B, among order 2."""
    symbols, sources = sorted(line.free_symbols, key=str), []
    for symbol in symbols:
        name, _, letters = symbol.name.partition("_")
        own = tuple(choices(count, order)[:, LETTERS.index(each)] for each in letters)
        places = positions(count, len(own))[own] if 0 < len(own) < order else slice(None)
        sources.append((name, len(own), places))
    return numpy_function(symbols, [line]), sources


def follow(rule: Rule, **expansions: Expansion) -> Expansion:
    """The expansion that a rule makes from B's, and from any others that it names."""
    found = []
    for order, line in enumerate(rule):
        function, sources = _prepared(line, len(expansions["B"][1]), order)
        found += function(*(expansions[name][own][places] for name, own, places in sources))
    return found


def composed(function: sympy.Expr, inner: Expansion) -> Expansion:
    """The expansion of a `function` of x, where x is `inner`."""
    return follow(chain_rule(function, len(inner) - 1), B=inner)


def logarithm(inner: Expansion) -> Expansion:
    """`composed` with the log. A factor is taken out first, since its powers could underflow."""
    return [np.log(inner[0]), *composed(sympy.log(x), [each / inner[0] for each in inner])[1:]]
