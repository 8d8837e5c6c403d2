"""The one preparation that real data get."""

import numpy as np
from scipy import sparse

from sqrtbench.core.types import Array, Matrix


def standardize(X: Matrix, y: Array) -> tuple[Matrix, Array]:
    """Drop constant columns, give the others unit variance, and centre.

    Parameters
    ----------
    X : array or scipy.sparse matrix of shape (n, p)
        A sparse X is not centred, which would fill it; fit an intercept instead.
    y : array of shape (n,)
        The response.

    Returns
    -------
    X, y
        New arrays; X is column-major or CSC.
    """
    is_sparse = sparse.issparse(X)
    X = sparse.csc_array(X, dtype=np.float64) if is_sparse else np.asarray(X, np.float64)
    varies = varying_columns(X)
    if not varies.any():
        raise ValueError("Every column of X is constant, so there is nothing to fit.")
    X = X[:, varies.nonzero()[0]]
    if is_sparse:
        from sklearn.preprocessing import scale

        X = scale(X, with_mean=False)
    else:
        X = np.asfortranarray(X)
        X -= X.mean(axis=0)
        X /= X.std(axis=0)
    y = np.asarray(y, np.float64)
    return X, y - y.mean()


def varying_columns(X: Matrix) -> np.ndarray:
    """Return whether each column takes more than one value."""
    spread = X.max(axis=0) - X.min(axis=0)
    return (spread.toarray().ravel() if sparse.issparse(X) else spread) > 0


def polynomial(X: Array, degree: int) -> Array:
    """Map each varying column onto [−1, 1], and return all monomials of degree 1 to ``degree``."""
    from sklearn.preprocessing import PolynomialFeatures

    if not (isinstance(degree, int) and degree >= 1):
        raise ValueError(f"degree must be a whole number from 1 up, not {degree!r}.")
    X = X[:, varying_columns(X)]
    low, high = X.min(axis=0), X.max(axis=0)
    scaled = 2 * (X - low) / (high - low) - 1
    return PolynomialFeatures(degree, include_bias=False, order="F").fit_transform(scaled)
