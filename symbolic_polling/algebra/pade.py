"""Summing a power series in floating point by Pade approximants, with an estimate of the error."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from symbolic_polling.algebra.trees import Array

_SAFETY = 4.0
_ROUNDING = 1e-13


class Approximant(NamedTuple):
    """The coefficients above and below the line, from the power 0 up."""

    above: Array
    below: Array

    def __call__(self, points: Array) -> Array:
        return polyval(points, self.above) / polyval(points, self.below)


def approximant(series: Array) -> Approximant:
    """Return the fraction with these coefficients whose degrees are equal, or higher by one above.

    Of several that fit but for rounding, least squares takes one with small coefficients, and so few spurious poles.
    """
    low = (len(series) - 1) // 2
    high = len(series) - 1 - low
    matrix = series[high + np.subtract.outer(np.arange(low), np.arange(low))]
    below = np.append(1, np.linalg.lstsq(matrix, -series[high + 1 :], rcond=1e-15)[0]) if low else np.ones(1)
    return Approximant(np.convolve(series, below)[: high + 1], below)


def summed(series: Array, points: Array) -> tuple[Array, Array]:
    """Return the values and their errors, from the approximants of the last quarter of the terms.

    A spurious pole spoils single approximants, so take the median of the last few, and pass over the worst.
    """
    counts = range(len(series) - max(5, len(series) // 4), len(series) + 1)
    with np.errstate(all="ignore"):
        values = np.nan_to_num([approximant(series[:count])(points) for count in counts], nan=np.inf)
        value = np.median(values[-3:], axis=0)
        gaps = np.sort(np.nan_to_num(np.abs(values - value), nan=np.inf), axis=0)
    return value, _SAFETY * gaps[-2] + _ROUNDING * polyval(np.abs(points), np.abs(series))
