"""The exact and the approximate method: the theory on a worksheet of formulas."""

from contextlib import suppress
from functools import cache

from sympy import I, S

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.tidy import tidy
from symbolic_polling.algebra.worksheet import unfolding
from symbolic_polling.analysis.study import exact_sheet, tour_of
from symbolic_polling.analysis.tour import Tour
from symbolic_polling.errors import TooLargeError
from symbolic_polling.quantities.content import Content
from symbolic_polling.quantities.numerical import DEFAULT_DIGITS, MAX_DIGITS, NUMERICAL, numerical
from symbolic_polling.quantities.request import Request
from symbolic_polling.quantities.steady import judge
from symbolic_polling.quantities.theory import theory_of

_TIMED_BY_SWITCHOVERS = ("visit_time", "mean_step_time", "return_time", "interdeparture_time")


def exact(request: Request, is_approximate: bool = False) -> Content:
    model, quantity = request.model, request.quantity
    digits = request.option("digits", int, 1, MAX_DIGITS) or DEFAULT_DIGITS
    if quantity.name in NUMERICAL and not is_approximate:
        return numerical(request, digits)
    sheet = exact_sheet(model)
    tour = tour_of(model, sheet)
    conditions: list[Condition] = []
    remarks = []
    if quantity.steady:
        judgement = judge(model, tour).require()
        conditions += judgement.undecided
        remarks += [judgement.doubt] if judgement.doubt else []
    answer = theory_of(request, tour, is_approximate)
    if quantity.steady and isinstance(tour, Tour) and _depends_on_resting(quantity.name, tour):
        conditions += _moves_take_time(tour)
    conditions += [tie for tie in model._assumptions if tie.relation == "=="]
    shortest = cache(lambda formula: formula if S(formula).has(I) else tidy(S(formula), sheet.parts))
    blocks = {key: block.map(shortest) for key, block in request.blocks(answer.value, object).items()}
    return Content(
        model,
        request.title,
        blocks,
        "approximation" if is_approximate else "exact",
        answer.method,
        tuple(sheet.parts),
        tuple(conditions),
        tuple(remarks),
        quantity.steady,
    )


def approximation(request: Request) -> Content:
    return exact(request, is_approximate=True)


def _depends_on_resting(name: str, tour: Tour) -> bool:
    """Say whether a server that rests gives another value than one whose switchover times tend to 0."""
    model = tour.model
    if model._is_instant or name in ("conservation_law", "mean_workload"):
        return False
    has_table = not model._count_is_symbolic and model._route.repeats_a_queue
    return name in _TIMED_BY_SWITCHOVERS or has_table or any(len(stream.sizes) > 1 for stream in model._streams)


def _moves_take_time(tour: Tour) -> list[Condition]:
    """With no switchover times the server rests, and a formula for its tour no longer holds."""
    condition = Condition(tour.switchover.as_coeff_Mul()[1], ">", 0)
    with suppress(TooLargeError):
        if condition.map(unfolding(tour.sheet.parts, 100_000)).holds(tour.model._nonnegative):
            return []
    return [condition]
