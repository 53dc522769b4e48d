"""Judging a claim by numbers that have an error: it can be supported or refuted, never proved."""

from collections.abc import Callable
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

from sympy import Expr

from symbolic_polling.algebra.budget import is_out_of_time
from symbolic_polling.algebra.trees import is_undefined
from symbolic_polling.errors import NoResultError, TooLargeError
from symbolic_polling.model.base import Model
from symbolic_polling.model.pieces import Description
from symbolic_polling.model.times import Constant, Gamma, Moments, PhaseType, Time
from symbolic_polling.quantities.stable_points import Domain, Point
from symbolic_polling.verification.verdict import Reach, Verdict

TOLERANCE = 1e-6  # relative: closer than this, no method in floating point is taken to tell two numbers apart
_POINTS = 4
_TRIES = 12
_FAR = 10.0  # error bounds
_NEAR_AND_FAR_HALF_WIDTHS = (1.5, 4.0)  # by chance, once in 170 and once in 2 million


class Reading(NamedTuple):
    """One entry: the two sides as SymPy numbers, their joint error, and whether that is a 95% half-width."""

    derived: Expr
    claimed: Expr
    error: float
    is_statistical: bool
    entry: str = ""


def judge_readings(readings: list[Reading], slack: int, method: str, reach: Reach, point: dict[str, Expr]) -> Verdict:
    """`slack` is 1 if the derived side may be the larger, and -1 if it may be the smaller."""
    agreed = True
    for derived, claimed, error, is_statistical, entry in readings:
        if is_undefined(claimed):
            return Verdict("undecided", "the claim has no value at the point tried", reach)
        difference = complex((derived - claimed).evalf(30))
        gap = 0 if slack * difference.real > 0 else abs(difference)
        near, far = _NEAR_AND_FAR_HALF_WIDTHS if is_statistical else (1.0, _FAR)
        if gap > far * error:
            reason = f"the sides are {gap / error:.3g} times the error of {error:.2g} apart"
            reason += f"{entry and f' in entry {entry}'}, by {method}"
            return Verdict("refuted", reason, reach, point, derived, claimed)
        agreed &= gap <= near * error
    if agreed:
        return Verdict("supported", f"the claim holds within the error of {method}", reach)
    return Verdict("undecided", f"the sides differ by a little more than the error of {method}", reach)


def judge_at_points(model: Model, check: Callable[[Model, Point], Verdict], reach: Reach) -> Verdict:
    """Check a claim at several stable points, the lightly loaded ones first, since those are quick."""
    domain = Domain([model], list(model.symbols.values()), ())
    points = chain(islice(domain.points(headroom=0.4), _TRIES), domain.points()) if model.symbols else [{}]
    verdicts: list[Verdict] = []
    obstacle: NoResultError | None = None
    for point in islice(points, _TRIES):
        numeric = model._with(point)
        try:
            verdict = check(with_distributions(numeric), point)
        except NoResultError as error:
            obstacle = error
            if isinstance(error, TooLargeError) and is_out_of_time():
                break
            continue
        if numeric != with_distributions(numeric):
            verdict = replace(verdict, reason=f"{verdict.reason}; with distributions fitted to the given moments")
        if verdict.verdict == "refuted":
            return replace(verdict, _reach=reach)
        verdicts.append(verdict)
        if len(verdicts) == _POINTS:
            break
    if obstacle and not verdicts and not isinstance(obstacle, TooLargeError):
        raise obstacle
    if doubtful := [verdict for verdict in verdicts if verdict.verdict == "undecided"]:
        return replace(doubtful[0], _reach=reach)
    if len(verdicts) < (3 if model.symbols else 1):
        return Verdict("undecided", str(obstacle or "too few valid, stable points were found"), reach)
    if model.symbols:  # a few values of N are not every N
        sizes = frozenset(size for verdict in verdicts for size in verdict._reach.sizes)
        reach = Reach(sizes, f"at {len(verdicts)} stable points")
    return replace(verdicts[-1], verdict="supported", _reach=reach)


def with_distributions(piece: Any) -> Any:
    """Give each time that is known by two moments a distribution with those moments.

    A formula in the moments is a claim about every such distribution, so any one may refute it.
    """
    if isinstance(piece, tuple):
        return tuple(map(with_distributions, piece))
    if isinstance(piece, Time):
        return _fitted(*piece.values) if isinstance(piece, Moments) and len(piece.values) == 2 else piece
    if isinstance(piece, Description):
        keys = ("queues", "service", "routing", "switchover", "loaded_trip", "empty_trip")
        return replace(piece, **{key: with_distributions(getattr(piece, key)) for key in keys if hasattr(piece, key)})
    return piece


def _fitted(mean: Expr, second: Expr) -> Time:
    """Return two phases in a row where those can vary enough, so that the chain applies."""
    if second == mean**2:
        return Constant(mean)
    variation = second / mean**2 - 1
    if 2 * variation < 1:
        return Gamma(1 / variation, mean=mean)
    rate, onward = 2 / mean, 1 / (2 * variation)
    return PhaseType([1, 0], [[-rate, rate * onward], [0, -rate * onward]])
