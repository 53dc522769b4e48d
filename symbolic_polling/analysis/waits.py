"""Mean waits at each queue: exact, in heavy traffic, and approximate."""

from dataclasses import replace
from typing import Any

import numpy as np
from sympy import Dummy

from symbolic_polling.algebra.field import lowest_terms
from symbolic_polling.algebra.linear import is_numeric
from symbolic_polling.algebra.trees import Array, substitution
from symbolic_polling.algebra.worksheet import unfold
from symbolic_polling.analysis.branching.mean_waits import Branching
from symbolic_polling.analysis.branching.simple_cycle import cycle_waits, is_simple_cycle
from symbolic_polling.analysis.symmetry import is_symmetric
from symbolic_polling.analysis.tour.conservation import common_wait, conservation_law
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.analysis.traffic import NoTrafficError, Traffic
from symbolic_polling.errors import NoResultError, located
from symbolic_polling.model.disciplines import Exhaustive

_FEW = 4  # queues; for more equal ones, the law is far quicker than the generating functions


def is_fixed_by_the_law(tour: Tour) -> bool:
    """Say whether the law is the way to the waits: it gives them, and nothing else does, or not as fast."""
    model, loads = tour.model, tour.traffic.loads
    if not tour.traffic.is_network and is_numeric(loads) and len(set(loads)) > 1:
        return False
    if tour.sheet.is_float and is_simple_cycle(tour):
        return False
    tour.traffic.require_room()
    is_branching = all(discipline.rule.is_branching for discipline in model._disciplines)
    if is_branching and not model._count_is_symbolic and (len(model.queues) <= _FEW or tour.traffic.load == 0):
        return False
    return is_symmetric(model)


def waits_from_the_law(tour: Tour) -> Array:
    return np.array([common_wait(tour)] * tour.traffic.size)


def waits_from_generating_functions(tour: Tour) -> Array:
    if is_simple_cycle(tour):
        return cycle_waits(tour)
    branching = Branching(tour)
    return branching.arithmetic.give(branching.waits())


class _ScaledTraffic(Traffic):
    def __init__(self, traffic: Traffic, scale: Any) -> None:
        super().__init__(traffic.model, traffic.sheet)
        self.arrival_rates = traffic.arrival_rates * scale
        self.batch_pairs = {place: value * scale for place, value in traffic.batch_pairs.items()}
        self.loads, self.load = traffic.loads * scale, traffic.load * scale


def heavy_traffic_limit(tour: Tour) -> Array:
    """Multiply all arrival rates by t, and let t rise to 1/rho in (1 - t rho) times the exact waits."""
    traffic, parts, scale = tour.traffic, tour.sheet.parts, Dummy("t")
    if traffic.sheet.is_float:
        raise NoResultError("the limit is taken in the exact waits.")
    if traffic.load == 0:
        raise NoResultError("no work arrives, so no scaling of the rates brings the load to 1.")
    if not tour.model._is_instant and any(d.saturation(1, 0) is not None for d in tour.model._disciplines):
        raise NoResultError("a queue with limited service becomes unstable before the load reaches 1.")
    if is_fixed_by_the_law(tour) and not traffic.is_network:
        wait = common_wait(type(tour)(_ScaledTraffic(traffic, scale)))
        load = unfold(traffic.load, parts)
        limit = substitution({scale: 1 / load})(lowest_terms((1 - scale * load) * unfold(wait, parts)))
        return np.array([limit] * traffic.size)
    branching = Branching(tour, scale)
    arithmetic, scaled_load = branching.arithmetic, branching.load
    at_one = arithmetic.take(scale) / scaled_load
    scaled_waits = branching.waits() * (1 - scaled_load)
    try:
        return arithmetic.give(np.array([arithmetic.at(wait, scale, at_one) for wait in scaled_waits]))
    except ZeroDivisionError:
        raise NoResultError(
            "the limit is infinite: one queue has all the load, and the others wait for its busy periods."
        ) from None


def _is_plain_cycle(tour: Tour) -> bool:
    is_cyclic = tour.is_cycle and (tour.model._count_is_symbolic or not tour.model._route.repeats_a_queue)
    return is_cyclic and not tour.traffic.is_network and not tour.traffic.batch_pairs


def approximate_waits(tour: Tour) -> Array:
    """Take each wait as a factor times one mean residual cycle time, which the law then fixes.

    This is Groenendijk's approximation, as section 4 of Boxma's survey gives it (4.1, 4.3, 4.4).
    """
    traffic, model = tour.traffic, tour.model
    if not _is_plain_cycle(tour):
        raise NoResultError(
            "the approximation is for cyclic routing, with customers who come singly and are served once."
        )
    weights, right_side = conservation_law(tour)
    switching = tour.switchover / tour.stationary[0]
    factors = []
    for k, discipline in enumerate(model._disciplines):
        with located(model._label(k)):
            factors.append(
                discipline.wait_per_residual_cycle(traffic.arrival_rates[k] * switching, traffic.loads[k], traffic.load)
            )
    if traffic.load == 0:
        raise NoTrafficError("no work arrives, so the conservation law says nothing about the waits.")
    return np.array(factors) * tour.sheet.name("R", right_side / traffic.total(weights * np.array(factors)))


def suits_kim(tour: Tour) -> bool:
    model, traffic = tour.model, tour.traffic
    is_exhaustive = all(discipline.rule == Exhaustive().rule for discipline in model._disciplines)
    return is_exhaustive and _is_plain_cycle(tour) and not model._is_instant and traffic.load != 0


def modulated_waits(tour: Tour) -> Array:
    """Add a term for the variance of the rate to the waits of Poisson arrivals at the mean rates.

    That is the Theorem of Kim et al., "Waiting times in polling systems with Markov-modulated Poisson process
    arrival", whose second moments at polls are those of the Poisson system.
    """
    if not suits_kim(tour):
        raise NoResultError(
            "with modulated arrivals, the approximation is for exhaustive service and cyclic routing with "
            "switchover times, and customers who come singly and are served once."
        )
    traffic, queues = tour.traffic, tour.model.queues
    steady = [replace(q, mmpp=None, arrival_rate=q.mmpp._mean_rate) if q.mmpp else q for q in queues]
    poisson = type(tour)(Traffic(replace(tour.model, queues=steady), tour.sheet))
    waits = (waits_from_the_law if is_fixed_by_the_law(poisson) else waits_from_generating_functions)(poisson)
    for k in tour.model._modulated:
        variance = tour.sheet.take(queues[k].mmpp._rate_variance)
        waits[k] += variance * traffic.service_second[k] / traffic.arrival_rates[k] / (1 - traffic.loads[k]) / 2
    return waits
