"""Transforms at an arbitrary time, from those at polls and departures.

Theorems 1 and 2 of Boxma, Kella and Kosinski, "Queue lengths and workloads in polling systems", summed over
the stops of a table, and with batches and customers who move on.
"""

from collections.abc import Sequence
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


def _changes(products: Products, by_queue: Array) -> tuple[list[tuple[int, Array]], Array]:
    """Return each queue at each stop, with what its services take from the generating function; and the loss."""
    structure, types = products.structure, products.types
    gaps = types.spread(list(by_queue))
    none, starts, points = [gap * 0 for gap in gaps], [], []
    for stop in range(len(products.stops)):
        queues = structure.queues_at(stop)
        points.append([products.served(queues[:n], gaps, none)[0] for n in range(len(queues))])
        starts += [Start(stop, True, np.array(types.before_gates(stop, x)), np.array(none)) for x in points[-1]]
        starts.append(Start(stop, False, np.array(gaps), np.array(none)))
    deficits, changes, loss = iter(products.deficits(starts)), [], np.ones(by_queue.shape[1])
    for stop, own in enumerate(points):
        queues, values = structure.queues_at(stop), [next(deficits) for _ in range(len(own) + 1)]
        if len(queues) == 1 or not structure.disciplines[queues[0]].rule.newcomers:
            changes += [(queue, last - first) for queue, first, last in zip(queues, values, values[1:], strict=False)]
            continue
        # With families for the queues before it, what is left is the change by one queue and by those after it.
        left: dict[int, Array] = {}
        for queue, point, first in reversed(list(zip(queues, own, values, strict=False))):
            steps = {k: products.service(k, point, products.arrivals(point)) - gaps[k] for k in (queue, *left)}
            left[queue] = (values[-1] - first - sum(left[k] * steps[k] for k in left)) / steps[queue]
            loss = loss * _loss(products, steps[queue] + gaps[queue], gaps[queue])
        changes += [(k, x * (products.service(k, gaps, products.arrivals(gaps)) - gaps[k])) for k, x in left.items()]
    return changes, loss


def _loss(products: Products, first: Array, second: Array) -> Array:
    size = products.numbers.size
    return (size(first) + size(second)) / size(first - second)


def queue_length_pgf(products: Products, gaps: Array) -> Value:
    """Take 1 - z as [queue, point]."""
    arrivals = products.arrivals(gaps)
    total, (changes, loss) = arrivals * 0, _changes(products, gaps)
    for queue, change in changes:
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
    total, (changes, loss) = arrivals * 0, _changes(products, gaps)
    for queue, change in changes:
        in_service, lost = 1 / (arrivals - points[queue]), _loss(products, arrivals, points[queue])
        if structure.onward[queue]:
            brought = products.service(queue, gaps, arrivals)
            in_service = in_service * (products.services[queue](arrivals) - gaps[queue]) / (brought - gaps[queue])
            lost = lost * _loss(products, brought, gaps[queue])
        total, loss = total + change * (in_service - 1 / arrivals), np.maximum(loss, lost)
    return Value(total / products.cycle, loss * _arrival_loss(products, gaps, arrivals))


def waiting_time_lst(products: Products, rates: Array, s: Array, queues: Sequence[int]) -> Array:
    """Return [queue, point]. Those left waiting as a service starts came during that customer's wait, so
    this is their generating function at z = 1 - s / lambda, as `moments` has it."""
    structure, types = products.structure, products.types
    none, starts = products.numbers.zeros((types.count, len(s))), list[tuple[int, int, Start]]()
    changes, exponents = none[: len(queues)].copy(), []
    for row, queue in enumerate(queues):
        station, rule = structure.stations[structure.station_of[queue]], structure.disciplines[queue].rule
        earlier, later = station[: station.index(queue)], station[station.index(queue) + 1 :]
        tags = np.array([s if own in types.of_queue[queue] else zero for own, zero in enumerate(none)])
        before = products.served(earlier, none, tags)
        exponent = products.exponent(*before)
        exponents.append(s - products.services[queue](exponent) * rates[queue])
        for other in later if rule.newcomers else ():
            changes[row] += products.services[other](exponent) * rates[other] * products.cycle
        for stop in (stop for stop in range(len(products.stops)) if structure.queues_at(stop) == station):
            polled = (
                [before] if rule.newcomers or not later else [before, products.served([*earlier, queue], none, tags)]
            )
            for sign, arguments in zip((1, -1), polled, strict=False):
                starts.append(
                    (row, sign, Start(stop, True, *(np.array(types.before_gates(stop, x)) for x in arguments)))
                )
            if not (rule.newcomers or later):  # an exhausted queue holds nobody
                starts.append((row, -1, Start(stop, False, none, tags)))
    for (row, sign, _), deficit in zip(starts, products.deficits([start for *_, start in starts]), strict=True):
        changes[row] += deficit * sign
    return changes / (np.array(exponents) * products.cycle)
