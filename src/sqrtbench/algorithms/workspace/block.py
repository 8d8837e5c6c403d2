"""The operator that every method sees: some columns A, in one of four forms.

They are sparse, dense, dense and rounded, or known only by their Gram matrix. One type
holds all four, so that a method is written and compiled once. It needs `matvec`, `rmatvec` and
`row_inner`, and may add and scale the vectors that `matvec` returns.

In the Gram form such a vector, z = Ac + ty, is stored as (c, t, Aᵀz, yᵀz). Then Aᵀz is free, and
an iteration does not depend on the number of rows.

A rounded form only computes the change from a certified point, whose products are known in
double. Its error is a share of the distance moved, so each pass over X corrects the last.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from sqrtbench.algorithms.workspace.vectors import add, assign, inner
from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array, Indices, Matrix

_NONE, _NO_ROWS = np.empty(0), np.empty(0, np.uint32)
_NOT_ROUNDED = np.empty(0, np.float32), np.empty(0, np.int16), _NONE
# From this many non-zeros on, reading one triangle of a Gram matrix may beat reading their rows.
_TRIANGLE = 200


class Block(NamedTuple):
    """Columns stored one after another. Column j stands for its entries less means[j].

    Attributes
    ----------
    data, rows, starts
        As in the CSC format, with a column's rows in any order. A dense block stores every entry
        and no rows. Indices are unsigned, which lets numba drop its tests for negative ones.
    means
        What centring still has to subtract; only sparse columns leave it pending. For those in 16
        bits, it is the mean of their rounding.
    n_rows, is_dense, is_gram
        The length of what `matvec` returns, whether every entry is stored, and whether the
        entries are those of AᵀA.
    single, short, steps
        The entries in place of ``data``: a Gram matrix's in single precision, or those of columns
        in 16 bits, as multiples of each column's step.
    known
        For a Gram matrix, Aᵀy. For columns in 16 bits, unit vectors c and θ with their
        true products, as (c, Ac, θ, Aᵀθ).
    """

    data: Array
    rows: Indices
    starts: Indices
    means: Array
    n_rows: int
    is_dense: bool
    is_gram: bool
    single: np.ndarray
    short: np.ndarray
    steps: Array
    known: Array


def sparse_block(data: Array, rows: Indices, starts: Indices, means: Array, n_rows: int) -> Block:
    """Return the block of some sparse columns."""
    return Block(data, rows, starts, means, n_rows, False, False, *_NOT_ROUNDED, _NONE)


def dense_block(transposed: np.ndarray, known: Array = _NONE, is_gram: bool = False) -> Block:
    """Return the block whose columns are the rows of a C-contiguous array."""
    (size, length), entries = transposed.shape, transposed.ravel()
    starts = np.arange(0, (size + 1) * length, length, dtype=np.uint64)
    data = entries if entries.itemsize == 8 else _NONE
    single = entries if entries.itemsize == 4 else _NOT_ROUNDED[0]
    layout = 2 * size + 2 if is_gram else length, True, is_gram
    return Block(data, _NO_ROWS, starts, np.zeros(size), *layout, single, *_NOT_ROUNDED[1:], known)


def as_matrix(block: Block) -> Matrix:
    """Return columns in double precision as a column-major or CSC matrix, means not subtracted."""
    shape = (block.n_rows, len(block.means))
    if block.is_dense:
        return block.data.reshape(shape, order="F")
    return sparse.csc_array((block.data, block.rows, block.starts.view(np.int64)), shape)


def as_array(block: Block) -> Array:
    """Return them as a dense array, with any pending means subtracted."""
    return as_matrix(block) if block.is_dense else as_matrix(block).toarray() - block.means


@kernel
def row_inner(is_gram: bool, left: Array, right: Array) -> float:
    """Return the inner product of two vectors such as `matvec` returns."""
    half = len(left) // 2 if is_gram else 0
    return inner(left[: len(left) - half], right[half:])


@kernel
def row_norm(is_gram: bool, vector: Array) -> float:
    """Return the norm of one."""
    return np.sqrt(max(row_inner(is_gram, vector, vector), 0.0))


@kernel
def matvec(block: Block, coef: Array) -> Array:
    """Return A @ coef, skipping zero coefficients where BLAS would not."""
    size, n_rows, known = len(coef), block.n_rows, block.known
    result = np.zeros(n_rows)
    if block.is_gram:
        assign(result, coef)
        result[-1] = inner(known, coef)
        if len(block.single):
            _add_symmetric(block.single.reshape(size, size), coef, result[size + 1 : -1])
        else:
            _add_symmetric(block.data.reshape(size, size), coef, result[size + 1 : -1])
    elif len(block.short):
        along, rest = _split(coef, known[:size])
        sums = np.full(n_rows, -inner(rest, block.means), np.float32)
        for j in range(size):
            rest[j] *= block.steps[j]
        _add_rows(block.short.reshape(size, n_rows), rest, sums)
        assign(result, sums)
        add(result, along, known[size : size + n_rows])
    elif block.is_dense:
        _add_rows(block.data.reshape(size, n_rows), coef, result)
    else:
        data, rows, starts, offset = block.data, block.rows, block.starts, inner(coef, block.means)
        for j in range(size):
            factor = coef[j]
            if factor != 0.0:
                for k in range(starts[j], starts[j + 1]):
                    result[rows[k]] += factor * data[k]
        for i in range(n_rows if offset != 0.0 else 0):
            result[i] -= offset
    return result


@kernel
def rmatvec(block: Block, vector: Array) -> Array:
    """Return Aᵀ @ vector."""
    size, n_rows = len(block.means), block.n_rows
    result = np.empty(size)
    if block.is_gram:
        assign(result, vector[size + 1 : -1])
    elif len(block.short):
        along, rest = _split(vector, block.known[size + n_rows : -size])
        _multiply_rows(block.short.reshape(size, n_rows), rest, result)
        whole = rest.sum()
        for j in range(size):
            result[j] = result[j] * block.steps[j] - whole * block.means[j]
        add(result, along, block.known[-size:])
    elif block.is_dense:
        # np.dot compiles in half the time if it is given its output.
        np.dot(block.data.reshape(size, n_rows), vector, result)
    else:
        data, rows, starts, whole = block.data, block.rows, block.starts, 0.0
        for i in range(n_rows):
            whole += vector[i]
        for j in range(size):
            total = -whole * block.means[j]
            for k in range(starts[j], starts[j + 1]):
                total += data[k] * vector[rows[k]]
            result[j] = total
    return result


@kernel
def _split(vector: Array, unit: Array) -> tuple[float, np.ndarray]:
    """Return a vector's length along a unit vector, and the rest of it in single precision."""
    along, rest = inner(vector, unit), np.empty(len(vector), np.float32)
    for i in range(len(vector)):
        rest[i] = vector[i] - along * unit[i]
    return along, rest


@kernel
def _add_rows(matrix: np.ndarray, factors: np.ndarray, result: np.ndarray) -> None:
    """Add multiples of a matrix's rows, four at a time, which memory delivers faster."""
    a = b = c = -1
    for d in range(len(factors)):
        if factors[d] == 0.0:
            continue
        if a < 0:
            a, b, c = b, c, d
            continue
        fa, fb, fc, fd = factors[a], factors[b], factors[c], factors[d]
        ra, rb, rc, rd = matrix[a], matrix[b], matrix[c], matrix[d]
        for i in range(len(result)):
            result[i] += fa * ra[i] + fb * rb[i] + fc * rc[i] + fd * rd[i]
        a = b = c = -1
    for j in (a, b, c):
        if j >= 0:
            add(result, factors[j], matrix[j])


@kernel
def _multiply_rows(matrix: np.ndarray, vector: np.ndarray, result: Array) -> None:
    """Write each row's product with a vector in single precision, again four at a time."""
    last = len(matrix) - 1
    for a in range(0, len(matrix), 4):
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        ra, rb, rc, rd = matrix[a], matrix[b], matrix[c], matrix[d]
        ta = tb = tc = td = np.float32(0.0)
        for i in range(len(vector)):
            ta, tb = ta + vector[i] * ra[i], tb + vector[i] * rb[i]
            tc, td = tc + vector[i] * rc[i], td + vector[i] * rd[i]
        result[a], result[b], result[c], result[d] = ta, tb, tc, td


@kernel
def _add_symmetric(matrix: np.ndarray, factors: Array, result: Array) -> None:
    """Do the same for a symmetric matrix, from its lower triangle if most rows are needed."""
    count, whole = 0, len(factors) // 4 * 4
    for j in range(len(factors)):
        count += factors[j] != 0.0
    if count < max(_TRIANGLE, 0.6 * len(factors)):
        _add_rows(matrix, factors, result)
        return
    for j in range(0, whole, 4):
        fa, fb, fc, fd = factors[j], factors[j + 1], factors[j + 2], factors[j + 3]
        ra, rb, rc, rd = matrix[j], matrix[j + 1], matrix[j + 2], matrix[j + 3]
        ta = tb = tc = td = 0.0
        for i in range(j):
            result[i] += fa * ra[i] + fb * rb[i] + fc * rc[i] + fd * rd[i]
            other = factors[i]
            ta, tb = ta + other * ra[i], tb + other * rb[i]
            tc, td = tc + other * rc[i], td + other * rd[i]
        result[j], result[j + 1], result[j + 2], result[j + 3] = ta, tb, tc, td
        for i in range(j, j + 4):
            result[i] += fa * ra[i] + fb * rb[i] + fc * rc[i] + fd * rd[i]
    for j in range(whole, len(factors)):
        add(result[:whole], factors[j], matrix[j, :whole])
        result[j] = inner(matrix[j], factors)


@kernel
def column_dot(block: Block, j: int, vector: Array) -> float:
    """Return the product of a vector with the entries of column j, in double precision."""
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
    """Add factor times those entries to a vector."""
    first = block.starts[j]
    if block.is_dense:
        for k in range(first, block.starts[j + 1]):
            vector[k - first] += factor * block.data[k]
    else:
        for k in range(first, block.starts[j + 1]):
            vector[block.rows[k]] += factor * block.data[k]


@kernel
def squared_norms(block: Block) -> Array:
    """Return the squared norm of each column that is stored in double precision."""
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
    """Multiply each of them by its factor, in place."""
    for j in range(len(factors)):
        factor = factors[j]
        block.means[j] *= factor
        for k in range(block.starts[j], block.starts[j + 1]):
            block.data[k] *= factor
