"""The tours whose law has a formula for every N, put at the model's own number of queues.

`indexed/tour.py` derives these formulas, and a property test holds them equal to the general tour's.
"""

from functools import cached_property

from symbolic_polling.algebra.trees import Scalar
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.model.structure import Polling


class RoundTour(Tour):
    """The server visits the stations in turn, and no customer moves between them."""

    law_source = "Boxma, 3.20 and 3.21"

    @cached_property
    def work_arrived(self) -> Scalar:
        """rho s2 / (2 s) + s (rho^2 - the sum of rho[i]^2) / (2 (1 - rho)), with s and s2 the moments of a round."""
        load, mean, variance = self.traffic.load, self.absence.per_round, self.move_variances.sum()
        second = self.sheet.name("s2", mean**2 + variance, basic=True) if variance != 0 else mean**2
        squares = load**2 - (self.station_loads**2).sum()
        terms = load * second / mean / 2, mean * squares / (1 - load) / 2
        self.published_terms = terms if len(set(self.station_loads)) > 2 else ()
        return sum(terms)


class DrawTour(Tour):
    """The server draws each next station alike, a move's time is set by where it starts, and no customer moves."""

    @cached_property
    def work_arrived_elsewhere(self) -> Scalar:
        """C times the sum of rho[k] (1 - rho[k]) / q[k], less the sum of rho[k] s[k]."""
        loads = self.station_loads[self.stops]
        return self.step_time * (loads * (1 - loads) / self.stationary).sum() - loads @ self.leaving(1)


def kind_of_tour(structure: Polling) -> type[Tour]:
    """Return the class for a Markov chain with one stop a station."""
    moves, count = structure.route.moves, len(structure.stops)
    if structure.transfers:
        return Tour
    if structure.route.is_cycle:
        return RoundTour
    is_drawn = len(moves) == count**2 and all(
        move.probability == moves[move.target].probability and move.time == moves[move.origin * count].time
        for move in moves
    )
    return DrawTour if is_drawn else Tour
