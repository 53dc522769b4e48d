"""The mean tour of a taxicab.

Equation numbers are those of Fayolle and Lasgouttes, "A state-dependent polling model with Markovian
routing". A tilde there marks an empty move.
"""

from functools import cached_property

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.linear import identity, solve, zeros
from symbolic_polling.algebra.trees import Array
from symbolic_polling.analysis.stability import Criteria
from symbolic_polling.analysis.traffic import Traffic
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.routing import Move


class Cab:
    def __init__(self, traffic: Traffic) -> None:
        self.traffic, self.model, self.sheet = traffic, traffic.model, traffic.sheet

    def _moves(self, moves: tuple[Move, ...]) -> tuple[Array, Array]:
        """Return the routing matrix, and the mean time of the move out of each station."""
        matrix = zeros((self.traffic.size,) * 2, self.traffic.arrival_rates)
        times = matrix[0].copy()
        for origin, target, probability, time in moves:
            matrix[origin, target] = self.sheet.take(probability)
            times[origin] += self.sheet.take(probability * time.moment(1))
        return matrix, times

    @cached_property
    def empty_rates(self) -> Array:
        """The rate of empty moves out of each station: as many moves enter a station as leave it, and the
        cab is always on the move (3.13, 3.14)."""
        rates = self.traffic.arrival_rates
        (loaded, loaded_time), (empty, empty_time) = map(
            self._moves, (self.model._loaded_moves, self.model._empty_moves)
        )
        balance, right = (identity(empty) - empty).T, rates @ loaded - rates
        balance[-1], right[-1] = empty_time, 1 - rates @ loaded_time
        return solve(balance, right)

    def criteria(self) -> Criteria:
        """Theorem 4."""
        if self.model._count_is_symbolic:
            raise NoResultError("give count a number.")
        fix = "Lower the arrival rates, or send more empty moves there."
        conditions = [
            Condition(rate, "<", rate + empty, f"the arrival rate at {self.model._label(i)}", fix)
            for i, (rate, empty) in enumerate(zip(self.traffic.arrival_rates, self.empty_rates, strict=True))
        ]
        return Criteria(tuple(conditions), "stability is unknown: the conditions are only necessary")
