"""The symmetric taxicab: the functional equation 2.1 expanded to second order.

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
from typing import Any

import numpy as np
from sympy import Dummy, summation

from symbolic_polling.algebra.field import is_zero, lowest_terms
from symbolic_polling.algebra.linear import zeros
from symbolic_polling.algebra.trees import Array
from symbolic_polling.analysis.taxicab.tour import Cab
from symbolic_polling.analysis.traffic import NoTrafficError
from symbolic_polling.chains.circulant import circulant, deviations
from symbolic_polling.errors import NoResultError

_A3_FAILS = "assumption A3 fails: (I - P)(I - P~') differs from (I - P')(I - P~), so the moment equations do not close."


class SymmetricCab:
    def __init__(self, cab: Cab) -> None:
        cab.traffic.require_poisson()
        if not cab.is_symmetric:
            raise NoResultError(
                "assumption A1 fails: the model changes when the stations are turned by one, and only a "
                "symmetric taxicab has a formula for this."
            )
        if len(cab.empty_classes) > 1:
            raise NoResultError("assumption A2 fails: an empty cab does not reach every station.")
        self.cab, self.sheet, self.count = cab, cab.sheet, cab.stations
        self.rate = cab.traffic.arrival_rates[0]
        self.pairs = zeros(cab.traffic.size, cab.traffic.arrival_rates)
        for (first, second), value in cab.traffic.batch_pairs.items():
            if first == 0:
                self.pairs[second] = value

    @cached_property
    def _routing_sums(self) -> tuple[Any, Any]:
        """N g[0], and the sum over d of h[d] times the batches' factorial moments."""
        model, count = self.cab.model, self.count
        if model._count_is_symbolic:
            if model.loaded_routing != model.empty_routing:
                raise NoResultError(_A3_FAILS)
            # With one routing, h = e_0 - 1/N. On a cycle g falls by 1/N a station; else it is h.
            d = Dummy("d", integer=True)
            own = summation(d / count, (d, 0, count - 1)) / count if model.empty_routing == "cyclic" else 1 - 1 / count
            return lowest_terms(count * own), (1 - 1 / count) * self.pairs[0]
        loaded, empty = (-self.cab.routing(kind)[0] for kind in ("loaded", "empty"))
        loaded[0] += 1
        empty[0] += 1
        mixed = circulant(loaded) @ empty
        odd = mixed - np.roll(mixed[::-1], 1)
        if not (np.abs(odd).max() < 1e-14 if self.sheet.is_float else all(map(is_zero, odd))):
            raise NoResultError(_A3_FAILS)
        spread = deviations(self.cab.routing("empty")[0])
        batches = spread @ (circulant(loaded) @ self.pairs)
        if not self.sheet.is_float:
            batches = lowest_terms(batches)
        return self.sheet.name("R", count * spread[0]), self.sheet.name("G", batches)

    @cached_property
    def _at_empty_polls(self) -> Any:
        """sum(y), from y[0] = 0. Like the next, it is divided by the mean step time."""
        deviation, batches = self._routing_sums
        return self.count * self.rate * deviation + self.count**2 * batches / 2

    @cached_property
    def _shared(self) -> list[Any]:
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

    def _for_each(self, value: Any) -> Array:
        return np.array([value] * self.cab.traffic.size)

    def queue_at_own_poll(self) -> Array:
        """u[0], and the customer who is picked up."""
        return self._for_each((sum(self._shared) + self.count * (self.pairs[0] / 2 + self.rate)) * self.cab.step_time)

    def queue_at_any_poll(self) -> Array:
        at_pick_ups = sum(self._shared) + self.pairs.sum() / 2 + self.rate
        return self._for_each((at_pick_ups + self._at_empty_polls / self.count) * self.cab.step_time)

    def waits(self) -> Array:
        """Those left at a pick-up came during that customer's wait, or behind it in its batch (the K in u[0])."""
        if self.rate == 0:
            raise NoTrafficError("no customer arrives, so there is no wait. Give a rate, or a symbol for it.")
        return self._for_each(sum(term / (self.count * self.rate**2) for term in self._shared))
