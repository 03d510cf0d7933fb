"""A normal form for sums and products with symbolic limits.

Everything here is defined for *all* integer arguments, so shifting, reflecting and peeling are
identities that need no side condition. The side conditions are all in ``_rewrite``, which
translates into this language.
"""

from contextlib import suppress
from functools import lru_cache
from itertools import count
from math import prod
from typing import Any

import sympy as sp

from ._regions import ProofError

FACTORIAL = sp.Symbol("factorial")
_MOST_WRITTEN_OUT = 200
_PRIME = 10**18 + 9


class Running(sp.Function):
    """``Running(f, x)``: the running product of a positive sequence, f(x) = R(x) / R(x - 1).

    For ``FACTORIAL`` the sequence is max(x, 1).
    """

    is_positive = True

    @classmethod
    def eval(cls, name: sp.Symbol, x: sp.Expr) -> Any:
        return sp.factorial(max(x, 0)) if name == FACTORIAL and x.is_Integer else None


class Unknown(sp.Function):
    """``Unknown(f, x, ...)``: a term of a sequence about which nothing is known."""


class Inverse(sp.Function):
    """The reciprocal, taken as 0 at 0."""


class Partial(sp.Function):
    """``Partial(term, t, x)``: the sum over 0 < t <= x, or minus that over x < t <= 0."""


@lru_cache(maxsize=65536)
def member(name: sp.Symbol, x: sp.Expr) -> sp.Expr:
    """Write one term of a positive sequence."""
    return Running(name, x) / Running(name, x - 1)


def _multiplied(factors: Any) -> sp.Expr:
    terms = [sp.S.One]
    for factor in factors:
        terms = [a * b for a in terms for b in sp.Add.make_args(factor)]
    return sp.Add(*terms)


def _unused(expression: sp.Basic) -> sp.Symbol:
    taken = expression.atoms(sp.Symbol)
    return next(x for x in (sp.Symbol(f"_t{d}", integer=True) for d in count()) if x not in taken)


@lru_cache(maxsize=65536)
def settled(expression: sp.Expr) -> sp.Expr:
    """Multiply out, leaving denominators alone, and bring every partial sum to normal form."""
    if expression.is_Add:
        return sp.Add(*map(settled, expression.args))
    if expression.is_Mul:
        return _multiplied(map(settled, expression.args))
    if expression.is_Pow:
        base, exponent = settled(expression.base), sp.expand(expression.exp)
        if exponent.is_Integer and exponent > 0:
            return _multiplied([base] * int(exponent)) if base.is_Add else base**exponent
        if not exponent.is_integer:
            return base**exponent
        powers = [b**e for b in sp.Mul.make_args(base) for e in sp.Add.make_args(exponent)]
        return _multiplied(powers)
    if isinstance(expression, Partial):
        term, index, end = expression.args
        fresh = _unused(expression)
        return total(term.xreplace({index: fresh}), fresh, sp.S.Zero, end)
    if isinstance(expression, Inverse | sp.exp):
        return expression.func(settled(expression.args[0]))
    return expression


@lru_cache(maxsize=65536)
def total(summand: sp.Expr, index: sp.Symbol, after: sp.Expr, last: sp.Expr) -> sp.Expr:
    """Sum over ``after < index <= last``, counting a reversed range as negative."""
    parts = []
    for term in sp.Add.make_args(settled(summand)):
        constant, varying = term.as_independent(index, as_Add=False)
        parts.append(_multiplied([constant, _total_of_term(varying, index, after, last)]))
    return sp.Add(*parts)


@lru_cache(maxsize=65536)
def _total_of_term(term: sp.Expr, index: sp.Symbol, after: sp.Expr, last: sp.Expr) -> sp.Expr:
    if not term.has(index):
        return term * (last - after)
    old = _standard_index(term, index)
    if old == index:
        return _partial(term, index, last) - _partial(term, index, after)
    sign, shift = old.coeff(index), old.xreplace({index: sp.S.Zero})
    ends = (after, last) if sign == 1 else (last + 1, after + 1)
    low, high = (sign * (end if end.is_infinite else end - shift) for end in ends)
    return total(term.xreplace({index: old}), index, low, high)


@lru_cache(maxsize=65536)
def _standard_index(term: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """Choose a shift or reflection of the index, the same for all shifts of one summand."""
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(term)]
    sequences = [(b, e) for b, e in powers if isinstance(b, Running | Unknown) and e.is_Integer]
    options = [index]
    for base, _ in sequences:
        sign = base.args[1].coeff(index)
        if abs(sign) == 1:
            options.append(sign * (index - base.args[1].xreplace({index: sp.S.Zero})))
    if len(options) > 1:
        options = sorted(options[1:], key=lambda option: option != index)
    elif all(not base.has(index) for base, _ in powers):  # geometric: only the direction is free
        _, exponent = min(powers, key=lambda power: sp.default_sort_key(power[0]))
        return -index if exponent.could_extract_minus_sign() else index

    def shape(option: sp.Expr) -> list[Any]:
        places = [(b.args[0], b.args[1].xreplace({index: option}), e) for b, e in sequences]
        return sorted(
            (len(x.free_symbols), -x.coeff(index), f.name, e, x.as_coeff_Add()[0], str(x))
            for f, x, e in places
        )

    return min(options, key=shape)


def _partial(term: sp.Expr, index: sp.Symbol, end: sp.Expr) -> sp.Expr:
    """Write a partial sum as one whose end has no constant part, plus or minus single terms."""
    offset, anchor = (0, end) if end.is_infinite else end.as_coeff_Add()
    if abs(offset) > _MOST_WRITTEN_OUT:
        raise ProofError(f"the limit {end} needs more than {_MOST_WRITTEN_OUT} terms written out")
    steps = range(min(offset, 0) + 1, max(offset, 0) + 1)
    extra = sp.Add(*(settled(term.xreplace({index: anchor + step})) for step in steps))
    # Named by depth of nesting, so that equal sums are equal expressions.
    depth = len({inner.args[1] for inner in term.atoms(Partial)})
    name = sp.Symbol(f"_i{depth}", integer=True)
    whole = Partial(term.xreplace({index: name}), name, anchor) if anchor != 0 else 0
    return whole + (extra if offset > 0 else -extra)


@lru_cache(maxsize=65536)
def product(factor: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """Multiply over ``low <= index <= high``, where ``high >= low - 1``, by telescoping."""
    constant, varying = factor.as_independent(index, as_Add=False)
    if not constant.is_positive:
        raise ProofError(f"cannot show that the factor {constant} of a product is positive")
    result = constant ** (high - low + 1)
    left_over = sp.S.One
    for base, exponent in (f.as_base_exp() for f in sp.Mul.make_args(varying) if f != 1):
        if not (isinstance(base, Running) and exponent.is_Integer):
            raise ProofError("a product must be one of rates, constants and linear factors")
        name, (offset, anchor) = base.args[0], base.args[1].as_coeff_Add()
        if abs(anchor.coeff(index)) != 1:
            raise ProofError("the index of a product must move its factors in steps of 1")
        first, last = (anchor.xreplace({index: x}) for x in (low, high)[:: anchor.coeff(index)])
        for step in range(min(offset, 0), max(offset, 0)):
            ratio = Running(name, last + step + 1) / Running(name, first + step)
            result *= ratio ** (exponent * sp.sign(offset))
        left_over *= Running(name, anchor) ** exponent
    if left_over != 1:
        raise ProofError("cannot simplify a product of factorials or of products")
    return result


def _varying_ratio(term: sp.Expr, index: sp.Symbol) -> sp.Expr | None:
    """Return q if the term is q**index, and q is a power of some rate times a constant."""
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(term)]
    bases = [base for base, _ in powers]
    if any(base.has(index) or not (exponent / index).is_Integer for base, exponent in powers):
        return None
    rates = (base for base in bases if base.is_Symbol and not base.is_integer)
    if any(sum(base.has(rate) for base in bases) == 1 for rate in rates):
        return term.xreplace({index: sp.S.One})
    return None


def geometric_sums_closed(residual: sp.Expr) -> sp.Expr:
    """Close the finite geometric sums whose ratio q varies with a rate.

    The result equals the residual only where q is not 1. But the residual is continuous in the
    rate, so if the result vanishes identically, the residual vanishes at q = 1 too.
    """

    def closed(part: sp.Expr) -> sp.Expr:
        if isinstance(part, Partial):
            term, index, end = part.args
            ratio = None if end.is_infinite else _varying_ratio(term, index)
            return (
                part if ratio is None else ratio * (term.xreplace({index: end}) - 1) / (ratio - 1)
            )
        if part.is_Pow and part.exp.is_Integer:  # denominators have been shown not to vanish
            return closed(part.base) ** part.exp
        return part.func(*map(closed, part.args)) if part.is_Add or part.is_Mul else part

    return residual if residual.has(Inverse) else closed(residual)  # Inverse jumps at 0


def _at_a_point(e: sp.Expr, point: dict[sp.Dummy, int]) -> int:
    """The value modulo a prime. Raises ValueError if a denominator is 0 there."""
    if e.is_Rational:
        return int(e.p * pow(e.q, -1, _PRIME))
    if e.is_Pow:
        return pow(_at_a_point(e.base, point), int(e.exp), _PRIME)
    if e.is_Symbol:
        return point[e]
    return (sum if e.is_Add else prod)(_at_a_point(part, point) for part in e.args) % _PRIME


def vanishes(expression: sp.Expr) -> bool:
    """Tell whether this is 0 as a rational function of its irreducible parts."""
    names: dict[Any, sp.Dummy] = {}

    def frozen(part: sp.Expr) -> sp.Expr:
        if part.is_Rational:
            return part
        if part.is_Add or part.is_Mul:
            return part.func(*map(frozen, part.args))
        base, exponent = part.as_base_exp()
        if exponent.is_Integer and exponent != 1:
            return frozen(base) ** exponent
        multiple, unit = exponent.as_coeff_Mul()
        key, power = ((base, unit), multiple) if multiple.is_Integer else (part, 1)
        return names.setdefault(key, sp.Dummy()) ** power

    if expression.has(sp.nan, sp.zoo):
        return False
    rational = frozen(expression)
    # One value that is not 0 settles it, and spares the expansion. A value of 0 proves nothing.
    with suppress(ValueError):
        point = {x: pow(place, 65537, _PRIME) + 1 for place, x in enumerate(names.values(), 2)}
        if _at_a_point(rational, point):
            return False
    return bool(sp.expand(sp.numer(sp.together(rational))) == 0)
