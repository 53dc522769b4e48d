"""The exact and the approximate method: the theory on a worksheet of formulas."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from sympy import Dummy, I, S

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.tidy import tidy
from symbolic_polling.analysis.choice import AnyTour, tour_of
from symbolic_polling.analysis.judgement import judge
from symbolic_polling.analysis.traffic import NoTrafficError
from symbolic_polling.model.base import Model
from symbolic_polling.model.variants import with_traffic
from symbolic_polling.quantities.methods.to_digits import DEFAULT_DIGITS, MAX_DIGITS, to_digits
from symbolic_polling.quantities.record import Answer
from symbolic_polling.quantities.request import Request
from symbolic_polling.results.solution import Kind, Solution
from symbolic_polling.results.substitution import with_values

_THEORIES: dict[Kind, Callable[[Request, AnyTour], Answer]] = {
    "exact": Request.exactly,
    "approximation": Request.approximately,
}


def exact(request: Request) -> Solution:
    digits = request.option("digits", int, 1, MAX_DIGITS) or DEFAULT_DIGITS
    quantity, has_symbols = request.quantity, bool(request.model.symbols)
    if quantity.to_digits and not (quantity.polling and has_symbols and request.structure.queues.are_listed):
        return to_digits(request, digits)
    return _formula(request, "exact", request.model)


def _afresh(request: Request, kind: Kind, model: Model) -> Solution:
    return (exact if kind == "exact" else approximation)(request.about(model))


def approximation(request: Request) -> Solution:
    return _formula(request, "approximation", request.model)


def _formula(request: Request, kind: Kind, model: Model) -> Solution:
    try:
        return _derived(replace(request, model=model), kind)
    except NoTrafficError:
        trickle = Dummy("trickle")
        solution = _derived(replace(request, model=with_traffic(model, trickle)), kind)
        solution = with_values(replace(solution, derive=None), {trickle: S.Zero})
        return replace(solution, model=model, method=f"{solution.method}, as the traffic falls to 0")


def _derived(request: Request, kind: Kind) -> Solution:
    structure, quantity = request.structure, request.quantity
    tour = tour_of(structure)
    conditions: list[Condition] = []
    remarks = []
    if request.is_steady:
        judgement = judge(structure, tour).require()
        conditions += judgement.undecided
        remarks += [judgement.doubt] if judgement.doubt else []
    answer = _THEORIES[kind](request, tour)
    if structure.symbols.by_name:
        hypotheses = answer.hypotheses or quantity.hypotheses
        conditions += dict.fromkeys(condition for hypothesis in hypotheses for condition in hypothesis(tour))
    conditions += structure.ties
    parts = tuple(tour.sheet.parts)
    shortest = cache(lambda formula: formula if S(formula).has(I) else tidy(S(formula), parts, answer.as_published))
    blocks = {key: block.map(shortest) for key, block in request.blocks(answer.value, object).items()}
    blocks = {key: replace(block, entries=tour.traffic.as_answer(block.entries)) for key, block in blocks.items()}
    is_repeatable = quantity.argument is None or quantity.argument.is_numeric
    return Solution(
        request.model,
        request.title,
        blocks,
        kind,
        answer.method,
        parts,
        tuple(conditions),
        tuple(remarks),
        request.is_steady,
        partial(_afresh, request, kind) if is_repeatable else None,
        tuple(answer.equations),
        quantity.to_digits is not None,
    )
