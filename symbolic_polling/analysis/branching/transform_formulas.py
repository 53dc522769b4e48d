"""Transforms as formulas: closed for one exhaustive station, and otherwise in the generating functions at polls.

Here those are conditional on the stop, as papers have them, and so 1 at z = 1.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from sympy import Add, Eq, Expr, S
from sympy.core.function import AppliedUndef

from symbolic_polling.algebra.field import is_zero, lowest_terms
from symbolic_polling.algebra.trees import Array, nodes
from symbolic_polling.analysis.branching.equations import PollingEquations, require_branching
from symbolic_polling.analysis.branching.time_averages import require_littles_law
from symbolic_polling.analysis.branching.types import CYCLE, INTERVISIT, VISIT, Spell
from symbolic_polling.analysis.equations import Unknown
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.disciplines import Exhaustive, Gated
from symbolic_polling.model.structure import Move
from symbolic_polling.model.times import Time
from symbolic_polling.model.transforms import transform_in


class ConditionalEquations(PollingEquations):
    """`rules` has, for the name of each unknown function, what the equations make of it at some arguments.

    The time that a server rests is the unit.
    """

    def __init__(self, tour: Tour, clock: tuple[Spell, int] | None = None) -> None:
        super().__init__(tour.structure, [S.One] * len(tour.stops), clock)
        structure, self._shares, self.idle = tour.structure, tour.unnamed_stationary, S.One
        self.rules: dict[str, Callable[[list[Expr]], Expr]] = {}
        for stop, functions in enumerate(zip(self.polls, self.departures, strict=True)):
            self.rules[functions[0].__name__] = partial(self.poll_equation, stop)
            if structure.queues_at(stop)[0] not in structure.limited:
                self.rules[functions[1].__name__] = partial(self.departure_equation, stop)
        self.polls = [partial(self._poll, stop, function) for stop, function in enumerate(self.polls)]
        self.departures = [partial(self._departure, stop, function) for stop, function in enumerate(self.departures)]

    def _empties(self, stop: int, z: Sequence[Expr]) -> bool:
        """Say whether all that the arguments count is gone after a visit."""
        queues = self.structure.queues_at(stop)
        is_exhaustive = isinstance(self.structure.disciplines[queues[0]], Exhaustive)
        return all(value == 1 or (is_exhaustive and own in queues) for own, value in enumerate(z))

    def _departure(self, stop: int, function: Unknown, *z: Expr) -> Expr:
        return S.One if self._empties(stop, z) else function(*z)

    def _poll(self, stop: int, function: Unknown, *z: Expr) -> Expr:
        origins = [move.origin for move in self.structure.route.moves if move.target == stop]
        if all(
            self._empties(origin, z) and self.structure.stops[origin] == self.structure.stops[stop]
            for origin in origins
        ):
            return self.poll_equation(stop, list(z))
        return S.One if set(z) == {1} else function(*z)

    def transform(self, name: str, time: Time, place: str) -> Unknown:
        return transform_in(self.structure, time, name.startswith("B"))

    def weight(self, move: Move) -> Expr:
        return lowest_terms(self._shares[move.origin] * move.probability / self._shares[move.target])

    def woken(self, z: list[Expr]) -> Expr:
        return super().woken(z) / self._shares[0]

    def family(self, queue: int, among: Sequence[int], z: list[Expr]) -> Expr:
        """Only a fixed point needs a name. It is the same whatever the arguments of the queues that are served."""
        if not self.structure.disciplines[queue].rule.newcomers:
            return self.family_equation(queue, among, z)
        z = [S.One if own in among else value for own, value in enumerate(z)]
        if set(z) == {1}:
            return S.One
        is_whole = len(among) == len(self.structure.stations[self.structure.station_of[queue]])
        function = self.families[queue] if is_whole else self._named("Theta", f"{queue + 1}_{among[-1] + 1}", S.One)
        self.rules[function.__name__] = partial(self.family_equation, queue, among)
        return function(*z)

    def defining(self, formulas: Sequence[Expr]) -> Iterator[Eq]:
        """Yield the equation of each unknown function in the formulas, and of those that it needs in turn."""
        pending, seen = list(formulas), set()
        while pending:
            for node in sorted((x for x in nodes([pending.pop(0)]) if isinstance(x, AppliedUndef)), key=str):
                if node.name in self.rules and node.name not in seen:
                    seen.add(node.name)
                    pending.append(self.rules[node.name](self.z))
                    yield Eq(node.func(*self.z), pending[-1], evaluate=False)


class TransformFormulas:
    """Each quantity takes one point. `equations` then has all that its formulas need."""

    def __init__(self, tour: Tour) -> None:
        self._tour, self._structure = tour, tour.structure
        self._plain = ConditionalEquations(tour)
        self._built = [self._plain]
        self._shares = tour.unnamed_stationary

    def equations(self, formulas: Sequence[Expr]) -> list[Eq]:
        return [equation for built in self._built for equation in built.defining(formulas)]

    @property
    def _step_time(self) -> Expr:
        return 1 / (1 - self._tour.traffic.load) if self._structure.rest else self._tour.step_time

    def _stops_of(self, station: int) -> list[int]:
        return [stop for stop, own in enumerate(self._structure.stops) if own == station]

    def _mean(self, station: int, functions: Sequence[Unknown], z: Sequence[Expr]) -> Expr:
        stops = self._stops_of(station)
        return Add(*(functions[stop](*z) / len(stops) for stop in stops))

    def _rate(self, queue: int) -> Expr:
        if (rate := self._tour.traffic.arrival_rates[queue]) == 0:
            raise NoResultError(
                f"no customer arrives at {self._structure.queues.label(queue)}. Give it a symbol as its rate."
            )
        return rate

    def _counting(self, queue: int, value: Expr) -> list[Expr]:
        return self._plain.types.spread(
            [value if own == queue else S.One for own in range(len(self._structure.queues))]
        )

    def waiting_time_lst(self, s: Expr) -> Array:
        """As `moments` has it, with z = 1 - s / lambda."""
        structure, built, found = self._structure, self._plain, []
        require_branching(structure)
        require_littles_law(structure)
        for queue in range(len(structure.queues)) if s != 0 else ():
            station = structure.stations[structure.station_of[queue]]
            earlier, later = station[: station.index(queue)], station[station.index(queue) + 1 :]
            rate, has_newcomers = self._rate(queue), structure.disciplines[queue].rule.newcomers
            z = self._counting(queue, 1 - s / rate)
            before, after = built.served(earlier, z), built.served([*earlier, queue], z)
            change = Add(*(self._rate(k) * (1 - built.service(k, before)) for k in later if has_newcomers))
            for stop in self._stops_of(structure.station_of[queue]):
                first, last = (built.polls[stop](*built.types.before_gates(stop, x)) for x in (before, after))
                is_by_departure = has_newcomers or structure.disciplines[queue].rule.early_gate
                last = built.departures[stop](*z) if is_by_departure else last
                change += self._shares[stop] / self._step_time * (last - first)
            found.append(change / (s - rate * (1 - built.service(queue, before))))
        return np.array(found or [S.One] * len(structure.queues))

    def spell_lst(self, s: Expr, spell: Spell) -> Array:
        self._tour.step_time  # noqa: B018 (refuses a server that rests)
        require_branching(self._structure)
        return np.array([self._spell_at(station, spell, s) for station in range(len(self._structure.stations))])

    def _spell_at(self, station: int, spell: Spell, s: Expr) -> Expr:
        """A lone queue may be its own clock: it holds the arrivals of the last cycle, or intervisit time."""
        structure, (queue, *others) = self._structure, self._structure.stations[station]
        discipline, streams = structure.disciplines[queue], [x for x in structure.streams if queue in x.sizes]
        if streams and all(stream.is_single for stream in streams) and not (others or structure.transfers):
            if (type(discipline), spell) in ((Gated, CYCLE), (Exhaustive, INTERVISIT)):
                return self._mean(station, self._plain.polls, self._counting(queue, 1 - s / self._rate(queue)))
            if (type(discipline), spell) == (Gated, VISIT):
                return self._mean(station, self._plain.polls, self._counting(queue, self._plain.service_time(queue)(s)))
        self._built.append(built := ConditionalEquations(self._tour, (spell, station)))
        functions = built.polls if spell.end == "poll" else built.departures
        return self._mean(station, functions, [*[S.One] * built.types.count, 1 - s])

    def pgf_at_poll(self, z: Array) -> Array:
        return self._by_queue(self._plain.polls, z)

    def pgf_at_departure(self, z: Array) -> Array:
        return self._by_queue(self._plain.departures, z)

    def _by_queue(self, functions: Sequence[Unknown], z: Array) -> Array:
        self._tour.step_time  # noqa: B018 (refuses a server that rests)
        arguments = self._plain.types.spread(list(z))
        return np.array([self._mean(station, functions, arguments) for station in self._structure.station_of])

    def _changes(self, z: list[Expr]) -> Iterator[tuple[int, Expr]]:
        """Yield each queue at each stop, with what its services take from the generating function, per unit of time."""
        structure, built = self._structure, self._plain
        for stop, share in enumerate(self._shares):
            queues, arguments = structure.queues_at(stop), built.types.spread(z)
            if len(queues) > 1 and structure.disciplines[queues[0]].rule.newcomers:
                raise NoResultError(
                    "under exhaustive priorities, it is known in numbers only. Give all symbols values."
                )
            before = (built.types.before_gates(stop, built.served(queues[:n], arguments)) for n in range(len(queues)))
            values = [*(built.polls[stop](*x) for x in before), built.departures[stop](*arguments)]
            for queue, first, last in zip(queues, values, values[1:], strict=False):
                yield queue, share * (first - last) / self._step_time

    def queue_length_pgf(self, z: Array) -> Expr:
        """Theorem 1 of Boxma, Kella and Kosinski, as `time_averages` has it. It holds for any discipline."""
        built, lengths = self._plain, list(z)
        if set(lengths) == {1}:
            return S.One
        arrivals = self._divisor(built.arrivals(lengths))
        terms = (
            change
            * (
                lengths[k]
                * (1 - built.service_time(k)(arrivals))
                / self._divisor(lengths[k] - built.service(k, lengths))
                - 1
            )
            for k, change in self._changes(lengths)
        )
        return Add(*terms) / arrivals

    def workload_lst(self, w: Array) -> Expr:
        """Their Theorem 2."""
        built = self._plain
        if set(w) == {0}:
            return S.One
        z = [built.service_time(queue)(value) for queue, value in enumerate(w)]
        arrivals, total = self._divisor(built.arrivals(z)), S.Zero
        for k, change in self._changes(z):
            rest = (
                (z[k] - built.service_time(k)(arrivals)) / (z[k] - built.service(k, z))
                if self._structure.onward[k]
                else 1
            )
            total += change * (rest / self._divisor(arrivals - w[k]) - 1 / arrivals)
        return total

    @staticmethod
    def _divisor(formula: Expr) -> Expr:
        if is_zero(formula):
            raise NoResultError("the formula is 0/0 at this point. Give it other arguments, or all symbols values.")
        return formula
