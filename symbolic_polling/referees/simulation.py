"""The simulation referee: independent replications, a warm-up, and 95% half-widths by the jackknife.

The number of replications and the length of each round are fixed by the seed and the estimates alone, so
the answer does not depend on how many cores share the work.
"""

import math
import os
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError
from symbolic_polling.progress import report
from symbolic_polling.referees.estimators import Estimator
from symbolic_polling.referees.plan import Estimate, Plan
from symbolic_polling.referees.replication import Replication, new_records
from symbolic_polling.referees.tables import tables_of

REPLICATIONS = 16
_STUDENT = 2.131449545559323  # the 97.5% point of Student's t, with 15 degrees of freedom
_FIRST_ROUND = 1 << 22  # customers, in all
_MOST_UNASKED = 1 << 31


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def simulate(
    plan: Plan, estimator: Estimator, headroom: float, seed: int, precision: float | None, customers: int | None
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
    with _Run(plan, estimator, seed) as run:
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


class _Run:
    """The replications, and the sums that each has gathered."""

    def __init__(self, plan: Plan, estimator: Estimator, seed: int) -> None:
        self._estimator, self._size = estimator, plan.size
        layout = tables_of(plan, estimator.observed)
        self._tables = layout[0]
        randoms = np.random.default_rng(seed).spawn(REPLICATIONS)
        self._replications = [Replication(plan, *layout, random) for random in randoms]
        self._sums: list[Any] = [None] * REPLICATIONS
        self._counted = [0] * REPLICATIONS
        self._pool = ThreadPoolExecutor(min(cores(), REPLICATIONS))
        self._stopping = threading.Event()

    def __enter__(self) -> "_Run":
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._pool.shutdown(cancel_futures=True)

    def warm_up(self, customers: int, visits: int) -> None:
        def work(i: int) -> None:
            records, polls = new_records(self._tables, self._size), np.zeros(self._size)
            while (self._counted[i] < customers or np.median(polls) < visits) and not self._stopping.is_set():
                stretch = self._replications[i].advance(max(customers - self._counted[i], 1024), records)
                self._counted[i] += len(stretch.wait)
                polls += stretch.polls

        self._in_parallel(work, "warming up", customers)
        self._counted = [0] * REPLICATIONS

    def extend(self, customers: int) -> None:
        def work(i: int) -> None:
            records = new_records(self._tables, self._size)
            while self._counted[i] < customers and not self._stopping.is_set():
                stretch = self._replications[i].advance(customers - self._counted[i], records)
                self._counted[i] += len(stretch.wait)
                sums = self._estimator.sums(stretch)
                self._sums[i] = [old + new for old, new in zip(self._sums[i] or [0] * len(sums), sums, strict=True)]

        self._in_parallel(work, f"simulating {customers * REPLICATIONS:,} customers", customers)

    def _in_parallel(self, work: Any, doing: str, customers: int) -> None:
        pending = {self._pool.submit(work, i) for i in range(REPLICATIONS)}
        while pending:
            report(doing, min(1.0, sum(self._counted) / (customers * REPLICATIONS)))
            spend()
            done, pending = wait(pending, timeout=0.1)
            for future in done:
                future.result()

    @np.errstate(all="ignore")
    def estimate(self) -> tuple[Array, Array]:
        finish, totals = self._estimator.finish, [np.sum(column, axis=0) for column in zip(*self._sums, strict=True)]
        without_one = [finish(*(total - own for total, own in zip(totals, sums, strict=True))) for sums in self._sums]
        error = _STUDENT * np.sqrt(REPLICATIONS - 1) * np.std(without_one, axis=0)
        if self._estimator.is_probability:  # what never happened in n tries may still have the chance 3/n
            error = np.maximum(error, 3 / totals[1])
        return np.asarray(finish(*totals)), np.asarray(error)
