"""The simulator's event loop, compiled by numba. It can stop after any event, and go on later.

Waiting customers are linked lists of arrival times, in one pool. The loop only records: waits as they
end, and snapshots of the queue lengths. Every estimate is made from those records, elsewhere.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from symbolic_polling.algebra.trees import Array

CONSTANT, EXPONENTIAL, GAMMA, UNIFORM, PHASES, SUPPLIED = range(6)  # kinds of time
MOVING, SERVING, RESTING = range(3)  # what the server is doing
STOP, DOING, ADMITTED, SERVED, FREE, SPARE, WAITS, SNAPSHOTS = range(8)  # entries of State.counts
NOW, SERVER, ARRIVAL, OBSERVER = range(4)  # entries of State.clocks
EVENTS_A_CALL = 1 << 22


class Tables(NamedTuple):
    """A plan as arrays. Lists of lists are flat, with `*_first` saying where each begins; `*_below` are
    cumulative probabilities."""

    stops: Array
    step_first: Array  # a taxicab's loaded steps follow the empty ones, as further stops
    step_below: Array
    step_target: Array
    step_time: Array
    time_kind: Array
    time_a: Array
    time_b: Array
    time_index: Array  # its first row of phases, or its row of State.supply
    phase_first: Array  # a row for entering a time, then one for each phase
    phase_below: Array
    phase_next: Array  # -1 ends the time
    phase_mean: Array
    service: Array
    admit: Array
    admit_at_most: Array
    early_gate: Array
    newcomers: Array
    serve_at_most: Array
    leave: Array
    onward_first: Array
    onward_below: Array
    onward_queue: Array  # -1 leaves the system
    source_below: Array
    source_more: Array
    source_modulated: Array  # whether it is a modulated process, and its events are rows of phases
    batch_first: Array
    batch_queue: Array
    batch_size: Array
    event_rate: float
    largest_batch: int
    observer_rate: float  # of the snapshots, which are a Poisson process and so see time averages
    observe_polls: bool
    is_taxicab: bool
    rests: bool


class State(NamedTuple):
    counts: Array
    clocks: Array
    waiting: Array
    head: Array
    tail: Array
    arrived: Array
    behind: Array
    environment: Array  # for each modulated source, its row of phases
    supply: Array  # draws of the times that only Python can make
    supply_used: Array
    polls: Array
    busy: Array


class Records(NamedTuple):
    wait_queue: Array
    wait: Array
    lengths: Array
    in_service: Array  # the queue, or -1; at a poll, the queue polled
    remaining: Array


@njit(cache=True, nogil=True, inline="always")
def _choose(below: Array, first: int, end: int, random: np.random.Generator) -> int:
    """Return an index from first to end - 1, by the cumulative probabilities."""
    if end - first > 1:
        u = random.random()
        end -= 1
        while end - first > 8:
            middle = (first + end) // 2
            if u < below[middle]:
                end = middle
            else:
                first = middle + 1
        for index in range(first, end):  # no branch to mispredict
            first += u >= below[index]
    return first


# The loop allocates nothing. Without _nrt=False, counting references to its arrays takes half of its time.
@njit(cache=True, nogil=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]
def advance(t: Tables, state: State, records: Records, customers: int, random: np.random.Generator) -> None:
    """Run until `customers` waits have ended, or a record, the pool or a supply needs attention."""
    counts, clocks, waiting, head, tail, arrived, behind, environment, supply, supply_used, polls, busy = state
    stop, doing, admitted, served, free, spare = counts[:WAITS]
    now, server_at, arrival_at, observer_at = clocks
    waits, snapshots, starved, present = 0, 0, False, waiting.sum()

    for _ in range(EVENTS_A_CALL):
        if waits == customers or snapshots == len(records.in_service) or spare <= t.largest_batch or starved:
            break
        queue = t.stops[stop]
        first_part, last_part, joining, extra = 0, 0, -1, 0

        if observer_at < arrival_at and observer_at < server_at:
            now = observer_at
            observer_at += random.standard_exponential() / t.observer_rate
            for other in range(len(waiting)):
                records.lengths[snapshots, other] = waiting[other]
            records.in_service[snapshots] = queue if doing == SERVING else -1
            records.remaining[snapshots] = server_at - now
            snapshots += 1
            continue

        is_arrival = arrival_at < server_at
        if is_arrival:
            now = arrival_at
            arrival_at += random.standard_exponential() / t.event_rate
            source = _choose(t.source_below, 0, len(t.source_below), random)
            if t.source_modulated[source]:
                row = environment[source]
                following = t.phase_next[_choose(t.phase_below, t.phase_first[row], t.phase_first[row + 1], random)]
                if following >= 0:
                    environment[source] = following
                    continue
            if t.source_more[source] > 0:
                extra = min(random.geometric(1 - t.source_more[source]), t.largest_batch) - 1
            first_part, last_part = t.batch_first[source], t.batch_first[source + 1]
        else:
            now = server_at
            if doing == SERVING:
                joining = t.onward_queue[
                    _choose(t.onward_below, t.onward_first[queue], t.onward_first[queue + 1], random)
                ]
                last_part = 1 if joining >= 0 else 0

        for part in range(first_part, last_part):
            target = t.batch_queue[part] if is_arrival else joining
            for _ in range(t.batch_size[part] + extra if is_arrival else 1):
                place, free, spare = free, behind[free], spare - 1
                arrived[place] = now
                if waiting[target] == 0:
                    head[target] = place
                else:
                    behind[tail[target]] = place
                tail[target] = place
                waiting[target] += 1
                present += 1
                admitted += doing == SERVING and target == queue and t.newcomers[queue]

        if is_arrival:
            if doing == RESTING:
                doing, server_at = MOVING, now
            continue

        if doing == SERVING:
            served += 1
            if served == t.serve_at_most[queue] or (t.leave[queue] > 0 and random.random() < t.leave[queue]):
                admitted = 0
        elif t.rests and stop == 0 and present == 0:
            doing, server_at = RESTING, np.inf
            continue
        else:
            polls[queue] += 1
            if t.observe_polls:
                for other in range(len(waiting)):
                    records.lengths[snapshots, other] = waiting[other]
                records.in_service[snapshots] = queue
                snapshots += 1
            if not t.early_gate[queue]:
                admitted = waiting[queue]
            if t.admit[queue] < 1 and admitted > 0:
                admitted = random.binomial(admitted, t.admit[queue])
            admitted, served = min(admitted, t.admit_at_most[queue]), 0

        takes_one = admitted > 0
        if takes_one:
            place = head[queue]
            records.wait_queue[waits], records.wait[waits] = queue, now - arrived[place]
            head[queue], behind[place], free = behind[place], free, place
            waiting[queue] -= 1
            waits, spare, admitted, present = waits + 1, spare + 1, admitted - 1, present - 1
        if takes_one and not t.is_taxicab:
            doing, time = SERVING, t.service[queue]
        else:
            row = stop + len(t.stops) * takes_one
            step = _choose(t.step_below, t.step_first[row], t.step_first[row + 1], random)
            doing, stop, time = MOVING, t.step_target[step], t.step_time[step]
            admitted = waiting[t.stops[stop]]

        kind, length = t.time_kind[time], t.time_a[time]
        if kind == EXPONENTIAL:
            length *= random.standard_exponential()
        elif kind == GAMMA:
            length *= random.standard_gamma(t.time_b[time])
        elif kind == UNIFORM:
            length += t.time_b[time] * random.random()
        elif kind == PHASES:
            row = t.time_index[time]
            while row >= 0:
                length += t.phase_mean[row] * random.standard_exponential()
                row = t.phase_next[_choose(t.phase_below, t.phase_first[row], t.phase_first[row + 1], random)]
        elif kind == SUPPLIED:
            row = t.time_index[time]
            length = supply[row, supply_used[row]]
            supply_used[row] += 1
            starved = supply_used[row] == supply.shape[1]
        server_at = now + length
        if doing == SERVING:
            busy[queue] += length

    counts[:] = stop, doing, admitted, served, free, spare, waits, snapshots
    clocks[:] = now, server_at, arrival_at, observer_at
