"""Directed graphs: which states lead to which."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Graph:
    """Distinct links between the states 0 to ``size`` - 1, sorted by origin."""

    size: int
    origins: np.ndarray
    ends: np.ndarray

    def matrix(self, weights: np.ndarray) -> Any:
        import scipy.sparse

        starts = np.searchsorted(self.origins, np.arange(self.size + 1, dtype=self.origins.dtype))
        return scipy.sparse.csr_array(
            (weights, self.ends, starts.astype(self.ends.dtype)), shape=(self.size, self.size)
        )

    def keeping(self, links: np.ndarray) -> Graph:
        return self if links.all() else Graph(self.size, self.origins[links], self.ends[links])

    def within(self, states: np.ndarray) -> tuple[Graph, np.ndarray]:
        """The graph on the states of a mask, without loops, and the mask of its links."""
        links = states[self.origins] & states[self.ends] & (self.origins != self.ends)
        origins, ends, size = self.origins[links], self.ends[links], int(states.sum())
        if not states[:size].all():
            number = (np.cumsum(states) - 1).astype(self.ends.dtype)
            origins, ends = number[origins], number[ends]
        return Graph(size, origins, ends), links

    def reached(self, starts: np.ndarray, *, backwards: bool = False) -> np.ndarray:
        """The mask of the states that can be reached from those of the mask ``starts``."""
        from scipy.sparse.csgraph import dijkstra

        if not starts.any():
            return starts.copy()
        matrix = self.matrix(np.ones(len(self.ends)))
        matrix = matrix.T if backwards else matrix
        return dijkstra(matrix, indices=np.flatnonzero(starts), min_only=True) < np.inf

    def closed_classes(self) -> list[np.ndarray]:
        """The sets of states that lead to one another and to nothing else."""
        from scipy.sparse.csgraph import connected_components

        count, labels = connected_components(
            self.matrix(np.ones(len(self.ends))), connection="strong"
        )
        if count == 1:
            return [np.arange(self.size)]
        leaving = labels[self.origins] != labels[self.ends]
        members = np.flatnonzero(~np.isin(labels, labels[self.origins[leaving]]))
        members = members[np.argsort(labels[members], kind="stable")]
        return sorted(np.split(members, np.flatnonzero(np.diff(labels[members])) + 1), key=min)
