"""A design that stands for a changed X, so that the estimators need no copy of it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sqrtbench.core.designs.design import ALL_ROWS, Design, SparseColumns, row_tiles
from sqrtbench.core.designs.sparse import as_csc
from sqrtbench.core.types import EPS, Array, Indices


@dataclass
class Adjusted(Design):
    """The matrix ``(I − freeᵀ free) diag(rows) base diag(factors)``, which is never formed.

    Attributes
    ----------
    base, factors
        Another design, and a factor for each of its columns.
    rows
        None, or a factor for each row.
    free
        None, or orthonormal directions that are not penalised, as the rows of an array. They
        include any intercept, so a problem on such a design fits none of its own.
    """

    base: Design
    factors: Array
    rows: Array | None = None
    free: Array | None = None

    def __post_init__(self) -> None:
        self.shape, self.size = self.base.shape, self.base.size
        self.is_sparse, self.is_remote = self.base.is_sparse, self.base.is_remote

    def correlate(self, vectors: Array) -> Array:
        """Return the transpose times each vector."""
        vectors = self.projected(vectors)
        products = self.base.correlate(vectors * self._row_factors())
        products *= self.factors
        return products

    def predict(self, coefs: Array) -> Array:
        """Return the matrix times each vector."""
        fitted = self.base.predict(coefs * self.factors)
        fitted *= self._row_factors()
        return self.projected(fitted)

    def columns(self, indices: Indices, rows: slice = ALL_ROWS) -> Array | SparseColumns:
        """Return a copy of some columns. Sparse ones stay so, since nothing is projected out."""
        part = self.base.columns(indices, rows)
        if isinstance(part, SparseColumns):
            part.data[:] *= self.factors[indices].repeat(np.diff(part.starts).astype(int))
            part.data[:] *= self._row_factors(part.rows)
        else:
            part *= self.factors[indices, None]
            part *= self._row_factors(rows)
        return part

    def hold(self, wanted: Iterable[Indices]) -> None:
        """Pass the note on."""
        self.base.hold(wanted)

    def basis(self, centred: bool) -> Array:
        """Return the directions that are not penalised."""
        return super().basis(centred) if self.free is None else self.free

    def measure(self, indices: Indices, centred: bool) -> tuple[Array, Array]:
        """Return each column's products with `basis`, and its norm once that is projected out."""
        base, factors, n_rows = self.base, self.factors[indices], self.shape[0]
        if self.rows is None and self.free is None:
            loadings, norms = base.measure(indices, centred)
            return loadings * factors[:, None], norms * np.abs(factors)
        weights = np.ones(n_rows) if self.rows is None else self.rows**2
        means, spreads = base.moments(indices, weights / weights.sum())
        squares = (math.sqrt(weights.sum()) * factors * np.hypot(means, spreads)) ** 2
        loadings = self._products(indices, self.basis(centred))
        return loadings, np.sqrt(np.maximum(squares - (loadings**2).sum(axis=1), EPS * squares))

    def projected(self, vectors: Array) -> Array:
        """Return each vector less its part along the free directions."""
        if self.free is None:
            return vectors
        return vectors - vectors @ self.free.T @ self.free

    def _row_factors(self, rows: slice | Indices = ALL_ROWS) -> Array | float:
        return 1.0 if self.rows is None else self.rows[rows]

    def _products(self, indices: Indices, vectors: Array) -> Array:
        """Return the product of each of some columns with each vector."""
        products = np.zeros((len(indices), len(vectors)))
        if products.size == 0:
            return products
        for rows in [ALL_ROWS] if self.is_sparse else row_tiles(self.shape[0], len(indices)):
            part = self.columns(indices, rows)
            if isinstance(part, SparseColumns):
                products += as_csc(part, self.shape[0]).T @ vectors.T
            else:
                products += part @ vectors[:, rows].T
        return products
