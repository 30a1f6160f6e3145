"""Products of large symmetric matrices, all on SciPy's BLAS.

NumPy ships a second BLAS, whose threads would compete with those that the sparse solves in between wake.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas

from fsa.model.checks import Array

_FEW_ROWS = 6  # up to this many, reading half of the matrix for each is quicker than one general product
_TILE = 128  # the side of a block that stays in the cache with its mirror image
_NEGLIGIBLE = 1e-100  # entries below this are dropped before they underflow and slow the products down


def rows_times(rows: Array, matrix: Array) -> Array:
    """rows @ matrix. Rows and columns of zeros cost nothing."""
    product, (columns, used) = np.zeros(rows.shape), (np.flatnonzero(rows.any(axis=at)) for at in (0, 1))
    if 0 < len(columns) < len(matrix) / 2:
        return blas.dgemm(1.0, matrix[columns].T, rows[:, columns].T).T
    if len(used) > _FEW_ROWS:
        product[used] = blas.dgemm(1.0, matrix.T, rows[used].T).T
    else:
        for row in used:
            product[row] = blas.dsymv(1.0, matrix.T, rows[row])
    return product


def commuting_product(first: Array, second: Array, weight: float = 1.0, of_first: float = 0.0) -> Array:
    """weight · first second + of_first · first, for matrices that commute, so that it is symmetric too."""
    size = len(first)
    if first is second:
        result = blas.dsyrk(weight, first.T, trans=True).T
    else:
        result = np.zeros(first.shape)
        for rows, columns in _lower_blocks(0, size):
            result[rows, columns] = blas.dgemm(weight, second[columns].T, first[rows].T, trans_a=True).T
    for start in range(0, size, _TILE):
        end = min(start + _TILE, size)
        band = result[start:end, :end]
        band += of_first * first[start:end, :end]
        band[np.abs(band) < _NEGLIGIBLE] = 0.0
        corner = np.tril(band[:, start:])
        band[:, start:] = corner + np.tril(corner, -1).T
        result[:start, start:end] = band[:, :start].T
    return result


def _lower_blocks(start: int, end: int) -> Iterator[tuple[slice, slice]]:
    """Squares that cover a lower triangle and little more. The larger they are, the faster their products."""
    if end - start <= _TILE:
        yield slice(start, end), slice(start, end)
        return
    middle = (start + end) // 2
    yield slice(middle, end), slice(start, middle)
    yield from _lower_blocks(start, middle)
    yield from _lower_blocks(middle, end)
