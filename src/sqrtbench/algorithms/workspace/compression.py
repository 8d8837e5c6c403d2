"""Tall columns, reduced to one more row than they are many.

The objective sees A and y only through their inner products, so any R with RᵀR = [A y]ᵀ[A y]
can stand in for them. It serves the methods that need true rows, and cannot run on the Gram matrix
itself. The price is the same: half the digits of a residual near zero.
"""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpstrf

from sqrtbench.algorithms.workspace.block import dense_block
from sqrtbench.core.types import Array


class Compression:
    """The stand-ins ``block`` and ``y``, given AᵀA and Aᵀy for a y of norm 1."""

    def __init__(self, gram: Array, response: Array) -> None:
        products = np.ones((len(gram) + 1,) * 2)
        products[:-1, :-1] = gram
        products[-1, :-1] = products[:-1, -1] = response
        # At unit diagonal, the factorisation drops a direction only if it is rounding.
        norms = np.sqrt(np.maximum(products.diagonal(), 0.0))
        inverse = np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0)
        products *= inverse
        products *= inverse[:, None]
        factor, pivots, rank, _ = dpstrf(products.T, overwrite_a=True)
        pivots -= 1
        factor = np.triu(factor[:rank]) * norms[pivots]
        columns = np.empty((len(norms), rank))
        columns[pivots] = factor.T
        self.block, self.y = dense_block(columns[:-1]), columns[-1]
        self._pivots, self._triangle = pivots[:rank], factor[:, :rank]

    def mix(self, vector: Array) -> Array:
        """Return the c for which a vector stands for [A y] @ c."""
        mix = np.zeros(self.block.size + 1)
        mix[self._pivots] = solve_triangular(self._triangle, vector, check_finite=False)
        return mix
