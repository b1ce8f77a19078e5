"""The compiler: a derived expression becomes a function of arrays that can be trusted.

There are three lines of defence. The expression is rewritten into its stable form. A running error
bound finds the elements that floating point has spoilt all the same. Those are worked out again in
as many digits as they need.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from lifestats.errors import InputError, unknown
from lifestats.symbolic.nearest import nearest_float
from lifestats.symbolic.numeric import numpy_function
from lifestats.symbolic.rounding import Tracker
from lifestats.symbolic.stable import final_form, stable_form

Array = NDArray[np.float64]

BLOCK = 16_384  # Rows at a time, so that intermediate arrays stay in the processor's cache.
_TOLERANCE = 1e-10
_NEGLIGIBLE = 1e-305
_SAMPLED_ROWS = 128


class Compiled:
    """One expression or several, as a function of arrays passed by the symbols' names.

    The result has the shape of all the arguments broadcast together, in float64. Several
    expressions (a list or a matrix) add their own shape in front.

    >>> from lifestats.symbolic.parser import parse
    >>> Compiled(parse("(exp(theta*t) - 1)/theta"))(theta=0, t=[1, 2])
    array([1., 2.])
    """

    def __init__(self, expressions: Any, *, is_stable: bool = False) -> None:
        table = np.array(expressions, dtype=object)
        self.shape: tuple[int, ...] = table.shape
        self.expressions = tuple(sympy.Add(each) for each in table.ravel())
        self._is_stable = is_stable
        found = set().union(*(each.free_symbols for each in self.expressions))
        self.symbols = tuple(sorted(found, key=sympy.default_sort_key))
        self.names = tuple(dict.fromkeys(symbol.name for symbol in self.symbols))

    @cached_property
    def _forms(self) -> list[sympy.Expr]:
        ready = self.expressions if self._is_stable else map(stable_form, self.expressions)
        return [final_form(each) for each in ready]

    @cached_property
    def _function(self) -> Callable[..., list[Any]]:
        return numpy_function(self.symbols, self._forms)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_function"}

    def __call__(self, /, **arguments: Any) -> Any:
        """The values, each correct to about ten significant figures or better."""
        inputs, shape = self._inputs(arguments)
        rows = math.prod(shape)
        result = self._blocks(inputs, rows)
        doubtful = np.flatnonzero(~np.isfinite(result).all(axis=0))
        sample = _sample(inputs, rows)
        if rows <= _SAMPLED_ROWS or self._spoilt(inputs, sample, result).any():
            doubtful = np.arange(rows)
        for start in range(0, doubtful.size, BLOCK):
            self._repair(inputs, doubtful[start : start + BLOCK], result)
        return result.reshape(self.shape + shape)[()]

    def unchecked(self, /, **arguments: Any) -> Any:
        """The stable form alone, with no error bound: for searches that reject what overflows."""
        inputs, shape = self._inputs(arguments)
        return self._blocks(inputs, math.prod(shape)).reshape(self.shape + shape)[()]

    def total(self, weights: Any = None, /, **arguments: Any) -> Any:
        """The weighted sum of `unchecked` over rows, without storing the rows."""
        inputs, shape = self._inputs(arguments)
        rows = math.prod(shape) if weights is None else len(weights)
        totals = np.zeros(len(self.expressions))
        with np.errstate(all="ignore"):
            for start in range(0, rows, BLOCK):
                block = slice(start, min(start + BLOCK, rows))
                weight = None if weights is None else weights[block]
                for i, value in enumerate(self._function(*_take(inputs, block))):
                    if np.ndim(value):
                        totals[i] += value.sum() if weight is None else value @ weight
                    else:
                        totals[i] += value * (
                            block.stop - start if weight is None else weight.sum()
                        )
        return totals.reshape(self.shape)[()]

    def total_error(self, weights: Any = None, /, **arguments: Any) -> Any:
        """About how much rounding error `total` can hold, judged from a sample of the rows."""
        inputs, shape = self._inputs(arguments)
        rows = math.prod(shape)
        _, errors = self._tracked(inputs, _sample(inputs, rows))
        with np.errstate(all="ignore"):
            total = errors.mean(axis=1) * (rows if weights is None else weights.sum())
        return total.reshape(self.shape)

    def _inputs(self, arguments: dict[str, Any]) -> tuple[list[Any], tuple[int, ...]]:
        """Float scalars and flat arrays in the order of `symbols`, and their common shape."""
        for name in self.names:
            if name not in arguments:
                raise unknown("value given for", name, arguments)
        try:
            arrays = {name: np.asarray(value, dtype=float) for name, value in arguments.items()}
            shapes = {array.shape for array in arrays.values()} - {()}
            shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"The values of {', '.join(arguments)} do not fit together. "
                "Give numbers, or arrays of numbers with one length."
            ) from None
        chosen = (arrays[symbol.name] for symbol in self.symbols)
        # Broadcasting makes an array read-only, and NumPy then copies it just to find its least.
        full = (x if x.shape in (shape, ()) else np.broadcast_to(x, shape) for x in chosen)
        return [each.ravel() if each.ndim else each[()] for each in full], shape

    def _blocks(self, inputs: list[Any], rows: int) -> Array:
        result = np.empty((len(self.expressions), rows))
        with np.errstate(all="ignore"):
            for start in range(0, rows, BLOCK):
                block = slice(start, start + BLOCK)
                for row, value in zip(result, self._function(*_take(inputs, block)), strict=True):
                    row[block] = value
        return result

    def _tracked(self, inputs: list[Any], rows: Any) -> tuple[Array, Array]:
        tracker = Tracker(dict(zip(self.symbols, _take(inputs, rows), strict=True)), self._forms)
        values, errors = np.empty((2, len(self._forms), rows.size))
        with np.errstate(all="ignore"):
            for i, form in enumerate(self._forms):
                values[i], errors[i] = tracker.track(form)
        return values, errors

    def _spoilt(self, inputs: list[Any], rows: Any, result: Array) -> NDArray[np.bool_]:
        values, errors = self._tracked(inputs, rows)
        allowed = _TOLERANCE * np.abs(values) + _NEGLIGIBLE
        with np.errstate(all="ignore"):
            # The compiled code orders its operations differently, and may overflow on its own.
            return ~(np.maximum(errors, np.abs(values - result[:, rows])) <= allowed) | np.isinf(
                values
            )

    def _repair(self, inputs: list[Any], rows: Any, result: Array) -> None:
        spoilt = self._spoilt(inputs, rows, result)
        for which in np.flatnonzero(spoilt.any(axis=1)):
            form, chosen = self._forms[which], rows[spoilt[which]]
            if form.has(sympy.Integral):
                continue  # Quadrature has already controlled its own error.
            used = [i for i, symbol in enumerate(self.symbols) if form.has(symbol)]
            columns = [np.broadcast_to(each, chosen.shape) for each in _take(inputs, chosen)]
            points = np.reshape([columns[i] for i in used], (len(used), chosen.size)).T
            symbols = tuple(self.symbols[i] for i in used)
            for row, point in zip(chosen, points, strict=True):
                if not np.isnan(point).any():
                    value = _true_value(self.expressions[which], symbols, tuple(point.tolist()))
                    if not (np.isnan(value) and np.isinf(result[which, row])):
                        result[which, row] = value


@lru_cache(maxsize=4096)
def _true_value(
    expression: sympy.Expr, symbols: tuple[Any, ...], point: tuple[float, ...]
) -> float:
    # A symbol that the stable form has cancelled can take any value.
    others = dict.fromkeys(expression.free_symbols, 1.0)
    return nearest_float(expression, others | dict(zip(symbols, point, strict=True)))


def _take(inputs: list[Any], rows: Any) -> list[Any]:
    return [each[rows] if each.ndim else each for each in inputs]


def _sample(inputs: list[Any], rows: int) -> NDArray[np.intp]:
    """Rows at even steps, and those where an argument is largest, smallest or nearest zero."""
    if rows <= _SAMPLED_ROWS:
        return np.arange(rows)
    chosen = [*range(0, rows, rows // _SAMPLED_ROWS)]
    for each in inputs:
        if np.ndim(each):
            chosen += [each.argmin(), each.argmax()]
            if each[chosen[-2]] <= 0:
                chosen.append(np.where(each == 0, np.inf, np.abs(each)).argmin())
    return np.unique(chosen)


@lru_cache(maxsize=512)
def compiled(expression: sympy.Basic) -> Compiled:
    """`Compiled`, remembered for each expression or immutable matrix."""
    return Compiled(expression.tolist() if expression.is_Matrix else expression)


@lru_cache(maxsize=256)
def with_derivatives(
    expression: sympy.Expr, variables: tuple[sympy.Symbol, ...], order: int = 2
) -> Compiled:
    """The value, then the gradient, then (for order 2) the upper triangle of the Hessian.

    The stable form is differentiated, so that the derivatives are stable too. `unpack` divides
    the result.
    """
    value = stable_form(expression)
    gradient = {variable: value.diff(variable) for variable in variables}
    pairs = combinations_with_replacement(variables, 2) if order == 2 else ()
    hessian = [gradient[first].diff(second) for first, second in pairs]
    return Compiled([value, *gradient.values(), *hessian], is_stable=True)


def unpack(values: Array, variables: Sequence[Any]) -> tuple[Any, Array, Array]:
    """The value, gradient and full Hessian from what `with_derivatives` returned."""
    count = len(variables)
    hessian = np.empty((count, count, *values.shape[1:]))
    rows, columns = np.triu_indices(count)
    hessian[rows, columns] = hessian[columns, rows] = values[count + 1 :]
    return values[0], values[1 : count + 1], hessian
