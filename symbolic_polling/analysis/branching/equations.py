"""The functional equations of a polling system. They define the theory of this folder.

F_m(z) = E[z^X; the poll is at stop m] is the generating function of the numbers X of each type of customer at a poll,
and G_m(z) that at the departure which follows. A visit replaces each customer that it admits by a random
family, with generating function theta; a move adds the arrivals of its time.
"""

from collections.abc import Sequence
from functools import cached_property

from sympy import Add, Eq, Expr, S

from symbolic_polling.analysis.branching.types import Event, Spell, Types
from symbolic_polling.analysis.equations import Transforms, Unknown
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.structure import Move, Polling


def require_branching(structure: Polling) -> None:
    for queue in structure.limited:
        raise NoResultError(
            f"under {structure.disciplines[queue]} service at {structure.queues.label(queue)}, a visit does not treat "
            "the customers independently, so the generating functions obey no closed equations."
        )


class PollingEquations(Transforms):
    """`masses` is the share of polls at each stop. A `clock`, for a spell at a station, is the last variable."""

    structure: Polling

    def __init__(self, structure: Polling, masses: list[Expr], clock: tuple[Spell, int] | None = None) -> None:
        super().__init__(structure)
        self.types, self.masses, self._clock = Types(structure), masses, clock
        for queue, own in enumerate(self.types.of_queue, 1):
            self.z += [self.symbol("y", f"_{queue}_{stage}") for stage in range(1, len(own))]
        self.z += [self.symbol("x")] * bool(clock)
        self._tag = f"{clock[0].name}_{clock[1] + 1}" if clock else ""
        self.polls = [self._named("F", m, mass) for m, mass in enumerate(masses, 1)]
        self.departures = [self._named("G", m, mass) for m, mass in enumerate(masses, 1)]
        self.families = [self._named("Theta", k, S.One) for k in range(1, len(structure.queues) + 1)]
        self.idle = self.symbol("I")

    def _named(self, stem: str, index: object, value: Expr) -> Unknown:
        return self.unknown(
            f"{stem}_{index}{self._tag and '_'}{self._tag}", f"{stem.lower()}_{index}{self._tag}", value
        )

    def arrivals(self, z: list[Expr]) -> Expr:
        return super().arrivals(z) + (1 - z[-1] if self._clock else 0)

    def service_time(self, queue: int) -> Unknown:
        place = f"{self.structure.queues.label(queue)}, service"
        return self.transform(f"B_{queue + 1}", self.structure.services[queue], place)

    def service(self, queue: int, z: list[Expr]) -> Expr:
        """Return the generating function of those who join the queues through one service."""
        staying = 1 - Add(*(share * (1 - z[target]) for target, share in self.structure.onward[queue].items()))
        return self.service_time(queue)(self.arrivals(z)) * staying

    def switchover(self, move: Move, z: list[Expr]) -> Expr:
        """Return the generating function of the arrivals during a move."""
        route = self.structure.route
        index = "" if route.has_one_time else f"_{move.origin + 1}" + ("" if route.is_cycle else f"_{move.target + 1}")
        place = f"the switchover from {self.structure.queues.label(self.structure.queues_at(move.origin)[0])}"
        return self.transform(f"S{index}", move.time, place)(self.arrivals(z))

    def weight(self, move: Move) -> Expr:
        return move.probability

    def woken(self, z: list[Expr]) -> Expr:
        """With no switchover times, I is the mean time that the server rests, per poll."""
        return self.structure.rest * self.idle * self.arrivals(z)

    def family(self, queue: int, among: Sequence[int], z: list[Expr]) -> Expr:
        """`among` are the queues that are served together with it."""
        return self.families[queue](*z)

    def family_equation(self, queue: int, among: Sequence[int], z: list[Expr]) -> Expr:
        """A family is what one service brings; if newcomers are served too, theirs take their place."""
        among = among if self.structure.disciplines[queue].rule.newcomers else ()
        return self.service(queue, [self.family(k, among, z) if k in among else own for k, own in enumerate(z)])

    def served(self, queues: Sequence[int], z: list[Expr]) -> list[Expr]:
        """Return the arguments before some queues of a station are served that count what these count after it."""
        earlier = list(z)
        for queue in queues:
            own, admit = self.types.served(queue), self.structure.disciplines[queue].rule.admit
            earlier[own] = (1 - admit) * z[own] + admit * self.family(queue, queues, z)
        return earlier

    def _reset(self, stop: int, event: Event, z: list[Expr]) -> list[Expr]:
        is_reset = self._clock is not None and (self._clock[0].start, self._clock[1]) == (
            event,
            self.structure.stops[stop],
        )
        return [*z[:-1], S.One] if is_reset else z

    def _entering(self, stop: int, before: list[Expr], during: list[Expr]) -> Expr:
        return Add(
            *(
                self.weight(move)
                * self.departures[move.origin](*self._reset(move.origin, "departure", before))
                * self.switchover(move, during)
                for move in self.structure.route.moves
                if move.target == stop
            )
        )

    def poll_equation(self, stop: int, z: list[Expr]) -> Expr:
        return self._entering(stop, z, z) - (self.woken(z) if stop == 0 else 0)

    def departure_equation(self, stop: int, z: list[Expr]) -> Expr:
        queues = self.structure.queues_at(stop)
        at_the_poll = self._reset(stop, "poll", self.types.before_gates(stop, self.served(queues, z)))
        if self.structure.disciplines[queues[0]].rule.early_gate:
            return self._entering(stop, at_the_poll, self._reset(stop, "poll", z))
        return self.polls[stop](*at_the_poll)

    @cached_property
    def groups(self) -> list[list[Eq]]:
        """The equations, in the order that they can be solved."""
        require_branching(self.structure)
        z, stations = self.z, self.structure.stations
        families = [
            (self.families[k](*z), self.family_equation(k, station, z)) for station in stations for k in station
        ]
        visits = [
            sides
            for stop in range(len(self.masses))
            for sides in (
                (self.polls[stop](*z), self.poll_equation(stop, z)),
                (self.departures[stop](*z), self.departure_equation(stop, z)),
            )
        ]
        return [[Eq(*sides, evaluate=False) for sides in group] for group in (families, visits)]
