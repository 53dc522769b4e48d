"""What a formula in symbols takes for granted, because the model is of another kind where it fails."""

from collections.abc import Iterator
from contextlib import suppress

from sympy import Expr

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.field import lowest_terms
from symbolic_polling.algebra.worksheet import unfolding
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.analysis.traffic import Traffic
from symbolic_polling.chains.structure import cut_off
from symbolic_polling.errors import TooLargeError
from symbolic_polling.model.routing import Move, Random
from symbolic_polling.model.system import PollingSystem
from symbolic_polling.model.times import Moments, Time


def above_zero(formula: Expr, traffic: Traffic) -> Iterator[Condition]:
    """Yield that the formula is positive, unless it evidently is."""
    with suppress(TooLargeError):
        written = unfolding(traffic.sheet.parts, 100_000)(formula)
        if written.is_number or traffic.model._keeps_positive(written):
            return
    yield Condition(formula.as_coeff_Mul()[1], ">", 0)


def moves_take_time(tour: Tour) -> Iterator[Condition]:
    """With no switchover times the server rests, and a formula for its tour no longer holds."""
    model = tour.model
    if model._count_is_symbolic:
        return above_zero(tour.switchover, tour.traffic)
    brief = {move.origin for move in model._route.moves if not model._keeps_positive(move.time.moment(1))}
    return above_zero(tour.switchover, tour.traffic) if len(brief) == len(tour.stops) else iter(())


def resting_is_the_limit(model: PollingSystem) -> bool:
    """Say whether the waits tend to those of a server that rests, however the mean switchover time falls to 0.

    They do not if the moves that take time become rare rather than short; nor if it matters where the server rests.
    """
    if any(len(stream.sizes) > 1 for stream in model._streams):
        return False
    if model._count_is_symbolic:
        return _shrinks(model.routing.switchover, model)
    timed = [move for move in model._route.moves if not move.time._is_zero]
    return (
        not model._route.repeats_a_queue
        and all(_shrinks(time, model) for time in {move.time for move in timed})
        and not any(_can_become_rare(move, model) for move in timed)
    )


def _shrinks(time: Time, model: PollingSystem) -> bool:
    """Say whether each higher moment is at most a multiple of the squared mean."""
    orders = range(2, len(time.values) + 1) if isinstance(time, Moments) else [2]
    ratios = (lowest_terms(time.moment(order) / time.moment(1) ** 2) for order in orders)
    return all(model._keeps_positive(ratio.as_numer_denom()[1]) for ratio in ratios)


def _can_become_rare(move: Move, model: PollingSystem) -> bool:
    if move.probability.is_number or isinstance(model.routing, Random):
        return False
    others = [other for other in model._route.moves if other is not move]
    has_rival = any(other.origin == move.origin and other.time != move.time for other in others)
    return has_rival and not cut_off(len(model.queues), (other[:2] for other in others))


def customers_come(traffic: Traffic) -> Iterator[Condition]:
    """The wait at a queue with no customers is that of a lone one from outside: not of one in a batch, nor of one
    who moves on from a service."""
    model = traffic.model
    queues = {queue for stream in model._streams if not stream.is_single for queue in stream.sizes}
    if isinstance(model, PollingSystem):
        queues |= {target for _, target in model._transfers}
    rates = traffic.throughput if isinstance(model, PollingSystem) else traffic.arrival_rates
    for queue in sorted(queues):
        yield from above_zero(rates[queue], traffic)
