"""1 - E[exp(-s T)] for each kind of time, written so that a small s loses no digits."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np
from sympy import Dummy, Poly, Rational

from symbolic_polling.algebra.field import lowest_terms
from symbolic_polling.algebra.linear import identity, solve
from symbolic_polling.algebra.precision import Numbers
from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.times import (
    Constant,
    Discrete,
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    Moments,
    PhaseType,
    Time,
    Uniform,
    takes_no_time,
)


def is_smooth(time: Time) -> bool:
    """Say whether the time puts no kink into the distributions that it enters."""
    return takes_no_time(time) or not isinstance(time, Constant | Discrete | Uniform)


def deficit(time: Time, numbers: Numbers) -> Callable[[Array], Array]:
    take = numbers.take
    mean = take(time.moment(1))
    if isinstance(time, Constant) or takes_no_time(time):
        return lambda s: -numbers.expm1(s * -mean)
    if isinstance(time, Exponential):
        return lambda s: s / (s + 1 / mean)
    if isinstance(time, Erlang | Gamma):
        shape = take(time.stages if isinstance(time, Erlang) else time.shape)
        return lambda s: -numbers.expm1(numbers.log1p(s * (mean / shape)) * -shape)
    if isinstance(time, Hyperexponential):
        branches = list(zip(take(time.probabilities), take(time.means), strict=True))
        return lambda s: sum((s * (share * m) / (s * m + 1) for share, m in branches), s * 0)
    if isinstance(time, Discrete):
        atoms = list(zip(take(time.probabilities), take(time.values), strict=True))
        return lambda s: sum((numbers.expm1(s * -value) * -share for share, value in atoms), s * 0)
    if isinstance(time, PhaseType):
        return _rational(time, numbers)
    if isinstance(time, Uniform):
        return _uniform(time, numbers)
    kind = "its moments only" if isinstance(time, Moments) else "a sympy.stats variable"
    raise NoResultError(f"this needs the time's transform, which is not known from {kind}. Name a distribution.")


def _horner(coefficients: Array, x: Array) -> Array:
    return reduce(lambda total, coefficient: total * x + coefficient, coefficients, x * 0)


def _rational(time: PhaseType, numbers: Numbers) -> Callable[[Array], Array]:
    s, generator = Dummy("s"), np.array(time.generator, dtype=object)
    ones = identity(generator).sum(axis=1)
    formula = lowest_terms(s * (np.array(time.initial) @ solve(identity(generator) * s - generator, ones)))
    above, below = (numbers.take(Poly(side, s).all_coeffs()) for side in formula.as_numer_denom())
    return lambda x: _horner(above, x) / _horner(below, x)


def _uniform(time: Uniform, numbers: Numbers) -> Callable[[Array], Array]:
    low, width = numbers.take(time.low), numbers.take(time.high - time.low)
    series = numbers.take([Rational((-1) ** n, math.factorial(n + 2)) for n in reversed(range(numbers.digits))])

    def at(s: Array) -> Array:
        x, delay = s * width, -numbers.expm1(s * -low)
        spread = np.where(numbers.size(x) < 0.25, x * _horner(series, x), 1 + numbers.expm1(-x) / x)
        return delay + spread - delay * spread

    return at
