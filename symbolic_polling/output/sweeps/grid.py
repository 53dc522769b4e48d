"""The points of a sweep."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from sympy import Expr, Rational

from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import InputError, excerpt, located
from symbolic_polling.reading.spelling import symbol_name
from symbolic_polling.reading.values import Given, as_formula, as_list

MAX_POINTS = 1_000_000


@dataclass(frozen=True)
class Axis:
    """A parameter and its values. `exact` holds anything that `as_formula` takes; or the first value and the step.

    A masked value is NaN among the `floats`.
    """

    name: str
    floats: Array
    exact: Sequence[Given]
    is_even: bool = False

    def value(self, place: int) -> Expr:
        return self.exact[0] + place * self.exact[1] if self.is_even else as_formula(self.exact[place])


def axes_of(over: Given) -> list[Axis]:
    """Read `{name: values}`, where the values are a list or the text `start:stop:count`."""
    if not isinstance(over, Mapping) or not 1 <= len(over) <= 2:
        raise InputError("a sweep varies one or two parameters. Give each with its values, as in r=0.1:2:20.")
    axes = []
    for key, values in over.items():
        name = symbol_name(str(getattr(key, "name", key)))
        with located(name):
            axes.append(_even(name, values) if isinstance(values, str) else _listed(name, values))
    if len({axis.name for axis in axes}) < len(axes):
        raise InputError(f"{axes[0].name} is swept twice. Remove one.")
    if math.prod(len(axis.floats) for axis in axes) > MAX_POINTS:
        raise InputError(f"a sweep takes up to {MAX_POINTS:,} points. Lower the counts, or use export.")
    return axes


def _number(value: Given) -> Expr:
    number = as_formula(value)
    if not (number.is_number and number.is_real and abs(number) < 10**300):
        raise InputError(f"'{excerpt(value)}' is not a real number in the range of floating point. Give one.")
    return number


def _even(name: str, text: str) -> Axis:
    pieces = text.split(":")
    if len(pieces) != 3:
        raise InputError(f"'{excerpt(text)}' is not start:stop:count. Write it as in 0.1:2:20.")
    start, stop, count = map(_number, pieces)
    if not (count.is_Integer and 1 <= count <= MAX_POINTS and (count > 1 or start == stop)):
        raise InputError(
            f"in start:stop:count, the count is {excerpt(count)}. Give a whole number from 2 to {MAX_POINTS:,}."
        )
    step = (stop - start) / max(count - 1, 1)
    if isinstance(start, Rational) and isinstance(step, Rational):  # whole numbers divide to the nearest float
        first, stride, below = start.p * step.q, step.p * start.q, start.q * step.q
        floats = np.array([(first + place * stride) / below for place in range(int(count))])
    else:
        floats = np.linspace(float(start), float(stop), int(count))
    return Axis(name, floats, (start, step), is_even=True)


def _listed(name: str, values: Given) -> Axis:
    listed = as_list(values)
    if not listed:
        raise InputError("the list is empty. Give some values.")
    return Axis(name, np.array([_float(value) for value in listed]), listed)


def _float(value: Given) -> float:
    if value is np.ma.masked:
        return math.nan
    return value if isinstance(value, float) and math.isfinite(value) else float(_number(value))
