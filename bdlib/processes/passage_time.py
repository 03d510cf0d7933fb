"""The law of the time that a process takes to get somewhere."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from bdlib.errors import ModelError
from bdlib.numerics.arithmetic import Numbers, answer, probability, variance, widen
from bdlib.numerics.inputs import Kind, map_elements, read_count, read_non_negative

HIGHEST_MOMENT = 100
_ADVICE = "use a longer unit of time, or mean_passage_time with log=True"


class Passage(Protocol):
    """What a process must work out for its passage times."""

    def moments(self, order: int) -> tuple[list[Numbers], Kind]: ...

    def laplace(self, s: np.ndarray, kind: Kind) -> tuple[Numbers, Kind]: ...


class PassageTime:
    """The random time :math:`T` until a process reaches a target or leaves a set.

    You get one from ``passage_time`` or ``sojourn_time``. Its methods are named as those of a
    frozen ``scipy.stats`` distribution. If the target may be missed, :math:`T` is infinite with
    positive probability, and so are its moments.

    Examples
    --------
    >>> import bdlib as bd
    >>> failure = bd.BirthDeath([1, 1], [10, 10]).passage_time(0, 2)
    >>> round(failure.mean(), 6), round(failure.std(), 6)
    (12.0, 11.916375)
    """

    __slots__ = ("_description", "_passage")

    def __init__(self, _passage: Passage, _description: str) -> None:
        self._passage = _passage
        self._description = _description

    def __repr__(self) -> str:
        return f"<PassageTime {self._description}>"

    def moment(self, order: int) -> Any:
        r"""The moment :math:`\mathrm{E}\,T^p` of order :math:`p`.

        The moments :math:`m^{(p)}_k` from the states :math:`k` solve the first-step equations
        :math:`\sum_j q_{kj}\,(m^{(p)}_k - m^{(p)}_j) = p\,m^{(p-1)}_k`. For :math:`p = 1` these
        are equation (1) of Zhernovyi and Kopytko (2021).

        Examples
        --------
        >>> import bdlib as bd
        >>> from fractions import Fraction
        >>> bd.BirthDeath([Fraction(2)], [0]).passage_time(0, 1).moment(3)
        Fraction(3, 4)
        """
        order = read_count("order", order)
        if order > HIGHEST_MOMENT:
            raise ModelError(f"order is {order}; the limit is {HIGHEST_MOMENT}")
        moments, kind = self._passage.moments(order)
        return answer(moments[order], kind, advice=_ADVICE)

    def mean(self) -> Any:
        r"""The mean :math:`\mathrm{E}\,T`.

        Examples
        --------
        >>> import bdlib as bd
        >>> bd.BirthDeath([2, 4], [0, 0]).passage_time(0, 2).mean()
        0.75
        """
        return self.moment(1)

    def _variance(self) -> tuple[Numbers, Kind]:
        (_, first, second), kind = self._passage.moments(2)
        return variance(first, second), kind

    def var(self) -> Any:
        r"""The variance :math:`\mathrm{E}\,T^2 - (\mathrm{E}\,T)^2`.

        Examples
        --------
        >>> import bdlib as bd
        >>> bd.BirthDeath([2, 4], [0, 0]).passage_time(0, 2).var()
        0.3125
        """
        return answer(*self._variance(), advice=_ADVICE)

    def std(self) -> Any:
        """The square root of the variance: a float, unless the rates are symbols.

        Examples
        --------
        >>> import bdlib as bd
        >>> bd.BirthDeath([4], [1]).passage_time(0, 1).std()
        0.25
        """
        spread, kind = self._variance()
        if kind is Kind.SYMBOL:
            import sympy

            return map_elements(sympy.sqrt, answer(spread, kind))[()]
        return answer(widen(spread).sqrt(), Kind.FLOAT, advice=_ADVICE)

    def laplace(self, s: Any) -> Any:
        r"""The transform :math:`\mathrm{E}\,e^{-sT}`, for :math:`s \ge 0` or a symbol.

        It solves :math:`s\,\varphi_k + \sum_j q_{kj}\,(\varphi_k - \varphi_j) = 0`, with
        :math:`\varphi = 1` on the target (Korolyuk 1965, equation (14), whose :math:`T(s)` is
        ``laplace(-s)``). At :math:`s = 0` it is the probability that :math:`T` is finite.

        Examples
        --------
        >>> import bdlib as bd
        >>> import sympy
        >>> lam, s = sympy.symbols("lam s", positive=True)
        >>> bd.BirthDeath([lam, lam], [0, 0]).passage_time(0, 2).laplace(s)
        lam**2/(lam + s)**2
        """
        points, kind = read_non_negative("s", s, what="s", signed_symbols=True)
        return probability(*self._passage.laplace(points, kind))
