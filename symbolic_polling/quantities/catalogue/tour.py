"""The times of the server's tour, and the work present."""

from typing import Unpack

import numpy as np

from symbolic_polling.analysis.hypotheses import moves_take_time
from symbolic_polling.analysis.taxicab.tour import CabTour
from symbolic_polling.analysis.tour import conservation
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.base import Model
from symbolic_polling.quantities.catalogue.sources import BW, CAB_FIRST_ORDER
from symbolic_polling.quantities.methods.choice import ask
from symbolic_polling.quantities.record import Answer, Quantity
from symbolic_polling.quantities.request import Options
from symbolic_polling.referees.chain import measures
from symbolic_polling.referees.plan import Plan
from symbolic_polling.referees.series import measures as by_series
from symbolic_polling.referees.simulation import estimators
from symbolic_polling.results.result import Result

_LOOKING_BACK = f"first entrances of the reversed chain ({BW}, 5.19)"


def _interdeparture_times(tour: Tour) -> Answer:
    """Average over the stops of each queue."""
    times = tour.interdeparture_times
    means = [times[:, tour.stops == queue].mean(axis=-1) for queue in range(len(times))]
    return Answer(np.array(means, dtype=times.dtype).T, _LOOKING_BACK)


def _only_the_diagonal(cab: CabTour) -> Answer:
    raise NoResultError("a taxicab's route is no Markov chain, so only the diagonal is known. Ask for return_time.")


@Quantity(
    r"\mathrm{E}T_{#}",
    polling=_interdeparture_times,
    indexed=lambda tour: Answer(tour.interdeparture_times, _LOOKING_BACK),
    taxicab=_only_the_diagonal,
    hypotheses=(moves_take_time,),
    title="mean time between departures",
)
def interdeparture_time(model: Model, **options: Unpack[Options]) -> Result:
    """`[k][i]`: the mean time back from a departure from i to the last earlier departure from k."""
    return ask(interdeparture_time, model, options)


def _visit_times(tour: Tour) -> Answer:
    return Answer(tour.station_loads * tour.step_time / tour.visit_frequency, f"work balance ({BW}, 5.29)")


@Quantity(
    r"\mathrm{E}V_{#}",
    polling=_visit_times,
    indexed=_visit_times,
    chain=measures.visit_time,
    simulation=estimators.visit_time,
    hypotheses=(moves_take_time,),
    referees_need=(Plan.require_services,),
    title="mean visit time",
)
def visit_time(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the mean length of a visit."""
    return ask(visit_time, model, options)


def _step_time(tour: Tour) -> Answer:
    return Answer(tour.step_time, f"work balance ({BW}, 5.27)")


@Quantity(
    r"\mathrm{E}\Delta",
    also_read="C",
    polling=_step_time,
    indexed=_step_time,
    taxicab=lambda cab: Answer(cab.step_time, CAB_FIRST_ORDER),
    chain=measures.mean_step_time,
    simulation=estimators.mean_step_time,
    hypotheses=(moves_take_time,),
    title="mean time between polls",
)
def mean_step_time(model: Model, **options: Unpack[Options]) -> Result:
    """The mean time between two polls."""
    return ask(mean_step_time, model, options)


def _return_times(tour: Tour) -> Answer:
    return Answer(tour.step_time / tour.visit_frequency, f"work balance ({BW}, 5.28)")


@Quantity(
    r"\mathrm{E}C_{#}",
    polling=_return_times,
    indexed=_return_times,
    taxicab=lambda cab: Answer(1 / cab.poll_rates, CAB_FIRST_ORDER),
    chain=measures.return_time,
    simulation=estimators.return_time,
    hypotheses=(moves_take_time,),
    title="mean cycle time",
)
def return_time(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the mean time between two polls of queue i."""
    return ask(return_time, model, options)


def _law(tour: Tour) -> Answer:
    law, method = conservation.conservation_law(tour), f"the work decomposition ({tour.law_source})"
    return Answer(law._asdict(), method, as_published=tour.published_terms)


@Quantity(
    parts={"weights": "c_{#}", "right_side": r"\sum_{i} c_{i}\,\mathrm{E}W_{i}"},
    polling=_law,
    indexed=_law,
    is_about="mean_waiting_time",
    title="pseudoconservation law",
)
def conservation_law(model: Model, **options: Unpack[Options]) -> Result:
    """`weights` `[i]` and `right_side`: the sum of weight times mean wait equals the right side."""
    return ask(conservation_law, model, options)


def _workload(tour: Tour) -> Answer:
    work, method = conservation.mean_workload(tour), f"the work decomposition ({BW}, 5.2)"
    return Answer(work, method, as_published=tour.published_terms)


@Quantity(
    r"\mathrm{E}U",
    also_read=r"\mathrm{E}V",
    polling=_workload,
    indexed=_workload,
    from_waits=conservation.workload_from_waits,
    series=by_series.mean_workload,
    chain=measures.mean_workload,
    simulation=estimators.mean_workload,
    referees_need=(Plan.require_services,),
    title="mean workload",
)
def mean_workload(model: Model, **options: Unpack[Options]) -> Result:
    """The mean total work present. In a network, it counts the rest of each customer's route."""
    return ask(mean_workload, model, options)
