"""The operator that every method sees: some columns A, held in one of four ways.

One type serves all four, so that a method is written and compiled once. It needs `matvec`,
`rmatvec` and `row_inner`, and may add and scale the vectors that `matvec` returns.

A Gram block stores such a vector, z = Ac + ty, as (c, t, Aᵀz, yᵀz). Then Aᵀz is free, and an
iteration does not depend on the number of rows.

A rounded block only computes the change from a certified point, whose products are known in
double precision. Its error is a share of the distance moved, so each pass over X corrects the last.
"""

from typing import NamedTuple

import numpy as np

from sqrtbench.algorithms.workspace.vectors import add, assign, inner
from sqrtbench.core.designs.design import SparseColumns
from sqrtbench.core.designs.sparse import as_csc
from sqrtbench.core.jit import allocating, kernel
from sqrtbench.core.products import add_rows, multiply_rows, run_of
from sqrtbench.core.threads.board import in_parts
from sqrtbench.core.types import Array, Indices, Matrix

DENSE, SPARSE, ROUNDED, GRAM = range(4)
_NOTHING, _NO_ROWS, _NOT_ROUNDED = np.empty(0), np.empty(0, np.uint32), np.empty(0, np.int16)
_NO_BASIS = np.empty((0, 0))


class Block(NamedTuple):
    """Columns stored one after another. Column j stands for its entries less loadings[j] @ basis.

    Attributes
    ----------
    kind, size, n_rows
        One of the four ways, the number of columns, and the length of what `matvec` returns.
    data, rows, starts
        As in the CSC format. Only a sparse block stores rows. A Gram block's entries are AᵀA.
    basis, loadings
        What is still to be projected out of sparse columns, which doing so would fill.
    short, steps
        Rounded entries in place of ``data``, as multiples of each column's step.
    known
        For a Gram block, Aᵀy. For a rounded one, unit vectors c and θ with their true products,
        as (c, Ac, θ, Aᵀθ).
    """

    kind: int
    size: int
    n_rows: int
    data: Array
    rows: Indices
    starts: Indices
    basis: Array = _NO_BASIS
    loadings: Array = _NO_BASIS
    short: np.ndarray = _NOT_ROUNDED
    steps: Array = _NOTHING
    known: Array = _NOTHING


def dense_block(columns: Array) -> Block:
    """Return the block whose columns are the rows of a C-contiguous array."""
    size, n_rows = columns.shape
    return Block(DENSE, size, n_rows, columns.ravel(), _NO_ROWS, _starts(size, n_rows))


def sparse_block(columns: SparseColumns, basis: Array, loadings: Array) -> Block:
    """Return the block of some sparse columns, given their products with orthonormal rows."""
    return Block(SPARSE, len(loadings), basis.shape[1], *columns, basis, loadings)


def rounded_block(short: np.ndarray, steps: Array, errors: Array, known: Array) -> Block:
    """Return the block of columns in 16 bits, given the mean error of each."""
    size, n_rows = short.shape
    unused, offsets = (_NOTHING, _NO_ROWS), (np.ones((1, n_rows)), errors.reshape(size, 1))
    starts = _starts(size, n_rows)
    return Block(ROUNDED, size, n_rows, *unused, starts, *offsets, short.ravel(), steps, known)


def gram_block(gram: Array, response: Array) -> tuple[Block, Array]:
    """Return the block of AᵀA and Aᵀy, with the y of norm 1 as that block stores vectors."""
    size = len(gram)
    y = np.zeros(2 * size + 2)
    y[size], y[size + 1 : -1], y[-1] = 1.0, response, 1.0
    return Block(GRAM, size, len(y), gram.ravel(), _NO_ROWS, _starts(size, size), known=response), y


def _starts(size: int, length: int) -> Indices:
    return np.arange(0, (size + 1) * length, length, dtype=np.uint64)


def as_matrix(block: Block) -> Matrix:
    """Return dense or sparse columns as a column-major or CSC matrix, nothing projected out."""
    if block.kind == SPARSE:
        return as_csc(SparseColumns(block.data, block.rows, block.starts), block.n_rows)
    return block.data.reshape((block.n_rows, block.size), order="F")


def as_array(block: Block) -> Array:
    """Return the dense array that such columns stand for."""
    if block.kind == SPARSE:
        return as_matrix(block).toarray() - block.basis.T @ block.loadings.T
    return as_matrix(block)


@kernel
def row_inner(kind: int, left: Array, right: Array) -> float:
    """Return the inner product of two vectors such as `matvec` returns."""
    half = len(left) // 2 if kind == GRAM else 0
    return inner(left[: len(left) - half], right[half:])


@kernel
def row_norm(kind: int, vector: Array) -> float:
    """Return the norm of one."""
    return np.sqrt(max(row_inner(kind, vector, vector), 0.0))


@allocating
def matvec(block: Block, coef: Array) -> Array:
    """Return A @ coef, skipping zero coefficients where BLAS would not."""
    result = np.zeros(block.n_rows)
    _matvec(block, coef, result)
    return result


@allocating
def rmatvec(block: Block, vector: Array) -> Array:
    """Return Aᵀ @ vector."""
    result = np.empty(block.size)
    write_rmatvec(block, vector, result)
    return result


@kernel
def gram_matvec(block: Block, coef: Array) -> Array:
    """Return AᵀA @ coef."""
    if block.kind != GRAM:
        return rmatvec(block, matvec(block, coef))
    result = np.zeros(block.size)
    add_rows(block.data.reshape(block.size, block.size), coef, result)
    return result


@allocating
def squared_norms(block: Block) -> Array:
    """Return the squared norm of each dense or sparse column."""
    result = np.empty(block.size)
    _squared_norms(block, result)
    return result


@kernel
def _squared_norms(block: Block, result: Array) -> None:
    for j in range(block.size):
        entries = block.data[block.starts[j] : block.starts[j + 1]]
        result[j] = inner(entries, entries)
        for k in range(len(block.basis)):
            result[j] -= block.loadings[j, k] ** 2


@kernel
def _matvec(block: Block, coef: Array, result: Array) -> None:
    size, n_rows = block.size, block.n_rows
    if block.kind == DENSE:
        add_rows(block.data.reshape(size, n_rows), coef, result)
    elif block.kind == SPARSE:
        for j in range(size):
            if coef[j] != 0.0:
                add_column(block, j, coef[j], result)
        _subtract_basis(block, coef, result)
    elif block.kind == GRAM:
        assign(result, coef)
        add_rows(block.data.reshape(size, size), coef, result[size + 1 : -1])
        result[-1] = inner(block.known, coef)
    else:
        along, rest = _split(coef, block.known[:size])
        factors, sums = np.empty(size, np.float32), np.zeros(n_rows, np.float32)
        for j in range(size):
            factors[j] = rest[j] * block.steps[j]
        add_rows(block.short.reshape(size, n_rows), factors, sums)
        assign(result, sums)
        _subtract_basis(block, rest, result)
        add(result, along, block.known[size : size + n_rows])


@kernel
def write_rmatvec(block: Block, vector: Array, result: Array) -> None:
    """Write Aᵀ @ vector."""
    size, n_rows = block.size, block.n_rows
    if block.kind == DENSE:
        multiply_rows(block.data.reshape(size, n_rows), vector, result)
    elif block.kind == SPARSE:
        in_parts(
            _multiply_sparse,
            (block.data, block.rows, block.starts, vector, result),
            3 * len(block.data),
        )
        _subtract_loadings(block, vector, result)
    elif block.kind == GRAM:
        assign(result, vector[size + 1 : -1])
    else:
        along, rest = _split(vector, block.known[size + n_rows : -size])
        single = np.empty(n_rows, np.float32)
        assign(single, rest)
        multiply_rows(block.short.reshape(size, n_rows), single, result)
        for j in range(size):
            result[j] *= block.steps[j]
        _subtract_loadings(block, rest, result)
        add(result, along, block.known[-size:])


@kernel
def _multiply_sparse(
    data: Array, rows: Indices, starts: Indices, vector: Array, out: Array, part: int, n_parts: int
) -> None:
    """Write the products of the columns that start within one part of the entries."""
    first, last = run_of(len(data) + 1, part, n_parts)
    for j in range(len(out)):
        if first <= starts[j] < last:
            total = 0.0
            for k in range(starts[j], starts[j + 1]):
                total += data[k] * vector[rows[k]]
            out[j] = total


@kernel
def column_dot(block: Block, j: int, vector: Array) -> float:
    """Return the product of a vector with the stored entries of a dense or sparse column."""
    first, total = block.starts[j], 0.0
    if block.kind == SPARSE:
        for k in range(first, block.starts[j + 1]):
            total += block.data[k] * vector[block.rows[k]]
    else:
        for k in range(first, block.starts[j + 1]):
            total += block.data[k] * vector[k - first]
    return total


@kernel
def add_column(block: Block, j: int, factor: float, vector: Array) -> None:
    """Add factor times those entries to a vector."""
    first = block.starts[j]
    if block.kind == SPARSE:
        for k in range(first, block.starts[j + 1]):
            vector[block.rows[k]] += factor * block.data[k]
    else:
        for k in range(first, block.starts[j + 1]):
            vector[k - first] += factor * block.data[k]


@kernel
def _subtract_basis(block: Block, coef: Array, result: Array) -> None:
    for k in range(len(block.basis)):
        total = 0.0
        for j in range(block.size):
            total += coef[j] * block.loadings[j, k]
        add(result, -total, block.basis[k])


@kernel
def _subtract_loadings(block: Block, vector: Array, result: Array) -> None:
    for k in range(len(block.basis)):
        along = inner(block.basis[k], vector)
        for j in range(block.size):
            result[j] -= along * block.loadings[j, k]


@kernel
def _split(vector: Array, unit: Array) -> tuple[float, Array]:
    """Return a vector's length along a unit vector, and the rest of it."""
    along, rest = inner(vector, unit), vector.copy()
    add(rest, -along, unit)
    return along, rest
