"""The Markov chain referee: raise the caps on the queue lengths until the answer stops changing.

A truncated chain's error is about proportional to its *crowding*, the share of time that it spends at its
caps. So if two chains differ by d, and the larger is g times less crowded, its error is about d / g.
What is reported is d / sqrt(g), with g at least 50.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import TooLargeError
from symbolic_polling.progress import report
from symbolic_polling.referees.lattice import Caps
from symbolic_polling.referees.plan import Estimate, Plan
from symbolic_polling.referees.states import count_states
from symbolic_polling.referees.stationary import SolvedChain
from symbolic_polling.referees.transitions import outcomes

MAX_STATES = 4_000_000
_MAX_QUEUES = 20  # with more, even one customer a queue gives too many states
_LEAST_GAIN = 50
_UNCROWDED = 1e-15
_ROUNDING = 1e-11  # what the linear solver may leave, relative to the largest entry


def solve_chain(plan: Plan, measure: Callable[[SolvedChain], Array], tolerance: float) -> Estimate:
    """Return the measure, with an estimated error of at most `tolerance` relative to each entry."""
    caps = first_caps(plan)
    earlier: list[tuple[float, Array]] = []
    while True:
        spend()
        require_room(plan, caps)
        with _thread_pools().limit(limits=1):  # BLAS threads gain nothing here, and on a busy machine cost tenfold
            chain = SolvedChain(plan, caps)
            tails, states, value = _Tails(chain), chain.size, np.asarray(measure(chain))
        del chain
        crowding, gain = tails.crowding, 100.0
        rough = [(old, x) for old, x in earlier if 0.02 > old >= _LEAST_GAIN * crowding]
        if rough or crowding <= _UNCROWDED:
            rough_crowding, rough_value = rough[-1] if rough else (1.0, value)
            root = math.sqrt(crowding / rough_crowding)
            error = np.abs(value - rough_value) * root + 10 * crowding * np.abs(value)
            floor = _ROUNDING * np.abs(value).max() + 1e-14
            excess = float((error / np.maximum(tolerance * np.abs(value) - floor, floor)).max())
            if excess <= 1 or crowding <= _UNCROWDED:
                method = f"a Markov chain of {states:,} states, with at most {caps.total} customers"
                return Estimate(value, error + floor, method)
            likely = excess * root  # this chain's likely error, over the tolerance
            gain = min(likely / 3, 1e4) if likely > 30 else max(2 * _LEAST_GAIN, 2 * likely**2)
        earlier.append((crowding, value))
        report(f"a chain of {states:,} states", min(0.99, math.log(min(crowding, 1)) / math.log(tolerance / 1e3)))
        if tolerance < crowding < 0.02:
            require_room(plan, tails.caps_for(tolerance, growth=1000))  # refuse early what will be refused
        caps = tails.caps_for(max(crowding / gain, _UNCROWDED / 2), growth=2)


_thread_pools = cache(ThreadpoolController)  # finding them takes as long as a small chain


def _reaches(plan: Plan) -> list[int]:
    """Return how far one arrival can raise each queue, and then the total; a geometric batch, on average."""
    reach = [1] * (plan.size + 1)
    for source in plan.sources:
        for place, size in (*source.sizes.items(), (plan.size, sum(source.sizes.values()))):
            reach[place] = max(reach[place], math.ceil(size / (1 - source.more)))
    return reach


def first_caps(plan: Plan) -> Caps:
    *each, total = (3 + 2 * reach for reach in _reaches(plan))
    return Caps(tuple(cap if fed else 0 for cap, fed in zip(each, plan.is_fed, strict=True)), total)


def require_room(plan: Plan, caps: Caps) -> None:
    """Raise if the chain would be too large. Many kinds of batch take room as further states would."""
    if plan.size > _MAX_QUEUES or caps.total > 10**5:
        needed = f"more than {MAX_STATES:,}"
    else:
        states = count_states(plan, caps)
        kinds = sum(1 for source in plan.sources for _ in outcomes(source, caps))
        if states * max(1, kinds / 8) <= MAX_STATES:
            return
        needed = f"at least {states:,.0f}" if states < 1e15 else f"at least {states:.1e}"
    raise TooLargeError(
        f"the chain needs {needed} states, which is too many to solve. "
        'Simulate the model (method "simulation"), or ask for a larger tolerance.'
    )


class _Tails:
    """How fast the distribution of each queue length, and of the total, falls towards its cap."""

    def __init__(self, chain: SolvedChain) -> None:
        self._caps = [*chain.caps.each, chain.caps.total]
        self._edges, self._slopes = [], []
        columns = [*chain.points.T, chain.points.sum(axis=1)]
        for lengths, cap, reach in zip(columns, self._caps, _reaches(chain.plan), strict=True):
            beyond = np.cumsum(np.bincount(lengths, np.abs(chain.lengths), cap + 1)[::-1])[::-1] + 1e-300
            low, high = int(0.45 * cap), int(0.75 * cap) + 1
            self._edges.append(beyond[cap + 1 - reach] if cap else 0.0)
            self._slopes.append(math.log(beyond[low] / beyond[high]) / (high - low) + 1e-9 if cap else 1.0)
        self.crowding = sum(self._edges)

    def caps_for(self, crowding: float, growth: float) -> Caps:
        """Return the caps at which the tails, if they go on as they do, are that little crowded."""
        allowed = crowding / len(self._caps)
        *each, total = (
            cap + math.ceil(min((growth - 1) * cap, math.log(edge / allowed) / slope)) if edge > allowed else cap
            for cap, edge, slope in zip(self._caps, self._edges, self._slopes, strict=True)
        )
        return Caps(tuple(each), total)
