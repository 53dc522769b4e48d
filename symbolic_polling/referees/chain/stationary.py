"""A truncated chain in its steady state, and what a tagged customer meets in it."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError
from symbolic_polling.referees.chain.jumps import ILL_CONDITIONED, Jumps
from symbolic_polling.referees.chain.lattice import Caps, ragged
from symbolic_polling.referees.chain.scales import stiffness
from symbolic_polling.referees.chain.sparse import Solver
from symbolic_polling.referees.chain.states import Block
from symbolic_polling.referees.chain.transitions import NONE, Builder
from symbolic_polling.referees.plan import Plan

FULL_ACCURACY = 1e-13  # of the equations, relative to their terms
_FAR_FROM_HOME = 1e6  # visits to one state between two returns


class SolvedChain:
    """`weights` is the share of time in each timed state, and the rate of passing through each other one."""

    def __init__(self, plan: Plan, caps: Caps, accuracy: float = FULL_ACCURACY) -> None:
        self.plan, self.caps, self._accuracy = plan, caps, accuracy
        self._builder = builder = Builder(plan, caps)
        self.points = builder.lattice.points
        self.moves = builder.build()
        blocks = builder.blocks.values()
        self.vector = builder.by_state(np.repeat(block.vector, block.width) for block in blocks)
        self.timed = builder.by_state(np.tile(block.phases.timed, len(block.rows)) for block in blocks)
        self.size = len(self.vector)
        self._stiffness = stiffness(plan)
        self.weights = self._stationary()
        self.time_share = self.weights * self.timed

    def _jumps(self, ending: Array, s: complex = 0.0) -> tuple[Jumps, Array]:
        """Return the chain of jumps, in which the marked transitions and a clock of rate s end the run; and
        the rate of leaving each state. Jumps have no unit of time."""
        origin, target, rate, _ = self.moves
        leaving = np.bincount(origin, rate, self.size) + abs(s) * self.timed
        leaving[leaving == 0] = 1  # a server that rests for ever
        exits = np.bincount(origin[ending], rate[ending], self.size) + s * self.timed
        kept = ~ending & (origin != target)
        exits[np.bincount(origin, minlength=self.size) == 0] = 1
        return Jumps(origin[kept], target[kept], rate[kept] / leaving[origin[kept]], exits / leaving), leaving

    def _solver(self, jumps: Jumps, forward: bool) -> Solver:
        return Solver(jumps, forward, self.vector, self.plan.size, self._stiffness, self.caps.rarest, self._accuracy)

    def _rates(self, kept: Array | slice) -> sparse.csr_array:
        origin, target, rate, _ = (column[kept] for column in self.moves)
        return sparse.csr_array((rate, (origin, target)), shape=(self.size, self.size))

    def _stationary(self) -> Array:
        """Count the visits to each state between two returns home.

        Home is the empty system at first. If that is rare, it is the state that was visited most.
        """
        first = ("rest", 0) if self.plan.rests else ("poll", min(self.plan.idle_rounds[0]))
        home = self._builder.blocks[first].first * self._builder.environments
        for _ in range(3):
            jumps, leaving = self._jumps(self.moves.target == home)
            solver, start = self._solver(jumps, forward=True), np.eye(1, self.size, home)[0]
            visits = solver.first_solution(start)
            if np.abs(visits).max() <= _FAR_FROM_HOME:
                break
            home = int(np.abs(visits).argmax())
        weights = np.maximum(solver.refined(start, visits), 0) / leaving
        if not weights.any():
            raise NoResultError(ILL_CONDITIONED)
        return weights / (weights @ self.timed)

    def weights_in(self, kind: str) -> Iterator[tuple[Block, Array]]:
        """Yield the blocks of a kind, stop by stop, with its weights as [row, phase]."""
        weights = self.weights.reshape(-1, self._builder.environments).sum(axis=1)
        for name, block in self._builder.blocks.items():
            if name[0] == kind:
                yield block, weights[block.states].reshape(-1, block.width)

    @cached_property
    def lengths(self) -> Array:
        """The share of time at each vector of queue lengths."""
        return np.bincount(self.vector, self.time_share, len(self.points))

    @cached_property
    def unserved(self) -> Array:
        """The share of time at each vector with nobody in service."""
        blocks = self._builder.blocks.items()
        idle = self._builder.by_state(np.full(len(b.rows) * b.width, name[0] != "serve") for name, b in blocks)
        return np.bincount(self.vector, self.time_share * idle, len(self.points))

    @cached_property
    def polls(self) -> Array:
        return self.passages("poll")

    def passages(self, kind: str) -> Array:
        """Return [queue, vector]: the rate of polls, or of departures. Coming to rest is no poll."""
        rates = np.zeros((self.plan.size, len(self.points)))
        for stop, (block, weights) in enumerate(self.weights_in(kind)):
            own = np.bincount(block.vector, weights[:, 0] * self._counts(kind, stop, block), len(self.points))
            rates[list(self.plan.queues_at(stop))] += own
        return rates

    def _counts(self, kind: str, stop: int, block: Block) -> Array:
        return (block.vector > 0) | (stop > 0) | (not self.plan.rests) | (kind != "poll")

    def _events(self, kind: str, station: int) -> Array:
        """Return which states are a poll of a station, or a departure from it."""
        return self._builder.by_state(
            self._counts(kind, int(name[1]), block)
            if name[0] == kind and self.plan.station_of[block.queue] == station
            else np.zeros(len(block.rows) * block.width, dtype=bool)
            for name, block in self._builder.blocks.items()
        )

    def spell_series(self, station: int, start: str, end: str, s: complex, order: int) -> complex:
        """Return E[T^order exp(-s T)] for the time T from one kind of event at a station to the next of another."""
        ending, starts = self._events(end, station)[self.moves.target], self.weights * self._events(start, station)
        jumps, leaving = self._jumps(ending, s)
        solver, ones = self._solver(jumps, forward=False), np.ones(self.size, dtype=np.result_type(s, float))
        values = solver.solve(self._rates(ending) @ ones / leaving, ones) if s else ones
        for power in range(1, order + 1):
            values = solver.solve(power * self.timed * values / leaving, values)
        return starts @ values / starts.sum()

    @cached_property
    def in_line(self) -> Array:
        """The mean number who wait at each queue."""
        return np.array([self.time_share @ self._waiting(queue) for queue in range(self.plan.size)])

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
        jumps, leaving = self._jumps(starts, s)
        solver = self._solver(jumps, forward=False)
        starting, joiners = self._rates(starts), self._joiners(queue)
        ones = np.ones(self.size, dtype=np.result_type(s, float))
        series = [ones * (power == 0) for power in range(order + 1)]
        total = 0j
        for rank in range(joiners.shape[0]):
            for power in range(order + 1 if rank else 0):
                delay = power * self.timed * series[power - 1]
                series[power] = solver.solve((starting @ series[power] + delay) / leaving, series[power])
            total += (joiners[[rank]] @ series[order])[0]
        return total / joiners.sum()

    def _waiting(self, queue: int) -> Array:
        """Return the number who wait at the queue, in each state."""
        serving = self._builder.by_state(
            np.full(len(block.rows) * block.width, name[0] == "serve" and block.queue == queue)
            for name, block in self._builder.blocks.items()
        )
        return self.points[self.vector, queue] - serving

    def _joiners(self, queue: int) -> sparse.csr_array:
        """[n, state]: the rate at which customers find themselves n-th in line in that state."""
        moves, waiting = self.moves, self._waiting(queue)
        joined = waiting[moves.target] - waiting[moves.origin] + (moves.start == queue)
        move, behind = ragged(joined)
        target = moves.target[move]
        flows = self.weights[moves.origin[move]] * moves.rate[move]
        return sparse.csr_array((flows, (waiting[target] - behind, target)), shape=(waiting.max() + 1, self.size))
