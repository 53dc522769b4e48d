"""Mean waits under branching disciplines: a fast route to the first two orders of `equations.py`, in matrix form.

With x and D the first and second factorial moments of the queue lengths before the move into a stop, those at the
departure from it are A x + c and A D A' + C. For a visit to queue k, A differs from the identity in column k only.
Here are c and C, and the waits that follow; `recursions.py` solves for x and D.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.linear import zeros
from symbolic_polling.algebra.trees import Array, Matrix, Scalar, Vector
from symbolic_polling.analysis.branching.coefficients import Approach, Arrivals, Coefficients, Visit
from symbolic_polling.analysis.branching.recursions import through


class Stop(NamedTuple):
    """A stop, with what the first moments say of it. All is per poll of any stop."""

    visit: Visit
    approach: Approach
    served: Scalar
    area: Vector  # the mean integral of the queue lengths over the move into it


def after_gate(visit: Visit, arrived: Array) -> Array:
    """Return what the visit makes of arrivals during the move: nothing, if its gate closed before."""
    return arrived if visit.rule.early_gate else through(visit.change, visit.queue, arrived)


def first_source(visit: Visit, approach: Approach, arrivals: Arrivals) -> Vector:
    """Return c: the arrivals during the move, after the visit."""
    return after_gate(visit, arrivals.rates) * approach.time


def number_served(visit: Visit, approach: Approach, arrivals: Arrivals, before: Vector) -> Scalar:
    """Return those at the queue when its gate closes, times the services for each."""
    arrived = 0 if visit.rule.early_gate else arrivals.rates[visit.queue] * approach.time
    return (before[visit.queue] + arrived) * visit.services


def area_of_move(approach: Approach, arrivals: Arrivals, at_departures: Matrix) -> Vector:
    """Return the sum over the moves of E[time X] + E[time^2] rates / 2."""
    return approach.weights @ at_departures[approach.origins] + arrivals.rates * (approach.second / 2)


def first_order(system: Coefficients) -> list[Stop]:
    arrivals, pairs = system.arrivals, list(zip(system.visits, system.approaches, strict=True))
    sources = np.array([first_source(*pair, arrivals) for pair in pairs])
    before = system.recursion.first_moments(sources)
    after = np.array([through(v.change, v.queue, x) for v, x in zip(system.visits, before, strict=True)]) + sources
    return [
        Stop(visit, approach, number_served(visit, approach, arrivals, x), area_of_move(approach, arrivals, after))
        for (visit, approach), x in zip(pairs, before, strict=True)
    ]


def added_by_move(stop: Stop, arrivals: Arrivals) -> Matrix:
    """Return the part of C from pairs that have an arrival during the move."""
    visit, area = stop.visit, stop.area
    if visit.rule.early_gate:  # the visit acts on those present before the move, and not on its arrivals
        area = area + visit.change * (area[visit.queue] - arrivals.rates[visit.queue] * stop.approach.second / 2)
    return arrivals.added(area, stop.approach.time, partial(after_gate, visit))


def added_by_services(stop: Stop, arrivals: Arrivals) -> Matrix:
    """Return the part of C from pairs that one service brings. Newcomers who are served give way to their families."""
    visit = stop.visit
    replaced = partial(through, visit.family, visit.queue) if visit.rule.newcomers else np.asarray
    return arrivals.added(visit.service.area(arrivals), visit.service.time, replaced) * stop.served


def left_waiting(stop: Stop, arrivals: Arrivals, columns: Vector, row: Vector, source: Vector) -> Vector:
    """Return the first moments of those left waiting as the stop's services start, from row k of D and of C.

    With T(z) their generating function and B(z) that of what a service brings, F - G = T (z[k] - B). Its second
    derivatives, by z[k] and each of the columns, are `excess` = T'[k] step + T' step[k].
    """
    visit, k, own = stop.visit, stop.visit.queue, list(columns).index(stop.visit.queue)
    at_poll = row + arrivals.added_row(stop.area, stop.approach.time, k, columns)
    at_departure = (row + visit.change[columns] * row[own]) * (1 + visit.change[k]) + source
    brought_in_pairs = arrivals.added_row(visit.service.area(arrivals), visit.service.time, k, columns)
    excess, step = at_poll - at_departure + brought_in_pairs * stop.served, -visit.service.brought(arrivals)[columns]
    step[own] += 1
    return (excess - step * (excess[own] / step[own] / 2)) / step[own]


def second_order(system: Coefficients, stops: list[Stop], columns: list[Vector]) -> Iterator[tuple[Stop, Vector]]:
    """Yield each stop, and those left waiting as its services start, at the queues in its `columns`."""

    def source(place: int) -> Matrix:
        spend()
        return added_by_move(stops[place], system.arrivals) + added_by_services(stops[place], system.arrivals)

    for place, row, added in system.recursion.own_rows(source, columns):
        yield stops[place], left_waiting(stops[place], system.arrivals, columns[place], row, added)


def _served_by_queue(stops: list[Stop], like: Vector) -> Vector:
    served = zeros(len(like), like)
    for stop in stops:
        served[stop.visit.queue] += stop.served
    return served


def waits_of_one_visit(system: Coefficients) -> Vector:
    """Those left waiting as a service starts came during that customer's wait, or behind it in its batch."""
    stops, rates = first_order(system), system.arrivals.rates
    waiting = zeros(len(rates), rates)
    for stop, left in second_order(system, stops, [np.array([stop.visit.queue]) for stop in stops]):
        waiting[stop.visit.queue] += left[0] / rates[stop.visit.queue]
    return waiting / _served_by_queue(stops, rates) - system.arrivals.batch_mates


def waits_in_a_network(system: Coefficients) -> Vector:
    """Little's law: the area of those who wait, over all services and moves, for each customer served."""
    stops, rates = first_order(system), system.arrivals.rates
    area = zeros(len(rates), rates)
    for stop, left in second_order(system, stops, [np.arange(len(rates))] * len(stops)):
        service = stop.visit.service
        area += left * service.time + rates * (stop.served * service.second / 2) + stop.area
    return area / _served_by_queue(stops, rates)
