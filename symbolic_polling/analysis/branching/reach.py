"""Whether the closed form of the mean waits is worth deriving, as the model tells at once."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from symbolic_polling.algebra.trees import symbol_set
from symbolic_polling.analysis.branching.coefficients import units_of
from symbolic_polling.analysis.branching.simple_cycle import is_simple_cycle
from symbolic_polling.analysis.tour.markov import Tour

_SMALL = ContextVar("small", default=6e7)  # of `_effort`, where 1e7 is about a second
_WITHIN_REACH = 2e9


def is_small(tour: Tour) -> bool:
    return _effort(tour) <= _SMALL.get()


def is_within_reach(tour: Tour) -> bool:
    return _effort(tour) <= _WITHIN_REACH


@contextmanager
def keeping_systems() -> Iterator[None]:
    """Count no model as small, as a page does that has no room for its closed form."""
    token = _SMALL.set(0.0)
    try:
        yield
    finally:
        _SMALL.reset(token)


def _effort(tour: Tour) -> float:
    """Estimate the work of the closed form: the terms of its denominator, times the operations on each.

    A symbol has a degree of about the number of stops, for each stop whose visit or whose moves depend on it. The
    factors for the routes were fitted to timings of 25 models, and are right to about a factor of five.
    """
    structure, units = tour.structure, units_of(tour.traffic)
    degrees = Counter(symbol_set(units.rates))
    for stop, queue in enumerate(tour.stops):
        chances = tour.moves[2][tour.moves[0] == stop]
        admit = tour.sheet.take(structure.disciplines[queue].rule.admit)
        degrees.update(symbol_set([units.times[queue], admit, *units.joining[queue], *chances]))
    logs = (math.log(1 + len(tour.stops) * count) for count in degrees.values())
    work = math.exp(min(sum(logs), 100)) * tour.traffic.size**5
    if is_simple_cycle(tour):
        return work
    return work * (15 if tour.is_cycle else 50) * max(1, (1 + len(symbol_set(tour.move_moment(1)))) ** 2 / 4)
