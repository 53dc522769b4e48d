"""A polling system: queues, and a server whose route does not depend on them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Self

from sympy import Add, Expr, Integer, Symbol

from symbolic_polling.algebra.clauses import Clause, positive
from symbolic_polling.algebra.field import is_zero
from symbolic_polling.algebra.sums.separation import Setting
from symbolic_polling.algebra.sums.terms import canonical, has_sums, summed
from symbolic_polling.chains.connection import all_end
from symbolic_polling.chains.structure import reachable
from symbolic_polling.errors import InputError, excerpt, listing, located
from symbolic_polling.model.base import Model
from symbolic_polling.model.disciplines import Discipline, Gated
from symbolic_polling.model.indexing import Indexing
from symbolic_polling.model.pieces import as_count, described, given, match_size
from symbolic_polling.model.probabilities import possible_steps
from symbolic_polling.model.queue import Queue
from symbolic_polling.model.routing import Cyclic, Random, Routing
from symbolic_polling.model.sets import Sets
from symbolic_polling.model.stations import discipline_of, stations_of
from symbolic_polling.model.structure import IndexedQueues, Polling, Queues, Route, UniformRoute
from symbolic_polling.model.times import Time, takes_no_time
from symbolic_polling.reading.evaluation import Names
from symbolic_polling.reading.spelling import by_plain_name, known_spelling
from symbolic_polling.reading.values import Formula, Given, Key, as_formula, assignments


def _as_routing(value: Given, names: Names) -> Routing:
    if not isinstance(value, Routing):
        raise InputError(f"'{excerpt(value)}' is not a routing. Use Cyclic, Random, Markov or Table.")
    return value


@described
class PollingSystem(Model):
    """One server that visits `queues` by a `routing`.

    If no move takes any time, the server rests before the first stop while the system is empty.
    """

    routing: Given = given(_as_routing, default=Cyclic())

    def _read_the_index(self) -> None:
        """Names with the index become members of families; and with a number for the count, plain names again."""
        if len(self.queues) > 1 or self.batches:
            raise InputError(
                "an index needs a single [[queue]], and no [[batch]]. Sets give the queues their disciplines."
            )
        indexing = Indexing.of(self.queues[0])
        queue, routing = indexing.general(self.queues[0], self.routing)
        parameters = tuple((name, indexing.reading(has_pairs=True)(value)) for name, value in self._parameters)
        fields: dict[str, Given] = {"queues": [queue], "routing": routing, "_parameters": parameters}
        if queue.count.is_number:
            fields = indexing.written_out(queue, routing, self._parameters, int(queue.count))
        for key, value in fields.items():
            object.__setattr__(self, key, tuple(value) if key == "queues" else value)

    @cached_property
    def _indexing(self) -> Indexing | None:
        return Indexing.of(self.queues[0]) if self.queues[0].index else None

    @cached_property
    def _queues(self) -> Queues:
        if self._indexing is None:
            return super()._queues
        (queue,), indexing = self.queues, self._indexing
        groups = queue.discipline.groups if isinstance(queue.discipline, Sets) else ()
        indexing.require_distinct(self.symbols, groups)
        total = summed(indexing.chance(self.routing, queue.count), indexing.other, queue.count)
        ties = (canonical(total, indexing.letters(self.symbols)) - 1,) * has_sums([total])
        setting = Setting(queue.count, groups, ties, indexing.letters(self.symbols))
        return IndexedQueues((None,) * len(self._entries), queue.count, setting)

    @cached_property
    def _entries(self) -> tuple[Queue, ...]:
        if not isinstance(sets := self.queues[0].discipline, Sets):
            return tuple(self.queues)
        return tuple(replace(self.queues[0], discipline=discipline) for discipline in sets.disciplines)

    def subs(self, values: Mapping[Key, Formula] | None = None, /, **named: Formula) -> Self:
        """Return the model with values for some symbols, given by name.

        With an index, the count may come with a list for each indexed name, and with the queues of each set.
        """
        if self._indexing is None:
            return super().subs(values, **named)
        given, (queue,) = by_plain_name({**(values or {}), **named}.items()), self.queues
        given = {known_spelling(name, self.symbols): value for name, value in given.items()}
        sets = queue.discipline if isinstance(queue.discipline, Sets) else None
        members = tuple((name, given.pop(name)) for name in (sets.names if sets else ()) if name in given)
        with located(queue.count.name):
            count = as_count(given.pop(queue.count.name, queue.count), Symbol)
        typed = set(given)
        given, number = self._indexing.spread(given, int(count) if count.is_number else None)
        if number is None and (
            members or any(re.search(r"_\d+$", name) for name in given.keys() - self.symbols.keys())
        ):
            raise InputError(f"the values for single queues need their number. Give {queue.count} a value too.")
        own = {name: given.pop(name) for name in list(given) if name in self.symbols or number is None}
        model = (
            replace(self, queues=[replace(queue, discipline=replace(sets, members=members))])
            if sets and members
            else self
        )
        model = model._with(assignments(own, self.symbols) | {queue.count: Integer(number) if number else count})
        # A list has an entry even for a queue whose discipline has no use for it.
        if spare := [name for name in given if name not in typed and name not in model.symbols]:
            kept = ((name, as_formula(given.pop(name))) for name in spare)
            model = replace(model, _parameters=(*model._parameters, *kept))
        return model.subs(given) if given else model

    def _with(self, values: Mapping[Symbol, Expr]) -> Self:
        if self._indexing is None:
            return super()._with(values)
        read, (queue,) = self._indexing.reading(has_pairs=True), self.queues
        number = values.get(queue.count, queue.count)
        others = {
            x: read(value) for x, value in values.items() if x != value and not (x == queue.count and number.is_number)
        }
        model = super()._with(others)
        if not number.is_number:
            return model
        with located(queue.count.name):
            parameters = (*model._parameters, (queue.count.name, as_count(number, Symbol)))
        return replace(model, **self._indexing.written_out(model.queues[0], model.routing, parameters, int(number)))

    def _validate_server(self) -> None:
        for i, queue in enumerate(self.queues):
            with located(self._queues.label(i)):
                if queue.service is None:
                    raise InputError('no service time is given. Add one, as in service = "exponential(mean=1)".')
                if queue.next is not None:
                    match_size("next", queue.next, len(self.queues), "queue")
        self._require_exits()
        with located("routing"):
            if not self._route.repeats_a_queue and self._queues.are_listed:
                self._require_connected(self._route.moves, self._stations)
        self._require_gates()

    def _require_gates(self) -> None:
        for entry, discipline in enumerate(self._disciplines):
            with located(lambda entry=entry: f"{self._queues.label(entry)}, discipline"):  # type: ignore[misc]
                stops = discipline.rule.gate_at
                if stops and not self._queues.are_listed and (self._indexing is None or stops != (0,)):
                    raise InputError(
                        "for any number of queues, a global gate is at the first, and makes them unequal. "
                        'Add index = "i", and leave out at; or give count a number.'
                    )
                if stops and self._queues.are_listed and stops[-1] >= len(self._route.stops):
                    raise InputError(
                        f"there is no stop {stops[-1] + 1}. Give at numbers from 1 to {len(self._route.stops)}."
                    )

    @cached_property
    def _stations(self) -> tuple[tuple[int, ...], ...]:
        return stations_of(self._entries)

    @cached_property
    def _disciplines(self) -> tuple[Discipline, ...]:
        own = {
            queue: x
            for station in self._stations
            for x in [discipline_of([self._entries[n] for n in station])]
            for queue in station
        }
        return tuple(own[queue] for queue in range(len(own)))

    def _uniform_route(self) -> UniformRoute:
        routing = self.routing
        uniform = isinstance(routing, Cyclic) or (isinstance(routing, Random) and not routing.probabilities)
        if not uniform or not isinstance(routing.switchover, Time):
            raise InputError(
                "a symbolic count needs cyclic routing, or random routing with no probabilities, "
                "and one switchover time. Use one of those, or give count a number."
            )
        return UniformRoute.of(routing.switchover, isinstance(routing, Cyclic))

    def _require_exits(self) -> None:
        exits = [i for i, queue in enumerate(self.queues) if not (queue.next and is_zero(Add(*queue.next) - 1))]
        leaving = reachable(exits, ((target, origin) for origin, row in enumerate(self._onward) for target in row))
        if trapped := [self._queues.label(i) for i in range(len(self.queues)) if i not in leaving]:
            with located("next"):
                raise InputError(f"customers at {listing(trapped, 8)} never leave. Let some next sum to less than 1.")

    def _clauses(self) -> Iterator[Clause]:
        rows = [queue.next or () for queue in self.queues]
        yield all_end(len(rows), possible_steps(rows), ((i, positive(1 - Add(*row))) for i, row in enumerate(rows)))

    @cached_property
    def _route(self) -> Route:
        if self._indexing is not None:
            return self._indexing.route(self.routing, self._queues.count, len(self._queues))
        if not self._queues.are_listed:
            return self._uniform_route()
        gates = {discipline.rule.gate_at for discipline in self._disciplines} - {()}
        try:
            return self.routing._route(len(self._stations), gates)
        except InputError as error:
            if len(self._stations) < len(self.queues):
                error.args = (error.args[0].replace("queue", "station"),)
            raise

    @cached_property
    def _onward(self) -> tuple[dict[int, Expr], ...]:
        return tuple({j: share for j, share in enumerate(q.next or ()) if not is_zero(share)} for q in self._entries)

    @cached_property
    def _structure(self) -> Polling:
        rests = all(takes_no_time(move.time) for move in self._route.moves)
        # If no move takes time, no gate can close early.
        return Polling(
            self._symbols,
            self._queues,
            *self._arrivals(),
            services=tuple(queue.service for queue in self._entries),
            onward=self._onward,
            route=self._route,
            disciplines=tuple(Gated() if rests and d.rule.early_gate else d for d in self._disciplines),
            rest=int(rests),
            grouping=self._stations if len(self._stations) < len(self._entries) else (),
        )
