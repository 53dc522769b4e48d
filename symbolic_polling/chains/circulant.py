"""Circulant chains: each row is the one above, shifted. The first row p says it all.

With w_l = exp(2 pi i l / N), the eigenvalues are mu_l = sum over d of p[d] w_l^d, for l = 1..N.
"""

from collections.abc import Mapping

import numpy as np
from sympy import Add, Expr, I, Poly, Rational, Symbol, cos, pi, sin

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.field import Field, is_zero
from symbolic_polling.algebra.linear import identity, solve, zeros
from symbolic_polling.algebra.trees import Array, Matrix, Scalar, Vector, each


def circulant(row: Array) -> Array:
    return np.array([np.roll(row, shift) for shift in range(len(row))])


def is_circulant(matrix: Array) -> bool:
    differences = (matrix - circulant(matrix[0])).flat
    return all(map(is_zero, differences)) if matrix.dtype == object else not any(differences)


def eigenvalues(row: Array) -> Array:
    size = len(row)
    if row.dtype != object:
        return np.roll(np.fft.ifft(row) * size, -1)
    spend(size**2)
    angles = [2 * pi * Rational(k, size) for k in range(size)]
    real, imaginary = [cos(angle) for angle in angles], [sin(angle) for angle in angles]

    def part(k: int, values: list[Expr]) -> Expr:
        return Add(*(p * values[k * d % size] for d, p in enumerate(row)))

    return np.array([part(k, real) + I * part(k, imaginary) for k in range(1, size + 1)])


def deviations(row: Array) -> Array:
    """Return g with g (I - P) = e_0 - 1/N and sum(g) = 0: how many more visits than its share each state
    gets, from a start in state 0. N g[0] is the sum of 1 / (1 - mu_l) over l < N."""
    size = len(row)
    leaving = (identity(row) - circulant(row)).T
    right = identity(row)[0] - identity(row)[0, 0] / size
    leaving[-1], right[-1] = leaving[0, 0] * 0 + 1, right[0] * 0
    return solve(leaving, right)


def convolved(first: Vector, second: Vector) -> Vector:
    """Return the row whose eigenvalues are the products of those of two rows."""
    return first @ circulant(second)


def mirrored(row: Vector) -> Vector:
    """Return the row whose eigenvalue l is the given one's eigenvalue -l."""
    return np.roll(row[::-1], 1)


def without_mode_zero(row: Vector) -> Matrix:
    """Return a matrix that has the eigenvalues l < N of the row. All such matrices of one size commute."""
    matrix = circulant(row)
    return matrix[1:, 1:] - matrix[0, 1:]


def sum_of_ratios(above: Vector, below: Vector) -> Scalar:
    """Return the sum over l < N of eigenvalue l of one row over that of another: a trace, with no root of unity."""
    return solve(without_mode_zero(below), without_mode_zero(above)).trace() + above[0] * 0


def eigenvalue_sum(term: Expr, rows: Mapping[Symbol, Array]) -> Expr:
    """Return the sum over l < N of a rational function of the eigenvalues of some circulants.

    The matrices commute, so that is the trace of the same function of them, once the eigenvalue 1 is split
    off. No root of unity enters. Raises ZeroDivisionError if a term has no value.
    """
    above, below = (Poly(side, *rows) for side in term.as_numer_denom())
    field = Field([*above.coeffs(), *below.coeffs(), *(entry for row in rows.values() for entry in row)])
    matrices = [each(field.fraction, without_mode_zero(row)) for row in rows.values()]
    if not matrices[0].size:
        return Rational(0)

    def at_matrices(polynomial: Poly) -> Array:
        total = zeros(matrices[0].shape, matrices[0])
        for powers, coefficient in polynomial.terms():
            product = identity(total) * field.fraction(coefficient)
            for matrix, power in zip(matrices, powers, strict=True):
                for _ in range(power):
                    spend(product.size)
                    product = product @ matrix
            total = total + product
        return total

    return field.formula(solve(at_matrices(below), at_matrices(above)).trace())
