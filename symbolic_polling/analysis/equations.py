"""The functional equations of a model, and their Taylor expansion.

F_m(z) = E[z^X; the poll is at stop m] is the generating function of the queue lengths X at a poll, and
G_m(z) that at the departure which follows. A visit replaces each customer that it admits by a random
family, with generating function theta; a move adds the arrivals of its time.
"""

from functools import cached_property
from typing import Any

from sympy import Add, Eq, Expr, Function, Mul, S, Symbol

from symbolic_polling.algebra.series import Germ, Index, Taylor, indices
from symbolic_polling.algebra.trees import substitution
from symbolic_polling.errors import NoResultError, located
from symbolic_polling.model.arrivals import Geometric, Stream
from symbolic_polling.model.base import Model
from symbolic_polling.model.system import PollingSystem
from symbolic_polling.model.times import Moments, Time


def require_branching(model: PollingSystem) -> None:
    for queue, discipline in enumerate(model._disciplines):
        if not discipline.rule.is_branching:
            raise NoResultError(
                f"under {discipline} service at {model._label(queue)}, a visit does not treat the customers "
                "independently, so the generating functions obey no closed equations."
            )


class Transforms:
    """The variables z, and the known functions that the equations of any model are made of."""

    first_order = 1

    def __init__(self, model: Model) -> None:
        if model._count_is_symbolic:
            raise NoResultError("the equations have a variable for each queue. Give count a number.")
        if model._modulated:
            raise NoResultError(f"the arrivals at {model._label(model._modulated[0])} are modulated, not Poisson.")
        self.model = model
        self.z = [self.symbol("z", f"_{i}") for i in range(1, len(model.queues) + 1)]
        self.germs: dict[str, Germ] = {}
        self._times: dict[tuple[str, Time], Any] = {}

    def symbol(self, stem: str, index: str = "") -> Symbol:
        """Return a symbol that is not one of the model's."""
        while any(name == stem or name.startswith(f"{stem}_") for name in self.model.symbols):
            stem += "hat"
        return Symbol(stem + index)

    def function(self, name: str, germ: Germ) -> Any:
        self.germs[name] = germ
        return Function(name)

    def unknown(self, name: str, moments: str, value: Expr | None = None) -> Any:
        """Return an unknown generating function. Its derivatives at 1 are called moments(i, j, ...)."""
        moment = Function(moments)
        return self.function(name, lambda index: moment(*(i + 1 for i in index)) if index or value is None else value)

    def transform(self, name: str, time: Time, place: str) -> Any:
        """Return E[exp(-s T)] as a function, known by its moments. Equal times of one kind share a name."""

        def derivative(index: Index) -> Expr:
            with located(place):
                return (-1) ** len(index) * time.moment(len(index)) if index else S.One

        if time._is_zero:
            return lambda s: S.One
        if (name[0], time) not in self._times:
            self._times[name[0], time] = self.function(name, derivative)
        return self._times[name[0], time]

    def arrivals(self, z: list[Expr]) -> Expr:
        """Return the sum over streams of rate (1 - E[z^K]): in a time t, E[z^arrivals] is exp(-t times this)."""
        return Add(*(stream.rate * (1 - self._batch(n, stream, z)) for n, stream in enumerate(self.model._streams, 1)))

    def _batch(self, number: int, stream: Stream, z: list[Expr]) -> Expr:
        queues = list(stream.sizes)
        size = stream.sizes[queues[0]]
        if isinstance(size, Geometric):
            return z[queues[0]] / (size.mean - (size.mean - 1) * z[queues[0]])
        if stream.pairs is None and not isinstance(size, Moments):
            return Mul(*(z[queue] ** size for queue, size in stream.sizes.items()))
        germ = self.function(f"K_{number}", lambda index: stream.factorial_moment(*(queues[i] for i in index)))
        return germ(*(z[queue] for queue in queues))

    def expand(self, equations: list[Eq], order: int) -> list[Eq]:
        """Return each derivative of the given order, at z = 1, of both sides of each equation."""
        taylor, independent = Taylor(self.z, order, self.germs), substitution(self.model._dependent)
        return [
            Eq(*(independent(taylor.derivative(side, index)) for side in equation.args), evaluate=False)
            for equation in equations
            for index in indices(len(self.z), order)
        ]


class PollingEquations(Transforms):
    """`masses` is the share of polls at each stop."""

    model: PollingSystem

    def __init__(self, model: PollingSystem, masses: list[Expr]) -> None:
        super().__init__(model)
        require_branching(model)
        self.polls = [self.unknown(f"F_{m}", f"f_{m}", mass) for m, mass in enumerate(masses, 1)]
        self.departures = [self.unknown(f"G_{m}", f"g_{m}", mass) for m, mass in enumerate(masses, 1)]
        self.families = [self.unknown(f"Theta_{k}", f"theta_{k}", S.One) for k in range(1, len(self.z) + 1)]
        self.idle = self.symbol("I")

    def service(self, queue: int, z: list[Expr]) -> Expr:
        """Return the generating function of those who join the queues through one service."""
        own = self.model.queues[queue]
        transform = self.transform(f"B_{queue + 1}", own.service, f"{self.model._label(queue)}, service")
        onward = zip(own.next or (), z, strict=False)
        return transform(self.arrivals(z)) * (1 - Add(*(share * (1 - joined) for share, joined in onward)))

    def switchover(self, move: Any) -> Expr:
        """Return the generating function of the arrivals during a move."""
        stops = self.model._route.stops
        is_cycle = len(self.model._route.moves) == len(stops)
        name = f"S_{move.origin + 1}" + ("" if is_cycle else f"_{move.target + 1}")
        name = "S" if isinstance(self.model.routing.switchover, Time) else name
        return self.transform(name, move.time, f"the switchover from {self.model._label(stops[move.origin])}")(
            self.arrivals(self.z)
        )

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
        for queue, discipline in enumerate(self.model._disciplines):
            family = self.families[queue](*self.z)
            z = self._replaced(queue, family) if discipline.rule.newcomers else self.z
            equations.append(Eq(family, self.service(queue, z), evaluate=False))
        return equations

    @cached_property
    def visit_equations(self) -> list[Eq]:
        """With no switchover times, I is the mean time that the server rests, per poll."""
        z, route, equations = self.z, self.model._route, []
        for stop, queue in enumerate(route.stops):
            rule = self.model._disciplines[queue].rule
            moves = [move for move in route.moves if move.target == stop]
            after = self._replaced(queue, (1 - rule.admit) * z[queue] + rule.admit * self.families[queue](*z))

            def entering(lengths: list[Expr], moves: list[Any] = moves) -> Expr:
                return Add(*(m.probability * self.departures[m.origin](*lengths) * self.switchover(m) for m in moves))

            woken = self.idle * self.arrivals(z) if stop == 0 and self.model._is_instant else 0
            visit = entering(after) if rule.early_gate else self.polls[stop](*after)
            equations.append(Eq(self.polls[stop](*z), entering(z) - woken, evaluate=False))
            equations.append(Eq(self.departures[stop](*z), visit, evaluate=False))
        return equations


class CabEquations(Transforms):
    """Equation 2.1 of Fayolle and Lasgouttes. Ftilde_i is F_i with z_i = 0: the poll finds the station empty."""

    first_order = 0  # the shares of polls are unknown too

    @property
    def groups(self) -> list[list[Eq]]:
        z, stations = self.z, range(len(self.z))
        polls = [self.unknown(f"F_{i + 1}", f"f_{i + 1}")(*z) for i in stations]
        empty = [self._when_empty(i) for i in stations]
        entering: list[list[Expr]] = [[] for _ in stations]
        for kind, stem in (("loaded", "L"), ("empty", "E")):
            for i, j, probability, time in getattr(self.model, f"_{kind}_moves"):
                name = stem if isinstance(getattr(self.model, f"{kind}_trip"), Time) else f"{stem}_{i + 1}_{j + 1}"
                arrivals = self.transform(name, time, f"{kind}_trip")(self.arrivals(z))
                left = (polls[i] - empty[i]) / z[i] if kind == "loaded" else empty[i]
                entering[j].append(probability * arrivals * left)
        return [[Eq(polls[j], Add(*entering[j]), evaluate=False) for j in stations]]

    def _when_empty(self, station: int) -> Expr:
        others, moment = [i for i in range(len(self.z)) if i != station], Function(f"ftilde_{station + 1}")
        function = self.function(f"Ftilde_{station + 1}", lambda index: moment(*(others[i] + 1 for i in index)))
        return function(*(self.z[i] for i in others)) if others else moment()
