"""The pseudoconservation law and the mean workload, from the work decomposition.

The mean work present is that of the system with no switchover times, plus the mean work EY present
while the server switches. Equation numbers are those of Boxma and Weststrate, "Waiting times in polling
systems with Markovian server routing".
"""

from typing import Any, NamedTuple

import numpy as np
from sympy import Add

from symbolic_polling.algebra.field import is_zero
from symbolic_polling.algebra.trees import Array
from symbolic_polling.analysis.symmetry import is_symmetric
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.analysis.traffic import NoTrafficError
from symbolic_polling.errors import NoResultError, located


class Law(NamedTuple):
    """The sum of weights[i] times the mean wait at queue i equals the right side."""

    weights: Array
    right_side: Any


def conservation_law(tour: Tour) -> Law:
    """Return the law: 5.4, with the terms of EY that hold a mean wait moved to the left."""
    traffic = tour.traffic
    traffic.require_poisson()
    waiting_work = (2 * traffic.load * traffic.work_in_service + traffic.batch_work) / (1 - traffic.load) / 2
    if tour.model._is_instant:
        return Law(traffic.work_rates, waiting_work)
    left, left_per_wait = work_left_behind(tour)
    while_switching = traffic.total(left) + tour.work_arrived_elsewhere + work_arrived_in_switchover(tour)
    return Law(traffic.work_rates - left_per_wait, waiting_work + while_switching)


def work_arrived_in_switchover(tour: Tour) -> Any:
    """Return the load times the mean age of a switchover (5.7)."""
    return tour.traffic.load * tour.switchover_second / tour.switchover / 2


def work_left_behind(tour: Tour) -> tuple[Array, Array]:
    """Return (a, b), where a[k] + b[k] EW[k] is the mean work that the last visit left at queue k."""
    model, customers = tour.model, []
    for stop, queue in enumerate(tour.stops):
        discipline = model._disciplines[queue]
        with located(model._label(queue)):
            visit = tour.visit(stop, tour.served[stop], tour.approach[stop])
            customers.append(discipline.left_behind(visit, tour.sheet.take))
            if not discipline.rule.is_branching and any(i != j == queue for i, j in model._transfers):
                raise NoResultError(
                    f"{discipline} service has no conservation law at a queue that takes customers from "
                    "other queues: what a visit leaves behind is not fixed by the mean wait."
                )
    work = np.array(customers).T * tour.last_visit_share * tour.traffic.remaining_work[tour.stops]
    return tour.summed(work[0], tour.stops), tour.summed(work[1], tour.stops)


def common_wait(tour: Tour) -> Any:
    """Return the mean wait of a symmetric system, which the law fixes."""
    weights, right_side = conservation_law(tour)
    total = tour.traffic.copies * tour.traffic.size * weights[0]
    if total == 0 or (weights.dtype == object and is_zero(total)):
        raise NoTrafficError("no work arrives, so the conservation law says nothing about the waits.")
    if weights.dtype != object:
        return right_side / total
    return Add(*(term / total for term in Add.make_args(right_side)))


def mean_workload(tour: Tour) -> Any:
    """Return the work of those who wait, plus that of the customer in service (5.3)."""
    traffic, model = tour.traffic, tour.model
    law = conservation_law(tour)
    limited = [k for k, discipline in enumerate(model._disciplines) if not discipline.rule.is_branching]
    if model._is_instant or not limited:
        return law.right_side + traffic.work_in_service
    if not is_symmetric(model):
        raise NoResultError(
            f"under {model._disciplines[limited[0]]} service at {model._label(limited[0])}, the workload "
            "depends on the mean wait there, which is known only in a symmetric system."
        )
    return traffic.total(traffic.work_rates) * common_wait(tour) + traffic.work_in_service
