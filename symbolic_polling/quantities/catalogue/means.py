"""Moments of the waits and of the queue lengths."""

from typing import Unpack

import numpy as np

from symbolic_polling.algebra.trees import Array, Vector
from symbolic_polling.analysis import approximations, waits
from symbolic_polling.analysis.branching import moments, queue_lengths, simple_cycle
from symbolic_polling.analysis.choice import AnyTour
from symbolic_polling.analysis.hypotheses import (
    customers_come,
    limit_is_continuous,
    moves_take_time,
    some_move_takes_time,
    work_arrives,
)
from symbolic_polling.analysis.indexed.global_gate import GlobalGate
from symbolic_polling.analysis.taxicab import means as cab_means
from symbolic_polling.analysis.taxicab.tour import CabTour
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.model.base import Model
from symbolic_polling.quantities import arguments
from symbolic_polling.quantities.catalogue.sources import BW, CAB_SECOND_ORDER
from symbolic_polling.quantities.methods.choice import ask
from symbolic_polling.quantities.record import Answer, Quantity
from symbolic_polling.quantities.request import Options
from symbolic_polling.reading.values import Given
from symbolic_polling.referees.chain import measures
from symbolic_polling.referees.plan import Plan
from symbolic_polling.referees.series import measures as by_series
from symbolic_polling.referees.simulation import estimators
from symbolic_polling.results.result import Result


def _waits(tour: Tour) -> Answer:
    if waits.is_fixed_by_the_law(tour):
        method = f"the conservation law, as all queues have one mean wait ({BW}, Theorem 5.1)"
        return Answer(waits.waits_from_the_law(tour), method)
    method = "the second-order Taylor expansion of the generating functions at polls"
    if waits.has_no_short_form(tour):
        method += ", with its linear systems kept as such"
        return Answer(waits.waits_with_their_systems(tour), method, hypotheses=(customers_come, some_move_takes_time))
    return Answer(waits.waits_from_generating_functions(tour), method, simple_cycle.relative_rounding(tour))


def _general_waits(tour: Tour) -> Answer:
    return Answer(GlobalGate(tour).mean_waits(), "the second moment of the round between two closings of the gate")


def _cab_waits(cab: CabTour) -> Answer:
    return Answer(cab_means.waits(cab), CAB_SECOND_ORDER)


def _approximate_waits(tour: Tour) -> Answer:
    if tour.structure.modulations or (tour.structure.has_phases and approximations.suits_kim(tour)):
        method = "the approximation of Kim, Ryu, Jun, Park and Bae, which ignores how fast the phases change"
        return Answer(approximations.modulated_waits(tour), method)
    method = "Groenendijk's approximation: equal residual cycle times in the law (Boxma, 4.1 to 4.4)"
    return Answer(approximations.residual_cycle_waits(tour), method)


@Quantity(
    r"\mathrm{E}W_{#}",
    polling=_waits,
    indexed=_general_waits,
    from_waits=lambda traffic, waits: waits,
    taxicab=_cab_waits,
    approximation=_approximate_waits,
    series=by_series.mean_waiting_time,
    chain=measures.mean_waiting_time,
    simulation=estimators.mean_waiting_time,
    hypotheses=(customers_come, limit_is_continuous),
    referees_need=(Plan.require_customers,),
    title="mean waiting time",
)
def mean_waiting_time(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the mean wait, without the service."""
    return ask(mean_waiting_time, model, options)


def _plus(wait: Answer, service: Vector) -> Answer:
    return wait._replace(value=wait.value + service, method=f"the mean service time, and {wait.method}")


def _mean_services(plan: Plan) -> Vector:
    trips = [sum(step.probability * plan.means[step.duration] for step in steps) for steps in plan.loaded]
    return np.array(trips) if trips else plan.service_means


@Quantity(
    r"\mathrm{E}T_{#}^{\mathrm{soj}}",
    polling=lambda tour: _plus(_waits(tour), tour.traffic.service),
    indexed=lambda tour: _plus(_general_waits(tour), tour.traffic.service),
    from_waits=lambda traffic, waits: waits + traffic.service,
    taxicab=lambda cab: _plus(_cab_waits(cab), cab.trips("loaded", 1)),
    approximation=lambda tour: _plus(_approximate_waits(tour), tour.traffic.service),
    series=lambda sums: sums.plus(by_series.mean_waiting_time(sums), _mean_services(sums.plan)),
    chain=lambda: measures.Measure(lambda chain: chain.in_line / chain.throughput + _mean_services(chain.plan), 1),
    simulation=lambda plan: estimators.mean_waiting_time(plan, plus=_mean_services(plan)),
    hypotheses=(customers_come, limit_is_continuous),
    referees_need=(Plan.require_customers,),
    title="mean sojourn time",
)
def mean_sojourn_time(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the mean wait plus the mean service; for a taxicab, plus the mean loaded trip."""
    return ask(mean_sojourn_time, model, options)


def _by_littles_law(wait: Answer, rates: Vector, in_service: Vector | int) -> Answer:
    return wait._replace(value=rates * wait.value + in_service, method=f"Little's law, and {wait.method}")


@Quantity(
    r"\mathrm{E}X_{#}",
    polling=lambda tour: _by_littles_law(_waits(tour), tour.traffic.throughput, tour.traffic.loads),
    indexed=lambda tour: _by_littles_law(_general_waits(tour), tour.traffic.throughput, tour.traffic.loads),
    taxicab=lambda cab: _by_littles_law(_cab_waits(cab), cab.traffic.arrival_rates, 0),
    approximation=lambda tour: _by_littles_law(_approximate_waits(tour), tour.traffic.throughput, tour.traffic.loads),
    from_waits=lambda traffic, waits: traffic.throughput * waits + traffic.loads,
    series=by_series.mean_queue_length,
    chain=measures.mean_queue_length,
    simulation=estimators.mean_queue_length,
    title="mean queue length",
)
def mean_queue_length(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the mean number at the queue, with the customer in service."""
    return ask(mean_queue_length, model, options)


@Quantity(
    r"\omega_{#}",
    steady_for=(),
    polling=lambda tour: Answer(waits.heavy_traffic_limit(tour), "the limit of the exact mean waits"),
    hypotheses=(customers_come, work_arrives),
    title="scaled mean wait in heavy traffic",
)
def heavy_traffic_limit(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the limit of (1 - rho) times the mean wait, as all arrival rates rise in proportion."""
    return ask(heavy_traffic_limit, model, options)


def _moments(tour: Tour, order: Array) -> Answer:
    if order.item() == 1:
        return _waits(tour)
    method = f"the Taylor expansion of the generating functions at polls, to order {order.item() + 1}"
    return Answer(moments.waiting_time_moment(tour, int(order.item())), method)


@Quantity(
    r"\mathrm{E}W_{#}^{@}",
    argument=arguments.ORDER,
    polling=_moments,
    is_exact_only=True,
    series=by_series.waiting_time_moment,
    chain=measures.waiting_time_moment,
    simulation=estimators.waiting_time_moment,
    hypotheses=(customers_come, limit_is_continuous),
    referees_need=(Plan.require_customers,),
    title="@ moment of the waiting time",
)
def waiting_time_moment(model: Model, k: Given, **options: Unpack[Options]) -> Result:
    """`[i]`: E[W^k]."""
    return ask(waiting_time_moment, model, options, k)


def _series(tour: AnyTour, order: Array) -> Answer:
    return Answer(waits.wait_series(tour, int(order.item())), "the states that each power of the load reaches (Blanc)")


@Quantity(
    r"\mathrm{waiting\_time\_series}_{#}\left(@\right)",
    argument=arguments.POWER,
    steady_for=(),
    polling=_series,
    taxicab=_series,
    is_exact_only=True,
    first_numbers=(1, 0),
    hypotheses=(customers_come, moves_take_time),
    title="series of the mean wait in the load",
)
def waiting_time_series(model: Model, k: Given, **options: Unpack[Options]) -> Result:
    """`[i][m]`: the coefficient of x^m, for m = 0..k, in the mean wait when all arrival rates are multiplied by x."""
    return ask(waiting_time_series, model, options, k)


def _covariances(tour: Tour) -> Answer:
    method = "the Taylor expansion of the generating functions at polls, to order 3"
    return Answer(queue_lengths.queue_length_covariance(tour), method)


@Quantity(
    r"\mathrm{Cov}_{#}",
    polling=_covariances,
    is_exact_only=True,
    series=by_series.queue_length_covariance,
    chain=measures.queue_length_covariance,
    simulation=estimators.queue_length_covariance,
    title="covariance of the queue lengths",
)
def queue_length_covariance(model: Model, **options: Unpack[Options]) -> Result:
    """`[i][j]`: the covariance of the queue lengths at an arbitrary time."""
    return ask(queue_length_covariance, model, options)
