"""Solving the chain's linear systems with SciPy's sparse solvers."""

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError

_SMALL = 1500  # states
_THIN = 40  # states in a group
_ACCURACY = 1e-13


class Solver:
    """Solves A x = b for a nonsingular M-matrix whose states fall into `groups` of equal queue lengths.

    A factorisation stays sparse only where the states lie about in a plane. Elsewhere it uses BiCGSTAB,
    preconditioned by a Gauss-Seidel sweep up the queue lengths and one down. Each sweep is exact within a
    group, so fast phases and short switchovers do not slow it.
    """

    def __init__(self, matrix: sparse.csr_array, groups: Array, queues: int) -> None:
        is_flat = queues <= 2 and np.bincount(groups).max() <= _THIN and len(groups) <= 300 * _SMALL
        self._direct = linalg.splu(matrix.tocsc()) if is_flat or len(groups) <= _SMALL else None
        if self._direct is not None:
            return
        self._order = np.argsort(groups, kind="stable")
        self._matrix = matrix[self._order][:, self._order]
        entries, groups = self._matrix.tocoo(), groups[self._order]
        side = np.sign(groups[entries.row] - groups[entries.col])

        def part(kept: Array) -> sparse.csc_array:
            return sparse.csc_array((entries.data[kept], (entries.row[kept], entries.col[kept])), shape=entries.shape)

        options = {"permc_spec": "NATURAL", "diag_pivot_thresh": 0, "relax": 1, "panel_size": 1}
        lower, upper = (linalg.splu(part(kept), **options) for kept in (side >= 0, side <= 0))
        within = part(side == 0).tocsr()
        self._sweeps = linalg.LinearOperator(
            matrix.shape, lambda x: upper.solve(within @ lower.solve(x)), dtype=matrix.dtype
        )

    def solve(self, right: Array, guess: Array | None = None) -> Array:
        right = right.astype(np.result_type(right, float))
        if self._direct is not None:
            return self._direct.solve(right)
        right = right[self._order]
        found = np.zeros_like(right) if guess is None else guess[self._order]
        for method in (linalg.bicgstab,) * 4 + (linalg.gcrotmk,) * 2:  # each restarts from the true residual
            residual = right - self._matrix @ found
            size = np.abs(residual).sum()
            wanted = _ACCURACY * (abs(self._matrix) @ np.abs(found) + np.abs(right)).sum()
            if size <= wanted:
                solution = np.empty_like(found)
                solution[self._order] = found
                return solution
            with np.errstate(all="ignore"):
                options = {"rtol": max(wanted / size / 10, 1e-13), "maxiter": 3000, "callback": lambda _: spend()}
                change, _ = method(self._matrix, residual / size, M=self._sweeps, **options)
            found = found + size * change if np.isfinite(change).all() else found
        raise NoResultError("the chain's equations are too ill-conditioned to solve. Simulate the model.")
