"""Solving a large chain's equations by iteration."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError
from symbolic_polling.referees.chain.jumps import ILL_CONDITIONED, Jumps, sizes_of

if TYPE_CHECKING:  # it brings in numba, which is slow to import
    from symbolic_polling.referees.chain.sweeps import CompiledSweeps

_COMPILED_FROM = 40_000  # states


class Effort(NamedTuple):
    """An iteration ends where the equations hold to this share of their terms, and gives up after so many steps."""

    accuracy: float
    patience: int


class _Sweeps:
    """The same as `sweeps.py`, by SuperLU: for a matrix that is complex, or too small to repay loading numba."""

    def __init__(self, lower: sparse.csr_array, within: sparse.csr_array, upper: sparse.csr_array) -> None:
        self._up, self._down = (_factors_in_order(within + side) for side in (lower, upper))
        self._within, self._matrix = within, lower + within + upper

    def __call__(self, x: Array) -> Array:
        return self._down.solve(self._within @ self._up.solve(x))

    def then_the_matrix(self, x: Array, scale: Array) -> Array:
        """Return the matrix times the sweeps of x, in equations that are divided by `scale`."""
        return self._matrix @ self(x * scale) / scale


def _factors_in_order(matrix: sparse.csr_array) -> linalg.SuperLU:
    try:
        return linalg.splu(matrix.tocsc(), "NATURAL", 0, relax=1, panel_size=1, options={"SymmetricMode": True})
    except RuntimeError:
        raise NoResultError(ILL_CONDITIONED) from None


def _sweeps_for(matrix: sparse.csr_array, groups: Array) -> "_Sweeps | CompiledSweeps":
    """The states are in the order of their groups."""
    side = np.repeat(groups, np.diff(matrix.indptr)) - groups[matrix.indices]

    def part(kept: Array) -> sparse.csr_array:
        own = sparse.csr_array((matrix.data * kept, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)
        own.eliminate_zeros()
        return own

    lower, within, upper = map(part, (side > 0, side == 0, side < 0))
    if len(groups) >= _COMPILED_FROM and matrix.dtype == float:
        factors = _factors_in_order(within)
        if not (np.diff(factors.perm_r) < 0).any() and not (np.diff(factors.perm_c) < 0).any():
            from symbolic_polling.referees.chain.sweeps import CompiledSweeps

            return CompiledSweeps(groups, lower, upper, factors)
    return _Sweeps(lower, within, upper)


class Iteration:
    """BiCGSTAB, preconditioned by a Gauss-Seidel sweep up the queue lengths and one down.

    Each sweep is exact within a group, so fast phases and short switchovers do not slow it.
    """

    def __init__(self, jumps: Jumps, forward: bool, groups: Array, effort: Effort) -> None:
        self._effort, self._steps_left = effort, 0
        self._order = np.argsort(groups, kind="stable")
        places = np.empty(len(groups), dtype=np.int32)
        places[self._order] = np.arange(len(groups))
        in_order = Jumps(places[jumps.origin], places[jumps.target], jumps.chance, jumps.exits[self._order])
        self._matrix = in_order.matrix(forward)
        self._sweeps = _sweeps_for(self._matrix, groups[self._order])

    def solve(self, right: Array, guess: Array | None, floor: float, sizes: Array | None) -> Array | None:
        """Restart from the true residual until that is small beside `sizes`, or else beside each equation's terms.

        Return None if it stalls.
        """
        right, magnitudes = right[self._order], abs(self._matrix)
        found = self._sweeps(right) if guess is None else guess[self._order]
        methods = [linalg.bicgstab] * (4 - int(np.log10(floor) / 4)) + [linalg.gcrotmk] * 2
        self._steps_left = self._effort.patience
        for method in methods:
            terms = magnitudes @ np.abs(found) + np.abs(right)
            scale = sizes_of(terms, floor) if sizes is None else sizes[self._order]
            residual = (right - self._matrix @ found) / scale
            size, wanted = np.abs(residual).sum(), self._effort.accuracy * (terms / scale).sum()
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
        swept = linalg.LinearOperator(shape, lambda x: self._sweeps.then_the_matrix(x, scale), dtype=kind)
        steps = min(self._steps_left, 3000)
        return self._sweeps(method(swept, right, rtol=share, maxiter=steps, callback=self._count_step)[0] * scale)

    def _count_step(self, _: Array) -> None:
        self._steps_left -= 1
        spend()


class Shortcut:
    """An `Iteration` for x (I - P) = b, without the states that lead straight to one other. They are about half."""

    def __init__(self, jumps: Jumps, groups: Array, effort: Effort) -> None:
        origin, target, chance, exits = jumps
        self._is_kept = is_kept = (np.bincount(origin, minlength=len(exits)) != 1) | (exits != 0)
        passing, ends = ~is_kept[origin], np.arange(len(exits), dtype=np.int32)
        ends[origin[passing]], self._depth = target[passing], 1
        while not is_kept[ends].all() and self._depth < len(exits):
            ends, self._depth = ends[ends], 2 * self._depth
        numbers = np.cumsum(is_kept, dtype=np.int32) - 1
        self._ends = numbers[ends]
        real = ~passing & (ends[target] != origin)
        short = Jumps(numbers[origin[real]], self._ends[target[real]], chance[real], exits[is_kept])
        self._iteration = Iteration(short, True, groups[is_kept], effort)
        entering = ~is_kept[target]
        self._entering = sparse.coo_array(
            (chance[entering], (target[entering], origin[entering])), shape=(len(exits),) * 2
        )

    def solve(self, right: Array, guess: Array | None, floor: float, sizes: Array | None) -> Array | None:
        own = (None if x is None else x[self._is_kept] for x in (guess, sizes))
        found = self._iteration.solve(np.bincount(self._ends, right), next(own), floor, next(own))
        if found is None:
            return None
        known = right.copy()
        known[self._is_kept] = found
        whole = known
        for _ in range(self._depth):
            whole = known + self._entering @ whole
        return whole
