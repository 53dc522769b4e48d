"""Each quantity, estimated from the simulator's records.

An estimator keeps only sums, which add up over stretches and replications. So the memory that a run needs
does not grow with its length. A quantity with an argument takes an array of points, which are the first axis.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, TypeAlias

import numpy as np

from symbolic_polling.algebra.trees import Array, Scalar
from symbolic_polling.referees.plan import Plan
from symbolic_polling.referees.simulation.controls import control_sums, controlled
from symbolic_polling.referees.simulation.drawing import transform
from symbolic_polling.referees.simulation.intervals import Interval, Sums, jackknife, spread_over, widening_for
from symbolic_polling.referees.simulation.rarity import UNSEEN, Exposure
from symbolic_polling.referees.simulation.stretch import Stretch

_SMALL_PROBABILITY = 0.05
Totals: TypeAlias = tuple[Scalar, ...]  # arrays or numbers


def _ratio(total: Scalar, count: Scalar) -> Array:
    return total / count


class Estimator(Protocol):
    @property
    def observed(self) -> str:
        """Whether it needs snapshots at arbitrary "time"s, at "polls", of spells such as "poll to poll"; or "noise"."""

    def sums(self, stretch: Stretch, /) -> Totals:
        """Reduce a stretch to arrays that add up."""

    def interval(self, by_run: list[Sums], exposure: Exposure) -> Interval:
        """Return the estimate from each replication's sums. Raises TooFewError if there is no honest one."""


@dataclass(frozen=True)
class Mean:
    """A function of sums, whose first holds what is measured and whose last counts the observations.

    It grows like the power `degree` of a long time. An entry that the run hardly saw is refused, unless
    `unseen` gives the most that one observation could add to it. `of_customers` says that the last axis is
    the queue whose customers are measured. A precision is relative to `scale` of the value.
    """

    sums: Callable[[Stretch], Totals]
    finish: Callable[..., Array] = _ratio
    observed: str = ""
    degree: int = 0
    unseen: Array | float = np.inf
    of_customers: bool = False
    scale: Callable[[Array], Array] = np.abs

    def interval(self, by_run: list[Sums], exposure: Exposure) -> Interval:
        return self.around(*jackknife(self.finish, by_run), by_run, exposure)

    def around(self, value: Array, error: Array, by_run: list[Sums], exposure: Exposure) -> Interval:
        """Widen a half-width for what the run saw little of."""
        measured, counts = np.array([sums[0] for sums in by_run]), np.array([sums[-1] for sums in by_run])
        spread = np.minimum(spread_over(counts), spread_over(measured))
        is_bounded = np.isfinite(self.unseen) & ~np.abs(measured).all(axis=0)
        widening = widening_for(np.where(is_bounded, spread_over(counts), spread))
        missed = exposure.missed_share(self.degree, self.of_customers)
        unseen = np.where(is_bounded, self.unseen, 0) * exposure.unseen_events / counts.sum(axis=0)
        scale = self.scale(value)
        return Interval(value, np.hypot(error * widening, missed * scale) + unseen, scale)


@dataclass(frozen=True)
class _Sharpened:
    """A ratio of two sums; with control variates, if the run is long and no rare event carries the value."""

    mean: Mean
    observed: str = "noise"

    def sums(self, stretch: Stretch) -> Totals:
        measured, count = self.mean.sums(stretch)
        return measured, count, *control_sums(stretch.noise, measured, count)

    def interval(self, by_run: list[Sums], exposure: Exposure) -> Interval:
        plain = [sums[:2] for sums in by_run]
        interval = self.mean.interval(plain, exposure)
        is_common = all(np.all(spread_over(np.array(column)) > 0.98) for column in zip(*plain, strict=True))
        found = controlled(self.mean.finish, by_run) if is_common else None
        return interval if found is None else self.mean.around(*found, plain, exposure)


@dataclass(frozen=True)
class _Probability:
    """The mean of observations of modulus at most 1. What the run missed can move it only by its own chance."""

    sums: Callable[[Stretch], Totals]
    observed: str = ""
    of_customers: bool = False

    def interval(self, by_run: list[Sums], exposure: Exposure) -> Interval:
        value, error = jackknife(_ratio, by_run)
        counts = np.array([sums[1] for sums in by_run])
        widening = widening_for(spread_over(counts))
        shares = np.array([_ratio(*sums) for sums in by_run])
        is_rare = np.minimum(spread_over(shares), spread_over(1 - shares)) < 0.75
        unseen = np.where(is_rare, exposure.unseen_events, UNSEEN) / counts.sum(axis=0)
        error = np.hypot(np.hypot(error * widening, unseen), exposure.missed_chance(self.of_customers))
        return Interval(value, error, np.maximum(np.abs(value), _SMALL_PROBABILITY))


def _zero_where(is_zero: Array | bool) -> Array:
    """Return `unseen` for a mean that is 0 by the rules of the model at the marked entries."""
    return np.where(is_zero, 0.0, np.inf)


def _is_timeless(plan: Plan) -> bool:
    return not plan.means.any()


def _is_absent(plan: Plan) -> Array:
    """Whether each queue is empty at almost all times."""
    return ~plan.is_fed | _is_timeless(plan)


def _over_waits(function: Callable[[Array, Scalar], Array], points: Array) -> Callable[[Stretch], Totals]:
    return lambda s: (np.array([s.by_queue(function(s.wait, point)) for point in points]), s.started)


def _wait_moment(plan: Plan, sums: Callable[[Stretch], Totals], order: int) -> Mean:
    """Customers who all come from other queues may never wait: the server can move along with them."""
    may_vanish = (plan.arrival_rates == 0) | _is_timeless(plan)
    unseen = np.where(may_vanish, math.factorial(order) * plan.means.max() ** order, np.inf)
    return Mean(sums, degree=order, unseen=unseen, of_customers=True)


def _over_time(function: Callable[[Stretch, Scalar], Array], points: Scalar) -> Callable[[Stretch], Totals]:
    return lambda s: (np.array([function(s, point).sum(axis=0) for point in points]), len(s.waiting))


def queue_length_covariance(plan: Plan) -> Estimator:
    def sums(s: Stretch) -> Totals:
        lengths = s.lengths.astype(float)
        return lengths.T @ lengths, lengths.sum(axis=0), len(lengths)

    def finish(products: Array, totals: Array, count: int) -> Array:
        return products / count - np.outer(totals, totals) / count**2

    def scale(value: Array) -> Array:
        deviations = np.sqrt(np.abs(value.diagonal()))
        return np.outer(deviations, deviations)

    # Two queues may hardly ever be occupied together, though each is often enough.
    present = ~_is_absent(plan)
    unseen = np.where(np.eye(plan.size), _zero_where(~present), np.outer(present, present))
    return Mean(sums, finish, "time", 2, unseen, scale=scale)


def mean_workload(plan: Plan) -> Estimator:
    later = plan.route_work - plan.service_means

    def sums(s: Stretch) -> Totals:
        in_service = (s.remaining + later[s.in_service])[s.in_service >= 0].sum()
        return s.waiting.sum(axis=0) @ plan.route_work + in_service, len(s.waiting)

    return Mean(sums, observed="time", degree=1, unseen=_zero_where(not plan.service_means[plan.is_fed].any()))


def workload_lst(plan: Plan, points: Array) -> Estimator:
    services = [plan.durations[service] for service in plan.services]
    wholes = np.array([list(map(transform, services, w)) for w in points])
    wholes = wholes if np.iscomplexobj(points) else wholes.real

    def at(s: Stretch, i: int) -> Array:
        return np.prod(wholes[i] ** s.waiting, axis=1) * np.exp(
            -(s.marked @ points[i]) * np.where(s.in_service >= 0, s.remaining, 0)
        )

    return _Probability(_over_time(at, range(len(points))), "time")


def _at_own_poll(plan: Plan, function: Callable[[Array], Array]) -> Callable[[Stretch], Totals]:
    own = plan.station_of
    return lambda s: ((function(s.waiting) * (own[s.in_service, None] == own)).sum(axis=0), s.polls)


def visit_frequency(plan: Plan) -> Mean:
    return Mean(lambda s: (s.polls[plan.firsts], s.polls[plan.firsts].sum()), unseen=1.0)


def _never_serves(plan: Plan) -> Array:
    return plan.by_station(plan.is_fed * plan.service_means) == 0


def visit_time(plan: Plan) -> Mean:
    unseen, is_by_queue = _zero_where(_never_serves(plan)), len(plan.stations) == plan.size
    return Mean(lambda s: (plan.by_station(s.busy), s.polls[plan.firsts]), unseen=unseen, of_customers=is_by_queue)


def return_time(plan: Plan) -> Mean:
    return Mean(lambda s: (s.elapsed, s.polls[plan.firsts]))


def mean_step_time(plan: Plan) -> Mean:
    return Mean(lambda s: (s.elapsed, s.polls[plan.firsts].sum()))


def _over_spells(plan: Plan, function: Callable[[Array, Scalar], Array], points: Array) -> Callable[[Stretch], Totals]:
    def sums(s: Stretch) -> Totals:
        spells = s._replace(wait_queue=s.in_service, wait=s.remaining)
        totals = np.array([spells.by_queue(function(spells.wait, point)) for point in points])
        return totals[:, plan.firsts], spells.by_queue(np.ones(len(spells.wait)))[plan.firsts]

    return sums


def spell_moment(start: str, end: str, plan: Plan, k: Array) -> Mean:
    """Of the time from a "poll" or a "departure" to the next."""
    is_a_visit = end == "departure"
    unseen = _zero_where(_never_serves(plan)) if is_a_visit else np.inf
    is_by_queue = is_a_visit and len(plan.stations) == plan.size
    return Mean(_over_spells(plan, np.power, k), _ratio, f"{start} to {end}", int(k.max()) - 1, unseen, is_by_queue)


def spell_lst(start: str, end: str, plan: Plan, s: Array) -> Estimator:
    return _Probability(_over_spells(plan, lambda time, at: np.exp(-at * time), s), f"{start} to {end}")


def mean_waiting_time(plan: Plan, plus: Array | float = 0.0) -> Estimator:
    mean = _wait_moment(plan, lambda s: (s.by_queue(s.wait), s.started), 1)
    return _Sharpened(replace(mean, finish=lambda waited, count: waited / count + plus))


def mean_queue_length(plan: Plan) -> Estimator:
    def sums(s: Stretch) -> Totals:
        return s.by_queue(s.wait) + s.busy, s.elapsed

    return _Sharpened(Mean(sums, degree=1, unseen=_zero_where(_is_absent(plan)), of_customers=True))


def queue_length_pmf(plan: Plan, n: Array) -> Estimator:
    return _Probability(_over_time(lambda s, at: s.lengths == at, n), "time")


def queue_length_pgf(plan: Plan, z: Array) -> Estimator:
    return _Probability(_over_time(lambda s, at: (at**s.lengths).prod(axis=1), z), "time")


def waiting_time_moment(plan: Plan, k: Array) -> Mean:
    return _wait_moment(plan, _over_waits(np.power, k), int(k.max()))


def waiting_time_lst(plan: Plan, s: Array) -> Estimator:
    return _Probability(_over_waits(lambda wait, at: np.exp(-at * wait), s), of_customers=True)


def waiting_time_cdf(plan: Plan, t: Array) -> Estimator:
    return _Probability(_over_waits(lambda wait, at: wait <= at * (1 + 1e-9), t), of_customers=True)


def empty_probability(plan: Plan) -> Estimator:
    return _Probability(_at_own_poll(plan, lambda waiting: waiting == 0), "polls")


def mean_queue_at_own_poll(plan: Plan) -> Mean:
    return Mean(_at_own_poll(plan, np.asarray), observed="polls", unseen=_zero_where(~plan.is_fed), of_customers=True)


def mean_queue_at_any_poll(plan: Plan) -> Mean:
    unseen = np.where(plan.arrival_rates > 0, np.inf, plan.is_fed)
    return Mean(lambda s: (s.waiting.sum(axis=0), len(s.waiting)), _ratio, "polls", 1, unseen, of_customers=True)
