"""Compare formulas with exact solutions of the first-step and balance equations, on a grid."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

import sympy as sp

from bdlib.errors import ModelError, UnstableError

from ._evaluate import _MOST_TERMS, Evaluator, in_some_kind, name_of
from ._evidence import Evidence, statement
from ._regions import separate
from ._sojourn import SojournFormula
from ._sojourn_checks import disagreements
from .catalogue import looked_up
from .exact import exact_passage_times, exact_stationary
from .formula import Formula
from .notation import Chain, T, T_above, T_below, T_in, T_out, birth, death, p_within

_MOST_POINTS = 200_000
_STEADY_FROM = 8  # the uneven rates below are constant from this state on
_EXTRA_STATES = 80  # kept of an infinite chain whose rates never become constant


@dataclass(frozen=True)
class _Uneven:
    """Rates that follow no pattern, with the last repeated for ever."""

    rates: str

    def __call__(self, state: int) -> Fraction:
        if state < 0:
            raise ModelError(f"there is no state {state}")
        return Fraction(self.rates.split()[min(state, _STEADY_FROM)])

    def __repr__(self) -> str:
        return f"({self.rates.replace(' ', ', ')}, ...)"


_CONSTANT_RATES = [(1, 1), (1, 2), (2, 1), (Fraction(3, 7), Fraction(11, 5))]
_UNEVEN_RATES = [
    (_Uneven("2 3 5 7 11 13 17 19 23"), _Uneven("1 29 31 37 41 43 47 53 59")),
    (_Uneven("7/2 1/3 9 2/5 13/3 1/7 6 5/4 2"), _Uneven("1 5/3 2/7 8 3/11 4 9/2 1/6 3")),
    (_Uneven("1/1000 50 1/70 3 800 1/9 2 60 1/5"), _Uneven("1 900 1/30 1/400 7 20 5 1/8 1/4")),
]


@dataclass(frozen=True)
class Counterexample:
    """Parameters at which a formula gives ``printed`` and the exact solution gives ``true``."""

    parameters: dict[str, Any]
    printed: Any
    true: Any

    def __repr__(self) -> str:
        place = ", ".join(f"{name} = {value}" for name, value in self.parameters.items())
        return f"at {place} the formula gives {self.printed}, and the true value is {self.true}"


_passage_times = lru_cache(maxsize=4096)(exact_passage_times)
_stationary = lru_cache(maxsize=4096)(exact_stationary)


@lru_cache(maxsize=4096)
def _names_in_rates(chain: Chain) -> frozenset[str]:
    return frozenset({"lam", "mu", *map(name_of, chain.parameters)})


@lru_cache(maxsize=4096)
def _rates(chain: Chain, *values: tuple[str, Any]) -> Evaluator:
    """One evaluator for each chain of a family, so that its rates are worked out once."""
    return Evaluator(chain, dict(values))


class _Solved:
    """The quantities of one chain, each from a linear system."""

    def __init__(self, chain: Chain, values: dict[str, Any]) -> None:
        names = _names_in_rates(chain)
        self.rates = _rates(chain, *(item for item in values.items() if item[0] in names))
        self.rates.terms_left = _MOST_TERMS
        self.values, self.exact = values, True
        self.last = None if chain.last is sp.oo else self.rates.integer(chain.last, {})

    def _lists(self, first: int, last: int) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        births = tuple(self.rates.rate(birth, x) for x in range(first, last))
        return births, tuple(self.rates.rate(death, x + 1) for x in range(first, last))

    def _whole(self, beyond: int) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        """List the rates of a finite chain that acts like the real one up to a given state."""
        if self.last is not None:
            return self._lists(0, self.last)
        indices = [value for name, value in self.values.items() if name not in ("lam", "mu")]
        top = max(beyond, _STEADY_FROM, sum(indices)) + 2
        births, deaths = self._lists(0, top + 2)
        if len(set(births[-3:])) > 1 or len(set(deaths[-3:])) > 1:
            self.exact = False
            return self._lists(0, top + _EXTRA_STATES)
        if births[-1] >= deaths[-1]:
            raise UnstableError("the chain is not positive recurrent")
        # Every step down in a constant tail takes the same mean time t, so the first-step equation
        # there is mu t = 1 + lambda t: the tail acts as one state that is left at rate mu - lambda.
        return births, (*deaths[:-1], deaths[-1] - births[-1])

    def passage(self, start: int, target: int) -> Any:
        lists = self._lists(0, target) if start <= target else self._whole(start)
        return _passage_times(*lists, target)[start]

    def __call__(self, kind: type, x: int, *others: int) -> Any:
        if kind is T:
            return self.passage(x, *others)
        if kind in (T_below, T_above):
            return self.passage(x - 1 if kind is T_below else x + 1, x)
        if kind is p_within:
            return _stationary(*self._lists(*others))[x - others[0]]
        if kind not in (T_in, T_out):
            return _stationary(*self._whole(x))[x]
        births, deaths = self._whole(x)
        neighbours = frozenset({x - 1, x + 1} & set(range(len(births) + 1)))
        if kind is T_in:
            return _passage_times(births, deaths, neighbours)[x]
        rates = {y: births[x] if y > x else deaths[y] for y in neighbours}
        return sum(q * self.passage(y, x) for y, q in rates.items()) / sum(rates.values())


def _grid(formula: Formula, up_to: int) -> Iterator[dict[str, Any]]:
    """Yield the indices that meet the conditions, smallest first, with each set of rates."""
    symbols = sp.Tuple(formula.quantity, formula.expression, formula.conditions).free_symbols
    symbols |= formula.chain.parameters
    names = sorted(name_of(x) for x in symbols if x.is_integer)
    scalars = {name_of(x) for x in symbols if not x.is_integer}
    if scalars - {"lam", "mu"}:
        raise ModelError(
            f"{formula.id} has the symbols {sorted(scalars)}; rates must be lam and mu"
        )
    if (
        isinstance(up_to, bool)
        or not isinstance(up_to, int)
        or (up_to + 1) ** len(names) > _MOST_POINTS
    ):
        raise ModelError(
            f"up_to is {up_to!r}; give a whole number that makes at most {_MOST_POINTS:,} points"
        )
    rate_sets = [*_CONSTANT_RATES, *([] if scalars else _UNEVEN_RATES)]
    on_indices, facts = separate(formula.conditions)
    for point in sorted(itertools.product(range(up_to + 1), repeat=len(names)), key=sum):
        indices = dict(zip(names, point, strict=True))
        if Evaluator(formula.chain, indices).holds(on_indices, {}):
            for lam, mu in rate_sets:
                values = {"lam": lam, "mu": mu, **indices}
                if all(Evaluator(formula.chain, values).holds(fact, {}) for fact in facts):
                    yield values


def _compare(
    formula: Formula, values: dict[str, Any], kind: type
) -> tuple[Counterexample | None, bool]:
    """Return the disagreement at one point, if any, and whether the comparison was exact."""
    solved = _Solved(formula.chain, values)
    sides = Evaluator(formula.chain, values, kind, solved, _STEADY_FROM)
    true = sides.value(formula.quantity, {})
    try:
        printed = sides.value(formula.expression, {})
    except (ModelError, ZeroDivisionError) as error:
        return Counterexample(values, f"no value ({error})", true), True
    exact = solved.exact and kind is not Decimal
    agree = printed == true if exact else abs(printed - true) * 10**15 <= abs(true)
    return None if agree else Counterexample(values, printed, true), exact


def _comparisons(formula: Formula, up_to: int) -> Iterator[tuple[Counterexample | None, bool]]:
    if isinstance(formula, SojournFormula):
        for found in disagreements(formula, up_to):
            yield Counterexample(*found) if found else None, True
        return
    empty = True
    for values in _grid(formula, up_to):
        try:
            yield in_some_kind(partial(_compare, formula, values))
            empty = False
        except UnstableError:  # the chain itself, not the formula: no claim is made about it
            continue
    if empty:
        raise ModelError(
            f"no indices up to {up_to} meet the conditions of {formula.id}; raise up_to"
        )


def check(*formulas: str | Formula, up_to: int = 6) -> Evidence:
    """Compare formulas with exact solutions of the first-step and balance equations.

    The grid holds every choice of indices from 0 to ``up_to`` that meets the conditions, and so
    the edges of the range. Each is tried with four pairs of constant rates and, where the rates
    are general, three uneven sets. Unstable infinite chains are left out. Ko65's formulas are
    compared with Markov chains of exponential stages, on a fixed list of Erlang laws.

    Raises
    ------
    AssertionError
        With the first, and smallest, counterexample.
    ModelError
        If the grid is empty.

    Examples
    --------
    >>> check("ZK21-13")
    ZK21-13 checked: 147 cases with indices up to 6, all exactly equal
    """
    statements = []
    for formula in looked_up(formulas):
        exact = []
        for failure, was_exact in _comparisons(formula, up_to):
            if failure:
                raise AssertionError(f"{formula.id} fails: {failure}")
            exact.append(was_exact)
        indexed = any(x.is_integer for x in formula.conditions.free_symbols)
        grid = f"{len(exact)} cases" + (f" with indices up to {up_to}" if indexed else "")
        verdict = "all exactly equal" if all(exact) else "all equal to 15 digits"
        statements.append(statement(formula, "checked", f"{grid}, {verdict}"))
    return Evidence(tuple(statements))


def smallest_counterexample(formula: str | Formula, *, up_to: int = 6) -> Counterexample | None:
    """Search the grid of ``check`` for the failure with the least sum of indices.

    A formula that has an ``as_printed`` version stands for that version. The result has the
    attributes ``parameters``, ``printed`` and ``true``; it is None if nothing fails.

    Examples
    --------
    >>> smallest_counterexample("ZK21-4a")
    at lam = 1, mu = 2, j = 1, n = 1 the formula gives 3/2, and the true value is 1
    """
    (found,) = looked_up((formula,))
    failures = (failure for failure, _ in _comparisons(found.as_printed or found, up_to))
    return next(filter(None, failures), None)
