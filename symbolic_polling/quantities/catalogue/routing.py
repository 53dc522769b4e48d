"""Stability, and the routing chain."""

from typing import Unpack

from symbolic_polling.algebra.field import lowest_terms
from symbolic_polling.algebra.trees import Array, each
from symbolic_polling.analysis import eigenvalues
from symbolic_polling.analysis.choice import AnyTour
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.chains import stationary
from symbolic_polling.model.base import Model, require_model
from symbolic_polling.model.structure import Cab
from symbolic_polling.quantities import arguments
from symbolic_polling.quantities.catalogue.sources import BW, CAB_FIRST_ORDER
from symbolic_polling.quantities.methods.choice import ask
from symbolic_polling.quantities.record import Answer, Quantity
from symbolic_polling.quantities.request import Options
from symbolic_polling.reading.values import Formula
from symbolic_polling.referees.chain import measures
from symbolic_polling.referees.simulation import estimators
from symbolic_polling.results.result import Result
from symbolic_polling.results.stability import Stability

_REVERSED = f"the routing chain reversed in time ({BW}, 2.3)"


@Quantity()
def stability(model: Model, **options: Unpack[Options]) -> Stability:
    """The `conditions` for a steady state, and `stable`: true, false, or unknown (`None`). It is decided exactly,
    whatever the method."""
    require_model(model)
    return Stability(model)


def _shares_of_polls(tour: Tour) -> Answer:
    return Answer(tour.summed(tour.unnamed_stationary, tour.stops), "the stationary distribution of the routing chain")


@Quantity(
    "q_{#}",
    steady_for=Cab,
    hypotheses=(),
    polling=_shares_of_polls,
    indexed=_shares_of_polls,
    taxicab=lambda cab: Answer(cab.visit_frequency, CAB_FIRST_ORDER),
    chain=measures.visit_frequency,
    simulation=estimators.visit_frequency,
    title="share of polls",
)
def visit_frequency(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the share of polls made at queue i."""
    return ask(visit_frequency, model, options)


def _reversed_chain(tour: Tour) -> Answer:
    matrix = stationary.reversed_chain(tour.transitions, tour.unnamed_stationary)
    matrix = matrix if tour.sheet.is_float else each(lowest_terms, matrix)
    return Answer(tour.by_queue(matrix), _REVERSED)


@Quantity(
    r"\tilde{p}_{#}",
    steady_for=(),
    hypotheses=(),
    polling=_reversed_chain,
    indexed=lambda tour: Answer(tour.reversed, _REVERSED),
    title="reversed routing chain",
)
def reversed_chain(model: Model, **options: Unpack[Options]) -> Result:
    """`[i][j]`: the transition matrix of the routing chain, reversed in time."""
    return ask(reversed_chain, model, options)


def _entrance_times(tour: Tour) -> Answer:
    return Answer(tour.by_queue(tour.entrance_times(False)), f"the first-step recursion ({BW}, 5.25)")


@Quantity(
    "v_{#}",
    steady_for=(),
    hypotheses=(),
    polling=_entrance_times,
    indexed=_entrance_times,
    title="mean number of steps to a queue",
)
def entrance_time(model: Model, **options: Unpack[Options]) -> Result:
    """`[i][j]`: the mean steps from i to the first entrance into j; return times on the diagonal."""
    return ask(entrance_time, model, options)


def _reversed_times(tour: Tour) -> Answer:
    method = f"the first-step recursion in the reversed chain ({BW}, 5.25)"
    return Answer(tour.by_queue(tour.entrance_times(True)), method)


@Quantity(
    r"\tilde{v}_{#}",
    steady_for=(),
    hypotheses=(),
    polling=_reversed_times,
    indexed=_reversed_times,
    title="mean number of steps to a queue, in reverse",
)
def reversed_entrance_time(model: Model, **options: Unpack[Options]) -> Result:
    """`[i][j]`: the entrance times of the reversed routing chain."""
    return ask(reversed_entrance_time, model, options)


def _eigenvalues(tour: AnyTour) -> Answer:
    return Answer(eigenvalues.routing_eigenvalues(tour), "the Fourier transform of a row", rounding=1e-14)


@Quantity(
    r"\mu_{#}",
    parts={"loaded": r"\mu_{#}", "empty": r"\tilde{\mu}_{#}"},
    steady_for=(),
    hypotheses=(),
    least_size=1.0,
    polling=_eigenvalues,
    taxicab=_eigenvalues,
    title="eigenvalues of the routing matrix",
)
def routing_eigenvalues(model: Model, **options: Unpack[Options]) -> Result:
    """The eigenvalues of a circulant routing matrix, for l = 1..N; `loaded` and `empty` for a taxicab."""
    return ask(routing_eigenvalues, model, options)


def _eigenvalue_sum(tour: AnyTour, term: Array) -> Answer:
    return Answer(eigenvalues.eigenvalue_sum(tour, term.item()), "the trace of a matrix function")


@Quantity(
    r"\mathrm{eigenvalue\_sum}\left(@\right)",
    argument=arguments.TERM,
    steady_for=(),
    hypotheses=(),
    polling=_eigenvalue_sum,
    taxicab=_eigenvalue_sum,
    title="sum over the routing's eigenvalues",
)
def eigenvalue_sum(model: Model, term: Formula, **options: Unpack[Options]) -> Result:
    """The sum over l < N of a rational term such as `1/(1 - eigenvalue)`, with no roots of unity left. The term may use
    `root` = exp(2 pi i l / N), and for a taxicab `loaded` and `empty`."""
    return ask(eigenvalue_sum, model, options, term)
