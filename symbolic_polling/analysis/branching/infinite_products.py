"""The generating functions of a route with no choices, as infinite products.

Going back in time through the functional equations, each visit changes the argument z and each move
contributes a factor. The argument tends to 1. Everything is held as its distance from 1, to keep digits.
"""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np
from sympy import Expr

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.precision import Numbers
from symbolic_polling.algebra.trees import Array, Scalar
from symbolic_polling.analysis.branching.equations import require_branching
from symbolic_polling.analysis.branching.time_transforms import deficit, is_smooth
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.errors import NoResultError, located
from symbolic_polling.model.arrivals import Geometric
from symbolic_polling.model.streams import Stream
from symbolic_polling.model.times import Moments, Time


class Start(NamedTuple):
    """Where a generating function is wanted: at the poll of a stop, or at the departure."""

    stop: int
    is_poll: bool
    gaps: Array  # [queue, point]: 1 - z
    tagged: Array  # [point]: a transform variable for the time since the stop's queue last closed its gate


def _either(first: Array, second: Scalar) -> Array:
    return first + second - first * second


def require_products(tour: Tour) -> None:
    tour.traffic.require_poisson()
    require_branching(tour.structure)
    if not tour.is_cycle:
        raise NoResultError("the transforms are products only for cyclic and table routing.")
    if not tour.structure.streams:
        raise NoResultError("no customer ever arrives. Give a positive rate.")


class Products:
    """`tour` is on an exact worksheet, for a model with no symbols."""

    def __init__(self, tour: Tour, numbers: Numbers) -> None:
        structure = self.structure = tour.structure
        require_products(tour)
        self.numbers, self.stops = numbers, structure.route.stops
        self.services = [
            self._deficit(time, f"{structure.queues.label(k)}, service") for k, time in enumerate(structure.services)
        ]
        self._entering = {
            move.target: (move.origin, self._deficit(move.time, "switchover")) for move in structure.route.moves
        }
        self._streams = [(set(stream.sizes), self._batch(stream)) for stream in structure.streams]
        self._onward = [{j: numbers.take(p) for j, p in row.items()} for row in structure.onward]
        self._means = tour.traffic.service.astype(float)
        self._admit = [numbers.take(discipline.rule.admit) for discipline in structure.disciplines]
        self.cycle = numbers.take(tour.absence.per_round / (1 - tour.traffic.load))
        self.is_smooth = all(map(is_smooth, [*structure.services, *(m.time for m in structure.route.moves)]))

    def _deficit(self, time: Time, place: str) -> Callable[[Array], Array]:
        with located(place):
            return deficit(time, self.numbers)

    def _batch(self, stream: Stream) -> Callable[[Scalar], Array]:
        """Return the rate times 1 - E[z^K], as a function of the gaps."""
        numbers, rate = self.numbers, self.numbers.take(stream.rate)
        queue, size = next(iter(stream.sizes.items()))
        if stream.pairs is not None or isinstance(size, Moments):
            raise NoResultError(
                "this needs the batches' generating function, not only their moments. Give their sizes."
            )
        if isinstance(size, Geometric):
            mean = numbers.take(size.mean)
            return lambda gaps: gaps[queue] * (rate * mean) / (1 + gaps[queue] * (mean - 1))

        sizes: dict[int, Expr] = stream.sizes

        def fixed(gaps: Scalar) -> Array:
            total: Scalar = None
            for place, size in sizes.items():
                doubled = gaps[place]
                for bit in reversed(f"{int(size):b}"):
                    if bit == "1":
                        total = doubled if total is None else _either(total, doubled)
                    doubled = _either(doubled, doubled) if size > 1 else doubled
            return total * rate

        return fixed

    def arrivals(self, gaps: Scalar, touching: int | None = None, only: bool = False) -> Scalar:
        """Return the sum of rate (1 - E[z^K]) over the streams, or those that do or do not touch a queue."""
        return sum(batch(gaps) for queues, batch in self._streams if touching is None or (touching in queues) == only)

    def service(self, queue: int, gaps: Scalar, arrivals: Array) -> Array:
        """Return 1 - the generating function of those who join the queues through one service."""
        brought = self.services[queue](arrivals)
        return (
            _either(brought, sum(gaps[j] * p for j, p in self._onward[queue].items()))
            if self._onward[queue]
            else brought
        )

    def _family(self, queue: int, gaps: list[Array], tagged: Array) -> Array:
        """Return 1 - theta. With newcomers that is a fixed point, the only one in the unit disc."""
        others = self.arrivals(gaps, queue) + tagged

        def brought(own: Array) -> Array:
            replaced = [*gaps[:queue], own, *gaps[queue + 1 :]]
            return self.service(queue, replaced, others + self.arrivals(replaced, queue, only=True))

        if not self.structure.disciplines[queue].rule.newcomers:
            return brought(gaps[queue])
        size, close = self.numbers.size, 100 * self.numbers.epsilon
        noise = close * size(others) * self._means[queue]  # a large phase has lost digits
        old = gaps[queue] * 0
        new = old_excess = self.numbers.settled(brought(old))
        for iteration in range(10**6):  # the secant method; plain steps wherever it strays, or is slow
            spend()
            excess = self.numbers.settled(brought(new) - new)
            is_open = size(excess) > close * size(new) + noise
            if not is_open.any():
                break
            secant = self.numbers.settled(new - excess * (new - old) / (excess - old_excess))
            is_good = is_open & (size(1 - secant) <= 1 + close) & (iteration < 30)
            old, old_excess, new = new, excess, np.where(is_good, secant, new + excess)
        return new + excess

    def deficits(self, starts: list[Start]) -> Array:
        """Return [start, point]: 1 - the generating function there, given that the poll is at that stop.

        All starts go back together; each joins when the first round passes its place. The factors' deficits
        fall geometrically, so their tail is added by Aitken's rule.
        """
        numbers, shape = self.numbers, (len(starts), len(starts[0].tagged))
        gaps, tagged = [numbers.zeros(shape) for _ in self.services], numbers.zeros(shape)
        owners = np.array([self.stops[start.stop] for start in starts])
        combine = np.add if self.structure.rest else _either  # the equations of a server that rests are linear
        total = last = estimate = numbers.zeros(shape)
        waiting, stop = dict(enumerate(starts)), 0

        def admit(is_poll: bool) -> list[int]:
            rows = [row for row, start in waiting.items() if start[:2] == (stop, is_poll)]
            for row in rows:
                start = waiting.pop(row)
                tagged[row] = start.tagged
                for queue, gap in enumerate(start.gaps):
                    gaps[queue][row] = gap
            return rows

        def visit(queue: int) -> None:
            rule, is_own = self.structure.disciplines[queue].rule, (owners == queue)[:, None]
            family = self._family(queue, gaps, np.where(is_own & rule.newcomers, tagged * 0, tagged))
            gaps[queue] = numbers.settled(
                family if rule.admit == 1 else gaps[queue] + (family - gaps[queue]) * self._admit[queue]
            )
            tagged[owners == queue] = numbers.take(0)

        for rounds in count():
            spend()
            factor = numbers.zeros(shape)
            for _ in self.stops:
                queue, (origin, switchover) = self.stops[stop], self._entering[stop]
                admit(is_poll=False)
                before = self.arrivals(gaps) + tagged if self.structure.disciplines[queue].rule.early_gate else None
                visit(queue)
                polled = admit(is_poll=True)
                exponent = self.arrivals(gaps) + tagged
                if before is not None:  # the move came after the gate closed, so the visit did not act on it
                    before[polled] = exponent[polled]
                    exponent = before
                woken = exponent if self.structure.rest and stop == 0 else 0
                factor = _either(factor, switchover(exponent)) + woken
                stop = origin
            total, ratio = numbers.settled(combine(total, factor)), factor / last
            tail = np.where(numbers.size(ratio) < 1, factor * ratio / (1 - ratio), factor * 0)
            earlier, estimate, last = estimate, numbers.settled(combine(total, tail)), numbers.settled(factor)
            moved = numbers.size(estimate - earlier)
            if rounds > 1 and not np.any(moved > 30 * numbers.epsilon * numbers.size(estimate)):
                break
        return estimate
