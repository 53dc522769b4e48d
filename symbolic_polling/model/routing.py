"""The order in which the server visits the queues, and the time that each move takes.

Every routing is a Markov chain on *stops*. A stop is a queue, or an entry of a table.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import ClassVar

from sympy import Expr, Rational, S

from symbolic_polling.algebra.clauses import Clause, positive
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.field import is_zero
from symbolic_polling.chains.connection import irreducible
from symbolic_polling.errors import InputError, excerpt, listing, located
from symbolic_polling.model.pieces import Description, Reader, described, given, list_of, match_size, nonnegative
from symbolic_polling.model.probabilities import (
    as_distribution,
    as_transitions,
    distribution_requirements,
    possible_steps,
    transition_requirements,
)
from symbolic_polling.model.structure import Move, Route, TableRoute
from symbolic_polling.model.time_reading import as_move_times
from symbolic_polling.model.times import Time
from symbolic_polling.reading.evaluation import Names
from symbolic_polling.reading.values import Given, as_formula, is_list


@described
class Routing(Description):
    """A rule for the server's next move."""

    _word: ClassVar[str]

    def _stops(self, count: int) -> tuple[int, ...]:
        return tuple(range(count))

    def _steps(self, stops: int) -> Iterator[tuple[int, int, Expr]]:
        """Yield (from, to, probability). Unless a routing says otherwise, it goes round its stops."""
        return ((stop, (stop + 1) % stops, S.One) for stop in range(stops))

    def _route(self, count: int, gates: Collection[tuple[int, ...]] = ()) -> Route:
        """Lay the routing over `count` stations. Raises if a size does not match."""
        stops = self._stops(count)
        steps = [step for step in self._steps(len(stops)) if not is_zero(step[2])]
        times = self.switchover  # type: ignore[attr-defined]  # each routing declares it after its own arguments
        return timed_route(steps, stops, times, "switchover")


def timed_route(steps: Sequence[tuple[int, int, Expr]], stops: tuple[int, ...], times: Given, key: str) -> Route:
    """Give each step its time: the only one, that of the stop left, or that of [from][to] queue."""
    if isinstance(times, Time):
        return Route(stops, tuple(Move(*step, times) for step in steps), True)
    if isinstance(times[0], Time):
        match_size(key, times, len(stops), "queue" if len(set(stops)) == len(stops) else "entry of the order")
        return Route(stops, tuple(Move(*step, times[step[0]]) for step in steps), False)
    match_size(key, times, len(set(stops)), "queue")
    return Route(stops, tuple(Move(*step, times[stops[step[0]]][stops[step[1]]]) for step in steps), False)


@described
class Cyclic(Routing):
    """Visit the queues in turn."""

    _word = "cyclic"
    switchover: Given = given(as_move_times, default=0)


def _or_for_every_queue(read: Reader) -> Reader:
    """Return a reader that also takes one formula with symbols, such as `p_i`."""

    def read_either(value: Given, names: Names) -> Given:
        with suppress(InputError):
            if not is_list(value) and not (formula := as_formula(value, names)).is_number:
                return formula
        return read(value, names)

    return read_either


def _listed(key: str, value: Given) -> Given:
    if isinstance(value, Expr):
        raise InputError(f"{key}: '{excerpt(value)}' is not a list. Write it in brackets, or give the queue an index.")
    return value


@described
class Random(Routing):
    """Go to queue j with `probabilities[j]`, wherever the server is. With none given, all are equal."""

    _word = "random"
    probabilities: Given = given(_or_for_every_queue(as_distribution), default=None)
    switchover: Given = given(as_move_times, default=0)

    def _requirements(self) -> Iterator[Condition]:
        if isinstance(self.probabilities, Expr):
            yield Condition(self.probabilities, ">", 0, "the probability")
        elif self.probabilities:
            yield from distribution_requirements(self.probabilities)

    def _clauses(self) -> Iterator[Clause]:
        return map(positive, self.probabilities if isinstance(self.probabilities, tuple) else ())

    def _steps(self, stops: int) -> Iterator[tuple[int, int, Expr]]:
        _limit_dense(stops)
        shares = _listed("probabilities", self.probabilities) or (Rational(1, stops),) * stops
        match_size("probabilities", shares, stops, "queue")
        return ((origin, target, share) for origin in range(stops) for target, share in enumerate(shares))


MAX_DENSE = 1000


def _limit_dense(count: int) -> None:
    if count > MAX_DENSE:
        raise InputError(
            f"random routing takes up to {MAX_DENSE:,} queues, not {count:,}. "
            'For equal queues, count = "N" gives a formula for any number.'
        )


@described
class Markov(Routing):
    """Go from queue i to queue j with probability `matrix[i][j]`."""

    _word = "markov"
    matrix: Given = given(_or_for_every_queue(as_transitions))
    switchover: Given = given(as_move_times, default=0)

    def _requirements(self) -> Iterator[Condition]:
        if isinstance(self.matrix, Expr):
            return iter([nonnegative(self.matrix, "the probability")])
        return transition_requirements(self.matrix)

    def _clauses(self) -> Iterator[Clause]:
        yield isinstance(self.matrix, Expr) or irreducible(len(self.matrix), possible_steps(self.matrix))

    def _steps(self, stops: int) -> Iterator[tuple[int, int, Expr]]:
        match_size("matrix", _listed("matrix", self.matrix), stops, "queue")
        return ((i, j, share) for i, row in enumerate(self.matrix) for j, share in enumerate(row))


def as_queue_number(value: Given, names: Names) -> int:
    number = as_formula(value, names)
    if not number.is_Integer or number < 0:
        raise InputError(f"'{excerpt(value)}' is not the number of a queue. Give a whole number.")
    return int(number)


@described
class Table(Routing):
    """Visit the queues in the given `order`, over and over.

    The queues count from 0. An order with no 0 in it counts from 1, as a model file's does.
    """

    _word = "table"
    order: Given = given(list_of(as_queue_number))
    switchover: Given = given(as_move_times, default=0)

    def _stops(self, count: int) -> tuple[int, ...]:
        first = 0 if 0 in self.order else 1
        stops = tuple(number - first for number in self.order)
        with located("order"):
            if max(stops) >= count:
                raise InputError(f"it lists {max(self.order)}, but there are {count} queues. Correct it.")
            if missed := sorted(set(range(count)) - set(stops)):
                raise InputError(f"queue {listing(i + 1 for i in missed)} is never visited. List every queue.")
        return stops

    def _route(self, count: int, gates: Collection[tuple[int, ...]] = ()) -> Route:
        """Return the shortest table that repeats to this one, so that 1, 2, 1, 2 is seen to be cyclic.

        With global `gates`, which name its entries, it stays as it is.
        """
        whole = super()._route(count)
        stops, moves = whole.stops, whole.moves
        entries = [(stop, move.time) for stop, move in zip(stops, moves, strict=True)]
        period = next(n for n in range(count, len(stops) + 1) if entries == entries[:n] * (len(stops) // n))
        period = len(stops) if gates else period
        kind = TableRoute if period > count else Route
        return kind(stops[:period], (*moves[: period - 1], moves[period - 1]._replace(target=0)), whole.has_one_time)


def stops_of(routing: Routing, count: int) -> tuple[int, ...]:
    """Return the queue at each stop, as the user listed them."""
    return routing._stops(count)


ROUTINGS: dict[str, type[Routing]] = {kind._word: kind for kind in (Cyclic, Random, Markov, Table)}
