"""The equations behind the exact results, as SymPy equations."""

from collections.abc import Iterable

from sympy import Eq, Expr

from symbolic_polling.algebra.budget import DEFAULT_SECONDS, limits
from symbolic_polling.algebra.equations import solve_linear
from symbolic_polling.analysis.choice import equations_of
from symbolic_polling.analysis.judgement import judge
from symbolic_polling.errors import NoResultError, located
from symbolic_polling.model.base import Model
from symbolic_polling.model.roles import notation_of
from symbolic_polling.model.taxicab import Taxicab
from symbolic_polling.notation.writers import TextWriter
from symbolic_polling.quantities import arguments
from symbolic_polling.quantities.methods.choice import require_model
from symbolic_polling.results.display.latex import typeset_equations


class Equations(list[Eq]):
    """A list of SymPy equations that typesets itself."""

    def __init__(self, model: Model, equations: Iterable[Eq]) -> None:
        super().__init__(equations)
        self._notation = notation_of(model)

    def __repr__(self) -> str:
        write = TextWriter("^")
        return "\n".join(f"{write(equation.lhs)} = {write(equation.rhs)}" for equation in self)

    def _repr_latex_(self) -> str:
        return f"$${typeset_equations(self, 'aligned')}$$"


class MomentEquations(Equations):
    def __init__(self, model: Model, orders: list[list[Eq]]) -> None:
        super().__init__(model, (equation for equations in orders for equation in equations))
        self._model, self._orders = model, orders

    def solve(self, time_limit: float = DEFAULT_SECONDS) -> dict[Expr, Expr]:
        """Return the value of every moment. The equations of each order are linear, given the lower ones."""
        if isinstance(self._model, Taxicab):
            raise NoResultError("a taxicab's moment equations have more unknowns than equations. Ask for a quantity.")
        judge(self._model).require()
        values: dict[Expr, Expr] = {}
        with limits(time_limit):
            for equations in self._orders:
                values |= solve_linear(equations, values)
        return values


def functional_equations(model: Model) -> Equations:
    """Return the equations that link the generating functions at successive polls.

    `F_m(z_1, ...)` is E[z^X; the poll is at stop m], and `G_m` the same at the departure from there.
    `Theta_k` is for the customers who take the place of one that a visit to queue k admits. `B_k` and `S_m`
    are the Laplace-Stieltjes transforms of the service and switchover times.
    """
    require_model(model)
    with located("functional_equations"), limits(DEFAULT_SECONDS):
        return Equations(model, (equation for group in reversed(equations_of(model).groups) for equation in group))


def moment_equations(model: Model, order: int = 2, *, time_limit: float = DEFAULT_SECONDS) -> MomentEquations:
    """Return the Taylor expansion of the functional equations at z = 1, up to `order`.

    `f_m(i, j)` is the derivative of `F_m` by z_i and z_j there, a factorial moment; likewise `g_m`, `theta_k`.
    """
    require_model(model)
    with located("moment_equations"), limits(time_limit):
        built = equations_of(model)
        degrees = range(built.first_order, int(arguments.ORDER.read(order, 0).item()) + 1)
        orders = [built.expand(group, degree) for degree in degrees for group in built.groups]
        return MomentEquations(model, orders)
