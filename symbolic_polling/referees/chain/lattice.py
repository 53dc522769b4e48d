"""The vectors of queue lengths that a truncated chain keeps."""

from typing import NamedTuple

import numpy as np

from symbolic_polling.algebra.trees import Array


class Caps(NamedTuple):
    """The most customers at each queue, and in all; and the chance of the rarest event that must keep its digits."""

    each: tuple[int, ...]
    total: int
    rarest: float = 1.0

    def occupancy(self, queue: int) -> Array:
        """Return [n]: how many vectors have n customers at the queue, without listing them."""
        ways = np.ones(1)
        for cap in self.each[:queue] + self.each[queue + 1 :]:
            ways = np.minimum(np.convolve(ways, np.ones(cap + 1))[: self.total + 1], 1e100)
        room = self.total - np.arange(min(self.each[queue], self.total) + 1)
        return np.cumsum(ways)[np.minimum(room, len(ways) - 1)]


class Lattice:
    """All vectors within the caps, in lexical order, as the rows of `points`."""

    def __init__(self, caps: Caps) -> None:
        self.caps = caps
        points = np.zeros((1, 0), dtype=np.int32)
        self._firsts = []  # for each queue, where the extensions of each shorter vector begin
        for cap in caps.each:
            parents, lengths = ragged(np.minimum(cap, caps.total - points.sum(axis=1)) + 1)
            self._firsts.append(np.flatnonzero(lengths == 0))
            points = np.column_stack([points[parents], lengths.astype(np.int32)])
        self.points = points

    def __len__(self) -> int:
        return len(self.points)

    def shifted(self, change: dict[int, int]) -> Array:
        """Return the row of each vector after a change in some lengths; -1 where that is not kept."""
        moved = self.points.copy()
        for queue, step in change.items():
            moved[:, queue] += step
        kept = ((moved >= 0) & (moved <= self.caps.each)).all(axis=1) & (moved.sum(axis=1) <= self.caps.total)
        rows = np.zeros(len(moved), dtype=np.int64)
        for firsts, lengths in zip(self._firsts, (moved * kept[:, None]).T, strict=True):
            rows = firsts[rows] + lengths
        return np.where(kept, rows, -1)


def ragged(counts: Array) -> tuple[Array, Array]:
    """Return (i, j) for all i, and all j below counts[i]."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
