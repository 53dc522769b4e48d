"""The states of the truncated chain: queue lengths, what the server is doing, and a counter for the visit.

Decisions (a poll, the choice of a move) are states too, which take no time. They are left at rate 1, so
that their stationary weight is the rate at which they happen.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.referees.chain.lattice import Caps, Lattice, ragged
from symbolic_polling.referees.phases import Phases, require_phases
from symbolic_polling.referees.plan import UNLIMITED, Plan, Visit

Name: TypeAlias = tuple[str | int, ...]  # what the server is doing, and where

_INSTANT = Phases(np.ones(1), -np.ones((1, 1)), np.zeros(1, dtype=bool), np.ones(1))
_UNTIL_AN_ARRIVAL = Phases(np.ones(1), np.zeros((1, 1)), np.ones(1, dtype=bool), np.zeros(1))


class Activity(NamedTuple):
    """One thing that the server can be doing. `counters` gives its number of counter values, by the
    number admitted at `queue`; where that is 0, it cannot happen. Nor can it with anyone behind the last gate of
    the queues that are `cleared`."""

    phases: Phases
    queue: int
    counters: Callable[[Array], Array] = np.ones_like
    cleared: frozenset[int] = frozenset()


def gates(visit: Visit, lengths: Array) -> Array:
    """Return the number of values that the gate can have during a service.

    With newcomers admitted, the gate is the number of customers who must stay. Otherwise it is the
    number still to be served after this one. Arrivals change neither.
    """
    if not visit.newcomers:
        return np.minimum(lengths, visit.admit_at_most)
    return np.minimum(lengths, 1) if visit.admit == 1 and visit.admit_at_most == UNLIMITED else lengths


def tallies(visit: Visit) -> int:
    """Return the number of values that the count of this visit's services takes."""
    return 1 if visit.serve_at_most == UNLIMITED else visit.serve_at_most


def activities(plan: Plan) -> dict[Name, Activity]:
    """Return the activities by name. Raises if a time is not phase-type."""
    phases = [require_phases(duration) for duration in plan.durations]
    found: dict[Name, Activity] = {}
    for stop, (queue, cleared) in enumerate(zip(plan.stops, _cleared_at_polls(plan), strict=True)):
        visit = plan.visits[queue] if plan.visits else None
        counters: Callable[[Array], Array] = _gate_at_departure if visit and visit.early_gate else np.ones_like
        found["poll", stop] = Activity(_INSTANT, queue, counters, cleared)
        cleared -= set(plan.gates[stop])
        for own in plan.queues_at(stop) if visit else ():
            counters = np.sign if plan.chooses_at(stop) else _visit_counters(plan.visits[own])
            found["serve", stop, own] = Activity(phases[plan.services[own]], own, counters, cleared)
            cleared |= {own} if plan.stages[own] else set()
        if visit:
            found["departure", stop] = Activity(_INSTANT, queue, cleared=cleared)
    for step in (step for steps in plan.steps + plan.loaded for step in steps):
        found["move", step.target, step.duration] = found["poll", step.target]._replace(phases=phases[step.duration])
    if plan.rests:
        found["rest", 0] = Activity(_UNTIL_AN_ARRIVAL, 0)
    return found


def _cleared_at_polls(plan: Plan) -> list[frozenset[int]]:
    """Return, for each stop, the queues with stages that have surely been visited since their gate closed."""
    gated = frozenset(queue for queue, stages in enumerate(plan.stages) if stages)
    cleared, pending = [gated] * len(plan.stops), list(range(len(plan.stops))) if gated else []
    while pending:
        stop = pending.pop()
        after = cleared[stop].difference(plan.gates[stop]).union(plan.queues_at(stop))
        for target in (step.target for step in plan.steps[stop] if not cleared[step.target] <= after):
            cleared[target] &= after
            pending.append(target)
    return cleared


def _gate_at_departure(lengths: Array) -> Array:
    return lengths + 1


def _visit_counters(visit: Visit) -> Callable[[Array], Array]:
    return lambda lengths: gates(visit, lengths) * min(tallies(visit), 10**9)


def count_states(plan: Plan, caps: Caps) -> float:
    """Return the number of states, without building any."""
    occupancies: dict[object, Array] = {}
    count = 0.0
    for name, activity in activities(plan).items():
        marks = [stages - (queue in activity.cleared) for queue, stages in enumerate(plan.stages)]
        key = (activity.queue, activity.cleared) if any(marks) else caps.each[activity.queue]
        if key not in occupancies:
            occupancies[key] = caps.occupancy(activity.queue, marks)
        vectors = occupancies[key] @ activity.counters(np.arange(len(occupancies[key])))
        count += 1 if name[0] == "rest" else vectors * len(activity.phases.initial)
    count = max(count, caps.occupancy(0, plan.stages).sum())  # the vectors themselves take room too
    return min(1e100, count * np.prod([float(len(modulation.rates)) for modulation in plan.modulations]))


class Block:
    """The states of one activity, from number `first` on. A *row* is a vector and a counter value; it
    has one state for each phase."""

    def __init__(self, activity: Activity, lattice: Lattice, first: int, only_when_empty: bool) -> None:
        self.phases, self.queue, self.first = activity.phases, activity.queue, first
        counts = activity.counters(lattice.admitted(activity.queue).astype(np.int64))
        for queue in activity.cleared:
            counts = counts * (lattice.admitted(queue) == 0)
        if only_when_empty:
            counts[1:] = 0
        self._starts = np.cumsum(counts) - counts
        self.vector, self.counter = ragged(counts)
        self.rows = np.arange(len(self.vector))
        self.width = len(activity.phases.initial)
        self.states = slice(first, first + len(self.rows) * self.width)

    def row(self, vector: Array, counter: Array | int = 0) -> Array:
        return self._starts[vector] + counter


def blocks_of(plan: Plan, lattice: Lattice) -> dict[Name, Block]:
    blocks, first = {}, 0
    for name, activity in activities(plan).items():
        blocks[name] = Block(activity, lattice, first, only_when_empty=name[0] == "rest")
        first = blocks[name].states.stop
    return blocks
