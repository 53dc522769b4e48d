"""The float method: the exact theory on a worksheet of floating-point numbers.

The theory subtracts, and on a stiff model it can lose every digit that way. The error has two parts: a bound from how
far apart the model's numbers lie, and how far the answer moves when those are a few roundings off. Where that is
not small, the exact answer is rounded instead.
"""

from dataclasses import replace

import numpy as np

from symbolic_polling.algebra.budget import DEFAULT_SECONDS, limits
from symbolic_polling.algebra.trees import Array, each
from symbolic_polling.algebra.worksheet import ShakenWorksheet, Worksheet
from symbolic_polling.analysis.choice import tour_of
from symbolic_polling.analysis.judgement import judge_in_floats
from symbolic_polling.analysis.stiffness import stiffness
from symbolic_polling.errors import NoResultError, PrecisionError, TooLargeError, listing
from symbolic_polling.quantities.methods.exact import exact
from symbolic_polling.quantities.methods.to_digits import NUMERICAL, numerical
from symbolic_polling.quantities.request import Request
from symbolic_polling.quantities.theory import theory_of
from symbolic_polling.results.solution import Block, Solution

_SOLVED_EXACTLY = ("waiting_time_moment", "queue_length_covariance")
_ACCURATE, _USABLE = 1e-9, 1e-4  # relative errors
_FEW = 12  # queues; for more, the exact answer is too slow to be worth a few digits
_SAFETY = 30  # times the move seen
_EPSILON = float(np.finfo(float).eps)


def floating(request: Request) -> Solution:
    model, quantity = request.model, request.quantity
    if model.symbols:
        raise NoResultError(f"it needs numbers. Give values for {listing(model.symbols)}.")
    if quantity.name in NUMERICAL:
        return numerical(request, None)
    if quantity.name in _SOLVED_EXACTLY:
        return _rounded(request)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            solution = _in_floats(request)
    except (FloatingPointError, OverflowError, ZeroDivisionError, PrecisionError):
        return _rounded(request)
    return solution if _is_within(solution, _ACCURATE if len(model.queues) <= _FEW else _USABLE) else _rounded(request)


def _in_floats(request: Request) -> Solution:
    model = request.model
    tour = tour_of(model, Worksheet())
    judgement = judge_in_floats(model, tour).require() if request.quantity.steady else None
    answer = theory_of(request, tour)
    blocks = _blocks(request, answer.value)
    if answer.rounding is not None:
        errors = {key: np.broadcast_to(answer.rounding, block.entries.shape) for key, block in blocks.items()}
    else:
        shaken = _blocks(request, theory_of(request, tour_of(model, ShakenWorksheet())).value)
        least = 4 * _EPSILON * (len(model.queues) + 20) * stiffness(tour) / (judgement.headroom if judgement else 1)
        errors = {
            key: least * np.abs(block.entries) + _SAFETY * np.abs(shaken[key].entries - block.entries)
            for key, block in blocks.items()
        }
    blocks = {key: replace(block, error=np.asarray(errors[key])) for key, block in blocks.items()}
    remarks = (judgement.doubt,) if judgement and judgement.doubt else ()
    return Solution(model, request.title, blocks, "numeric", f"{answer.method}, in floating point", remarks=remarks)


def _blocks(request: Request, value: Array | dict[str, Array]) -> dict[str, Block]:
    return request.blocks(value, np.result_type(float, *(value.values() if isinstance(value, dict) else [value])))


def _is_within(solution: Solution, share: float) -> bool:
    """An eigenvalue is judged against the largest, which is 1."""
    least = 1.0 if solution.quantity == "routing_eigenvalues" else 0.0
    sizes = ((np.asarray(block.error), np.abs(block.entries)) for block in solution.blocks.values())
    return all(np.all(error <= share * np.maximum(size, least)) for error, size in sizes)


def _rounded(request: Request) -> Solution:
    try:
        with limits(request.options.get("time_limit", DEFAULT_SECONDS)):
            solution = exact(request)
    except TooLargeError as error:
        raise TooLargeError(f"floating point would lose the digits, and exactly, {error}") from None
    blocks = {}
    for key, block in solution.blocks.items():
        written = each(solution.unfold, block.entries)
        values = written.astype(complex)
        if not np.isfinite(values).all():
            raise NoResultError("the numbers leave the range of floating point. Rescale the model's units.")
        values = values if values.imag.any() else values.real
        blocks[key] = replace(block, entries=values, error=np.asarray(2 * np.spacing(np.abs(values))))
    return replace(solution, blocks=blocks, kind="numeric", method=f"{solution.method}, rounded", parts=(), derive=None)
