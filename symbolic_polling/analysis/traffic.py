"""The traffic that a model offers: rates, loads and work. None of it depends on the server's route."""

from functools import cached_property

import numpy as np
from sympy import Expr, S

from symbolic_polling.algebra.field import total_of
from symbolic_polling.algebra.linear import identity, solve
from symbolic_polling.algebra.trees import Array, Matrix, Scalar, Vector
from symbolic_polling.algebra.worksheet import Worksheet
from symbolic_polling.errors import PrecisionError, TooLargeError, located
from symbolic_polling.model.structure import Structure
from symbolic_polling.model.times import moment_in

MAX_EXACT_QUEUES, MAX_FLOAT_QUEUES = 1000, 4000


class NoTrafficError(PrecisionError):
    """The route to a wait divides by a rate or a load that is 0. The wait is then a limit."""


class Traffic:
    """Arrays have one entry a queue. With a symbolic count, the one entry stands for every queue."""

    def __init__(self, structure: Structure, sheet: Worksheet) -> None:
        self.structure = structure
        self.sheet = sheet
        self.size = len(structure.queues)
        self.copies = sheet.take(structure.queues.copies)

    def total(self, by_queue: Vector) -> Scalar:
        """Return the sum over all queues."""
        return self.copies * (total_of(by_queue) if by_queue.dtype == object else by_queue.sum())

    def as_answer(self, entries: Array) -> Array:
        """Return an array over the entries of the structure as a result holds it."""
        return entries

    def require_room(self) -> None:
        """Raise before matrices with a row and a column for each queue take the memory."""
        if len(self.structure.stops) > (MAX_FLOAT_QUEUES if self.sheet.is_float else MAX_EXACT_QUEUES):
            raise TooLargeError(
                f"this takes up to {MAX_EXACT_QUEUES:,} queues or stops exactly, and {MAX_FLOAT_QUEUES:,} in "
                "floating point. "
                'For equal queues, count = "N" gives a formula for any number.'
            )

    def require_poisson(self) -> None:
        self.structure.require_poisson("and the theory needs Poisson streams")

    @cached_property
    def arrival_rates(self) -> Vector:
        """lambda[i]: customers per unit of time, from outside."""
        number = self.sheet.number
        rates = [number(S.Zero)] * self.size
        for stream in self.structure.streams:
            for queue in stream.sizes:
                rates[queue] += number(
                    stream.rate if stream.is_single else stream.rate * stream.factorial_moment(queue)
                )
        for queue, modulation in self.structure.modulations.items():
            rates[queue] += number(modulation.mean_rate)
        return self.sheet.name("lambda", self.sheet.take(rates), basic=True)

    @cached_property
    def batch_pairs(self) -> dict[tuple[int, int], Scalar]:
        """K[i, j], where not 0: the sum over streams of rate times the batch's second factorial moment."""
        pairs: dict[tuple[int, int], Expr] = {}
        for stream in (stream for stream in self.structure.streams if not stream.is_single):
            for i in stream.sizes:
                for j in stream.sizes:
                    with located(f"the batches at {self.structure.queues.label(i)}"):
                        pairs[i, j] = pairs.get((i, j), 0) + stream.rate * stream.factorial_moment(i, j)
        return {ij: self.sheet.take(value) for ij, value in pairs.items() if value != 0}

    def service_moment(self, order: int) -> Vector:
        moments: list[Scalar] = []
        with located(lambda: f"{self.structure.queues.label(len(moments))}, service"):
            for service in self.structure.services:
                moments.append(moment_in(self.sheet.number, service, order))
        return self.sheet.take(moments)

    @cached_property
    def service(self) -> Vector:
        """beta[i]: the mean service time."""
        return self.service_moment(1)

    @cached_property
    def service_second(self) -> Vector:
        return self.service_moment(2)

    @property
    def is_network(self) -> bool:
        return bool(self.structure.transfers)

    @cached_property
    def transfers(self) -> Matrix:
        """r[i, j]: the probability of joining j after service at i."""
        return self.sheet.take([[row.get(j, 0) for j in range(self.size)] for row in self.structure.onward])

    @cached_property
    def rejoin(self) -> Vector:
        return self.sheet.take([self.structure.transfers.get((i, i), 0) for i in range(self.size)])

    @cached_property
    def throughput(self) -> Vector:
        """gamma = lambda + gamma r: services per unit of time."""
        if not self.is_network:
            return self.arrival_rates
        throughput = solve((identity(self.transfers) - self.transfers).T, self.arrival_rates)
        return self.sheet.name("gamma", throughput)

    @cached_property
    def remaining_work(self) -> Vector:
        """w = beta + r w: the service that a customer at i has still to get, there and later."""
        if not self.is_network:
            return self.service
        return self.sheet.name("w", solve(identity(self.transfers) - self.transfers, self.service))

    @cached_property
    def loads(self) -> Vector:
        """rho[i] = gamma[i] beta[i]. Equal loads are written as shares of the total."""
        loads = self.throughput * self.service
        if loads.dtype == object and len(set(loads)) == 1:
            share = self.sheet.name("rho", self.total(loads), basic=True) / (self.copies * self.size)
            return np.full(self.size, share)
        return self.sheet.name("rho", loads, basic=True)

    @cached_property
    def load(self) -> Scalar:
        """rho: the share of time that the server works."""
        return self.sheet.name("rho", self.total(self.loads), basic=True)

    @cached_property
    def work_rates(self) -> Vector:
        """gamma[i] w[i]: what a unit of waiting at queue i adds to the mean workload."""
        return self.throughput * self.remaining_work if self.is_network else self.loads

    @cached_property
    def work_in_service(self) -> Scalar:
        """The mean work that the customer in service has still to get."""
        later = self.loads * (self.remaining_work - self.service)
        return self.total(self.throughput * self.service_second) / 2 + self.total(later)

    @cached_property
    def batch_work(self) -> Scalar:
        """The sum of K[i, j] w[i] w[j]: what batches add to the second moment of the arriving work."""
        work = self.remaining_work
        pairs = (value * work[i] * work[j] for (i, j), value in self.batch_pairs.items())
        return self.copies * sum(pairs, self.sheet.take(0))
