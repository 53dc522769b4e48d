"""The functional equations of a taxicab: 2.1 of Fayolle and Lasgouttes, "A state-dependent polling model with
Markovian routing".

F_i(z) = E[z^X; the poll is at station i], and Ftilde_i is F_i with z_i = 0: the poll finds the station empty.
"""

from sympy import Add, Eq, Expr, Function

from symbolic_polling.analysis.equations import Transforms
from symbolic_polling.model.structure import Cab, Move

_STEMS = {"loaded": "L", "empty": "E"}


class CabEquations(Transforms):
    structure: Cab
    first_order = 0  # the shares of polls are unknown too

    def __init__(self, structure: Cab) -> None:
        super().__init__(structure)
        self._trips = {
            (kind, i, j): self.transform(
                _STEMS[kind] + f"_{i + 1}_{j + 1}" * (not route.has_one_time), time, f"{kind}_trip"
            )
            for kind, route in structure.routes.items()
            for i, j, _, time in route.moves
        }

    @property
    def groups(self) -> list[list[Eq]]:
        return [[self.balance(station) for station in range(len(self.z))]]

    def balance(self, station: int) -> Eq:
        """F_j is the sum, over the moves into j, of their probability, their arrivals, and what the poll left."""
        entering = (
            move.probability * self._during(kind, move) * self._left(kind, move.origin)
            for kind, route in self.structure.routes.items()
            for move in route.moves
            if move.target == station
        )
        return Eq(self.at_poll(station), Add(*entering), evaluate=False)

    def _left(self, kind: str, station: int) -> Expr:
        empty = self.when_empty(station)
        return (self.at_poll(station) - empty) / self.z[station] if kind == "loaded" else empty

    def _during(self, kind: str, move: Move) -> Expr:
        return self._trips[kind, move.origin, move.target](self.arrivals(self.z))

    def at_poll(self, station: int) -> Expr:
        return self.unknown(f"F_{station + 1}", f"f_{station + 1}")(*self.z)

    def when_empty(self, station: int) -> Expr:
        return self._without(station, f"_{station + 1}", self.z)

    def _without(self, station: int, index: str, z: list[Expr]) -> Expr:
        """Return Ftilde, as a function of all of `z` but the station's own."""
        others, moment = [i for i in range(len(z)) if i != station], Function(f"ftilde{index}")
        function = self.function(f"Ftilde{index}", lambda places: moment(*(others[i] + 1 for i in places)))
        return function(*(z[i] for i in others)) if others else moment()


class RotatedCabEquations(CabEquations):
    """Under rotational symmetry each station has the functions of the first, with the variables turned."""

    def at_poll(self, station: int) -> Expr:
        return self.unknown("F", "f")(*self.z[station:], *self.z[:station])

    def when_empty(self, station: int) -> Expr:
        return self._without(0, "", [*self.z[station:], *self.z[:station]])
