"""A sweep of a repairable system's measures against a batched linear solve."""

from fractions import Fraction

import numpy as np
from measure import compare, heading, measure, row

import bdlib as bd

POINTS, SPARES = 10**6, 18  # 20 states
LOADS = np.geomspace(1e-3, 1, POINTS)


def system():
    return bd.RepairableSystem(failure_rate=LOADS, repair_rate=1, spares=SPARES)


def batched_solve():
    """In batches of 10,000, since all the matrices at once would take 2.9 GB."""
    size, means = SPARES + 1, []
    failures = np.eye(size) - np.eye(size, k=1)
    repairs = np.diag([0] + [1] * SPARES) - np.eye(size, k=-1)
    for loads in np.split(LOADS, POINTS // 10_000):
        matrices = loads[:, None, None] * failures + repairs
        means.append(np.linalg.solve(matrices, np.ones((len(loads), size, 1)))[:, 0, 0])
    return np.concatenate(means)


def worst_error(means):
    def exact(load):
        return sum((SPARES + 1 - k) / Fraction(load) ** (k + 1) for k in range(SPARES + 1))

    return max(abs(means[k] / float(exact(LOADS[k])) - 1) for k in range(0, POINTS, 4999))


def run():
    compare(
        f"MTTF of a 20-state system at {POINTS:,} loads",
        lambda: system().mttf(),
        "batched solve",
        batched_solve,
        worst_error,
        target=50,
        repeats=1,
    )
    heading("The other measures of that sweep")
    for name in ("mtbf", "mean_downtime", "failure_frequency", "availability", "unavailability"):
        row(name, measure(lambda name=name: getattr(system(), name)(), 3))
