"""The long-run laws of a queue: the one that time sees, and the ones that customers see."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bdlib.numerics.arithmetic import Numbers, answer, evaluate, is_zero, zeros
from bdlib.numerics.inputs import Kind, map_elements
from bdlib.numerics.recurrences import running_products
from bdlib.processes.mean_times import mean_between
from bdlib.processes.wait import Line
from bdlib.systems.queue_model import QueueModel

# Longer products nearly always leave float range.
_LONG_CHAIN = 150


class LongRun(NamedTuple):
    """Arrays over the states, on the first axis."""

    time: Numbers  # the share of time in each state
    arrivals: Numbers  # the share of arrivals who find it
    full: np.ndarray
    balking: Numbers  # the chance that such an arrival has room and does not join
    busy: Numbers  # the number in service
    waiting: Numbers  # the number in line
    service_rate: Numbers
    line: Line


@dataclass(frozen=True, eq=False)
class QueueLaws:
    """Runs calculations on the laws of a queue, in whichever arithmetic suits its rates."""

    model: QueueModel

    @property
    def shape(self) -> tuple[int, ...]:
        return self.model.shape

    def in_floats(self) -> QueueLaws:
        return QueueLaws(self.model.in_floats())

    def on_line(
        self, algorithm: Callable[..., Any], *extra: np.ndarray, kind: Kind = Kind.INTEGER
    ) -> tuple[Any, Kind]:
        return self.run(lambda run, *rest: algorithm(run.line, *rest), *extra, kind=kind)

    def run(
        self, algorithm: Callable[..., Any], *extra: np.ndarray, kind: Kind = Kind.INTEGER
    ) -> tuple[Any, Kind]:
        """Call ``algorithm(long_run, *extra)``; ``extra`` broadcasts against the parameters."""
        ndim = max(each.ndim for each in (*self.model.rates, *extra))

        def padded(array: np.ndarray) -> np.ndarray:
            return array.reshape((1,) * (ndim - array.ndim) + array.shape)

        rates = tuple(map(padded, self.model.rates))
        model = replace(self.model, rates=rates, given_kind=max(kind, self.model.given_kind))
        model, states = (model, range(1)) if model.unlimited else model.extent()
        table, present = model.lumped_table(states), model.column(states)
        servers = int(min(model.servers, states.stop))
        free = servers - states.start  # so many of the states have a free server
        arrival, service, patience = model.rows()
        # Anyone who finds a lumped state has an exponential wait, at that state's death rate.
        advance = table.deaths[free - 1 : free] if servers in states else servers * service
        full, joining = present == model.capacity, model.joining(states)
        sources = np.ones_like(present) if model.population is None else model.population - present

        def solve(*numbers: Numbers) -> Any:
            births, deaths, joining, balking, arrival, service, patience, advance, *rest = numbers
            weights = running_products(births / deaths)
            arrivals = weights * sources
            # If nobody joins, the system stays empty, and whoever did join would not wait.
            joiners = weights if model.join and is_zero(joining[:1]).all() else arrivals * joining
            shares = zeros((len(states) - free + 1, *joiners.shape[1:]), joiners)
            shares[0], shares[1:] = joiners[:free].sum(0), joiners[free:]
            busy, lumped = np.minimum(present, servers), model.steady_tail & (present == servers)
            long_run = LongRun(
                time=weights / weights.sum(0),
                arrivals=arrivals / arrivals.sum(0),
                full=full,
                balking=balking,
                busy=busy + arrival * model.unlimited / service,
                waiting=present - busy + arrival / advance * lumped,
                service_rate=service,
                line=Line(shares / shares.sum(0), advance, patience),
            )
            return algorithm(long_run, *rest)

        arrays = [
            table.births,
            table.deaths,
            np.where(full, 0, joining),
            np.where(full, 0, 1 - joining),
        ]
        arrays += [arrival, service, patience, advance, *(padded(each)[None] for each in extra)]
        return evaluate(solve, *arrays, kind=model.kind, wide=len(states) > _LONG_CHAIN), model.kind

    def busy_period(self, log: bool) -> Any:
        """The mean time from state 1 to state 0."""
        if self.model.unlimited and self.model.kind is Kind.SYMBOL and not log:
            import sympy

            arrival, service, _ = self.model.rows()
            growth = map_elements(sympy.exp, arrival / service) - 1
            return np.where(arrival == 0, 1 / service, growth / arrival)[0]
        model, states = self.model.extent(from_empty=True)
        table = model.lumped_table(range(max(states.stop, 2)))
        return answer(*mean_between(table, np.array(1), np.array(0)), log=log)
