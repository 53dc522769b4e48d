"""A taxicab: a server whose next move depends on whether it found a customer."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from symbolic_polling.algebra.clauses import Clause, all_of, positive
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.field import is_zero
from symbolic_polling.chains.connection import Steps, all_end, irreducible, one_closed_class
from symbolic_polling.chains.structure import reachable
from symbolic_polling.errors import InputError, located, unknown
from symbolic_polling.model.base import Model
from symbolic_polling.model.pieces import described, given, match_size, plain_key
from symbolic_polling.model.probabilities import as_transitions, transition_requirements
from symbolic_polling.model.routing import ROUTINGS, Move, timed_moves
from symbolic_polling.model.time_reading import as_move_times
from symbolic_polling.model.times import Time
from symbolic_polling.reading.formulas import Names

_PLAIN = ("cyclic", "random")


def _as_routing(value: Any, names: Names) -> Any:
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

    loaded_routing: Any = given(_as_routing)
    empty_routing: Any = given(_as_routing)
    loaded_trip: Any = given(as_move_times)
    empty_trip: Any = given(as_move_times)

    def _requirements(self) -> Iterator[Condition]:
        for routing in (self.loaded_routing, self.empty_routing):
            if not isinstance(routing, str):
                yield from transition_requirements(routing)

    def _validate_server(self) -> None:
        for i, queue in enumerate(self.queues):
            for key in ("service", "discipline", "next"):
                if getattr(queue, key) is not None:
                    with located(self._label(i)):
                        raise InputError(f"a taxicab's queues hold arrivals only. Remove {key}.")
        with located("taxicab"):
            if self._count_is_symbolic:
                self._require_uniform_moves()
            else:
                self._require_connected(self._loaded_moves + self._empty_moves)
            self._require_timed_empty_moves()

    def _require_timed_empty_moves(self) -> None:
        if self._count_is_symbolic:
            timed = set() if self.empty_trip._is_zero else {0}
        else:
            origins = (move.origin for move in self._empty_moves if not move.time._is_zero)
            timed = reachable(origins, ((move.target, move.origin) for move in self._empty_moves))
        for station in (station for station in range(len(self.queues)) if station not in timed):
            raise InputError(
                f"empty_trip: from {self._label(station)} an empty cab would move without end in no time. "
                "Give a time to one of its moves."
            )

    def _require_uniform_moves(self) -> None:
        routings, trips = (self.loaded_routing, self.empty_routing), (self.loaded_trip, self.empty_trip)
        if not all(isinstance(r, str) for r in routings) or not all(isinstance(t, Time) for t in trips):
            raise InputError(
                'a symbolic count needs "cyclic" or "random" routings, and one time for each kind of trip. '
                "Use those, or give count a number."
            )

    def _clauses(self) -> Iterator[Clause]:
        if self._count_is_symbolic:
            yield positive(self.empty_trip.moment(1))
            return
        count, empty = len(self.queues), self._empty_moves
        yield irreducible(count, _steps(self._loaded_moves + empty))
        timed = ((m.origin, all_of([positive(m.probability), positive(m.time.moment(1))])) for m in empty)
        yield all_end(count, _steps(empty), timed)

    def _steady_clauses(self) -> Iterator[Clause]:
        if not self._count_is_symbolic:
            yield one_closed_class(len(self.queues), _steps(self._empty_moves))

    def _moves(self, kind: str) -> tuple[Move, ...]:
        routing, count = getattr(self, f"{kind}_routing"), len(self.queues)
        if isinstance(routing, str):
            steps = list(ROUTINGS[routing]()._steps(count))
        else:
            match_size(f"{kind}_routing", routing, count, "queue")
            steps = [(i, j, p) for i, row in enumerate(routing) for j, p in enumerate(row) if not is_zero(p)]
        return timed_moves(steps, tuple(range(count)), getattr(self, f"{kind}_trip"), f"{kind}_trip")

    @cached_property
    def _loaded_moves(self) -> tuple[Move, ...]:
        return self._moves("loaded")

    @cached_property
    def _empty_moves(self) -> tuple[Move, ...]:
        return self._moves("empty")


def _steps(moves: tuple[Move, ...]) -> Steps:
    return [(move.origin, move.target, positive(move.probability)) for move in moves]
