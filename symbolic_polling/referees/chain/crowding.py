"""How much a truncated chain feels its caps.

An entry may rest on a rare event: a customer at a rarely fed queue, a rare poll, a long queue. So the chain
is seen in several *views*, each a weighting of the vectors of queue lengths, and the most crowded one counts.
"""

import math
from collections.abc import Iterator

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.referees.chain.jumps import TINY
from symbolic_polling.referees.chain.lattice import Caps
from symbolic_polling.referees.chain.measures import Measure
from symbolic_polling.referees.chain.scales import longest_spell
from symbolic_polling.referees.chain.stationary import SolvedChain
from symbolic_polling.referees.plan import Plan


def reaches(plan: Plan) -> list[int]:
    """Return how far one arrival can raise each queue, and then the total; a geometric batch, on average."""
    reach = [1] * (plan.size + 1)
    for source in plan.sources:
        for place, size in (*source.sizes.items(), (plan.size, sum(source.sizes.values()))):
            reach[place] = max(reach[place], math.ceil(size / max(1 - source.more, 1e-16)))
    return reach


def _views(chain: SolvedChain, measure: Measure, length: int) -> Iterator[Array]:
    """Yield the views, whose weights sum to at most 1. `length` is the longest queue that is asked about."""
    emphasis = (np.maximum(chain.points.sum(axis=1), 1) / chain.caps.total) ** measure.degree
    yield chain.lengths * emphasis
    for queue in np.flatnonzero(chain.plan.is_fed):
        yield chain.lengths * emphasis * (chain.points[:, queue] >= max(length, 1))
    if measure.at_polls:
        yield from chain.polls / chain.polls.sum() * emphasis


class Tails:
    """How fast the distribution of each queue length, and of the total, falls towards its cap.

    `crowding` is the share of a view that lies at the caps, `time_at_caps` the plain share of time there,
    and `rarest` the weight of the lightest view.
    """

    def __init__(self, chain: SolvedChain, measure: Measure, length: int) -> None:
        plan, views = chain.plan, list(_views(chain, measure, length))
        self._caps = [*chain.caps.each, chain.caps.total]
        self._edges, self._slopes = [], []
        self.time_at_caps = 0.0
        columns = [*chain.points.T, chain.points.sum(axis=1)]
        bursts = longest_spell(plan) * np.append(plan.joining_rates, plan.joining_rates.sum())
        for source in (source for source in plan.sources if source.more):
            bursts[[*source.sizes, plan.size]] += source.more / (1 - source.more)
        hidden = 1.0
        for lengths, cap, reach, burst in zip(columns, self._caps, reaches(plan), bursts, strict=True):
            edge, slope = 0.0, 1.0
            if cap:
                at_cap, tails = cap + 1 - reach, [_beyond(lengths, view, cap) for view in views]
                beyond = max(tails, key=lambda tail: tail[at_cap]) + 1e-300
                start = int(np.argmax(beyond < 0.9)) - 1 if beyond[-1] < 0.9 else 0
                low, high = (start + int(share * (cap - start)) for share in (0.45, 0.75))
                slope = math.log(beyond[low] / beyond[high + 1]) / (high + 1 - low) + 1e-9
                # A queue that reaches its cap in a long spell or a large batch would have gone far beyond it.
                stretch = 1 + measure.degree * burst / cap
                overshoot = math.exp(min(measure.degree * math.log(stretch), 200))
                edge, hidden = beyond[at_cap] * overshoot, max(hidden, overshoot)
                self.time_at_caps += chain.lengths @ (lengths >= at_cap)
            self._edges.append(edge)
            self._slopes.append(slope)
        self.crowding = sum(self._edges)
        self.rarest = min(view.sum() for view in views) / hidden

    def caps_for(self, crowding: float, growth: float) -> Caps:
        """Return the caps at which the tails, if they go on as they do, are that little crowded."""
        allowed = crowding / len(self._caps)
        *each, total = (
            cap + math.ceil(min((growth - 1) * cap, math.log(edge / allowed) / slope)) if edge > allowed else cap
            for cap, edge, slope in zip(self._caps, self._edges, self._slopes, strict=True)
        )
        return Caps(tuple(each), total)


def _beyond(lengths: Array, view: Array, cap: int) -> Array:
    """Return [n]: the share of the view in which the length is n or more."""
    weights = np.cumsum(np.bincount(lengths, view, cap + 1)[::-1])[::-1]
    return weights / (weights[0] + TINY)
