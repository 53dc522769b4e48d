"""Mean waits on a cycle of exhaustive and gated queues, with customers who come singly and are served once.

This is a fast route to the second order of `equations.py`. It works in cumulants, where that is a sum of squares.
Count each queue in units of its arrival rate, and follow a weighted sum y . X of the queue lengths back in time.
Let S be the sum of the weights. Going back over a visit to queue j changes y[j] alone:

    gated        y[j] = rho[j] S_after     S_before = (1 + rho[j]) S_after - the old y[j]
    exhaustive   y[j] = rho[j] S_before    S_before = (S_after - the old y[j]) / (1 - rho[j])

Each poll t on the way adds u[t] S^2 to the variance, in mean cycle times C. Here u[t] is the variance of the move
into t over C, plus lambda b2 of queue t if that is exhaustive, and of the queue before it if that is gated.
Start from y = e_k at the poll of queue k, and call the total V[k]. Then

    EW[k] = (1 + rho[k]) (C + V[k]) / 2  if gated,    ((1 - rho[k]) C + V[k] / (1 - rho[k])) / 2  if exhaustive.
"""

from functools import cached_property

import numpy as np

from symbolic_polling.algebra.arithmetic import Arithmetic
from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.stein import summed_squares
from symbolic_polling.algebra.trees import Array
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.errors import PrecisionError
from symbolic_polling.model.disciplines import Exhaustive, Gated

_BLOCK = 1 << 15  # floats worked on at once, so that they stay in the cache
_MOST_ROUNDS = 200
_RUN = 16
_TRIANGLE = np.tri(_RUN).T


def is_simple_cycle(tour: Tour) -> bool:
    structure, traffic = tour.structure, tour.traffic
    is_plain = not (structure.modulations or traffic.is_network) and tour.goes_round
    return is_plain and {type(d) for d in structure.disciplines} <= {Exhaustive, Gated} and not traffic.batch_pairs


def cycle_waits(tour: Tour) -> Array:
    traffic, sheet, stops = tour.traffic, tour.sheet, tour.stops
    if not sheet.is_float:
        traffic.require_room()
    is_gated = np.array([type(tour.structure.disciplines[queue]) is Gated for queue in stops])
    loads, switching = traffic.loads[stops], tour.switchover * len(stops)
    seconds = (traffic.arrival_rates * traffic.service_second)[stops]
    served = seconds * (~is_gated).astype(int) + np.roll(seconds * is_gated.astype(int), 1)
    moved = np.roll(tour.move_variances / tour.absence.per_round, 1)

    arithmetic = Arithmetic(sheet, [loads], [])
    cycle = _Cycle(arithmetic.take(loads), is_gated)
    per_switching = np.where(is_gated, 1 + cycle.loads, 1 - cycle.loads) / (2 * cycle.idle)
    if arithmetic.has_room_for([switching, *served, *moved]):
        noise = arithmetic.take(served) + arithmetic.take(moved) * cycle.idle
        waits = arithmetic.give(per_switching * arithmetic.take(switching) + cycle.growth * cycle.variances(noise) / 2)
    else:  # the waits are linear in the u[t], which stay out of the large polynomials
        noise = _named_by_queue(tour, served + moved * (1 - traffic.load), is_gated)
        waits = arithmetic.give(per_switching) * switching + arithmetic.combined(
            cycle.squares * cycle.growth / 2, noise
        )
    return waits[np.argsort(stops)]


def _named_by_queue(tour: Tour, noise: Array, is_gated: Array) -> Array:
    """Name each u[t] after the queue whose service is in it."""
    polls = [t for t in range(len(noise)) if not is_gated[t] or is_gated[t - 1]]
    polls.sort(key=lambda t: tour.stops[t - is_gated[t]])
    noise[polls] = tour.sheet.name_each("u", noise[polls], [(tour.stops[t - is_gated[t]],) for t in polls])
    return noise


def relative_rounding(tour: Tour) -> float | None:
    """Bound the error of the waits in floating point, if they come this way. Only 1 - rho is a harmful difference."""
    if not (tour.sheet.is_float and is_simple_cycle(tour)):
        return None
    return float(4 * np.finfo(float).eps * (len(tour.stops) + 20) / (1 - tour.traffic.load))


class _Cycle:
    """Polls count from 0 to N, where N is poll 0 of the next round. Columns are for the queue k."""

    def __init__(self, loads: Array, is_gated: Array) -> None:
        self.loads, self.idle = loads, 1 - loads.sum()
        self.growth = np.where(is_gated, 1 + loads, 1 / (1 - loads))
        self._gains = np.append(np.cumprod(self.growth[::-1])[::-1], loads[0] * 0 + 1)  # S[t] / S[N], if no y is lost
        self._polls = np.arange(len(loads))
        self._sets = self._polls + is_gated  # the poll whose S sets y[j]
        self._kept = 1 / self._gains[self._polls + ~is_gated]  # the share of y[j] in S[N] that visit j takes out

    def _first_weights(self, queues: Array) -> Array:
        """Return y as [k, j], back at poll 0. On the way there S only grows."""
        earlier = (self._polls < queues[:, None]).astype(int)
        weights = np.outer(1 / self._gains[queues], self.loads * self._gains[self._sets]) * earlier
        weights[np.arange(len(queues)), queues] += 1
        return weights

    def variances(self, noise: Array) -> Array:
        """Return V."""
        if noise.dtype == object:
            return noise @ self.squares
        first = np.cumsum(noise * self._gains[:-1] ** 2) / self._gains[:-1] ** 2
        blocks = np.array_split(self._polls, min(len(noise), 1 + len(noise) ** 2 // _BLOCK))
        return first + np.concatenate([self._earlier_rounds(self._first_weights(block), noise) for block in blocks])

    @cached_property
    def squares(self) -> Array:
        """[t, k]: the sum of S^2 at poll t over all rounds."""
        gains, is_past = self._gains, (self._polls < np.arange(len(self._gains))[:, None]).astype(int)
        totals = gains[:, None] * (1 - self._kept * (1 - is_past))  # S = totals @ y, over one round
        step = self.loads[:, None] * totals[self._sets]
        starts = self._first_weights(self._polls).T
        first = np.outer(gains[:-1], 1 / gains[:-1]) ** 2 * (1 - is_past[:-1])
        return first + summed_squares(totals[:-1], step, starts)

    def _earlier_rounds(self, weights: Array, noise: Array) -> Array:
        """Go back round by round, in floating point, with no subtraction. The terms soon fall geometrically."""
        noise, setting = noise * self._gains[:-1] ** 2, self.loads * self._gains[self._sets] * self._kept
        count = len(noise)
        lost, steps = weights * self._kept, np.zeros((len(weights), count + _RUN - count % _RUN))
        staying, rounding = 1 / self._kept - 1, 4e-15 + 1e-16 * len(noise)
        total = term = estimate = np.zeros(len(weights))
        for _ in range(_MOST_ROUNDS):
            spend()
            steps[:, 0], steps[:, 1 : count + 1] = lost @ staying, lost
            totals = _running_sums(steps)  # S over its gain
            lost = totals.take(self._sets, axis=1)
            lost *= setting
            np.square(totals, out=totals)
            last, term = term, totals[:, :count] @ noise
            total = total + term
            ratio = now / before if (now := term.sum()) < (before := last.sum()) else 0.0
            previous, estimate = estimate, total + term * (ratio / (1 - ratio))
            if (np.abs(estimate - previous) <= rounding / (1 - ratio) * estimate).all():
                return estimate
        raise PrecisionError("the load is too close to 1 for floating point.")


def _running_sums(rows: Array) -> Array:
    """Return `cumsum` along the rows, three times as fast: a matrix product sums within each short run."""
    runs = (rows.reshape(-1, _RUN) @ _TRIANGLE).reshape(len(rows), -1, _RUN)
    runs[:, 1:] += np.cumsum(runs[:, :-1, -1], axis=1)[:, :, None]
    return runs.reshape(rows.shape)
