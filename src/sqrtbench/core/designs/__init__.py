"""The ways in which X is held, one in each file. design.py says what the solvers may ask of one."""

import numpy as np

from sqrtbench.core.designs.dense import Dense
from sqrtbench.core.designs.design import Design
from sqrtbench.core.designs.sparse import Sparse
from sqrtbench.core.types import Array, Matrix


def as_design(X: Matrix) -> Design:
    """Return the design of an X that `as_matrix` has checked. Nothing is copied."""
    if isinstance(X, np.ndarray):
        return Dense(X)
    return X if isinstance(X, Design) else Sparse(X)


def predict(X: Matrix, coef: Array) -> Array:
    """Return X @ coef, reading only the columns in use."""
    return as_design(X).predict(coef[None])[0]


def correlate(X: Matrix, vector: Array) -> Array:
    """Return Xᵀ @ vector."""
    return as_design(X).correlate(vector[None])[0]


def column_moments(X: Matrix, shares: Array | None = None) -> tuple[Array, Array]:
    """Return the means and standard deviations of all columns; see `Design.moments`."""
    shares = np.full(X.shape[0], 1 / X.shape[0]) if shares is None else shares
    return as_design(X).moments(np.arange(X.shape[1]), shares)
