"""Draws from `sympy.stats` variables, which the compiled event loop cannot make."""

import math
from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any

import mpmath
import numpy as np
from scipy.stats.sampling import NumericalInversePolynomial, UNURANError
from sympy import Dummy, lambdify, stats
from sympy.stats.rv import random_symbols

from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError, excerpt
from symbolic_polling.model.random_variables import moment_of


def draw(time: Any, count: int, random: np.random.Generator) -> Array:
    """Draw a time that is a formula in independent random variables."""
    variables = sorted(random_symbols(time.variable), key=str)
    try:
        draws = [
            _inverse(variable)(random.random(count))
            if variable.pspace.is_Continuous
            else np.array(stats.sample(variable, size=count, seed=random), dtype=float)
            for variable in variables
        ]
    except (UNURANError, NotImplementedError, TypeError, ValueError, NameError):
        raise NoResultError(
            f"cannot draw from {excerpt(time.variable)}. Give one of the named distributions."
        ) from None
    return lambdify(variables, time.variable, dummify=True)(*draws)


@cache
def _inverse(variable: Any) -> Callable[[Array], Array]:
    """Return the inverse of the distribution function, good to 1e-10 in probability.

    SymPy's own sampler integrates the density afresh for every draw. A positive variable is inverted on a
    logarithmic scale, where its density is bounded.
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
