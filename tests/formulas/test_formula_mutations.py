"""Damage each catalogue entry in small ways. The prover and the checker must agree on each."""

import random
from dataclasses import replace

import pytest
import sympy as sp

from bdlib.formulas import CATALOGUE, ProofError, birth, death, k, prove, smallest_counterexample


def mutants(e):
    """Yield the expression with one limit or state off by one, or with one rate swapped."""
    if isinstance(e, birth | death):
        yield (death if isinstance(e, birth) else birth)(*e.args)
    if isinstance(e, sp.Sum | sp.Product):
        for place, (index, low, high) in enumerate(e.limits):
            for a, b in [(low + 1, high), (low - 1, high), (low, high + 1), (low, high - 1)]:
                if (a, b) != (low, high):
                    yield e.func(
                        e.function, *e.limits[:place], (index, a, b), *e.limits[place + 1 :]
                    )
        yield from (e.func(body, *e.limits) for body in mutants(e.function))
    elif e.is_Matrix:  # a block of equations: put a wrong right-hand side into one line
        yield from (
            sp.ImmutableMatrix([*e[:x], e[x - 1], *e[x + 1 :]])
            for x in (0, 3, 4, 7)
            if e[x] != e[x - 1]
        )
    elif hasattr(e, "template"):
        yield e.func(*e.args[:-1], e.args[-1] + 1)
    elif e.is_Add or e.is_Mul or e.is_Pow:
        if e.is_Pow:
            yield e.base ** (e.exp + 1)
        for place, part in enumerate(e.args):
            yield from (e.func(*e.args[:place], x, *e.args[place + 1 :]) for x in mutants(part))


@pytest.mark.parametrize("formula", CATALOGUE, ids=lambda formula: formula.id)
def test_false_mutants_are_rejected(formula):
    rejected, damaged = 0, list(mutants(formula.written)) or [formula.written + 1]
    if formula.chain.birth != birth(k):  # the special cases are long and many: take a fixed sample
        damaged = random.Random(formula.id).sample(damaged, min(len(damaged), 3))
    for written in damaged:
        mutant = replace(formula, written=written, as_printed=None)
        # A few mutants are still true: they only add or drop an empty inner sum.
        # Some false ones first fail beyond the small grid, so those get a larger one.
        if smallest_counterexample(mutant, up_to=4) or smallest_counterexample(mutant, up_to=5):
            rejected += 1
            with pytest.raises(ProofError):
                prove(mutant)
        else:
            assert prove(mutant)
    assert rejected > 0
