"""What the server does next, once a service, a move or a rest has ended."""

import math
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple, TypeAlias

from sympy import Expr, S

from symbolic_polling.algebra.trees import Scalar
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.structure import Cab, Move, Polling, Route, Structure
from symbolic_polling.model.times import Time

Lengths: TypeAlias = tuple[int, ...]
"""The numbers who wait."""
Passed: TypeAlias = tuple[tuple[int, ...], ...]
"""For each queue with stages, how many have to pass its gate at most 0, 1, ... more times."""


class Task(NamedTuple):
    """A move to a stop, a service of a `queue` there, or the rest.

    The `gate` is the number who must stay if newcomers are served, and otherwise the number still to be served.
    """

    kind: Literal["move", "serve", "rest"]
    stop: int
    passed: Passed
    time: int = 0  # in Server.times
    queue: int = 0
    gate: int = 0
    served: int = 0


Outcomes: TypeAlias = Iterator[tuple[Scalar, Task, Lengths]]


def whole(number: Expr | None) -> int | float:
    if number is not None and not number.is_Integer:
        raise NoResultError(f"the series counts customers, so {number} needs a value. Give it one.")
    return math.inf if number is None else int(number)


def routes_of(structure: Structure) -> list[Route]:
    """Return the route of a server that has nobody to serve, and then that of a loaded taxicab."""
    assert isinstance(structure, Polling | Cab)
    return [structure.empty, structure.loaded] if isinstance(structure, Cab) else [structure.route]


def times_of(structure: Structure) -> list[Time]:
    return list(
        dict.fromkeys([*structure.services, *(move.time for route in routes_of(structure) for move in route.moves)])
    )


class Server:
    """A taxicab. `take` turns a probability into the kind of number to compute with."""

    def __init__(self, structure: Structure, take: Callable[[Expr], Scalar]) -> None:
        self._take, self._one = take, take(S.One)
        self.times = {time: number for number, time in enumerate(times_of(structure))}
        self._moves = [
            [self._out_of(stop, route.moves) for stop in range(len(route.stops))] for route in routes_of(structure)
        ]

    def _out_of(self, stop: int, moves: tuple[Move, ...]) -> list[tuple[Scalar, int, int]]:
        return [
            (self._take(move.probability), move.target, self.times[move.time]) for move in moves if move.origin == stop
        ]

    @property
    def start(self) -> Task:
        return Task("move", 0, ())

    def after(self, task: Task, lengths: Lengths) -> Outcomes:
        """Yield each next task with its chance, and the numbers who wait as it starts."""
        is_loaded = lengths[task.stop] > 0
        for chance, target, time in self._moves[is_loaded][task.stop]:
            yield chance, Task("move", target, (), time), changed(lengths, task.stop, -is_loaded)


def changed(lengths: Lengths, queue: int, step: int) -> Lengths:
    return (*lengths[:queue], lengths[queue] + step, *lengths[queue + 1 :])


class PollingServer(Server):
    def __init__(self, structure: Polling, take: Callable[[Expr], Scalar]) -> None:
        super().__init__(structure, take)
        self._structure, self._rules = structure, [discipline.rule for discipline in structure.disciplines]
        self._limits = [(whole(rule.admit_at_most), whole(rule.serve_at_most)) for rule in self._rules]
        self._onward = [
            [(take(1 - sum(row.values(), S.Zero)), -1), *((take(x), j) for j, x in row.items())]
            for row in structure.onward
        ]

    @property
    def start(self) -> Task:
        return Task("move", 0, tuple((0,) * stages for stages in self._structure.stages))

    def after(self, task: Task, lengths: Lengths) -> Outcomes:
        if task.kind != "serve":
            yield from self._polled(task, lengths)
            return
        for share, target in self._onward[task.queue]:
            joined = lengths if target < 0 else changed(lengths, target, 1)
            yield from _scaled(share, self._after_a_service(task, joined))

    def _chooses(self, stop: int) -> bool:
        queues = self._structure.queues_at(stop)
        return len(queues) > 1 or self._structure.stages[queues[0]] > 0

    def _polled(self, task: Task, lengths: Lengths) -> Outcomes:
        structure, stop = self._structure, task.stop
        if structure.rest and stop == 0 and not any(lengths):
            yield self._one, Task("rest", 0, task.passed), lengths
            return
        passed = tuple(
            (*own[1:], lengths[k]) if stop in structure.gates.get(k, ()) else own for k, own in enumerate(task.passed)
        )
        if self._chooses(stop):
            yield from self._chosen(stop, passed, lengths)
            return
        (queue,) = structure.queues_at(stop)
        rule, admit = self._rules[queue], self._take(self._rules[queue].admit)
        present = task.gate if rule.early_gate else lengths[queue]
        for drawn in range(present + 1) if rule.admit != 1 else [present]:
            chance = math.comb(present, drawn) * admit**drawn * (1 - admit) ** (present - drawn)
            admitted = int(min(drawn, self._limits[queue][0]))
            gate = lengths[queue] - admitted if rule.newcomers else admitted
            yield from _scaled(chance, self._serving(stop, passed, lengths, queue, gate, 0))

    def _after_a_service(self, task: Task, lengths: Lengths) -> Outcomes:
        stop, queue = task.stop, task.queue
        if self._chooses(stop):
            yield from self._chosen(stop, task.passed, lengths)
            return
        leave = self._one if task.served >= self._limits[queue][1] else self._take(self._rules[queue].leave)
        yield from _scaled(leave, self._departure(stop, task.passed, lengths))
        yield from _scaled(1 - leave, self._serving(stop, task.passed, lengths, queue, task.gate, task.served))

    def _serving(self, stop: int, passed: Passed, lengths: Lengths, queue: int, gate: int, served: int) -> Outcomes:
        """Serve one more, if the gate lets anyone through."""
        has_newcomers = self._rules[queue].newcomers
        if (lengths[queue] - gate if has_newcomers else gate) <= 0:
            yield from self._departure(stop, passed, lengths)
            return
        time, counts = self.times[self._structure.services[queue]], self._limits[queue][1] < math.inf
        task = Task("serve", stop, passed, time, queue, gate - (not has_newcomers), served + counts)
        yield self._one, task, changed(lengths, queue, -1)

    def _chosen(self, stop: int, passed: Passed, lengths: Lengths) -> Outcomes:
        """Serve the first queue of the station that has anyone to serve."""
        for queue in self._structure.queues_at(stop):
            if passed[queue][0] if passed[queue] else lengths[queue]:
                left = tuple(tuple(n - (k == queue) for n in own) for k, own in enumerate(passed))
                return iter(
                    [
                        (
                            self._one,
                            Task("serve", stop, left, self.times[self._structure.services[queue]], queue),
                            changed(lengths, queue, -1),
                        )
                    ]
                )
        return self._departure(stop, passed, lengths)

    def _departure(self, stop: int, passed: Passed, lengths: Lengths) -> Outcomes:
        for chance, target, time in self._moves[0][stop]:
            queue = self._structure.queues_at(target)[0]
            yield (
                chance,
                Task("move", target, passed, time, gate=lengths[queue] * self._rules[queue].early_gate),
                lengths,
            )


def _scaled(factor: Scalar, outcomes: Outcomes) -> Outcomes:
    return ((factor * chance, task, lengths) for chance, task, lengths in outcomes) if factor else iter(())
