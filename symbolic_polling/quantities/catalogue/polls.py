"""The queue lengths that the server sees."""

from functools import partial
from typing import Unpack

from symbolic_polling.analysis.branching import distributions
from symbolic_polling.analysis.branching.transform_formulas import TransformFormulas
from symbolic_polling.analysis.hypotheses import moves_take_time
from symbolic_polling.analysis.taxicab import means as cab_means
from symbolic_polling.model.base import Model
from symbolic_polling.quantities import arguments
from symbolic_polling.quantities.catalogue.sources import CAB_FIRST_ORDER, CAB_SECOND_ORDER, IN_SYMBOLS, PRODUCTS
from symbolic_polling.quantities.methods.choice import ask
from symbolic_polling.quantities.record import Answer, Quantity, ToDigits, in_symbols
from symbolic_polling.quantities.request import Options
from symbolic_polling.reading.values import Given
from symbolic_polling.referees.chain import measures
from symbolic_polling.referees.plan import Plan
from symbolic_polling.referees.simulation import estimators
from symbolic_polling.results.result import Result


@Quantity(
    "F_{#}(@)",
    argument=arguments.GENERATING,
    polling=in_symbols(TransformFormulas.pgf_at_poll, IN_SYMBOLS, by_queue=True),
    to_digits=ToDigits(partial(distributions.pgf_at, "poll"), PRODUCTS),
    hypotheses=(moves_take_time,),
    chain=measures.pgf_at_poll,
    title="generating function at a poll",
)
def pgf_at_poll(model: Model, z: Given, **options: Unpack[Options]) -> Result:
    """`[i]`: E[z_1^X_1 ... z_N^X_N], when queue i is polled."""
    return ask(pgf_at_poll, model, options, z)


@Quantity(
    "G_{#}(@)",
    argument=arguments.GENERATING,
    polling=in_symbols(TransformFormulas.pgf_at_departure, IN_SYMBOLS, by_queue=True),
    to_digits=ToDigits(partial(distributions.pgf_at, "departure"), PRODUCTS),
    hypotheses=(moves_take_time,),
    chain=measures.pgf_at_departure,
    referees_need=(Plan.require_services,),
    title="generating function at a departure",
)
def pgf_at_departure(model: Model, z: Given, **options: Unpack[Options]) -> Result:
    """`[i]`: E[z_1^X_1 ... z_N^X_N], when the server leaves queue i."""
    return ask(pgf_at_departure, model, options, z)


@Quantity(
    r"\mathrm{P}(X_{#} = 0 \mid S = #)",
    taxicab=lambda cab: Answer(cab.empty_probability, CAB_FIRST_ORDER),
    chain=measures.empty_probability,
    simulation=estimators.empty_probability,
    title="probability that a poll finds nobody",
)
def empty_probability(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the probability that a poll of queue i finds it empty."""
    return ask(empty_probability, model, options)


@Quantity(
    r"\mathrm{E}[X_{#} \mid S = #]",
    taxicab=lambda cab: Answer(cab_means.queue_at_own_poll(cab), CAB_SECOND_ORDER),
    chain=measures.mean_queue_at_own_poll,
    simulation=estimators.mean_queue_at_own_poll,
    title="mean queue length at its own poll",
)
def mean_queue_at_own_poll(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the mean number at queue i when it is polled."""
    return ask(mean_queue_at_own_poll, model, options)


@Quantity(
    r"\mathrm{E}[X_{#} \mid \text{a poll}]",
    taxicab=lambda cab: Answer(cab_means.queue_at_any_poll(cab), CAB_SECOND_ORDER),
    chain=measures.mean_queue_at_any_poll,
    simulation=estimators.mean_queue_at_any_poll,
    title="mean queue length at any poll",
)
def mean_queue_at_any_poll(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the mean number at queue i when any queue is polled."""
    return ask(mean_queue_at_any_poll, model, options)
