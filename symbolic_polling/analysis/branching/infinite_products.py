"""The generating functions of a route with no choices, as infinite products.

Going back in time through the functional equations, each visit changes the argument z and each move
contributes a factor. The argument tends to 1. Everything is held as its distance from 1, to keep digits.
"""

from collections.abc import Callable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from sympy import Expr

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.precision import Numbers
from symbolic_polling.algebra.trees import Array, Scalar
from symbolic_polling.analysis.branching.equations import require_branching
from symbolic_polling.analysis.branching.time_transforms import deficit, is_smooth
from symbolic_polling.analysis.branching.types import Event, Spell, Types
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.errors import NoResultError, located
from symbolic_polling.model.arrivals import Geometric
from symbolic_polling.model.streams import Stream
from symbolic_polling.model.times import Moments, Time


class Start(NamedTuple):
    """Where a generating function is wanted: at the poll of a stop, or at the departure."""

    stop: int
    is_poll: bool
    gaps: Array  # [type, point]: 1 - z
    tags: Array  # [type, point]: transform variables for the time whose arrivals each type holds
    clock: Scalar = 0  # [point]: one for the time since the start of the spell at this stop's station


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
        self.numbers, self.stops, self.types = numbers, structure.route.stops, Types(structure)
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

    def exponent(self, gaps: Scalar, tags: Scalar) -> Array:
        """In a time t, all that is counted is multiplied by exp(-t times this)."""
        return sum((tags[queue] for queue in range(len(self.services))), self.arrivals(gaps))

    def served(
        self, queues: Sequence[int], gaps: Scalar, tags: Scalar, clock: Scalar = 0
    ) -> tuple[list[Array], list[Array]]:
        """Return the arguments before some queues of a station are served that count what these count after it."""
        gaps, later, tags = list(gaps), tags, list(tags)
        for queue in queues:
            tags[self.types.served(queue)] = tags[queue] * 0
        if queues and self.structure.disciplines[queues[0]].rule.newcomers:
            families = self._families(queues, gaps, sum(tags[: len(self.services)]) + clock)
        else:
            exponent = self.exponent(gaps, later) + clock
            families = [self.service(queue, gaps, exponent) for queue in queues]
        for queue, family in zip(queues, families, strict=True):
            own, is_whole = self.types.served(queue), self.structure.disciplines[queue].rule.admit == 1
            gaps[own] = self.numbers.settled(
                family if is_whole else gaps[own] + (family - gaps[own]) * self._admit[queue]
            )
        return gaps, tags

    def _families(self, queues: Sequence[int], gaps: list[Array], tagged: Array) -> list[Array]:
        """Return 1 - theta for queues whose newcomers are served too. With several, the fixed point is the exponent."""
        if len(queues) == 1:
            return [self._family(queues[0], gaps, tagged)]
        others = self.arrivals([gap * 0 if own in queues else gap for own, gap in enumerate(gaps)]) + tagged

        def families(exponent: Array) -> list[Array]:
            return [self.services[own](exponent) if own in queues else gap for own, gap in enumerate(gaps)]

        exponent = self._fixed_point(
            lambda x: self.arrivals(families(x)) + tagged,
            others,
            0,
            lambda x: self.numbers.size(x + 1) >= self.numbers.size(x - 1),
        )
        return [families(exponent)[queue] for queue in queues]

    def _family(self, queue: int, gaps: list[Array], tagged: Array) -> Array:
        """It is the only fixed point in the unit disc."""
        others = self.arrivals(gaps, queue) + tagged

        def brought(own: Array) -> Array:
            replaced = [*gaps[:queue], own, *gaps[queue + 1 :]]
            return self.service(queue, replaced, others + self.arrivals(replaced, queue, only=True))

        size = self.numbers.size
        scale = size(others) * self._means[queue]  # a large phase has lost digits
        return self._fixed_point(
            brought, gaps[queue] * 0, scale, lambda x: size(1 - x) <= 1 + 100 * self.numbers.epsilon
        )

    def _fixed_point(
        self, step: Callable[[Array], Array], old: Array, scale: Scalar, is_inside: Callable[[Array], Array]
    ) -> Array:
        """Use the secant method; and plain steps wherever it strays, or is slow."""
        settled, size, close = self.numbers.settled, self.numbers.size, 100 * self.numbers.epsilon
        new = settled(step(old))
        old_excess = settled(new - old)
        sizes, is_near = np.zeros(0), False  # near the end the sizes hardly change, and no step strays; to look is slow
        for iteration in range(10**6):
            spend()
            excess = settled(step(new) - new)
            sizes, gap = sizes if is_near else size(new), size(excess)
            is_open, is_near = gap > close * (sizes + scale), bool(np.all(gap <= 1e-4 * sizes))
            if not is_open.any():
                break
            secant = settled(new - excess * (new - old) / (excess - old_excess))
            is_good = is_open & (iteration < 30) & (is_near and iteration < 10 or is_inside(secant))
            old, old_excess, new = new, excess, np.where(is_good, secant, new + excess)
        return new + excess

    def deficits(self, starts: list[Start], spell: Spell | None = None) -> Array:
        """Return [start, point]: 1 - the generating function there, given that the poll is at that stop.

        All starts go back together; each joins when the first round passes its place. The factors' deficits
        fall geometrically, so their tail is added by Aitken's rule.
        """
        numbers, shape, structure = self.numbers, (len(starts), starts[0].gaps.shape[1]), self.structure
        gaps, tags = ([numbers.zeros(shape) for _ in range(self.types.count)] for _ in range(2))
        clock, owners = numbers.zeros(shape), np.array([self.stops[start.stop] for start in starts])
        combine = np.add if structure.rest else _either  # the equations of a server that rests are linear
        total = last = estimate = numbers.zeros(shape)
        waiting, stop = dict(enumerate(starts)), 0

        def reach(event: Event) -> list[int]:
            """Stop the clocks that start here, and let in the functions that are wanted here."""
            if spell and spell.start == event:
                clock[owners == self.stops[stop]] = numbers.take(0)
            rows = [row for row, start in waiting.items() if start[:2] == (stop, event == "poll")]
            for row in rows:
                start = waiting.pop(row)
                clock[row] = clock[row] + start.clock
                for own in range(self.types.count):
                    gaps[own][row], tags[own][row] = start.gaps[own], start.tags[own]
            return rows

        for rounds in count():
            spend()
            factor = numbers.zeros(shape)
            for _ in self.stops:
                queues, (origin, switchover) = structure.queues_at(stop), self._entering[stop]
                reach("departure")
                unserved = self.exponent(gaps, tags) if structure.disciplines[queues[0]].rule.early_gate else None
                gaps, tags = (
                    [x.copy() for x in self.types.before_gates(stop, own)]
                    for own in self.served(queues, gaps, tags, clock)
                )
                polled = reach("poll")
                exponent = self.exponent(gaps, tags)
                if unserved is not None:  # the move came after the gate closed, so the visit did not act on it
                    unserved[polled] = exponent[polled]
                    exponent = unserved
                woken = exponent if structure.rest and stop == 0 else 0
                factor = _either(factor, switchover(exponent + clock if spell else exponent)) + woken
                stop = origin
            total, ratio = numbers.settled(combine(total, factor)), factor / last
            tail = np.where(numbers.size(ratio) < 1, factor * ratio / (1 - ratio), factor * 0)
            earlier, estimate, last = estimate, numbers.settled(combine(total, tail)), numbers.settled(factor)
            moved = numbers.size(estimate - earlier)
            if rounds > max(structure.stages) + 1 and not np.any(moved > 30 * numbers.epsilon * numbers.size(estimate)):
                break
        return estimate
