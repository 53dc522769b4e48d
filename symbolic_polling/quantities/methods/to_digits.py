"""Transforms and distributions. The theory gives them exactly, but only as numbers to a precision."""

from collections.abc import Callable
from typing import Any

from symbolic_polling.analysis.branching import distributions
from symbolic_polling.analysis.choice import exact_sheet, tour_of
from symbolic_polling.analysis.judgement import judge
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.errors import NoResultError, listing
from symbolic_polling.quantities.request import Request
from symbolic_polling.results.solution import Solution

DEFAULT_DIGITS, MAX_DIGITS = 15, 120
_PRODUCTS = "the infinite products of the generating functions"
_PAPER = "Boxma, Kella and Kosinski"

NUMERICAL: dict[str, tuple[Callable[..., Any], str]] = {
    "queue_length_pgf": (distributions.queue_length_pgf, f"{_PRODUCTS} ({_PAPER}, Theorem 1)"),
    "workload_lst": (distributions.workload_lst, f"{_PRODUCTS} ({_PAPER}, Theorem 2)"),
    "waiting_time_lst": (distributions.waiting_time_lst, f"{_PRODUCTS}, and Little's law for distributions"),
    "queue_length_pmf": (distributions.queue_length_pmf, f"Cauchy's integral of {_PRODUCTS}"),
    "waiting_time_cdf": (distributions.waiting_time_cdf, f"Fourier inversion of {_PRODUCTS}"),
    "waiting_time_quantile": (distributions.waiting_time_quantile, f"Fourier inversion of {_PRODUCTS}"),
}


def numerical(request: Request, digits: int | None) -> Solution:
    """With no `digits`, work in floating point."""
    model, (function, method) = request.model, NUMERICAL[request.quantity.name]
    tour = tour_of(model, exact_sheet(model))
    judge(model, tour).require()
    if not isinstance(tour, Tour):
        raise NoResultError("a taxicab's generating functions are not known.")
    if model.symbols:
        raise NoResultError(f"it needs numbers. Give values for {listing(model.symbols)}.")
    value, error = (x.reshape(x.shape[:-1] + request.points_shape) for x in function(tour, request.flat_points, digits))
    method += ", in floating point" if digits is None else ""
    return Solution(model, request.title, request.blocks(value, value.dtype, error), "numeric", method)
