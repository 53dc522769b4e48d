"""A truncated chain in its steady state, and what a tagged customer meets in it."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from symbolic_polling.algebra.trees import Array
from symbolic_polling.chains.structure import closed_classes
from symbolic_polling.referees.lattice import Caps, ragged
from symbolic_polling.referees.plan import Plan
from symbolic_polling.referees.sparse import Solver
from symbolic_polling.referees.states import Block
from symbolic_polling.referees.transitions import NONE, Builder


class SolvedChain:
    """`weights` is the share of time in each timed state, and the rate of passing through each other one."""

    def __init__(self, plan: Plan, caps: Caps) -> None:
        self.plan, self.caps = plan, caps
        self._builder = builder = Builder(plan, caps)
        self.points = builder.lattice.points
        self.moves = builder.build()
        blocks = builder.blocks.values()
        self.vector = builder.by_state(np.repeat(block.vector, block.width) for block in blocks)
        self.timed = builder.by_state(np.tile(block.phases.timed, len(block.rows)) for block in blocks)
        self.size = len(self.vector)
        self.weights = self._stationary()
        self.time_share = self.weights * self.timed

    def _generator(self, kept: Array | slice = slice(None)) -> sparse.csr_array:
        """Return minus the generator, where the transitions that are not kept lead nowhere."""
        moves, states = self.moves, np.arange(self.size, dtype=np.int32)
        rates = np.concatenate([np.bincount(moves.origin, moves.rate, self.size), -moves.rate[kept]])
        places = np.concatenate([states, moves.origin[kept]]), np.concatenate([states, moves.target[kept]])
        return sparse.csr_array((rates, places), shape=(self.size, self.size))

    def _rates(self, kept: Array | slice) -> sparse.csr_array:
        origin, target, rate, _ = (column[kept] for column in self.moves)
        return sparse.csr_array((rate, (origin, target)), shape=(self.size, self.size))

    def _stationary(self) -> Array:
        """Count the time in each state between two polls of one stop with the system empty."""
        home = self._builder.blocks["poll", self._home].first * self._builder.environments
        returning = self.moves.target == home
        start = np.zeros(self.size)
        start[home] = 1
        visits = Solver(self._generator(~returning).T.tocsr(), self.vector, self.plan.size).solve(start)
        return visits / (visits @ self.timed)

    @property
    def _home(self) -> int:
        """A stop to which the server keeps returning while the system is empty.

        That is any stop, unless an empty cab leaves some stations for good.
        """
        steps = [(stop, step.target) for stop, listed in enumerate(self.plan.steps) for step in listed]
        return min(closed_classes(len(self.plan.stops), steps)[0])

    def weights_in(self, kind: str) -> Iterator[tuple[Block, Array]]:
        """Yield each stop's block of a kind, with its weights as [row, phase]."""
        weights = self.weights.reshape(-1, self._builder.environments).sum(axis=1)
        for stop in range(len(self.plan.stops)):
            if block := self._builder.blocks.get((kind, stop)):
                yield block, weights[block.states].reshape(-1, block.width)

    @cached_property
    def lengths(self) -> Array:
        """The share of time at each vector of queue lengths."""
        return np.bincount(self.vector, self.time_share, len(self.points))

    @cached_property
    def polls(self) -> Array:
        return self.passages("poll")

    def passages(self, kind: str) -> Array:
        """Return [queue, vector]: the rate of polls, or of departures. Coming to rest is no poll."""
        rates = np.zeros((self.plan.size, len(self.points)))
        for stop, (block, weights) in enumerate(self.weights_in(kind)):
            counted = (block.vector > 0) | (stop > 0) | (not self.plan.rests) | (kind != "poll")
            rates[block.queue] += np.bincount(block.vector, weights[:, 0] * counted, len(self.points))
        return rates

    @cached_property
    def busy(self) -> Array:
        """The share of time spent serving each queue."""
        shares = np.zeros(self.plan.size)
        for block, weights in self.weights_in("serve"):
            shares[block.queue] += (weights @ block.phases.timed).sum()
        return shares

    @cached_property
    def throughput(self) -> Array:
        """The rate at which waits end at each queue."""
        moves = self.moves
        starts = moves.start != NONE
        return np.bincount(moves.start[starts], (self.weights[moves.origin] * moves.rate)[starts], self.plan.size)

    def wait_series(self, queue: int, s: complex, order: int) -> complex:
        """Return E[W^order exp(-s W)] for the wait W of a customer at the queue.

        A customer who joins as the n-th in line waits for n starts of service. If u(n) is the transform
        of that time from each state, then (s T - Q0) u(n) = Q1 u(n - 1). Here Q1 holds the transitions
        that start a service at the queue, Q0 the rest of the generator, and T marks the timed states.
        """
        starts = self.moves.start == queue
        solver = Solver(
            (self._generator(~starts) + s * sparse.diags_array(self.timed * 1.0)).tocsr(), self.vector, self.plan.size
        )
        starting, joiners = self._rates(starts), self._joiners(queue)
        ones = np.ones(self.size, dtype=np.result_type(s, float))
        series = [ones * (power == 0) for power in range(order + 1)]
        total = 0j
        for rank in range(joiners.shape[0]):
            for power in range(order + 1 if rank else 0):
                delay = power * self.timed * series[power - 1]
                series[power] = solver.solve(starting @ series[power] + delay, series[power])
            total += (joiners[[rank]] @ series[order])[0]
        return total / joiners.sum()

    def _joiners(self, queue: int) -> sparse.csr_array:
        """[n, state]: the rate at which customers find themselves n-th in line in that state."""
        builder, moves = self._builder, self.moves
        serving = builder.by_state(
            np.full(len(block.rows) * block.width, name[0] == "serve" and block.queue == queue)
            for name, block in builder.blocks.items()
        )
        waiting = self.points[self.vector, queue] - serving
        joined = waiting[moves.target] - waiting[moves.origin] + (moves.start == queue)
        move, behind = ragged(joined)
        target = moves.target[move]
        flows = self.weights[moves.origin[move]] * moves.rate[move]
        return sparse.csr_array((flows, (waiting[target] - behind, target)), shape=(waiting.max() + 1, self.size))
