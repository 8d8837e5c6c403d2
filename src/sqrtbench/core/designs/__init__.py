"""The ways in which X is held, one in each file. design.py says what the solvers may ask of one."""

import numpy as np

from sqrtbench.core.designs.csr import Csr
from sqrtbench.core.designs.dense import Dense
from sqrtbench.core.designs.design import Design
from sqrtbench.core.designs.distributed import Distributed, is_dask_array
from sqrtbench.core.designs.held import Held
from sqrtbench.core.designs.mapped import Mapped, is_mapped
from sqrtbench.core.designs.sparse import Sparse
from sqrtbench.core.types import Array, Matrix

# An X of up to this many bytes stays in the cache, where its columns are cheap in either order.
_CACHED_BYTES = 8_000_000


def as_design(X: Matrix) -> Design:
    """Return the design of an X that `as_matrix` has checked. Nothing is copied."""
    if isinstance(X, np.ndarray):
        dense = Mapped(X) if is_mapped(X) else Dense(X)
        return dense if X.flags.f_contiguous or X.nbytes <= _CACHED_BYTES else Held(dense)
    if isinstance(X, Design):
        return X
    if is_dask_array(X):
        return Held(Distributed(X))
    return Sparse(X) if X.format == "csc" else Held(Csr(X))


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
