"""A taxicab: a server whose next move depends on whether it found a customer."""

from collections.abc import Iterator
from functools import cached_property

from sympy import Expr

from symbolic_polling.algebra.clauses import Clause, all_of, positive
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.field import is_zero
from symbolic_polling.chains.connection import Steps, all_end, irreducible, one_closed_class
from symbolic_polling.chains.structure import reachable
from symbolic_polling.errors import InputError, located, unknown
from symbolic_polling.model.base import Model
from symbolic_polling.model.pieces import described, given, match_size, plain_key
from symbolic_polling.model.probabilities import as_transitions, transition_requirements
from symbolic_polling.model.routing import ROUTINGS, timed_route
from symbolic_polling.model.structure import Cab, Move, Route, UniformRoute
from symbolic_polling.model.time_reading import as_move_times
from symbolic_polling.model.times import Time, takes_no_time
from symbolic_polling.reading.evaluation import Names
from symbolic_polling.reading.values import Given

_PLAIN = ("cyclic", "random")


def _as_routing(value: Given, names: Names) -> Given:
    if not isinstance(value, str):
        return as_transitions(value, names)
    if plain_key(value) not in _PLAIN:
        raise unknown("routing", value, [*_PLAIN, "a matrix"], slips_only=True)
    return plain_key(value)


@described
class Taxicab(Model):
    """At each station the cab picks up one customer and makes a loaded move, or else an empty move.

    The queues hold arrivals only. A customer leaves the queue, and stops waiting, at pick-up.
    """

    loaded_routing: Given = given(_as_routing)
    empty_routing: Given = given(_as_routing)
    loaded_trip: Given = given(as_move_times)
    empty_trip: Given = given(as_move_times)

    def _requirements(self) -> Iterator[Condition]:
        for routing in (self.loaded_routing, self.empty_routing):
            if not isinstance(routing, str):
                yield from transition_requirements(routing)

    def _validate_server(self) -> None:
        for i, queue in enumerate(self.queues):
            for key in ("service", "discipline", "next", "station"):
                if getattr(queue, key) is not None:
                    with located(self._queues.label(i)):
                        raise InputError(f"a taxicab's queues hold arrivals only. Remove {key}.")
        with located("taxicab"):
            self._require_connected(self._loaded.moves + self._empty.moves)
            self._require_timed_empty_moves()

    def _require_timed_empty_moves(self) -> None:
        origins = (move.origin for move in self._empty.moves if not takes_no_time(move.time))
        timed = reachable(origins, ((target, origin) for origin, target in self._empty.steps))
        for station in (station for station in range(len(self.queues)) if station not in timed):
            raise InputError(
                f"empty_trip: from {self._queues.label(station)} an empty cab would move without end in no time. "
                "Give a time to one of its moves."
            )

    def _clauses(self) -> Iterator[Clause]:
        count, empty = len(self.queues), self._empty.moves
        yield irreducible(count, _steps(self._loaded.moves + empty))
        timed = ((m.origin, all_of([positive(m.probability), positive(m.time.moment(1))])) for m in empty)
        yield all_end(count, _steps(empty), timed)

    def _steady_clauses(self) -> Iterator[Clause]:
        yield one_closed_class(len(self.queues), _steps(self._empty.moves))

    def _route(self, kind: str) -> Route:
        routing, trips, count = getattr(self, f"{kind}_routing"), getattr(self, f"{kind}_trip"), len(self.queues)
        if not self._queues.are_listed:
            return _uniform_route(routing, trips)
        if isinstance(routing, str):
            steps = list(ROUTINGS[routing]()._steps(count))
        else:
            match_size(f"{kind}_routing", routing, count, "queue")
            steps = [(i, j, p) for i, row in enumerate(routing) for j, p in enumerate(row) if not is_zero(p)]
        return timed_route(steps, tuple(range(count)), trips, f"{kind}_trip")

    @cached_property
    def _loaded(self) -> Route:
        return self._route("loaded")

    @cached_property
    def _empty(self) -> Route:
        return self._route("empty")

    @cached_property
    def _structure(self) -> Cab:
        nowhere: tuple[dict[int, Expr], ...] = ({},) * len(self.queues)
        return Cab(self._symbols, self._queues, *self._arrivals(), (), nowhere, self._loaded, self._empty)


def _uniform_route(routing: object, trips: object) -> UniformRoute:
    if not isinstance(routing, str) or not isinstance(trips, Time):
        raise InputError(
            'a symbolic count needs "cyclic" or "random" routings, and one time for each kind of trip. '
            "Use those, or give count a number."
        )
    return UniformRoute.of(trips, routing == "cyclic")


def _steps(moves: tuple[Move, ...]) -> Steps:
    return [(move.origin, move.target, positive(move.probability)) for move in moves]
