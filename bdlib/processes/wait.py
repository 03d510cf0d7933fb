"""The wait of a customer who joins a first-come, first-served line and may give up."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from bdlib.numerics.arithmetic import Numbers, widen, zeros
from bdlib.numerics.inputs import Kind, broadcast_shape
from bdlib.numerics.stages import stage_tails
from bdlib.numerics.tridiagonal import solve_line


class Line(NamedTuple):
    """A line as a joiner finds it. The first axis of each array is the place, or has length 1."""

    shares: Numbers  # the chance of taking place j, where place 0 is at a server
    advance: Numbers  # the rate at which the head of the line is served
    patience: Numbers  # the rate at which each waiting customer gives up

    @property
    def places(self) -> np.ndarray:
        return np.arange(len(self.shares)).reshape(-1, *(1,) * (len(self.shares.shape) - 1))

    @property
    def mean_waits(self) -> Numbers:
        return self.places / (self.advance + self.places * self.patience)

    @property
    def chances_of_service(self) -> Numbers:
        return self.advance / (self.advance + self.places * self.patience)

    def average(self, values: Numbers) -> Numbers:
        return (self.shares * values).sum(0)

    def collected(self, reward: Numbers, discount: Numbers, at_service: int) -> Numbers:
        """From each place, the reward earned while waiting plus ``at_service`` if served."""
        waiting, leak = self.places > 0, self.patience + discount
        zero = zeros(np.broadcast_shapes(self.shares.shape, leak.shape), self.shares)
        forward = (self.advance + np.maximum(self.places - 1, 0) * self.patience) * waiting
        leak, reward = leak * waiting + ~waiting, reward * waiting + at_service * ~waiting
        return solve_line(zero, zero + forward, zero + leak, zero + reward)


class Queue(Protocol):
    """What a queue must offer for its waiting time."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def in_floats(self) -> Queue: ...

    def on_line(
        self, algorithm: Callable[..., Any], *extra: np.ndarray, kind: Kind = Kind.INTEGER
    ) -> tuple[Any, Kind]:
        """Call ``algorithm(line, *extra)`` in an arithmetic that suits the rates and ``kind``."""


@dataclass(frozen=True, eq=False)
class Wait:
    """A passage down the line, with an atom at 0 and a second exit for those who give up."""

    queue: Queue

    @property
    def shape(self) -> tuple[int, ...]:
        return self.queue.shape

    def moments(self, order: int) -> tuple[list[Numbers], Kind]:
        def solve(line: Line) -> list[Numbers]:
            moments = [zeros(line.shares.shape, line.shares) + 1]
            for p in range(1, order + 1):
                moments.append(line.collected(p * moments[-1], 0, at_service=0))
            return [line.average(each) for each in moments]

        return self.queue.on_line(solve)

    def laplace(self, s: np.ndarray, kind: Kind) -> tuple[Numbers, Kind]:
        broadcast_shape(s=s.shape, parameters=self.shape)

        def solve(line: Line, s: Numbers) -> Numbers:
            return line.average(line.collected(line.patience, s, at_service=1))

        return self.queue.on_line(solve, s, kind=kind)

    @cached_property
    def _floats(self) -> Line:
        line, _ = self.queue.in_floats().on_line(lambda line: line)
        return Line(*(widen(each).floats() for each in line))

    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        return np.ones(self.shape), np.zeros(self.shape)

    def time_scale(self) -> np.ndarray:
        """The mean wait of those who do wait."""
        line = self._floats
        with np.errstate(all="ignore"):
            return line.average(line.mean_waits) / line.shares[1:].sum(0)

    def tails(self, times: np.ndarray, watched: list[int]) -> np.ndarray:
        """The wait is the lesser of one's patience and the wait of somebody who never gives up."""
        shares, (advance,), (patience,) = self._floats
        below, above, density = np.moveaxis(stage_tails(shares, advance, patience, times), -1, 0)
        with np.errstate(over="ignore", under="ignore"):
            patient, gone = np.exp(-patience * times), -np.expm1(-patience * times)
            tails = np.minimum([below + gone * above, patient * above], 1.0)
            return np.stack([*tails, patient * (density + patience * above)], axis=-1)

    def served_by(self, times: np.ndarray) -> np.ndarray:
        """The chance that service starts by each time.

        Given that the customer is served, each stage of the wait is faster by the patience rate.
        """
        line = self._floats
        broadcast_shape(within=times.shape, parameters=self.shape)
        served, (advance,), (patience,) = line.shares * line.chances_of_service, *line[1:]
        finite = np.where(np.isinf(times), 0.0, times)
        early = stage_tails(served, advance + patience, patience, finite)[..., 0]
        return np.where(np.isinf(times), served.sum(0), early)
