"""A sparse X in the CSR format, which is the CSC format of its transpose."""

import numpy as np
from scipy import sparse

from sqrtbench.core.designs.design import (
    ALL_ROWS,
    Design,
    SparseColumns,
    moments_of_rows,
    pooled_moments,
)
from sqrtbench.core.designs.sparse import Sparse
from sqrtbench.core.types import Array, Indices, Matrix

# For their moments, the rows are turned into CSC in this many bands, each of at least that size.
_BANDS, _BAND_ENTRIES = 16, 500_000


class Csr(Design):
    """A CSR matrix, which may store an entry in parts. Reading any columns takes a pass."""

    is_sparse = True

    def __init__(self, X: Matrix) -> None:
        self.X, self.shape, self.size = X, X.shape, len(X.data)
        self._transpose = Sparse(X.T)

    def correlate(self, vectors: Array) -> Array:
        """Return Xᵀ times each vector."""
        return self._transpose.add_all_columns(vectors)

    def predict(self, coefs: Array) -> Array:
        """Return X times each vector, by a pass."""
        return self._transpose.correlate(coefs)

    def subset(self, indices: Indices) -> Matrix:
        """Return some columns as a CSC matrix."""
        return sparse.csc_array(self.X[:, indices])

    def columns(self, indices: Indices, rows: slice = ALL_ROWS) -> SparseColumns:
        """Return a copy of some columns."""
        return Sparse(self.subset(indices)).columns(np.arange(len(indices)))

    def moments(self, indices: Indices, shares: Array) -> tuple[Array, Array]:
        """Return the means and standard deviations of some columns."""
        n_rows, pooled = self.shape[0], list[tuple[float, Array, Array]]()
        height = -(-n_rows // min(self.size // _BAND_ENTRIES + 1, _BANDS))
        for first in range(0, n_rows, height):
            rows = slice(first, first + height)
            band = moments_of_rows(Sparse(sparse.csc_array(self.X[rows])), shares[rows])
            pooled = [pooled_moments([*pooled, band])]
        _, means, spreads = pooled[0]
        return means[indices], spreads[indices]
