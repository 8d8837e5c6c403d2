"""The one preparation that real data get."""

import math
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.core.designs import column_moments
from sqrtbench.core.limits import HIGHEST_DEGREE, require_at_most
from sqrtbench.core.types import Array, Indices, Matrix
from sqrtbench.core.validation import require_unmasked
from sqrtbench.data.reading import BYTES_PER_NUMBER, ReadOptions


def standardize(X: Matrix, y: Array) -> tuple[Matrix, Array]:
    """Drop constant columns, give the others unit variance, and centre.

    Parameters
    ----------
    X : array or scipy.sparse matrix of shape (n, p)
        A sparse X is not centred, which would fill it; fit an intercept instead.
    y : array of shape (n,) or (n, K)
        The response, or several. Each is centred.

    Returns
    -------
    X, y
        New arrays; X is column-major or CSC.
    """
    require_unmasked(X=X, y=y)
    is_sparse = sparse.issparse(X)
    X = sparse.csc_array(X, dtype=np.float64) if is_sparse else np.asarray(X, np.float64)
    varies = varying_columns(X)
    if not varies.any():
        raise ValueError("Every column of X is constant, so there is nothing to fit.")
    X = X[:, varies.nonzero()[0]]
    if is_sparse:
        X.data *= (1 / column_moments(X)[1]).repeat(np.diff(X.indptr))
    else:
        X = np.asfortranarray(X)
        X -= X.mean(axis=0)
        X /= X.std(axis=0)
    y = np.asarray(y, np.float64)
    return X, y - y.mean(axis=0)


def subset(
    X: Matrix, y: Array, n_samples: int | None = None, n_features: int | None = None
) -> tuple[Matrix, Array]:
    """Return a part of the data, the same each time.

    Parameters
    ----------
    X, y
        An array or a CSC matrix, and its response.
    n_samples : int, optional
        How many rows to keep, spread evenly.
    n_features : int, optional
        How many columns to keep at most: the fullest of a sparse X, and the first of a dense
        one, so that neighbours stay correlated. A part has no constant columns.

    Returns
    -------
    X, y
    """
    asked = {"n_samples": (n_samples, 2, X.shape[0]), "n_features": (n_features, 1, X.shape[1])}
    for name, (count, low, high) in asked.items():
        if count is not None and not (is_count(count, low) and count <= high):
            raise ValueError(f"{name} must be a whole number from {low} to {high}, not {count!r}.")
    if n_samples is None and n_features is None:
        return X, y
    if n_samples is not None:
        rows = spread_evenly(n_samples, len(y))
        X, y = X[rows], y[rows]
    columns = varying_columns(X).nonzero()[0]
    if sparse.issparse(X):
        columns = columns[np.argsort(-np.diff(X.indptr)[columns], kind="stable")]
    return X[:, np.sort(columns[:n_features])], y


def spread_evenly(count: int, total: int) -> Indices:
    """Return that many distinct indices below a total, from the first to the last."""
    return np.linspace(0, total - 1, count).round().astype(np.int64)


def is_count(value: Any, least: int) -> bool:
    """Return whether a value is a whole number, and not too small."""
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def varying_columns(X: Matrix) -> np.ndarray:
    """Return whether each column takes more than one value."""
    # Their difference could overflow a small integer type.
    varies = X.max(axis=0) > X.min(axis=0)
    return varies.toarray().ravel() if sparse.issparse(X) else varies


def expand(X: Matrix, degree: int, max_memory: float | None = None) -> Array:
    """Map each column onto [−1, 1], and return all monomials up to a degree, the constant too.

    Parameters
    ----------
    X : array or scipy.sparse matrix of shape (n, p)
        A constant column is mapped to 0.
    degree : int
        The highest total degree.
    max_memory : float, optional
        The gigabytes allowed, as for reading a file.

    Returns
    -------
    array of shape (n, (p + degree)! / p! degree!)
        Column-major, with the constant first.

    Raises
    ------
    ValueError
        If it would not fit; nothing has been built by then.
    """
    from sklearn.preprocessing import PolynomialFeatures

    if not is_count(degree, 1):
        raise ValueError(f"degree must be a whole number from 1 up, not {degree!r}.")
    require_unmasked(X=X)
    n_rows, n_columns = X.shape
    # Anything past these bounds is refused, and counting it exactly could take minutes.
    count = min(math.comb(n_columns + int(degree), min(n_columns, int(degree), 100)), 10**100)
    what = f"Degree {degree} on {n_columns} columns makes {count:.6g} monomials, which"
    ReadOptions(max_memory=max_memory).require_memory(BYTES_PER_NUMBER * n_rows * count, what)
    require_at_most("degree", degree, HIGHEST_DEGREE)
    X = np.asarray(X.toarray() if sparse.issparse(X) else X, np.float64)
    low, spread = X.min(axis=0), np.ptp(X, axis=0)
    scaled = np.where(spread > 0, 2 * (X - low) / np.where(spread > 0, spread, 1) - 1, 0)
    return PolynomialFeatures(degree, order="F").fit_transform(scaled)


def polynomial(X: Array, degree: int) -> Array:
    """Return the monomials of `expand` that vary."""
    return expand(X[:, varying_columns(X)], degree)[:, 1:]


def factors(table: Any, y: Any) -> dict[str, Any]:
    """Return a dataset of the indicators of a table's categories, with a group for each."""
    X, y = standardize(indicators(table), y)
    sizes = table.nunique(dropna=False).to_numpy() - 1
    labels = np.repeat(np.arange(len(sizes)), sizes)
    return {"X": X, "y": y, "fit_intercept": True, "feature_groups": labels}


def indicators(table: Any) -> Matrix:
    """Return a column for each level but the commonest, which the intercept stands for."""
    blocks = []
    for _, column in table.items():
        # The level "None" (no garage, no pool) is stored as a missing value.
        codes, levels = column.factorize(use_na_sentinel=False)
        block = sparse.eye_array(len(levels), format="csr")[codes]
        blocks.append(block[:, np.arange(len(levels)) != np.bincount(codes).argmax()])
    return sparse.hstack(blocks, format="csc")
