"""The series of each quantity, from those of the sums."""

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError
from symbolic_polling.referees.plan import UNLIMITED
from symbolic_polling.referees.series.sums import Sums


def _waiting(sums: Sums) -> Array:
    return sums.terms.lengths - sums.terms.busy


def mean_queue_length(sums: Sums) -> Array:
    return sums.terms.lengths


def mean_waiting_time(sums: Sums) -> Array:
    return sums.per_customer(_waiting(sums))


def mean_workload(sums: Sums) -> Array:
    plan, terms = sums.plan, sums.terms
    return _waiting(sums) @ plan.route_work + terms.busy @ (plan.route_work - plan.service_means) + terms.residual


def queue_length_covariance(sums: Sums) -> Array:
    lengths = sums.terms.lengths
    return sums.terms.products - np.array([lengths[: n + 1].T @ lengths[n::-1] for n in range(len(lengths))])


def waiting_time_moment(sums: Sums, k: Array) -> Array:
    """By Little's law for distributions, E[L (L - 1)] is lambda^2 E[W^2] for the number L who wait."""
    plan, terms = sums.plan, sums.terms
    if k.item() == 1:
        return mean_waiting_time(sums)
    is_single = all(list(source.sizes.values()) == [1] and not source.more for source in plan.sources)
    is_unswayed = all(x.admit == 1 and not (x.newcomers and x.admit_at_most < UNLIMITED) for x in plan.visits)
    if k.item() > 2 or not (is_single and is_unswayed and plan.visits) or plan.modulations or any(plan.transfers):
        raise NoResultError(
            "the series gives the second moment only, of customers who come singly at a constant rate, are served "
            "once, and whose wait does not depend on those behind them."
        )
    pairs = terms.products.diagonal(axis1=1, axis2=2) - terms.lengths - 2 * (terms.busy_lengths - terms.busy)
    return sums.per_customer(sums.per_customer(pairs))
