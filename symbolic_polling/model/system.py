"""A polling system: queues, and a server whose route does not depend on them."""

from collections.abc import Iterator
from functools import cached_property

from sympy import Add, Expr

from symbolic_polling.algebra.clauses import Clause, positive
from symbolic_polling.algebra.field import is_zero
from symbolic_polling.chains.connection import all_end
from symbolic_polling.chains.structure import reachable
from symbolic_polling.errors import InputError, excerpt, listing, located
from symbolic_polling.model.base import Model
from symbolic_polling.model.disciplines import Exhaustive, Gated
from symbolic_polling.model.pieces import described, given, match_size
from symbolic_polling.model.probabilities import possible_steps
from symbolic_polling.model.routing import Cyclic, Random, Routing
from symbolic_polling.model.structure import Polling, Route, UniformRoute
from symbolic_polling.model.times import Time, takes_no_time
from symbolic_polling.reading.evaluation import Names
from symbolic_polling.reading.values import Given

_DEFAULT = Exhaustive()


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

    def _validate_server(self) -> None:
        for i, queue in enumerate(self.queues):
            with located(self._queues.label(i)):
                if queue.service is None:
                    raise InputError('no service time is given. Add one, as in service = "exponential(mean=1)".')
                if queue.next is not None:
                    match_size("next", queue.next, len(self.queues), "queue")
        self._require_exits()
        with located("routing"):
            if not self._route.repeats_a_queue:
                self._require_connected(self._route.moves)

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
        return self.routing._route(len(self.queues)) if self._queues.are_listed else self._uniform_route()

    @cached_property
    def _onward(self) -> tuple[dict[int, Expr], ...]:
        return tuple({j: share for j, share in enumerate(q.next or ()) if not is_zero(share)} for q in self.queues)

    @cached_property
    def _structure(self) -> Polling:
        rests = all(takes_no_time(move.time) for move in self._route.moves)
        plain = ((queue.discipline or _DEFAULT).simplest() for queue in self.queues)
        return Polling(
            self._symbols,
            self._queues,
            *self._arrivals(),
            services=tuple(queue.service for queue in self.queues),
            onward=self._onward,
            route=self._route,
            disciplines=tuple(Gated() if rests and d.rule.early_gate else d for d in plain),  # no gate can close early
            rest=int(rests),
        )
