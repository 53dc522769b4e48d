"""The coefficients of the mean waits.

Look at the system as each span starts. With A(z) the sum over the batches of rate (z^K - 1), a span of length T
multiplies the generating function by the sum of x^n A^n E[T^n] / n!. So the terms in x^n come from the lower orders,
and then flow on as if nobody arrived, until the system is empty.
"""

import math
from collections import defaultdict
from functools import cache
from operator import add
from typing import TypeAlias

import numpy as np
from sympy import S

from symbolic_polling.algebra.arithmetic import Arithmetic
from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.flows import Flows
from symbolic_polling.algebra.trees import Matrix, Scalar, as_array, symbol_set
from symbolic_polling.algebra.worksheet import parts_used, unfold
from symbolic_polling.analysis.series.server import Lengths, PollingServer, Server, routes_of
from symbolic_polling.analysis.series.spans import Span, Spans
from symbolic_polling.analysis.traffic import NoTrafficError, Traffic
from symbolic_polling.errors import NoResultError, excerpt, listing
from symbolic_polling.model.structure import Polling

_State: TypeAlias = tuple[Span, Lengths]
_Terms: TypeAlias = dict[_State, Scalar]


class MissingMomentError(NoResultError):
    pass


class WaitSeries:
    def __init__(self, traffic: Traffic, order: int) -> None:
        structure, self._traffic, self._order = traffic.structure, traffic, order
        structure.queues.require_listed("the series has a state for each queue.")
        self._spans, sheet = Spans(structure, order + 2), traffic.sheet
        chances = [move.probability for route in routes_of(structure) for move in route.moves]
        chances += [
            x
            for discipline in getattr(structure, "disciplines", ())
            for x in (discipline.rule.admit, discipline.rule.leave)
        ]
        self._throughput = as_array([unfold(x, sheet.parts) for x in traffic.throughput])
        if 0 in self._throughput:
            raise NoTrafficError("a queue has no customers. Give it a symbol as its rate.")
        formulas = sheet.take([*self._spans.formulas, *chances, *structure.transfers.values(), *self._throughput])
        self._arithmetic = Arithmetic(sheet, [formulas], [])
        self._take = cache(lambda formula: self._arithmetic.take(sheet.take(formula)))
        self._server = (
            PollingServer(structure, self._take) if isinstance(structure, Polling) else Server(structure, self._take)
        )
        self._steps, self._weights, self._batches = (
            cache(self._steps_from),
            cache(self._weights_of),
            cache(self._batches_in),
        )
        self._endings, self._starts = cache(self._spans.endings), cache(self._spans.starts)

    def _steps_from(self, state: _State) -> _Terms:
        """Return the chance of each next state, from the numbers who wait as a span ends."""
        (span, lengths), steps = state, defaultdict[_State, Scalar](int)
        ending, going_on = self._endings(span)
        if span.task.kind == "rest" and any(lengths):
            ending, going_on = S.One, {}
        for other, chance in going_on.items():
            steps[other, lengths] += self._take(chance)
        for chance, task, left in self._server.after(span.task, lengths) if ending != 0 else ():
            for share, following in self._starts(task, span.environment):
                steps[following, left] += chance * self._take(ending * share)
        return {following: chance for following, chance in steps.items() if chance}

    def _weights_of(self, span: Span) -> list[Scalar]:
        """Return E[T^n] / n!, from n = 1 on."""
        return [self._take(moment / math.factorial(n)) for n, moment in enumerate(self._spans.moments(span), 1)]

    def _batches_in(self, environment: tuple[int, ...]) -> list[tuple[Scalar, Lengths]]:
        """Return the terms of A."""
        batches = [(self._take(rate), sizes) for rate, sizes in self._spans.batches(environment)]
        return [*batches, (-sum(rate for rate, _ in batches), (0,) * self._traffic.size)]

    def _with_a_batch(self, terms: _Terms) -> _Terms:
        after = defaultdict[_State, Scalar](int)
        for (span, lengths), weight in terms.items():
            spend(len(after))
            for rate, sizes in self._batches(span.environment):
                after[span, tuple(map(add, lengths, sizes))] += weight * rate
        return after

    def _home(self) -> _State:
        """Return a state that an empty system comes back to for ever."""
        flows, empty = Flows(self._steps), (0,) * self._traffic.size
        for stop in range(len(self._traffic.structure.stops)):
            flows.explore((Span(self._server.start._replace(stop=stop), 0, self._spans.environments[0]), empty))
        closed = [own for own in flows.classes if all(self._steps(state).keys() <= set(own) for state in own)]
        if len(closed) > 1:
            raise NoResultError("an empty cab can be caught in several rounds, so light traffic has no one limit.")
        return closed[0][0]

    def _visits(self) -> list[_Terms]:
        """Return the terms of each order in the visits to the states, between two returns home."""
        home, powers = self._home(), list[_Terms]()
        flows = Flows(self._steps, home)
        found = [{home: self._take(S.One)} | flows.visits(self._steps(home))]
        for _ in range(self._order + 1):
            powers = list(map(self._with_a_batch, [found[-1], *powers]))
            ending, sources = defaultdict[_State, Scalar](int), defaultdict[_State, Scalar](int)
            for n, terms in enumerate(powers):
                for state, weight in terms.items():
                    ending[state] += weight * self._weights(state[0])[n]
            for state, weight in ending.items():
                for following, chance in self._steps(state).items() if weight else ():
                    sources[following] += weight * chance
            found.append(flows.visits(sources))
        return found

    def coefficients(self) -> Matrix:
        """Return [queue, power], by Little's law. In a span, those who wait are those at its start and its arrivals."""
        zero, size = self._take(S.Zero), self._traffic.size
        time, area = [zero] * (self._order + 3), np.full((self._order + 3, size), zero)
        for n, terms in enumerate(self._visits()):
            totals, counted = defaultdict[Span, Scalar](int), defaultdict[tuple[Span, int], Scalar](int)
            for (span, lengths), weight in terms.items():
                totals[span] += weight
                for queue in (queue for queue, length in enumerate(lengths) if length):
                    counted[span, queue] += weight * lengths[queue]
            for (span, queue), weight in counted.items():
                area[n, queue] += weight * self._weights(span)[0]
            for span, weight in totals.items():
                mean, half_the_second = self._weights(span)[:2]
                time[n] += weight * mean
                for rate, sizes in self._batches(span.environment) if n <= self._order else ():
                    area[n + 1] += np.array(sizes, dtype=object) * (weight * half_the_second * rate)
        waiting = area[1 : self._order + 2]
        for n in range(len(waiting)):
            waiting[n] = (waiting[n] - sum(waiting[j] * time[n - j] for j in range(n))) / time[0]
        return self._given(waiting.T / np.array([[self._take(rate)] for rate in self._throughput]))

    def _given(self, values: Matrix) -> Matrix:
        formulas = self._arithmetic.give(values)
        for power, column in enumerate(formulas.T if self._spans.missing else ()):
            used = symbol_set(column).union(*(part.uses for part in parts_used(column, self._traffic.sheet.parts)))
            for time, order in sorted(
                (self._spans.missing[x] for x in used & self._spans.missing.keys()), key=lambda x: x[1]
            ):
                given = listing(map(excerpt, time.values))
                raise MissingMomentError(
                    f"the coefficient of x^{power} needs moment {order} of the time moments({given}). "
                    "Give that too, or name a distribution."
                )
        return formulas
