"""Passing over the rounds of an empty system in one step, where there are many between two events.

Events (arrivals, changes of phase, snapshots) are a Poisson process, which has no memory. So the move during which the
next one falls, and the mean numbers of polls until then, follow from the stop that the server leaves.
"""

import math
from typing import NamedTuple

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.referees.absorbing import gathered
from symbolic_polling.referees.plan import Plan
from symbolic_polling.referees.simulation import kernel

_BRIEF = 0.02  # events in a move of the longest kind
_MOST_ENTRIES = 1_000_000


class Idling(NamedTuple):
    """By the stop that the server leaves: the cumulative chances of the steps, and the mean polls at each queue."""

    below: Array
    polls: Array


def _chance_of_an_event(kind: int, a: float, b: float) -> float:
    """The time's parameters are in units of the time between events. It is NaN for a long time, or another kind."""
    if kind == kernel.UNIFORM and a + b <= _BRIEF:
        beyond = -sum((-b) ** n / math.factorial(n + 1) for n in range(1, 9))
        return -math.expm1(-a) + math.exp(-a) * beyond
    if kind == kernel.GAMMA and a * (b + 1) <= _BRIEF:
        return -math.expm1(-b * math.log1p(a))
    chances = {kernel.CONSTANT: -math.expm1(-a), kernel.EXPONENTIAL: a / (1 + a)}
    return chances.get(kind, math.nan) if a <= _BRIEF else math.nan


@np.errstate(all="ignore")
def idling_of(plan: Plan, t: kernel.Tables) -> Idling | None:
    """Return None where the server must be followed move by move."""
    stops, steps = len(plan.stops), [(stop, step) for stop, own in enumerate(plan.steps) for step in own]
    if plan.rests or t.observe_polls or t.spell_end != kernel.NEVER or stops * len(steps) > _MOST_ENTRIES:
        return None
    rate = t.event_rate + t.observer_rate
    widths = np.where(t.time_kind == kernel.UNIFORM, rate, 1) * t.time_b
    passing, ending, polled = np.zeros((stops, stops)), np.zeros((stops, len(steps))), np.zeros((stops, plan.size))
    for number, (stop, (target, probability, time)) in enumerate(steps):
        chance = _chance_of_an_event(t.time_kind[time], rate * t.time_a[time], widths[time])
        ending[stop, number] = probability * chance
        passing[stop, target] += probability * (1 - chance)
        polled[stop, list(plan.queues_at(target))] += probability * (1 - chance)
    if np.isnan(ending).any():
        return None
    chances, polls = np.split(gathered(passing, ending.sum(axis=1), np.hstack([ending, polled])), [len(steps)], axis=1)
    below = np.cumsum(chances, axis=1)
    return Idling((below / below[:, -1:]).ravel(), polls) if np.isfinite(polls).all() else None
