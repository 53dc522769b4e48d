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
from symbolic_polling.errors import NoResultError, PrecisionError, TooLargeError
from symbolic_polling.quantities.methods.exact import exact
from symbolic_polling.quantities.methods.to_digits import to_digits
from symbolic_polling.quantities.request import Request
from symbolic_polling.results.solution import Block, Solution

_ACCURATE, _USABLE = 1e-9, 1e-4  # relative errors
_FEW = 12  # queues; for more, the exact answer is too slow to be worth a few digits
_SAFETY = 30  # times the move seen
_EPSILON = float(np.finfo(float).eps)


def floating(request: Request) -> Solution:
    request.structure.symbols.require_values()
    if request.quantity.to_digits:
        return to_digits(request, None)
    if request.quantity.is_exact_only:
        return _rounded(request)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            solution = _in_floats(request)
    except (FloatingPointError, OverflowError, ZeroDivisionError, PrecisionError):
        return _rounded(request)
    share = _ACCURATE if len(request.structure.queues) <= _FEW else _USABLE
    is_accurate = all(np.all(_sizes(request, b) * share >= np.asarray(b.error)) for b in solution.blocks.values())
    return solution if is_accurate else _rounded(request)


def _in_floats(request: Request) -> Solution:
    structure = request.structure
    tour = tour_of(structure, Worksheet())
    judgement = judge_in_floats(structure, tour).require() if request.is_steady else None
    answer = request.exactly(tour)
    blocks = moved = _blocks(request, answer.value)
    if (relative := answer.rounding) is None:
        moved = _blocks(request, request.exactly(tour_of(structure, ShakenWorksheet())).value)
        headroom = judgement.headroom if judgement else 1
        relative = 4 * _EPSILON * (len(structure.queues) + 20) * stiffness(tour) / headroom

    def with_error(block: Block, other: Block) -> Block:
        error = relative * _sizes(request, block) + _SAFETY * np.abs(other.entries - block.entries)
        return replace(block, error=np.asarray(error))

    blocks = {key: with_error(block, moved[key]) for key, block in blocks.items()}
    remarks = (judgement.doubt,) if judgement and judgement.doubt else ()
    method = f"{answer.method}, in floating point"
    return Solution(request.model, request.title, blocks, "numeric", method, remarks=remarks)


def _blocks(request: Request, value: Array | dict[str, Array]) -> dict[str, Block]:
    return request.blocks(value, np.result_type(float, *(value.values() if isinstance(value, dict) else [value])))


def _sizes(request: Request, block: Block) -> Array:
    return np.maximum(np.abs(block.entries), request.quantity.least_size)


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
