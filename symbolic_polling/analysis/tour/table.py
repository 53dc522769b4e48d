"""The mean tour under a table that lists a queue more than once.

The stops of one queue then share its customers, in a way that depends on the discipline (Boxma,
"Workloads and waiting times in single-server systems with multiple customer classes", section 3.4).
"""

from functools import cached_property

import numpy as np

from symbolic_polling.algebra.linear import solve, zeros
from symbolic_polling.algebra.trees import Matrix, Scalar, Vector
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.errors import NoResultError


class TableTour(Tour):
    law_source = "Boxma, section 3.4"

    def _since_last(self, station: int, stop: int) -> list[int]:
        """Return the stops after the last earlier one at a station, up to and including `stop`."""
        passed = [stop]
        while self.stops[passed[-1] - 1] != station:
            passed.append((passed[-1] - 1) % len(self.stops))
        return passed

    def _since_gate(self, stop: int, queue: int) -> list[int]:
        """Return the stops from the one where the gate closed that the last served had passed, up to `stop`."""
        passed, gates = [stop], self.structure.gates[queue]
        while sum(place in gates for place in passed) < self.structure.stages[queue]:
            passed.append((passed[-1] - 1) % len(self.stops))
        return passed

    def since_gate(self, stop: int, queue: int) -> Scalar:
        passed = self._since_gate(stop, queue)
        return self.visit_times[passed].sum() + self.approach[passed[:-1]].sum()

    def _joining(self, queue: int, visited: list[int], entered: list[int]) -> Vector:
        """Return those who join a queue in some visits and moves: a coefficient for each call, and then the rest."""
        traffic, (stops, queues) = self.traffic, self.calls
        per_service = traffic.arrival_rates[queue] * traffic.service[queues]
        per_service = per_service + traffic.transfers[queues, queue] if traffic.is_network else per_service
        times = np.bincount(visited, minlength=len(self.stops))[stops]
        return np.append(per_service * times, traffic.arrival_rates[queue] * self.approach[entered].sum())

    def _left(self, call: int) -> Vector:
        """Return those that a call leaves behind, likewise."""
        stop, queue = (column[call] for column in self.calls)
        if queue in self.structure.gates:
            passed = self._since_gate(stop, queue)
            return self._joining(queue, passed, passed[:-1])
        left, take = zeros(len(self.calls[0]) + 1, self.approach), self.sheet.take
        left_behind = self.structure.disciplines[queue].left_behind
        left[call] = left_behind(self.visit(queue, take(1), take(0)), take)[0]
        left[-1] = left_behind(self.visit(queue, take(0), self.approach[stop]), take)[0]
        return left

    @cached_property
    def served(self) -> Vector:
        """Solve the balance of each call: left now = left at the queue's last call + joined - served."""
        traffic, (stops, queues) = self.traffic, self.calls
        traffic.require_room()
        self.structure.require_no_moves_among_types()
        rows = zeros((len(stops), len(stops) + 1), self.approach)  # each is 0 at (served, 1)
        for call, (stop, queue) in enumerate(zip(stops, queues, strict=True)):
            own = np.flatnonzero(queues == queue)
            if len(own) == 1:
                rows[call, -1] = -traffic.throughput[queue] * len(self.stops) * self.step_time
            else:
                self._require_branching(queue)
                passed, last = self._since_last(self.stops[stop], stop), own[np.searchsorted(own, call) - 1]
                rows[call] = self._left(call) - self._left(last) - self._joining(queue, passed, passed)
            rows[call, call] += 1
        self.step_time  # noqa: B018 (refuses a route with no switchover times)
        return self.sheet.name("n", solve(rows[:, :-1], -rows[:, -1]))

    def _require_branching(self, queue: int) -> None:
        discipline = self.structure.disciplines[queue]
        if not discipline.rule.is_branching:
            raise NoResultError(
                f"the table lists {self.structure.queues.label(queue)} more than once, and under {discipline} service "
                "no formula says how its customers divide over those visits."
            )

    @cached_property
    def visit_times(self) -> Vector:
        return self.summed(self.served * self.traffic.service[self.calls[1]], self.calls[0])

    def since_departure(self, gains: Matrix) -> Matrix:
        totals = zeros(gains.T.shape, gains)
        for queue, stop in np.ndindex(totals.shape):
            totals[queue, stop] = gains[self._since_last(queue, stop), queue].sum()
        return totals

    @cached_property
    def last_visit_share(self) -> Vector:
        shares, count = zeros(len(self.stops), self.approach), len(self.stops)
        for stop, queue in enumerate(self.stops):
            passed = self._since_last(queue, stop)
            shares[passed[-1] - 1] = self.approach[passed].sum() / (count * self.switchover)
        return shares
