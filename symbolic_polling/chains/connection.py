"""When the states of a chain reach one another, if some of its steps may have the probability 0."""

from collections.abc import Iterable
from typing import TypeAlias

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.clauses import Clause, all_of, any_of
from symbolic_polling.chains.structure import closed_classes, cut_off, reachable

Steps: TypeAlias = Iterable[tuple[int, int, Clause]]
"""From, to, and when the step can happen."""


def irreducible(count: int, steps: Steps) -> Clause:
    """Say that every state reaches every other."""
    steps = list(steps)
    if not cut_off(count, _certain(steps)):
        return True
    reaches = _closure(count, steps)
    return all_of(all_of([reaches[0][state], reaches[state][0]]) for state in range(count))


def one_closed_class(count: int, steps: Steps) -> Clause:
    """Say that some state is reached from all."""
    steps = list(steps)
    if len(closed_classes(count, _certain(steps))) == 1:
        return True
    return any_of(map(all_of, zip(*_closure(count, steps), strict=True)))


def all_end(count: int, steps: Steps, ends: Iterable[tuple[int, Clause]]) -> Clause:
    """Say that every state leads to an end. `ends` has the states that may be one, and when they are."""
    steps = [*steps, *((state, count, when) for state, when in ends)]
    if len(reachable([count], ((target, origin) for origin, target in _certain(steps)))) > count:
        return True
    return all_of(row[count] for row in _closure(count + 1, steps))


def _certain(steps: Steps) -> list[tuple[int, int]]:
    return [(origin, target) for origin, target, when in steps if when is True]


def _closure(count: int, steps: Steps) -> list[list[Clause]]:
    """Return [i][j]: when i leads to j, by Warshall's method."""
    reaches: list[list[Clause]] = [[i == j for j in range(count)] for i in range(count)]
    for origin, target, when in steps:
        reaches[origin][target] = any_of([reaches[origin][target], when])
    for via, onward in enumerate(reaches):
        for row in (row for row in reaches if row is not onward and row[via] is not False):
            spend()
            row[:] = [any_of([known, all_of([row[via], rest])]) for known, rest in zip(row, onward, strict=True)]
    return reaches
