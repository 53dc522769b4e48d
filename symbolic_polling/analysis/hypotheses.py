"""What a formula in symbols takes for granted, because the model is of another kind where it fails."""

from collections.abc import Iterator
from contextlib import suppress

from sympy import Expr, Mul

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.field import lowest_terms
from symbolic_polling.algebra.worksheet import unfolding
from symbolic_polling.analysis.choice import AnyTour
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.analysis.traffic import Traffic
from symbolic_polling.chains.structure import cut_off
from symbolic_polling.errors import TooLargeError
from symbolic_polling.model.structure import IndexedRoute, Move, Polling
from symbolic_polling.model.times import Moments, Time, takes_no_time


def _above_zero(formula: Expr, traffic: Traffic) -> Iterator[Condition]:
    """Yield that the formula is positive, unless it evidently is."""
    with suppress(TooLargeError):
        written = unfolding(traffic.sheet.parts, 100_000)(formula)
        if written.is_number or traffic.structure.symbols.keep_positive(written):
            return
    per_queue = 1 / traffic.structure.queues.count
    yield Condition(Mul(*(x for x in Mul.make_args(formula.as_coeff_Mul()[1]) if x != per_queue)), ">", 0)


def work_arrives(tour: AnyTour) -> Iterator[Condition]:
    return _above_zero(tour.traffic.load, tour.traffic)


def limit_is_continuous(tour: AnyTour) -> Iterator[Condition]:
    """Yield that moves take time, unless the value for a server that rests is the formula's limit."""
    if isinstance(tour, Tour) and not _resting_is_the_limit(tour.structure):
        yield from moves_take_time(tour)


def moves_take_time(tour: AnyTour) -> Iterator[Condition]:
    """With no switchover times the server rests, and a formula for its tour no longer holds."""
    if not isinstance(tour, Tour):
        return iter(())
    structure = tour.structure
    brief = {move.origin for move in structure.route.moves if not structure.symbols.keep_positive(move.time.moment(1))}
    return _above_zero(tour.switchover, tour.traffic) if len(brief) == len(tour.stops) else iter(())


def some_move_takes_time(tour: AnyTour) -> Iterator[Condition]:
    """The same as `moves_take_time`, without the shares of polls, whose formulas may be long."""
    assert isinstance(tour, Tour)
    if not tour.structure.rest:
        yield from _above_zero(tour.switchover if tour.is_cycle else tour.leaving(1).sum(), tour.traffic)


def _resting_is_the_limit(structure: Polling) -> bool:
    """Say whether the waits tend to those of a server that rests, however the mean switchover time falls to 0.

    They do not if the moves that take time become rare rather than short; nor if it matters where the server rests.
    """
    if structure.has_types or any(len(stream.sizes) > 1 for stream in structure.streams):
        return False
    if isinstance(structure.route, IndexedRoute):
        time = structure.route.moves[0].time
        return takes_no_time(time) or (not structure.route.times_vary_by_target and _shrinks(time, structure))
    timed = [move for move in structure.route.moves if not takes_no_time(move.time)]
    return (
        not structure.route.repeats_a_queue
        and all(_shrinks(time, structure) for time in {move.time for move in timed})
        and not any(_can_become_rare(move, structure) for move in timed)
    )


def _shrinks(time: Time, structure: Polling) -> bool:
    """Say whether each higher moment is at most a multiple of the squared mean."""
    orders = range(2, len(time.values) + 1) if isinstance(time, Moments) else [2]
    ratios = (lowest_terms(time.moment(order) / time.moment(1) ** 2) for order in orders)
    return all(structure.symbols.keep_positive(ratio.as_numer_denom()[1]) for ratio in ratios)


def _can_become_rare(move: Move, structure: Polling) -> bool:
    if move.probability.is_number:
        return False
    others = [other for other in structure.route.moves if other is not move]
    has_rival = any(other.origin == move.origin and other.time != move.time for other in others)
    # Equal probabilities, as those of random routing are, vanish together.
    left = (other[:2] for other in others if other.probability != move.probability)
    return has_rival and not cut_off(len(structure.queues), left)


def customers_come(tour: AnyTour) -> Iterator[Condition]:
    """The wait at a queue with no customers is that of a lone one from outside: not of one in a batch, nor of one
    who moves on from a service."""
    structure, traffic = tour.structure, tour.traffic
    queues = {queue for stream in structure.streams if not stream.is_single for queue in stream.sizes}
    for queue in sorted(queues | {target for _, target in structure.transfers}):
        yield from _above_zero(traffic.throughput[queue], traffic)
