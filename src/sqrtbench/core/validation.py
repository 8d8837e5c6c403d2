"""Checks and conversions of a user's arrays. Nothing here changes its input."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.core.designs import Design, as_design
from sqrtbench.core.designs.distributed import is_dask_array
from sqrtbench.core.types import Array, Indices, Matrix

# Dense arrays of these types are read in place, and sparse ones of the first two.
STORED_TYPES = np.float64, np.float32, np.int8, np.uint8


def as_matrix(X: Any) -> Matrix:
    """Return X as a contiguous array, a CSC or CSR matrix or a Dask array, of a stored type.

    It is copied only if it is none of those.
    """
    if isinstance(X, Design):
        return X
    is_sparse = _is_sparse(X)
    if is_sparse or is_dask_array(X):
        _require_real(X.dtype, "X")
    else:
        X = _as_stored(X)
    if X.ndim != 2:
        raise ValueError(f"X must have two dimensions, but has shape {X.shape}.")
    if 0 in X.shape:
        raise ValueError(f"X needs at least one row and one column, but has shape {X.shape}.")
    if is_sparse:
        X = X.astype(stored_type(X.dtype, is_sparse=True), copy=False)
        return sparse.csr_array(X) if X.format == "csr" else sparse.csc_array(X)
    if isinstance(X, np.ndarray):
        return X if X.flags.forc and X.flags.aligned else np.array(X, order="F")
    return _as_stored_chunks(X)


def stored_type(dtype: Any, is_sparse: bool = False) -> np.dtype:
    """Return the type in which numbers of a type are read: the same if it can be, or float64."""
    if not is_sparse and dtype == np.bool_:
        return np.dtype(np.uint8)
    kept = STORED_TYPES[:2] if is_sparse else STORED_TYPES
    return np.dtype(dtype if dtype in kept else np.float64)


def as_vector(values: Any, name: str, length: int, counted: str) -> Array:
    """Return a finite float64 copy of values, which has one entry per row or column of X."""
    vector = _as_floats(values, name)
    if vector.shape not in ((length,), (length, 1)):
        raise ValueError(
            f"{name} has shape {vector.shape}, but X has {length} {counted}, "
            f"so {name} must have shape ({length},)."
        )
    vector = vector.flatten()
    require_finite(vector, name)
    return vector


def as_weights(weights: Any, n_features: int, counted: str = "columns") -> Array:
    """Return one weight per column or group: finite, non-negative, non-increasing, not all zero."""
    weights = _as_floats(weights, "weights")
    if weights.ndim == 0:
        weights = np.full(n_features, weights)
    vector = as_vector(weights, "weights", n_features, counted)
    rises = vector[1:] > vector[:-1]
    is_rising = np.count_nonzero(rises) > 0
    if vector[-1] < 0 or (is_rising and vector.min() < 0):
        j = int(np.argmax(vector < 0))
        raise ValueError(f"weights must not be negative, but weights[{j}] is {vector[j]:g}.")
    if is_rising:
        j = int(np.argmax(rises))
        raise ValueError(
            f"weights must be non-increasing, but weights[{j + 1}] = {vector[j + 1]} "
            f"exceeds weights[{j}] = {vector[j]}. The first goes with the largest coefficient."
        )
    if vector[0] == 0:
        raise ValueError("weights are all zero: the first must be positive.")
    return vector


def as_labels(labels: Any, name: str, length: int, counted: str) -> Indices:
    """Return a number from zero for each row's or column's label, in the order of the labels."""
    require_unmasked(**{name: labels})
    try:
        # NumPy would turn a NaN among texts into a text.
        values = labels if isinstance(labels, np.ndarray) else np.asarray(labels, object)
    except ValueError:
        values = np.empty(0)
    if values.shape not in ((length,), (length, 1)):
        raise ValueError(
            f"{name} has shape {values.shape}, but X has {length} {counted}, "
            f"so {name} must have shape ({length},), with a label for each."
        )
    values = values.ravel()
    is_missing = list(map(_is_missing, values)) if values.dtype == object else values != values
    if np.any(is_missing):
        place = int(np.argmax(is_missing))
        raise ValueError(f"{name} must label every {counted[:-1]}, but {name}[{place}] is missing.")
    try:
        return np.unique(values, return_inverse=True)[1].astype(np.int64, copy=False)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must label every {counted[:-1]}, all with numbers or all with text."
        ) from None


def as_flag(value: Any, name: str) -> bool:
    """Return True or False, and refuse whatever only looks like one."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def as_amounts(values: Any, name: str, length: int, counted: str) -> Array:
    """Return one finite, non-negative number per row or column, not all zero; None means ones."""
    values = _as_floats(1.0 if values is None else values, name)
    values = np.full(length, values) if values.ndim == 0 else values
    vector = as_vector(values, name, length, counted)
    if vector.min() < 0:
        j = int(np.argmax(vector < 0))
        raise ValueError(f"{name} must not be negative, but {name}[{j}] is {vector[j]:g}.")
    if not vector.any():
        raise ValueError(f"{name} is all zero: at least one of the {counted} needs a positive one.")
    return vector


def as_scales(scales: Any) -> Array:
    """Return a vector of finite, positive multiples of the weights."""
    vector = _as_floats(scales, "scales")
    if vector.ndim != 1:
        raise ValueError(f"scales must be a list of numbers, but has shape {vector.shape}.")
    require_finite(vector, "scales")
    if (vector <= 0).any():
        j = int(np.argmax(vector <= 0))
        raise ValueError(f"scales must be positive, but scales[{j}] is {vector[j]:g}.")
    return vector


def as_responses(Y: Any, n_samples: int) -> Matrix:
    """Return finite responses, one per column, as float64 or as CSC."""
    if _is_sparse(Y):
        _require_real(Y.dtype, "Y")
    else:
        Y = _as_floats(Y, "Y")
    if Y.ndim != 2 or Y.shape[0] != n_samples:
        raise ValueError(
            f"Y has shape {Y.shape}, but X has {n_samples} rows, "
            f"so Y must have shape ({n_samples}, K), with one column for each response."
        )
    Y = sparse.csc_array(Y, dtype=np.float64) if _is_sparse(Y) else Y
    require_finite(Y, "Y")
    return Y


def as_exclusions(exclude: Any, n_responses: int, n_features: int) -> Indices | None:
    """Return the index of one column of X for each response, or None."""
    if exclude is None:
        return None
    indices = np.asarray(exclude)
    if indices.shape != (n_responses,):
        raise ValueError(
            f"exclude has shape {indices.shape}, but Y has {n_responses} columns, "
            f"so exclude must have shape ({n_responses},)."
        )
    if n_responses and indices.dtype.kind not in "iu":
        raise ValueError(f"exclude must hold column indices, but its type is {indices.dtype}.")
    is_outside = (indices < 0) | (indices >= n_features)
    if is_outside.any():
        k = int(is_outside.argmax())
        raise ValueError(
            f"exclude[{k}] is {indices[k]}, but the columns of X go from 0 to {n_features - 1}."
        )
    return indices.astype(np.int64)


def require_finite(values: Matrix, name: str) -> None:
    """Raise a ValueError that locates the first NaN or infinity, if there is one."""
    if _is_sparse(values):
        entries = values.tocoo()
        bad = ~np.isfinite(entries.data)
        found, places = entries.data[bad], np.transpose(entries.coords)[bad]
    else:
        finite = np.isfinite(values)
        if np.count_nonzero(finite) == finite.size:
            return
        found, places = values[~finite], np.argwhere(~finite)
    if len(found):
        kind = "NaN" if np.isnan(found[0]) else "infinity"
        place = ", ".join(map(str, places[0]))
        raise ValueError(f"{name} must be finite, but {name}[{place}] is {kind}.")


def require_finite_matrix(X: Matrix) -> None:
    """Do the same for any X, by one pass and with no copy of more than a column."""
    design, n_rows = as_design(X), X.shape[0]
    with np.errstate(all="ignore"):
        means = design.correlate(np.full((1, n_rows), 1 / n_rows))[0]
    for j in (~np.isfinite(means)).nonzero()[0][:1]:
        column = design.subset(np.array([j]))
        column = (column.toarray() if _is_sparse(column) else column).ravel()
        i = int(np.isfinite(column).argmin())
        if not np.isfinite(column[i]):
            kind = "NaN" if np.isnan(column[i]) else "infinity"
            raise ValueError(f"X must be finite, but X[{i}, {j}] is {kind}.")


def require_unmasked(**arrays: Any) -> None:
    """Raise a ValueError if an array has masked entries, which converting it would bring back."""
    for name, values in arrays.items():
        parts = values if isinstance(values, list | tuple) else [values]
        if any(map(np.ma.is_masked, parts)):
            raise ValueError(
                f"{name} has masked (missing) entries, and its mask cannot be used. "
                "Fill or drop them first."
            )


def _is_missing(label: Any) -> bool:
    try:
        return label is None or bool(label != label)
    except (TypeError, ValueError):  # pandas's NA is neither equal nor unequal.
        return True


def _is_sparse(values: Any) -> bool:
    # SciPy's test goes through an abstract class, which shows in the time of a small solve.
    return not isinstance(values, np.ndarray) and sparse.issparse(values)


def _as_stored(X: Any) -> np.ndarray:
    if type(X) is np.ndarray and X.dtype == np.float64:
        return X
    require_unmasked(X=X)
    X = _as_array(X, "X")
    if X.dtype == bool:
        return X.view(np.uint8)
    return X.astype(stored_type(X.dtype), copy=False)


def _as_stored_chunks(X: Any) -> Any:
    if math.isnan(X.size):
        raise ValueError("The chunks of X have unknown sizes. Call X.compute_chunk_sizes() first.")
    if not isinstance(X._meta, np.ndarray) or np.ma.isMaskedArray(X._meta):
        kind = type(X._meta).__name__
        raise ValueError(f"The chunks of X must be plain NumPy arrays, but are of type {kind}.")
    if any(0 in sizes for sizes in X.chunks):
        X = X.rechunk([tuple(size for size in sizes if size) for sizes in X.chunks])
    return X.astype(stored_type(X.dtype))


def _as_floats(values: Any, name: str) -> Array:
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    require_unmasked(**{name: values})
    return _as_array(values, name).astype(np.float64, copy=False)


def _as_array(values: Any, name: str) -> np.ndarray:
    try:
        array = np.asarray(values)
        if array.dtype == object:
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None
    _require_real(array.dtype, name)
    return array


def _require_real(dtype: np.dtype, name: str) -> None:
    if dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, but its type is {dtype}.")
