"""Mean waits under branching disciplines, from the first two orders of the functional equations.

This is the expansion of `generating.py` in matrix form. With x and D the first and second factorial moments
at a stop, a visit to queue k maps them to A x and A D A' + x[k] H, where A differs from the identity in
column k only. A move adds terms that do not depend on D.

Queue lengths are counted in units of the arrival rate, unless customers move between queues. Then A holds
loads only, and a queue with no arrivals needs no special case.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from symbolic_polling.algebra.arithmetic import Arithmetic
from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.linear import identity, solve, zeros
from symbolic_polling.algebra.trees import Array
from symbolic_polling.analysis.branching.recursions import ChainRecursion, CycleRecursion, crossed, through
from symbolic_polling.analysis.equations import require_branching
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.chains.entrance import entrance_times


class _Visit(NamedTuple):
    """What a visit does to each customer at its queue."""

    queue: int
    brought: Array  # the mean numbers that one service brings
    family: Array  # the mean family of an admitted customer, less that customer
    change: Array  # column k of A - I
    services: Any  # the mean number of services for each customer present


class Branching:
    """`scale` multiplies all arrival rates; it is 1 except in the heavy-traffic limit."""

    def __init__(self, tour: Tour, scale: Any = 1) -> None:
        model, traffic, sheet = tour.model, tour.traffic, tour.sheet
        traffic.require_poisson()
        require_branching(model)
        traffic.require_room()
        self.tour, self.stops = tour, tour.stops
        one = sheet.take([1] * traffic.size)
        if traffic.is_network:
            is_fed = np.array([rate != 0 for rate in traffic.throughput])
            unit = np.where(is_fed, one, 0 * one)
            rates, times = np.where(is_fed, traffic.arrival_rates, one), traffic.service * unit
            transfers = traffic.transfers * (is_fed[:, None] | np.eye(traffic.size, dtype=bool)).astype(int)
            onward = [traffic.service, transfers]
        else:
            unit, rates, times, onward = traffic.arrival_rates, one, traffic.loads, []
        pairs = {(i, j): x / (unit[i] * unit[j]) for (i, j), x in traffic.batch_pairs.items()}
        admit = sheet.take([discipline.rule.admit for discipline in model._disciplines])
        means, _ = tour.move_moment(1), tour.switchover  # the latter gets a name, for the answer to use
        variances = sheet.name_each("v", tour.move_moment(2) - means**2, tour.move_indices)
        steps = [] if tour.is_cycle else [entrance_times(tour.transitions, tour.unnamed_stationary)]

        parameters = [rates * scale, times, admit, means, tour.moves[2], tour.unnamed_stationary]
        sources = [unit * traffic.service_second, variances, np.array(list(pairs.values()), dtype=one.dtype)]
        self.arithmetic = Arithmetic(sheet, [*parameters, *onward, *steps, sheet.take(scale)], sources)
        take = self.arithmetic.take
        self.rates, self.times, self.admit, self.means, self.chances, self.shares = map(take, parameters)
        self.seconds, self.move_seconds = take(sources[0]), take(variances) + self.means * self.means
        self.onward = list(map(take, onward))
        self.pairs: Any = None
        if pairs:
            self.pairs = zeros((traffic.size,) * 2, self.rates)
        for place, value in pairs.items():
            self.pairs[place] = take(value) * take(sheet.take(scale))
        self.visits = [self._visit(queue) for queue in self.stops]
        changes = np.array([visit.change for visit in self.visits])
        self.recursion = (
            ChainRecursion(changes, self.shares, take(steps[0]))
            if steps
            else CycleRecursion(changes, self.stops, self._order)
        )

    @property
    def load(self) -> Any:
        rates = solve(identity(self.rates) - self.onward[1].T, self.rates) if self.onward else self.rates
        return rates @ self.times

    @property
    def _order(self) -> list[int]:
        """The stops of a cycle, as the server passes them."""
        following, order = dict(zip(*self.tour.moves[:2], strict=True)), [0]
        while following[order[-1]] != 0:
            order.append(following[order[-1]])
        return order

    def _rule(self, queue: int) -> Any:
        return self.tour.model._disciplines[queue].rule

    def _visit(self, k: int) -> _Visit:
        brought = self.rates * self.times[k] + (self.onward[1][k] if self.onward else 0)
        services = 1 / (1 - brought[k]) if self._rule(k).newcomers else 1
        family = brought * services
        family[k] = family[k] * (0 if self._rule(k).newcomers else 1) - 1
        return _Visit(k, brought, family, family * self.admit[k], services * self.admit[k])

    def _added(self, area: Array, time: Any, replaced: Callable[[Array], Array]) -> Array:
        """Return what the arrivals in a time add to the second moments, after a linear map.

        `area` is the mean integral, over that time, of what is counted.
        """
        single = crossed(replaced(self.rates), replaced(area))
        return single if self.pairs is None else single + replaced(self.pairs) * time

    def _added_row(self, area: Array, time: Any, k: int, wanted: Array) -> Array:
        single = self.rates[wanted] * area[k] + area[wanted] * self.rates[k]
        return single if self.pairs is None else single + self.pairs[k, wanted] * time

    def _during_service(self, k: int) -> Array:
        """Return the area for one service: of its arrivals, and of the customer who moves on after it."""
        return self.rates * (self.seconds[k] / 2) + (self.onward[1][k] * self.onward[0][k] if self.onward else 0)

    @cached_property
    def _entering(self) -> list[Array]:
        """The moves into each stop."""
        order = np.argsort(self.tour.moves[1], kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.tour.moves[1]))[:-1])

    def _flow(self, stop: int, moments: Array) -> Any:
        moves = self._entering[stop]
        return (self.shares[self.tour.moves[0][moves]] * self.chances[moves]) @ moments[moves]

    @cached_property
    def away(self) -> Array:
        """The mean time before each stop, per poll, in which nobody is served.

        A server that rests does so before stop 0. The waits do not depend on for how long, so 1 will do.
        """
        away = np.array([self._flow(stop, self.means) for stop in range(len(self.stops))])
        away[0] += int(self.tour.model._is_instant)
        return away

    def _after_gate(self, stop: int, value: Array) -> Array:
        """Return what the visit makes of arrivals during the move: nothing, if its gate closed before."""
        visit = self.visits[stop]
        return value if self._rule(visit.queue).early_gate else through(visit.change, visit.queue, value)

    @cached_property
    def first_moments(self) -> tuple[Array, Array]:
        """x, before the move into each stop and after the visit there."""
        added = np.array([self._after_gate(stop, self.rates) * away for stop, away in enumerate(self.away)])
        before = self.recursion.first_moments(added)
        visited = [through(visit.change, visit.queue, x) for visit, x in zip(self.visits, before, strict=True)]
        return before, np.array(visited) + added

    def _during_move(self, stop: int) -> Array:
        """Return the sum over moves of E[time X] + E[time^2] rates / 2: the queue lengths' area."""
        moves = self._entering[stop]
        present = (self.chances[moves] * self.means[moves]) @ self.first_moments[1][self.tour.moves[0][moves]]
        return present + self.rates * (self._flow(stop, self.move_seconds) / 2)

    def _gate(self, stop: int) -> Any:
        """Return the first moment of the number at the stop's own queue when its gate closes."""
        k = self.stops[stop]
        return self.first_moments[0][stop, k] + (0 if self._rule(k).early_gate else self.rates[k] * self.away[stop])

    def _source(self, stop: int) -> Array:
        """Return what the move and the visit add to A D A'."""
        spend()
        visit, area = self.visits[stop], self._during_move(stop)
        k, rule = visit.queue, self._rule(visit.queue)
        if rule.early_gate:  # the visit acts on those present before the move, and not on its arrivals
            area = area + visit.change * (area[k] - self.rates[k] * self._flow(stop, self.move_seconds) / 2)
        replaced = (lambda x: through(visit.family, k, x)) if rule.newcomers else lambda x: x
        families = self._added(self._during_service(k), self.times[k], replaced)
        moved = self._added(area, self.away[stop], lambda x: self._after_gate(stop, x))
        return moved + families * (self._gate(stop) * visit.services)

    def _service_starts(self) -> Iterator[tuple[int, Any, Array]]:
        """Yield each stop, its services per poll, and the first moments of those left waiting as they start.

        With T(z) their generating function and B(z) that of what a service brings, F - G = T (z[k] - B).
        Outside a network only the stop's own queue is needed, and the array has that one entry.
        """
        columns = [np.arange(len(self.rates)) if self.onward else np.array([k]) for k in self.stops]
        for stop, row, source in self.recursion.own_rows(self._source, columns):
            visit, wanted = self.visits[stop], columns[stop]
            k = visit.queue
            own = list(wanted).index(k)
            served, area = self._gate(stop) * visit.services, self._during_move(stop)
            at_poll = row + self._added_row(area, self.away[stop], k, wanted)
            at_departure = (row + visit.change[wanted] * row[own]) * (1 + visit.change[k]) + source
            brought = self._added_row(self._during_service(k), self.times[k], k, wanted)
            excess, step = at_poll - at_departure + brought * served, -visit.brought[wanted]
            step[own] += 1
            yield stop, served, (excess - step * (excess[own] / step[own] / 2)) / step[own]

    def waits(self) -> Array:
        """Return the mean waits, by Little's law.

        Outside a network, those left waiting as a service starts are those who came during that
        customer's wait, or behind it in its batch. In one, the lengths are averaged over all time.
        """
        served, waiting = zeros(len(self.rates), self.rates), zeros(len(self.rates), self.rates)
        for stop, services, left in self._service_starts():
            k = self.stops[stop]
            served[k] += services
            if self.onward:
                in_services = left * self.times[k] + self.rates * (services * self.seconds[k] / 2)
                waiting += in_services + self._during_move(stop)
            else:
                waiting[k] += left[0] / self.rates[k]
        mates = 0 if self.onward or self.pairs is None else self.pairs.diagonal() / (2 * self.rates * self.rates)
        return waiting / served - mates
