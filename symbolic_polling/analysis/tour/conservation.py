"""The pseudoconservation law and the mean workload, from the work decomposition.

The mean work present is that of the system with no switchover times, plus the mean work EY present
while the server switches. Equation numbers are those of Boxma and Weststrate, "Waiting times in polling
systems with Markovian server routing".
"""

from typing import NamedTuple

from sympy import Add

from symbolic_polling.algebra.field import is_zero
from symbolic_polling.algebra.trees import Scalar, Vector
from symbolic_polling.analysis.symmetry import is_symmetric
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.analysis.traffic import NoTrafficError, Traffic
from symbolic_polling.errors import NoResultError


class Law(NamedTuple):
    """The sum of weights[i] times the mean wait at queue i equals the right side."""

    weights: Vector
    right_side: Scalar


def conservation_law(tour: Tour) -> Law:
    """Return the law: 5.4, with the terms of EY that hold a mean wait moved to the left."""
    traffic = tour.traffic
    traffic.require_poisson()
    waiting_work = (2 * traffic.load * traffic.work_in_service + traffic.batch_work) / (1 - traffic.load) / 2
    absent = tour.absence.work
    return Law(traffic.work_rates - absent.per_wait, waiting_work + absent.fixed)


def common_wait(tour: Tour) -> Scalar:
    """Return the mean wait of a symmetric system, which the law fixes."""
    weights, right_side = conservation_law(tour)
    total = tour.traffic.copies * tour.traffic.size * weights[0]
    if total == 0 or (weights.dtype == object and is_zero(total)):
        raise NoTrafficError("no work arrives, so the conservation law says nothing about the waits.")
    if weights.dtype != object:
        return right_side / total
    return Add(*(term / total for term in Add.make_args(right_side)))


def workload_from_waits(traffic: Traffic, waits: Vector) -> Scalar:
    """Return the work of those who wait, plus that of the customer in service (5.3)."""
    return traffic.total(traffic.work_rates * waits) + traffic.work_in_service


def mean_workload(tour: Tour) -> Scalar:
    """Return the workload, where the law fixes the work of those who wait."""
    traffic, structure = tour.traffic, tour.structure
    law = conservation_law(tour)
    if not (limited := tour.absence.limited):
        return law.right_side + traffic.work_in_service
    if not is_symmetric(structure):
        raise NoResultError(
            f"under {structure.disciplines[limited[0]]} service at {structure.queues.label(limited[0])}, the workload "
            "depends on the mean wait there, which is known only in a symmetric system."
        )
    return traffic.total(traffic.work_rates) * common_wait(tour) + traffic.work_in_service
