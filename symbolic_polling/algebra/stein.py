"""The Stein, or discrete Lyapunov, equation X = A X A' + C, for a matrix A whose powers tend to 0."""

from collections.abc import Callable

import numpy as np

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.linear import identity, solve, zeros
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


def _exactly(step: Array, source: Array) -> Callable[[Array, Array], Array]:
    """Write (I - x A)^-1 as the sum of M[i] x^i over a(x) = det(I - x A).

    Then X is the sum of g[|i - j|] M[i] C M[j]', where g are the autocovariances of the scalar recurrence
    with the coefficients a. They solve N + 1 equations (Yule and Walker), and are all that is large.
    """
    size, unit = len(step), identity(step)
    spend(size**3)
    adjugates, coefficients = [unit], [unit[0, 0]]
    for power in range(1, size + 1):  # Faddeev and LeVerrier
        spend()
        product = step @ adjugates[-1]
        coefficients.append(-product.trace() / power)
        adjugates.append(product + unit * coefficients[-1])
    equations = zeros((size + 1, size + 1), step)
    for lag, power in np.ndindex(equations.shape):
        equations[lag, abs(lag - power)] += coefficients[power]
    covariances = solve(equations, identity(equations)[0])
    stacked = np.array(adjugates[:size])

    def form(left: Array, right: Array) -> Array:
        spend()
        weighted = source @ (right @ stacked).T
        values = []
        for row in left:
            spend()
            by_lags = (row @ stacked) @ weighted
            lags = [by_lags.trace(), *(by_lags.trace(lag) + by_lags.trace(-lag) for lag in range(1, size))]
            values.append(np.array(lags) @ covariances[:size])
        return np.array(values)

    return form
