"""The exact method: the theory on a worksheet of formulas."""

from functools import cache

from sympy import S

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.tidy import tidy
from symbolic_polling.algebra.worksheet import unfold
from symbolic_polling.analysis.study import exact_sheet, tour_of
from symbolic_polling.analysis.tour import Tour
from symbolic_polling.errors import NoResultError
from symbolic_polling.quantities.content import Content
from symbolic_polling.quantities.request import Request
from symbolic_polling.quantities.steady import judge
from symbolic_polling.quantities.theory import THEORY

_TIMED_BY_SWITCHOVERS = ("visit_time", "mean_step_time", "interdeparture_time")


def exact(request: Request) -> Content:
    model, quantity = request.model, request.quantity
    sheet = exact_sheet(model)
    tour = tour_of(model, sheet)
    conditions: list[Condition] = []
    remarks = []
    if quantity.steady:
        judgement = judge(model, tour).require()
        conditions += judgement.undecided
        remarks += [judgement.doubt] if judgement.doubt else []
    if not isinstance(tour, Tour) or quantity.name not in THEORY:
        raise NoResultError("the toolkit has no exact theory for this quantity of this model.")
    answer = THEORY[quantity.name](tour)
    if quantity.name in _TIMED_BY_SWITCHOVERS:
        conditions += _moves_take_time(tour)
    conditions += [tie for tie in model._assumptions if tie.relation == "=="]
    shortest = cache(lambda formula: tidy(S(formula), sheet.parts))
    blocks = {key: block.map(shortest) for key, block in request.blocks(answer.value, object).items()}
    return Content(
        model,
        request.title,
        blocks,
        "exact",
        answer.method,
        tuple(sheet.parts),
        tuple(conditions),
        tuple(remarks),
        quantity.steady,
    )


def _moves_take_time(tour: Tour) -> list[Condition]:
    """With no switchover times the server rests, and a formula for its tour no longer holds."""
    condition = Condition(tour.switchover.as_coeff_Mul()[1], ">", 0)
    written_out = condition.map(lambda side: unfold(side, tour.sheet.parts))
    return [] if written_out.holds(tour.model._nonnegative) else [condition]
