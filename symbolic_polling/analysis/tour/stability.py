"""When a polling system has a steady state.

The load must be below 1, and a queue whose visits are limited must get enough of them:
rho + lambda[k] sigma / (q[k] G[k]) < 1, where G[k] is the most that a visit can serve on average.
Fricker and Jaibi showed these to be necessary and sufficient for periodic and Markovian routing (see
Fayolle and Lasgouttes, "A state-dependent polling model with Markovian routing", section 1). For
customers who move between queues, some of them limited, the conditions are taken as necessary only.
"""

from typing import NamedTuple

from sympy import S

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.analysis.tour.markov import Tour

_LIGHTER = "Lower the arrival rates or the service times."
_MORE_VISITS = "Its visits cannot keep up: lower its arrival rate, or visit it more often."
NOT_PROVED = "stability is unknown: for a network with limited service, the conditions are only necessary"


class Criteria(NamedTuple):
    """Conditions that every stable system meets, and why they may not suffice (empty if they do)."""

    conditions: tuple[Condition, ...]
    doubt: str = ""
    source: str = "work balance; Boxma and Weststrate, section 3"


def stability_criteria(tour: Tour) -> Criteria:
    """Return the conditions, on an exact worksheet."""
    traffic, structure = tour.traffic, tour.structure
    conditions = [Condition(traffic.load, "<", S.One, "the load rho", _LIGHTER)]
    if not (limited := tour.absence.limited):
        return Criteria(tuple(conditions))
    arrived = traffic.throughput * tour.switchover / tour.visit_frequency[list(structure.station_of)]
    offspring = traffic.arrival_rates * traffic.service + traffic.rejoin
    for k in limited:
        discipline = structure.disciplines[k]
        left = traffic.load + tour.sheet.take(discipline.saturation(arrived[k], offspring[k]))
        subject = f"rho plus the switching load of {structure.queues.label(k)} under {discipline} service"
        conditions.append(Condition(left, "<", 1, subject, _MORE_VISITS, structure.queues.test(k)))
    distinct = {(condition.left, condition.where): condition for condition in reversed(conditions)}
    moving = any(origin != target for origin, target in structure.transfers)
    return Criteria(tuple(reversed(distinct.values())), NOT_PROVED if moving else "")
