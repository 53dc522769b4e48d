"""A Gauss-Seidel sweep up the groups of a large matrix and one down, compiled by numba.

The matrix is D + L + U, with D the entries within the groups, L those from earlier groups and U those from later ones.
The sweeps give z from (D + L) y = x and (D + U) z = D y. The matrix times z is then x + L (z - y).
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU

from symbolic_polling.algebra.trees import Array
from symbolic_polling.referees.compiled import compiled

Rows = tuple[Array, Array, Array]
"""Where each row starts, the columns, and the entries."""


def _rows(matrix: sparse.csr_array) -> Rows:
    starts, columns = (x.astype(np.int32, copy=False).view(np.uint32) for x in (matrix.indptr, matrix.indices))
    return starts, columns, matrix.data


@compiled(inline="always")
def _product(rows: Rows, i: int, x: Array) -> float:
    starts, columns, entries = rows
    total = 0.0
    for place in range(starts[i], starts[i + 1]):
        total += entries[place] * x[columns[place]]
    return total


@compiled(error_model="numpy", fastmath={"contract"}, _nrt=False)
def _sweep(
    groups: Array, lower: Rows, upper: Rows, below: Rows, above: Rows, pivots: Array, x: Array, z: Array, change: Array
) -> None:
    """D is (I + below) (I / pivots + above). Leave z, and z - y in `change`."""
    for group in range(len(groups) - 1):
        first, end = groups[group], groups[group + 1]
        for i in range(first, end):
            z[i] = x[i] - _product(lower, i, z) - _product(below, i, z)
        for n in range(first, end):
            i = end - (n - first) - np.uint32(1)
            z[i] = (z[i] - _product(above, i, z)) * pivots[i]
    for group in range(len(groups) - 2, -1, -1):
        first, end = groups[group], groups[group + 1]
        for i in range(first, end):
            change[i] = -_product(upper, i, z) - _product(below, i, change)
        for n in range(first, end):
            i = end - (n - first) - np.uint32(1)
            change[i] = (change[i] - _product(above, i, change)) * pivots[i]
            z[i] += change[i]


@compiled(error_model="numpy", fastmath={"contract"}, _nrt=False)
def _add_the_rest(lower: Rows, change: Array, scale: Array, x: Array, out: Array) -> None:
    for i in range(len(x)):
        out[i] = x[i] + _product(lower, i, change) / scale[i]


class CompiledSweeps:
    """`factors` are those of D, with no permutation."""

    def __init__(self, groups: Array, lower: sparse.csr_array, upper: sparse.csr_array, factors: SuperLU) -> None:
        starts = np.flatnonzero(np.diff(groups, prepend=-1, append=-1)).astype(np.uint32)
        below, above = factors.L, factors.U
        pivots = 1 / above.diagonal()
        for triangle in (below, above):
            triangle.setdiag(0)
            triangle.eliminate_zeros()
        self._arrays = (starts, _rows(lower), _rows(upper), _rows(below.tocsr()), _rows(above.tocsr()), pivots)
        self._x, self._z, self._change = np.zeros((3, len(groups)))

    def __call__(self, x: Array) -> Array:
        _sweep(*self._arrays, x, self._z, self._change)
        return self._z.copy()

    def then_the_matrix(self, x: Array, scale: Array) -> Array:
        _sweep(*self._arrays, np.multiply(x, scale, out=self._x), self._z, self._change)
        _add_the_rest(self._arrays[1], self._change, scale, x, out := np.empty(len(x)))
        return out
