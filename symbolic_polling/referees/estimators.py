"""Each quantity, estimated from the simulator's records.

An estimator keeps only sums, which add up over stretches and replications. So the memory that a run needs
does not grow with its length.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.referees.drawing import transform
from symbolic_polling.referees.plan import Plan

_BINS_AN_OCTAVE, _OCTAVES = 64, 48
_SMALL_PROBABILITY = 0.05


class Stretch(NamedTuple):
    """What was recorded in a piece of a run: waits, snapshots, and totals."""

    wait_queue: Array
    wait: Array
    waiting: Array  # [snapshot, queue]
    in_service: Array  # the queue, or -1; at a poll, the queue polled
    remaining: Array  # of the service
    polls: Array
    busy: Array
    elapsed: float

    @property
    def marked(self) -> Array:
        return self.in_service[:, None] == np.arange(len(self.polls))

    @property
    def lengths(self) -> Array:
        return self.waiting + self.marked

    def by_queue(self, values: Array | None = None) -> Array:
        """Sum a value of each wait over each queue; with no values, count the waits."""
        if values is not None and np.iscomplexobj(values):
            return self.by_queue(values.real) + 1j * self.by_queue(values.imag)
        return np.bincount(self.wait_queue, values, len(self.polls))


def _ratio(total: Any, count: Any) -> Array:
    return total / count


@dataclass(frozen=True)
class Estimator:
    """`sums` reduces a stretch to a tuple of arrays; `finish` takes their totals. The precision that a
    user asks for is relative to `scale` of the value."""

    sums: Callable[[Stretch], tuple[Any, ...]]
    finish: Callable[..., Array] = _ratio
    observed: str = ""  # snapshots at arbitrary "time"s, or at "polls"
    scale: Callable[[Array], Array] = np.abs
    is_probability: bool = False


def _probability(sums: Callable[[Stretch], tuple[Any, ...]], observed: str = "") -> Estimator:
    return Estimator(sums, _ratio, observed, lambda value: np.maximum(np.abs(value), _SMALL_PROBABILITY), True)


def _over_waits(function: Callable[[Array, Any], Array], points: Array) -> Callable[[Stretch], tuple[Any, ...]]:
    return lambda s: (np.array([s.by_queue(function(s.wait, point)) for point in points]), s.by_queue())


def _over_time(function: Callable[[Stretch, Any], Array], points: Any) -> Callable[[Stretch], tuple[Any, ...]]:
    return lambda s: (np.array([function(s, point).sum(axis=0) for point in points]), len(s.waiting))


def _covariance(plan: Plan) -> Estimator:
    def sums(s: Stretch) -> tuple[Any, ...]:
        lengths = s.lengths.astype(float)
        return lengths.T @ lengths, lengths.sum(axis=0), len(lengths)

    return Estimator(
        sums,
        lambda products, totals, count: products / count - np.outer(totals, totals) / count**2,
        "time",
        lambda value: np.sqrt(np.abs(np.outer(value.diagonal(), value.diagonal()))),
    )


def _workload(plan: Plan) -> Estimator:
    later = plan.route_work - plan.service_means

    def sums(s: Stretch) -> tuple[Any, ...]:
        in_service = (s.remaining + later[s.in_service])[s.in_service >= 0].sum()
        return s.waiting.sum(axis=0) @ plan.route_work + in_service, len(s.waiting)

    return Estimator(sums, observed="time")


def _workload_lst(plan: Plan, points: Array) -> Estimator:
    services = [plan.durations[service] for service in plan.services]
    wholes = np.array([list(map(transform, services, w)) for w in points])
    wholes = wholes if np.iscomplexobj(points) else wholes.real

    def at(s: Stretch, i: int) -> Array:
        return np.prod(wholes[i] ** s.waiting, axis=1) * np.exp(
            -(s.marked @ points[i]) * np.where(s.in_service >= 0, s.remaining, 0)
        )

    return _probability(_over_time(at, range(len(points))), "time")


def _quantile(plan: Plan, probabilities: Array) -> Estimator:
    """Interpolate in a histogram whose bins are 1% wide. The first holds the waits of zero."""
    bins = _BINS_AN_OCTAVE * _OCTAVES
    smallest = max(float(duration.time.moment(1)) for duration in plan.durations) * 2.0 ** (-_OCTAVES / 2)
    edges = np.concatenate([[0], smallest * 2 ** (np.arange(bins - 1) / _BINS_AN_OCTAVE)])

    def sums(s: Stretch) -> tuple[Any, ...]:
        places = np.ceil(np.log2(np.maximum(s.wait / smallest, 1)) * _BINS_AN_OCTAVE) + (s.wait > 0)
        places = s.wait_queue * bins + np.minimum(places, bins - 1).astype(int)
        return (np.bincount(places, minlength=plan.size * bins).reshape(plan.size, bins),)

    def finish(histograms: Array) -> Array:
        columns = []
        for counts in histograms:
            below = np.cumsum(counts)
            wanted = probabilities * below[-1]
            place = np.searchsorted(below, wanted)
            share = (below[place] - wanted) / counts[place].clip(1)
            columns.append(edges[place] - share * (edges[place] - edges[(place - 1).clip(0)]) + 0 / below[-1])
        return np.array(columns).T

    return Estimator(sums, finish)


def _at_own_poll(function: Callable[[Array], Array]) -> Callable[[Stretch], tuple[Any, ...]]:
    return lambda s: ((function(s.waiting) * s.marked).sum(axis=0), s.polls)


ESTIMATORS: dict[str, Callable[..., Estimator]] = {
    "visit_frequency": lambda plan: Estimator(lambda s: (s.polls, s.polls.sum())),
    "visit_time": lambda plan: Estimator(lambda s: (s.busy, s.polls)),
    "return_time": lambda plan: Estimator(lambda s: (s.elapsed, s.polls)),
    "mean_step_time": lambda plan: Estimator(lambda s: (s.elapsed, s.polls.sum())),
    "mean_waiting_time": lambda plan: Estimator(lambda s: (s.by_queue(s.wait), s.by_queue())),
    "mean_queue_length": lambda plan: Estimator(lambda s: (s.by_queue(s.wait) + s.busy, s.elapsed)),
    "mean_workload": _workload,
    "queue_length_pmf": lambda plan, n: _probability(_over_time(lambda s, at: s.lengths == at, n), "time"),
    "queue_length_covariance": _covariance,
    "queue_length_pgf": lambda plan, z: _probability(_over_time(lambda s, at: (at**s.lengths).prod(axis=1), z), "time"),
    "workload_lst": _workload_lst,
    "waiting_time_moment": lambda plan, k: Estimator(_over_waits(np.power, k)),
    "waiting_time_lst": lambda plan, s: _probability(_over_waits(lambda wait, at: np.exp(-at * wait), s)),
    "waiting_time_cdf": lambda plan, t: _probability(_over_waits(lambda wait, at: wait <= at * (1 + 1e-9), t)),
    "waiting_time_quantile": _quantile,
    "empty_probability": lambda plan: _probability(_at_own_poll(lambda waiting: waiting == 0), "polls"),
    "mean_queue_at_own_poll": lambda plan: Estimator(_at_own_poll(np.asarray), observed="polls"),
    "mean_queue_at_any_poll": lambda plan: Estimator(
        lambda s: (s.waiting.sum(axis=0), len(s.waiting)), observed="polls"
    ),
}
"""Each takes the plan, and an array of points if its quantity has an argument. Points are the first axis."""


def estimator_of(quantity: str, plan: Plan, points: Array | None) -> Estimator:
    return ESTIMATORS[quantity](plan, *([] if points is None else [points]))
