"""Birth-death chains against SciPy's solvers. Both sides start from arrays of rates."""

from fractions import Fraction

import mpmath
import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
import sympy
from measure import compare, growth, heading, measure, row

import bdlib as bd

SIZE = 10**6
mpmath.mp.dps = 50


def rates(ratio, size=SIZE):
    return np.ones(size), np.full(size, ratio)


def law_by_spsolve(births, deaths):
    """Pin state 0, solve the other balance equations, and normalise."""
    out = np.append(births[1:], 0) + deaths
    matrix = scipy.sparse.diags_array(
        [births[1:], -out, deaths[1:]], offsets=[-1, 0, 1], format="csc"
    )
    inflow = np.zeros(len(births))
    inflow[0] = -births[0]
    weights = np.append(1, scipy.sparse.linalg.spsolve(matrix, inflow))
    return weights / weights.sum()


def mean_by_solve_banded(births, deaths):
    bands = np.zeros((3, len(births)))
    bands[0, 1:], bands[1], bands[2, :-1] = -births[:-1], births, -deaths[:-1]
    bands[1, 1:] += deaths[:-1]
    return scipy.linalg.solve_banded((1, 1), bands, np.ones(len(births)))[0]


def stationary_law(title, ratio, target=None):
    births, deaths = rates(ratio)
    x = 1 / mpmath.mpf(ratio)
    states = sorted({*range(0, SIZE, 997), *range(300), *range(SIZE - 300, SIZE + 1)})
    truth = {k: x**k * (1 - x) / (1 - x ** (SIZE + 1)) for k in states}

    def error(law):
        return np.max([float(abs(law[k] / p - 1)) for k, p in truth.items() if p > 1e-300])

    compare(
        f"Stationary law, {SIZE:,} states, {title}",
        lambda: bd.BirthDeath(births, deaths).stationary(),
        "spsolve",
        lambda: law_by_spsolve(births, deaths),
        error,
        target,
        repeats=3,
    )


def mean_passage(title, ratio, target=None, log=False):
    births, deaths = rates(ratio)
    x = mpmath.mpf(ratio)
    truth = (SIZE - x * (1 - x**SIZE) / (1 - x)) / (1 - x)
    compare(
        f"Mean passage time, {SIZE:,} states, {title}",
        lambda: bd.BirthDeath(births, deaths).mean_passage_time(0, SIZE, log=log),
        "solve_banded",
        lambda: (np.log if log else float)(mean_by_solve_banded(births, deaths)),
        lambda mean: float(abs(mean / (mpmath.log(truth) if log else truth) - 1)),
        target,
    )


def linear_growth():
    questions = {
        "stationary law": lambda chain: chain.stationary(),
        "mean passage time": lambda chain: chain.mean_passage_time(0, chain.last_state),
        "hitting probability": lambda chain: chain.hitting_probability(
            1, chain.last_state, before=0
        ),
    }
    for title, question in questions.items():

        def work_of_size(size, question=question):
            births, deaths = rates(0.9, size)
            return lambda: question(bd.BirthDeath(births, deaths))

        growth(f"Growth with the number of states: {title}", work_of_size, SIZE)


def exact_limits():
    lam, mu, s = sympy.symbols("lam mu s", positive=True)

    def pool(size, up, down):
        return bd.BirthDeath.from_functions(lambda k: (size - k) * up, lambda k: k * down, size)

    fractions, symbols = pool(2_000, Fraction(1, 3), 1), pool(100, lam, mu)
    heading("Exact answers for a pool of machines, each with its own repair crew")
    for name, work in {
        "2,000 fractions: mean": lambda: fractions.mean_passage_time(0, 2_000),
        "2,000 fractions: variance": lambda: fractions.passage_time(0, 2_000).var(),
        "100 symbols: mean": lambda: symbols.mean_passage_time(0, 100),
        "100 symbols: variance": lambda: symbols.passage_time(0, 100).var(),
        "30 symbols: transform": lambda: symbols.passage_time(0, 30).laplace(s),
    }.items():
        row(name, measure(work, repeats=1))


def run():
    stationary_law("deaths 1.0001 of births", 1.0001, target=15)
    stationary_law("deaths 0.9 of births", 0.9, target=15)
    stationary_law("steep: deaths 10,000 times births", 1e4, target=15)
    mean_passage("deaths 0.9 of births", 0.9, target=1)
    mean_passage("stiff: deaths 1.0001 of births", 1.0001)
    mean_passage("steep, as a logarithm: deaths 10,000 times births", 1e4, log=True)
    linear_growth()
    exact_limits()
