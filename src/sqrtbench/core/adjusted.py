"""A design that stands for a changed X, so that the estimators need no copy of it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sqrtbench.core.blas import cross_products, product
from sqrtbench.core.types import Array, Indices, Matrix


@dataclass(frozen=True)
class Adjusted:
    """The matrix ``(I − basis basisᵀ) diag(rows) base diag(factors)``, which is never formed.

    Attributes
    ----------
    base, factors
        A dense or CSC matrix, and a factor for each of its columns.
    rows
        None, or a factor for each row.
    basis
        None, or orthonormal directions to project out, as the columns of a column-major array.
    """

    base: Matrix
    factors: Array
    rows: Array | None = None
    basis: Array | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """That of the matrix."""
        return self.base.shape

    @property
    def size(self) -> int:
        """The entries that a pass reads."""
        return self.base.size

    def after(self, image: Array) -> Array:
        """Turn a product with ``base`` into one with this matrix, but for ``factors``."""
        return self.projected(image if self.rows is None else self.rows * image)

    def before(self, vector: Array) -> Array:
        """Do the transpose of `after`."""
        return self.projected(vector) if self.rows is None else self.rows * self.projected(vector)

    def scaled_columns(self, columns: Indices) -> Matrix:
        """Return a copy of some columns, with ``basis`` not yet projected out."""
        if sparse.issparse(self.base):
            part = self.base[:, columns]
            part.data *= self.factors[columns].repeat(np.diff(part.indptr))
            part.data *= 1.0 if self.rows is None else self.rows[part.indices]
            return part
        by_columns = self.base.flags.f_contiguous
        part = self.base.T[columns].T if by_columns else self.base.take(columns, axis=1)
        part *= self.factors[columns]
        if self.rows is not None:
            part *= self.rows[:, None]
        return part

    def formed_columns(self, columns: Indices) -> Matrix:
        """Return a copy of some columns. Projecting makes sparse ones dense."""
        part = self.scaled_columns(columns)
        if self.basis is None:
            return part
        return self.projected(part.toarray(order="F") if sparse.issparse(part) else part)

    def projected(self, vectors: Array) -> Array:
        """Return a vector, or each column of a matrix, less its part along ``basis``."""
        if self.basis is None:
            return vectors
        if vectors.ndim == 1:
            return vectors - product(self.basis, product(self.basis.T, vectors))
        return vectors - cross_products(self.basis.T, cross_products(self.basis, vectors))


def stored(X: Matrix) -> Matrix:
    """Return the dense or CSC matrix that holds a design's entries."""
    return X.base if isinstance(X, Adjusted) else X


def is_dense(X: Matrix) -> bool:
    """Return whether every entry of a design is stored."""
    return isinstance(stored(X), np.ndarray)


def fills_in(X: Matrix) -> bool:
    """Return whether a design is sparse, but its columns are dense once they are formed."""
    return isinstance(X, Adjusted) and X.basis is not None and not is_dense(X)
