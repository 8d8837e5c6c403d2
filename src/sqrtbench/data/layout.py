"""The one form in which solvers get X, whatever form a dataset returned."""

from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.core.types import Array, Matrix
from sqrtbench.core.validation import as_matrix, as_responses, as_vector


def for_solvers(X: Any, order: str = "F") -> Matrix:
    """Return X in the form that compiled libraries take. X itself is not changed.

    Parameters
    ----------
    X : array, table or scipy.sparse matrix of shape (n, p)
        The design, of any real type. A pandas table of sparse columns is made dense.
    order : {"F", "C"}
        The layout of a dense result.

    Returns
    -------
    array or scipy.sparse.csc_array
        Contiguous, writable float64. Sparse indices are sorted, without duplicates, and
        32-bit if they fit. It shares memory with X where nothing had to change.
    """
    X = as_matrix(X)
    if not sparse.issparse(X):
        return _plain(X, np.float64, order)
    # A new matrix, as SciPy's note that one is in order may be out of date.
    X = sparse.csc_array((X.data, X.indices, X.indptr), shape=X.shape)
    if not X.has_canonical_format:
        X = X.copy()
        X.sum_duplicates()
    index = np.int64 if needs_long_indices(X) else np.int32
    X.data = _plain(X.data, np.float64)
    X.indices, X.indptr = _plain(X.indices, index), _plain(X.indptr, index)
    return X


def as_columns(y: Any, n_samples: int) -> Array:
    """Return a dataset's y, one response or several, as a finite column-major n × K array."""
    y = y.toarray() if sparse.issparse(y) else y
    if np.ndim(y) != 2 or np.shape(y)[1] == 1:
        return as_vector(y, "y", n_samples, "rows")[:, None]
    return np.asfortranarray(as_responses(y, n_samples))


def needs_long_indices(X: Any) -> bool:
    """Return whether a sparse X is too large for 32-bit indices."""
    return bool(max(*X.shape, X.nnz) > np.iinfo(np.int32).max)


def _plain(array: np.ndarray, dtype: type, order: Any = "C") -> np.ndarray:
    return np.require(array, dtype, [order, "ALIGNED", "WRITEABLE", "ENSUREARRAY"])
