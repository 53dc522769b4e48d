"""Draws from discrete times and `sympy.stats` variables, which the compiled event loop cannot make."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace
from typing import NamedTuple

import mpmath
import numpy as np
from scipy.stats.sampling import NumericalInversePolynomial, UNURANError
from sympy import Dummy, Expr, lambdify, stats
from sympy.stats.rv import RandomSymbol, random_symbols

from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError, excerpt
from symbolic_polling.model.random_variables import RandomTime, moment_of
from symbolic_polling.model.times import Discrete, Time

_MAX_ATOMS = 1 << 17
_RESOLUTION = 1e-10  # of a continuous inverse, in probability
_POINTS = 1 << 14


class _Atoms(NamedTuple):
    """A variable that takes separate values."""

    values: Array
    chances: Array

    def draw(self, count: int, random: np.random.Generator) -> Array:
        return random.choice(self.values, count, p=self.chances)

    def spread(self, count: int, random: np.random.Generator) -> tuple[Array, Array]:
        picking = (self.chances + 1 / len(self.values)) / 2
        picked = random.choice(len(self.values), count, p=picking)
        return self.values[picked], (self.chances / picking)[picked]


class _Continuous(NamedTuple):
    inverse: Callable[[Array], Array]

    def draw(self, count: int, random: np.random.Generator) -> Array:
        return self.inverse(random.random(count))

    def spread(self, count: int, random: np.random.Generator) -> tuple[Array, Array]:
        tails = _RESOLUTION ** random.random(count) / 2
        shares = np.where(random.random(count) < 0.5, tails, 1 - tails)
        return self.inverse(shares), -2 * math.log(_RESOLUTION) * tails


def draw(time: Time, count: int, random: np.random.Generator) -> Array:
    """Draw a discrete time, or one that is a formula in independent random variables."""
    if isinstance(time, Discrete):
        return _listed(time).draw(count, random)
    with _formula_of(time) as (variables, formula):
        return formula(*(_law(variable).draw(count, random) for variable in variables))


def weighted_values(time: Time) -> tuple[Array, Array]:
    """Return values of the time and their chances. Rare values are among them too."""
    if isinstance(time, Discrete):
        return _listed(time)
    random = np.random.default_rng(0)
    with _formula_of(time) as (variables, formula):
        values, weights = zip(*(_law(variable).spread(_POINTS, random) for variable in variables), strict=True)
        chances = np.prod(weights, axis=0)
        return formula(*values), chances / chances.sum()


def _listed(time: Discrete) -> _Atoms:
    values, chances = np.array([time.values, time.probabilities], dtype=float)
    return _Atoms(values[chances > 0], chances[chances > 0])


@contextmanager
def _formula_of(time: Time) -> Iterator[tuple[list[RandomSymbol], Callable[..., Array]]]:
    """Yield the time's variables and its formula in them; and explain a failure to draw."""
    assert isinstance(time, RandomTime)
    try:
        yield _formula(time.variable)
    except (UNURANError, NotImplementedError, TypeError, ValueError, NameError, AttributeError, OverflowError):
        raise NoResultError(
            f"cannot draw from {excerpt(time.variable)}. Give one of the named distributions."
        ) from None


@cache
def _formula(time: Expr) -> tuple[list[RandomSymbol], Callable[..., Array]]:
    variables = sorted(random_symbols(time), key=str)
    names = [Dummy() for _ in variables]
    formula = lambdify(names, time.xreplace(dict(zip(variables, names, strict=True))))
    return variables, lambda *values: np.asarray(formula(*values), dtype=float)


@cache
def _law(variable: RandomSymbol) -> _Atoms | _Continuous:
    """SymPy's own sampler is not used: it cuts separate values to whole numbers, and is slow for the others."""
    if variable.pspace.is_Continuous:
        return _Continuous(_inverse(variable))
    atoms = stats.density(variable).dict.items() if variable.pspace.is_Finite else _likely_atoms(variable)
    values, chances = np.array(list(atoms), dtype=float).T
    if not abs(chances.sum() - 1) < 1e-9:
        raise ValueError("the values are too many to list")
    return _Atoms(values[chances > 0], chances[chances > 0] / chances.sum())


def _likely_atoms(variable: RandomSymbol) -> Iterator[tuple[int, float]]:
    """Yield whole numbers and their chances, outwards from the mean, until the rest is beyond any run."""
    n, support = Dummy("n", integer=True), variable.pspace.domain.set
    mass = lambdify(n, variable.pspace.distribution.pdf(n), "mpmath")
    low, high = float(support.inf), float(support.sup)
    middle, total = _centre(variable), 0.0
    for distance in range(_MAX_ATOMS):
        numbers = sorted(k for k in {middle - distance, middle + distance} if low <= k <= high)
        chances = [float(mass(mpmath.mpf(k))) for k in numbers]
        yield from zip(numbers, chances, strict=True)
        total += sum(chances)
        if total > 1 - 1e-12 and sum(chances) < 1e-30:
            return


def _centre(variable: RandomSymbol) -> int:
    try:
        return round(float(moment_of(variable, 1)))
    except (TypeError, ValueError, OverflowError):  # the formula may have a mean though the variable has none
        return int(max(variable.pspace.domain.set.inf, 0))


def _inverse(variable: RandomSymbol) -> Callable[[Array], Array]:
    """Return the inverse of the distribution function, good to 1e-10 in probability.

    A positive variable is inverted on a logarithmic scale, where its density is bounded.
    """
    x, support = Dummy("x"), variable.pspace.domain.set
    density = lambdify(x, stats.density(variable)(x), "mpmath")
    low, high, middle = float(support.inf), float(support.sup), float(moment_of(variable, 1))
    if low < 0:
        law = SimpleNamespace(pdf=lambda y: float(density(mpmath.mpf(y))))
        return NumericalInversePolynomial(law, center=middle, domain=(low, high)).ppf
    law = SimpleNamespace(pdf=lambda y: float(density(mpmath.exp(y)) * mpmath.exp(y)))
    center = math.log(middle)
    domain = (math.log(low) if low else center - 200, math.log(high) if high < math.inf else center + 200)
    logarithm = NumericalInversePolynomial(law, center=center, domain=domain)
    return lambda shares: np.exp(logarithm.ppf(shares))
