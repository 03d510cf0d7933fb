"""The published closed forms as SymPy expressions, with the tools that prove and check them.

Nothing here shares numerical code with the rest of bdlib, so each can check the other.

Examples
--------
>>> from bdlib import formulas
>>> formulas.get("Br97-backup").evaluate(lam=1, mu=10)
Fraction(1, 111)
>>> formulas.prove("ZK21-15")
ZK21-15 proved: base k = r-1; step 0 <= k <= r-2
"""

from ._regions import ProofError
from .catalogue import CATALOGUE, get
from .checker import check, smallest_counterexample
from .exact import exact_hitting_probabilities, exact_passage_times, exact_stationary
from .formula import Formula
from .notation import (
    Chain,
    P,
    T,
    T_above,
    T_below,
    T_out,
    birth,
    c,
    death,
    i,
    j,
    k,
    lam,
    m,
    mu,
    n,
    p,
    r,
    s,
)
from .prover import prove, prove_identity

__all__ = [
    "CATALOGUE",
    "Chain",
    "Formula",
    "P",
    "ProofError",
    "T",
    "T_above",
    "T_below",
    "T_out",
    "birth",
    "c",
    "check",
    "death",
    "exact_hitting_probabilities",
    "exact_passage_times",
    "exact_stationary",
    "get",
    "i",
    "j",
    "k",
    "lam",
    "m",
    "mu",
    "n",
    "p",
    "prove",
    "prove_identity",
    "r",
    "s",
    "smallest_counterexample",
]
