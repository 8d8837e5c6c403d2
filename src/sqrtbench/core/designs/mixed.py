"""A design whose columns are mixtures of another's, so that whitening needs no copy of X."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from sqrtbench.core.designs.dense import Dense
from sqrtbench.core.designs.design import (
    ALL_ROWS,
    Design,
    SparseColumns,
    moments_of_rows,
    pooled_moments,
    row_tiles,
)
from sqrtbench.core.designs.sparse import Sparse
from sqrtbench.core.memory import require_free
from sqrtbench.core.types import Array, Indices, Matrix

# A number and its row, in the product and in its sorted copy.
_BYTES_PER_ENTRY = 24


class Mixed(Design):
    """The matrix ``base @ mix``, which is never formed. ``mix`` is square, and in CSC."""

    def __init__(self, base: Design, mix: Matrix) -> None:
        self.base, self.mix = base, mix
        self.shape, self.size = base.shape, base.size
        self.is_sparse, self.is_remote = base.is_sparse, base.is_remote

    def correlate(self, vectors: Array) -> Array:
        """Return the transpose times each vector."""
        return np.ascontiguousarray(self.base.correlate(vectors) @ self.mix)

    def predict(self, coefs: Array) -> Array:
        """Return the matrix times each vector."""
        return self.base.predict(np.ascontiguousarray(coefs @ self.mix.T))

    def columns(self, indices: Indices, rows: slice = ALL_ROWS) -> Array | SparseColumns:
        """Return a copy of some columns."""
        if self.is_sparse:
            return Sparse(self.subset(indices)).columns(np.arange(len(indices)))
        sources = self._sources(indices)
        return self.mix[:, indices][sources].T @ self.base.columns(sources, rows)

    def subset(self, indices: Indices) -> Matrix:
        """Return a copy of some columns, column-major or CSC."""
        if not self.is_sparse:
            return np.transpose(self.columns(indices))
        sources = self._sources(indices)
        part, mix = self.base.subset(sources).astype(np.float64), self.mix[:, indices][sources]
        require_free(_BYTES_PER_ENTRY * int(np.diff(part.indptr)[mix.indices].sum()))
        return sparse.csc_array(part @ mix).sorted_indices()

    def moments(self, indices: Indices, shares: Array) -> tuple[Array, Array]:
        """Return the means and standard deviations of some columns."""
        if self.is_sparse:
            return Sparse(self.subset(indices)).moments(np.arange(len(indices)), shares)
        parts = (
            moments_of_rows(Dense(np.transpose(self.columns(indices, rows))), shares[rows])
            for rows in row_tiles(self.shape[0], len(indices))
        )
        return pooled_moments(parts)[1:]

    def hold(self, wanted: Iterable[Indices]) -> None:
        """Pass the note on, for the columns that these are made of."""
        self.base.hold(map(self._sources, wanted))

    def _sources(self, indices: Indices) -> Indices:
        return np.unique(self.mix[:, indices].indices).astype(np.int64)
