"""The range of a sum, as it is written: two ends, and the tests that are left."""

from typing import NamedTuple

from sympy import Expr, S

from symbolic_polling.algebra.sums.terms import (
    AtLeast,
    Equal,
    Index,
    Test,
    Total,
    Wrap,
    at,
    free_indices,
    fresh_index,
    tests_and_rest,
)


class Range(NamedTuple):
    term: Expr
    index: Index
    first: Expr
    last: Expr
    tests: list[Test]


def range_of(total: Total) -> Range:
    """A test gives an end if that is evidently among the places."""
    index, count = total.index, total.count
    (tests, term), first, last, left = tests_and_rest(total.term), S.One, count, []
    for test in tests:
        slope = test.args[0].coeff(index) if isinstance(test, AtLeast | Equal) and not test.has(Wrap) else 0
        end = index - test.args[0] / slope if slope in (1, -1) else None
        shift, base = (S.Zero, None) if end is None else end.as_coeff_Add()
        if isinstance(test, Equal) and isinstance(end, Index) and (first, last) == (1, count):
            first = last = end
        elif (
            isinstance(test, AtLeast)
            and slope == 1
            and first == 1
            and shift >= (base == 0) * 1
            and _is_a_place(base, count)
        ):
            first = end
        elif isinstance(test, AtLeast) and slope == -1 and last == count and shift <= 0 and _is_a_place(base, count):
            last = end
        else:
            left += _as_bounds(test)
    return Range(term, index, first, last, left)


def _is_a_place(base: Expr | None, count: Expr) -> bool:
    return isinstance(base, Index) or base in (0, count)


def _as_bounds(test: Test) -> list[Test]:
    """Under a sum, = gives the start of a range."""
    return [AtLeast(test.args[0]), AtLeast(-test.args[0])] if isinstance(test, Equal) else [test]


def as_a_sum(test: Test) -> Range:
    """Return a sum of one term that is 1 where the test holds, for a notation that has tests under sums only."""
    own = min(free_indices(test), key=lambda index: index.name, default=S.One)
    index = fresh_index(free_indices(test))
    return Range(S.One, index, own, own, _as_bounds(at(test, {own: index})))


def sides_of(test: Test, index: Index | None) -> tuple[Expr, str, Expr]:
    """Return an order as a comparison, with the index alone on the left if it can be."""
    difference = test.args[0]
    index = index if index in free_indices(test) else min(free_indices(test), key=lambda x: x.name, default=None)
    slope = difference.coeff(index) if index is not None else 0
    if slope not in (1, -1):
        return difference, test.relation, S.Zero
    other = index - difference / slope
    if not isinstance(test, AtLeast):
        return index, test.relation, other
    if other.as_coeff_Add()[0] == slope and not other.is_number:
        return index, ">" if slope == 1 else "<", other - slope
    return index, ">=" if slope == 1 else "<=", other
