"""The equations behind the exact results, as SymPy equations."""

from symbolic_polling.algebra.budget import DEFAULT_SECONDS, limits
from symbolic_polling.analysis.choice import equations_of, functional_equations_of
from symbolic_polling.errors import located
from symbolic_polling.model.base import Model, require_model, structure_of
from symbolic_polling.quantities import arguments
from symbolic_polling.results.equations import Equations, MomentEquations


def functional_equations(model: Model) -> Equations:
    """Return the equations that link the generating functions at successive polls.

    `F_m(z_1, ...)` is E[z^X; the poll is at stop m], and `G_m` the same at the departure from there.
    `Theta_k` is for the customers who take the place of one that a visit to queue k admits. `B_k` and `S_m`
    are the Laplace-Stieltjes transforms of the service and switchover times.
    """
    require_model(model)
    with located("functional_equations"), limits(DEFAULT_SECONDS):
        return Equations(model, functional_equations_of(structure_of(model)))


def moment_equations(model: Model, order: int = 2, *, time_limit: float = DEFAULT_SECONDS) -> MomentEquations:
    """Return the Taylor expansion of the functional equations at z = 1, up to `order`.

    `f_m(i, j)` is the derivative of `F_m` by z_i and z_j there, a factorial moment; likewise `g_m`, `theta_k`.
    """
    require_model(model)
    with located("moment_equations"), limits(time_limit):
        built = equations_of(structure_of(model))
        degrees = range(built.first_order, int(arguments.ORDER.read(order, structure_of(model)).item()) + 1)
        orders = [built.expand(group, degree) for degree in degrees for group in built.groups]
        return MomentEquations(model, orders)
