"""What the server does while it serves nobody: it switches; or if no move takes time, it rests.

Equation numbers are those of Boxma and Weststrate, "Waiting times in polling systems with Markovian server routing".
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from symbolic_polling.algebra.trees import Scalar, Vector
from symbolic_polling.errors import NoResultError, located

if TYPE_CHECKING:
    from symbolic_polling.analysis.tour.markov import Tour


class Work(NamedTuple):
    """The mean work `fixed` + the sum of `per_wait`[k] EW[k]."""

    fixed: Scalar
    per_wait: Vector


class Switching:
    def __init__(self, tour: "Tour") -> None:
        self._tour = tour

    @property
    def per_poll(self) -> Scalar:
        """The mean time without service between two polls."""
        return self._tour.switchover

    @property
    def per_round(self) -> Scalar:
        """The same for a round of a cycle."""
        return self.per_poll * len(self._tour.stops)

    @property
    def chance_of_waiting(self) -> Scalar:
        return self._tour.sheet.take(1)

    @property
    def limited(self) -> list[int]:
        """The queues at which a limit on the visit costs the server time."""
        return self._tour.structure.limited

    @property
    def work(self) -> Work:
        """EY, the mean work present meanwhile: left behind, arrived since, and arrived in this switchover (5.5)."""
        tour = self._tour
        left, per_wait = work_left_behind(tour)
        return Work(tour.traffic.total(left) + tour.work_arrived, per_wait)


class Resting(Switching):
    """The server is absent only while the system is empty, and for how long no closed form says."""

    @property
    def per_poll(self) -> Scalar:
        raise NoResultError(
            "with no switchover times, the time between polls depends on how often a poll finds the "
            "system empty, and that has no closed form."
        )

    @property
    def per_round(self) -> Scalar:
        """The unit of time, in results from which it drops out."""
        return self._tour.sheet.take(self._tour.structure.rest)

    @property
    def chance_of_waiting(self) -> Scalar:
        return self._tour.traffic.load

    @property
    def limited(self) -> list[int]:
        return []

    @property
    def work(self) -> Work:
        return Work(0, self._tour.traffic.loads * 0)


def work_left_behind(tour: "Tour") -> tuple[Vector, Vector]:
    """Return (a, b), where a[k] + b[k] EW[k] is the mean work that the last visit left at queue k."""
    structure, (stops, queues), customers = tour.structure, tour.calls, []
    structure.require_no_moves_among_types()
    for stop, queue, served in zip(stops, queues, tour.served, strict=True):
        discipline = structure.disciplines[queue]
        with located(structure.queues.label(queue)):
            since_gate = tour.since_gate(stop, queue) if queue in structure.gates else None
            visit = tour.visit(queue, served, tour.approach[stop], since_gate)
            customers.append(discipline.left_behind(visit, tour.sheet.take))
            if not discipline.rule.is_branching and any(i != j == queue for i, j in structure.transfers):
                raise NoResultError(
                    f"{discipline} service has no conservation law at a queue that takes customers from "
                    "other queues: what a visit leaves behind is not fixed by the mean wait."
                )
    work = np.array(customers).T * tour.last_visit_share[stops] * tour.traffic.remaining_work[queues]
    return tour.summed(work[0], queues), tour.summed(work[1], queues)
