"""Transforms at an arbitrary time, from those at polls and departures.

Theorems 1 and 2 of Boxma, Kella and Kosinski, "Queue lengths and workloads in polling systems", summed over
the stops of a table, and with batches and customers who move on.
"""

from typing import NamedTuple

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.analysis.branching.infinite_products import Products, Start
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.structure import Polling
from symbolic_polling.model.times import takes_no_time


class Value(NamedTuple):
    """`loss` is the factor by which cancellation in a denominator magnifies rounding errors."""

    value: Array
    loss: Array


def require_littles_law(structure: Polling) -> None:
    """Raise unless those who arrive during a wait are a Poisson count that has no bearing on that wait."""
    if structure.transfers or any(list(stream.sizes.values()) != [1] or stream.pairs for stream in structure.streams):
        raise NoResultError(
            "beyond its mean, the wait is known only for customers who come singly and are served once."
        )
    for queue, discipline in enumerate(structure.disciplines):
        if discipline.rule.admit != 1:
            raise NoResultError(
                f"under {discipline} service at {structure.queues.label(queue)}, later arrivals change how many a "
                "visit serves, and so a customer's wait. Beyond its mean, that wait does not follow from the queue "
                "length."
            )


def _visit_changes(products: Products, gaps: Array) -> Array:
    """Return [stop, point]: the generating function at the poll, less that at the departure."""
    untagged = gaps[0] * 0
    starts = [Start(stop, is_poll, gaps, untagged) for is_poll in (False, True) for stop in range(len(products.stops))]
    departures, polls = np.split(products.deficits(starts), 2)
    return departures - polls


def _loss(products: Products, first: Array, second: Array) -> Array:
    size = products.numbers.size
    return (size(first) + size(second)) / size(first - second)


def queue_length_pgf(products: Products, gaps: Array) -> Value:
    """Take 1 - z as [queue, point]."""
    arrivals = products.arrivals(gaps)
    total, loss = arrivals * 0, np.ones(len(arrivals))
    for queue, change in zip(products.stops, _visit_changes(products, gaps), strict=True):
        total = total - change
        if not takes_no_time(products.structure.services[queue]):  # else nobody is ever seen in service there
            brought = products.service(queue, gaps, arrivals)
            total = total + change * (1 - gaps[queue]) * products.services[queue](arrivals) / (brought - gaps[queue])
            loss = np.maximum(loss, _loss(products, brought, gaps[queue]))
    return Value(total / (arrivals * products.cycle), loss * _arrival_loss(products, gaps, arrivals))


def _arrival_loss(products: Products, gaps: Array, arrivals: Array) -> Array:
    size = products.numbers.size
    return 1 + float(sum(stream.rate for stream in products.structure.streams)) * size(gaps).max(axis=0) / size(
        arrivals
    )


def workload_lst(products: Products, points: Array) -> Value:
    """Take w as [queue, point]. A service in progress has brought arrivals in its past, and has its rest to go."""
    structure = products.structure
    if all(takes_no_time(structure.services[queue]) for stream in structure.streams for queue in stream.sizes):
        raise NoResultError("no work arrives from outside, and the transform is then 0/0 everywhere.")
    gaps = np.array([service(w) for service, w in zip(products.services, points, strict=True)])
    arrivals = products.arrivals(gaps)
    total, loss = arrivals * 0, np.ones(len(arrivals))
    for queue, change in zip(products.stops, _visit_changes(products, gaps), strict=True):
        in_service, lost = 1 / (arrivals - points[queue]), _loss(products, arrivals, points[queue])
        if structure.onward[queue]:
            brought = products.service(queue, gaps, arrivals)
            in_service = in_service * (products.services[queue](arrivals) - gaps[queue]) / (brought - gaps[queue])
            lost = lost * _loss(products, brought, gaps[queue])
        total, loss = total + change * (in_service - 1 / arrivals), np.maximum(loss, lost)
    return Value(total / products.cycle, loss * _arrival_loss(products, gaps, arrivals))


def waiting_time_lst(products: Products, rates: Array, s: Array) -> Array:
    """Return [queue, point]. Those left waiting as a service starts came during that customer's wait, so
    this is their generating function at z = 1 - s / lambda."""
    untouched, structure = products.numbers.zeros((len(rates), len(s))), products.structure
    starts = [
        Start(stop, is_poll, untouched, s)
        for stop, queue in enumerate(products.stops)
        for is_poll in (True, False)
        if is_poll or not structure.disciplines[queue].rule.newcomers  # an exhausted queue holds nobody
    ]
    changes = untouched.copy()
    for start, deficit in zip(starts, products.deficits(starts), strict=True):
        changes[products.stops[start.stop]] += deficit if start.is_poll else -deficit
    exponents = np.array([s - service(s) * rate for service, rate in zip(products.services, rates, strict=True)])
    return changes / (exponents * products.cycle)
