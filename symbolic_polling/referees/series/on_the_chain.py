"""The recursion for any model, on the transitions of the truncated chain. It takes far more room than `counting`."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError
from symbolic_polling.referees.chain.crowding import reaches
from symbolic_polling.referees.chain.lattice import Caps
from symbolic_polling.referees.chain.states import Block, Name, count_states
from symbolic_polling.referees.chain.transitions import Builder
from symbolic_polling.referees.plan import Plan
from symbolic_polling.referees.series.sums import Term

_MOST_STATES, _MOST_IN_A_NETWORK = 600_000, 150_000


def _with_rates_times(plan: Plan, factor: float) -> Plan:
    sources = [source._replace(rate=source.rate * factor) for source in plan.sources]
    return replace(plan, sources=sources, modulations=[x._replace(rates=x.rates * factor) for x in plan.modulations])


class OnTheChain:
    stages = (14, 22, 32, 48, 1000)  # the orders to build a chain for

    def __init__(self, plan: Plan, load: float) -> None:
        if any(source.more for source in plan.sources):
            raise NoResultError("the series needs batches of fixed sizes.")
        if len(plan.idle_rounds) > 1:
            raise NoResultError("an empty cab can be caught in several rounds, so light traffic has no one limit.")
        self._plan, self._load = plan, load

    def _caps(self, order: int) -> Caps:
        *each, total = (order * reach for reach in reaches(self._plan))
        is_closed = not any(self._plan.transfers)
        return Caps(
            tuple((cap if is_closed else total) * bool(fed) for cap, fed in zip(each, self._plan.is_fed, strict=True)),
            total,
        )

    def has_room_for(self, order: int) -> bool:
        most = _MOST_IN_A_NETWORK if any(self._plan.transfers) else _MOST_STATES
        return self._caps(order).total < 10**4 and count_states(self._plan, self._caps(order)) <= most

    @staticmethod
    def _generator(builder: Builder, size: int) -> sparse.csc_array:
        """Return it transposed."""
        origin, target, rate, _ = builder.build()
        leaving = sparse.diags_array(np.bincount(origin, rate, size))
        return (sparse.csc_array((rate, (target, origin)), shape=(size, size)) - leaving).tocsc()

    def terms(self, stretch: float, last: int) -> Iterator[Term]:
        plan, caps = self._plan, self._caps(last)
        builder = Builder(_with_rates_times(plan, 0), caps)
        blocks = builder.blocks.items()

        def by_state(value: Callable[[Name, Block], Array | float]) -> Array:
            return builder.by_state(
                np.broadcast_to(value(*item), (len(item[1].rows), item[1].width)).ravel() for item in blocks
            )

        timed, vector = by_state(lambda _, block: block.phases.timed), by_state(lambda _, block: block.vector[:, None])
        served = by_state(lambda name, block: block.queue if name[0] == "serve" else plan.size)
        remaining = by_state(lambda name, block: block.phases.remaining_mean() if name[0] == "serve" else 0.0)
        quiet = self._generator(builder, len(timed))
        arrivals = self._generator(Builder(_with_rates_times(plan, 1 / self._load), caps), len(timed)) - quiet
        first = ("rest", 0) if plan.rests else ("poll", min(plan.idle_rounds[0]))
        home = np.eye(1, len(timed), builder.blocks[first].first * builder.environments)[0]
        # The balance of the home state follows from the others. In its place, that state's weight is given.
        factors = splu((sparse.diags_array(home) - sparse.diags_array(1 - home) @ quiet).tocsc(), diag_pivot_thresh=0)
        idle, points = factors.solve(home), builder.lattice.points
        weights = idle = idle / (idle @ timed)
        own_length = np.column_stack([points, np.zeros(len(points))])[vector, served]
        for _ in range(last + 1):
            spend()
            shares = weights * timed
            by_vector = np.bincount(vector, shares, len(points))
            busy, busy_lengths = (np.bincount(served, x, plan.size + 1)[:-1] for x in (shares, shares * own_length))
            yield Term(by_vector @ points, points.T * by_vector @ points, busy, busy_lengths, shares @ remaining)
            weights = (stretch * weights + factors.solve(arrivals @ weights * (1 - home))) / (1 + stretch)
            weights -= (weights @ timed) * idle
