"""Gram matrices, whole or grown from the part that is known. All are made here."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from sqrtbench.algorithms.workspace.block import Block, as_matrix
from sqrtbench.algorithms.workspace.copies import as_block, with_rising_rows
from sqrtbench.algorithms.workspace.vectors import inner
from sqrtbench.core.design import tile_height
from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array, Indices

# From this share of a dense Gram matrix's products, BLAS on a few dense rows at a time is faster.
DENSE_ENOUGH = 0.02
# Dense columns count as sparse if under this share of their entries is unusual.
_UNUSUAL = 0.1
# So many sparse entries stay in the cache.
_TILE_ENTRIES = 60_000
NOTHING_KNOWN = np.empty((0, 0))


def gram(block: Block, known: np.ndarray = NOTHING_KNOWN) -> np.ndarray:
    """Return AᵀA for a block of columns, given its leading part and in that part's precision."""
    size, first, means = len(block.means), len(known), block.means
    if block.is_dense:
        return from_tiles([as_matrix(block).T], size, known)
    if pairs_in_rows(block) > DENSE_ENOUGH * block.n_rows * size**2:
        return from_tiles(_dense_tiles(block, known.dtype), size, known)
    added = _sparse_triangle(with_rising_rows(block), first)
    if means.any():
        added -= np.outer(block.n_rows * means[first:], means)
    return _joined(known, added[:, :first], added[:, first:])


def gram_of_rows(block: Block) -> np.ndarray:
    """Return AAᵀ for a block of columns."""
    if block.is_dense:
        return from_tiles([as_matrix(block)], block.n_rows, NOTHING_KNOWN)
    matrix, means = as_matrix(block), block.means
    cross = matrix @ means
    return gram(as_block(matrix.T.tocsc(), False)) - cross - cross[:, None] + means @ means


def updated_rows(lower: np.ndarray, columns: np.ndarray, sign: float) -> np.ndarray:
    """Add to the lower triangle of AAᵀ that of some columns, the rows of an array; in place."""
    return blas.ssyrk(sign, columns.T, 1.0, lower.T, overwrite_c=True).T


def from_tiles(tiles: Iterable[np.ndarray], size: int, known: np.ndarray) -> np.ndarray:
    """Return the Gram matrix of columns that come a few rows at a time, as the rows of arrays."""
    first = len(known)
    cross = corner = None
    for tile in tiles:
        syrk, gemm = (blas.dsyrk, blas.dgemm) if tile.itemsize == 8 else (blas.ssyrk, blas.sgemm)
        old, new = tile[:first].T, tile[first:].T
        if tile.flags.c_contiguous:
            corner = syrk(1.0, new, corner is not None, corner, trans=1, overwrite_c=True)
        else:
            corner = syrk(1.0, new.T, corner is not None, corner, overwrite_c=True)
        if first:
            cross = gemm(1.0, old, new, cross is not None, cross, trans_a=1, overwrite_c=True)
    assert corner is not None and len(corner) == size - first
    return _joined(known, NOTHING_KNOWN if cross is None else cross.T, corner.T)


def usual_values(sample: Array) -> Array | None:
    """Return each column's usual value, if some rows show that few entries differ from theirs."""
    usual = np.sort(sample, axis=0)[len(sample) // 2]
    return usual if np.mean(sample != usual) < _UNUSUAL else None


def from_unusual(tiles: Iterable[Array], usual: Array, n_rows: int) -> Array:
    """Do as `from_tiles` for columns such as indicators, which are sparse but for a constant."""
    parts = []
    for tile in tiles:
        places = np.divmod(np.flatnonzero(tile != usual[:, None]), tile.shape[1])
        parts.append(sparse.csr_array((tile[places] - usual[places[0]], places), tile.shape))
    rest = sparse.hstack(parts, format="csr").T
    cross = np.outer(rest.sum(axis=0) + n_rows / 2 * usual, usual)
    return gram(as_block(rest, False)) + (cross + cross.T)


def compile_for(block: Block, dtype: np.dtype) -> None:
    """Compile every way to the Gram matrix of a block of this kind."""
    for kind in (block, as_block(sparse.csc_array(np.ones((1, 1))), False)):
        gram(kind, np.empty((0, 0), dtype))
    _sparse_triangle(kind, 0)


def _joined(known: np.ndarray, cross: np.ndarray, corner: np.ndarray) -> np.ndarray:
    """Return the symmetric matrix with these three parts of its lower triangle."""
    if first := len(known):
        whole = np.empty((first + len(corner),) * 2, known.dtype)
        whole[:first, :first], whole[first:, :first], whole[first:, first:] = known, cross, corner
    else:
        whole = np.ascontiguousarray(corner, known.dtype)
    _mirror(whole, first)
    return whole


def _dense_tiles(block: Block, dtype: np.dtype) -> Iterator[np.ndarray]:
    size, unread = len(block.means), block.starts[:-1].copy()
    if block.n_rows > tile_height(size):
        block = with_rising_rows(block)
    for first in range(0, block.n_rows, tile_height(size)):
        tile = np.empty((size, min(tile_height(size), block.n_rows - first)))
        _fill_tile(block, first, unread, tile)
        yield tile.astype(dtype, copy=False)


@kernel
def _fill_tile(block: Block, first: int, unread: Indices, tile: Array) -> None:
    """Write each sparse column's next rows, from ``first`` on, into a row of the tile."""
    for j in range(len(tile)):
        target, k, mean = tile[j], unread[j], block.means[j]
        for i in range(len(target)):
            target[i] = -mean
        while k < block.starts[j + 1] and block.rows[k] < first + len(target):
            target[block.rows[k] - first] += block.data[k]
            k += np.uint64(1)
        unread[j] = k


@kernel
def pairs_in_rows(block: Block) -> float:
    """Return how many products a sparse block's Gram matrix takes."""
    counts = np.zeros(block.n_rows)
    for i in block.rows:
        counts[i] += 1.0
    return inner(counts, counts) / 2


@kernel
def _sparse_triangle(block: Block, first: int) -> Array:
    """Return the lower triangle for columns with rising rows, from row ``first`` down.

    A few rows of the block at a time are listed as the columns reach them, and stay in the cache.
    """
    data, rows, size, one = block.data, block.rows, len(block.means), np.uint64(1)
    result, unread = np.zeros((size - first, size)), block.starts.copy()
    firsts = np.zeros(block.n_rows + 1, np.uint64)
    for i in rows:
        firsts[i + one] += one
    longest = np.int64(0)
    for i in range(block.n_rows):
        longest = max(longest, np.int64(firsts[i + 1]))
        firsts[i + 1] += firsts[i]
    room, top, ends = max(_TILE_ENTRIES, 20 * size) + longest, 0, firsts.copy()
    values, columns = np.empty(room), np.empty(room, np.uint32)
    while top < block.n_rows:
        offset = firsts[top]
        while top < block.n_rows and firsts[top + 1] - offset <= room:
            top += 1
        for j in range(size):
            k = unread[j]
            while k < block.starts[j + 1] and rows[k] < top:
                i, value = rows[k], data[k]
                last = ends[i] - offset
                values[last], columns[last] = value, j
                ends[i] += one
                k += one
                if j >= first:
                    target = result[j - first]
                    for b in range(firsts[i] - offset, last + one):
                        target[columns[b]] += value * values[b]
            unread[j] = k
    return result


@kernel
def _mirror(matrix: np.ndarray, first_column: int) -> None:
    size = len(matrix)
    for first in range(0, size, 16):  # A few rows at a time, so that a cache line is read once.
        for j in range(max(first, first_column), size):
            for i in range(first, min(first + 16, j)):
                matrix[i, j] = matrix[j, i]
