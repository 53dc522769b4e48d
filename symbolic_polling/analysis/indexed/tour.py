"""The server's mean tour among N unequal queues.

Equation numbers are those of Boxma and Weststrate, "Waiting times in polling systems with Markovian server routing".
`IndexedTour` states the equations. The other two give their solutions for random and for cyclic routing.
"""

from functools import cached_property

import numpy as np
from sympy import Expr, S, factor_terms

from symbolic_polling.algebra.sums.shortening import gathered
from symbolic_polling.algebra.sums.terms import Index, Wrap, at, compared, free_indices, summed
from symbolic_polling.algebra.sums.worksheet import FamilySheet
from symbolic_polling.algebra.trees import Matrix, Scalar, Vector
from symbolic_polling.analysis.indexed.traffic import IndexedTraffic
from symbolic_polling.analysis.tour.closed_forms import RoundTour
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.chains.families import entrance_cost_family, stationary_family
from symbolic_polling.model.structure import Polling


class IndexedTour(Tour):
    """A column is a formula in the index i, and a matrix one in i and j."""

    traffic: IndexedTraffic
    sheet: FamilySheet
    goes_round = False

    def __init__(self, structure: Polling, traffic: IndexedTraffic) -> None:
        super().__init__(structure, traffic)
        self.i, self.j, self.k = traffic.queues.indices
        self.count, self.chance = traffic.queues.count, structure.route.moves[0].probability

    def _column(self, formula: Expr) -> Vector:
        return np.full(self.traffic.size, formula)

    def _sum(self, term: Expr, index: Index) -> Expr:
        return summed(term, index, self.count)

    def _mean(self, value: Expr, weight: Expr, index: Index) -> Expr:
        return self._sum(weight * value, index) if index in free_indices(value) else value

    def _transposed(self, formula: Expr) -> Expr:
        return at(formula, {self.i: self.j, self.j: self.i})

    @cached_property
    def transitions(self) -> Matrix:
        return np.array([[self.chance]])

    def by_queue(self, matrix: Matrix) -> Matrix:
        return matrix

    @cached_property
    def unnamed_stationary(self) -> Vector:
        return self._column(stationary_family(self.sheet, "q", self.chance))

    @cached_property
    def stationary(self) -> Vector:
        return self.unnamed_stationary

    @cached_property
    def reversed(self) -> Matrix:
        """p~[i, j] = q[j] p[j, i] / q[i] (2.3)."""
        share = self.stationary[0]
        return np.array([[self._transposed(share * self.chance) / share]])

    @cached_property
    def _backwards(self) -> Expr:
        return self.sheet.define("ptilde", (self.i, self.j), self.reversed[0, 0])

    def leaving(self, order: int) -> Vector:
        return self._column(self._mean(self.move_moment(order)[0], self.chance, self.j))

    def _per_move(self, order: int) -> Scalar:
        leaving = self.leaving(order)[0]
        return self._mean(leaving, self.stationary[0], self.i) if free_indices(leaving) else leaving

    @cached_property
    def approach(self) -> Vector:
        time = self._transposed(self.move_moment(1)[0])
        return self._column(self._mean(time, self._backwards, self.j) if self.j in free_indices(time) else time)

    def _back_to(self, gates: tuple[int, ...]) -> Vector:
        raise self.traffic.queues.refusal("a global gate has a formula in the number of queues only on a cycle.")

    def entrance_times(self, is_reversed: bool) -> Matrix:
        stem, chain = ("mtilde", self._backwards) if is_reversed else ("m", self.chance)
        return np.array(
            [[entrance_cost_family(self.sheet, stem, chain, self.stationary[0], S.One, target_first=False)]]
        )

    @cached_property
    def interdeparture_times(self) -> Matrix:
        """ET[k, i] = f[i] + the sum over j != k of p~[i, j] ET[k, j] (5.19)."""
        steps = self.sheet.name("Delta", self.visit_times + self.approach)[0]
        return np.array(
            [[entrance_cost_family(self.sheet, "T", self._backwards, self.stationary[0], steps, target_first=True)]]
        )

    @property
    def _times_to_sum(self) -> Expr:
        return self.interdeparture_times[0, 0]

    @cached_property
    def work_arrived_elsewhere(self) -> Scalar:
        i, k = self.i, self.k
        times = at(self._times_to_sum, {i: k, self.j: i})
        work = self._sum(compared(k, "!=", i) * at(self.traffic.loads[0], {i: k}) * times, k)
        return self._sum(self.stationary[0] * self.leaving(1)[0] / self.switchover * work, i)


class DrawnTour(IndexedTour):
    """Random routing: the chain is its own reverse, and its rows are the shares of polls."""

    @cached_property
    def unnamed_stationary(self) -> Vector:
        return self._column(self._transposed(self.chance))

    @cached_property
    def _backwards(self) -> Expr:
        return self.chance

    @cached_property
    def approach(self) -> Vector:
        time = self._transposed(self.move_moment(1)[0])
        return self._column(self._mean(time, self.chance, self.j) if self.i in free_indices(time) else self.switchover)

    def entrance_times(self, is_reversed: bool) -> Matrix:
        return np.array([[1 / self.chance]])

    @cached_property
    def interdeparture_times(self) -> Matrix:
        """5.19 says that ET[k, i] - f[i] is the same for all i; and ET[k, k] is C / q[k] (5.28)."""
        steps = self.visit_times[0] + self.approach[0]
        return np.array([[factor_terms(self._transposed(steps) - steps + self.step_time / self.stationary[0])]])

    @cached_property
    def work_arrived_elsewhere(self) -> Scalar:
        return gathered(super().work_arrived_elsewhere, self.sheet.setting, self.sheet.parts)


class CyclicTour(IndexedTour):
    law_source = RoundTour.law_source

    @cached_property
    def unnamed_stationary(self) -> Vector:
        return self._column(1 / self.count)

    @cached_property
    def transitions(self) -> Matrix:
        return np.array([[compared(self.j, "=", self.i + 1) + compared(self.j + self.count, "=", self.i + 1)]])

    @cached_property
    def reversed(self) -> Matrix:
        return np.array([[self._transposed(self.transitions[0, 0])]])

    def leaving(self, order: int) -> Vector:
        return self.move_moment(order)

    @cached_property
    def _round(self) -> Expr:
        return self.sheet.name("s", self._sum(self.leaving(1)[0], self.i))

    @cached_property
    def switchover(self) -> Scalar:
        return self._round / self.count

    @cached_property
    def switchover_second(self) -> Scalar:
        """It is written with s2, the second moment of the switchover time of a round."""
        mean, second = self.leaving(1)[0], self.leaving(2)[0]
        variances = self._sum(second - mean**2, self.i)
        total = self.sheet.name("s2", self._round**2 + variances) if variances != 0 else self._round**2
        return (total - self._round**2 + self._sum(mean**2, self.i)) / self.count

    @cached_property
    def approach(self) -> Vector:
        return self._column(at(self.leaving(1)[0], {self.i: Wrap(self.i - 1)}))

    def before(self, term: Expr) -> Expr:
        """Return the sum of a column over the queues before the general one."""
        return self._sum(compared(self.j, "<", self.i) * at(term, {self.i: self.j}), self.j)

    def _back_to(self, gates: tuple[int, ...]) -> Vector:
        return self._column(self.before(self.visit_times[0]) + self.before(self.leaving(1)[0]))

    def _on_the_way(self, arriving: Expr, leaving: Expr, whole: Expr) -> Expr:
        """Return [i, j]: the total of `arriving` at each queue after i up to j, and of `leaving` the one before it.

        That solves 5.19, which on a cycle reads ET[i, j] = f[j] + ET[i, j - 1]. `whole` is the total of a round.
        """

        def forwards(start: Index, end: Index) -> Expr:
            if not free_indices(arriving + leaving):
                return (arriving + leaving) * (end - start)
            k = self.k
            arrivals = compared(k, ">", start) * compared(k, "<=", end) * at(arriving, {self.i: k})
            departures = compared(k, ">=", start) * compared(k, "<", end) * at(leaving, {self.i: k})
            return self._sum(arrivals, k) + self._sum(departures, k)

        is_behind = compared(self.j, "<=", self.i)
        return (1 - is_behind) * forwards(self.i, self.j) + is_behind * (whole - forwards(self.j, self.i))

    def entrance_times(self, is_reversed: bool) -> Matrix:
        steps = self._on_the_way(S.One, S.Zero, self.count)
        return np.array([[self._transposed(steps) if is_reversed else steps]])

    @cached_property
    def interdeparture_times(self) -> Matrix:
        return np.array([[self._on_the_way(self.visit_times[0], self.leaving(1)[0], self.step_time * self.count)]])

    @property
    def _times_to_sum(self) -> Expr:
        """With the cycle time as the sum that it is, the terms of the law pair off."""
        visit, move = self.visit_times[0], self.leaving(1)[0]
        return self._on_the_way(visit, move, self._sum(visit, self.i) + self._sum(move, self.i))

    @cached_property
    def work_arrived(self) -> Scalar:
        return gathered(super().work_arrived, self.sheet.setting, self.sheet.parts)
