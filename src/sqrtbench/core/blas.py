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
    """Return matrix @ vector, in the matrix's precision if it is large."""
    if matrix.size <= _UNTHREADED or not matrix.flags.forc:
        return matrix @ vector
    gemv = blas.dgemv if matrix.dtype == np.float64 else blas.sgemv
    if matrix.flags.f_contiguous:
        return gemv(1.0, matrix, vector)
    return gemv(1.0, matrix.T, vector, trans=1)


def upper_gram(matrix: Array) -> Array:
    """Return the upper triangle of matrixᵀ @ matrix, column-major, with zeros below."""
    syrk = blas.dsyrk if matrix.dtype == np.float64 else blas.ssyrk
    return syrk(1.0, matrix, trans=1) if matrix.flags.f_contiguous else syrk(1.0, matrix.T)


def cross_products(left: Array, right: Array) -> Array:
    """Return leftᵀ @ right; ``right`` is best column-major."""
    gemm = blas.dgemm if left.dtype == np.float64 else blas.sgemm
    if left.flags.f_contiguous:
        return gemm(1.0, left, right, trans_a=1)
    return gemm(1.0, left.T, right)
