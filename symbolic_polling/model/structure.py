"""A model as the theory and the referees take it: queues, arrival streams, stops, moves, and what a visit does.

All the ways in which a user may write one thing have become one here. Where models differ in kind, they differ in
the class of a part: `EqualQueues` or `IndexedQueues` for a number of queues that is a symbol, and a `Route` of
each kind.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

from sympy import Add, Expr, Integer, S

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.sums.separation import Setting
from symbolic_polling.algebra.sums.terms import Index, Within, read_name
from symbolic_polling.errors import NoResultError, excerpt
from symbolic_polling.model.disciplines import Discipline
from symbolic_polling.model.streams import Modulation, Stream
from symbolic_polling.model.symbols import Symbols
from symbolic_polling.model.times import Time


@dataclass(frozen=True)
class Queues:
    """Queues that are written out, each with an entry of its own in every array."""

    names: tuple[str | None, ...]
    are_listed: ClassVar[bool] = True

    def __len__(self) -> int:
        """Return the number of entries."""
        return len(self.names)

    @property
    def copies(self) -> Expr:
        """For how many queues an entry stands."""
        return S.One

    @property
    def count(self) -> Expr:
        return Integer(len(self)) * self.copies

    @property
    def number(self) -> int | None:
        """The count; None for every N."""
        return len(self)

    def label(self, entry: int) -> str:
        name = self.names[entry]
        return f"queue {entry + 1}" + (f" ({excerpt(name, 30)})" if name else "")

    def index(self, entry: int, axis: int = 0) -> str:
        """Return how a formula indexes an entry."""
        return str(entry + 1)

    def span(self, first: int, last: int, to: str) -> str:
        """Return the words for a run of entries."""
        return str(first + 1) + f"{to}{last + 1}" * (last > first)

    def require_listed(self, why: str) -> None:
        """Raise unless each queue has an entry."""

    @property
    def ties(self) -> list[Condition]:
        return []

    def test(self, *entries: int) -> Expr:
        """Return the test that the general queue is one of those that the entries stand for."""
        return S.One


@dataclass(frozen=True)
class EqualQueues(Queues):
    """N equal queues, with N a formula. One entry stands for every queue."""

    formula: Expr
    are_listed: ClassVar[bool] = False

    @property
    def copies(self) -> Expr:
        return self.formula

    @property
    def number(self) -> None:
        return None

    def index(self, entry: int, axis: int = 0) -> str:
        return "i"

    def span(self, first: int, last: int, to: str) -> str:
        return "all"

    def require_listed(self, why: str) -> None:
        raise NoResultError(f"{why} Give count a number.")


@dataclass(frozen=True)
class IndexedQueues(EqualQueues):
    """N unequal queues. An entry stands for the general queue of a set, or of all if there are no sets.

    The facts of the `setting` are the ties between the routing's probabilities.
    """

    setting: Setting

    @property
    def count(self) -> Expr:
        return self.formula

    @property
    def indices(self) -> tuple[Index, ...]:
        """The indices of a column or a matrix, and one more."""
        return tuple(map(Index, self.setting.letters[:3]))

    @property
    def ties(self) -> list[Condition]:
        return [Condition(fact + 1, "==", 1) for fact in self.setting.facts]

    def test(self, *entries: int) -> Expr:
        groups = self.setting.groups
        return S.One if len(entries) == len(self) else Within(self.indices[0], *(groups[entry] for entry in entries))

    def by_set(self, formulas: Sequence[Expr]) -> Expr:
        """Return one formula for the general queue, from one for each entry."""
        own = {formula: [entry for entry, x in enumerate(formulas) if x == formula] for formula in formulas}
        return Add(*(self.test(*entries) * formula for formula, entries in own.items()))

    def members(self, names: Iterable[str]) -> list[Expr]:
        """Return what each name stands for: a member of a family, or a plain symbol."""
        return [read_name(name, self.setting.letters[:2]) for name in names]

    def label(self, entry: int) -> str:
        return f"the queues in {self.setting.groups[entry]}" if len(self) > 1 else f"queue {self.indices[0]}"

    def index(self, entry: int, axis: int = 0) -> str:
        return str(self.setting.letters[axis])

    def span(self, first: int, last: int, to: str) -> str:
        return self.setting.letters[0]

    def refusal(self, why: str) -> NoResultError:
        return NoResultError(f"{why} Give count a number, as with --set {self.formula}=3.")

    def require_listed(self, why: str) -> None:
        raise self.refusal(why)


class Move(NamedTuple):
    """A step of the server from one stop to another."""

    origin: int
    target: int
    probability: Expr
    time: Time


@dataclass(frozen=True)
class Route:
    """A Markov chain on stops, with one stop a station."""

    stops: tuple[int, ...]  # the station at each
    moves: tuple[Move, ...]  # those that can happen
    has_one_time: bool  # whether one time was given for all moves
    repeats_a_queue: ClassVar[bool] = False

    @property
    def is_cycle(self) -> bool:
        """Whether it leaves nothing to chance."""
        return len(self.moves) == len(self.stops)

    @property
    def steps(self) -> list[tuple[int, int]]:
        return [(move.origin, move.target) for move in self.moves]


@dataclass(frozen=True)
class TableRoute(Route):
    """A cycle that has several stops at some queue."""

    repeats_a_queue: ClassVar[bool] = True


@dataclass(frozen=True)
class UniformRoute(Route):
    """A route among `EqualQueues`: in turn, or to any with equal chances. One stop and one move stand for all."""

    in_turn: bool

    @classmethod
    def of(cls, time: Time, in_turn: bool) -> "UniformRoute":
        return cls((0,), (Move(0, 0, S.One, time),), True, in_turn)

    @property
    def is_cycle(self) -> bool:
        return self.in_turn


@dataclass(frozen=True)
class IndexedRoute(Route):
    """A route among `IndexedQueues`. The move of each entry is the general one, from the first index to the second."""

    times_vary_by_target: bool

    @property
    def is_cycle(self) -> bool:
        return False


@dataclass(frozen=True)
class IndexedDraw(IndexedRoute):
    """Its probabilities have the second index alone."""


@dataclass(frozen=True)
class IndexedCycle(IndexedRoute):
    """The server visits the queues in turn, whatever the probability of the move says."""

    @property
    def is_cycle(self) -> bool:
        return True


@dataclass(frozen=True)
class Structure:
    """What a polling system and a taxicab share. Tuples have one entry a queue."""

    symbols: Symbols
    queues: Queues
    streams: tuple[Stream, ...]
    modulations: Mapping[int, Modulation]  # by queue, where the rate really varies
    has_phases: bool  # whether any arrivals were given as modulated, if only at equal rates
    services: tuple[Time, ...]  # none for a taxicab
    onward: tuple[Mapping[int, Expr], ...]  # the chance of joining each other queue after a service, where not 0

    @cached_property
    def transfers(self) -> dict[tuple[int, int], Expr]:
        """`onward`, by (from, to)."""
        return {(origin, target): share for origin, row in enumerate(self.onward) for target, share in row.items()}

    @property
    def stops(self) -> tuple[int, ...]:
        return tuple(range(len(self.queues)))

    @property
    def ties(self) -> list[Condition]:
        """The equations that make probabilities sum to 1."""
        return [*self.symbols.ties, *self.queues.ties]

    @cached_property
    def stations(self) -> tuple[tuple[int, ...], ...]:
        """The queues that are visited together, by priority. A route goes by station."""
        return tuple((queue,) for queue in range(len(self.queues)))

    @cached_property
    def station_of(self) -> tuple[int, ...]:
        own = {queue: number for number, station in enumerate(self.stations) for queue in station}
        return tuple(own[queue] for queue in range(len(own)))

    def queues_at(self, stop: int) -> tuple[int, ...]:
        return self.stations[self.stops[stop]]

    def require_poisson(self, why: str) -> None:
        for queue in self.modulations:
            raise NoResultError(f"the arrivals at {self.queues.label(queue)} are modulated, {why}.")


@dataclass(frozen=True)
class Polling(Structure):
    """A server whose route does not depend on the queues.

    If no move takes any time, it rests before the first stop while the system is empty. Every answer is then a
    ratio from which the time at rest drops out, so `rest` is 1; and otherwise 0.
    """

    route: Route
    disciplines: tuple[Discipline, ...]  # each in its plainest form
    rest: int
    grouping: tuple[tuple[int, ...], ...] = ()  # the stations, if any has several queues

    @property
    def stops(self) -> tuple[int, ...]:
        return self.route.stops

    @cached_property
    def stations(self) -> tuple[tuple[int, ...], ...]:
        return self.grouping or super().stations

    @cached_property
    def stages(self) -> tuple[int, ...]:
        """How often a customer of each queue must pass a gate, and then wait behind it; 0 if nobody waits there.

        At a gated station, the later queues do so while the earlier ones are served.
        """
        rules = [discipline.rule for discipline in self.disciplines]
        shares = {queue for station in self.grouping if len(station) > 1 for queue in station}
        return tuple(rule.stages or int(queue in shares and not rule.newcomers) for queue, rule in enumerate(rules))

    @cached_property
    def gates(self) -> dict[int, tuple[int, ...]]:
        """For each queue with stages, the stops at whose poll its gate closes."""
        return {
            queue: self.disciplines[queue].rule.gate_at
            or tuple(stop for stop, station in enumerate(self.stops) if station == self.station_of[queue])
            for queue, stages in enumerate(self.stages)
            if stages
        }

    @property
    def has_types(self) -> bool:
        """Whether there are more types of customer than stations: classes, or those behind a gate."""
        return bool(self.grouping or self.gates)

    def require_one_type(self, what: str) -> None:
        if self.has_types:
            raise NoResultError(f"{what} is not known for priorities, global gates or several stages.")

    def require_no_moves_among_types(self) -> None:
        if self.transfers:
            self.require_one_type("with customers who move between queues, the theory")

    @cached_property
    def limited(self) -> list[int]:
        """The queues whose visits do not treat the customers present independently."""
        return [queue for queue, discipline in enumerate(self.disciplines) if not discipline.rule.is_branching]


@dataclass(frozen=True)
class Cab(Structure):
    """A server that takes one customer along its `loaded` route, or if it finds none, follows its `empty` one."""

    loaded: Route
    empty: Route

    @property
    def routes(self) -> dict[str, Route]:
        return {"loaded": self.loaded, "empty": self.empty}
