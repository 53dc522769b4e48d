"""The mean tour of a taxicab: the functional equation 2.1 expanded to first order, in matrix form.

Equation numbers are those of Fayolle and Lasgouttes, "A state-dependent polling model with Markovian
routing". Order 0 says that as many moves enter a station as leave it; order 1, that each station has as
many pick-ups as arrivals.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from sympy import Expr

from symbolic_polling.algebra.field import is_zero
from symbolic_polling.algebra.linear import identity, solve, zeros
from symbolic_polling.algebra.trees import Matrix, Scalar, Vector
from symbolic_polling.analysis.symmetry import is_rotational
from symbolic_polling.analysis.traffic import Traffic
from symbolic_polling.chains.structure import closed_classes
from symbolic_polling.errors import NoResultError, located
from symbolic_polling.model.structure import Cab
from symbolic_polling.model.times import Time

KINDS = ("loaded", "empty")


class Moves(NamedTuple):
    """One kind of move: the routing matrix, and the mean time of the move out of each station."""

    routing: Matrix
    times: Vector


def free_rates(rates: Vector, loaded: Moves, empty: Moves, saturated: Vector) -> Vector:
    """Return the rate of the moves that arrivals do not fix: loaded ones out of a saturated station, and empty
    ones out of any other. The cab is always on the move (3.13 and 3.14; with saturation, 4.7 and 4.8)."""
    fixed = np.where(saturated, rates * 0, rates)
    routing = np.where(saturated[:, None], loaded.routing, empty.routing)
    balance, right = (identity(routing) - routing).T, fixed @ loaded.routing - fixed
    balance[-1], right[-1] = np.where(saturated, loaded.times, empty.times), 1 - fixed @ loaded.times
    return solve(balance, right)


class CabTour:
    def __init__(self, structure: Cab, traffic: Traffic) -> None:
        self.structure, self.traffic, self.sheet = structure, traffic, traffic.sheet
        self.stations = traffic.copies * traffic.size

    @cached_property
    def is_symmetric(self) -> bool:
        """A1: turning the stations by one changes nothing."""
        return is_rotational(self.structure)

    @property
    def has_one_routing(self) -> bool:
        """Whether a loaded cab moves as an empty one does. The worksheet is exact."""
        return all(map(is_zero, (self.routing("loaded") - self.routing("empty")).flat))

    def routing(self, kind: str) -> Matrix:
        self.structure.queues.require_listed("this needs a row for each station.")
        self.traffic.require_room()
        origins, targets, probabilities, _ = zip(*self.structure.routes[kind].moves, strict=True)
        chances = self.sheet.take(probabilities)
        matrix = zeros((self.traffic.size,) * 2, chances)
        matrix[origins, targets] = chances
        return matrix

    def trips(self, kind: str, order: int) -> Vector:
        """Return a moment of the time of the move out of each station."""
        shares: list[dict[Time, Expr]] = [{} for _ in range(1 if self.is_symmetric else self.traffic.size)]
        for origin, _, probability, time in self.structure.routes[kind].moves:
            if origin < len(shares):
                shares[origin][time] = shares[origin].get(time, 0) + probability
        with located(f"{kind}_trip"):
            moments = [
                sum((1 if len(row) == 1 else p) * time.moment(order) for time, p in row.items()) for row in shares
            ]
        stem = ("tau" if kind == "loaded" else "tautilde") + ("" if order == 1 else str(order))
        if self.is_symmetric:
            return np.array([self.sheet.name(stem, self.sheet.take(moments[0]))] * self.traffic.size)
        return self.sheet.name(stem, self.sheet.take(moments))

    @cached_property
    def moves(self) -> list[Moves]:
        return [Moves(self.routing(kind), self.trips(kind, 1)) for kind in KINDS]

    @cached_property
    def empty_classes(self) -> list[set[int]]:
        """The sets of stations that an empty cab never leaves."""
        return closed_classes(self.traffic.size, self.structure.empty.steps)

    @cached_property
    def loaded_share(self) -> Scalar:
        """The share of time that the cab is loaded (4.3)."""
        return self.sheet.name(
            "rho", self.traffic.total(self.traffic.arrival_rates * self.trips("loaded", 1)), basic=True
        )

    @cached_property
    def empty_rates(self) -> Vector:
        """The rate of empty moves out of each station."""
        if len(self.empty_classes) > 1:
            raise NoResultError(
                f"an empty cab stays within one of {len(self.empty_classes)} sets of stations, so the equations "
                "do not fix how it shares its time between them (Proposition 3). Connect those sets."
            )
        if self.is_symmetric:
            return (1 - self.loaded_share) / (self.stations * self.trips("empty", 1))
        rates, (loaded, empty) = self.traffic.arrival_rates, self.moves
        return self.sheet.name("e", free_rates(rates, loaded, empty, np.zeros(len(rates), dtype=bool)))

    @cached_property
    def poll_rates(self) -> Vector:
        return self.traffic.arrival_rates + self.empty_rates

    @cached_property
    def step_time(self) -> Scalar:
        """3.9."""
        return self.sheet.name("T", 1 / self.traffic.total(self.poll_rates))

    @property
    def visit_frequency(self) -> Vector:
        """3.8."""
        return self.poll_rates * 0 + 1 / self.stations if self.is_symmetric else self.poll_rates * self.step_time

    @property
    def empty_probability(self) -> Vector:
        """3.10, over the share of polls."""
        if any(rate == 0 for rate in self.poll_rates):
            raise NoResultError("the cab leaves some station for good, so it has no polls there. Remove it.")
        return self.empty_rates / self.poll_rates


class EqualCabTour(CabTour):
    """N equal stations, with N a symbol."""

    @property
    def has_one_routing(self) -> bool:
        return self.structure.loaded.is_cycle == self.structure.empty.is_cycle
