"""A claim about a result that keeps its linear systems, and so has no formula to cancel."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice

from sympy import Expr, Rational, Symbol

from symbolic_polling.algebra.budget import is_out_of_time, limits
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.field import is_zero
from symbolic_polling.algebra.systems.identity import POINTS, NotRationalError, are_zero
from symbolic_polling.algebra.systems.solved import SystemPart
from symbolic_polling.algebra.trees import rewriting, substitution, symbol_set
from symbolic_polling.algebra.worksheet import is_abbreviation, parts_used, unfolding
from symbolic_polling.errors import InputError, TooLargeError
from symbolic_polling.quantities.stable_points import Domain, Point
from symbolic_polling.results.names import ModelNames
from symbolic_polling.verification.identities import UNDEFINED, first_difference, open_pairs, proved, refuted
from symbolic_polling.verification.proofs import Pair
from symbolic_polling.verification.verdict import Reach, Verdict

_TRIED, _ENOUGH = 12, 3  # stable points
_SECONDS_FOR_MORE, _TERMS = 20, 20_000


def keeps_a_system(pairs: list[Pair], names: ModelNames) -> bool:
    """Say whether a side uses a system whose closed form is out of reach."""
    used = parts_used([side for pair in pairs for side in pair[:2]], names.ledger.parts)
    return any(isinstance(part, SystemPart) and part.closed is None for part in used)


def judge_with_systems(pairs: list[Pair], names: ModelNames, stated: Sequence[Condition], reach: Reach) -> Verdict:
    """An identity is tried at random points of a large range. A bound, or an identity that fails there, is worked out
    in fractions at valid, stable points."""
    ledger = names.ledger
    unfold = unfolding([part for part in ledger.parts if not is_abbreviation(part.symbol)])
    # A condition in the steps of an elimination says that moves take time, as one of the system's own does.
    own = (
        c
        for c in (x.map(unfold) for x in ledger.conditions)
        if not any(map(is_abbreviation, symbol_set(c.sides) - set(names.symbols.values())))
    )
    domain = Domain(names.models, list(names.symbols.values()), [*own, *(c.map(ledger.unfolding()) for c in stated)])
    pairs = [pair for pair in open_pairs([pair.map(unfold) for pair in pairs], domain) if not _cancels(pair)]
    used = parts_used([side for pair in pairs for side in pair[:2]], ledger.parts)
    named = {
        part.symbol: substitution(domain.dependent)(unfold(part.formula))
        for part in used
        if is_abbreviation(part.symbol)
    }
    if not pairs:
        return proved(pairs, reach)
    equations, is_false, digits = [pair for pair in pairs if not pair.slack], False, 0
    try:
        zeros, digits = are_zero([pair.derived - pair.claimed for pair in equations], named)
    except NotRationalError:
        zeros = [False] * len(equations)
    except ZeroDivisionError:
        raise InputError("the claim divides by zero, whatever its symbols are. Correct it.") from None
    else:
        is_false = not all(zeros)
    agreeing = {pair for pair, is_equal in zip(equations, zeros, strict=True) if is_equal}
    if open_still := [pair for pair in pairs if pair not in agreeing]:
        return _at_stable_points(open_still, named, domain, reach, is_false)
    where = f"at {POINTS} random points of a range above 10^30"
    reason = (
        "there is no closed form to prove it with. The sides agree exactly, modulo a large random prime; "
        f"the chance of a false pass is below 1e-{digits}"
    )
    return Verdict("supported", reason, reach._replace(parameters=f"{reach.parameters}, {where}"))


def _cancels(pair: Pair) -> bool:
    """Each entry of a system counts as one more symbol."""
    with suppress(TooLargeError, ZeroDivisionError), limits(terms=_TERMS):
        return not pair.is_strict and is_zero(pair.derived - pair.claimed)
    return False


def _plain_points(domain: Domain) -> Iterator[Point]:
    """Short decimals keep the fractions short, and so the work."""
    bounds = domain.inequalities()
    for point in domain.points():
        for digits in (1, 2, 4):
            rounded = {
                x: point[x] if x in domain.integers else Rational(f"{float(point[x]):.{digits}g}") for x in domain.free
            }
            put = substitution(rounded)
            if all(bound.map(put).holds() for bound in bounds) and domain.admits(rounded := domain.completed(rounded)):
                point = rounded
                break
        yield point


def _with_its_parts(point: Point, named: Mapping[Symbol, Expr]) -> Point:
    put = rewriting(lambda leaf: leaf, known := dict(point))
    for symbol, formula in named.items():
        known[symbol] = put(formula)
    return known


def _at_stable_points(
    pairs: list[Pair], named: Mapping[Symbol, Expr], domain: Domain, reach: Reach, is_false: bool
) -> Verdict:
    points, agreed = islice(_plain_points(domain), _TRIED), 0
    for seconds, most in ((float("inf"), _ENOUGH), (_SECONDS_FOR_MORE, _TRIED)):
        try:
            with limits(seconds):
                for point in islice(points, most):
                    if (found := first_difference(pairs, _with_its_parts(point, named))) is None:
                        agreed += 1
                    elif found is not UNDEFINED:
                        return refuted(found, point, reach)
        except TooLargeError:
            if is_out_of_time():
                raise
    if is_false:
        return Verdict("undecided", "the sides are different formulas, yet no counterexample was found", reach)
    if agreed < min(_ENOUGH, 1 + len(domain.free)):
        return Verdict("undecided", "no proof was found, and too few valid, stable points to try", reach)
    reason = "there is no closed form to prove it with, and it holds exactly at each point that was tried"
    return Verdict("supported", reason, Reach(reach.sizes, f"at {agreed} stable points"))
