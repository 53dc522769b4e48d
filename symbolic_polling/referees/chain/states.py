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
    length of `queue`; where that is 0, it cannot happen."""

    phases: Phases
    queue: int
    counters: Callable[[Array], Array] = np.ones_like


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
    for stop, queue in enumerate(plan.stops):
        visit = plan.visits[queue] if plan.visits else None
        found["poll", stop] = Activity(
            _INSTANT, queue, _gate_at_departure if visit and visit.early_gate else np.ones_like
        )
        if visit:
            found["serve", stop] = Activity(phases[plan.services[queue]], queue, _visit_counters(visit))
            found["depart", stop] = Activity(_INSTANT, queue)
    for step in (step for steps in plan.steps + plan.loaded for step in steps):
        found["move", step.target, step.duration] = found["poll", step.target]._replace(phases=phases[step.duration])
    if plan.rests:
        found["rest", 0] = Activity(_UNTIL_AN_ARRIVAL, 0)
    return found


def _gate_at_departure(lengths: Array) -> Array:
    return lengths + 1


def _visit_counters(visit: Visit) -> Callable[[Array], Array]:
    return lambda lengths: gates(visit, lengths) * min(tallies(visit), 10**9)


def count_states(plan: Plan, caps: Caps) -> float:
    """Return the number of states, without building any."""
    occupancies: dict[int, Array] = {}
    count = 0.0
    for name, activity in activities(plan).items():
        cap = caps.each[activity.queue]
        if cap not in occupancies:
            occupancies[cap] = caps.occupancy(activity.queue)
        vectors = occupancies[cap] @ activity.counters(np.arange(len(occupancies[cap])))
        count += 1 if name[0] == "rest" else vectors * len(activity.phases.initial)
    return min(1e100, count * np.prod([float(len(modulation.rates)) for modulation in plan.modulations]))


class Block:
    """The states of one activity, from number `first` on. A *row* is a vector and a counter value; it
    has one state for each phase."""

    def __init__(self, activity: Activity, lattice: Lattice, first: int, only_when_empty: bool) -> None:
        self.phases, self.queue, self.first = activity.phases, activity.queue, first
        counts = activity.counters(lattice.points[:, activity.queue].astype(np.int64))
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
