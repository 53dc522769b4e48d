"""A recipe at a point, exactly: in fractions, or modulo a prime."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mod_ctx, fmpz_mod_mat

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.systems.recipe import Products, Recipe, Solve, Term
from symbolic_polling.algebra.trees import Array, Scalar


class Numbers(NamedTuple):
    """A field of FLINT's: how it makes a whole number, and a matrix from rows."""

    whole: Callable[[int], Scalar]
    matrix: Callable[[list[list[Scalar]]], Scalar]


FRACTIONS = Numbers(fmpq, fmpq_mat)


def modulo(prime: int) -> Numbers:
    field = fmpz_mod_ctx(prime)
    return Numbers(field, lambda rows: fmpz_mod_mat(rows, field))


def answer(recipe: Recipe, inputs: Sequence[Scalar], numbers: Numbers) -> list[Scalar]:
    """Raises ZeroDivisionError where a system is singular."""
    arrays: dict[str, Array] = {}
    for table, values in recipe.filled(inputs):
        arrays[table.name] = np.full(table.shape, numbers.whole(0))
        arrays[table.name].flat[list(table.places)] = values
    for step in recipe.steps:
        spend()
        if isinstance(step, Solve):
            arrays[step.name] = _solved(step, [arrays[name] for name in step.operands], numbers)
        else:
            terms = (_term(step, term, arrays, numbers) for term in step.terms)
            arrays[step.name] = sum(terms, np.full(step.shape, numbers.whole(0)))
    return list(arrays[recipe.steps[-1].name])


def _entries(matrix: Scalar) -> Array:
    return np.array(matrix.entries(), dtype=object).reshape(matrix.nrows(), -1)


def _term(step: Products, term: Term, arrays: dict[str, Array], numbers: Numbers) -> Array:
    spend()
    own, operands = [x.letters for x in term.factors], [arrays[x.array] for x in term.factors]
    kept = "".join(letter for letter in step.letters if letter in "".join(own))
    inner = set("".join(own)) - set(kept)
    if len(kept) == len(own) == 2 and len(inner) == 1 and all(len(set(x) - inner) == len(x) - 1 == 1 for x in own):
        # A product of matrices, whose long fractions FLINT cancels only once.
        left, right = (x if x_letters[0] in kept else x.T for x, x_letters in zip(operands, own, strict=True))
        value = _entries(numbers.matrix(left.tolist()) * numbers.matrix(right.T.tolist()))
        value = value if kept[0] in own[0] else value.T
    else:
        value = np.einsum(f"{','.join(own)}->{kept}", *operands) if own else np.array(numbers.whole(1))
    if term.coefficient != 1:
        value = value * (numbers.whole(term.coefficient.numerator) / term.coefficient.denominator)
    return np.reshape(value, [n if letter in kept else 1 for letter, n in zip(step.letters, step.shape, strict=True)])


def _solved(step: Solve, operands: list[Array], numbers: Numbers) -> Array:
    if step.solver == "reciprocal":
        return 1 / operands[0]
    if step.solver == "pairs":
        return _pairs(operands[0], operands[1], numbers)
    first, last, unit = (
        numbers.matrix(x.tolist()) for x in (operands[0], operands[-1], np.eye(step.shape[0], dtype=int))
    )
    return _entries(_stein(first, last, unit) if step.solver == "stein" else (unit - first).inv())


def _stein(step: Scalar, source: Scalar, unit: Scalar) -> Scalar:
    """With c the characteristic polynomial of T, and S[k] the first k terms of the sum for X, the sum of
    c[k] T^(n - k) X is that of c[k] T^(n - k) S[k] (Jameson, "Solution of the equation AX + XB = C", 1968)."""
    left, right, partial = unit * 0, unit * 0, unit * 0
    for coefficient in step.charpoly().coeffs():
        spend()
        left, right = step * left + unit * coefficient, step * right + partial * coefficient
        partial = source + step * partial * step.transpose()
    return left.solve(right)


def _pairs(weights: Array, right: Array, numbers: Numbers) -> Array:
    size, zero = len(right), numbers.whole(0)
    rows, columns = np.tril_indices(size, -1)
    equations = np.full((len(rows), size, size), zero)
    for number, (a, b) in enumerate(zip(rows, columns, strict=True)):
        equations[number, :, b], equations[number, :, a] = weights[a, b], -weights[b, a]
    matrix, solution = equations[:, rows, columns] - equations[:, columns, rows], np.full(right.shape, zero)
    solution[rows, columns] = (
        numbers.matrix(matrix.tolist()).solve(numbers.matrix(right[rows, columns, None].tolist())).entries()
    )
    return solution - solution.T
