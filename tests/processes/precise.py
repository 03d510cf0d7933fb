"""Reference laws in time: the matrix exponential of the generator, with hundreds of digits."""

import mpmath
import numpy as np


def generator(births, deaths, stops=()):
    q = mpmath.zeros(len(births) + 1)
    for k, (birth, death) in enumerate(zip(births, deaths, strict=True)):
        for origin, end, rate in ((k, k + 1, birth), (k + 1, k, death)):
            if origin not in stops:
                q[origin, end] = float(rate)
                q[origin, origin] -= float(rate)
    return q


def expm(q):
    """The exponential of a generator, with each entry right to within 1e-220.

    This is ``mpmath.expm``'s method, Taylor's series and then squaring, in whole numbers, which
    is several times quicker. Squaring a stochastic matrix at most doubles the error of a row, so
    each squaring is given one more bit.
    """
    squarings = max(int(mpmath.mag(mpmath.mnorm(q, "inf") + 1)), 0) + 24
    bits = 760 + squarings
    scaled = [[int(mpmath.ldexp(x, bits - squarings)) for x in line] for line in q.tolist()]
    step = np.array(scaled, dtype=object)
    total = term = np.identity(q.rows, dtype=object) << bits
    for order in range(1, bits // 24 + 2):
        term = (term @ step >> bits) // order
        total = total + term
    for _ in range(squarings):
        total = total @ total >> bits
    return mpmath.matrix([[mpmath.ldexp(x, -bits) for x in line] for line in total])


def row(births, deaths, start, t, stops=()):
    with mpmath.workdps(200):
        return expm(generator(births, deaths, stops) * float(t))[start, :].tolist()[0]


def tails(births, deaths, start, stops, t):
    """The cdf, survival function and density of the time to reach ``stops``."""
    with mpmath.workdps(200):
        law, q = row(births, deaths, start, t, stops), generator(births, deaths, stops)
        living = [k for k in range(len(law)) if k not in stops]
        density = sum(law[k] * q[k, j] for k in living for j in stops)
        return [sum(law[k] for k in stops), sum(law[k] for k in living), density]


def assert_relative(got, truth, floor=1e-150, rel=1e-10):
    """Within ``rel`` of the truth, down to where the reference's own digits run out."""
    np.testing.assert_allclose(got, np.array(truth, dtype=float), rtol=rel, atol=floor * rel)
    assert np.all(np.asarray(got) >= 0)
