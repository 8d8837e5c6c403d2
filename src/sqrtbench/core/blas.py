"""Symmetric and general products that add to a matrix in place, and let other threads run.

NumPy's cannot add to a result, and SciPy's wrappers hold the interpreter's lock. So these call
SciPy's BLAS by its address.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

from sqrtbench.core.types import Array

# No BLAS starts threads for fewer multiply-adds than this.
_UNTHREADED = 9_000
_LETTERS = {np.float64: ("d", ctypes.c_double), np.float32: ("s", ctypes.c_float)}


def dot(left: Array, right: Array) -> float:
    """Return the inner product of two vectors, which is too little work to wake threads for."""
    return np.einsum("i,i", left, right) if len(left) > _UNTHREADED else left.dot(right)


def add_gram(vectors: np.ndarray, kept: float, lower: np.ndarray) -> None:
    """Set a lower triangle to ``kept`` times itself plus the products of some rows with each other.

    The rows of ``lower`` are contiguous, and either the rows or the columns of ``vectors``.
    """
    by_rows = vectors.strides[1] == vectors.itemsize
    way, stored = (b"T", vectors) if by_rows else (b"N", vectors.T)
    _call("syrk", lower, b"U", way, *vectors.shape, 1.0, stored, kept, lower)


def add_products(left: Array, right: Array, kept: float, products: Array) -> None:
    """Do the same for ``left @ right.T``. The rows of all three are contiguous."""
    sizes = len(right), len(left), left.shape[1]
    _call("gemm", products, b"T", b"N", *sizes, 1.0, right, left, kept, products)


def _call(name: str, like: np.ndarray, *arguments: Any) -> None:
    """Pass everything by reference, and each matrix with the distance between its rows."""
    letter, real = _LETTERS[like.dtype.type]
    given: list[Any] = []
    for value in arguments:
        if isinstance(value, np.ndarray):
            stride = max(value.strides[0] // value.itemsize, value.shape[1], 1)
            given += [value.ctypes.data, ctypes.byref(ctypes.c_int(stride))]
        elif isinstance(value, bytes):
            given.append(value)
        else:
            given.append(ctypes.byref(real(value) if type(value) is float else ctypes.c_int(value)))
    _routine(letter + name, len(given))(*given)


@cache
def _routine(name: str, n_arguments: int) -> Any:
    address = get_cython_function_address("scipy.linalg.cython_blas", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * n_arguments)(address)
