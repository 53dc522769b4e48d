"""Numbers that miss a bound only because they were worked out in floating point."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from sympy import Expr, Rational

ROUNDING = Rational(1, 10**12)  # relative


def rounding_of(values: Iterable[Any]) -> Rational:
    """Return how far a result of these values, as the user gave them, may be off. Short floats are further off."""
    kinds = {type(value) for value in values} & {np.float32, np.float16}
    return max([ROUNDING, *(8 * Rational(float(np.finfo(kind).eps)) for kind in kinds)])


def at_least(number: Expr, bound: Expr, slack: Expr) -> Expr:
    """Return the number; or the bound, if the number is below it by no more than the slack."""
    is_near = number.is_Rational and bound.is_Rational and slack.is_Rational and 0 < bound - number <= slack
    return bound if is_near else number
