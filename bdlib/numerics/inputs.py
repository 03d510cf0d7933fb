"""Reading users' numbers: what kind they are, and whether they make sense."""

from __future__ import annotations

import math
import numbers
import reprlib
import sys
from collections.abc import Callable
from enum import IntEnum
from fractions import Fraction
from typing import Any

import numpy as np

from bdlib.errors import ModelError


class Kind(IntEnum):
    """Kinds of number, ordered so that a mixture has the kind of its largest member."""

    INTEGER = 0  # answered in floats, but exact when it meets a fraction
    FRACTION = 1
    FLOAT = 2
    SYMBOL = 3


LARGEST = sys.float_info.max
Label = Callable[[tuple[int, ...]], str]


def show(value: Any) -> str:
    """A value as it should appear in an error message: short, and without NumPy's wrappers."""
    value = value.item() if isinstance(value, np.generic) else value
    if (
        isinstance(value, int | Fraction)
        and sum(map(int.bit_length, value.as_integer_ratio())) > 300
    ):
        top, bottom = value.as_integer_ratio()
        return f"about {'-' * (top < 0)}1e{round(math.log10(abs(top)) - math.log10(bottom))}"
    return str(value) if isinstance(value, Fraction) else reprlib.repr(value)


def first_index(mask: Any) -> tuple[int, ...]:
    """The index of the first true element."""
    return tuple(int(each) for each in np.unravel_index(np.argmax(mask), np.shape(mask)))


def at_parameters(index: tuple[int, ...]) -> str:
    """Where in an array of parameters an error lies, for its message."""
    return f" at parameter index {list(index)}" if index else ""


def indexed(name: str) -> Label:
    return lambda index: name + (str(list(index)) if index else "")


def _kind_of_type(cls: type) -> Kind | None:
    sympy = sys.modules.get("sympy")  # if it was never imported, nothing is a symbol
    if sympy and issubclass(cls, sympy.Expr):
        return None if cls.is_Matrix or cls is sympy.IndexedBase else Kind.SYMBOL  # type: ignore[attr-defined]
    if issubclass(cls, bool | np.timedelta64):
        return None
    if issubclass(cls, numbers.Integral):
        return Kind.INTEGER
    if issubclass(cls, Fraction):
        return Kind.FRACTION
    return Kind.FLOAT if issubclass(cls, numbers.Real) else None


def map_elements(function: Callable[[Any], Any], array: Any) -> np.ndarray:
    """An object array of ``function`` applied to each element."""
    array = np.asarray(array)
    return np.fromiter(map(function, array.flat), object, array.size).reshape(array.shape)


def read_array(name: str, values: Any, label: Label | None = None) -> tuple[np.ndarray, Kind]:
    """A copy of ``values`` as an array of real numbers of either sign, and its kind."""
    label = label or indexed(name)
    if np.ma.is_masked(values):
        raise ModelError(f"{label(first_index(values.mask))} is masked; every value is needed")
    if hasattr(values, "__array__") or isinstance(values, float):
        array = np.array(values)
        if array.dtype.kind in "iuf":
            return array, Kind.FLOAT if array.dtype.kind == "f" else Kind.INTEGER
        if array.dtype != object:
            raise ModelError(f"{name} is {show(values)}; it must hold real numbers")
    else:
        try:
            array = np.array(values, dtype=object)
        except ValueError:
            raise ModelError(f"{name} has rows of unequal shapes; broadcast them first") from None
    types = set(map(type, array.flat))
    if np.ndarray in types:
        array = map_elements(lambda each: each[()] if type(each) is np.ndarray else each, array)
        types = set(map(type, array.flat))
    kinds = {cls: _kind_of_type(cls) for cls in types}
    if None in kinds.values():
        index = first_index(map_elements(lambda each: kinds[type(each)] is None, array))
        if array.ndim and np.ndim(array[index]):
            raise ModelError(f"{name} has rows of unequal shapes; broadcast them first")
        raise ModelError(
            f"{label(index)} is {show(array[index])}; "
            "give an int, a float, a Fraction or a SymPy expression, or a list or array of them"
        )
    return array, max((kind for kind in kinds.values() if kind), default=Kind.INTEGER)


def _is_acceptable(number: Any, signed_symbols: bool) -> bool:
    if _kind_of_type(type(number)) is not Kind.SYMBOL:
        return bool(0 <= number < math.inf)
    from bdlib.numerics.symbolic import sympy, with_positive_symbols

    if number.has(sympy.nan, sympy.oo, -sympy.oo, sympy.zoo, sympy.I):
        return False
    if signed_symbols and number.free_symbols:
        return True
    return not (number.is_negative or with_positive_symbols(number).is_negative)


def read_non_negative(
    name: str,
    values: Any,
    *,
    what: str = "rates",
    label: Label | None = None,
    signed_symbols: bool = False,
) -> tuple[np.ndarray, Kind]:
    """A private copy of ``values`` as an array of finite, non-negative numbers, and its kind."""
    label = label or indexed(name)
    array, kind = read_array(name, values, label)
    if array.dtype == object and kind in (Kind.INTEGER, Kind.FLOAT):
        try:
            if kind is Kind.INTEGER or not any(type(each) is Fraction for each in array.flat):
                array = array.astype(np.int64 if kind is Kind.INTEGER else float)
        except OverflowError:
            pass  # a huge integer: exact beside a fraction, and refused by `cast` otherwise
    if array.dtype == object:
        good = map_elements(lambda each: _is_acceptable(each, signed_symbols), array).astype(bool)
    elif array.size == 0 or 0 <= array.min() <= array.max() < math.inf:
        return array, kind
    else:
        good = (array >= 0) & (array < math.inf)
    if not good.all():
        index = first_index(~good)
        raise ModelError(
            f"{label(index)} is {show(array[index])}; {what} must be finite and non-negative"
        )
    return array, kind


def _as_float(number: Any) -> float:
    try:
        rounded = float(number)
    except OverflowError:
        rounded = math.inf
    if rounded == math.inf or (rounded < sys.float_info.min and number and rounded != number):
        raise ModelError(
            f"a rate is {show(number)}, which a float cannot hold; change the unit of time, "
            "or give a finite chain with every rate as a Fraction"
        )
    return rounded


def cast(array: Any, kind: Kind) -> np.ndarray:
    """``array`` as floats, fractions or SymPy expressions."""
    array = np.asarray(array)
    if kind is Kind.SYMBOL:
        from bdlib.numerics.symbolic import as_expression

        return map_elements(as_expression, array.astype(object))
    if kind is Kind.FRACTION:
        # int() keeps NumPy's integers, which wrap round, out of the fractions.
        return map_elements(lambda x: Fraction(int(x.numerator), int(x.denominator)), array)
    if array.dtype == object or array.dtype.itemsize > 8:
        array = map_elements(_as_float, array)
    return array.astype(float, copy=False)


def numbers_only(rates: np.ndarray) -> np.ndarray:
    """The rates in floats, for a quantity that is not rational in them."""
    try:
        return cast(rates, Kind.FLOAT)
    except TypeError:
        raise ModelError(
            "the rates are symbols, but this is not rational in them and needs numbers; "
            "means, moments and the Laplace transform do take symbols"
        ) from None


def one_float(number: Any) -> float:
    """:func:`numbers_only` for a single number."""
    return float(numbers_only(np.array(number)))


def read_one(name: str, value: Any, what: str) -> tuple[Any, Kind]:
    """A single non-negative number of any kind."""
    array, kind = read_non_negative(name, value, what=what)
    if array.ndim:
        raise ModelError(f"{name} is {show(value)}; it must be one number")
    return array.item(), kind


def read_reals(
    name: str,
    values: Any,
    *,
    lowest: float = -math.inf,
    highest: float = math.inf,
    label: Label | None = None,
) -> np.ndarray:
    """``values`` as an array of floats within the bounds, which may themselves be infinite."""
    label = label or indexed(name)
    array, kind = read_array(name, values, label)
    if kind is Kind.SYMBOL:
        symbolic = map_elements(lambda each: not getattr(each, "is_comparable", True), array)
        if symbolic.any():
            index = first_index(symbolic)
            raise ModelError(f"{label(index)} is {show(array[index])}; it must be a real number")
    try:
        floats = array.astype(float)
    except OverflowError:
        raise ModelError(f"{name} holds a number that is too large for a float") from None
    if (wrong := ~((floats >= lowest) & (floats <= highest))).any():
        index = first_index(wrong)
        needed = "a number" if lowest == -math.inf else f"{lowest:g} or more"
        if highest < math.inf:
            bounded = highest < LARGEST
            needed = f"between {lowest:g} and {highest:g}" if bounded else f"finite, and {needed}"
        raise ModelError(f"{label(index)} is {show(array[index])}; it must be {needed}")
    return floats


def read_share(name: str, values: Any) -> np.ndarray:
    """A target that is a share, strictly between 0 and 1."""
    shares = read_reals(name, values)
    if (wrong := (shares <= 0) | (shares >= 1)).any():
        index = first_index(wrong)
        share = shares[index]
        hint = f"; for {share:g}% write {share / 100:g}" if 1 <= share < 100 else ""
        limit = ", since no design reaches either end" if share in (0, 1) else ""
        raise ModelError(
            f"{indexed(name)(index)} is {share:g}; it must be a share above 0 and below 1"
            + limit
            + hint
        )
    return shares


def require_positive(name: str, values: Any, reason: str = "it must be positive") -> None:
    """Refuse a zero among numbers that are already known not to be negative."""
    if np.any(zero := np.asarray(values == 0)):
        raise ModelError(f"{indexed(name)(first_index(zero))} is 0; {reason}")


def read_counts(name: str, values: Any, *, highest: int, label: Label | None = None) -> np.ndarray:
    """An array of whole numbers from 0 to ``highest``."""
    label = label or indexed(name)
    counts = read_reals(name, values, label=label)
    if (wrong := (counts < 0) | (counts > highest) | (counts != np.floor(counts))).any():
        index = first_index(wrong)
        raise ModelError(
            f"{label(index)} is {counts[index]:.15g}; "
            f"it must be a whole number from 0 to {highest:,}"
        )
    return counts.astype(np.int64)


def read_count(name: str, value: Any, *, lowest: int = 0) -> int:
    """A whole number, given as ``3``, ``3.0`` or ``np.int64(3)``."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    number = isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64)
    if not (number and lowest <= value < math.inf and value == int(value)):
        raise ModelError(f"{name} is {show(value)}; it must be a whole number, {lowest} or more")
    return int(value)


def broadcast_shape(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """The shape that the named shapes broadcast to."""
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise ModelError(f"these shapes do not broadcast together: {listed}") from None


def by_parameter_point(
    times: np.ndarray, parameters: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Times broadcast against parameters, and their flat indices with a row for each point."""
    shape, points = broadcast_shape(t=times.shape, parameters=parameters), math.prod(parameters)
    owner = np.broadcast_to(np.arange(points).reshape(parameters), shape)
    order = np.argsort(owner.ravel(), kind="stable")
    return np.broadcast_to(times, shape), order.reshape(points, order.size // max(points, 1))
