"""The mean tour of N equal queues, with N a symbol. One entry stands for every queue."""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from sympy import Dummy, summation

from symbolic_polling.algebra.linear import solve
from symbolic_polling.algebra.trees import Array
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.errors import NoResultError, located
from symbolic_polling.model.routing import Cyclic


class EqualTour(Tour):
    def _needs_a_number(self) -> NoReturn:
        raise NoResultError("this is a matrix with a row for each queue. Give count a number.")

    @cached_property
    def stops(self) -> Array:
        return np.array([0])

    @property
    def is_cycle(self) -> bool:
        return isinstance(self.model.routing, Cyclic)

    def leaving(self, order: int) -> Array:
        with located("switchover"):
            return self.sheet.take([self.model.routing.switchover.moment(order)])

    @cached_property
    def transitions(self) -> Array:
        self._needs_a_number()

    @cached_property
    def interdeparture_times(self) -> Array:
        self._needs_a_number()

    @cached_property
    def unnamed_stationary(self) -> Array:
        return np.array([1 / self.traffic.copies])

    @cached_property
    def stationary(self) -> Array:
        return self.unnamed_stationary

    @cached_property
    def switchover(self) -> Any:
        return self.leaving(1)[0]

    @cached_property
    def switchover_second(self) -> Any:
        return self.leaving(2)[0]

    @cached_property
    def approach(self) -> Array:
        return self.leaving(1)

    @cached_property
    def work_arrived_elsewhere(self) -> Any:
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
