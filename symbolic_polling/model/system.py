"""A polling system: queues, and a server whose route does not depend on them."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from sympy import Add

from symbolic_polling.algebra.clauses import Clause, positive
from symbolic_polling.algebra.field import is_zero
from symbolic_polling.chains.connection import all_end
from symbolic_polling.chains.structure import reachable
from symbolic_polling.errors import InputError, excerpt, listing, located
from symbolic_polling.model.base import Model
from symbolic_polling.model.disciplines import Discipline, Exhaustive, Gated
from symbolic_polling.model.pieces import described, given, match_size
from symbolic_polling.model.probabilities import possible_steps
from symbolic_polling.model.routing import Cyclic, Random, Route, Routing
from symbolic_polling.model.times import Time
from symbolic_polling.reading.formulas import Names

_DEFAULT = Exhaustive()


def _as_routing(value: Any, names: Names) -> Routing:
    if not isinstance(value, Routing):
        raise InputError(f"'{excerpt(value)}' is not a routing. Use Cyclic, Random, Markov or Table.")
    return value


@described
class PollingSystem(Model):
    """One server that visits `queues` by a `routing`.

    If no move takes any time, the server rests before the first stop while the system is empty.
    """

    routing: Any = given(_as_routing, default=Cyclic())

    def _validate_server(self) -> None:
        for i, queue in enumerate(self.queues):
            with located(self._label(i)):
                if queue.service is None:
                    raise InputError('no service time is given. Add one, as in service = "exponential(mean=1)".')
                if queue.next is not None:
                    match_size("next", queue.next, len(self.queues), "queue")
        self._require_exits()
        with located("routing"):
            if self._count_is_symbolic:
                self._require_uniform_routing()
            elif not self._route.repeats_a_queue:
                self._require_connected(self._route.moves)

    def _require_uniform_routing(self) -> None:
        routing = self.routing
        uniform = isinstance(routing, Cyclic) or (isinstance(routing, Random) and not routing.probabilities)
        if not uniform or not isinstance(routing.switchover, Time):
            raise InputError(
                "a symbolic count needs cyclic routing, or random routing with no probabilities, "
                "and one switchover time. Use one of those, or give count a number."
            )

    def _require_exits(self) -> None:
        exits = [i for i, queue in enumerate(self.queues) if not (queue.next and is_zero(Add(*queue.next) - 1))]
        leaving = reachable(exits, ((target, origin) for origin, target in self._transfers))
        if trapped := [self._label(i) for i in range(len(self.queues)) if i not in leaving]:
            with located("next"):
                raise InputError(f"customers at {listing(trapped, 8)} never leave. Let some next sum to less than 1.")

    def _clauses(self) -> Iterator[Clause]:
        rows = [queue.next or () for queue in self.queues]
        yield all_end(len(rows), possible_steps(rows), ((i, positive(1 - Add(*row))) for i, row in enumerate(rows)))

    @cached_property
    def _route(self) -> Route:
        return self.routing._route(len(self.queues))

    @cached_property
    def _transfers(self) -> dict[tuple[int, int], Any]:
        """The probability of joining one queue after service at another, by (from, to), where not 0."""
        rows = ((i, queue.next or ()) for i, queue in enumerate(self.queues))
        return {(i, j): share for i, row in rows for j, share in enumerate(row) if not is_zero(share)}

    @cached_property
    def _is_instant(self) -> bool:
        """Whether no move takes any time."""
        return self.routing.switchover._is_zero if self._count_is_symbolic else self._route.is_instant

    @cached_property
    def _disciplines(self) -> tuple[Discipline, ...]:
        """Each queue's discipline in its plainest form. With instant moves, no gate can close early."""
        plain = ((queue.discipline or _DEFAULT).simplest() for queue in self.queues)
        return tuple(Gated() if self._is_instant and d.rule.early_gate else d for d in plain)
