"""Quantiles of the wait, from a histogram."""

import math

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError
from symbolic_polling.referees.plan import Plan
from symbolic_polling.referees.simulation.intervals import (
    Interval,
    Sums,
    TooFewError,
    half_width,
    spread_over,
    widening_for,
)
from symbolic_polling.referees.simulation.rarity import UNSEEN, Exposure
from symbolic_polling.referees.simulation.stretch import Stretch

_MARGIN = 2.0**24  # from the shortest mean time down, and from the longest up
_CELLS = 1 << 17
_FINEST, _COARSEST = 11, 6  # an octave has 2^this bins
_MANTISSA = 52


class Histogram:
    """The bins are floats cut short to their first bits. Bin 0 holds the waits of zero, bin 1 all others below
    the finely divided range, and the last all above it."""

    observed = ""

    def __init__(self, plan: Plan, probabilities: Array) -> None:
        self._probabilities, self._queues, self._is_timeless = probabilities, plan.size, not plan.means.any()
        means = np.ones(1) if self._is_timeless else plan.means[plan.means > 0]
        span = np.array([means.min() / _MARGIN, means.max() * _MARGIN])
        octaves = math.log2(span[1]) - math.log2(span[0])
        self._shift = _MANTISSA - int(np.clip(math.log2(_CELLS / (plan.size * octaves)), _COARSEST, _FINEST))
        self._first, last = span.view(np.int64) >> self._shift
        floats = (np.arange(self._first, last + 1) << self._shift).view(float)
        self._edges = np.concatenate([[0, 0], floats, [np.inf]])  # bin i lies between edges i and i + 1

    def sums(self, stretch: Stretch) -> tuple[Array]:
        bins = len(self._edges) - 1
        places = np.clip((stretch.wait.view(np.int64) >> self._shift) - (self._first - 2), 1, bins - 1)
        places = stretch.wait_queue * bins + places * (stretch.wait > 0)
        return (np.bincount(places, minlength=self._queues * bins).reshape(self._queues, bins),)

    def interval(self, by_run: list[Sums], exposure: Exposure) -> Interval:
        if self._is_timeless:
            return Interval(*np.zeros((3, len(self._probabilities), self._queues)))
        missed = exposure.missed_chance(of_customers=True)
        found = []
        for queue in range(self._queues):
            before = np.cumsum([np.append(0, sums[0][queue]) for sums in by_run], axis=1)
            found.append([self._quantile(before, p, missed[queue], exposure) for p in self._probabilities])
        value, error, resolution = np.array(found).T
        return Interval(value, error, value, resolution)

    def _quantile(self, before: Array, p: float, missed: float, exposure: Exposure) -> tuple[float, float, float]:
        """Return the quantile, its error, and the width of its bin. `before` is [replication, i]: the waits
        in the bins before i.

        The interval for the share of waits below the quantile is carried back through the histogram, out to
        the edges of bins. So it holds at an atom too.
        """
        counts, total = before[:, -1], before[:, -1].sum()
        widening = widening_for(spread_over(counts))
        shares = before.sum(axis=0) / total

        def bin_of(share: float) -> int:
            return min(max(int(np.searchsorted(shares, share)) - 1, int(np.argmax(shares > 0)) - 1), len(shares) - 2)

        place = bin_of(p)
        ends = before[:, place : place + 2]
        widths = half_width(ends - np.outer(counts, shares[place : place + 2])) / counts.mean()
        is_extreme = not 0 < shares[place] <= shares[place + 1] < 1
        unseen = (exposure.unseen_events if is_extreme else UNSEEN) / total
        doubt = math.hypot(float(widths.max() * widening), unseen, missed)
        room = 1 - p if place == 0 else min(p, 1 - p)
        if doubt < room:
            doubt *= float(widening_for(min(spread_over(counts - ends[:, 0]), spread_over(ends[:, 1]))))
        if doubt >= room:
            raise TooFewError("waits as far out as this quantile", max(unseen, missed) / room)
        low, high = self._edges[bin_of(p - doubt)], self._edges[bin_of(p + doubt) + 1]
        if high == np.inf:
            raise NoResultError("the quantile is millions of times the longest mean time. Ask for the wait's cdf.")
        start, width = self._edges[place], self._edges[place + 1] - self._edges[place]
        value = start + width * (p - shares[place]) / (shares[place + 1] - shares[place])
        return value, max(high - value, value - low), width
