"""The coefficients of the moment equations: what arrivals, a service, a visit and a move do on average.

Queue lengths are counted in units of the arrival rate, unless customers move between queues. Then a visit is
described by loads only, and a queue with no arrivals needs no special case.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from symbolic_polling.algebra.arithmetic import Arithmetic
from symbolic_polling.algebra.linear import zeros
from symbolic_polling.algebra.trees import Array, Matrix, Scalar, Vector
from symbolic_polling.analysis.branching.equations import require_branching
from symbolic_polling.analysis.branching.recursions import ChainRecursion, CycleRecursion, crossed
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.analysis.traffic import Traffic
from symbolic_polling.chains.entrance import entrance_times
from symbolic_polling.model.disciplines import Rule


@dataclass(frozen=True)
class Arrivals:
    """Customers who come singly. An `area` is the mean integral, over some time, of what is counted."""

    rates: Vector

    def added(self, area: Vector, time: Scalar, replaced: Callable[[Array], Array]) -> Matrix:
        """Return what the arrivals in the time add to the second moments, once a linear map has `replaced` them."""
        return crossed(replaced(self.rates), replaced(area))

    def added_row(self, area: Vector, time: Scalar, k: int, columns: Vector) -> Vector:
        """Return part of row k of that, with no map."""
        return self.rates[columns] * area[k] + area[columns] * self.rates[k]

    @property
    def batch_mates(self) -> Vector:
        """The mean number behind a customer in its own batch, over the arrival rate."""
        return self.rates * 0


@dataclass(frozen=True)
class BatchArrivals(Arrivals):
    pairs: Matrix  # the rate at which pairs of customers come in one batch

    def added(self, area: Vector, time: Scalar, replaced: Callable[[Array], Array]) -> Matrix:
        return super().added(area, time, replaced) + replaced(self.pairs) * time

    def added_row(self, area: Vector, time: Scalar, k: int, columns: Vector) -> Vector:
        return super().added_row(area, time, k, columns) + self.pairs[k, columns] * time

    @property
    def batch_mates(self) -> Vector:
        return self.pairs.diagonal() / (2 * self.rates * self.rates)


class Service(NamedTuple):
    time: Scalar  # the mean, for a unit of customers
    second: Scalar  # its second moment, likewise
    joining: Vector  # the chance that the customer then joins each queue
    length: Scalar  # the mean, for one customer

    def brought(self, arrivals: Arrivals) -> Vector:
        """Return the mean numbers who join the queues through it."""
        return arrivals.rates * self.time + self.joining

    def area(self, arrivals: Arrivals) -> Vector:
        """Return the area of its arrivals, and of the customer who moves on after it."""
        return arrivals.rates * (self.second / 2) + self.joining * self.length


class Visit(NamedTuple):
    """What a visit does to each customer at its queue."""

    queue: int
    rule: Rule
    service: Service
    family: Vector  # the mean family of an admitted customer, less that customer
    change: Vector  # column k of A - I
    services: Scalar  # the mean number of services for each customer present


def visit_of(k: int, rule: Rule, admit: Scalar, service: Service, arrivals: Arrivals) -> Visit:
    """A family is what a service brings. If newcomers are served too, 1/(1 - brought[k]) services leave none at k."""
    brought = service.brought(arrivals)
    services = 1 / (1 - brought[k]) if rule.newcomers else 1
    family = brought * services
    family[k] = family[k] * (0 if rule.newcomers else 1) - 1
    return Visit(k, rule, service, family, family * admit, services * admit)


class Approach(NamedTuple):
    """The moves into a stop. Times are per poll of any stop."""

    origins: Vector
    weights: Vector  # the probability of each move, times its mean time
    time: Scalar  # with the time that the server rests there
    second: Scalar


@dataclass(frozen=True)
class Coefficients:
    """Lists have one entry a stop. The numbers are those of `arithmetic`."""

    arithmetic: Arithmetic
    arrivals: Arrivals
    services: list[Service]  # by queue
    visits: list[Visit]
    approaches: list[Approach]
    recursion: CycleRecursion | ChainRecursion


class _Units(NamedTuple):
    """The traffic, with queue k counted in units of `unit[k]` customers."""

    unit: Vector
    rates: Vector
    times: Vector
    joining: Matrix  # one column of zeros, if nobody moves on
    lengths: Vector


def _in_arrival_rates(traffic: Traffic) -> _Units:
    one = traffic.sheet.take([1] * traffic.size)
    return _Units(traffic.arrival_rates, one, traffic.loads, (one * 0)[:, None], one * 0)


def _in_customers(traffic: Traffic) -> _Units:
    """A queue that nobody joins gets customers who come from outside and bring no work."""
    one, is_fed = traffic.sheet.take([1] * traffic.size), np.array([rate != 0 for rate in traffic.throughput])
    unit = np.where(is_fed, one, 0 * one)
    joining = traffic.transfers * (is_fed[:, None] | np.eye(traffic.size, dtype=bool)).astype(int)
    return _Units(unit, np.where(is_fed, traffic.arrival_rates, one), traffic.service * unit, joining, traffic.service)


def units_of(traffic: Traffic) -> _Units:
    return (_in_customers if traffic.is_network else _in_arrival_rates)(traffic)


def coefficients_of(tour: Tour, scale: Scalar = 1) -> Coefficients:
    """`scale` multiplies all arrival rates; it is 1 except in the heavy-traffic limit."""
    structure, traffic, sheet = tour.structure, tour.traffic, tour.sheet
    traffic.require_poisson()
    require_branching(structure)
    structure.require_one_type("this")
    traffic.require_room()
    unit, rates, times, joining, lengths = units_of(traffic)
    rates, seconds = rates * scale, unit * traffic.service_second
    pairs = {(i, j): x / (unit[i] * unit[j]) for (i, j), x in traffic.batch_pairs.items()}
    admit = sheet.take([discipline.rule.admit for discipline in structure.disciplines])
    variances = tour.move_variances
    steps = [] if tour.is_cycle else [entrance_times(tour.transitions, tour.unnamed_stationary)]

    route = [tour.move_moment(1), tour.moves[2], tour.unnamed_stationary, *steps]
    parameters = [rates, times, admit, *route, lengths, joining, sheet.take(scale)]
    arithmetic = Arithmetic(sheet, parameters, [seconds, variances, np.array(list(pairs.values()), dtype=rates.dtype)])
    take = arithmetic.take

    arrivals = _arrivals(take(rates), {place: take(x) * take(sheet.take(scale)) for place, x in pairs.items()})
    services = list(map(Service, take(times), take(seconds), take(joining), take(lengths)))
    admitted = take(admit)
    visits = [visit_of(k, structure.disciplines[k].rule, admitted[k], services[k], arrivals) for k in tour.stops]
    means, chances, shares, *entrances = map(take, route)
    approaches = _approaches(tour, means, take(variances) + means * means, chances, shares)
    changes = np.array([visit.change for visit in visits])
    recursion = (
        ChainRecursion(changes, shares, *entrances)
        if entrances
        else CycleRecursion(changes, tour.stops, order_of(tour))
    )
    return Coefficients(arithmetic, arrivals, services, visits, approaches, recursion)


def _arrivals(rates: Vector, pairs: dict[tuple[int, int], Scalar]) -> Arrivals:
    if not pairs:
        return Arrivals(rates)
    matrix = zeros((len(rates),) * 2, rates)
    for place, value in pairs.items():
        matrix[place] = value
    return BatchArrivals(rates, matrix)


def _approaches(tour: Tour, means: Vector, seconds: Vector, chances: Vector, shares: Vector) -> list[Approach]:
    origins, targets, _ = tour.moves
    entering = np.split(np.argsort(targets, kind="stable"), np.cumsum(np.bincount(targets))[:-1])
    approaches = []
    for stop, moves in enumerate(entering):
        flows, rest = shares[origins[moves]] * chances[moves], tour.structure.rest * (stop == 0)
        weights = chances[moves] * means[moves]
        approaches.append(Approach(origins[moves], weights, flows @ means[moves] + rest, flows @ seconds[moves]))
    return approaches


def order_of(tour: Tour) -> list[int]:
    """Return the stops of a cycle, as the server passes them."""
    following, order = dict(tour.structure.route.steps), [0]
    while following[order[-1]] != 0:
        order.append(following[order[-1]])
    return order
