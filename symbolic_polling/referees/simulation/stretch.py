"""The records of a piece of a simulated run."""

from typing import NamedTuple

import numpy as np

from symbolic_polling.algebra.trees import Array


class Stretch(NamedTuple):
    """What was recorded in a piece of a run: waits, snapshots, and totals."""

    wait_queue: Array
    wait: Array
    waiting: Array  # [snapshot, queue]
    in_service: Array  # the queue, or -1; at a poll, the queue polled
    remaining: Array  # of the service
    polls: Array
    busy: Array
    started: Array  # the number of waits
    delayed: Array  # and of those that were not 0
    elapsed: float
    noise: Array  # see `controls.py`

    @property
    def marked(self) -> Array:
        return self.in_service[:, None] == np.arange(len(self.polls))

    @property
    def lengths(self) -> Array:
        return self.waiting + self.marked

    def by_queue(self, values: Array) -> Array:
        """Sum a value of each wait over each queue."""
        if np.iscomplexobj(values):
            return self.by_queue(values.real) + 1j * self.by_queue(values.imag)
        return np.bincount(self.wait_queue, values, len(self.polls))
