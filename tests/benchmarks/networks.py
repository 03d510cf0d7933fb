"""General chains against linear solvers, and against QuantEcon's accurate elimination."""

import mpmath
import numpy as np
import quantecon
import scipy.sparse
import scipy.sparse.linalg
from measure import compare, growth

import bdlib as bd

mpmath.mp.dps = 50


def dense(size=2_000):
    """A reversible chain, whose stationary law is known by construction."""
    rng = np.random.default_rng(0)
    law, flows = 10 ** rng.uniform(-12, 0, size), rng.random((size, size))
    q = (flows + flows.T) * (1 - np.eye(size)) / law[:, None]
    q -= np.diag(q.sum(1))

    def by_solve():
        system = q.T.copy()
        system[-1] = 1
        return np.linalg.solve(system, np.eye(1, size, size - 1)[0])

    for name, baseline, target in [
        ("numpy.linalg.solve", by_solve, 0.25),
        ("QuantEcon gth_solve", lambda: quantecon.markov.gth_solve(q), 4),
    ]:
        compare(
            f"Stationary law, {size:,} dense states",
            lambda: bd.MarkovChain.from_generator(q).stationary(),
            name,
            baseline,
            lambda got: np.abs(got / (law / law.sum()) - 1).max(),
            target,
            repeats=3,
        )


def grid_generator(side, ratio=0.5):
    """Two independent queues; the passage ends when the first is full."""
    line = bd.BirthDeath([ratio] * (side - 1), [1] * (side - 1)).generator()
    return scipy.sparse.kronsum(line, line, format="csr")


def absorption(q, side):
    return bd.MarkovChain.from_generator(q).mean_passage_time(0, range(side**2 - side, side**2))


def grid(side=100):
    q, living = grid_generator(side), side**2 - side
    truth = sum(mpmath.mpf(2) ** (k + 2) - 2 for k in range(side - 1))
    compare(
        f"Mean absorption time, {side} x {side} grid",
        lambda: absorption(q, side),
        "spsolve",
        lambda: scipy.sparse.linalg.spsolve(-q[:living, :living].tocsc(), np.ones(living))[0],
        lambda mean: float(abs(mean / truth - 1)),
        target=1 / 15,
    )


def run():
    dense()
    grid()

    def work_of_size(states):
        side = round(states**0.5)
        q = grid_generator(side)
        return lambda: absorption(q, side)

    growth("Growth with the number of states: that grid", work_of_size, 9_000)
