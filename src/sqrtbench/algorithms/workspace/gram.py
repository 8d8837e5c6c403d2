"""Gram matrices, whole or grown from the part that is known. All are made here, in place."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas

from sqrtbench.algorithms.workspace.block import DENSE, SPARSE, Block, as_matrix, sparse_block
from sqrtbench.core.blas import add_gram, add_products
from sqrtbench.core.designs.design import row_tiles
from sqrtbench.core.designs.sparse import Sparse
from sqrtbench.core.jit import kernel
from sqrtbench.core.threads.pool import spread
from sqrtbench.core.types import Array, Indices

# A square matrix of this side takes 200 MB. `auto` makes none that is larger.
MOST_GRAM_COLUMNS = 5000
# BLAS on dense rows beats sparse products once those are this share of its own.
_DENSE_ENOUGH = 0.03
# BLAS does about this many multiply-adds in the time that a pass takes for an entry.
_PRODUCTS_PER_ENTRY = 6
# The entries in a line of the cache.
_LINE = 8
# Triangles are added up in bands of this many rows.
_BAND = 256
# Listing a sparse entry by its row takes as long as reading this many dense ones.
_LISTING_COST = 20


def gram(block: Block) -> Array:
    """Return AᵀA for dense or sparse columns."""
    products = np.empty((block.size, block.size))
    if block.kind == DENSE:
        columns = as_matrix(block).T
        complete_from_tiles(products, 0, block.n_rows, lambda rows: columns[:, rows])
    else:
        ordered = as_matrix(block).sorted_indices()
        rows = ordered.indices.astype(np.uint32)
        complete_from_sparse(products, 0, block._replace(data=ordered.data, rows=rows))
    return products


def gram_of_rows(block: Block) -> np.ndarray:
    """Return AAᵀ; in single precision for rounded columns."""
    if block.kind != SPARSE:
        lower = np.zeros((block.n_rows,) * 2, np.float64 if block.kind == DENSE else np.float32)
        _sum_tiles(lower, block.size, lambda some: _columns(block, some).T)
        _mirror(lower, 0)
        return lower
    matrix, basis, loadings = as_matrix(block), block.basis, block.loadings
    transposed = Sparse(matrix.T.tocsc()).columns(np.arange(block.n_rows))
    products = gram(
        sparse_block(transposed, np.empty((0, block.size)), np.empty((block.n_rows, 0)))
    )
    halves = matrix @ loadings - basis.T @ (loadings.T @ loadings) / 2
    products = blas.dsyr2k(-1.0, halves, basis.T, 1.0, products.T, overwrite_c=True).T
    _mirror(products, 0)
    return products


def complete_from_tiles(
    products: Array, n_known: int, n_rows: int, read: Callable[[slice], Array]
) -> None:
    """Fill a Gram matrix beyond its leading part, from columns that come a few rows at a time."""
    _sum_tiles(products[n_known:], n_rows, read)
    _mirror(products, n_known)


def complete_from_sparse(products: Array, n_known: int, block: Block) -> None:
    """Do the same from a sparse block, in which the rows of each column rise."""
    row_counts = _row_counts(block)
    n_pairs = row_counts.dot(row_counts)
    if n_pairs >= _DENSE_ENOUGH * block.n_rows * block.size**2:
        complete_from_tiles(products, n_known, block.n_rows, lambda rows: _dense_rows(block, rows))
        return

    def write(rows: slice, sums: Array) -> None:
        _sparse_triangle(block, row_counts[rows], rows.start, sums)

    n_entries = _LISTING_COST * len(block.data) + n_pairs * (1 - n_known / block.size)
    _sum_runs(products[n_known:], block.n_rows, write, n_entries - products[n_known:].size)
    _mirror(products, n_known)


def compile_for_sparse(block: Block) -> None:
    """Compile both ways to a sparse block's Gram matrix, of which one block reaches only one."""
    _dense_rows(block, slice(0, 1))
    _sparse_triangle(block, _row_counts(block), 0, np.empty((block.size, block.size)))


def _sum_tiles(lower: np.ndarray, length: int, read: Callable[[slice], np.ndarray]) -> None:
    """Write the last rows of a Gram matrix, from dense vectors that are read in pieces."""
    size, first = lower.shape[1], lower.shape[1] - len(lower)

    def write(run: slice, sums: np.ndarray) -> None:
        for count, tile in enumerate(row_tiles(run.stop - run.start, size)):
            vectors = read(slice(run.start + tile.start, min(run.start + tile.stop, run.stop)))
            new, kept = vectors[first:], float(count > 0)
            add_gram(new, kept, sums[:, first:])
            if first:
                add_products(new, vectors[:first], kept, sums[:, :first])

    n_products = len(lower) * (size + first) / 2
    _sum_runs(lower, length, write, length * (size + n_products / _PRODUCTS_PER_ENTRY))


def _sum_runs(
    lower: np.ndarray, length: int, write: Callable[[slice, np.ndarray], None], n_entries: float
) -> None:
    """Have each thread write those rows for a run of the vectors' entries, and add them up."""

    def work(run: slice) -> np.ndarray:
        write(run, sums := np.zeros_like(lower) if run.start else lower)
        return sums

    for sums in spread(work, length, n_entries, 1 + MOST_GRAM_COLUMNS**2 // lower.size)[1:]:
        _add_triangle(sums, lower)


def _row_counts(block: Block) -> Indices:
    counts = np.zeros(block.n_rows, np.int64)
    _count(block.rows, counts)
    return counts


def _columns(block: Block, some: slice) -> np.ndarray:
    """Return dense columns, or rounded ones in single precision."""
    if block.kind == DENSE:
        return as_matrix(block).T[some]
    return block.short.reshape(block.size, -1)[some] * block.steps[some, None].astype(np.float32)


def _dense_rows(block: Block, rows: slice) -> Array:
    tile = np.zeros((block.size, len(range(block.n_rows)[rows])))
    _fill_tile(block, rows.start, tile)
    return tile


@kernel
def copy_part(source: Array, places: Indices, ratios: Array, products: Array) -> None:
    """Write the leading part of a Gram matrix from that of other columns, each times its ratio."""
    for a in range(len(places)):
        old, new, ratio = source[places[a]], products[a], ratios[a]
        for b in range(len(places)):
            new[b] = old[np.uint64(places[b])] * (ratio * ratios[b])


@kernel
def _fill_tile(block: Block, first: int, tile: Array) -> None:
    """Write each sparse column, from some row on, into a row of the tile."""
    height = tile.shape[1]
    for j in range(block.size):
        target = tile[j]
        for k in range(len(block.basis)):
            direction, loading = block.basis[k, first:], block.loadings[j, k]
            for i in range(height):
                target[i] -= loading * direction[i]
        rows, data = _entries(block, j, first, first + height)
        for k in range(len(rows)):
            target[rows[k] - first] += data[k]


@kernel
def _entries(block: Block, j: int, top: int, bottom: int) -> tuple[Indices, Array]:
    """Return the rows and values that a sparse column has in a range of rows."""
    start, stop = block.starts[j], block.starts[j + 1]
    rows, data = block.rows[start:stop], block.data[start:stop]
    first, last = _first_at_least(rows, top), _first_at_least(rows, bottom)
    return rows[first:last], data[first:last]


@kernel
def _first_at_least(rising: Indices, value: int) -> int:
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rising[middle] < value else (low, middle)
    return low


@kernel
def _count(rows: Indices, counts: Indices) -> None:
    for i in rows:
        counts[i] += 1


@kernel
def _sparse_triangle(block: Block, row_counts: Indices, top: int, lower: Array) -> None:
    """Write the last rows of a Gram matrix, from the block's rows that are counted from ``top`` on.

    The entries of each of those are listed as they come.
    """
    firsts, total = np.empty(len(row_counts), np.uint64), 0
    for i in range(len(row_counts)):
        firsts[i] = total
        total += row_counts[i]
    ends, values, columns = firsts.copy(), np.empty(total), np.empty(total, np.uint32)
    n_known, n_projected = block.size - len(lower), 0 if top else len(block.basis)
    for j in range(block.size):
        target, is_new = lower[max(j - n_known, 0)], j >= n_known
        for other in range(j + 1 if is_new else 0):
            target[other] = 0.0
            for k in range(n_projected):
                target[other] -= block.loadings[j, k] * block.loadings[other, k]
        rows, data = _entries(block, j, top, top + len(row_counts))
        for k in range(len(rows)):
            row, value = np.uint64(rows[k] - top), data[k]
            values[ends[row]], columns[ends[row]] = value, j
            ends[row] += np.uint64(1)
            if is_new:
                for entry in range(firsts[row], ends[row]):
                    target[columns[entry]] += value * values[entry]


def _add_triangle(sums: np.ndarray, lower: np.ndarray) -> None:
    first = lower.shape[1] - len(lower)
    for top in range(0, len(lower), _BAND):
        band = np.s_[top : top + _BAND, : first + top + _BAND]
        with np.errstate(all="ignore"):  # Above the diagonal there may be anything.
            lower[band] += sums[band]


@kernel
def _mirror(matrix: Array, first_column: int) -> None:
    """Copy the lower triangle into the upper, from some column on."""
    size = len(matrix)
    for first in range(0, size, _LINE):
        for j in range(max(first, first_column), size):
            for i in range(first, min(first + _LINE, j)):
                matrix[i, j] = matrix[j, i]
