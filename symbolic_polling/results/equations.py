"""Lists of equations that typeset and solve themselves."""

from collections.abc import Iterable

from sympy import Eq, Expr

from symbolic_polling.algebra.budget import DEFAULT_SECONDS, limits
from symbolic_polling.algebra.equations import solve_linear
from symbolic_polling.algebra.sums.cases import cases_of
from symbolic_polling.algebra.sums.terms import has_sums
from symbolic_polling.analysis.judgement import judge
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.base import Model, structure_of
from symbolic_polling.model.roles import notation_of
from symbolic_polling.model.taxicab import Taxicab
from symbolic_polling.notation.writers import TextWriter
from symbolic_polling.results.display.fitting import groups_of
from symbolic_polling.results.display.latex import Style, typeset_equations
from symbolic_polling.results.solution import for_users


class Equations(list[Eq]):
    """A list of SymPy equations that typesets itself."""

    def __init__(self, model: Model, equations: Iterable[Eq]) -> None:
        self._shown, self._notation, self._groups = list(equations), notation_of(model), groups_of(structure_of(model))
        super().__init__(Eq(*(for_users(side, model) for side in x.args), evaluate=False) for x in self._shown)

    def __repr__(self) -> str:
        write = TextWriter("^")
        cases = ((x.lhs, *case) for x in as_shown(self) for case in cases_of(x.rhs, self._groups))
        return "\n".join(f"{write(left)} = {write(right)}{write.only_for(test)}" for left, right, test in cases)

    def _repr_latex_(self) -> str:
        return f"$${typeset_equations(as_shown(self), 'aligned', Style(self._notation))}$$"


class MomentEquations(Equations):
    def __init__(self, model: Model, orders: list[list[Eq]]) -> None:
        super().__init__(model, (equation for equations in orders for equation in equations))
        self._model, self._orders = model, orders

    def solve(self, time_limit: float = DEFAULT_SECONDS) -> dict[Expr, Expr]:
        """Return the value of every moment. The equations of each order are linear, given the lower ones."""
        if isinstance(self._model, Taxicab):
            raise NoResultError("a taxicab's moment equations have more unknowns than equations. Ask for a quantity.")
        judge(structure_of(self._model)).require()
        values: dict[Expr, Expr] = {}
        with limits(time_limit):
            for equations in self._orders:
                values |= solve_linear(equations, values)
        return values


def notation_for(equations: list[Eq]) -> dict[str, str]:
    """Return the LaTeX for the symbols of the model that the equations come from, if they do."""
    return equations._notation if isinstance(equations, Equations) else {}


def as_shown(equations: list[Eq]) -> list[Eq]:
    """Return the equations with their sums as the writers take them."""
    return equations._shown if isinstance(equations, Equations) and has_sums(equations._shown) else equations
