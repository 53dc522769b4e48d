"""What a run may have missed.

Replications cannot show the effect of an event that none of them met. But the model says how often each long
time, move, batch and transfer is due, and so how much of the whole lies in those due only a few times.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.chains.structure import closed_classes, reachable
from symbolic_polling.model.times import Constant, Erlang, Exponential, Gamma, Time, Uniform, takes_no_time
from symbolic_polling.referees.absorbing import gathered
from symbolic_polling.referees.phases import as_phases
from symbolic_polling.referees.plan import Plan, Step
from symbolic_polling.referees.simulation.intervals import TooFewError
from symbolic_polling.referees.simulation.stretch import Stretch

UNSEEN = 4.0  # what never happened may still have been due so many times
_FEW = 5.0  # an event that is due n times counts as missed by exp(-n / this)
_OFTEN = 20.0
_MOST_MISSED = 1 / 3
_TAILS = np.append(np.exp(-np.arange(0, 120, 0.25)), 0)  # the chances of exceeding the points of a grid


class Tally(NamedTuple):
    """How often each queue was polled, ended a wait, and ended one that was not 0; and the time taken."""

    polls: Array
    started: Array
    delayed: Array
    elapsed: Array

    @classmethod
    def of(cls, stretch: Stretch) -> "Tally":
        return cls(stretch.polls, stretch.started, stretch.delayed, np.array(stretch.elapsed))


class Events(NamedTuple):
    """Kinds of event: how large each is, and how often it is due."""

    sizes: Array
    counts: Array

    def times(self, count: float) -> "Events":
        return Events(self.sizes, self.counts * count)

    def missed(self) -> Array:
        """Return by how much each kind counts as missed. It does not, if many as large or larger are due."""
        order = np.argsort(-self.sizes, kind="stable")
        counts = np.maximum(self.counts[order], 1e-300) / _FEW
        shares = np.empty(len(order))
        shares[order] = np.exp(-np.append(0, np.cumsum(counts)[:-1])) * -np.expm1(-counts) / counts
        return shares

    def missed_share(self, power: int) -> float:
        """Return the share of the sum of size^power that counts as missed."""
        if not self.sizes.any():
            return 0.0
        weights = self.counts * (self.sizes / self.sizes.max()) ** power
        return float(weights @ self.missed() / max(weights.sum(), 1e-300))


def _joined(parts: list[Events]) -> Events:
    return Events(*map(np.concatenate, zip(*parts, strict=True)))


_EXPONENTIAL = Events(-np.log((_TAILS[:-1] + _TAILS[1:]) / 2), -np.diff(_TAILS))


@lru_cache(maxsize=256)
def _lengths(time: Time) -> Events:
    """Return one draw of the time, as its lengths and their chances."""
    if isinstance(time, Constant | Uniform) or takes_no_time(time):
        return Events(np.array([float(time.moment(1))]), np.ones(1))
    if isinstance(time, Exponential):
        return Events(_EXPONENTIAL.sizes * float(time.moment(1)), _EXPONENTIAL.counts)
    if isinstance(time, Erlang | Gamma):
        from scipy.special import gammainccinv  # slow to import

        shape = float(time.stages if isinstance(time, Erlang) else time.shape)
        sizes = gammainccinv(shape, np.exp(-_EXPONENTIAL.sizes))
        return Events(sizes * float(time.mean) / shape, _EXPONENTIAL.counts)
    if (phases := as_phases(time)) is None:
        from symbolic_polling.referees.simulation.random_variables import weighted_values  # slow to import

        return Events(*weighted_values(time))
    # The time spent in a phase is taken as exponential spells, as long as the time that is left from there.
    spent = phases.initial @ gathered(phases.generator, phases.exits, np.diag(phases.timed))
    spells = zip(phases.remaining_mean()[phases.timed], spent[phases.timed], strict=True)
    return _joined([Events(_EXPONENTIAL.sizes * left, _EXPONENTIAL.counts * share / left) for left, share in spells])


class Exposure:
    """How often a run was due to meet each event. Its methods raise TooFewError if it missed too much."""

    def __init__(self, plan: Plan, tally: Tally, headroom: float) -> None:
        self._plan, self._tally, self._headroom = plan, tally, headroom
        self._due = plan.joining_rates * tally.elapsed

    @cached_property
    def unseen_events(self) -> float:
        """The observations that a run may have missed by chance. They come in clusters."""
        sizes, counts = self._times
        plan = self._plan
        spell = counts @ sizes**2 / max(counts @ sizes, 1e-300) * (1 - self._times.missed_share(2))
        batch = max((sum(s.sizes.values()) / (1 - s.more) for s in plan.sources), default=1)
        return UNSEEN * (batch + spell * plan.arrival_rates.sum()) / self._headroom**2

    def missed_share(self, degree: int, of_customers: bool) -> Array:
        """Return the relative error of a mean that grows like this power of a long time; by queue, if it is
        about each queue's customers."""
        self._require_mixing()
        share = np.array(self._times.missed_share(degree + 1) * (1 if degree else self._occupied))
        _require_small(share, "the longest services, moves or batches")
        if of_customers:
            share = np.maximum(share, self._of_customers(degree + 1))
            if degree > 1:  # a high moment rests on the longest waits, of which few are independent
                counts = self._tally.delayed * self._headroom**2
                share = np.maximum(share, [_EXPONENTIAL.times(n).missed_share(degree) * (n > 0) for n in counts])
                _require_small(share, "the longest waits")
        return 2 * share / (1 - share)

    def missed_chance(self, of_customers: bool) -> Array:
        """Return the error of a probability: the share of the time, or of each queue's customers, that is missed."""
        self._require_mixing()
        share = np.array(self._times.missed_share(1) * self._occupied)
        if of_customers:
            share = np.maximum(share, self._in_rare_groups(1))
        _require_small(share, "the longest services, moves or batches")
        return 1.5 * share / self._headroom

    @property
    def _occupied(self) -> float:
        """The share of time in which the server does not rest."""
        return float(self._plan.joining_rates @ self._plan.service_means) if self._plan.rests else 1.0

    def _of_customers(self, power: int) -> Array:
        """Return what each queue misses of its own services and batches."""
        plan, shares = self._plan, self._in_rare_groups(power)
        for queue, service in enumerate(plan.services):
            own = _lengths(plan.durations[service].time).times(self._due[queue])
            shares[queue] = max(shares[queue], own.missed_share(1))
        _require_small(shares, f"the customers of {plan.labels[int(shares.argmax())]}")
        return shares

    def _in_rare_groups(self, power: int) -> Array:
        """Return the share of each queue's customers, weighted by a power of their group's size, that is missed."""
        shares = np.zeros(self._plan.size)
        for queue, groups in self._groups_by_queue.items():
            shares[queue] = groups.missed_share(power)
        return shares

    @cached_property
    def _groups_by_queue(self) -> dict[int, Events]:
        found: dict[int, list[tuple[float, float]]] = {}
        for count, services in self._groups:
            for queue in np.flatnonzero(services):
                found.setdefault(int(queue), []).append((services[queue], count))
        return {queue: Events(*np.array(groups).T) for queue, groups in found.items()}

    @cached_property
    def _groups(self) -> list[tuple[float, Array]]:
        """How often each kind of arrival or transfer is due, and the services that it brings each queue."""
        plan, elapsed = self._plan, float(self._tally.elapsed)
        arrivals = [(s.rate, {queue: n / (1 - s.more) for queue, n in s.sizes.items()}) for s in plan.sources]
        arrivals += [(float(m.shares @ m.rates), {m.queue: 1}) for m in plan.modulations]
        groups = [(rate * elapsed, sizes) for rate, sizes in arrivals]
        for queue, shares in enumerate(plan.transfers):
            due = min(self._due[queue], self._tally.started[queue])
            groups += [(due * share, {target: 1}) for target, share in shares.items() if due * share < _OFTEN]
        routes = plan.route_services
        return [(count, np.array([*sizes.values()]) @ routes[[*sizes]]) for count, sizes in groups if count]

    @cached_property
    def _times(self) -> Events:
        """All that holds the server up: services, moves, and the work of groups."""
        plan = self._plan
        draws = np.zeros(len(plan.durations))
        for _, step, count in self._steps():
            draws[step.duration] += count
        groups = []
        if plan.services:
            np.add.at(draws, plan.services, self._due)
            groups = [(services @ plan.service_means, count) for count, services in self._groups if services.sum() > 1]
        parts = [_lengths(duration.time).times(count) for duration, count in zip(plan.durations, draws, strict=True)]
        return _joined([*parts, Events(*np.array(groups).reshape(-1, 2).T)])

    def _steps(self) -> Iterator[tuple[int, Step, float]]:
        """Yield each stop, a step from it, and how often that was due."""
        plan, tally = self._plan, self._tally
        polls = tally.polls[list(plan.stops)] / np.bincount(plan.stops)[list(plan.stops)]
        uses = np.append(np.maximum(polls - tally.started, 0), tally.started) if plan.loaded else polls
        for row, steps in enumerate(plan.steps + plan.loaded):
            yield from ((row % len(plan.stops), step, uses[row] * step.probability) for step in steps)

    def _require_mixing(self) -> None:
        """Raise unless the server's stops, and the phases of the arrivals, are connected by frequent moves."""
        plan, steps = self._plan, list(self._steps())
        possible = [(stop, step.target) for stop, listed in enumerate(plan.steps) for step in listed]
        possible += [(stop, s.target) for stop, listed in enumerate(plan.loaded) if plan.is_fed[stop] for s in listed]
        stops = closed_classes(len(plan.stops), possible)[0]
        _require_connected(stops, [(stop, step.target, count) for stop, step, count in steps], "the rarest moves")
        for modulation in plan.modulations:
            flows = modulation.shares[:, None] * modulation.generator * self._tally.elapsed
            switches = [(i, j, float(flow)) for (i, j), flow in np.ndenumerate(flows)]
            what = f"the changes of phase at {plan.labels[modulation.queue]}"
            _require_connected(set(range(len(flows))), switches, what)


def _require_connected(states: set[int], moves: list[tuple[int, int, float]], what: str) -> None:
    frequent, start = [(origin, target) for origin, target, count in moves if count >= _OFTEN], [min(states)]
    core = reachable(start, frequent) & reachable(start, [(target, origin) for origin, target in frequent])
    if not states <= core:
        crossing = sum(count for origin, target, count in moves if (origin in core) != (target in core))
        raise TooFewError(what, _OFTEN / crossing if crossing else 1)


def _require_small(share: Array, what: str) -> None:
    missed = float(share.max())
    if missed > _MOST_MISSED:
        raise TooFewError(what, _MOST_MISSED / max(1 - missed, 1e-3) / 2)
