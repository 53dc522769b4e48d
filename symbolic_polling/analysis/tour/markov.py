"""The server's mean tour: how often it polls each stop, for how long, and how long it stays away.

Equation numbers are those of Boxma and Weststrate, "Waiting times in polling systems with Markovian
server routing".
"""

from functools import cached_property, partial

import numpy as np

from symbolic_polling.algebra.arithmetic import Arithmetic
from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.linear import Solver, identity, solve, solve_in_steps, zeros
from symbolic_polling.algebra.trees import Matrix, Scalar, Vector, symbol_set
from symbolic_polling.analysis.tour.absence import Resting, Switching
from symbolic_polling.analysis.traffic import Traffic
from symbolic_polling.chains.entrance import entrance_costs, entrance_times
from symbolic_polling.chains.stationary import reversed_chain, stationary_distribution
from symbolic_polling.errors import NoResultError, located
from symbolic_polling.model.disciplines import Visit
from symbolic_polling.model.structure import Polling
from symbolic_polling.model.times import moment_in

_SECONDS_AN_ENTRY = 2e-5  # for the operations on whole matrices of SymPy numbers, which do not look at the clock
_MOST_IN_LOWEST_TERMS = 7  # states of a dense chain; with 8, each entrance time has half a million terms


class Tour:
    """A tour with one stop a station. Arrays have one entry a stop, or one a *call*: a queue at a stop."""

    law_source = "Boxma and Weststrate, section 5"
    published_terms: tuple[Scalar, ...] = ()  # those of the law that the source prints as they are here

    def __init__(self, structure: Polling, traffic: Traffic) -> None:
        self.structure, self.traffic, self.sheet = structure, traffic, traffic.sheet
        self.absence = Resting(self) if structure.rest else Switching(self)
        self._move_moments: dict[int, Vector] = {}
        self._since_gates: dict[tuple[int, ...], Vector] = {}

    @cached_property
    def stops(self) -> Vector:
        """The station at each stop."""
        return np.array(self.structure.route.stops)

    @cached_property
    def calls(self) -> tuple[Vector, Vector]:
        """The stop and the queue of each call."""
        calls = [(stop, queue) for stop in range(len(self.stops)) for queue in self.structure.queues_at(stop)]
        stops, queues = np.array(calls).T
        return stops, queues

    @cached_property
    def station_loads(self) -> Vector:
        loads = self.traffic.loads
        return self.summed(loads, np.array(self.structure.station_of)) if self.structure.grouping else loads

    @cached_property
    def moves(self) -> tuple[Vector, Vector, Vector]:
        """The origin, the target and the probability of each move."""
        origins, targets, probabilities, _ = zip(*self.structure.route.moves, strict=True)
        return np.array(origins), np.array(targets), self.sheet.take(probabilities)

    @property
    def move_indices(self) -> list[tuple[int, ...]]:
        """How a paper would index each move."""
        length = 1 if self.is_cycle else 2
        return [step[:length] for step in self.structure.route.steps]

    @property
    def is_cycle(self) -> bool:
        """Whether the route leaves nothing to chance."""
        return self.structure.route.is_cycle

    @property
    def goes_round(self) -> bool:
        """Whether each stop leads to the next, and has a queue of its own."""
        return [move.target for move in self.structure.route.moves] == [*range(1, self.traffic.size), 0]

    def move_moment(self, order: int) -> Vector:
        """Return a moment of the time of each move."""
        if order not in self._move_moments:
            self._move_moments[order] = self._moment_by_move(order)
        return self._move_moments[order]

    @property
    def move_variances(self) -> Vector:
        """The variance of the time of each move. The mean switchover time gets its name first, for answers to use."""
        self.switchover  # noqa: B018
        return self.sheet.name_each("delta2", self.move_moment(2) - self.move_moment(1) ** 2, self.move_indices)

    def _moment_by_move(self, order: int) -> Vector:
        queues_at, moves, moments = self.structure.queues_at, self.structure.route.moves, {}
        with located(lambda: f"the switchover from {self.structure.queues.label(queues_at(move.origin)[0])}"):
            for move in moves:
                if id(move.time) not in moments:
                    moments[id(move.time)] = moment_in(self.sheet.number, move.time, order)
        return self.sheet.take([moments[id(move.time)] for move in moves])

    def summed(self, values: Vector, groups: Vector) -> Vector:
        """Return the sum of the values in each group."""
        sums = zeros(groups.max() + 1, values)
        np.add.at(sums, groups, values)
        return sums

    def by_queue(self, matrix: Matrix) -> Matrix:
        """Reorder a matrix over the stops to one over the queues."""
        if self.structure.route.repeats_a_queue:
            raise NoResultError("a table that lists a queue twice is no Markov chain on the queues.")
        order = np.argsort(self.stops)
        return matrix[np.ix_(order, order)]

    def leaving(self, order: int) -> Vector:
        """Return the sum over j of p[i, j] times a moment of the switchover from i to j."""
        origins, _, probabilities = self.moves
        return self._averaged(self.move_moment(order), probabilities, origins)

    def _averaged(self, values: Vector, weights: Vector, groups: Vector) -> Vector:
        """Return each group's weighted mean. Equal values are their own mean, which keeps formulas short."""
        means = self.summed(weights * values, groups)
        if values.dtype == object:
            for group in range(len(means)):
                if len(distinct := set(values[groups == group])) == 1:
                    means[group] = distinct.pop()
        return means

    def _per_move(self, order: int) -> Scalar:
        leaving = self.leaving(order)
        return self._averaged(leaving, self.stationary, np.zeros(len(leaving), dtype=int))[0]

    @cached_property
    def transitions(self) -> Matrix:
        """p[i, j]."""
        self.traffic.require_room()
        spend(seconds=0 if self.sheet.is_float else _SECONDS_AN_ENTRY * len(self.stops) ** 2)
        origins, targets, probabilities = self.moves
        matrix = zeros((len(self.stops),) * 2, probabilities)
        matrix[origins, targets] = probabilities
        return matrix

    @cached_property
    def _in_steps(self) -> Solver | None:
        """The solver for a chain with too many symbols for fractions in lowest terms; None for any other."""
        count = len(self.stops)
        if self.sheet.is_float or count <= _MOST_IN_LOWEST_TERMS or len(symbol_set(self.moves[2])) < 3 * count:
            return None
        return partial(solve_in_steps, name=partial(self.sheet.name_next, "L"))

    @cached_property
    def unnamed_stationary(self) -> Vector:
        if self.is_cycle:
            return self.moves[2] / len(self.stops)
        return stationary_distribution(self.transitions, self._in_steps or solve)

    @cached_property
    def stationary(self) -> Vector:
        """q[i]: the share of polls made at each stop."""
        return self.sheet.name("q", self.unnamed_stationary)

    @cached_property
    def reversed(self) -> Matrix:
        """p~[i, j] (2.3)."""
        return reversed_chain(self.transitions, self.stationary)

    def entrance_times(self, is_reversed: bool) -> Matrix:
        """v[i, k], of the routing chain or of the reversed one (5.25)."""
        if self._in_steps:
            chain = self.reversed if is_reversed else self.transitions
            return entrance_times(chain, self.stationary, self._in_steps)
        arithmetic = Arithmetic(self.sheet, [self.transitions], [])
        chain = arithmetic.take(self.transitions)
        shares = stationary_distribution(chain)
        return arithmetic.give(entrance_times(reversed_chain(chain, shares) if is_reversed else chain, shares))

    @cached_property
    def visit_frequency(self) -> Vector:
        """The share of polls made at each queue."""
        return self.summed(self.stationary, self.stops)

    @cached_property
    def switchover(self) -> Scalar:
        """sigma: the mean time of a move (5.6). On a cycle, it is written with the total s."""
        if self.is_cycle:
            return self.sheet.name("s", self.leaving(1).sum(), basic=True) / len(self.stops)
        return self.sheet.name("sigma", self._per_move(1))

    @cached_property
    def switchover_second(self) -> Scalar:
        """The second moment of the time of a move."""
        return self._per_move(2) if self.is_cycle else self.sheet.name("sigma2", self._per_move(2))

    @cached_property
    def step_time(self) -> Scalar:
        """C = sigma + rho C: the mean time between two polls (5.27)."""
        return self.absence.per_poll / (1 - self.traffic.load)

    @cached_property
    def approach(self) -> Vector:
        """The mean time of the move into each stop: the sum over j of p~[i, j] s[j, i]."""
        origins, targets, probabilities = self.moves
        weights = self.stationary[origins] * probabilities / self.stationary[targets]
        return self._averaged(self.move_moment(1), weights, targets)

    @cached_property
    def served(self) -> Vector:
        """The mean number served in each call: the server keeps up with the throughput."""
        stops, queues = self.calls
        return self.traffic.throughput[queues] * self.step_time / self.stationary[stops]

    @cached_property
    def visit_times(self) -> Vector:
        """EV[i] (5.29)."""
        return self.station_loads[self.stops] * self.step_time / self.stationary

    def since_gate(self, stop: int, queue: int) -> Scalar:
        """Return the mean time back from the departure to the closing of the gate that the last served had passed."""
        stages, gates = self.structure.stages[queue], self.structure.gates[queue]
        if not self.structure.disciplines[queue].rule.gate_at:
            return (stages - 1) * self.step_time / self.stationary[stop] + self.visit_times[stop]
        if gates not in self._since_gates:
            self._since_gates[gates] = self._back_to(gates)
        return self._since_gates[gates][stop] + self.visit_times[stop]

    def _back_to(self, gates: tuple[int, ...]) -> Vector:
        """Solve a[i] = approach[i] + the sum of p~[i, j] (EV[j] + a[j]) for the time since a gate, where a is 0."""
        is_open = np.array([int(stop not in gates) for stop in range(len(self.stops))])
        backwards = self.reversed * is_open[:, None]
        return solve(identity(backwards) - backwards, self.approach * is_open + backwards @ self.visit_times)

    def visit(self, queue: int, served: Scalar, approach: Scalar, since_gate: Scalar = None) -> Visit:
        traffic = self.traffic
        return Visit(
            served=served,
            rate=traffic.arrival_rates[queue],
            service=traffic.service[queue],
            service_second=traffic.service_second[queue],
            batch_pairs=traffic.batch_pairs.get((queue, queue), self.sheet.take(0)),
            rejoin=traffic.rejoin[queue],
            approach=approach,
            since_gate=since_gate,
        )

    def since_departure(self, gains: Matrix) -> Matrix:
        """Return [k, i]: what was gained, by a departure from stop i, since the last one from queue k.

        A step that ends with a departure from j gains gains[j, k]. Looking back from i, that is the cost
        of the reversed chain's first entrance into k (5.19).
        """
        totals = zeros(gains.T.shape, gains)
        totals[self.stops] = entrance_costs(self.reversed, self.stationary, gains[:, self.stops], self._in_steps).T
        return totals

    @cached_property
    def interdeparture_times(self) -> Matrix:
        """ET[k, i], from f(i) = EV[i] + the switchover into i (5.18)."""
        self.traffic.require_room()
        steps = self.sheet.name("Delta", self.visit_times + self.approach)
        return self.since_departure(np.repeat(steps[:, None], len(self.structure.stations), axis=1))

    @cached_property
    def last_visit_share(self) -> Vector:
        """The chance, while the server switches, that each stop was the latest visit to its queue."""
        return self.sheet.take([1] * len(self.stops))

    @cached_property
    def work_arrived_elsewhere(self) -> Scalar:
        """The mean work, while the server switches, that had joined the other queues between their last
        visit and the start of the switchover (5.8, averaged as in 5.5)."""
        traffic = self.traffic
        traffic.require_room()
        elsewhere = np.arange(len(self.structure.stations))[:, None] != self.stops[None, :]
        times = self.sheet.name("T", self.interdeparture_times * elsewhere.astype(int))
        if traffic.is_network:
            transferred = self.since_departure(self.served[:, None] * traffic.transfers[self.stops])
            joined = traffic.arrival_rates[:, None] * times + transferred * elsewhere.astype(int)
            work = traffic.remaining_work @ joined
        else:
            work = self.station_loads @ times
        return (self.stationary * self.leaving(1) / self.switchover) @ work

    @cached_property
    def work_arrived(self) -> Scalar:
        """That, and what has come in the switchover itself: the load times its mean age (5.7)."""
        return self.work_arrived_elsewhere + self.traffic.load * self.switchover_second / self.switchover / 2
