"""Running one algorithm on any kind of number, and handing back its answer."""

from __future__ import annotations

import math
import os
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from bdlib.errors import ModelError
from bdlib.numerics.exact import Exact
from bdlib.numerics.inputs import Kind, cast, map_elements
from bdlib.numerics.wide import Wide

# A float array, a Wide, or an object array of Exact; or one element of any of them.
Numbers = Any

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


def evaluate(algorithm: Callable[..., Any], *arrays: Any, kind: Kind, wide: bool = False) -> Any:
    """Call ``algorithm`` on the arrays, converted to the arithmetic that ``kind`` calls for.

    Plain floats go first, unless ``wide`` says that they are likely to fail. Any overflow,
    underflow or division by zero discards that attempt, so none of them can reach an answer.
    """
    arrays = tuple(cast(array, kind) for array in arrays)
    if kind is Kind.FRACTION:
        return algorithm(*(map_elements(Exact, array) for array in arrays))
    if kind is Kind.SYMBOL:
        from bdlib.numerics.symbolic import factored

        distinct = list(dict.fromkeys(each for array in arrays for each in array.flat))
        lifted = dict(zip(distinct, map(Exact, factored(distinct)), strict=True))
        return algorithm(*(map_elements(lifted.get, array) for array in arrays))
    if not wide:
        try:
            with np.errstate(all="raise"):
                return algorithm(*arrays)
        except FloatingPointError:
            pass
    with np.errstate(under="ignore"):
        return algorithm(*map(Wide.of, arrays))


def _is_exact(numbers: Numbers) -> bool:
    return isinstance(numbers, Exact) or getattr(numbers, "dtype", None) == np.dtype(object)


def zeros(shape: tuple[int, ...], like: Numbers) -> Numbers:
    """Zeros in the same arithmetic as ``like``."""
    if _is_exact(like):
        return np.full(shape, Exact(0), dtype=object)
    return Wide.of(np.zeros(shape)) if isinstance(like, Wide) else np.zeros(shape)


def is_zero(numbers: Numbers) -> np.ndarray:
    if _is_exact(numbers):
        return ~np.asarray(numbers).astype(bool)
    return np.asarray((numbers.mantissa if isinstance(numbers, Wide) else numbers) == 0)


def widen(numbers: Numbers) -> Wide:
    """Floats or fractions as wide floats."""
    if not _is_exact(numbers):
        return Wide.of(numbers)
    pairs = np.array([Exact.of(each).binary() for each in np.asarray(numbers).flat]).reshape(-1, 2)
    return Wide.of(pairs[:, 0], pairs[:, 1].astype(np.int64)).reshape(np.shape(numbers))


def variance(first: Numbers, second: Numbers) -> Numbers:
    """The second moment less the square of the first: never negative, infinite if either is."""
    if _is_exact(second):
        return np.frompyfunc(Exact.excess, 2, 1)(second, first * first)
    return Wide.of(second).excess(Wide.of(first) * first)


def warn(message: str) -> None:
    """A ``RuntimeWarning`` that points at the user's line, however deep the call."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def _symbolic_answer(number: Any) -> Any:
    from bdlib.numerics.symbolic import Factored, sympy

    value = Exact.of(number).value
    return sympy.oo if value is None else Factored.of(value).expression()


def _exact_answer(number: Any) -> Any:
    value = Exact.of(number).value
    return math.inf if value is None else value


def answer(
    numbers: Numbers, kind: Kind, *, log: bool = False, advice: str = "pass log=True"
) -> Any:
    """What the user gets: a float, a ``Fraction`` or a SymPy expression, or an array of them."""
    if kind is Kind.SYMBOL:
        if log:
            raise ModelError("log=True needs numbers, not symbols; take sympy.log of the result")
        result = map_elements(_symbolic_answer, numbers)
    elif log:
        result = widen(numbers).log()
    elif isinstance(numbers, Wide):
        result = numbers.floats()
        infinite = np.isinf(result)
        if infinite.any() and (infinite & np.isfinite(numbers.mantissa)).any():
            warn(f"the result is finite but too large for a float, so it shows as inf; {advice}")
    elif _is_exact(numbers):
        result = map_elements(_exact_answer, numbers)
    else:
        result = numbers
    result = np.asarray(result)
    return result if result.ndim else result.item()


def probability(numbers: Numbers, kind: Kind, *, log: bool = False) -> Any:
    """:func:`answer`, with rounding kept from lifting a probability above 1."""
    result = answer(numbers, kind, log=log)
    if isinstance(result, float):
        return min(result, 0.0 if log else 1.0)
    if isinstance(result, np.ndarray) and result.dtype != object:
        np.minimum(result, 0.0 if log else 1.0, out=result)
    return result
