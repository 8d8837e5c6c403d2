"""A sparse X in the CSC format. It is never made dense."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from sqrtbench.core.designs.design import ALL_ROWS, Design, SparseColumns
from sqrtbench.core.jit import kernel
from sqrtbench.core.threads import allowed_threads
from sqrtbench.core.types import Array, Indices, Matrix

# A thread needs this many entries to repay its start.
_ENTRIES_PER_THREAD = 2_000_000
# A pass multiplies by this many vectors at a time, which fill a line of the cache.
_PANEL = 8


class Sparse(Design):
    """A CSC matrix, which may store an entry in parts."""

    is_sparse = True

    def __init__(self, X: Matrix) -> None:
        self.X, self.shape, self.size = X, X.shape, len(X.data)
        rows, starts = (part.view(f"u{part.itemsize}") for part in (X.indices, X.indptr))
        self._stored = SparseColumns(X.data, rows, starts)

    def correlate(self, vectors: Array) -> Array:
        """Return Xᵀ times each vector."""
        products = np.empty((len(vectors), self.shape[1]))
        if len(vectors) == 1:
            self._correlate_one(vectors[0], products[0])
        else:
            _correlate_panels(*self._stored, np.ascontiguousarray(vectors), products)
        return products

    def predict(self, coefs: Array) -> Array:
        """Return X times each vector."""
        fitted = np.zeros((len(coefs), self.shape[0]))
        _add_columns(*self._stored, np.ascontiguousarray(coefs), fitted)
        return fitted

    def columns(self, indices: Indices, rows: slice = ALL_ROWS) -> SparseColumns:
        """Return a copy of some columns."""
        starts = np.zeros(len(indices) + 1, np.uint64)
        starts[1:] = (self.X.indptr[indices + 1] - self.X.indptr[indices]).cumsum()
        part = SparseColumns(np.empty(starts[-1]), np.empty(starts[-1], np.uint32), starts)
        if _copy_columns(*self._stored, indices, part):
            return part
        matrix = self.X[:, indices]
        matrix.sum_duplicates()
        return Sparse(matrix).columns(np.arange(len(indices)))

    def moments(self, indices: Indices, shares: Array) -> tuple[Array, Array]:
        """Return the means and standard deviations of some columns."""
        means, spreads = np.empty(len(indices)), np.empty(len(indices))
        _moments(self.columns(indices), shares, means, spreads)
        return means, spreads

    def _correlate_one(self, vector: Array, result: Array) -> None:
        """Write Xᵀ vector, on as many threads as BLAS is allowed."""
        (data, rows, starts), vector = self._stored, np.ascontiguousarray(vector)

        def work(first: int, last: int) -> None:
            _correlate(data, rows, starts[first : last + 1], vector, result[first:last])

        n_threads = self.size // _ENTRIES_PER_THREAD
        n_threads = min(n_threads, allowed_threads()) if n_threads > 1 else 1
        if n_threads == 1:
            work(0, len(result))
            return
        shares = np.linspace(0, self.size, n_threads, endpoint=False).astype(starts.dtype)
        firsts = np.searchsorted(starts, shares).tolist()
        with ThreadPoolExecutor(n_threads - 1) as pool:
            others = pool.map(work, firsts[1:], [*firsts[2:], len(result)])
            work(0, firsts[1])
            list(others)


def as_csc(part: SparseColumns, n_rows: int) -> Matrix:
    """Return sparse columns as SciPy's matrix."""
    entries = part.data, part.rows.view(np.int32), part.starts.view(np.int64)
    return sparse.csc_array(entries, (n_rows, len(part.starts) - 1))


@kernel
def _correlate(data: Array, rows: Indices, starts: Indices, vector: Array, result: Array) -> None:
    for j in range(len(result)):
        total = 0.0
        for k in range(starts[j], starts[j + 1]):
            total += data[k] * vector[rows[k]]
        result[j] = total


@kernel
def _correlate_panels(
    data: Array, rows: Indices, starts: Indices, vectors: Array, products: Array
) -> None:
    """Lay a few vectors side by side, so that one read of an entry's row serves them all."""
    panel, totals = np.zeros((vectors.shape[1], _PANEL)), np.empty(_PANEL)
    for first in range(0, len(vectors), _PANEL):
        width = min(_PANEL, len(vectors) - first)
        for i in range(len(panel)):
            for lane in range(width):
                panel[i, lane] = vectors[first + lane, i]
        for j in range(products.shape[1]):
            for lane in range(_PANEL):
                totals[lane] = 0.0
            for k in range(starts[j], starts[j + 1]):
                entry, i = data[k], rows[k]
                for lane in range(_PANEL):
                    totals[lane] += entry * panel[i, lane]
            for lane in range(width):
                products[first + lane, j] = totals[lane]


@kernel
def _add_columns(data: Array, rows: Indices, starts: Indices, coefs: Array, fitted: Array) -> None:
    for member in range(len(coefs)):
        coef, result = coefs[member], fitted[member]
        for j in range(len(coef)):
            factor = coef[j]
            if factor != 0.0:
                for k in range(starts[j], starts[j + 1]):
                    result[rows[k]] += factor * data[k]


@kernel
def _copy_columns(
    data: Array, rows: Indices, starts: Indices, indices: Indices, out: SparseColumns
) -> bool:
    """Return whether each column's rows rise, so that none is stored twice."""
    n_falls = 0
    for place in range(len(indices)):
        first, last = starts[indices[place]], starts[indices[place] + 1]
        old_data, old_rows = data[first:last], rows[first:last]
        new_data, new_rows = out.data[out.starts[place] :], out.rows[out.starts[place] :]
        for k in range(len(old_data)):
            new_data[k], new_rows[k] = old_data[k], old_rows[k]
        for k in range(len(old_rows) - 1):
            n_falls += old_rows[k + 1] <= old_rows[k]
    return n_falls == 0


@kernel
def _moments(part: SparseColumns, shares: Array, means: Array, spreads: Array) -> None:
    data, rows, starts = part
    n_counted = 0
    for share in shares:
        n_counted += share > 0.0
    for j in range(len(means)):
        mean, held, n_held = 0.0, 0.0, 0
        for k in range(starts[j], starts[j + 1]):
            share = shares[rows[k]]
            mean, held, n_held = mean + share * data[k], held + share, n_held + (share > 0.0)
        # In a full column, rounding must not pass for a share of zeros.
        variance = 0.0 if n_held == n_counted else max(1 - held, 0.0) * mean**2
        for k in range(starts[j], starts[j + 1]):
            variance += shares[rows[k]] * (data[k] - mean) ** 2
        means[j], spreads[j] = mean, math.sqrt(variance)
