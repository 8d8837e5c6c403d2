"""Columns of unit empirical norm, as the paper's tuning assumes, and the way back."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from sklearn.utils.sparsefuncs import mean_variance_axis

from sqrtbench.core.types import EPS, Array, Matrix

# A column that varies by this many roundings of its mean is constant.
_ROUNDINGS = 100


class Normalised(NamedTuple):
    """A design whose column j is the user's, less ``shifts[j]``, times ``factors[j]``."""

    X: Matrix
    shifts: Array
    factors: Array


def normalise(X: Matrix, centred: bool, rescale: bool) -> Normalised:
    """Return a copy of a dense or CSC X with ‖column‖₂ = √n, about its mean if ``centred``.

    A column with no variation becomes zero. Without ``rescale``, X itself comes back.
    """
    shifts = np.zeros(X.shape[1])
    if not rescale:
        return Normalised(X, shifts, np.ones(X.shape[1]))
    if sparse.issparse(X):
        X = X.copy()
        X.sum_duplicates()
        means, squares = mean_variance_axis(X, axis=0)
        squares += 0 if centred else means**2
    else:
        means = shifts = X.mean(axis=0) if centred else shifts
        X = X - shifts
        squares = np.einsum("ij,ij->j", X, X) / len(X)
    norms = np.sqrt(squares)
    varies = norms > _ROUNDINGS * EPS * np.abs(means)
    factors = np.divide(1, norms, out=np.zeros_like(norms), where=varies)
    if sparse.issparse(X):
        X.data *= factors.repeat(np.diff(X.indptr))
    else:
        X *= factors
    return Normalised(X, shifts, factors)
