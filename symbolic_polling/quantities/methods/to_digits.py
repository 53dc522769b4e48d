"""Transforms and distributions. The theory gives them exactly, but only as numbers to a precision."""

from symbolic_polling.analysis.choice import tour_of
from symbolic_polling.analysis.judgement import judge
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.errors import NoResultError
from symbolic_polling.quantities.request import Request
from symbolic_polling.results.solution import Solution

DEFAULT_DIGITS, MAX_DIGITS = 15, 120


def to_digits(request: Request, digits: int | None) -> Solution:
    """With no `digits`, work in floating point."""
    assert request.quantity.to_digits
    function, method = request.quantity.to_digits
    tour = tour_of(request.structure)
    judge(request.structure, tour).require()
    if not isinstance(tour, Tour):
        raise NoResultError("a taxicab's generating functions are not known.")
    request.structure.symbols.require_values()
    value, error = (x.reshape(x.shape[:-1] + request.points_shape) for x in function(tour, request.flat_points, digits))
    method += ", in floating point" if digits is None else ""
    return Solution(request.model, request.title, request.blocks(value, value.dtype, error), "numeric", method)
