"""A sparse X in the CSC format. It is never made dense."""

import math
from collections.abc import Callable
from functools import reduce
from typing import TypeVar

import numpy as np
from scipy import sparse

from sqrtbench.core.designs.design import ALL_ROWS, Design, SparseColumns
from sqrtbench.core.jit import kernel
from sqrtbench.core.threads.pool import spread
from sqrtbench.core.types import Array, Indices, Matrix

Answer = TypeVar("Answer")

# A pass multiplies by this many vectors at a time, which fill a line of the cache.
_PANEL = 8
# A stored entry takes as long as this many dense ones.
_ENTRY_COST = 3
# Moments are found from copies of about this many entries at a time, 6 MB.
_BAND_ENTRIES = 500_000


class Sparse(Design):
    """A CSC matrix of float64 or float32, which may store an entry in parts."""

    is_sparse = True

    def __init__(self, X: Matrix) -> None:
        self.X, self.shape, self.size = X, X.shape, len(X.data)
        rows, starts = (part.view(f"u{part.itemsize}") for part in (X.indices, X.indptr))
        self._stored = SparseColumns(X.data, rows, starts)

    def correlate(self, vectors: Array) -> Array:
        """Return Xᵀ times each vector."""
        products, vectors = np.empty((len(vectors), self.shape[1])), np.ascontiguousarray(vectors)
        multiply = _correlate if len(vectors) == 1 else _correlate_panels

        def work(first: int, last: int) -> None:
            multiply(*self._stored, first, last, vectors, products)

        self._pass(work, len(vectors))
        return products

    def predict(self, coefs: Array) -> Array:
        """Return X times each vector."""
        fitted = np.zeros((len(coefs), self.shape[0]))
        _add_columns(*self._stored, 0, self.shape[1], np.ascontiguousarray(coefs), fitted)
        return fitted

    def add_all_columns(self, coefs: Array) -> Array:
        """Do the same by a pass, for vectors that have few zeros."""
        add, coefs = _add_columns if len(coefs) == 1 else _add_panels, np.ascontiguousarray(coefs)

        def work(first: int, last: int) -> Array:
            fitted = np.zeros((len(coefs), self.shape[0]))
            add(*self._stored, first, last, coefs, fitted)
            return fitted

        # Each thread has sums of its own, which its entries must outnumber.
        parts = self._pass(work, len(coefs), most=self.size // self.shape[0] // 2 + 1)
        return reduce(np.ndarray.__iadd__, parts)

    def columns(self, indices: Indices, rows: slice = ALL_ROWS) -> SparseColumns:
        """Return a copy of some columns."""
        starts = np.zeros(len(indices) + 1, np.uint64)
        starts[1:] = (self.X.indptr[indices + 1] - self.X.indptr[indices]).cumsum()
        part = SparseColumns(np.empty(starts[-1]), np.empty(starts[-1], np.uint32), starts)
        if _copy_columns(*self._stored, indices, part):
            return part
        matrix = self.subset(indices).astype(np.float64)
        matrix.sum_duplicates()
        return Sparse(matrix).columns(np.arange(len(indices)))

    def subset(self, indices: Indices) -> Matrix:
        """Return some columns as a CSC matrix."""
        return self.X[:, indices]

    def moments(self, indices: Indices, shares: Array) -> tuple[Array, Array]:
        """Return the means and standard deviations of some columns."""
        means, spreads = np.empty(len(indices)), np.empty(len(indices))
        width = max(_BAND_ENTRIES * self.shape[1] // max(self.size, 1), 1)
        for first in range(0, len(indices), width):
            some = slice(first, first + width)
            _moments(self.columns(indices[some]), shares, means[some], spreads[some])
        return means, spreads

    def _pass(
        self, work: Callable[[int, int], Answer], n_vectors: int, most: int | None = None
    ) -> list[Answer]:
        """Return a function's value on runs of columns, with about as many entries in each."""

        def on_entries(run: slice) -> Answer:
            ends = np.array([run.start, run.stop], self.X.indptr.dtype)
            first, last = np.searchsorted(self.X.indptr, ends).tolist()
            return work(first, self.shape[1] if run.stop == self.size else min(last, self.shape[1]))

        cost = _ENTRY_COST * self.size * (1 + n_vectors / _PANEL)
        return spread(on_entries, self.size, cost, most)


def as_csc(part: SparseColumns, n_rows: int) -> Matrix:
    """Return sparse columns as SciPy's matrix."""
    entries = part.data, part.rows.view(np.int32), part.starts.view(np.int64)
    return sparse.csc_array(entries, (n_rows, len(part.starts) - 1))


@kernel
def _correlate(
    data: Array, rows: Indices, starts: Indices, first: int, last: int, vectors: Array, out: Array
) -> None:
    """Write one vector's products with the columns from first to last."""
    vector, result = vectors[0], out[0]
    for j in range(first, last):
        total = 0.0
        for k in range(starts[j], starts[j + 1]):
            total += data[k] * vector[rows[k]]
        result[j] = total


@kernel
def _correlate_panels(
    data: Array, rows: Indices, starts: Indices, first: int, last: int, vectors: Array, out: Array
) -> None:
    """Lay a few vectors side by side, so that one read of an entry's row serves them all."""
    panel = np.zeros((vectors.shape[1], _PANEL))
    for top in range(0, len(vectors), _PANEL):
        width = min(_PANEL, len(vectors) - top)
        for i in range(len(panel)):
            for lane in range(width):
                panel[i, lane] = vectors[top + lane, i]
        for j in range(first, last):
            a = b = c = d = e = f = g = h = 0.0  # Unlike an array, these stay in registers.
            for k in range(starts[j], starts[j + 1]):
                entry, i = data[k], rows[k]
                a, b = a + entry * panel[i, 0], b + entry * panel[i, 1]
                c, d = c + entry * panel[i, 2], d + entry * panel[i, 3]
                e, f = e + entry * panel[i, 4], f + entry * panel[i, 5]
                g, h = g + entry * panel[i, 6], h + entry * panel[i, 7]
            totals = a, b, c, d, e, f, g, h
            for lane in range(width):
                out[top + lane, j] = totals[lane]


@kernel
def _add_columns(
    data: Array, rows: Indices, starts: Indices, first: int, last: int, coefs: Array, out: Array
) -> None:
    """Add each vector's multiples of the columns from first to last."""
    for member in range(len(coefs)):
        coef, result = coefs[member], out[member]
        for j in range(first, last):
            factor = coef[j]
            if factor != 0.0:
                for k in range(starts[j], starts[j + 1]):
                    result[rows[k]] += factor * data[k]


@kernel
def _add_panels(
    data: Array, rows: Indices, starts: Indices, first: int, last: int, coefs: Array, out: Array
) -> None:
    """Do the same for a few vectors side by side."""
    factors = np.zeros(_PANEL)
    for top in range(0, len(coefs), _PANEL):
        width, panel = min(_PANEL, len(coefs) - top), np.zeros((out.shape[1], _PANEL))
        for j in range(first, last):
            for lane in range(width):
                factors[lane] = coefs[top + lane, j]
            for k in range(starts[j], starts[j + 1]):
                entry, i = data[k], rows[k]
                for lane in range(_PANEL):
                    panel[i, lane] += entry * factors[lane]
        for i in range(len(panel)):
            for lane in range(width):
                out[top + lane, i] += panel[i, lane]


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
