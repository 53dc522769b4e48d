"""Deciding whether two formulas are equal on a domain, or one bounds the other."""

from itertools import islice
from typing import NamedTuple

from sympy import Dummy, Expr, simplify

from symbolic_polling.algebra.conditions import fraction_signs
from symbolic_polling.algebra.field import Field, lowest_terms
from symbolic_polling.algebra.powers import plain_number, with_late_powers
from symbolic_polling.algebra.precision import sole_use_of_precision
from symbolic_polling.algebra.trees import is_undefined, size, substitution, symbols_in
from symbolic_polling.errors import InputError, TooLargeError
from symbolic_polling.quantities.stable_points import Domain, Point
from symbolic_polling.verification.verdict import Reach, Verdict

_POINTS = 20
_SIMPLIFIED_UP_TO = 120  # symbols and numbers; SymPy's simplify cannot be stopped, so it gets little


class Pair(NamedTuple):
    """The two sides of a claim; `entry` says which entry of a column or matrix they are.

    `slack` is 1 if the derived side may be the larger, and -1 if it may be the smaller.
    """

    derived: Expr
    claimed: Expr
    entry: str = ""
    slack: int = 0


def compare(pairs: list[Pair], domain: Domain, reach: Reach) -> Verdict:
    """Try to prove every pair equal, and failing that look for a point where one is not."""
    independent = substitution(domain.dependent)
    open_pairs = [Pair(independent(a), independent(b), entry, slack) for a, b, entry, slack in pairs if a != b]
    looks_false = _first_difference(open_pairs, domain.any_point()) not in (None, _UNDEFINED)
    if looks_false and (verdict := _search(open_pairs, domain, reach)).verdict == "refuted":
        return verdict
    try:
        proofs = _prove(open_pairs, domain)
    except TooLargeError as error:
        return Verdict("undecided", f"no proof and no counterexample: {error.args[0]}", reach)
    if all(proofs):
        is_bound = any(pair.slack for pair in open_pairs)
        return Verdict(
            "proved", f"the difference {'has one sign in every term' if is_bound else 'is exactly zero'}", reach
        )
    verdict = verdict if looks_false else _search(open_pairs, domain, reach)
    if verdict.verdict == "supported" and False in proofs:
        return Verdict("undecided", "the sides are different formulas, yet no counterexample was found", reach)
    return verdict


def _prove(pairs: list[Pair], domain: Domain) -> list[bool | None]:
    """For each pair: True if equal, False if they are different rational functions, else None."""
    field = Field(side for pair in pairs for side in pair[:2])
    proofs: list[bool | None] = []
    for derived, claimed, _, slack in pairs:
        try:
            left, right = field.fraction(derived), field.fraction(claimed)
        except ZeroDivisionError:
            raise InputError("the claim divides by zero, whatever its symbols are. Correct it.") from None
        if slack:
            proofs.append(-slack not in fraction_signs(field, left - right, domain.nonnegative) or None)
        elif left == right or field.is_free:
            proofs.append(left == right)
        else:
            difference = left - right
            is_small = len(difference.numerator) <= _SIMPLIFIED_UP_TO
            proofs.append((is_small and _simplifies_to_zero(field.polynomial(difference.numerator), domain)) or None)
    return proofs


def _simplifies_to_zero(formula: Expr, domain: Domain) -> bool:
    """Ask SymPy about roots and functions, telling it which symbols the models keep from being negative."""
    if size(formula) > _SIMPLIFIED_UP_TO:
        return False
    formula = formula.replace(lambda e: e.is_Pow and not e.exp.is_Integer, lambda e: lowest_terms(e.base) ** e.exp)
    signs = {s: Dummy(real=True, nonnegative=(s in domain.nonnegative) or None) for s in symbols_in([formula])}
    return bool(simplify(substitution(signs)(formula)) == 0)


def _search(pairs: list[Pair], domain: Domain, reach: Reach) -> Verdict:
    agreed = 0
    for point in islice(domain.points(), _POINTS):
        found = _first_difference(pairs, point)
        if found is None:
            agreed += 1
        elif found is not _UNDEFINED:
            values = {symbol.name: value for symbol, value in point.items()}
            reason = "the bound fails" if pairs[0].slack else "the sides differ"
            reason += found.entry and f" in entry {found.entry}"
            return Verdict("refuted", reason, reach, values, found.derived, found.claimed)
    if agreed >= (3 if domain.free else 1):
        where = f" at {agreed} valid, stable points" if domain.free else ""
        return Verdict("supported", f"the claim holds to 100 digits{where}, and no proof was found", reach)
    return Verdict("undecided", "no proof was found, and too few valid, stable points to try", reach)


_UNDEFINED = Pair(None, None)


@sole_use_of_precision()
def _first_difference(pairs: list[Pair], point: Point) -> Pair | None:
    """Return the values of the first pair that differs at the point."""
    put, outcome = substitution(point), None
    for derived, claimed, entry, slack in pairs:
        try:
            values = Pair(put(with_late_powers(derived)), put(with_late_powers(claimed)), entry)
            equal = _are_equal(values.derived, values.claimed)
            if equal is False and slack:
                equal = bool(slack * (values.derived - values.claimed).evalf(60, maxn=1000) > 0)
        except (ValueError, TypeError, OverflowError):  # min of complex numbers, or a tower of exponentials
            equal = None
        if equal is False:
            return Pair(plain_number(values.derived), plain_number(values.claimed), entry)
        outcome = _UNDEFINED if equal is None else outcome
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
