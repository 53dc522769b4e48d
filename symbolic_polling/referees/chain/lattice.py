"""The vectors of queue lengths that a truncated chain keeps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import comb

from symbolic_polling.algebra.trees import Array


class Caps(NamedTuple):
    """The most customers at each queue, and in all; and the chance of the rarest event that must keep its digits."""

    each: tuple[int, ...]
    total: int
    rarest: float = 1.0

    def occupancy(self, queue: int, marks: Sequence[int]) -> Array:
        """Return [n]: how many vectors have n customers at the queue, without listing them.

        Each queue has so many `marks`, which do not decrease and are at most its length.
        """

        def ways_at(other: int) -> Array:
            return comb(np.arange(self.each[other] + 1) + marks[other], marks[other])

        ways = np.ones(1)
        for other in (other for other in range(len(self.each)) if other != queue):
            ways = np.minimum(np.convolve(ways, ways_at(other))[: self.total + 1], 1e100)
        room = self.total - np.arange(min(self.each[queue], self.total) + 1)
        return np.cumsum(ways)[np.minimum(room, len(ways) - 1)] * ways_at(queue)[: len(room)]


class Lattice:
    """All vectors within the caps, in lexical order. `points` has their queue lengths.

    A queue with `stages` has a further entry for each: how many of its customers have passed the gate at least once,
    at least twice, and so on.
    """

    def __init__(self, caps: Caps, stages: Sequence[int]) -> None:
        self.caps, vectors = caps, np.zeros((1, 0), dtype=np.int32)
        self._firsts: list[Array] = []  # for each entry, where the extensions of each shorter vector begin
        for cap in caps.each:
            vectors = self._extended(vectors, np.minimum(cap, caps.total - vectors.sum(axis=1)))
        self._entries = [[queue] for queue in range(len(stages))]
        for own, count in zip(self._entries, stages, strict=True):
            for _ in range(count):
                vectors = self._extended(vectors, vectors[:, own[-1]])
                own.append(vectors.shape[1] - 1)
        self._vectors, self.points = vectors, vectors[:, : len(stages)]

    def _extended(self, vectors: Array, most: Array) -> Array:
        parents, values = ragged(most + 1)
        self._firsts.append(np.flatnonzero(values == 0))
        return np.column_stack([vectors[parents], values.astype(np.int32)])

    def __len__(self) -> int:
        return len(self.points)

    def admitted(self, queue: int) -> Array:
        """Return the number who have passed the queue's last gate; with no gate, its length."""
        return self._vectors[:, self._entries[queue][-1]]

    def shifted(self, change: dict[int, int]) -> Array:
        """Return the row of each vector after a change in some lengths; -1 where that is not kept.

        Customers join before the gates, and leave from behind them all.
        """
        moved = self._vectors.copy()
        for queue, step in change.items():
            moved[:, self._entries[queue] if step < 0 else queue] += step
        lengths = moved[:, : len(self._entries)]
        kept = (
            (moved >= 0).all(axis=1)
            & (lengths <= self.caps.each).all(axis=1)
            & (lengths.sum(axis=1) <= self.caps.total)
        )
        return np.where(kept, self._rows(moved * kept[:, None]), -1)

    def after_gates(self, queues: Sequence[int]) -> Array:
        """Return the row of each vector once the gates of some queues have closed."""
        moved = self._vectors.copy()
        for own in (self._entries[queue] for queue in queues):
            moved[:, own[1:]] = self._vectors[:, own[:-1]]
        return self._rows(moved)

    def _rows(self, vectors: Array) -> Array:
        rows = np.zeros(len(vectors), dtype=np.int64)
        for firsts, values in zip(self._firsts, vectors.T, strict=True):
            rows = firsts[rows] + values
        return rows


def ragged(counts: Array) -> tuple[Array, Array]:
    """Return (i, j) for all i, and all j below counts[i]."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
