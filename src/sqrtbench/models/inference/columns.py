"""The columns of X by name and on one scale, and which of them the others fit exactly."""

from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.core.designs import as_design
from sqrtbench.core.types import EPS, Array, Indices, Matrix
from sqrtbench.core.validation import require_finite_matrix

# A residual under this share of a column's spread is the solver's tolerance, not noise.
EXACT = 1e-6
# What varies by this many roundings of its size is constant.
_ROUNDINGS = 100
_MOST_NAMED = 5


def names_of(X: Any, n_columns: int) -> list[Any]:
    """Return the labels of a data frame's columns, or else their places."""
    return list(getattr(X, "columns", range(n_columns)))


def listed(names: list[Any], places: Indices) -> str:
    """Return the first few of some columns' names, for a message."""
    shown = ", ".join(repr(names[j]) for j in places[:_MOST_NAMED])
    return shown + (f" and {len(places) - _MOST_NAMED} more" if len(places) > _MOST_NAMED else "")


def dense(X: Matrix) -> Array:
    """Return a finite matrix as an array of doubles."""
    require_finite_matrix(as_design(X))
    return np.asarray(X.toarray() if sparse.issparse(X) else X, np.float64, order="F")


def standardized(X: Array) -> tuple[Array, Array]:
    """Return X with mean 0 and variance 1, and its spreads. A constant column becomes zero."""
    means = X.mean(axis=0)
    centred = X - means
    spreads = centred.std(axis=0)
    spreads[spreads <= _ROUNDINGS * EPS * np.abs(means)] = 0.0
    centred /= np.where(spreads > 0, spreads, np.inf)
    return centred, spreads


def are_collinear(X: Array) -> np.ndarray:
    """Return whether each standardised column is a combination of the others.

    Without more rows than columns they all are, which says nothing, and so none is reported.
    """
    n, p = X.shape
    if p >= n - 1:
        return np.zeros(p, bool)
    values, vectors = np.linalg.eigh(X.T @ X / n)
    return np.linalg.norm(vectors[:, values < EXACT**2], axis=1) > np.sqrt(EXACT)
