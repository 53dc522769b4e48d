"""Judging a claim by numbers that have an error: it can be supported or refuted, never proved."""

from sympy import Expr

from symbolic_polling.errors import NoResultError
from symbolic_polling.results.ledger import Ledger
from symbolic_polling.verification.proofs import Pair
from symbolic_polling.verification.verdict import Reach, Verdict

TOLERANCE = 1e-6  # relative: closer than this, no method in floating point is taken to tell two numbers apart
_FAR = 10.0  # error bounds
_NEAR_AND_FAR_HALF_WIDTHS = (1.5, 4.0)  # by chance, once in 170 and once in 2 million


def judge_numbers(pairs: list[Pair], ledger: Ledger, reach: Reach, point: dict[str, Expr]) -> Verdict:
    """The error of a difference is the most that the errors of its quantities can make of it."""
    inexact = (x.method for x in ledger.solutions if not all(block.is_exact for block in x.blocks.values()))
    method, agreed = next(inexact, "the numerical method used"), True
    near, far = _NEAR_AND_FAR_HALF_WIDTHS if any(x.kind == "estimate" for x in ledger.solutions) else (1.0, _FAR)
    for pair in pairs:
        try:
            sides = [pair.derived, pair.claimed, pair.derived - pair.claimed]
            (derived, _), (claimed, _), (difference, error) = ledger.numbers(sides, TOLERANCE)
        except NoResultError:
            return Verdict("undecided", "the claim has no value at the point tried", reach)
        room = pair.slack * complex(difference).real
        gap = 0 if room > 0 else abs(complex(difference))
        if gap > far * max(error, 1e-300) or (pair.is_strict and not (difference or error)):
            apart = (
                f"are {gap / error:.3g} times the error of {error:.2g} apart" if error else "break the claim exactly"
            )
            return Verdict("refuted", f"the sides {apart}{pair.entry}, by {method}", reach, point, derived, claimed)
        if pair.is_strict and room <= near * error:
            return Verdict("undecided", f"the sides are too close to be told apart by {method}", reach)
        agreed &= gap <= near * max(error, 1e-300)
    if agreed:
        return Verdict("supported", f"the claim holds within the error of {method}", reach)
    return Verdict("undecided", f"the sides differ by a little more than the error of {method}", reach)
