"""Solving the chain's linear systems with SciPy's sparse solvers, so that small entries keep their digits."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError

TINY = 1e-280  # smaller numbers lose digits to underflow
_SMALL = 1500  # states
_THIN = 40  # states in a group
_STIFF = 1e4
_ACCURACY = 1e-13
_SETTLED = 1e-12
ILL_CONDITIONED = "the chain's rates lie too far apart to solve its equations. Bring the extreme ones closer."


class Jumps(NamedTuple):
    """The chance of each jump between two states, and of ending the run from each state."""

    origin: Array
    target: Array
    chance: Array
    exits: Array

    def matrix(self) -> sparse.csr_array:
        """Return I - P."""
        size = len(self.exits)
        states = np.arange(size, dtype=np.int32)
        entries = np.concatenate([np.bincount(self.origin, self.chance, size) + self.exits, -self.chance])
        places = np.concatenate([states, self.origin]), np.concatenate([states, self.target])
        return sparse.csr_array((entries, places), shape=(size, size))

    def backward_residual(self, right: Array, x: Array) -> Array:
        """Return right - (I - P) x, from differences, so that a rare exit is not rounded away."""
        drops = self.chance * (x[self.origin] - x[self.target])
        total = np.zeros_like(drops, shape=len(x))
        np.add.at(total, self.origin, drops)
        return right - self.exits * x - total

    def forward_residual(self, right: Array, x: Array) -> Array:
        """Return right - x (I - P): the flow into each state less the flow out.

        Each flow is split into a part on a coarse grid, whose sums are exact, and a small rest.
        """
        size, flows = len(x), x[self.origin] * self.chance
        states = np.concatenate([self.target, self.origin, np.arange(size), np.arange(size)])
        terms = np.concatenate([flows, -flows, right, -self.exits * x])
        grid = np.ldexp(4.0, np.frexp(np.bincount(states, np.abs(terms)))[1])[states]
        coarse = (grid + terms) - grid
        return np.bincount(states, coarse) + np.bincount(states, terms - coarse)


class Solver:
    """Solves (I - P) x = b, or x (I - P) = b if `forward`. The states fall into `groups` of equal queue lengths.

    Entries down to `rarest` times the largest keep their digits. A factorisation stays sparse only where
    the states lie about in a plane; elsewhere it iterates, and factorises only if that fails.
    """

    def __init__(self, jumps: Jumps, forward: bool, groups: Array, queues: int, stiffness: float, rarest: float):
        self._residual = jumps.forward_residual if forward else jumps.backward_residual
        self._matrix = jumps.matrix().T.tocsr() if forward else jumps.matrix()
        self._is_stiff = stiffness > _STIFF
        self._floor = max(TINY, rarest / stiffness if self._is_stiff else rarest)
        is_flat = queues <= 2 and np.bincount(groups).max() <= _THIN and len(groups) <= 300 * _SMALL
        is_small = len(groups) <= _SMALL
        self._can_factorise = len(groups) <= 30 * _SMALL
        patience = 200 if self._is_stiff and self._can_factorise else 12_000
        self._method = _Factors(self._matrix) if is_flat or is_small else _Iteration(self._matrix, groups, patience)

    def solve(self, right: Array, guess: Array) -> Array:
        found = self.first_solution(right, guess)
        return self.refined(right, found) if self._is_stiff else found

    def first_solution(self, right: Array, guess: Array | None = None, sizes: Array | None = None) -> Array:
        """Return the solution of equations that differ from these by rounding."""
        right = right.astype(np.result_type(right, self._matrix.dtype))
        found = self._method.solve(right, guess, self._floor, sizes)
        if found is None and self._can_factorise:
            self._method = _Factors(self._matrix)
            found = self._method.solve(right)
        if found is None:
            raise NoResultError(ILL_CONDITIONED)
        return found

    def refined(self, right: Array, found: Array) -> Array:
        """Correct a solution by its exact residual until it settles. Rounding alone can upset a stiff chain."""
        if isinstance(self._method, _Iteration) and not self._is_stiff:
            return found
        for _ in range(40):
            if not np.isfinite(found).all():
                break
            sizes = _sizes(abs(self._matrix) @ np.abs(found), self._floor)
            change = self.first_solution(self._residual(right, found), sizes=sizes)
            found = found + change
            if (np.abs(change) <= _SETTLED * sizes).all():
                return found
        raise NoResultError(ILL_CONDITIONED)


def _sizes(terms: Array, floor: float) -> Array:
    """Return the size against which each equation is judged."""
    return terms + floor * terms.max() + TINY


class _Factors:
    """An LU factorisation with its pivots on the diagonal, so that a positive solution is a sum of positive terms."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        try:
            self._factors = linalg.splu(matrix.tocsc(), diag_pivot_thresh=0)
        except RuntimeError:  # every way out was rounded away; refinement puts the right ones back
            self._factors = linalg.splu(
                (matrix + 1e-14 * sparse.eye_array(matrix.shape[0])).tocsc(), diag_pivot_thresh=0
            )

    def solve(self, right: Array, *_: object) -> Array:
        return self._factors.solve(right)


class _Iteration:
    """BiCGSTAB, preconditioned by a Gauss-Seidel sweep up the queue lengths and one down.

    Each sweep is exact within a group, so fast phases and short switchovers do not slow it. It gives up on
    a system after `patience` steps.
    """

    def __init__(self, matrix: sparse.csr_array, groups: Array, patience: int) -> None:
        self._patience, self._steps_left = patience, patience
        self._order = np.argsort(groups, kind="stable")
        self._matrix = matrix[self._order][:, self._order]
        entries, groups = self._matrix.tocoo(), groups[self._order]
        side = np.sign(groups[entries.row] - groups[entries.col])

        def part(kept: Array) -> sparse.csc_array:
            return sparse.csc_array((entries.data[kept], (entries.row[kept], entries.col[kept])), shape=entries.shape)

        options = {"permc_spec": "NATURAL", "diag_pivot_thresh": 0, "relax": 1, "panel_size": 1}
        try:
            self._lower, self._upper = (linalg.splu(part(kept), **options) for kept in (side >= 0, side <= 0))
        except RuntimeError:
            raise NoResultError(ILL_CONDITIONED) from None
        self._within = part(side == 0).tocsr()

    def _sweeps(self, x: Array) -> Array:
        return self._upper.solve(self._within @ self._lower.solve(x))

    def solve(self, right: Array, guess: Array | None, floor: float, sizes: Array | None) -> Array | None:
        """Restart from the true residual until that is small beside `sizes`, or else beside each equation's terms.

        Return None if it stalls.
        """
        right, magnitudes = right[self._order], abs(self._matrix)
        found = self._sweeps(right) if guess is None else guess[self._order]
        methods = [linalg.bicgstab] * (4 - int(np.log10(floor) / 4)) + [linalg.gcrotmk] * 2
        self._steps_left = self._patience
        for method in methods:
            terms = magnitudes @ np.abs(found) + np.abs(right)
            scale = _sizes(terms, floor) if sizes is None else sizes[self._order]
            residual = (right - self._matrix @ found) / scale
            size, wanted = np.abs(residual).sum(), _ACCURACY * (terms / scale).sum()
            if size <= wanted:
                solution = np.empty_like(found)
                solution[self._order] = found
                return solution
            if self._steps_left <= 0:
                break
            change = self._correction(method, residual / size, scale, max(wanted / size / 10, 1e-13))
            found = found + size * change if np.isfinite(change).all() else found
        return None

    @np.errstate(all="ignore")
    def _correction(self, method: Callable[..., tuple[Array, int]], right: Array, scale: Array, share: float) -> Array:
        """Solve, to that share of `right`, the equations divided by `scale`."""
        shape, kind = self._matrix.shape, self._matrix.dtype
        matrix = linalg.LinearOperator(shape, lambda x: self._matrix @ x / scale, dtype=kind)
        sweeps = linalg.LinearOperator(shape, lambda x: self._sweeps(x * scale), dtype=kind)
        steps = min(self._steps_left, 3000)
        return method(matrix, right, M=sweeps, rtol=share, maxiter=steps, callback=self._count_step)[0]

    def _count_step(self, _: Array) -> None:
        self._steps_left -= 1
        spend()
