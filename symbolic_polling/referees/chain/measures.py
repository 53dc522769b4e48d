"""Each quantity, read off a solved chain. One with an argument takes an array of points, which are the first axis."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from symbolic_polling.algebra.trees import Array, Scalar
from symbolic_polling.referees.phases import require_phases

if TYPE_CHECKING:  # it brings in SciPy, which is slow to import
    from symbolic_polling.referees.chain.stationary import SolvedChain


class Measure(NamedTuple):
    """A quantity, and what its error depends on."""

    read: Callable[[SolvedChain], Array]
    degree: int = 0  # it grows like this power of the queue lengths
    at_polls: bool = False
    terms: Callable[[Array], Array] = np.abs  # the size of the terms whose sum is each entry
    is_probability: bool = False
    lengths: tuple[int, ...] = ()  # the queue length that each row is about


def _mean_queue_length(chain: SolvedChain) -> Array:
    return chain.lengths @ chain.points


def _queue_length_covariance(chain: SolvedChain) -> Array:
    centred = chain.points - _mean_queue_length(chain)
    return centred.T * chain.lengths @ centred


def _mean_workload(chain: SolvedChain) -> float:
    plan = chain.plan
    work = chain.in_line @ plan.route_work + chain.busy @ (plan.route_work - plan.service_means)
    for block, weights in chain.weights_in("serve"):
        work += (weights * block.phases.timed @ block.phases.remaining_mean()).sum()
    return work


def _workload_lst(chain: SolvedChain, w: Array) -> complex:
    """Each customer has a whole service left, except the one in service, who has the rest of it."""
    plan = chain.plan
    services = [require_phases(plan.durations[service]) for service in plan.services]
    rests = [phases.remaining_transform(s) for phases, s in zip(services, w, strict=True)]
    wholes = np.array([phases.initial @ rest for phases, rest in zip(services, rests, strict=True)])
    total = chain.unserved @ np.prod(wholes**chain.points, axis=1)
    for block, weights in chain.weights_in("serve"):
        waiting = chain.points[block.vector] - (np.arange(plan.size) == block.queue)
        total += weights * block.phases.timed @ rests[block.queue] @ np.prod(wholes**waiting, axis=1)
    return total


def _at_own_poll(chain: SolvedChain, values: Array) -> Array:
    return (chain.polls * values.T).sum(axis=1) / chain.polls.sum(axis=1)


def _pgf_at(chain: SolvedChain, kind: str, z: Array) -> Array:
    rates = chain.passages(kind)
    return rates @ np.prod(z**chain.points, axis=1) / rates.sum(axis=1)


def _waits(chain: SolvedChain, s: complex, order: int) -> Array:
    values = np.array([chain.wait_series(queue, s, order) for queue in range(chain.plan.size)])
    return values if np.iscomplexobj(s) else values.real


def _at_each(read: Callable[[SolvedChain, Scalar], Array | complex], points: Array) -> Callable[[SolvedChain], Array]:
    return lambda chain: np.array([read(chain, point) for point in points])


def _transform(
    read: Callable[[SolvedChain, Scalar], Array | complex], points: Array, at_polls: bool = False
) -> Measure:
    """At a negative or complex point, terms as large as 1 may cancel."""
    cancels = ((points.imag != 0) | (points.real < 0)).reshape(len(points), -1).any(axis=1)
    return Measure(_at_each(read, points), 0, at_polls, lambda value: np.maximum(np.abs(value).T, cancels).T, True)


def queue_length_pmf(lengths: Array) -> Measure:
    read = _at_each(lambda chain, n: chain.lengths @ (chain.points == n), lengths)
    return Measure(read, is_probability=True, lengths=tuple(int(min(n, 1e18)) for n in lengths))


def _deviations(covariance: Array) -> Array:
    deviations = np.sqrt(covariance.diagonal())
    return np.outer(deviations, deviations)


def _poll_rates(chain: SolvedChain) -> Array:
    """Return those of the stations."""
    return chain.polls[chain.plan.firsts].sum(axis=1)


def visit_frequency() -> Measure:
    return Measure(lambda chain: _poll_rates(chain) / _poll_rates(chain).sum(), at_polls=True)


def visit_time() -> Measure:
    return Measure(lambda chain: chain.plan.by_station(chain.busy) / _poll_rates(chain), at_polls=True)


def return_time() -> Measure:
    return Measure(lambda chain: 1 / _poll_rates(chain), at_polls=True)


def mean_step_time() -> Measure:
    return Measure(lambda chain: 1 / _poll_rates(chain).sum(), at_polls=True)


def _spells(chain: SolvedChain, start: str, end: str, s: complex, order: int) -> Array:
    return np.array([chain.spell_series(station, start, end, s, order) for station in range(len(chain.plan.stations))])


def spell_moment(start: str, end: str, k: Array) -> Measure:
    """Of the time from a "poll" or a "departure" to the next."""
    return Measure(_at_each(lambda chain, at: _spells(chain, start, end, 0.0, int(at)), k), int(k.max()), at_polls=True)


def spell_lst(start: str, end: str, s: Array) -> Measure:
    return _transform(lambda chain, at: _spells(chain, start, end, at, 0), s, at_polls=True)


def mean_waiting_time() -> Measure:
    """Little's law, on the customers who wait."""
    return Measure(lambda chain: chain.in_line / chain.throughput, 1)


def mean_queue_length() -> Measure:
    return Measure(_mean_queue_length, 1)


def mean_workload() -> Measure:
    return Measure(lambda chain: np.array(_mean_workload(chain)), 1)


def queue_length_covariance() -> Measure:
    return Measure(_queue_length_covariance, 2, terms=_deviations)


def queue_length_pgf(z: Array) -> Measure:
    return _transform(lambda chain, at: chain.lengths @ np.prod(at**chain.points, axis=1), z)


def pgf_at_poll(z: Array) -> Measure:
    return _transform(lambda chain, at: _pgf_at(chain, "poll", at), z, at_polls=True)


def pgf_at_departure(z: Array) -> Measure:
    return _transform(lambda chain, at: _pgf_at(chain, "departure", at), z, at_polls=True)


def workload_lst(w: Array) -> Measure:
    return _transform(_workload_lst, w)


def waiting_time_moment(k: Array) -> Measure:
    return Measure(_at_each(lambda chain, at: _waits(chain, 0.0, int(at)), k), int(k.max()))


def waiting_time_lst(s: Array) -> Measure:
    return _transform(lambda chain, at: _waits(chain, at, 0), s)


def empty_probability() -> Measure:
    return Measure(lambda chain: _at_own_poll(chain, chain.points == 0), at_polls=True, is_probability=True)


def mean_queue_at_own_poll() -> Measure:
    return Measure(lambda chain: _at_own_poll(chain, chain.points), 1, at_polls=True)


def mean_queue_at_any_poll() -> Measure:
    return Measure(
        lambda chain: chain.polls[chain.plan.firsts].sum(axis=0) @ chain.points / _poll_rates(chain).sum(),
        1,
        at_polls=True,
    )
