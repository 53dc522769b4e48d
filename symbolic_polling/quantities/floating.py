"""The float method: the exact theory on a worksheet of floating-point numbers."""

from dataclasses import replace

import numpy as np

from symbolic_polling.algebra.trees import as_float
from symbolic_polling.algebra.worksheet import Worksheet
from symbolic_polling.analysis.study import tour_of
from symbolic_polling.analysis.tour import Tour
from symbolic_polling.chains.entrance import entrance_times
from symbolic_polling.errors import NoResultError, listing
from symbolic_polling.quantities.content import Content
from symbolic_polling.quantities.exact import exact
from symbolic_polling.quantities.numerical import NUMERICAL, numerical
from symbolic_polling.quantities.request import Request
from symbolic_polling.quantities.steady import judge_in_floats
from symbolic_polling.quantities.theory import theory_of

_SOLVED_EXACTLY = ("waiting_time_moment", "queue_length_covariance")


def floating(request: Request) -> Content:
    model, quantity = request.model, request.quantity
    if model.symbols:
        raise NoResultError(f"it needs numbers. Give values for {listing(model.symbols)}.")
    if quantity.name in NUMERICAL:
        return numerical(request, None)
    if quantity.name in _SOLVED_EXACTLY:
        content = exact(request)
        rounded = content.blocks[""].entries.astype(float)
        blocks = request.blocks(rounded, float, np.spacing(np.abs(rounded)))
        return replace(content, blocks=blocks, kind="numeric", method=f"{content.method}, rounded")
    tour = tour_of(model, Worksheet())
    judgement = judge_in_floats(model, tour).require() if quantity.steady else None
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            answer = theory_of(request, tour)
            relative = _rounding(tour) / (judgement.headroom if judgement else 1)
    except (FloatingPointError, OverflowError):
        raise NoResultError("the numbers leave the range of floating point. Rescale the model's units.") from None
    value = answer.value
    error = {k: relative * np.abs(x) for k, x in value.items()} if isinstance(value, dict) else relative * np.abs(value)
    remarks = (judgement.doubt,) if judgement and judgement.doubt else ()
    blocks = request.blocks(
        value, np.result_type(float, *(value.values() if isinstance(value, dict) else [value])), error
    )
    return Content(model, request.title, blocks, "numeric", f"{answer.method}, in floating point", remarks=remarks)


def _rounding(tour: object) -> float:
    """Estimate the relative rounding error at light load.

    It grows with the number of queues, and with how slowly the routing mixes: the longest entrance time,
    in return times.
    """
    if not isinstance(tour, Tour):
        return 1e-13
    mixing = 1.0 if tour.is_cycle else (entrance_times(tour.transitions, tour.stationary) * tour.stationary).max()
    least_admitted = min(as_float(discipline.rule.admit) for discipline in tour.model._disciplines)
    return 4 * np.finfo(float).eps * (len(tour.stops) + 20) * mixing / least_admitted
