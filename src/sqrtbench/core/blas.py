"""Large dense products, all through SciPy's BLAS.

NumPy and SciPy each bring a BLAS with its own threads, which spin for a while after a call.
Going from one to the other makes them fight for the cores. LAPACK and numba's kernels use
SciPy's, so all that may be threaded does too.
"""

import numpy as np
from scipy.linalg import blas

from sqrtbench.core.types import Array

# No BLAS starts threads for fewer multiply-adds than this.
_UNTHREADED = 9_000


def dot(left: Array, right: Array) -> float:
    """Return the inner product of two vectors, which is too little work to wake threads for."""
    return np.einsum("i,i", left, right) if len(left) > _UNTHREADED else left.dot(right)


def product(matrix: Array, vector: Array) -> Array:
    """Return matrix @ vector."""
    if matrix.size <= _UNTHREADED or not matrix.flags.forc:
        return matrix @ vector
    if matrix.flags.f_contiguous:
        return blas.dgemv(1.0, matrix, vector)
    return blas.dgemv(1.0, matrix.T, vector, trans=1)


def cross_products(left: Array, right: Array) -> Array:
    """Return leftᵀ @ right, column-major; ``right`` is best column-major too."""
    if left.flags.f_contiguous:
        return blas.dgemm(1.0, left, right, trans_a=1)
    return blas.dgemm(1.0, left.T, right)
