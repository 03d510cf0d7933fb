"""Proofs for symbolic indices and general rates."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import sympy as sp

from bdlib.errors import ModelError

from ._evidence import Evidence, statement
from ._latex import plain_range
from ._regions import ProofError, Region, cases, require_plain, separate
from ._rewrite import Scope, readable
from ._sojourn import SojournFormula
from ._sojourn_proofs import obligation
from ._solutions import defining_equations
from ._sums import geometric_sums_closed, vanishes
from .catalogue import looked_up
from .formula import Formula
from .notation import (
    Chain,
    Quantity,
    T,
    T_above,
    T_below,
    T_in,
    T_out,
    as_sympy,
    birth,
    death,
    p,
    p_within,
    substitute,
)

_LONGEST_RESIDUAL = 400


def _establish(left: Any, right: Any, given: Any, chain: Chain | None) -> list[Region]:
    """Show that two sides agree wherever ``given`` holds, and return the regions covered."""
    facts = separate(given)[1]

    def attempt(region: Region) -> None:
        pinned, rest = region.solved()
        scope = Scope(rest, pinned, facts, chain)
        try:
            residual = scope.finished(scope.normal(left) - scope.normal(right))
            closed = geometric_sums_closed(residual)
            if not (
                vanishes(residual) or (closed != residual and vanishes(scope.finished(closed)))
            ):
                for form in rest.forms:  # a range of two values may hold one value at a time
                    if rest.implies(1 - form):
                        rest.decide(form - 1)
                text = str(readable(residual))
                cut = " ..." if len(text) > _LONGEST_RESIDUAL else ""
                raise ProofError(f"the residual is {text[:_LONGEST_RESIDUAL]}{cut}")
        except ProofError as error:
            place = f" where {region.describe()}" if region.forms else ""
            raise ProofError(f"not established{place}: {error}") from None

    regions = cases(given, sp.Tuple(left, right, given).free_symbols)
    for region in regions:
        list(region.split(attempt))
    return regions


def _obligation(
    name: str, index: Any, left: Any, right: Any, given: Any, chain: Chain | None
) -> list[str]:
    try:
        regions = _establish(left, right, given, chain)
    except ProofError as error:
        raise ProofError(f"{name} {error}") from None
    return list(dict.fromkeys(f"{name} {region.describe(index)}" for region in regions))


def _one_back(given: Any, index: sp.Symbol, step: int) -> Any:
    """Return the conditions at the previous index, having shown that going back must stop."""
    require_plain(index)
    on_indices, facts = separate(given)
    if any(fact.has(index) for fact in facts):
        raise ProofError(f"a condition on the rates depends on {index}, the index of the induction")
    for region in cases(on_indices):
        if not any(form.coeff(index) * step > 0 for form in region.forms):
            raise ProofError(f"the induction has no base: the conditions do not bound {index}")
    return substitute(on_indices, {index: index - step})


def _induction(
    left: Any, right: Any, given: Any, index: sp.Symbol, chain: Chain | None
) -> list[str]:
    """Show that the sides agree at the first index, and then grow by the same amounts."""
    earlier = _one_back(given, index, 1)
    growth = (side - substitute(side, {index: index - 1}) for side in (left, right))
    base = _obligation("base", index, left, right, given & ~earlier, chain)
    return base + _obligation("step", index, next(growth), next(growth), given & earlier, chain)


@cache
def _prove_general_solutions() -> None:
    for left, right, given in defining_equations():
        if not _establish(left, right, given, Chain()):
            raise ProofError(f"the range {given} of a defining equation is empty")


def _recurrence(formula: Formula) -> Iterator[str]:
    """Prove a formula for T_below, T_above or p from the equation that links neighbours."""
    quantity, value, given, chain = (
        formula.quantity,
        formula.expression,
        formula.conditions,
        formula.chain,
    )
    (x,) = quantity.args
    step, first = (-1, chain.last - 1) if isinstance(quantity, T_above) else (1, 1)
    there = x - step
    if isinstance(quantity, T_below):
        left, source, weight = birth(there) * value, sp.S.One, death(there)
    elif isinstance(quantity, T_above):
        left, source, weight = death(there) * value, sp.S.One, birth(there)
    else:
        left, source, weight = death(x) * value, sp.S.Zero, birth(there)
    earlier = _one_back(given, x, step)
    # Where the formula's own range begins, the neighbour comes from the general solution.
    joined = source + weight * quantity.func(there)
    if isinstance(quantity, p):
        yield from _obligation("base", x, value, quantity, given & sp.Eq(x, 0), chain)
    entry = given & ~earlier
    start = joined if isinstance(quantity, p) else source
    yield from _obligation("base", x, left, start, entry & sp.Eq(x, first), chain)
    later = sp.Ne(x, first) & sp.Ne(x, 0) if isinstance(quantity, p) else sp.Ne(x, first)
    yield from _obligation("seam", x, left, joined, entry & later, chain)
    inside = source + weight * substitute(value, {x: there})
    yield from _obligation("step", x, left, inside, given & earlier, chain)


def _has_recurrence(formula: Formula) -> bool:
    quantity = formula.quantity
    return (
        isinstance(quantity, T_below | T_above | p)
        and quantity.args[0].is_Symbol
        and quantity.args[0] not in formula.chain.parameters
        and not formula.expression.has(T, T_below, T_above, T_out)
        and not (isinstance(quantity, T_above) and formula.chain.last is sp.oo)
    )


def _grounds(formula: Formula) -> str:
    """Name the equations whose general solutions a formula was compared with."""
    kinds = sp.Tuple(formula.quantity, formula.expression).atoms(Quantity)
    names = []
    if any(isinstance(kind, T | T_below | T_above | T_out | T_in) for kind in kinds):
        names.append("first-step")
    if any(isinstance(kind, p | p_within) for kind in kinds):
        names.append("balance")
    far = any(isinstance(kind, T_above | T_out | p) for kind in kinds)
    limit = formula.chain.last is sp.oo and (far or formula.chain.constant_from is not None)
    return f"the solved {' and '.join(names)} equations" + (" as r -> oo" if limit else "")


def _obligations(formula: Formula) -> list[str]:
    if isinstance(formula, SojournFormula):
        return [obligation(formula)]
    quantity, value, given, chain = (
        formula.quantity,
        formula.expression,
        formula.conditions,
        formula.chain,
    )
    if not cases(given):
        raise ProofError(f"the conditions {given} never hold")
    _establish(quantity, quantity, given, chain)  # the quantity exists throughout the range
    if _has_recurrence(formula):
        return list(_recurrence(formula))
    if isinstance(quantity, T) and not value.has(Quantity):
        for near, far in (quantity.args, quantity.args[::-1]):
            if far.is_Symbol and far not in chain.parameters and not cases(given & (far <= near)):
                return _induction(value, quantity, given, far, chain)
    _establish(value, quantity, given, chain)
    return [f"term by term from {_grounds(formula)}"]


def prove(*formulas: str | Formula) -> Evidence:
    r"""Prove formulas for symbolic indices and for all positive rates.

    A formula for a visit below or above k, or for a long-run share, is put into the equation that
    links k to its neighbour, such as :math:`\lambda_{k-1} t_k = 1 + \mu_{k-1} t_{k-1}`: at the
    base, inside its range, and at each seam with the states beyond its range. A passage time is
    proved by induction on its higher state. Anything else is compared term by term with general
    solutions, which are first shown to satisfy the first-step and balance equations.
    Ko65's formulas are derived from that paper's defining equations, for symbolic rates or laws.

    Parameters
    ----------
    *formulas : str or Formula
        Ids from the catalogue, or formulas.

    Returns
    -------
    object
        It displays the obligations that were discharged.

    Raises
    ------
    ProofError
        With the case and the residual, if an obligation cannot be established.

    Examples
    --------
    >>> prove("ZK21-13", "ZK21-6")
    ZK21-13 proved: base k = 1; step 2 <= k <= r
    ZK21-6 proved: base j = i+1; step i+2 <= j <= r
    """
    _prove_general_solutions()
    statements = []
    for formula in looked_up(formulas):
        try:
            statements.append(statement(formula, "proved", "; ".join(_obligations(formula))))
        except ProofError as error:
            raise ProofError(f"{formula.id}: {error}") from None
    return Evidence(tuple(statements))


def prove_identity(
    left: Any,
    right: Any,
    *,
    given: Any = True,
    induction: sp.Symbol | None = None,
    chain: Chain | None = None,
) -> Evidence:
    """Prove that two expressions are equal for all values that meet the conditions.

    The sides may hold sums and products with limits linear in integer symbols, rates, sequences of
    your own, factorials, integer powers, ``Min``, ``Max`` and ``Piecewise``. A reversed sum is 0
    and an empty product is 1. Every denominator must be shown not to vanish. Geometric and
    exponential series are summed, and other series are assumed to converge.

    Parameters
    ----------
    left, right : sympy.Expr
    given : sympy.Basic
        Linear conditions on the indices, joined by ``&`` to any strict inequalities or ``Ne``
        between rates.
    induction : sympy.Symbol, optional
        Prove that the sides agree at the least value of this index, and grow by equal amounts.
    chain : Chain, optional
        The chain whose rates, passage times and shares the sides mention. Without it the rates are
        any positive sequences, and ``T`` and ``p`` are unknown functions.

    Raises
    ------
    ProofError
        With the case and the residual, or if the conditions never hold.

    Examples
    --------
    >>> from bdlib.formulas import P, k, n
    >>> prove_identity(P(0, k), P(0, k - 1) * birth(k) / death(k + 1), given=k >= 0)
    Holds for k >= 0
    >>> prove_identity(sp.Sum(k, (k, 1, n)), n * (n + 1) / 2, given=n >= 0, induction=n)
    Holds by induction: base n = 0; step n >= 1
    """
    left, right, given = as_sympy(left, "left"), as_sympy(right, "right"), as_sympy(given, "given")
    if not isinstance(given, sp.logic.boolalg.Boolean) or given.is_Symbol:
        raise ModelError(f"given is {given}; join inequalities with &, as in (k >= 1) & (k < r)")
    if not (isinstance(left, sp.Expr) and isinstance(right, sp.Expr)):
        raise ModelError(f"the sides are {left} and {right}; both must be expressions")
    if not cases(given, sp.Tuple(left, right, given).free_symbols):
        raise ProofError(f"the conditions {given} never hold")
    if chain is not None:
        _prove_general_solutions()
    if induction is None:
        _establish(left, right, given, chain)
        return Evidence(
            ("Holds identically" if given is sp.true else f"Holds for {plain_range(given)}",)
        )
    if chain is not None and induction in chain.parameters:
        raise ModelError(f"induction is {induction}, a parameter of the chain; use an index")
    return Evidence(
        ("Holds by induction: " + "; ".join(_induction(left, right, given, induction, chain)),)
    )
