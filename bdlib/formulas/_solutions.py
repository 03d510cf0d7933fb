"""Each quantity of a chain in terms of its rates, and the equations that make that so.

The prover shows once that these solutions satisfy the first-step and balance equations for general
rates. On a finite chain those have one solution. A recurrent infinite chain is the limit of the
chains cut at a last state, so there the same sums run to infinity.
"""

from functools import cache
from typing import Any

import sympy as sp

from .notation import (
    P,
    Quantity,
    T,
    T_above,
    T_below,
    T_in,
    T_out,
    birth,
    death,
    i,
    j,
    k,
    p,
    p_within,
    r,
)

STATES = sp.symbols("x y z", integer=True, cls=sp.Dummy)
_a, _b = sp.symbols("a b", integer=True, cls=sp.Dummy)


@cache
def solution(kind: type[Quantity], last: sp.Expr) -> tuple[Any, Any]:
    """Return a quantity in terms of its arguments ``STATES``, and the states where it exists."""
    x, y, z = STATES

    def ordered(*states: Any) -> Any:
        return sp.And(*(a <= b for a, b in zip((0, *states), (*states, last), strict=True)))

    def by_position(bottom: Any, top: Any, inside: Any) -> tuple[Any, Any]:
        pieces = sp.Piecewise((bottom, x <= 0), (top, x >= last), (inside, True))
        return pieces, ordered(x) & (last >= 1)

    if kind is T_below:
        return sp.Sum(P(0, _a - 1), (_a, 0, x - 1)) / (death(x) * P(0, x - 1)), ordered(1, x)
    if kind is T_above:
        return sp.Sum(P(x, _a), (_a, x, last - 1)) / birth(x), ordered(x, x + 1)
    if kind is T:
        up, down = sp.Sum(T_below(_b), (_b, x + 1, y)), sp.Sum(T_above(_b), (_b, y, x - 1))
        return up + down, ordered(x) & ordered(y)
    if kind is T_in:
        return by_position(1 / birth(x), 1 / death(x), 1 / (birth(x) + death(x)))
    if kind is T_out:  # by the direction of the jump that leaves the state
        mixed = (death(x) * T_below(x) + birth(x) * T_above(x)) / (birth(x) + death(x))
        return by_position(T_above(x), T_below(x), mixed)
    if kind is p_within:
        return P(y, x - 1) / (1 + sp.Sum(P(y, _a), (_a, y, z - 1))), ordered(y, x, z)
    return P(0, x - 1) / (1 + sp.Sum(P(0, _a), (_a, 0, last - 1))), ordered(x)


def defining_equations() -> list[tuple[Any, Any, Any]]:
    """List the first-step and balance equations on 0..r, each as left, right and range."""

    def jumps(up: bool, down: bool) -> list[tuple[Any, Any, Any]]:
        """The neighbours of state k, with the rates there and back."""
        return [(k + 1, birth(k), death(k + 1))] * up + [(k - 1, death(k), birth(k - 1))] * down

    def places(first: Any, last: Any) -> list[tuple[Any, Any]]:
        return [
            (jumps(True, False), sp.Eq(k, first) & (k < last)),
            (jumps(True, True), (first < k) & (k < last)),
            (jumps(False, True), sp.Eq(k, last) & (first < k)),
        ]

    target = (j >= 0) & (j <= r)
    equations: list[tuple[Any, Any, Any]] = [(T(j, j), sp.S.Zero, target)]
    for moves, where in places(0, r):
        change = sum(out * (T(k, j) - T(state, j)) for state, out, _ in moves)
        equations.append((change, sp.S.One, where & target & sp.Ne(k, j)))
    laws = [(p, 0, r, r >= 0), (lambda x: p_within(x, i, j), i, j, (i >= 0) & (i <= j) & (j <= r))]
    for share, first, last, exists in laws:
        equations.append((sp.Sum(share(k), (k, first, last)), sp.S.One, exists))
        for moves, where in places(first, last):
            net = sum(out * share(k) - back * share(state) for state, out, back in moves)
            equations.append((net, sp.S.Zero, where & exists))
    return equations
