"""Published approximations to the mean waits."""

from dataclasses import replace

import numpy as np
from sympy import S

from symbolic_polling.algebra.trees import Vector
from symbolic_polling.analysis.tour.conservation import conservation_law
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.analysis.traffic import NoTrafficError, Traffic
from symbolic_polling.analysis.waits import is_fixed_by_the_law, waits_from_generating_functions, waits_from_the_law
from symbolic_polling.errors import NoResultError, located
from symbolic_polling.model.disciplines import Exhaustive
from symbolic_polling.model.streams import Stream


def _is_plain_cycle(tour: Tour) -> bool:
    is_cyclic = tour.is_cycle and not tour.structure.route.repeats_a_queue and not tour.structure.grouping
    return is_cyclic and not tour.traffic.is_network and not tour.traffic.batch_pairs


def residual_cycle_waits(tour: Tour) -> Vector:
    """Take each wait as a factor times one mean residual cycle time, which the law then fixes.

    This is Groenendijk's approximation, as section 4 of Boxma's survey gives it (4.1, 4.3, 4.4).
    """
    traffic, structure = tour.traffic, tour.structure
    if not _is_plain_cycle(tour):
        raise NoResultError(
            "the approximation is for cyclic routing, with customers who come singly and are served once."
        )
    weights, right_side = conservation_law(tour)
    switching = tour.switchover / tour.stationary[0]
    factors = []
    for k, discipline in enumerate(structure.disciplines):
        with located(structure.queues.label(k)):
            factors.append(
                discipline.wait_per_residual_cycle(traffic.arrival_rates[k] * switching, traffic.loads[k], traffic.load)
            )
    if traffic.load == 0:
        raise NoTrafficError("no work arrives, so the conservation law says nothing about the waits.")
    return np.array(factors) * tour.sheet.name("R", right_side / traffic.total(weights * np.array(factors)))


def suits_kim(tour: Tour) -> bool:
    is_exhaustive = all(discipline.rule == Exhaustive().rule for discipline in tour.structure.disciplines)
    return is_exhaustive and _is_plain_cycle(tour) and any(tour.leaving(1)) and tour.traffic.load != 0


def modulated_waits(tour: Tour) -> Vector:
    """Add a term for the variance of the rate to the waits of Poisson arrivals at the mean rates.

    That is the Theorem of Kim et al., "Waiting times in polling systems with Markov-modulated Poisson process
    arrival", whose second moments at polls are those of the Poisson system.
    """
    if not suits_kim(tour):
        raise NoResultError(
            "with modulated arrivals, the approximation is for exhaustive service and cyclic routing with "
            "switchover times, and customers who come singly and are served once."
        )
    traffic, modulations = tour.traffic, tour.structure.modulations
    at_mean_rates = (Stream(modulation.mean_rate, {k: S.One}) for k, modulation in modulations.items())
    steady = replace(tour.structure, streams=(*tour.structure.streams, *at_mean_rates), modulations={})
    poisson = type(tour)(steady, Traffic(steady, tour.sheet))
    waits = (waits_from_the_law if is_fixed_by_the_law(poisson) else waits_from_generating_functions)(poisson)
    for k, modulation in modulations.items():
        variance = tour.sheet.take(modulation.rate_variance)
        waits[k] += variance * traffic.service_second[k] / traffic.arrival_rates[k] / (1 - traffic.loads[k]) / 2
    return waits
