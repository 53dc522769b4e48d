"""The symmetric taxicab in closed form: a fast route to what `expansion.py` derives, for large or symbolic N.

It solves the same equations, the expansion of 2.1 to second order, which have been summed here by hand.
At a poll of station 0, let u[d] be the mean number at station d just after a pick-up, and y[d] that when
the station is empty, each counted as 0 otherwise. With e the chance of an empty poll, the expansion gives

    (I - P) u + (I - P~) y = A - (1 - e) e_0            order 1, at one station
    u[d] + u[-d] = 2 (a sum(u) + a~ sum(y)) + N A2[d]   order 2, summed over the stations

where a, a~ and A are the mean arrivals at a station in a loaded move, an empty one and any, and A2[d] is
the factorial moment of stations d apart. The second gives only the even part of u. But y[0] = 0, and by the
first, y[0] depends on u through h = g (I - P), with g the deviations of the empty routing. Assumption A3 of
Fayolle and Lasgouttes says that h is even: then the equations close.
"""

from functools import cached_property

import numpy as np
from sympy import Dummy, summation

from symbolic_polling.algebra.field import is_zero, lowest_terms
from symbolic_polling.algebra.linear import zeros
from symbolic_polling.algebra.trees import Scalar
from symbolic_polling.analysis.taxicab.expansion import A3_FAILS, Means
from symbolic_polling.analysis.taxicab.tour import CabTour
from symbolic_polling.chains.circulant import circulant, deviations
from symbolic_polling.errors import NoResultError


class ClosedForm:
    def __init__(self, cab: CabTour) -> None:
        self.cab, self.sheet, self.count = cab, cab.sheet, cab.stations
        self.rate = cab.traffic.arrival_rates[0]
        self.pairs = zeros(cab.traffic.size, cab.traffic.arrival_rates)
        for (first, second), value in cab.traffic.batch_pairs.items():
            if first == 0:
                self.pairs[second] = value

    @cached_property
    def _routing_sums(self) -> tuple[Scalar, Scalar]:
        """N g[0], and the sum over d of h[d] times the batches' factorial moments."""
        count = self.count
        loaded, empty = (-self.cab.routing(kind)[0] for kind in ("loaded", "empty"))
        loaded[0] += 1
        empty[0] += 1
        mixed = circulant(loaded) @ empty
        odd = mixed - np.roll(mixed[::-1], 1)
        if not (np.abs(odd).max() < 1e-14 if self.sheet.is_float else all(map(is_zero, odd))):
            raise NoResultError(A3_FAILS)
        spread = deviations(self.cab.routing("empty")[0])
        batches = spread @ (circulant(loaded) @ self.pairs)
        if not self.sheet.is_float:
            batches = lowest_terms(batches)
        return self.sheet.name("R", count * spread[0]), self.sheet.name("G", batches)

    @cached_property
    def _at_empty_polls(self) -> Scalar:
        """sum(y), from y[0] = 0. Like the next, it is divided by the mean step time."""
        deviation, batches = self._routing_sums
        return self.count * self.rate * deviation + self.count**2 * batches / 2

    @cached_property
    def _shared(self) -> list[Scalar]:
        """The terms of u[d] + u[-d] = 2 shared + N K[d], for the batches' factorial moments K.

        Summing the equations of order 2 over d gives sum(u), and so closes them.
        """
        cab, count, rate = self.cab, self.count, self.rate
        free, empty_trip = 1 - cab.loaded_share, cab.trips("empty", 1)[0]
        return [
            rate * empty_trip * self._at_empty_polls / free,
            count**2 * rate**3 * cab.trips("loaded", 2)[0] / free / 2,
            count * rate**2 * cab.trips("empty", 2)[0] / empty_trip / 2,
            cab.loaded_share * self.pairs.sum() / free / 2,
        ]

    def means(self) -> Means:
        """u[0] and the one who is picked up; sum(u) and sum(y); and u[0] without those of the same batch."""
        shared, step = sum(self._shared), self.cab.step_time
        return Means(
            own_poll=(shared + self.count * (self.pairs[0] / 2 + self.rate)) * step,
            any_poll=(shared + self.pairs.sum() / 2 + self.rate + self._at_empty_polls / self.count) * step,
            wait=sum(term / (self.count * self.rate**2) for term in self._shared) if self.rate != 0 else None,
        )


class EqualClosedForm(ClosedForm):
    """With N a symbol, A3 asks for one routing."""

    @cached_property
    def _routing_sums(self) -> tuple[Scalar, Scalar]:
        """With one routing, h = e_0 - 1/N. On a cycle g falls by 1/N a station; else it is h."""
        if not self.cab.has_one_routing:
            raise NoResultError(A3_FAILS)
        count, d = self.count, Dummy("d", integer=True)
        own = summation(d / count, (d, 0, count - 1)) / count if self.cab.structure.empty.is_cycle else 1 - 1 / count
        return lowest_terms(count * own), (1 - 1 / count) * self.pairs[0]
