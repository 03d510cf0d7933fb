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


def row(births, deaths, start, t, stops=()):
    with mpmath.workdps(200):
        return mpmath.expm(generator(births, deaths, stops) * float(t))[start, :].tolist()[0]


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
