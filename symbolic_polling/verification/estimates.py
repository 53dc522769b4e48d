"""Judging a claim by numbers that have an error: it can be supported or refuted, never proved."""

from collections.abc import Callable
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

from sympy import Expr

from symbolic_polling.algebra.budget import is_out_of_time
from symbolic_polling.algebra.trees import is_undefined
from symbolic_polling.errors import NoResultError, TooLargeError
from symbolic_polling.model.base import Model, at_values
from symbolic_polling.model.variants import with_distributions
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
        numeric = at_values(model, point)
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
