"""Each quantity, read off a solved chain."""

from collections.abc import Callable
from typing import Any

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.referees.phases import require_phases
from symbolic_polling.referees.stationary import SolvedChain


def _mean_queue_length(chain: SolvedChain) -> Array:
    return chain.lengths @ chain.points


def _mean_waiting_time(chain: SolvedChain) -> Array:
    """Little's law, on the customers who wait."""
    return (_mean_queue_length(chain) - chain.busy) / chain.throughput


def _queue_length_covariance(chain: SolvedChain) -> Array:
    centred = chain.points - _mean_queue_length(chain)
    return centred.T * chain.lengths @ centred


def _mean_workload(chain: SolvedChain) -> float:
    plan = chain.plan
    work = _mean_queue_length(chain) @ plan.route_work - chain.busy @ plan.service_means
    for block, weights in chain.weights_in("serve"):
        work += (weights * block.phases.timed @ block.phases.remaining_mean()).sum()
    return work


def _workload_lst(chain: SolvedChain, w: Array) -> complex:
    """Each customer has a whole service left, except the one in service, who has the rest of it."""
    plan = chain.plan
    services = [require_phases(plan.durations[service]) for service in plan.services]
    rests = [phases.remaining_transform(s) for phases, s in zip(services, w, strict=True)]
    wholes = np.array([phases.initial @ rest for phases, rest in zip(services, rests, strict=True)])
    total = chain.lengths @ np.prod(wholes**chain.points, axis=1)
    for block, weights in chain.weights_in("serve"):
        waiting = chain.points[block.vector] - (np.arange(plan.size) == block.queue)
        correction = weights * block.phases.timed @ (rests[block.queue] - wholes[block.queue])
        total += correction @ np.prod(wholes**waiting, axis=1)
    return total


def _at_own_poll(chain: SolvedChain, values: Array) -> Array:
    return (chain.polls * values.T).sum(axis=1) / chain.polls.sum(axis=1)


def _pgf_at(chain: SolvedChain, kind: str, z: Array) -> Array:
    rates = chain.passages(kind)
    return rates @ np.prod(z**chain.points, axis=1) / rates.sum(axis=1)


def _waits(chain: SolvedChain, s: Any, order: int) -> Array:
    values = np.array([chain.wait_series(queue, s, order) for queue in range(chain.plan.size)])
    return values if np.iscomplexobj(s) else values.real


MEASURES: dict[str, Callable[..., Any]] = {
    "visit_frequency": lambda chain: chain.polls.sum(axis=1) / chain.polls.sum(),
    "visit_time": lambda chain: chain.busy / chain.polls.sum(axis=1),
    "return_time": lambda chain: 1 / chain.polls.sum(axis=1),
    "mean_step_time": lambda chain: 1 / chain.polls.sum(),
    "mean_waiting_time": _mean_waiting_time,
    "mean_queue_length": _mean_queue_length,
    "mean_workload": _mean_workload,
    "queue_length_pmf": lambda chain, n: chain.lengths @ (chain.points == n),
    "queue_length_covariance": _queue_length_covariance,
    "queue_length_pgf": lambda chain, z: chain.lengths @ np.prod(z**chain.points, axis=1),
    "pgf_at_poll": lambda chain, z: _pgf_at(chain, "poll", z),
    "pgf_at_departure": lambda chain, z: _pgf_at(chain, "depart", z),
    "workload_lst": _workload_lst,
    "waiting_time_moment": lambda chain, k: _waits(chain, 0.0, int(k)),
    "waiting_time_lst": lambda chain, s: _waits(chain, s, 0),
    "empty_probability": lambda chain: _at_own_poll(chain, chain.points == 0),
    "mean_queue_at_own_poll": lambda chain: _at_own_poll(chain, chain.points),
    "mean_queue_at_any_poll": lambda chain: chain.polls.sum(axis=0) @ chain.points / chain.polls.sum(),
}
"""A measure takes the chain, and one point if its quantity has an argument."""
