"""What the functional equations of any model are made of, and their Taylor expansion."""

from collections.abc import Callable
from typing import TypeAlias

from sympy import Add, Eq, Expr, Function, Mul, S, Symbol

from symbolic_polling.algebra.series import Germ, Index, Taylor, indices
from symbolic_polling.algebra.trees import substitution
from symbolic_polling.errors import located
from symbolic_polling.model.arrivals import Geometric
from symbolic_polling.model.streams import Stream
from symbolic_polling.model.structure import Structure
from symbolic_polling.model.times import Moments, Time, takes_no_time

Unknown: TypeAlias = Callable[..., Expr]
"""A SymPy function that has no formula."""


class Transforms:
    """The variables z, and the known functions that the equations of any model are made of."""

    first_order = 1

    def __init__(self, structure: Structure) -> None:
        structure.queues.require_listed("the equations have a variable for each queue.")
        structure.require_poisson("not Poisson")
        self.structure = structure
        self.z = [self.symbol("z", f"_{i}") for i in range(1, len(structure.queues) + 1)]
        self.germs: dict[str, Germ] = {}
        self._times: dict[tuple[str, Time], Unknown] = {}

    def symbol(self, stem: str, index: str = "") -> Symbol:
        """Return a symbol that is not one of the model's."""
        while any(name == stem or name.startswith(f"{stem}_") for name in self.structure.symbols.by_name):
            stem += "hat"
        return Symbol(stem + index)

    def function(self, name: str, germ: Germ) -> Unknown:
        self.germs[name] = germ
        return Function(name)

    def unknown(self, name: str, moments: str, value: Expr | None = None) -> Unknown:
        """Return an unknown generating function. Its derivatives at 1 are called moments(i, j, ...)."""
        moment = Function(moments)
        return self.function(name, lambda index: moment(*(i + 1 for i in index)) if index or value is None else value)

    def transform(self, name: str, time: Time, place: str) -> Unknown:
        """Return E[exp(-s T)] as a function, known by its moments. Equal times of one kind share a name."""

        def derivative(index: Index) -> Expr:
            with located(place):
                return (-1) ** len(index) * time.moment(len(index)) if index else S.One

        if takes_no_time(time):
            return lambda s: S.One
        if (name[0], time) not in self._times:
            self._times[name[0], time] = self.function(name, derivative)
        return lambda s: self._times[name[0], time](s) if s != 0 else S.One

    def arrivals(self, z: list[Expr]) -> Expr:
        """Return the sum over streams of rate (1 - E[z^K]): in a time t, E[z^arrivals] is exp(-t times this)."""
        return Add(
            *(stream.rate * (1 - self._batch(n, stream, z)) for n, stream in enumerate(self.structure.streams, 1))
        )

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
        taylor, independent = Taylor(self.z, order, self.germs), substitution(self.structure.symbols.dependent)
        return [
            Eq(*(independent(taylor.derivative(side, index)) for side in equation.args), evaluate=False)
            for equation in equations
            for index in indices(len(self.z), order)
        ]
