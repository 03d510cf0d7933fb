"""Reference answers from the textbook equations, by dense elimination in fractions.

Nothing here comes from bdlib, and nothing here uses the fact that a chain is birth-death.
"""

import math
from fractions import Fraction

import numpy as np


def rate_dict(births, deaths):
    rates = {(k, k + 1): Fraction(rate) for k, rate in enumerate(births) if rate}
    return rates | {(k + 1, k): Fraction(rate) for k, rate in enumerate(deaths) if rate}


def reachable(rates, start, stops=()):
    seen, frontier = {start}, [start]
    while frontier:
        state = frontier.pop()
        new = {j for i, j in rates if i == state and state not in stops} - seen
        seen |= new
        frontier += new
    return seen


def gauss(rows):
    """Solve the augmented system exactly."""
    rows = [list(map(Fraction, row)) for row in rows]
    for column in range(len(rows)):
        found = next(i for i in range(column, len(rows)) if rows[i][column])
        rows[column], rows[found] = rows[found], rows[column]
        pivot = rows[column] = [x / rows[column][column] for x in rows[column]]
        for i, row in enumerate(rows):
            if i != column and row[column]:
                rows[i] = [x - row[column] * y if y else x for x, y in zip(row, pivot, strict=True)]
    return [row[-1] for row in rows]


def first_step(rates, unknowns, reward, s=0):
    """Solve (s - Q) x = reward on the unknown states, with x = 0 elsewhere."""

    def entry(i, j):
        if i != j:
            return -rates.get((i, j), 0)
        return sum(rate for (origin, _), rate in rates.items() if origin == i) + Fraction(s)

    rows = [[*(entry(i, j) for j in unknowns), reward(i)] for i in unknowns]
    return dict(zip(unknowns, gauss(rows), strict=True))


def transform(rates, start, target, before=frozenset(), s=0):
    """E[exp(-s T); target comes first]."""
    stops = target | before
    if start in stops:
        return Fraction(start in target)
    live = [
        i for i in reachable(rates, start, stops) - stops if reachable(rates, i, stops) & target
    ]
    solution = first_step(rates, live, lambda i: sum(rates.get((i, j), 0) for j in target), s)
    return solution.get(start, Fraction(0))


def moment(rates, start, target, order=1):
    if start in target:
        return Fraction(0)
    live = list(reachable(rates, start, target) - target)
    if not all(reachable(rates, i, target) & target for i in live):
        return math.inf
    moments = dict.fromkeys(live, 1)
    for p in range(1, order + 1):
        moments = first_step(rates, live, {i: p * moments[i] for i in live}.get)
    return moments[start]


def closed_classes(rates, states):
    reach = {i: frozenset(reachable(rates, i)) for i in states}
    return {reach[i] for i in states if all(i in reach[j] for j in reach[i])}


def stationary(rates, states):
    def flow(i, j):
        return -sum(rates.get((j, k), 0) for k in states) if i == j else rates.get((i, j), 0)

    balance = [[*(flow(i, j) for i in states), 0] for j in states]
    return gauss([*balance[1:], [1] * (len(states) + 1)])


def exact_log(value):
    """The logarithm of a fraction of any size."""
    if value in (0, math.inf):
        return -math.inf if value == 0 else math.inf
    shift = value.numerator.bit_length() - value.denominator.bit_length()
    return math.log(value / Fraction(2) ** shift) + shift * math.log(2)


def assert_close(got, expected, rel=1e-13):
    """Each float is within ``rel`` of its exact value, or is that value rounded out of range."""
    for value, truth in zip(np.ravel(got), np.ravel(np.array(expected, dtype=object)), strict=True):
        if truth > np.finfo(float).max:
            assert value == math.inf
        else:
            assert math.isfinite(value), (value, float(truth))
            error = abs(Fraction(value) - Fraction(truth))
            assert error <= Fraction(rel) * Fraction(truth) + Fraction(5e-324), (
                value,
                float(truth),
            )
            assert truth or not value
