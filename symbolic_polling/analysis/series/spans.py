"""The spans between two looks at the system: a whole task; or with modulated arrivals, one phase of it."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from sympy import Dummy, Expr, S

from symbolic_polling.analysis.series.server import Lengths, Task, times_of, whole
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.structure import Structure
from symbolic_polling.model.times import (
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    Moments,
    PhaseType,
    Time,
    takes_no_time,
)


class Span(NamedTuple):
    task: Task
    phase: int = 0
    environment: tuple[int, ...] = ()  # the phase of each modulated process


class Phases(NamedTuple):
    """With no `rates`, a time is not split. A phase with the rate 0 takes no time."""

    initial: list[Expr]
    rates: list[Expr]
    onward: list[dict[int, Expr]]  # the rates to other phases


def _phases(time: Time) -> Phases:
    if takes_no_time(time):
        return Phases([S.One], [S.Zero], [{}])
    if isinstance(time, Hyperexponential):
        return Phases(
            list(time.probabilities), [1 / x if x != 0 else S.Zero for x in time.means], [{} for _ in time.means]
        )
    if isinstance(time, PhaseType):
        rows = list(enumerate(time.generator))
        return Phases(
            list(time.initial),
            [-row[i] for i, row in rows],
            [{j: x for j, x in enumerate(row) if j != i and x != 0} for i, row in rows],
        )
    stages = (
        S.One
        if isinstance(time, Exponential)
        else getattr(time, "stages" if isinstance(time, Erlang) else "shape", None)
    )
    if not (isinstance(time, Exponential | Erlang | Gamma) and stages is not None and stages.is_Integer):
        raise NoResultError(
            "with modulated arrivals, the coefficients are rational only for phase-type times. Give those."
        )
    rate, count = stages / time.moment(1), int(stages)
    return Phases(
        [S.One] + [S.Zero] * (count - 1), [rate] * count, [{i + 1: rate} if i + 1 < count else {} for i in range(count)]
    )


class Spans:
    """All in formulas. A moment that is not given is a symbol, which `missing` has the time and the order of."""

    def __init__(self, structure: Structure, order: int) -> None:
        self._structure, self._order, self._times = structure, order, times_of(structure)
        self._modulations = list(structure.modulations.items())
        self._phases = [_phases(time) for time in self._times] if self._modulations else []
        self.environments = list(product(*(range(len(x.rates)) for _, x in self._modulations)))
        self.missing: dict[Expr, tuple[Moments, int]] = {}
        self._moments = [[self._moment(time, n) for n in range(1, order + 1)] for time in self._times]

    def _moment(self, time: Time, order: int) -> Expr:
        if takes_no_time(time):
            return S.Zero
        if not isinstance(time, Moments) or order <= len(time.values):
            return time.moment(order)
        self.missing[symbol := Dummy("moment")] = time, order
        return symbol

    @property
    def formulas(self) -> list[Expr]:
        """All that the other methods make their answers of."""
        rates = [
            x
            for own in self._phases
            for x in (*own.initial, *own.rates, *(y for row in own.onward for y in row.values()))
        ]
        modulated = [x for _, own in self._modulations for x in (*own.rates, *np.ravel(own.generator))]
        return [
            *(x for own in self._moments for x in own),
            *rates,
            *modulated,
            *(x.rate for x in self._structure.streams),
        ]

    def batches(self, environment: tuple[int, ...]) -> list[tuple[Expr, Lengths]]:
        """Return the rate of each kind of batch, and its sizes."""
        size, found = len(self._structure.queues), []
        for stream in self._structure.streams:
            if stream.pairs or not all(isinstance(x, Expr) for x in stream.sizes.values()):
                raise NoResultError("the series needs batches of fixed sizes. Write a stream for each size.")
            found.append((stream.rate, tuple(int(whole(stream.sizes.get(k, S.Zero))) for k in range(size))))
        for (queue, process), phase in zip(self._modulations, environment, strict=True):
            found.append((process.rates[phase], tuple(int(k == queue) for k in range(size))))
        return found

    def starts(self, task: Task, environment: tuple[int, ...]) -> list[tuple[Expr, Span]]:
        chances = self._phases[task.time].initial if self._phases and task.kind != "rest" else [S.One]
        return [(chance, Span(task, phase, environment)) for phase, chance in enumerate(chances) if chance != 0]

    def _rates(self, span: Span) -> tuple[Expr, dict[Span, Expr]]:
        """Return the rate at which a phase ends its task, and those of the changes that let the task go on."""
        if span.task.kind == "rest":  # it is looked at at rate 1
            ending, changes = S.One, dict[Span, Expr]()
        else:
            phases = self._phases[span.task.time]
            changes = {span._replace(phase=phase): rate for phase, rate in phases.onward[span.phase].items()}
            ending = phases.rates[span.phase] - sum(changes.values())
        for place, (_, process) in enumerate(self._modulations):
            own, before, behind = span.environment[place], span.environment[:place], span.environment[place + 1 :]
            row = ((phase, rate) for phase, rate in enumerate(process.generator[own]) if phase != own and rate != 0)
            changes |= {span._replace(environment=(*before, phase, *behind)): rate for phase, rate in row}
        return ending, changes

    def _is_whole(self, span: Span) -> bool:
        return span.task.kind != "rest" and (not self._phases or self._phases[span.task.time].rates[span.phase] == 0)

    def endings(self, span: Span) -> tuple[Expr, dict[Span, Expr]]:
        """Return the chance that the task ends with the span, and that of each span with which it goes on."""
        if self._is_whole(span):
            return S.One, {}
        ending, changes = self._rates(span)
        total = ending + sum(changes.values())
        return ending / total, {other: rate / total for other, rate in changes.items()}

    def moments(self, span: Span) -> list[Expr]:
        """Return those from the first on. A rest ends at an arrival, so it counts as a time with only a first."""
        if self._is_whole(span):
            return self._moments[span.task.time] if not self._phases else [S.Zero] * self._order
        ending, changes = self._rates(span)
        mean = 1 / (ending + sum(changes.values()))
        return [
            math.factorial(n) * mean**n * int(n == 1 or span.task.kind != "rest") for n in range(1, self._order + 1)
        ]
