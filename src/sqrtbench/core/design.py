"""Products with the whole of X, which is never copied or densified."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from sqrtbench.core.adjusted import Adjusted
from sqrtbench.core.blas import cross_products, product
from sqrtbench.core.jit import kernel
from sqrtbench.core.threads import allowed_threads
from sqrtbench.core.types import Array, Indices, Matrix

# Reading only the columns in use beats a full product while they are at most this share, or
# that one if each is stored in one piece.
_FEW_COLUMNS, _FEW_WHOLE_COLUMNS = 0.3, 0.55
# From this many sparse entries on, our kernel repays its loading.
_MANY_ENTRIES = 1_000_000
# A thread needs this many to repay its start.
_ENTRIES_PER_THREAD = 2_000_000
# Sparse X is multiplied by at most this many vectors at a time, padded to a multiple of that.
_PANEL, _LANES = 32, 8
# BLAS first copies X, which takes as long as our own loop does for this many vectors.
_FEW_VECTORS = 16
# A matrix product repays its copy of a column after so many uses, and is then that much faster.
_SHARING, _PRODUCT_SPEED = 5, 6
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
    n_threads = min(allowed_threads(), X.nnz // _ENTRIES_PER_THREAD)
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


def correlate_many(X: Matrix, vectors: Array) -> Array:
    """Return Xᵀ times each row of an array, as rows. X is read once for many of them."""
    if isinstance(X, Adjusted):
        return X.factors * correlate_many(X.base, np.array([X.before(row) for row in vectors]))
    if len(vectors) <= (1 if isinstance(X, np.ndarray) else 2):
        return np.array([correlate(X, vector) for vector in vectors])
    if isinstance(X, np.ndarray):
        if len(vectors) > _FEW_VECTORS or X.size < _MANY_ENTRIES or not X.flags.f_contiguous:
            return cross_products(X, vectors.T).T
        return _dense_panel_products(X.T, np.array(vectors, order="C"))
    result = np.empty((len(vectors), X.shape[1]))
    for first in range(0, len(vectors), _PANEL):
        some = vectors[first : first + _PANEL]
        panel = np.zeros((X.shape[0], len(some) + -len(some) % _LANES))
        panel[:, : len(some)] = some.T
        _sparse_panel_products(X.data, *_unsigned(X), panel, result[first : first + _PANEL])
    return result


def predict_many(X: Matrix, coefs: Array) -> Array:
    """Return X times each row, as rows; by a matrix product if they have columns in common."""
    if isinstance(X, np.ndarray) and X.size <= _TILE_ENTRIES:
        return cross_products(X.T, coefs.T).T
    if isinstance(X, np.ndarray):
        used = (is_active := coefs != 0).any(axis=0).nonzero()[0]
        if np.count_nonzero(is_active) > len(used) * (_SHARING + len(coefs) / _PRODUCT_SPEED):
            result, height = np.empty((len(coefs), len(X))), tile_height(len(used))
            for first in range(0, len(X), height):
                rows = slice(first, first + height)
                tile = X.T[used, rows] if X.flags.f_contiguous else X[rows].take(used, axis=1).T
                result[:, rows] = cross_products(tile, coefs[:, used].T).T
            return result
    result = np.zeros((len(coefs), X.shape[0]))
    for k in np.flatnonzero(coefs.any(axis=1)).tolist():
        result[k] = predict(X, coefs[k])
    return result


def predict(X: Matrix, coef: Array) -> Array:
    """Return X @ coef, reading only the columns in use if they are few."""
    if isinstance(X, Adjusted):
        return X.after(predict(X.base, X.factors * coef))
    support = (coef != 0).nonzero()[0]
    by_columns = not isinstance(X, np.ndarray) or X.flags.f_contiguous
    if len(support) > (_FEW_WHOLE_COLUMNS if by_columns else _FEW_COLUMNS) * len(coef):
        return product(X, coef) if isinstance(X, np.ndarray) else X @ coef
    if not isinstance(X, np.ndarray):
        return _mix_sparse_columns(X.data, *_unsigned(X), support, coef, X.shape[0])
    return _mix_columns(X.T if by_columns else X, by_columns, support, coef)


def tile_height(n_columns: int) -> int:
    """Return how many dense rows of this width to work on at a time."""
    return max(_TILE_ENTRIES // n_columns, _TILE_ROWS)


def compile_for(X: Matrix) -> None:
    """Compile the products with a matrix of this type, which small ones never reach."""
    coef = np.zeros(X.shape[1])
    predict(X, coef)
    if isinstance(X, np.ndarray) and X.size >= _MANY_ENTRIES and X.flags.f_contiguous:
        _dense_panel_products(X.T[:1], np.empty((0, len(X))))
    if not isinstance(X, np.ndarray):
        predict(np.zeros((1, 1)), coef[:1])  # Its Gram matrix is dense.
        _sparse_products(X.data, *_unsigned(X), np.empty(0), np.empty(0))
        _sparse_panel_products(X.data, *_unsigned(X), np.empty((0, 0)), np.empty((0, 0)))


def _unsigned(X: Matrix) -> tuple[Indices, Indices]:
    """Return a CSC matrix's rows and starts, in a type that spares tests for negative indices."""
    return X.indices.view(f"u{X.indices.itemsize}"), X.indptr.view(f"u{X.indptr.itemsize}")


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
def _dense_panel_products(columns: Array, vectors: Array) -> Array:
    """Multiply three columns by four vectors at a time; the last stands in for any beyond it."""
    result, end, last = np.empty((len(vectors), len(columns))), len(columns) - 1, len(vectors) - 1
    for j in range(0, len(columns), 3):
        js = j, min(j + 1, end), min(j + 2, end)
        for k in range(0, len(vectors), 4):
            ks = k, min(k + 1, last), min(k + 2, last), min(k + 3, last)
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = 0.0
            for i in range(columns.shape[1]):
                a, b, c = columns[js[0], i], columns[js[1], i], columns[js[2], i]
                t, u = vectors[ks[0], i], vectors[ks[1], i]
                v, w = vectors[ks[2], i], vectors[ks[3], i]
                a0, a1, a2, a3 = a0 + a * t, a1 + a * u, a2 + a * v, a3 + a * w
                b0, b1, b2, b3 = b0 + b * t, b1 + b * u, b2 + b * v, b3 + b * w
                c0, c1, c2, c3 = c0 + c * t, c1 + c * u, c2 + c * v, c3 + c * w
            totals = a0, a1, a2, a3, b0, b1, b2, b3, c0, c1, c2, c3
            for place in range(12):
                result[ks[place % 4], js[place // 4]] = totals[place]
    return result


@kernel
def _sparse_panel_products(
    data: Array, rows: Indices, starts: Indices, panel: Array, result: Array
) -> None:
    """Add up the panel's rows that a column meets, four at a time."""
    totals, one, two = np.empty(panel.shape[1]), np.uint64(1), np.uint64(2)
    for j in range(result.shape[1]):
        for m in range(len(totals)):
            totals[m] = 0.0
        k, last = np.uint64(starts[j]), np.uint64(starts[j + 1])
        while k + two + one < last:
            a, b, c, d = data[k], data[k + one], data[k + two], data[k + two + one]
            e, f, g, h = rows[k], rows[k + one], rows[k + two], rows[k + two + one]
            for m in range(len(totals)):
                totals[m] += a * panel[e, m] + b * panel[f, m] + c * panel[g, m] + d * panel[h, m]
            k += two + two
        for rest in range(k, last):
            a, e = data[rest], rows[rest]
            for m in range(len(totals)):
                totals[m] += a * panel[e, m]
        for m in range(len(result)):
            result[m, j] = totals[m]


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
