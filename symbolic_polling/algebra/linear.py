"""Linear systems: in floating point, in rational numbers, or in rational functions."""

from collections.abc import Callable, Collection, Iterable
from itertools import combinations
from typing import TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat
from sympy import Add, Expr, Mul, Rational, S

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.field import Field
from symbolic_polling.algebra.fraction import Frac, multiply
from symbolic_polling.algebra.trees import Array, Scalar, each

Solver: TypeAlias = Callable[[Array, Array], Array]

_SECONDS_A_PRODUCT = 5e-9


def is_numeric(array: Array) -> bool:
    """Say whether the entries are all floats or all rational numbers."""
    return array.dtype != object or all(isinstance(entry, Rational | fmpq) for entry in array.flat)


def zeros(shape: int | tuple[int, ...], like: Array) -> Array:
    """Return zeros of the same kind as the entries of `like`."""
    return np.full(shape, like.flat[0] * 0 if like.dtype == object else 0.0, dtype=like.dtype)


def identity(like: Array) -> Array:
    """Return the identity matrix with the size and the kind of entries of `like`."""
    matrix = zeros((len(like), len(like)), like)
    np.fill_diagonal(matrix, matrix[:1, :1] + 1)
    return matrix


def product(left: Array, right: Array) -> Array:
    """Return the product of two exact matrices."""
    spend()
    if not isinstance(left.flat[0], fmpq):
        return left @ right
    entries = (fmpq_mat(left.tolist()) * fmpq_mat(right.tolist())).entries()
    return np.array(entries, dtype=object).reshape(len(left), -1)


def common_denominator(entries: Array) -> Scalar:
    """Return the least multiplier that makes `fmpq` or `Frac` entries whole."""
    multiple = entries.flat[0] * 0 + 1
    for entry in entries.flat:
        below = (entry * multiple).denominator
        multiple = multiple * (Frac(below, below.context().constant(1)) if isinstance(entry, Frac) else below)
    return multiple


def solve(matrix: Array, right: Array) -> Array:
    """Return x with matrix @ x = right, for one or many right sides.

    Exact entries are `fmpq`, `Frac` or SymPy expressions. For the last, the symbolic terms of `right` are
    carried along whole, so that x reads as a sum of coefficients in lowest terms times those terms. Raises
    ZeroDivisionError for a singular matrix.

    >>> from sympy.abc import a, u
    >>> solve(each(S, [[1, -a], [-a, 1]]), each(S, [u, 0])).tolist()
    [u/((1 - a)*(a + 1)), a*u/((1 - a)*(a + 1))]
    """
    if matrix.dtype != object:
        try:
            return np.linalg.solve(matrix, right)
        except np.linalg.LinAlgError:
            raise ZeroDivisionError("singular matrix") from None
    if len(matrix) == 0:
        return right.copy()
    if not isinstance(matrix.flat[0], Expr):
        direct = eliminate if isinstance(matrix.flat[0], Frac) else _solve_rationals
        return direct(matrix, right.reshape(len(right), -1)).reshape(right.shape)
    if is_numeric(right):
        return _solve_exactly(matrix, right.reshape(len(right), -1)).reshape(right.shape)
    if right.ndim == 2:
        return solve(matrix, identity(matrix)) @ right
    terms = [entry.as_coefficients_dict() for entry in right]
    sources = list(dict.fromkeys(source for row in terms for source, factor in row.items() if factor))
    weights = _solve_exactly(matrix, each(S, [[row.get(source, 0) for source in sources] for row in terms]))
    return np.array([combination(row, sources) for row in weights], dtype=object)


def combination(weights: Array, sources: Iterable[Expr], named: Collection[Expr] = ()) -> Expr:
    """Return the sum of weight times source, with the terms that share a denominator over one line.

    The `named` symbols stand for sums.
    """

    def is_divisor(factor: Expr) -> bool:
        return bool(factor.is_Pow and factor.exp.is_negative and (factor.base.is_Add or factor.base in named))

    groups: dict[Expr, list[tuple[Expr, Expr]]] = {}
    for weight, source in zip(weights, sources, strict=True):
        if weight != 0:
            groups.setdefault(Mul(*filter(is_divisor, Mul.make_args(weight))), []).append((weight, source))
    totals = []
    for terms in groups.values():
        shared = Mul(*set.intersection(*(set(Mul.make_args(weight)) for weight, _ in terms)))
        totals.append(Mul(*Add(*(weight / shared * source for weight, source in terms)).primitive(), shared))
    return Add(*totals)


def solve_in_steps(matrix: Array, right: Array, name: Callable[[Expr], Expr]) -> Array:
    """Solve by an LU factorisation in which every entry gets a name, and nothing is multiplied out.

    The size of the answer is cubic in that of the system. There is no pivoting, so every leading minor must be
    regular, as those of an irreducible chain are.
    """
    count = len(matrix)
    work = np.hstack([matrix, right.reshape(count, -1)])

    def reduced(entry: Expr, row: Array, column: Array) -> Expr:
        return Add(entry, *(Mul(-1, a, b) for a, b in zip(row, column, strict=True)))

    for k in range(count):
        for i in range(k, count):
            work[i, k] = name(reduced(work[i, k], work[i, :k], work[:k, k]))
        for j in range(k + 1, work.shape[1]):
            work[k, j] = name(reduced(work[k, j], work[k, :k], work[:k, j]) / work[k, k])
    for k in reversed(range(count - 1)):
        for j in range(count, work.shape[1]):
            work[k, j] = name(reduced(work[k, j], work[k, k + 1 : count], work[k + 1 :, j]))
    return work[:, count:].reshape(right.shape)


def _solve_exactly(matrix: Array, right: Array) -> Array:
    if is_numeric(matrix) and is_numeric(right):
        solution = _solve_rationals(*(each(lambda entry: fmpq(entry.p, entry.q), x) for x in (matrix, right)))
        return each(lambda entry: Rational.from_coprime_ints(int(entry.p), int(entry.q)), solution)
    field = Field([*matrix.flat, *right.flat])
    return each(field.formula, eliminate(each(field.fraction, matrix), each(field.fraction, right)))


def _solve_rationals(matrix: Array, right: Array) -> Array:
    """FLINT cannot be stopped, so first estimate its time: a pass over the matrix for each word of a solution."""
    size, columns = right.shape
    words = sum(max(entry.height_bits() for entry in row) + size.bit_length() for row in matrix) / 64
    spend(matrix.size, seconds=_SECONDS_A_PRODUCT * size * words * (size + words) * columns)
    solution = fmpq_mat(matrix.tolist()).solve(fmpq_mat(right.tolist()))
    return np.array(solution.entries(), dtype=object).reshape(right.shape)


def eliminate(matrix: Array, right: Array) -> Array:
    """Solve a system of `Frac` entries by sparse Gaussian elimination.

    Each pivot is the entry that promises the least work (Markowitz's rule, weighted by the number of
    terms). The test for zero is exact, so no pivot is a zero in disguise.
    """
    count = len(matrix)
    if _suits_minors(matrix, right):
        return _by_minors(matrix, right)
    rows = [{j: entry for j, entry in enumerate(row) if entry} for row in np.hstack([matrix, right])]
    finished: list[tuple[int, dict[int, Frac]]] = []
    while rows:
        chosen, column = _cheapest_pivot(rows, count)
        pivot_row = rows.pop(chosen)
        pivot = pivot_row.pop(column)
        pivot_row = {j: entry / pivot for j, entry in pivot_row.items()}
        for row in rows:
            _clear(row, column, pivot_row)
        finished.append((column, pivot_row))
    solution = np.full(right.shape, matrix[0, 0] * 0, dtype=object)
    while finished:
        column, pivot_row = finished.pop()
        for _, row in finished:
            _clear(row, column, pivot_row)
        for j, entry in pivot_row.items():
            solution[column, j - count] = entry
    return solution


def _suits_minors(matrix: Array, right: Array) -> bool:
    """With few unknowns and many variables, the gcds of elimination cost more than all the minors do."""
    entries = [*matrix.flat, *right.flat]
    variables = matrix[0, 0].numerator.context().nvars()
    is_whole = all(entry.denominator.is_one() for entry in entries)
    is_sparse = variables >= 3 * len(matrix) and all(entry.terms <= 12 for entry in entries)
    return is_whole and right.shape[1] == 1 and 4 <= len(matrix) <= (8 if is_sparse else 6 if variables >= 4 else 0)


def _by_minors(matrix: Array, right: Array) -> Array:
    """Use Cramer's rule. The minors of the first rows are built up row by row, and shared."""
    count, one = len(matrix), matrix[0, 0].denominator
    minors: dict[tuple[int, ...], Scalar] = {(): one}
    for size, row in enumerate(np.hstack([matrix, right]), 1):
        signed = [(entry.numerator, -entry.numerator) for entry in row]
        minors = {
            columns: sum(
                multiply(minors[columns[:i] + columns[i + 1 :]], signed[j][(size - 1 - i) % 2])
                for i, j in enumerate(columns)
            )
            for columns in combinations(range(count + 1), size)
        }
    determinant, *others = (Frac(minor, one) for minor in minors.values())  # without the last column, then each earlier
    return np.array([[(-minor if i % 2 else minor) / determinant] for i, minor in enumerate(others)][::-1])


def _clear(row: dict[int, Frac], column: int, pivot_row: dict[int, Frac]) -> None:
    if column not in row:
        return
    factor = row.pop(column)
    for j, entry in pivot_row.items():
        row[j] = row[j] - factor * entry if j in row else -(factor * entry)
        if not row[j]:
            del row[j]


def _cheapest_pivot(rows: list[dict[int, Frac]], count: int) -> tuple[int, int]:
    spend()
    sizes = [{j: entry.terms for j, entry in row.items() if j < count} for row in rows]
    if not all(sizes):
        raise ZeroDivisionError("singular matrix")
    in_row, in_column = [sum(row.values()) for row in sizes], [0] * count
    for row in sizes:
        for j, terms in row.items():
            in_column[j] += terms
    _, chosen, column = min(
        ((in_row[i] - terms + 1) * (in_column[j] - terms + 1) * terms, i, j)
        for i, row in enumerate(sizes)
        for j, terms in row.items()
    )
    return chosen, column
