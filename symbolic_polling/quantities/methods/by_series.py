"""The method "series": a number; or a rational function, if the model's one symbol scales the load."""

from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from sympy import Add, Expr, Integer, Rational, Symbol, cancel

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.pade import Approximant, approximant, summed
from symbolic_polling.algebra.trees import Array, each
from symbolic_polling.algebra.worksheet import Part, Worksheet, unfold
from symbolic_polling.analysis.choice import tour_of
from symbolic_polling.analysis.judgement import judge
from symbolic_polling.analysis.tour.conservation import conservation_law
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.base import Model, at_values, structure_of
from symbolic_polling.model.structure import Structure
from symbolic_polling.model.variants import scales_the_load
from symbolic_polling.quantities.arguments import as_floats
from symbolic_polling.quantities.request import Request
from symbolic_polling.referees.phases import require_phases
from symbolic_polling.referees.plan import plan_of
from symbolic_polling.referees.series.measures import mean_waiting_time
from symbolic_polling.referees.series.sums import Sums, Term
from symbolic_polling.results.solution import Solution

if TYPE_CHECKING:  # it brings in numba and SciPy, which are slow to import
    from symbolic_polling.referees.series.solution import Series, Summed

DEFAULT_TOLERANCE = 1e-6
_USELESS, _ROUGH = 0.1, 1e-3  # relative errors
_LOADS = np.arange(19, 0, -1) / 20  # at which a rational function is checked
_METHOD = "Pade approximants of {} terms of the series in the load (Blanc's power-series algorithm)"


def _load(structure: Structure) -> float:
    """Return the arrival rates as a share of what the system bears, or about that."""
    judgement = judge(structure)
    return max(float(unfold(condition.left / condition.right, judgement.parts)) for condition in judgement.conditions)


def _measure(request: Request, sums: Sums) -> Array:
    assert request.quantity.series
    return request.quantity.series(sums, *([] if request.points is None else [as_floats(request.points)]))


def _series(request: Request, model: Model) -> "Series":
    if request.quantity.series is None:
        raise NoResultError("the series does not give this quantity.")
    plan = plan_of(structure_of(model))
    plan.require_steady_idling()
    for require in request.quantity.referees_need:
        require(plan)
    for duration in plan.durations:
        require_phases(duration, "series")
    if not (load := _load(structure_of(model))) > 0:
        raise NoResultError("no work arrives, so there is no load to expand in.")
    from symbolic_polling.referees.series.solution import Series

    series = Series(plan, load)
    _measure(request, series.sums(1.0, [Term.zero(plan.size)] * 4))  # it may refuse the model
    return series


def attempt(request: Request) -> None:
    scale = scales_the_load(request.model)
    _series(request, request.model if scale is None else at_values(request.model, {scale: Rational(1, 1000)}))


def series(request: Request) -> Solution:
    tolerance = request.option("tolerance", float, 1e-12, 0.1) or DEFAULT_TOLERANCE
    scale = scales_the_load(request.model)
    return _number(request, tolerance) if scale is None else _function(request, scale, tolerance)


def _off_the_law(structure: Structure, sums: Sums) -> float:
    """Return by which share the summed waits miss the conservation law, if there is one."""
    with suppress(NoResultError, FloatingPointError), np.errstate(all="ignore"):
        tour = tour_of(structure, Worksheet())
        if isinstance(tour, Tour) and sums.plan.is_fed.all():
            weights, right_side = conservation_law(tour)
            waits = [summed(own, np.asarray(sums.theta(sums.load)))[0] for own in mean_waiting_time(sums).T]
            return abs(weights @ waits / right_side - 1) if right_side else 0.0
    return 0.0


def _number(request: Request, tolerance: float) -> Solution:
    from symbolic_polling.referees.series.solution import relative_errors

    judgement, series = judge(request.structure).require(), _series(request, request.model)

    def worst(found: "Summed") -> float:
        share = relative_errors(found)[0]
        return max(share, 2 * _off_the_law(request.structure, found.sums)) if share < _USELESS else share

    def is_enough(found: "Summed") -> bool:
        return relative_errors(found)[0] <= tolerance and worst(found) <= tolerance

    found = series.summed(partial(_measure, request), np.array([series.load]), is_enough)
    if (share := worst(found)) > _USELESS:
        raise NoResultError("the series does not settle at this load.")
    values = found.values[..., 0]
    least = max(share / 3, 2 * _off_the_law(request.structure, found.sums))  # one entry may only seem to have settled
    errors = np.maximum(found.errors[..., 0], least * np.abs(values))
    remark = f"the precision of {tolerance:g} was not reached: the relative error is up to {share:.1g}"
    remarks = tuple(filter(None, (judgement.doubt, remark * bool(share > tolerance))))
    blocks = request.blocks(values, float, errors)
    return Solution(request.model, request.title, blocks, "numeric", _METHOD.format(len(found.series)), remarks=remarks)


def _afresh(request: Request, model: Model) -> Solution:
    return series(request.about(model))


def _function(request: Request, scale: Symbol, tolerance: float) -> Solution:
    """Take terms until the tolerance holds at 70% of the load that the system bears, and say how far it then holds."""
    from symbolic_polling.referees.series.solution import relative_errors

    unit = Rational(f"{1 / _load(structure_of(at_values(request.model, {scale: Rational(1, 10**6)}))) / 10**6:.4g}")
    series, loads = _series(request, at_values(request.model, {scale: unit / 10**6})), np.append(0.7, _LOADS)
    edge = float(unit) / 10**6 / series.load  # the value of the symbol at the load 1
    found = series.summed(partial(_measure, request), loads, lambda own: relative_errors(own)[0] <= tolerance / 2)
    points, rough = np.asarray(found.sums.theta(loads)), max(_ROUGH, tolerance)
    by_entry = found.series.reshape(len(found.series), -1).T
    values, errors = (x.reshape(len(by_entry), -1) for x in (found.values, found.errors))
    fractions = [
        _shortest(*own, points)
        for own in zip(by_entry, values, np.maximum(errors, tolerance / 10 * np.abs(values)), strict=True)
    ]
    missed = np.array([fraction(points) for fraction in fractions]).reshape(found.values.shape) - found.values
    shares = np.maximum.accumulate(relative_errors(found._replace(errors=found.errors + np.abs(missed)))[:0:-1])
    close, far = (max(_LOADS[::-1][shares <= bound], default=0.0) for bound in (tolerance, rough))
    if not far:
        raise NoResultError("the series does not settle at any load.")
    theta, stretch = Symbol("theta" if scale.name != "theta" else "vartheta"), Rational(str(found.sums.stretch))
    load = scale / Rational(f"{edge:.15g}")
    entries = each(lambda fraction: _formula(fractions[fraction], theta), np.arange(len(fractions))).reshape(
        found.values.shape[:-1]
    )
    ends = [Rational(f"{edge * share * 0.999:.3g}") for share in (close, far)]
    remark = f"the precision of this function is about {rough:g}, relative"
    remark += f"; and {tolerance:g} for {scale} up to {float(ends[0]):g}" * bool(close and tolerance < rough)
    return Solution(
        request.model,
        request.title,
        request.blocks(entries, object),
        "approximation",
        _METHOD.format(len(found.series)),
        (Part(theta, cancel((1 + stretch) * load / (1 + stretch * load))),),
        (Condition(scale, "<=", ends[1]),),
        (remark,),
        derive=partial(_afresh, request),
    )


def _shortest(series: Array, values: Array, errors: Array, points: Array) -> Approximant:
    """Return the approximant of fewest terms that is within the errors, and has no pole up to the last point."""
    candidates = [_whole(approximant(series[:count])) for count in range(2, len(series) + 1)]
    with np.errstate(all="ignore"):
        poles = [np.roots(x.below[::-1]) for x in candidates]
        is_smooth = [not any(abs(z.imag) < 1e-3 and 0 <= z.real <= points.max() for z in own) for own in poles]
        misses = [np.max(np.abs(x(points) - values) / (errors + 1e-300)) for x in candidates]
    return min(zip(candidates, misses, is_smooth, strict=True), key=lambda own: (not own[2], max(own[1], 1)))[0]


def _whole(fraction: Approximant) -> Approximant:
    """Scale the coefficients to whole numbers of up to 15 digits."""
    scale = 10.0 ** (14 - np.floor(np.log10(max(np.abs(fraction.above).max(), np.abs(fraction.below).max()))))
    return Approximant(np.round(fraction.above * scale), np.round(fraction.below * scale))


def _formula(fraction: Approximant, theta: Symbol) -> Expr:
    above, below = (Add(*(Integer(int(x)) * theta**n for n, x in enumerate(side))) for side in fraction)
    return above / below
