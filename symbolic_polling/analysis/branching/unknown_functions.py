"""What is known of the functions in the formula of a transform: their equations, and their derivatives."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

from sympy import Eq, Expr, Function, S, Symbol
from sympy.core.function import AppliedUndef

from symbolic_polling.algebra.equations import solve_linear
from symbolic_polling.algebra.field import lowest_terms
from symbolic_polling.algebra.series import Germ, Taylor, indices
from symbolic_polling.algebra.trees import nodes, substitution
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.structure import Polling
from symbolic_polling.model.times import Time
from symbolic_polling.model.transforms import name_of


class UnknownFunctions:
    """The `equations` define generating functions, which are 1 where all arguments are. Any other is of a time."""

    def __init__(self, structure: Polling, equations: Iterable[Eq]) -> None:
        self._equations = {equation.lhs.name: equation for equation in equations}
        self._times = {name_of(structure, time, True): time for time in structure.services}
        self._times |= {name_of(structure, move.time, False): move.time for move in structure.route.moves}
        self._moments: dict[Expr, Expr] = {}
        self._plain: dict[Expr, Expr] = {}
        self._solved_to = 0
        # The arguments that a function does not depend on are 1 wherever the equations use it.
        uses = [x for x in nodes(equation.rhs for equation in self._equations.values()) if isinstance(x, AppliedUndef)]
        self._idle = {
            name: [n for n in range(len(equation.lhs.args)) if not equation.rhs.has(equation.lhs.args[n])]
            for name, equation in self._equations.items()
            if any(use.name == name for use in uses)
        }

    def generating(self, formula: Expr) -> list[Expr]:
        """Return the generating functions in a formula."""
        return [node for node in nodes([formula]) if isinstance(node, AppliedUndef) and node.name in self._equations]

    def plainest(self, formula: Expr) -> Expr:
        """Return the formula with every argument in lowest terms, and each function that is at its origin as 1."""
        done = self._plain

        def plain(node: Expr) -> Expr:
            if node not in done:
                arguments = list(map(plain, node.args))
                if node.is_Function:
                    idle = self._idle.get(getattr(node, "name", ""), ())
                    arguments = [S.One if n in idle else lowest_terms(x) for n, x in enumerate(arguments)]
                is_one = isinstance(node, AppliedUndef) and set(arguments) == {int(node.name in self._equations)}
                done[node] = S.One if is_one else node.func(*arguments) if arguments else node
            return done[node]

        return plain(formula)

    def rewritten(self, formula: Expr) -> Iterator[Expr]:
        """Yield the formula with one function replaced by the right side of its equation, or that by the function."""
        for function in self.generating(formula):
            equation = self._equations[function.name]
            right = self.plainest(substitution(dict(zip(equation.lhs.args, function.args, strict=True)))(equation.rhs))
            yield substitution({right: function} if right.has(function) and right.is_Function else {function: right})(
                formula
            )

    def require_origin(self, formulas: Iterable[Expr], point: Mapping[Symbol, Expr]) -> None:
        functions = (node for node in nodes(formulas) if isinstance(node, AppliedUndef))
        if any(self.plainest(substitution(point)(function)) != 1 for function in functions):
            raise NoResultError("a function is not at its origin there.")

    def germs(self, order: int) -> dict[str, Germ]:
        """Return each function by its derivatives, which `value` knows up to the order."""
        for degree in range(self._solved_to + 1, order + 1):
            for group in self._groups:
                equations = []
                for equation in group:
                    taylor = Taylor(equation.lhs.args, degree, self._germs)
                    sides = (
                        [taylor.derivative(side, index) for side in equation.args]
                        for index in indices(len(equation.lhs.args), degree)
                    )
                    equations += [Eq(*pair, evaluate=False) for pair in sides]
                self._moments |= solve_linear(equations, self._moments)
            self._solved_to = degree
        return self._germs

    def value(self, formula: Expr) -> Expr:
        return substitution(self._moments)(formula)

    @cached_property
    def _groups(self) -> list[list[Eq]]:
        """The families do not depend on the other functions."""
        groups = (
            [x for name, x in self._equations.items() if name.startswith("Theta") == first] for first in (True, False)
        )
        return [group for group in groups if group]

    @cached_property
    def _germs(self) -> dict[str, Germ]:
        def of_a_time(time: Time) -> Germ:
            return lambda index: (-1) ** len(index) * time.moment(len(index)) if index else S.One

        def unknown(name: str) -> Germ:
            return lambda index: Function(f"d{name}")(*(n + 1 for n in index)) if index else S.One

        return {name: of_a_time(time) for name, time in self._times.items()} | {
            name: unknown(name) for name in self._equations
        }
