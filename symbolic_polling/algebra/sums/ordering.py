"""Tests of indices in the normal form."""

from sympy import Expr, S

from symbolic_polling.algebra.sums.terms import Index, free_indices, fresh_index
from symbolic_polling.algebra.sums.words import Spot, Words
from symbolic_polling.errors import NoResultError, excerpt

_FARTHEST = 200  # places between two that a formula names


def spot(*marks: Index) -> Spot:
    return Spot(frozenset(marks))


def _linear(formula: Expr, count: Expr) -> tuple[Index | None, Index | None, int, int]:
    """Return x, y, k and c, where the formula is x - y + k N + c."""
    parts = dict(formula.as_coefficients_dict())
    counts, constant = S(parts.pop(count, 0)), S(parts.pop(S.One, 0))
    by_sign = {coefficient: index for index, coefficient in parts.items() if isinstance(index, Index)}
    is_plain = len(by_sign) == len(parts) and by_sign.keys() <= {1, -1} and counts.is_Integer and constant.is_Integer
    if not is_plain or abs(constant) > _FARTHEST:
        raise _beyond(formula)
    return by_sign.get(1), by_sign.get(-1), int(counts), int(constant)


def _beyond(formula: Expr) -> NoResultError:
    return NoResultError(f"the index '{excerpt(formula)}' has no meaning for every N. Give count a number.")


def at_least_zero(difference: Expr, count: Expr) -> Words:
    upper, lower, counts, constant = _linear(difference, count)
    if counts < 0 or (counts == 0 and lower is not None and (upper is None or constant >= 0)):
        return Words.number(1) - at_least_zero(-difference - 1, count)
    if counts > 1 or (counts and upper is not None and lower is None):
        raise _beyond(difference)
    if not counts:
        return _apart(lower, upper, -constant) if upper is not None else Words.number(constant >= 0)
    if upper is None:
        return _apart(lower, None, 1 - constant)
    # x + (N + 1 - y) is at least 1 - c, unless both are near their ends.
    holds = Words.number(1)
    for x in range(1, -constant):
        holds -= (_apart(None, upper, x) - _apart(None, upper, x + 1)) * (
            Words.number(1) - _apart(lower, None, 1 - constant - x)
        )
    return holds


def _apart(lower: Index | None, upper: Index | None, steps: int) -> Words:
    """Return the test of upper - lower >= steps. With no `lower`, that is 0; with no `upper`, that is N + 1."""
    if steps < 1:
        return Words.number(1)
    before, after = ([] if index is None else [spot(index)] for index in (lower, upper))
    return Words.pattern([*before, *[Spot()] * (steps - 1), *after], range(len(before), len(before) + steps - 1))


def is_at(index: Index, place: Expr, count: Expr) -> Words:
    """Return the test that an index is a place, counted round."""
    start, negated, _, steps = _linear(place, count)
    if negated is not None:
        raise _beyond(place)
    if start is None and steps in (0, 1):
        return Words.pattern([spot(index)], [1 - steps])
    if not steps:
        assert start is not None
        return Words.pattern([spot(index, start)])
    other, step = fresh_index(free_indices(place) | {index}), 1 if steps > 0 else -1
    return (is_at(other, place - step, count) * _follows(*(other, index)[::step])).summed(other)


def _follows(first: Index, second: Index) -> Words:
    """The second is the next place; or the first is the last of all, and the second is 1."""
    round_the_end = Words.pattern([spot(second), spot(first)], [0, 2]) + Words.pattern([spot(first, second)], [0, 1])
    return Words.pattern([spot(first), spot(second)], [1]) + round_the_end
