"""Copying columns out of X, in either memory order or sparse."""

import numpy as np

from sqrtbench.algorithms.workspace.block import (
    Block,
    as_matrix,
    dense_block,
    scale_columns,
    sparse_block,
    squared_norms,
)
from sqrtbench.core.adjusted import Adjusted, stored
from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array, Indices, Matrix

# Row-major data are turned into columns this many rows at a time, a cache line of each.
_ROWS_AT_ONCE = 16


def is_plain(X: Matrix) -> bool:
    """Return whether a design's columns are multiples of the stored ones."""
    return not isinstance(X, Adjusted) or (X.rows is None and X.basis is None)


def gather(X: Matrix, columns: Indices, centred: bool) -> Block:
    """Return a copy of some columns of X, centred if asked."""
    if not is_plain(X):
        return as_block(X.formed_columns(columns), centred)
    if isinstance(X, Adjusted):
        block = gather(X.base, columns, centred)
        scale_columns(block, X.factors[columns])
        return block
    if isinstance(X, np.ndarray):
        return as_block(X.T[columns].T if X.flags.f_contiguous else X.take(columns, 1), centred)
    starts = np.zeros(len(columns) + 1, np.uint64)
    starts[1:] = (X.indptr[columns + 1] - X.indptr[columns]).cumsum()
    data, rows = np.empty(starts[-1]), np.empty(starts[-1], np.uint32)
    block = sparse_block(data, rows, starts, np.zeros(len(columns)), X.shape[0])
    is_in_order = _copy_sparse(X.data, X.indices, X.indptr[columns].astype(int), centred, block)
    return block if is_in_order else as_block(X[:, columns], centred)


def as_block(part: Matrix, centred: bool) -> Block:
    """Return the block of a dense or CSC matrix, whose memory it may take over."""
    if not isinstance(part, np.ndarray):
        part.sum_duplicates()
        n_rows, n_columns = part.shape
        means = part.sum(axis=0) / n_rows if centred else np.zeros(n_columns)
        rows = part.indices.astype(np.int32, copy=False).view(np.uint32)
        return sparse_block(part.data, rows, part.indptr.astype(np.uint64), means, n_rows)
    transposed = np.ascontiguousarray(part.T)
    if centred:
        transposed -= transposed.sum(axis=1, keepdims=True) / len(part)
    return dense_block(transposed)


def with_rising_rows(block: Block) -> Block:
    """Return a sparse block with each column's rows in order, which sums of columns do not keep."""
    part = as_matrix(block)
    if part.has_sorted_indices:
        return block
    return as_block(part.sorted_indices(), False)._replace(means=block.means)


def moments(X: Matrix, columns: Indices, centred: bool) -> tuple[Array, Array]:
    """Return the stored means, if asked, and the squared norms of plain dense columns."""
    means, squares = np.zeros(len(columns)), np.zeros(len(columns))
    _moments(*_by_memory(X), columns, centred, means, squares)
    return means, squares * X.factors[columns] ** 2 if isinstance(X, Adjusted) else squares


def norm_bounds(X: Matrix, centred: bool) -> Array:
    """Return an upper bound on the norm of each column of X, centred if asked."""
    base = stored(X)
    if isinstance(base, np.ndarray):
        squares = moments(base, np.arange(X.shape[1]), centred and is_plain(X))[1]
    else:
        starts, no_means = base.indptr.astype(np.uint64), np.zeros(X.shape[1])
        squares = squared_norms(
            sparse_block(base.data, np.empty(0, np.uint32), starts, no_means, 0)
        )
        if not base.has_canonical_format:  # An entry may be stored in parts.
            squares *= np.diff(base.indptr)
    if not isinstance(X, Adjusted):
        return np.sqrt(squares)
    return np.sqrt(squares) * np.abs(X.factors) * (1.0 if X.rows is None else X.rows.max())


def fill(
    out: np.ndarray, X: Matrix, columns: Indices, means: Array, factors: Array, first_row: int = 0
) -> None:
    """Write such columns, centred and scaled, from some row on, into the rows of ``out``."""
    factors = factors * X.factors[columns] if isinstance(X, Adjusted) else factors
    _fill(*_by_memory(X), columns, means, factors, first_row, out)


def compile_for(X: Matrix, dtype: np.dtype) -> None:
    """Compile the copies from a matrix of this type, which small ones never reach."""
    first = np.zeros(1, np.int64)
    if isinstance(X, np.ndarray):
        fill(np.empty((1, 1), dtype), X, first, moments(X, first, False)[0], np.ones(1))
    else:
        gather(X, first, False)


def _by_memory(X: Matrix) -> tuple[Array, bool]:
    X = stored(X)
    return (X.T, True) if X.flags.f_contiguous else (X, False)


@kernel
def _copy_sparse(data: Array, rows: Indices, firsts: Indices, centred: bool, out: Block) -> bool:
    """Return whether each column's rows rise, so that none is stored twice."""
    n_falls = 0
    for j in range(len(firsts)):
        first, last = np.int64(out.starts[j]), np.int64(out.starts[j + 1])
        values, places = data[firsts[j] :], rows[firsts[j] :]
        new_values, new_places, total = out.data[first:last], out.rows[first:last], 0.0
        for k in range(last - first):
            new_values[k], new_places[k] = values[k], places[k]
            total += values[k]
        for k in range(last - first - 1):
            n_falls += places[k + 1] <= places[k]
        out.means[j] = total / out.n_rows if centred else 0.0
    return n_falls == 0


@kernel
def _moments(
    X: Array, by_columns: bool, columns: Indices, centred: bool, means: Array, squares: Array
) -> None:
    # Measuring from the first row keeps a large mean from cancelling.
    n_rows, origin = X.shape[1] if by_columns else X.shape[0], np.zeros(len(columns))
    for place, j in enumerate(columns):
        if centred:
            origin[place] = X[j, 0] if by_columns else X[0, j]
        if by_columns:
            column, start, total, square = X[j], origin[place], 0.0, 0.0
            for i in range(n_rows):
                total += column[i] - start
                square += (column[i] - start) * (column[i] - start)
            means[place], squares[place] = total, square
    for i in range(0 if by_columns else n_rows):
        for place in range(len(columns)):
            entry = X[i, columns[place]] - origin[place]
            means[place] += entry
            squares[place] += entry * entry
    for place in range(len(columns)):
        shift = means[place] / n_rows if centred else 0.0
        means[place] = origin[place] + shift
        squares[place] = max(squares[place] - n_rows * shift * shift, 0.0)


@kernel
def _fill(
    X: Array,
    by_columns: bool,
    columns: Indices,
    means: Array,
    factors: Array,
    first_row: int,
    out: np.ndarray,
) -> None:
    height = out.shape[1]
    for first in range(0, height, height if by_columns else _ROWS_AT_ONCE):
        for place, j in enumerate(columns):
            mean, factor = means[place], factors[place]
            if by_columns:
                source, target = X[j, first_row:], out[place]
                for i in range(height):
                    target[i] = (source[i] - mean) * factor
            else:
                for i in range(first, min(first + _ROWS_AT_ONCE, height)):
                    out[place, i] = (X[first_row + i, j] - mean) * factor
