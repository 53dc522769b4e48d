"""One order of the recursion, compiled by numba, for single arrivals and visits that only count their services.

With Q0 the generator without arrivals and Q1 theirs, p[n] = (G p[n - 1] + d) / (1 + G), where d (-Q0) = p[n - 1] Q1.
Without arrivals the lengths only fall, so one pass from the longest vectors down solves that, and overwrites p[n - 1].

A vector is held as its running sums t, and stands at the sum over j of binomial(t[j] + j, j + 1): shorter ones first.
"""

from typing import NamedTuple

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.referees.compiled import compiled


class Tables(NamedTuple):
    """The server's states are the phases of its tasks: each move, and each service with each value of its counter.

    A counter is the number of services that may follow. The services of a stop are together, by their counter.
    """

    rates: Array
    binomials: Array
    task_first: Array  # its first state
    task_time: Array
    initial: Array  # [time, phase]
    spent: Array  # [time, from, to]: the mean time in each phase
    routing: Array  # [from, to]
    move_origin: Array  # the moves are the first tasks
    move_target: Array
    move_chance: Array
    queue: Array  # by stop, from here on
    service_first: Array  # its first task
    is_counted: Array
    newcomers: Array
    leave: Array


@compiled(inline="always")
def _run(t: Tables, task: int, entering: float, arrivals: Array, row: Array) -> float:
    """Put into the row the time in each phase of a task, from what enters it at its start and in its phases."""
    first, end, time = t.task_first[task], t.task_first[task + 1], t.task_time[task]
    leaving = 0.0
    for phase in range(end - first):
        amount = arrivals[first + phase] + entering * t.initial[time, phase]
        leaving += amount
        for other in range(end - first):
            row[first + other] += amount * t.spent[time, phase, other]
    return leaving


@compiled(inline="always")
def _pass_over(t: Tables, passed: Array, count: int, polls: Array, matrix: Array) -> None:
    """Add to the polls those that follow from the polls of stops with nobody to serve."""
    for a in range(count):
        for b in range(count):
            matrix[a, b] = (a == b) - t.routing[passed[b], passed[a]]
        matrix[a, count] = polls[passed[a]]
    for a in range(count):
        for b in range(count):
            if b != a and matrix[b, a] != 0:
                factor = matrix[b, a] / matrix[a, a]
                for c in range(a, count + 1):
                    matrix[b, c] -= factor * matrix[a, c]
    for a in range(count):
        amount = matrix[a, count] / matrix[a, a]
        for stop in range(len(polls)):
            polls[stop] += amount * t.routing[passed[a], stop]


@compiled(error_model="numpy", fastmath={"contract", "reassoc"})
def advance(t: Tables, p: Array, order: int, stretch: float, totals: Array, products: Array, own: Array) -> None:
    """Turn the coefficients of the order before into those of this one, but for a multiple of the empty system's.

    It adds up, over the vectors: the `totals` of each state; the `products` of two entries of (lengths, 1); and by
    stop, the `own` length during services. An empty system's flow ends at a poll of stop 0.
    """
    size, stops, moves, states = len(t.rates), len(t.queue), len(t.move_origin), p.shape[1]
    kept, rate = stretch / (1 + stretch), t.rates.sum()
    running, lengths, below = np.full(size, order), np.ones(size + 1), np.zeros(size, dtype=np.int64)
    arrivals, polls, departures = np.zeros(states), np.zeros(stops), np.zeros(stops)
    passed, matrix = np.zeros(stops, dtype=np.int64), np.zeros((stops, stops + 1))
    place = t.binomials[order + size, size]
    ended = np.zeros((0, len(t.task_time) - moves))  # the services that end into each vector of this level

    for level in range(order, -1, -1):
        start = t.binomials[level + size - 1, size]
        lower = t.binomials[level + size - 2, size] if level else 0
        ending = np.zeros((start - lower, len(t.task_time) - moves))
        running[:] = level
        while place > start:
            place -= 1
            row, step = p[place], 0
            for state in range(states):
                arrivals[state] = -rate * row[state] / (1 + stretch)
                row[state] *= kept
            for k in range(size - 1, -1, -1):
                lengths[k] = running[k] - (running[k - 1] if k else 0)
                if running[k]:
                    step += t.binomials[running[k] + k - 1, k]
                if lengths[k]:
                    below[k], share = place - step, t.rates[k] / (1 + stretch)
                    for state in range(states):
                        arrivals[state] += share * p[place - step, state]

            polls[:] = 0
            count = 0
            for stop in range(stops):
                departures[stop], first = 0.0, t.service_first[stop] - moves
                if level < order:
                    for counter in range(t.service_first[stop + 1] - moves - first):
                        is_last = lengths[t.queue[stop]] == 0 or (t.is_counted[stop] and counter == 0)
                        departures[stop] += ended[place - start, first + counter] * (1.0 if is_last else t.leave[stop])
                if lengths[t.queue[stop]] == 0 and (level or stop):
                    passed[count], count = stop, count + 1
            for move in range(moves):
                amount = departures[t.move_origin[move]] * t.move_chance[move]
                for state in range(t.task_first[move], t.task_first[move + 1]):
                    amount += arrivals[state]
                polls[t.move_target[move]] += amount
            if count:
                _pass_over(t, passed, count, polls, matrix)
            for a in range(count):
                departures[passed[a]] += polls[passed[a]]
            for move in range(moves):
                _run(t, move, departures[t.move_origin[move]] * t.move_chance[move], arrivals, row)

            for stop in range(stops):
                k, first = t.queue[stop], t.service_first[stop]
                counters = t.service_first[stop + 1] - first if lengths[k] else 0
                opening = counters - 1 if t.newcomers[stop] else min(int(lengths[k]), counters) - 1
                for counter in range(opening + 1):
                    entering, before = polls[stop] if counter == opening else 0.0, counter + t.is_counted[stop]
                    if level < order and before < counters:
                        entering += ended[place - start, first - moves + before] * (1 - t.leave[stop])
                    ending[below[k] - lower, first - moves + counter] = _run(
                        t, first + counter, entering, arrivals, row
                    )
                for state in range(t.task_first[first], t.task_first[first + counters]):
                    own[stop] += lengths[k] * row[state]

            weight = 0.0
            for state in range(states):
                weight += row[state]
                totals[state] += row[state]
            for j in range(size + 1):
                for k in range(j + 1):
                    products[j, k] += weight * lengths[j] * lengths[k]

            for k in range(size - 1):  # the vector before this one
                if running[k]:
                    running[: k + 1] = running[k] - 1
                    break
        ended = ending
