"""The one form in which solvers get X, whatever form a dataset returned."""

from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.core.limits import require_room
from sqrtbench.core.types import Array, Matrix
from sqrtbench.core.validation import as_matrix, as_vector, stored_type
from sqrtbench.data.mapped import place_in_file

DTYPES = ("float64", "float32", "stored")


def for_solvers(X: Any, order: str = "F", dtype: str = "float64") -> Matrix:
    """Return X in the form that compiled libraries take. X itself is not changed.

    Parameters
    ----------
    X : array, table or scipy.sparse matrix of shape (n, p)
        The design, of any real type. A pandas table of sparse columns is made dense.
    order : {"F", "C"}
        The layout of a dense result.
    dtype : {"float64", "float32", "stored"}
        The type of its numbers. The last is X's own, as far as `stored_type` keeps it.

    Returns
    -------
    array or scipy.sparse.csc_array
        Contiguous and writable, but for a mapped file that is used as stored. Sparse indices
        are sorted, without duplicates, and 32-bit if they fit. It shares memory with X where
        nothing had to change.
    """
    if dtype not in DTYPES:
        raise ValueError(f"dtype must be one of {', '.join(DTYPES)}, not {dtype!r}.")
    own = stored_type(getattr(X, "dtype", None), sparse.issparse(X))
    wanted = own if dtype == "stored" else np.dtype(dtype)
    if place_in_file(X) and X.ndim == 2 and X.dtype == own:
        if dtype == "stored" and X.flags[order] and X.flags.aligned:
            return np.asarray(X)
        _require_room_for_copy(X, order, wanted)
    else:
        X = as_matrix(X)
    if not sparse.issparse(X):
        return _plain(X, wanted, order)
    X = sparse.csc_array(X)
    # A new matrix, as SciPy's note that one is in order may be out of date.
    X = sparse.csc_array((X.data, X.indices, X.indptr), shape=X.shape)
    if not X.has_canonical_format:
        X = sparse.csc_array((X.data.astype(np.float64), X.indices, X.indptr), X.shape, copy=True)
        X.sum_duplicates()
    index = np.int64 if needs_long_indices(X) else np.int32
    X.data = _plain(X.data, wanted)
    X.indices, X.indptr = _plain(X.indices, index), _plain(X.indptr, index)
    return X


def in_float64(X: Any) -> Matrix:
    """Return X as a contiguous float64 array or as float64 CSC, copying only if it is neither."""
    X = as_matrix(X)
    if sparse.issparse(X):
        return sparse.csc_array(X.astype(np.float64, copy=False))
    return np.asarray(X, np.float64)


def as_columns(y: Any, n_samples: int) -> Array:
    """Return a dataset's y, one response or several, as a finite column-major n × K array."""
    return _columns(y, "y", n_samples, "rows")


def as_truth(
    coef: Any, sigma: Any, n_features: int, n_responses: int
) -> tuple[Array | None, Array | None]:
    """Return a dataset's ``true_coef`` as p × K and its ``true_sigma`` as K numbers, or None.

    A noise level of zero counts as none, since nothing can be divided by it.
    """
    if coef is not None:
        coef = _columns(coef, "true_coef", n_features, "columns")
        if coef.shape[1] != n_responses:
            raise ValueError(f"true_coef has {coef.shape[1]} columns, but y has {n_responses}.")
    if sigma is None:
        return coef, None
    if np.ndim(sigma) == 0:
        sigma = [sigma] * n_responses
    if np.shape(sigma) != (n_responses,):
        raise ValueError(f"true_sigma must be one number or {n_responses}, not {np.shape(sigma)}.")
    sigma = as_vector(sigma, "true_sigma", n_responses, "responses")
    if sigma.min() < 0:
        raise ValueError(f"true_sigma must not be negative, but is {sigma.min():g}.")
    return coef, sigma if sigma.all() else None


def _columns(values: Any, name: str, length: int, counted: str) -> Array:
    values = values.toarray() if sparse.issparse(values) else values
    shape = np.shape(values)
    if len(shape) != 2 or shape[1] == 1:
        return as_vector(values, name, length, counted)[:, None]
    if shape[0] != length or shape[1] == 0:
        raise ValueError(
            f"{name} has shape {shape}, but X has {length} {counted}, so {name} must have shape "
            f"({length},), or ({length}, K) for K responses."
        )
    columns = enumerate(np.asanyarray(values).T)
    return np.array([as_vector(c, f"{name}[:, {k}]", length, counted) for k, c in columns]).T


def needs_long_indices(X: Any) -> bool:
    """Return whether a sparse X is too large for 32-bit indices."""
    return bool(max(*X.shape, X.nnz) > np.iinfo(np.int32).max)


def _require_room_for_copy(X: np.ndarray, order: str, dtype: np.dtype) -> None:
    own_order = "F" if X.flags.f_contiguous else "C"
    require_room(
        f"The file of X is used in place only under sqrt[dtype=stored,order={own_order}], and a "
        f"copy in {dtype} and order {order}",
        X.size * dtype.itemsize,
    )


def _plain(array: np.ndarray, dtype: Any, order: Any = "C") -> np.ndarray:
    try:
        with np.errstate(over="raise", under="ignore"):
            return np.require(array, dtype, [order, "ALIGNED", "WRITEABLE", "ENSUREARRAY"])
    except FloatingPointError:
        raise ValueError(f"X has entries too large for {dtype}. Rescale X towards 1.") from None
