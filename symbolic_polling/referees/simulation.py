"""The simulation referee: independent replications, a warm-up, and 95% half-widths by the jackknife.

The number of replications and the length of each round are fixed by the seed and the estimates alone, so
the answer does not depend on how many cores or machines share the work.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any

import numpy as np

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError
from symbolic_polling.progress import report
from symbolic_polling.referees.estimators import Estimator
from symbolic_polling.referees.plan import Estimate, Plan
from symbolic_polling.referees.replication import Replication
from symbolic_polling.referees.tables import tables_of
from symbolic_polling.workers import LostError, completed, cores

REPLICATIONS = 16
_STUDENT = 2.131449545559323  # the 97.5% point of Student's t, with 15 degrees of freedom
_FIRST_ROUND = 1 << 22  # customers, in all
_MOST_UNASKED = 1 << 31


def simulate(
    plan: Plan,
    make_estimator: Callable[[], Estimator],
    headroom: float,
    seed: int,
    precision: float | None,
    customers: int | None,
    client: Any = None,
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
    estimator = make_estimator()
    with _Run(plan, make_estimator, seed, client) as run:
        run.warm_up(max(math.ceil(20 / headroom**2), min(length // 16, 1 << 20)), math.ceil(10 / headroom))
        while True:
            run.extend(length)
            value, error = run.estimate()
            excess = float(np.max(error / (precision * estimator.scale(value) + 1e-100))) if precision else 0.0
            if excess <= 1 or length >= most:
                break
            # Aim well past the target: stopping at the first narrow interval would favour those too narrow.
            length = int(min(most, length * (min(16, 1.5 * excess**2 + 0.5) if math.isfinite(excess) else 4)))
    if not (np.isfinite(value).all() and np.isfinite(error).all()):
        raise NoResultError("the run was too short to see every queue often enough. Ask for more customers.")
    method = f"{length * REPLICATIONS:,} simulated customers in {REPLICATIONS} runs, seed {seed}; 95% half-widths"
    return Estimate(value, error, method, "" if excess <= 1 else f"the precision of {precision:g} was not reached")


class _Lane:
    """A replication, and the sums that it has gathered. On a cluster it travels to a worker and back each round."""

    def __init__(self, replication: Replication) -> None:
        self.replication = replication
        self.sums: list[Any] = []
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
            sums = estimator.sums(stretch)
            self.sums = [old + new for old, new in zip(self.sums or [0] * len(sums), sums, strict=True)]
        return self


class _Run:
    """The replications, on threads or on a cluster."""

    def __init__(self, plan: Plan, make_estimator: Callable[[], Estimator], seed: int, client: Any) -> None:
        self._make_estimator, self._estimator, self._client = make_estimator, make_estimator(), client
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
    def estimate(self) -> tuple[Array, Array]:
        finish, by_lane = self._estimator.finish, [lane.sums for lane in self._lanes]
        totals = [np.sum(column, axis=0) for column in zip(*by_lane, strict=True)]
        without_one = [finish(*(total - own for total, own in zip(totals, sums, strict=True))) for sums in by_lane]
        error = _STUDENT * np.sqrt(REPLICATIONS - 1) * np.std(without_one, axis=0)
        if self._estimator.is_probability:  # what never happened in n tries may still have the chance 3/n
            error = np.maximum(error, 3 / totals[1])
        return np.asarray(finish(*totals)), np.asarray(error)
