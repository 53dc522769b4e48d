"""Deciding whether two formulas are equal on a domain, or one bounds the other."""

from collections.abc import Iterable
from itertools import islice

from sympy import Expr, Rational

from symbolic_polling.algebra.budget import is_out_of_time, limits
from symbolic_polling.algebra.powers import plain_number, with_late_powers
from symbolic_polling.algebra.precision import sole_use_of_precision
from symbolic_polling.algebra.trees import is_undefined, substitution
from symbolic_polling.errors import TooLargeError
from symbolic_polling.model.base import structure_of
from symbolic_polling.quantities.stable_points import Domain, Point
from symbolic_polling.verification.proofs import Pair, Prover
from symbolic_polling.verification.search import Search
from symbolic_polling.verification.verdict import Reach, Verdict

_POINTS = 20
_DEPTH = 5
_SECONDS_FOR_A_BOUND, _TERMS_FOR_A_BOUND = 20.0, 300_000


def compare(pairs: list[Pair], domain: Domain, reach: Reach) -> Verdict:
    """Try a quick proof; then look for a counterexample, at plain points and at extreme ones; then try harder."""
    pairs = open_pairs(pairs, domain)
    looks_false = first_difference([x for x in pairs if not x.slack], domain.any_point()) not in (None, UNDEFINED)
    agreed: list[Point] = []
    if (
        looks_false
        and (refutation := _refutation(pairs, islice(domain.points(), _POINTS), domain, reach, agreed)) is not None
    ):
        return refutation
    prover = Prover(domain)
    proofs = attempt(prover, pairs)
    unproved = [pair for pair, proof in zip(pairs, proofs, strict=True) if not proof]
    if not unproved:
        return proved(pairs, reach)
    plain = () if looks_false else islice(domain.points(), _POINTS)
    if (refutation := _refutation(unproved, plain, domain, reach, agreed)) is not None:
        return refutation
    search = Search(unproved, domain)
    if domain.free and (extreme := search.counterexample(prover.signs(()).obstacles)):
        refutation = _refutation(unproved, [extreme], domain, reach, [])
        return (
            Verdict("undecided", "the claim seems to fail, by too little to show", reach)
            if refutation is None
            else refutation
        )
    if any(pair.slack for pair in unproved) and all(attempt(Prover(domain, _DEPTH), unproved)):
        return proved(pairs, reach)
    if False in proofs:
        return Verdict("undecided", "the sides are different formulas, yet no counterexample was found", reach)
    if len(agreed) < (3 if domain.free else 1):
        return Verdict("undecided", "no proof was found, and too few valid, stable points to try", reach)
    if not domain.free:
        return Verdict("supported", "the claim holds to 100 digits, and no proof was found", reach)
    tried = [
        *agreed,
        *({x: Rational(int(v.p), int(v.q)) for x, v in p.items() if x in domain.integers} for p in search.tried),
    ]
    reason = "no proof was found, and no counterexample: at plain values, at extreme ones, or at the ends of the ranges"
    return Verdict("supported", reason, _tried(tried, domain, reach))


def open_pairs(pairs: list[Pair], domain: Domain) -> list[Pair]:
    independent = substitution(domain.dependent)
    return [pair.map(independent) for pair in pairs if pair.derived != pair.claimed or pair.is_strict]


def attempt(prover: Prover, pairs: list[Pair]) -> list[bool | None]:
    """An identity may take all the time there is. A bound leaves some for the search."""
    if not any(pair.slack for pair in pairs):
        return prover(pairs)
    try:
        with limits(_SECONDS_FOR_A_BOUND, _TERMS_FOR_A_BOUND):
            return prover(pairs)
    except TooLargeError:
        if is_out_of_time():
            raise
        return [None] * len(pairs)


def proved(pairs: list[Pair], reach: Reach) -> Verdict:
    if any(pair.slack for pair in pairs):
        return Verdict(
            "proved",
            "the difference has that sign wherever the model is valid and stable, and its formulas hold",
            reach,
        )
    return Verdict("proved", "the difference is exactly zero", reach)


def _counts(point: Point, domain: Domain) -> list[Expr]:
    return [substitution(point)(structure_of(model).queues.count) for model in domain.models]


def _tried(points: list[Point], domain: Domain, reach: Reach) -> Reach:
    where = f"at {len(points):,} stable points"
    counts = [count for point in points for count in _counts(point, domain) if count.is_number]
    if None not in reach.sizes or not counts:
        return Reach(reach.sizes, where)
    most = max(counts) if max(counts) < 10**6 else f"over 10^{len(str(max(counts) - 1)) - 1}"
    return Reach(frozenset(), f"{where}, with N from {min(counts)} to {most}")


def _refutation(
    pairs: list[Pair], points: Iterable[Point], domain: Domain, reach: Reach, agreed: list[Point]
) -> Verdict | None:
    """`agreed` gets the points at which the claim holds."""
    for point in points:
        found = first_difference(pairs, point)
        if found is None:
            agreed.append(point)
        elif found is not UNDEFINED:
            plainer = Search(pairs, domain).simplest(point)
            if (also := first_difference(pairs, plainer)) is not None and also is not UNDEFINED:
                point, found = plainer, also
            reach = reach._replace(sizes=frozenset(map(int, _counts(point, domain)))) if None in reach.sizes else reach
            return refuted(found, point, reach)
    return None


def refuted(found: Pair, point: Point, reach: Reach) -> Verdict:
    reason = ("the bound fails" if found.slack else "the sides differ") + found.entry
    values = {symbol.name: value for symbol, value in point.items()}
    return Verdict("refuted", reason, reach, values, found.derived, found.claimed)


UNDEFINED = Pair(None, None)


@sole_use_of_precision()
def first_difference(pairs: list[Pair], point: Point) -> Pair | None:
    """Return the values of the first pair that differs at the point."""
    put, outcome = substitution(point), None
    for pair in pairs:
        try:
            values = pair.map(lambda side: put(with_late_powers(side)))
            holds = _are_equal(values.derived, values.claimed)
            if holds is False and pair.slack:
                holds = bool(pair.slack * (values.derived - values.claimed).evalf(60, maxn=1000) > 0)
            elif holds and pair.is_strict:
                holds = False if values.derived == values.claimed else None
        except (ValueError, TypeError, OverflowError):  # min of complex numbers, or a tower of exponentials
            holds = None
        if holds is False:
            return values.map(plain_number)
        outcome = UNDEFINED if holds is None else outcome
    return outcome


def _are_equal(left: Expr, right: Expr) -> bool | None:
    """Compare two numbers; None if that cannot be done.

    Rounding noise shrinks as the precision grows, and a true difference, however small, stays.
    """
    if is_undefined(left) or is_undefined(right) or not (left - right).is_number:
        return None
    difference = left - right
    if difference.is_Rational:
        return bool(difference == 0)
    rough, fine = (difference.evalf(digits, maxn=4 * digits) for digits in (60, 250))
    if fine != 0 and abs(rough - fine) < abs(fine) / 10**20:
        return False
    return True if abs(fine) * 10**100 <= abs(left.evalf(20)) + 1 else None
