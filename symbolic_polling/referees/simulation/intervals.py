"""95% intervals from independent replications, and whether those saw enough for one."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError

REPLICATIONS = 16
_STUDENT = 2.131449545559323  # the 97.5% point of Student's t, with 15 degrees of freedom
_LEAST_SPREAD = 0.5

Sums: TypeAlias = list[Array]
"""What one replication has added up."""


class Interval(NamedTuple):
    """A precision is relative to `scale`. `resolution` is the part of the error that no longer run removes."""

    value: Array
    error: Array
    scale: Array
    resolution: Array | float = 0.0


class TooFewError(Exception):
    """The run hardly saw the events that carry the value. It must be at least `shortfall` times as long."""

    def __init__(self, events: str, shortfall: float = 1.0) -> None:
        super().__init__(events)
        self.events, self.shortfall = events, max(shortfall, 1.01)

    def explained(self, customers: int) -> NoResultError:
        return NoResultError(
            f"too few customers: a run of {customers:,} hardly sees {self.events}. "
            f"Ask for more than {customers * max(2, self.shortfall):.2g} customers, perhaps far more."
        )


def half_width(deviations: Array) -> Array:
    """Return the half-width for the mean of one deviation from each replication."""
    size = np.abs(deviations).max(axis=0)  # so that squares neither overflow nor vanish
    return _STUDENT * size * np.std(deviations / np.where(size > 0, size, 1), axis=0) / np.sqrt(REPLICATIONS - 1)


def jackknife(finish: Callable[..., Array], by_run: list[Sums], is_biased: bool = False) -> tuple[Array, Array]:
    """Return `finish` of the totals, and its half-width from leaving out one replication at a time."""
    totals = [np.sum(column, axis=0) for column in zip(*by_run, strict=True)]
    without_one = [finish(*(total - own for total, own in zip(totals, sums, strict=True))) for sums in by_run]
    value = np.asarray(finish(*totals))
    value = value + (REPLICATIONS - 1) * (value - np.mean(without_one, axis=0)) if is_biased else value
    return value, half_width(np.array(without_one)) * (REPLICATIONS - 1)


def spread_over(totals: Array) -> Array:
    """Return about which share of the replications, on the first axis, carries the sum of their totals.

    For k events of equal size it is about k / (k + 16).
    """
    sizes = np.abs(totals)
    sizes = sizes / np.where(sizes.any(axis=0), sizes.max(axis=0), 1)
    return sizes.mean(axis=0) ** 2 / np.maximum((sizes**2).mean(axis=0), 1 / REPLICATIONS)


def widening_for(spread: Array) -> Array:
    """Return the factor on a half-width that makes up for the skew of few events. Raise if they are too few."""
    least = float(np.min(spread))
    if least < _LEAST_SPREAD:
        events = REPLICATIONS * least / (1 - least)
        raise TooFewError("the events that carry this value", REPLICATIONS / (2 * events + 3))
    return 1 / spread
