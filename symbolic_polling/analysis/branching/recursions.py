"""The linear recursions that the moments at the stops obey, solved by their structure.

At stop j, with queue k, the moments D before the move are mixed from those after the stops that lead there.
They leave as A D A' + C, where A = I + d e_k'. First moments do the same with A x + c. Only row k of each
D is ever needed.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.linear import identity, solve, zeros
from symbolic_polling.algebra.stein import solve_stein
from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import PrecisionError

Rows: TypeAlias = Iterator[tuple[int, Array, Array]]
"""Each stop, with the wanted entries of row k of its D and of its C."""


def crossed(first: Array, second: Array) -> Array:
    """Return u v' + v u'."""
    if first.dtype != object:
        return np.array([first, second]).T @ np.array([second, first])
    product = np.outer(first, second)
    return product + product.T


def through(change: Array, k: int, moments: Array) -> Array:
    """Return A x, or A D A', for A = I + change e_k'."""
    if moments.ndim == 1:
        return moments + change * moments[k]
    return moments + crossed(change, moments[k] + change * (moments[k, k] / 2))


class CycleRecursion:
    """A route with no choices. One round gives D = T D T' + S: a Stein equation of size N."""

    def __init__(self, changes: Array, stops: Array, order: list[int]) -> None:
        self._steps = [(stop, stops[stop], changes[stop]) for stop in order]
        self._unit = identity(changes.T)

    def first_moments(self, added: Array) -> Array:
        def passed(x: Array) -> Iterator[Array]:
            yield x
            for stop, k, change in self._steps:
                yield (x := through(change, k, x) + added[stop])

        whole = self._unit
        for _, k, change in self._steps:
            spend()
            whole = whole + np.outer(change, whole[k])
        *_, from_nothing = passed(zeros(len(whole), added))
        before = zeros(added.shape, added)
        before[[stop for stop, _, _ in self._steps]] = list(passed(solve(self._unit - whole, from_nothing)))[:-1]
        return before

    def own_rows(self, source: Callable[[int], Array], columns: list[Array]) -> Rows:
        whole, total, seen = self._unit, zeros(self._unit.shape, self._unit), []
        for stop, k, change in self._steps:
            added, wanted = source(stop), columns[stop]
            seen.append((stop, whole[wanted], whole[k].copy(), total[k, wanted], added[k, wanted]))
            whole, total = whole + np.outer(change, whole[k]), through(change, k, total) + added
        form = solve_stein(whole, total)
        for stop, left, right, gathered, added in seen:
            yield stop, form(left, right) + gathered, added


class ChainRecursion:
    """A Markov chain with one stop a queue, stationary distribution q and entrance times v.

    Let g[m] be the change that stop m makes. The changes cancel: the sum of g[m] is 0. And D[j] / q[j] plus
    the sum of v[m, j] g[m] is the same for all j. As g[m] depends on row m of D[m] only, entry [a, b] of
    the first, and of the second for j = a and j = b, are N^2 equations for those rows.
    """

    def __init__(self, changes: Array, shares: Array, entrance: Array) -> None:
        self._changes, self._shares, self._entrance = changes, shares, entrance

    def first_moments(self, added: Array) -> Array:
        own = solve(self._changes.T, -added.sum(axis=0))
        gains = self._changes * own[:, None] + added
        level = own / self._shares + (self._entrance * gains).sum(axis=0)
        return (level - self._entrance.T @ gains) * self._shares[:, None]

    def own_rows(self, source: Callable[[int], Array], columns: list[Array]) -> Rows:
        total, weighted, own = (zeros(self._changes.shape, self._changes) for _ in range(3))
        for stop, steps in enumerate(self._entrance):
            added = source(stop)
            total, weighted, own[stop] = total + added, weighted + added * steps[:, None], added[stop]
        right = -self._joined(total, weighted)
        rows = self._rows(self._exactly(right) if right.dtype == object else self._iteratively(right))
        return ((stop, rows[stop, wanted], own[stop, wanted]) for stop, wanted in enumerate(columns))

    def _rows(self, halves: Array) -> Array:
        """Return the rows of D from the unknowns y, which are such that g[m] = crossed(d[m], y[m]) + C[m]."""
        return halves - self._changes * (halves.diagonal() / (2 + self._changes.diagonal()))[:, None]

    @staticmethod
    def _joined(total: Array, levels: Array) -> Array:
        """Return the balance equations above the diagonal and on it, and the level equations below."""
        return np.where(np.tri(len(total), k=-1, dtype=bool), levels - levels.T, total)

    def _equations(self, halves: Array) -> Array:
        d, v = self._changes, self._entrance
        total = d.T @ halves
        levels = self._rows(halves) / self._shares[:, None] + (v * d).T @ halves + (v * halves).T @ d
        return self._joined(total + total.T, levels)

    def _exactly(self, right: Array) -> Array:
        """Write `_equations` out as a matrix, and solve."""
        d, v, size = self._changes, self._entrance, len(right)
        spend(size**4)
        matrix = zeros((size,) * 4, right)
        for a, b in np.ndindex(size, size):
            spend()
            weights = v[:, a] - v[:, b] if a > b else 1
            matrix[a, b, :, b] += d[:, a] * weights
            matrix[a, b, :, a] += d[:, b] * weights
            for i, j, sign in ((a, b, 1), (b, a, -1)) if a > b else ():
                matrix[a, b, i, j] += sign / self._shares[i]
                matrix[a, b, i, i] -= d[i, j] * sign / ((2 + d[i, i]) * self._shares[i])
        return solve(matrix.reshape(size**2, -1), right.ravel()).reshape(size, size)

    def _iteratively(self, right: Array) -> Array:
        """Use GMRES. Each pair of equations is first solved for its own two unknowns, y[a, b] and y[b, a]."""
        from scipy.sparse.linalg import LinearOperator, gmres

        size, own = len(right), self._changes.diagonal()[:, None] + np.zeros(right.shape)
        level = 1 / self._shares[:, None] + (self._entrance.diagonal()[:, None] - self._entrance) * own
        determinant = own * level.T + own.T * level
        np.fill_diagonal(determinant, 1)

        def paired(residual: Array) -> Array:
            balance, levels = np.triu(residual) + np.triu(residual, 1).T, np.tril(residual, -1)
            halves = (balance * level.T + (levels - levels.T) * own.T) / determinant
            np.fill_diagonal(halves, balance.diagonal() / (2 * own.diagonal()))
            return (halves * scale).ravel()

        def operator(x: Array) -> Array:
            spend()
            return paired(self._equations(x.reshape(size, size) / scale))

        scale, found = 1 / self._shares[:, None], np.zeros(size**2)
        wanted, system = paired(right), LinearOperator((size**2,) * 2, operator, dtype=float)
        for _ in range(6):
            change, _ = gmres(system, wanted - operator(found), rtol=1e-8, restart=100, maxiter=10)
            found += change
            if np.abs(change).max() <= 1e-7 * np.abs(found).max():
                return found.reshape(size, size) / scale
        raise PrecisionError("the moment equations are too ill-conditioned for floating point.")
