"""The mean tour under a table that lists a queue more than once.

The stops of one queue then share its customers, in a way that depends on the discipline (Boxma,
"Workloads and waiting times in single-server systems with multiple customer classes", section 3.4).
"""

from functools import cached_property

import numpy as np

from symbolic_polling.algebra.linear import solve, zeros
from symbolic_polling.algebra.trees import Matrix, Vector
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.errors import NoResultError


class TableTour(Tour):
    def _since_last(self, queue: int, stop: int) -> list[int]:
        """Return the stops after the last earlier one at `queue`, up to and including `stop`."""
        passed = [stop]
        while self.stops[passed[-1] - 1] != queue:
            passed.append((passed[-1] - 1) % len(self.stops))
        return passed

    @cached_property
    def served(self) -> Vector:
        """Solve the balance of each stop: left now = left at the queue's last stop + joined - served."""
        traffic, count = self.traffic, len(self.stops)
        traffic.require_room()
        zero, one = self.sheet.take(0), self.sheet.take(1)
        matrix, right = zeros((count, count), self.approach), zeros(count, self.approach)
        for stop, queue in enumerate(self.stops):
            matrix[stop, stop] += 1
            if np.count_nonzero(self.stops == queue) == 1:
                right[stop] = traffic.throughput[queue] * count * self.step_time
                continue
            self._require_branching(queue)
            passed = self._since_last(queue, stop)
            left_behind = self.structure.disciplines[queue].left_behind
            for place, sign in ((stop, 1), ((passed[-1] - 1) % count, -1)):
                matrix[stop, place] += sign * left_behind(self.visit(place, one, zero), self.sheet.take)[0]
                right[stop] -= sign * left_behind(self.visit(place, zero, self.approach[place]), self.sheet.take)[0]
            right[stop] += traffic.arrival_rates[queue] * self.approach[passed].sum()
            matrix[stop, passed] -= traffic.arrival_rates[queue] * traffic.service[self.stops[passed]]
            if traffic.is_network:
                matrix[stop, passed] -= traffic.transfers[self.stops[passed], queue]
        self.step_time  # noqa: B018 (refuses a route with no switchover times)
        return self.sheet.name("n", solve(matrix, right))

    def _require_branching(self, queue: int) -> None:
        discipline = self.structure.disciplines[queue]
        if not discipline.rule.is_branching:
            raise NoResultError(
                f"the table lists {self.structure.queues.label(queue)} more than once, and under {discipline} service "
                "no formula says how its customers divide over those visits."
            )

    @cached_property
    def visit_times(self) -> Vector:
        return self.served * self.traffic.service[self.stops]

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
