"""The exact and the approximate method: the theory on a worksheet of formulas."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

from sympy import Dummy, Expr, I, S

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.tidy import tidy
from symbolic_polling.analysis import hypotheses
from symbolic_polling.analysis.choice import exact_sheet, tour_of
from symbolic_polling.analysis.judgement import judge
from symbolic_polling.analysis.taxicab.tour import Cab
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.analysis.traffic import NoTrafficError
from symbolic_polling.model.base import Model
from symbolic_polling.quantities.methods.to_digits import DEFAULT_DIGITS, MAX_DIGITS, NUMERICAL, numerical
from symbolic_polling.quantities.request import Quantity, Request
from symbolic_polling.quantities.theory import theory_of
from symbolic_polling.results.solution import Solution
from symbolic_polling.results.substitution import with_values

_TIMED_BY_SWITCHOVERS = ("visit_time", "mean_step_time", "return_time", "interdeparture_time")
_WAITS = ("mean_waiting_time", "waiting_time_moment", "heavy_traffic_limit")


def exact(request: Request, is_approximate: bool = False) -> Solution:
    try:
        return _derived(request, is_approximate)
    except NoTrafficError:
        trickle = Dummy("trickle")
        solution = _derived(replace(request, model=_with_traffic(request.model, trickle)), is_approximate)
        solution = with_values(replace(solution, derive=None), {trickle: S.Zero})
        return replace(solution, model=request.model, method=f"{solution.method}, as the traffic falls to 0")


def _with_traffic(model: Model, trickle: Expr) -> Model:
    """Give each queue that has no customers a small rate; and if no service takes time, a short service."""
    fed = {queue for stream in model._streams for queue in stream.sizes}
    has_work = any(queue.service is None or not queue.service._is_zero for queue in model.queues)
    queues = [queue if has_work else replace(queue, service=trickle) for queue in model.queues]
    lone = {"arrival_rate": trickle, "mmpp": None}
    return replace(model, queues=[queue if i in fed else replace(queue, **lone) for i, queue in enumerate(queues)])


def _again(request: Request, is_approximate: bool, model: Model) -> Solution:
    return exact(replace(request, model=model), is_approximate)


def _derived(request: Request, is_approximate: bool) -> Solution:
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
    if model.symbols:
        conditions += dict.fromkeys(_hypotheses(quantity, tour))
    conditions += [tie for tie in model._assumptions if tie.relation == "=="]
    shortest = cache(lambda formula: formula if S(formula).has(I) else tidy(S(formula), sheet.parts))
    blocks = {key: block.map(shortest) for key, block in request.blocks(answer.value, object).items()}
    return Solution(
        model,
        request.title,
        blocks,
        "approximation" if is_approximate else "exact",
        answer.method,
        tuple(sheet.parts),
        tuple(conditions),
        tuple(remarks),
        quantity.steady,
        None if quantity.name == "eigenvalue_sum" else partial(_again, request, is_approximate),
    )


def approximation(request: Request) -> Solution:
    return exact(request, is_approximate=True)


def _hypotheses(quantity: Quantity, tour: Tour | Cab) -> Iterator[Condition]:
    if quantity.name in _WAITS:
        yield from hypotheses.customers_come(tour.traffic)
    if quantity.name == "heavy_traffic_limit":
        yield from hypotheses.above_zero(tour.traffic.load, tour.traffic)
    if not quantity.steady or isinstance(tour, Cab) or tour.model._is_instant:
        return
    if quantity.name in _TIMED_BY_SWITCHOVERS or not hypotheses.resting_is_the_limit(tour.model):
        yield from hypotheses.moves_take_time(tour)
