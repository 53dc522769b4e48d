"""Arrivals, in one form for all the ways to give them."""

from typing import NamedTuple, TypeAlias

import numpy as np
from sympy import Add, Expr, Mul, S, factorial
from sympy.functions.combinatorial.numbers import stirling

from symbolic_polling.algebra.trees import Vector
from symbolic_polling.chains.stationary import equilibrium
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.arrivals import Geometric
from symbolic_polling.model.times import Moments

Rows: TypeAlias = tuple[tuple[Expr, ...], ...]


class Stream(NamedTuple):
    """A Poisson stream of batches, in one form for all the ways to give one.

    `sizes` maps a queue to the number that a batch brings there: a formula, `Geometric` or `Moments`.
    A batch known by its joint moments has its means there, and `pairs` besides.
    """

    rate: Expr
    sizes: dict[int, "Expr | Geometric | Moments"]
    pairs: Rows | None = None

    @property
    def is_single(self) -> bool:
        """Whether each batch is one customer."""
        return self.pairs is None and len(self.sizes) == 1 and next(iter(self.sizes.values())) is S.One

    def factorial_moment(self, *queues: int) -> Expr:
        """Return a derivative of E[z^K] at 1: E[K_i K_j], or E[K_i (K_i - 1)] for one queue twice, and so on."""
        if self.pairs is not None and len(queues) > 1:
            if len(queues) > 2:
                raise NoResultError("the third factorial moments of a batch are needed, and not given. Give its sizes.")
            return self.pairs[queues[0]][queues[1]]
        return Mul(*(_falling_moment(self.sizes[queue], queues.count(queue)) for queue in set(queues)))


def _falling_moment(size: "Expr | Geometric | Moments", order: int) -> Expr:
    if isinstance(size, Moments):
        return Add(*(stirling(order, k, kind=1, signed=True) * size.moment(k) for k in range(1, order + 1)))
    if isinstance(size, Geometric):
        return factorial(order) * size.mean * (size.mean - 1) ** (order - 1)
    return Mul(*(size - k for k in range(order)))


class Modulation(NamedTuple):
    """Poisson arrivals at `rates[k]` while a Markov chain is in phase k."""

    generator: Rows
    rates: tuple[Expr, ...]

    @property
    def shares(self) -> Vector:
        """The share of time in each phase."""
        return equilibrium(np.array(self.generator, dtype=object))

    @property
    def mean_rate(self) -> Expr:
        return self.shares @ np.array(self.rates)

    @property
    def rate_variance(self) -> Expr:
        return self.shares @ np.array(self.rates) ** 2 - self.mean_rate**2
