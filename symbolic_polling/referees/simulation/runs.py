"""The simulation referee: independent replications, a warm-up, and a run as long as is needed.

The number of replications and the length of each round are fixed by the seed and the estimates alone, so
the answer does not depend on how many cores or machines share the work.
"""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial, reduce
from itertools import zip_longest

import numpy as np

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError
from symbolic_polling.progress import report
from symbolic_polling.referees.plan import Estimate, Plan
from symbolic_polling.referees.simulation.estimators import Estimator
from symbolic_polling.referees.simulation.intervals import REPLICATIONS, Interval, Sums, TooFewError
from symbolic_polling.referees.simulation.rarity import Exposure, Tally
from symbolic_polling.referees.simulation.replication import Replication
from symbolic_polling.referees.simulation.tables import tables_of
from symbolic_polling.workers import Client, LostError, completed, cores

_FIRST_ROUND = 1 << 22  # customers, in all
_MOST_UNASKED = 1 << 31


def simulate(
    plan: Plan,
    make_estimator: Callable[[], Estimator],
    headroom: float,
    seed: int,
    precision: float | None,
    customers: int | None,
    client: Client = None,
) -> Estimate:
    """Run until the half-widths are within `precision` (relative), or `customers` have been counted.

    With neither, the precision is 1%. `headroom` is how far the tightest stability condition is from
    failing: a queue forgets its start in about 1/headroom^2 customers, and 1/headroom visits.
    """
    if not plan.arrival_rates.any():
        raise NoResultError("no customer ever arrives, so there is nothing to simulate. Give a positive rate.")
    most = math.ceil((customers or (2**62 if precision else _MOST_UNASKED)) / REPLICATIONS)
    precision = precision or (0.0 if customers else 0.01)
    length = min(most, _FIRST_ROUND // REPLICATIONS) if precision else most
    longest_search = min(most, math.ceil((customers or _MOST_UNASKED) / REPLICATIONS))  # for rare events
    with _Run(plan, make_estimator, seed, client) as run:
        run.warm_up(max(math.ceil(20 / headroom**2), min(length // 16, 1 << 20)), math.ceil(10 / headroom))
        while True:
            run.extend(length)
            try:
                value, error, scale, resolution = run.interval(headroom)
            except TooFewError as few:
                if length * few.shortfall > longest_search:
                    raise few.explained(length * REPLICATIONS) from None
                length = min(longest_search, int(length * max(8, 2 * few.shortfall)))
                continue
            excess = _excess(error, precision * scale) if precision else 0.0
            reducible = _excess(error - resolution, np.maximum(precision * scale - resolution, resolution))
            if min(excess, reducible) <= 1 or length >= most:
                break
            # Aim well past the target: stopping at the first narrow interval would favour those too narrow.
            length = int(min(most, length * (1.5 * min(reducible, 3.2) ** 2 + 0.5)))
    method = f"{length * REPLICATIONS:,} simulated customers in {REPLICATIONS} runs, seed {seed}; 95% half-widths"
    return Estimate(value, error, method, "" if excess <= 1 else f"the precision of {precision:g} was not reached")


def _excess(error: Array, allowed: Array) -> float:
    """Return the largest ratio of error to allowance. An entry of 0 has no relative error to bring down."""
    return float(np.max(error / np.where(allowed > 0, allowed, np.inf)))


def _added(totals: Sums, sums: Iterable[Array]) -> Sums:
    return [np.add(old, new) for old, new in zip_longest(totals, sums, fillvalue=0)]


class _Lane:
    """A replication, and the sums that it has gathered. On a cluster it travels to a worker and back each round."""

    def __init__(self, replication: Replication) -> None:
        self.replication = replication
        self.sums: Sums = []
        self.tally: Sums = []
        self.counted = 0
        self.is_stopped = False

    def warm_up(self, customers: int, visits: int) -> "_Lane":
        records, polls = self.replication.new_records(), np.zeros(1)
        while (self.counted < customers or np.median(polls) < visits) and not self.is_stopped:
            stretch = self.replication.advance(max(customers - self.counted, 1024), records)
            self.counted += len(stretch.wait)
            polls = polls + stretch.polls
        return self

    def extend(self, customers: int, make_estimator: Callable[[], Estimator]) -> "_Lane":
        records, estimator = self.replication.new_records(), make_estimator()
        while self.counted < customers and not self.is_stopped:
            stretch = self.replication.advance(customers - self.counted, records)
            self.counted += len(stretch.wait)
            with np.errstate(all="ignore"):
                self.sums = _added(self.sums, estimator.sums(stretch))
            self.tally = _added(self.tally, Tally.of(stretch))
        return self


class _Run:
    """The replications, on threads or on a cluster."""

    def __init__(self, plan: Plan, make_estimator: Callable[[], Estimator], seed: int, client: Client) -> None:
        self._make_estimator, self._estimator, self._client = make_estimator, make_estimator(), client
        self._plan = plan
        layout = tables_of(plan, self._estimator.observed)
        randoms = np.random.default_rng(seed).spawn(REPLICATIONS)
        self._lanes = [_Lane(Replication(plan, *layout, random)) for random in randoms]
        self._pool = ThreadPoolExecutor(min(cores(), REPLICATIONS))

    def __enter__(self) -> "_Run":
        return self

    def __exit__(self, *_: object) -> None:
        for lane in self._lanes:
            lane.is_stopped = True
        self._pool.shutdown(cancel_futures=True)

    def warm_up(self, customers: int, visits: int) -> None:
        self._in_parallel(partial(_Lane.warm_up, customers=customers, visits=visits), "warming up", customers)
        for lane in self._lanes:
            lane.counted = 0

    def extend(self, customers: int) -> None:
        work = partial(_Lane.extend, customers=customers, make_estimator=self._make_estimator)
        self._in_parallel(work, f"simulating {customers * REPLICATIONS:,} customers", customers)

    def _in_parallel(self, work: Callable[[_Lane], _Lane], doing: str, customers: int) -> None:
        def tick() -> None:
            report(doing, min(1.0, sum(lane.counted for lane in self._lanes) / (customers * REPLICATIONS)))
            spend()

        if self._client is not None:
            for place, lane in completed(work, list(self._lanes), self._client):
                if isinstance(lane, LostError):
                    raise lane
                self._lanes[place] = lane
                tick()
            return
        pending = {self._pool.submit(work, lane) for lane in self._lanes}
        while pending:
            tick()
            done, pending = wait(pending, timeout=0.1)
            for future in done:
                future.result()

    @np.errstate(all="ignore")
    def interval(self, headroom: float) -> Interval:
        tally = Tally(*reduce(_added, (lane.tally for lane in self._lanes)))
        by_run = [lane.sums for lane in self._lanes]
        if not all(np.isfinite(total).all() for sums in by_run for total in sums):
            raise NoResultError("the value is beyond floating point. Choose a larger unit of time.")
        return self._estimator.interval(by_run, Exposure(self._plan, tally, headroom))
