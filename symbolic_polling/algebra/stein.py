"""The Stein, or discrete Lyapunov, equation X = A X A' + C, for a matrix A whose powers tend to 0."""

from collections.abc import Callable

import numpy as np

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.linear import common_denominator, identity, product, solve, zeros
from symbolic_polling.algebra.trees import Array


def solve_stein(step: Array, source: Array) -> Callable[[Array, Array], Array]:
    """Return the function (L, v) -> L X v. Exact entries of X are large, and are never all formed."""
    return _exactly(step, source) if step.dtype == object else _by_doubling(step, source)


def _by_doubling(step: Array, source: Array) -> Callable[[Array, Array], Array]:
    """Sum A^t C A'^t, doubling the number of terms each time. With no negative entry, no digit is lost."""
    total = source
    for _ in range(80):
        spend()
        further = step @ total @ step.T
        total, step = total + further, step @ step
        if np.all(np.abs(further) <= 1e-9 * np.abs(total)):  # the rest is about the square of that
            return lambda left, right: left @ (total @ right)
    raise ZeroDivisionError("the powers do not tend to 0")


def _expansion(step: Array) -> tuple[Array, Array]:
    """Write (I - x A)^-1 as the sum of M[i] x^i over a(x) = det(I - x A), and return M and g.

    Then X is the sum of g[|i - j|] M[i] C M[j]', where g are the autocovariances of the scalar recurrence
    with the coefficients a. They solve N + 1 equations (Yule and Walker), and are all that is large.
    """
    size, unit = len(step), identity(step)
    spend(size**3)
    adjugates, coefficients = [unit], [unit[0, 0]]
    for power in range(1, size + 1):  # Faddeev and LeVerrier
        spend()
        stepped = product(step, adjugates[-1])
        coefficients.append(-stepped.trace() / power)
        adjugates.append(stepped + unit * coefficients[-1])
    equations = zeros((size + 1, size + 1), step)
    for lag, power in np.ndindex(equations.shape):
        equations[lag, abs(lag - power)] += coefficients[power]
    scale = common_denominator(np.array(coefficients))
    return np.array(adjugates[:size]), solve(equations * scale, identity(equations)[0] * scale)[:size]


def _by_lag(products: Array) -> Array:
    return np.array([products.trace(), *(products.trace(n) + products.trace(-n) for n in range(1, len(products)))])


def summed_squares(left: Array, step: Array, right: Array) -> Array:
    """Return the sum over n >= 0 of the squares of the entries of L A^n R, exactly."""
    adjugates, covariances = _expansion(step)
    terms = np.array([product(product(left, adjugate), right) for adjugate in adjugates])
    lags = [(terms[lag:] * terms[: len(terms) - lag]).sum(axis=0) * (2 if lag else 1) for lag in range(len(terms))]
    return _weighted(np.array(lags), covariances)


def _weighted(lags: Array, covariances: Array) -> Array:
    """Sum over the first axis. The covariances share a large denominator, which is cancelled once, at the end."""
    below = common_denominator(covariances)
    spend()
    return sum(lag * (covariance * below) for lag, covariance in zip(lags, covariances, strict=True)) / below


def _exactly(step: Array, source: Array) -> Callable[[Array, Array], Array]:
    stacked, covariances = _expansion(step)

    def form(left: Array, right: Array) -> Array:
        spend()
        weighted = source @ (right @ stacked).T
        return _weighted(np.array([_by_lag((row @ stacked) @ weighted) for row in left]).T, covariances)

    return form
