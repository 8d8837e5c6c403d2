"""Solves with a block's smaller Gram matrix plus a ridge."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from sqrtbench.algorithms.workspace.triangles import back_substitute, forward_substitute
from sqrtbench.algorithms.workspace.vectors import assign
from sqrtbench.core.jit import kernel
from sqrtbench.core.products import multiply_rows
from sqrtbench.core.types import Array

# Up to this size the inverse is kept, as one product beats two triangular solves.
MOST_INVERTED = 300


class Ridge(NamedTuple):
    """The inverse, or else a Cholesky factor in single precision; the other is empty.

    ADMM solves only for the change since its last step, so rounding does not move its limit.
    """

    inverse: Array
    upper: np.ndarray
    ridge: float


def factor(products: np.ndarray, ridge: float) -> Ridge:
    """Factor a Gram matrix plus this ridge, or one that rounding asks for."""
    is_small = len(products) <= MOST_INVERTED
    shifted: np.ndarray = products.astype(np.float64 if is_small else np.float32)
    shifted.ravel()[:: len(shifted) + 1] += ridge
    potrf = lapack.dpotrf if is_small else lapack.spotrf
    triangle, failed = potrf(shifted.T, lower=not is_small, overwrite_a=True, clean=is_small)
    if failed:
        return factor(products, 10 * ridge)
    if not is_small:
        return Ridge(np.empty((0, 0)), triangle.T, ridge)
    triangle, _ = lapack.dpotri(triangle, overwrite_c=True)
    inverse = np.ascontiguousarray(triangle + np.triu(triangle, 1).T)
    return Ridge(inverse, np.empty((0, 0), np.float32), ridge)


@kernel
def solve(ridge: Ridge, side: Array) -> Array:
    """Return (Gram + ridge)⁻¹ side."""
    if len(ridge.inverse):
        result = np.empty(len(side))
        multiply_rows(ridge.inverse, side, result)
        return result
    found, result = np.empty(len(side), np.float32), np.empty(len(side))
    assign(found, side)
    forward_substitute(ridge.upper, found)
    back_substitute(ridge.upper, found)
    assign(result, found)
    return result
