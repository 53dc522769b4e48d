"""Sums over the stationary distribution, as series in theta. The first axis of a series is the power."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from symbolic_polling.algebra.trees import Array, Scalar
from symbolic_polling.referees.plan import Plan


class Term(NamedTuple):
    """One coefficient of each sum. A length counts the customer in service."""

    lengths: Array
    products: Array  # of two lengths
    busy: Array  # the chance of serving each queue
    busy_lengths: Array  # its own length meanwhile
    residual: Scalar  # what is left of the service

    @classmethod
    def zero(cls, size: int) -> "Term":
        return cls(np.zeros(size), np.zeros((size, size)), np.zeros(size), np.zeros(size), 0.0)


@dataclass(frozen=True)
class Sums:
    """The plan's arrival rates are at the `load` x, and `stretch` is G."""

    plan: Plan
    load: float
    stretch: float
    terms: Term  # each entry as a series

    def theta(self, load: Array | float) -> Array | float:
        return (1 + self.stretch) * load / (1 + self.stretch * load)

    def per_customer(self, series: Array) -> Array:
        """Divide a series that starts with theta by the rate at which customers join each queue. That costs a term."""
        lower = series[1:]
        divided = (1 + self.stretch) * lower - self.stretch * np.concatenate([0 * lower[:1], lower[:-1]])
        return divided * self.load / self.plan.joining_rates

    @staticmethod
    def plus(series: Array, constant: Array) -> Array:
        return np.concatenate([series[:1] + constant, series[1:]])
