"""Bricker (1997): the stationary law of an infinite chain, and the backup computer."""

from sympy import Product, Sum, oo

from .formula import Formula
from .notation import Chain, birth, death, i, lam, mu, pi, s

_INFINITE = Chain(last=oo)
_WEIGHT = Product(birth(s) / death(s + 1), (s, 0, i - 1))

FORMULAS = (
    Formula(
        "Br97-balance",
        "balance of the flows out of and into state i - 1",
        (birth(i - 1) + death(i - 1)) * pi(i - 1),
        birth(i - 2) * pi(i - 2) + death(i) * pi(i),
        i >= 2,
        _INFINITE,
    ),
    Formula("Br97-pi", "long-run share of state i", pi(i), pi(0) * _WEIGHT, i >= 1, _INFINITE),
    Formula(
        "Br97-pi0",
        "reciprocal of the long-run share of state 0",
        1 / pi(0),
        1 + Sum(_WEIGHT, (i, 1, oo)),
        True,
        _INFINITE,
    ),
    # The state counts working computers, so a repair (rate mu) is a birth and a failure a death.
    Formula(
        "Br97-backup",
        "share of time with both computers down",
        pi(0),
        1 / (1 + mu / lam + (mu / lam) ** 2),
        True,
        Chain(birth=mu, death=lam, last=2),
    ),
)
