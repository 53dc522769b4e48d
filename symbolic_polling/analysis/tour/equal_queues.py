"""The mean tour of N equal queues, with N a symbol. One entry stands for every queue."""

from functools import cached_property

import numpy as np
from sympy import Dummy, summation

from symbolic_polling.algebra.linear import solve
from symbolic_polling.algebra.trees import Matrix, Scalar, Vector
from symbolic_polling.analysis.tour.markov import Tour


class EqualTour(Tour):
    goes_round = False

    def _require_rows(self) -> None:
        self.structure.queues.require_listed("this is a matrix with a row for each queue.")

    @cached_property
    def transitions(self) -> Matrix:
        self._require_rows()
        return super().transitions

    @cached_property
    def interdeparture_times(self) -> Matrix:
        self._require_rows()
        return super().interdeparture_times

    @cached_property
    def unnamed_stationary(self) -> Vector:
        return np.array([1 / self.traffic.copies])

    @cached_property
    def stationary(self) -> Vector:
        return self.unnamed_stationary

    @cached_property
    def switchover(self) -> Scalar:
        return self.leaving(1)[0]

    @cached_property
    def switchover_second(self) -> Scalar:
        return self.leaving(2)[0]

    @cached_property
    def approach(self) -> Vector:
        return self.leaving(1)

    @cached_property
    def work_arrived_elsewhere(self) -> Scalar:
        """Solve 5.19 of Boxma and Weststrate, ET[k, i] = f + sum over j != k of p~[i, j] ET[k, j].

        On a cycle it reads ET(d) = f + ET(d - 1), for a queue d steps back. Under random routing, all
        ET[k, i] with k != i are equal, and ET = f + (N - 1)/N ET.
        """
        count, step = self.traffic.copies, self.visit_times[0] + self.approach[0]
        if self.is_cycle:
            distance = Dummy("d", integer=True)
            times = step * summation(distance, (distance, 1, count - 1))
        else:
            times = (count - 1) * solve(np.array([[1 - (count - 1) / count]]), np.array([step]))[0]
        return self.traffic.loads[0] * times
