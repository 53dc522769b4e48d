"""N unequal queues on a cycle, all behind one gate at the first.

A round serves what came in the round before. So given the last one's length C, its visits take rho C on average,
and all else in it is independent of C (Boxma, Levy and Yechiali, "Cyclic reservation schemes for efficient operation
of multiple-queue single-server systems", 1992).
"""

import numpy as np
from sympy import Expr

from symbolic_polling.algebra.trees import Vector
from symbolic_polling.analysis.indexed.tour import CyclicTour
from symbolic_polling.analysis.tour.markov import Tour


class GlobalGate:
    def __init__(self, tour: Tour) -> None:
        structure, traffic = tour.structure, tour.traffic
        if not (isinstance(tour, CyclicTour) and all(discipline.rule.gate_at for discipline in structure.disciplines)):
            structure.queues.require_listed("for unequal queues, it has no formula in their number.")
        assert isinstance(tour, CyclicTour)
        traffic.require_poisson()
        self._tour, self._cycle, self._pairs = tour, tour.step_time * tour.count, traffic.batch_pairs.get((0, 0), 0)
        # The variance of the work that a unit of time brings to a queue.
        self._work = traffic.arrival_rates[0] * traffic.service_second[0] + self._pairs * traffic.service[0] ** 2
        self._move = tour.leaving(2)[0] - tour.leaving(1)[0] ** 2
        work, moves = (traffic.total(np.full(traffic.size, x)) for x in (self._work, self._move))
        self._noise = work * self._cycle + moves  # the variance of a round, given the last
        self._variance = self._noise / (1 - traffic.load**2)

    def mean_waits(self) -> Vector:
        """A customer waits for the rest of its round, and then for all that is served before it in the next: what
        came to the earlier queues in the whole round, and to its own in the round's past or in its batch."""
        tour, traffic = self._tour, self._tour.traffic
        residual = tour.sheet.name("R", (self._variance + self._cycle**2) / (2 * self._cycle))
        mates = self._pairs * traffic.service[0] / (2 * traffic.arrival_rates[0]) if self._pairs else 0
        ahead = 2 * tour.before(traffic.loads[0]) + traffic.loads[0]
        return np.full(traffic.size, (1 + ahead) * residual + tour.before(tour.leaving(1)[0]) + mates)

    def cycle_second_moment(self) -> Expr:
        """The cycle of a queue is the rest of one round, and the start of the next."""
        tour, load = self._tour, self._tour.traffic.load
        earlier, noise = (
            tour.before(tour.traffic.loads[0]),
            tour.before(self._work) * self._cycle + tour.before(self._move),
        )
        inherited = (load - earlier + earlier * load) ** 2 * self._variance
        return self._cycle**2 + inherited + (1 + earlier**2) * noise + (1 + earlier) ** 2 * (self._noise - noise)
