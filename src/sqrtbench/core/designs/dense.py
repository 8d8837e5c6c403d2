"""A dense X in double precision, in either order. It is never copied whole."""

import math

import numpy as np

from sqrtbench.core.blas import cross_products, product
from sqrtbench.core.designs.design import ALL_ROWS, Design, row_tiles
from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array, Indices

# BLAS multiplies matrices about this many times faster than a loop does, if it may copy them first.
_PRODUCT_SPEED = 6


class Dense(Design):
    """A contiguous array."""

    is_sparse = False

    def __init__(self, X: Array) -> None:
        self.X, self.shape, self.size = X, X.shape, X.size
        # Kernels are compiled for one order, and told whether its rows are the columns of X.
        self._by_columns = X.flags.f_contiguous
        self._stored = X.T if self._by_columns else X

    def correlate(self, vectors: Array) -> Array:
        """Return Xᵀ times each vector, on as many threads as BLAS is allowed."""
        if len(vectors) == 1:
            return product(self.X.T, vectors[0])[None]
        return cross_products(self.X, vectors.T).T

    def predict(self, coefs: Array) -> Array:
        """Return X times each vector; by a matrix product if many share their columns."""
        fitted = np.zeros((len(coefs), self.shape[0]))
        if len(coefs) > _PRODUCT_SPEED:
            is_active = coefs != 0
            used = is_active.any(axis=0).nonzero()[0]
            uses_per_column = np.count_nonzero(is_active) / max(len(used), 1)
            if uses_per_column > _PRODUCT_SPEED + len(coefs) / _PRODUCT_SPEED:
                coefs = coefs[:, used]
                for rows in row_tiles(self.shape[0], len(used)):
                    fitted[:, rows] = cross_products(self.columns(used, rows), coefs.T).T
                return fitted
        _add_columns(self._stored, self._by_columns, np.ascontiguousarray(coefs), fitted)
        return fitted

    def columns(self, indices: Indices, rows: slice = ALL_ROWS) -> Array:
        """Return a copy of some rows of some columns."""
        if self._by_columns:
            return self._stored[indices, rows]
        return np.ascontiguousarray(self.X[rows].take(indices, axis=1).T)

    def moments(self, indices: Indices, shares: Array) -> tuple[Array, Array]:
        """Return the means and standard deviations of some columns, in one pass."""
        # Measuring from a row that counts keeps a large mean from cancelling.
        origins = self.X[shares.argmax()][indices]
        means, spreads = np.zeros(len(indices)), np.zeros(len(indices))
        _moments(self._stored, self._by_columns, indices, shares, origins, means, spreads)
        return means, spreads


@kernel
def _add_columns(stored: Array, by_columns: bool, coefs: Array, fitted: Array) -> None:
    support = np.empty(coefs.shape[1], np.int64)
    for k in range(len(coefs)):
        coef, result, count = coefs[k], fitted[k], 0
        for j in range(len(coef)):
            if coef[j] != 0.0:
                support[count] = j
                count += 1
        if by_columns:
            for j in support[:count]:
                column, factor = stored[j], coef[j]
                for i in range(len(result)):
                    result[i] += factor * column[i]
        else:
            for i in range(len(result)):
                row, total = stored[i], 0.0
                for j in support[:count]:
                    total += coef[j] * row[j]
                result[i] = total


@kernel
def _moments(
    stored: Array,
    by_columns: bool,
    indices: Indices,
    shares: Array,
    origins: Array,
    means: Array,
    spreads: Array,
) -> None:
    shifts, squares = np.zeros(len(indices)), np.zeros(len(indices))
    if by_columns:
        for place in range(len(indices)):
            column, origin = stored[indices[place]], origins[place]
            shift = square = 0.0
            for i in range(len(shares)):
                entry = column[i] - origin
                shift += shares[i] * entry
                square += shares[i] * entry * entry
            shifts[place], squares[place] = shift, square
    else:
        for i in range(len(shares)):
            row, share = stored[i], shares[i]
            for place in range(len(indices)):
                entry = row[np.uint64(indices[place])] - origins[place]
                shifts[place] += share * entry
                squares[place] += share * entry * entry
    for place in range(len(indices)):
        variance = squares[place] - shifts[place] ** 2
        means[place] = origins[place] + shifts[place]
        spreads[place] = 0.0 if variance < 0.0 else math.sqrt(variance)
