"""For each quantity, the analysis that gives it and the source that it follows."""

from collections.abc import Callable

import numpy as np

from symbolic_polling.algebra.field import lowest_terms
from symbolic_polling.algebra.trees import Array, each
from symbolic_polling.analysis import eigenvalues as spectra
from symbolic_polling.analysis import waits
from symbolic_polling.analysis.branching import higher_moments
from symbolic_polling.analysis.branching import simple_cycle as cycle
from symbolic_polling.analysis.taxicab.tour import Cab
from symbolic_polling.analysis.tour import conservation
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.chains.stationary import reversed_chain
from symbolic_polling.errors import NoResultError
from symbolic_polling.quantities.cab_theory import CAB_THEORY
from symbolic_polling.quantities.request import Answer, Request

_PAPER = "Boxma and Weststrate"


def _stop_mean(tour: Tour, by_stop: Array) -> Array:
    """Average over the stops of each queue, along the last axis."""
    stops = tour.stops
    means = [by_stop[..., stops == queue].mean(axis=-1) for queue in range(tour.traffic.size)]
    return np.array(means, dtype=by_stop.dtype).T


def _visit_frequency(tour: Tour) -> Answer:
    shares = tour.summed(tour.unnamed_stationary, tour.stops)
    return Answer(shares, "the stationary distribution of the routing chain")


def _reversed(tour: Tour) -> Array:
    matrix = reversed_chain(tour.transitions, tour.unnamed_stationary)
    return each(lowest_terms, matrix) if matrix.dtype == object else matrix


def _reversed_chain(tour: Tour) -> Answer:
    return Answer(tour.by_queue(_reversed(tour)), f"the routing chain reversed in time ({_PAPER}, 2.3)")


def _entrance_time(tour: Tour) -> Answer:
    return Answer(tour.by_queue(tour.entrance_times(False)), f"the first-step recursion ({_PAPER}, 5.25)")


def _reversed_entrance_time(tour: Tour) -> Answer:
    method = f"the first-step recursion in the reversed chain ({_PAPER}, 5.25)"
    return Answer(tour.by_queue(tour.entrance_times(True)), method)


def _interdeparture_time(tour: Tour) -> Answer:
    method = f"first entrances of the reversed chain ({_PAPER}, 5.19)"
    return Answer(_stop_mean(tour, tour.interdeparture_times), method)


def _visit_time(tour: Tour) -> Answer:
    return Answer(tour.traffic.loads * tour.step_time / tour.visit_frequency, f"work balance ({_PAPER}, 5.29)")


def _mean_step_time(tour: Tour) -> Answer:
    return Answer(tour.step_time, f"work balance ({_PAPER}, 5.27)")


def _conservation_law(tour: Tour) -> Answer:
    return Answer(conservation.conservation_law(tour)._asdict(), f"the work decomposition ({_PAPER}, section 5)")


def _mean_workload(tour: Tour) -> Answer:
    return Answer(conservation.mean_workload(tour), f"the work decomposition ({_PAPER}, 5.2)")


def _mean_waiting_time(tour: Tour) -> Answer:
    if waits.is_fixed_by_the_law(tour):
        method = f"the conservation law, as all queues have one mean wait ({_PAPER}, Theorem 5.1)"
        return Answer(waits.waits_from_the_law(tour), method)
    method = "the second-order Taylor expansion of the generating functions at polls"
    found = waits.waits_from_generating_functions(tour)
    is_bounded = tour.sheet.is_float and cycle.is_simple_cycle(tour)
    return Answer(found, method, found * cycle.relative_rounding(tour) if is_bounded else None)


def _with_lengths(tour: Tour, answer: Answer) -> Answer:
    lengths = tour.traffic.throughput * answer.value + tour.traffic.loads
    rounding = None if answer.rounding is None else lengths * cycle.relative_rounding(tour)
    return Answer(lengths, f"Little's law, and {answer.method}", rounding)


def _waiting_time_moment(tour: Tour, order: Array) -> Answer:
    if order.item() == 1:
        return _mean_waiting_time(tour)
    method = f"the Taylor expansion of the generating functions at polls, to order {order.item() + 1}"
    return Answer(higher_moments.waiting_time_moment(tour, int(order.item())), method)


def _queue_length_covariance(tour: Tour) -> Answer:
    method = "the Taylor expansion of the generating functions at polls, to order 3"
    return Answer(higher_moments.queue_length_covariance(tour), method)


def _heavy_traffic_limit(tour: Tour) -> Answer:
    return Answer(waits.heavy_traffic_limit(tour), "the limit of the exact mean waits")


def _approximate_wait(tour: Tour) -> Answer:
    if any(queue.mmpp for queue in tour.model.queues) and (tour.model._modulated or waits.suits_kim(tour)):
        method = "the approximation of Kim, Ryu, Jun, Park and Bae, which ignores how fast the phases change"
        return Answer(waits.modulated_waits(tour), method)
    method = "Groenendijk's approximation: equal residual cycle times in the law (Boxma, 4.1 to 4.4)"
    return Answer(waits.approximate_waits(tour), method)


THEORY: dict[str, Callable[..., Answer]] = {
    "visit_frequency": _visit_frequency,
    "reversed_chain": _reversed_chain,
    "entrance_time": _entrance_time,
    "reversed_entrance_time": _reversed_entrance_time,
    "interdeparture_time": _interdeparture_time,
    "visit_time": _visit_time,
    "mean_step_time": _mean_step_time,
    "return_time": lambda tour: Answer(tour.step_time / tour.visit_frequency, f"work balance ({_PAPER}, 5.28)"),
    "conservation_law": _conservation_law,
    "mean_workload": _mean_workload,
    "mean_waiting_time": _mean_waiting_time,
    "mean_queue_length": lambda tour: _with_lengths(tour, _mean_waiting_time(tour)),
    "waiting_time_moment": _waiting_time_moment,
    "queue_length_covariance": _queue_length_covariance,
    "heavy_traffic_limit": _heavy_traffic_limit,
}
APPROXIMATIONS: dict[str, Callable[..., Answer]] = {
    "mean_waiting_time": _approximate_wait,
    "mean_queue_length": lambda tour: _with_lengths(tour, _approximate_wait(tour)),
}

_OF_EITHER_MODEL: dict[str, Callable[..., Answer]] = {
    "routing_eigenvalues": lambda tour: Answer(
        spectra.routing_eigenvalues(tour), "the Fourier transform of a row", 1e-14
    ),
    "eigenvalue_sum": lambda tour, term: Answer(
        spectra.eigenvalue_sum(tour, term.item()), "the trace of a matrix function"
    ),
}


def theory_of(request: Request, tour: Tour | Cab, is_approximate: bool = False) -> Answer:
    if is_approximate:
        table = APPROXIMATIONS if isinstance(tour, Tour) else {}
    else:
        table = (THEORY if isinstance(tour, Tour) else CAB_THEORY) | _OF_EITHER_MODEL
    if request.quantity.name not in table:
        kind = "approximation" if is_approximate else "exact theory"
        raise NoResultError(f"the toolkit has no {kind} for this quantity of this model.")
    return table[request.quantity.name](tour, *([] if request.points is None else [request.points]))
