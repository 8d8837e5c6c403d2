"""Products with the whole of X, which is never copied or densified."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np

from sqrtbench.core.adjusted import Adjusted
from sqrtbench.core.blas import product
from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array, Indices, Matrix

# Reading only the columns in use beats a full product while they are at most this share.
_FEW_COLUMNS = 0.3
# From this many sparse entries on, our kernel repays its loading.
_MANY_ENTRIES = 1_000_000
# A thread needs this many to repay its start.
_ENTRIES_PER_THREAD = 2_000_000
# A tile of this many entries, 1 MB, stays in the cache; BLAS wants some rows at least.
_TILE_ENTRIES, _TILE_ROWS = 131_072, 512


def correlate(X: Matrix, vector: Array) -> Array:
    """Return Xᵀ vector, on as many threads as BLAS is allowed."""
    if isinstance(X, Adjusted):
        return X.factors * correlate(X.base, X.before(vector))
    if isinstance(X, np.ndarray):
        return product(X.T, vector)
    if X.nnz < _MANY_ENTRIES:
        return X.T @ vector
    n_threads = min(_allowed_threads(), X.nnz // _ENTRIES_PER_THREAD)
    result = np.empty(X.shape[1])
    rows, starts = _unsigned(X)

    def work(first: int, last: int) -> None:
        _sparse_products(X.data, rows, starts[first : last + 1], vector, result[first:last])

    if n_threads <= 1:
        work(0, len(result))
        return result
    shares = np.linspace(0, X.nnz, n_threads + 1)[:-1].astype(X.indptr.dtype)
    firsts = np.searchsorted(X.indptr, shares).tolist()
    with ThreadPoolExecutor(n_threads - 1) as pool:
        others = pool.map(work, firsts[1:], [*firsts[2:], len(result)])
        work(0, firsts[1])
        list(others)
    return result


def predict(X: Matrix, coef: Array) -> Array:
    """Return X @ coef, reading only the columns in use if they are few."""
    if isinstance(X, Adjusted):
        return X.after(predict(X.base, X.factors * coef))
    support = (coef != 0).nonzero()[0]
    if len(support) > _FEW_COLUMNS * len(coef):
        return product(X, coef) if isinstance(X, np.ndarray) else X @ coef
    if not isinstance(X, np.ndarray):
        return _mix_sparse_columns(X.data, *_unsigned(X), support, coef, X.shape[0])
    by_columns = X.flags.f_contiguous
    return _mix_columns(X.T if by_columns else X, by_columns, support, coef)


def tile_height(n_columns: int) -> int:
    """Return how many dense rows of this width to work on at a time."""
    return max(_TILE_ENTRIES // n_columns, _TILE_ROWS)


def row_tiles(X: Array, columns: Indices) -> Iterator[Array]:
    """Yield copies of some dense columns, a few rows at a time."""
    n_rows = tile_height(len(columns))
    for first in range(0, len(X), n_rows):
        rows = slice(first, first + n_rows)
        yield X.T[columns, rows].T if X.flags.f_contiguous else X[rows].take(columns, axis=1)


def compile_for(X: Matrix) -> None:
    """Compile the products with a matrix of this type, which small ones never reach."""
    coef = np.zeros(X.shape[1])
    predict(X, coef)
    if not isinstance(X, np.ndarray):
        correlate(X, np.zeros(X.shape[0]))


def _unsigned(X: Matrix) -> tuple[Indices, Indices]:
    """Return a CSC matrix's rows and starts, in a type that spares tests for negative indices."""
    return X.indices.view(f"u{X.indices.itemsize}"), X.indptr.view(f"u{X.indptr.itemsize}")


def _allowed_threads() -> int:
    return min((blas["num_threads"] for blas in _blas().info()), default=os.cpu_count() or 1)


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@kernel
def _sparse_products(
    data: Array, rows: Indices, starts: Indices, vector: Array, result: Array
) -> None:
    for j in range(len(result)):
        total = 0.0
        for k in range(starts[j], starts[j + 1]):
            total += data[k] * vector[rows[k]]
        result[j] = total


@kernel
def _mix_columns(stored: Array, by_columns: bool, support: Indices, coef: Array) -> Array:
    result = np.zeros(stored.shape[1] if by_columns else stored.shape[0])
    if by_columns:
        for j in support:
            factor = coef[j]
            for i in range(len(result)):
                result[i] += factor * stored[j, i]
    else:
        for i in range(len(result)):
            total = 0.0
            for j in support:
                total += coef[j] * stored[i, j]
            result[i] = total
    return result


@kernel
def _mix_sparse_columns(
    data: Array, rows: Indices, starts: Indices, support: Indices, coef: Array, n_rows: int
) -> Array:
    result = np.zeros(n_rows)
    for j in support:
        factor = coef[j]
        for k in range(starts[j], starts[j + 1]):
            result[rows[k]] += factor * data[k]
    return result
