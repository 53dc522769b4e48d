"""The eigenvalues of circulant routings, and sums over them."""

from sympy import Expr, PolynomialError, Symbol

from symbolic_polling.algebra.linear import zeros
from symbolic_polling.algebra.trees import Array, Vector
from symbolic_polling.analysis.taxicab.tour import KINDS, CabTour
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.chains import circulant
from symbolic_polling.errors import InputError, NoResultError


def first_rows(tour: Tour | CabTour) -> dict[str, Array]:
    """Return the first row of each routing matrix, by the name of its eigenvalue."""
    matrices = (
        {kind: tour.routing(kind) for kind in KINDS}
        if isinstance(tour, CabTour)
        else {"eigenvalue": tour.by_queue(tour.transitions)}
    )
    for name, matrix in matrices.items():
        if not circulant.is_circulant(matrix):
            raise NoResultError(
                f"the {f'{name} ' * (name in KINDS)}routing matrix is not circulant. Each row must be the one "
                "above it, shifted to the right."
            )
    return {name: matrix[0] for name, matrix in matrices.items()}


def routing_eigenvalues(tour: Tour | CabTour) -> Vector | dict[str, Vector]:
    values = {name: circulant.eigenvalues(row) for name, row in first_rows(tour).items()}
    return values.get("eigenvalue", values)


def eigenvalue_sum(tour: Tour | CabTour, term: Expr) -> Expr:
    """`root` is w_l, the eigenvalue of a step to the next queue."""
    if tour.sheet.is_float:
        raise NoResultError("the sum is taken exactly.")
    rows = first_rows(tour)
    rows["root"] = step = zeros(tour.traffic.size, next(iter(rows.values())))
    step[1 % len(step)] += 1
    try:
        return circulant.eigenvalue_sum(tour.sheet.take(term), {Symbol(name): row for name, row in rows.items()})
    except PolynomialError:
        raise InputError("the term is not a fraction of polynomials in the eigenvalues. Write it as one.") from None
    except ZeroDivisionError:
        raise NoResultError("a term of the sum divides by zero.") from None
