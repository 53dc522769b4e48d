"""How far apart the numbers of a model lie, and so how many digits the theory may lose on it."""

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.analysis.taxicab.tour import KINDS, CabTour
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.chains.entrance import entrance_times


def stiffness(tour: Tour | CabTour) -> float:
    """Return the factor by which a difference in the theory may be smaller than its terms, at a moderate load.

    That is the product of the ranges of the rates, the times and the probabilities, on a float worksheet.
    """
    traffic = tour.traffic
    batches = [pairs / traffic.arrival_rates[i] for (i, _), pairs in traffic.batch_pairs.items()]
    return (
        _range(traffic.arrival_rates) * max([1, *batches]) * (_of_cab(tour) if isinstance(tour, CabTour) else _of(tour))
    )


def _of(tour: Tour) -> float:
    traffic, take = tour.traffic, tour.sheet.take
    admitted = take([1, *(discipline.rule.admit for discipline in tour.structure.disciplines)])
    leaving = take([1 - sum(row.values()) for row in tour.structure.onward])
    onward = np.append(traffic.transfers if traffic.is_network else [], [1, *leaving])
    times = np.append(traffic.service, tour.leaving(1))
    lightness = _range(np.array([traffic.load, 1]))
    return _range(times) * _range(admitted) * _range(onward) ** 2 * _mixing(tour) * lightness


def _mixing(tour: Tour) -> float:
    """Return the longest entrance time, over that of a cycle. Rare moves matter only where they make it long."""
    if tour.is_cycle:
        return 1.0
    steps = entrance_times(tour.transitions, tour.stationary)
    return float(steps.max() / len(steps)) if steps.min() > 0.5 else np.inf


def _of_cab(cab: CabTour) -> float:
    chances = np.array([cab.routing(kind) for kind in KINDS])
    times = np.array([cab.trips(kind, 1) for kind in KINDS])
    return _range(times) * _range(np.append(chances, 1)) * _range(np.array([cab.loaded_share, 1]))


def _range(values: Array) -> float:
    positive = values[values > 0]
    return float(positive.max() / positive.min()) if positive.size else 1.0
