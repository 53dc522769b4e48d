"""Numbers that miss a bound only because they were worked out in floating point."""

from collections.abc import Iterable

import numpy as np
from sympy import Expr, Rational

ROUNDING = Rational(1, 10**12)  # relative
_OF_SHORT_FLOATS: dict[type, Rational] = {np.float32: Rational(1, 10**6), np.float16: Rational(1, 200)}


def rounding_of(values: Iterable[object]) -> Rational:
    """Return how far a result of these values, as the user gave them, may be off. Short floats are further off."""
    return max([ROUNDING, *(_OF_SHORT_FLOATS.get(kind, ROUNDING) for kind in set(map(type, values)))])


def at_least(number: Expr, bound: Expr, slack: Expr) -> Expr:
    """Return the number; or the bound, if the number is below it by no more than the slack."""
    is_near = number.is_Rational and bound.is_Rational and slack.is_Rational and 0 < bound - number <= slack
    return bound if is_near else number
