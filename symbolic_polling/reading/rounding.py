"""Numbers that miss a bound only because they were worked out in floating point."""

from collections.abc import Iterable

import numpy as np
from sympy import Expr, Rational

ROUNDING = Rational(1, 10**12)  # relative


def rounding_of(values: Iterable[object]) -> Rational:
    """Return how far a result of these values, as the user gave them, may be off. Short floats are further off."""
    kinds = {np.float32, np.float16} & {type(value) for value in values}
    return max([ROUNDING, *(8 * Rational(float(np.spacing(kind(1)))) for kind in kinds)])


def at_least(number: Expr, bound: Expr, slack: Expr) -> Expr:
    """Return the number; or the bound, if the number is below it by no more than the slack."""
    is_near = number.is_Rational and bound.is_Rational and slack.is_Rational and 0 < bound - number <= slack
    return bound if is_near else number
