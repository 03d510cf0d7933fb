"""Simulated passages and sample paths of the three kinds of process."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from bdlib.errors import ModelError
from bdlib.estimation import Estimate
from bdlib.numerics.inputs import read_reals, show
from bdlib.processes.birth_death import BirthDeath
from bdlib.processes.markov_chain import MarkovChain
from bdlib.processes.rate_functions import RateFunctions
from bdlib.processes.semi_markov import SemiMarkov
from bdlib.processes.states import read_state, read_target
from bdlib.simulation.cost import log_mean_jumps
from bdlib.simulation.movers import (
    ChainMover,
    Dice,
    LineMover,
    Mover,
    OffTheTableError,
    Race,
    SemiMarkovMover,
    Stay,
)
from bdlib.simulation.runner import (
    MOST_EVENTS,
    MOST_STEPS,
    Budget,
    Options,
    check_affordable,
    read_seed,
)

_Result = TypeVar("_Result")
_ADVICE = "mean_passage_time and passage_time give the answer exactly"
MOST_PATH_EVENTS = 1_000_000


@dataclass(frozen=True, eq=False)
class SamplePath:
    """One history of a process, ready for ``plt.step(path.times, path.states, where="post")``.

    Attributes
    ----------
    times : numpy.ndarray
        0, the time of each jump, and last the time at which the watch ends.
    states : numpy.ndarray
        The state from each of those times on. The last repeats the one before it.
    """

    times: np.ndarray
    states: np.ndarray


@dataclass(frozen=True, eq=False)
class _Passages:
    mover: Mover
    start: int
    stops: np.ndarray

    def begin(self, count: int, dice: Dice) -> tuple[np.ndarray, ...]:
        return np.zeros(count), np.full(count, self.start)

    def advance(self, dice: Dice, *state: np.ndarray) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
        if self.stops[self.start]:
            return np.ones(len(state[0]), dtype=bool), state
        stays, following = self.mover.move(state[1], dice)
        return self.stops[following] | (stays == np.inf), (state[0] + stays, following)


def _line_mover(chain: BirthDeath, start: int, top: int) -> LineMover:
    """All of a finite chain; an infinite one as far as ``top``, or a zero birth rate before it."""
    rates = chain._rates
    if isinstance(rates, RateFunctions):
        top = next((k for k in range(start, top) if rates.birth(k) == 0), top)
    else:
        rates, top = rates.in_floats(), top if rates.tail else len(rates)
    up, down = rates.up_to(top).in_floats().by_state()
    totals = up + down
    cut = bool(rates.rate(top, birth=True) != 0)
    return LineMover(totals, up / np.where(totals > 0, totals, 1.0), cut)


def _semi_markov_mover(process: SemiMarkov) -> SemiMarkovMover:
    process._jumps((), floats=True)  # refuses symbols
    rows: dict[int, dict[int, Any]] = {}
    for (origin, end), way in (process._clocks or process._branches).items():
        rows.setdefault(origin, {})[end] = way
    rules: dict[int, Race | Stay] = {}
    for origin, row in rows.items():
        ends, ways = np.array(list(row)), list(row.values())
        if process._clocks:
            rules[origin] = Race(ends, ways)
        else:
            rules[origin] = Stay(ends, ways[0].law, [x.weight or float(x.chance) for x in ways])
    return SemiMarkovMover(rules)


def _with_mover(process: Any, start: int, work: Callable[[Mover, int], _Result]) -> _Result:
    """``work(mover, states)``, begun again with more states if an infinite chain runs out."""
    if isinstance(process, SemiMarkov):
        return work(_semi_markov_mover(process), len(process.states))
    if isinstance(process, MarkovChain):
        jumps = process._jumps((), floats=True)
        graph = jumps.graph
        return work(ChainMover.of(graph.size, graph.origins, graph.ends, jumps.weights), graph.size)
    top = start + 32
    while True:
        mover = _line_mover(process, start, top)
        try:
            return work(mover, len(mover.totals))
        except OffTheTableError:
            top += top - start


def _read_start(process: Any, start: Any) -> int:
    if not isinstance(process, BirthDeath | MarkovChain | SemiMarkov):
        raise ModelError(
            f"process is {show(process)}; give a BirthDeath, MarkovChain or SemiMarkov, "
            "such as a system's chain"
        )
    if process.shape:
        raise ModelError(f"the rates hold {process.shape} processes; simulate one at a time")
    if isinstance(process, BirthDeath):
        return read_state("start", start, process.last_state)
    return process._state("start", start)


def simulate_passage_times(
    process: BirthDeath | MarkovChain | SemiMarkov,
    start: Any,
    target: Any,
    *,
    runs: int,
    confidence: float = 0.95,
    seed: Any = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Estimate:
    r"""Estimate the mean time from ``start`` to ``target`` by playing the process out.

    The interval is :math:`\bar x \pm t\, s / \sqrt{n}`, with Student's :math:`t` (chapter 17). It
    is approximate, and too narrow with few runs of a skewed time.

    Parameters
    ----------
    process
        One process, with numbers for rates.
    start, target
        A state, and a state or a set of states.
    runs
        How many independent passages to simulate.
    confidence
        The level of the interval.
    seed
        Anything that ``numpy.random.default_rng`` takes. It fixes the samples.
    executor
        A ``concurrent.futures.Executor`` to share the work. The samples stay the same.
    progress
        Whether to show a bar. ``None`` shows one for a long run in a terminal or a notebook.

    Raises
    ------
    ModelError
        If the runs would take too many events, or the target may never be reached.

    Examples
    --------
    >>> import bdlib as bd
    >>> chain = bd.BirthDeath([1, 1], [10, 10])
    >>> found = bd.simulate_passage_times(chain, 0, 2, runs=10_000, seed=1)
    >>> found.low < chain.mean_passage_time(0, 2) < found.high
    True
    """
    origin = _read_start(process, start)
    if isinstance(process, BirthDeath):
        stops = read_target(target, process.last_state)
    else:
        stops = np.flatnonzero(process._mask("target", target))
    options = Options.read(runs, confidence, seed, executor, progress)
    logarithm = log_mean_jumps(process, origin, stops)
    if logarithm == math.inf:
        raise ModelError(
            f"from {show(start)} the target may never be reached, or only after infinitely many "
            "jumps on average, so no simulation would end; see hitting_probability and passage_time"
        )
    if logarithm is not None:
        check_affordable(math.exp(min(logarithm, 700)), options.runs, _ADVICE)
    budget = Budget(
        MOST_EVENTS / options.runs if logarithm is None else math.inf, MOST_STEPS, _ADVICE
    )

    def work(mover: Mover, size: int) -> Estimate:
        return options.estimate(_Passages(mover, origin, np.isin(np.arange(size), stops)), budget)

    return _with_mover(process, origin, work)


def simulate_path(
    process: BirthDeath | MarkovChain | SemiMarkov, start: Any, *, until: Any, seed: Any = None
) -> SamplePath:
    """One history of the process from ``start``, up to the time ``until``.

    The path of a :class:`BirthDeath` chain can be given to :func:`estimate_chain` as it is.

    Examples
    --------
    >>> import bdlib as bd
    >>> shifts = {"day": bd.Deterministic(16), "night": bd.Deterministic(8)}
    >>> cycle = bd.SemiMarkov(shifts, {("day", "night"): 1, ("night", "day"): 1})
    >>> path = bd.simulate_path(cycle, "day", until=30)
    >>> path.times.tolist(), path.states.tolist()
    ([0.0, 16.0, 24.0, 30.0], ['day', 'night', 'day', 'day'])
    """
    origin, root = _read_start(process, start), read_seed(seed)
    end = read_reals("until", until, lowest=0, highest=float(np.finfo(float).max))
    if end.ndim:
        raise ModelError(f"until is {show(until)}; it must be one time")

    def work(mover: Mover, size: int) -> SamplePath:
        dice, times, states = Dice(root), [0.0], [origin]
        while len(times) <= MOST_PATH_EVENTS:
            (stay,), (following,) = mover.move(np.array(states[-1:]), dice)
            if times[-1] + stay > end:
                return SamplePath(np.array([*times, float(end)]), np.array([*states, states[-1]]))
            times.append(times[-1] + stay)
            states.append(following)
        raise ModelError(
            f"the path made {MOST_PATH_EVENTS:,} jumps, which is the limit, by time "
            f"{times[-1]:.3g}; give a smaller until"
        )

    path = _with_mover(process, origin, work)
    if isinstance(process, BirthDeath):
        return path
    whole = all(type(label) is int for label in process.states)
    labels = np.array(process.states) if whole else np.fromiter(process.states, object)
    return SamplePath(path.times, labels[path.states])
