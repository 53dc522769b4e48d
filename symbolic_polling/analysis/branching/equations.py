"""The functional equations of a polling system. They define the theory of this folder.

F_m(z) = E[z^X; the poll is at stop m] is the generating function of the queue lengths X at a poll, and
G_m(z) that at the departure which follows. A visit replaces each customer that it admits by a random
family, with generating function theta; a move adds the arrivals of its time.
"""

from functools import cached_property

from sympy import Add, Eq, Expr, S

from symbolic_polling.analysis.equations import Transforms
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.structure import Move, Polling


def require_branching(structure: Polling) -> None:
    for queue in structure.limited:
        raise NoResultError(
            f"under {structure.disciplines[queue]} service at {structure.queues.label(queue)}, a visit does not treat "
            "the customers independently, so the generating functions obey no closed equations."
        )


class PollingEquations(Transforms):
    """`masses` is the share of polls at each stop."""

    structure: Polling

    def __init__(self, structure: Polling, masses: list[Expr]) -> None:
        super().__init__(structure)
        require_branching(structure)
        self.polls = [self.unknown(f"F_{m}", f"f_{m}", mass) for m, mass in enumerate(masses, 1)]
        self.departures = [self.unknown(f"G_{m}", f"g_{m}", mass) for m, mass in enumerate(masses, 1)]
        self.families = [self.unknown(f"Theta_{k}", f"theta_{k}", S.One) for k in range(1, len(self.z) + 1)]
        self.idle = self.symbol("I")

    def service(self, queue: int, z: list[Expr]) -> Expr:
        """Return the generating function of those who join the queues through one service."""
        structure = self.structure
        place = f"{structure.queues.label(queue)}, service"
        staying = 1 - Add(*(share * (1 - z[target]) for target, share in structure.onward[queue].items()))
        return self.transform(f"B_{queue + 1}", structure.services[queue], place)(self.arrivals(z)) * staying

    def switchover(self, move: Move) -> Expr:
        """Return the generating function of the arrivals during a move."""
        route = self.structure.route
        index = "" if route.has_one_time else f"_{move.origin + 1}" + ("" if route.is_cycle else f"_{move.target + 1}")
        place = f"the switchover from {self.structure.queues.label(route.stops[move.origin])}"
        return self.transform(f"S{index}", move.time, place)(self.arrivals(self.z))

    @property
    def groups(self) -> list[list[Eq]]:
        """The equations, in the order that they can be solved."""
        return [self.family_equations, self.visit_equations]

    def _replaced(self, queue: int, value: Expr) -> list[Expr]:
        return [*self.z[:queue], value, *self.z[queue + 1 :]]

    @cached_property
    def family_equations(self) -> list[Eq]:
        """A family is what one service brings; if newcomers are served too, theirs take their place."""
        equations = []
        for queue, discipline in enumerate(self.structure.disciplines):
            family = self.families[queue](*self.z)
            z = self._replaced(queue, family) if discipline.rule.newcomers else self.z
            equations.append(Eq(family, self.service(queue, z), evaluate=False))
        return equations

    @cached_property
    def visit_equations(self) -> list[Eq]:
        """With no switchover times, I is the mean time that the server rests, per poll."""
        z, route, equations = self.z, self.structure.route, []
        for stop, queue in enumerate(route.stops):
            rule = self.structure.disciplines[queue].rule
            moves = [move for move in route.moves if move.target == stop]
            after = self._replaced(queue, (1 - rule.admit) * z[queue] + rule.admit * self.families[queue](*z))

            def entering(lengths: list[Expr], moves: list[Move] = moves) -> Expr:
                return Add(*(m.probability * self.departures[m.origin](*lengths) * self.switchover(m) for m in moves))

            woken = self.structure.rest * self.idle * self.arrivals(z) if stop == 0 else 0
            visit = entering(after) if rule.early_gate else self.polls[stop](*after)
            equations.append(Eq(self.polls[stop](*z), entering(z) - woken, evaluate=False))
            equations.append(Eq(self.departures[stop](*z), visit, evaluate=False))
        return equations
