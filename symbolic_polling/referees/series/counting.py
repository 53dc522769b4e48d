"""The fast recursion: for single arrivals, and visits that only count their services."""

import math
from collections.abc import Iterator

import numpy as np

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.trees import Array
from symbolic_polling.referees.absorbing import gathered
from symbolic_polling.referees.phases import require_phases
from symbolic_polling.referees.plan import UNLIMITED, Plan, Visit
from symbolic_polling.referees.series import kernel
from symbolic_polling.referees.series.sums import Term

_MOST_BYTES, _MOST_STEPS = 5e8, 6e8  # a step is one state at one order


def suits(plan: Plan) -> bool:
    is_single = all(list(source.sizes.values()) == [1] and not source.more for source in plan.sources)
    only_count = all(
        x.admit == 1 and not x.early_gate and not (x.newcomers and x.admit_at_most < UNLIMITED) for x in plan.visits
    )
    has_more = (
        plan.modulations
        or plan.loaded
        or plan.rests
        or any(plan.transfers)
        or any(map(plan.chooses_at, range(len(plan.stops))))
    )
    return is_single and only_count and not has_more


def _counters(visit: Visit, order: int) -> int:
    """Return how many values the counter takes. No visit serves more than all that an order can have present."""
    most = min(visit.admit_at_most, visit.serve_at_most)
    return 1 if visit.newcomers and most > order else min(most, order)


class Counting:
    stages = (32, 1000)  # the orders to take room for: a gate has more values with more of them

    def __init__(self, plan: Plan, load: float) -> None:
        self._plan, self._load = plan, load
        self._phases = [require_phases(duration) for duration in plan.durations]

    def _times(self, order: int) -> list[int]:
        """Return the time of each task."""
        plan = self._plan
        services = (plan.services[k] for k in plan.stops for _ in range(_counters(plan.visits[k], order)))
        return [*(step.duration for steps in plan.steps for step in steps), *services]

    def has_room_for(self, order: int) -> bool:
        states, size = sum(len(self._phases[time].initial) for time in self._times(order)), self._plan.size
        vectors = math.comb(order + size, size) + 2 * math.comb(order + size - 1, size - 1)
        return 8 * states * vectors <= _MOST_BYTES and states * math.comb(order + size + 1, size + 1) <= _MOST_STEPS

    def _tables(self, order: int) -> kernel.Tables:
        plan, times, widest = self._plan, self._times(order), max(len(x.initial) for x in self._phases)
        initial, spent = np.zeros((len(self._phases), widest)), np.zeros((len(self._phases), widest, widest))
        for time, phases in enumerate(self._phases):
            own = slice(len(phases.initial))
            initial[time, own], spent[time, own, own] = (
                phases.initial,
                gathered(phases.generator, phases.exits, np.diag(phases.timed)),
            )
        moves = [(stop, step.target, step.probability) for stop, steps in enumerate(plan.steps) for step in steps]
        origins, targets, chances = map(np.array, zip(*moves, strict=True))
        routing, visits = np.zeros((len(plan.stops),) * 2), [plan.visits[k] for k in plan.stops]
        routing[origins, targets] = chances
        return kernel.Tables(
            rates=plan.arrival_rates / self._load,
            binomials=np.array(
                [
                    [math.comb(n, k) if n - k <= order else 0 for k in range(plan.size + 1)]
                    for n in range(order + plan.size + 1)
                ]
            ),
            task_first=np.cumsum([0, *(len(self._phases[time].initial) for time in times)]),
            task_time=np.array(times),
            initial=initial,
            spent=spent,
            routing=routing,
            move_origin=origins,
            move_target=targets,
            move_chance=chances,
            queue=np.array(plan.stops),
            service_first=np.cumsum([len(moves), *(_counters(visit, order) for visit in visits)]),
            is_counted=np.array([int(not x.newcomers or x.serve_at_most <= order) for x in visits]),
            newcomers=np.array([x.newcomers for x in visits]),
            leave=np.array([x.leave for x in visits]),
        )

    def _idle(self, tables: kernel.Tables) -> Array:
        """Return the distribution of the server's state in an empty system."""
        routing, idle = tables.routing, np.zeros(tables.task_first[-1])
        shares = np.append(1, routing[0, 1:] @ gathered(routing[1:, 1:], routing[1:, 0], np.eye(len(routing) - 1)))
        for move, time in enumerate(tables.task_time[: len(tables.move_origin)]):
            own = slice(*tables.task_first[move : move + 2])
            spent = tables.initial[time] @ tables.spent[time]
            idle[own] = shares[tables.move_origin[move]] * tables.move_chance[move] * spent[: own.stop - own.start]
        return idle / idle.sum()

    def terms(self, stretch: float, last: int) -> Iterator[Term]:
        """Yield the coefficients, order by order. Memory that no order has reached yet is not touched."""
        plan, size, tables = self._plan, self._plan.size, self._tables(last)
        idle, serving = self._idle(tables), tables.task_first[tables.service_first]
        remaining = np.concatenate([self._phases[time].remaining_mean() for time in tables.task_time])
        weights = np.zeros((math.comb(last + size, size), len(idle)))
        weights[0] = idle
        for order in range(last + 1):
            spend()
            totals, products, own = np.zeros(len(idle)), np.zeros((size + 1, size + 1)), np.zeros(len(plan.stops))
            if order:
                kernel.advance(tables, weights, order, stretch, totals, products, own)
                weights[0] -= totals.sum() * idle
            busy = np.bincount(plan.stops, np.add.reduceat(totals, serving[:-1]))
            pairs = products[:size, :size] + np.tril(products[:size, :size], -1).T
            yield Term(
                products[size, :size],
                pairs,
                busy,
                np.bincount(plan.stops, own),
                totals[serving[0] :] @ remaining[serving[0] :],
            )
