"""The cycle, visit and intervisit times of each station."""

from functools import partial
from typing import Unpack

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.analysis.branching import distributions, moments
from symbolic_polling.analysis.branching.transform_formulas import TransformFormulas
from symbolic_polling.analysis.branching.types import CYCLE, INTERVISIT, VISIT, Spell
from symbolic_polling.analysis.hypotheses import moves_take_time
from symbolic_polling.analysis.indexed.global_gate import GlobalGate
from symbolic_polling.analysis.indexed.tour import IndexedTour
from symbolic_polling.analysis.taxicab.tour import CabTour
from symbolic_polling.analysis.tour.equal_spells import EqualSpells
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.base import Model
from symbolic_polling.quantities import arguments
from symbolic_polling.quantities.catalogue.sources import BW, CAB_FIRST_ORDER, IN_SYMBOLS, PRODUCTS
from symbolic_polling.quantities.methods.choice import ask
from symbolic_polling.quantities.record import Answer, Quantity, ToDigits, in_symbols
from symbolic_polling.quantities.request import Options
from symbolic_polling.reading.values import Given
from symbolic_polling.referees.chain import measures
from symbolic_polling.referees.plan import Plan
from symbolic_polling.referees.simulation import estimators
from symbolic_polling.results.result import Result


def _moment(spell: Spell, tour: Tour, points: Array) -> Answer:
    order, queues = int(points.item()), tour.structure.queues
    if order == 1:
        share = {CYCLE: 1, VISIT: tour.station_loads, INTERVISIT: 1 - tour.station_loads}[spell]
        return Answer(share * tour.step_time / tour.visit_frequency, f"work balance ({BW}, 5.28 and 5.29)")
    if queues.are_listed:
        method = f"the Taylor expansion of the generating functions at polls with a clock, to order {order}"
        return Answer(moments.spell_moment(tour, spell, order), method)
    if order > 2 or (isinstance(tour, IndexedTour) and spell != CYCLE):
        queues.require_listed("it has no formula in the number of queues.")
    if isinstance(tour, IndexedTour):
        return Answer(np.full(len(queues), GlobalGate(tour).cycle_second_moment()), "the rounds between two gates")
    return Answer(
        np.array([EqualSpells(tour).second_moment(spell)]), "the conservation law, and the covariances of equal queues"
    )


def _of_a_cab(spell: Spell, cab: CabTour, order: Array) -> Answer:
    if spell != CYCLE or order.item() != 1:
        raise NoResultError("for a taxicab, the theory has only the mean cycle time.")
    return Answer(1 / cab.poll_rates, CAB_FIRST_ORDER)


_WORDS = {CYCLE: "cycle time", VISIT: "visit time", INTERVISIT: "intervisit time"}


def _moment_of(spell: Spell) -> Quantity:
    return Quantity(
        rf"\mathrm{{E}}{spell.name}_{{#}}^{{@}}",
        title=f"@ moment of the {_WORDS[spell]}",
        argument=arguments.ORDER,
        polling=partial(_moment, spell),
        indexed=partial(_moment, spell),
        taxicab=partial(_of_a_cab, spell),
        is_exact_only=True,
        chain=partial(measures.spell_moment, spell.start, spell.end),
        simulation=partial(estimators.spell_moment, spell.start, spell.end),
        hypotheses=(moves_take_time,),
        referees_need=(Plan.require_services,) * (spell != CYCLE),
    )


def _transform_of(spell: Spell, tex: str) -> Quantity:
    return Quantity(
        tex,
        title=f"transform of the {_WORDS[spell]}",
        argument=arguments.LAPLACE,
        polling=in_symbols(partial(TransformFormulas.spell_lst, spell=spell), IN_SYMBOLS),
        to_digits=ToDigits(partial(distributions.spell_lst, spell), f"{PRODUCTS}, with a clock"),
        chain=partial(measures.spell_lst, spell.start, spell.end),
        simulation=partial(estimators.spell_lst, spell.start, spell.end),
        hypotheses=(moves_take_time,),
        referees_need=(Plan.require_services,) * (spell != CYCLE),
    )


@_moment_of(CYCLE)
def cycle_time_moment(model: Model, k: Given, **options: Unpack[Options]) -> Result:
    """`[i]`: E[C^k], for the time C from a poll of queue i to the next."""
    return ask(cycle_time_moment, model, options, k)


@_moment_of(VISIT)
def visit_time_moment(model: Model, k: Given, **options: Unpack[Options]) -> Result:
    """`[i]`: E[V^k], for the time V from a poll of queue i to the departure."""
    return ask(visit_time_moment, model, options, k)


@_moment_of(INTERVISIT)
def intervisit_time_moment(model: Model, k: Given, **options: Unpack[Options]) -> Result:
    """`[i]`: E[I^k], for the time I from a departure from queue i to the next poll."""
    return ask(intervisit_time_moment, model, options, k)


@_transform_of(CYCLE, r"\tilde{C}_{#}(@)")
def cycle_time_lst(model: Model, s: Given, **options: Unpack[Options]) -> Result:
    """`[i]`: E[exp(-s C)]."""
    return ask(cycle_time_lst, model, options, s)


@_transform_of(VISIT, r"\tilde{V}_{#}(@)")
def visit_time_lst(model: Model, s: Given, **options: Unpack[Options]) -> Result:
    """`[i]`: E[exp(-s V)]."""
    return ask(visit_time_lst, model, options, s)


@_transform_of(INTERVISIT, r"\tilde{I}_{#}(@)")
def intervisit_time_lst(model: Model, s: Given, **options: Unpack[Options]) -> Result:
    """`[i]`: E[exp(-s I)]."""
    return ask(intervisit_time_lst, model, options, s)
