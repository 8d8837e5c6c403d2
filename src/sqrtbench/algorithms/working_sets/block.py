"""A few columns of X, dense or sparse, behind one type so that kernels compile once."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from sqrtbench.core.adjusted import Adjusted
from sqrtbench.core.blas import upper_gram
from sqrtbench.core.design import tile_height
from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array, Indices, Matrix

# From this share of a dense Gram matrix's products, BLAS on a few dense rows at a time is faster.
_DENSE_ENOUGH = 0.02


class Block(NamedTuple):
    """Columns stored one after another. Column j stands for its entries less means[j].

    Attributes
    ----------
    data, rows, starts
        As in the CSC format. A dense block stores every entry and no rows. Indices are
        unsigned, which lets numba drop its tests for negative ones and vectorise.
    means
        What centring still has to subtract; only sparse columns leave it pending.
    n_rows, is_dense
        The height, and whether every entry is stored.
    """

    data: Array
    rows: Indices
    starts: Indices
    means: Array
    n_rows: int
    is_dense: bool


def gather(X: Matrix, columns: Indices, centred: bool) -> Block:
    """Return a copy of some columns of X, centred if asked."""
    if isinstance(X, Adjusted):
        return as_block(X.formed_columns(columns), centred)
    if not isinstance(X, np.ndarray):
        return as_block(X[:, columns], centred)
    return as_block(X.T[columns].T if X.flags.f_contiguous else X.take(columns, axis=1), centred)


def as_block(part: Matrix, centred: bool) -> Block:
    """Return the block of a dense or CSC matrix, whose memory it may take over."""
    if not isinstance(part, np.ndarray):
        part.sum_duplicates()
        n_rows, n_columns = part.shape
        means = part.sum(axis=0) / n_rows if centred else np.zeros(n_columns)
        rows = part.indices.astype(np.int32, copy=False).view(np.uint32)
        return Block(part.data, rows, part.indptr.astype(np.uint64), means, n_rows, False)
    transposed = np.ascontiguousarray(part.T)
    if centred:
        transposed -= transposed.mean(axis=1, keepdims=True)
    return dense_block(transposed)


def dense_block(transposed: Array) -> Block:
    """Return the block whose columns are the rows of a C-contiguous array."""
    n_columns, n_rows = transposed.shape
    starts = np.arange(0, (n_columns + 1) * n_rows, n_rows, dtype=np.uint64)
    no_rows = np.empty(0, np.uint32)
    return Block(transposed.ravel(), no_rows, starts, np.zeros(n_columns), n_rows, True)


def as_matrix(block: Block) -> Matrix:
    """Return the stored entries as a column-major or CSC matrix, means not subtracted."""
    shape = (block.n_rows, len(block.means))
    if block.is_dense:
        return block.data.reshape(shape, order="F")
    return sparse.csc_array((block.data, block.rows, block.starts.view(np.int64)), shape)


def as_array(block: Block) -> Array:
    """Return the columns as a dense array, with any pending means subtracted."""
    return as_matrix(block) if block.is_dense else as_matrix(block).toarray() - block.means


def gram(block: Block, of_rows: bool = False) -> Array:
    """Return AᵀA, or AAᵀ, as a dense array."""
    means = block.means
    if block.is_dense:
        A = as_matrix(block)
        return mirrored(upper_gram(A.T if of_rows else A))
    if of_rows:
        A = as_matrix(block)
        cross = A @ means
        return _sparse_gram(A.T.tocsr()) - cross - cross[:, None] + means @ means
    if pairs_in_rows(block) > _DENSE_ENOUGH * block.n_rows * len(means) ** 2:
        product = _tiled_gram(block)
    else:
        product = _sparse_gram(as_matrix(block).tocsr())
    return product - block.n_rows * np.outer(means, means) if means.any() else product


def _tiled_gram(block: Block) -> Array:
    size, unread = len(block.means), block.starts[:-1].copy()
    total = np.zeros((size, size), order="F")
    tile = np.empty((size, min(tile_height(size), block.n_rows)))
    for first in range(0, block.n_rows, tile.shape[1]):
        _fill_tile(block, first, unread, tile)
        total += upper_gram(tile.T)
    return mirrored(total)


@kernel
def _fill_tile(block: Block, first: int, unread: Indices, tile: Array) -> None:
    """Write each sparse column's next rows, from ``first`` on, into a row of the tile."""
    for j in range(len(tile)):
        target, k = tile[j], unread[j]
        for i in range(len(target)):
            target[i] = 0.0
        while k < block.starts[j + 1] and block.rows[k] < first + len(target):
            target[block.rows[k] - first] = block.data[k]
            k += np.uint64(1)
        unread[j] = k


@kernel
def pairs_in_rows(block: Block) -> float:
    """Return how many products a sparse block's Gram matrix takes."""
    counts = np.zeros(block.n_rows)
    for i in block.rows:
        counts[i] += 1.0
    return inner(counts, counts) / 2


def _sparse_gram(by_rows: Matrix) -> Array:
    by_rows.sort_indices()
    columns, starts = by_rows.indices.astype(np.uint32), by_rows.indptr.astype(np.uint64)
    return mirrored(_outer_products(by_rows.data, columns, starts, by_rows.shape[1]).T)


@kernel
def _outer_products(data: Array, columns: Indices, starts: Indices, size: int) -> Array:
    """Return the lower triangle of the sum of each row's outer product with itself."""
    result = np.zeros((size, size))
    for i in range(len(starts) - 1):
        for a in range(starts[i], starts[i + 1]):
            row, value = result[columns[a]], data[a]
            for b in range(starts[i], a + np.uint64(1)):
                row[columns[b]] += value * data[b]
    return result


def mirrored(upper: Array) -> Array:
    """Return the symmetric, row-major matrix with this upper triangle, in its memory if it can."""
    return _mirror_lower(np.ascontiguousarray(upper.T))


@kernel
def _mirror_lower(matrix: Array) -> Array:
    size = len(matrix)
    for first in range(0, size, 16):  # A few rows at a time, so that a cache line is read once.
        for j in range(first, size):
            for i in range(first, min(first + 16, j)):
                matrix[i, j] = matrix[j, i]
    return matrix


@kernel
def column_dot(block: Block, j: int, vector: Array) -> float:
    """Return the product of a vector with the stored entries of column j."""
    first, total = block.starts[j], 0.0
    if block.is_dense:
        for k in range(first, block.starts[j + 1]):
            total += block.data[k] * vector[k - first]
    else:
        for k in range(first, block.starts[j + 1]):
            total += block.data[k] * vector[block.rows[k]]
    return total


@kernel
def add_column(block: Block, j: int, factor: float, vector: Array) -> None:
    """Add factor times the stored entries of column j to a vector."""
    first = block.starts[j]
    if block.is_dense:
        for k in range(first, block.starts[j + 1]):
            vector[k - first] += factor * block.data[k]
    else:
        for k in range(first, block.starts[j + 1]):
            vector[block.rows[k]] += factor * block.data[k]


@kernel
def matvec(block: Block, coef: Array) -> Array:
    """Return A @ coef, skipping zero coefficients, which BLAS would not."""
    result = np.zeros(block.n_rows)
    offset = 0.0
    for j in range(len(coef)):
        if coef[j] != 0.0:
            add_column(block, j, coef[j], result)
            offset += coef[j] * block.means[j]
    if offset != 0.0:
        for i in range(block.n_rows):
            result[i] -= offset
    return result


@kernel
def rmatvec(block: Block, vector: Array) -> Array:
    """Return Aᵀ @ vector."""
    n_columns = len(block.means)
    if block.is_dense:
        return np.dot(block.data.reshape(n_columns, block.n_rows), vector)
    total = 0.0
    for value in vector:
        total += value
    result = np.empty(n_columns)
    for j in range(n_columns):
        result[j] = column_dot(block, j, vector) - total * block.means[j]
    return result


@kernel
def gram_row(block: Block, j: int) -> Array:
    """Return row j of AᵀA."""
    unit = np.zeros(len(block.means))
    unit[j] = 1.0
    return rmatvec(block, matvec(block, unit))


@kernel
def squared_norms(block: Block) -> Array:
    """Return the squared norm of each column."""
    result = np.empty(len(block.means))
    for j in range(len(result)):
        first, last, mean = block.starts[j], block.starts[j + 1], block.means[j]
        total = (block.n_rows - float(last - first)) * mean * mean
        for k in range(first, last):
            total += (block.data[k] - mean) * (block.data[k] - mean)
        result[j] = total
    return result


@kernel
def scale_columns(block: Block, factors: Array) -> None:
    """Multiply each column by its factor, in place."""
    for j in range(len(factors)):
        factor = factors[j]
        block.means[j] *= factor
        for k in range(block.starts[j], block.starts[j + 1]):
            block.data[k] *= factor


@kernel
def inner(left: Array, right: Array) -> float:
    """Return the inner product; a loop, as short vectors do not repay a BLAS call."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@kernel
def plus(base: Array, factor: float, direction: Array) -> Array:
    """Return base + factor × direction. One shared loop compiles faster than many."""
    result = np.empty(len(base))
    for i in range(len(base)):
        result[i] = base[i] + factor * direction[i]
    return result


@kernel
def times(factor: float, vector: Array) -> Array:
    """Return factor × vector."""
    result = np.empty(len(vector))
    for i in range(len(vector)):
        result[i] = factor * vector[i]
    return result
