"""Solving the chain's linear systems with SciPy's sparse solvers, so that small entries keep their digits."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError
from symbolic_polling.referees.chain.iteration import Effort, Iteration, Shortcut
from symbolic_polling.referees.chain.jumps import ILL_CONDITIONED, TINY, Jumps, sizes_of

_SMALL = 1500  # states
_THIN = 40  # states in a group
_STIFF = 1e4
_SETTLED = 1e-12


class Solver:
    """Solves (I - P) x = b, or x (I - P) = b if `forward`. The states fall into `groups` of equal queue lengths.

    Entries down to `rarest` times the largest keep their digits. A factorisation stays sparse only where
    the states lie about in a plane; elsewhere it iterates, and factorises only if that fails.
    """

    def __init__(
        self, jumps: Jumps, forward: bool, groups: Array, queues: int, stiffness: float, rarest: float, accuracy: float
    ) -> None:
        self._residual = jumps.forward_residual if forward else jumps.backward_residual
        self._jumps, self._forward = jumps, forward
        self._is_stiff = stiffness > _STIFF
        self._floor = max(TINY, rarest / stiffness if self._is_stiff else rarest)
        is_flat = queues <= 2 and np.bincount(groups).max() <= _THIN and len(groups) <= 300 * _SMALL
        is_small = len(groups) <= _SMALL
        self._can_factorise = len(groups) <= 30 * _SMALL
        effort = Effort(accuracy, 200 if self._is_stiff and self._can_factorise else 12_000)
        self._method: _Factors | Iteration | Shortcut
        if is_flat or is_small:
            self._method = _Factors(self._matrix)
        else:
            self._method = Shortcut(jumps, groups, effort) if forward else Iteration(jumps, False, groups, effort)

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        return self._jumps.matrix(self._forward)

    def solve(self, right: Array, guess: Array) -> Array:
        found = self.first_solution(right, guess)
        return self.refined(right, found) if self._is_stiff else found

    def first_solution(self, right: Array, guess: Array | None = None, sizes: Array | None = None) -> Array:
        """Return the solution of equations that differ from these by rounding."""
        right = right.astype(np.result_type(right, self._jumps.chance, self._jumps.exits))
        found = self._method.solve(right, guess, self._floor, sizes)
        if found is None and self._can_factorise:
            self._method = _Factors(self._matrix)
            found = self._method.solve(right)
        if found is None:
            raise NoResultError(ILL_CONDITIONED)
        return found

    def refined(self, right: Array, found: Array) -> Array:
        """Correct a solution by its exact residual until it settles. Rounding alone can upset a stiff chain."""
        if not isinstance(self._method, _Factors) and not self._is_stiff:
            return found
        for _ in range(40):
            if not np.isfinite(found).all():
                break
            sizes = sizes_of(abs(self._matrix) @ np.abs(found), self._floor)
            change = self.first_solution(self._residual(right, found), sizes=sizes)
            found = found + change
            if (np.abs(change) <= _SETTLED * sizes).all():
                return found
        raise NoResultError(ILL_CONDITIONED)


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
