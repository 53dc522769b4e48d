"""The simulator's event loop, compiled by numba. It can stop after any event, and go on later.

Waiting customers are linked lists of arrival times, in one pool. The loop only records: waits as they
end, and snapshots of the queue lengths. Every estimate is made from those records, elsewhere.

Times of very different size keep their digits: each event has its own countdown, and the time of day is
the sum of two floats, a rough one and a fine one.
"""

from typing import NamedTuple

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.referees.compiled import compiled

CONSTANT, EXPONENTIAL, GAMMA, UNIFORM, PHASES, SUPPLIED = range(6)  # kinds of time
MOVING, SERVING, RESTING = range(3)  # what the server is doing
STOP, QUEUE, DOING, ADMITTED, SERVED, FREE, SPARE, WAITS, SNAPSHOTS, EVENTS = range(10)  # entries of State.counts
NOW, FINE, ELAPSED, SERVER, ARRIVAL, OBSERVER = range(6)  # entries of State.clocks; the last three count down
NEVER, POLL, DEPARTURE = range(3)  # the ends of the spells that are timed
SERVER_TIMES, BETWEEN_EVENTS, SOURCES = range(3)  # rows of State.noise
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
    time_mean: Array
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
    stages: Array
    chooses: Array  # by stop: see Plan.chooses_at
    class_first: Array
    class_queue: Array
    gate_first: Array
    gate_queue: Array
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
    spell_start: int
    spell_end: int
    is_taxicab: bool
    rests: bool
    notes_noise: bool
    idle_below: Array  # see `idle.py`; empty if every move is followed
    idle_polls: Array


class State(NamedTuple):
    counts: Array
    clocks: Array
    waiting: Array
    head: Array
    tail: Array
    arrived: Array  # [place, rough or fine]
    behind: Array
    environment: Array  # for each modulated source, its row of phases
    supply: Array  # draws of the times that only Python can make
    supply_used: Array
    passed: Array  # [queue, n]: those waiting who have to pass the gate at most n more times
    spell_began: Array  # by the first queue of each station, in elapsed time
    polls: Array
    busy: Array
    started: Array  # the waits that ended, at each queue
    delayed: Array  # those of them that were not 0
    idle_spells: Array  # those that were passed over, by their first stop
    noise: Array  # [the server's times, those between events, or a source; a queue, or last the constant 1]


class Records(NamedTuple):
    wait_queue: Array
    wait: Array
    lengths: Array
    in_service: Array  # the queue, or -1; at a poll, the queue polled
    remaining: Array  # of the service; or the length of a spell


@compiled(inline="always")
def _later(rough: float, fine: float, step: float) -> tuple[float, float]:
    """Return the time of day after a step. The fine part collects what rounding takes from the rough one."""
    total = rough + step
    taken = total - rough
    return total, fine + ((rough - (total - taken)) + (step - taken))


@compiled(inline="always")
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


@compiled(inline="always")
def _time_spell(t: Tables, records: Records, began: Array, event: int, queue: int, now: float, snapshots: int) -> int:
    """Record a spell that ends with the event, and start the next. Return the number of snapshots."""
    if t.spell_end == event:
        records.in_service[snapshots], records.remaining[snapshots] = queue, now - began[queue]
        snapshots += 1
    if t.spell_start == event:
        began[queue] = now
    return snapshots


@compiled(inline="always")
def _note(noise: Array, row: int, waiting: Array, surprise: float) -> None:
    for queue in range(len(waiting)):
        noise[row, queue] += surprise * waiting[queue]
    noise[row, len(waiting)] += surprise


@compiled(inline="always")
def _rest_of(t: Tables, time: int, random: np.random.Generator) -> float:
    """Draw what is left of a move at the first event that falls within it."""
    kind, a, b = t.time_kind[time], t.time_a[time], t.time_b[time]
    if kind == EXPONENTIAL:
        return a * random.standard_exponential()
    while True:  # a length in proportion to its size, a point in it, and no event before that
        length = a * random.standard_gamma(b + 1) if kind == GAMMA else a + b * random.random()
        left = length * (1 - random.random())
        is_kept = kind != UNIFORM or random.random() * (a + b) <= length
        if is_kept and random.standard_exponential() >= (t.event_rate + t.observer_rate) * (length - left):
            return left


# The loop allocates nothing. Without _nrt=False, counting references to its arrays takes half of its time.
@compiled(error_model="numpy", _nrt=False)
def advance(t: Tables, state: State, records: Records, customers: int, random: np.random.Generator) -> None:
    """Run until `customers` waits have ended, or a record, the pool or a supply needs attention."""
    counts, clocks, waiting, head, tail, arrived, behind, environment, supply, supply_used = state[:10]
    passed, spell_began, polls, busy, started, delayed, idle_spells, noise = state[10:]
    stop, queue, doing, admitted, served, free, spare = counts[:WAITS]
    now, fine, elapsed, server_in, arrival_in, observer_in = clocks
    waits, snapshots, events, starved, present = 0, 0, 0, False, waiting.sum()

    while events < EVENTS_A_CALL:
        if waits == customers or snapshots == len(records.in_service) or spare <= t.largest_batch or starved:
            break
        events += 1
        first_part, last_part, joining, extra = 0, 0, -1, 0

        is_arrival, passing = arrival_in < server_in, min(arrival_in, server_in)
        is_observation = observer_in < passing
        passing = min(passing, observer_in)
        server_in, arrival_in, observer_in = server_in - passing, arrival_in - passing, observer_in - passing
        now, fine = _later(now, fine, passing)
        elapsed += passing

        if is_observation:
            observer_in = random.standard_exponential() / t.observer_rate
            for other in range(len(waiting)):
                records.lengths[snapshots, other] = waiting[other]
            records.in_service[snapshots] = queue if doing == SERVING else -1
            records.remaining[snapshots] = server_in
            snapshots += 1
            continue

        if is_arrival:
            arrival_in = random.standard_exponential() / t.event_rate
            source = _choose(t.source_below, 0, len(t.source_below), random)
            if t.notes_noise:
                _note(noise, BETWEEN_EVENTS, waiting, arrival_in * t.event_rate - 1)
                _note(noise, SOURCES + source, waiting, 1.0)
            if t.source_modulated[source]:
                row = environment[source]
                following = t.phase_next[_choose(t.phase_below, t.phase_first[row], t.phase_first[row + 1], random)]
                if following >= 0:
                    environment[source] = following
                    continue
            if t.source_more[source] > 0:
                extra = min(random.geometric(1 - t.source_more[source]), t.largest_batch) - 1
            first_part, last_part = t.batch_first[source], t.batch_first[source + 1]
        elif doing == SERVING:
            joining = t.onward_queue[_choose(t.onward_below, t.onward_first[queue], t.onward_first[queue + 1], random)]
            last_part = 1 if joining >= 0 else 0

        for part in range(first_part, last_part):
            target = t.batch_queue[part] if is_arrival else joining
            for _ in range(t.batch_size[part] + extra if is_arrival else 1):
                place, free, spare = free, behind[free], spare - 1
                arrived[place, 0], arrived[place, 1] = now, fine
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
                doing, server_in = MOVING, 0.0
            continue

        if doing == SERVING:
            served += 1
            if served == t.serve_at_most[queue] or (t.leave[queue] > 0 and random.random() < t.leave[queue]):
                admitted = 0
        elif t.rests and stop == 0 and present == 0:
            doing, server_in, now, fine = RESTING, np.inf, 0.0, 0.0
            continue
        else:
            for place in range(t.class_first[stop], t.class_first[stop + 1]):
                polls[t.class_queue[place]] += 1
            for place in range(t.gate_first[stop], t.gate_first[stop + 1]):
                other = t.gate_queue[place]
                for stage in range(t.stages[other] - 1):
                    passed[other, stage] = passed[other, stage + 1]
                passed[other, t.stages[other] - 1] = waiting[other]
            snapshots = _time_spell(t, records, spell_began, POLL, queue, elapsed, snapshots)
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

        if t.chooses[stop]:
            for place in range(t.class_first[stop], t.class_first[stop + 1]):
                queue = t.class_queue[place]
                admitted = passed[queue, 0] if t.stages[queue] else waiting[queue]
                if admitted > 0:
                    for stage in range(t.stages[queue]):
                        passed[queue, stage] -= 1
                    break

        takes_one = admitted > 0
        if takes_one:
            place = head[queue]
            wait = max(0.0, (now - arrived[place, 0]) + (fine - arrived[place, 1]))
            records.wait_queue[waits], records.wait[waits] = queue, wait
            started[queue] += 1
            delayed[queue] += wait > 0
            head[queue], behind[place], free = behind[place], free, place
            waiting[queue] -= 1
            waits, spare, admitted, present = waits + 1, spare + 1, admitted - 1, present - 1
        if takes_one and not t.is_taxicab:
            doing, time = SERVING, t.service[queue]
        else:
            snapshots = _time_spell(t, records, spell_began, DEPARTURE, t.stops[stop], elapsed, snapshots)
            if len(t.idle_below) > 0 and present == 0 and not takes_one:
                steps, passing = t.step_first[len(t.stops)], min(arrival_in, observer_in)
                step = _choose(t.idle_below, stop * steps, (stop + 1) * steps, random) - stop * steps
                idle_spells[stop] += 1
                arrival_in, observer_in, elapsed = arrival_in - passing, observer_in - passing, elapsed + passing
                doing, stop, server_in = MOVING, t.step_target[step], _rest_of(t, t.step_time[step], random)
                queue, admitted, now, fine = t.stops[stop], 0, 0.0, 0.0
                continue
            row = stop + len(t.stops) * takes_one
            step = _choose(t.step_below, t.step_first[row], t.step_first[row + 1], random)
            doing, stop, time = MOVING, t.step_target[step], t.step_time[step]
            queue = t.stops[stop]
            admitted = waiting[queue]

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
        server_in = length
        if t.notes_noise and kind != CONSTANT:
            _note(noise, SERVER_TIMES, waiting, length - t.time_mean[time])
        if doing == SERVING:
            busy[queue] += length

    counts[:] = stop, queue, doing, admitted, served, free, spare, waits, snapshots, events
    for other in range(len(spell_began)):
        spell_began[other] -= elapsed
    for place in range(len(arrived)):  # the day starts afresh, so that it keeps its digits however long the run
        arrived[place, 0], arrived[place, 1] = _later(arrived[place, 0], arrived[place, 1] - fine, -now)
    clocks[:] = 0.0, 0.0, elapsed, server_in, arrival_in, observer_in
