"""How many events a passage takes on average. This only decides whether to simulate at all."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bdlib.errors import ModelError
from bdlib.numerics.arithmetic import widen
from bdlib.numerics.inputs import Kind
from bdlib.numerics.network import Graph
from bdlib.processes.birth_death import BirthDeath
from bdlib.processes.jumps import Jumps
from bdlib.processes.line_passage import LinePassage


@dataclass(eq=False)
class _UnitStays(Jumps):
    """The same jumps, with every stay lasting exactly 1."""

    graph: Graph
    weights: np.ndarray
    kind: Kind = Kind.FLOAT

    def time_weights(self, order: int) -> np.ndarray:
        return np.broadcast_to(self.weights, (order + 1, len(self.weights)))


def _line_jumps(chain: BirthDeath, start: int, stops: np.ndarray) -> Any:
    passage = LinePassage(chain._rates, np.array(start), stops)
    table = passage._table().in_floats()
    table = table.whole(len(table)) if table.tail else table
    up, down = table.by_state()
    up[-1] = up[-2] if table.tail else 0
    totals = np.where(up + down > 0, up + down, 1.0)
    scaled = replace(table, births=table.births / totals[:-1], deaths=table.deaths / totals[1:])
    return replace(passage, rates=scaled, stops=stops[stops <= len(table)]).moments(1)[0][1]


def log_mean_jumps(process: Any, start: int, stops: np.ndarray) -> float | None:
    """The logarithm of the mean number of jumps; ``None`` if the exact methods cannot tell."""
    try:
        if isinstance(process, BirthDeath):
            return float(widen(_line_jumps(process, start, stops)).log())
        jumps = process._jumps((), floats=True)
        stopped = np.isin(np.arange(jumps.graph.size), stops)
        return float(
            widen(_UnitStays(jumps.graph, jumps.weights).moments(start, stopped, 1)[1]).log()
        )
    except ModelError:
        return None
