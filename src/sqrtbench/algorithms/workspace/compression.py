"""Tall columns, reduced to one more row than they are many.

The objective sees A and y only through their inner products, so any R with RᵀR = [A y]ᵀ[A y]
can stand in for them. It serves the methods that need true rows, and cannot run on the Gram matrix
itself. The price is the same: half the digits of a residual near zero.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpstrf

from sqrtbench.algorithms.workspace.block import Block, dense_block
from sqrtbench.core.types import Array, Indices


class Compression(NamedTuple):
    """The stand-ins for A and y. On the pivot columns, [A y] is Q @ triangle for orthonormal Q."""

    block: Block
    y: Array
    pivots: Indices
    triangle: Array

    def shrink(self, products: Array) -> Array:
        """Return Qᵀθ, given [A y]ᵀθ."""
        return solve_triangular(self.triangle, products[self.pivots], "T", check_finite=False)

    def mix(self, vector: Array) -> Array:
        """Return the c for which Q @ vector is [A y] @ c."""
        mix = np.zeros(len(self.block.means) + 1)
        mix[self.pivots] = solve_triangular(self.triangle, vector, check_finite=False)
        return mix


def compress(gram: Array, response: Array) -> Compression:
    """Return the compression, given AᵀA and Aᵀy for a y of norm 1."""
    products = np.ones((len(gram) + 1,) * 2)
    products[:-1, :-1] = gram
    products[-1, :-1] = products[:-1, -1] = response
    # At unit diagonal, the factorisation drops a direction only if it is rounding.
    norms = np.sqrt(np.maximum(products.diagonal(), 0.0))
    inverse = np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0)
    factor, pivots, rank, _ = dpstrf(products * inverse * inverse[:, None])
    pivots -= 1
    factor = np.triu(factor[:rank]) * norms[pivots]
    transposed = np.empty((len(norms), rank))
    transposed[pivots] = factor.T
    return Compression(
        dense_block(transposed[:-1]), transposed[-1], pivots[:rank], factor[:, :rank]
    )
